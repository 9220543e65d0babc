//! The monotonic theory: bounds on what a partial model can satisfy, and clauses that say why.

mod assignment;
mod bits;
mod completion;
mod reason;
mod watches;

pub use assignment::PartialModel;
pub use completion::{Completion, Side};
pub use watches::{Propagator, TheoryCounts};
