//! A literal for each subformula and global state that the goal asks about, and the clauses for the Boolean
//! and one-step structure. A literal implies that its subformula holds there; the converse is left open.

use crate::cnf::Cnf;
use crate::gates::Circuit;
use crate::nodes::{Kind, NodeId, Nodes, Operator};
use crate::symmetry::Homes;
use crate::{Problem, Scheme, Structure};
use monatl_models::encoding::{Batch, Lit, Move, Skeleton, Step};
use monatl_models::index::product_of;
use monatl_models::normal::Path;
use monatl_models::{AgentId, GlobalState, JointAction, LocalState, Result, deep};
use rustc_hash::FxHashMap;
use std::collections::VecDeque;
use std::sync::Arc;

enum Job {
    /// Write the clauses behind an operator's literal.
    Define(NodeId, GlobalState, Lit),
    /// Hand a least fixpoint to the theory. Clauses would let it support itself, and even as a help to the
    /// theory, clauses for its step cost more than they gain.
    Found(NodeId),
}

pub struct Claims<'a> {
    pub structure: Structure,
    pub skeleton: Arc<Skeleton>,
    pub cnf: Cnf,
    pub nodes: Nodes<'a>,
    pub circuit: Circuit,
    literals: FxHashMap<(NodeId, GlobalState), Lit>,
    /// By goal, joint action, agents moved so far, and state: see [`Claims::leads`].
    stages: FxHashMap<(NodeId, JointAction, u32, GlobalState), Lit>,
    jobs: VecDeque<Job>,
    /// What refinement has added.
    pub refined: rustc_hash::FxHashSet<(NodeId, GlobalState)>,
}

impl<'a> Claims<'a> {
    pub fn new(
        problem: Problem<'a>,
        scheme: &Scheme,
        homes: &Homes,
        structure: Structure,
        mut cnf: Cnf,
    ) -> Result<Self> {
        let nodes = Nodes::new(problem, scheme, &structure, &mut cnf)?;
        let mut claims = Self {
            skeleton: structure.skeleton.clone(),
            structure,
            cnf,
            nodes,
            circuit: Circuit::default(),
            literals: FxHashMap::default(),
            stages: FxHashMap::default(),
            jobs: VecDeque::new(),
            refined: Default::default(),
        };
        claims.require_goal(scheme, homes)?;
        claims.expose_refined_operands()?;
        Ok(claims)
    }

    fn starts(&self) -> Vec<GlobalState> {
        let initial: Vec<_> = self
            .nodes
            .problem
            .system
            .agents
            .iter()
            .map(|agent| &agent.initial)
            .collect();
        product_of(&initial)
            .into_iter()
            .map(|locals| self.skeleton.global(locals))
            .collect()
    }

    fn require_goal(&mut self, scheme: &Scheme, homes: &Homes) -> Result<()> {
        let (goal, starts) = (self.nodes.problem.goal, self.starts());
        let initially = self.nodes.all_of(&goal.initially);
        for &start in &starts {
            self.require(&[], initially, start)?;
        }
        for &term in &goal.somewhere {
            let options = starts
                .iter()
                .map(|&start| self.literal(self.nodes.of(term), start))
                .collect::<Result<Vec<_>>>()?;
            self.cnf.add(&[], &options);
        }
        if scheme.everywhere {
            for &term in &goal.invariants {
                let node = self.nodes.of(term);
                self.states_of(node)
                    .into_iter()
                    .try_for_each(|state| self.require(&[], node, state))?;
            }
        } else if !goal.invariants.is_empty() {
            // One AG for all invariants, whose literals then stand for the reachable states.
            let (left, right) = (
                self.nodes.junction(false, Vec::new()),
                self.nodes.all_of(&goal.invariants),
            );
            let step = self.nodes.step(&[], None, true);
            let always = self.nodes.operator(
                Operator {
                    step,
                    path: Path::Release,
                    left,
                    right,
                    deferred: false,
                    opaque: false,
                },
                &[],
            );
            starts
                .iter()
                .try_for_each(|&start| self.require(&[], always, start))?;
            self.require_homes_reached(always, homes)?;
        }
        Ok(())
    }

    fn require_homes_reached(&mut self, always: NodeId, homes: &Homes) -> Result<()> {
        if matches!(
            self.nodes[always].kind,
            Kind::Operator(Operator { deferred: true, .. })
        ) {
            return Ok(());
        }
        let states = self.states_of(always);
        for &agent in self.nodes[always].support.clone().iter() {
            for home in homes.states(agent) {
                let there: Vec<_> = states
                    .iter()
                    .copied()
                    .filter(|&state| self.skeleton.local(state, agent) == home)
                    .collect();
                let reached = there
                    .into_iter()
                    .map(|state| self.literal(always, state))
                    .collect::<Result<Vec<_>>>()?;
                self.cnf.add(&[], &reached);
            }
        }
        Ok(())
    }

