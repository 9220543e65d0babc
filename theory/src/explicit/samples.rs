//! Small games for the unit tests.

use monatl_models::document::Value;
use monatl_models::game::{Game, StateSet};
use monatl_models::system::System;
use monatl_models::{GlobalState, Source, Stop};
use std::sync::Arc;

/// Matching pennies: the game moves from state 0 to state 1, for ever, once both players show the same side.
pub fn pennies() -> Game {
    let text = r#"
        [agents.P]
        states = 2
        actions = 2
        transitions = [
          { from = "s0", on = { P = "a0", Q = "a0" }, to = "s1" },
          { from = "s0", on = { P = "a1", Q = "a1" }, to = "s1" },
          { from = "s0", on = { P = "a0", Q = "a1" }, to = "s0" },
          { from = "s0", on = { P = "a1", Q = "a0" }, to = "s0" },
          { from = "s1", to = "s1" },
        ]
        [agents.Q]
        states = 1
        actions = 2
        protocol = { s0 = ["a0", "a1"] }
    "#;
    let (source, stop) = (Arc::new(Source::new("pennies", text)), Stop::default());
    let system = System::read(&Value::from_toml(&source).unwrap(), &source, &stop).unwrap();
    Arc::new(system).lower(&stop).unwrap().0
}

pub fn states(game: &Game, numbers: &[u32]) -> StateSet {
    StateSet::listed(game.size(), numbers.iter().copied().map(GlobalState))
}
