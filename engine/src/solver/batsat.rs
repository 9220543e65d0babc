//! BatSat, a MiniSat in pure Rust, with the theory inside its search.

use super::between::{Counts, Propositional};
use super::{Allowance, Backend, theory_stats};
use crate::Stats;
use batsat::{SolverInterface, TheoryArg, Var, lbool};
use monatl_models::encoding::{Batch, Clauses, Lit};
use monatl_models::{Result, Stop};
use monatl_theory::propagator::Propagator;
use monatl_theory::sat::Sat;
use std::cell::Cell;

fn convert(literal: i32) -> batsat::Lit {
    batsat::Lit::new(Var::unsafe_from_idx(literal.unsigned_abs()), literal > 0)
}

/// Ends a solve on a stop, or when its conflicts are spent.
struct Brake {
    allowance: Allowance,
    turn: Cell<usize>,
    stopped: Cell<bool>,
    stop: Stop,
}

impl batsat::Callbacks for Brake {
    fn on_new_clause(&mut self, _: &[batsat::Lit], kind: batsat::ClauseKind) {
        if kind != batsat::ClauseKind::Axiom {
            self.allowance.spend(1);
        }
    }

    fn stop(&self) -> bool {
        self.turn.set(self.turn.get() + 1);
        self.stopped
            .set(self.stopped.get() || self.stop.poll(self.turn.get()).is_err());
        self.stopped.get() || self.allowance.0.get() == 0
    }
}

pub struct Batsat {
    solver: batsat::Solver<Brake>,
    allowance: Allowance,
    clause: Vec<batsat::Lit>,
    stop: Stop,
}

impl Batsat {
    pub fn new(seed: u64, stop: &Stop) -> Self {
        let options = batsat::SolverOpts {
            random_seed: (seed % 1_000_000_007 + 91_648_253) as f64,
            rnd_init_act: seed != 0,
            min_learnts_lim: 2000,
            ..Default::default()
        };
        let allowance = Allowance::default();
        let brake = Brake {
            allowance: allowance.clone(),
            turn: Cell::new(0),
            stopped: Cell::new(false),
            stop: stop.clone(),
        };
        let mut sat = Self {
            solver: batsat::Solver::new(options, brake),
            allowance,
            clause: Vec::new(),
            stop: stop.clone(),
        };
        sat.solver.var_of_int(Lit::TRUE.var() as u32);
        sat.add(&[Lit::TRUE]);
        sat
    }

    fn add_literals(&mut self, literals: impl Iterator<Item = i32>) {
        self.clause.clear();
        self.clause.extend(literals.map(convert));
        self.solver.add_clause_reuse(&mut self.clause);
    }

    fn run(
        &mut self,
        theory: &mut impl batsat::Theory,
        assumptions: &[Lit],
        conflicts: u64,
    ) -> Result<Option<bool>> {
        self.allowance.0.set(conflicts);
        let assumptions: Vec<_> = assumptions.iter().map(|lit| convert(lit.0)).collect();
        let status = self.solver.solve_limited_th(theory, &assumptions);
        // A theory that has been stopped accepts anything, so no answer counts after a stop.
        self.stop.check()?;
        Ok((status != lbool::UNDEF).then_some(status == lbool::TRUE))
    }
}

impl Sat for Batsat {
    fn fresh(&mut self) -> Lit {
        Lit(self.solver.new_var_default().idx() as i32)
    }

    fn add(&mut self, clause: &[Lit]) {
        self.add_literals(clause.iter().map(|lit| lit.0));
    }

    fn solve_within(&mut self, assumptions: &[Lit], conflicts: u64) -> Result<Option<bool>> {
        self.run(&mut batsat::EmptyTheory::new(), assumptions, conflicts)
    }

    fn solve(&mut self, assumptions: &[Lit]) -> Result<bool> {
        let solved = self.solve_within(assumptions, u64::MAX)?;
        solved.ok_or_else(|| monatl_models::Error::internal("BatSat gave up without a limit"))
    }

    fn value(&mut self, lit: Lit) -> bool {
        self.solver.value_lit(convert(lit.0)) == lbool::TRUE
    }

    fn failed(&mut self, assumption: Lit) -> bool {
        self.solver.unsat_core_contains_lit(!convert(assumption.0))
    }
}

impl Propositional for Batsat {
    fn add_clause(&mut self, clause: &[i32]) {
        self.solver.var_of_int(
            clause
                .iter()
                .map(|literal| literal.unsigned_abs())
                .max()
                .unwrap_or(1),
        );
        self.add_literals(clause.iter().copied());
    }

