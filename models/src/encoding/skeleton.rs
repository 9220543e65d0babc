//! The literals that make up a model: PB, TB, VB, EVB and the choices of changes. What is pinned is a constant.

use super::{Field, Fields, Influence, Lit, Packed, Support};
use crate::class::Class;
use crate::normal::{Change, Fact, Goal, Measure, Threshold};
use crate::system::{Content, Coordinate, IDLE, Quantity, SlotId, Tuples};
use crate::{ActionId, AgentId, GlobalState, LocalState, Stop};
use indexmap::IndexSet;
use rustc_hash::FxHashMap;
use std::sync::{Arc, Mutex, PoisonError};

/// The literals of one table, which all its members share.
#[derive(Clone, Debug, Default)]
pub struct TableLiterals {
    pub actions: usize,
    pub inputs: usize,
    /// VB, by control state and proposition.
    pub props: Vec<Vec<Lit>>,
    /// EVB, by control state and emotion, in the order encoding: entry `n` says that the level is above the
    /// `n`th from the bottom.
    pub levels: Vec<Vec<Vec<Lit>>>,
    /// PB, by situation and action. An impossible situation repeats a possible one.
    pub protocol: Vec<Lit>,
    /// TB: the targets that each row may have, in order. Exactly one is true where the row's own action is
    /// enabled, and none elsewhere.
    pub cells: Vec<(LocalState, Lit)>,
    /// By row, and one more: where its cells start.
    pub first_cell: Vec<u32>,
    /// By line and place in [`Automaton::options`](crate::class::Automaton::options), and by option. Exactly one option is true.
    pub options: Vec<Vec<Vec<Lit>>>,
}

impl TableLiterals {
    #[inline]
    pub fn protocol(&self, situation: usize) -> &[Lit] {
        &self.protocol[situation * self.actions..][..self.actions]
    }

    #[inline]
    pub fn enabled(&self, situation: usize, action: ActionId) -> Lit {
        if action == IDLE {
            Lit::TRUE
        } else {
            self.protocol(situation)[action]
        }
    }

    #[inline]
    pub fn targets(&self, situation: usize, input: usize) -> &[(LocalState, Lit)] {
        let row = situation * self.inputs + input;
        &self.cells[self.first_cell[row] as usize..self.first_cell[row + 1] as usize]
    }

    /// The literal that says that a row leads to a state.
    pub fn leads(&self, situation: usize, input: usize, to: LocalState) -> Lit {
        let cells = self.targets(situation, input);
        cells
            .binary_search_by_key(&to, |cell| cell.0)
            .map_or(Lit::FALSE, |position| cells[position].1)
    }

    pub fn at_least(&self, state: LocalState, emotion: usize, level: i32) -> Lit {
        let ladder = &self.levels[state][emotion];
        let rung = usize::try_from(i64::from(level) + ladder.len() as i64 / 2 - 1);
        rung.map_or(Lit::TRUE, |rung| {
            ladder.get(rung).copied().unwrap_or(Lit::FALSE)
        })
    }

    /// For a fact that the control state decides.
    #[inline]
    pub fn fact(&self, state: LocalState, fact: Fact) -> Lit {
        match fact {
            Fact::Prop(prop) => self.props[state][prop],
            Fact::At(other) => Lit::constant(other == state),
            Fact::AtLeast { emotion, level } => self.at_least(state, emotion, level),
            Fact::Picks { unknown, value } => {
                self.options[self.options.len() - 1][unknown as usize][value as usize]
            }
            Fact::Reaches(_) => unreachable!("a control state does not decide a variable"),
        }
    }

    /// The VB and EVB literals of a control state.
    pub fn valuation(&self, state: LocalState) -> impl Iterator<Item = Lit> {
        self.props[state]
            .iter()
            .chain(self.levels[state].iter().flatten())
            .copied()
    }

    pub fn all(&self) -> impl Iterator<Item = Lit> {
        let valuations =
            LocalState::range(self.props.len()).flat_map(|state| self.valuation(state));
        let choices = self
            .protocol
            .iter()
            .chain(self.options.iter().flatten().flatten())
            .copied();
        valuations
            .chain(choices)
            .chain(self.cells.iter().map(|cell| cell.1))
    }
}

/// A threshold as a test on the fields of a state.
#[derive(Debug)]
struct WeightedSum {
    weights: Vec<(Field, i64)>,
    least: i64,
}

impl WeightedSum {
    fn of(threshold: &Threshold, goal: &Goal, fields: &Fields) -> Option<Self> {
        let Measure::Sum(sum) = &threshold.measure else {
            return None;
        };
        let mut test = Self {
            weights: Vec::new(),
            least: threshold.least,
        };
        for &(variable, weight) in sum {
            let slot = goal.mechanics.slot_of(&Coordinate::Quantity(variable))?;
            test.weights.push((fields[slot], weight));
            test.least -= weight * i64::from(goal.mechanics.slots[slot].low);
        }
        Some(test)
    }

