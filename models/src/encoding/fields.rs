//! A global state as one number, with a field of bits for each slot.

use crate::index::product;
use crate::system::{Content, Mechanics, SlotId};
use crate::{AgentId, Error, LocalState, Result};

/// A global state, or the part of one that lies in some support; the other fields are then 0.
pub type Packed = u128;

/// A set of fields, as all their bits.
pub type Support = u128;

#[derive(Clone, Copy, Debug)]
pub struct Field {
    pub slot: SlotId,
    /// The agent whose control state it is, if it is one.
    pub control: Option<AgentId>,
    /// The number of its values. A value is stored as its distance from the least.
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
    /// By agent: its control state and variables.
    owned: Vec<Support>,
}

impl std::ops::Index<SlotId> for Fields {
    type Output = Field;

    #[inline]
    fn index(&self, id: SlotId) -> &Field {
        &self.list[id]
    }
}

impl Fields {
    /// `sizes` are the numbers of control states in use, by agent.
    pub fn new(mechanics: &Mechanics, sizes: &[usize]) -> Result<Self> {
        let mut fields = Self {
            list: Vec::new(),
            owned: vec![0; sizes.len()],
        };
        let mut used = 0;
        for (id, slot) in SlotId::range(mechanics.slots.len()).zip(&mechanics.slots) {
            let (control, size) = match slot.content {
                Content::Control(agent) => (Some(agent), sizes[agent]),
                _ => (None, slot.size()),
            };
            let width = size.next_power_of_two().trailing_zeros();
            let shift = if width == 0 { 0 } else { used };
            used += width;
            if used > Packed::BITS {
                return Err(Error::limit(format!(
                    "a global state takes more bits than the limit of {} for synthesis",
                    Packed::BITS
                )));
            }
            let bits = ((1 << width) - 1) << shift;
            fields.list.push(Field {
                slot: id,
                control,
                size,
                bits,
                shift,
            });
            if let Some(owner) = slot.owner() {
                fields.owned[owner] |= bits;
            }
        }
        Ok(fields)
    }

    pub fn ids(&self) -> impl Iterator<Item = SlotId> + Clone + use<> {
        SlotId::range(self.list.len())
    }

    #[inline]
    pub fn control(&self, agent: AgentId) -> &Field {
        &self.list[agent]
    }

    #[inline]
    pub fn local(&self, state: Packed, agent: AgentId) -> LocalState {
        LocalState(self.control(agent).get(state))
    }

    /// An agent's control state and variables.
    pub fn of_agent(&self, agent: AgentId) -> Support {
        self.owned[agent]
    }

    pub fn all(&self) -> Support {
        self.list
            .iter()
            .fold(0, |support, field| support | field.bits)
    }

    pub fn within(&self, support: Support) -> impl Iterator<Item = SlotId> + Clone {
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
