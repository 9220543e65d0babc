//! A global state as one number, with a field of bits for each control state and each variable.

use crate::index::product;
use crate::system::System;
use crate::{AgentId, Error, LocalState, Result, VariableId, index_type};

/// A global state, or the part of one that lies in some support; the other fields are then 0.
pub type Packed = u128;
/// A set of fields, as all their bits.
pub type Support = u128;

index_type!(
    /// An agent's control state has the agent's number. The variables follow.
    FieldId
);

#[derive(Clone, Copy, Debug)]
pub struct Field {
    pub agent: AgentId,
    /// `None` for the control state.
    pub variable: Option<VariableId>,
    /// The number of its values. A variable is stored as its distance from its lower bound.
    pub size: usize,
    /// Empty if it has one value.
    pub bits: Support,
    shift: u32,
}

impl Field {
    #[inline]
    pub fn get(&self, state: Packed) -> u32 {
        ((state & self.bits) >> self.shift) as u32
    }

    /// The state that has this value here, and 0 elsewhere.
    #[inline]
    pub fn place(&self, value: u32) -> Packed {
        Packed::from(value) << self.shift
    }
}

#[derive(Clone, Debug)]
pub struct Fields {
    list: Vec<Field>,
    /// By agent.
    first_variable: Vec<usize>,
}

impl std::ops::Index<FieldId> for Fields {
    type Output = Field;

    #[inline]
    fn index(&self, id: FieldId) -> &Field {
        &self.list[id]
    }
}

impl Fields {
    /// `sizes` are the numbers of control states in use.
    pub fn new(system: &System, sizes: &[usize]) -> Result<Self> {
        let mut wanted: Vec<_> = system.agent_ids().map(|id| (id, None, sizes[id])).collect();
        let mut first_variable = Vec::new();
        for (id, agent) in system.agent_ids().zip(&system.agents) {
            first_variable.push(wanted.len());
            wanted.extend(
                VariableId::range(agent.variables.len())
                    .map(|at| (id, Some(at), agent.variables[at].size())),
            );
        }
        let (mut list, mut used) = (Vec::new(), 0);
        for (agent, variable, size) in wanted {
            let width = size.next_power_of_two().trailing_zeros();
            let shift = if width == 0 { 0 } else { used };
            used += width;
            if used > Packed::BITS {
                return Err(Error::limit(format!(
                    "a global state takes more bits than the limit of {} for synthesis",
                    Packed::BITS
                )));
            }
            list.push(Field {
                agent,
                variable,
                size,
                bits: ((1 << width) - 1) << shift,
                shift,
            });
        }
        Ok(Self {
            list,
            first_variable,
        })
    }

    pub fn ids(&self) -> impl Iterator<Item = FieldId> + Clone + use<> {
        FieldId::range(self.list.len())
    }

    #[inline]
    pub fn control(&self, agent: AgentId) -> &Field {
        &self.list[agent]
    }

    #[inline]
    pub fn variable(&self, agent: AgentId, variable: VariableId) -> &Field {
        &self.list[self.first_variable[agent] + variable.index()]
    }

    #[inline]
    pub fn local(&self, state: Packed, agent: AgentId) -> LocalState {
        LocalState(self.control(agent).get(state))
    }

    /// An agent's control state and variables.
    pub fn of_agent(&self, agent: AgentId) -> Support {
        self.list
            .iter()
            .filter(|field| field.agent == agent)
            .fold(0, |support, field| support | field.bits)
    }

    pub fn all(&self) -> Support {
        self.list
            .iter()
            .fold(0, |support, field| support | field.bits)
    }

    pub fn within(&self, support: Support) -> impl Iterator<Item = FieldId> + Clone {
        self.ids().filter(move |&id| self[id].bits & support != 0)
    }

    /// The number of combinations of values.
    pub fn count(&self, support: Support) -> usize {
        product(self.within(support).map(|id| self[id].size))
    }

    pub fn projection(&self, support: Support) -> Projection {
        Projection(self.within(support).map(|id| self[id]).collect())
    }
}

/// Numbers the combinations of values in a support; the last field runs fastest.
#[derive(Clone, Debug)]
pub struct Projection(Vec<Field>);

impl Projection {
    #[inline]
    pub fn index(&self, state: Packed) -> usize {
        self.0.iter().fold(0, |index, field| {
            index * field.size + field.get(state) as usize
        })
    }

    pub fn support(&self) -> Support {
        self.0.iter().fold(0, |support, field| support | field.bits)
    }

    /// In the order of their indices.
    pub fn states(&self) -> Vec<Packed> {
        self.0.iter().fold(vec![0], |states, field| {
            let values =
                |state: Packed| (0..field.size as u32).map(move |value| state | field.place(value));
            states.into_iter().flat_map(values).collect()
        })
    }
}
