//! The effort behind an answer.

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
    /// Wall time by phase, such as `searching` or `polishing`, in the order in which they began.
    pub phases: Vec<(&'static str, f64)>,
    /// Within `searching`: each search that ran and its time, the longest first. Those of several threads overlap.
    pub searches: Vec<(String, f64)>,
    /// The search that found the model or ruled out every one, or else the counting bound or the tableau.
    pub answered_by: Option<String>,
}

/// Adds seconds to the entry with this name, which is made if need be.
pub(crate) fn add_time<N: PartialEq>(times: &mut Vec<(N, f64)>, name: N, seconds: f64) {
    match times.iter_mut().find(|(known, _)| *known == name) {
        Some((_, total)) => *total += seconds,
        None => times.push((name, seconds)),
    }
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
}
