//! The goal as a graph of nodes, each with the fields on which its truth depends.

use crate::cnf::Cnf;
use crate::moves::Moves;
use crate::{MOST_UNROLLED, Outlook, Problem, Scheme};
use monatl_models::encoding::{Cone, Expense, GateId, Skeleton, Step, Support, UniformStrategy};
use monatl_models::normal::{Fact, Game, Path, Rules, Term, TermId};
use monatl_models::{AgentId, Result, index_type};
use std::sync::Arc;

index_type!(NodeId);

/// The joint actions of a filter are counted only if that is cheaper than this many clauses for each.
const LISTING_COST: usize = 16;
/// The clauses for all operators, as a multiple of those for one.
const OPERATORS_UNROLLED: usize = 8;

#[derive(Clone, Debug)]
pub struct Operator {
    pub step: Arc<Step>,
    pub path: Path,
    pub left: NodeId,
    pub right: NodeId,
    /// The agents whose actions matter to its step.
    pub actors: Arc<[AgentId]>,
    /// Whether the theory alone enforces it, with no clauses.
    pub deferred: bool,
    /// Whether the theory must read its operands from their literals, not work them out.
    pub opaque: bool,
}

impl Operator {
    /// With perfect information. [`Nodes::operator`] finds its actors.
    pub fn plain(
        members: &[AgentId],
        enforce: bool,
        path: Path,
        left: NodeId,
        right: NodeId,
    ) -> Self {
        let step = Arc::new(Step {
            members: members.to_vec(),
            enforce,
            filter: None,
            strategies: Vec::new(),
            fair: false,
        });
        Self {
            step,
            path,
            left,
            right,
            actors: Arc::default(),
            deferred: false,
            opaque: false,
        }
    }

    #[must_use]
    pub fn with_step(&self, change: impl FnOnce(&mut Step)) -> Self {
        let mut operator = self.clone();
        change(Arc::make_mut(&mut operator.step));
        operator
    }
}

#[derive(Clone, Debug)]
pub enum Kind {
    Fact(AgentId, Fact, bool),
    /// A conjunction if true. Operands without modal operators come first, as they may decide it.
    Junction(bool, Arc<[NodeId]>),
    Operator(Operator),
    /// An operator that is not plain. It starts as a weaker one, and refinement adds the rest: by copies of the
    /// operator under one strategy each if `by_strategy`, and else by ruling out the models that were wrong.
    Refined {
        weaker: NodeId,
        exact: Operator,
        by_strategy: bool,
    },
    /// The operand holds in all initial states if true, else in some.
    Start(bool, NodeId),
    /// See [`Term::Knows`]. It is always left to the theory.
    Knows(Arc<[AgentId]>, bool, NodeId),
    /// A game with these atoms, which is left to the theory too.
    Game(Arc<Step>, Arc<Rules>, Vec<NodeId>),
    /// A game that needs strategies of its own for each claim.
    UniformGame(Arc<Game>),
}

pub struct Node {
    pub kind: Kind,
    /// States that agree on these fields share one literal.
    pub support: Support,
    pub propositional: bool,
    pub expense: Expense,
    /// Whether no operator in it is left wholly to the theory.
    pub unrolled: bool,
    /// The theory's gates for its definition and for its literals.
    pub gate: Option<GateId>,
    pub table: Option<GateId>,
}

pub struct Nodes {
    pub list: Vec<Node>,
    pub skeleton: Arc<Skeleton>,
    pub moves: Moves,
    /// Whether some operator is only a weaker one, which refinement cannot improve.
    pub has_weakened: bool,
    pub outlook: Outlook,
    of_term: Vec<NodeId>,
    /// Clauses left to spend on one operator, and on all.
    unroll: (usize, usize),
}

impl std::ops::Index<NodeId> for Nodes {
    type Output = Node;

    fn index(&self, id: NodeId) -> &Node {
        &self.list[id]
    }
}

