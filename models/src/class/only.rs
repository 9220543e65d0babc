//! The one model of a specification that leaves nothing open.

use super::{Automaton, Class, Pin, TableId, Usage};
use crate::{ActionId, LocalState};

impl Class {
    /// The tables that the pins give, with all of them counted as used. `None` if something is open, or if the pins
    /// themselves allow no model.
    pub fn only_model(&self) -> Option<(Vec<Automaton>, Vec<Usage>)> {
        if !self.system.unknowns.is_empty() || !self.system.agent_ids().all(|id| self.is_closed(id))
        {
            return None;
        }
        let automata = self
            .table_ids()
            .map(|id| self.pinned(id))
            .collect::<Option<Vec<_>>>()?;
        self.check_pins(&automata).ok()?;
        let everything = |id: TableId| {
            let table = &self.tables[id];
            let rows = table
                .possible
                .iter()
                .map(|&is_possible| vec![is_possible; table.inputs()]);
            Usage {
                situations: table.possible.clone(),
                rows: rows.collect(),
                effects: vec![true; self.lists(id).len()],
            }
        };
        Some((automata, self.table_ids().map(everything).collect()))
    }

    /// `None` if the members of a family disagree, or if a row breaks the emotion dynamics.
    fn pinned(&self, id: TableId) -> Option<Automaton> {
        let table = Some(&self.tables[id]).filter(|table| !table.contradictory)?;
        let mut automaton = Automaton {
            labels: table
                .locals
                .iter()
                .map(|local| local.labels.as_deref().cloned().unwrap_or_default())
                .collect(),
            levels: table
                .locals
                .iter()
                .map(|local| local.feelings.iter().copied().collect())
                .collect::<Option<_>>()?,
            options: self
                .lists(id)
                .iter()
                .map(|lists| vec![0; lists.len()])
                .collect(),
            ..Automaton::default()
        };
        for situation in 0..table.possible.len() {
            let pins = table.pinned_protocol(situation);
            automaton.protocol.push(
                ActionId::range(table.actions)
                    .filter(|&action| pins[action] != Some(false))
                    .collect(),
            );
            let target = |input| {
                if let Pin::To(to) = table.pin(situation, input) {
                    to
                } else {
                    table.state_of(situation)
                }
            };
            let targets: Vec<LocalState> = (0..table.inputs()).map(target).collect();
            let may_lead = |input: usize| {
                !automaton.allows(situation, table.own[input])
                    || self.may_lead(id, &automaton.levels, situation, input, targets[input])
            };
            (!table.possible[situation] || (0..table.inputs()).all(may_lead)).then_some(())?;
            automaton.targets.push(targets);
        }
        Some(automaton)
    }
}
