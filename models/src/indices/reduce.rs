//! Tidying an index in which some names have got values: `(i + 1 - 1) % n + 1` becomes `i % n + 1`.

use super::Binding;
use super::expression::{apply, word_at};
use crate::Span;

/// How tightly a piece of text holds together.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    Sum,
    Product,
    Factor,
}

enum Piece {
    Integer(i64),
    Text(String, Level),
}

impl Piece {
    /// As an operand that needs this level.
    fn written(&self, needed: Level) -> String {
        match self {
            Self::Integer(value) => value.to_string(),
            Self::Text(text, level) if *level < needed => format!("({text})"),
            Self::Text(text, _) => text.clone(),
        }
    }
}

/// The index with its constants worked out. `None` if it is more than arithmetic on names.
pub fn reduced(index: &str) -> Option<String> {
    let mut reader = Reader { rest: index };
    let piece = reader.sum()?;
    reader
        .rest
        .trim()
        .is_empty()
        .then(|| piece.written(Level::Sum))
}

struct Reader<'a> {
    rest: &'a str,
}

impl Reader<'_> {
    fn eat(&mut self, signs: &[&'static str]) -> Option<&'static str> {
        let sign = signs
            .iter()
            .find(|sign| self.rest.trim_start().starts_with(**sign))?;
        self.rest = &self.rest.trim_start()[sign.len()..];
        Some(sign)
    }

    fn sum(&mut self) -> Option<Piece> {
        let (mut constant, mut others, mut next) = (0i64, Vec::new(), Some("+"));
        while let Some(sign) = next {
            match self.product()? {
                Piece::Integer(value) => constant = computed(sign, constant, value)?,
                other => others.push((sign, other)),
            }
            next = self.eat(&["+", "-"]);
        }
        let mut text = match others.first() {
            None => return Some(Piece::Integer(constant)),
            Some(("+", _)) if others.len() == 1 && constant == 0 => {
                return Some(others.remove(0).1);
            }
            Some(("+", _)) => others.remove(0).1.written(Level::Sum),
            // `-i / 2` does not round as `0 - i / 2` does.
            Some(_) => std::mem::take(&mut constant).to_string(),
        };
        for (sign, piece) in others {
            text += &format!(" {sign} {}", piece.written(Level::Product));
        }
        if constant != 0 {
            text += &format!(
                " {} {}",
                if constant < 0 { '-' } else { '+' },
                constant.unsigned_abs()
            );
        }
        Some(Piece::Text(text, Level::Sum))
    }

    fn product(&mut self) -> Option<Piece> {
        let mut left = self.factor()?;
        while let Some(sign) = self.eat(&["*", "/", "%"]) {
            left = match (left, sign, self.factor()?) {
                (Piece::Integer(left), _, Piece::Integer(right)) => {
                    Piece::Integer(computed(sign, left, right)?)
                }
                (other, "*" | "/", Piece::Integer(1)) | (Piece::Integer(1), "*", other) => other,
                (_, "*", Piece::Integer(0)) | (Piece::Integer(0), "*", _) => Piece::Integer(0),
                (left, _, right) => {
                    let text = format!(
                        "{} {sign} {}",
                        left.written(Level::Product),
                        right.written(Level::Factor)
                    );
                    Piece::Text(text, Level::Product)
                }
            };
        }
        Some(left)
    }

    fn factor(&mut self) -> Option<Piece> {
        match self.eat(&["(", "-"]) {
            Some("(") => return crate::deep(|| self.sum()).filter(|_| self.eat(&[")"]).is_some()),
            Some(_) => {
                return Some(match crate::deep(|| self.factor())? {
                    Piece::Integer(value) => Piece::Integer(value.checked_neg()?),
                    other => {
                        Piece::Text(format!("-{}", other.written(Level::Factor)), Level::Factor)
                    }
                });
            }
            None => {}
        }
        let word = word_at(self.rest.trim_start());
        self.rest = &self.rest.trim_start()[word.len()..];
        if self.eat(&["["]).is_some() {
            let position = crate::deep(|| self.sum())?.written(Level::Sum);
            return self
                .eat(&["]"])
                .map(|_| Piece::Text(format!("{word}[{position}]"), Level::Factor));
        }
        (!word.is_empty()).then(|| {
            word.parse()
                .map_or_else(|_| Piece::Text(word.into(), Level::Factor), Piece::Integer)
        })
    }
}

fn computed(sign: &str, left: i64, right: i64) -> Option<i64> {
    match apply(
        sign,
        Binding::Integer(left),
        Binding::Integer(right),
        Span::default(),
    ) {
        Ok(Binding::Integer(value)) => Some(value),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::indices::{Evaluator, Scope};

    #[test]
    fn constants_are_worked_out_and_the_value_stays() {
        let cases = [
            ("(i + 1 - 1) % n + 1", "i % n + 1"),
            ("(i + 2 - 1) % n + 1", "(i + 1) % n + 1"),
            ("1 * n + i - -1", "n + i + 1"),
            ("3 - i / 2 - 3", "0 - i / 2"),
            ("n - (i - 2 * 0)", "n - i"),
            ("n - (i - 1)", "n - (i - 1)"),
            ("n / (2 * i) * 1", "n / (2 * i)"),
        ];
        let scope = Scope::new(
            [("n", 7), ("i", 3)]
                .map(|(name, value)| (name.to_owned(), Binding::Integer(value)))
                .into(),
        );
        let value =
            |text: &str| Evaluator::integer(text, Span::new(0, text.len()), &scope).unwrap();
        for (written, wanted) in cases {
            assert_eq!(reduced(written).as_deref(), Some(wanted));
            assert_eq!(value(written), value(wanted));
        }
    }
}
