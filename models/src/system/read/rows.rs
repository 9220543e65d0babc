//! Reading the parts of an agent that may name other agents: cues, what it hears, rows and effects.

use super::sees::{self, Seen};
use super::{non_empty, positions, sorted};
use crate::document::{Data, Fields, Value};
use crate::formula::{Formula, Phrase};
use crate::system::{
    Agent, Amount, Boolean, Cue, Effect, Guard, Heard, On, Pattern, Placed, Premise, ProtocolRow,
    Quantity, Row, System, Update,
};
use crate::{ActionId, AgentId, Error, LocalState, Name, Result, limits};

/// The agent with these parts added, and whether they need format 3. Each use of a cue gets a position of its own, in the order of the file.
pub fn read(system: &System, id: AgentId, fields: &Fields) -> Result<(Agent, bool)> {
    let mut reader = Reader {
        system,
        id,
        agent: system.agents[id].clone(),
        has_notation: false,
    };
    reader.sees(fields)?;
    reader.hears(fields)?;
    reader.protocol(fields)?;
    fields
        .items("transitions")
        .iter()
        .try_for_each(|row| reader.transition(row))?;
    fields
        .items("effects")
        .iter()
        .try_for_each(|row| reader.effect(row))?;
    let mut updates = reader
        .agent
        .effects
        .iter()
        .flat_map(|effect| &effect.updates);
    let has_notation =
        reader.has_notation || updates.any(|update| update.sets && update.options.len() > 1);
    Ok((reader.agent, has_notation))
}

struct Reader<'a> {
    system: &'a System,
    id: AgentId,
    agent: Agent,
    has_notation: bool,
}

/// Says why a guard cannot be what it is.
pub fn no_temporal_operator(error: Error) -> Error {
    match error.help() {
        None if error.message().starts_with("only") => error.with_help(
            "a guard, a cue or an effect speaks of the current state and its past alone",
        ),
        _ => error,
    }
}

