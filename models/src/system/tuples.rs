//! The global states of a system's game, as tuples of control states and values.

use super::feasible::Coordinate;
use super::{Boolean, Meaning, Quantity, System};
use crate::formula::Atom;
use crate::game::{Game, Packing, StateSet, States, Store};
use crate::{AgentId, GlobalState, LocalState, PropId, Result, VariableId};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use std::sync::Arc;

/// What is true in each control state of one agent.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Valuation {
    pub labels: Vec<Vec<PropId>>,
    /// Of the listed emotions.
    pub levels: Vec<Vec<i32>>,
}

/// Pairs of control states: an agent moves from the first to the second.
pub type Moves = std::collections::BTreeSet<(LocalState, LocalState)>;

/// How to read a packed tuple: first every agent's control state, then each agent's variables.
pub(super) struct Layout {
    pub system: Arc<System>,
    pub valuations: Vec<Valuation>,
    pub packing: Packing,
    /// By agent: the field of its first variable.
    first_variable: Vec<usize>,
}

impl Layout {
    pub fn new(system: &Arc<System>, valuations: Vec<Valuation>) -> Self {
        let (mut sizes, mut first_variable) = (system.sizes(), Vec::new());
        for agent in &system.agents {
            first_variable.push(sizes.len());
            sizes.extend(agent.variables.iter().map(|variable| variable.size()));
        }
        Self {
            system: system.clone(),
            valuations,
            packing: Packing::new(sizes),
            first_variable,
        }
    }

    #[inline]
    pub fn control(&self, tuple: &[u64], agent: AgentId) -> LocalState {
        LocalState(self.packing.get(tuple, agent.index()))
    }

    #[inline]
    pub fn value(&self, tuple: &[u64], agent: AgentId, variable: VariableId) -> i32 {
        let offset = self
            .packing
            .get(tuple, self.first_variable[agent] + variable.index());
        self.system.agents[agent].variables[variable].low + offset as i32
    }

    #[inline]
    pub fn set_value(&self, tuple: &mut [u64], agent: AgentId, variable: VariableId, value: i32) {
        let offset = value - self.system.agents[agent].variables[variable].low;
        self.packing.set(
            tuple,
            self.first_variable[agent] + variable.index(),
            offset as u32,
        );
    }

    fn means(&self, tuple: &[u64], meaning: &Meaning) -> bool {
        match meaning {
            Meaning::Props(owners) => owners.iter().any(|&(id, prop)| {
                self.valuations[id].labels[self.control(tuple, id)].contains(&prop)
            }),
            Meaning::At(id, state) => self.control(tuple, *id) == *state,
            Meaning::Compare(linear) => linear.holds(|quantity| self.quantity(tuple, quantity)),
        }
    }

    fn quantity(&self, tuple: &[u64], quantity: Quantity) -> i32 {
        match quantity {
            Quantity::Level(id, emotion) => {
                self.valuations[id].levels[self.control(tuple, id)][emotion]
            }
            Quantity::Variable(id, variable) => self.value(tuple, id, variable),
        }
    }

    pub fn coordinate(&self, tuple: &[u64], coordinate: Coordinate) -> i32 {
        match coordinate {
            Coordinate::Control(id) => self.control(tuple, id).0 as i32,
            Coordinate::Prop(id, prop) => self.valuations[id].labels[self.control(tuple, id)]
                .contains(&prop)
                .into(),
            Coordinate::Quantity(quantity) => self.quantity(tuple, quantity),
        }
    }

    pub fn holds(&self, tuple: &[u64], test: &Boolean<Meaning>) -> bool {
        test.holds(&|meaning| self.means(tuple, meaning))
    }

    pub fn cues(&self, tuple: &[u64], agent: AgentId) -> impl Iterator<Item = bool> {
        self.system.agents[agent]
            .cues
            .iter()
            .map(move |cue| self.holds(tuple, &cue.test))
    }

    /// `Lift@s0(floor=2)`. An only control state is left out beside variables.
    fn describe_local(&self, tuple: &[u64], id: AgentId) -> String {
        let agent = &self.system.agents[id];
        let control = agent.at(self.control(tuple, id));
        if agent.variables.is_empty() {
            return control;
        }
        let variables = VariableId::range(agent.variables.len());
        let values: Vec<String> = variables
            .map(|at| format!("{}={}", agent.variables[at].name, self.value(tuple, id, at)))
            .collect();
        let head = if agent.states.len() == 1 {
            agent.name.to_string()
        } else {
            control
        };
        format!("{head}({})", values.join(", "))
    }

