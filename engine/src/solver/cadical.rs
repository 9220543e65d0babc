//! CaDiCaL, with the theory inside its search through IPASIR-UP (Fazekas et al., SAT 2023).

use super::between::{Counts, Propositional};
use super::{Allowance, Backend, theory_stats};
use crate::Stats;
use cadical_sys::{CaDiCal, ExternalPropagator, Status, Terminator};
use monatl_models::encoding::{Batch, Clauses, Lit};
use monatl_models::{Result, Stop};
use monatl_theory::propagator::Propagator;
use monatl_theory::sat::Sat;
use std::cell::RefCell;
use std::rc::Rc;

pub struct Cadical {
    solver: CaDiCal,
    variables: i32,
    allowance: Allowance,
    stop: Stop,
}

struct Stopper(Stop, Allowance);

impl Terminator for Stopper {
    fn terminated(&mut self) -> bool {
        self.1.0.get() == 0 || self.0.check().is_err()
    }
}

impl Cadical {
    pub fn new(stop: &Stop) -> Self {
        Self::with_options(
            stop,
            &[("phase", 0), ("lucky", 0), ("inprocessing", 0), ("walk", 0)],
        )
    }

    /// For clauses that come in many small lots, some of them hard.
    pub fn for_lessons(stop: &Stop) -> Self {
        Self::with_options(stop, &[("phase", 0), ("lucky", 0), ("walk", 0)])
    }

    fn with_options(stop: &Stop, options: &[(&str, i32)]) -> Self {
        let mut solver = CaDiCal::new();
        // CaDiCaL takes options from the environment, and some of them break the theory.
        solver.configure("default");
        for &(name, value) in options {
            assert!(solver.set(name, value), "CaDiCaL has no option {name}");
        }
        let allowance = Allowance::default();
        allowance.0.set(u64::MAX);
        solver.connect_terminator(Stopper(stop.clone(), allowance.clone()));
        solver.clause1(Lit::TRUE.0);
        Self {
            solver,
            variables: Lit::TRUE.0,
            allowance,
            stop: stop.clone(),
        }
    }

    fn run(&mut self) -> Result<Option<bool>> {
        // A variable that no clause holds must still have a value.
        if self.solver.vars() < self.variables {
            self.solver.resize(self.variables);
        }
        let status = self.solver.solve();
        // A propagator that has been stopped accepts anything, so no answer counts after a stop.
        self.stop.check()?;
        Ok((status != Status::UNKNOWN).then_some(status == Status::SATISFIABLE))
    }
}

impl Sat for Cadical {
    fn fresh(&mut self) -> Lit {
        self.variables += 1;
        Lit(self.variables)
    }

    fn add(&mut self, clause: &[Lit]) {
        clause.iter().for_each(|lit| self.solver.add(lit.0));
        self.solver.add(0);
    }

    fn solve_within(&mut self, assumptions: &[Lit], conflicts: u64) -> Result<Option<bool>> {
        assumptions.iter().for_each(|lit| self.solver.assume(lit.0));
        self.solver
            .limit("conflicts", conflicts.min(i32::MAX as u64) as i32);
        self.run()
    }

    fn solve(&mut self, assumptions: &[Lit]) -> Result<bool> {
        assumptions.iter().for_each(|lit| self.solver.assume(lit.0));
        self.run()?
            .ok_or_else(|| monatl_models::Error::internal("CaDiCaL gave up without a limit"))
    }

    fn value(&mut self, lit: Lit) -> bool {
        (self.solver.val(lit.var() as i32) > 0) == (lit.0 > 0)
    }

    fn failed(&mut self, assumption: Lit) -> bool {
        self.solver.failed(assumption.0)
    }
}

impl Propositional for Cadical {
    fn add_clause(&mut self, clause: &[i32]) {
        clause.iter().for_each(|&literal| self.solver.add(literal));
        self.solver.add(0);
    }

    fn solution(&mut self, conflicts: u64, values: &mut [bool]) -> Result<Option<bool>> {
        self.variables = values.len() as i32 - 1;
        let solved = self.solve_within(&[], conflicts)?;
        for var in (1..values.len()).filter(|_| solved == Some(true)) {
            values[var] = self.solver.val(var as i32) > 0;
        }
        Ok(solved)
    }

