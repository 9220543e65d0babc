//! The monotonic theory: bounds on what a partial model can satisfy, and clauses that say why.

mod assignment;
mod boundary;
mod completion;
mod gauge;
mod graph;
mod knowledge;
mod numbering;
mod one_step;
mod reason;
mod successors;
mod watches;

pub use assignment::PartialModel;
pub use completion::{Completion, Side};
pub use gauge::Gauge;
pub use graph::Graph;
pub use watches::{Propagator, TheoryCounts};
