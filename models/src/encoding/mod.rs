//! A class of models described by literals, and the conditions on it that the theory enforces.
//! The encoder writes these and the theory reads them.

mod circuit;
mod fields;
mod influence;
mod literal;
mod skeleton;

pub use circuit::{
    Batch, Counterexample, Demand, Demands, Expense, Gate, GateId, Lasso, Step, UniformStrategy,
    Watch,
};
pub use fields::{Field, Fields, Packed, Projection, Support};
pub use influence::{Cone, Influence};
pub use literal::{Clauses, Lit};
pub use skeleton::{Skeleton, TableLiterals};
