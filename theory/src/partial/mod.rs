//! The monotonic theory: bounds on what a partial model can satisfy, and clauses that say why.

mod assignment;
mod bits;
mod completion;
mod propagator;
mod reason;

pub use assignment::PartialModel;
pub use completion::{Completion, Side};
pub use propagator::{Propagator, TheoryCounts};
