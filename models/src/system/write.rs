//! Writing a system as the document that `read` accepts.

use super::{Agent, FORMAT, Local, Pattern, Schedule, System};
use crate::names::Names;
use serde_json::{Map, Value, json};

impl System {
    pub fn to_document(&self) -> Value {
        let mut document = json!({ "format": FORMAT, "information": self.information.to_string() });
        if self.schedule.is_interleaved() {
            document["schedule"] = Schedule::WORDS[self.schedule as usize].0.into();
        }
        if *self.blocking {
            document["blocking"] = true.into();
        }
        let agents = self
            .agents
            .iter()
            .map(|agent| (agent.name.text.clone(), self.agent_table(agent)));
        document["agents"] = agents.collect::<Map<_, _>>().into();
        let require = self
            .require
            .iter()
            .map(|requirement| (requirement.name.clone(), requirement.text.clone().into()));
        document["require"] = require.collect::<Map<_, _>>().into();
        document
    }

    fn agent_table(&self, agent: &Agent) -> Value {
        let mut table = Map::new();
        let mut put = |key: &str, value: Value| {
            if value != json!([]) && value != json!({}) && !value.is_null() {
                table.insert(key.to_owned(), value);
            }
        };
        let by_state = |entry: &dyn Fn(&Local) -> Option<Value>| -> Value {
            let entries = agent.states.iter().zip(&agent.locals);
            entries
                .filter_map(|(name, local)| Some((name.to_owned(), entry(local)?)))
                .collect::<Map<_, _>>()
                .into()
        };
        let by_emotion = |values: &[Option<i32>]| -> Map<String, Value> {
            let entries = agent.emotions.iter().zip(values);
            entries
                .filter_map(|(name, value)| Some((name.to_owned(), (*value)?.into())))
                .collect()
        };
        put("states", declared(&agent.states));
        put("actions", declared(&agent.actions));
        put(
            "initial",
            one_or_list(
                &agent.states,
                agent.initial.iter().map(|state| state.index()),
            ),
        );
        put(
            "strategy",
            agent.ability.map(|ability| ability.name()).into(),
        );
        put("props", agent.props.iter().collect());
        put("emotions", agent.emotions.iter().collect());
        put(
            "intensity",
            (!agent.emotions.is_empty() || agent.intensity != 1)
                .then_some(agent.intensity)
                .into(),
        );
        put("inertia", agent.inertia.then_some(true).into());
        put("max_step", agent.max_step.as_deref().copied().into());
        let effects = agent.effects.iter().map(|effect| {
            self.row(
                None,
                &effect.on,
                "change",
                by_emotion(&effect.change).into(),
            )
        });
        put("effects", effects.collect());
        put(
            "labels",
            by_state(&|local| {
                Some(
                    local
                        .labels
                        .as_ref()?
                        .iter()
                        .map(|p| agent.props.get(p.index()))
                        .collect(),
                )
            }),
        );
        put(
            "feelings",
            by_state(&|local| {
                Some(by_emotion(&local.feelings))
                    .filter(|map| !map.is_empty())
                    .map(Value::from)
            }),
        );
        put(
            "protocol",
            by_state(&|local| {
                Some(
                    local
                        .protocol
                        .as_ref()?
                        .iter()
                        .map(|a| agent.actions.get(a.index()))
                        .collect(),
                )
            }),
        );
        let rows = agent.rows.iter().map(|row| {
            let from = one_or_list(&agent.states, row.from.iter().map(|state| state.index()));
            self.row(
                Some(from),
                &row.on,
                "to",
                agent.states.get(row.to.index()).into(),
            )
        });
        put("transitions", rows.collect());
        table.into()
    }

    fn row(&self, from: Option<Value>, on: &Pattern, key: &str, value: Value) -> Value {
        let part = |(id, actions): &(crate::AgentId, Vec<crate::ActionId>)| {
            let agent = &self.agents[*id];
            (
                agent.name.text.clone(),
                one_or_list(&agent.actions, actions.iter().map(|action| action.index())),
            )
        };
        let on = (!on.0.is_empty()).then(|| on.0.iter().map(part).collect::<Map<_, _>>().into());
        let entries = [("from", from), ("on", on), (key, Some(value))];
        entries
            .into_iter()
            .filter_map(|(key, value)| Some((key.to_owned(), value?)))
            .collect::<Map<_, _>>()
            .into()
    }
}

fn declared(names: &Names) -> Value {
    if names.is_counted() {
        names.len().into()
    } else {
        names.iter().collect()
    }
}

fn one_or_list(names: &Names, positions: impl Iterator<Item = usize>) -> Value {
    let list: Vec<&str> = positions.map(|position| names.get(position)).collect();
    if let [one] = list[..] {
        one.into()
    } else {
        list.into()
    }
}
