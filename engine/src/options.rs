//! How to run a command.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

/// Gives an enum the words that name its values on the command line.
macro_rules! keywords {
    ($type:ident, $what:literal, $($word:literal => $value:ident),+ $(,)?) => {
        impl $type {
            /// Every value.
            pub const ALL: &[Self] = &[$(Self::$value),+];

            /// The word for this value.
            pub fn name(self) -> &'static str {
                match self { $(Self::$value => $word),+ }
            }
        }

        impl serde::Serialize for $type {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.serialize_str(self.name())
            }
        }

        impl std::str::FromStr for $type {
            type Err = monatl_models::Error;

            fn from_str(word: &str) -> Result<Self, Self::Err> {
                monatl_models::Name::from(word).keyword($what, &[$(($word, Self::$value)),+])
            }
        }
    };
}
pub(crate) use keywords;

/// The SAT solver that decides the variables.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Solver {
    /// BatSat, which is quicker to start, joined by CaDiCaL once a search proves hard.
    #[default]
    Auto,
    /// Runs the theory inside its search. Needs the `cadical` feature.
    Cadical,
    /// Pure Rust; runs the theory inside its search.
    Batsat,
    /// Pure Rust; runs the theory between solves.
    Varisat,
    /// Pure Rust; runs the theory between solves, each from scratch.
    Splr,
}

keywords!(Solver, "solver", "auto" => Auto, "cadical" => Cadical, "batsat" => Batsat, "varisat" => Varisat, "splr" => Splr);

/// How [`check`](crate::check()) holds a model's states. The verdicts are the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Checker {
    /// Whichever is faster.
    #[default]
    Auto,
    /// It lists them, and covers everything.
    Explicit,
    /// As decision diagrams. What that does not cover goes to the explicit checker, with a warning.
    Symbolic,
}

keywords!(Checker, "checker", "auto" => Auto, "explicit" => Explicit, "symbolic" => Symbolic);

/// A part of the search that can be switched off to measure it. None can make a verdict wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Technique {
    /// Clauses for the Boolean and one-step structure. Without them the theory does everything.
    Clauses,
    /// Symmetry breaking on states and actions.
    Symmetry,
    /// The counting bound and its landmarks.
    Counting,
    /// Searching smaller sizes, and smaller values of the parameters, beside the full ones.
    SmallFirst,
    /// Searching restricted classes of models beside the full one.
    Restrictions,
    /// Reasons cut down to the boundary of the losing region.
    Cuts,
    /// Theory clauses for undecided claims, not only for conflicts.
    Propagation,
    /// In satisfiability, the bounded search beside the tableau. Without it, more answers are `unknown`.
    Growth,
    /// In synthesis, a refutation at any size beside the search.
    Tableau,
    /// Local search on whole models beside the solver.
    Annealing,
    /// Holding back the other methods until clauses and guesses have had a first try.
    Delays,
    /// Where only controllers are open: solving the game of the other agents, and fitting a controller to it.
    Game,
    /// Writing the steps of counterexamples as they come up, with the witness lemma.
    Lemmas,
    /// Demanding of every model that it survives the inputs of each counterexample.
    Replays,
}

keywords!(Technique, "technique",
    "clauses" => Clauses, "symmetry" => Symmetry, "counting" => Counting, "small-first" => SmallFirst,
    "restrictions" => Restrictions, "cuts" => Cuts, "propagation" => Propagation, "growth" => Growth,
    "tableau" => Tableau, "annealing" => Annealing, "delays" => Delays, "game" => Game, "lemmas" => Lemmas, "replays" => Replays,
);

/// Ends a run from another thread or a signal handler. Clones share one flag.
#[derive(Clone, Debug, Default)]
pub struct Interrupt(pub(crate) Arc<AtomicBool>);

impl Interrupt {
    /// Makes every run that holds this flag answer `unknown`.
    pub fn raise(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether it has been raised.
    pub fn is_raised(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// What a run is doing, for another thread to show. Clones share one message.
#[derive(Clone, Debug, Default)]
pub struct Progress(Arc<Mutex<String>>);

impl Progress {
    /// The latest message; empty before the first.
    pub fn message(&self) -> String {
        self.0
            .lock()
            .map(|message| message.clone())
            .unwrap_or_default()
    }

    pub(crate) fn set(&self, message: String) {
        if let Ok(mut latest) = self.0.lock() {
            *latest = message;
        }
    }
}

/// Settings for a run. Start from the default and set fields.
///
/// ```
/// let mut options = monatl::Options::default();
/// options.timeout = Some(std::time::Duration::from_secs(10));
/// options.threads = 1;
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// After this long the answer is `unknown`.
    pub timeout: Option<Duration>,
    /// 0, the default, uses all cores. With 1, the same input and seed give the same answer.
    pub threads: usize,
    /// Varies the search, and so the model found.
    pub seed: u64,
    /// The SAT solver.
    pub solver: Solver,
    /// For checking: which checker to use.
    pub checker: Checker,
    /// Techniques to switch off.
    pub without: Vec<Technique>,
    /// Say why: a minimal clash for `unsat`, and strategies or paths for each checked formula.
    pub explain: bool,
    /// For synthesis: no requirement may hold vacuously.
    pub non_vacuous: bool,
    /// For synthesis: the fewest local states, then the fewest enabled actions.
    pub minimal: bool,
    /// Give the model as the search found it, with no work spent on making it sensible.
    pub raw: bool,
    /// For synthesis: find up to this many models that behave differently.
    pub models: Option<usize>,
    /// For synthesis: `(index, count)` searches only that part, from 0, of so many parts of the models. There
    /// is no model only if every part answers `unsat`.
    pub cube: Option<(usize, usize)>,
    /// For satisfiability: agents to add to those that the input names.
    pub agents: Vec<String>,
    /// For satisfiability, where it is not complete: the most states to try for each agent; 4 by default.
    pub max_states: Option<usize>,
    /// For a picture: draw only this agent.
    pub agent: Option<String>,
    /// For a picture: draw the local states and steps that never occur too.
    pub unreachable: bool,
    /// Ends the run when raised.
    pub interrupt: Interrupt,
    /// Where a long run says what it is doing.
    pub progress: Option<Progress>,
    /// For the project's own tests. It may change in any release.
    #[doc(hidden)]
    pub tuning: crate::tuning::Tuning,
}
