//! Sets of joint actions, and the classes of joint actions that some sets tell apart.

use super::{Boolean, Guard, System};
use crate::formula::{Formula, Op};
use crate::index::{IDLE, each_combination, product};
use crate::{ActionId, AgentId, Result};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

/// The agent plays one of the actions, which are sorted.
pub type Plays = (AgentId, Vec<ActionId>);

fn is_played((agent, actions): &Plays, joint: &[ActionId]) -> bool {
    actions.binary_search(&joint[*agent]).is_ok()
}

/// A set of joint actions: each listed agent plays one of its listed actions. The agents are sorted.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Pattern(pub Vec<Plays>);

impl Pattern {
    pub fn matches(&self, joint: &[ActionId]) -> bool {
        self.0.iter().all(|plays| is_played(plays, joint))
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

/// A set of joint actions, as in a box.
pub type Condition = Boolean<Plays>;

impl Condition {
    pub fn matches(&self, joint: &[ActionId]) -> bool {
        self.holds(&|plays| is_played(plays, joint))
    }

    /// Joins alternatives of one agent, so that `P.a | P.b` does not seem to tell `a` from `b`.
    fn merged(self) -> Self {
        match self {
            Self::Not(part) => part.merged().signed(false),
            Self::All(parts) => Self::All(parts.into_iter().map(Self::merged).collect()),
            Self::Any(parts) => {
                let (mut sets, mut others) = (
                    std::collections::BTreeMap::<AgentId, Vec<ActionId>>::new(),
                    Vec::new(),
                );
                for part in parts {
                    match part.merged() {
                        Self::Atom((agent, actions)) => {
                            sets.entry(agent).or_default().extend(actions)
                        }
                        other => others.push(other),
                    }
                }
                for (agent, mut actions) in sets {
                    actions.sort_unstable();
                    actions.dedup();
                    others.push(Self::Atom((agent, actions)));
                }
                if others.len() == 1 {
                    others.remove(0)
                } else {
                    Self::Any(others)
                }
            }
            other => other,
        }
    }
}

/// The `on` of a row.
#[derive(Clone, Debug, PartialEq)]
pub enum On {
    Pattern(Pattern),
    /// Unlike a pattern, it enables nothing.
    Condition(Guard<Plays>),
    /// Under an interleaved schedule, an effect that names nobody: every step of its own agent, however many
    /// actions that comes to have.
    Turn(AgentId),
}

impl On {
    #[inline]
    pub fn matches(&self, joint: &[ActionId]) -> bool {
        match self {
            Self::Pattern(pattern) => pattern.matches(joint),
            Self::Condition(condition) => condition.test.matches(joint),
            Self::Turn(agent) => joint[*agent] != IDLE,
        }
    }

    pub fn as_pattern(&self) -> Option<&Pattern> {
        if let Self::Pattern(pattern) = self {
            Some(pattern)
        } else {
            None
        }
    }

    /// The actions that a pattern lists for an agent.
    pub fn actions_of(&self, agent: AgentId) -> Option<&[ActionId]> {
        self.as_pattern()?.actions_of(agent)
    }

    /// The sets of actions that it is made of.
    pub fn parts(&self) -> Vec<&Plays> {
        match self {
            Self::Pattern(pattern) => pattern.0.iter().collect(),
            Self::Condition(condition) => condition.test.atoms(),
            Self::Turn(_) => Vec::new(),
        }
    }

    /// The agents on whose actions it depends.
    pub fn agents(&self) -> Vec<AgentId> {
        match self {
            Self::Turn(agent) => vec![*agent],
            _ => self.parts().iter().map(|(agent, _)| *agent).collect(),
        }
    }

    /// Whether it is written as a formula, which format 1 lacks.
    pub fn is_condition(&self) -> bool {
        matches!(self, Self::Condition(_))
    }
}

impl System {
    /// What the condition of a box or of a row means.
    pub fn condition(&self, formula: &Formula) -> Result<Condition> {
        let condition = Condition::of(formula, &mut |leaf| match leaf.op() {
            Op::Atom(atom) => self
                .action_named(atom)
                .map(|(agent, action)| Condition::Atom((agent, vec![action]))),
            _ => self.condition(leaf.arg(0)),
        });
        condition.map(Condition::merged)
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
}

/// A partition of each agent's actions. One joint action stands for all that it cannot tell from that one,
/// which spares listing them.
#[derive(Clone)]
pub struct Distinctions<'a> {
    system: &'a System,
    /// By agent and action; empty while the agent has one class.
    classes: Vec<Vec<u32>>,
}

impl<'a> Distinctions<'a> {
    pub fn none(system: &'a System) -> Self {
        Self {
            system,
            classes: vec![Vec::new(); system.agents.len()],
        }
    }

    pub fn all(system: &'a System) -> Self {
        let mut all = Self::none(system);
        system
            .agent_ids()
            .for_each(|agent| all.split_by(agent, |action| action.0));
        all
    }

    /// Tells apart the actions of an agent on which `key` differs.
    pub fn split_by(&mut self, agent: AgentId, key: impl Fn(ActionId) -> u32) {
        let mut seen: IndexSet<(u32, u32), FxBuildHasher> = IndexSet::default();
        let actions = ActionId::range(self.system.agents[agent].actions.len());
        self.classes[agent] = actions
            .map(|action| seen.insert_full((self.class(agent, action), key(action))).0 as u32)
            .collect();
    }

    pub fn split<'p>(&mut self, parts: impl IntoIterator<Item = &'p Plays>) {
        let distinct: IndexSet<&Plays, FxBuildHasher> = parts.into_iter().collect();
        for (agent, actions) in distinct {
            self.split_by(*agent, |action| {
                actions.binary_search(&action).is_ok().into()
            });
        }
    }

    /// Classes are numbered from 0, in the order of their first actions.
    pub fn class(&self, agent: AgentId, action: ActionId) -> u32 {
        self.classes[agent]
            .get(action.index())
            .copied()
            .unwrap_or(0)
    }

    pub fn class_count(&self, agent: AgentId) -> usize {
        self.classes[agent]
            .iter()
            .max()
            .map_or(1, |&last| last as usize + 1)
    }

    /// The first action of each class, among those that `within` lists for the agent if it does.
    fn representatives(&self, agent: AgentId, within: Option<&Pattern>) -> Vec<ActionId> {
        let mut seen = vec![false; self.class_count(agent)];
        let all = || ActionId::range(self.classes[agent].len().max(1)).collect();
        let mut actions: Vec<ActionId> = within
            .and_then(|pattern| pattern.actions_of(agent))
            .map_or_else(all, <[_]>::to_vec);
        actions.retain(|&action| {
            !std::mem::replace(&mut seen[self.class(agent, action) as usize], true)
        });
        actions
    }

    /// How many classes of joint actions there are.
    pub fn count(&self) -> usize {
        let counts = self.system.agent_ids().map(|agent| self.class_count(agent));
        if self.system.schedule.is_interleaved() {
            counts.sum()
        } else {
            product(counts)
        }
    }

    /// Visits one joint action of each class; with a pattern, at least those of the classes that it meets.
    pub fn each_joint<E>(
        &self,
        within: Option<&Pattern>,
        mut visit: impl FnMut(&[ActionId]) -> Result<(), E>,
    ) -> Result<(), E> {
        let options: Vec<Vec<ActionId>> = self
            .system
            .agent_ids()
            .map(|agent| self.representatives(agent, within))
            .collect();
        let mut joint = vec![IDLE; options.len()];
        if self.system.schedule.is_interleaved() {
            for (agent, actions) in options.iter().enumerate() {
                for &action in actions {
                    joint[agent] = action;
                    visit(&joint)?;
                }
                joint[agent] = IDLE;
            }
            return Ok(());
        }
        each_combination(&options.iter().map(Vec::len).collect::<Vec<_>>(), |picks| {
            for (agent, &pick) in picks.iter().enumerate() {
                joint[agent] = options[agent][pick];
            }
            visit(&joint)
        })
    }

    /// Some joint action that passes a test which these classes decide.
    pub fn find_joint(&self, test: impl Fn(&[ActionId]) -> bool) -> Option<Vec<ActionId>> {
        self.each_joint(None, |joint| {
            if test(joint) {
                Err(joint.to_vec())
            } else {
                Ok(())
            }
        })
        .err()
    }
}
