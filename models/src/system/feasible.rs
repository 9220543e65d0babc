//! Whether guards can hold together in some combination of local states, reachable or not.
//!
//! The search splits on whatever the guards still depend on, so it lists neither states nor moods.

use super::{Boolean, Meaning, Quantity, System};
use crate::{AgentId, LocalState, PropId};
use rustc_hash::FxHashMap;

/// The most cases to split one question into.
const MOST_CASES: usize = 20_000;
/// Keeps the recursion within any stack.
const MOST_DEPTH: usize = 500;

/// Something that a guard depends on. Each has a range of integers.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Coordinate {
    Control(AgentId),
    /// Where the labels are open.
    Prop(AgentId, PropId),
    Quantity(Quantity),
}

/// The global states in which each coordinate lies in some range.
#[derive(Clone)]
pub(super) struct Region<'a> {
    system: &'a System,
    /// Whether a state with no `labels` may have any, as for `synth`, or has none, as for `check`.
    open_labels: bool,
    narrowed: FxHashMap<Coordinate, (i32, i32)>,
}

impl System {
    /// Whether some global state meets `test`, with an agent in a given control state if there is one.
    /// `None` if that is too hard to tell.
    pub fn is_feasible(
        &self,
        test: &Boolean<Meaning>,
        at: Option<(AgentId, LocalState)>,
        open_labels: bool,
    ) -> Option<bool> {
        let mut region = Region::everything(self, open_labels);
        if let Some((agent, state)) = at {
            region
                .narrowed
                .insert(Coordinate::Control(agent), (state.0 as i32, state.0 as i32));
        }
        region.meets(test, 0, &mut 0)
    }
}

impl<'a> Region<'a> {
    pub fn everything(system: &'a System, open_labels: bool) -> Self {
        Self {
            system,
            open_labels,
            narrowed: FxHashMap::default(),
        }
    }

    /// The value that a guard has throughout, or else a coordinate that it waits for.
    pub fn decide(&self, test: &Boolean<Meaning>) -> Result<bool, Coordinate> {
        test.decide(&|meaning| self.atom(meaning))
    }

    /// The greatest value of the coordinate in the first half, and both halves.
    pub fn halves(&self, by: Coordinate) -> (i32, [Self; 2]) {
        let (low, high) = self.range(by);
        assert!(low < high, "no guard waits for a coordinate that is known");
        let middle = low + (high - low) / 2;
        let half = |range| {
            let mut half = self.clone();
            half.narrowed.insert(by, range);
            half
        };
        (middle, [half((low, middle)), half((middle + 1, high))])
    }

    fn meets(&self, test: &Boolean<Meaning>, depth: usize, cases: &mut usize) -> Option<bool> {
        let coordinate = match self.decide(test) {
            Ok(value) => return Some(value),
            Err(coordinate) => coordinate,
        };
        *cases += 1;
        if *cases > MOST_CASES || depth > MOST_DEPTH {
            return None;
        }
        let (_, [lower, upper]) = self.halves(coordinate);
        Some(lower.meets(test, depth + 1, cases)? || upper.meets(test, depth + 1, cases)?)
    }

    fn range(&self, coordinate: Coordinate) -> (i32, i32) {
        self.narrowed
            .get(&coordinate)
            .copied()
            .unwrap_or_else(|| match coordinate {
                Coordinate::Control(agent) => {
                    (0, self.system.agents[agent].states.len() as i32 - 1)
                }
                Coordinate::Prop(..) => (0, 1),
                Coordinate::Quantity(quantity) => self.system.range(quantity),
            })
    }

    fn value(&self, coordinate: Coordinate) -> Result<i32, Coordinate> {
        let (low, high) = self.range(coordinate);
        if low == high {
            Ok(low)
        } else {
            Err(coordinate)
        }
    }

    fn prop(&self, agent: AgentId, prop: PropId) -> Result<bool, Coordinate> {
        let locals = &self.system.agents[agent].locals;
        let free = || {
            self.value(Coordinate::Prop(agent, prop))
                .map(|value| value == 1)
        };
        if self.open_labels && locals.iter().all(|local| local.labels.is_none()) {
            return free();
        }
        match &locals[self.value(Coordinate::Control(agent))? as usize].labels {
            Some(labels) => Ok(labels.contains(&prop)),
            None if self.open_labels => free(),
            None => Ok(false),
        }
    }

    /// The range of a quantity, or the control state if that must be known first.
    fn quantity(&self, quantity: Quantity) -> Result<(i32, i32), Coordinate> {
        if let Quantity::Level(agent, emotion) = quantity {
            let locals = &self.system.agents[agent].locals;
            if locals.iter().any(|local| local.feelings[emotion].is_some())
                && let Some(level) =
                    locals[self.value(Coordinate::Control(agent))? as usize].feelings[emotion]
            {
                return Ok((level, level));
            }
        }
        Ok(self.range(Coordinate::Quantity(quantity)))
    }

    fn atom(&self, meaning: &Meaning) -> Result<bool, Coordinate> {
        match meaning {
            Meaning::Props(owners) => {
                let owners = Boolean::Any(owners.iter().map(Boolean::Atom).collect());
                owners.decide(&|&&(agent, prop)| self.prop(agent, prop))
            }
            &Meaning::At(agent, state) => {
                let (low, high) = self.range(Coordinate::Control(agent));
                if !(low..=high).contains(&(state.0 as i32)) {
                    return Ok(false);
                }
                self.value(Coordinate::Control(agent)).map(|_| true)
            }
            Meaning::Compare(linear) => {
                let mut ranges = FxHashMap::default();
                for &(quantity, _) in &linear.terms {
                    ranges.insert(quantity, self.quantity(quantity)?);
                }
                linear.decide(|quantity| ranges[&quantity]).ok_or_else(|| {
                    let quantities = linear.terms.iter().map(|&(quantity, _)| quantity);
                    let widest =
                        quantities.max_by_key(|quantity| ranges[quantity].1 - ranges[quantity].0);
                    Coordinate::Quantity(widest.expect("a sum with no terms is decided"))
                })
            }
        }
    }
}