    pub fn parts(&self, tuple: &[u64]) -> Vec<String> {
        self.system
            .agent_ids()
            .map(|id| self.describe_local(tuple, id))
            .collect()
    }
}

pub struct Tuples {
    pub(super) layout: Layout,
    pub(super) store: Store,
}

impl Tuples {
    /// An agent's control state.
    pub fn local(&self, state: GlobalState, agent: AgentId) -> LocalState {
        self.layout.control(self.store.get(state.0), agent)
    }

    pub fn value(&self, state: GlobalState, agent: AgentId, variable: VariableId) -> i32 {
        self.layout.value(self.store.get(state.0), agent, variable)
    }

    /// The moves that an agent makes in the game of these states.
    pub fn moves(&self, game: &Game, agent: AgentId) -> Moves {
        let mut moves = Moves::new();
        for state in game.all_states() {
            let mut targets: Vec<LocalState> = game
                .successors(state)
                .map(|next| self.local(next, agent))
                .collect();
            targets.dedup();
            moves.extend(targets.into_iter().map(|to| (self.local(state, agent), to)));
        }
        moves
    }

    /// The values of an agent's variables.
    pub fn values(&self, state: GlobalState, agent: AgentId) -> impl Iterator<Item = i32> {
        let variables = VariableId::range(self.layout.system.agents[agent].variables.len());
        variables.map(move |variable| self.value(state, agent, variable))
    }

    /// An agent's emotions, listed or of a product mood, with their levels.
    pub fn emotions(&self, state: GlobalState, id: AgentId) -> impl Iterator<Item = (&str, i32)> {
        let levels = self.layout.valuations[id].levels[self.local(state, id)]
            .iter()
            .copied();
        let listed = self.layout.system.agents[id].emotions.iter().zip(levels);
        listed.chain(self.variables(state, id, true))
    }

    /// Its variables that are no emotions, with their values.
    pub fn counters(&self, state: GlobalState, id: AgentId) -> impl Iterator<Item = (&str, i32)> {
        self.variables(state, id, false)
    }

    fn variables(
        &self,
        state: GlobalState,
        id: AgentId,
        emotions: bool,
    ) -> impl Iterator<Item = (&str, i32)> {
        let variables = self.layout.system.agents[id]
            .variables
            .iter()
            .zip(self.values(state, id));
        let wanted = variables.filter(move |(variable, _)| variable.is_emotion == emotions);
        wanted.map(|(variable, value)| (variable.name.as_str(), value))
    }

    /// An agent's propositions that hold.
    pub fn labels(&self, state: GlobalState, id: AgentId) -> impl Iterator<Item = &str> {
        let labels = self.layout.valuations[id].labels[self.local(state, id)].iter();
        labels.map(move |prop| self.layout.system.agents[id].props.get(prop.index()))
    }

    pub fn cues(&self, state: GlobalState, agent: AgentId) -> Vec<bool> {
        self.layout.cues(self.store.get(state.0), agent).collect()
    }

    pub fn holds(&self, state: GlobalState, test: &Boolean<Meaning>) -> bool {
        self.layout.holds(self.store.get(state.0), test)
    }
}

impl States for Tuples {
    fn atom(&self, atom: &Atom) -> Result<StateSet> {
        let meaning = self.layout.system.meaning(atom)?;
        Ok(StateSet::of(self.store.count(), |state| {
            self.layout.means(self.store.get(state.0), &meaning)
        }))
    }

    fn views(&self, id: AgentId) -> Vec<u32> {
        let (agent, states) = (
            &self.layout.system.agents[id],
            GlobalState::range(self.store.count()),
        );
        if agent.variables.is_empty() && agent.cues.is_empty() {
            return states.map(|state| self.local(state, id).0).collect();
        }
        let mut seen: IndexSet<_, FxBuildHasher> = IndexSet::default();
        let view = |state| {
            (
                self.local(state, id),
                self.values(state, id).collect::<Vec<_>>(),
                self.cues(state, id),
            )
        };
        states
            .map(|state| seen.insert_full(view(state)).0 as u32)
            .collect()
    }

    fn parts(&self, state: GlobalState) -> Vec<String> {
        self.layout.parts(self.store.get(state.0))
    }

    fn describe_view(&self, id: AgentId, state: GlobalState) -> String {
        let local = self.layout.describe_local(self.store.get(state.0), id);
        let cues = self.layout.system.agents[id].describe_cues(&self.cues(state, id));
        if cues.is_empty() {
            local
        } else {
            format!("{local} where {cues}")
        }
    }
}
