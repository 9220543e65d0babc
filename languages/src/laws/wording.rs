//! How states and what is wrong with them are put into words.

use super::World;
use crate::language::Note;
use monatl_models::{ActionId, AgentId, Error};

impl World {
    pub fn true_props(&self, holds: impl Fn(usize) -> bool) -> Vec<&str> {
        self.props
            .iter()
            .enumerate()
            .filter(|(prop, _)| holds(*prop))
            .map(|(_, name)| name)
            .collect()
    }

    pub fn parts(&self, props: Vec<&str>, internal: impl Fn(AgentId) -> u32) -> Vec<String> {
        let mut parts: Vec<String> = props.into_iter().map(Into::into).collect();
        parts.extend(parts.is_empty().then(|| "(nothing)".into()));
        let stateful = AgentId::range(self.agents.len())
            .zip(&self.agents)
            .filter(|(_, agent)| !agent.states.is_empty());
        parts.extend(stateful.map(|(id, agent)| {
            format!("{}@{}", agent.name, agent.states.get(internal(id) as usize))
        }));
        parts
    }

    pub fn no_rule(&self, agent: AgentId, props: &[&str]) -> Error {
        let name = &self.agents[agent].name;
        Error::at(
            name.span,
            format!(
                "no rule of {name} applies where {{{}}} hold",
                props.join(", ")
            ),
        )
        .with_help("end with `true -> action`")
    }

    pub fn no_outcome(&self, joint: &[ActionId], props: &[&str]) -> Note {
        let actions: Vec<&str> = self
            .agents
            .iter()
            .zip(joint)
            .map(|(agent, action)| agent.actions.get(action.index()))
            .collect();
        let message = format!(
            "the laws allow no outcome of {} where {{{}}} hold, so that step cannot happen",
            actions.join(", "),
            props.join(", ")
        );
        Note {
            kind: "deadlock",
            message,
            span: Some(self.span),
        }
    }

    pub fn no_start(&self) -> Note {
        let message = "no state meets both the laws and `initial`, so every formula is true".into();
        Note {
            kind: "no-initial-state",
            message,
            span: Some(self.span),
        }
    }
}
