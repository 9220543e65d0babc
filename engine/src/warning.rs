//! Something that a reader should know beside the verdict.

use crate::{Place, json};
use serde::Serialize;

/// Something that a reader should know beside the verdict.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Warning {
    /// A fixed word for scripts, such as `vacuous`, `unreachable` or `unfinished`.
    pub kind: &'static str,
    /// The requirement or agent that it is about.
    pub name: Option<String>,
    /// The warning in one line.
    pub message: String,
    /// Where its cause is written.
    #[serde(flatten, serialize_with = "json::optional_place")]
    pub place: Option<Place>,
}

impl Warning {
    pub(crate) fn noted(
        note: monatl_models::game::Note,
        system: &monatl_models::system::System,
    ) -> Self {
        Self {
            kind: note.kind,
            name: None,
            message: note.message,
            place: note.span.map(|span| system.source.place(span)),
        }
    }

    pub(crate) fn only_non_vacuous() -> Self {
        let message = "models in which a requirement is vacuous were not admitted, and there may be such a one".into();
        Self {
            kind: "non-vacuous",
            name: None,
            message,
            place: None,
        }
    }

    pub(crate) fn not_symbolic() -> Self {
        let message = "the symbolic checker does not cover this model or one of its formulas, so the explicit one was used".into();
        Self {
            kind: "checker",
            name: None,
            message,
            place: None,
        }
    }

    pub(crate) fn unfinished(work: &str, reason: &str) -> Self {
        Self {
            kind: "unfinished",
            name: None,
            message: format!("{work} did not finish: {reason}"),
            place: None,
        }
    }
}
