//! Pictures of a model: DOT, SVG, TikZ, and a page on which to play it.
//!
//! `graph` says what is shown, `layout` where it goes, and `shapes` how it looks.
//!
//! This crate is internal to monatl and makes no promise of stability. Use the `monatl` crate.

mod dot;
mod graph;
mod layout;
mod mood;
mod page;
mod shapes;
mod svg;
mod tikz;

use monatl_models::game::{Game, StateSet};
use monatl_models::system::{Information, Moves, System, Tuples};
use monatl_models::{AgentId, GlobalState, JointAction};
use shapes::Picture;

/// What there is to draw.
#[derive(Clone, Copy)]
pub struct Scene<'a> {
    pub game: &'a Game,
    pub information: Information,
    /// For a model in the native format.
    pub system: Option<(&'a System, &'a Tuples)>,
    /// The one agent to draw, if not all.
    pub agent: Option<AgentId>,
    /// Whether to draw the local states and steps that never occur.
    pub unreachable: bool,
}

/// A requirement that the checker has decided.
pub struct Checked {
    pub name: String,
    pub formula: String,
    pub holds: bool,
    /// Where it is true.
    pub states: StateSet,
    pub evidence: String,
    /// The coalition that the player can follow, and its strategies.
    pub members: Vec<AgentId>,
    pub strategies: Vec<Strategy>,
    /// A counterexample or a witness, from an initial state.
    pub path: Vec<(GlobalState, JointAction, GlobalState)>,
}

/// The states from which it wins, and a joint action with the coalition's move for each state that it leads to.
pub type Strategy = (StateSet, Vec<(GlobalState, JointAction)>);

/// Some graphs, ready to be written.
pub struct Drawing(Vec<graph::Graph>);

impl Drawing {
    /// One agent's automaton, which needs no list of global states.
    pub fn of_agent(system: &System, agent: AgentId, moves: &Moves, unreachable: bool) -> Self {
        Self(vec![graph::automaton(system, agent, moves, 1, unreachable)])
    }

    pub fn to_dot(&self) -> String {
        dot::document(&self.0)
    }

    pub fn to_svg(&self) -> String {
        svg::document(&Picture::of(&self.0))
    }

    pub fn to_tikz(&self) -> String {
        tikz::document(&Picture::of(&self.0))
    }
}

impl Scene<'_> {
    pub fn drawing(self) -> Drawing {
        Drawing(graph::graphs(self))
    }

    pub fn to_html(self, requirements: &[Checked]) -> String {
        page::page(self, graph::graphs(self), requirements)
    }

    /// The states that a page holds for playing.
    pub fn held_states(self) -> StateSet {
        StateSet::listed(self.game.size(), page::held_states(self.game))
    }
}

/// Text as XML or HTML shows it, in content or in an attribute.
fn escaped(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}
