//! The tables `[params]` and `[unknown]`, and the settings that override them.

use super::Unknown;
use super::template::entry_instances;
use crate::document::{Data, Value};
use crate::formula::is_band;
use crate::indices::{Binding, Budget, Evaluator, Scope, has_notation};
use crate::names::{is_name_char, is_reserved};
use crate::{Error, Name, Result, Span, limits};
use indexmap::IndexSet;
use std::sync::Arc;

/// The value of a parameter.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Parameter {
    /// Such as the size of a family.
    Integer(i64),
    /// Such as some emotions.
    Names(Vec<String>),
    /// Such as a threshold for each member of a family. A file that needs no more than format 2 has them as names.
    Integers(Vec<i64>),
}

impl From<i64> for Parameter {
    fn from(value: i64) -> Self {
        Self::Integer(value)
    }
}

impl From<Vec<i64>> for Parameter {
    fn from(values: Vec<i64>) -> Self {
        Self::Integers(values)
    }
}

/// An integer, or names with commas between them, perhaps in brackets and quotes.
impl From<&str> for Parameter {
    fn from(text: &str) -> Self {
        if let Ok(value) = text.trim().parse() {
            return Self::Integer(value);
        }
        let names = text
            .split(',')
            .map(|name| name.trim_matches(|c: char| c.is_whitespace() || "[]\"'".contains(c)));
        Self::Names(
            names
                .filter(|name| !name.is_empty())
                .map(str::to_owned)
                .collect(),
        )
    }
}

/// Values for parameters and unknowns. Of two for one name, the later counts.
pub type Settings = [(String, Parameter)];

type Entries = [(Name, Value)];

/// The scope of a file, and the unknowns that the settings leave open.
pub(super) fn read(
    parameters: &Entries,
    unknowns: &Entries,
    settings: &Settings,
    budget: &Budget,
) -> Result<(Scope, Vec<Unknown>)> {
    let declared = || parameters.iter().chain(unknowns).map(|(name, _)| name);
    if let Some(stray) = settings
        .iter()
        .map(|(name, _)| Name::from(name.as_str()))
        .find(|name| !declared().any(|known| known == name))
    {
        return Err(stray.unknown("parameter", declared().map(|name| name.text.as_str())));
    }
    let setting = |name: &Name| {
        settings
            .iter()
            .rfind(|(set, _)| Name::from(set.as_str()) == *name)
            .map(|(_, value)| value)
    };
    let (mut scope, mut open) = (Scope::default(), Vec::new());
    // Unknowns come first, so that a parameter which uses one is told so.
    for (name, _) in unknowns {
        let binding =
            setting(name).map_or(Ok(Binding::Unknown), |value| overridden(name, false, value))?;
        Arc::make_mut(&mut scope.parameters).insert(name.text.clone(), binding);
    }
    for (name, value) in parameters {
        check_name(name)?;
        let written = parameter(value, &scope, budget)?;
        let binding = match setting(name) {
            Some(value) => overridden(name, matches!(written, Binding::Names(_)), value)?,
            None => written,
        };
        if Arc::make_mut(&mut scope.parameters)
            .insert(name.text.clone(), binding)
            .is_some()
        {
            return Err(Error::at(
                name.span,
                format!("`{name}` is both a parameter and an unknown"),
            )
            .with_help("remove one of them"));
        }
    }
    for (name, value) in unknowns {
        check_name(name)?;
        if is_reserved(&name.text) || is_band(&name.text) {
            return Err(Error::at(name.span, format!("`{name}` is a reserved word"))
                .with_help("rename the unknown"));
        }
        budget.note_notation(true);
        let values = values(name, value, &scope)?;
        open.extend(setting(name).is_none().then(|| Unknown {
            name: name.clone(),
            values,
        }));
    }
    Ok((scope, open))
}

fn is_word(name: &str) -> bool {
    !name.is_empty() && name.chars().all(is_name_char)
}

fn check_name(name: &Name) -> Result<()> {
    if is_word(&name.text) && !name.text.starts_with(|c: char| c.is_ascii_digit()) {
        return Ok(());
    }
    Err(Error::at(
        name.span,
        "a parameter's name is a letter, then letters, digits and _",
    ))
}

