//! The systems that differ from a given one in a single choice.

use super::Task;
use monatl_models::LocalState;
use monatl_models::class::{Automaton, Usage};

impl Task {
    /// Those that disable one action, and then those that redirect one transition, in the part that is used.
    /// They keep the pins and the dynamics, but need not meet the requirements.
    pub(super) fn neighbours<'a>(
        &'a self,
        automata: &'a [Automaton],
        usage: &'a [Usage],
    ) -> impl Iterator<Item = Vec<Automaton>> + 'a {
        let class = &self.class;
        let situations = move || {
            class.table_ids().flat_map(move |id| {
                (0..automata[id].protocol.len())
                    .filter(move |&situation| usage[id].situations[situation])
                    .map(move |situation| (id, situation))
            })
        };
        let disabling = situations().flat_map(move |(id, situation)| {
            let (enabled, pins) = (
                &automata[id].protocol[situation],
                class.tables[id].pinned_protocol(situation),
            );
            let spare = (0..enabled.len())
                .filter(move |&at| enabled.len() > 1 && pins[enabled[at]].is_none());
            spare.map(move |at| {
                let mut changed = automata.to_vec();
                changed[id].protocol[situation].remove(at);
                changed
            })
        });
        let rows = situations().flat_map(move |(id, situation)| {
            let used = (0..class.tables[id].inputs())
                .filter(move |&input| usage[id].rows[situation][input]);
            used.map(move |input| (id, situation, input))
        });
        let redirecting = rows.flat_map(move |(id, situation, input)| {
            let is_other = move |&to: &LocalState| {
                to != automata[id].targets[situation][input]
                    && class.may_lead(id, &automata[id].levels, situation, input, to)
            };
            LocalState::range(automata[id].states())
                .filter(is_other)
                .map(move |to| {
                    let mut changed = automata.to_vec();
                    changed[id].targets[situation][input] = to;
                    changed
                })
        });
        disabling.chain(redirecting)
    }
}
