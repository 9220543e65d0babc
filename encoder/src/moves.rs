//! The joint actions of a step that is written as clauses, grouped by the coalition's move.

use indexmap::IndexSet;
use monatl_models::encoding::{Lit, Skeleton, Step};
use monatl_models::index::{product, product_of};
use monatl_models::system::IDLE;
use monatl_models::{ActionId, AgentId, JointAction};
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::rc::Rc;
use std::sync::Arc;

/// One choice of some members, and the joint actions that extend it.
pub struct Move {
    /// Each with the member's position in the coalition.
    pub actions: Vec<(usize, ActionId)>,
    pub joints: Vec<JointAction>,
}

/// The coalition needs a move in each turn. When all agents act at once there is one turn. When they take
/// turns there is one for each member, and one for everyone else.
pub type Turns = Vec<Vec<Move>>;

type Key = (Vec<AgentId>, Vec<AgentId>, Option<usize>);

pub struct Moves {
    skeleton: Arc<Skeleton>,
    /// By agent: the actions that some situation may enable.
    usable: Vec<Vec<ActionId>>,
    /// An agent that does not matter has its first action here, or is idle.
    joints: IndexSet<Rc<[ActionId]>, FxBuildHasher>,
    known: FxHashMap<Key, Rc<Turns>>,
}

impl Moves {
    pub fn new(skeleton: Arc<Skeleton>) -> Self {
        let usable = |agent: AgentId| {
            let table = skeleton.table(agent);
            let is_usable = |action: &ActionId| {
                table
                    .protocol
                    .chunks(table.actions)
                    .any(|line| line[*action] != Lit::FALSE)
            };
            ActionId::range(table.actions).filter(is_usable).collect()
        };
        Self {
            usable: skeleton.agents().map(usable).collect(),
            skeleton,
            joints: IndexSet::default(),
            known: FxHashMap::default(),
        }
    }

    pub fn joint(&self, joint: JointAction) -> &Rc<[ActionId]> {
        &self.joints[joint.index()]
    }

    /// How many joint actions some agents have, before any filter.
    pub fn count(&self, actors: &[AgentId]) -> usize {
        let counts = actors.iter().map(|&actor| self.usable[actor].len());
        if self.skeleton.is_interleaved() {
            1 + counts.sum::<usize>()
        } else {
            product(counts)
        }
    }

    pub fn turns(&mut self, step: &Step, actors: &[AgentId]) -> Rc<Turns> {
        let key = (step.members.clone(), actors.to_vec(), step.filter);
        if let Some(turns) = self.known.get(&key) {
            return turns.clone();
        }
        let opponents: Vec<AgentId> = actors
            .iter()
            .copied()
            .filter(|actor| !step.members.contains(actor))
            .collect();
        let turns = Rc::new(if self.skeleton.is_interleaved() {
            self.in_turns(step, &opponents)
        } else {
            vec![self.at_once(step, &opponents)]
        });
        self.known.insert(key, turns.clone());
        turns
    }

    /// `None` if the step's filter excludes the joint action.
    fn number(
        &mut self,
        step: &Step,
        played: impl IntoIterator<Item = (AgentId, ActionId)>,
    ) -> Option<JointAction> {
        let mut joint = vec![
            if self.skeleton.is_interleaved() {
                IDLE
            } else {
                ActionId(0)
            };
            self.usable.len()
        ];
        played
            .into_iter()
            .for_each(|(agent, action)| joint[agent] = action);
        let counts = step
            .filter
            .is_none_or(|filter| self.skeleton.goal.terms.filter(filter).matches(&joint));
        counts.then(|| JointAction::new(self.joints.insert_full(joint.into()).0))
    }

    fn at_once(&mut self, step: &Step, opponents: &[AgentId]) -> Vec<Move> {
        let combinations = |agents: &[AgentId]| {
            product_of(
                &agents
                    .iter()
                    .map(|&agent| &self.usable[agent])
                    .collect::<Vec<_>>(),
            )
        };
        let (choices, replies) = (combinations(&step.members), combinations(opponents));
        let mut moves = Vec::new();
        for choice in choices {
            let joint = |reply: &Vec<ActionId>| {
                let agents = step.members.iter().chain(opponents).copied();
                self.number(step, agents.zip(choice.iter().chain(reply).copied()))
            };
            let joints = replies.iter().filter_map(joint).collect();
            moves.push(Move {
                actions: choice.into_iter().enumerate().collect(),
                joints,
            });
        }
        moves
    }

    fn in_turns(&mut self, step: &Step, opponents: &[AgentId]) -> Turns {
        let mut turns = Vec::new();
        for (position, &member) in step.members.iter().enumerate() {
            let usable = self.usable[member].clone();
            let own = |action| Move {
                actions: vec![(position, action)],
                joints: Vec::from_iter(self.number(step, [(member, action)])),
            };
            turns.push(usable.into_iter().map(own).collect());
        }
        let mut others: Vec<Option<(AgentId, ActionId)>> = Vec::new();
        for &opponent in opponents {
            others.extend(
                self.usable[opponent]
                    .iter()
                    .map(|&action| Some((opponent, action))),
            );
        }
        // The turn of an agent that does not matter.
        others.extend((step.members.len() + opponents.len() < self.usable.len()).then_some(None));
        if !others.is_empty() {
            let joints = others
                .into_iter()
                .filter_map(|played| self.number(step, played))
                .collect();
            turns.push(vec![Move {
                actions: Vec::new(),
                joints,
            }]);
        }
        turns
    }
}
