//! Spellings from textbooks and other tools, as tokens of our own. None changes a formula that is valid as it
//! stands: `GF` alone is still a proposition, and `GF(p)` a fact.

use super::lexer::{Kind, Token};
use super::{Comparison, Temporal};
use crate::names::is_reserved;

const LESS: Kind = Kind::Compare(Comparison::Less);
const GREATER: Kind = Kind::Compare(Comparison::Greater);

/// Reads `[]` and `<>` as `G` and `F`, `NOT` as `!`, and splits words such as `AGEF` into their operators.
pub fn respelled<'a>(tokens: &[Token<'a>], text: &'a str) -> Vec<Token<'a>> {
    let (mut out, mut at): (Vec<Token>, _) = (Vec::with_capacity(tokens.len()), 0);
    while let Some(&token) = tokens.get(at) {
        let (rest, is_field) = (&tokens[at + 1..], follows_dot(&out));
        let pair = |kind| Token {
            kind,
            text: &text[token.offset..rest[0].offset + rest[0].text.len()],
            span: token.span.to(rest[0].span),
            ..token
        };
        at += 1;
        match (token.kind, rest.first().map(|next| next.kind)) {
            (Kind::Mark('['), Some(Kind::Mark(']'))) => {
                out.push(pair(Kind::Temporal(Temporal::Globally)));
                at += 1;
            }
            (LESS, Some(GREATER)) => {
                out.push(pair(if ends_sum(&out) {
                    Kind::Compare(Comparison::Unequal)
                } else {
                    Kind::Temporal(Temporal::Finally)
                }));
                at += 1;
            }
            (Kind::Word, _) if token.text == "NOT" && !is_field && is_operand(token, rest) => {
                out.push(Token {
                    kind: Kind::Not,
                    ..token
                });
            }
            (Kind::Word, _) if is_glued(token.text) && !is_field && is_operand(token, rest) => {
                out.extend((0..token.text.len()).map(|letter| Token {
                    text: &token.text[letter..=letter],
                    offset: token.offset + letter,
                    starts_line: token.starts_line && letter == 0,
                    ..token
                }));
            }
            _ => out.push(token),
        }
    }
    out
}

fn follows_dot(before: &[Token]) -> bool {
    match before {
        [.., binder, _, _] if matches!(binder.text, "mu" | "nu" | "forall" | "exists") => false,
        [.., last] => matches!(last.kind, Kind::Mark('.' | '@')),
        [] => false,
    }
}

fn ends_sum(before: &[Token]) -> bool {
    before.split_last().is_some_and(|(last, earlier)| {
        let is_name = matches!(last.kind, Kind::Word | Kind::Quoted);
        is_name && (follows_dot(earlier) || last.text.starts_with(|c: char| c.is_ascii_digit()))
    })
}

fn is_glued(word: &str) -> bool {
    word.len() > 1 && !is_reserved(word) && word.chars().all(|c| "AEXFG".contains(c))
}

/// Whether a formula follows a word on its line, which could not be if the word were a name.
fn is_operand(word: Token, rest: &[Token]) -> bool {
    let is_argument =
        |token: &&Token| matches!(token.kind, Kind::Word | Kind::Quoted | Kind::Mark(','));
    let arguments = rest[1..].iter().take_while(is_argument).count();
    let is_list = || {
        rest[1..=arguments]
            .iter()
            .skip(1)
            .step_by(2)
            .all(|token| token.kind == Kind::Mark(','))
    };
    let is_fact = rest[0].kind == Kind::Mark('(')
        && rest[0].offset == word.offset + word.text.len()
        && rest
            .get(1 + arguments)
            .is_some_and(|end| end.kind == Kind::Mark(')'))
        && is_list();
    !rest[0].starts_line && starts_formula(rest[0]) && !is_fact
}

pub fn starts_formula(token: Token) -> bool {
    match token.kind {
        Kind::Word => {
            !matches!(token.text, "and" | "or" | "U" | "R" | "W") && infix(token.text).is_none()
        }
        Kind::Quoted | Kind::Const(_) | Kind::Not | Kind::Open { .. } | LESS => true,
        Kind::Temporal(_) | Kind::Mark('(' | '[') => true,
        _ => false,
    }
}

/// A word that is an operator only between two formulas, and otherwise a name.
pub fn infix(word: &str) -> Option<Kind> {
    Some(match word {
        "AND" => Kind::And,
        "OR" => Kind::Or,
        "xor" | "XOR" => Kind::Xor,
        "implies" => Kind::Implies,
        "iff" => Kind::Iff,
        "until" => Kind::Temporal(Temporal::Until),
        "V" => Kind::Temporal(Temporal::Release),
        _ => return None,
    })
}
