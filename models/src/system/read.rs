//! Reading a system from its TOML or JSON document.

use super::{
    Agent, EMOTIONS, Effect, Information, Pattern, Placed, Row, Schedule, System, find_emotion,
};
use crate::document::{Data, Fields, Value};
use crate::formula::{Formula, Requirement, parse_list};
use crate::game::Ability;
use crate::names::Names;
use crate::{
    ActionId, AgentId, Error, LocalState, Name, PropId, Result, Source, Span, Stop, limits,
};
use std::sync::Arc;

/// The newest format version.
pub const FORMAT: i64 = 1;

const KEYS: [&str; 7] = [
    "format",
    "information",
    "schedule",
    "fair",
    "blocking",
    "agents",
    "require",
];
#[rustfmt::skip]
const AGENT_KEYS: [&str; 14] = [
    "states", "actions", "initial", "props", "labels", "protocol", "transitions",
    "emotions", "intensity", "feelings", "effects", "inertia", "max_step", "strategy",
];

impl System {
    pub fn read(document: &Value, source: &Arc<Source>, stop: &Stop) -> Result<Self> {
        read_system(document, source, stop).map_err(|error| error.within(source))
    }

    /// A list of formulas, which declares no agent.
    pub fn read_list(source: &Arc<Source>) -> Result<Self> {
        let requirement = |(position, formula): (usize, Formula)| Requirement {
            name: position.to_string(),
            text: formula.to_string(),
            span: formula.span(),
            formula,
            source: source.clone(),
        };
        let formulas = parse_list(&source.text).map_err(|error| error.within(source))?;
        if formulas.is_empty() {
            return Err(Error::at(Span::default(), "the file holds no formula").within(source));
        }
        Ok(Self {
            require: (1..).zip(formulas).map(requirement).collect(),
            source: source.clone(),
            ..Self::default()
        })
    }

    /// Checks that there are agents, and that the requirements use only their names. Satisfiability alone
    /// does without this.
    pub fn check_declared(&self) -> Result<()> {
        if self.agents.is_empty() {
            return Err(self
                .error_at(Span::default(), "the input declares no agent".into())
                .with_help("add a table [agents.NAME] with `states` and `actions`, or use `sat`, which needs none"));
        }
        self.require
            .iter()
            .try_for_each(|requirement| self.resolve(requirement))
    }
}

/// Refuses a newer format. This comes first, as a newer file may well have keys that are unknown here.
pub fn check_format(document: &Value) -> Result<()> {
    let Some((_, value)) = document
        .entries()?
        .iter()
        .find(|(key, _)| key.text == "format")
    else {
        return Ok(());
    };
    match value.as_integer() {
        Some(version) if version > FORMAT => Err(Error::at(
            value.span,
            format!("this file has format {version}, and this monatl reads up to {FORMAT}"),
        )
        .with_help("upgrade monatl")),
        _ => value.integer("`format`", 1..=FORMAT).map(drop),
    }
}

pub fn read_information(fields: &Fields) -> Result<Information> {
    let read = |value: &Value| {
        value
            .name()?
            .keyword("information setting", &Information::WORDS)
    };
    fields
        .get("information")
        .map_or(Ok(Information::Perfect), read)
}

pub fn read_requirements(fields: &Fields, source: &Arc<Source>) -> Result<Vec<Requirement>> {
    let requirement = |(name, value): &(Name, Value)| {
        let (formula, text) = (
            value.formula(source)?,
            value.to_json().as_str().unwrap_or_default().to_owned(),
        );
        Ok(Requirement {
            name: name.text.clone(),
            text,
            formula,
            source: source.clone(),
            span: name.span,
        })
    };
    fields.entries("require")?.iter().map(requirement).collect()
}

fn read_system(document: &Value, source: &Arc<Source>, stop: &Stop) -> Result<System> {
    check_format(document)?;
    let fields = document.fields(&KEYS)?;
    let tables = fields.entries("agents")?;
    if tables.is_empty() && fields.entries("require")?.is_empty() {
        return Err(Error::at(document.span, "the file declares no agent")
            .with_help("add a table [agents.NAME] with `states` and `actions`"));
    }
    if let Some((name, _)) = tables.get(limits::AGENTS) {
        return Err(Error::at(
            name.span,
            format!("there are more agents than the limit of {}", limits::AGENTS),
        ));
    }
    let mut system = System {
        information: read_information(&fields)?,
        schedule: read_schedule(&fields)?,
        blocking: placed_flag(&fields, "blocking")?,
        source: source.clone(),
        ..System::default()
    };
    let mut declared = 0;
    for (name, table) in tables {
        let agent = read_agent(name, &table.fields(&AGENT_KEYS)?)?;
        declared += agent.states.len() + agent.actions.len();
        if declared > 4 * limits::NAMES {
            let message = format!(
                "the agents' states and actions are above the limit of {}",
                4 * limits::NAMES
            );
            return Err(Error::at(name.span, message));
        }
        system.agents.push(agent);
    }
    // Rows and effects name the actions of agents that may be declared later.
    for (id, (_, table)) in system.agent_ids().zip(tables) {
        let fields = table.fields(&AGENT_KEYS)?;
        let rows = fields
            .items("transitions")
            .iter()
            .map(|row| read_row(&system, id, row))
            .collect::<Result<_>>()?;
        let effects = fields
            .items("effects")
            .iter()
            .map(|row| read_effect(&system, id, row))
            .collect::<Result<_>>()?;
        (system.agents[id].rows, system.agents[id].effects) = (rows, effects);
        check_rows(&system, id, stop)?;
    }
    system.require = read_requirements(&fields, source)?;
    Ok(system)
}

