//! The parser's part for terms and comparisons: `P.joy = high`, `count(i in 1..n: C{i}@rioting) * 2 > n`.

use super::cursor::Parser;
use super::lexer::Kind;
use super::wellformed::{past_operand, within_guard_limits};
use super::{Comparison, Expression, Form, Formula, Operation, Temporal};
use crate::indices::Binding;
use crate::names::is_reserved;
use crate::{Error, Name, Result, Span};

const FUNCTIONS: [&str; 6] = ["abs", "min", "max", "count", "sum", "prev"];

const BANDS: [(&str, (Comparison, Comparison)); 3] = [
    ("low", (Comparison::Less, Comparison::AtLeast)),
    ("neutral", (Comparison::Equal, Comparison::Unequal)),
    ("high", (Comparison::Greater, Comparison::AtMost)),
];

/// Whether a word names a band of levels, and so no number after `=`.
pub fn is_band(word: &str) -> bool {
    BANDS
        .iter()
        .any(|(band, _)| band.eq_ignore_ascii_case(word))
}

impl Parser<'_> {
    /// Whether a term starts here, and no proposition.
    pub(super) fn at_comparison(&self) -> bool {
        let goes_on = |ahead| {
            matches!(
                self.peek(ahead).kind,
                Kind::Compare(_) | Kind::Mark('+' | '-' | '*' | '/' | '%')
            )
        };
        // In a list, `(p)` may end a formula and `<P> X q` start the next.
        let goes_on_at_once =
            |ahead| (goes_on(ahead) || self.peek(ahead).text == "<>") && !self.breaks_before(ahead);
        match self.peek(0).kind {
            Kind::Mark('+' | '-' | '{') => true,
            Kind::Word | Kind::Quoted if self.peek(1).kind == Kind::Mark('.') => goes_on(3),
            Kind::Word if self.at_number() => goes_on(1),
            Kind::Word if self.at_function() => {
                !self.at_fact() || goes_on_at_once(self.after_bracket(1))
            }
            Kind::Word if self.at_instance() => goes_on_at_once(self.after_bracket(1)),
            Kind::Word | Kind::Quoted => self.at_named_number() && goes_on_at_once(1),
            Kind::Mark('(') => goes_on_at_once(self.after_bracket(0)),
            _ => false,
        }
    }

    fn at_number(&self) -> bool {
        self.peek(0).text.starts_with(|c: char| c.is_ascii_digit())
            && self.peek(1).kind != Kind::Mark('.')
    }

    fn at_function(&self) -> bool {
        FUNCTIONS.contains(&self.peek(0).text)
            && self.peek(1).kind == Kind::Mark('(')
            && !self.breaks_before(1)
    }

    /// At a parameter, an unknown, a bound name or a defined term.
    fn at_named_number(&self) -> bool {
        let word = self.peek(0).text;
        let name = Name::from(word.trim_matches('`')).text;
        !is_reserved(word)
            && (self.scope().get(&name).is_some()
                || self
                    .defined(&name)
                    .is_some_and(|phrase| phrase.term.is_some()))
    }

    pub(super) fn comparison(&mut self) -> Result<Formula> {
        let start = self.peek(0).span;
        let left = self.term()?;
        let comparison = match self.peek(0).kind {
            Kind::Compare(comparison) => comparison,
            Kind::Temporal(Temporal::Finally) if self.peek(0).text == "<>" => Comparison::Unequal,
            _ => {
                return Err(self.expected("a comparison").with_help(format!(
                    "a term is a number, and no formula: write {left} > 0, or the like"
                )));
            }
        };
        self.at += 1;
        let is_bare = self.peek(0).kind == Kind::Word
            && !self.at_number()
            && self.peek(1).kind != Kind::Mark('.');
        let is_term = self.at_named_number()
            || self.at_function()
            || self.at_instance()
            || self.peek(0).text == "if";
        let (comparison, right) =
            if is_bare && (!is_term || (is_band(self.peek(0).text) && !self.at_comparison())) {
                (self.band(comparison)?, Expression::integer(0, start))
            } else {
                (comparison, self.term()?)
            };
        if matches!(self.peek(0).kind, Kind::Compare(_)) && !self.breaks_before(0) {
            return Err(self.expected("a connective").with_help(format!(
                "compare two at a time: {left} {comparison} {right} & {right} {} ...",
                self.peek(0).text
            )));
        }
        left.compared(comparison, &right, self.since(start))
    }

    /// `low`, `neutral` or `high`, as a comparison with 0.
    fn band(&mut self, comparison: Comparison) -> Result<Comparison> {
        let word = self.name("a level")?;
        let (inside, outside) = word.keyword("level", &BANDS).map_err(|error| {
            let near = |error: &Error| error.help().filter(|help| help.starts_with("did")).map(str::to_owned);
            let help = near(&self.unknown_number(&word)).or_else(|| near(&error));
            error.with_help(help.unwrap_or_else(|| match word.text.as_str() {
                "true" | "false" => "variables are integers: compare with 1 or 0".into(),
                _ => "write low, neutral, high, an integer, Agent.variable, or a name from [params], [unknown] or [define]".into(),
            }))
        })?;
        match comparison {
            Comparison::Equal => Ok(inside),
            Comparison::Unequal => Ok(outside),
            _ => Err(Error::at(
                word.span,
                format!("`{}` goes only with = and !=", word.text),
            )),
        }
    }

    pub(super) fn term(&mut self) -> Result<Expression> {
        let start = self.peek(0).span;
        let mut parts = vec![self.product()?];
        while let Kind::Mark(sign @ ('+' | '-')) = self.peek(0).kind {
            self.at += 1;
            let part = self.product()?;
            parts.push(if sign == '-' { part.negated() } else { part });
        }
        if parts.len() == 1 {
            Ok(parts.remove(0))
        } else {
            self.form(Form::Sum, parts, start)
        }
    }

    fn product(&mut self) -> Result<Expression> {
        let start = self.peek(0).span;
        let mut left = self.signed()?;
        loop {
            let operation = match self.peek(0).kind {
                Kind::Mark('*') => Operation::Multiply,
                Kind::Mark('/') => Operation::Divide,
                Kind::Mark('%') => Operation::Remainder,
                _ => return Ok(left),
            };
            self.at += 1;
            self.has_notation = true;
            let right = self.signed()?;
            left = self.form(Form::Apply(operation), vec![left, right], start)?;
        }
    }

    fn signed(&mut self) -> Result<Expression> {
        let mut negative = false;
        while let Kind::Mark(sign @ ('+' | '-')) = self.peek(0).kind {
            negative ^= sign == '-';
            self.at += 1;
        }
        let factor = self.nested(Self::factor)?;
        Ok(if negative { factor.negated() } else { factor })
    }

    fn factor(&mut self) -> Result<Expression> {
        let start = self.peek(0).span;
        if self.peek(1).kind == Kind::Mark('.') {
            let agent = self.name("a level")?;
            self.at += 1;
            let name = self.name("an emotion or a variable")?;
            return self.form(Form::Quantity { agent, name }, Vec::new(), start);
        } else if self.peek(0).kind == Kind::Word && self.at_number() {
            let digits = self.name("a level")?;
            let value = digits.text.parse().map_err(|_| {
                Error::at(start, "this is not a valid level")
                    .with_help("write a whole number, and 2 * x for twice x")
            })?;
            return self.form(Form::Integer(value), Vec::new(), start);
        }
        self.has_notation = true;
        for (open, close) in [('(', ')'), ('{', '}')] {
            if self.eat(Kind::Mark(open)) {
                let inner = self.term()?;
                return self
                    .expect(Kind::Mark(close), &format!("`{close}`"))
                    .map(|()| inner);
            }
        }
        if self.at_instance() {
            let (spelling, phrase) = self.instance()?;
            let term = phrase.term.ok_or_else(|| not_a_number(&spelling, start))?;
            self.form(Form::Defined(spelling), vec![term], start)
        } else if self.at_function() {
            self.function(start)
        } else if self.peek(0).text == "if" && !self.at_named_number() {
            self.conditional(start)
        } else {
            self.named_number()
        }
    }

    fn named_number(&mut self) -> Result<Expression> {
        let scope = self.scope().clone();
        let name = self.name("a level")?;
        if self.peek(0).kind == Kind::Mark('@') {
            return Err(Error::at(name.span, "a control state is no number")
                .with_help("write count(Agent@state) for 1 where it holds, and else 0"));
        }
        let (form, parts) = match (scope.get(&name.text), self.defined(&name.text)) {
            (Some(&Binding::Integer(value)), _) if scope.bound(&name.text).is_some() => {
                (Form::Integer(value), Vec::new())
            }
            (Some(Binding::Integer(_) | Binding::Unknown), _) => {
                (Form::Parameter(name.clone()), Vec::new())
            }
            (_, Some(phrase)) => {
                let term = phrase
                    .term
                    .clone()
                    .ok_or_else(|| not_a_number(&name.text, name.span))?;
                (Form::Defined(name.to_string()), vec![term])
            }
            (Some(Binding::Names(_)), _) => {
                return Err(Error::at(name.span, format!("`{name}` is a list"))
                    .with_help(format!("write {{{name}[i]}} for an entry")));
            }
            (Some(Binding::Name(value)), _) => {
                return Err(Error::at(
                    name.span,
                    format!("`{name}` stands for the name `{value}`, and for no number"),
                )
                .with_help(format!("to put it into a name, write {{{name}}}")));
            }
            (None, None) => return Err(self.unknown_number(&name)),
        };
        self.form(form, parts, name.span)
    }

    fn unknown_number(&self, name: &Name) -> Error {
        if self.peek(0).kind == Kind::Mark('(') {
            return Error::at(name.span, format!("unknown function `{name}`"))
                .with_help(format!("there are {}", FUNCTIONS.join(", ")));
        }
        let error = name.unknown("number", self.scope().names().chain(self.defined_names()));
        let cure = format!(
            "for a variable or an emotion write Agent.{name}; other names come from [params], [unknown] or [define]"
        );
        let help = error
            .help()
            .filter(|help| help.starts_with("did"))
            .map_or(cure.clone(), |near| format!("{near} Else, {cure}"));
        error.with_help(help)
    }

    /// `if f then t else u`.
    fn conditional(&mut self, start: Span) -> Result<Expression> {
        self.at += 1;
        let formula = self.state_formula()?;
        let mut branches = Vec::new();
        for word in ["then", "else"] {
            if self.peek(0).text != word {
                return Err(self
                    .expected(&format!("`{word}`"))
                    .with_help("write (if f then t else u)"));
            }
            self.at += 1;
            branches.push(self.term()?);
        }
        self.form(Form::If(formula), branches, start)
    }

    fn function(&mut self, start: Span) -> Result<Expression> {
        let word = self.peek(0).text;
        self.at += 2;
        if word == "count" {
            let formulas = self.arguments(Self::state_formula)?;
            return self.form(Form::Count(formulas), Vec::new(), start);
        }
        let parts = self.arguments(Self::term)?;
        let form = match (word, parts.len()) {
            ("sum", 0 | 1) => return Ok(Expression::sum(parts, start)),
            ("sum", _) => Form::Sum,
            ("min", 1..) => Form::Apply(Operation::Least),
            ("max", 1..) => Form::Apply(Operation::Greatest),
            ("abs", 1) => Form::Absolute,
            ("prev", 1) => parts[0]
                .formulas()
                .try_for_each(past_operand)
                .map(|()| Form::Previous)?,
            ("min" | "max", _) => {
                return Err(Error::at(
                    self.since(start),
                    format!("`{word}` needs at least one term"),
                ));
            }
            _ => {
                return Err(Error::at(
                    self.since(start),
                    format!("`{word}` takes one term"),
                ));
            }
        };
        self.form(form, parts, start)
    }

    /// What follows an opening bracket, with the closing one.
    fn arguments<T>(&mut self, argument: fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut arguments = Vec::new();
        while !self.eat(Kind::Mark(')')) {
            if !arguments.is_empty() {
                self.expect(Kind::Mark(','), "`,` or `)`")
                    .map_err(|error| match self.peek(0).text {
                        "for" | "in" => {
                            error.with_help("the binder goes first: count(i in 1..n: P{i}@hungry)")
                        }
                        _ => error,
                    })?;
            }
            arguments.push(argument(self)?);
        }
        Ok(arguments)
    }

    /// A term that runs from `start` to the last token read.
    fn form(&self, form: Form, parts: Vec<Expression>, start: Span) -> Result<Expression> {
        let term = Expression::new(form, parts, self.since(start));
        within_guard_limits("term", term.depth(), term.size(), start).map(|()| term)
    }
}

fn not_a_number(spelling: &str, span: Span) -> Error {
    Error::at(span, format!("`{spelling}` is a formula, and no number")).with_help(format!(
        "write count({spelling}) for 1 where it holds, and else 0"
    ))
}
