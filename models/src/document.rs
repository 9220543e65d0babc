//! TOML and JSON as one tree of values with spans, and the way back to text.

use crate::formula::{Context, Formula};
use crate::{Error, Name, Result, Source, Span};
use jsonc_parser::{ast, common::Ranged};
use serde_json::Value as Json;
use std::fmt::Write;
use toml::de::{DeTable, DeValue};

#[derive(Clone, Debug)]
pub struct Value {
    pub data: Data,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Data {
    Text(String),
    /// As written, in decimal.
    Number(String),
    Bool(bool),
    List(Vec<Value>),
    Table(Vec<(Name, Value)>),
    /// A string that was read as a formula when its indices were expanded.
    Formula(Formula),
    Other(&'static str),
}

pub const BACKSLASH_HELP: &str = r"a backslash starts an escape inside double quotes: write & for /\ and | for \/, or use TOML's single quotes";
pub const CURLY_QUOTES: [char; 7] = ['“', '”', '‘', '’', '„', '«', '»'];

impl Value {
    pub fn from_toml(source: &Source) -> Result<Self> {
        let table = DeTable::parse(&source.text).map_err(|error| {
            syntax_error(
                source,
                "TOML",
                error.span().unwrap_or(0..0).into(),
                error.message(),
            )
        })?;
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

    pub fn to_json(&self) -> Json {
        match &self.data {
            Data::Text(text) => text.as_str().into(),
            Data::Number(number) => number
                .parse::<i64>()
                .map_or_else(|_| number.as_str().into(), Json::from),
            Data::Bool(value) => (*value).into(),
            Data::List(items) => items.iter().map(Self::to_json).collect(),
            Data::Table(entries) => entries
                .iter()
                .map(|(key, value)| (key.text.clone(), value.to_json()))
                .collect(),
            Data::Formula(formula) => formula.to_string().into(),
            Data::Other(_) => Json::Null,
        }
    }

    /// The formula in a string.
    pub fn formula(&self, source: &Source) -> Result<Formula> {
        Context::empty(|context| self.formula_in(context, source))
    }

    pub fn formula_in(&self, context: Context, source: &Source) -> Result<Formula> {
        match &self.data {
            Data::Text(text) => context.parse(text, &self.locator(text, source)),
            Data::Formula(formula) => Ok(formula.clone()),
            _ => Err(self.mismatch("a formula in quotes")),
        }
    }

    /// For a string whose value is `text`: the way from an offset in that to one in the file, where quotes
    /// and escapes take room.
    pub fn locator(&self, text: &str, source: &Source) -> impl Fn(usize) -> usize + use<> {
        let (raw, start) = (
            &source.text[self.span.start..self.span.end],
            self.span.start,
        );
        let long = raw.len() >= 6 && (raw.starts_with("\"\"\"") || raw.starts_with("'''"));
        let mut at = if long {
            3 + usize::from(raw[3..].starts_with('\n'))
        } else {
            1
        };
        let first = start + at;
        let mut offsets = Vec::new();
        if !raw.starts_with('\'') && raw.contains('\\') {
            let raw = raw.as_bytes();
            for c in text.chars() {
                while raw.get(at) == Some(&b'\\')
                    && raw.get(at + 1).is_some_and(u8::is_ascii_whitespace)
                {
                    at += 1 + raw[at + 1..]
                        .iter()
                        .take_while(|byte| byte.is_ascii_whitespace())
                        .count();
                }
                offsets.extend(std::iter::repeat_n(start + at, c.len_utf8()));
                at += match (raw.get(at), raw.get(at + 1)) {
                    (Some(b'\\'), Some(b'u')) => 6 * c.len_utf16(),
                    (Some(b'\\'), Some(b'U')) => 10,
                    (Some(b'\\'), Some(b'x')) => 4,
                    (Some(b'\\'), _) => 2,
                    _ => c.len_utf8(),
                };
            }
            offsets.push(start + at);
        }
        move |offset| offsets.get(offset).copied().unwrap_or(first + offset)
    }

    /// The value of a key, if this is a table that has it.
    pub fn get(&self, key: &str) -> Option<&Value> {
        let Data::Table(entries) = &self.data else {
            return None;
        };
        entries
            .iter()
            .find(|(name, _)| name.text == key)
            .map(|(_, value)| value)
    }

    pub fn as_text(&self) -> Option<&str> {
        if let Data::Text(text) = &self.data {
            Some(text)
        } else {
            None
        }
    }

    pub fn mismatch(&self, expected: &str) -> Error {
        let found = match &self.data {
            Data::Text(text) => format!("the text {:?}", text.chars().take(40).collect::<String>()),
            Data::Number(number) => format!("the number {number:.40}"),
            Data::Bool(value) => value.to_string(),
            Data::List(_) => "a list".into(),
            Data::Table(_) => "a table".into(),
            Data::Formula(_) => "a formula".into(),
            Data::Other(what) => (*what).into(),
        };
        Error::at(self.span, format!("expected {expected}, found {found}"))
    }

    /// A whole number, also when it is written `"3"` or `3.0`.
    pub fn as_integer(&self) -> Option<i64> {
        let (Data::Text(text) | Data::Number(text)) = &self.data else {
            return None;
        };
        let text = text.trim().replace('−', "-");
        // In text, "1.000" may be a thousand.
        let digits = text
            .strip_suffix(".0")
            .or(text.strip_suffix(".00"))
            .unwrap_or(&text);
        digits.parse().ok()
    }

    pub fn integer(&self, what: &str, range: std::ops::RangeInclusive<i64>) -> Result<i64> {
        let value = self
            .as_integer()
            .ok_or_else(|| self.mismatch(&format!("a whole number for {what}")))?;
        if !range.contains(&value) {
            let (low, high) = range.into_inner();
            return Err(Error::at(
                self.span,
                format!("{what} is {value}, outside the limits {low} to {high}"),
            ));
        }
        Ok(value)
    }

    pub fn boolean(&self) -> Result<bool> {
        match &self.data {
            Data::Bool(value) => Ok(*value),
            Data::Text(_) => self
                .name()?
                .keyword("truth value", &[("true", true), ("false", false)]),
            _ => Err(self.mismatch("true or false")),
        }
    }

    pub fn name(&self) -> Result<Name> {
        match &self.data {
            Data::Text(text) | Data::Number(text) => Name::new(text, self.span).checked(),
            _ => Err(self.mismatch("a name")),
        }
    }

    /// The items of a list; anything else is a list of one.
    pub fn items(&self) -> &[Value] {
        match &self.data {
            Data::List(items) => items,
            _ => std::slice::from_ref(self),
        }
    }

    pub fn names(&self) -> Result<Vec<Name>> {
        self.items().iter().map(Self::name).collect()
    }

    pub fn entries(&self) -> Result<&[(Name, Value)]> {
        match &self.data {
            Data::Table(entries) => Ok(entries),
            _ => Err(self.mismatch("a table")),
        }
    }

    /// A table that may hold only the given keys.
    pub fn fields(&self, keys: &[&str]) -> Result<Fields<'_>> {
        let entries = self.entries()?;
        match entries
            .iter()
            .find(|(key, _)| !keys.contains(&key.text.as_str()))
        {
            Some((key, _)) => Err(key.unknown("key", keys.iter().copied())),
            None => Ok(Fields {
                entries,
                span: self.span,
            }),
        }
    }
}

pub struct Fields<'a> {
    entries: &'a [(Name, Value)],
    span: Span,
}

impl<'a> Fields<'a> {
    pub fn get(&self, key: &str) -> Option<&'a Value> {
        self.entries
            .iter()
            .find(|(name, _)| name.text == key)
            .map(|(_, value)| value)
    }

