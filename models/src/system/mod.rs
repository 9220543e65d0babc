//! Systems of agents. One type holds a specification, where parts are open, and a model, where none is.

mod dynamics;
mod joints;
mod lower;
mod read;
mod tables;
mod write;

pub use joints::{IDLE, Joints};
pub use lower::Tuples;
pub use read::{FORMAT, check_format, read_information, read_requirements};
pub use tables::Automaton;

use crate::formula::{Atom, Comparison, Formula, Op, Requirement};
use crate::game::Ability;
use crate::names::Names;
use crate::{ActionId, AgentId, Error, LocalState, Name, PropId, Result, Source, Span};
use std::sync::Arc;

/// What a coalition's strategy may depend on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Information {
    /// The global state (Ir strategies).
    #[default]
    Perfect,
    /// For each member, its own local state (ir strategies).
    Imperfect,
}

impl Information {
    #[doc(hidden)]
    pub const WORDS: [(&str, Self); 2] =
        [("perfect", Self::Perfect), ("imperfect", Self::Imperfect)];
}

impl std::fmt::Display for Information {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(Self::WORDS[*self as usize].0)
    }
}

impl std::str::FromStr for Information {
    type Err = Error;

    fn from_str(word: &str) -> Result<Self> {
        Name::from(word).keyword("information setting", &Self::WORDS)
    }
}

/// Who acts in a step.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Schedule {
    #[default]
    Synchronous,
    /// A scheduler outside every coalition picks one agent. The others keep their states, unless a row or an
    /// effect of theirs names the action.
    Interleaved,
    /// The same, and each agent is picked infinitely often.
    Fair,
}

impl Schedule {
    pub const WORDS: [(&str, Self); 3] = [
        ("synchronous", Self::Synchronous),
        ("interleaved", Self::Interleaved),
        ("fair", Self::Fair),
    ];

    pub fn is_interleaved(self) -> bool {
        self != Self::Synchronous
    }
}

pub const EMOTIONS: [&str; 5] = ["fear", "disgust", "joy", "sadness", "anger"];

/// A value and where it was written. Equality ignores the place.
#[derive(Clone, Debug, Default)]
pub struct Placed<T> {
    pub value: T,
    pub span: Span,
}

impl<T: PartialEq> PartialEq for Placed<T> {
    fn eq(&self, other: &Self) -> bool {
        self.value == other.value
    }
}

impl<T> From<T> for Placed<T> {
    fn from(value: T) -> Self {
        Self {
            value,
            span: Span::default(),
        }
    }
}

impl<T> std::ops::Deref for Placed<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

/// A set of joint actions: each listed agent plays one of its listed actions. Both are sorted.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Pattern(pub Vec<(AgentId, Vec<ActionId>)>);

impl Pattern {
    pub fn matches(&self, joint: &[ActionId]) -> bool {
        self.0
            .iter()
            .all(|(agent, actions)| actions.binary_search(&joint[*agent]).is_ok())
    }

    /// Under an interleaved schedule: whose step a row of `owner` with this pattern is about.
    pub fn actor(&self, owner: AgentId) -> AgentId {
        self.0.first().map_or(owner, |(agent, _)| *agent)
    }

