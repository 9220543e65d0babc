//! Which searches to run for a task, and when.
//!
//! Only a complete one can show that there is no model. The others are smaller or restricted, and find most
//! models sooner.

use super::Task;
use super::estimates::{entry_cost, global_states, has_local_invariant, may_take_many_clauses};
use super::plan::{Method, Plan, Queue};
use crate::run::Run;
use crate::{Solver, Technique};
use monatl_encoder::{Scheme, actions_are_private};
use monatl_models::class::TableId;
use monatl_theory::counting::Bounds;
use std::sync::Arc;

/// The effort after which CaDiCaL joins BatSat on the complete encoding.
const CADICAL_DELAY: u64 = 600_000;
/// The usual [`Plan::weight`] and [`Plan::patience`].
const WEIGHT: u64 = 4;
const PATIENCE: u64 = 2_000_000;
/// The most clauses for one operator in the queue of the theory.
const FEW_CLAUSES: usize = 5000;
/// The usual [`Plan::delay`], where there is one.
const DELAY: u64 = 60_000;
/// Up to this many global states, annealing judges a candidate quickly.
const FEW_STATES: u64 = 1000;
/// Up to this many, clauses for every step are cheap.
const COMPACT_STATES: usize = 100;
/// Tables that cost less than this to open are searched for a while before they are narrowed.
const SMALL_TABLES: u64 = 200_000;

/// A conflict takes about twice the effort with this many global states, and no more beyond the last figure.
const STATES_PER_PATIENCE: u64 = 1024;
const MOST_WEIGHED_STATES: usize = 1 << 20;
/// With this many modal operators, annealing starts twice as early. Each few of them add to its weight.
const MANY_OPERATORS: u64 = 100;
const OPERATORS_PER_WEIGHT: u64 = 8;
/// Annealing's delay with few operators. The solver decides most such tasks sooner.
const ANNEALING_DELAY: u64 = 6 * DELAY;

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

/// `narrowed` are the task's narrower forms, the narrowest first.
pub fn plans(run: &Run, narrowed: &[Arc<Task>], task: &Arc<Task>, bounds: &Bounds) -> Vec<Plan> {
    let mut queued = Vec::new();
    let cost = |task: &Task| entry_cost(task, &Scheme::complete(&task.class));
    let whole_cost = cost(task);
    for (width, task) in narrowed.iter().chain([task]).enumerate() {
        // The more a narrowing saves, the more it is worth.
        let weight = if width < narrowed.len() {
            u64::from((whole_cost / cost(task)).max(2).ilog2())
        } else {
            WEIGHT
        };
        let delay = if width < narrowed.len() && whole_cost < SMALL_TABLES {
            DELAY
        } else {
            0
        };
        let small_first = task.most_enabled.is_none() && run.uses(Technique::SmallFirst);
        for (rung, sizes) in ladder(task, bounds, small_first).into_iter().enumerate() {
            let plans = at_sizes(run, task, bounds, sizes).into_iter();
            queued.extend(plans.map(|plan| {
                (
                    width + rung,
                    Plan {
                        weight: (weight * plan.weight).div_ceil(WEIGHT),
                        delay,
                        ..plan
                    },
                )
            }));
        }
    }
    queued.sort_by_key(|&(order, _)| order);
    let mut plans: Vec<Plan> = queued.into_iter().map(|(_, plan)| plan).collect();
    plans.extend(annealing(run, task));
    plans.extend(complete_plans(run, task, bounds));
    if !run.uses(Technique::Delays) {
        plans.iter_mut().for_each(|plan| plan.delay = 0);
    }
    plans
}

impl Plan {
    fn encoding(run: &Run, task: &Arc<Task>, scheme: Scheme, queue: Option<Queue>) -> Self {
        let states = global_states(task, &scheme).min(MOST_WEIGHED_STATES) as u64;
        Self {
            task: task.clone(),
            solver: run.options.solver,
            seed: run.options.seed,
            complete: task.assumption.is_none() && complete_scheme(run, task).is_within(&scheme),
            queue,
            patience: PATIENCE * (1 + states / STATES_PER_PATIENCE),
            weight: WEIGHT,
            entry: entry_cost(task, &scheme),
            delay: 0,
            method: Method::Encoding(scheme),
        }
    }
}

/// Padding and full protocols both enable actions, so no restriction suits a bound on those.
fn may_restrict(run: &Run, task: &Task) -> bool {
    run.uses(Technique::Restrictions) && task.most_enabled.is_none()
}

fn with_one_strategy(run: &Run, task: &Task) -> Scheme {
    let needs_refining = task
        .goal
        .modals()
        .any(|modal| modal.uniform || modal.helped)
        || task.goal.games().any(|game| !game.is_plain());
    Scheme {
        one_strategy: needs_refining && run.uses(Technique::Restrictions),
        ..complete_scheme(run, task)
    }
}

