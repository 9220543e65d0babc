//! What is true: the ATL checker on whole and on partial models, and the reasons for its answers.
//!
//! This crate is internal to monatl and makes no promise of stability. Use the `monatl` crate.

pub mod bound;
pub mod exact;
pub mod partial;
pub mod sat;
pub mod tableau;
