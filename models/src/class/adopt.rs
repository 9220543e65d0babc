//! Tables that were found at other values of the parameters, such as for a smaller family or narrower variables.

use super::{Automaton, Class, TableId};

impl Class {
    /// For each table: the one of another class that has the same name, rows and pins, or `None` if nothing of it is open. `None`
    /// for all if an open table has no such twin.
    pub fn twins_in(&self, other: &Self) -> Option<Vec<Option<TableId>>> {
        let twin = |id: TableId| {
            let own = &self.tables[id];
            let is_twin = |&theirs: &TableId| {
                let table = &other.tables[theirs];
                self.leader(id).name == other.leader(theirs).name
                    && self.leader(id).intensity >= other.leader(theirs).intensity
                    && self.leader(id).props.len() == other.leader(theirs).props.len()
                    && self.lists(id) == other.lists(theirs)
                    && (&own.locals, &own.own, &own.enabled, &own.pins)
                        == (&table.locals, &table.own, &table.enabled, &table.pins)
                    && own.valuations == table.valuations
            };
            let is_closed =
                own.members.iter().all(|&member| self.is_closed(member)) && !self.has_open_list(id);
            if is_closed {
                Some(None)
            } else {
                other.table_ids().find(is_twin).map(Some)
            }
        };
        self.table_ids().map(twin).collect()
    }

    /// The automata of another class as some of this one. They keep the pins and the dynamics, but need not meet the requirements.
    pub fn adopted(&self, other: &Self, automata: &[Automaton]) -> Option<Vec<Automaton>> {
        let adopt = |(id, twin): (TableId, Option<TableId>)| {
            let Some(twin) = twin else {
                return self.pinned(id);
            };
            let (table, mut automaton) = (&self.tables[id], automata[twin].clone());
            // The same values of the cues may have come up in another order.
            for situation in 0..automaton.protocol.len() {
                let cues = table.valuations[situation % table.valuations.len()];
                let theirs = table.situation(
                    table.state_of(situation),
                    other.tables[twin].valuations.get_index_of(&cues)?,
                );
                automaton.protocol[situation].clone_from(&automata[twin].protocol[theirs]);
                automaton.targets[situation].clone_from(&automata[twin].targets[theirs]);
            }
            (!table.contradictory && self.keeps_dynamics(id, &automaton)).then_some(automaton)
        };
        let adopted: Vec<Automaton> = self
            .table_ids()
            .zip(self.twins_in(other)?)
            .map(adopt)
            .collect::<Option<_>>()?;
        self.check_pins(&adopted).ok().map(|()| adopted)
    }
}
