//! Input languages other than the native one. Each lowers to the one game.

use crate::formula::Requirement;
use crate::game::Game;
use crate::{Result, Span, Stop};

/// Something about a model that its verdicts do not show.
pub struct Note {
    pub kind: &'static str,
    pub message: String,
    pub span: Option<Span>,
}

pub struct Lowered {
    pub game: Game,
    /// State formulas that a fair path meets infinitely often. States with no fair path do not count.
    pub fairness: Vec<Requirement>,
    pub notes: Vec<Note>,
}

impl From<Game> for Lowered {
    fn from(game: Game) -> Self {
        Self { game, fairness: Vec::new(), notes: Vec::new() }
    }
}

pub trait Language: Send + Sync {
    /// With its article, for messages.
    fn name(&self) -> &'static str;

    /// Unless `exact`, actions that make no difference in a state may be left out there.
    fn lower(&self, exact: bool, stop: &Stop) -> Result<Lowered>;

    /// Reads a formula that is given beside the file.
    fn requirement(&self, name: &str, origin: &str, text: &str) -> Result<Requirement> {
        Requirement::parse(name, origin, text)
    }
}
