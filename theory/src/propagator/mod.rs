//! The monotonic theory of Kacprzak (sections 2.5.2 to 2.5.4): bounds on what a partial model can satisfy, and
//! clauses that say why.
//!
//! | module | job |
//! |---|---|
//! | `watches` | The entry point: takes assignments, decides what to evaluate, and gives clauses |
//! | `assignment` | The solver's assignment, read as a partial model |
//! | `graph`, `successors` | The states and steps that it leaves possible |
//! | `one_step` | A coalition's step in the upper and the lower completion |
//! | `completion`, `knowledge` | Whole formulas in those completions: the paper's algorithm Apx |
//! | `fair` | Eventualities under a fair schedule |
//! | `path_game` | The same for ATL* and Strategy Logic |
//! | `reason`, `boundary`, `progress` | The clause for a claim that lies outside the upper completion |
//! | `lemmas`, `loops`, `witnesses`, `book` | In its place, lemmas about the states of a whole model's counterexample |
//! | `plays` | Beside it, the counterexample's plays, for the encoder to replay |
//! | `shortfall` | The same evaluation on whole models, for annealing |

mod assignment;
mod book;
mod boundary;
mod completion;
mod fair;
mod graph;
mod knowledge;
mod lemmas;
mod loops;
mod numbering;
mod one_step;
mod path_game;
mod plays;
mod progress;
mod reason;
mod shortfall;
mod successors;
mod watches;
mod witnesses;

pub use assignment::PartialModel;
pub use completion::{Completion, Side};
pub use graph::Graph;
pub use shortfall::Shortfalls;
pub use watches::{Propagator, Teaching, TheoryCounts};
