//! TOML and JSON as one tree of values with spans, and the way back to text.

mod read;
mod write;

pub(crate) use read::table;
pub use write::{escaped, to_json, to_toml};

use crate::formula::{Context, Formula, Phrase};
use crate::{Error, Name, Result, Source, Span};
use serde_json::Value as Json;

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
    /// The same for one that may be a term.
    Phrase(Phrase),
    Other(&'static str),
}

impl Value {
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
            Data::Phrase(_) | Data::Other(_) => Json::Null,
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

    /// Empties the table under a key, if this is a table that has it.
    pub fn clear(&mut self, key: &str) {
        if let Data::Table(entries) = &mut self.data
            && let Some((_, value)) = entries.iter_mut().find(|(name, _)| name.text == key)
        {
            value.data = Data::Table(Vec::new());
        }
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
            Data::Phrase(_) => "a term".into(),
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
        digits
            .parse()
            .ok()
            .or_else(|| crate::indices::constant_index(digits))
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
