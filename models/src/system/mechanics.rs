//! What a step of a native system is, said once: the slots of a state, and the rules that assign to them.
//!
//! In a step each control state moves by its agent's table. Every rule whose `on` matches the joint action, and whose
//! `when` holds in the state that is left, makes its assignments, and [`Total`] says how those combine.
//!
//! | client | reads it over | in |
//! |---|---|---|
//! | The explicit checker | numbers | `system/stepper.rs` |
//! | The symbolic checker | decision diagrams | `system/factor.rs` |
//! | The completions | the values that a partial model allows | `propagator/successors.rs` |
//! | The encoder | literals | `encoder/lookup.rs` |
//!
//! The last two first have the labels, levels and unknowns in it turned into cases, by `normal/cases.rs`.

use super::{Boolean, Coordinate, Kept, Meaning, Memory, Number, On, Pattern, Quantity, System};
use crate::formula::{Formula, Op};
use crate::{AgentId, Result, Span, VariableId, index_type};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use std::sync::Arc;

index_type!(
    /// An agent's control state has the agent's number. The variables follow, and then the record of the past.
    SlotId
);

/// What a slot holds.
#[derive(Clone, Debug)]
pub enum Content {
    Control(AgentId),
    Variable(AgentId, VariableId),
    Memory(Arc<Memory>),
}

/// One part of a state.
#[derive(Clone, Debug)]
pub struct Slot {
    pub content: Content,
    pub low: i32,
    pub high: i32,
}

impl Slot {
    /// The number of its values.
    pub fn size(&self) -> usize {
        self.high.abs_diff(self.low) as usize + 1
    }

    /// The agent in whose local state it is.
    pub fn owner(&self) -> Option<AgentId> {
        match self.content {
            Content::Control(agent) | Content::Variable(agent, _) => Some(agent),
            Content::Memory(_) => None,
        }
    }

    /// The position among its values of the one nearest to a number.
    #[inline]
    pub fn position(&self, value: i64) -> u32 {
        (value.clamp(self.low.into(), self.high.into()) - i64::from(self.low)) as u32
    }
}

/// The place of a list of amounts in the file, by which a model says which one it takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct List {
    pub agent: AgentId,
    pub effect: usize,
    pub update: usize,
}

/// What a rule does to one slot.
#[derive(Clone, Debug)]
pub struct Assignment {
    pub slot: SlotId,
    /// Whether it gives the new value, and not a change.
    pub sets: bool,
    pub amounts: Vec<Number>,
    /// If there are several amounts.
    pub list: Option<List>,
    pub span: Span,
}

/// An effect on variables, or the upkeep of a memory.
#[derive(Clone, Debug)]
pub struct Rule {
    pub on: On,
    pub when: Option<Boolean<Meaning>>,
    pub assignments: Vec<Assignment>,
}

/// What the assignments of one step do to one slot: changes add up, and a value that is set overrides them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Total {
    pub change: i64,
    pub set: Option<i64>,
}

impl Total {
    /// With one more assignment.
    #[inline]
    #[must_use]
    pub fn with(self, sets: bool, amount: i64) -> Self {
        if sets {
            Self {
                set: Some(amount),
                ..self
            }
        } else {
            Self {
                change: self.change.saturating_add(amount),
                ..self
            }
        }
    }

    /// The next value, before it is clamped.
    #[inline]
    pub fn applied_to(self, old: i64) -> i64 {
        self.set.unwrap_or(old.saturating_add(self.change))
    }
}

/// The step of a system, with the record that it and some formulas need.
#[derive(Clone, Debug, Default)]
pub struct Mechanics {
    pub slots: Vec<Slot>,
    pub rules: Vec<Rule>,
    /// The slots before this one make the model's own states. The others are kept for formulas alone.
    pub own_slots: usize,
    /// By agent, and one more: the slot of its first variable.
    first_variable: Vec<usize>,
    record: IndexSet<Arc<Memory>, FxBuildHasher>,
}

