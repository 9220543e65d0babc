//! Whether there is no model only because a row enables the action that it names.
//!
//! `on = { C = "ask" }` says where `ask` leads and also that it is enabled; `on = "C.ask"` says only the first.

use crate::Warning;
use crate::run::Run;
use crate::search::Task;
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

fn has_model(run: &Run, system: System, effort: u64) -> Result<Option<bool>> {
    match Task::asked(run, Arc::new(system)).and_then(|task| task.solve_within(run, effort)) {
        Err(error) if error.kind() == ErrorKind::Internal => Err(error),
        outcome => Ok(outcome.ok().and_then(|outcome| outcome.has_model())),
    }
}

/// What a system cannot meet and its `relaxed` form can: all its requirements, or if that is hard to tell, one.
fn unmet(run: &Run, system: &System, relaxed: &System) -> Result<Option<String>> {
    let effort = LEAST_EFFORT + run.effort() / 2;
    if let Some(is_cured) = has_model(run, relaxed.clone(), effort)? {
        return Ok(is_cured.then(|| "the requirements".to_owned()));
    }
    let share = effort / system.require.len().max(1) as u64;
    for requirement in &system.require {
        let alone = |system: &System| System {
            require: vec![requirement.clone()],
            ..system.clone()
        };
        if has_model(run, alone(system), share)? == Some(false)
            && has_model(run, alone(relaxed), effort)? == Some(true)
        {
            return Ok(Some(format!("`{}`", requirement.name)));
        }
    }
    Ok(None)
}

/// For a system with no model: a warning, if that changes once such rows are conditions.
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
    let Some(unmet) = unmet(run, system, &relaxed)? else {
        return Ok(None);
    };
    let (condition, table) = system.both_forms(id, action);
    Ok(Some(Warning {
        kind: "row-enables",
        name: Some(system.declared_name(id).to_owned()),
        message: format!(
            "a row such as {table} also enables its action, and {unmet} could be met if none did; to say only where an action leads, write {condition}"
        ),
        place: Some(system.source.place(row.span)),
    }))
}
