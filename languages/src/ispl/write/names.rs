//! The identifiers of a model in ISPL, and where its variables are declared.

use super::super::KEYWORDS;
use monatl_models::AgentId;
use monatl_models::system::{Boolean, Meaning, System};
use rustc_hash::FxHashSet;

/// Gives out identifiers that are legal and distinct.
#[derive(Default)]
pub struct Namer(FxHashSet<String>);

impl Namer {
    pub fn name(&mut self, wanted: &str) -> String {
        let mut name: String = wanted
            .chars()
            .map(|c| if c.is_ascii_alphanumeric() { c } else { '_' })
            .collect();
        if !name.starts_with(|c: char| c.is_ascii_alphabetic()) {
            name.insert(0, 'n');
        }
        let base = name.clone();
        for number in 2.. {
            if !KEYWORDS.contains(&name.as_str()) && name != "state" && self.0.insert(name.clone())
            {
                break;
            }
            name = if number == 2 {
                format!("{base}_")
            } else {
                format!("{base}_{number}")
            };
        }
        name
    }

    fn all<'a>(names: impl Iterator<Item = &'a str>) -> Vec<String> {
        let mut namer = Self::default();
        names.map(|name| namer.name(name)).collect()
    }
}

/// Each field is by agent.
pub struct Identifiers {
    pub agents: Vec<String>,
    pub states: Vec<Vec<String>>,
    pub actions: Vec<Vec<String>>,
    /// Whether the Environment holds its variables. In ISPL an agent reads only its own and the Environment's,
    /// so that is where an agent's go if another reads them, or if its effects read what it does not see.
    pub hosted: Vec<bool>,
    /// The variable for its control state, and those for its own.
    pub controls: Vec<String>,
    pub variables: Vec<Vec<String>>,
}

/// The agents that a guard is about.
pub fn subjects(test: &Boolean<Meaning>) -> impl Iterator<Item = AgentId> {
    test.atoms().into_iter().flat_map(Meaning::agents)
}

impl Identifiers {
    pub fn new(system: &System) -> Self {
        let mut hosted = vec![false; system.agents.len()];
        for (id, agent) in system.agent_ids().zip(&system.agents) {
            agent
                .tests()
                .flat_map(subjects)
                .filter(|&other| other != id)
                .for_each(|other| hosted[other] = true);
            let guards = agent
                .effects
                .iter()
                .filter_map(|effect| effect.when.as_ref());
            hosted[id] |= guards
                .flat_map(|when| subjects(&when.test))
                .any(|other| other != id);
        }
        let agents = Namer::all(system.agents.iter().map(|agent| agent.name.text.as_str()));
        let states: Vec<Vec<String>> = system
            .agents
            .iter()
            .map(|agent| Namer::all(agent.states.iter()))
            .collect();
        // A variable may not be named like a value.
        let mut shared = Namer(states.iter().flatten().cloned().collect());
        let (mut controls, mut variables) = (Vec::new(), Vec::new());
        for (id, agent) in system.agent_ids().zip(&system.agents) {
            let mut own = Namer(states[id].iter().cloned().collect());
            controls.push(if hosted[id] {
                shared.name(&format!("{}_state", agents[id]))
            } else {
                "state".to_owned()
            });
            let mut name = |name: &str| {
                if hosted[id] {
                    shared.name(&format!("{}_{name}", agents[id]))
                } else {
                    own.name(name)
                }
            };
            variables.push(
                agent
                    .variables
                    .iter()
                    .map(|variable| name(&variable.name))
                    .collect(),
            );
        }
        let actions = system
            .agents
            .iter()
            .map(|agent| Namer::all(agent.actions.iter()))
            .collect();
        Self {
            agents,
            states,
            actions,
            hosted,
            controls,
            variables,
        }
    }
}
