//! Which encodings of a task to search.
//!
//! Only a complete encoding can show that there is no model. The others are smaller or restricted, and find
//! most models sooner.

use super::Task;
use crate::run::Run;
use crate::{Solver, Technique};
use monatl_encoder::Scheme;
use monatl_models::class::{Table, TableId};
use monatl_models::index::product;
use monatl_models::normal::Path;
use monatl_models::system::Distinctions;
use monatl_theory::counting::Bounds;

/// The effort after which CaDiCaL joins BatSat on the complete encoding.
const CADICAL_DELAY: u64 = 600_000;

/// Where clauses cost more than this to build, the theory also tries alone.
const DEAR_CLAUSES: u64 = 2_000_000;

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
    let scheme = Scheme::complete(&task.class);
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
        let (entry, complete) = (
            entry_cost(task, &scheme, operators),
            whole.is_within(&scheme),
        );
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
    if entry_cost(task, &whole, operators) > DEAR_CLAUSES && whole.unroll > 0 {
        add(
            Scheme {
                unroll: 0,
                ..whole.clone()
            },
            8,
        );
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
    let full = task.sizes();
    let least = |id: TableId| {
        let named = task
            .distinguished(id)
            .iter()
            .rposition(|&named| named)
            .map_or(1, |last| last + 1);
        named.max(task.least_states(bounds, id))
    };
    let rung = |extra: usize| -> Vec<usize> {
        task.class
            .table_ids()
            .map(|id| full[id].min(least(id) + extra))
            .collect()
    };
    // Unreachable states could give a contingent pin a situation in which to apply.
    let small_first = small_first
        && !task
            .class
            .table_ids()
            .any(|id| task.class.has_contingent_pins(id));
    let extras = std::iter::successors(Some(0), |&extra| Some(1.max(2 * extra)));
    extras
        .map(rung)
        .take_while(|sizes| small_first && *sizes != full)
        .chain([full.clone()])
        .collect()
}

/// Roughly what it costs to build an encoding and take a first turn on it.
fn entry_cost(task: &Task, scheme: &Scheme, operators: usize) -> u64 {
    let class = &task.class;
    let variables = task.system.agents.iter().flat_map(|agent| &agent.variables);
    let states = product(
        class
            .table_of
            .iter()
            .map(|&id| scheme.sizes[id])
            .chain(variables.map(|variable| variable.size())),
    );
    let joints = Distinctions::all(&task.system).count();
    let edges = states.saturating_mul(joints);
    let cells =
        |(table, size): (&Table, &usize)| size * size * table.valuations.len() * table.inputs();
    let transitions: usize = class.tables.iter().zip(&scheme.sizes).map(cells).sum();
    // An operator that is dearer than this is left to the theory.
    let unrolled = edges
        .saturating_mul(scheme.sizes.iter().sum())
        .min(scheme.unroll)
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
