//! The explicit game that every input language lowers to.

mod builder;
mod state_set;
mod store;

pub use builder::Builder;
pub use state_set::StateSet;
pub use store::{Packing, Store};

use crate::formula::{Atom, Formula};
use crate::names::Names;
use crate::{ActionId, AgentId, GlobalState, JointAction, Name, Result};
use std::sync::{Arc, OnceLock};

#[derive(Clone, Debug)]
pub struct Player {
    pub name: String,
    pub actions: Names,
}

impl Player {
    pub fn new(name: &str, actions: Names) -> Self {
        Self { name: name.to_owned(), actions }
    }
}

/// What a language knows about its states.
pub trait States: Send + Sync {
    /// Where an atom holds, or why it means nothing here.
    fn atom(&self, atom: &Atom) -> Result<StateSet>;
    /// A small number for each state, equal where the agent cannot tell two states apart.
    fn views(&self, agent: AgentId) -> Vec<u32>;
    /// A state in a few short pieces.
    fn parts(&self, state: GlobalState) -> Vec<String>;
    fn describe_view(&self, agent: AgentId, state: GlobalState) -> String;

    fn describe(&self, state: GlobalState) -> String {
        self.parts(state).join(" ")
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Edge {
    pub joint: JointAction,
    target: u32,
}

impl Edge {
    /// `None` for a joint action that can be played and leads nowhere.
    #[inline]
    pub fn target(self) -> Option<GlobalState> {
        (self.target != u32::MAX).then_some(GlobalState(self.target))
    }
}

/// Lists of items by state, in one vector.
#[derive(Clone, Debug, Default)]
struct Lists<T> {
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T> Lists<T> {
    #[inline]
    fn of(&self, state: GlobalState) -> &[T] {
        &self.items[self.starts[state] as usize..self.starts[state.index() + 1] as usize]
    }
}

/// The reachable states, numbered breadth-first, and the joint actions between them. A joint action may
/// have several outcomes; no player chooses among those.
#[derive(Clone)]
pub struct Game {
    pub players: Vec<Player>,
    pub initial: Vec<GlobalState>,
    pub states: Arc<dyn States>,
    /// One action a player, for each joint action.
    joints: Vec<ActionId>,
    edges: Lists<Edge>,
    predecessors: OnceLock<Lists<GlobalState>>,
}

impl Game {
    pub fn size(&self) -> usize {
        self.edges.starts.len() - 1
    }

    pub fn all_states(&self) -> impl DoubleEndedIterator<Item = GlobalState> + Clone + use<> {
        GlobalState::range(self.size())
    }

    pub fn edge_count(&self) -> usize {
        self.edges.items.len()
    }

    #[inline]
    pub fn edges(&self, state: GlobalState) -> &[Edge] {
        self.edges.of(state)
    }

    pub fn successors(&self, state: GlobalState) -> impl Iterator<Item = GlobalState> + Clone {
        self.edges(state).iter().filter_map(|edge| edge.target())
    }

    pub fn joint_actions(&self) -> impl Iterator<Item = JointAction> + use<> {
        JointAction::range(self.joints.len() / self.players.len())
    }

    #[inline]
    pub fn joint(&self, joint: JointAction) -> &[ActionId] {
        &self.joints[joint.index() * self.players.len()..][..self.players.len()]
    }

    /// What the agents do in a joint action.
    pub fn performed(&self, joint: JointAction) -> std::borrow::Cow<'_, [ActionId]> {
        self.joint(joint).into()
    }

    /// Each state with an edge to this one, once.
    pub fn predecessors(&self, state: GlobalState) -> &[GlobalState] {
        self.predecessors.get_or_init(|| self.reversed()).of(state)
    }

    fn reversed(&self) -> Lists<GlobalState> {
        let each_link = |visit: &mut dyn FnMut(GlobalState, GlobalState)| {
            let mut last_source = vec![u32::MAX; self.size()];
            for source in self.all_states() {
                for target in self.successors(source) {
                    if std::mem::replace(&mut last_source[target], source.0) != source.0 {
                        visit(source, target);
                    }
                }
            }
        };
        let mut starts = vec![0u32; self.size() + 1];
        each_link(&mut |_, target| starts[target] += 1);
        (1..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        let mut items = vec![GlobalState(0); starts[self.size()] as usize];
        each_link(&mut |source, target| {
            starts[target] -= 1;
            items[starts[target] as usize] = source;
        });
        Lists { starts, items }
    }

    pub fn player_named(&self, name: &Name) -> Result<AgentId> {
        let found = self.players.iter().position(|player| player.name == name.text).map(AgentId::new);
        found.ok_or_else(|| name.unknown("agent", self.players.iter().map(|player| player.name.as_str())))
    }

    /// For each joint action, whether it meets the condition of `[...]`.
    pub fn matching(&self, condition: &Formula) -> Result<Vec<bool>> {
        let meets = |joint| {
            condition.evaluate(&mut |atom| {
                let (agent, action) = atom.as_action()?;
                let id = self.player_named(agent)?;
                Ok(self.joint(joint)[id].index() == self.players[id].actions.find("action", action)?)
            })
        };
        self.joint_actions().map(meets).collect()
    }
}