impl Nodes {
    pub fn new(
        problem: Problem,
        scheme: &Scheme,
        skeleton: &Arc<Skeleton>,
        cnf: &mut Cnf,
    ) -> Result<Self> {
        let mut nodes = Self {
            list: Vec::new(),
            skeleton: skeleton.clone(),
            moves: Moves::new(skeleton.clone()),
            has_weakened: false,
            outlook: Outlook::default(),
            of_term: vec![NodeId(0); problem.goal.terms.count()],
            unroll: (
                scheme.unroll,
                scheme.unroll.saturating_mul(OPERATORS_UNROLLED),
            ),
        };
        let nested = problem.goal.nested();
        for id in problem.goal.used() {
            cnf.spend(0)?;
            nodes.of_term[id] = match &problem.goal.terms[id] {
                &Term::Literal {
                    agent,
                    fact,
                    positive,
                } => nodes.push(
                    Kind::Fact(agent, fact, positive),
                    skeleton.influence.of_term(id),
                ),
                &Term::Start { all, operand } => nodes.push(Kind::Start(all, nodes.of(operand)), 0),
                Term::Knows { pool, all, operand } => nodes.knows(pool, *all, nodes.of(*operand)),
                Term::And(parts) => nodes.all_of(parts),
                Term::Or(parts) => {
                    nodes.junction(false, parts.iter().map(|&part| nodes.of(part)).collect())
                }
                Term::Modal(modal) => {
                    nodes.modal(modal, scheme, nested.binary_search(&id).is_ok(), cnf)?
                }
                Term::Game(game) => nodes.game(game, scheme.one_strategy, cnf)?,
            };
        }
        Ok(nodes)
    }

    pub fn of(&self, term: TermId) -> NodeId {
        self.of_term[term]
    }

    pub fn all_of(&mut self, terms: &[TermId]) -> NodeId {
        self.junction(true, terms.iter().map(|&term| self.of(term)).collect())
    }

    /// The number of literals that a node may get.
    pub fn size(&self, node: NodeId) -> usize {
        self.skeleton.fields.count(self[node].support)
    }

    pub fn push(&mut self, kind: Kind, support: Support) -> NodeId {
        let (propositional, unrolled) = match &kind {
            Kind::Fact(..) => (true, true),
            Kind::Junction(_, operands) => (
                operands.iter().all(|&id| self[id].propositional),
                operands.iter().all(|&id| self[id].unrolled),
            ),
            Kind::Operator(operator) => (
                false,
                !operator.deferred && self[operator.left].unrolled && self[operator.right].unrolled,
            ),
            &Kind::Refined {
                weaker: operand, ..
            }
            | &Kind::Start(_, operand) => (false, self[operand].unrolled),
            Kind::Knows(..) | Kind::Game(..) | Kind::UniformGame(_) => (false, false),
        };
        let most = |ids: &[NodeId]| {
            ids.iter()
                .map(|&id| self[id].expense)
                .max()
                .unwrap_or(Expense::Local)
        };
        let expense = match &kind {
            Kind::Junction(_, operands) => most(operands),
            Kind::Operator(operator) => {
                most(&[operator.left, operator.right]).max(Expense::of(operator.path))
            }
            &Kind::Knows(.., operand) => most(&[operand]).max(Expense::Fixpoint),
            Kind::Game(..) => Expense::Game,
            Kind::Fact(..) | Kind::Refined { .. } | Kind::Start(..) | Kind::UniformGame(_) => {
                Expense::Local
            }
        };
        self.list.push(Node {
            kind,
            expense,
            support,
            propositional,
            unrolled,
            gate: None,
            table: None,
        });
        NodeId::new(self.list.len() - 1)
    }

    pub fn junction(&mut self, all: bool, mut operands: Vec<NodeId>) -> NodeId {
        operands.sort_by_key(|&operand| !self[operand].propositional);
        let support = operands
            .iter()
            .fold(0, |support, &operand| support | self[operand].support);
        self.push(Kind::Junction(all, operands.into()), support)
    }

