//! What a command answers.

use crate::{Diagnosis, Evidence, Explanation, Place, Preference, Spec, Warning};
use serde_json::{Value, json};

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
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FormulaVerdict {
    /// Its name, or its position from `"1"`.
    pub name: String,
    /// The formula as written.
    pub formula: String,
    /// Whether it holds in every initial state.
    pub holds: bool,
    /// For an environment given by laws: the starting states from which it holds, as a formula.
    pub holds_from: Option<String>,
    /// Why, if [`Options::explain`](crate::Options::explain) is set.
    pub evidence: Vec<Evidence>,
}

/// The effort behind an answer, summed over all searches and threads.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Stats {
    /// Variables given to the solver.
    pub variables: u64,
    /// Clauses given to the solver, those of the theory aside.
    pub clauses: u64,
    /// The solver's decisions. Varisat does not report them.
    pub decisions: u64,
    /// The solver's conflicts. Varisat does not report them.
    pub conflicts: u64,
    /// Evaluations of a completion.
    pub theory_calls: u64,
    /// The theory calls on assignments that were not yet total.
    pub partial_theory_calls: u64,
    /// Clauses that the theory returned.
    pub theory_clauses: u64,
    /// Their literals.
    pub theory_literals: u64,
    /// Wall time.
    pub seconds: f64,
}

impl Stats {
    /// The mean number of literals in a theory clause, or 0 if there was none.
    pub fn mean_reason_length(&self) -> f64 {
        self.theory_literals as f64 / self.theory_clauses.max(1) as f64
    }

    pub(crate) fn add(&mut self, other: &Self) {
        self.variables += other.variables;
        self.clauses += other.clauses;
        self.decisions += other.decisions;
        self.conflicts += other.conflicts;
        self.theory_calls += other.theory_calls;
        self.partial_theory_calls += other.partial_theory_calls;
        self.theory_clauses += other.theory_clauses;
        self.theory_literals += other.theory_literals;
    }

    fn to_json(&self) -> Value {
        json!({
            "variables": self.variables,
            "clauses": self.clauses,
            "decisions": self.decisions,
            "conflicts": self.conflicts,
            "theory_calls": self.theory_calls,
            "partial_theory_calls": self.partial_theory_calls,
            "theory_clauses": self.theory_clauses,
            "mean_reason_length": (self.mean_reason_length() * 100.0).round() / 100.0,
            "seconds": (self.seconds * 1e6).round() / 1e6,
        })
    }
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
    /// How many global states the model reaches.
    pub reachable_states: Option<usize>,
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
        let mut object = json!({ "result": self.verdict.name() });
        let mut put = |key: &str, value: Option<Value>| {
            value.into_iter().for_each(|value| object[key] = value)
        };
        put(
            "bounded",
            (self.verdict == Verdict::Unsat).then_some(self.bounded.into()),
        );
        put("reason", self.reason.as_deref().map(Value::from));
        put("diagnosis", self.diagnosis.as_ref().map(Diagnosis::to_json));
        put("model", self.model.as_ref().map(Spec::document));
        if !self.models.is_empty() {
            put(
                "models",
                Some(self.models.iter().map(Spec::document).collect()),
            );
            put("exhausted", Some(self.exhausted.into()));
        }
        put(
            "agents",
            (!self.agents.is_empty()).then(|| json!(self.agents)),
        );
        let size =
            |(states, actions): &(usize, usize)| json!({ "states": states, "actions": actions });
        put(
            "ruled_out",
            (!self.ruled_out.is_empty()).then(|| self.ruled_out.iter().map(size).collect()),
        );
        put("minimal", self.minimal.map(Value::from));
        put(
            "explanation",
            self.explanation.as_ref().map(Explanation::to_json),
        );
        let formula = |f: &FormulaVerdict| {
            let mut object = json!({ "name": f.name, "holds": f.holds, "formula": f.formula });
            if let Some(condition) = &f.holds_from {
                object["holds_from"] = condition.as_str().into();
            }
            if !f.evidence.is_empty() {
                object["evidence"] = f.evidence.iter().map(Evidence::to_json).collect();
            }
            object
        };
        let checked =
            matches!(self.verdict, Verdict::Holds | Verdict::Fails) && self.agents.is_empty();
        put(
            "formulas",
            checked.then(|| self.formulas.iter().map(formula).collect()),
        );
        let preference = |p: &Preference| json!({ "name": p.name, "formula": p.formula, "met": p.met, "proved": p.proved });
        put(
            "preferences",
            (!self.preferences.is_empty())
                .then(|| self.preferences.iter().map(preference).collect()),
        );
        put("reachable_states", self.reachable_states.map(Value::from));
        put(
            "warnings",
            Some(self.warnings.iter().map(Warning::to_json).collect()),
        );
        put("stats", Some(self.stats.to_json()));
        // A model that is cut out of this text must read back the same.
        monatl_models::document::escaped(&object.to_string())
    }
}

/// A JSON object with the keys `file`, `line` and `column` added.
pub(crate) fn placed(mut object: Value, place: Option<&Place>) -> Value {
    object["file"] = place.map(|place| place.file.as_str()).into();
    object["line"] = place.map(|place| place.line).into();
    object["column"] = place.map(|place| place.column).into();
    object
}
