//! Splr, a solver in pure Rust that starts afresh for each solve.

use super::between::{Counts, Propositional};
use monatl_models::encoding::Lit;
use monatl_models::{Error, Result, Stop};
use splr::assign::property::Tusize;
use splr::types::PropertyDereference;
use splr::{Certificate, Config, SolveIF, SolverError};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

pub struct Splr {
    clauses: Arc<Vec<Vec<i32>>>,
    counts: (u64, u64),
    stop: Stop,
}

impl Splr {
    pub fn new(stop: &Stop) -> Self {
        Self {
            clauses: Arc::new(vec![vec![Lit::TRUE.0]]),
            counts: (0, 0),
            stop: stop.clone(),
        }
    }
}

fn run(clauses: &[Vec<i32>], seconds: f64) -> (Result<Certificate, SolverError>, (u64, u64)) {
    let config = Config {
        c_timeout: seconds,
        quiet_mode: true,
        ..Config::default()
    };
    match splr::Solver::try_from((config, clauses)) {
        Ok(mut solver) => {
            let result = solver.solve();
            (
                result,
                (
                    solver.asg.derefer(Tusize::NumDecision) as u64,
                    solver.asg.derefer(Tusize::NumConflict) as u64,
                ),
            )
        }
        Err(result) => (result, (0, 0)),
    }
}

impl Propositional for Splr {
    fn add_clause(&mut self, clause: &[i32]) {
        let mut clause = clause.to_vec();
        clause.sort_unstable_by_key(|literal| (literal.unsigned_abs(), *literal));
        clause.dedup();
        if !clause.windows(2).any(|pair| pair[0] == -pair[1]) {
            Arc::make_mut(&mut self.clauses).push(clause);
        }
    }

    /// Splr cannot be interrupted, so it runs on a thread that is left behind on a stop. That thread ends
    /// at the deadline or with its answer.
    fn solution(&mut self, _: u64, values: &mut [bool]) -> Result<Option<bool>> {
        let left = self
            .stop
            .deadline()
            .map(|deadline| deadline.saturating_duration_since(Instant::now()));
        let seconds = left.map_or(1e9, |left| left.as_secs_f64() + 2.0);
        let (clauses, (sender, receiver)) = (self.clauses.clone(), mpsc::channel());
        let work = move || {
            let outcome = run(&clauses, seconds);
            drop(clauses);
            sender.send(outcome)
        };
        std::thread::Builder::new()
            .spawn(work)
            .map_err(|error| Error::limit(format!("cannot start a thread: {error}")))?;
        let (result, (decisions, conflicts)) = loop {
            match receiver.recv_timeout(Duration::from_millis(20)) {
                Err(mpsc::RecvTimeoutError::Timeout) => self.stop.check()?,
                received => break received.map_err(|_| Error::internal("Splr crashed"))?,
            }
        };
        self.counts = (self.counts.0 + decisions, self.counts.1 + conflicts);
        match result {
            Ok(Certificate::SAT(solution)) => {
                solution
                    .iter()
                    .for_each(|&literal| values[Lit(literal).var()] = literal > 0);
                Ok(Some(true))
            }
            Ok(Certificate::UNSAT)
            | Err(SolverError::EmptyClause | SolverError::RootLevelConflict(_)) => Ok(Some(false)),
            Err(error) => self
                .stop
                .check()
                .and(Err(Error::internal(format!("Splr failed: {error}")))),
        }
    }

    fn counts(&self) -> Counts {
        Counts {
            decisions: self.counts.0,
            conflicts: self.counts.1,
            effort: None,
        }
    }
}
