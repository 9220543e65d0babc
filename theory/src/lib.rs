//! What is true: the two checkers for whole models, the monotonic theory for partial ones, and refutation at any size.
//!
//! This crate is internal to monatl and makes no promise of stability. Use the `monatl` crate.

mod automata;
pub mod counting;
mod diagrams;
pub mod explicit;
pub mod propagator;
pub mod sat;
pub mod symbolic;
pub mod tableau;