    /// The fields that an agent's view depends on.
    pub fn view(&self, agent: AgentId) -> Support {
        self.skeleton.fields.of_agent(agent) | self.skeleton.influence.of_cues(agent)
    }

    pub fn knows(&mut self, pool: &[AgentId], all: bool, operand: NodeId) -> NodeId {
        let support = pool.iter().fold(self[operand].support, |support, &agent| {
            support | self.view(agent)
        });
        self.push(
            Kind::Knows(pool.into(), all, operand),
            self.skeleton.influence.closure(support, &[]).support,
        )
    }

    /// What an operator depends on, if it also reads the fields of `also`.
    pub fn cone(&self, operator: &Operator, also: Support) -> Cone {
        let (influence, terms) = (&self.skeleton.influence, &self.skeleton.goal.terms);
        if operator.path != Path::Next {
            return influence.closure(
                also | self[operator.left].support | self[operator.right].support,
                &[],
            );
        }
        let filter = operator
            .step
            .filter
            .map(|filter| terms.filter(filter).atoms())
            .unwrap_or_default();
        influence.step(
            self[operator.right].support,
            &filter.iter().map(|plays| plays.0).collect::<Vec<_>>(),
        )
    }

    /// About how many clauses it takes to unroll an operator.
    fn cost(&mut self, operator: &Operator, cone: &Cone) -> usize {
        let skeleton = self.skeleton.clone();
        let (fields, states) = (&skeleton.fields, skeleton.fields.count(cone.support));
        // Clauses would let a least fixpoint support itself, and even as a help they cost more than they gain.
        if operator.path == Path::Until || operator.step.fair {
            return usize::MAX;
        }
        let onward = if operator.path == Path::Next {
            self[operator.right].support
        } else {
            cone.support
        };
        let (mut read, mut outcomes) = (0, 0);
        for id in fields.within(onward) {
            read |= skeleton.influence.of_update(id);
            outcomes += match fields[id].control.map(|agent| skeleton.table(agent)) {
                Some(table) => table.cells.len().div_ceil(table.first_cell.len()),
                None => 2,
            };
        }
        let per_joint = states.saturating_add(fields.count(read).saturating_mul(outcomes));
        let joints = match self.moves.count(&cone.actors) {
            few if operator.step.filter.is_some() && few <= self.unroll.0 / LISTING_COST => self
                .moves
                .turns(&operator.step, &cone.actors)
                .iter()
                .flatten()
                .map(|choice| choice.joints.len())
                .sum(),
            joints => joints,
        };
        per_joint.saturating_mul(joints).max(1)
    }

    /// Whether an operator with no strategies would get clauses.
    pub fn would_unroll(&mut self, operator: &Operator) -> bool {
        self.cost(operator, &self.cone(operator, 0)) <= self.unroll.0.min(self.unroll.1)
    }

    /// The fields that some strategies go by.
    pub fn read_by(&self, strategies: &[UniformStrategy]) -> Support {
        strategies.iter().fold(0, |support, strategy| {
            support
                | strategy.projection.support()
                | self.skeleton.influence.of_cues(strategy.agent)
        })
    }

    pub fn operator(&mut self, operator: &Operator) -> NodeId {
        let cone = self.cone(operator, self.read_by(&operator.step.strategies));
        let mut operator = operator.with_step(|step| {
            step.members.retain(|member| cone.actors.contains(member));
            step.strategies
                .retain(|strategy| cone.actors.contains(&strategy.agent));
        });
        let cost = self.cost(&operator, &cone);
        operator.deferred = cost > self.unroll.0.min(self.unroll.1);
        if !operator.deferred {
            self.unroll.1 -= cost;
            self.outlook.clauses += cost;
        } else if cost <= MOST_UNROLLED {
            self.outlook.spared += cost;
        } else {
            self.outlook.has_dear_operator |= operator.path != Path::Until && !operator.step.fair;
        }
        operator.actors = cone.actors.into();
        self.push(Kind::Operator(operator), cone.support)
    }
}
