//! A literal for each subformula and global state that the goal asks about, and the clauses for the Boolean
//! and one-step structure.
//!
//! The invariant: such a *claim* implies that its subformula holds there. The goal is in negation normal form, so
//! the converse is never needed (Plaisted and Greenbaum, 1986). Clauses can state a greatest fixpoint, as any set
//! that supports itself lies within it. A least fixpoint is always left to the theory.

use crate::circuit::Circuit;
use crate::cnf::{Cnf, LITERALS_PER_VARIABLE};
use crate::lookup::Lookup;
use crate::nodes::{Kind, NodeId, Nodes, Operator};
use crate::stages::Successors;
use crate::{ModelVariables, Problem, Scheme};
use monatl_models::encoding::{Batch, Lit, Packed, Skeleton};
use monatl_models::normal::Path;
use monatl_models::{Result, deep};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::VecDeque;
use std::sync::Arc;

pub struct Claims {
    pub variables: ModelVariables,
    pub skeleton: Arc<Skeleton>,
    pub cnf: Cnf,
    pub nodes: Nodes,
    pub lookup: Lookup,
    pub successors: Successors,
    pub circuit: Circuit,
    literals: FxHashMap<(NodeId, Packed), Lit>,
    /// The operators' literals whose clauses are yet to be written.
    undefined: VecDeque<(NodeId, Packed, Lit)>,
    /// What refinement has added.
    pub refined: FxHashSet<(NodeId, Packed)>,
}

impl Claims {
    pub fn new(
        problem: Problem,
        scheme: &Scheme,
        variables: ModelVariables,
        mut cnf: Cnf,
    ) -> Result<Self> {
        let skeleton = variables.skeleton.clone();
        Ok(Self {
            nodes: Nodes::new(problem, scheme, &skeleton, &mut cnf)?,
            lookup: Lookup::new(skeleton.clone()),
            skeleton,
            variables,
            cnf,
            successors: Successors::default(),
            circuit: Circuit::default(),
            literals: FxHashMap::default(),
            undefined: VecDeque::new(),
            refined: FxHashSet::default(),
        })
    }

    /// Makes [`ModelVariables::occurs`] true of each situation that some global state gives.
    pub fn define_occurrences(&mut self) -> Result<()> {
        let skeleton = self.skeleton.clone();
        for agent in skeleton.agents().filter(|&agent| {
            skeleton
                .class
                .has_contingent_pins(skeleton.class.table_of[agent])
        }) {
            let support = skeleton.fields.control(agent).bits | skeleton.influence.of_cues(agent);
            self.cnf.spend(skeleton.fields.count(support))?;
            for state in skeleton.fields.projection(support).states() {
                self.cnf.spend(0)?;
                for &(valuation, applies) in
                    self.lookup.valuations(agent, state, &mut self.cnf).iter()
                {
                    let situation = skeleton
                        .class
                        .table(agent)
                        .situation(skeleton.fields.local(state, agent), valuation);
                    self.cnf.add(
                        &[!applies],
                        &[self.variables.occurs[skeleton.class.table_of[agent]][situation]],
                    );
                }
            }
        }
        Ok(())
    }

    pub fn take_batch(&mut self) -> Result<Batch> {
        while let Some((node, state, claim)) = self.undefined.pop_front() {
            self.define(node, state, claim)?;
        }
        Ok(Batch {
            variables: self.cnf.variables,
            clauses: self.cnf.take_clauses(),
            ..self.circuit.take()
        })
    }

    /// One global state for each of a node's literals.
    pub fn states_of(&self, node: NodeId) -> Vec<Packed> {
        self.skeleton
            .fields
            .projection(self.nodes[node].support)
            .states()
    }