impl Mechanics {
    /// An error if an atom of a formula means nothing in the system.
    pub fn new<'f>(
        system: &System,
        formulas: impl IntoIterator<Item = &'f Formula>,
    ) -> Result<Self> {
        let mut mechanics = Self::default();
        mechanics.add_slots(system);
        for id in system.agent_ids() {
            mechanics.add_effects(system, id);
        }
        for agent in &system.agents {
            mechanics.record_all(agent.tests().flat_map(Boolean::coordinates));
            mechanics.record_all(agent.amounts().flat_map(Number::coordinates));
        }
        mechanics.own_slots = mechanics.slots.len();
        for part in formulas.into_iter().flat_map(Formula::subformulas) {
            if let Op::Atom(atom) = part.op()
                && atom.has_past()
            {
                mechanics.record_all(system.meaning(atom)?.coordinates());
            }
        }
        Ok(mechanics)
    }

    fn add_slots(&mut self, system: &System) {
        for (id, agent) in system.agent_ids().zip(&system.agents) {
            self.slots.push(Slot {
                content: Content::Control(id),
                low: 0,
                high: agent.states.len() as i32 - 1,
            });
        }
        for (id, agent) in system.agent_ids().zip(&system.agents) {
            self.first_variable.push(self.slots.len());
            for (at, variable) in VariableId::range(agent.variables.len()).zip(&agent.variables) {
                self.slots.push(Slot {
                    content: Content::Variable(id, at),
                    low: variable.low,
                    high: variable.high,
                });
            }
        }
        self.first_variable.push(self.slots.len());
    }

    fn add_effects(&mut self, system: &System, agent: AgentId) {
        for (effect, row) in system.agents[agent].effects.iter().enumerate() {
            let mut assignments = Vec::new();
            for (update, written) in row.updates.iter().enumerate() {
                assignments.push(Assignment {
                    slot: self.variable(agent, written.variable),
                    sets: written.sets,
                    amounts: written
                        .options
                        .iter()
                        .map(|amount| amount.number.clone())
                        .collect(),
                    list: (written.options.len() > 1).then_some(List {
                        agent,
                        effect,
                        update,
                    }),
                    span: written.span,
                });
            }
            if !assignments.is_empty() {
                let when = row.when.as_ref().map(|when| when.test.clone());
                self.rules.push(Rule {
                    on: row.on.clone(),
                    when,
                    assignments,
                });
            }
        }
    }

    fn record_all(&mut self, coordinates: impl IntoIterator<Item = Coordinate>) {
        for coordinate in coordinates {
            if let Coordinate::Memory(memory) = coordinate
                && self.record.insert(memory.clone())
            {
                self.add_memory(&memory);
                self.record_all(memory.source().coordinates());
            }
        }
    }

    fn add_memory(&mut self, memory: &Arc<Memory>) {
        let slot = SlotId::new(self.slots.len());
        self.slots.push(Slot {
            content: Content::Memory(memory.clone()),
            low: memory.low,
            high: memory.high,
        });
        let mut add = |on: On, sets: bool, amount: Number| {
            let assignment = Assignment {
                slot,
                sets,
                amounts: vec![amount],
                list: None,
                span: Span::default(),
            };
            self.rules.push(Rule {
                on,
                when: None,
                assignments: vec![assignment],
            });
        };
        let every_step = On::Pattern(Pattern::default());
        match &memory.kept {
            Kept::Step(condition) => {
                // It falls to 0, unless it is set.
                add(every_step, false, Number::Constant(-1));
                add(On::Condition(condition.clone()), true, Number::Constant(1));
            }
            Kept::Number(number) => add(every_step, true, number.clone()),
            Kept::Since(left, right) => {
                let holds = Boolean::since(left.clone(), right.clone(), memory.clone());
                add(every_step, true, Number::indicator(holds));
            }
        }
    }

    /// The slot of an agent's variable.
    #[inline]
    pub fn variable(&self, agent: AgentId, variable: VariableId) -> SlotId {
        SlotId::new(self.first_variable[agent] + variable.index())
    }

    /// The entries of the record, in the order of their slots.
    pub fn record(&self) -> impl ExactSizeIterator<Item = &Arc<Memory>> {
        self.record.iter()
    }

    /// The slot that decides a coordinate: for a proposition or a listed emotion, the control state. `None` for an
    /// unknown, and for a memory that is not kept.
    #[inline]
    pub fn slot_of(&self, coordinate: &Coordinate) -> Option<SlotId> {
        match coordinate {
            &Coordinate::Quantity(Quantity::Variable(agent, variable)) => {
                Some(self.variable(agent, variable))
            }
            Coordinate::Memory(memory) => {
                let first = self.first_variable.last()?;
                Some(SlotId::new(first + self.record.get_index_of(memory)?))
            }
            other => other.agent().map(|agent| SlotId(agent.0)),
        }
    }

    /// By slot: each assignment to it, with its rule's position.
    pub fn assignments(&self) -> Vec<Vec<(usize, &Assignment)>> {
        let mut by_slot = vec![Vec::new(); self.slots.len()];
        for (position, rule) in self.rules.iter().enumerate() {
            for assignment in &rule.assignments {
                by_slot[assignment.slot].push((position, assignment));
            }
        }
        by_slot
    }
}
