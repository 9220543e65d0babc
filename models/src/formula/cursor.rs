//! The parser's state, and its way through the tokens.

use super::lexer::{Kind, Token, tokens};
use super::spellings::infix;
use super::{Context, Temporal};
use crate::indices::{Binding, Evaluator, Scope};
use crate::source::BACKSLASH_HELP;
use crate::{Error, Name, Result, Span};

#[derive(Clone)]
pub(super) struct Parser<'a> {
    pub text: &'a str,
    /// Whether it holds several formulas, so that a line break may end one.
    is_list: bool,
    pub tokens: Vec<Token<'a>>,
    /// By token: for `(` and `{`, the position of the bracket that closes it, or of the end.
    closing: Vec<usize>,
    pub at: usize,
    /// No sentence of Strategy Logic starts before this token.
    pub plain_until: usize,
    pub nesting: u32,
    pub remarks: usize,
    /// The fixpoint variables in scope.
    pub fixpoint_variables: Vec<Name>,
    pub context: Context<'a>,
    /// Where the binders in the text change the scope.
    scopes: &'a [(usize, Scope)],
    /// Whether what has been read needs format 3.
    pub has_notation: bool,
}

impl<'a> Parser<'a> {
    pub fn new(
        text: &'a str,
        is_list: bool,
        locate: &dyn Fn(usize) -> usize,
        context: Context<'a>,
        scopes: &'a [(usize, Scope)],
    ) -> Result<Self> {
        let tokens = tokens(text, locate)?;
        Ok(Self {
            text,
            is_list,
            closing: closing_brackets(&tokens),
            tokens,
            at: 0,
            plain_until: 0,
            nesting: 0,
            remarks: 0,
            fixpoint_variables: Vec::new(),
            context,
            scopes,
            has_notation: false,
        })
    }

    /// From `start` to the last token read.
    pub fn since(&self, start: Span) -> Span {
        start.to(self.tokens[self.at - 1].span)
    }

    /// Whether a token may be the first of another formula.
    pub fn breaks_before(&self, ahead: usize) -> bool {
        self.is_list && self.peek(ahead).starts_line
    }

    /// How far ahead the token is that follows a pair of brackets.
    pub fn after_bracket(&self, ahead: usize) -> usize {
        self.closing[self.at + ahead] + 1 - self.at
    }

