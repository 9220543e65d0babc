//! The initial states of a system.

use super::feasible::Region;
use super::{Boolean, Content, Coordinate, Mechanics, Quantity, SlotId, System};
use crate::index::each_combination;
use crate::{AgentId, LocalState, Result, Stop, deep};

impl System {
    /// Whether no agent has a choice of where to start.
    pub fn has_one_start(&self) -> bool {
        self.agents.iter().all(|agent| {
            agent.initial.len() == 1
                && agent
                    .variables
                    .iter()
                    .all(|variable| variable.start.len() == 1)
        })
    }
}

impl System {
    /// Whether `initially` leaves an initial state.
    pub(super) fn has_start(&self, stop: &Stop) -> Result<bool> {
        let mut is_found = false;
        let ended = Mechanics::new(self, [])?.each_start(self, &|_| false, stop, &mut |_| {
            is_found = true;
            Err(crate::Error::internal("one is enough"))
        });
        if is_found {
            Ok(true)
        } else {
            ended.map(|()| false)
        }
    }

    /// The control states in which an agent starts in some initial state.
    pub fn first_states(&self, id: AgentId, stop: &Stop) -> Result<Vec<LocalState>> {
        let mut states = self.agents[id].initial.clone();
        if self.initially.is_some() {
            let mut occurs = vec![false; self.agents[id].states.len()];
            Mechanics::new(self, [])?.each_start(
                self,
                &|slot| slot.index() == id.index(),
                stop,
                &mut |values| {
                    occurs[values[id] as usize] = true;
                    Ok(())
                },
            )?;
            states.retain(|&state| occurs[state]);
        }
        Ok(states)
    }
}

/// Gets a value for each slot.
type Visit<'v> = &'v mut dyn FnMut(&[i32]) -> Result<()>;

impl Mechanics {
    /// The values in which a slot may start, but for `initially`.
    pub fn start_of(&self, system: &System, slot: SlotId) -> Vec<i32> {
        match &self.slots[slot].content {
            Content::Control(id) => system.agents[*id]
                .initial
                .iter()
                .map(|state| state.0 as i32)
                .collect(),
            Content::Variable(id, variable) => {
                system.agents[*id].variables[*variable].start.clone()
            }
            Content::Memory(memory) => vec![0.clamp(memory.low, memory.high)],
        }
    }

    /// Visits the initial states, as far as the slots that are `wanted` tell them apart. Where some are not wanted,
    /// it may repeat itself.
    pub fn each_start(
        &self,
        system: &System,
        wanted: &dyn Fn(SlotId) -> bool,
        stop: &Stop,
        visit: Visit,
    ) -> Result<()> {
        let values: Vec<Vec<i32>> = SlotId::range(self.slots.len())
            .map(|slot| self.start_of(system, slot))
            .collect();
        let mut starts = Starts {
            mechanics: self,
            system,
            wanted,
            stop,
            visit,
        };
        starts.within(
            &Region::everything(system, false),
            &values.iter().map(Vec::as_slice).collect::<Vec<_>>(),
        )
    }
}

struct Starts<'a> {
    mechanics: &'a Mechanics,
    system: &'a System,
    wanted: &'a dyn Fn(SlotId) -> bool,
    stop: &'a Stop,
    visit: Visit<'a>,
}

impl Starts<'_> {
    /// Halves a region until `initially` is true or false throughout. `values` are those of each slot that lie in it.
    fn within(&mut self, region: &Region, values: &[&[i32]]) -> Result<()> {
        let always = Boolean::TRUE;
        let test = self
            .system
            .initially
            .as_ref()
            .map_or(&always, |guard| &guard.test);
        let by = match region.decide(test) {
            Ok(true) => return self.each_of(values),
            Ok(false) => return Ok(()),
            Err(coordinate) => coordinate,
        };
        self.stop.check()?;
        assert!(
            matches!(
                by,
                Coordinate::Control(_) | Coordinate::Quantity(Quantity::Variable(..))
            ),
            "`initially` depends on nothing that is open"
        );
        let slot = self.mechanics.slot_of(&by).expect("it is a slot");
        let (middle, halves) = region.halves(&by);
        let (lower, upper): (Vec<i32>, Vec<i32>) = values[slot]
            .iter()
            .partition(|&&value| i64::from(value) <= middle);
        for (half, own) in halves
            .iter()
            .zip([lower, upper])
            .filter(|(_, own)| !own.is_empty())
        {
            let mut narrower = values.to_vec();
            narrower[slot] = &own;
            deep(|| self.within(half, &narrower))?;
        }
        Ok(())
    }

    fn each_of(&mut self, values: &[&[i32]]) -> Result<()> {
        let size = |slot: SlotId| {
            if (self.wanted)(slot) {
                values[slot].len()
            } else {
                1
            }
        };
        let sizes: Vec<usize> = SlotId::range(values.len()).map(size).collect();
        let mut state = vec![0; values.len()];
        each_combination(&sizes, |picks| {
            for (slot, &pick) in picks.iter().enumerate() {
                state[slot] = values[slot][pick];
            }
            (self.visit)(&state)
        })
    }
}
