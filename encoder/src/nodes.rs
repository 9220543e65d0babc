//! The goal as a graph of nodes, each with the agents on whose local states its truth depends.

use crate::cnf::Cnf;
use crate::{Problem, Scheme, Structure};
use monatl_models::encoding::{GateId, Lit, Move, Skeleton, Step};
use monatl_models::index::{product, product_of};
use monatl_models::normal::{Modal, Path, Term, TermId};
use monatl_models::system::IDLE;
use monatl_models::{ActionId, AgentId, JointAction, LocalState, Result, index_type};
use rustc_hash::FxHashMap;
use std::sync::Arc;

index_type!(NodeId);

#[derive(Clone, Debug)]
pub struct Operator {
    pub step: Arc<Step>,
    pub path: Path,
    pub left: NodeId,
    pub right: NodeId,
    /// Whether the theory alone enforces it, with no clauses.
    pub deferred: bool,
    /// Whether the theory must read its operands from their literals, not work them out.
    pub opaque: bool,
}

#[derive(Clone, Debug)]
pub enum Kind {
    /// A literal for each of the agent's local states.
    Local(AgentId, Arc<[Lit]>),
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
}

pub struct Node {
    pub kind: Kind,
    /// Sorted, and without agents that have one state. States that agree on these share one literal.
    pub support: Arc<[AgentId]>,
    pub propositional: bool,
    /// The theory's gates for its definition and for its literals.
    pub gate: Option<GateId>,
    pub table: Option<GateId>,
    /// Whether the theory has been told of its least fixpoint.
    pub watched: bool,
}

pub struct Nodes<'a> {
    pub problem: Problem<'a>,
    pub list: Vec<Node>,
    pub skeleton: Arc<Skeleton>,
    of_term: Vec<NodeId>,
    steps: FxHashMap<(Vec<AgentId>, Option<usize>, bool), Arc<Step>>,
    /// The agents whose protocols may differ from state to state.
    varying: Vec<AgentId>,
    /// Clauses left to spend on one operator, and on all.
    unroll: (usize, usize),
}

impl std::ops::Index<NodeId> for Nodes<'_> {
    type Output = Node;

    fn index(&self, id: NodeId) -> &Node {
        &self.list[id]
    }
}

