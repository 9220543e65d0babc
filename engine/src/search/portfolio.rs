//! Several encodings of one task, taking turns and spread over threads until the first answer.
//!
//! Only the complete encoding can show that there is no model. The others are smaller or restricted, and
//! find most models sooner.

use super::lane::Lane;
use super::{Outcome, Task};
use crate::Technique;
use crate::run::Run;
use monatl_encoder::Scheme;
use monatl_models::index::product;
use monatl_models::{AgentId, Error, ErrorKind, Result};
use monatl_theory::bound::Bounds;
use monatl_theory::partial::tune;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

#[derive(Clone)]
struct Plan {
    scheme: Scheme,
    complete: bool,
    /// Its share of the time.
    weight: u64,
    seed: u64,
}

pub fn complete_scheme(run: &Run, task: &Task) -> Scheme {
    let scheme = Scheme::complete(&task.system);
    let unroll = if run.uses(Technique::Clauses) { scheme.unroll } else { 0 };
    Scheme { symmetry: run.uses(Technique::Symmetry), unroll, most_enabled: task.most_enabled, ..scheme }
}

/// The complete plan comes last.
fn plans(run: &Run, task: &Task, bounds: &Bounds) -> Vec<Plan> {
    let whole = complete_scheme(run, task);
    let least = |id: AgentId| {
        let named = task.distinguished[id].iter().rposition(|&named| named).map_or(1, |last| last + 1);
        named.max(bounds.least_states(id))
    };
    let mut ladder: Vec<Vec<usize>> = Vec::new();
    let mut extra = 0;
    while run.uses(Technique::SmallFirst) && task.most_enabled.is_none() && ladder.last() != Some(&whole.sizes) {
        ladder.push(task.system.agent_ids().map(|id| whole.sizes[id].min(least(id) + extra)).collect());
        extra = (2 * extra).max(1);
    }
    ladder.pop();
    ladder.push(whole.sizes.clone());
    let uniform = task.goal.modals().any(|modal| modal.uniform);
    let restricted = run.uses(Technique::Restrictions);
    let mut plans = Vec::new();
    let mut add = |scheme: Scheme, weight| {
        if weight > 0 {
            plans.push(Plan { complete: scheme == whole, scheme, weight, seed: run.options.seed });
        }
    };
    for sizes in ladder {
        let full = sizes == whole.sizes;
        let plain = Scheme { sizes, one_strategy: uniform && restricted, ..whole.clone() };
        if restricted && task.most_enabled.is_none() {
            let unroll = plain.unroll / 4;
            add(
                Scheme { full_protocols: true, everywhere: true, unroll, ..plain.clone() },
                if full { tune("W0", 2) } else { tune("W1", 1) },
            );
            add(Scheme { full_protocols: true, ..plain.clone() }, if full { tune("W2", 0) } else { tune("W3", 0) });
        }
        if plain != whole {
            add(plain, if full { tune("W4", 4) } else { tune("W5", 2) });
        }
    }
    add(whole.clone(), tune("W6", 4));
    plans
}

