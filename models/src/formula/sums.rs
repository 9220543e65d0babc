//! The parser's part for comparisons: `P.joy = high`, `Buyer.bid >= Seller.ask - 1`.

use super::lexer::Kind;
use super::parser::Parser;
use super::{Atom, Comparison, Sum, Summand};
use crate::{Error, Result};

impl Parser<'_> {
    /// Whether a sum starts here, and no proposition.
    pub(super) fn at_comparison(&self) -> bool {
        let goes_on = |ahead| {
            matches!(
                self.peek(ahead).kind,
                Kind::Compare(_) | Kind::Mark('+' | '-')
            )
        };
        match self.peek(0).kind {
            Kind::Mark('+' | '-') => true,
            Kind::Word | Kind::Quoted if self.peek(1).kind == Kind::Mark('.') => goes_on(3),
            Kind::Word => self.at_number() && goes_on(1),
            _ => false,
        }
    }

    fn at_number(&self) -> bool {
        self.peek(0).text.starts_with(|c: char| c.is_ascii_digit())
            && self.peek(1).kind != Kind::Mark('.')
    }

    pub(super) fn comparison(&mut self) -> Result<Atom> {
        let left = self.sum()?;
        let Kind::Compare(comparison) = self.peek(0).kind else {
            return Err(self.expected("a comparison"));
        };
        self.at += 1;
        let is_band = self.peek(0).kind == Kind::Word
            && !self.at_number()
            && self.peek(1).kind != Kind::Mark('.');
        let (comparison, right) = if is_band {
            (self.band(comparison)?, Sum(vec![Summand::Integer(0)]))
        } else {
            (comparison, self.sum()?)
        };
        Ok(match (&left.0[..], &right.0[..]) {
            (
                [
                    Summand::Quantity {
                        negative: false,
                        agent,
                        name,
                    },
                ],
                &[Summand::Integer(level)],
            ) => Atom::Level {
                agent: agent.clone(),
                emotion: name.clone(),
                comparison,
                level,
            },
            _ => Atom::Compare {
                left,
                comparison,
                right,
            },
        })
    }

    /// `low`, `neutral` or `high`, as a comparison with 0.
    fn band(&mut self, comparison: Comparison) -> Result<Comparison> {
        use Comparison::*;
        let word = self.name("a level")?;
        let bands = [
            ("low", (Less, AtLeast)),
            ("neutral", (Equal, Unequal)),
            ("high", (Greater, AtMost)),
        ];
        let (inside, outside) = word.keyword("level", &bands).map_err(|error| match error.help() {
            Some(help) if help.starts_with("did") => error,
            _ => error.with_help("write low, neutral, high, an integer, Agent.variable, or a parameter in braces"),
        })?;
        match comparison {
            Equal => Ok(inside),
            Unequal => Ok(outside),
            _ => Err(Error::at(
                word.span,
                format!("`{}` goes only with = and !=", word.text),
            )),
        }
    }

    fn sum(&mut self) -> Result<Sum> {
        let mut summands = vec![self.summand()?];
        while matches!(self.peek(0).kind, Kind::Mark('+' | '-')) {
            summands.push(self.summand()?);
        }
        Ok(Sum(summands))
    }

    fn summand(&mut self) -> Result<Summand> {
        let mut negative = false;
        while let Kind::Mark(sign @ ('+' | '-')) = self.peek(0).kind {
            negative ^= sign == '-';
            self.at += 1;
        }
        let first = self.name("a level")?;
        if self.eat(Kind::Mark('.')) {
            return Ok(Summand::Quantity {
                negative,
                agent: first,
                name: self.name("an emotion or a variable")?,
            });
        }
        let value: i32 = first
            .text
            .parse()
            .map_err(|_| Error::at(first.span, "this is not a valid level"))?;
        Ok(Summand::Integer(
            i64::from(value) * if negative { -1 } else { 1 },
        ))
    }
}
