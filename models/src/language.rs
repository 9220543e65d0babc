//! Input languages other than the native one. Each lowers to the one game.

use crate::document::{Fields, Value};
use crate::formula::{Atom, Formula, Requirement};
use crate::game::Game;
use crate::system::{Information, System, check_format, read_information, read_requirements};
use crate::{Name, Result, Source, Span, Stop, laws, programs, structure};
use std::sync::Arc;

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

    /// With `coalitions`, the game need only be right about what those can enforce with perfect information,
    /// so joint actions that make no difference to that may be left out.
    fn lower(&self, coalitions: Option<&[&[Name]]>, stop: &Stop) -> Result<Lowered>;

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

/// Reads a TOML or JSON document that is in one of these languages, which its keys show. The system has no
/// agents, and holds the requirements.
pub fn read(document: &Value, source: &Arc<Source>) -> Result<Option<(Arc<dyn Language>, System)>> {
    let has = |table: &Value, key: &str| {
        table.entries().is_ok_and(|entries| entries.iter().any(|(name, _)| name.text == key))
    };
    let agents = document
        .entries()?
        .iter()
        .filter(|(key, _)| key.text == "agents")
        .flat_map(|(_, agents)| agents.entries())
        .flatten();
    type Reader = fn(&Fields, &Arc<Source>, serde_json::Value) -> Result<Arc<dyn Language>>;
    let (keys, reader): (&[&str], Reader) = if has(document, "players") {
        (&structure::KEYS, structure::read)
    } else if has(document, "environment") {
        (&laws::KEYS, laws::read)
    } else if has(document, "mail") || agents.clone().any(|(_, agent)| has(agent, "program")) {
        (&programs::KEYS, programs::read)
    } else {
        return Ok(None);
    };
    check_format(document)?;
    let fields = document.fields(&[keys, &["format", "information", "require"]].concat())?;
    let language = reader(&fields, source, document.to_json())?;
    let (information, require) = (read_information(&fields)?, read_requirements(&fields, source)?);
    Ok(Some((language, System { information, require, source: source.clone(), ..System::default() })))
}
