//! What the grammar alone does not rule out.

use super::{Formula, Op};
use crate::{Error, Name, Result, Span, limits};

pub fn state_only(mut formula: &Formula) -> Result<()> {
    if !formula.is_path() {
        return Ok(());
    }
    while !matches!(formula.op(), Op::Temporal(_) | Op::Deadline { .. }) {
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

/// The record of the past keeps what single states say.
pub fn past_operand(formula: &Formula) -> Result<()> {
    match formula.subformulas().find(|part| !part.op().is_propositional()) {
        None => Ok(()),
        Some(_) => Err(Error::at(formula.span(), "the operand of a past operator has no future, strategic or epistemic operator, no box and no `enabled`")
            .with_help("look forward instead: AG (f -> AX g) says that g holds wherever f held one step ago")),
    }
}

/// For a term or a formula on the past, which are evaluated by recursion.
pub fn within_guard_limits(what: &str, depth: u32, size: usize, span: Span) -> Result<()> {
    if depth > limits::GUARD_DEPTH {
        Err(Error::at(
            span,
            format!(
                "this {what} is nested deeper than the limit of {}",
                limits::GUARD_DEPTH
            ),
        ))
    } else if size > limits::EXPANSION {
        let message = format!(
            "written out, this {what} is larger than the limit of {} operators",
            limits::EXPANSION
        );
        Err(Error::at(span, message)
            .with_help("each `prev`, `once` and `since` doubles its operand"))
    } else {
        Ok(())
    }
}

/// For what follows a quantifier and has no temporal operator.
pub fn not_a_path(span: Span) -> Error {
    Error::at(span, "expected a path formula after the quantifier").with_help(
        "write X f, F f, G f, (f U g), (f R g) or (f W g), with a space after the operator",
    )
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
