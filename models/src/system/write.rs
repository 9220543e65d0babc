//! Writing a system as the document that `read` accepts.

use super::parameters::is_derived;
use super::{Agent, Effect, Local, On, Parameter, Premise, Schedule, System, Variable};
use crate::formula::Requirement;
use crate::indices::Binding;
use crate::names::{Names, spelled};
use crate::{ActionId, AgentId, LocalState};
use serde_json::{Map, Value, json};

/// A table that leaves out what is empty.
#[derive(Default)]
pub(crate) struct Entries(pub Map<String, Value>);

impl Entries {
    pub fn put(&mut self, key: &str, value: impl Into<Value>) {
        let value = value.into();
        if value != json!([]) && value != json!({}) && !value.is_null() {
            self.0.insert(key.to_owned(), value);
        }
    }
}

impl System {
    /// A structured file keeps its families and parameters.
    pub fn to_document(&self) -> Value {
        self.document_with(
            &[],
            match &self.template {
                Some(template) => template
                    .declarations
                    .iter()
                    .map(|family| (family.key.text.clone(), family.table.to_json()))
                    .collect(),
                None => self
                    .agent_ids()
                    .map(|id| {
                        (
                            self.agents[id].name.text.clone(),
                            self.agent_table(id).into(),
                        )
                    })
                    .collect(),
            },
        )
    }

    /// The document with these tables under `agents`. `settled` is empty, or has a value for each unknown.
    pub(crate) fn document_with(&self, settled: &[i64], agents: Map<String, Value>) -> Value {
        let structured = self.template.is_some()
            || !self.prefer.is_empty()
            || self.agents.iter().any(Agent::is_structured)
            || self
                .require
                .iter()
                .any(|requirement| requirement.is_structured());
        let mut document = Entries::default();
        document.put(
            "format",
            if self.needs_format_3() {
                3
            } else {
                1 + u8::from(structured)
            },
        );
        document.put("information", self.information.to_string());
        document.put(
            "schedule",
            self.schedule
                .is_interleaved()
                .then_some(Schedule::WORDS[self.schedule as usize].0),
        );
        document.put("blocking", self.blocking.then_some(true));
        if let Some(template) = &self.template {
            let written = |key| template.document.get(key).map(|value| value.to_json());
            document.put("initially", written("initially"));
            document.put("params", self.parameter_table(template, settled));
            let open = self.unknowns.iter().filter(|_| settled.is_empty());
            let values = |name: &str| {
                template
                    .document
                    .get("unknown")?
                    .get(name)
                    .map(|values| values.to_json())
            };
            document.put(
                "unknown",
                Value::from_iter(
                    open.map(|unknown| (&unknown.name.text, values(&unknown.name.text))),
                ),
            );
            document.put("define", written("define"));
        }
        let mut document = Value::from(document.0);
        document["agents"] = agents.into();
        // `{threshold}` would now be read as a number, and the cues would no longer be the specification's.
        for (unknown, _) in self.unknowns.iter().zip(settled) {
            for table in ["agents", "define"] {
                document
                    .get_mut(table)
                    .into_iter()
                    .for_each(|table| unbrace(table, &unknown.name.text));
            }
        }
        let entry = |written: &Requirement| (written.name.clone(), json!(written.text));
        document["require"] = self.require.iter().map(entry).collect();
        if !self.prefer.is_empty() {
            document["prefer"] = self.prefer.iter().map(entry).collect();
        }
        document
    }

    fn needs_format_3(&self) -> bool {
        self.has_notation
            || self
                .require
                .iter()
                .chain(&self.prefer)
                .any(|line| line.has_notation)
    }

    /// The values in force, of the parameters and of the unknowns that are settled.
    pub fn parameters(&self) -> Vec<(String, Parameter)> {
        let integer = |entry: &String| {
            if let Binding::Integer(value) = Binding::of_entry(entry) {
                Some(value)
            } else {
                None
            }
        };
        let mut parameters = Vec::from_iter(
            self.template
                .iter()
                .flat_map(|template| template.parameters()),
        );
        for (_, value) in parameters.iter_mut().filter(|_| self.needs_format_3()) {
            if let Parameter::Names(entries) = value
                && !entries.is_empty()
                && let Some(integers) = entries.iter().map(integer).collect()
            {
                *value = Parameter::Integers(integers);
            }
        }
        parameters
    }

