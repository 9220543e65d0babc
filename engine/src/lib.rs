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
pub mod generate;
mod options;
mod run;
mod search;
mod solver;
mod spec;
mod synth;
mod tidy;

pub use answer::{Answer, FormulaVerdict, Stats, Verdict};
pub use check::check;
pub use monatl_models::system::Information;
pub use monatl_models::{Error, ErrorKind, Place};
pub use options::{Interrupt, Options, Progress, Solver, Technique};
pub use spec::{Format, Spec};
pub use synth::synth;
