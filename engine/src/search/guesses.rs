//! Smaller classes in which to look for a model. Most are refuted at once and make way for the next.
//!
//! | a guess | is that |
//! |---|---|
//! | Sizes | Few states will do |
//! | A narrowed specification | Agents need not hear all; see `narrow` |
//! | The restrictions of a [`Scheme`] | Every action is enabled, invariants hold in unreachable states too, and so on |

use super::Task;
use super::estimates::{has_local_invariant, may_take_many_clauses};
use super::plan::{Method, Plan, complete_scheme};
use crate::Technique;
use crate::run::Run;
use crate::solver::for_hard_work;
use monatl_encoder::{Scheme, actions_are_private};
use monatl_models::class::TableId;
use monatl_models::system::Parameter;
use monatl_theory::counting::Bounds;
use std::sync::Arc;

/// Each setting has the file read again.
const MOST_SETTINGS: usize = 8;

/// The narrowest and smallest come first.
pub fn plans(run: &Run, narrowed: &[Arc<Task>], whole: &Arc<Task>, bounds: &Bounds) -> Vec<Plan> {
    let mut plans = Vec::new();
    for (width, task) in narrowed.iter().chain([whole]).enumerate() {
        for (rung, sizes) in ladder(run, task, bounds).into_iter().enumerate() {
            plans.extend(
                at_sizes(run, task, bounds, sizes)
                    .into_iter()
                    .map(|plan| (width + rung, plan)),
            );
        }
    }
    plans.sort_by_key(|&(order, _)| order);
    let hurried =
        with_deadline(run, whole).filter(|scheme| scheme.deadline.is_some() && scheme.unroll > 0);
    let last = hurried.map(|scheme| Plan {
        solver: for_hard_work(run.options.solver),
        ..Plan::new(run, Method::Guesses, whole, scheme)
    });
    let last = last.map(|plan| Plan {
        entry: plan.entry + run.tuning().delay,
        ..plan
    });
    plans
        .into_iter()
        .map(|(_, plan)| plan)
        .chain(last)
        .collect()
}

/// Padding and full protocols both enable actions, so no restriction suits a bound on those.
pub fn may_restrict(run: &Run, task: &Task) -> bool {
    run.uses(Technique::Restrictions) && task.most_enabled.is_none()
}

/// Every guess makes do with one strategy, if an operator could need more.
pub fn with_one_strategy(run: &Run, task: &Task) -> Scheme {
    let is_typed = task
        .system
        .agents
        .iter()
        .any(|agent| agent.ability.is_some());
    let needs_refining = task
        .goal
        .modals()
        .any(|modal| modal.uniform || (modal.helped && is_typed))
        || task.goal.games().any(|game| !game.is_plain());
    Scheme {
        one_strategy: needs_refining && run.uses(Technique::Restrictions),
        ..complete_scheme(run, task)
    }
}

/// `None` if that restricts nothing.
pub fn with_deadline(run: &Run, task: &Task) -> Option<Scheme> {
    let has_eventuality = task.goal.modals().any(|modal| modal.can_have_a_deadline());
    let scheme = Scheme {
        deadline: has_eventuality.then_some(run.tuning().deadline),
        ..with_one_strategy(run, task)
    };
    (may_restrict(run, task) && scheme.is_restricted()).then_some(scheme)
}

/// The strictest first.
fn at_sizes(run: &Run, task: &Arc<Task>, bounds: &Bounds, sizes: Vec<usize>) -> Vec<Plan> {
    let plain = Scheme {
        sizes,
        ..with_one_strategy(run, task)
    };
    let is_open = |id: TableId| {
        let table = &task.class.tables[id];
        table.actions > 1
            && table.enabled.contains(&None)
            && !actions_are_private(task.problem(bounds), &plain, id)
    };
    let full_protocols = may_restrict(run, task) && task.class.table_ids().any(is_open);
    let everywhere = may_restrict(run, task) && has_local_invariant(&task.goal);
    let mut spelled_out = vec![
        Scheme {
            full_protocols,
            everywhere,
            unroll: plain.unroll / if everywhere { 4 } else { 1 },
            ..plain.clone()
        },
        Scheme {
            full_protocols,
            ..plain.clone()
        },
        plain.clone(),
    ];
    spelled_out.dedup();
    spelled_out.retain(|scheme| *scheme != complete_scheme(run, task) || task.assumption.is_some());
    let method = if task.assumption.is_some() {
        Method::Narrowing
    } else {
        Method::Guesses
    };
    let mut plans = Vec::from_iter(
        spelled_out
            .into_iter()
            .map(|scheme| Plan::new(run, method, task, scheme)),
    );
    if plain.unroll > 0 && may_take_many_clauses(run, task, &plain) {
        let light = Scheme {
            unroll: run.tuning().few_clauses,
            ..plain
        };
        let mut schemes = vec![
            Scheme {
                everywhere,
                ..light.clone()
            },
            light.clone(),
        ];
        schemes.dedup();
        if full_protocols {
            schemes.insert(
                0,
                Scheme {
                    full_protocols,
                    ..light
                },
            );
        }
        plans.extend(
            schemes
                .into_iter()
                .map(|scheme| Plan::new(run, Method::Light, task, scheme)),
        );
    }
    plans
}

/// Sizes from the least that may do, with 1, 2, 4, ... more states, up to the full ones.
fn ladder(run: &Run, task: &Task, bounds: &Bounds) -> Vec<Vec<usize>> {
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
    let has_contingent_pins = task
        .class
        .table_ids()
        .any(|id| task.class.has_contingent_pins(id));
    let small_first =
        run.uses(Technique::SmallFirst) && task.most_enabled.is_none() && !has_contingent_pins;
    let extras = std::iter::successors(Some(0), |&extra| Some(1.max(2 * extra)));
    extras
        .map(rung)
        .take_while(|sizes| small_first && *sizes != full)
        .chain([full.clone()])
        .collect()
}

/// Each parameter at 2, 3, 4, 8, 16, ..., below its own value. The smallest come first.
pub fn smaller_settings(task: &Task) -> Vec<(String, Parameter)> {
    let mut settings = Vec::new();
    for (name, value) in task.system.parameters() {
        let Parameter::Integer(value) = value else {
            continue;
        };
        let small = std::iter::successors(Some(2i64), |&small| {
            if small < 4 {
                Some(small + 1)
            } else {
                small.checked_mul(2)
            }
        });
        settings.extend(
            small
                .take_while(|&small| small < value)
                .map(|small| (small, name.clone())),
        );
    }
    settings.sort_by_key(|setting| setting.0);
    settings
        .into_iter()
        .take(MOST_SETTINGS)
        .map(|(small, name)| (name, small.into()))
        .collect()
}