    #[inline]
    pub fn known_literal(&self, node: NodeId, state: Packed) -> Option<Lit> {
        match self.nodes[node].kind {
            Kind::Fact(agent, fact, positive) => {
                Some(self.skeleton.fact(state, agent, fact).signed(positive))
            }
            _ => self
                .literals
                .get(&(node, state & self.nodes[node].support))
                .copied(),
        }
    }

    pub fn literal(&mut self, node: NodeId, state: Packed) -> Result<Lit> {
        if let Some(lit) = self.known_literal(node, state) {
            return Ok(lit);
        }
        self.cnf.spend(LITERALS_PER_VARIABLE)?;
        let state = state & self.nodes[node].support;
        let lit = deep(|| self.new_literal(node, state))?;
        self.literals.insert((node, state), lit);
        Ok(lit)
    }

    fn new_literal(&mut self, node: NodeId, state: Packed) -> Result<Lit> {
        match self.nodes[node].kind.clone() {
            Kind::Fact(..) => unreachable!("a fact's literals are known from the start"),
            Kind::Junction(all, operands) => {
                let lits = self.operand_literals(all, &operands, state)?;
                Ok(self.cnf.gate(all, lits))
            }
            Kind::Start(all, operand) => {
                let lits = self.initial_literals(operand)?;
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
            Kind::Knows(..) | Kind::Game(..) => self.defer(node, state),
            Kind::UniformGame(game) => {
                let instance =
                    self.nodes
                        .under_free_strategies(&game, usize::MAX, &mut self.cnf)?;
                self.literal(instance, state)
            }
            Kind::Operator(operator) => match self.decided_at_once(&operator, state)? {
                Some(lit) => Ok(lit),
                None if operator.deferred => self.defer(node, state),
                None => {
                    let claim = self.cnf.fresh();
                    self.undefined.push_back((node, state, claim));
                    Ok(claim)
                }
            },
        }
    }

    /// The literal of a fixpoint's right operand, if constants show that no step matters.
    fn decided_at_once(&mut self, operator: &Operator, state: Packed) -> Result<Option<Lit>> {
        let Operator {
            path,
            left,
            right,
            deferred,
            ..
        } = *operator;
        // Under AG the operand is spelled out in the claim's clauses, and the theory works its operands out.
        let is_always = path == Path::Release
            && matches!(&self.nodes[left].kind, Kind::Junction(false, none) if none.is_empty());
        let is_plain = self.nodes[left].propositional && self.nodes[right].propositional;
        if path == Path::Next || is_always || (deferred && !is_plain) {
            return Ok(None);
        }
        let (until, right) = (path == Path::Until, self.literal(right, state)?);
        let is_decided =
            right == Lit::constant(until) || self.literal(left, state)? == Lit::constant(!until);
        Ok(is_decided.then_some(right))
    }

    /// Stops at an operand that decides the junction, so that the rest are never built.
    fn operand_literals(
        &mut self,
        all: bool,
        operands: &[NodeId],
        state: Packed,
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
    pub fn require(&mut self, unless: &[Lit], node: NodeId, state: Packed) -> Result<()> {
        self.cnf.spend(0)?;
        let lits = match self.nodes[node].kind.clone() {
            Kind::Junction(true, operands) => {
                for &operand in operands.iter() {
                    // An operand that depends on fewer fields is better shared through its literal.
                    let spell_out = self.nodes[operand].support == self.nodes[node].support;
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

    fn define(&mut self, node: NodeId, state: Packed, claim: Lit) -> Result<()> {
        let Kind::Operator(operator) = self.nodes[node].kind.clone() else {
            unreachable!("only operators are queued")
        };
        let Operator {
            path, left, right, ..
        } = operator;
        match path {
            Path::Next => self.require_step(&[!claim], &operator, right, state),
            Path::Until => unreachable!("a least fixpoint is left to the theory"),
            Path::Release => {
                self.require(&[!claim], right, state)?;
                let unless = [!claim, self.literal(left, state)?];
                self.require_step(&unless, &operator, node, state)
            }
        }
    }
}