/// Each combination of restrictions, the strictest first, with many clauses and with few.
fn at_sizes(run: &Run, task: &Arc<Task>, bounds: &Bounds, sizes: Vec<usize>) -> Vec<Plan> {
    let (whole, mut plans) = (complete_scheme(run, task), Vec::new());
    let plain = Scheme {
        sizes,
        ..with_one_strategy(run, task)
    };
    let has_open_protocol = task.class.table_ids().any(|id| {
        let table = &task.class.tables[id];
        table.actions > 1
            && table.enabled.contains(&None)
            && !actions_are_private(task.problem(bounds), &plain, id)
    });
    let has_invariants = has_local_invariant(&task.goal);
    for (full_protocols, everywhere) in [(true, true), (true, false), (false, true), (false, false)]
    {
        let is_pointless =
            (full_protocols && !has_open_protocol) || (everywhere && !has_invariants);
        if is_pointless || ((full_protocols || everywhere) && !may_restrict(run, task)) {
            continue;
        }
        let scheme = Scheme {
            full_protocols,
            everywhere,
            ..plain.clone()
        };
        if whole.unroll > 0 && may_take_many_clauses(task, &scheme) {
            let light = Scheme {
                unroll: FEW_CLAUSES,
                ..scheme.clone()
            };
            let weight = if everywhere && !full_protocols {
                WEIGHT / 2
            } else {
                WEIGHT
            };
            plans.push(Plan {
                weight,
                ..Plan::encoding(run, task, light, Some(Queue::Theory))
            });
        }
        // With clauses for reachability, invariants everywhere pay only beside full protocols.
        let is_worthwhile =
            full_protocols || !everywhere || !has_open_protocol || whole.unroll == 0;
        if is_worthwhile && (scheme != whole || task.assumption.is_some()) {
            let unroll = if everywhere {
                scheme.unroll / 4
            } else {
                scheme.unroll
            };
            plans.push(Plan::encoding(
                run,
                task,
                Scheme { unroll, ..scheme },
                Some(Queue::Clauses),
            ));
        }
    }
    plans
}

/// Annealing is at its best where many requirements bear on few states.
fn annealing(run: &Run, task: &Arc<Task>) -> Option<Plan> {
    let scheme = with_one_strategy(run, task);
    let (modals, states) = (
        (task.goal.modals().count() + task.goal.games().count()) as u64,
        global_states(task, &scheme) as u64,
    );
    let plan = Plan::encoding(run, task, scheme.clone(), None);
    let weight = if states <= FEW_STATES {
        3 * WEIGHT + modals / OPERATORS_PER_WEIGHT
    } else {
        WEIGHT
    };
    let is_possible = !task.class.tables.iter().any(|table| table.contradictory);
    (may_restrict(run, task) && run.uses(Technique::Annealing) && is_possible).then_some(Plan {
        method: Method::Annealing(scheme),
        complete: false,
        weight,
        patience: PATIENCE + FEW_STATES * PATIENCE / states,
        delay: ANNEALING_DELAY * MANY_OPERATORS.pow(2) / (MANY_OPERATORS.pow(2) + modals.pow(2)),
        ..plan
    })
}

/// The longer a search runs, the likelier it is that there is no model, so the last of these never tires.
fn complete_plans(run: &Run, task: &Arc<Task>, bounds: &Bounds) -> Vec<Plan> {
    let whole = Plan::encoding(run, task, complete_scheme(run, task), None);
    let mut plans = Vec::new();
    if task.consults_tableau && run.uses(Technique::Tableau) {
        plans.push(Plan {
            method: Method::Tableau,
            entry: 0,
            delay: DELAY,
            patience: PATIENCE / 10,
            ..whole.clone()
        });
    }
    if task.consults_tableau
        && task.most_enabled.is_none()
        && run.uses(Technique::Game)
        && super::reactive::path(task).is_some()
    {
        plans.push(Plan {
            method: Method::Reactive,
            entry: 0,
            delay: DELAY / 16,
            weight: 4 * WEIGHT,
            patience: u64::MAX,
            ..whole.clone()
        });
    }
    if run.options.solver == Solver::Auto && cfg!(feature = "cadical") {
        // With few states, no smaller sizes and no strategies to refine, BatSat most often finds the model.
        let scheme = with_one_strategy(run, task);
        let is_likely = !scheme.one_strategy
            && ladder(task, bounds, true).len() == 1
            && global_states(task, &scheme) <= COMPACT_STATES;
        plans.push(Plan {
            weight: if is_likely { 3 * WEIGHT } else { WEIGHT / 2 },
            ..whole.clone()
        });
        plans.push(Plan {
            solver: Solver::Cadical,
            entry: 2 * whole.entry + CADICAL_DELAY,
            patience: u64::MAX,
            ..whole
        });
    } else {
        plans.push(Plan {
            patience: u64::MAX,
            ..whole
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
