//! Several plans for one task, taking turns until the first answer.
//!
//! The board says whose turn it is. No clock is read, so with one thread a run repeats exactly. With more, as many turns are taken
//! at once. A solver cannot move between threads, so each plan then has a thread of its own, which sleeps between its turns.

use super::board::Board;
use super::plan::Plan;
use super::running::{Report, RunningPlan};
use super::{Outcome, Task};
use crate::run::Run;
use monatl_models::class::Automaton;
use monatl_models::{Error, ErrorKind, Result};
use monatl_theory::counting::Bounds;
use rustc_hash::FxHashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Sender, channel};

/// How the portfolio ended. A model is one of the task in which it was found.
pub enum Ending {
    Found(Arc<Task>, Vec<Automaton>),
    Exhausted,
    Undecided,
}

/// Searches until the plans together have spent `effort`, or none is left.
pub fn solve(run: &Run, board: &mut Board, bounds: &Arc<Bounds>, effort: u64) -> Result<Ending> {
    // Most tasks are over before more threads would pay.
    let head_start = run.tuning().delay / 3;
    let is_alone = run.threads() == 1 || effort <= head_start;
    let mut ending = in_turns(
        run,
        board,
        bounds,
        effort,
        if is_alone { effort } else { head_start },
    )?;
    if !is_alone && matches!(ending, Ending::Undecided) {
        *board = board.afresh();
        ending = side_by_side(run, board, bounds, effort)?;
    }
    match (ending, &board.refusal) {
        // Every encoding has ended without an answer, so one was refused.
        (Ending::Undecided, Some(refusal)) if !board.has_live_encoding() => Err(refusal.clone()),
        (ending, _) => Ok(ending),
    }
}

/// On this thread, until `enough` of the effort is spent.
fn in_turns(
    run: &Run,
    board: &mut Board,
    bounds: &Arc<Bounds>,
    effort: u64,
    enough: u64,
) -> Result<Ending> {
    let mut running: FxHashMap<usize, RunningPlan> = FxHashMap::default();
    while board.spent <= enough
        && let Some(at) = board.next_turn(effort)
    {
        let plan = running
            .entry(at)
            .or_insert_with(|| RunningPlan::new(run, board.plans[at].clone(), bounds.clone()));
        match enter(run, board, at, plan.take_timed_turn())? {
            Ending::Undecided => running.retain(|&at, _| board.is_alive(at)),
            ending => return Ok(ending),
        }
    }
    Ok(Ending::Undecided)
}

fn side_by_side(run: &Run, board: &mut Board, bounds: &Arc<Bounds>, effort: u64) -> Result<Ending> {
    let done = Arc::new(AtomicBool::new(false));
    let helping = &run.with_stop(run.stop.or(done.clone()));
    std::thread::scope(|scope| {
        let (reporter, reports) = channel();
        // A thread takes a turn for each message, and ends when its sender is dropped.
        let start = |at: usize, plan: Plan| -> std::io::Result<Sender<()>> {
            let (sender, turns) = channel();
            let reporter = reporter.clone();
            std::thread::Builder::new().spawn_scoped(scope, move || {
                let mut running = RunningPlan::new(helping, plan, bounds.clone());
                for () in turns {
                    let report = catch_unwind(AssertUnwindSafe(|| running.take_timed_turn()));
                    // Nobody listens once there is an answer.
                    _ = reporter.send((
                        at,
                        report.unwrap_or_else(|_| Err(Error::internal("a thread crashed"))),
                    ));
                }
            })?;
            Ok(sender)
        };
        let mut threads: FxHashMap<usize, Sender<()>> = FxHashMap::default();
        let mut busy = 0;
        let ending = loop {
            while busy < run.threads()
                && board.spent <= effort
                && let Some(at) = board.next_turn(effort)
            {
                busy += 1;
                match threads
                    .remove(&at)
                    .map_or_else(|| start(at, board.plans[at].clone()), Ok)
                {
                    Ok(thread) => {
                        thread.send(()).expect("a thread waits for its next turn");
                        threads.insert(at, thread);
                    }
                    Err(error) => {
                        _ = reporter.send((
                            at,
                            Err(Error::limit(format!("cannot start a thread: {error}"))),
                        ))
                    }
                }
            }
            if busy == 0 {
                break Ok(Ending::Undecided);
            }
            let (at, report) = reports.recv().expect("a turn ends with a report");
            busy -= 1;
            match enter(run, board, at, report) {
                Ok(Ending::Undecided) => threads.retain(|&at, _| board.is_alive(at)),
                ending => break ending,
            }
        };
        done.store(true, Ordering::Relaxed);
        ending
    })
}

/// Enters what a turn has shown on the board.
fn enter(run: &Run, board: &mut Board, at: usize, report: Result<Report>) -> Result<Ending> {
    run.stop.check()?;
    let report = match report {
        // A search that outgrows a limit ends, and the others go on.
        Err(error) if error.kind() == ErrorKind::Limit => {
            board.refusal = Some(error);
            board.end(at);
            return Ok(Ending::Undecided);
        }
        report => report?,
    };
    let effort = board.spend(at, report.spent);
    run.spend(report.spent);
    run.progress(|| format!("searching, {:.1}M steps", board.spent as f64 / 1e6));
    let plan = &board.plans[at];
    match report.outcome {
        None => board.end(at),
        Some(Outcome::Undecided)
            if effort > run.tuning().last_effort && !board.has_live_encoding() =>
        {
            board.end(at)
        }
        Some(Outcome::Undecided) => board.pause(at, report.expected),
        Some(Outcome::Found(automata)) if !plan.task.can_pad(&automata) => {
            log::debug!("the other states cannot be added to the model of {plan}");
            board.end(at);
        }
        Some(Outcome::Found(automata)) => {
            run.answered_by(plan);
            return Ok(Ending::Found(plan.task.clone(), automata));
        }
        Some(Outcome::Exhausted) if plan.complete => {
            run.answered_by(plan);
            return Ok(Ending::Exhausted);
        }
        Some(Outcome::Exhausted) => {
            log::debug!("no model for {plan}");
            let empty = plan.clone();
            board.rule_out(|other| other.is_within(&empty));
        }
    }
    Ok(Ending::Undecided)
}
