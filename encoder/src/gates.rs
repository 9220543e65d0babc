//! What the clauses leave to the theory, as gates and watched claims.

use crate::claims::Claims;
use crate::nodes::{Kind, NodeId, Operator};
use monatl_models::encoding::{Gate, GateId, Lit, Watch};
use monatl_models::{GlobalState, Result, deep};
use std::collections::BTreeMap;

#[derive(Default)]
pub struct Circuit {
    handed_over: usize,
    gates: Vec<Gate>,
    claims: BTreeMap<GateId, Vec<(GlobalState, Lit)>>,
}

impl Circuit {
    fn add(&mut self, gate: Gate) -> GateId {
        self.gates.push(gate);
        GateId::new(self.handed_over + self.gates.len() - 1)
    }

    pub fn take(&mut self) -> (Vec<Gate>, Vec<Watch>) {
        self.handed_over += self.gates.len();
        let watches = std::mem::take(&mut self.claims)
            .into_iter()
            .map(|(gate, claims)| Watch { gate, claims });
        (std::mem::take(&mut self.gates), watches.collect())
    }
}

impl Claims<'_> {
    fn add_gate(&mut self, gate: Gate) -> Result<GateId> {
        let states = self.skeleton.states();
        self.cnf
            .spend(if matches!(gate, Gate::Table(_) | Gate::Modal { .. }) {
                states
            } else {
                states / 16
            })?;
        Ok(self.circuit.add(gate))
    }

    /// Leaves a claim about an operator wholly to the theory.
    pub fn defer(&mut self, node: NodeId, state: GlobalState, claim: Lit) -> Result<()> {
        let gate = self.gate(node)?;
        self.circuit
            .claims
            .entry(gate)
            .or_default()
            .push((state, claim));
        Ok(())
    }

    /// Has the theory find claims of an unrolled `U` that only support each other. A state whose claim is
    /// false cannot support another, so it is cut out of both operands.
    pub fn watch_fixpoint(&mut self, node: NodeId) -> Result<()> {
        let Kind::Operator(Operator {
            step,
            path,
            left,
            right,
            ..
        }) = self.nodes[node].kind.clone()
        else {
            unreachable!("only operators are watched")
        };
        let (claimed, left, right) = (self.table(node)?, self.table(left)?, self.table(right)?);
        let (left, right) = (
            self.add_gate(Gate::And(vec![claimed, left]))?,
            self.add_gate(Gate::And(vec![claimed, right]))?,
        );
        let gate = self.add_gate(Gate::Modal {
            step,
            path,
            left,
            right,
        })?;
        let claims = self
            .states_of(node)
            .into_iter()
            .map(|state| Ok((state, self.literal(node, state)?)));
        let claims = claims.collect::<Result<_>>()?;
        self.circuit.claims.insert(gate, claims);
        Ok(())
    }

    /// A gate that reads a node's literals.
    pub fn table(&mut self, node: NodeId) -> Result<GateId> {
        if let Some(gate) = self.nodes[node].table {
            return Ok(gate);
        }
        let literals = |states: Vec<GlobalState>, claims: &mut Self| {
            states
                .into_iter()
                .map(|state| claims.literal(node, state))
                .collect::<Result<Vec<_>>>()
        };
        let gate = match self.nodes[node].support.clone()[..] {
            [] if self.literal(node, GlobalState(0))? == Lit::TRUE => Gate::And(Vec::new()),
            [agent] => Gate::Local(agent, literals(self.states_of(node), self)?),
            _ => Gate::Table(literals(
                GlobalState::range(self.skeleton.states()).collect(),
                self,
            )?),
        };
        let gate = self.add_gate(gate)?;
        self.nodes.list[node].table = Some(gate);
        Ok(gate)
    }

    /// A gate that works a node out from the model's own variables.
    fn gate(&mut self, node: NodeId) -> Result<GateId> {
        if let Some(gate) = self.nodes[node].gate {
            return Ok(gate);
        }
        let gate = match self.nodes[node].kind.clone() {
            Kind::Refined { .. } | Kind::Start(..) => return self.table(node),
            Kind::Local(agent, lits) => Gate::Local(agent, lits.to_vec()),
            Kind::Junction(all, operands) => {
                let inputs = deep(|| {
                    operands
                        .iter()
                        .map(|&operand| self.gate(operand))
                        .collect::<Result<_>>()
                })?;
                if all {
                    Gate::And(inputs)
                } else {
                    Gate::Or(inputs)
                }
            }
            Kind::Operator(Operator {
                step,
                path,
                left,
                right,
                opaque,
                ..
            }) => {
                let mut input = |operand| {
                    deep(|| {
                        if opaque {
                            self.table(operand)
                        } else {
                            self.gate(operand)
                        }
                    })
                };
                Gate::Modal {
                    step,
                    path,
                    left: input(left)?,
                    right: input(right)?,
                }
            }
        };
        let gate = self.add_gate(gate)?;
        self.nodes.list[node].gate = Some(gate);
        Ok(gate)
    }
}
