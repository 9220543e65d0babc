//! Reading what an agent declares by itself: its names, its variables and what it pins of each state.

use super::{non_empty, placed_flag, positions, sorted};
use crate::document::{Data, Fields, Value};
use crate::game::Ability;
use crate::names::Names;
use crate::system::{Agent, Placed, Quantity, Variable, emotion_name};
use crate::{ActionId, AgentId, Error, LocalState, Name, PropId, Result, limits};

pub fn read(name: &Name, fields: &Fields) -> Result<Agent> {
    let names = |key, what, prefix| {
        fields
            .get(key)
            .map_or(Ok(Names::counted(prefix, 1)), |value| {
                names_or_count(value, what, prefix)
            })
    };
    let mut agent = Agent::open(
        name.clone(),
        names("states", "state", "s")?,
        names("actions", "action", "a")?,
    );
    agent.starts_anywhere = starts_anywhere(&agent, fields);
    if agent.starts_anywhere {
        agent.initial = LocalState::range(agent.states.len()).collect();
    } else if let Some(value) = fields.get("initial") {
        agent.initial = positions(
            &agent.states,
            "state",
            non_empty(value, "initial state")?,
            LocalState::new,
        )?;
    }
    if let Some(value) = fields.get("otherwise") {
        agent.stays = Placed {
            value: value
                .name()?
                .keyword("value of `otherwise`", &[("stay", true)])?,
            span: value.span,
        };
    }
    read_variables(&mut agent, fields)?;
    read_emotions(&mut agent, fields)?;
    read_start(&mut agent, fields)?;
    read_props(&mut agent, fields)?;
    agent.ability = fields
        .get("strategy")
        .map(|value| Ability::named(&value.name()?))
        .transpose()?;
    read_locals(&mut agent, fields)?;
    Ok(agent)
}

fn is_all(value: &Value) -> bool {
    value
        .as_text()
        .is_some_and(|word| word.trim().eq_ignore_ascii_case("all"))
}

fn starts_anywhere(agent: &Agent, fields: &Fields) -> bool {
    let is_state = |value: &Value| {
        value
            .name()
            .is_ok_and(|name| agent.states.find("state", &name).is_ok())
    };
    fields
        .get("initial")
        .is_some_and(|value| is_all(value) && !is_state(value))
}

