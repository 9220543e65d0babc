//! An answer as the JSON object that the command line prints and the Python package reads.

use super::explanation::Size;
use super::{Answer, Diagnosis, Explanation, FormulaVerdict, Preference, Stats, Verdict};
use crate::{Checker, Spec, Warning};
use serde::Serialize;
use serde_json::Value;
use serde_json::value::RawValue;

/// A key that does not apply is left out.
#[derive(Serialize)]
pub struct AnswerObject<'a> {
    result: Verdict,
    #[serde(skip_serializing_if = "Option::is_none")]
    bounded: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    diagnosis: Option<&'a Diagnosis>,
    #[serde(skip_serializing_if = "Option::is_none")]
    model: Option<Value>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    models: Vec<Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    exhausted: Option<bool>,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    agents: &'a [String],
    #[serde(skip_serializing_if = "Vec::is_empty")]
    ruled_out: Vec<Size>,
    #[serde(skip_serializing_if = "Option::is_none")]
    minimal: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    explanation: Option<&'a Explanation>,
    #[serde(skip_serializing_if = "Option::is_none")]
    formulas: Option<&'a [FormulaVerdict]>,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    preferences: &'a [Preference],
    #[serde(skip_serializing_if = "Option::is_none")]
    reachable_states: Option<Box<RawValue>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    checker: Option<Checker>,
    warnings: &'a [Warning],
    stats: StatsObject,
}

impl<'a> AnswerObject<'a> {
    pub fn of(answer: &'a Answer) -> Self {
        // `valid` and `implies` also say holds or fails, and they name the agents.
        let is_from_check =
            matches!(answer.verdict, Verdict::Holds | Verdict::Fails) && answer.agents.is_empty();
        let count = answer
            .reachable_states
            .map(|count| count.to_string())
            .or_else(|| answer.reachable_count.clone());
        let sizes = answer.ruled_out.iter();
        Self {
            result: answer.verdict,
            bounded: (answer.verdict == Verdict::Unsat).then_some(answer.bounded),
            reason: answer.reason.as_deref(),
            diagnosis: answer.diagnosis.as_ref(),
            model: answer.model.as_ref().map(Spec::document),
            models: answer.models.iter().map(Spec::document).collect(),
            exhausted: (!answer.models.is_empty()).then_some(answer.exhausted),
            agents: &answer.agents,
            ruled_out: sizes
                .map(|&(states, actions)| Size { states, actions })
                .collect(),
            minimal: answer.minimal,
            explanation: answer.explanation.as_ref(),
            formulas: is_from_check.then_some(&answer.formulas),
            preferences: &answer.preferences,
            reachable_states: count.and_then(|digits| RawValue::from_string(digits).ok()),
            checker: answer.checker,
            warnings: &answer.warnings,
            stats: StatsObject::of(&answer.stats),
        }
    }
}

#[derive(Serialize)]
struct StatsObject {
    variables: u64,
    clauses: u64,
    decisions: u64,
    conflicts: u64,
    theory_calls: u64,
    partial_theory_calls: u64,
    theory_clauses: u64,
    mean_reason_length: f64,
    seconds: f64,
}

impl StatsObject {
    fn of(stats: &Stats) -> Self {
        Self {
            variables: stats.variables,
            clauses: stats.clauses,
            decisions: stats.decisions,
            conflicts: stats.conflicts,
            theory_calls: stats.theory_calls,
            partial_theory_calls: stats.partial_theory_calls,
            theory_clauses: stats.theory_clauses,
            mean_reason_length: rounded(stats.mean_reason_length(), 2),
            seconds: rounded(stats.seconds, 6),
        }
    }
}

fn rounded(value: f64, decimals: i32) -> f64 {
    let scale = 10f64.powi(decimals);
    (value * scale).round() / scale
}
