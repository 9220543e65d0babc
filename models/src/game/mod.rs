//! The explicit game that every input language lowers to.

mod builder;
mod cover;
mod fairness;
mod state_set;
mod store;

pub use builder::Builder;
pub use cover::{Cube, Features, Region};
pub use fairness::{Colours, Constraint, Fairness};
pub use state_set::StateSet;
pub use store::{Packing, Store};

use crate::formula::{Atom, Formula, Requirement};
use crate::index::IDLE;
use crate::names::Names;
use crate::{ActionId, AgentId, GlobalState, JointAction, Name, Result};
use std::sync::{Arc, OnceLock};

/// The strategies that an agent is limited to, in a coalition and against one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ability {
    /// IR: it sees and remembers everything.
    Recall,
    /// Ir: it sees the global state.
    Positional,
    /// ir: it sees its own view.
    Uniform,
    /// ir, and as a member it must win from every state that it cannot tell from the current one.
    Subjective,
}

impl Ability {
    /// Letter case is the whole meaning here, so it is kept.
    pub fn named(name: &Name) -> Result<Self> {
        match name.text.as_str() {
            "IR" => Ok(Self::Recall),
            "Ir" => Ok(Self::Positional),
            "ir" => Ok(Self::Uniform),
            "iR" => Err(crate::Error::at(
                name.span,
                "iR (imperfect information with perfect recall) is undecidable",
            )
            .with_help("use ir, Ir or IR")),
            _ => Err(name
                .unknown("strategy type", ["IR", "Ir", "ir"])
                .with_help("use ir, Ir or IR; letter case matters here")),
        }
    }

    pub fn name(self) -> &'static str {
        ["IR", "Ir", "ir", "isr"][self as usize]
    }

    pub fn is_uniform(self) -> bool {
        matches!(self, Self::Uniform | Self::Subjective)
    }

    /// Refuses the one case that Zhang and Song's typed interpreted systems leave open: with memory, a member
    /// could learn what an opponent without memory will do. `agents` tells names, abilities and membership.
    pub fn check_mix<'a>(
        agents: impl Iterator<Item = (&'a str, Option<Self>, bool)> + Clone,
        span: crate::Span,
    ) -> Result<()> {
        let remembers = agents
            .clone()
            .find(|&(_, ability, member)| member && ability == Some(Self::Recall));
        let forgets = agents.clone().find(|&(_, ability, member)| {
            !member && ability.is_some_and(|own| own != Self::Recall)
        });
        let (Some((member, ..)), Some((opponent, Some(ability), _))) = (remembers, forgets) else {
            return Ok(());
        };
        let message = format!(
            "the IR member {member} against the {} opponent {opponent} is an open problem",
            ability.name()
        );
        Err(crate::Error::at(span, message)
            .with_help(format!("make {member} Ir, or {opponent} IR")))
    }
}

#[derive(Clone, Debug)]
pub struct Player {
    pub name: String,
    pub actions: Names,
    /// With none, it follows the information setting as a member and is unrestricted as an opponent.
    pub ability: Option<Ability>,
    /// By state: what it plays when it is in the coalition, if it has a program. Outside one it may do anything.
    pub program: Option<Vec<ActionId>>,
}

impl Player {
    pub fn new(name: &str, actions: Names) -> Self {
        Self {
            name: name.to_owned(),
            actions,
            ability: None,
            program: None,
        }
    }
}

/// Something about a model that its verdicts do not show.
#[derive(Clone, Debug)]
pub struct Note {
    pub kind: &'static str,
    pub message: String,
    pub span: Option<crate::Span>,
}

