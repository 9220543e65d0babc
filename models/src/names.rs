//! Names: their normal form, their spelling in formulas, and the nearest one to a misspelling.

use crate::{Error, Result, Span};
use indexmap::IndexSet;
use std::borrow::Cow;
use unicode_normalization::{UnicodeNormalization, char::is_combining_mark};

/// A name in NFC, and where it was written. Equality ignores the place.
#[derive(Clone, Debug, Eq)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

impl PartialEq for Name {
    fn eq(&self, other: &Self) -> bool {
        self.text == other.text
    }
}

impl From<&str> for Name {
    fn from(text: &str) -> Self {
        Self::new(text, Span::default())
    }
}

impl Name {
    pub fn new(text: &str, span: Span) -> Self {
        let text = text.trim();
        Self {
            text: if text.is_ascii() {
                text.to_owned()
            } else {
                text.nfc().collect()
            },
            span,
        }
    }

    /// Refuses what no formula could spell.
    pub fn checked(self) -> Result<Self> {
        if self.text.is_empty() {
            Err(Error::at(self.span, "a name cannot be empty"))
        } else if self
            .text
            .contains(|c: char| c == '`' || c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'))
        {
            Err(Error::at(
                self.span,
                format!(
                    "the name {:?} holds a backtick or a control character",
                    self.text
                ),
            ))
        } else {
            Ok(self)
        }
    }

    /// The error for a name that is not among `known`.
    pub fn unknown<'a>(&self, what: &str, known: impl IntoIterator<Item = &'a str>) -> Error {
        let known: Vec<&str> = known.into_iter().collect();
        let error = Error::at(self.span, format!("unknown {what} `{}`", self.text));
        let resembled = || crate::lookalikes::resembled(&self.text, |name| known.contains(&name));
        if let Some(meant) = (what == "proposition").then(resembled).flatten() {
            return error.with_help(format!("did you mean `{meant}`?"));
        }
        match nearest(&self.text, &known) {
            Some(near) => error.with_help(format!("did you mean `{near}`?")),
            None if known.is_empty() => error.with_help("none is declared"),
            None => {
                let more = if known.len() > 12 { ", ..." } else { "" };
                error.with_help(format!(
                    "expected one of: {}{more}",
                    known[..known.len().min(12)].join(", ")
                ))
            }
        }
    }

    /// The meaning of a keyword, in any letter case.
    pub fn keyword<T: Copy>(&self, what: &str, choices: &[(&str, T)]) -> Result<T> {
        let found = choices
            .iter()
            .find(|(word, _)| word.eq_ignore_ascii_case(&self.text));
        found
            .map(|&(_, meaning)| meaning)
            .ok_or_else(|| self.unknown(what, choices.iter().map(|&(word, _)| word)))
    }
}

fn nearest<'a>(name: &str, known: &[&'a str]) -> Option<&'a str> {
    // The distance is quadratic, so only the start of a very long name counts.
    let fold = |text: &str| text.chars().take(64).collect::<String>().to_lowercase();
    let name = fold(name);
    let (distance, best) = known
        .iter()
        .map(|&other| (strsim::osa_distance(&name, &fold(other)), other))
        .min_by_key(|pair| pair.0)?;
    (distance <= name.chars().count().div_ceil(2)).then_some(best)
}

pub fn is_name_char(c: char) -> bool {
    c == '_' || c.is_alphanumeric() || (!c.is_ascii() && is_combining_mark(c))
}

/// Words that are never a bare proposition.
pub fn is_reserved(word: &str) -> bool {
    const WORDS: [&str; 29] = [
        "true", "false", "not", "and", "or", "mu", "nu", "forall", "exists", "A", "E", "X", "F",
        "G", "U", "R", "W", "AX", "AF", "AG", "EX", "EF", "EG", "K", "GK", "GCK", "DK", "O", "LTL",
    ];
    WORDS.contains(&word)
}

/// A name as a formula spells it, where no keyword can be meant.
pub fn spelled(name: &str) -> Cow<'_, str> {
    if name.chars().all(is_name_char) {
        name.into()
    } else {
        format!("`{name}`").into()
    }
}

/// An ordered set of names, listed or made from a count.
#[derive(Clone, Debug, Default)]
pub struct Names {
    set: IndexSet<String, rustc_hash::FxBuildHasher>,
    counted: bool,
}

impl PartialEq for Names {
    fn eq(&self, other: &Self) -> bool {
        self.counted == other.counted && self.iter().eq(other.iter())
    }
}

impl<S: Into<String>> FromIterator<S> for Names {
    fn from_iter<I: IntoIterator<Item = S>>(names: I) -> Self {
        Self {
            set: names.into_iter().map(Into::into).collect(),
            counted: false,
        }
    }
}

impl Names {
    pub fn counted(prefix: &str, count: usize) -> Self {
        Self {
            set: (0..count).map(|n| format!("{prefix}{n}")).collect(),
            counted: true,
        }
    }

    pub fn listed(what: &str, names: impl IntoIterator<Item = Name>) -> Result<Self> {
        let mut listed = Self::default();
        for name in names {
            if !listed.set.insert(name.text.clone()) {
                return Err(Error::at(
                    name.span,
                    format!("the {what} `{}` is declared twice", name.text),
                ));
            }
        }
        Ok(listed)
    }

    /// Adds a name unless it is there, and gives its position.
    pub fn insert(&mut self, name: &str) -> usize {
        self.position(name)
            .unwrap_or_else(|| self.set.insert_full(name.to_owned()).0)
    }

    /// Adds numbered names, up to `count`.
    pub fn grow(&mut self, prefix: &str, count: usize) {
        let mut numbers = self.len()..;
        while self.len() < count {
            self.set
                .extend(numbers.next().map(|number| format!("{prefix}{number}")));
        }
    }

    pub fn is_counted(&self) -> bool {
        self.counted
    }

    pub fn len(&self) -> usize {
        self.set.len()
    }

    pub fn is_empty(&self) -> bool {
        self.set.is_empty()
    }

    pub fn get(&self, position: usize) -> &str {
        &self.set[position]
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> + Clone {
        self.set.iter().map(String::as_str)
    }

    pub fn position(&self, name: &str) -> Option<usize> {
        self.set.get_index_of(name)
    }

    pub fn find(&self, what: &str, name: &Name) -> Result<usize> {
        self.position(&name.text)
            .ok_or_else(|| name.unknown(what, self.iter()))
    }
}
