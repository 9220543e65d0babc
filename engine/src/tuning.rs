//! The constants by which the search is tuned. None bears on a verdict.

/// Effort is in units of about one propagation, of which a second has some ten million.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Tuning {
    /// The least effort of a turn.
    pub slice: u64,
    /// The lead with which all methods but clauses and guesses start. Most specifications are decided before it is made up. Tables that
    /// cost more than this to open count as large.
    pub delay: u64,

    /// How many shares a method gets on the kind of specification that it is made for.
    pub favour: u64,
    /// The effort at which a method that tires is down to half its share.
    pub patience: u64,
    /// Annealing is made for at least this many requirements, on at most `few_states` global states.
    pub many_requirements: usize,
    pub few_states: usize,
    /// From this many clauses on, steps are also tried with no more than `few_clauses` for each operator.
    pub many_clauses: usize,
    pub few_clauses: usize,
    /// The steps within which eventualities are guessed to be met.
    pub deadline: u32,
    /// The most global states to list as witnesses.
    pub most_witnesses: usize,
    /// A model that takes more look-ups of a row to list is confirmed as it is, by whichever checker is quicker.
    pub most_listed: u64,
    /// The effort after which a method that never ends gives up, once no encoding is left.
    pub last_effort: u64,
    /// The one method to use, by its name in the statistics.
    pub only: Option<&'static str>,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            slice: 20_000,
            delay: 150_000,
            most_listed: 50_000_000,
            favour: 3,
            many_requirements: 30,
            patience: 2_000_000,
            few_states: 1000,
            many_clauses: 150_000,
            few_clauses: 5000,
            deadline: 8,
            most_witnesses: 4096,
            last_effort: 10_000_000,
            only: None,
        }
    }
}
