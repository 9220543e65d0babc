//! What things are: formulas, specifications, systems, the explicit game, and the formats that carry them.
//!
//! This crate is internal to monatl and makes no promise of stability. Use the `monatl` crate.

mod boolean;
pub mod class;
pub mod document;
pub mod encoding;
pub mod error;
pub mod factored;
pub mod flat;
pub mod formula;
pub mod game;
pub mod index;
pub mod indices;
pub mod limits;
pub mod lookalikes;
pub mod memory;
pub mod names;
pub mod normal;
pub mod source;
mod span;
pub mod system;

pub use error::{Error, ErrorKind, Result};
pub use index::{ActionId, AgentId, GlobalState, JointAction, LocalState, PropId, VariableId};
pub use limits::{Stop, deep};
pub use names::Name;
pub use source::Source;
pub use span::{Place, Span};