fn read_schedule(fields: &Fields) -> Result<Schedule> {
    let schedule = fields
        .get("schedule")
        .map_or(Ok(Schedule::Synchronous), |value| {
            value.name()?.keyword("schedule", &Schedule::WORDS)
        })?;
    match placed_flag(fields, "fair")? {
        fair if !*fair => Ok(schedule),
        _ if schedule.is_interleaved() => Ok(Schedule::Fair),
        fair => Err(Error::at(
            fair.span,
            "`fair` needs schedule = \"interleaved\"",
        )),
    }
}

fn placed_flag(fields: &Fields, key: &str) -> Result<Placed<bool>> {
    Ok(Placed {
        value: fields.flag(key)?,
        span: fields.get(key).map(|value| value.span).unwrap_or_default(),
    })
}

fn names_or_count(value: &Value, what: &str, prefix: &str) -> Result<Names> {
    let count = format!("the number of {what}s");
    match &value.data {
        Data::List(items) if (1..=limits::NAMES).contains(&items.len()) => {
            Names::listed(what, value.names()?)
        }
        Data::List(_) => Err(Error::at(
            value.span,
            format!("{count} must be from 1 to {}", limits::NAMES),
        )),
        _ if value.as_integer().is_none() => {
            Err(value.mismatch(&format!("a count or a list of {what} names")))
        }
        _ => Ok(Names::counted(
            prefix,
            value.integer(&count, 1..=limits::NAMES as i64)? as usize,
        )),
    }
}

/// The positions of one name or a list of them, without repeats, in the order given.
fn positions<T>(names: &Names, what: &str, value: &Value, index: fn(usize) -> T) -> Result<Vec<T>> {
    let found = value
        .names()?
        .into_iter()
        .map(|name| names.find(what, &name));
    Ok(found
        .collect::<Result<indexmap::IndexSet<usize>>>()?
        .into_iter()
        .map(index)
        .collect())
}

fn sorted<T: Ord>(mut items: Vec<T>) -> Vec<T> {
    items.sort_unstable();
    items
}

fn non_empty<'a>(value: &'a Value, what: &str) -> Result<&'a Value> {
    if value.items().is_empty() {
        Err(Error::at(value.span, format!("name at least one {what}")))
    } else {
        Ok(value)
    }
}

fn read_agent(name: &Name, fields: &Fields) -> Result<Agent> {
    let states = names_or_count(fields.require("states")?, "state", "s")?;
    let mut agent = Agent::open(
        name.clone(),
        states,
        names_or_count(fields.require("actions")?, "action", "a")?,
    );
    if let Some(value) = fields.get("initial") {
        agent.initial = positions(
            &agent.states,
            "state",
            non_empty(value, "initial state")?,
            LocalState::new,
        )?;
    }
    let emotion = |value: &Value| {
        Ok(Name::new(
            value
                .name()?
                .keyword("emotion", &EMOTIONS.map(|e| (e, e)))?,
            value.span,
        ))
    };
    agent.emotions = Names::listed(
        "emotion",
        fields
            .items("emotions")
            .iter()
            .map(emotion)
            .collect::<Result<Vec<_>>>()?,
    )?;
    let props = match fields.get("props") {
        Some(value) if !matches!(value.data, Data::List(_)) => {
            return Err(value.mismatch("a list of names"));
        }
        Some(value) if value.items().len() > limits::NAMES => {
            return Err(Error::at(
                value.span,
                format!(
                    "there are more propositions than the limit of {}",
                    limits::NAMES
                ),
            ));
        }
        props => props.map_or(Ok(Vec::new()), Value::names)?,
    };
    if let Some(clash) = props
        .iter()
        .find(|prop| agent.emotions.position(&prop.text).is_some())
    {
        return Err(Error::at(
            clash.span,
            format!("the proposition `{clash}` is named like an emotion of {name}"),
        )
        .with_help("rename the proposition"));
    }
    agent.props = Names::listed("proposition", props)?;
    if let Some(value) = fields.get("intensity") {
        agent.intensity = value.integer("`intensity`", 0..=limits::INTENSITY)? as i32;
    }
    if let Some(value) = fields.get("max_step") {
        agent.max_step = Some(Placed {
            value: value.integer("`max_step`", 0..=1_000_000)? as i32,
            span: value.span,
        });
    }
    agent.ability = fields
        .get("strategy")
        .map(|value| Ability::named(&value.name()?))
        .transpose()?;
    agent.inertia = placed_flag(fields, "inertia")?;
    agent.locals = vec![agent.open_local(); agent.states.len()];
    for (state, value) in fields.entries("labels")? {
        let value = sorted(positions(&agent.props, "proposition", value, PropId::new)?);
        agent.locals[agent.states.find("state", state)?].labels = Some(Placed {
            value,
            span: state.span,
        });
    }
    for (state, value) in fields.entries("protocol")? {
        let value = sorted(positions(&agent.actions, "action", value, ActionId::new)?);
        agent.locals[agent.states.find("state", state)?].protocol = Some(Placed {
            value,
            span: state.span,
        });
    }
    for (state, value) in fields.entries("feelings")? {
        let value = per_emotion(&agent, value, "the level", agent.intensity.into())?;
        agent.locals[agent.states.find("state", state)?].feelings = Placed {
            value,
            span: state.span,
        };
    }
    Ok(agent)
}