impl Note {
    /// So many of all initial states have no fair path. `assumption` is the first of them.
    pub fn unfair_starts(dropped: &str, all: &str, assumption: &Requirement) -> Self {
        let message = if dropped == all {
            "vacuous fairness: no initial state has a fair path, so every formula is true"
                .to_owned()
        } else {
            format!(
                "vacuous fairness: {dropped} of {all} initial states have no fair path and are not checked"
            )
        };
        Self {
            kind: "vacuous-fairness",
            message,
            span: Some(assumption.span),
        }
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

    /// Where an agent behaves as it should.
    fn green(&self, _agent: AgentId) -> Option<StateSet> {
        None
    }

    /// A short formula for the starting points that lie in a set, if the language is one that asks for it.
    fn summary(&self, _set: &StateSet) -> Option<String> {
        None
    }

    /// If states have a record of the past: a number for each, equal where two differ only in that.
    fn without_record(&self) -> Option<Vec<u32>> {
        None
    }

    /// What `forall` and `exists` range over.
    fn constants(&self) -> Option<Vec<String>> {
        None
    }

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

/// The players after the agents. No formula can name them, and they are in no coalition.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Nature {
    Absent,
    /// One, whose action is the agent that acts.
    Scheduler,
    /// One for each agent, whose move is a plan: its action is what that plan comes to in this outcome.
    Realisations,
}

/// The reachable states, numbered breadth-first, and the joint actions between them. A joint action may
/// have several outcomes; no player chooses among those.
#[derive(Clone)]
pub struct Game {
    pub players: Vec<Player>,
    pub initial: Vec<GlobalState>,
    pub states: Arc<dyn States>,
    pub fairness: Fairness,
    pub nature: Nature,
    /// The states that count, if some have been dropped.
    kept: Option<StateSet>,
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
        match self.joint(joint) {
            [choices @ .., picked] if self.nature == Nature::Scheduler => choices
                .iter()
                .enumerate()
                .map(|(at, &choice)| if at == picked.index() { choice } else { IDLE })
                .collect(),
            all if self.nature == Nature::Realisations => all[all.len() / 2..].into(),
            all => all.into(),
        }
    }

    /// Whether every agent that has a program follows it.
    pub fn is_programmed(&self, state: GlobalState, joint: JointAction) -> bool {
        let mut played = self.players.iter().zip(self.joint(joint));
        played.all(|(player, action)| {
            player
                .program
                .as_ref()
                .is_none_or(|program| program[state] == *action)
        })
    }

    /// Each agent that acts in a joint action, and its action.
    pub fn named_actions(&self, joint: JointAction) -> Vec<(String, String)> {
        let performed = self.performed(joint);
        let acting = self
            .agents()
            .iter()
            .zip(performed.iter())
            .filter(|(_, action)| **action != IDLE);
        acting
            .map(|(player, action)| {
                (
                    player.name.clone(),
                    player.actions.get(action.index()).to_owned(),
                )
            })
            .collect()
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

    /// The players that formulas may name.
    pub fn agents(&self) -> &[Player] {
        let count = match self.nature {
            Nature::Absent => self.players.len(),
            Nature::Scheduler => self.players.len() - 1,
            Nature::Realisations => self.players.len() / 2,
        };
        &self.players[..count]
    }

    /// The states that knowledge and obligation range over.
    pub fn counted_states(&self) -> StateSet {
        self.kept
            .clone()
            .unwrap_or_else(|| StateSet::all(self.size()))
    }

    /// Drops the other states. A joint action that led to one now has no such outcome.
    pub fn keep(&mut self, kept: StateSet) {
        self.initial.retain(|&state| kept.contains(state));
        let dropped = self
            .edges
            .items
            .iter_mut()
            .filter(|edge| edge.target().is_some_and(|target| !kept.contains(target)));
        dropped.for_each(|edge| edge.target = u32::MAX);
        (self.kept, self.predecessors) = (Some(kept), OnceLock::new());
    }

    pub fn player_named(&self, name: &Name) -> Result<AgentId> {
        let found = self
            .agents()
            .iter()
            .position(|player| player.name == name.text)
            .map(AgentId::new);
        found.ok_or_else(|| {
            name.unknown(
                "agent",
                self.agents().iter().map(|player| player.name.as_str()),
            )
        })
    }

    /// For each joint action, whether it meets the condition of `[...]`.
    pub fn matching(&self, condition: &Formula) -> Result<Vec<bool>> {
        let meets = |joint| {
            condition.evaluate(&mut |atom| {
                let (agent, action) = atom.as_action()?;
                let id = self.player_named(agent)?;
                Ok(self.performed(joint)[id].index()
                    == self.players[id].actions.find("action", action)?)
            })
        };
        self.joint_actions().map(meets).collect()
    }
}