pub fn solve(run: &Run, task: &Task, bounds: &Bounds, effort: u64) -> Result<Outcome> {
    /// What one thread does alone, as most tasks are over before threads would pay.
    const HEAD_START: u64 = 50_000;
    let plans = plans(run, task, bounds);
    let threads = run.threads();
    if threads == 1 || effort <= HEAD_START {
        return take_turns(run, task, bounds, plans, effort);
    }
    if let decided @ (Outcome::Found(_) | Outcome::Exhausted) =
        take_turns(run, task, bounds, plans.clone(), HEAD_START)?
    {
        return Ok(decided);
    }
    let done = Arc::new(AtomicBool::new(false));
    let mut rival = run.clone();
    rival.stop = run.stop.or(done.clone());
    let work = |thread: usize| {
        let (whole, others) = plans.split_last().expect("there is always the complete plan");
        let mut own: Vec<Plan> =
            others.iter().skip(thread.max(1) - 1).step_by(threads - 1).filter(|_| thread > 0).cloned().collect();
        // Each thread ends up on the complete encoding, with a seed of its own.
        let weight = if own.is_empty() { whole.weight } else { 0 };
        own.push(Plan { seed: whole.seed.wrapping_add(thread as u64), weight, ..whole.clone() });
        let outcome = take_turns(&rival, task, bounds, own, effort);
        done.fetch_or(matches!(outcome, Ok(Outcome::Found(_) | Outcome::Exhausted)), Ordering::Relaxed);
        outcome
    };
    let outcomes = std::thread::scope(|scope| {
        let spawn = |thread| std::thread::Builder::new().spawn_scoped(scope, move || work(thread)).ok();
        let helpers: Vec<_> = (1..threads).map_while(spawn).collect();
        let mut outcomes = vec![work(0)];
        outcomes.extend(
            helpers
                .into_iter()
                .map(|helper| helper.join().unwrap_or_else(|_| Err(Error::internal("a thread crashed")))),
        );
        outcomes
    });
    let rank = |outcome: &Result<Outcome>| match outcome {
        Ok(Outcome::Found(_) | Outcome::Exhausted) => 0,
        Ok(Outcome::Undecided) => 1,
        Err(_) => 2,
    };
    outcomes.into_iter().min_by_key(rank).expect("this thread has an outcome")
}

struct Turn<'a> {
    plan: Plan,
    lane: Option<Lane<'a>>,
    /// Before the lane is built, what building it is likely to cost.
    effort: u64,
    conflicts: u64,
}

/// Always advances the lane that is furthest behind its share. No clock is read, so runs repeat exactly.
fn take_turns(run: &Run, task: &Task, bounds: &Bounds, plans: Vec<Plan>, effort: u64) -> Result<Outcome> {
    let operators = task.goal.modals().count() + 1;
    let start = |plan: Plan| {
        let Scheme { sizes, everywhere, unroll, .. } = &plan.scheme;
        let per_state = sizes.iter().sum::<usize>() * task.joints.count();
        let unrolled = product(sizes.iter().copied()).saturating_mul(per_state).min(unroll + 1000) * operators;
        let effort = (per_state * sizes.iter().max().unwrap_or(&1) + unrolled / if *everywhere { 4 } else { 1 }) as u64;
        Turn { plan, lane: None, effort, conflicts: 0 }
    };
    let mut turns: Vec<Turn> = plans.into_iter().map(start).collect();
    let (mut spent, mut refusal) = (0, None);
    let behind = |turn: &Turn| turn.effort.checked_div(turn.plan.weight).unwrap_or(u64::MAX);
    while let Some(next) = (0..turns.len()).min_by_key(|&at| behind(&turns[at])) {
        let turn = &mut turns[next];
        if spent + if turn.lane.is_none() { turn.effort } else { 0 } > effort {
            return Ok(Outcome::Undecided);
        }
        let before = turn.lane.as_ref().map_or(0, Lane::effort);
        let slice = (turn.conflicts / 4).clamp(tune("SLICE", 100), 20_000);
        let outcome = match &mut turn.lane {
            Some(lane) => lane.advance(slice),
            lane => Lane::new(run, task, bounds, &turn.plan.scheme, turn.plan.seed)
                .and_then(|new| lane.insert(new).advance(slice)),
        };
        turn.conflicts += slice;
        turn.effort = turn.lane.as_ref().map_or(0, Lane::effort);
        spent += turn.effort - before;
        match outcome {
            Ok(Outcome::Undecided) => continue,
            Ok(Outcome::Exhausted) if !turn.plan.complete => {
                log::debug!("no model in {:?}, effort {}", turn.plan.scheme, turn.effort)
            }
            Err(error) if error.kind() == ErrorKind::Limit => refusal = Some(error),
            decided => {
                log::info!("decided in {:?}, with {} of {spent} units of effort", turn.plan.scheme, turn.effort);
                return decided;
            }
        }
        turns.remove(next);
    }
    Err(refusal.unwrap_or_else(|| Error::internal("the complete search ended without an answer")))
}
