//! Whether guards can hold together in some combination of local states, reachable or not.
//!
//! The search splits on whatever the guards still depend on, so it lists neither states nor moods.

use super::{Boolean, Coordinate, Meaning, Number, Quantity, System};
use crate::formula::Comparison;
use crate::{AgentId, LocalState, PropId};
use rustc_hash::FxHashMap;

/// The most cases to split one question into.
const MOST_CASES: usize = 20_000;
/// Keeps the recursion within any stack.
const MOST_DEPTH: usize = 500;

/// The least and the greatest of some values.
type Range = (i64, i64);

/// The global states in which each coordinate lies in some range.
#[derive(Clone)]
pub(super) struct Region<'a> {
    system: &'a System,
    /// Whether a state with no `labels` may have any, as for `synth`, or has none, as for `check`.
    open_labels: bool,
    narrowed: FxHashMap<Coordinate, Range>,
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
                .insert(Coordinate::Control(agent), (state.0.into(), state.0.into()));
        }
        region.meets(test, 0, &mut 0)
    }

    /// A range that holds a number's values in all states.
    pub fn bounds(&self, number: &Number) -> Range {
        Region::everything(self, true).bounds(number, &mut None)
    }

    /// A test in the forms that format 1 and ISPL have, by cases: each leaf is a proposition, a control state, or one
    /// quantity against a constant. `None` if that takes too many, or if it reads an unknown or the past.
    pub fn by_cases(&self, test: &Boolean<Meaning>) -> Option<Boolean<Meaning>> {
        Region::everything(self, true).cases(test, 0, &mut 0)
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
    pub fn halves(&self, by: &Coordinate) -> (i64, [Self; 2]) {
        let (low, high) = self.range(by);
        assert!(low < high, "no guard waits for a coordinate that is known");
        let middle = low + (high - low) / 2;
        let half = |(low, high): Range| {
            let mut half = self.clone();
            let range = match *by {
                Coordinate::Unknown(unknown) => self.listed(unknown, (low, high)),
                _ => (low, high),
            };
            half.narrowed.insert(by.clone(), range);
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
        let (_, [lower, upper]) = self.halves(&coordinate);
        Some(lower.meets(test, depth + 1, cases)? || upper.meets(test, depth + 1, cases)?)
    }

    fn cases(
        &self,
        test: &Boolean<Meaning>,
        depth: usize,
        cases: &mut usize,
    ) -> Option<Boolean<Meaning>> {
        let by = match self.decide(test) {
            Ok(value) => return Some(Boolean::constant(value)),
            Err(coordinate) => coordinate,
        };
        *cases += 1;
        if *cases > MOST_CASES || depth > MOST_DEPTH {
            return None;
        }
        let (middle, [lower, upper]) = self.halves(&by);
        let is_lower = match by {
            Coordinate::Control(agent) => {
                let states = self.range(&by).0..=middle;
                Boolean::Any(
                    states
                        .map(|state| Boolean::Atom(Meaning::At(agent, LocalState(state as u32))))
                        .collect(),
                )
            }
            Coordinate::Prop(agent, prop) => {
                Boolean::Atom(Meaning::Props(vec![(agent, prop)])).signed(false)
            }
            Coordinate::Quantity(_) => Boolean::Atom(
                Number::Read(by)
                    .minus(Number::Constant(middle))
                    .compared(Comparison::AtMost),
            ),
            Coordinate::Unknown(_) | Coordinate::Memory(_) => return None,
        };
        let branches = [
            lower.cases(test, depth + 1, cases)?,
            upper.cases(test, depth + 1, cases)?,
        ];
        Some(Boolean::choice(is_lower, branches))
    }

    /// The least and the greatest of an unknown's values within a range.
    fn listed(&self, unknown: usize, (low, high): Range) -> Range {
        let values = self.system.unknowns[unknown].values.iter();
        let within = values.filter(|value| (low..=high).contains(value));
        within.fold((high, low), |(least, greatest), &value| {
            (least.min(value), greatest.max(value))
        })
    }

    fn range(&self, coordinate: &Coordinate) -> Range {
        if let Some(&range) = self.narrowed.get(coordinate) {
            return range;
        }
        let (low, high) = match coordinate {
            Coordinate::Control(agent) => (0, self.system.agents[*agent].states.len() as i32 - 1),
            Coordinate::Prop(..) => (0, 1),
            Coordinate::Quantity(quantity) => self.system.range(*quantity),
            Coordinate::Memory(memory) => (memory.low, memory.high),
            Coordinate::Unknown(unknown) => return self.listed(*unknown, (i64::MIN, i64::MAX)),
        };
        (low.into(), high.into())
    }

    fn value(&self, coordinate: Coordinate) -> Result<i64, Coordinate> {
        let (low, high) = self.range(&coordinate);
        if low == high {
            Ok(low)
        } else {
            Err(coordinate)
        }
    }

    /// A range that holds a number's values. `waits` becomes the widest coordinate that keeps it from being one value,
    /// with its width.
    fn bounds(&self, number: &Number, waits: &mut Option<(i64, Coordinate)>) -> Range {
        let mut wait_for = |coordinate: Coordinate| {
            let (low, high) = self.range(&coordinate);
            if high - low > waits.as_ref().map_or(0, |(width, _)| *width) {
                *waits = Some((high - low, coordinate));
            }
        };
        match number {
            Number::Constant(value) => (*value, *value),
            Number::Read(coordinate) => {
                let pinned = match coordinate {
                    Coordinate::Quantity(quantity) => self.quantity(*quantity),
                    _ => Ok(self.range(coordinate)),
                };
                match &pinned {
                    Ok((low, high)) if low == high => {}
                    Ok(_) => wait_for(coordinate.clone()),
                    Err(control) => wait_for(control.clone()),
                }
                pinned.unwrap_or_else(|_| self.range(coordinate))
            }
            Number::Sum(parts) => parts.iter().fold((0, 0), |(least, greatest), part| {
                let (low, high) = self.bounds(part, waits);
                (least.saturating_add(low), greatest.saturating_add(high))
            }),
            Number::Apply(operation, sides) => {
                operation.on_ranges(self.bounds(&sides[0], waits), self.bounds(&sides[1], waits))
            }
            Number::If(test, branches) => match self.decide(test) {
                Ok(true) => self.bounds(&branches[0], waits),
                Ok(false) => self.bounds(&branches[1], waits),
                Err(coordinate) => {
                    wait_for(coordinate);
                    let [one, other] = branches.each_ref().map(|branch| self.bounds(branch, waits));
                    (one.0.min(other.0), one.1.max(other.1))
                }
            },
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
    fn quantity(&self, quantity: Quantity) -> Result<Range, Coordinate> {
        if let Quantity::Level(agent, emotion) = quantity {
            let locals = &self.system.agents[agent].locals;
            if locals.iter().any(|local| local.feelings[emotion].is_some())
                && let Some(level) =
                    locals[self.value(Coordinate::Control(agent))? as usize].feelings[emotion]
            {
                return Ok((level.into(), level.into()));
            }
        }
        Ok(self.range(&Coordinate::Quantity(quantity)))
    }

    fn atom(&self, meaning: &Meaning) -> Result<bool, Coordinate> {
        match meaning {
            Meaning::Props(owners) => {
                let owners = Boolean::Any(owners.iter().map(Boolean::Atom).collect());
                owners.decide(&|&&(agent, prop)| self.prop(agent, prop))
            }
            &Meaning::At(agent, state) => {
                let (low, high) = self.range(&Coordinate::Control(agent));
                if !(low..=high).contains(&state.0.into()) {
                    return Ok(false);
                }
                self.value(Coordinate::Control(agent)).map(|_| true)
            }
            Meaning::Relation(number, comparison) => {
                let mut waits = None;
                let range = self.bounds(number, &mut waits);
                let undecided = || {
                    waits
                        .expect("a number with several values waits for something")
                        .1
                };
                comparison.throughout(range, 0).ok_or_else(undecided)
            }
            Meaning::Compare(linear) => {
                let mut ranges = FxHashMap::default();
                for &(quantity, _) in &linear.terms {
                    let (low, high) = self.quantity(quantity)?;
                    ranges.insert(quantity, (low as i32, high as i32));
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
