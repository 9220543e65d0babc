//! Binders: `i in 1..n, e in LIST if i != 2`.

use super::expression::{Evaluator, word_at};
use super::{Binding, Budget, Scope};
use crate::{Error, Name, Result, Span};
use std::sync::Arc;

/// What one value of a binder counts as, in characters, even if its condition rejects it.
const VALUE_COST: usize = 4;

pub struct Binder<'a> {
    text: &'a str,
    span: Span,
    /// Each name, and where its range or list is written.
    ranges: Vec<(Arc<str>, Span)>,
    condition: Option<Span>,
}

/// For text that starts with `name in`: the name, and the length of both words.
pub fn opening(text: &str) -> Option<(&str, usize)> {
    let rest = text.trim_start();
    let name = word_at(rest);
    let rest = rest[name.len()..].trim_start();
    (!name.is_empty() && word_at(rest) == "in").then(|| (name, text.len() - rest.len() + 2))
}

impl<'a> Binder<'a> {
    /// Reads the part of `text` within `span`.
    pub fn new(text: &'a str, span: Span) -> Result<Self> {
        let whole = &text[span.start..span.end];
        let (ranges, condition) = match whole.find(" if ") {
            Some(at) => (&whole[..at], Some(Span::new(span.start + at + 4, span.end))),
            None => (whole, None),
        };
        let mut binder = Self {
            text,
            span,
            ranges: Vec::new(),
            condition,
        };
        let mut start = span.start;
        for part in ranges.split(',') {
            let end = start + part.len();
            let Some((name, length)) = opening(part) else {
                return Err(Error::at(Span::new(start, end), "expected a binder")
                    .with_help("write `i in 1..n` or `e in LIST`"));
            };
            binder
                .ranges
                .push((Name::from(name).text.into(), Span::new(start + length, end)));
            start = end + 1;
        }
        Ok(binder)
    }

    /// One scope for each value; the last name runs fastest.
    pub fn scopes(&self, outer: &Scope, budget: &Budget) -> Result<Vec<Scope>> {
        budget.spend(VALUE_COST, self.span)?;
        let written = &self.text[self.span.start..self.span.end];
        budget.note_notation(written.contains('[') || written.contains("(if "));
        let mut scopes = vec![outer.clone()];
        for (name, range) in &self.ranges {
            let mut inner = Vec::new();
            for scope in &scopes {
                let values = self.values(*range, scope, budget)?;
                inner.extend(values.into_iter().map(|value| scope.with(name, value)));
            }
            scopes = inner;
        }
        let Some(condition) = self.condition else {
            return Ok(scopes);
        };
        let mut kept = Vec::new();
        for scope in scopes {
            if Evaluator::condition(self.text, condition, &scope)? {
                kept.push(scope);
            }
        }
        Ok(kept)
    }

    /// Whether a list holds integers that the text may compute with, which format 2 took for names.
    fn computes_with_entries(&self, entries: &[Arc<str>]) -> bool {
        let has_integer = entries
            .iter()
            .any(|entry| matches!(Binding::of_entry(entry), Binding::Integer(_)));
        let mut indices = self
            .text
            .split('{')
            .skip(1)
            .filter_map(|rest| rest.split_once('}'));
        has_integer && indices.any(|(index, _)| index.contains(['+', '-', '*', '/', '%']))
    }

    fn values(&self, range: Span, scope: &Scope, budget: &Budget) -> Result<Vec<Binding>> {
        let cost = VALUE_COST + scope.bound.len() + (self.span.end - self.span.start) / 8;
        let Some(dots) = self.text[range.start..range.end].find("..") else {
            let Binding::Names(names) = Evaluator::value(self.text, range, scope)? else {
                return Err(Error::at(
                    range,
                    "expected a range such as 1..n, or a parameter that is a list",
                ));
            };
            budget.spend(cost * (names.len() + 1), self.span)?;
            budget.note_notation(self.computes_with_entries(&names));
            return Ok(names.iter().map(|entry| Binding::of_entry(entry)).collect());
        };
        let dots = range.start + dots;
        let low = Evaluator::integer(self.text, Span::new(range.start, dots), scope)?;
        let high = Evaluator::integer(self.text, Span::new(dots + 2, range.end), scope)?;
        let count = high.saturating_sub(low).max(0) as usize;
        budget.spend(cost.saturating_mul(count + 1), self.span)?;
        Ok((low..=high).map(Binding::Integer).collect())
    }
}
