//! The gates and watched claims that are yet to be handed to the theory.

use monatl_models::encoding::{Gate, GateId, Lit, Packed, Support, Watch};
use std::collections::BTreeMap;

#[derive(Default)]
pub struct Circuit {
    handed_over: usize,
    gates: Vec<Gate>,
    watches: BTreeMap<GateId, Watch>,
}

impl Circuit {
    pub fn add(&mut self, gate: Gate) -> GateId {
        self.gates.push(gate);
        GateId::new(self.handed_over + self.gates.len() - 1)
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

    pub fn take(&mut self) -> (Vec<Gate>, Vec<Watch>) {
        self.handed_over += self.gates.len();
        (
            std::mem::take(&mut self.gates),
            std::mem::take(&mut self.watches).into_values().collect(),
        )
    }
}
