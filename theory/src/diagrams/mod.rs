//! Binary decision diagrams, from OxiDD, within this project's limits. A variable is known by its level.
//!
//! | module | job |
//! |---|---|
//! | `bdd` | One diagram |
//! | `manager` | Their memory, and the effort spent on them |
//! | `order` | A static order of the variables, from what mentions which |
//! | `partition` | A conjunction that is never built, with early quantification |

mod bdd;
mod manager;
mod order;
mod partition;

pub use bdd::{Bdd, Levels, Renaming};
pub use manager::Diagrams;
pub use order::{Dependencies, NARROW};
pub use partition::{CLUSTER_NODES, Part, Schedule, clustered};