/// Whether what was read here needs format 3.
pub fn has_notation(agent: &Agent, fields: &Fields) -> bool {
    let mut starts = fields.entries("start").unwrap_or_default().iter();
    *agent.stays
        || fields.get("states").and(fields.get("actions")).is_none()
        || agent.starts_anywhere
        || starts.any(|(_, value)| value.as_integer().is_none())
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

fn add_variable(
    agent: &mut Agent,
    name: &Name,
    [low, high]: [i32; 2],
    is_emotion: bool,
) -> Result<()> {
    if agent.variables.len() == limits::VARIABLES {
        return Err(Error::at(
            name.span,
            format!(
                "there are more variables than the limit of {}",
                limits::VARIABLES
            ),
        ));
    }
    agent.variables.push(Variable {
        name: name.text.clone(),
        low,
        high,
        start: vec![0.clamp(low, high)],
        is_emotion,
    });
    Ok(())
}

fn read_variables(agent: &mut Agent, fields: &Fields) -> Result<()> {
    for (name, value) in fields.entries("vars")? {
        let [low, high] = value.items() else {
            return Err(value.mismatch("the bounds [low, high]"));
        };
        let bound = |value: &Value| {
            value.integer(
                &format!("a bound of {name}"),
                -limits::VALUE..=limits::VALUE,
            )
        };
        let bounds = [bound(low)? as i32, bound(high)? as i32];
        if bounds[0] > bounds[1] {
            return Err(Error::at(
                value.span,
                format!(
                    "`{name}` has no value: {} is above {}",
                    bounds[0], bounds[1]
                ),
            ));
        }
        add_variable(agent, name, bounds, false)?;
    }
    Ok(())
}

fn read_emotions(agent: &mut Agent, fields: &Fields) -> Result<()> {
    if let Some(value) = fields.get("intensity") {
        agent.intensity = value.integer("`intensity`", 0..=limits::INTENSITY)? as i32;
    }
    if let Some(value) = fields.get("max_step") {
        agent.max_step = Some(Placed {
            value: value.integer("`max_step`", 0..=limits::VALUE)? as i32,
            span: value.span,
        });
    }
    agent.inertia = placed_flag(fields, "inertia")?;
    let name = |value: &Value| Ok(Name::new(emotion_name(&value.name()?.text), value.span));
    let names = fields
        .items("emotions")
        .iter()
        .map(name)
        .collect::<Result<Vec<_>>>()?;
    if let Some(clash) = names
        .iter()
        .find(|name| agent.variable_named(&name.text).is_some())
    {
        return Err(Error::at(
            clash.span,
            format!("`{clash}` is both an emotion and a variable"),
        ));
    } else if let Some(extra) = names.get(limits::VARIABLES) {
        return Err(Error::at(
            extra.span,
            format!(
                "there are more emotions than the limit of {}",
                limits::VARIABLES
            ),
        ));
    }
    let emotions = Names::listed("emotion", names.clone())?;
    let kind = |value: &Value| {
        value
            .name()?
            .keyword("kind of moods", &[("listed", false), ("product", true)])
    };
    if !fields.get("moods").map_or(Ok(false), kind)? {
        agent.emotions = emotions;
        return Ok(());
    }
    for (key, cure) in [
        ("feelings", "give the first levels in `start`"),
        ("max_step", "a product mood moves only by `effects`"),
    ] {
        if let Some(value) = fields.get(key) {
            return Err(Error::at(
                value.span,
                format!("`{key}` does not go with moods = \"product\""),
            )
            .with_help(cure));
        }
    }
    names
        .iter()
        .try_for_each(|name| add_variable(agent, name, [-agent.intensity, agent.intensity], true))
}

fn read_start(agent: &mut Agent, fields: &Fields) -> Result<()> {
    for (name, value) in fields.entries("start")? {
        let Quantity::Variable(_, variable) = agent.quantity(AgentId(0), name)? else {
            return Err(Error::at(
                name.span,
                format!("`start` does not go with the listed emotion `{name}`"),
            )
            .with_help("use `feelings`, or set moods = \"product\""));
        };
        let variable = &mut agent.variables[variable];
        let (what, range) = (
            format!("the start of {name}"),
            i64::from(variable.low)..=variable.high.into(),
        );
        let read = |value: &Value| {
            match value.integer(&what, range.clone()) {
            Err(error) if value.as_integer().is_none() => Err(error
                .with_help("write a number, an index such as \"{n}\", a list of them, a range such as \"0..2\", or \"all\"")),
            number => number.map(|number| number as i32),
        }
        };
        variable.start = if is_all(value) {
            (variable.low..=variable.high).collect()
        } else if let Some((first, last)) = value.as_text().and_then(|text| text.split_once("..")) {
            let end = |text: &str| {
                read(&Value {
                    data: Data::Text(text.into()),
                    span: value.span,
                })
            };
            let (first, last) = (end(first)?, end(last)?);
            (first.min(last)..=first.max(last)).collect()
        } else {
            sorted(
                non_empty(value, "initial value")?
                    .items()
                    .iter()
                    .map(read)
                    .collect::<Result<_>>()?,
            )
        };
        variable.start.dedup();
    }
    Ok(())
}

fn read_props(agent: &mut Agent, fields: &Fields) -> Result<()> {
    let Some(value) = fields.get("props") else {
        return Ok(());
    };
    if !matches!(value.data, Data::List(_)) {
        return Err(value.mismatch("a list of names"));
    } else if value.items().len() > limits::NAMES {
        return Err(Error::at(
            value.span,
            format!(
                "there are more propositions than the limit of {}",
                limits::NAMES
            ),
        ));
    }
    let props = value.names()?;
    for prop in &props {
        let variable = agent
            .variables
            .iter()
            .find(|variable| variable.name == prop.text);
        if variable.is_some() || agent.emotions.position(&prop.text).is_some() {
            let what = if variable.is_none_or(|variable| variable.is_emotion) {
                "an emotion"
            } else {
                "a variable"
            };
            return Err(Error::at(
                prop.span,
                format!(
                    "the proposition `{prop}` is named like {what} of {}",
                    agent.name
                ),
            )
            .with_help("rename the proposition"));
        }
    }
    agent.props = Names::listed("proposition", props)?;
    Ok(())
}

fn read_locals(agent: &mut Agent, fields: &Fields) -> Result<()> {
    agent.locals = vec![agent.open_local(); agent.states.len()];
    for (state, value) in fields.entries("labels")? {
        let value = sorted(positions(&agent.props, "proposition", value, PropId::new)?);
        agent.locals[agent.states.find("state", state)?].labels = Some(Placed {
            value,
            span: state.span,
        });
    }
    // The protocol's other forms are rows.
    for (state, value) in fields.entries("protocol").unwrap_or_default() {
        let value = sorted(positions(&agent.actions, "action", value, ActionId::new)?);
        agent.locals[agent.states.find("state", state)?].protocol = Some(Placed {
            value,
            span: state.span,
        });
    }
    for (state, table) in fields.entries("feelings")? {
        let (mut value, top) = (vec![None; agent.emotions.len()], i64::from(agent.intensity));
        for (name, level) in table.entries()? {
            let emotion = agent.emotions.position(emotion_name(&name.text));
            let emotion = emotion.ok_or_else(|| name.unknown("emotion", agent.emotions.iter()))?;
            if value[emotion]
                .replace(level.integer(&format!("the level of {name}"), -top..=top)? as i32)
                .is_some()
            {
                return Err(Error::at(
                    name.span,
                    format!("the emotion `{name}` is given twice"),
                ));
            }
        }
        agent.locals[agent.states.find("state", state)?].feelings = Placed {
            value,
            span: state.span,
        };
    }
    Ok(())
}
