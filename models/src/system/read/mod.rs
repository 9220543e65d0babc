//! Reading a system from its TOML or JSON document.

mod agent;
mod consistency;
mod families;
mod rows;
mod sees;
mod slips;

use super::{
    Agent, Coordinate, Guard, Information, Parameter, Placed, Quantity, Schedule, System, Template,
};
use crate::document::{Fields, Value};
use crate::formula::{Context, Formula, Requirement, parse_list};
use crate::indices::Budget;
use crate::names::Names;
use crate::{Error, Name, Result, Source, Span, Stop, limits};
use std::sync::Arc;

/// The newest format version.
pub const FORMAT: i64 = 3;

const KEYS: [&str; 12] = [
    "format",
    "information",
    "schedule",
    "fair",
    "blocking",
    "initially",
    "params",
    "unknown",
    "define",
    "agents",
    "require",
    "prefer",
];
#[rustfmt::skip]
const AGENT_KEYS: [&str; 22] = [
    "states", "actions", "initial", "props", "labels", "protocol", "transitions",
    "emotions", "intensity", "feelings", "effects", "inertia", "max_step", "strategy",
    "vars", "moods", "start", "sees", "hears", "alike", "for", "otherwise",
];

impl System {
    pub fn read(document: &Value, source: &Arc<Source>, stop: &Stop) -> Result<Self> {
        Self::read_with(document, source, &[], stop)
    }

    /// The file that this was read from, with other values for some parameters. The information setting stays.
    pub fn with_parameters(&self, settings: &[(String, Parameter)], stop: &Stop) -> Result<Self> {
        match (&self.template, settings.first()) {
            (_, None) => Ok(self.clone()),
            (None, Some((name, _))) => Err(Name::from(name.as_str())
                .unknown("parameter", [])
                .within(&self.source)),
            (Some(template), _) => {
                let settings = [&template.settings, settings].concat();
                let mut system =
                    Self::read_with(&template.document, &template.source, &settings, stop)?;
                system.notes.extend(slips::of_settings(self, &system));
                Ok(Self {
                    information: self.information,
                    ..system
                })
            }
        }
    }

    fn read_with(
        document: &Value,
        source: &Arc<Source>,
        settings: &[(String, Parameter)],
        stop: &Stop,
    ) -> Result<Self> {
        read_system(document, source, settings, stop).map_err(|error| error.within(source))
    }