    /// A parameter that follows others still does, unless it was set.
    fn parameter_table(&self, template: &super::Template, settled: &[i64]) -> Map<String, Value> {
        let mut table = Map::new();
        for (name, value) in self.parameters() {
            let written = template
                .document
                .get("params")
                .and_then(|table| table.get(&name));
            let value = match (written.filter(|written| is_derived(written)), value) {
                (Some(written), _) if template.settings.iter().all(|(set, _)| *set != name) => {
                    written.to_json()
                }
                (_, Parameter::Integer(value)) => json!(value),
                (_, Parameter::Names(names)) => json!(names),
                (_, Parameter::Integers(values)) => json!(values),
            };
            table.insert(name, value);
        }
        table.extend(
            self.unknowns
                .iter()
                .zip(settled)
                .map(|(unknown, value)| (unknown.name.text.clone(), json!(value))),
        );
        table
    }

    /// One agent, with every name spelled out.
    pub(crate) fn agent_table(&self, id: AgentId) -> Map<String, Value> {
        let agent = &self.agents[id];
        let mut table = Entries::default();
        table.put("states", declared(&agent.states));
        table.put("actions", declared(&agent.actions));
        table.put("initial", states(agent, &agent.initial));
        table.put("strategy", agent.ability.map(|ability| ability.name()));
        table.put("props", Value::from_iter(agent.props.iter()));
        put_quantities(&mut table, agent);
        table.put(
            "sees",
            Value::from_iter(agent.cues.iter().map(|cue| cue.formula.to_string())),
        );
        if let Some(hears) = &agent.hears {
            let entry = |heard: &super::Heard| match heard.action {
                Some(action) => self.spell_action(heard.agent, action),
                None => self.agents[heard.agent].name.text.clone(),
            };
            table
                .0
                .insert("hears".into(), hears.iter().map(entry).collect());
        }
        table.put(
            "effects",
            Value::from_iter(
                agent
                    .effects
                    .iter()
                    .map(|effect| self.effect_row(agent, effect)),
            ),
        );
        put_locals(&mut table, agent);
        let row = |row: &super::Placed<super::Row>| {
            let mut entries = premise_entries(agent, &row.premise);
            entries.put("on", self.on(&row.on));
            entries.put("to", agent.states.get(row.to.index()));
            entries.0
        };
        table.put("otherwise", agent.stays.then_some("stay"));
        table.put("transitions", Value::from_iter(agent.rows.iter().map(row)));
        table.0
    }

    /// `Agent.action`.
    pub fn spell_action(&self, id: AgentId, action: ActionId) -> String {
        format!(
            "{}.{}",
            self.agents[id].name,
            spelled(self.agents[id].actions.get(action.index()))
        )
    }

    /// An effect, as a row of the file.
    pub fn effect_row(&self, agent: &Agent, effect: &Effect) -> Value {
        let mut row = Entries::default();
        row.put("on", self.on(&effect.on));
        row.put(
            "when",
            effect.when.as_ref().map(|when| when.formula.to_string()),
        );
        let (mut change, mut set) = (by_emotion(agent, &effect.change), Map::new());
        for update in &effect.updates {
            let value = one_or_list(update.options.iter().map(|amount| match &amount.text {
                Some(term) => json!(term),
                None => json!(amount.as_constant()),
            }));
            let table = if update.sets { &mut set } else { &mut change };
            table.insert(agent.variables[update.variable].name.clone(), value);
        }
        if set.is_empty() || !change.is_empty() {
            row.0.insert("change".into(), change.into());
        }
        row.put("set", set);
        row.0.into()
    }

    fn on(&self, on: &On) -> Value {
        match on {
            On::Condition(condition) => condition.formula.to_string().into(),
            On::Turn(_) => json!({}),
            On::Pattern(pattern) => {
                let part = |(id, actions): &super::Plays| {
                    let agent = &self.agents[*id];
                    (
                        agent.name.text.clone(),
                        one_or_list(
                            actions
                                .iter()
                                .map(|action| agent.actions.get(action.index())),
                        ),
                    )
                };
                pattern.0.iter().map(part).collect()
            }
        }
    }
}

