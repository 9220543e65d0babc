//! The methods that apply to a task, each with its plans in the order in which they are to be tried.
//!
//! | method | learns or guesses | is for |
//! |---|---|---|
//! | Clauses | Every step is written in advance where that is cheap, and the theory refutes partial models | Plain ATL on small tables |
//! | Guesses | The same among fewer models: see `guesses` | Specifications that leave much to spare |
//! | Lemmas | A step is written when a counterexample takes it | Knowledge, uniform strategies, fairness and path formulas |
//! | Replays | Every model must survive the inputs of each counterexample | Requirements on all paths |
//! | Annealing | Changes whole models, by how many requirements they fail | Many requirements on few states |
//! | Smaller parameter | Tries the models of a smaller instance | Very many states |
//! | Game | Lets the open agents see and remember all, and fits a controller | Controllers for LTL |
//! | Tableau | Refutes at any size | Contradictory requirements |

use super::plan::{Method, Plan, complete_scheme};
use super::shares::Shape;
use super::{Task, guesses, reactive};
use crate::Technique;
use crate::run::Run;
use crate::solver::for_hard_work;
use monatl_encoder::Scheme;
use monatl_theory::counting::Bounds;
use std::sync::Arc;

/// `narrowed` are the task's narrower forms, the narrowest first.
pub fn plans(run: &Run, narrowed: &[Arc<Task>], task: &Arc<Task>, bounds: &Bounds) -> Vec<Plan> {
    let mut plans = guesses::plans(run, narrowed, task, bounds);
    plans.extend(clauses(run, task));
    plans.extend(lemmas(run, task));
    plans.extend(replays(run, task));
    plans.extend(annealing(run, task));
    plans.extend(for_the_verdict(run, task));
    plans.retain(|plan| {
        run.tuning()
            .only
            .is_none_or(|only| plan.method.name() == only)
    });
    let shape = Shape::of(run, task, bounds, !narrowed.is_empty());
    plans.iter_mut().for_each(|plan| shape.allot(run, plan));
    plans
}

/// Where there is a choice of solvers, the one for hard work joins later, and then has the first place.
fn clauses(run: &Run, task: &Arc<Task>) -> Vec<Plan> {
    let first = Plan::new(run, Method::Clauses, task, complete_scheme(run, task));
    if for_hard_work(run.options.solver) == first.solver {
        return vec![first];
    }
    let hard = Plan {
        solver: for_hard_work(run.options.solver),
        entry: 2 * first.entry + run.tuning().delay,
        ..first.clone()
    };
    vec![hard, first]
}

/// For the methods that learn from whole models, which are the smaller for having few actions enabled.
fn lazy(run: &Run, method: Method, task: &Arc<Task>, scheme: Scheme) -> Plan {
    let scheme = Scheme {
        unroll: 0,
        one_action: run.uses(Technique::Symmetry),
        ..scheme
    };
    Plan {
        solver: for_hard_work(run.options.solver),
        ..Plan::new(run, method, task, scheme)
    }
}

/// How the specification is searched at a smaller value of a parameter. These find models that are unlike each other.
pub fn for_a_trial(run: &Run, task: &Arc<Task>) -> Vec<Plan> {
    let scheme = guesses::with_one_strategy(run, task);
    let light = Scheme {
        unroll: scheme.unroll.min(run.tuning().few_clauses),
        ..scheme
    };
    std::iter::once(Plan::new(run, Method::Light, task, light))
        .chain(lemmas(run, task).pop())
        .chain(annealing(run, task))
        .collect()
}

/// The second starts from the other end, with every action enabled, and with the other solver.
fn lemmas(run: &Run, task: &Arc<Task>) -> Vec<Plan> {
    if !run.uses(Technique::Lemmas) {
        return Vec::new();
    }
    let scheme = Scheme {
        unroll: 0,
        ..complete_scheme(run, task)
    };
    let generous = Plan {
        is_generous: true,
        ..Plan::new(run, Method::Lemmas, task, scheme.clone())
    };
    vec![lazy(run, Method::Lemmas, task, scheme), generous]
}

/// A lasso is easy to dodge by a longer one, and a missed deadline is not.
fn replays(run: &Run, task: &Arc<Task>) -> Vec<Plan> {
    if !run.uses(Technique::Replays) {
        return Vec::new();
    }
    let whole = complete_scheme(run, task);

    let hurried = guesses::with_deadline(run, task);
    let schemes = [Some(whole), hurried].into_iter().flatten();
    schemes
        .map(|scheme| lazy(run, Method::Replays, task, scheme))
        .collect()
}

fn annealing(run: &Run, task: &Arc<Task>) -> Option<Plan> {
    let scheme = guesses::with_one_strategy(run, task);

    let is_possible = !task.class.tables.iter().any(|table| table.contradictory);
    let plan = Plan {
        complete: false,
        ..Plan::new(run, Method::Annealing, task, scheme)
    };
    (guesses::may_restrict(run, task) && run.uses(Technique::Annealing) && is_possible)
        .then_some(plan)
}

/// The methods that work on the specification as it was written, and not on its tables.
fn for_the_verdict(run: &Run, task: &Arc<Task>) -> Vec<Plan> {
    if !task.consults_tableau {
        return Vec::new();
    }
    let plan = |method| Plan {
        entry: 0,
        ..Plan::new(run, method, task, complete_scheme(run, task))
    };
    let mut plans = Vec::from_iter(run.uses(Technique::Tableau).then(|| plan(Method::Tableau)));
    if task.most_enabled.is_none() && run.uses(Technique::Game) && reactive::path(task).is_some() {
        plans.push(plan(Method::Game));
    }
    if task.most_enabled.is_none()
        && run.uses(Technique::SmallFirst)
        && !guesses::smaller_settings(task).is_empty()
    {
        plans.push(Plan {
            complete: false,
            ..plan(Method::SmallerParameter)
        });
    }
    plans
}
