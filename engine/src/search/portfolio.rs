//! Several encodings of one task, taking turns and spread over threads until the first answer.

use super::lane::Lane;
use super::plans::{Plan, plans};
use super::{Outcome, Task};
use crate::run::Run;
use monatl_models::{Error, ErrorKind, Result};
use monatl_theory::counting::Bounds;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// The effort of one thread alone, as most tasks are over before more threads would pay.
const HEAD_START: u64 = 100_000;
/// The effort at which a lane other than the last has its share halved.
const KNEE: u64 = 1_000_000;

pub fn solve(run: &Run, task: &Task, bounds: &Bounds, effort: u64) -> Result<Outcome> {
    let plans = plans(run, task, bounds);
    let threads = run.threads();
    let alone = if threads == 1 {
        effort
    } else {
        effort.min(HEAD_START)
    };
    match take_turns(run, task, bounds, plans.clone(), alone)? {
        Outcome::Undecided if alone < effort => {}
        outcome => return Ok(outcome),
    }
    let done = Arc::new(AtomicBool::new(false));
    let mut rival = run.clone();
    rival.stop = run.stop.or(done.clone());
    let work = |thread: usize| {
        let outcome = take_turns(&rival, task, bounds, share(&plans, thread, threads), effort);
        done.fetch_or(
            matches!(outcome, Ok(Outcome::Found(_) | Outcome::Exhausted)),
            Ordering::Relaxed,
        );
        outcome
    };
    let outcomes = std::thread::scope(|scope| {
        let spawn = |thread| {
            std::thread::Builder::new()
                .spawn_scoped(scope, move || work(thread))
                .ok()
        };
        let helpers: Vec<_> = (1..threads).map_while(spawn).collect();
        let mut outcomes = vec![work(0)];
        let crashed = |_| Err(Error::internal("a thread crashed"));
        outcomes.extend(
            helpers
                .into_iter()
                .map(|helper| helper.join().unwrap_or_else(crashed)),
        );
        outcomes
    });
    let rank = |outcome: &Result<Outcome>| match outcome {
        Ok(Outcome::Found(_) | Outcome::Exhausted) => 0,
        Ok(Outcome::Undecided) => 1,
        Err(_) => 2,
    };
    outcomes
        .into_iter()
        .min_by_key(rank)
        .expect("this thread has an outcome")
}

/// The first thread takes the complete plans. The others deal out the rest, and when they have run out of
/// those they go on with the last plan under a seed of their own.
fn share(plans: &[Plan], thread: usize, threads: usize) -> Vec<Plan> {
    let (complete, others): (Vec<Plan>, Vec<Plan>) =
        plans.iter().cloned().partition(|plan| plan.complete);
    if thread == 0 {
        return complete;
    }
    let last = plans[plans.len() - 1].clone();
    let fallback = Plan {
        seed: last.seed.wrapping_add(thread as u64),
        entry: u64::MAX >> 8,
        ..last
    };
    others
        .into_iter()
        .skip(thread - 1)
        .step_by(threads - 1)
        .chain([fallback])
        .collect()
}

struct Turn<'a> {
    plan: Plan,
    lane: Option<Lane<'a>>,
    conflicts: u64,
    is_last: bool,
}

impl Turn<'_> {
    /// Effort for its share. The longer a search runs, the likelier it is that there is no model, so the
    /// last plan's share grows.
    fn lead(&self) -> u64 {
        match &self.lane {
            None => self.plan.entry / 3,
            Some(lane) if self.is_last => lane.effort() / self.plan.weight,
            Some(lane) => lane.effort().saturating_mul(1 + lane.effort() / KNEE) / self.plan.weight,
        }
    }
}

/// Always advances the lane that is furthest behind. No clock is read, so runs repeat exactly.
fn take_turns(
    run: &Run,
    task: &Task,
    bounds: &Bounds,
    plans: Vec<Plan>,
    effort: u64,
) -> Result<Outcome> {
    let count = plans.len();
    let turn = |(at, plan)| Turn {
        plan,
        lane: None,
        conflicts: 0,
        is_last: at + 1 == count,
    };
    let mut turns: Vec<Turn> = plans.into_iter().enumerate().map(turn).collect();
    let (mut spent, mut refusal) = (0, None);
    while let Some(next) = (0..turns.len()).min_by_key(|&at| turns[at].lead()) {
        let Turn {
            plan,
            lane,
            conflicts,
            ..
        } = &mut turns[next];
        if spent + if lane.is_none() { plan.entry / 4 } else { 0 } > effort {
            return Ok(Outcome::Undecided);
        }
        let before = lane.as_ref().map_or(0, Lane::effort);
        let slice = (*conflicts / 4).clamp(250, 20_000);
        *conflicts += slice;
        let outcome = match lane {
            Some(lane) => lane.advance(slice),
            None => {
                Lane::new(run, task, bounds, plan).and_then(|new| lane.insert(new).advance(slice))
            }
        };
        spent += lane.as_ref().map_or(0, Lane::effort) - before;
        run.progress(|| {
            format!(
                "searching, {} encodings open, {:.1}M steps",
                turns.len(),
                spent as f64 / 1e6
            )
        });
        let plan = &turns[next].plan;
        match outcome {
            Ok(Outcome::Undecided) => {}
            Ok(Outcome::Exhausted) if !plan.complete => {
                log::debug!("no model in {:?}", plan.scheme);
                let empty = plan.scheme.clone();
                turns.retain(|turn| !turn.plan.scheme.is_within(&empty));
            }
            Err(error) if error.kind() == ErrorKind::Limit => {
                refusal = Some(error);
                let too_large = plan.scheme.clone();
                turns.retain(|turn| turn.plan.scheme != too_large);
            }
            Err(error) => return Err(error),
            decided => {
                log::info!(
                    "decided by {} in {:?}, after {spent} steps in all",
                    plan.solver.name(),
                    plan.scheme
                );
                return decided;
            }
        }
    }
    Err(refusal.unwrap_or_else(|| Error::internal("the complete search ended without an answer")))
}
