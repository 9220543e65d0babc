//! What a command answers.

mod evidence;
mod explanation;
mod object;
mod stats;
mod symbolic;

pub use evidence::{Choice, Evidence, EvidenceKind, Step};
pub use explanation::{Explanation, Item};
pub use stats::Stats;
pub(crate) use stats::add_time;

use crate::{Checker, Spec, Warning, json};
use serde::Serialize;

/// The result of a command.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// There is a model.
    Sat,
    /// There is no model; see [`Answer::bounded`].
    Unsat,
    /// Every formula holds.
    Holds,
    /// Some formula fails.
    Fails,
    /// Out of time or room, or interrupted; see [`Answer::reason`].
    #[default]
    Unknown,
}

crate::options::keywords!(Verdict, "result",
    "sat" => Sat, "unsat" => Unsat, "holds" => Holds, "fails" => Fails, "unknown" => Unknown,
);

/// The verdict on one formula.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FormulaVerdict {
    /// Its name, or its position from `"1"`.
    pub name: String,
    /// The formula as written.
    pub formula: String,
    /// Whether it holds in every initial state.
    pub holds: bool,
    /// For an environment given by laws: the starting states from which it holds, as a formula.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub holds_from: Option<String>,
    /// Why, if [`Options::explain`](crate::Options::explain) is set.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub evidence: Vec<Evidence>,
}

/// What became of one formula of `[prefer]`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Preference {
    /// Its name.
    pub name: String,
    /// The formula as written.
    pub formula: String,
    /// Whether the model meets it.
    pub met: bool,
    /// If synthesis gave it up: whether it is proved that no model of these sizes meets it together with the
    /// requirements and the earlier preferences that are met.
    pub proved: Option<bool>,
}

/// Help with an `unknown` from [`synth`](crate::synth()), in sentences for people. Their wording may change.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Diagnosis {
    /// How far the search came.
    pub progress: String,
    /// Sizes that are proved to have no model.
    pub ruled_out: Vec<String>,
    /// What makes the problem large.
    pub causes: Vec<String>,
    /// What to try.
    pub advice: Vec<String>,
}

/// The answer to any command. Fields that do not apply are empty.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Answer {
    /// The result.
    pub verdict: Verdict,
    /// The model found, which the exact checker has confirmed.
    pub model: Option<Spec>,
    /// With [`Verdict::Unsat`]: whether only the given sizes are ruled out.
    pub bounded: bool,
    /// With [`Verdict::Unknown`]: why.
    pub reason: Option<String>,
    /// With [`Verdict::Unknown`], if a search for a model was under way: what it learnt, and what to try.
    pub diagnosis: Option<Diagnosis>,
    /// From [`check`](crate::check()): each formula, in order.
    pub formulas: Vec<FormulaVerdict>,
    /// Each formula of `[prefer]`, and what became of it.
    pub preferences: Vec<Preference>,
    /// How many global states the model reaches, if that fits.
    pub reachable_states: Option<usize>,
    /// The same number in decimal, however large.
    pub reachable_count: Option<String>,
    /// From [`check`](crate::check()): the checker that gave the verdicts.
    pub checker: Option<Checker>,
    /// What a reader should know beside the verdict.
    pub warnings: Vec<Warning>,
    /// With [`Verdict::Unsat`] and [`Options::explain`](crate::Options::explain): what clashes.
    pub explanation: Option<Explanation>,
    /// With [`Options::minimal`](crate::Options::minimal): whether the model is proved minimal.
    pub minimal: Option<bool>,
    /// With [`Options::models`](crate::Options::models): the models, of which `model` is the first.
    pub models: Vec<Spec>,
    /// Whether `models` is known to hold every behaviour that there is.
    pub exhausted: bool,
    /// From satisfiability: the agents that were used, on which the verdict may depend.
    pub agents: Vec<String>,
    /// From satisfiability, with [`Verdict::Unknown`]: numbers of states and of actions for each agent at which
    /// there is no model.
    pub ruled_out: Vec<(usize, usize)>,
    /// The effort spent.
    pub stats: Stats,
}

impl Answer {
    /// Warnings about the input come first, and whatever the verdict.
    pub(crate) fn after(mut self, warnings: Vec<Warning>) -> Self {
        self.warnings.splice(..0, warnings);
        self
    }

    /// With its number of reachable states, in decimal.
    pub(crate) fn reaching(self, count: String) -> Self {
        Self {
            reachable_states: count.parse().ok(),
            reachable_count: Some(count),
            ..self
        }
    }

    pub(crate) fn new(verdict: Verdict) -> Self {
        Self {
            verdict,
            ..Self::default()
        }
    }

    /// The answer of a run that ended early.
    pub fn unknown(reason: &str) -> Self {
        Self {
            reason: Some(reason.to_owned()),
            ..Self::default()
        }
    }

    /// The object that `--json` prints.
    pub fn to_json(&self) -> String {
        json::line(&object::AnswerObject::of(self))
    }
}