    /// The names that are bound at the next token.
    pub fn scope(&self) -> &'a Scope {
        let changes = self
            .scopes
            .partition_point(|(from, _)| *from <= self.peek(0).offset);
        self.scopes[..changes]
            .last()
            .map_or(self.context.scope, |(_, scope)| scope)
    }

    /// Reads so many tokens as an index.
    pub fn index(&mut self, length: usize) -> Result<Binding> {
        let (first, last, scope) = (self.peek(0), self.peek(length - 1), self.scope());
        self.at = (self.at + length).min(self.tokens.len() - 1);
        let text = self.text[first.offset..last.offset + last.text.len()].replace(['{', '}'], " ");
        Evaluator::value(&text, Span::new(0, text.len()), scope)
            .map_err(|error| error.moved(|_| first.span.to(last.span)))
    }

    /// At a name with arguments, such as `has(a, b)`.
    pub fn at_fact(&self) -> bool {
        if self.peek(1).kind != Kind::Mark('(') || self.peek(1).span.start != self.peek(0).span.end
        {
            return false;
        }
        let fits = |ahead: usize| match self.peek(ahead).kind {
            Kind::Word | Kind::Quoted => ahead.is_multiple_of(2),
            kind => kind == Kind::Mark(',') && !ahead.is_multiple_of(2),
        };
        (2..self.after_bracket(1) - 1).all(fits)
    }

    pub fn peek(&self, ahead: usize) -> Token<'a> {
        self.tokens[(self.at + ahead).min(self.tokens.len() - 1)]
    }

    /// The next word, unless it is an agent: before `.` or `@`, any name is one.
    pub fn keyword(&self) -> Option<&'a str> {
        let token = self.peek(0);
        (token.kind == Kind::Word && !matches!(self.peek(1).kind, Kind::Mark('.' | '@')))
            .then_some(token.text)
    }

    /// The next token's kind, with words that spell a symbol read as that symbol.
    pub fn kind(&self) -> Kind {
        match self.keyword() {
            Some("true") => Kind::Const(true),
            Some("false") => Kind::Const(false),
            Some("not") => Kind::Not,
            Some("and") => Kind::And,
            Some("or") => Kind::Or,
            Some(word) => temporal(word).map_or(Kind::Word, Kind::Temporal),
            None => self.peek(0).kind,
        }
    }

    pub fn eat(&mut self, kind: Kind) -> bool {
        let found = self.kind() == kind;
        self.at += usize::from(found);
        found
    }

    /// The next token's kind, where it follows a whole formula. A word that starts a line starts a formula.
    pub fn infix(&self) -> Kind {
        let word = self.keyword().filter(|_| !self.peek(0).starts_line);
        word.and_then(infix).unwrap_or_else(|| self.kind())
    }

    pub fn eat_infix(&mut self, kind: Kind) -> bool {
        let found = self.infix() == kind;
        self.at += usize::from(found);
        found
    }

    /// `]]` may close two square brackets.
    pub fn close_square(&mut self) -> Result<()> {
        let token = &mut self.tokens[self.at];
        if token.text != "]]" {
            return self.expect(Kind::Mark(']'), "`]`");
        }
        (token.kind, token.text) = (Kind::Mark(']'), "]");
        Ok(())
    }

    pub fn expect(&mut self, kind: Kind, what: &str) -> Result<()> {
        if self.eat(kind) {
            Ok(())
        } else {
            Err(self.expected(what))
        }
    }

    pub fn expected(&self, what: &str) -> Error {
        let token = self.peek(0);
        let found = if token.kind == Kind::End {
            "the end of the formula".into()
        } else {
            format!("`{}`", token.text)
        };
        Error::at(token.span, format!("expected {what}, found {found}"))
    }

    pub fn trailing(&self) -> Error {
        let error = self.expected("a connective or the end of the formula");
        match self.kind() {
            Kind::Temporal(_) => error
                .with_help("put a path formula in brackets after its quantifier: <<P>> (f U g)"),
                        Kind::Word if self.peek(0).text == "S" => error.with_help("write (f since g)"),
Kind::Word | Kind::Quoted | Kind::Not | Kind::Mark('(') if self.follows_word() => {
                let word = self.tokens[self.at - 1].text;
                error.with_help(match word.to_lowercase().as_str() {
                    "always" | "globally" => "write AG f, or <<P>> G f".to_owned(),
                    "eventually" | "finally" => "write AF f or EF f, or <<P>> F f".to_owned(),
                    "next" => "write AX f or EX f, or <<P>> X f".to_owned(),
                                        "if" => "write f -> g; (if f then t else u) is a number".to_owned(),
                    "y" | "yesterday" | "previously" | "prev" => "write Y f for one step ago, or once f for now or earlier".to_owned(),
                    "h" | "historically" => "write !once !f".to_owned(),
"k" | "knows" => "write K(Agent, f)".to_owned(),
                    lower if lower.chars().all(|c| "aexfg".contains(c)) => {
                        format!("operators are capitals: write {}", word.to_uppercase())
                    }
                    _ => "join two formulas by &, | or ->".to_owned(),
                })
            }
                        Kind::Compare(_) | Kind::Mark('+' | '-' | '*' | '%') => {
                error.with_help("only numbers are compared and computed with, as in Agent.anger >= 1; other names come from [params], [unknown] or [define]")
            }
            Kind::Mark('/') => error.with_help(BACKSLASH_HELP),
            _ => error,
        }
    }

    fn follows_word(&self) -> bool {
        self.at > 0 && self.tokens[self.at - 1].kind == Kind::Word
    }

    pub fn name(&mut self, what: &str) -> Result<Name> {
        let token = self.peek(0);
        if !matches!(token.kind, Kind::Word | Kind::Quoted) {
            return Err(self.expected(what));
        }
        self.at += 1;
        Name::new(token.text.trim_matches('`'), token.span).checked()
    }
}

fn closing_brackets(tokens: &[Token]) -> Vec<usize> {
    let (mut closing, mut open) = (vec![tokens.len() - 1; tokens.len()], Vec::new());
    for (position, token) in tokens.iter().enumerate() {
        match token.kind {
            Kind::Mark('(' | '{') => open.push(position),
            Kind::Mark(')' | '}') => open.pop().into_iter().for_each(|at| closing[at] = position),
            _ => {}
        }
    }
    closing
}

pub fn temporal(word: &str) -> Option<Temporal> {
    Some(match word {
        "X" => Temporal::Next,
        "F" => Temporal::Finally,
        "G" => Temporal::Globally,
        "U" => Temporal::Until,
        "R" => Temporal::Release,
        "W" => Temporal::WeakUntil,
        _ => return None,
    })
}