    pub fn take_batch(&mut self) -> Result<Batch> {
        while let Some(job) = self.jobs.pop_front() {
            match job {
                Job::Define(node, state, claim) => self.define(node, state, claim)?,
                Job::Found(node) => self.watch_fixpoint(node)?,
            }
        }
        let (gates, watches) = self.circuit.take();
        Ok(Batch {
            variables: self.cnf.variables,
            clauses: self.cnf.take_clauses(),
            gates,
            watches,
        })
    }

    /// One global state for each of a node's literals.
    pub fn states_of(&self, node: NodeId) -> Vec<GlobalState> {
        self.nodes[node]
            .support
            .iter()
            .fold(vec![GlobalState(0)], |states, &agent| {
                let locals = LocalState::range(self.skeleton.sizes[agent]);
                states
                    .iter()
                    .flat_map(|&state| {
                        locals
                            .clone()
                            .map(move |local| self.skeleton.with(state, agent, local))
                    })
                    .collect()
            })
    }

    /// The state that stands for all that agree with it on the node's support.
    #[inline]
    pub fn project(&self, node: NodeId, state: GlobalState) -> GlobalState {
        let part = |&agent: &AgentId| {
            self.skeleton.local(state, agent).index() * self.skeleton.strides[agent]
        };
        GlobalState::new(self.nodes[node].support.iter().map(part).sum())
    }

    pub fn known_literal(&self, node: NodeId, state: GlobalState) -> Option<Lit> {
        match &self.nodes[node].kind {
            Kind::Local(agent, lits) => Some(lits[self.skeleton.local(state, *agent)]),
            _ => self
                .literals
                .get(&(node, self.project(node, state)))
                .copied(),
        }
    }

    pub fn literal(&mut self, node: NodeId, state: GlobalState) -> Result<Lit> {
        if let Some(lit) = self.known_literal(node, state) {
            return Ok(lit);
        }
        self.cnf.spend(4)?;
        let state = self.project(node, state);
        let lit = deep(|| self.new_literal(node, state))?;
        self.literals.insert((node, state), lit);
        Ok(lit)
    }

    fn new_literal(&mut self, node: NodeId, state: GlobalState) -> Result<Lit> {
        match self.nodes[node].kind.clone() {
            Kind::Local(..) => unreachable!("a local node's literals are known from the start"),
            Kind::Junction(all, operands) => {
                let lits = self.operand_literals(all, &operands, state)?;
                Ok(self.cnf.gate(all, lits))
            }
            Kind::Start(all, operand) => {
                let lits = self
                    .starts()
                    .into_iter()
                    .map(|start| self.literal(operand, start))
                    .collect::<Result<_>>()?;
                Ok(self.cnf.gate(all, lits))
            }
            Kind::Refined { weaker, .. } => {
                let weaker = self.literal(weaker, state)?;
                let claim = if weaker == Lit::FALSE {
                    weaker
                } else {
                    self.cnf.fresh()
                };
                self.cnf.add(&[!claim], &[weaker]);
                Ok(claim)
            }
            Kind::Operator(operator) if operator.deferred => {
                let claim = self.cnf.fresh();
                self.defer(node, state, claim).map(|()| claim)
            }
            Kind::Operator(Operator {
                path, left, right, ..
            }) => {
                // Under AG the operand is spelled out in the claim's clauses and needs no literal.
                let always = path == Path::Release
                    && matches!(&self.nodes[left].kind, Kind::Junction(false, none) if none.is_empty());
                if path != Path::Next && !always {
                    let (until, right) = (path == Path::Until, self.literal(right, state)?);
                    if right == Lit::constant(until)
                        || self.literal(left, state)? == Lit::constant(!until)
                    {
                        return Ok(right);
                    }
                }
                let claim = self.cnf.fresh();
                self.jobs.push_back(Job::Define(node, state, claim));
                if path == Path::Until
                    && !std::mem::replace(&mut self.nodes.list[node].watched, true)
                {
                    self.jobs.push_back(Job::Found(node));
                }
                Ok(claim)
            }
        }
    }

    /// Stops at an operand that decides the junction, so that the rest are never built.
    fn operand_literals(
        &mut self,
        all: bool,
        operands: &[NodeId],
        state: GlobalState,
    ) -> Result<Vec<Lit>> {
        let mut lits = Vec::with_capacity(operands.len());
        for &operand in operands {
            lits.push(self.literal(operand, state)?);
            if lits.last() == Some(&Lit::constant(!all)) {
                break;
            }
        }
        Ok(lits)
    }

    /// Makes a node hold unless one of some literals does.
    fn require(&mut self, unless: &[Lit], node: NodeId, state: GlobalState) -> Result<()> {
        self.cnf.spend(0)?;
        let lits = match self.nodes[node].kind.clone() {
            Kind::Junction(true, operands) => {
                for &operand in operands.iter() {
                    // An operand that depends on fewer agents is better shared through its literal.
                    let spell_out =
                        self.nodes[operand].support.len() == self.nodes[node].support.len();
                    if spell_out && matches!(self.nodes[operand].kind, Kind::Junction(false, _)) {
                        self.require(unless, operand, state)?;
                    } else {
                        let lit = self.literal(operand, state)?;
                        self.cnf.add(unless, &[lit]);
                    }
                }
                return Ok(());
            }
            Kind::Junction(false, operands) => self.operand_literals(false, &operands, state)?,
            _ => vec![self.literal(node, state)?],
        };
        self.cnf.add(unless, &lits);
        Ok(())
    }

