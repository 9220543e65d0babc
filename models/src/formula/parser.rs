//! The recursive-descent parser for formulas.

use super::cursor::{Parser, temporal};
use super::grouping::{Bracketings, MOST_REMARKS, Piece, Role};
use super::lexer::Kind;
use super::spellings::starts_formula;
use super::wellformed::{monotone, not_a_path, state_only, too_deep};
use super::{Atom, Comparison, Formula, Op, Past, Phrase, Remark, Temporal, not_simple};
use crate::names::is_reserved;
use crate::{Error, Name, Result, Span, deep, limits};

/// How often the parser may call itself for one level of nesting, as in `<<P>> X (f)`.
const CALLS_PER_LEVEL: u32 = 4;

impl Parser<'_> {
    pub fn list(mut self) -> Result<Vec<Formula>> {
        let mut list = Vec::new();
        loop {
            while self.eat(Kind::Mark(';')) {}
            if self.peek(0).kind == Kind::End {
                return Ok(list);
            }
            self.remarks = 0;
            list.push(self.state_formula()?);
            let next = self.peek(0);
            if !next.starts_line && !matches!(next.kind, Kind::Mark(';') | Kind::End) {
                return Err(self.trailing());
            }
        }
    }

    /// Reads one formula or one term, after which nothing may follow.
    pub fn whole<T>(self, read: fn(&mut Self) -> Result<T>) -> Result<T> {
        self.attempt(read).map_err(|(_, error)| error)
    }

    /// The same, where an error comes with how far the reading got. One that fails gets further than one that stops.
    pub fn attempt<T>(mut self, read: fn(&mut Self) -> Result<T>) -> Result<T, (usize, Error)> {
        let whole = read(&mut self).map_err(|error| (2 * self.at + 1, error))?;
        self.eat(Kind::Mark(';'));
        if self.peek(0).kind != Kind::End {
            return Err((2 * self.at, self.trailing()));
        }
        self.context.budget.note_notation(self.has_notation);
        Ok(whole)
    }

    /// A node that runs from `start` to the last token read.
    pub fn node(&self, op: Op, args: Vec<Formula>, start: Span) -> Result<Formula> {
        let formula = Formula::spanned(op, args, self.since(start));
        if formula.depth() - 1 > limits::FORMULA_DEPTH {
            Err(too_deep(start))
        } else if !self.context.definitions.is_empty() && formula.size() > limits::EXPANSION {
            let message = format!(
                "with its definitions written out, the formula is larger than the limit of {} operators",
                limits::EXPANSION
            );
            Err(Error::at(start, message))
        } else {
            Ok(formula)
        }
    }

    pub fn state_formula(&mut self) -> Result<Formula> {
        let formula = self.looking_back()?;
        state_only(&formula)?;
        Ok(formula)
    }

    /// `since` binds as loosely as `U`, and needs no brackets.
    fn looking_back(&mut self) -> Result<Formula> {
        let (start, first) = (self.peek(0).span, self.at);
        let left = self.equivalence()?;
        if self.keyword() != Some("since") || self.breaks_before(0) {
            return Ok(left);
        }
        let operator = self.at;
        self.at += 1;
        let middle = self.peek(0).span;
        let right = self.equivalence()?;
        let is_unclear = is_open_at(&left, start) || is_open_at(&right, middle);
        let remark = is_unclear.then(|| {
            self.remark_on(
                first,
                operator,
                |Bracketings {
                     written,
                     loose,
                     tight,
                 }| {
                    format!("`{written}` is read as `{loose}`, and not as `{tight}`")
                },
            )
        });
        Ok(self
            .past(Past::Since, vec![left, right], start)?
            .with_remark(remark.flatten()))
    }

    /// What stands inside brackets, where `U`, `R` and `W` bind loosest.
    fn bracketed(&mut self) -> Result<Formula> {
        let (start, first) = (self.peek(0).span, self.at);
        let left = self.looking_back()?;
        let operator = self.at;
        let Some(op) = self.binary_temporal()? else {
            return Ok(left);
        };
        let middle = self.peek(0).span;
        let right = self.equivalence()?;
        let is_negation = *left.op() == Op::Not && left.span().start == start.start;
        let is_unclear = matches!(op, Op::Temporal(_))
            && (is_negation || is_open_at(&left, start) || is_open_at(&right, middle));
        let path = self.node(op, vec![left, right], start)?;
        if !is_unclear {
            return Ok(path);
        }
        Ok(path.with_remark(self.remark_on(
            first,
            operator,
            |Bracketings {
                 written,
                 loose,
                 tight,
             }| {
                format!("`{written}` is read as `{loose}`, but MCMAS reads `{tight}`")
            },
        )))
    }

    fn piece(&self, at: usize) -> Piece {
        let token = self.tokens[at];
        let role = match (token.kind, token.text) {
            (Kind::Mark('(' | '['), _) => Role::Open,
            (Kind::Mark(')' | ']' | ';') | Kind::End, _) => Role::Close,
            (Kind::And | Kind::Or | Kind::Xor | Kind::Implies | Kind::Iff, _) => Role::Connective,
            (Kind::Word, "and" | "or" | "AND" | "OR" | "xor" | "XOR" | "implies" | "iff") => {
                Role::Connective
            }
            (Kind::Not, _) | (Kind::Word, "not") => Role::Not,
            _ => Role::Other,
        };
        (role, token.offset..token.offset + token.text.len())
    }

    /// About the binary temporal operator at this token, whose left operand starts at `first`.
    fn remark_on(
        &mut self,
        first: usize,
        operator: usize,
        say: fn(Bracketings) -> String,
    ) -> Option<Remark> {
        if self.remarks == MOST_REMARKS {
            return None;
        }
        self.remarks += 1;
        let before: Vec<Piece> = (first..operator).map(|at| self.piece(at)).collect();
        let goes_on = |&at: &usize| at < self.at || !self.tokens[at].starts_line;
        let after = (operator + 1..self.tokens.len())
            .take_while(goes_on)
            .map(|at| self.piece(at));
        Some(Remark {
            kind: "grouping",
            message: say(Bracketings::of(self.text, &before, after)) + "; add brackets",
        })
    }

    fn binary_temporal(&mut self) -> Result<Option<Op>> {
        let Kind::Temporal(op @ (Temporal::Until | Temporal::Release | Temporal::WeakUntil)) =
            self.infix()
        else {
            return Ok(None);
        };
        self.at += 1;
        self.with_deadline(op).map(Some)
    }

    fn equivalence(&mut self) -> Result<Formula> {
        let start = self.peek(0).span;
        let mut left = self.implication()?;
        while self.eat_infix(Kind::Iff) {
            let right = self.implication()?;
            left = self.node(Op::Iff, vec![left, right], start)?;
        }
        Ok(left)
    }

    fn implication(&mut self) -> Result<Formula> {
        let mut premises = Vec::new();
        loop {
            let start = self.peek(0).span;
            let part = self.exclusive()?;
            if !self.eat_infix(Kind::Implies) {
                let imply =
                    |then, (premise, start)| self.node(Op::Implies, vec![premise, then], start);
                return premises.into_iter().rev().try_fold(part, imply);
            }
            premises.push((part, start));
        }
    }

    /// `f xor g` is `!(f <-> g)`.
    fn exclusive(&mut self) -> Result<Formula> {
        let start = self.peek(0).span;
        let mut left = self.disjunction()?;
        while self.eat_infix(Kind::Xor) {
            let right = self.disjunction()?;
            let same = self.node(Op::Iff, vec![left, right], start)?;
            left = self.node(Op::Not, vec![same], start)?;
        }
        Ok(left)
    }

    fn disjunction(&mut self) -> Result<Formula> {
        self.chain(Kind::Or, Op::Or, |parser| {
            parser.chain(Kind::And, Op::And, Self::unary)
        })
    }

    fn chain(
        &mut self,
        sign: Kind,
        op: Op,
        operand: fn(&mut Self) -> Result<Formula>,
    ) -> Result<Formula> {
        let start = self.peek(0).span;
        let first = operand(self)?;
        if self.infix() != sign {
            return Ok(first);
        }
        let mut parts = vec![first];
        while self.eat_infix(sign) {
            parts.push(operand(self)?);
        }
        self.node(op, parts, start)
    }

    fn unary(&mut self) -> Result<Formula> {
        self.nested(Self::prefixed)
    }

    /// Reads one level deeper.
    pub fn nested<T>(&mut self, read: fn(&mut Self) -> Result<T>) -> Result<T> {
        self.nesting += 1;
        if self.nesting > CALLS_PER_LEVEL * limits::FORMULA_DEPTH {
            return Err(too_deep(self.peek(0).span));
        }
        let inner = deep(|| read(self));
        self.nesting -= 1;
        inner
    }

    /// Reads an operator's one token and then its operand.
    fn prefix(&mut self, op: Op) -> Result<Formula> {
        let start = self.peek(0).span;
        self.at += 1;
        let op = if let Op::Temporal(temporal) = op {
            self.with_deadline(temporal)?
        } else {
            op
        };
        let operand = self.unary()?;
        self.node(op, vec![operand], start)
    }

    fn prefixed(&mut self) -> Result<Formula> {
        let start = self.peek(0).span;
        if self.at_comparison() {
            return self.comparison();
        } else if self.at_instance() {
            let (spelling, phrase) = self.instance()?;
            return self.abbreviation(spelling, &phrase, start);
        } else if let Some(operator) = self.at_past() {
            self.at += 1;
            let operand = self.unary()?;
            return self.past(operator, vec![operand], start);
        }
        match self.kind() {
            Kind::Not => self.prefix(Op::Not),
            Kind::Temporal(op @ (Temporal::Next | Temporal::Finally | Temporal::Globally)) => {
                self.prefix(Op::Temporal(op))
            }
            Kind::Const(value) => {
                self.at += 1;
                self.node(Op::Const(value), Vec::new(), start)
            }
            Kind::Mark('(') if self.is_binding(0) => Err(not_simple(
                start,
                "this binding does not follow its quantifier directly",
            )),
            Kind::Mark('(') => {
                self.at += 1;
                let inner = self.bracketed()?;
                self.expect(Kind::Mark(')'), "`)`").map_err(|error| {
                    match self.trailing().help() {
                        Some(help) if !matches!(self.kind(), Kind::Temporal(_)) => {
                            error.with_help(help)
                        }
                        _ => error,
                    }
                })?;
                Ok(inner)
            }
            Kind::Mark('[') => self.squared(start),
            Kind::Open { dual } => self.strategic(dual, start),
            Kind::Compare(Comparison::Less) => {
                self.at += 1;
                let close = Kind::Compare(Comparison::Greater);
                let coalition = self.coalition(close)?;
                self.expect(close, "`,` or `>`")?;
                let path = self.path()?;
                self.quantifier(coalition, false, path, start)
            }
            Kind::Word | Kind::Quoted => self.worded(start),
            _ => Err(self.expected("a formula")),
        }
    }

    /// A box, or square brackets as in `A[p U q]` and `AG [p -> EF q]`.
    fn squared(&mut self, start: Span) -> Result<Formula> {
        self.at += 1;
        let inner = self.bracketed()?;
        self.close_square()?;
        let (mut is_boolean, mut names_agents) = (true, true);
        for part in inner.subformulas() {
            match part.op() {
                Op::Atom(atom) => names_agents &= atom.as_action().is_ok(),
                Op::Const(_) | Op::Not | Op::And | Op::Or | Op::Implies | Op::Iff => {}
                _ => {
                    is_boolean = false;
                    break;
                }
            }
        }
        let goes_on = starts_formula(self.peek(0)) || self.at_comparison();
        if !is_boolean || !(names_agents || goes_on) {
            return Ok(inner);
        }
        let then = self.unary()?;
        state_only(&then)?;
        self.node(Op::After, vec![inner, then], start)
    }

    fn worded(&mut self, start: Span) -> Result<Formula> {
        match self.keyword() {
            Some(word @ ("A" | "E" | "AX" | "AF" | "AG" | "EX" | "EF" | "EG")) => {
                let path = match temporal(&word[1..]) {
                    Some(op) => self.prefix(Op::Temporal(op))?,
                    None => {
                        self.at += 1;
                        self.path()?
                    }
                };
                self.quantifier(Vec::new(), word.starts_with('E'), path, start)
            }
            Some("LTL") => {
                self.at += 1;
                let path = self.bracketed()?;
                if self.may_be_path(&path) {
                    Ok(self
                        .quantifier(Vec::new(), false, path, start)?
                        .over_infinite_paths())
                } else {
                    Ok(path)
                }
            }
            Some(word @ ("K" | "GK" | "DK" | "GCK" | "O"))
                if self.peek(1).kind == Kind::Mark('(') =>
            {
                self.epistemic(word, start)
            }
            Some(word @ ("mu" | "nu" | "forall" | "exists"))
                if self.peek(2).kind == Kind::Mark('.') =>
            {
                self.binder(word, start)
            }
            Some("enabled") if self.at_enabled() => self.enabled(start),
            Some(word) if is_reserved(word) => {
                Err(
                    Error::at(start, format!("`{word}` is a reserved word")).with_help(format!(
                        "for a proposition of that name write Agent.{word}, or put it in backticks"
                    )),
                )
            }
            _ => {
                let op = match self.atom()? {
                    Atom::Prop { agent: None, name } if self.fixpoint_variables.contains(&name) => {
                        Op::Variable(name)
                    }
                    Atom::Prop { agent: None, name }
                        if let Some(phrase) = self.defined(&name.text) =>
                    {
                        return self.abbreviation(
                            Atom::Prop { agent: None, name }.to_string(),
                            phrase,
                            start,
                        );
                    }
                    atom => Op::Atom(atom),
                };
                self.node(op, Vec::new(), start)
            }
        }
    }

    fn abbreviation(&self, spelling: String, phrase: &Phrase, start: Span) -> Result<Formula> {
        let Some(meaning) = phrase.formula.clone() else {
            return Err(
                Error::at(start, format!("`{spelling}` is a number, and no formula"))
                    .with_help(format!("compare it, as in {spelling} > 0")),
            );
        };
        self.node(Op::Abbreviation(spelling), vec![meaning], start)
    }

    /// Whether it is a path formula, or will be one if some `P.a` in it turns out to be an action.
    fn may_be_path(&self, formula: &Formula) -> bool {
        fn names_agent(formula: &Formula) -> bool {
            match formula.op() {
                Op::Atom(atom) => atom.as_action().is_ok(),
                op => op.is_propositional() && deep(|| formula.args().iter().any(names_agent)),
            }
        }
        formula.is_path() || (self.context.is_native && names_agent(formula))
    }

    /// `enabled(a)` with a plain name is a fact of a logic program.
    fn at_enabled(&self) -> bool {
        let is_fact = matches!(self.peek(2).kind, Kind::Word | Kind::Quoted)
            && matches!(self.peek(3).kind, Kind::Mark(',' | ')'));
        self.peek(1).kind == Kind::Mark('(') && !self.peek(1).starts_line && !is_fact
    }

    /// `enabled(P.a)` is `![P.a] false`.
    fn enabled(&mut self, start: Span) -> Result<Formula> {
        self.at += 2;
        let condition = self.equivalence()?;
        self.expect(Kind::Mark(')'), "`)`")?;
        let spelling = format!("enabled({condition})");
        let never = self.node(Op::Const(false), Vec::new(), start)?;
        let disabled = self.node(Op::After, vec![condition, never], start)?;
        self.node(Op::Abbreviation(spelling), vec![disabled.negated()], start)
    }

    fn epistemic(&mut self, word: &str, start: Span) -> Result<Formula> {
        self.at += 2;
        let single = word.len() == 1 || self.kind() != Kind::Mark('{');
        let group = if single {
            vec![self.name("an agent")?]
        } else {
            self.coalition(Kind::Mark('}'))?
        };
        let op = Op::epistemic(word, group, start)?;
        self.expect(Kind::Mark(','), "`,`")?;
        let operand = self.state_formula()?;
        self.expect(Kind::Mark(')'), "`)`")?;
        self.node(op, vec![operand], start)
    }

    /// The body runs as far to the right as it can.
    fn binder(&mut self, word: &str, start: Span) -> Result<Formula> {
        self.at += 1;
        let variable = self.name("a variable")?;
        self.at += 1;
        if let "forall" | "exists" = word {
            let body = self.state_formula()?;
            return self.node(
                Op::Each {
                    all: word == "forall",
                    variable,
                },
                vec![body],
                start,
            );
        } else if is_reserved(&variable.text) {
            return Err(
                Error::at(variable.span, format!("`{variable}` is a reserved word"))
                    .with_help("call the variable Z"),
            );
        }
        self.fixpoint_variables.push(variable.clone());
        let body = self.state_formula()?;
        self.fixpoint_variables.pop();
        monotone(&body, &variable)?;
        self.node(
            Op::Fixpoint {
                least: word == "mu",
                variable,
            },
            vec![body],
            start,
        )
    }

    /// A name, with arguments if a bracket follows at once: `has(a, b)` is the name `has(a,b)`.
    fn predicate(&mut self, what: &str) -> Result<Name> {
        let name = self.name(what)?;
        if self.peek(0).span.start != name.span.end || !self.eat(Kind::Mark('(')) {
            return Ok(name);
        }
        let mut arguments = self.coalition(Kind::End)?;
        // The content of a message has arguments of its own, which are kept in the same list.
        if name.text == "msg" && arguments.len() == 3 && self.eat(Kind::Mark('(')) {
            arguments.extend(self.coalition(Kind::End)?);
            self.expect(Kind::Mark(')'), "`,` or `)`")?;
        }
        let arguments: Vec<String> = arguments
            .into_iter()
            .map(|argument| argument.text)
            .collect();
        let span = name.span.to(self.peek(0).span);
        self.expect(Kind::Mark(')'), "`,` or `)`")?;
        Ok(Name::new(
            &format!("{}({})", name.text, arguments.join(",")),
            span,
        ))
    }

    /// What follows a quantifier. Without brackets, each operand of `U` is one prefixed or atomic formula.
    pub fn path(&mut self) -> Result<Formula> {
        let (start, first) = (self.peek(0).span, self.at);
        let left = self.unary()?;
        if left.simple_path().is_some() && left.remark().is_some() {
            // Every reader takes the `A (f & g U h)` of CTL alike.
            self.remarks -= 1;
            return Ok(left.with_remark(None));
        } else if left.is_path() {
            return Ok(left);
        }
        let operator = self.at;
        let Some(op) = self.binary_temporal()? else {
            return if self.may_be_path(&left) {
                Ok(left)
            } else {
                Err(not_a_path(left.span()))
            };
        };
        let right = self.unary()?;
        let path = self.node(op, vec![left, right], start)?;
        if self.piece(self.at).0 != Role::Connective {
            return Ok(path);
        }
        Ok(path.with_remark(self.remark_on(
            first,
            operator,
            |Bracketings {
                 written,
                 loose,
                 tight,
             }| { format!("`{written}` is read as `{tight}`, and not as `{loose}`") },
        )))
    }

    fn atom(&mut self) -> Result<Atom> {
        let first = self.predicate("a proposition")?;
        if self.eat(Kind::Mark('@')) {
            return Ok(Atom::At {
                agent: first,
                state: self.name("a state")?,
            });
        }
        if !self.eat(Kind::Mark('.')) {
            return Ok(Atom::Prop {
                agent: None,
                name: first,
            });
        }
        let name = self.predicate("a proposition, emotion or action")?;
        Ok(Atom::Prop {
            agent: Some(first),
            name,
        })
    }
}

/// Whether it is a connective that starts at `start`. The span of a formula leaves out the brackets round it.
fn is_open_at(side: &Formula, start: Span) -> bool {
    matches!(side.op(), Op::And | Op::Or | Op::Implies | Op::Iff)
        && side.span().start == start.start
}
