//! The two ways to read an unbracketed `U`, `R` or `W` beside a connective. We let it bind loosest, as the
//! `A (f U g)` of CTL suggests. MCMAS and most tools for LTL let it bind tightest.

use std::ops::Range;

/// The most remarks to make about one formula.
pub const MOST_REMARKS: usize = 8;
/// A longer passage is cut short.
const MOST_SHOWN: usize = 200;

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Open,
    Close,
    /// One with two operands.
    Connective,
    Not,
    Other,
}

/// A token: its role, and its bytes in the text.
pub type Piece = (Role, Range<usize>);

pub struct Bracketings {
    pub written: String,
    pub loose: String,
    pub tight: String,
}

impl Bracketings {
    /// `before` runs from the start of the enclosing bracket to the operator, and `after` from there to the end
    /// of the formula. Neither is empty.
    pub fn of(text: &str, before: &[Piece], after: impl Iterator<Item = Piece>) -> Self {
        let after: Vec<Piece> = enclosed(after).collect();
        let near_left = near_operand(before.iter().rev(), Role::Close, Role::Open);
        let negations = before[before.len() - near_left..]
            .iter()
            .take_while(|piece| piece.0 == Role::Not);
        let near_left = near_left - negations.count();
        let near_right = near_operand(after.iter(), Role::Open, Role::Close);
        let (start, end) = (before[0].1.start, after[after.len() - 1].1.end);
        let operator = before[before.len() - 1].1.end..after[0].1.start;
        let near = before[before.len() - near_left].1.start..after[near_right - 1].1.end;
        let side = |range: Range<usize>, is_one_operand: bool| match &text[range] {
            side if is_one_operand => side.to_owned(),
            side => format!("({side})"),
        };
        let loose = side(start..operator.start, near.start == start)
            + &text[operator.clone()]
            + &side(operator.end..end, near.end == end);
        let tight = format!(
            "{}({}){}",
            &text[start..near.start],
            &text[near.clone()],
            &text[near.end..end]
        );
        Self {
            written: on_one_line(&text[start..end]),
            loose: on_one_line(&loose),
            tight: on_one_line(&tight),
        }
    }
}

/// The pieces up to the bracket that closes the present one.
fn enclosed(pieces: impl Iterator<Item = Piece>) -> impl Iterator<Item = Piece> {
    let mut depth = 0;
    pieces.take_while(move |(role, _)| {
        depth += i32::from(*role == Role::Open) - i32::from(*role == Role::Close);
        depth >= 0
    })
}

/// How many pieces come before the first connective outside brackets.
fn near_operand<'a>(pieces: impl Iterator<Item = &'a Piece>, enters: Role, leaves: Role) -> usize {
    let mut depth = 0;
    let is_inside = |(role, _): &&Piece| {
        depth += i32::from(*role == enters) - i32::from(*role == leaves);
        depth > 0 || *role != Role::Connective
    };
    pieces.take_while(is_inside).count()
}

fn on_one_line(text: &str) -> String {
    let line = text.split_whitespace().collect::<Vec<_>>().join(" ");
    match line.char_indices().nth(MOST_SHOWN) {
        Some((end, _)) => format!("{}…", &line[..end]),
        None => line,
    }
}
