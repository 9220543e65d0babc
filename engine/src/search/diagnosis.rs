//! What a search that ended early can tell: how far it came, what made it hard, and what to try.

use super::Task;
use super::board::Board;

use crate::Diagnosis;
use monatl_models::class::TableId;
use monatl_models::index::product;
use monatl_models::system::{Agent, Distinctions};
use monatl_theory::counting::Bounds;

/// From this many steps on, the global system is worth a mention.
const MANY_STEPS: f64 = 1000.0;
/// From this many states on, listed moods are worth turning into a product.
const MANY_MOODS: usize = 9;
/// From this many inputs for each own action on, it is worth saying what an agent hears.
const MUCH_HEARD: usize = 8;

impl Diagnosis {
    pub(super) fn of(task: &Task, bounds: &Bounds, board: &Board) -> Self {
        let progress = format!(
            "After {:.1} million steps, {} of {} smaller or restricted classes are known to have no model.",
            board.spent as f64 / 1e6,
            board.empty_plans().len(),
            board.plans.iter().filter(|plan| !plan.complete).count()
        );
        Self {
            progress,
            ruled_out: ruled_out(task, bounds, board),
            causes: causes(task),
            advice: advice(task),
        }
    }
}

fn name(task: &Task, table: TableId) -> &str {
    task.system
        .declared_name(task.class.tables[table].members[0])
}

fn ruled_out(task: &Task, bounds: &Bounds, board: &Board) -> Vec<String> {
    let tables = task.class.table_ids();
    let needy = tables
        .clone()
        .filter(|&table| task.least_states(bounds, table) > 1);
    let mut sentences: Vec<String> = needy
        .map(|table| {
            format!(
                "{} needs at least {} states.",
                name(task, table),
                task.least_states(bounds, table)
            )
        })
        .collect();
    let unrestricted = board
        .empty_plans()
        .into_iter()
        .filter(|plan| {
            plan.method.is_encoded()
                && plan.task.assumption.is_none()
                && !plan.scheme.is_restricted()
        })
        .map(|plan| &plan.scheme.sizes);
    if let Some(sizes) = unrestricted.max() {
        let parts: Vec<String> = tables
            .map(|table| format!("{}: {}", name(task, table), sizes[table]))
            .collect();
        sentences.push(format!(
            "There is no model with at most these states: {}.",
            parts.join(", ")
        ));
    }
    sentences
}

fn open_rows(task: &Task, table: TableId) -> usize {
    task.class.tables[table].open_rows()
}

/// The table with the most ways to fill it in, if any has a transition to choose.
fn largest(task: &Task) -> Option<TableId> {
    let choices =
        |&table: &TableId| open_rows(task, table) * (task.class.tables[table].locals.len() - 1);
    task.class
        .table_ids()
        .filter(|table| choices(table) > 0)
        .max_by_key(choices)
}

fn causes(task: &Task) -> Vec<String> {
    let mut causes = Vec::new();
    if let Some(id) = largest(task) {
        let table = &task.class.tables[id];
        causes.push(format!(
            "{} has {} open transitions, each to one of {} states, as it tells {} joint actions apart.",
            name(task, id),
            open_rows(task, id),
            table.locals.len(),
            table.inputs()
        ));
    }
    let locals = |agent: &Agent| {
        agent.states.len() as f64
            * product(agent.variables.iter().map(|variable| variable.size())) as f64
    };
    let states: f64 = task.system.agents.iter().map(locals).product();
    let joints = Distinctions::all(&task.system).count();
    if states * joints as f64 >= MANY_STEPS {
        causes.push(format!(
            "The agents make up to {states:.0} global states, with {joints} joint actions in each."
        ));
    }
    causes.push(format!(
        "The requirements have {} distinct subformulas.",
        task.goal.used().len()
    ));
    let games = task
        .goal
        .games()
        .filter(|game| !game.forgetful.is_empty())
        .count();
    match games + task.goal.modals().filter(|modal| modal.uniform).count() {
        0 => {}
        count => causes.push(format!(
            "Imperfect information makes {count} of the operators need a search for strategies too."
        )),
    }
    causes
}

fn advice(task: &Task) -> Vec<String> {
    let (class, mut advice) = (&task.class, Vec::new());
    if let Some(id) = largest(task) {
        let (agent, table, name) = (class.leader(id), &class.tables[id], name(task, id));
        if agent.hears.is_none() && table.inputs() >= MUCH_HEARD * table.actions {
            advice.push(format!("Say whom {name} `hears`."));
        }
        if agent.listed_effects().next().is_some() && agent.states.len() >= MANY_MOODS {
            advice.push(format!("If effects alone move the emotions of {name}, give it moods = \"product\" and fewer states."));
        } else {
            advice.push(format!(
                "Pin the labels, protocol or transitions of {name} where you know them."
            ));
        }
    }
    let shape = |id: TableId| {
        (
            class.tables[id].locals.len(),
            class.tables[id].actions,
            open_rows(task, id),
        )
    };
    let mut neighbours = class.table_ids().zip(class.table_ids().skip(1));
    if let Some((one, other)) = neighbours
        .find(|&(one, other)| shape(one) == shape(other) && shape(one).0 > 1 && shape(one).2 > 0)
    {
        advice.push(format!(
            "If {} and {} should behave the same, make them an `alike` family.",
            name(task, one),
            name(task, other)
        ));
    }
    if task
        .system
        .template
        .as_ref()
        .is_some_and(|template| !template.parameters().is_empty())
    {
        advice.push("Solve it for smaller parameters first; `check --set` tries that model at other values.".into());
    }
    advice.push(
        "Add the requirements a few at a time to find the hard ones, or allow more time.".into(),
    );
    advice
}