/// Writes `name` for `{name}` in every text.
fn unbrace(value: &mut Value, name: &str) {
    match value {
        Value::String(text) => {
            let mut pieces = text.split('{');
            let first = pieces.next().unwrap_or_default().to_owned();
            *text = pieces.fold(first, |so_far, piece| match piece.split_once('}') {
                Some((inside, rest)) if inside.trim() == name => so_far + name + rest,
                _ => so_far + "{" + piece,
            });
        }
        Value::Array(items) => items.iter_mut().for_each(|item| unbrace(item, name)),
        Value::Object(entries) => entries.values_mut().for_each(|entry| unbrace(entry, name)),
        _ => {}
    }
}

fn put_quantities(table: &mut Entries, agent: &Agent) {
    let (moods, numbers): (Vec<_>, Vec<_>) = agent
        .variables
        .iter()
        .partition(|variable| variable.is_emotion);
    let emotions: Vec<&str> = agent
        .emotions
        .iter()
        .chain(moods.iter().map(|mood| mood.name.as_str()))
        .collect();
    let intensity = (!emotions.is_empty() || agent.intensity != 1).then_some(agent.intensity);
    table.put("emotions", emotions);
    table.put("intensity", intensity);
    table.put("moods", (!moods.is_empty()).then_some("product"));
    table.put("inertia", agent.inertia.then_some(true));
    table.put("max_step", agent.max_step.as_deref().copied());
    table.put(
        "vars",
        Value::from_iter(
            numbers
                .iter()
                .map(|number| (number.name.clone(), json!([number.low, number.high]))),
        ),
    );
    let started = agent
        .variables
        .iter()
        .filter(|variable| variable.start != [variable.clamp(0)]);
    table.put(
        "start",
        Value::from_iter(started.map(|variable| (variable.name.clone(), start(variable)))),
    );
}

fn start(variable: &Variable) -> Value {
    match variable.start.len() {
        count if count > 1 && count == variable.size() => "all".into(),
        _ => one_or_list(variable.start.iter().copied()),
    }
}

fn put_locals(table: &mut Entries, agent: &Agent) {
    let by_state = |entry: &dyn Fn(&Local) -> Option<Value>| -> Value {
        let entries = agent.states.iter().zip(&agent.locals);
        entries
            .filter_map(|(name, local)| Some((name, entry(local)?)))
            .collect()
    };
    let actions = |actions: &[ActionId]| {
        Value::from_iter(
            actions
                .iter()
                .map(|action| agent.actions.get(action.index())),
        )
    };
    let labels = |local: &Local| {
        Some(
            local
                .labels
                .as_ref()?
                .iter()
                .map(|prop| agent.props.get(prop.index()))
                .collect(),
        )
    };
    let feelings = |local: &Local| {
        Some(by_emotion(agent, &local.feelings))
            .filter(|map| !map.is_empty())
            .map(Value::from)
    };
    table.put("labels", by_state(&labels));
    table.put("feelings", by_state(&feelings));
    table.put(
        "protocol",
        by_state(&|local| Some(actions(local.protocol.as_ref()?))),
    );
    let mut rows = Vec::new();
    for row in &agent.protocol_rows {
        let Some(enable) = &row.enable else {
            return table.put("protocol", "all");
        };
        let mut entries = premise_entries(agent, &row.premise);
        entries.0.insert("enable".into(), actions(enable));
        rows.push(entries.0);
    }
    table.put("protocol", rows);
}

fn premise_entries(agent: &Agent, premise: &Premise) -> Entries {
    let mut entries = Entries::default();
    entries.put("from", states(agent, &premise.from));
    entries.put(
        "when",
        premise.when.as_ref().map(|when| when.formula.to_string()),
    );
    entries
}

fn by_emotion(agent: &Agent, values: &[Option<i32>]) -> Map<String, Value> {
    let entries = agent.emotions.iter().zip(values);
    entries
        .filter_map(|(name, value)| Some((name.to_owned(), (*value)?.into())))
        .collect()
}

fn states(agent: &Agent, states: &[LocalState]) -> Value {
    one_or_list(states.iter().map(|state| agent.states.get(state.index())))
}

pub(crate) fn declared(names: &Names) -> Value {
    if names.is_counted() {
        names.len().into()
    } else {
        names.iter().collect()
    }
}

pub(crate) fn one_or_list<S: Into<Value>>(names: impl Iterator<Item = S>) -> Value {
    let mut list: Vec<Value> = names.map(Into::into).collect();
    if list.len() == 1 {
        list.remove(0)
    } else {
        list.into()
    }
}
