//! A formula with its name and its text.

use super::{Atom, Context, Formula, Op};
use crate::{Result, Source, Span};
use std::sync::Arc;

/// A named formula and the text that it came from.
#[derive(Clone, Debug)]
pub struct Requirement {
    pub name: String,
    pub text: String,
    pub formula: Formula,
    pub source: Arc<Source>,
    pub span: Span,
    /// Those of its binders that have no value.
    pub empty_binders: Vec<Span>,
    /// Whether its text needs format 3.
    pub has_notation: bool,
}

impl PartialEq for Requirement {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name && self.formula == other.formula
    }
}

impl Requirement {
    /// A requirement given as text of its own, as on the command line.
    pub fn parse(name: &str, origin: &str, text: &str) -> Result<Self> {
        Context::empty(|context| Self::parse_in(context, name, origin, text))
    }

    pub fn parse_in(context: Context, name: &str, origin: &str, text: &str) -> Result<Self> {
        let source = Arc::new(Source::new(origin, text));
        let formula = context
            .parse(&source.text, &|offset| offset)
            .map_err(|error| error.within(&source))?;
        Ok(Self {
            name: name.to_owned(),
            text: source.text.trim().to_owned(),
            span: formula.span(),
            empty_binders: context.budget.take_empty_binders(),
            has_notation: context.budget.take_notation(),
            formula,
            source,
        })
    }

    /// One that no user wrote or sees.
    pub fn unnamed(formula: Formula, source: &Arc<Source>) -> Self {
        Self {
            name: String::new(),
            text: String::new(),
            formula,
            source: source.clone(),
            span: Span::default(),
            empty_binders: Vec::new(),
            has_notation: false,
        }
    }

    /// One of a list, which goes by its formula as that is printed.
    pub fn listed(name: String, formula: Formula, source: &Arc<Source>) -> Self {
        let text = formula.to_string();
        let has_notation = Context::empty(|context| {
            context.parse(&text, &|offset| offset).is_ok() && context.budget.take_notation()
        });
        Self {
            name,
            text,
            span: formula.span(),
            has_notation,
            ..Self::unnamed(formula, source)
        }
    }

    /// Whether it needs format 2: for a sum, a defined name, `enabled` or a binder.
    pub fn is_structured(&self) -> bool {
        let is_new = |part: &Formula| {
            matches!(
                part.op(),
                Op::Abbreviation(_) | Op::Atom(Atom::Compare { .. })
            )
        };
        let has_binder = self.text.contains(" in")
            && Context::empty(|context| {
                context.parse(&self.text, &|offset| offset).is_ok() && context.budget.is_touched()
            });
        has_binder || self.formula.subformulas().any(is_new)
    }

    pub fn place(&self) -> crate::Place {
        self.source.place(self.span)
    }

    /// Another formula under the same name and place.
    pub fn with_formula(&self, formula: Formula) -> Self {
        Self {
            text: formula.to_string(),
            formula,
            ..self.clone()
        }
    }
}
