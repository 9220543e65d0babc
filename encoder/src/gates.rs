//! What the clauses leave to the theory, as gates and watched claims.

use crate::claims::Claims;
use crate::cnf::LITERALS_PER_VARIABLE;
use crate::nodes::{Kind, NodeId, Operator};
use monatl_models::encoding::{Gate, GateId, Lit, Packed};
use monatl_models::{Result, deep};

/// The theory reads an operand from its claims, about which the solver can learn, if it has at most this many.
const MOST_TABULATED: usize = 256;

impl Claims {
    /// A claim about an operator that is left wholly to the theory.
    pub fn defer(&mut self, node: NodeId, state: Packed) -> Result<Lit> {
        let (claim, gate) = (self.cnf.fresh(), self.gate(node)?);
        self.circuit
            .watch(gate, self.nodes[node].support, (state, claim));
        Ok(claim)
    }

    /// A gate that reads a node's literals.
    pub fn table(&mut self, node: NodeId) -> Result<GateId> {
        if let Some(gate) = self.nodes[node].table {
            return Ok(gate);
        }
        self.cnf.spend(self.nodes.size(node))?;
        let projection = self.skeleton.fields.projection(self.nodes[node].support);
        let literals = projection
            .states()
            .into_iter()
            .map(|state| self.literal(node, state))
            .collect::<Result<Vec<_>>>()?;
        let gate = self.circuit.add(
            if literals == [Lit::TRUE] {
                Gate::And(Vec::new())
            } else {
                Gate::Table(projection, literals)
            },
            self.nodes[node].support,
        );
        self.nodes.list[node].table = Some(gate);
        Ok(gate)
    }

    /// A gate that works a node out from the model's own variables, or from the claims of its small parts.
    pub fn gate(&mut self, node: NodeId) -> Result<GateId> {
        if let Some(gate) = self.nodes[node].gate {
            return Ok(gate);
        }
        let is_small = self.nodes[node].unrolled
            && !self.nodes[node].propositional
            && self.nodes.size(node) <= MOST_TABULATED;
        let gate = match self.nodes[node].kind.clone() {
            Kind::Refined { .. } | Kind::Start(..) | Kind::UniformGame(_) => {
                return self.table(node);
            }
            _ if is_small => return self.table(node),
            Kind::Fact(agent, fact, positive) => Gate::Fact {
                agent,
                fact,
                positive,
            },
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
            Kind::Game(step, rules, atoms) => {
                let atoms = deep(|| {
                    atoms
                        .iter()
                        .map(|&atom| self.gate(atom))
                        .collect::<Result<_>>()
                })?;
                Gate::Game { step, rules, atoms }
            }
            Kind::Knows(pool, all, operand) => Gate::Knows {
                pool: pool.to_vec(),
                all,
                operand: deep(|| self.gate(operand))?,
            },
        };
        self.cnf.spend(LITERALS_PER_VARIABLE)?;
        let gate = self.circuit.add(gate, self.nodes[node].support);
        self.nodes.list[node].gate = Some(gate);
        Ok(gate)
    }
}