impl<'a> Nodes<'a> {
    pub fn new(
        problem: Problem<'a>,
        scheme: &Scheme,
        structure: &Structure,
        cnf: &mut Cnf,
    ) -> Result<Self> {
        let skeleton = structure.skeleton.clone();
        let varies = |&agent: &AgentId| {
            let mut protocols = skeleton.pb[agent].chunks(skeleton.joints.choices(agent));
            protocols
                .next()
                .is_some_and(|first| protocols.any(|other| other != first))
        };
        let mut nodes = Self {
            problem,
            list: Vec::new(),
            of_term: vec![NodeId(0); problem.goal.terms.count()],
            steps: FxHashMap::default(),
            varying: skeleton.agents().filter(varies).collect(),
            unroll: (scheme.unroll, scheme.unroll.saturating_mul(8)),
            skeleton,
        };
        for id in problem.goal.used() {
            cnf.spend(0)?;
            nodes.of_term[id] = match &problem.goal.terms[id] {
                &Term::Literal {
                    agent,
                    fact,
                    positive,
                } => {
                    let states = LocalState::range(scheme.sizes[agent]);
                    let lits = states
                        .map(|state| structure.fact(agent, state, fact).signed(positive))
                        .collect();
                    nodes.push(Kind::Local(agent, lits), vec![agent], &[])
                }
                &Term::Start { all, operand } => {
                    nodes.push(Kind::Start(all, nodes.of(operand)), Vec::new(), &[])
                }
                Term::And(parts) => nodes.all_of(parts),
                Term::Or(parts) => {
                    nodes.junction(false, parts.iter().map(|&part| nodes.of(part)).collect())
                }
                Term::Modal(modal) => nodes.modal(modal, scheme.one_strategy, cnf),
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

    fn support(&self, mut agents: Vec<AgentId>, operands: &[NodeId]) -> Vec<AgentId> {
        agents.extend(
            operands
                .iter()
                .flat_map(|&operand| self[operand].support.iter()),
        );
        agents.retain(|&agent| self.skeleton.sizes[agent] > 1);
        agents.sort_unstable();
        agents.dedup();
        agents
    }

    fn push(&mut self, kind: Kind, agents: Vec<AgentId>, operands: &[NodeId]) -> NodeId {
        let propositional = matches!(kind, Kind::Local(..) | Kind::Junction(..))
            && operands.iter().all(|&id| self[id].propositional);
        let support = self.support(agents, operands).into();
        self.list.push(Node {
            kind,
            support,
            propositional,
            gate: None,
            table: None,
            watched: false,
        });
        NodeId::new(self.list.len() - 1)
    }

    pub fn junction(&mut self, all: bool, mut operands: Vec<NodeId>) -> NodeId {
        operands.sort_by_key(|&operand| !self[operand].propositional);
        self.push(
            Kind::Junction(all, operands[..].into()),
            Vec::new(),
            &operands,
        )
    }

    /// The step of a coalition that may play whatever its protocols enable.
    pub fn step(&mut self, members: &[AgentId], filter: Option<usize>, enforce: bool) -> Arc<Step> {
        let (skeleton, terms) = (&self.skeleton, &self.problem.goal.terms);
        let make = || {
            let joints = &skeleton.joints;
            let mut moves: std::collections::BTreeMap<Vec<ActionId>, Vec<JointAction>> =
                Default::default();
            for joint in joints
                .iter()
                .filter(|&joint| filter.is_none_or(|filter| terms.filter(filter)[joint]))
            {
                // A member that the scheduler passes over may have chosen anything.
                let choices = |&member: &AgentId| match joints.action(joint, member) {
                    IDLE => ActionId::range(joints.choices(member)).collect(),
                    action => vec![action],
                };
                product_of(&members.iter().map(choices).collect::<Vec<_>>())
                    .into_iter()
                    .for_each(|actions| moves.entry(actions).or_default().push(joint));
            }
            let moves = Arc::new(
                moves
                    .into_iter()
                    .map(|(actions, joints)| Move { actions, joints })
                    .collect(),
            );
            let plan = members
                .iter()
                .map(|&member| skeleton.pb[member].clone())
                .collect();
            Arc::new(Step {
                members: members.to_vec(),
                moves,
                enforce,
                plan,
            })
        };
        self.steps
            .entry((members.to_vec(), filter, enforce))
            .or_insert_with(make)
            .clone()
    }

    /// `planned` are the members that follow a strategy, which makes their local states matter.
    pub fn operator(&mut self, mut operator: Operator, planned: &[AgentId]) -> NodeId {
        let support = self.support(
            [&self.varying, planned].concat(),
            &[operator.left, operator.right],
        );
        let sizes = |agents: &[AgentId]| {
            agents
                .iter()
                .map(|&agent| self.skeleton.sizes[agent])
                .collect::<Vec<_>>()
        };
        let onward = sizes(if operator.path == Path::Next {
            &self[operator.right].support
        } else {
            &support
        });
        let per_joint = product(sizes(&support))
            + product(onward.iter().copied()) * onward.iter().sum::<usize>();
        let joints = operator
            .step
            .moves
            .iter()
            .map(|choice| choice.joints.len())
            .sum();
        // The step of a least fixpoint is never unrolled; only its literals are made.
        let cost = if operator.path == Path::Until {
            16 * product(sizes(&support))
        } else {
            per_joint.saturating_mul(joints)
        };
        operator.deferred = cost > self.unroll.0.min(self.unroll.1);
        self.unroll.1 -= if operator.deferred { 0 } else { cost };
        self.push(Kind::Operator(operator), support, &[])
    }

    fn modal(&mut self, modal: &Modal, one_strategy: bool, cnf: &mut Cnf) -> NodeId {
        let step = self.step(&modal.coalition, modal.filter, modal.enforce);
        let (left, right) = (self.of(modal.left), self.of(modal.right));
        let plain = Operator {
            step,
            path: modal.path,
            left,
            right,
            deferred: false,
            opaque: false,
        };
        let by_strategy = !modal.helped && !modal.mixed;
        if !modal.uniform && !modal.helped {
            return self.operator(plain, &[]);
        } else if one_strategy && modal.enforce && modal.uniform {
            return self.with_free_strategy(&plain, cnf);
        }
        // The restriction takes a stronger operator, and the complete encoding starts from a weaker one.
        let is_bound = if one_strategy {
            modal.follows_from_plain()
        } else {
            modal.implies_plain()
        };
        let step = if is_bound {
            plain.step.clone()
        } else {
            self.step(&[], None, one_strategy)
        };
        let bound = self.operator(
            Operator {
                step,
                ..plain.clone()
            },
            &[],
        );
        if one_strategy {
            return bound;
        }
        // What a bound opponent can do in one state depends on its view, and so on every agent's local state.
        let support = if by_strategy {
            modal.coalition.clone()
        } else {
            self.skeleton.agents().collect()
        };
        self.push(
            Kind::Refined {
                weaker: bound,
                exact: Operator {
                    opaque: true,
                    ..plain
                },
                by_strategy,
            },
            support,
            &[bound],
        )
    }

    fn with_plan(&mut self, operator: &Operator, plan: Vec<Vec<Lit>>) -> NodeId {
        let step = Arc::new(Step {
            plan,
            ..(*operator.step).clone()
        });
        self.operator(
            Operator {
                step,
                ..operator.clone()
            },
            &operator.step.members,
        )
    }

    /// The operator under one uniform strategy, which the solver chooses.
    pub fn with_free_strategy(&mut self, operator: &Operator, cnf: &mut Cnf) -> NodeId {
        let mut plan = Vec::new();
        for (&member, protocol) in operator.step.members.iter().zip(&operator.step.plan) {
            let plays: Vec<Lit> = protocol
                .iter()
                .map(|&enabled| {
                    if enabled == Lit::FALSE {
                        enabled
                    } else {
                        cnf.fresh()
                    }
                })
                .collect();
            plays
                .iter()
                .zip(protocol)
                .for_each(|(&play, &enabled)| cnf.add(&[!play], &[enabled]));
            plays
                .chunks(self.skeleton.joints.choices(member))
                .for_each(|options| cnf.at_most_one(options));
            plan.push(plays);
        }
        self.with_plan(operator, plan)
    }

    /// The operator under a given strategy: by member and local state, the action. Where that action is
    /// disabled the coalition has no move, so the strategy wins nothing there.
    pub fn with_strategy(&mut self, operator: &Operator, strategy: &[Vec<ActionId>]) -> NodeId {
        let restrict = |(&member, actions): (&AgentId, &Vec<ActionId>)| {
            let choices = self.skeleton.joints.choices(member);
            let keep = |(at, &lit): (usize, &Lit)| {
                if actions[at / choices].index() == at % choices {
                    lit
                } else {
                    Lit::FALSE
                }
            };
            self.skeleton.pb[member]
                .iter()
                .enumerate()
                .map(keep)
                .collect()
        };
        let plan = operator
            .step
            .members
            .iter()
            .zip(strategy)
            .map(restrict)
            .collect();
        self.with_plan(operator, plan)
    }
}
