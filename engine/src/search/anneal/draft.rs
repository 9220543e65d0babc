//! A whole model and one strategy for each uniform operator, with changes that can be undone.

use super::start::plainest;
use monatl_models::class::{Automaton, Class, TableId};
use monatl_models::encoding::{Demands, Gate, Lit, Skeleton, UniformStrategy};
use monatl_models::{ActionId, LocalState, PropId, Result, Stop};
use monatl_theory::propagator::Shortfalls;
use std::sync::Arc;

/// One entry of a table or of a strategy, with a value for it.
#[derive(Clone, Copy)]
pub enum Entry {
    Target {
        table: TableId,
        situation: usize,
        input: usize,
        to: LocalState,
    },
    Enabled {
        table: TableId,
        situation: usize,
        action: ActionId,
        value: bool,
    },
    Label {
        table: TableId,
        state: LocalState,
        prop: PropId,
        value: bool,
    },
    Level {
        table: TableId,
        state: LocalState,
        emotion: usize,
        level: i32,
    },
    Change {
        table: TableId,
        effect: usize,
        update: usize,
        option: usize,
    },
    Played {
        strategy: usize,
        offset: usize,
        action: ActionId,
    },
}

/// A member's part of a uniform strategy.
pub struct Strategy {
    pub encoded: UniformStrategy,
    /// By view: the member's situation there, and its action.
    pub views: Vec<(usize, ActionId)>,
}

pub struct Draft {
    pub skeleton: Arc<Skeleton>,
    pub shortfalls: Shortfalls,
    /// By table.
    pub automata: Vec<Automaton>,
    pub strategies: Vec<Strategy>,
    /// By table: the enabled rows that the pins and the dynamics leave no target.
    pub broken: Vec<usize>,
    kept_broken: Vec<usize>,
    /// What the entries were before the changes on trial.
    journal: Vec<Entry>,
    /// Whether labels and levels have a part in the steps.
    has_guards: bool,
    /// Entries looked at so far, as a measure of cost.
    pub work: u64,
}

impl Draft {
    pub fn new(demands: Demands, stop: &Stop) -> Result<Self> {
        let skeleton = demands.skeleton.clone();
        let steps = demands.gates.iter().filter_map(Gate::step);
        let strategies = steps
            .flat_map(|step| &step.strategies)
            .map(|encoded| Strategy::new(&skeleton, encoded))
            .collect();
        let tables = skeleton.class.table_ids();
        let mut draft = Self {
            automata: tables
                .clone()
                .map(|table| plainest(&skeleton, table))
                .collect(),
            shortfalls: Shortfalls::new(demands, stop)?,
            broken: vec![0; skeleton.tables.len()],
            kept_broken: Vec::new(),
            journal: Vec::new(),
            has_guards: skeleton
                .class
                .system
                .agents
                .iter()
                .any(|agent| agent.tests().next().is_some()),
            work: 0,
            skeleton,
            strategies,
        };
        for entry in draft.entries() {
            draft.write(entry);
        }
        tables.for_each(|table| draft.mend(table));
        Ok(draft)
    }

    pub fn class(&self) -> &Class {
        &self.skeleton.class
    }

    fn entries(&self) -> Vec<Entry> {
        let mut entries = Vec::new();
        for (table, automaton) in self.class().table_ids().zip(&self.automata) {
            for state in LocalState::range(automaton.states()) {
                entries.extend(self.entries_of(table, state, state));
            }
            for (effect, updates) in automaton.options.iter().enumerate() {
                entries.extend(
                    updates
                        .iter()
                        .enumerate()
                        .map(|(update, &option)| Entry::Change {
                            table,
                            effect,
                            update,
                            option,
                        }),
                );
            }
        }
        for (strategy, Strategy { encoded, views }) in self.strategies.iter().enumerate() {
            entries.extend(
                views
                    .iter()
                    .enumerate()
                    .map(|(view, &(_, action))| Entry::Played {
                        strategy,
                        offset: view * encoded.actions,
                        action,
                    }),
            );
        }
        entries
    }

    /// The entries that would make `state` a copy of `original`.
    pub fn entries_of(
        &self,
        table: TableId,
        original: LocalState,
        state: LocalState,
    ) -> Vec<Entry> {
        let (automaton, shape) = (&self.automata[table], &self.class().tables[table]);
        let props = PropId::range(self.class().leader(table).props.len());
        let mut entries: Vec<Entry> = props
            .map(|prop| Entry::Label {
                table,
                state,
                prop,
                value: automaton.labels[original].contains(&prop),
            })
            .collect();
        entries.extend(
            automaton.levels[original]
                .iter()
                .enumerate()
                .map(|(emotion, &level)| Entry::Level {
                    table,
                    state,
                    emotion,
                    level,
                }),
        );
        for situation in shape.situations_of(state) {
            let copied = shape.situation(original, situation % shape.valuations.len());
            entries.extend(ActionId::range(shape.actions).map(|action| Entry::Enabled {
                table,
                situation,
                action,
                value: automaton.allows(copied, action),
            }));
            let targets = automaton.targets[copied]
                .iter()
                .map(|&to| if to == original { state } else { to });
            entries.extend(targets.enumerate().map(|(input, to)| Entry::Target {
                table,
                situation,
                input,
                to,
            }));
        }
        entries
    }

