//! Pictures of a model: DOT, SVG, and a page on which to play it.
//!
//! This crate is internal to monatl and makes no promise of stability. Use the `monatl` crate.

mod dot;
mod graph;
mod html;
mod layout;
mod svg;

use monatl_models::game::{Game, StateSet};
use monatl_models::system::{Information, System, Tuples};

/// What there is to draw.
#[derive(Clone, Copy)]
pub struct Scene<'a> {
    pub game: &'a Game,
    pub information: Information,
    /// For a model in the native format.
    pub system: Option<(&'a System, &'a Tuples)>,
}

/// A requirement that the checker has decided.
pub struct Checked {
    pub name: String,
    pub formula: String,
    pub holds: bool,
    /// Where it is true.
    pub states: StateSet,
    pub evidence: String,
}

impl Scene<'_> {
    pub fn to_dot(self) -> String {
        dot::document(&graph::graphs(self))
    }

    pub fn to_svg(self) -> String {
        svg::document(&graph::graphs(self))
    }

    pub fn to_html(self, requirements: &[Checked]) -> String {
        html::page(self, &graph::graphs(self), requirements)
    }
}

/// Text as XML or HTML shows it, in content or in an attribute.
fn escaped(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}
