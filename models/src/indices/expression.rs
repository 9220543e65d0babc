//! Arithmetic on indices, and the conditions of binders.

use super::{Binding, Scope};
use crate::names::is_name_char;
use crate::{Error, Name, Result, Span};

const MOST_NESTING: usize = 64;

/// Reads and evaluates in one pass. Spans count from the start of the whole text.
pub struct Evaluator<'a> {
    text: &'a str,
    at: usize,
    scope: &'a Scope,
    nesting: usize,
    /// In a part whose value is not needed, so that `{if i > 1 then wait[i - 1] else 0}` is no error for 1.
    is_skipping: bool,
}

impl<'a> Evaluator<'a> {
    /// For the part of `text` within `span`.
    fn new(text: &'a str, span: Span, scope: &'a Scope) -> Self {
        Self {
            text: &text[..span.end],
            at: span.start,
            scope,
            nesting: 0,
            is_skipping: false,
        }
    }

    /// The value of the index within `span`.
    pub fn value(text: &'a str, span: Span, scope: &'a Scope) -> Result<Binding> {
        let mut evaluator = Self::new(text, span, scope);
        let value = evaluator.index()?;
        evaluator.finish().map(|()| value)
    }

    /// The same, where it must be an integer.
    pub fn integer(text: &'a str, span: Span, scope: &'a Scope) -> Result<i64> {
        as_integer(Self::value(text, span, scope)?, span)
    }

    /// Comparisons, joined by `and` and `or`.
    pub fn condition(text: &'a str, span: Span, scope: &'a Scope) -> Result<bool> {
        let mut evaluator = Self::new(text, span, scope);
        let holds = evaluator.comparisons()?;
        evaluator.finish().map(|()| holds)
    }

    fn comparisons(&mut self) -> Result<bool> {
        let (mut earlier, mut current) = (false, self.comparison()?);
        while let Some(sign) = self.eat(&["and ", "&&", "&", "or ", "||", "|"]) {
            if sign.starts_with(['a', '&']) {
                current &= self.skipping_if(earlier || !current, Self::comparison)?;
            } else {
                earlier |= current;
                current = self.skipping_if(earlier, Self::comparison)?;
            }
        }
        Ok(earlier || current)
    }

    fn skipping_if<T>(&mut self, is_needless: bool, read: fn(&mut Self) -> Result<T>) -> Result<T> {
        let was_skipping = self.is_skipping;
        self.is_skipping |= is_needless;
        let value = read(self);
        self.is_skipping = was_skipping;
        value
    }

    /// A sum, or `if condition then index else index`.
    fn index(&mut self) -> Result<Binding> {
        if word_at(self.rest()) != "if" || self.scope.get("if").is_some() {
            return self.sum();
        }
        self.enter()?;
        self.expect("if")?;
        let holds = self.comparisons()?;
        self.expect("then")?;
        let then = self.skipping_if(!holds, Self::index)?;
        self.expect("else")?;
        let otherwise = self.skipping_if(holds, Self::index)?;
        self.nesting -= 1;
        Ok(if holds { then } else { otherwise })
    }

    fn enter(&mut self) -> Result<()> {
        self.nesting += 1;
        if self.nesting <= MOST_NESTING {
            return Ok(());
        }
        Err(Error::at(
            Span::new(self.at, self.at),
            format!("the index is nested deeper than the limit of {MOST_NESTING}"),
        ))
    }

    fn expect(&mut self, sign: &'static str) -> Result<()> {
        self.eat(&[sign])
            .map(drop)
            .ok_or_else(|| self.expected(&format!("`{sign}`")))
    }

    fn unless_skipping(&self, value: Result<Binding>) -> Result<Binding> {
        if self.is_skipping {
            value.or(Ok(Binding::Integer(0)))
        } else {
            value
        }
    }

