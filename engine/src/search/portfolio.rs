//! Several searches for one task, taking turns and spread over threads until the first answer.
//!
//! A thread always advances whichever of its searches is furthest behind its share, and opens the next plan
//! when that is due. A thread with less to do gets there first, which spreads the load. No clock is read, so
//! with one thread a run repeats exactly.

use super::board::Board;
use super::plan::Plan;
use super::running::RunningPlan;
use super::{Outcome, Task};
use crate::run::Run;
use monatl_models::class::Automaton;
use monatl_models::{Error, ErrorKind, Result};
use monatl_theory::counting::Bounds;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// The effort of one thread alone, as most tasks are over before more threads would pay.
const HEAD_START: u64 = 50_000;
/// Once no encoding is left, the other methods give up after this effort: a second or two.
const LAST_EFFORT: u64 = 10_000_000;

/// How the portfolio ended. A model is one of the task in which it was found.
pub enum Ending {
    Found(Arc<Task>, Vec<Automaton>),
    Exhausted,
    Undecided,
}

pub fn solve(run: &Run, board: &Board, bounds: &Bounds, effort: u64) -> Result<Ending> {
    let done = Arc::new(AtomicBool::new(false));
    let mut run = run.clone();
    run.stop = run.stop.or(done.clone());
    let run = &run;
    let new_worker = |number| Worker {
        run,
        board,
        bounds,
        running: Vec::new(),
        spare_seed: (run.threads() > 1).then_some(number),
    };
    let finish = |worker: &mut Worker| {
        let ending = worker.work(effort);
        done.fetch_or(
            matches!(ending, Ok(Ending::Found(..) | Ending::Exhausted)),
            Ordering::Relaxed,
        );
        ending
    };
    let mut first = new_worker(1);
    if run.threads() == 1 {
        return settle(board, vec![first.work(effort)]);
    }
    match first.work(HEAD_START.min(effort))? {
        Ending::Undecided => {}
        ending => return Ok(ending),
    }
    // A solver cannot move to another thread, so these searches are dealt out afresh.
    first
        .running
        .drain(..)
        .for_each(|search| board.put_back(search.plan));
    let endings = std::thread::scope(|scope| {
        let spawn = |number| {
            let help = move || finish(&mut new_worker(number));
            std::thread::Builder::new().spawn_scoped(scope, help).ok()
        };
        let helpers: Vec<_> = (2..=run.threads() as u64).map_while(spawn).collect();
        let mut endings = vec![finish(&mut first)];
        let crashed = |_| Err(Error::internal("a thread crashed"));
        endings.extend(
            helpers
                .into_iter()
                .map(|helper| helper.join().unwrap_or_else(crashed)),
        );
        endings
    });
    settle(board, endings)
}

/// The best of the threads' endings. If every encoding has ended without an answer, one was refused.
fn settle(board: &Board, endings: Vec<Result<Ending>>) -> Result<Ending> {
    let rank = |ending: &Result<Ending>| match ending {
        Ok(Ending::Found(..) | Ending::Exhausted) => 0,
        Err(_) => 1,
        Ok(Ending::Undecided) => 2,
    };
    match (
        endings
            .into_iter()
            .min_by_key(rank)
            .expect("there is a thread")?,
        board.refusal(),
    ) {
        (Ending::Undecided, Some(refusal)) if !board.has_live_encoding() => Err(refusal),
        (ending, _) => Ok(ending),
    }
}

struct Worker<'a> {
    run: &'a Run<'a>,
    board: &'a Board,
    bounds: &'a Bounds,
    running: Vec<RunningPlan<'a>>,
    /// With nothing else to do, it repeats the last complete plan once, under this much more of a seed.
    spare_seed: Option<u64>,
}

impl Worker<'_> {
    /// Searches until all threads together have spent `effort`, or nothing is left.
    fn work(&mut self, effort: u64) -> Result<Ending> {
        let (board, plans) = (self.board, &self.board.plans);
        while board.spent() <= effort {
            self.run.stop.check()?;
            self.run
                .progress(|| format!("searching, {:.1}M steps", board.spent() as f64 / 1e6));
            let places = board.places();
            self.running.retain(|search| places[search.plan].is_some());
            let lead = |search: &RunningPlan| {
                plans[search.plan].lead(search.effort, places[search.plan].unwrap_or(1))
            };
            let affordable = self
                .running
                .iter()
                .enumerate()
                .filter(|(_, search)| search.effort / 4 <= effort);
            let behind = affordable.map(|(at, search)| (lead(search), at)).min();
            if let Some(due) =
                board.open_due(&places, behind.map_or(u64::MAX, |behind| behind.0), effort)
            {
                self.open(due, &plans[due])?;
            } else if let Some((_, at)) = behind {
                match self.advance(at)? {
                    Ending::Undecided => {}
                    ending => return Ok(ending),
                }
            } else if let Some(last) =
                (0..plans.len()).rfind(|&at| plans[at].complete && places[at].is_some())
                && let Some(more) = self.spare_seed.take_if(|_| effort == u64::MAX)
            {
                self.open(
                    last,
                    &Plan {
                        seed: plans[last].seed.wrapping_add(more),
                        ..plans[last].clone()
                    },
                )?;
            } else {
                break;
            }
        }
        Ok(Ending::Undecided)
    }

    /// A search that outgrows a limit ends, and the others go on.
    fn tolerate<T>(&self, result: Result<T>) -> Result<Option<T>> {
        match result {
            Err(error) if error.kind() == ErrorKind::Limit => {
                self.board.refuse(error);
                Ok(None)
            }
            result => result.map(Some),
        }
    }

    fn open(&mut self, position: usize, plan: &Plan) -> Result<()> {
        let opened = self.run.search(plan, || {
            RunningPlan::open(self.run, position, plan, self.bounds)
        });
        match self.tolerate(opened)?.flatten() {
            Some(search) => self.running.push(search),
            None => self.board.end(position),
        }
        Ok(())
    }

    fn advance(&mut self, at: usize) -> Result<Ending> {
        let position = self.running[at].plan;
        let plan = &self.board.plans[position];
        let slice = self.run.search(plan, || self.running[at].advance(self.run));
        let (outcome, effort) = self.tolerate(slice)?.unwrap_or((None, 0));
        self.board.spend(effort);
        self.run.spend(effort);
        match outcome {
            None => self.board.end(position),
            Some(Outcome::Undecided) => {
                if self.running[at].effort > LAST_EFFORT && !self.board.has_live_encoding() {
                    self.board.end(position);
                }
            }
            Some(Outcome::Found(automata)) if !plan.task.can_pad(&automata) => {
                log::debug!("the other states cannot be added to the model of {plan}");
                self.board.end(position);
            }
            Some(Outcome::Found(automata)) => {
                self.run.answered_by(plan);
                return Ok(Ending::Found(plan.task.clone(), automata));
            }
            Some(Outcome::Exhausted) if plan.complete => {
                self.run.answered_by(plan);
                return Ok(Ending::Exhausted);
            }
            Some(Outcome::Exhausted) => {
                log::debug!("no model for {plan}");
                self.board.rule_out(position);
            }
        }
        Ok(Ending::Undecided)
    }
}