    #[inline]
    fn is_reached(&self, state: Packed) -> bool {
        self.weights
            .iter()
            .map(|(field, weight)| weight * i64::from(field.get(state)))
            .sum::<i64>()
            >= self.least
    }
}

#[derive(Debug)]
pub struct Skeleton {
    pub class: Arc<Class>,
    /// For its cues, guards and filters.
    pub goal: Arc<Goal>,
    pub fields: Fields,
    pub tables: Vec<TableLiterals>,
    pub influence: Influence,
    /// By threshold, if it is on a sum of variables.
    sums: Vec<Option<WeightedSum>>,
    /// The initial states, by the support that tells them apart.
    starts: Mutex<FxHashMap<Support, Vec<Packed>>>,
}

impl Skeleton {
    pub fn new(
        class: Arc<Class>,
        goal: Arc<Goal>,
        fields: Fields,
        tables: Vec<TableLiterals>,
    ) -> Self {
        let influence = Influence::new(&class, &goal, &fields, &tables);
        Self {
            sums: goal
                .terms
                .thresholds()
                .map(|(_, threshold)| WeightedSum::of(threshold, &goal, &fields))
                .collect(),
            class,
            goal,
            fields,
            tables,
            influence,
            starts: Mutex::default(),
        }
    }

    pub fn agents(&self) -> impl DoubleEndedIterator<Item = AgentId> + Clone + use<> {
        self.class.system.agent_ids()
    }

    pub fn is_interleaved(&self) -> bool {
        self.class.system.schedule.is_interleaved()
    }

    #[inline]
    pub fn table(&self, agent: AgentId) -> &TableLiterals {
        &self.tables[self.class.table_of[agent]]
    }

    #[inline]
    pub fn value(&self, state: Packed, slot: SlotId) -> i64 {
        i64::from(self.goal.mechanics.slots[slot].low) + i64::from(self.fields[slot].get(state))
    }

    /// A state as it is read by tests and numbers that have no label, level or unknown in them.
    #[inline]
    pub fn reader(&self, state: Packed) -> impl Fn(&Coordinate) -> i64 {
        move |coordinate| {
            debug_assert!(!coordinate.is_chosen());
            self.value(
                state,
                self.goal
                    .mechanics
                    .slot_of(coordinate)
                    .expect("the memory is kept"),
            )
        }
    }

    /// A literal for each of the amounts of a change, of which exactly one is true.
    #[inline]
    pub fn options(&self, change: &Change) -> &[Lit] {
        match change.list {
            Some(list) => &self.table(list.agent).options[list.effect][list.update],
            None => &[Lit::TRUE],
        }
    }

    /// The literal of a fact in a global state.
    #[inline]
    pub fn fact(&self, state: Packed, agent: AgentId, fact: Fact) -> Lit {
        let Fact::Reaches(id) = fact else {
            return self
                .table(agent)
                .fact(self.fields.local(state, agent), fact);
        };
        Lit::constant(match &self.sums[id] {
            Some(sum) => sum.is_reached(state),
            None => self
                .goal
                .terms
                .threshold(id)
                .is_reached(&self.reader(state)),
        })
    }

    fn pack(&self, value: impl Fn(SlotId) -> i64) -> Packed {
        let part = |slot: SlotId| {
            self.fields[slot].place(self.goal.mechanics.slots[slot].position(value(slot)))
        };
        self.fields.ids().fold(0, |state, slot| state | part(slot))
    }

    /// The initial states, as far as a support tells them apart. The class has made sure that they can be listed.
    pub fn initial(&self, support: Support) -> Vec<Packed> {
        let list = || {
            let mut states = IndexSet::new();
            let is_wanted = |slot: SlotId| self.fields[slot].bits & support != 0;
            let listed = self.goal.mechanics.each_start(
                &self.class.system,
                &is_wanted,
                &Stop::default(),
                &mut |values| {
                    states.insert(self.pack(|slot| values[slot].into()) & support);
                    Ok(())
                },
            );
            listed.expect("nothing stops it");
            states.into_iter().collect()
        };
        let mut known = self.starts.lock().unwrap_or_else(PoisonError::into_inner);
        known.entry(support).or_insert_with(list).clone()
    }

    /// A state of a model's game, which has at least the goal's record.
    pub fn packed(&self, tuples: &Tuples, state: GlobalState) -> Packed {
        self.pack(|slot| {
            let coordinate = match &self.goal.mechanics.slots[slot].content {
                &Content::Control(agent) => Coordinate::Control(agent),
                &Content::Variable(agent, variable) => {
                    Coordinate::Quantity(Quantity::Variable(agent, variable))
                }
                Content::Memory(memory) => Coordinate::Memory(memory.clone()),
            };
            tuples.coordinate(state, &coordinate)
        })
    }
}
