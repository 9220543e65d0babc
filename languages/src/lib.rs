//! Input languages other than the native one. Each lowers to the one kind of game.
//!
//! This crate is internal to monatl and makes no promise of stability. Use the `monatl` crate.

pub mod ispl;
mod language;
mod laws;
mod programs;
mod scanner;
mod structure;

pub use language::{Language, Lowered, Needs, Note};

use monatl_models::document::{Fields, Value};
use monatl_models::formula::Context;
use monatl_models::system::{System, check_format, read_information, read_requirements};
use monatl_models::{Result, Source};
use std::sync::Arc;

/// Reads a TOML or JSON document that is in one of these languages, which its keys show. The system has no
/// agents, and holds the requirements.
pub fn read(document: &Value, source: &Arc<Source>) -> Result<Option<(Arc<dyn Language>, System)>> {
    let has = |table: &Value, key: &str| {
        table
            .entries()
            .is_ok_and(|entries| entries.iter().any(|(name, _)| name.text == key))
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
    let (information, require) = (
        read_information(&fields)?,
        Context::empty(|context| read_requirements(&fields, "require", source, context))?,
    );
    Ok(Some((
        language,
        System {
            information,
            require,
            source: source.clone(),
            ..System::default()
        },
    )))
}
