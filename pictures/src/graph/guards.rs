//! Conditions on actions, in as few words as say them.

use monatl_models::game::Player;
use monatl_models::system::{IDLE, On, Plays};
use monatl_models::{ActionId, AgentId};
use std::collections::HashMap;

pub struct Words<'a> {
    agents: &'a [Player],
    /// By the name of an action: how many agents have one of that name.
    owners: HashMap<&'a str, usize>,
    /// The agent whose actions need no prefix.
    speaker: Option<AgentId>,
}

impl<'a> Words<'a> {
    pub fn new(agents: &'a [Player], speaker: Option<AgentId>) -> Self {
        let mut owners = HashMap::new();
        for name in agents.iter().flat_map(|agent| agent.actions.iter()) {
            *owners.entry(name).or_default() += 1;
        }
        Self {
            agents,
            owners,
            speaker,
        }
    }

    /// `a|b`, or `!c` if that is shorter, after the agent's name if another agent has such an action. `among`
    /// are the actions that it could play. `None` if it says nothing.
    pub fn plays(&self, (id, actions): &Plays, among: &[ActionId]) -> Option<String> {
        let agent = &self.agents[*id];
        let (chosen, others): (Vec<ActionId>, Vec<ActionId>) =
            among.iter().partition(|action| actions.contains(action));
        // Not acting has no name, so it must be on the side that is not shown.
        let negated = if among.contains(&IDLE) {
            chosen.contains(&IDLE)
        } else {
            others.len() < chosen.len()
        };
        let shown = if negated { &others } else { &chosen };
        let names: Vec<&str> = shown
            .iter()
            .map(|action| agent.actions.get(action.index()))
            .collect();
        let is_clear = self.speaker == Some(*id)
            || (!agent.actions.is_counted() && names.iter().all(|name| self.owners[name] == 1));
        let prefix = if is_clear {
            String::new()
        } else {
            format!("{}.", agent.name)
        };
        let is_bare = names.len() == 1 || (!negated && is_clear);
        let names = if is_bare {
            names.join("|")
        } else {
            format!("({})", names.join("|"))
        };
        (!others.is_empty()).then(|| format!("{}{prefix}{names}", if negated { "!" } else { "" }))
    }

    pub fn all(parts: impl Iterator<Item = String>) -> String {
        let parts: Vec<String> = parts.collect();
        let bracketed = |part: &String| {
            if part.contains('|') && !part.ends_with(')') {
                format!("({part})")
            } else {
                part.clone()
            }
        };
        match &parts[..] {
            [] => "any".into(),
            [only] => only.clone(),
            _ => parts.iter().map(bracketed).collect::<Vec<_>>().join(" & "),
        }
    }

    /// The `on` of a row or an effect.
    pub fn on(&self, on: &On, is_interleaved: bool) -> String {
        let among = |id: AgentId| -> Vec<ActionId> {
            let actions = ActionId::range(self.agents[id].actions.len());
            actions.chain(is_interleaved.then_some(IDLE)).collect()
        };
        match on {
            On::Pattern(pattern) if pattern.0.is_empty() && is_interleaved => "own turn".into(),
            On::Pattern(pattern) => Self::all(
                pattern
                    .0
                    .iter()
                    .filter_map(|plays| self.plays(plays, &among(plays.0))),
            ),
            On::Condition(condition) => condition.formula.to_string(),
            On::Turn(_) => "own turn".into(),
        }
    }
}
