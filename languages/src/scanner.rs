//! Tokens for the languages that are made of keywords and lines.

use monatl_models::names::is_name_char;
use monatl_models::{Error, Name, Result, Span, deep, limits};

#[derive(Clone, Copy)]
pub struct Token<'a> {
    /// Empty at the end of the input.
    pub text: &'a str,
    pub span: Span,
}

impl Token<'_> {
    pub fn is_word(&self) -> bool {
        self.text.starts_with(is_name_char)
    }
}

pub struct Scanner<'a> {
    tokens: Vec<Token<'a>>,
    pub at: usize,
    nesting: u32,
}

impl<'a> Scanner<'a> {
    /// `symbols` are those longer than one character. A comment runs to the end of its line.
    pub fn new(text: &'a str, comment: &str, symbols: &[&str]) -> Self {
        let (mut tokens, mut at) = (Vec::new(), 0);
        while let Some(first) = text[at..].chars().next() {
            let rest = &text[at..];
            let length = match symbols.iter().find(|symbol| rest.starts_with(**symbol)) {
                _ if rest.starts_with(comment) => rest.find('\n').unwrap_or(rest.len()),
                Some(symbol) => symbol.len(),
                None if is_name_char(first) => {
                    rest.find(|c| !is_name_char(c)).unwrap_or(rest.len())
                }
                None => first.len_utf8(),
            };
            if !first.is_whitespace() && !rest.starts_with(comment) {
                tokens.push(Token {
                    text: &rest[..length],
                    span: Span::new(at, at + length),
                });
            }
            at += length;
        }
        let end = tokens.last().map_or(0, |token| token.span.end);
        tokens.push(Token {
            text: "",
            span: Span::new(end, end),
        });
        Self {
            tokens,
            at: 0,
            nesting: 0,
        }
    }

    pub fn ahead(&self, count: usize) -> Token<'a> {
        self.token(self.at + count)
    }

    pub fn token(&self, at: usize) -> Token<'a> {
        self.tokens[at.min(self.tokens.len() - 1)]
    }

    pub fn peek(&self) -> &'a str {
        self.ahead(0).text
    }

    pub fn here(&self) -> Span {
        self.ahead(0).span
    }

    /// From `start` to the last token read.
    pub fn since(&self, start: Span) -> Span {
        start.to(self.tokens[self.at.clamp(1, self.tokens.len()) - 1].span)
    }

    pub fn eat(&mut self, text: &str) -> bool {
        let found = self.peek() == text;
        self.at += usize::from(found);
        found
    }

    /// Several tokens are separated by spaces.
    pub fn expect(&mut self, texts: &str) -> Result<()> {
        texts.split(' ').try_for_each(|text| {
            if self.eat(text) {
                Ok(())
            } else {
                Err(self.expected(&format!("`{text}`")))
            }
        })
    }

    pub fn expected(&self, what: &str) -> Error {
        let found = if self.peek().is_empty() {
            "the end of the input".into()
        } else {
            format!("`{}`", self.peek().escape_debug())
        };
        Error::at(self.here(), format!("expected {what}, found {found}"))
    }

    pub fn word(&mut self, what: &str) -> Result<Name> {
        let token = self.ahead(0);
        if !token.is_word() {
            return Err(self.expected(what));
        }
        self.at += 1;
        Ok(Name::new(token.text, token.span))
    }

    /// One or more items with a separator between them.
    pub fn separated<T>(
        &mut self,
        separator: &str,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(separator) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// One level of nesting.
    pub fn nested<T>(&mut self, level: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.nesting >= limits::SCANNER_DEPTH {
            return Err(Error::at(
                self.here(),
                format!(
                    "this is nested deeper than the limit of {}",
                    limits::SCANNER_DEPTH
                ),
            ));
        }
        self.nesting += 1;
        let result = deep(|| level(self));
        self.nesting -= 1;
        result
    }
}
