//! A class of models described by literals, and the conditions on it that the theory enforces.
//! The encoder writes these and the theory reads them.

use crate::normal::Path;
use crate::system::{IDLE, Joints};
use crate::{ActionId, AgentId, GlobalState, JointAction, LocalState, index::product, index_type};
use std::sync::Arc;

/// A literal, numbered as in DIMACS. Variable 1 is always true.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Lit(pub i32);

impl Lit {
    pub const TRUE: Self = Self(1);
    pub const FALSE: Self = Self(-1);

    pub fn constant(value: bool) -> Self {
        Self::TRUE.signed(value)
    }

    #[inline]
    pub fn var(self) -> usize {
        self.0.unsigned_abs() as usize
    }

    /// This literal if `positive`, else its negation.
    #[inline]
    pub fn signed(self, positive: bool) -> Self {
        if positive { self } else { !self }
    }

    #[inline]
    pub fn is_constant(self) -> bool {
        self.var() == 1
    }
}

impl std::ops::Not for Lit {
    type Output = Self;

    #[inline]
    fn not(self) -> Self {
        Self(-self.0)
    }
}

/// The PB and TB variables of all agents. A global state is a number whose digits are the local states,
/// with the last agent's running fastest.
#[derive(Clone, Debug)]
pub struct Skeleton {
    pub sizes: Vec<usize>,
    pub strides: Vec<usize>,
    pub joints: Joints,
    /// By agent, then by state and action.
    pub pb: Vec<Vec<Lit>>,
    /// By agent, then by state, joint action and target. Exactly one target is true where the agent's own
    /// action is enabled, and none elsewhere.
    pub tb: Vec<Vec<Lit>>,
}

impl Skeleton {
    pub fn new(sizes: &[usize], joints: Joints) -> Self {
        let strides = (1..=sizes.len())
            .map(|next| product(sizes[next..].iter().copied()))
            .collect();
        Self {
            sizes: sizes.to_vec(),
            strides,
            joints,
            pb: Vec::new(),
            tb: Vec::new(),
        }
    }

    pub fn agents(&self) -> impl DoubleEndedIterator<Item = AgentId> + Clone + use<> {
        AgentId::range(self.sizes.len())
    }

    pub fn states(&self) -> usize {
        self.sizes[0] * self.strides[0]
    }

    #[inline]
    pub fn local(&self, state: GlobalState, agent: AgentId) -> LocalState {
        LocalState(state.0 / self.strides[agent] as u32 % self.sizes[agent] as u32)
    }

    pub fn global(&self, locals: impl IntoIterator<Item = LocalState>) -> GlobalState {
        GlobalState::new(
            locals
                .into_iter()
                .zip(&self.strides)
                .map(|(local, stride)| local.index() * stride)
                .sum(),
        )
    }

    /// The same global state with one agent's part replaced.
    #[inline]
    pub fn with(&self, state: GlobalState, agent: AgentId, local: LocalState) -> GlobalState {
        let stride = self.strides[agent] as u32;
        GlobalState(state.0 - self.local(state, agent).0 * stride + local.0 * stride)
    }

    #[inline]
    pub fn enabled(&self, agent: AgentId, state: LocalState, action: ActionId) -> Lit {
        if action == IDLE {
            Lit::TRUE
        } else {
            self.pb[agent][state.index() * self.joints.choices(agent) + action.index()]
        }
    }

    /// Whether the agent's own part of a joint action is enabled.
    #[inline]
    pub fn guard(&self, agent: AgentId, state: LocalState, joint: JointAction) -> Lit {
        self.enabled(agent, state, self.joints.action(joint, agent))
    }

    #[inline]
    pub fn targets(&self, agent: AgentId, state: LocalState, joint: JointAction) -> &[Lit] {
        let size = self.sizes[agent];
        &self.tb[agent][(state.index() * self.joints.count() + joint.index()) * size..][..size]
    }
}

/// One choice of a coalition, and the joint actions that extend it.
#[derive(Clone, Debug)]
pub struct Move {
    pub actions: Vec<ActionId>,
    pub joints: Vec<JointAction>,
}

/// One step of a coalition.
#[derive(Clone, Debug)]
pub struct Step {
    pub members: Vec<AgentId>,
    pub moves: Arc<Vec<Move>>,
    /// True: some move has all its outcomes in the goal. False: every move has some outcome there.
    pub enforce: bool,
    /// What each member may play, by state and action: its protocol, or a strategy within it.
    pub plan: Vec<Vec<Lit>>,
}

impl Step {
    /// The literals that are all true where the coalition may play `choice`.
    #[inline]
    pub fn permits<'a>(
        &'a self,
        joints: &'a Joints,
        choice: &'a Move,
        local: impl Fn(AgentId) -> LocalState + 'a,
    ) -> impl Iterator<Item = Lit> + 'a {
        let parts = self.members.iter().zip(&self.plan).zip(&choice.actions);
        parts.map(move |((&agent, plan), action)| {
            plan[local(agent).index() * joints.choices(agent) + action.index()]
        })
    }
}

index_type!(
    /// A gate's inputs have smaller numbers than the gate.
    GateId
);

/// A set of global states that depends on the literals.
#[derive(Clone, Debug)]
pub enum Gate {
    /// Where the literal of one agent's local state is true.
    Local(AgentId, Vec<Lit>),
    /// Where the global state's literal is true.
    Table(Vec<Lit>),
    And(Vec<GateId>),
    Or(Vec<GateId>),
    Modal {
        step: Arc<Step>,
        path: Path,
        left: GateId,
        right: GateId,
    },
}

/// Each literal claims that its state is in the gate's set.
#[derive(Clone, Debug)]
pub struct Watch {
    pub gate: GateId,
    pub claims: Vec<(GlobalState, Lit)>,
}

/// Clauses in one vector, each ended by 0.
#[derive(Clone, Debug, Default)]
pub struct Clauses {
    pub literals: Vec<i32>,
    pub count: usize,
}

impl Clauses {
    pub fn push(&mut self, clause: impl IntoIterator<Item = Lit>) {
        self.literals.extend(clause.into_iter().map(|lit| lit.0));
        self.literals.push(0);
        self.count += 1;
    }

    pub fn iter(&self) -> impl Iterator<Item = &[i32]> {
        self.literals
            .split(|&literal| literal == 0)
            .take(self.count)
    }

    pub fn clear(&mut self) {
        self.literals.clear();
        self.count = 0;
    }
}

/// What an encoding has gained since the last batch.
#[derive(Clone, Debug, Default)]
pub struct Batch {
    /// The highest variable so far.
    pub variables: usize,
    pub clauses: Clauses,
    pub gates: Vec<Gate>,
    pub watches: Vec<Watch>,
}