    pub fn actions_of(&self, agent: AgentId) -> Option<&[ActionId]> {
        self.0
            .iter()
            .find(|(other, _)| *other == agent)
            .map(|(_, actions)| actions.as_slice())
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    pub from: Vec<LocalState>,
    pub on: Pattern,
    pub to: LocalState,
}

impl Row {
    /// A row that names no agent does not apply while its owner is idle.
    pub fn applies(&self, owner: AgentId, joint: &[ActionId]) -> bool {
        self.on.matches(joint) && !(self.on.0.is_empty() && joint[owner] == IDLE)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Effect {
    pub on: Pattern,
    /// For each of the agent's emotions, the delta if the effect names it.
    pub change: Vec<Option<i32>>,
}

/// What the file says of one local state. `None` is open.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Local {
    pub labels: Option<Placed<Vec<PropId>>>,
    pub protocol: Option<Placed<Vec<ActionId>>>,
    /// A level for each of the agent's emotions.
    pub feelings: Placed<Vec<Option<i32>>>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Agent {
    pub name: Name,
    pub states: Names,
    pub actions: Names,
    pub initial: Vec<LocalState>,
    pub props: Names,
    pub locals: Vec<Local>,
    pub rows: Vec<Placed<Row>>,
    pub emotions: Names,
    pub intensity: i32,
    pub effects: Vec<Placed<Effect>>,
    pub inertia: Placed<bool>,
    pub max_step: Option<Placed<i32>>,
    pub ability: Option<Ability>,
}

impl Agent {
    /// An agent with nothing pinned.
    pub fn open(name: Name, states: Names, actions: Names) -> Self {
        Self {
            name,
            locals: vec![Local::default(); states.len()],
            states,
            actions,
            initial: vec![LocalState(0)],
            props: Names::default(),
            rows: Vec::new(),
            emotions: Names::default(),
            intensity: 1,
            effects: Vec::new(),
            inertia: false.into(),
            max_step: None,
            ability: None,
        }
    }

    pub fn open_local(&self) -> Local {
        Local {
            feelings: vec![None; self.emotions.len()].into(),
            ..Local::default()
        }
    }

    /// Adds open states, up to `count`.
    pub fn grow_states(&mut self, count: usize) {
        self.states.grow("s", count);
        self.locals.resize(self.states.len(), self.open_local());
    }

    /// Keeps only these states, in order. No row and no initial state may name another.
    pub fn keep_states(&mut self, kept: &[LocalState]) {
        let renumber = |state: &mut LocalState| {
            *state = LocalState::new(kept.binary_search(state).expect("a named state is kept"))
        };
        self.initial.iter_mut().for_each(renumber);
        self.rows
            .iter_mut()
            .flat_map(|row| row.value.from.iter_mut().chain([&mut row.value.to]))
            .for_each(renumber);
        self.locals = kept
            .iter()
            .map(|&state| self.locals[state].clone())
            .collect();
        self.states =
            if self.states.is_counted() && LocalState::range(kept.len()).eq(kept.iter().copied()) {
                Names::counted("s", kept.len())
            } else {
                kept.iter()
                    .map(|state| self.states.get(state.index()))
                    .collect()
            };
    }

    /// Whether it keeps its state on a joint action for which it has no row.
    pub fn sits_out(&self, id: AgentId, joint: &[ActionId]) -> bool {
        joint[id] == IDLE && !self.effects.iter().any(|effect| effect.on.matches(joint))
    }

    /// The rows from each local state.
    pub fn rows_by_state(&self) -> Vec<Vec<&Placed<Row>>> {
        let mut by_state = vec![Vec::new(); self.states.len()];
        for row in &self.rows {
            row.from.iter().for_each(|&state| by_state[state].push(row));
        }
        by_state
    }

    /// `Agent@state`, for messages.
    pub fn at(&self, state: LocalState) -> String {
        format!(
            "{}@{}",
            self.name,
            Name::from(self.states.get(state.index()))
        )
    }
}

#[derive(Clone, Debug, Default)]
pub struct System {
    pub information: Information,
    pub schedule: Schedule,
    pub blocking: Placed<bool>,
    pub agents: Vec<Agent>,
    pub require: Vec<Requirement>,
    pub source: Arc<Source>,
}

impl PartialEq for System {
    fn eq(&self, other: &Self) -> bool {
        (
            self.information,
            self.schedule,
            &self.blocking,
            &self.agents,
            &self.require,
        ) == (
            other.information,
            other.schedule,
            &other.blocking,
            &other.agents,
            &other.require,
        )
    }
}

/// What an atom says of a system's local states.
#[derive(Clone, Debug)]
pub enum Meaning {
    /// Some owner has the proposition.
    Props(Vec<(AgentId, PropId)>),
    At(AgentId, LocalState),
    Level {
        agent: AgentId,
        emotion: usize,
        comparison: Comparison,
        level: i64,
    },
}

impl System {
    pub fn agent_ids(&self) -> impl DoubleEndedIterator<Item = AgentId> + Clone + use<> {
        AgentId::range(self.agents.len())
    }

    pub fn sizes(&self) -> Vec<usize> {
        self.agents.iter().map(|agent| agent.states.len()).collect()
    }

    pub fn agent_named(&self, name: &Name) -> Result<AgentId> {
        let found = self
            .agents
            .iter()
            .position(|agent| agent.name == *name)
            .map(AgentId::new);
        found.ok_or_else(|| {
            name.unknown(
                "agent",
                self.agents.iter().map(|agent| agent.name.text.as_str()),
            )
        })
    }

    pub fn meaning(&self, atom: &Atom) -> Result<Meaning> {
        match atom {
            Atom::Prop { agent, name } => {
                let only = agent
                    .as_ref()
                    .map(|agent| self.agent_named(agent))
                    .transpose()?;
                let owners = self
                    .agent_ids()
                    .filter(|&id| only.is_none_or(|only| only == id));
                let owned = |id: AgentId| {
                    Some((id, PropId::new(self.agents[id].props.position(&name.text)?)))
                };
                let found: Vec<_> = owners.clone().filter_map(owned).collect();
                if !found.is_empty() {
                    return Ok(Meaning::Props(found));
                }
                let error = name.unknown(
                    "proposition",
                    owners.clone().flat_map(|id| self.agents[id].props.iter()),
                );
                let hint = owners.map(|id| &self.agents[id]).find_map(|owner| {
                    let agent = &owner.name;
                    let emotion = owner
                        .emotions
                        .position(&name.text)
                        .map(|_| format!("{agent}.{name} = high"));
                    emotion.or_else(|| {
                        owner
                            .states
                            .position(&name.text)
                            .map(|_| format!("{agent}@{name}"))
                    })
                });
                Err(hint.into_iter().fold(error, |error, hint| {
                    error.with_help(format!("did you mean `{hint}`?"))
                }))
            }
            Atom::At { agent, state } => {
                let id = self.agent_named(agent)?;
                Ok(Meaning::At(
                    id,
                    LocalState::new(self.agents[id].states.find("state", state)?),
                ))
            }
            Atom::Level {
                agent,
                emotion,
                comparison,
                level,
            } => {
                let agent = self.agent_named(agent)?;
                let emotion = find_emotion(&self.agents[agent].emotions, emotion)?;
                Ok(Meaning::Level {
                    agent,
                    emotion,
                    comparison: *comparison,
                    level: *level,
                })
            }
        }
    }

    /// The action that an atom in the condition of `[...]` names.
    pub fn action_named(&self, atom: &Atom) -> Result<(AgentId, ActionId)> {
        let (agent, action) = atom.as_action()?;
        let id = self.agent_named(agent)?;
        Ok((
            id,
            ActionId::new(self.agents[id].actions.find("action", action)?),
        ))
    }

    /// Checks that a requirement uses only this system's names.
    pub fn resolve(&self, requirement: &Requirement) -> Result<()> {
        let resolve = |formula: &Formula| match formula.op() {
            Op::Atom(atom) => self.meaning(atom).map(drop),
            Op::After => formula
                .arg(0)
                .evaluate(&mut |atom| self.action_named(atom).map(|_| true))
                .map(drop),
            op => op
                .agents()
                .iter()
                .try_for_each(|name| self.agent_named(name).map(drop)),
        };
        requirement
            .formula
            .subformulas()
            .try_for_each(resolve)
            .map_err(|error| error.within(&requirement.source))
    }

    /// For each agent, the states that a pin, a formula or `initial` singles out. The others can be renamed
    /// and dropped freely.
    pub fn distinguished<'a>(
        &self,
        formulas: impl IntoIterator<Item = &'a Formula>,
    ) -> Vec<Vec<bool>> {
        let pinned = |local: &Local| {
            local.labels.is_some()
                || local.protocol.is_some()
                || local.feelings.iter().any(Option::is_some)
        };
        let mut marks: Vec<Vec<bool>> = self
            .agents
            .iter()
            .map(|a| a.locals.iter().map(pinned).collect())
            .collect();
        for (agent, marks) in self.agents.iter().zip(&mut marks) {
            let in_rows = agent
                .rows
                .iter()
                .flat_map(|row| row.from.iter().chain([&row.to]));
            in_rows
                .chain(&agent.initial)
                .for_each(|&state| marks[state] = true);
        }
        for formula in formulas.into_iter().flat_map(Formula::subformulas) {
            if let Op::Atom(atom @ Atom::At { .. }) = formula.op()
                && let Ok(Meaning::At(agent, state)) = self.meaning(atom)
            {
                marks[agent][state] = true;
            }
        }
        marks
    }

    /// `P = a, Q = b`, for messages.
    pub fn describe_joint(&self, joint: &[ActionId]) -> String {
        let acting = self
            .agents
            .iter()
            .zip(joint)
            .filter(|(_, action)| **action != IDLE);
        let parts = acting.map(|(agent, action)| {
            format!("{} = {}", agent.name, agent.actions.get(action.index()))
        });
        parts.collect::<Vec<_>>().join(", ")
    }

    pub fn error_at(&self, span: Span, message: String) -> Error {
        Error::at(span, message).within(&self.source)
    }
}

/// Emotions are keywords, so their case does not matter.
fn find_emotion(emotions: &Names, name: &Name) -> Result<usize> {
    emotions
        .position(&name.text.to_lowercase())
        .ok_or_else(|| name.unknown("emotion", emotions.iter()))
}
