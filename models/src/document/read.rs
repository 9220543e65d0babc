//! TOML and JSON text as a tree of values.

use super::{Data, Value};
use crate::names::is_name_char;
use crate::source::{BACKSLASH_HELP, CURLY_QUOTES};
use crate::{Error, Name, Result, Source, Span};
use jsonc_parser::{ast, common::Ranged};
use toml::de::{DeTable, DeValue};

impl Value {
    pub fn from_toml(source: &Source) -> Result<Self> {
        let (table, errors) = DeTable::parse_recoverable(&source.text);
        if let Some(error) = errors
            .iter()
            .find(|error| !is_about_a_letter_in_a_key(source, error))
        {
            let span = error.span().unwrap_or(0..0).into();
            return Err(syntax_error(source, "TOML", span, error.message()));
        }
        Ok(Self {
            data: toml_table(table.into_inner())?,
            span: Span::default(),
        })
    }

    pub fn from_json(source: &Source) -> Result<Self> {
        let options = jsonc_parser::ParseOptions {
            allow_loose_object_property_names: false,
            allow_missing_commas: false,
            allow_single_quoted_strings: false,
            allow_extended_string_escapes: false,
            ..Default::default()
        };
        let parsed = jsonc_parser::parse_to_ast(&source.text, &Default::default(), &options)
            .map_err(|error| {
                syntax_error(
                    source,
                    "JSON",
                    Span::new(error.range().start, error.range().end),
                    &error.kind().to_string(),
                )
            })?;
        json_value(
            parsed
                .value
                .ok_or_else(|| Error::at(Span::default(), "the file is empty"))?,
        )
    }
}

/// TOML allows only ASCII in a key without quotes, but the parser reads on, and a name's meaning is clear.
fn is_about_a_letter_in_a_key(source: &Source, error: &toml::de::Error) -> bool {
    let is_letter = |at| source.text[source.boundary(at)..].starts_with(is_name_char);
    error.message().starts_with("invalid unquoted key")
        && error
            .span()
            .is_some_and(|span| span.into_iter().all(is_letter))
}

fn syntax_error(source: &Source, format: &str, span: Span, message: &str) -> Error {
    let error = Error::at(
        span,
        format!("invalid {format}: {}", message.trim().replace('\n', "; ")),
    );
    let (before, after) = source.line_around(span.start);
    let line = format!("{before}{after}");
    if line.contains(CURLY_QUOTES) {
        error.with_help("this line has curly quotes; replace them with straight ones (\")")
    } else if line.contains("/\\") || line.contains("\\/") {
        error.with_help(BACKSLASH_HELP)
    } else if format == "TOML" && source.text.trim_start().starts_with('{') {
        error.with_help("this looks like JSON: name the file *.json, or pass --from json")
    } else if let Some(value) = unquoted(before, after) {
        error.with_help(format!("a name goes in quotes, and a parameter in quotes and braces: \"{value}\" or \"{{{value}}}\""))
    } else {
        error
    }
}

/// The value round a place in a line, if it is a word or a sum that lacks its quotes, as `n` in `[0, n]`.
fn unquoted(before: &str, after: &str) -> Option<String> {
    let is_inside = |c: char| is_name_char(c) || " +-*/%{}".contains(c);
    let head = before.trim_end_matches(is_inside);
    let tail = after.find(|c| !is_inside(c)).unwrap_or(after.len());
    let value = format!("{}{}", &before[head.len()..], &after[..tail]);
    let value = value.trim_matches([' ', '{', '}']);
    let is_quoted = head.matches('"').count() % 2 == 1;
    let is_value = head.contains(['=', ':']) && head.ends_with(['=', ':', '[', ',']);
    (is_value && !is_quoted && value.contains(char::is_alphabetic)).then(|| value.to_owned())
}

/// Keys that differ only in normal form or spacing get past the parsers' own checks.
pub(crate) fn table(entries: Vec<(Name, Value)>) -> Result<Data> {
    let mut seen = rustc_hash::FxHashSet::default();
    if let Some((key, _)) = entries
        .iter()
        .find(|(key, _)| !seen.insert(key.text.as_str()))
    {
        return Err(Error::at(
            key.span,
            format!("the key `{}` is given twice", key.text),
        ));
    }
    Ok(Data::Table(entries))
}

fn toml_table(entries: DeTable) -> Result<Data> {
    let entry = |(key, value): (toml::Spanned<std::borrow::Cow<str>>, _)| {
        Ok((
            Name::new(key.get_ref(), key.span().into()).checked()?,
            toml_value(value)?,
        ))
    };
    table(entries.into_iter().map(entry).collect::<Result<_>>()?)
}

fn toml_value(value: toml::Spanned<DeValue>) -> Result<Value> {
    let span = value.span().into();
    let data = match value.into_inner() {
        DeValue::String(text) => Data::Text(text.into_owned()),
        DeValue::Integer(n) => i64::from_str_radix(n.as_str(), n.radix())
            .map_or(Data::Other("a number that is too large"), |n| {
                Data::Number(n.to_string())
            }),
        DeValue::Float(n) => Data::Number(n.as_str().to_owned()),
        DeValue::Boolean(value) => Data::Bool(value),
        DeValue::Datetime(_) => Data::Other("a date"),
        DeValue::Array(items) => {
            Data::List(items.into_iter().map(toml_value).collect::<Result<_>>()?)
        }
        DeValue::Table(entries) => toml_table(entries)?,
    };
    Ok(Value { data, span })
}

fn json_value(value: ast::Value) -> Result<Value> {
    let span = Span::new(value.start(), value.end());
    let data = match value {
        ast::Value::StringLit(text) => Data::Text(text.value.into_owned()),
        ast::Value::NumberLit(number) => Data::Number(number.value.to_owned()),
        ast::Value::BooleanLit(value) => Data::Bool(value.value),
        ast::Value::NullKeyword(_) => Data::Other("null"),
        ast::Value::Array(array) => Data::List(
            array
                .elements
                .into_iter()
                .map(json_value)
                .collect::<Result<_>>()?,
        ),
        ast::Value::Object(object) => {
            let entry = |entry: ast::ObjectProp| {
                let key = Name::new(
                    entry.name.as_str(),
                    Span::new(entry.name.start(), entry.name.end()),
                );
                Ok((key.checked()?, json_value(entry.value)?))
            };
            table(
                object
                    .properties
                    .into_iter()
                    .map(entry)
                    .collect::<Result<_>>()?,
            )?
        }
    };
    Ok(Value { data, span })
}
