//! Which encodings of a task to search.
//!
//! Only a complete encoding can show that there is no model. The others are smaller or restricted, and find
//! most models sooner.

use super::Task;
use crate::run::Run;
use crate::{Solver, Technique};
use monatl_encoder::Scheme;
use monatl_models::AgentId;
use monatl_models::index::product;
use monatl_models::normal::Path;
use monatl_theory::counting::Bounds;

/// The effort after which CaDiCaL joins BatSat on the complete encoding.
const CADICAL_DELAY: u64 = 600_000;

#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    pub scheme: Scheme,
    pub solver: Solver,
    pub seed: u64,
    pub complete: bool,
    /// Its share of the time.
    pub weight: u64,
    /// The effort that it counts as having had before it starts.
    pub entry: u64,
}

pub fn complete_scheme(run: &Run, task: &Task) -> Scheme {
    let scheme = Scheme::complete(&task.system);
    let unroll = if run.uses(Technique::Clauses) {
        scheme.unroll
    } else {
        0
    };
    Scheme {
        symmetry: run.uses(Technique::Symmetry),
        unroll,
        most_enabled: task.most_enabled,
        ..scheme
    }
}

/// The last plan is complete, and is the one to rely on in a long search.
pub fn plans(run: &Run, task: &Task, bounds: &Bounds) -> Vec<Plan> {
    let whole = complete_scheme(run, task);
    // Padding and full protocols both enable actions, so neither suits a bound on those.
    let unbounded = task.most_enabled.is_none();
    let restricted = run.uses(Technique::Restrictions);
    let one_strategy = restricted
        && task
            .goal
            .modals()
            .any(|modal| modal.uniform || modal.helped);
    let operators = 1 + task
        .goal
        .modals()
        .filter(|modal| modal.path != Path::Until)
        .count();
    let mut plans = Vec::new();
    let mut add = |scheme: Scheme, weight| {
        let (entry, complete) = (entry_cost(task, &scheme, operators), scheme == whole);
        plans.push(Plan {
            scheme,
            solver: run.options.solver,
            seed: run.options.seed,
            complete,
            weight,
            entry,
        });
    };
    for sizes in ladder(task, bounds, unbounded && run.uses(Technique::SmallFirst)) {
        let plain = Scheme {
            sizes,
            one_strategy,
            ..whole.clone()
        };
        if restricted && unbounded {
            add(
                Scheme {
                    full_protocols: true,
                    everywhere: true,
                    unroll: plain.unroll / 4,
                    ..plain.clone()
                },
                1,
            );
            add(
                Scheme {
                    full_protocols: true,
                    ..plain.clone()
                },
                2,
            );
        }
        if plain != whole {
            let weight = if plain.sizes == whole.sizes { 4 } else { 2 };
            add(plain, weight);
        }
    }
    add(whole.clone(), 4);
    if run.options.solver == Solver::Auto && cfg!(feature = "cadical") {
        let last = plans[plans.len() - 1].clone();
        plans.push(Plan {
            solver: Solver::Cadical,
            entry: 2 * last.entry + CADICAL_DELAY,
            ..last
        });
    }
    plans
}

/// Sizes from the least that may do, with 1, 2, 4, ... more states, up to the full ones.
fn ladder(task: &Task, bounds: &Bounds, small_first: bool) -> Vec<Vec<usize>> {
    let full = task.system.sizes();
    let rung = |extra: usize| -> Vec<usize> {
        let size =
            |id: AgentId| full[id].min(task.named_states(id).max(bounds.least_states(id)) + extra);
        task.system.agent_ids().map(size).collect()
    };
    let extras = std::iter::successors(Some(0), |&extra| Some(1.max(2 * extra)));
    extras
        .map(rung)
        .take_while(|sizes| small_first && *sizes != full)
        .chain([full.clone()])
        .collect()
}

/// Roughly what it costs to build an encoding and take a first turn on it.
fn entry_cost(task: &Task, scheme: &Scheme, operators: usize) -> u64 {
    let edges = product(scheme.sizes.iter().copied()).saturating_mul(task.joints.count());
    let transitions = scheme
        .sizes
        .iter()
        .map(|size| size * size)
        .sum::<usize>()
        .saturating_mul(task.joints.count());
    let unrolled = edges
        .saturating_mul(scheme.sizes.iter().sum())
        .saturating_mul(operators);
    // With invariants everywhere, most operators depend on an agent or two.
    let clauses = if scheme.everywhere {
        (unrolled / 4).min(transitions.saturating_mul(operators))
    } else {
        unrolled
    };
    (transitions as u64)
        .saturating_add(clauses as u64)
        .saturating_mul(8)
        .min(u64::MAX >> 24)
}
