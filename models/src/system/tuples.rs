//! The global states of a system's game, as tuples of control states and values.

use super::{Boolean, Content, Coordinate, Meaning, Mechanics, Quantity, Slot, SlotId, System};
use crate::formula::Atom;
use crate::game::{Game, Packing, StateSet, States, Store};
use crate::{AgentId, Error, GlobalState, LocalState, PropId, Result, VariableId};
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

/// How to read a tuple, which is a state with a value for each slot.
pub struct Layout {
    pub system: Arc<System>,
    pub mechanics: Arc<Mechanics>,
    /// By agent.
    pub valuations: Vec<Valuation>,
    /// The value of each of the system's unknowns.
    unknowns: Vec<i64>,
    pub packing: Packing,
}

impl Layout {
    /// For a model with these labels and levels, and these values of its unknowns.
    pub fn new(
        system: &Arc<System>,
        mechanics: Arc<Mechanics>,
        valuations: Vec<Valuation>,
        unknowns: Vec<i64>,
    ) -> Self {
        assert_eq!(unknowns.len(), system.unknowns.len());
        Self {
            system: system.clone(),
            packing: Packing::new(mechanics.slots.iter().map(Slot::size)),
            mechanics,
            valuations,
            unknowns,
        }
    }

    #[inline]
    pub fn control(&self, tuple: &[u64], agent: AgentId) -> LocalState {
        LocalState(self.packing.get(tuple, agent.index()))
    }

    #[inline]
    pub fn get(&self, tuple: &[u64], slot: SlotId) -> i64 {
        i64::from(self.mechanics.slots[slot].low) + i64::from(self.packing.get(tuple, slot.index()))
    }

    /// Gives a slot the value nearest to a number.
    #[inline]
    pub fn set(&self, tuple: &mut [u64], slot: SlotId, value: i64) {
        self.packing.set(
            tuple,
            slot.index(),
            self.mechanics.slots[slot].position(value),
        );
    }

    #[inline]
    pub fn value(&self, tuple: &[u64], agent: AgentId, variable: VariableId) -> i32 {
        self.get(tuple, self.mechanics.variable(agent, variable)) as i32
    }

    /// A tuple as tests and numbers read it.
    #[inline]
    pub fn state<'a>(&'a self, tuple: &'a [u64]) -> impl Fn(&Coordinate) -> i64 + 'a {
        move |coordinate| match *coordinate {
            Coordinate::Prop(id, prop) => self.valuations[id].labels[self.control(tuple, id)]
                .contains(&prop)
                .into(),
            Coordinate::Quantity(Quantity::Level(id, emotion)) => {
                self.valuations[id].levels[self.control(tuple, id)][emotion].into()
            }
            Coordinate::Unknown(unknown) => self.unknowns[unknown],
            _ => self.get(
                tuple,
                self.mechanics
                    .slot_of(coordinate)
                    .expect("the memory is kept"),
            ),
        }
    }

    pub fn cues<'a>(&'a self, tuple: &'a [u64], agent: AgentId) -> impl Iterator<Item = bool> + 'a {
        let state = self.state(tuple);
        self.system.agents[agent]
            .cues
            .iter()
            .map(move |cue| cue.test.holds_in(&state))
    }

    /// What an atom means, if the record has all that it needs.
    pub fn meaning(&self, atom: &Atom) -> Result<Meaning> {
        let meaning = self.system.meaning(atom)?;
        let is_lost = |coordinate: &Coordinate| {
            matches!(coordinate, Coordinate::Memory(_))
                && self.mechanics.slot_of(coordinate).is_none()
        };
        if meaning.coordinates().iter().any(is_lost) {
            return Err(Error::internal(format!(
                "the past of `{atom}` is not recorded"
            )));
        }
        Ok(meaning)
    }

    /// `past(did(P.a), prev(P.x)=2)`, for the memories in these slots. One that is false is left out.
    fn describe_record(&self, tuple: &[u64], slots: std::ops::Range<usize>) -> Option<String> {
        let mut entries = Vec::new();
        for slot in slots.map(SlotId::new) {
            let Content::Memory(memory) = &self.mechanics.slots[slot].content else {
                continue;
            };
            match self.get(tuple, slot) {
                value if memory.name.starts_with("prev(") => {
                    entries.push(format!("{}={value}", memory.name))
                }
                0 => {}
                _ => entries.push(memory.name.clone()),
            }
        }
        (!entries.is_empty()).then(|| format!("past({})", entries.join(", ")))
    }

    /// A state with all its record.
    pub fn describe(&self, tuple: &[u64]) -> String {
        let locals = self
            .system
            .agent_ids()
            .map(|id| self.describe_local(tuple, id));
        let record = self.describe_record(tuple, 0..self.mechanics.slots.len());
        Vec::from_iter(locals.chain(record)).join(" ")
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

    /// Each local state, and what the model itself keeps of the past.
    pub fn parts(&self, tuple: &[u64]) -> Vec<String> {
        let locals = self
            .system
            .agent_ids()
            .map(|id| self.describe_local(tuple, id));
        locals
            .chain(self.describe_record(tuple, 0..self.mechanics.own_slots))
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
        test.holds_in(&self.layout.state(self.store.get(state.0)))
    }

    /// One number of a state.
    pub fn coordinate(&self, state: GlobalState, coordinate: &Coordinate) -> i64 {
        self.layout.state(self.store.get(state.0))(coordinate)
    }

    /// The number of states, without the record that only formulas need.
    pub fn own_count(&self) -> usize {
        self.projected(self.layout.mechanics.own_slots)
            .map_or(self.store.count(), |numbers| {
                numbers
                    .into_iter()
                    .max()
                    .map_or(0, |last| last as usize + 1)
            })
    }

    /// By state: a number for what the slots before this one hold. `None` if there are no others.
    fn projected(&self, slots: usize) -> Option<Vec<u32>> {
        let Layout {
            mechanics, packing, ..
        } = &self.layout;
        (slots < mechanics.slots.len()).then(|| {
            let mut mask = vec![0; packing.words()];
            (0..slots).for_each(|slot| packing.cover(&mut mask, slot));
            self.store.projected(&mask)
        })
    }

    /// What the model itself keeps of the past in a state, if anything is true there.
    pub fn record(&self, state: GlobalState) -> Option<String> {
        self.layout
            .describe_record(self.store.get(state.0), 0..self.layout.mechanics.own_slots)
    }
}

impl States for Tuples {
    fn atom(&self, atom: &Atom) -> Result<StateSet> {
        let meaning = self.layout.meaning(atom)?;
        Ok(StateSet::of(self.store.count(), |state| {
            meaning.holds(&self.layout.state(self.store.get(state.0)))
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

    fn describe(&self, state: GlobalState) -> String {
        self.layout.describe(self.store.get(state.0))
    }

    fn without_record(&self) -> Option<Vec<u32>> {
        self.projected(self.layout.mechanics.slots.len() - self.layout.mechanics.record().len())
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
