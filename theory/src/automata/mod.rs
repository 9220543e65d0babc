//! Path formulas as deterministic parity automata, and games on their product with a model.
//!
//! | module | job |
//! |---|---|
//! | `normal_form` | A path formula as a Boolean combination of *persistence* formulas, with no `U` under an `R` |
//! | `breakpoint` | A deterministic co-Büchi automaton for each of those |
//! | `acceptance` | Conditions on the colours that recur, and the Zielonka tree that turns one into parity |
//! | `automaton` | All of them run side by side, built only as far as they are used |
//! | `product` | The game of a model's steps and the automaton |
//! | `parity` | Zielonka's algorithm for that game |
//!
//! The common shapes take no detour. Safety and reachability need no colour, so their game is one attractor.
//! Büchi and GR(1) conditions are in normal form as they stand, with one colour for each `G F`.

mod acceptance;
mod automaton;
mod breakpoint;
mod normal_form;
mod parity;
mod product;

pub use automaton::{Automaton, Duties, Letter, Memory};
pub use parity::Player;
pub use product::{Position, Product, Taken, Turn};

use monatl_models::{Error, limits};

fn too_large() -> Error {
    Error::limit(format!(
        "the automaton for a path formula is larger than the limit of {} states, with {} cases in each",
        limits::AUTOMATON_STATES,
        limits::AUTOMATON_CASES
    ))
}
