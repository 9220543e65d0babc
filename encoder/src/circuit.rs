//! The gates, and the watched claims that are yet to be handed to the theory.

use monatl_models::encoding::{Batch, Gate, GateId, Lit, Packed, Support, Watch};
use std::collections::BTreeMap;

#[derive(Default)]
pub struct Circuit {
    /// Each with the fields on which its set depends.
    pub gates: Vec<(Gate, Support)>,
    /// See [`Batch::invariants`].
    pub invariants: Vec<GateId>,
    handed_over: usize,
    watches: BTreeMap<GateId, Watch>,
}

impl Circuit {
    pub fn add(&mut self, gate: Gate, support: Support) -> GateId {
        self.gates.push((gate, support));
        GateId::new(self.gates.len() - 1)
    }

    pub fn watch(&mut self, gate: GateId, support: Support, claim: (Packed, Lit)) {
        self.watches
            .entry(gate)
            .or_insert(Watch {
                gate,
                support,
                claims: Vec::new(),
            })
            .claims
            .push(claim);
    }

    /// What is new since the last call, with no variables or clauses.
    pub fn take(&mut self) -> Batch {
        let (gates, supports) = self.gates[self.handed_over..].iter().cloned().unzip();
        let invariants = self
            .invariants
            .iter()
            .copied()
            .filter(|gate| gate.index() >= self.handed_over)
            .collect();
        self.handed_over = self.gates.len();
        Batch {
            gates,
            supports,
            invariants,
            watches: std::mem::take(&mut self.watches).into_values().collect(),
            ..Batch::default()
        }
    }
}