    fn counts(&self) -> Counts {
        let count = |name| self.solver.get_statistic_value(name).max(0) as u64;
        let conflicts = count("conflicts");
        Counts {
            decisions: count("decisions"),
            conflicts,
            effort: Some(count("propagations") + 50 * conflicts),
        }
    }
}

pub struct Inside {
    sat: Cadical,
    theory: Rc<RefCell<Propagator>>,
    connected: bool,
}

impl Inside {
    pub fn new(theory: Propagator, seed: u64, stop: &Stop) -> Self {
        // What is off here is blind to the theory, or measured slower on these small encodings.
        let mut options = ["lucky", "walk", "chrono", "shrink", "otfs", "eagersubsume"]
            .map(|name| (name, 0))
            .to_vec();
        options.push(("seed", (seed % 1_000_000_007) as i32));
        if seed != 0 {
            options.extend([
                ("shuffle", 1),
                ("shufflerandom", 1),
                ("reverse", (seed % 2) as i32),
            ]);
        }
        Self {
            sat: Cadical::with_options(stop, &options),
            theory: Rc::new(RefCell::new(theory)),
            connected: false,
        }
    }
}

impl Backend for Inside {
    fn add(&mut self, mut batch: Batch) -> Result<()> {
        let solver = &mut self.sat.solver;
        self.sat.variables = batch.variables as i32;
        solver.resize(self.sat.variables);
        if !batch.gates.is_empty() || !batch.watches.is_empty() {
            let observed = self.theory.borrow_mut().extend(&mut batch)?;
            if !std::mem::replace(&mut self.connected, true) {
                solver.connect_external_propagator(Hook {
                    theory: self.theory.clone(),
                    allowance: self.sat.allowance.clone(),
                    clauses: Clauses::default(),
                    read: 0,
                });
            }
            observed
                .into_iter()
                .for_each(|variable| solver.add_observed_var(variable as i32));
        }
        for literals in batch.clauses.literals.chunks(1 << 16) {
            literals.iter().for_each(|&literal| solver.add(literal));
            self.sat.stop.check()?;
        }
        Ok(())
    }

    fn solve(&mut self, conflicts: u64) -> Result<Option<bool>> {
        self.sat.allowance.0.set(conflicts);
        self.sat
            .solver
            .limit("conflicts", conflicts.min(i32::MAX as u64) as i32);
        let solved = self.sat.run()?;
        self.theory.borrow().confirm(solved)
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
        let theory = self.theory.borrow().counts;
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
    theory: Rc<RefCell<Propagator>>,
    allowance: Allowance,
    clauses: Clauses,
    /// How many of the clauses' literals the solver has taken.
    read: usize,
}

impl Hook {
    /// Asks the theory unless clauses are waiting. Tells whether any are.
    fn has_clause(&mut self, total: bool) -> bool {
        if self.read == self.clauses.literals.len() {
            self.read = 0;
            self.allowance
                .consult(&mut self.theory.borrow_mut(), total, &mut self.clauses);
            // CaDiCaL's own limit misses the theory conflicts that it repairs by backtracking.
            self.allowance.spend(self.clauses.count.min(1) as u64);
        }
        self.read < self.clauses.literals.len()
    }
}

impl ExternalPropagator for Hook {
    fn notify_assignment(&mut self, lits: &[i32]) {
        let mut theory = self.theory.borrow_mut();
        lits.iter().for_each(|&lit| theory.assign(Lit(lit)));
    }

    fn notify_new_decision_level(&mut self) {
        self.theory.borrow_mut().open_level();
    }

    fn notify_backtrack(&mut self, level: usize) {
        self.theory.borrow_mut().backtrack(level);
    }

    fn cb_check_found_model(&mut self, model: &[i32]) -> bool {
        self.notify_assignment(model);
        !self.has_clause(true)
    }

    fn cb_has_external_clause(&mut self, is_forgettable: &mut bool) -> bool {
        *is_forgettable = true;
        self.has_clause(false)
    }

    fn cb_add_external_clause_lit(&mut self) -> i32 {
        self.read += 1;
        self.clauses.literals[self.read - 1]
    }
}
