//! The part of the parser that reads coalitions, and the prefixes of Strategy Logic.

use super::cursor::Parser;
use super::lexer::Kind;
use super::{Formula, Op, PrefixReader};
use crate::{Name, Result, Span};

/// The tokens of `(P, x)`.
const BINDING_LENGTH: usize = 5;

impl Parser<'_> {
    /// What starts with `<<` or `[[`.
    pub(super) fn strategic(&mut self, dual: bool, start: Span) -> Result<Formula> {
        if self.at_sentence() {
            return self.sentence(start);
        }
        let coalition = self.bracketed_names(dual)?;
        let path = self.path()?;
        self.quantifier(coalition, dual, path, start)
    }

    fn bracketed_names(&mut self, dual: bool) -> Result<Vec<Name>> {
        self.at += 1;
        let names = self.coalition(Kind::Close { dual })?;
        self.expect(
            Kind::Close { dual },
            if dual { "`,` or `]]`" } else { "`,` or `>>`" },
        )?;
        Ok(names)
    }

    pub(super) fn is_binding(&self, ahead: usize) -> bool {
        use Kind::{Mark, Quoted, Word};
        let kinds: [Kind; BINDING_LENGTH] = std::array::from_fn(|at| self.peek(ahead + at).kind);
        matches!(
            kinds,
            [
                Mark('('),
                Word | Quoted,
                Mark(','),
                Word | Quoted,
                Mark(')')
            ]
        )
    }

    /// Whether the quantifiers that start here are followed by a binding.
    fn at_sentence(&mut self) -> bool {
        let mut ahead = 0;
        while self.at >= self.plain_until && matches!(self.peek(ahead).kind, Kind::Open { .. }) {
            ahead += 1;
            while matches!(
                self.peek(ahead).kind,
                Kind::Word | Kind::Quoted | Kind::Mark(',')
            ) {
                ahead += 1;
            }
            ahead += 1;
        }
        self.plain_until = self.plain_until.max(self.at + ahead);
        self.is_binding(ahead)
    }

    fn sentence(&mut self, start: Span) -> Result<Formula> {
        let mut prefix = PrefixReader::default();
        loop {
            if let Kind::Open { dual } = self.peek(0).kind {
                for variable in self.bracketed_names(dual)? {
                    prefix.quantify(variable, !dual)?;
                }
            } else if self.is_binding(0) {
                self.at += 1;
                let agent = self.name("an agent")?;
                self.at += 1;
                prefix.bind(agent, &self.name("a variable")?)?;
                self.at += 1;
            } else {
                let goal = self.path()?;
                return self.node(prefix.finish(&goal)?, vec![goal], start);
            }
        }
    }

    pub(super) fn quantifier(
        &self,
        coalition: Vec<Name>,
        dual: bool,
        path: Formula,
        start: Span,
    ) -> Result<Formula> {
        self.node(Op::Quantifier { coalition, dual }, vec![path], start)
    }

    /// Agents, perhaps in braces, up to `close`.
    pub(super) fn coalition(&mut self, close: Kind) -> Result<Vec<Name>> {
        let braced = self.eat(Kind::Mark('{'));
        let mut members = Vec::new();
        if !self.eat(Kind::Mark('∅'))
            && self.peek(0).kind != if braced { Kind::Mark('}') } else { close }
        {
            members.push(self.name("an agent")?);
            while self.eat(Kind::Mark(',')) {
                members.push(self.name("an agent")?);
            }
        }
        if braced {
            self.expect(Kind::Mark('}'), "`,` or `}`")?;
        }
        Ok(members)
    }
}
