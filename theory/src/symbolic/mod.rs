//! The symbolic model checker, for models with too many states or joint actions to list. It gives the verdicts of
//! `explicit` on CTL, ATL with perfect information, knowledge, fairness and fixpoints.
//!
//! | module | job |
//! |---|---|
//! | `bits` | Where each variable lies in the diagrams, in the order of `diagrams::order` |
//! | `compile` | Tests, numbers and updates as diagrams |
//! | `relation` | Steps forwards and backwards |
//! | `growth` | Least fixpoints |
//! | `space` | The reachable states, and what is wrong with them |
//! | `ability` | What a coalition can enforce, with fairness and without |
//! | `checker` | Whole formulas |
//! | `walks`, `evidence` | Why a formula has its value |
//! | `cover` | A set of states as a formula |
//!
//! The invariant: a set of states is right on the reachable ones, and may hold anything elsewhere.

mod ability;
mod bits;
mod checker;
mod compile;
mod cover;
mod evidence;
mod growth;
mod relation;
mod space;
mod walks;
mod wide;
mod words;

pub use checker::{Checker, covers};
pub use evidence::{Proof, Witness};
pub use space::Observer;
pub use walks::Step;
