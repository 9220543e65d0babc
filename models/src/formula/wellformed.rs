//! What the grammar alone does not rule out.

use super::{Formula, Op};
use crate::{Error, Name, Result, Span, limits};

pub fn state_only(mut formula: &Formula) -> Result<()> {
    if !formula.is_path() {
        return Ok(());
    }
    while !matches!(formula.op(), Op::Temporal(_)) {
        formula = formula
            .args()
            .iter()
            .find(|arg| arg.is_path())
            .expect("a path holds a temporal operator");
    }
    Err(
        Error::at(formula.span(), "this temporal operator has no quantifier")
            .with_help("put <<coalition>>, A or E before it"),
    )
}

/// A fixpoint exists only if its variable stands under an even number of negations.
pub fn monotone(body: &Formula, variable: &Name) -> Result<()> {
    let mut todo = vec![(body, Some(true))];
    while let Some((formula, positive)) = todo.pop() {
        match formula.op() {
            Op::Variable(name) if name == variable && positive != Some(true) => {
                return Err(Error::at(
                    name.span,
                    format!("`{name}` stands under a negation, so its fixpoint may not exist"),
                ));
            }
            Op::Fixpoint {
                variable: inner, ..
            } if inner == variable => {}
            op => todo.extend(
                formula
                    .args()
                    .iter()
                    .enumerate()
                    .map(|(position, arg)| (arg, op.polarity(position, positive))),
            ),
        }
    }
    Ok(())
}

pub fn too_deep(span: Span) -> Error {
    Error::at(
        span,
        format!(
            "the formula is nested deeper than the limit of {}",
            limits::FORMULA_DEPTH
        ),
    )
}