    /// A list of formulas, which declares no agent.
    pub fn read_list(source: &Arc<Source>) -> Result<Self> {
        let requirement = |(position, formula): (usize, Formula)| {
            Requirement::listed(position.to_string(), formula, source)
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
        // A definition may also be a condition on actions.
        for (_, formula) in self
            .definitions()
            .filter(|(_, formula)| self.condition(formula).is_err())
        {
            let read = self
                .on_paths(&formula, false)
                .and_then(|read| self.resolve_formula(&read.unwrap_or(formula)));
            read.map_err(|error| error.within(&self.source))?;
        }
        self.require
            .iter()
            .chain(&self.prefer)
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

/// The named formulas under a key.
pub fn read_requirements(
    fields: &Fields,
    key: &str,
    source: &Arc<Source>,
    context: Context,
) -> Result<Vec<Requirement>> {
    let requirement = |(key, value): &(Name, Value)| {
        Ok(Requirement {
            name: context
                .scope
                .substitute(&key.text)
                .map_err(|error| error.moved(|_| key.span))?,
            formula: value.formula_in(context, source)?,
            text: value.as_text().unwrap_or_default().to_owned(),
            source: source.clone(),
            span: key.span,
            empty_binders: context.budget.take_empty_binders(),
            has_notation: context.budget.take_notation(),
        })
    };
    fields.entries(key)?.iter().map(requirement).collect()
}

fn read_system(
    document: &Value,
    source: &Arc<Source>,
    settings: &[(String, Parameter)],
    stop: &Stop,
) -> Result<System> {
    check_format(document)?;
    let fields = document.fields(&KEYS)?;
    let budget = Budget::default();
    let (template, tables, unknowns) = Template::expand(document, source, settings, &budget)?;
    if tables.is_empty() && fields.get("require").is_none() {
        return Err(Error::at(document.span, "the file declares no agent")
            .with_help("add a table [agents.NAME] with `states` and `actions`"));
    }
    let template = Arc::new(template);
    let mut system = System {
        information: read_information(&fields)?,
        schedule: read_schedule(&fields)?,
        blocking: placed_flag(&fields, "blocking")?,
        source: source.clone(),
        template: Some(template.clone()),
        unknowns,
        ..System::default()
    };
    read_agents(&mut system, &template, &tables, stop)?;
    check_definitions(&system, &template)?;
    let context = template.context(&template.scope, &budget);
    system.initially = fields
        .get("initially")
        .map(|value| read_initially(&system, &value.formula_in(context, source)?, stop))
        .transpose()?;
    system.has_notation |= budget.take_notation() || system.initially.is_some();
    system.notes = slips::of(&system, &template, &budget.take_empty_binders(), stop)?;
    let has_sections =
        system.has_notation || fields.get("params").or(fields.get("define")).is_some();
    if !has_sections && !budget.is_touched() && !system.agents.iter().any(Agent::is_structured) {
        system.template = None;
    }
    let read = |key| -> Result<Vec<Requirement>> {
        let written = read_requirements(&fields, key, source, context)?;
        written
            .into_iter()
            .map(|requirement| system.with_actions_on_paths(requirement))
            .collect()
    };
    (system.require, system.prefer) = (read("require")?, read("prefer")?);
    Ok(system)
}

fn read_initially(
    system: &System,
    formula: &Formula,
    stop: &Stop,
) -> Result<Guard<super::Meaning>> {
    let test = system.test(formula).map_err(rows::no_temporal_operator)?;
    for coordinate in test.coordinates() {
        let starts = |id: crate::AgentId| {
            system.agents[id]
                .initial
                .iter()
                .map(move |&state| &system.agents[id].locals[state])
        };
        let (what, cure) = match coordinate {
            Coordinate::Memory(_) => (
                "the past, and there is none at the start",
                "leave that part out",
            ),
            Coordinate::Unknown(_) => ("an unknown", "use a parameter, or make it a requirement"),
            Coordinate::Prop(id, _) if starts(id).any(|local| local.labels.is_none()) => (
                "labels that are open",
                "give `labels` for each initial state, or name the states as Agent@state",
            ),
            Coordinate::Quantity(Quantity::Level(id, emotion))
                if starts(id).any(|local| local.feelings[emotion].is_none()) =>
            {
                (
                    "feelings that are open",
                    "give `feelings` for each initial state, or set moods = \"product\"",
                )
            }
            _ => continue,
        };
        return Err(
            Error::at(formula.span(), format!("`initially` depends on {what}")).with_help(cure),
        );
    }
    let guard = Guard {
        formula: formula.clone(),
        test,
    };
    if !(System {
        initially: Some(guard.clone()),
        ..system.clone()
    })
    .has_start(stop)?
    {
        return Err(Error::at(formula.span(), "`initially` leaves no initial state")
            .with_help("it only picks among the initial states: widen those first, as with start = { x = \"all\" } or initial = \"all\""));
    }
    Ok(guard)
}

fn read_agents(
    system: &mut System,
    template: &Template,
    tables: &[(Name, Value)],
    stop: &Stop,
) -> Result<()> {
    let (mut all_fields, mut declared) = (Vec::new(), 0);
    for (name, table) in tables {
        if let Some(misplaced) = table.get("initially") {
            return Err(Error::at(misplaced.span, "`initially` is about all agents")
                .with_help("move this line above the first table"));
        }
        let fields = table.fields(&AGENT_KEYS)?;
        let agent = agent::read(name, &fields)?;
        declared += agent.states.len() + agent.actions.len();
        if declared > 4 * limits::NAMES {
            let message = format!(
                "the agents' states and actions are above the limit of {}",
                4 * limits::NAMES
            );
            return Err(Error::at(name.span, message));
        }
        system.has_notation |= agent::has_notation(&agent, &fields);
        system.agents.push(agent);
        all_fields.push(fields);
    }
    // Rows, effects and cues name agents that may be declared later.
    for id in system.agent_ids() {
        let (agent, has_notation) = rows::read(system, id, &all_fields[id])?;
        system.agents[id] = agent;
        system.has_notation |= has_notation;
    }
    for declaration in &template.declarations {
        families::tie(system, declaration, &all_fields)?;
    }
    system
        .agent_ids()
        .try_for_each(|id| consistency::check(system, id, stop))
}

fn check_definitions(system: &System, template: &Template) -> Result<()> {
    for (name, (span, _)) in &template.definitions {
        if let Some(owner) = system
            .agents
            .iter()
            .find(|agent| agent.props.position(name).is_some())
        {
            return Err(Error::at(
                *span,
                format!(
                    "`{name}` is defined, and is also a proposition of {}",
                    owner.name
                ),
            )
            .with_help("rename one of them"));
        }
    }
    Ok(())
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
