//! Synthesis and model checking of affective multi-agent systems from ATL requirements.
//!
//! ```
//! use monatl::{Format, Options, Spec, Verdict};
//!
//! let spec = Spec::parse(
//!     r#"
//!     [agents.Lamp]
//!     states = 2
//!     actions = ["press", "wait"]
//!     props = ["lit"]
//!
//!     [require]
//!     switchable = "AG (<<Lamp>> X lit & <<Lamp>> X !lit)"
//!     "#,
//!     Format::Toml,
//! )?;
//! let answer = monatl::synth(&spec, &Options::default())?;
//! let model = answer.model.expect("two states are enough");
//! assert_eq!(monatl::check(&model, &Options::default())?.verdict, Verdict::Holds);
//! # Ok::<(), monatl::Error>(())
//! ```
//!
//! Bad input is an [`Error`]. Running out of time or room is not: it gives [`Verdict::Unknown`].
#![warn(missing_docs)]

mod answer;
mod check;
mod clash;
mod closed;
mod confirm;
mod decide;
mod enabling;
mod examined;
mod explain;
mod follow;
pub mod generate;
mod json;
mod minimal;
mod misreadings;
mod options;
mod picture;
mod polish;
mod prefer;
mod race;
mod random;
mod refute;
mod render;
mod rules;
mod run;
mod save;
mod search;
mod simulate;
mod solver;
mod spec;
mod subject;
mod symbolic;
mod synth;
mod tuning;
mod vacuity;
mod warning;
mod warnings;

pub use answer::{
    Answer, Choice, Diagnosis, Evidence, EvidenceKind, Explanation, FormulaVerdict, Item,
    Preference, Stats, Step, Verdict,
};
pub use check::check;
pub use decide::{implies, sat, valid};
pub use monatl_models::system::{Information, Parameter};
pub use monatl_models::{Error, ErrorKind, Place};
pub use options::{Checker, Interrupt, Options, Progress, Solver, Technique};
pub use render::Rendered;
pub use simulate::{Moment, Simulation, Trace, simulate};
pub use spec::{Format, Spec};
pub use synth::synth;
pub use warning::Warning;

/// A commented specification to start from.
pub const STARTER: &str = include_str!("starter.toml");
