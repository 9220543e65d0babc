//! The parser's part for the past and for deadlines. Their words are not reserved: `once` alone is a proposition.

use super::cursor::Parser;
use super::lexer::Kind;
use super::spellings::starts_formula;
use super::wellformed::{past_operand, within_guard_limits};
use super::{Atom, Comparison, Formula, Op, Past, Temporal};
use crate::indices::Binding;
use crate::{Error, Result, Span, limits};

impl Parser<'_> {
    /// The operator that the next word is, if an operand follows it.
    pub(super) fn at_past(&mut self) -> Option<Past> {
        let operator = match self.peek(0).text {
            "did" => Past::Did,
            "Y" => Past::Yesterday,
            "once" => Past::Once,
            _ => return None,
        };
        let may_be_fact = self.at_fact() && !self.context.is_native;
        self.at += 1;
        let has_operand =
            !self.breaks_before(0) && (starts_formula(self.peek(0)) || self.at_comparison());
        let is_left_operand = self.peek(0).text == "since" && starts_formula(self.peek(1));
        self.at -= 1;
        (has_operand && !may_be_fact && !is_left_operand).then_some(operator)
    }

    /// An operator of the past, which runs from `start` to the last token read.
    pub(super) fn past(
        &mut self,
        operator: Past,
        operands: Vec<Formula>,
        start: Span,
    ) -> Result<Formula> {
        self.has_notation = true;
        operands.iter().try_for_each(past_operand)?;
        let formula = self.node(
            Op::Atom(Atom::Past { operator, operands }),
            Vec::new(),
            start,
        )?;
        within_guard_limits(
            "formula on the past",
            formula.depth(),
            formula.size(),
            start,
        )
        .map(|()| formula)
    }

    /// A temporal operator whose token has been read, with its `<=k` if it has one.
    pub(super) fn with_deadline(&mut self, temporal: Temporal) -> Result<Op> {
        let start = self.peek(0).span;
        let is_bracketed =
            self.peek(0).kind == Kind::Mark('[') && self.peek(2).kind == Kind::Mark(',');
        let is_strict = self.peek(0).text == "<"
            && self.peek(1).text.parse::<u32>().is_ok()
            && !matches!(self.peek(2).text, ">" | ",");
        if is_bracketed || is_strict {
            return Err(Error::at(start, "a deadline has one form").with_help(
                "write F<=k f, G<=k f or (f U<=k g): within this state and the next k",
            ));
        } else if !self.eat(Kind::Compare(Comparison::AtMost)) {
            return Ok(Op::Temporal(temporal));
        } else if !matches!(
            temporal,
            Temporal::Finally | Temporal::Globally | Temporal::Until
        ) {
            return Err(Error::at(start, format!("{temporal} takes no deadline"))
                .with_help("only F, G and U do"));
        }
        self.has_notation = true;
        let length = self.length_of_deadline();
        let value = self.index(length)?;
        match value {
            Binding::Integer(steps @ 0..=limits::DEADLINE) => Ok(Op::Deadline { temporal, steps: steps as u32 }),
            _ => Err(Error::at(self.since(start), format!("a deadline is a whole number from 0 to the limit of {}", limits::DEADLINE))
                .with_help("write a number, a parameter or an index, as in F<={wait[i]} f; for a longer wait, count the steps in a variable")),
        }
    }

    /// In tokens. In `F<=k - 1 f` the sign is the deadline's, and in `F<=k -P.x > 0` the operand's.
    fn length_of_deadline(&self) -> usize {
        let after_factor = |ahead: usize| match self.peek(ahead).kind {
            Kind::Mark('(' | '{') => self.after_bracket(ahead),
            Kind::Mark('-') => ahead + 2,
            _ => ahead + 1,
        };
        let mut length = after_factor(0);
        while let Kind::Mark(sign @ ('+' | '-' | '*' | '/' | '%')) = self.peek(length).kind {
            let (longer, [before, own, after]) = (
                after_factor(length + 1),
                [length - 1, length, length + 1].map(|ahead| self.peek(ahead)),
            );
            let is_prefix = before.offset + before.text.len() < own.offset
                && own.offset + own.text.len() == after.offset;
            if matches!(sign, '+' | '-') && (is_prefix || self.peek(longer).kind == Kind::Mark('.'))
            {
                break;
            }
            length = longer;
        }
        length
    }
}
