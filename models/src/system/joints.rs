//! The numbering of a system's joint actions.

use super::{Pattern, System};
use crate::index::product;
use crate::{ActionId, AgentId, JointAction, Result, limits};

/// In a joint action: the agent does nothing in this step.
pub const IDLE: ActionId = ActionId(u32::MAX);

/// Every joint action of a system, enabled or not. The last agent's action runs fastest. Under an interleaved
/// schedule each is one action of one agent.
#[derive(Clone, Debug)]
pub struct Joints {
    counts: Vec<usize>,
    /// What an agent's next action adds to the number; if interleaved, the number of its first.
    strides: Vec<usize>,
    len: usize,
    interleaved: bool,
}

impl Joints {
    /// Refuses a system whose transition tables could not be held.
    pub fn of(system: &System) -> Result<Self> {
        let counts: Vec<usize> = system
            .agents
            .iter()
            .map(|agent| agent.actions.len())
            .collect();
        let interleaved = system.schedule.is_interleaved();
        let len = if interleaved {
            counts.iter().sum()
        } else {
            product(counts.iter().copied())
        };
        let states: usize = system.sizes().iter().sum();
        if product(counts.iter().copied())
            .max(len)
            .saturating_mul(states)
            > limits::TABLE_ENTRIES
        {
            let largest = system
                .agents
                .iter()
                .max_by_key(|agent| agent.states.len() * agent.actions.len());
            let message = format!(
                "{states} local states times {:.0} joint actions is above the limit of {} transitions",
                counts.iter().map(|&count| count as f64).product::<f64>(),
                limits::TABLE_ENTRIES
            );
            let span = largest.map(|agent| agent.name.span).unwrap_or_default();
            return Err(system
                .error_at(span, message)
                .with_help("use fewer states, actions or agents"));
        }
        let stride = |at: usize| {
            if interleaved {
                counts[..at].iter().sum()
            } else {
                product(counts[at + 1..].iter().copied())
            }
        };
        Ok(Self {
            strides: (0..counts.len()).map(stride).collect(),
            counts,
            len,
            interleaved,
        })
    }

    pub fn count(&self) -> usize {
        self.len
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = JointAction> + Clone + use<> {
        JointAction::range(self.len)
    }

    /// How many actions an agent has.
    pub fn choices(&self, agent: AgentId) -> usize {
        self.counts[agent]
    }

    #[inline]
    pub fn action(&self, joint: JointAction, agent: AgentId) -> ActionId {
        if self.interleaved {
            let own = joint
                .index()
                .checked_sub(self.strides[agent])
                .filter(|&own| own < self.counts[agent]);
            return own.map_or(IDLE, ActionId::new);
        }
        ActionId::new(joint.index() / self.strides[agent] % self.counts[agent])
    }

    pub fn actions(&self, joint: JointAction) -> Vec<ActionId> {
        AgentId::range(self.counts.len())
            .map(|agent| self.action(joint, agent))
            .collect()
    }

    pub fn number(&self, actions: &[ActionId]) -> JointAction {
        let parts = actions
            .iter()
            .zip(&self.strides)
            .filter(|(action, _)| **action != IDLE);
        JointAction::new(
            parts
                .map(|(action, stride)| {
                    if self.interleaved {
                        action.index() + stride
                    } else {
                        action.index() * stride
                    }
                })
                .sum(),
        )
    }

    /// The joint actions to which a row of `owner` applies.
    pub fn matching(&self, owner: AgentId, pattern: &Pattern) -> Vec<JointAction> {
        let mut found = vec![JointAction(0)];
        for agent in AgentId::range(self.counts.len())
            .filter(|&agent| !self.interleaved || agent == pattern.actor(owner))
        {
            let all = || ActionId::range(self.counts[agent]).collect();
            let actions: Vec<ActionId> = pattern.actions_of(agent).map_or_else(all, <[_]>::to_vec);
            found = found
                .iter()
                .flat_map(|&joint| actions.iter().map(move |&a| self.with(joint, agent, a)))
                .collect();
        }
        found
    }

    /// The same joint action with one agent's part replaced; if interleaved, that agent's step.
    pub fn with(&self, joint: JointAction, agent: AgentId, action: ActionId) -> JointAction {
        let stride = self.strides[agent];
        if self.interleaved {
            return JointAction::new(stride + action.index());
        }
        JointAction::new(
            joint.index() - self.action(joint, agent).index() * stride + action.index() * stride,
        )
    }
}
