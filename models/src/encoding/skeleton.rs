//! The literals that make up a model: PB, TB, VB, EVB and the choices of changes. What is pinned is a constant.

use super::{Fields, Influence, Lit, Packed};
use crate::class::Class;
use crate::index::product_of;
use crate::normal::{Fact, Goal};
use crate::system::{IDLE, Tuples};
use crate::{ActionId, AgentId, GlobalState, LocalState, VariableId};
use std::sync::Arc;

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
    /// By effect, update and option. Exactly one option is true.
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

#[derive(Debug)]
pub struct Skeleton {
    pub class: Arc<Class>,
    /// For its cues, guards and filters.
    pub goal: Arc<Goal>,
    pub fields: Fields,
    pub tables: Vec<TableLiterals>,
    pub influence: Influence,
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
            class,
            goal,
            fields,
            tables,
            influence,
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
    pub fn value(&self, state: Packed, agent: AgentId, variable: VariableId) -> i32 {
        self.class.system.agents[agent].variables[variable].low
            + self.fields.variable(agent, variable).get(state) as i32
    }

    /// The literal of a fact in a global state.
    #[inline]
    pub fn fact(&self, state: Packed, agent: AgentId, fact: Fact) -> Lit {
        let Fact::Reaches(id) = fact else {
            return self
                .table(agent)
                .fact(self.fields.local(state, agent), fact);
        };
        let threshold = self.goal.terms.threshold(id);
        let summands = threshold.sum.iter().map(|&(agent, variable, weight)| {
            weight * i64::from(self.value(state, agent, variable))
        });
        Lit::constant(summands.sum::<i64>() >= threshold.least)
    }

    fn pack(
        &self,
        control: impl Fn(AgentId) -> LocalState,
        value: impl Fn(AgentId, VariableId) -> i32,
    ) -> Packed {
        let part = |field: &super::Field| match field.variable {
            None => field.place(control(field.agent).0),
            Some(at) => field.place(
                (value(field.agent, at) - self.class.system.agents[field.agent].variables[at].low)
                    as u32,
            ),
        };
        self.fields
            .ids()
            .fold(0, |state, id| state | part(&self.fields[id]))
    }

    /// The initial states, as far as a support tells them apart.
    pub fn initial(&self, support: super::Support) -> Vec<Packed> {
        let agents = &self.class.system.agents;
        let options = |id: AgentId| {
            &agents[id].initial[..if self.fields.control(id).bits & support == 0 {
                1
            } else {
                agents[id].initial.len()
            }]
        };
        let combinations = product_of(&self.agents().map(options).collect::<Vec<_>>());
        let state = |locals: &Vec<LocalState>| {
            self.pack(|id| locals[id], |id, at| agents[id].variables[at].start) & support
        };
        combinations.iter().map(state).collect()
    }

    /// A state of a model's game.
    pub fn packed(&self, tuples: &Tuples, state: GlobalState) -> Packed {
        self.pack(
            |id| tuples.local(state, id),
            |id, at| tuples.value(state, id, at),
        )
    }
}
