//! The identifiers of a model in ISPL, and where its variables are declared.

use super::super::KEYWORDS;
use monatl_models::AgentId;
use monatl_models::names::Names;
use monatl_models::system::{Boolean, Meaning, System};
use rustc_hash::{FxHashMap, FxHashSet};

/// The variable for an agent's control state, and the only one of an agent whose own are hosted.
const CONTROL: &str = "state";
const PLACEHOLDER: &str = "present";

/// Gives out identifiers that are legal and distinct.
#[derive(Default)]
pub struct Namer {
    taken: FxHashSet<String>,
    /// By the name that was wanted: how many others have been tried in its place.
    tried: FxHashMap<String, usize>,
}

impl Namer {
    fn avoiding<'a>(taken: impl Iterator<Item = &'a String>) -> Self {
        Self {
            taken: taken.cloned().collect(),
            ..Self::default()
        }
    }

    /// A name in another script is transliterated.
    pub fn name(&mut self, wanted: &str) -> String {
        let mut base: String = any_ascii::any_ascii(wanted)
            .chars()
            .map(|c| if c.is_ascii_alphanumeric() { c } else { '_' })
            .collect();
        if !base.starts_with(|c: char| c.is_ascii_alphabetic()) {
            base.insert(0, 'n');
        }
        let tried = self.tried.entry(base.clone()).or_default();
        loop {
            *tried += 1;
            let name = match *tried {
                1 => base.clone(),
                2 => format!("{base}_"),
                number => format!("{base}_{number}"),
            };
            let is_reserved = KEYWORDS.contains(&name.as_str()) || name == CONTROL;
            if !is_reserved && self.taken.insert(name.clone()) {
                return name;
            }
        }
    }

    fn all<'a>(mut self, names: impl Iterator<Item = &'a str>) -> Vec<String> {
        names.map(|name| self.name(name)).collect()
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
        let agents =
            Namer::default().all(system.agents.iter().map(|agent| agent.name.text.as_str()));
        // Where a name could be a variable or a value it is read as the variable, so none may be both.
        let placeholder = Vec::from_iter(hosted.contains(&true).then(|| PLACEHOLDER.to_owned()));
        let values = |names: &Names| Namer::avoiding(placeholder.iter()).all(names.iter());
        let states: Vec<Vec<String>> = system
            .agents
            .iter()
            .map(|agent| values(&agent.states))
            .collect();
        let actions: Vec<Vec<String>> = system
            .agents
            .iter()
            .map(|agent| values(&agent.actions))
            .collect();
        let mut shared = Namer::avoiding(states.iter().chain(&actions).flatten());
        let (mut controls, mut variables) = (Vec::new(), Vec::new());
        for (id, agent) in system.agent_ids().zip(&system.agents) {
            let visible = system
                .agent_ids()
                .filter(|&other| other == id || hosted[other]);
            let mut own = match agent.variables.len() {
                0 => Namer::default(),
                _ => Namer::avoiding(visible.flat_map(|other| &states[other])),
            };
            controls.push(if hosted[id] {
                shared.name(&format!("{}_state", agents[id]))
            } else {
                CONTROL.to_owned()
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