    fn rest(&mut self) -> &'a str {
        self.at = self.text.len() - self.text[self.at..].trim_start().len();
        &self.text[self.at..]
    }

    fn eat(&mut self, signs: &[&'static str]) -> Option<&'static str> {
        let rest = self.rest();
        let sign = signs.iter().find(|sign| rest.starts_with(**sign))?;
        self.at += sign.len();
        Some(sign)
    }

    fn expected(&mut self, what: &str) -> Error {
        let found = self.rest().chars().next();
        let span = Span::new(self.at, self.at + found.map_or(0, char::len_utf8));
        let found = found.map_or("nothing".into(), |c| format!("`{c}`"));
        Error::at(span, format!("expected {what}, found {found}"))
    }

    fn finish(&mut self) -> Result<()> {
        if self.rest().is_empty() {
            Ok(())
        } else {
            Err(self.expected("an operator on indices"))
        }
    }

    fn comparison(&mut self) -> Result<bool> {
        let start = self.at;
        let left = self.list_member().map_or_else(|| self.sum(), Ok)?;
        let Some(sign) = self.eat(&["!=", "<=", ">=", "==", "=", "<", ">"]) else {
            return Err(self.expected("a comparison"));
        };
        let right = self.list_member().map_or_else(|| self.sum(), Ok)?;
        if matches!(sign, "=" | "==" | "!=") {
            return Ok((left == right) == (sign != "!="));
        }
        let span = Span::new(start, self.at);
        let (left, right) = (as_integer(left, span)?, as_integer(right, span)?);
        Ok(match sign {
            "<" => left < right,
            "<=" => left <= right,
            ">" => left > right,
            _ => left >= right,
        })
    }

    /// A name from one of the lists, as in `e != joy`.
    fn list_member(&mut self) -> Option<Binding> {
        let word = word_at(self.rest());
        if !self.scope.lists(word) || matches!(Binding::of_entry(word), Binding::Integer(_)) {
            return None;
        }
        self.at += word.len();
        Some(Binding::Name(word.into()))
    }

    fn sum(&mut self) -> Result<Binding> {
        self.chain(&["+", "-"], |this| {
            this.chain(&["*", "/", "%"], Self::factor)
        })
    }

    fn chain(
        &mut self,
        signs: &[&'static str],
        operand: fn(&mut Self) -> Result<Binding>,
    ) -> Result<Binding> {
        self.rest();
        let start = self.at;
        let mut value = operand(self)?;
        while let Some(sign) = self.eat(signs) {
            let right = operand(self)?;
            value = self.unless_skipping(apply(sign, value, right, Span::new(start, self.at)))?;
        }
        Ok(value)
    }

    fn factor(&mut self) -> Result<Binding> {
        let word = word_at(self.rest());
        let span = Span::new(self.at, self.at + word.len());
        if let Some(sign) = self.eat(&["(", "-", "+"]) {
            self.enter()?;
            let inner = if sign == "(" {
                self.index()?
            } else {
                self.factor()?
            };
            self.nesting -= 1;
            return match sign {
                "(" => self.expect(")").map(|()| inner),
                _ => apply(sign, Binding::Integer(0), inner, span),
            };
        }
        if word.is_empty() {
            return Err(self.expected("a number or a parameter"));
        }
        self.at = span.end;
        if word.starts_with(|c: char| c.is_ascii_digit()) {
            let number = word
                .parse()
                .map_err(|_| Error::at(span, "this is not a valid integer"))?;
            return Ok(Binding::Integer(number));
        }
        let name = Name::new(word, span);
        match self.scope.get(&name.text) {
            Some(Binding::Names(entries)) if self.text[self.at..].starts_with('[') => self.entry(&name, entries),
            Some(Binding::Unknown) => Err(Error::at(span, format!("the unknown `{name}` cannot stand in an index, a size, a deadline or a `start`"))
                .with_help(format!("use it in a term, with no braces round the arithmetic, or settle it with --set {name}=VALUE"))),
            Some(value) => Ok(value.clone()),
            None if self.scope.lists(word) => Ok(Binding::Name(word.into())),
            None => Err(name.unknown("parameter", self.scope.names())),
        }
    }

    /// What follows the name of a list in `patience[i]`.
    fn entry(&mut self, list: &Name, entries: &[std::sync::Arc<str>]) -> Result<Binding> {
        self.enter()?;
        self.expect("[")?;
        let position = self.index()?;
        self.expect("]")?;
        self.nesting -= 1;
        let span = Span::new(list.span.start, self.at);
        let position = as_integer(position, span)?;
        let entry = usize::try_from(position.saturating_sub(1))
            .ok()
            .and_then(|at| entries.get(at));
        self.unless_skipping(entry.map(|entry| Binding::of_entry(entry)).ok_or_else(|| {
            Error::at(span, format!("`{list}` has no entry {position}"))
                .with_help(format!("it has {}, counted from 1", entries.len()))
        }))
    }
}

/// The run of name characters that `text` starts with.
pub fn word_at(text: &str) -> &str {
    &text[..text.find(|c| !is_name_char(c)).unwrap_or(text.len())]
}

fn as_integer(value: Binding, span: Span) -> Result<i64> {
    match value {
        Binding::Integer(value) => Ok(value),
        Binding::Name(name) => Err(Error::at(
            span,
            format!("expected an integer, found the name `{name}`"),
        )),
        Binding::Names(_) | Binding::Unknown => {
            Err(Error::at(span, "expected an integer, found a list")
                .with_help("pick an entry, as in {list[i]}"))
        }
    }
}

pub fn apply(sign: &str, left: Binding, right: Binding, span: Span) -> Result<Binding> {
    let (left, right) = (as_integer(left, span)?, as_integer(right, span)?);
    let result = match sign {
        "/" | "%" if right == 0 => return Err(Error::at(span, "this index divides by zero")),
        "+" => left.checked_add(right),
        "-" => left.checked_sub(right),
        "*" => left.checked_mul(right),
        "/" => left.checked_div_euclid(right),
        _ => left.checked_rem_euclid(right),
    };
    result
        .map(Binding::Integer)
        .ok_or_else(|| Error::at(span, "this index is too large"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn division_rounds_down_and_a_remainder_is_never_negative() {
        let scope = Scope::new([("n".to_owned(), Binding::Integer(5))].into());
        let value =
            |text: &str| Evaluator::integer(text, Span::new(0, text.len()), &scope).unwrap();
        assert_eq!(
            ["(1 - 2) % n + 1", "-n / 2", "1 + 2 * n", "n - 1 - 1"].map(value),
            [5, -3, 11, 3]
        );
    }
}
