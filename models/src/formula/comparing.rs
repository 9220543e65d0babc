//! The formula that compares two terms.
//!
//! An atom reads one state alone. So a term that asks about more, as `count(enabled(P.a), enabled(Q.a))` does, is
//! compared by cases.

use super::{Atom, Comparison, Expression, Form, Formula, Op};
use crate::{Error, Result, Span, limits};

/// The most pairs of cases to combine at once.
const MOST_PAIRS: usize = 4096;

/// What a term comes to where a formula holds.
type Case = (Expression, Formula);

impl Expression {
    /// That this compares so with another. It is written at `span`.
    pub fn compared(&self, comparison: Comparison, other: &Self, span: Span) -> Result<Formula> {
        let atom = Atom::comparing(self.clone(), comparison, other.clone());
        if self.reads_one_state() && other.reads_one_state() {
            return Ok(Formula::spanned(Op::Atom(atom), Vec::new(), span));
        }
        let mut ways = Vec::new();
        for (left, right, condition) in pairs(&self.cases()?, &other.cases()?, span)? {
            match left.as_integer().zip(right.as_integer()) {
                Some((left, right)) => {
                    ways.extend(comparison.holds(left, right).then_some(condition))
                }
                None => ways.push(both(&condition, &left.compared(comparison, &right, span)?)),
            }
        }
        let meaning = Formula::junction(false, ways);
        if meaning.size() > limits::EXPANSION {
            return Err(too_many_cases(span));
        }
        Ok(Formula::spanned(
            Op::Abbreviation(atom.to_string()),
            vec![meaning],
            span,
        ))
    }

    /// Whether every formula in it is a guard.
    pub fn reads_one_state(&self) -> bool {
        self.formulas().all(Formula::is_guard)
    }

    /// In every state one of them applies, and each reads one state alone.
    fn cases(&self) -> Result<Vec<Case>> {
        let span = self.span();
        if self.reads_one_state() {
            return Ok(vec![(self.clone(), Formula::constant(true))]);
        }
        match (self.form(), self.parts()) {
            (Form::Count(formulas), _) => {
                let values = vec![Self::integer(1, span), Self::integer(0, span)];
                let indicator =
                    |formula: &Formula| Self::new(Form::If(formula.clone()), values.clone(), span);
                Self::sum(formulas.iter().map(indicator).collect(), span).cases()
            }
            (Form::If(formula), branches) => {
                let mut cases = Vec::new();
                for (branch, condition) in branches.iter().zip([formula.clone(), formula.negated()])
                {
                    cases.extend(
                        branch
                            .cases()?
                            .into_iter()
                            .map(|(value, inner)| (value, both(&condition, &inner))),
                    );
                }
                Ok(cases)
            }
            (Form::Defined(_) | Form::Sum | Form::Apply(_), [only]) => only.cases(),
            (form, [only]) => {
                let outer = |(value, condition): Case| match form {
                    Form::Negative => (value.negated(), condition),
                    _ => (Self::new(form.clone(), vec![value], span), condition),
                };
                Ok(only.cases()?.into_iter().map(outer).collect())
            }
            (form, parts) => {
                // By halves, so that the conditions of a long sum stay small.
                let (first, second) = parts.split_at(parts.len() / 2);
                let half = |parts: &[Self]| match parts {
                    [only] => only.cases(),
                    _ => Self::new(form.clone(), parts.to_vec(), span).cases(),
                };
                Ok(combined(form, pairs(&half(first)?, &half(second)?, span)?))
            }
        }
    }
}

fn pairs(
    first: &[Case],
    second: &[Case],
    span: Span,
) -> Result<Vec<(Expression, Expression, Formula)>> {
    if first.len() * second.len() > MOST_PAIRS {
        return Err(too_many_cases(span));
    }
    let mut pairs = Vec::new();
    for (left, one) in first {
        pairs.extend(
            second
                .iter()
                .map(|(right, other)| (left.clone(), right.clone(), both(one, other))),
        );
    }
    Ok(pairs)
}

/// Applies a form with two operands, and merges the cases that then have one value.
fn combined(form: &Form, pairs: Vec<(Expression, Expression, Formula)>) -> Vec<Case> {
    let mut cases: Vec<(Expression, Vec<Formula>)> = Vec::new();
    for (left, right, condition) in pairs {
        let (span, sum) = (
            left.span(),
            left.as_integer()
                .zip(right.as_integer())
                .and_then(|(left, right)| left.checked_add(right)),
        );
        let value = match sum {
            Some(sum) if *form == Form::Sum => Expression::integer(sum, span),
            _ => Expression::new(form.clone(), vec![left, right], span),
        };
        match cases.iter_mut().find(|(other, _)| *other == value) {
            Some((_, conditions)) => conditions.push(condition),
            None => cases.push((value, vec![condition])),
        }
    }
    cases
        .into_iter()
        .map(|(value, conditions)| (value, Formula::junction(false, conditions)))
        .collect()
}

fn both(one: &Formula, other: &Formula) -> Formula {
    let parts = [one, other]
        .into_iter()
        .filter(|part| *part.op() != Op::Const(true));
    Formula::junction(true, parts.cloned().collect())
}

fn too_many_cases(span: Span) -> Error {
    Error::at(
        span,
        "this comparison has too many cases of `enabled` or of other operators in its terms",
    )
    .with_help("count at most 16 such formulas, or count the guards that they stand for")
}
