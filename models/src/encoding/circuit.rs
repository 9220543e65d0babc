//! The sets of states that the theory works out, and the claims that it watches.

use super::{Clauses, Cone, Lit, Packed, Projection, Skeleton, Support};
use crate::normal::{Fact, Path, Rules};
use crate::{ActionId, AgentId, index_type};
use std::sync::Arc;

/// A uniform strategy of one member, as literals. It plays an action where that is enabled and its literal is true.
#[derive(Clone, Debug)]
pub struct UniformStrategy {
    pub agent: AgentId,
    /// The fields of its own that it goes by, beside its cues.
    pub projection: Projection,
    pub valuations: usize,
    pub actions: usize,
    /// By the projection's index, the valuation of the cues and the action.
    pub plays: Vec<Lit>,
    /// Whether clauses see to it that it plays one enabled action in each view.
    pub is_total: bool,
}

impl UniformStrategy {
    /// Where the literals of a view start.
    #[inline]
    pub fn offset(&self, state: Packed, valuation: usize) -> usize {
        (self.projection.index(state) * self.valuations + valuation) * self.actions
    }

    /// By action.
    #[inline]
    pub fn in_view(&self, state: Packed, valuation: usize) -> &[Lit] {
        &self.plays[self.offset(state, valuation)..][..self.actions]
    }
}

/// One step of a coalition.
#[derive(Clone, Debug)]
pub struct Step {
    /// Those whose actions can matter to the goal.
    pub members: Vec<AgentId>,
    /// True: some move has all its outcomes in the goal. False: every move has some outcome there.
    pub enforce: bool,
    /// Only the joint actions of this one of the goal's filters count. There are then no members.
    pub filter: Option<usize>,
    /// For each member, or for none if they may play whatever is enabled.
    pub strategies: Vec<UniformStrategy>,
    /// For `<<C>> (f U g)` and its negation: whether only the plays count in which each agent gets its turn again and again.
    pub fair: bool,
}

impl Step {
    /// Whether all its outcomes must be in the goal, and each member, if it has any, follows a strategy. One play then refutes it.
    pub fn leaves_no_choice(&self) -> bool {
        self.enforce
            && self.strategies.len() == self.members.len()
            && self.strategies.iter().all(|strategy| strategy.is_total)
    }
}

index_type!(
    /// A gate's inputs have smaller numbers than the gate.
    GateId
);

/// A set of global states that depends on the literals.
#[derive(Clone, Debug)]
pub enum Gate {
    Fact {
        agent: AgentId,
        fact: Fact,
        positive: bool,
    },
    /// Where the literal with the state's index is true.
    Table(Projection, Vec<Lit>),
    And(Vec<GateId>),
    Or(Vec<GateId>),
    Modal {
        step: Arc<Step>,
        path: Path,
        left: GateId,
        right: GateId,
    },
    /// A game on the product with an automaton. Its strategies may be for some of the members alone.
    Game {
        step: Arc<Step>,
        rules: Arc<Rules>,
        atoms: Vec<GateId>,
    },
    /// The operand holds in all reachable states that look the same to the pool if `all`, else in some.
    Knows {
        pool: Vec<AgentId>,
        all: bool,
        operand: GateId,
    },
}

/// What it takes to work a set out, and how much its refutation has to say. The cheap comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Expense {
    /// A state and the next few decide it.
    Local,
    Fixpoint,
    Game,
}

impl Expense {
    /// That of an operator, without its operands.
    pub fn of(path: Path) -> Self {
        if path == Path::Next {
            Self::Local
        } else {
            Self::Fixpoint
        }
    }
}

impl Gate {
    /// Without its inputs.
    pub fn expense(&self) -> Expense {
        match self {
            Self::Modal { path, .. } => Expense::of(*path),
            Self::Knows { .. } => Expense::Fixpoint,
            Self::Game { .. } => Expense::Game,
            _ => Expense::Local,
        }
    }
    pub fn step(&self) -> Option<&Step> {
        match self {
            Self::Modal { step, .. } | Self::Game { step, .. } => Some(step),
            _ => None,
        }
    }

    pub fn inputs(&self) -> Vec<GateId> {
        match self {
            Self::Fact { .. } | Self::Table(..) => Vec::new(),
            Self::And(inputs) | Self::Or(inputs) | Self::Game { atoms: inputs, .. } => {
                inputs.clone()
            }
            Self::Modal { left, right, .. } => vec![*left, *right],
            Self::Knows { operand, .. } => vec![*operand],
        }
    }
}

/// Each literal claims that its state is in the gate's set.
#[derive(Clone, Debug)]
pub struct Watch {
    pub gate: GateId,
    /// The fields on which the set depends. The claims' states are 0 in the others.
    pub support: Support,
    pub claims: Vec<(Packed, Lit)>,
}

/// What an encoding has gained since the last batch.
#[derive(Clone, Debug, Default)]
pub struct Batch {
    /// The highest variable so far.
    pub variables: usize,
    pub clauses: Clauses,
    pub gates: Vec<Gate>,
    /// For each of those gates: the fields on which its set depends.
    pub supports: Vec<Support>,
    /// Those of the gates that are an `AG` which the goal demands of every initial state.
    pub invariants: Vec<GateId>,
    pub watches: Vec<Watch>,
}

/// Plays that refute a claim in one model. Their *places* are numbered from 0, which is the start, and form a tree.
#[derive(Clone, Debug)]
pub struct Counterexample {
    /// The claim says that the start is in this gate's set.
    pub gate: GateId,
    pub claim: Lit,
    /// What the plays depend on.
    pub cone: Cone,
    pub start: Packed,
    /// The fields in which the start is like some reachable state, if the claim is true. It has 0 in the others.
    pub support: Support,
    /// For each place after the start: an earlier one, the operator whose strategies are followed there, and the joint action.
    pub steps: Vec<(usize, GateId, Vec<ActionId>)>,
    pub lassos: Vec<Lasso>,
}

/// A play that refutes the eventuality or the path formula of a gate at its first place.
#[derive(Clone, Debug)]
pub struct Lasso {
    pub gate: GateId,
    pub places: Vec<usize>,
    /// The position of the place whose state the last one repeats. `None` if the play is lost by then, however it goes on.
    pub back_to: Option<usize>,
}

/// Where a gate must hold.
#[derive(Clone, Debug)]
pub enum Demand {
    InEveryStart(GateId),
    InSomeStart(GateId),
    /// In every reachable state.
    Everywhere(GateId),
    /// All of these in some one reachable state.
    Reached(Vec<GateId>),
}

impl Demand {
    pub fn gates(&self) -> &[GateId] {
        match self {
            Self::InEveryStart(gate) | Self::InSomeStart(gate) | Self::Everywhere(gate) => {
                std::slice::from_ref(gate)
            }
            Self::Reached(gates) => gates,
        }
    }
}

/// A goal for whole models. One that meets every demand meets the goal.
pub struct Demands {
    pub skeleton: Arc<Skeleton>,
    pub variables: usize,
    pub gates: Vec<Gate>,
    /// The fields on which the demands depend.
    pub support: Support,
    pub list: Vec<Demand>,
}