impl Reader<'_> {
    fn add_cue(&mut self, formula: &Formula) -> Result<Boolean<usize>> {
        let test = self.system.test(formula).map_err(no_temporal_operator)?;
        self.agent.cues.value.push(Cue {
            formula: formula.clone(),
            test,
        });
        Ok(Boolean::Atom(self.agent.cues.len() - 1))
    }

    fn sees(&mut self, fields: &Fields) -> Result<()> {
        self.agent.cues.span = fields
            .get("sees")
            .map(|value| value.span)
            .unwrap_or_default();
        for value in fields.items("sees") {
            let Data::Phrase(phrase) = &value.data else {
                return Err(value.mismatch("a formula in quotes"));
            };
            let cues = match sees::read(self.system, phrase, value.span)? {
                Seen::Cue(cue) => vec![cue],
                Seen::Agent(name, cues) => {
                    self.has_notation = true;
                    self.agent.watched.push(name);
                    cues
                }
                Seen::Value(cues) => {
                    self.has_notation = true;
                    cues
                }
            };
            cues.iter()
                .try_for_each(|cue| self.add_cue(cue).map(drop))?;
        }
        Ok(())
    }

    fn hears(&mut self, fields: &Fields) -> Result<()> {
        let Some(list) = fields.get("hears") else {
            return Ok(());
        };
        let value = list
            .items()
            .iter()
            .map(|entry| self.heard(entry))
            .collect::<Result<_>>()?;
        self.agent.hears = Some(Placed {
            value,
            span: list.span,
        });
        Ok(())
    }

    fn heard(&self, entry: &Value) -> Result<Heard> {
        let text = entry.as_text().map_or_else(
            || entry.name().map(|name| name.text),
            |text| Ok(text.to_owned()),
        )?;
        let name = |part: &str| Name::new(part.trim().trim_matches('`'), entry.span);
        let whole = self.system.agent_named(&name(&text));
        // A name may hold a dot, so each is tried as the one between the agent and the action.
        let splits = text
            .match_indices('.')
            .map(|(dot, _)| (name(&text[..dot]), name(&text[dot + 1..])));
        let best = splits.min_by_key(|(agent, _)| self.system.agent_named(agent).is_err());
        let Some((agent, action)) = best.filter(|_| whole.is_err()) else {
            return Ok(Heard {
                agent: whole?,
                action: None,
            });
        };
        let agent = self.system.agent_named(&agent)?;
        let action = ActionId::new(self.system.agents[agent].actions.find("action", &action)?);
        Ok(Heard {
            agent,
            action: Some(action),
        })
    }

    fn premise(&mut self, fields: &Fields) -> Result<Premise> {
        let mut premise = Premise::default();
        if let Some(value) = fields.get("from") {
            premise.from = positions(
                &self.agent.states,
                "state",
                non_empty(value, "state")?,
                LocalState::new,
            )?;
        }
        if let Some(value) = fields.get("when") {
            let formula = value.formula(&self.system.source)?;
            let test = Boolean::of(&formula, &mut |leaf| self.add_cue(leaf))
                .map_err(no_temporal_operator)?;
            premise.when = Some(Guard { formula, test });
        }
        Ok(premise)
    }

    fn protocol(&mut self, fields: &Fields) -> Result<()> {
        let Some(protocol) = fields.get("protocol") else {
            return Ok(());
        };
        match &protocol.data {
            Data::Table(_) => {}
            Data::Text(word) if word.trim().eq_ignore_ascii_case("all") => {
                let value = ProtocolRow {
                    premise: Premise::default(),
                    enable: None,
                };
                self.agent.protocol_rows.push(Placed {
                    value,
                    span: protocol.span,
                });
            }
            Data::List(rows) => {
                for row in rows {
                    let fields = row.fields(&["from", "when", "enable"])?;
                    let actions = positions(
                        &self.agent.actions,
                        "action",
                        fields.require("enable")?,
                        ActionId::new,
                    )?;
                    let value = ProtocolRow {
                        premise: self.premise(&fields)?,
                        enable: Some(sorted(actions)),
                    };
                    self.agent.protocol_rows.push(Placed {
                        value,
                        span: row.span,
                    });
                }
            }
            _ => return Err(protocol.mismatch("\"all\", a table of states, or a list of rows")),
        }
        Ok(())
    }

    fn on(&self, fields: &Fields) -> Result<On> {
        let system = self.system;
        if let Some(Value {
            data: Data::Formula(formula),
            ..
        }) = fields.get("on")
        {
            return Ok(On::Condition(Guard {
                formula: formula.clone(),
                test: system.condition(formula)?,
            }));
        }
        let entries = fields.entries("on")?;
        if let Some((second, _)) = entries.get(1).filter(|_| system.schedule.is_interleaved()) {
            let message =
                "under an interleaved schedule one agent acts at a time, so `on` may name only one";
            return Err(Error::at(second.span, message));
        }
        let part = |(name, value): &(Name, Value)| {
            let id = system.agent_named(name)?;
            let actions = positions(
                &system.agents[id].actions,
                "action",
                non_empty(value, "action")?,
                ActionId::new,
            )?;
            Ok((id, sorted(actions)))
        };
        Ok(On::Pattern(Pattern(sorted(
            entries.iter().map(part).collect::<Result<_>>()?,
        ))))
    }

    fn transition(&mut self, row: &Value) -> Result<()> {
        let fields = row.fields(&["from", "when", "on", "to"])?;
        let premise = self.premise(&fields)?;
        let to = LocalState::new(
            self.agent
                .states
                .find("state", &fields.require("to")?.name()?)?,
        );
        let value = Row {
            premise,
            on: self.on(&fields)?,
            to,
        };
        self.agent.rows.push(Placed {
            value,
            span: row.span,
        });
        Ok(())
    }

    fn effect(&mut self, row: &Value) -> Result<()> {
        let fields = row.fields(&["on", "when", "change", "set"])?;
        if fields.get("set").is_none() {
            fields.require("change")?;
        }
        let mut effect = Effect {
            on: self.on(&fields)?,
            when: None,
            change: vec![None; self.agent.emotions.len()],
            updates: Vec::new(),
        };
        if self.system.schedule.is_interleaved() && effect.on == On::Pattern(Pattern::default()) {
            effect.on = On::Turn(self.id);
        }
        if let Some(value) = fields.get("when") {
            let formula = value.formula(&self.system.source)?;
            effect.when = Some(Guard {
                test: self.system.test(&formula).map_err(no_temporal_operator)?,
                formula,
            });
        }
        for (key, sets) in [("change", false), ("set", true)] {
            for (name, value) in fields.entries(key)? {
                self.update(&mut effect, name, value, sets)?;
            }
        }
        self.agent.effects.push(Placed {
            value: effect,
            span: row.span,
        });
        Ok(())
    }

    /// `what` names it for messages.
    fn amount(&self, what: &str, value: &Value, position: usize) -> Result<Amount> {
        let (number, text) = match &value.data {
            Data::Phrase(Phrase {
                term: Some(term), ..
            }) => (
                self.system.number(term).map_err(no_temporal_operator)?,
                Some(term.to_string()),
            ),
            _ => (
                crate::system::Number::Constant(
                    value.integer(what, -limits::VALUE..=limits::VALUE)?,
                ),
                None,
            ),
        };
        Ok(Amount {
            number,
            text,
            position,
            span: value.span,
        })
    }

    fn update(&self, effect: &mut Effect, name: &Name, value: &Value, sets: bool) -> Result<()> {
        let is_list = matches!(value.data, Data::List(_));
        let what = format!("the {} of {name}", if sets { "value" } else { "change" });
        let amounts = non_empty(value, "change")?.items().iter().enumerate();
        let mut options = amounts
            .map(|(position, value)| self.amount(&what, value, position))
            .collect::<Result<Vec<_>>>()?;
        let repeated = match self.agent.quantity(self.id, name)? {
            Quantity::Level(_, emotion) => {
                let features = [
                    (sets, "`set`"),
                    (is_list, "a list of changes"),
                    (effect.when.is_some(), "`when`"),
                    (
                        options[0]
                            .as_constant()
                            .is_none_or(|change| change.abs() > limits::VALUE),
                        "a term",
                    ),
                ];
                if let Some((_, feature)) = features.into_iter().find(|(used, _)| *used) {
                    return Err(Error::at(
                        name.span,
                        format!("{feature} does not go with the listed emotion `{name}`"),
                    )
                    .with_help("set moods = \"product\""));
                }
                std::mem::replace(
                    &mut effect.change[emotion],
                    options[0].as_constant().map(|change| change as i32),
                )
                .is_some()
            }
            Quantity::Variable(_, variable) => {
                // Terms that differ as they are written stay apart, so that the lists of a family correspond.
                let mut seen = rustc_hash::FxHashSet::default();
                options.retain(|amount| seen.insert((amount.number.clone(), amount.text.clone())));
                let repeated = effect
                    .updates
                    .iter()
                    .any(|other| (other.variable, other.sets) == (variable, sets));
                effect.updates.push(Placed {
                    value: Update {
                        variable,
                        sets,
                        options,
                    },
                    span: name.span,
                });
                repeated
            }
        };
        if repeated {
            Err(Error::at(
                name.span,
                format!("the emotion `{name}` is given twice"),
            ))
        } else {
            Ok(())
        }
    }
}
