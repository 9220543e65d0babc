//! Tokens of the formula language, in all their spellings.

use super::spellings::respelled;
use super::{Comparison, Temporal};
use crate::names::is_name_char;
use crate::source::{BACKSLASH_HELP, CURLY_QUOTES};
use crate::{Error, Result, Span};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Word,
    /// A name in backticks, which is never a keyword.
    Quoted,
    Const(bool),
    Not,
    And,
    Or,
    Xor,
    Implies,
    Iff,
    Compare(Comparison),
    Temporal(Temporal),
    /// `<<`, or `[[` if dual.
    Open {
        dual: bool,
    },
    Close {
        dual: bool,
    },
    Mark(char),
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    /// In the text that is read, where `span` is in the file.
    pub offset: usize,
    pub span: Span,
    pub starts_line: bool,
}

/// A spelling stands before any that is a prefix of it.
const SYMBOLS: &[(&[&str], Kind)] = &[
    (&["<->", "<=>", "<==>", "↔", "⇔", "⟷", "⟺"], Kind::Iff),
    (&["->", "=>", "==>", "→", "⇒", "⟶", "⟹"], Kind::Implies),
    (
        &[
            "<<",
            "⟨⟨",
            "⟪",
            "\u{2329}\u{2329}",
            "\u{3008}\u{3008}",
            "《",
        ],
        Kind::Open { dual: false },
    ),
    (
        &[
            ">>",
            "⟩⟩",
            "⟫",
            "\u{232a}\u{232a}",
            "\u{3009}\u{3009}",
            "》",
        ],
        Kind::Close { dual: false },
    ),
    (&["[[", "⟦"], Kind::Open { dual: true }),
    (&["]]", "⟧"], Kind::Close { dual: true }),
    (&["!=", "≠"], Kind::Compare(Comparison::Unequal)),
    (&["<=", "≤", "⩽"], Kind::Compare(Comparison::AtMost)),
    (&[">=", "≥", "⩾"], Kind::Compare(Comparison::AtLeast)),
    (&["==", "="], Kind::Compare(Comparison::Equal)),
    (&["<"], Kind::Compare(Comparison::Less)),
    (&[">"], Kind::Compare(Comparison::Greater)),
    (&["!", "~", "¬", "∼"], Kind::Not),
    (&["&&", "&", "/\\", "∧"], Kind::And),
    (&["||", "|", "\\/", "∨"], Kind::Or),
    (&["⊕", "⊻"], Kind::Xor),
    (&["○", "◯"], Kind::Temporal(Temporal::Next)),
    (&["◇", "◊", "⋄", "♢"], Kind::Temporal(Temporal::Finally)),
    (&["□", "◻", "☐"], Kind::Temporal(Temporal::Globally)),
    (&["⊤"], Kind::Const(true)),
    (&["⊥"], Kind::Const(false)),
    (&["-", "−", "–"], Kind::Mark('-')),
    (&["*", "×", "·"], Kind::Mark('*')),
];

/// `locate` turns an offset in `text` into one in the file. The last token is [`Kind::End`].
pub fn tokens<'a>(text: &'a str, locate: &dyn Fn(usize) -> usize) -> Result<Vec<Token<'a>>> {
    let mut found: Vec<Token> = Vec::new();
    let (mut at, mut starts_line) = (0, false);
    while let Some(c) = text[at..].chars().next() {
        let rest = &text[at..];
        if c.is_whitespace() || c == '#' {
            starts_line |= c == '\n';
            at += if c == '#' {
                rest.find('\n').unwrap_or(rest.len())
            } else {
                c.len_utf8()
            };
            continue;
        }
        let here = |length| Span::new(locate(at), locate(at + length));

        let (kind, length) = if is_name_char(c) {
            (
                Kind::Word,
                rest.find(|c| !is_name_char(c)).unwrap_or(rest.len()),
            )
        } else if c == '`' {
            let end = rest[1..]
                .find(['`', '\n'])
                .filter(|&end| rest[1 + end..].starts_with('`'));
            (
                Kind::Quoted,
                2 + end.ok_or_else(|| Error::at(here(1), "this backtick is not closed"))?,
            )
        } else if let Some(symbol) = symbol(rest) {
            symbol
        } else if "()[]{},.@;+/%:∅".contains(c) {
            (Kind::Mark(c), c.len_utf8())
        } else {
            return Err(stray(c, here(c.len_utf8())));
        };
        found.push(Token {
            kind,
            text: &rest[..length],
            offset: at,
            span: here(length),
            starts_line,
        });
        starts_line = false;
        at += length;
    }
    let end = found.last().map_or(locate(0), |token| token.span.end);
    found.push(Token {
        kind: Kind::End,
        text: "",
        offset: text.len(),
        span: Span::new(end, end),
        starts_line,
    });
    Ok(respelled(&found, text))
}

fn symbol(rest: &str) -> Option<(Kind, usize)> {
    SYMBOLS.iter().find_map(|(spellings, kind)| {
        Some((
            *kind,
            spellings.iter().find(|s| rest.starts_with(**s))?.len(),
        ))
    })
}

fn stray(c: char, span: Span) -> Error {
    let error = Error::at(span, format!("unexpected character {c:?} in a formula"));
    error.with_help(match c {
        '\\' => BACKSLASH_HELP,
        '^' => "write & for and, xor for the exclusive or, or x * x for a square",
        '?' => "write (if f then t else u)",
        '\'' => "write prev(t) for the value one step ago",
        _ if CURLY_QUOTES.contains(&c) => {
            "remove the curly quotes; a name with other characters goes in backticks"
        }
        _ => "a name that is not a run of letters, digits and _ goes in backticks",
    })
}
