//! The theory between two solves, where it judges each total assignment. That serves solvers that have no hook for it, and lemmas and
//! replays, which need whole models and new variables.

use super::{Backend, theory_stats};
use crate::Stats;
use monatl_models::encoding::{Batch, Clauses, Counterexample, Lit};
use monatl_models::{Result, Stop};
use monatl_theory::propagator::Propagator;

/// A solver of plain CNF.
pub trait Propositional {
    fn add_clause(&mut self, clause: &[i32]);
    /// `None` if about this many conflicts do not decide it. A solution is written to `values`, which is by variable.
    fn solution(&mut self, conflicts: u64, values: &mut [bool]) -> Result<Option<bool>>;
    /// Decisions and conflicts so far, and the effort in propagations, as far as the solver tells.
    fn counts(&self) -> Counts;
}

#[derive(Clone, Copy, Default)]
pub struct Counts {
    pub decisions: u64,
    pub conflicts: u64,
    pub effort: Option<u64>,
}

pub struct Between<S> {
    solver: S,
    theory: Propagator,
    /// By variable.
    values: Vec<bool>,
    /// Flips the sign of some variables, which is how these solvers are seeded.
    seed: u64,
    /// By variable. These are flipped too, as a solver first tries to make a variable false.
    is_likely: Vec<bool>,
    /// The variables of all solves so far.
    assigned: u64,
    stop: Stop,
}

impl<S: Propositional> Between<S> {
    pub fn new(solver: S, theory: Propagator, seed: u64, likely: &[Lit], stop: &Stop) -> Self {
        let mut is_likely = vec![false; likely.iter().map(|lit| lit.var() + 1).max().unwrap_or(0)];
        likely
            .iter()
            .for_each(|lit| is_likely[lit.var()] = lit.0 > 0);
        Self {
            is_likely,
            solver,
            theory,
            values: Vec::new(),
            seed,
            assigned: 0,
            stop: stop.clone(),
        }
    }

    fn flip(&self, literal: i32) -> i32 {
        let hash = self
            .seed
            .wrapping_mul(0x9e37_79b9_7f4a_7c15)
            .wrapping_mul(u64::from(literal.unsigned_abs()) - 1);
        let is_likely = self.is_likely.get(Lit(literal).var()) == Some(&true);
        if (hash >> 61 == 7) != is_likely {
            -literal
        } else {
            literal
        }
    }

    fn add_clauses(&mut self, clauses: &Clauses) -> Result<()> {
        for (turn, clause) in clauses.iter().enumerate() {
            self.stop.poll(turn)?;
            let mut clause: Vec<i32> = clause.iter().map(|&literal| self.flip(literal)).collect();
            // Splr cannot take an empty clause.
            clause.extend(clause.is_empty().then_some(Lit::FALSE.0));
            self.solver.add_clause(&clause);
        }
        Ok(())
    }
}

impl<S: Propositional> Backend for Between<S> {
    fn add(&mut self, mut batch: Batch) -> Result<()> {
        self.theory.extend(&mut batch)?;
        self.add_clauses(&batch.clauses)
    }

    fn solve(&mut self, conflicts: u64) -> Result<Option<bool>> {
        self.stop.check()?;
        self.values.clear();
        self.values.resize(self.theory.variables() + 1, false);
        self.assigned += self.values.len() as u64;

        let solved = self.solver.solution(conflicts, &mut self.values)?;
        if solved != Some(true) {
            return Ok(solved);
        }
        self.theory.open_level();
        for var in 2..self.values.len() {
            self.values[var] ^= self.flip(var as i32) < 0;
            self.theory.assign(Lit(var as i32).signed(self.values[var]));
        }
        let mut clauses = Clauses::default();
        self.theory.propagate(true, &mut clauses);

        self.theory.backtrack(0);
        self.add_clauses(&clauses)?;
        self.theory.confirm((clauses.count == 0).then_some(true))
    }

    fn take_lessons(&mut self) -> (usize, Vec<Counterexample>) {
        (self.theory.variables(), self.theory.take_plays())
    }

    fn value(&mut self, lit: Lit) -> bool {
        self.values[lit.var()] == (lit.0 > 0)
    }

    fn effort(&self) -> (Stats, u64) {
        let Counts {
            decisions,
            conflicts,
            effort,
        } = self.solver.counts();
        let stats = Stats {
            decisions,
            conflicts,
            ..theory_stats(self.theory.counts)
        };
        (
            stats,
            effort.unwrap_or(3 * self.assigned)
                + self.assigned / 2
                + self.theory.counts.work / 16
                + self.theory.counts.literals,
        )
    }
}
