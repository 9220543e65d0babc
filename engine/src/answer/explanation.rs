//! What clashes in a specification that has no model.

use crate::{Place, json};
use serde::{Serialize, Serializer};

/// A requirement or a pin.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Item {
    /// `requirement`, or the key of the pin: `labels`, `protocol`, `feelings`, `transitions`, `effects`
    /// (all of an agent's, with its `inertia`), `inertia`, `max_step`, `sees`, `hears`, `alike`,
    /// `change` for a list of changes or of values to set, or `unknown` for the values of an unknown.
    pub kind: &'static str,
    /// The requirement's name, or a path such as `Radio.labels.pop` or `Radio.transitions[2]`.
    pub name: String,
    /// The requirement's formula.
    pub formula: Option<String>,
    /// Where it is written.
    #[serde(flatten, serialize_with = "json::place")]
    pub place: Place,
}

/// Why there is no model.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Explanation {
    /// These have no model even without the other requirements and pins.
    pub core: Vec<Item>,
    /// Whether dropping any one of them is proved to give a model.
    pub minimal: bool,
    /// Whether slightly larger sizes would do, if that is known.
    pub larger_would_do: Option<bool>,
    /// Sizes that do: each agent's name, states and actions.
    #[serde(serialize_with = "sizes_by_agent")]
    pub larger_sizes: Vec<(String, usize, usize)>,
    /// Whether the specification has no model of any size, if that is known.
    pub contradictory: Option<bool>,
}

/// An agent's numbers of states and of actions.
#[derive(Serialize)]
pub(super) struct Size {
    pub states: usize,
    pub actions: usize,
}

fn sizes_by_agent<S: Serializer>(
    sizes: &[(String, usize, usize)],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    let entries = sizes
        .iter()
        .map(|&(ref agent, states, actions)| (agent, Size { states, actions }));
    serializer.collect_map(entries)
}
