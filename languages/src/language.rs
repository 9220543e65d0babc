//! What a language must offer: above all, the way to its game.

use monatl_models::factored::Factored;
use monatl_models::formula::{Atom, Formula, Requirement};
use monatl_models::game::Game;
pub use monatl_models::game::Note;
use monatl_models::system::Information;
use monatl_models::{Name, Result, Stop};

pub struct Lowered {
    pub game: Game,
    /// State formulas that a fair path meets infinitely often. States with no fair path do not count.
    pub fairness: Vec<Requirement>,
    pub notes: Vec<Note>,
}

impl From<Game> for Lowered {
    fn from(game: Game) -> Self {
        Self {
            game,
            fairness: Vec::new(),
            notes: Vec::new(),
        }
    }
}

/// What will be asked of a game.
pub struct Needs<'a> {
    /// Those of the requirements. No other coalition's abilities need be right.
    pub coalitions: Vec<&'a [Name]>,
    /// Unless so, the game need only be right about what those can enforce, and joint actions that make no
    /// difference to that may be left out.
    pub exact: bool,
    /// Whether their members may have imperfect information.
    pub uniform: bool,
}

pub trait Language: Send + Sync {
    /// With its article, for messages.
    fn name(&self) -> &'static str;

    fn lower(&self, needs: &Needs, stop: &Stop) -> Result<Lowered>;

    /// For the symbolic checker, if that covers the model.
    fn factored(&self) -> Option<Factored> {
        None
    }

    /// Refuses a formula that has no meaning in this language.
    fn admit(&self, _formula: &Formula, _information: Information) -> Result<()> {
        Ok(())
    }

    /// The file's content, for a language that is written in TOML or JSON.
    fn document(&self) -> Option<serde_json::Value> {
        None
    }

    /// For a language in which agents can be given rules: the atoms that a rule may test.
    fn rule_atoms(&self) -> Option<Vec<Atom>> {
        None
    }

    /// Reads a formula that is given beside the file.
    fn requirement(&self, name: &str, origin: &str, text: &str) -> Result<Requirement> {
        Requirement::parse(name, origin, text)
    }
}
