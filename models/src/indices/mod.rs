//! Parameters, indices such as `{i + 1}`, and binders such as `i in 1..n`. They expand as text, before
//! anything else is read.

mod binder;
mod expression;
mod text;

pub use binder::Binder;
pub use text::{Expanded, repeated};

use crate::{Error, Result, Span, limits};
use indexmap::IndexMap;
use std::cell::Cell;
use std::sync::Arc;

/// What a parameter or a bound name stands for.
#[derive(Clone, Debug, PartialEq)]
pub enum Binding {
    Integer(i64),
    Name(Arc<str>),
    Names(Arc<[Arc<str>]>),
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

    fn get(&self, name: &str) -> Option<&Binding> {
        let bound = self.bound.iter().rfind(|(other, _)| **other == *name);
        bound
            .map(|(_, value)| value)
            .or_else(|| self.parameters.get(name))
    }

    fn names(&self) -> impl Iterator<Item = &str> {
        let bound = self.bound.iter().map(|(name, _)| &**name);
        bound.chain(self.parameters.keys().map(String::as_str))
    }

    fn with(&self, name: &Arc<str>, value: Binding) -> Self {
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

/// Counts what the binders of one input have produced, so that a huge family is refused quickly.
#[derive(Default)]
pub struct Budget(Cell<usize>);

impl Budget {
    pub fn spend(&self, characters: usize, span: Span) -> Result<()> {
        self.0.set(self.0.get().saturating_add(characters));
        if self.0.get() <= limits::EXPANSION {
            return Ok(());
        }
        let message = format!(
            "the input expands to more than the limit of {} characters",
            limits::EXPANSION
        );
        Err(Error::at(span, message).with_help("use smaller parameters"))
    }

    /// Whether any binder has been expanded.
    pub fn is_touched(&self) -> bool {
        self.0.get() > 0
    }
}
