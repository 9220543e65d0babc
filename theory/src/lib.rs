//! What is true: the ATL checker on whole and on partial models, and the reasons for its answers.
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