    fn solution(&mut self, conflicts: u64, values: &mut [bool]) -> Result<Option<bool>> {
        let solved = self.solve_within(&[], conflicts)?;
        for (value, found) in values.iter_mut().zip(self.solver.get_model()) {
            *value = *found == lbool::TRUE;
        }
        Ok(solved)
    }

    fn counts(&self) -> Counts {
        let conflicts = self.solver.num_conflicts();
        Counts {
            decisions: self.solver.num_decisions(),
            conflicts,
            effort: Some(self.solver.num_propagations() + 20 * conflicts),
        }
    }
}

pub struct Inside {
    sat: Batsat,
    hook: Hook,
}

impl Inside {
    pub fn new(theory: Propagator, seed: u64, stop: &Stop) -> Self {
        let sat = Batsat::new(seed, stop);
        let (observed, levels, seen, clauses, reasons) = Default::default();
        Self {
            hook: Hook {
                theory,
                allowance: sat.allowance.clone(),
                observed,
                levels,
                seen,
                clauses,
                reasons,
            },
            sat,
        }
    }
}

impl Backend for Inside {
    fn add(&mut self, mut batch: Batch) -> Result<()> {
        self.sat.solver.var_of_int(batch.variables as u32);
        self.hook.observed.resize(batch.variables + 1, false);
        self.hook.reasons.resize(batch.variables + 1, Vec::new());
        for variable in self.hook.theory.extend(&mut batch)? {
            self.hook.observed[variable] = true;
        }
        // A newly observed variable may be on the trail already.
        self.hook.seen = 0;
        for (turn, clause) in batch.clauses.iter().enumerate() {
            self.sat.stop.poll(turn)?;
            self.sat.add_literals(clause.iter().copied());
        }
        Ok(())
    }

    fn solve(&mut self, conflicts: u64) -> Result<Option<bool>> {
        let solved = self.sat.run(&mut self.hook, &[], conflicts)?;
        self.hook.theory.confirm(solved)
    }

    fn value(&mut self, lit: Lit) -> bool {
        self.sat.value(lit)
    }

    fn effort(&self) -> (Stats, u64) {
        let Counts {
            decisions,
            conflicts,
            effort,
        } = self.sat.counts();
        let theory = self.hook.theory.counts;
        (
            Stats {
                decisions,
                conflicts,
                ..theory_stats(theory)
            },
            effort.unwrap_or(0) + theory.work / 16,
        )
    }
}

struct Hook {
    theory: Propagator,
    allowance: Allowance,
    /// By variable.
    observed: Vec<bool>,
    /// How much of the trail the theory had seen when each level was opened, and has seen now.
    levels: Vec<usize>,
    seen: usize,
    clauses: Clauses,
    /// By variable: the true literals from which the theory propagated it.
    reasons: Vec<Vec<batsat::Lit>>,
}

impl Hook {
    fn check(&mut self, total: bool, solver: &mut TheoryArg) {
        for lit in &solver.model()[self.seen..] {
            if self.observed[lit.var().idx() as usize] {
                self.theory
                    .assign(Lit(lit.var().idx() as i32).signed(lit.sign()));
            }
        }
        self.seen = solver.model().len();
        self.allowance
            .consult(&mut self.theory, total, &mut self.clauses);
        for clause in self.clauses.iter() {
            let (&last, reason) = clause.split_last().expect("a theory clause has its claim");
            if solver.value(convert(last).var()) == lbool::UNDEF {
                let stored = &mut self.reasons[Lit(last).var()];
                stored.clear();
                stored.extend(reason.iter().map(|&literal| convert(-literal)));
                solver.propagate(convert(last));
            } else if (solver.value(convert(last).var()) == lbool::TRUE) != (last > 0) {
                // BatSat assigns the literal of a unit conflict even if that is false before any decision.
                let padding = reason.is_empty().then_some(Lit::FALSE.0);
                let conflict: Vec<_> = clause.iter().copied().chain(padding).map(convert).collect();
                return solver.raise_conflict(&conflict, true);
            }
        }
    }
}

impl batsat::Theory for Hook {
    fn final_check(&mut self, solver: &mut TheoryArg) {
        self.check(true, solver);
    }

    fn partial_check(&mut self, solver: &mut TheoryArg) {
        self.check(false, solver);
    }

    fn create_level(&mut self) {
        self.levels.push(self.seen);
        self.theory.open_level();
    }

    fn pop_levels(&mut self, count: usize) {
        let level = self.levels.len() - count;
        self.seen = self.levels.get(level).copied().unwrap_or(self.seen);
        self.levels.truncate(level);
        self.theory.backtrack(level);
    }

    fn n_levels(&self) -> usize {
        self.levels.len()
    }

    fn explain_propagation(&mut self, lit: batsat::Lit) -> &[batsat::Lit] {
        &self.reasons[lit.var().idx() as usize]
    }
}
