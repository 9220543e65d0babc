//! The theory for solvers that have no hook for it: it judges each total assignment between two solves.

use super::{Backend, theory_stats};
use crate::Stats;
use monatl_models::encoding::{Batch, Clauses, Lit};
use monatl_models::{Result, Stop};
use monatl_theory::propagator::Propagator;

/// A solver of plain CNF.
pub trait Propositional {
    fn add_clause(&mut self, clause: &[i32]);
    /// The true variables' literals, or `None` if there is no solution.
    fn solution(&mut self) -> Result<Option<Vec<i32>>>;
    /// Decisions and conflicts so far, where the solver tells.
    fn counts(&self) -> (u64, u64);
}

pub struct Between<S> {
    solver: S,
    theory: Propagator,
    /// By variable.
    values: Vec<bool>,
    /// Flips the sign of some variables, which is how these solvers are seeded.
    seed: u64,
    solves: u64,
    stop: Stop,
}

impl<S: Propositional> Between<S> {
    pub fn new(solver: S, theory: Propagator, seed: u64, stop: &Stop) -> Self {
        Self {
            solver,
            theory,
            values: Vec::new(),
            seed,
            solves: 0,
            stop: stop.clone(),
        }
    }

    fn flip(&self, literal: i32) -> i32 {
        let hash = self
            .seed
            .wrapping_mul(0x9e37_79b9_7f4a_7c15)
            .wrapping_mul(u64::from(literal.unsigned_abs()) - 1);
        if hash >> 61 == 7 { -literal } else { literal }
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
    fn add(&mut self, batch: Batch) -> Result<()> {
        self.values.resize(batch.variables + 1, false);
        self.theory
            .extend(batch.variables, batch.gates, batch.watches)?;
        self.add_clauses(&batch.clauses)
    }

    fn solve(&mut self, conflicts: u64) -> Result<Option<bool>> {
        // These solvers cannot pause, so a solve counts as a fixed number of conflicts.
        for _ in 0..conflicts.div_ceil(20) {
            self.stop.check()?;
            self.solves += 1;
            let Some(solution) = self.solver.solution()? else {
                return Ok(Some(false));
            };
            self.values.fill(false);
            for literal in solution {
                self.values[Lit(literal).var()] = self.flip(literal) > 0;
            }
            let mut clauses = Clauses::default();
            self.theory.open_level();
            (2..self.values.len())
                .for_each(|var| self.theory.assign(Lit(var as i32).signed(self.values[var])));
            self.theory.propagate(true, &mut clauses);
            self.theory.check()?;
            self.theory.backtrack(0);
            if clauses.count == 0 {
                return Ok(Some(true));
            }
            self.add_clauses(&clauses)?;
        }
        Ok(None)
    }

    fn value(&mut self, lit: Lit) -> bool {
        self.values[lit.var()] == (lit.0 > 0)
    }

    fn effort(&self) -> (Stats, u64) {
        let (decisions, conflicts) = self.solver.counts();
        let stats = Stats {
            decisions,
            conflicts,
            ..theory_stats(self.theory.counts)
        };
        (
            stats,
            4 * self.solves * self.values.len() as u64 + self.theory.counts.work / 16,
        )
    }
}
