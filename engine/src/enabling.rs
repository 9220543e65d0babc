//! Whether there is no model only because a row enables the action that it names.
//!
//! `on = { C = "ask" }` says where `ask` leads and also that it is enabled; `on = "C.ask"` says only the first.

use crate::Warning;
use crate::run::Run;
use crate::search::{Outcome, Task};
use monatl_models::formula::Formula;
use monatl_models::system::{Boolean, Guard, On, Placed, Row, System};
use monatl_models::{ActionId, AgentId, ErrorKind, LocalState, Result};
use std::sync::Arc;

/// The effort for the search with conditions, beside half of what the refutation took: some tens of milliseconds.
const LEAST_EFFORT: u64 = 300_000;

/// An action that a row enables in a state whose protocol is otherwise open.
fn enabled_by(system: &System, id: AgentId, row: &Row) -> Option<ActionId> {
    let agent = &system.agents[id];
    let is_open = |&state: &LocalState| {
        let mut protocol = agent.protocol_rows.iter().map(|row| &row.premise);
        agent.locals[state].protocol.is_none()
            && !protocol.any(|premise| premise.covers(state) && premise.when.is_none())
    };
    let action = *row.on.actions_of(id)?.first()?;
    (agent.actions.len() > 1 && agent.states_of(&row.premise).iter().any(is_open)).then_some(action)
}

/// For a system with no model: a warning, if it has one once such rows are conditions.
pub(crate) fn to_blame(run: &Run, system: &System) -> Result<Option<Warning>> {
    let mut relaxed = system.clone();
    let mut first: Option<(AgentId, &Placed<Row>, ActionId)> = None;
    for (id, agent) in system.agent_ids().zip(&system.agents) {
        for (row, copy) in agent.rows.iter().zip(&mut relaxed.agents[id].rows) {
            let Some(action) = enabled_by(system, id, row) else {
                continue;
            };
            first.get_or_insert((id, row, action));
            let parts = row.on.parts().into_iter().cloned();
            copy.value.on = On::Condition(Guard {
                // No model of this system is written.
                formula: Formula::constant(true),
                test: Boolean::All(parts.map(Boolean::Atom).collect()),
            });
        }
    }
    let Some((id, row, action)) = first else {
        return Ok(None);
    };
    let effort = LEAST_EFFORT + run.effort() / 2;
    match Task::asked(run, Arc::new(relaxed)).and_then(|task| task.solve_within(run, effort)) {
        Ok(Outcome::Found(_)) => {}
        Err(error) if error.kind() == ErrorKind::Internal => return Err(error),
        _ => return Ok(None),
    }
    let (condition, table) = system.both_forms(id, action);
    Ok(Some(Warning {
        kind: "row-enables",
        name: Some(system.declared_name(id).to_owned()),
        message: format!(
            "a row such as {table} also enables its action, and there would be a model if none did; to say only where an action leads, write {condition}"
        ),
        place: Some(system.source.place(row.span)),
    }))
}
