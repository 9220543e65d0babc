//! The numbering of a system's joint actions.

use super::{Pattern, System};
use crate::index::product;
use crate::{ActionId, AgentId, JointAction, Result, limits};

/// In a joint action: the agent does nothing in this step.
pub const IDLE: ActionId = ActionId(u32::MAX);

/// Every joint action of a system, enabled or not. The last agent's action runs fastest.
#[derive(Clone, Debug)]
pub struct Joints {
    counts: Vec<usize>,
    strides: Vec<usize>,
    len: usize,
}

impl Joints {
    /// Refuses a system whose transition tables could not be held.
    pub fn of(system: &System) -> Result<Self> {
        let counts: Vec<usize> = system.agents.iter().map(|agent| agent.actions.len()).collect();
        let len = product(counts.iter().copied());
        let states: usize = system.sizes().iter().sum();
        if len.saturating_mul(states) > limits::TABLE_ENTRIES {
            let largest = system.agents.iter().max_by_key(|agent| agent.states.len() * agent.actions.len());
            let message = format!(
                "{states} local states times {:.0} joint actions is above the limit of {} transitions",
                counts.iter().map(|&count| count as f64).product::<f64>(),
                limits::TABLE_ENTRIES
            );
            let span = largest.map(|agent| agent.name.span).unwrap_or_default();
            return Err(system.error_at(span, message).with_help("use fewer states, actions or agents"));
        }
        let strides = (1..=counts.len()).map(|next| product(counts[next..].iter().copied())).collect();
        Ok(Self { counts, strides, len })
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
        ActionId::new(joint.index() / self.strides[agent] % self.counts[agent])
    }

    pub fn actions(&self, joint: JointAction) -> Vec<ActionId> {
        AgentId::range(self.counts.len()).map(|agent| self.action(joint, agent)).collect()
    }

    pub fn number(&self, actions: &[ActionId]) -> JointAction {
        JointAction::new(actions.iter().zip(&self.strides).map(|(action, stride)| action.index() * stride).sum())
    }

    pub fn matching(&self, pattern: &Pattern) -> Vec<JointAction> {
        let mut found = vec![JointAction(0)];
        for agent in AgentId::range(self.counts.len()) {
            let all = || ActionId::range(self.counts[agent]).collect();
            let actions: Vec<ActionId> = pattern.actions_of(agent).map_or_else(all, <[_]>::to_vec);
            found = found.iter().flat_map(|&joint| actions.iter().map(move |&a| self.with(joint, agent, a))).collect();
        }
        found
    }

    /// The same joint action with one agent's part replaced.
    pub fn with(&self, joint: JointAction, agent: AgentId, action: ActionId) -> JointAction {
        let stride = self.strides[agent];
        JointAction::new(joint.index() - self.action(joint, agent).index() * stride + action.index() * stride)
    }
}
