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
enum Unknown {
    Control(AgentId),
    /// Where the labels are open.
    Prop(AgentId, PropId),
    Quantity(Quantity),
}

struct Search<'a> {
    system: &'a System,
    /// Whether a state with no `labels` may have any, as for `synth`, or has none, as for `check`.
    open_labels: bool,
    narrowed: FxHashMap<Unknown, (i32, i32)>,
    cases: usize,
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
        let fixed =
            at.map(|(agent, state)| (Unknown::Control(agent), (state.0 as i32, state.0 as i32)));
        Search {
            system: self,
            open_labels,
            narrowed: fixed.into_iter().collect(),
            cases: 0,
        }
        .solve(test, 0)
    }
}

impl Search<'_> {
    fn solve(&mut self, test: &Boolean<Meaning>, depth: usize) -> Option<bool> {
        let unknown = match test.decide(&|meaning| self.atom(meaning)) {
            Ok(value) => return Some(value),
            Err(unknown) => unknown,
        };
        self.cases += 1;
        if self.cases > MOST_CASES || depth > MOST_DEPTH {
            return None;
        }
        let (low, high) = self.range(unknown);
        let middle = low + (high - low) / 2;
        for half in [(low, middle), (middle + 1, high)] {
            self.narrowed.insert(unknown, half);
            if self.solve(test, depth + 1)? {
                return Some(true);
            }
        }
        self.narrowed.insert(unknown, (low, high));
        Some(false)
    }

    fn range(&self, unknown: Unknown) -> (i32, i32) {
        self.narrowed
            .get(&unknown)
            .copied()
            .unwrap_or_else(|| match unknown {
                Unknown::Control(agent) => (0, self.system.agents[agent].states.len() as i32 - 1),
                Unknown::Prop(..) => (0, 1),
                Unknown::Quantity(quantity) => self.system.range(quantity),
            })
    }

    fn value(&self, unknown: Unknown) -> Result<i32, Unknown> {
        let (low, high) = self.range(unknown);
        if low == high { Ok(low) } else { Err(unknown) }
    }

    fn prop(&self, agent: AgentId, prop: PropId) -> Result<bool, Unknown> {
        let locals = &self.system.agents[agent].locals;
        let free = || {
            self.value(Unknown::Prop(agent, prop))
                .map(|value| value == 1)
        };
        if self.open_labels && locals.iter().all(|local| local.labels.is_none()) {
            return free();
        }
        match &locals[self.value(Unknown::Control(agent))? as usize].labels {
            Some(labels) => Ok(labels.contains(&prop)),
            None if self.open_labels => free(),
            None => Ok(false),
        }
    }

    /// The range of a quantity, or the control state if that must be known first.
    fn quantity(&self, quantity: Quantity) -> Result<(i32, i32), Unknown> {
        if let Quantity::Level(agent, emotion) = quantity {
            let locals = &self.system.agents[agent].locals;
            if locals.iter().any(|local| local.feelings[emotion].is_some())
                && let Some(level) =
                    locals[self.value(Unknown::Control(agent))? as usize].feelings[emotion]
            {
                return Ok((level, level));
            }
        }
        Ok(self.range(Unknown::Quantity(quantity)))
    }

    fn atom(&self, meaning: &Meaning) -> Result<bool, Unknown> {
        match meaning {
            Meaning::Props(owners) => {
                let owners = Boolean::Any(owners.iter().map(Boolean::Atom).collect());
                owners.decide(&|&&(agent, prop)| self.prop(agent, prop))
            }
            &Meaning::At(agent, state) => {
                let (low, high) = self.range(Unknown::Control(agent));
                if !(low..=high).contains(&(state.0 as i32)) {
                    return Ok(false);
                }
                self.value(Unknown::Control(agent)).map(|_| true)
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
                    Unknown::Quantity(widest.expect("a sum with no terms is decided"))
                })
            }
        }
    }
}