fn per_emotion(agent: &Agent, table: &Value, what: &str, most: i64) -> Result<Vec<Option<i32>>> {
    let mut values = vec![None; agent.emotions.len()];
    for (emotion, value) in table.entries()? {
        let number = value.integer(&format!("{what} of {emotion}"), -most..=most)? as i32;
        if values[find_emotion(&agent.emotions, emotion)?]
            .replace(number)
            .is_some()
        {
            return Err(Error::at(
                emotion.span,
                format!("the emotion `{emotion}` is given twice"),
            ));
        }
    }
    Ok(values)
}

fn read_pattern(system: &System, fields: &Fields) -> Result<Pattern> {
    let part = |(name, value): &(Name, Value)| {
        let id = system.agent_named(name)?;
        Ok((
            id,
            sorted(positions(
                &system.agents[id].actions,
                "action",
                non_empty(value, "action")?,
                ActionId::new,
            )?),
        ))
    };
    if let Some((second, _)) = fields
        .entries("on")?
        .get(1)
        .filter(|_| system.schedule.is_interleaved())
    {
        return Err(Error::at(
            second.span,
            "under an interleaved schedule one agent acts at a time, so `on` may name only one",
        ));
    }
    Ok(Pattern(sorted(
        fields
            .entries("on")?
            .iter()
            .map(part)
            .collect::<Result<_>>()?,
    )))
}

fn read_row(system: &System, id: AgentId, value: &Value) -> Result<Placed<Row>> {
    let fields = value.fields(&["from", "on", "to"])?;
    let states = &system.agents[id].states;
    let from = positions(
        states,
        "state",
        non_empty(fields.require("from")?, "state")?,
        LocalState::new,
    )?;
    let to = LocalState::new(states.find("state", &fields.require("to")?.name()?)?);
    Ok(Placed {
        value: Row {
            from,
            on: read_pattern(system, &fields)?,
            to,
        },
        span: value.span,
    })
}

fn read_effect(system: &System, id: AgentId, value: &Value) -> Result<Placed<Effect>> {
    let fields = value.fields(&["on", "change"])?;
    let change = per_emotion(
        &system.agents[id],
        fields.require("change")?,
        "the change",
        1_000_000,
    )?;
    let mut on = read_pattern(system, &fields)?;
    if on.0.is_empty() && system.schedule.is_interleaved() {
        on.0.push((
            id,
            ActionId::range(system.agents[id].actions.len()).collect(),
        ));
    }
    Ok(Placed {
        value: Effect { on, change },
        span: value.span,
    })
}

/// Rows may not disagree, nor name an own action that the protocol excludes.
fn check_rows(system: &System, id: AgentId, stop: &Stop) -> Result<()> {
    let agent = &system.agents[id];
    for (state, rows) in LocalState::range(agent.states.len()).zip(agent.rows_by_state()) {
        for (position, row) in rows.iter().enumerate() {
            stop.poll(position)?;
            let mut own = row.on.actions_of(id).unwrap_or_default().iter();
            if let Some(protocol) = &agent.locals[state].protocol
                && let Some(action) = own.find(|action| protocol.binary_search(action).is_err())
            {
                let (action, at) = (agent.actions.get(action.index()), agent.at(state));
                return Err(Error::at(
                    row.span,
                    format!("this row plays `{action}`, which the protocol of {at} excludes"),
                ));
            }
            if let Some(other) = rows[..position]
                .iter()
                .find(|other| other.to != row.to && overlap(system, id, &row.on, &other.on))
            {
                let line = system.source.place(other.span).line;
                let [one, two] = [row.to, other.to].map(|to| agent.states.get(to.index()));
                let message = format!(
                    "this row leads from {} to `{one}` on a joint action for which the row on line {line} leads to `{two}`",
                    agent.at(state)
                );
                return Err(
                    Error::at(row.span, message).with_help("narrow the `on` of one of them")
                );
            }
        }
    }
    Ok(())
}

fn overlap(system: &System, owner: AgentId, one: &Pattern, other: &Pattern) -> bool {
    let same_step = !system.schedule.is_interleaved() || one.actor(owner) == other.actor(owner);
    same_step
        && one.0.iter().all(|(agent, actions)| {
            other.actions_of(*agent).is_none_or(|theirs| {
                actions
                    .iter()
                    .any(|action| theirs.binary_search(action).is_ok())
            })
        })
}
