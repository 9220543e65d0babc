//! The SAT solvers, each behind one interface, alone or with the theory.

mod batsat;
mod between;
#[cfg(feature = "cadical")]
mod cadical;
mod splr;
mod varisat;

use crate::{Solver, Stats};
use between::Between;
use monatl_models::encoding::{Batch, Clauses, Counterexample, Lit};
use monatl_models::{Result, Stop};
use monatl_theory::propagator::{Propagator, TheoryCounts};
use monatl_theory::sat::Sat;
use std::cell::Cell;
use std::rc::Rc;

/// The theory's work that counts as one conflict.
const WORK_PER_CONFLICT: u64 = 8192;

/// A solver modulo the theory.
pub trait Backend {
    fn add(&mut self, batch: Batch) -> Result<()>;
    /// `None` if about this many conflicts do not decide it, or if the theory has refuted a solution between two solves.
    fn solve(&mut self, conflicts: u64) -> Result<Option<bool>>;
    fn value(&mut self, lit: Lit) -> bool;
    /// The highest variable that the theory has made, and the counterexamples that it has met since the last call.
    fn take_lessons(&mut self) -> (usize, Vec<Counterexample>) {
        (0, Vec::new())
    }
    /// The totals so far, and a measure of time that is the same in every run.
    fn effort(&self) -> (Stats, u64);
}

/// `seed` varies the search; 0 is each solver's default. A solver that sees the theory between solves tries the `likely` literals first.
pub fn with_theory(
    solver: Solver,
    theory: Propagator,
    seed: u64,
    likely: &[Lit],
    stop: &Stop,
) -> Box<dyn Backend> {
    match solver {
        #[cfg(feature = "cadical")]
        Solver::Cadical if theory.needs_whole_models() => Box::new(Between::new(
            cadical::Cadical::for_lessons(stop),
            theory,
            seed,
            likely,
            stop,
        )),
        Solver::Auto | Solver::Batsat if theory.needs_whole_models() => Box::new(Between::new(
            batsat::Batsat::new(0, stop),
            theory,
            seed,
            likely,
            stop,
        )),
        #[cfg(feature = "cadical")]
        Solver::Cadical => Box::new(cadical::Inside::new(theory, seed, stop)),
        Solver::Splr => Box::new(Between::new(
            splr::Splr::new(stop),
            theory,
            seed,
            likely,
            stop,
        )),
        Solver::Varisat => Box::new(Between::new(
            varisat::Varisat::new(stop),
            theory,
            seed,
            likely,
            stop,
        )),
        _ => Box::new(batsat::Inside::new(theory, seed, stop)),
    }
}

/// A solver for the many small incremental queries of the checker. Splr has no assumptions, so Varisat
/// stands in for it.
pub fn plain(solver: Solver, stop: &Stop) -> Box<dyn Sat> {
    match solver {
        #[cfg(feature = "cadical")]
        Solver::Cadical => Box::new(cadical::Cadical::new(stop)),
        Solver::Varisat | Solver::Splr => Box::new(varisat::Varisat::new(stop)),
        _ => Box::new(batsat::Batsat::new(0, stop)),
    }
}

/// BatSat is quicker to start, and CaDiCaL is better at all that is hard.
pub fn for_hard_work(solver: Solver) -> Solver {
    match solver {
        Solver::Auto if cfg!(feature = "cadical") => Solver::Cadical,
        chosen => chosen,
    }
}

/// One that can give up after some conflicts. Varisat and Splr cannot, so BatSat stands in for them.
pub fn interruptible(solver: Solver, stop: &Stop) -> Box<dyn Sat> {
    match solver {
        Solver::Varisat | Solver::Splr => plain(Solver::Batsat, stop),
        _ => plain(solver, stop),
    }
}

/// The conflicts that a solve may still spend, shared by its callbacks.
#[derive(Clone, Default)]
struct Allowance(Rc<Cell<u64>>);

impl Allowance {
    fn spend(&self, conflicts: u64) {
        self.0.set(self.0.get().saturating_sub(conflicts));
    }

    /// Asks the theory for clauses. Dear evaluations count as conflicts, or a large model would keep its
    /// turn for minutes.
    fn consult(&self, theory: &mut Propagator, total: bool, clauses: &mut Clauses) {
        let before = theory.counts.work;
        clauses.clear();
        theory.propagate(total, clauses);
        // A solve that is cut short starts again, so work that finds nothing counts for less.
        let per_conflict = if clauses.count > 0 {
            WORK_PER_CONFLICT
        } else {
            8 * WORK_PER_CONFLICT
        };
        self.spend(theory.counts.work / per_conflict - before / per_conflict);
    }
}

fn theory_stats(counts: TheoryCounts) -> Stats {
    Stats {
        theory_calls: counts.calls,
        partial_theory_calls: counts.partial_calls,
        theory_clauses: counts.clauses,
        theory_literals: counts.literals,
        ..Stats::default()
    }
}
