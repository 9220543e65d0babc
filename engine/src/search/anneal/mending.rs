//! Repairing a table after a change.

use super::draft::{Draft, Entry, Strategy};
use monatl_models::class::TableId;
use monatl_models::system::IDLE;
use monatl_models::{ActionId, LocalState};

impl Draft {
    /// Restores what a change may have upset: each situation enables an action, each enabled row keeps to the
    /// emotion dynamics if it can, and strategies play what is enabled.
    pub fn mend(&mut self, table: TableId) {
        let class = self.skeleton.class.clone();
        let shape = &class.tables[table];
        let may_break = class.leader(table).has_dynamics() || shape.members.len() > 1;
        self.broken[table] = 0;
        for situation in LocalState::range(self.automata[table].states())
            .flat_map(|state| shape.situations_of(state))
        {
            for action in ActionId::range(shape.actions) {
                if self.automata[table].protocol[situation].is_empty() {
                    self.change(Entry::Enabled {
                        table,
                        situation,
                        action,
                        value: true,
                    });
                }
            }
            for input in (0..shape.inputs()).filter(|_| may_break) {
                self.broken[table] += usize::from(!self.mend_row(table, situation, input));
            }
        }
        for strategy in 0..self.strategies.len() {
            if class.table_of[self.strategies[strategy].encoded.agent] == table {
                self.mend_strategy(strategy, table);
            }
        }
    }

    /// Whether a row may lead to a state, given the levels.
    pub fn may_lead(&self, table: TableId, situation: usize, input: usize, to: LocalState) -> bool {
        self.class()
            .may_lead(table, &self.automata[table].levels, situation, input, to)
    }

    /// False if the row stays broken.
    fn mend_row(&mut self, table: TableId, situation: usize, input: usize) -> bool {
        let (shape, automaton) = (&self.skeleton.class.tables[table], &self.automata[table]);
        let (action, old) = (shape.own[input], automaton.targets[situation][input]);
        self.work += 2;
        if !automaton.allows(situation, action) || self.may_lead(table, situation, input, old) {
            return true;
        }
        self.work += 2 * automaton.states() as u64;
        let distance = |&to: &LocalState| -> (i32, bool) {
            let pairs = automaton.levels[to].iter().zip(&automaton.levels[old]);
            (
                pairs.map(|(new, old)| (new - old).abs()).sum(),
                to != shape.state_of(situation),
            )
        };
        let possible = LocalState::range(automaton.states())
            .filter(|&to| self.may_lead(table, situation, input, to));
        if let Some(to) = possible.min_by_key(distance) {
            self.change(Entry::Target {
                table,
                situation,
                input,
                to,
            });
            return true;
        } else if action != IDLE && automaton.protocol[situation].len() > 1 {
            self.change(Entry::Enabled {
                table,
                situation,
                action,
                value: false,
            });
        }
        !self.automata[table].allows(situation, action)
    }

    fn mend_strategy(&mut self, strategy: usize, table: TableId) {
        for view in 0..self.strategies[strategy].views.len() {
            let Strategy { encoded, views } = &self.strategies[strategy];
            let (situation, played) = views[view];
            let protocol = &self.automata[table].protocol[situation];
            if let Some(&action) = protocol.first().filter(|_| !protocol.contains(&played)) {
                self.change(Entry::Played {
                    strategy,
                    offset: view * encoded.actions,
                    action,
                });
            }
        }
    }
}