    pub fn require(&self, key: &str) -> Result<&'a Value> {
        self.get(key)
            .ok_or_else(|| Error::at(self.span, format!("the key `{key}` is missing")))
    }

    pub fn flag(&self, key: &str) -> Result<bool> {
        self.get(key).map_or(Ok(false), Value::boolean)
    }

    pub fn items(&self, key: &str) -> &'a [Value] {
        self.get(key).map_or(&[], Value::items)
    }

    pub fn entries(&self, key: &str) -> Result<&'a [(Name, Value)]> {
        self.get(key).map_or(Ok(&[]), Value::entries)
    }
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
    } else {
        error
    }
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

/// Writes a JSON object as TOML: sections for the top two levels and for long tables, the rest inline.
pub fn to_toml(document: &Json) -> String {
    let mut out = String::new();
    section(&mut out, "", 0, document);
    out
}

fn section(out: &mut String, path: &str, level: usize, table: &Json) {
    const WIDTH: usize = 100;
    let mut sections = Vec::new();
    let mut body = String::new();
    for (name, value) in table.as_object().into_iter().flatten() {
        let key = toml_key(name);
        let line = inline(value);
        match value {
            Json::Object(_) if level < 2 || line.len() > WIDTH => sections.push((key, value)),
            Json::Array(items)
                if items.iter().any(|item| {
                    item.is_object() || item.as_str().is_some_and(|text| text.contains("->"))
                }) =>
            {
                let rows: String = items
                    .iter()
                    .map(|item| format!("  {},\n", inline(item)))
                    .collect();
                let _ = writeln!(body, "{key} = [\n{rows}]");
            }
            _ => drop(writeln!(body, "{key} = {line}")),
        }
    }
    if level > 0 && (!body.is_empty() || sections.is_empty()) {
        let _ = writeln!(out, "\n[{path}]");
    }
    out.push_str(&body);
    for (key, value) in sections {
        section(
            out,
            &if level == 0 {
                key
            } else {
                format!("{path}.{key}")
            },
            level + 1,
            value,
        );
    }
}

fn toml_key(name: &str) -> String {
    let bare = name
        .chars()
        .all(|c| c.is_ascii_alphanumeric() || c == '_' || c == '-');
    if bare {
        name.to_owned()
    } else {
        inline(&name.into())
    }
}

fn inline(value: &Json) -> String {
    match value {
        Json::Array(items) => format!(
            "[{}]",
            items.iter().map(inline).collect::<Vec<_>>().join(", ")
        ),
        Json::Object(entries) if entries.is_empty() => "{}".into(),
        Json::Object(entries) => {
            let entries: Vec<_> = entries
                .iter()
                .map(|(k, v)| format!("{} = {}", toml_key(k), inline(v)))
                .collect();
            format!("{{ {} }}", entries.join(", "))
        }
        // JSON's escapes are valid TOML, which also wants DEL escaped.
        scalar => scalar.to_string().replace('\u{7f}', "\\u007f"),
    }
}
