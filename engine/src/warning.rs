//! Something that a reader should know beside the verdict.

use crate::Place;
use crate::answer::placed;
use serde_json::{Value, json};

/// Something that a reader should know beside the verdict.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Warning {
    /// A fixed word for scripts, such as `vacuous`, `unreachable` or `unfinished`.
    pub kind: &'static str,
    /// The requirement or agent that it is about.
    pub name: Option<String>,
    /// The warning in one line.
    pub message: String,
    /// Where its cause is written.
    pub place: Option<Place>,
}

impl Warning {
    pub(crate) fn unfinished(work: &str, reason: &str) -> Self {
        Self {
            kind: "unfinished",
            name: None,
            message: format!("{work} did not finish: {reason}"),
            place: None,
        }
    }

    pub(crate) fn to_json(&self) -> Value {
        placed(
            json!({ "kind": self.kind, "name": self.name, "message": self.message }),
            self.place.as_ref(),
        )
    }
}