/// Whether a parameter is worked out from others.
pub(super) fn is_derived(value: &Value) -> bool {
    let is_computed = |text: &str| {
        text.contains(['{', '+', '*', '/', '%']) || text.trim().chars().skip(1).any(|c| c == '-')
    };
    value
        .items()
        .iter()
        .filter_map(Value::as_text)
        .any(|text| is_computed(text) && text.trim().parse::<i64>().is_err())
}

fn parameter(value: &Value, scope: &Scope, budget: &Budget) -> Result<Binding> {
    budget.note_notation(is_derived(value));
    let Data::List(items) = &value.data else {
        if value.as_integer().is_none() && !is_derived(value) {
            return Err(value.mismatch("an integer or a list of names"));
        }
        return integer(value, scope).map(Binding::Integer);
    };
    let mut entries = Vec::new();
    for item in items {
        let text = item.name()?.text;
        budget.note_notation(text.starts_with('-') || has_notation(&text));
        let instances = entry_instances(&text, scope, budget).and_then(|(body, scopes)| {
            scopes
                .iter()
                .map(|scope| scope.substitute(body))
                .collect::<Result<Vec<_>>>()
        });
        entries.extend(
            instances
                .map_err(|error| error.moved(|_| item.span))?
                .iter()
                .map(|entry| Name::new(entry, item.span)),
        );
    }
    list(entries)
}

/// A number, or an index in quotes, with its braces or without.
fn integer(value: &Value, scope: &Scope) -> Result<i64> {
    match (value.as_integer(), value.as_text()) {
        (Some(integer), _) => Ok(integer),
        (None, Some(text)) => index(text, value.span, scope),
        (None, None) => Err(value.mismatch("a whole number")),
    }
}

fn index(text: &str, span: Span, scope: &Scope) -> Result<i64> {
    let text = text.replace('{', "(").replace('}', ")");
    Evaluator::integer(&text, Span::new(0, text.len()), scope)
        .map_err(|error| error.moved(|_| span))
}

fn list(entries: Vec<Name>) -> Result<Binding> {
    match entries
        .iter()
        .find(|entry| !is_word(&entry.text) && entry.text.parse::<i64>().is_err())
    {
        Some(odd) => Err(Error::at(
            odd.span,
            format!("{:?} is not a run of letters, digits and _", odd.text),
        )),
        None => Ok(Binding::Names(
            entries
                .iter()
                .map(|entry| entry.text.as_str().into())
                .collect(),
        )),
    }
}

fn overridden(name: &Name, is_list: bool, value: &Parameter) -> Result<Binding> {
    match (is_list, value) {
        (false, Parameter::Integer(value)) => Ok(Binding::Integer(*value)),
        (false, _) => Err(Error::at(
            name.span,
            format!("`{name}` must be set to an integer"),
        )),
        (true, Parameter::Integer(only)) => overridden(name, true, &vec![*only].into()),
        (true, Parameter::Integers(values)) => Ok(Binding::Names(
            values
                .iter()
                .map(|value| value.to_string().into())
                .collect(),
        )),
        (true, Parameter::Names(names)) => list(
            names
                .iter()
                .map(|entry| Name::new(entry, name.span))
                .collect(),
        ),
    }
}

/// Of an unknown: a range such as `"1..5"`, or a list.
fn values(name: &Name, value: &Value, scope: &Scope) -> Result<Vec<i64>> {
    let mut values = IndexSet::new();
    for item in value.items() {
        match item.as_text().and_then(|text| text.split_once("..")) {
            Some((low, high)) => {
                let range = index(low, item.span, scope)?..=index(high, item.span, scope)?;
                values.extend(range.take(limits::UNKNOWN_VALUES + 1));
            }
            None => drop(values.insert(integer(item, scope)?)),
        }
        if values.len() > limits::UNKNOWN_VALUES
            || values
                .iter()
                .any(|value| value.unsigned_abs() > limits::VALUE as u64)
        {
            let message = format!(
                "`{name}` is beyond the limits of {} values, each within ±{}",
                limits::UNKNOWN_VALUES,
                limits::VALUE
            );
            return Err(Error::at(item.span, message).with_help("list fewer, as in [10, 20, 50]"));
        }
    }
    if values.is_empty() {
        return Err(Error::at(value.span, format!("`{name}` has no value"))
            .with_help("write a range that runs upwards, as \"1..5\", or a list"));
    }
    Ok(values.into_iter().collect())
}
