//! The entries of `[define]`, and the parser's part for using them.

use super::cursor::Parser;
use super::lexer::Kind;
use super::{Context, Expression, Formula};
use crate::indices::{Binding, Scope};
use crate::{Error, Name, Result, Source, Span};
use indexmap::IndexMap;
use std::sync::Arc;

/// A text as a formula and as a term, of which it is at least one. Only the agents tell which `P.x` is.
#[derive(Clone, Debug)]
pub struct Phrase {
    pub formula: Option<Formula>,
    pub term: Option<Expression>,
}

impl Phrase {
    /// The number of its nodes, with definitions written out.
    pub fn size(&self) -> usize {
        self.formula
            .iter()
            .map(Formula::size)
            .chain(self.term.iter().map(Expression::size))
            .fold(0, usize::max)
    }
}

/// A definition with arguments, such as `dating(i, j)`. Its text is read anew at each use.
#[derive(Debug)]
pub struct Family {
    pub arguments: Vec<Arc<str>>,
    pub text: String,
    /// For each byte of the text, and for its end: the offset in the file.
    pub offsets: Vec<usize>,
    pub source: Arc<Source>,
}

/// What a defined name stands for.
#[derive(Debug)]
pub enum Definition {
    Phrase(Phrase),
    Family(Family),
}

/// In the file's order, each with the place of its key. A family `dating(i, j)` is under `dating()`.
pub type Definitions = IndexMap<String, (Span, Definition)>;

impl<'a> Parser<'a> {
    /// A definition that this text may use, and its position.
    fn definition(&self, key: &str) -> Option<(usize, &'a Definition)> {
        let (position, _, (_, definition)) = self.context.definitions.get_full(key)?;
        (position < self.context.visible).then_some((position, definition))
    }

    pub(super) fn defined(&self, name: &str) -> Option<&'a Phrase> {
        match self.definition(name)? {
            (_, Definition::Phrase(phrase)) => Some(phrase),
            (_, Definition::Family(_)) => None,
        }
    }

    pub(super) fn defined_names(&self) -> impl Iterator<Item = &str> {
        self.context.definitions.keys().map(String::as_str)
    }

    fn family(&self) -> Option<(usize, &'a Family)> {
        if self.peek(1).kind != Kind::Mark('(') {
            return None;
        }
        match self.definition(&format!("{}()", Name::from(self.peek(0).text).text))? {
            (position, Definition::Family(family)) => Some((position, family)),
            (_, Definition::Phrase(_)) => None,
        }
    }

    pub(super) fn at_instance(&self) -> bool {
        self.family().is_some()
    }

    /// Reads `dating(i, j + 1)`, and gives `dating(1, 3)` with what that stands for.
    pub(super) fn instance(&mut self) -> Result<(String, Phrase)> {
        let (position, family) = self.family().expect("an instance starts here");
        let name = self.name("a definition")?;
        let mut values = Vec::new();
        while self.eat(Kind::Mark(if values.is_empty() { '(' } else { ',' })) {
            values.push(self.argument()?);
        }
        self.expect(Kind::Mark(')'), "`,` or `)`")?;
        let span = self.since(name.span);
        if values.len() != family.arguments.len() {
            return Err(Error::at(
                span,
                format!(
                    "the arguments do not fit `{name}({})`",
                    family.arguments.join(", ")
                ),
            ));
        }
        self.has_notation = true;
        self.context.budget.spend(family.text.len(), span)?;
        let mut scope = Scope::default();
        scope.parameters = self.context.scope.parameters.clone();
        for (argument, value) in family.arguments.iter().zip(&values) {
            scope = scope.with(argument, Binding::of_entry(value));
        }
        let context = Context {
            scope: &scope,
            visible: position,
            ..self.context
        };
        let phrase = context.phrase(&family.text, &|offset| family.offsets[offset]);
        Ok((
            format!("{name}({})", values.join(", ")),
            phrase.map_err(|error| error.within(&family.source))?,
        ))
    }

    /// An index, or a name such as an agent's.
    fn argument(&mut self) -> Result<String> {
        let mut length = 0;
        while !matches!(self.peek(length).kind, Kind::Mark(',' | ')') | Kind::End) {
            length = if self.peek(length).kind == Kind::Mark('(') {
                self.after_bracket(length)
            } else {
                length + 1
            };
        }
        let (word, start) = (self.peek(0).text, self.peek(0).span);
        if length == 0 || (length == 1 && self.scope().get(word).is_none()) {
            return self.name("an index or a name").map(|name| name.text);
        }
        match self.index(length)? {
            Binding::Integer(value) => Ok(value.to_string()),
            Binding::Name(name) => Ok(name.to_string()),
            Binding::Names(_) | Binding::Unknown => {
                Err(Error::at(start, "a list cannot be an index"))
            }
        }
    }
}
