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
//! | `path_game` | The same for ATL* and Strategy Logic |
//! | `reason`, `boundary` | The clause for a claim that lies outside the upper completion |
//! | `shortfall` | The same evaluation on whole models, for annealing |

mod assignment;
mod boundary;
mod completion;
mod graph;
mod knowledge;
mod numbering;
mod one_step;
mod path_game;
mod reason;
mod shortfall;
mod successors;
mod watches;

pub use assignment::PartialModel;
pub use completion::{Completion, Side};
pub use graph::Graph;
pub use shortfall::Shortfalls;
pub use watches::{Propagator, TheoryCounts};