    /// Whether the specification leaves room for an entry's value.
    fn is_allowed(&self, entry: Entry) -> bool {
        let tables = &self.skeleton.tables;
        match entry {
            Entry::Target {
                table,
                situation,
                input,
                to,
            } => tables[table].leads(situation, input, to) != Lit::FALSE,
            Entry::Enabled {
                table,
                situation,
                action,
                value,
            } => tables[table].enabled(situation, action).signed(value) != Lit::FALSE,
            Entry::Label {
                table,
                state,
                prop,
                value,
            } => tables[table].props[state][prop].signed(value) != Lit::FALSE,
            Entry::Level {
                table,
                state,
                emotion,
                level,
            } => {
                tables[table].at_least(state, emotion, level) != Lit::FALSE
                    && tables[table].at_least(state, emotion, level + 1) != Lit::TRUE
            }
            Entry::Change { .. } => true,
            Entry::Played {
                strategy,
                offset,
                action,
            } => self.strategies[strategy].encoded.plays[offset + action.index()] != Lit::FALSE,
        }
    }

    /// Changes an entry on trial, if that is allowed. Afterwards its table must be mended.
    pub fn change(&mut self, entry: Entry) {
        if self.is_allowed(entry) {
            let old = self.write(entry);
            self.journal.extend(old);
        }
    }

    /// Sets an entry and its literals. Gives what it was, if that differs.
    fn write(&mut self, mut entry: Entry) -> Option<Entry> {
        self.work += 4;
        let (tables, shortfalls) = (&self.skeleton.tables, &mut self.shortfalls);
        let is_same = match &mut entry {
            Entry::Target {
                table,
                situation,
                input,
                to,
            } => {
                tables[*table]
                    .targets(*situation, *input)
                    .iter()
                    .for_each(|&(cell, lit)| {
                        // The literal of a row's only target is that of its action.
                        if tables[*table].targets(*situation, *input).len() > 1 {
                            shortfalls.set(lit.signed(cell == *to));
                        }
                    });
                exchange(&mut self.automata[*table].targets[*situation][*input], to)
            }
            Entry::Enabled {
                table,
                situation,
                action,
                value,
            } => {
                shortfalls.set(tables[*table].enabled(*situation, *action).signed(*value));
                exchange_member(
                    &mut self.automata[*table].protocol[*situation],
                    *action,
                    value,
                )
            }
            Entry::Label {
                table,
                state,
                prop,
                value,
            } => {
                shortfalls.set(tables[*table].props[*state][*prop].signed(*value));
                exchange_member(&mut self.automata[*table].labels[*state], *prop, value)
            }
            Entry::Level {
                table,
                state,
                emotion,
                level,
            } => {
                let ladder = &tables[*table].levels[*state][*emotion];
                let lowest = 1 - ladder.len() as i32 / 2;
                (lowest..)
                    .zip(ladder)
                    .for_each(|(rung, lit)| shortfalls.set(lit.signed(*level >= rung)));
                exchange(&mut self.automata[*table].levels[*state][*emotion], level)
            }
            Entry::Change {
                table,
                effect,
                update,
                option,
            } => {
                let options = tables[*table].options[*effect][*update].iter().enumerate();
                options.for_each(|(at, lit)| shortfalls.set(lit.signed(at == *option)));
                exchange(&mut self.automata[*table].options[*effect][*update], option)
            }
            Entry::Played {
                strategy,
                offset,
                action,
            } => {
                let Strategy { encoded, views } = &mut self.strategies[*strategy];
                let plays = encoded.plays[*offset..][..encoded.actions]
                    .iter()
                    .enumerate();
                plays.for_each(|(at, lit)| shortfalls.set(lit.signed(at == action.index())));
                exchange(&mut views[*offset / encoded.actions].1, action)
            }
        };
        (!is_same).then_some(entry)
    }

    pub fn broken_rows(&self) -> usize {
        self.broken.iter().sum()
    }

    pub fn is_changed(&self) -> bool {
        !self.journal.is_empty()
    }

    /// Whether the changes on trial may alter the graph of reachable states.
    pub fn has_new_steps(&self) -> bool {
        self.journal.iter().any(|entry| match entry {
            Entry::Target { .. } | Entry::Enabled { .. } | Entry::Change { .. } => true,
            Entry::Label { .. } | Entry::Level { .. } => self.has_guards,
            Entry::Played { .. } => false,
        })
    }

    pub fn keep(&mut self) {
        self.journal.clear();
        self.kept_broken.clone_from(&self.broken);
        self.shortfalls.end_trial(true);
    }

    pub fn undo(&mut self) {
        while let Some(old) = self.journal.pop() {
            self.write(old);
        }
        self.broken.clone_from(&self.kept_broken);
        self.shortfalls.end_trial(false);
    }
}

/// Swaps two values, and tells whether they are the same.
fn exchange<T: PartialEq>(place: &mut T, value: &mut T) -> bool {
    std::mem::swap(place, value);
    place == value
}

/// The same for whether a sorted list has a member.
fn exchange_member<T: Ord>(list: &mut Vec<T>, member: T, value: &mut bool) -> bool {
    let found = list.binary_search(&member);
    match found {
        Ok(position) if !*value => drop(list.remove(position)),
        Err(position) if *value => list.insert(position, member),
        _ => {}
    }
    exchange(&mut found.is_ok(), value)
}

impl Strategy {
    fn new(skeleton: &Skeleton, encoded: &UniformStrategy) -> Self {
        let table = skeleton.class.table(encoded.agent);
        let mut views = Vec::new();
        for state in encoded.projection.states() {
            let control = skeleton.fields.local(state, encoded.agent);
            views.extend(
                (0..encoded.valuations)
                    .map(|valuation| (table.situation(control, valuation), ActionId(0))),
            );
        }
        Self {
            encoded: encoded.clone(),
            views,
        }
    }
}
