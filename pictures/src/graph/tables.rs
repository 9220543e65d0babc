//! What an automaton cannot show: an agent's variables, its effects on them, and a protocol that goes by cues.

use super::guards::Words;
use super::{Table, wrapped};
use monatl_models::system::{Agent, Effect, Placed, ProtocolRow, System, Update, Variable};
use monatl_models::{ActionId, AgentId};

const MOST_ROWS: usize = 40;
const COLUMNS: usize = 48;

/// `None` without rows. Long lines are wrapped, and a column with nothing in it is left out.
pub fn table(mut head: Vec<&'static str>, mut rows: Vec<Vec<Vec<String>>>) -> Option<Table> {
    for column in (0..head.len()).rev() {
        if rows.iter().all(|row| row[column].is_empty()) {
            head.remove(column);
            rows.iter_mut().for_each(|row| drop(row.remove(column)));
        }
    }
    let wrap = |line: &String| {
        wrapped(line, COLUMNS)
            .into_iter()
            .enumerate()
            .map(|(at, line)| if at == 0 { line } else { format!("  {line}") })
    };
    for cell in rows.iter_mut().flatten() {
        *cell = cell.iter().flat_map(wrap).collect();
    }
    if rows.len() > MOST_ROWS {
        let mut last = vec![Vec::new(); head.len()];
        last[head.len() - 1].push(format!("and {} more", rows.drain(MOST_ROWS - 1..).count()));
        rows.push(last);
    }
    (!rows.is_empty()).then_some(Table { head, rows })
}

pub fn has_guarded_protocol(agent: &Agent) -> bool {
    let is_said = !agent.protocol_rows.is_empty()
        || agent.locals.iter().all(|local| local.protocol.is_some());
    agent
        .protocol_rows
        .iter()
        .any(|row| row.premise.when.is_some())
        || (!is_said && agent.rows.iter().any(|row| row.premise.when.is_some()))
}

pub fn of_agent(system: &System, id: AgentId, words: &Words) -> Vec<Table> {
    let agent = &system.agents[id];
    let variable = |variable: &Variable| {
        let Variable {
            name,
            low,
            high,
            start,
            ..
        } = variable;
        vec![
            vec![name.clone()],
            vec![format!("{low} to {high}")],
            vec![match start.len() {
                count if count > 1 && count == variable.size() => "any".to_owned(),
                _ => Vec::from_iter(start.iter().map(i32::to_string)).join(", "),
            }],
        ]
    };
    let effect = |effect: &Placed<Effect>| {
        let changes: Vec<String> = effect
            .updates
            .iter()
            .filter_map(|update| change(agent, update))
            .collect();
        let on = words.on(&effect.on, system.schedule.is_interleaved());
        let when = effect.when.iter().map(|when| when.formula.to_string());
        (!changes.is_empty()).then(|| vec![vec![on], when.collect(), vec![changes.join(", ")]])
    };
    let protocol = |row: &Placed<ProtocolRow>| {
        let states: Vec<&str> = row
            .premise
            .from
            .iter()
            .map(|state| agent.states.get(state.index()))
            .collect();
        let enabled = ActionId::range(agent.actions.len()).filter(|&action| row.enables(action));
        let enabled: Vec<&str> = enabled
            .map(|action| agent.actions.get(action.index()))
            .collect();
        let when = row.premise.when.iter().map(|when| when.formula.to_string());
        vec![
            Vec::from_iter((!states.is_empty()).then(|| states.join(", "))),
            when.collect(),
            vec![enabled.join(", ")],
        ]
    };
    let guarded = agent
        .protocol_rows
        .iter()
        .filter(|_| has_guarded_protocol(agent));
    let tables = [
        table(
            vec!["in", "when", "may do"],
            guarded.map(protocol).collect(),
        ),
        table(
            vec!["on", "when", "effect"],
            agent.effects.iter().filter_map(effect).collect(),
        ),
        table(
            vec!["variable", "range", "start"],
            agent.variables.iter().map(variable).collect(),
        ),
    ];
    tables.into_iter().flatten().collect()
}

fn change(agent: &Agent, update: &Update) -> Option<String> {
    let name = &agent.variables[update.variable].name;
    let amount = &update.options[0];
    let text = amount.text.as_deref().unwrap_or_default();
    match amount.as_constant() {
        Some(value) if update.sets => Some(format!("{name} := {value}")),
        Some(0) => None,
        Some(change) => Some(format!("{name} {change:+}")),
        None if update.sets => Some(format!("{name} := {text}")),
        None => Some(format!("{name} += {text}")),
    }
}