    fn define(&mut self, node: NodeId, state: GlobalState, claim: Lit) -> Result<()> {
        let Kind::Operator(Operator {
            step,
            path,
            left,
            right,
            ..
        }) = self.nodes[node].kind.clone()
        else {
            unreachable!("only operators are queued")
        };
        match path {
            Path::Next => self.require_step(&[!claim], &step, right, state),
            Path::Until => {
                let unless = [!claim, self.literal(right, state)?];
                self.require(&unless, left, state)
            }
            Path::Release => {
                self.require(&[!claim], right, state)?;
                let unless = [!claim, self.literal(left, state)?];
                self.require_step(&unless, &step, node, state)
            }
        }
    }

    fn require_step(
        &mut self,
        unless: &[Lit],
        step: &Step,
        goal: NodeId,
        state: GlobalState,
    ) -> Result<()> {
        let skeleton = self.skeleton.clone();
        let permits = |choice| {
            step.permits(&skeleton.joints, choice, |agent| {
                skeleton.local(state, agent)
            })
            .collect::<Vec<Lit>>()
        };
        let playable: Vec<(&Move, Vec<Lit>)> = step
            .moves
            .iter()
            .map(|choice| (choice, permits(choice)))
            .filter(|(_, lits)| !lits.contains(&Lit::FALSE))
            .collect();
        let opponents: Vec<AgentId> = skeleton
            .agents()
            .filter(|agent| !step.members.contains(agent))
            .collect();
        let replies = |joint| {
            opponents
                .iter()
                .map(|&agent| {
                    (
                        agent,
                        skeleton.guard(agent, skeleton.local(state, agent), joint),
                    )
                })
                .collect::<Vec<_>>()
        };
        let support = self.nodes[goal].support.clone();
        let mut options = Vec::new();
        for (choice, permits) in &playable {
            self.cnf.spend(0)?;
            let joints = choice
                .joints
                .iter()
                .map(|&joint| (joint, replies(joint)))
                .filter(|(_, lits)| lits.iter().all(|&(_, lit)| lit != Lit::FALSE));
            if step.enforce {
                let chosen = if playable.len() > 1 {
                    vec![!self.cnf.fresh()]
                } else {
                    unless.to_vec()
                };
                options.push(if playable.len() > 1 {
                    !chosen[0]
                } else {
                    Lit::TRUE
                });
                permits
                    .iter()
                    .for_each(|&lit| self.cnf.add(&chosen, &[lit]));
                for (joint, replies) in joints {
                    // Where an agent of the goal's support cannot play its part, `leads` holds for want of a target.
                    let mut clause: Vec<Lit> = replies
                        .iter()
                        .filter(|(agent, _)| !support.contains(agent))
                        .map(|&(_, lit)| !lit)
                        .collect();
                    clause.push(self.leads(goal, joint, 0, self.project(goal, state))?);
                    self.cnf.add(&chosen, &clause);
                }
            } else {
                let mut clause: Vec<Lit> = permits.iter().map(|&lit| !lit).collect();
                for (joint, replies) in joints {
                    let mut needs: Vec<Lit> = replies.iter().map(|&(_, lit)| lit).collect();
                    needs.push(self.leads(goal, joint, 0, self.project(goal, state))?);
                    clause.push(self.cnf.gate(true, needs));
                }
                self.cnf.add(unless, &clause);
            }
        }
        if step.enforce {
            self.cnf.add(unless, &options);
        }
        Ok(())
    }

    /// A literal that implies: if a joint action has an outcome, it is in the goal. The outcome is a product,
    /// so this moves one agent of the goal's support at a time; the first `moved` have moved in `state`.
    fn leads(
        &mut self,
        goal: NodeId,
        joint: JointAction,
        moved: u32,
        state: GlobalState,
    ) -> Result<Lit> {
        let Some(&agent) = self.nodes[goal].support.get(moved as usize) else {
            return self.literal(goal, state);
        };
        if let Some(&lit) = self.stages.get(&(goal, joint, moved, state)) {
            return Ok(lit);
        }
        self.cnf.spend(4)?;
        let skeleton = self.skeleton.clone();
        let targets = skeleton.targets(agent, skeleton.local(state, agent), joint);
        let mut cases = Vec::with_capacity(targets.len());
        for to in LocalState::range(targets.len()).filter(|&to| targets[to] != Lit::FALSE) {
            cases.push([
                !targets[to],
                self.leads(goal, joint, moved + 1, skeleton.with(state, agent, to))?,
            ]);
        }
        cases.retain(|case| case[1] != Lit::TRUE);
        let lit = match cases[..] {
            [] => Lit::TRUE,
            [[Lit::FALSE, only]] | [[only, Lit::FALSE]] => only,
            _ => {
                let lit = self.cnf.fresh();
                cases.iter().for_each(|case| self.cnf.add(&[!lit], case));
                lit
            }
        };
        self.stages.insert((goal, joint, moved, state), lit);
        Ok(lit)
    }
}
