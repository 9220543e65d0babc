//! Parameters, indices such as `{i + 1}`, and binders such as `i in 1..n`. They expand as text, before
//! anything else is read.

mod binder;
mod expression;
mod reduce;
mod text;

pub use binder::Binder;
pub use expression::Evaluator;
pub use text::{Expanded, constant_index, has_notation, repeated, unbound_index};

use crate::{Error, Result, Span, limits};
use indexmap::IndexMap;
use std::cell::{Cell, RefCell};
use std::sync::Arc;

/// What a parameter or a bound name stands for.
#[derive(Clone, Debug, PartialEq)]
pub enum Binding {
    Integer(i64),
    Name(Arc<str>),
    /// A list, of names or of integers.
    Names(Arc<[Arc<str>]>),
    /// An open entry of `[unknown]`.
    Unknown,
}

impl Binding {
    /// What an entry of a list stands for. `007` is a name.
    pub fn of_entry(entry: &str) -> Self {
        match entry.parse::<i64>() {
            Ok(value) if value.to_string() == entry => Self::Integer(value),
            _ => Self::Name(entry.into()),
        }
    }
}

/// The parameters, and the names that binders have bound.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Scope {
    pub parameters: Arc<IndexMap<String, Binding>>,
    /// The innermost comes last.
    bound: Vec<(Arc<str>, Binding)>,
}

impl Scope {
    pub fn new(parameters: IndexMap<String, Binding>) -> Self {
        Self {
            parameters: Arc::new(parameters),
            bound: Vec::new(),
        }
    }

    /// What a bound name or a parameter stands for.
    pub fn get(&self, name: &str) -> Option<&Binding> {
        self.bound(name).or_else(|| self.parameters.get(name))
    }

    /// What a binder has given a name.
    pub fn bound(&self, name: &str) -> Option<&Binding> {
        let bound = self.bound.iter().rfind(|(other, _)| **other == *name);
        bound.map(|(_, value)| value)
    }

    /// Whether a word is no name itself, but an entry of a list, as in `e != joy`.
    fn lists(&self, word: &str) -> bool {
        let lists_it = |value: &Binding| matches!(value, Binding::Names(names) if names.iter().any(|name| **name == *word));
        let is_it =
            |(_, value): &(_, Binding)| matches!(value, Binding::Name(name) if **name == *word);
        self.get(word).is_none()
            && (self.parameters.values().any(lists_it) || self.bound.iter().any(is_it))
    }

    /// The bound names and the parameters.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        let bound = self.bound.iter().map(|(name, _)| &**name);
        bound.chain(self.parameters.keys().map(String::as_str))
    }

    /// The same with one more name bound.
    #[must_use]
    pub fn with(&self, name: &Arc<str>, value: Binding) -> Self {
        let mut inner = self.clone();
        inner.bound.push((name.clone(), value));
        inner
    }

    /// Whether some binder encloses it.
    pub fn is_repeating(&self) -> bool {
        !self.bound.is_empty()
    }

    /// Only what has been bound since `outer`, of which this is an extension.
    pub fn beyond(&self, outer: &Self) -> Self {
        Self {
            parameters: Arc::default(),
            bound: self.bound[outer.bound.len()..].to_vec(),
        }
    }
}

/// Counts what the binders of one input have produced, so that a huge family is refused quickly, and an empty one
/// is noticed.
#[derive(Default)]
pub struct Budget {
    characters: Cell<usize>,
    /// By the place of a binder in the file: whether it has ever had a value.
    binders: RefCell<IndexMap<Span, bool>>,
    has_notation: Cell<bool>,
}

impl Budget {
    pub fn spend(&self, characters: usize, span: Span) -> Result<()> {
        self.characters
            .set(self.characters.get().saturating_add(characters));
        if self.characters.get() <= limits::EXPANSION {
            return Ok(());
        }
        let message = format!(
            "the input expands to more than the limit of {} characters",
            limits::EXPANSION
        );
        Err(Error::at(span, message).with_help("use smaller parameters"))
    }

    /// The binder at this place in the file has had so many values.
    pub fn count_values(&self, binder: Span, values: usize) {
        *self.binders.borrow_mut().entry(binder).or_default() |= values > 0;
    }

    /// The binders since the last call that have never had a value. One that is empty only at times, as
    /// `j in 1..i-1` is, is meant to be.
    pub fn take_empty_binders(&self) -> Vec<Span> {
        let binders = self.binders.take().into_iter();
        binders
            .filter(|(_, has_value)| !has_value)
            .map(|(binder, _)| binder)
            .collect()
    }

    /// Records whether something that was read needs format 3.
    pub fn note_notation(&self, is_used: bool) {
        self.has_notation.set(self.has_notation.get() || is_used);
    }

    /// Whether anything since the last call needs format 3.
    pub fn take_notation(&self) -> bool {
        self.has_notation.take()
    }

    /// Whether any binder has been expanded.
    pub fn is_touched(&self) -> bool {
        self.characters.get() > 0
    }
}
