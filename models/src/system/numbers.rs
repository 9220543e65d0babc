//! What terms and the operators of the past mean in a system.

use super::{Boolean, Coordinate, Guard, Kept, Meaning, Memory, Number, System};
use crate::formula::{Atom, Comparison, Expression, Form, Formula, Op, Operation, Past};
use crate::indices::Binding;
use crate::{Error, Name, Result, deep, limits};

/// Where an atom stands.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Tense {
    Present,
    /// Under an operator of the past, where `P.a` may be an action.
    Past,
}

/// A number, and a bound on its magnitude.
type Bounded = (Number, i64);

impl System {
    /// What a term means. An error if some part of it could be too large.
    pub fn number(&self, term: &Expression) -> Result<Number> {
        self.bounded(term, Tense::Present).map(|(number, _)| number)
    }

    pub(super) fn comparison(
        &self,
        left: &Expression,
        comparison: Comparison,
        right: &Expression,
        tense: Tense,
    ) -> Result<Meaning> {
        Ok(self
            .bounded(left, tense)?
            .0
            .minus(self.bounded(right, tense)?.0)
            .compared(comparison))
    }

    fn bounded(&self, term: &Expression, tense: Tense) -> Result<Bounded> {
        let tense = if *term.form() == Form::Previous {
            Tense::Past
        } else {
            tense
        };
        let parts = deep(|| {
            term.parts()
                .iter()
                .map(|part| self.bounded(part, tense))
                .collect::<Result<Vec<_>>>()
        })?;
        let (number, magnitude) = self.combined(term, parts, tense)?;
        if magnitude > limits::TERM_VALUE {
            return Err(Error::at(
                term.span(),
                format!(
                    "this term may go beyond the limit of ±{}",
                    limits::TERM_VALUE
                ),
            )
            .with_help("use smaller numbers or ranges, or divide earlier"));
        }
        let magnitude = number.as_constant().map_or(magnitude, i64::abs);
        Ok((number, magnitude))
    }

    /// A term, given its parts.
    fn combined(&self, term: &Expression, parts: Vec<Bounded>, tense: Tense) -> Result<Bounded> {
        let (mut parts, magnitudes): (Vec<Number>, Vec<i64>) = parts.into_iter().unzip();
        let largest = magnitudes.iter().copied().fold(0, i64::max);
        let read = |number: Number| {
            let (low, high) = self.bounds(&number);
            (number, low.saturating_abs().max(high.saturating_abs()))
        };
        Ok(match term.form() {
            Form::Integer(value) => read(Number::Constant(*value)),
            Form::Quantity { agent, name } => {
                let quantity = self.quantity(agent, name)?;
                let (low, high) = self.range(quantity);
                (
                    Number::Read(Coordinate::Quantity(quantity)),
                    low.abs().max(high.abs()).into(),
                )
            }
            Form::Parameter(name) => read(self.parameter(name)?),
            Form::Defined(_) => (parts.remove(0), largest),
            Form::Negative => (Number::Constant(0).minus(parts.remove(0)), largest),
            Form::Absolute => (
                Number::apply(Operation::Distance, parts.remove(0), Number::Constant(0)),
                largest,
            ),
            Form::Sum => (
                Number::sum(parts),
                magnitudes.into_iter().fold(0, i64::saturating_add),
            ),
            &Form::Apply(operation @ (Operation::Divide | Operation::Remainder)) => {
                let divisor = divisor(&parts[1], &term.parts()[1])?;
                let magnitude = if operation == Operation::Divide {
                    magnitudes[0] / divisor.abs()
                } else {
                    divisor.abs()
                };
                (
                    Number::apply(operation, parts.remove(0), Number::Constant(divisor)),
                    magnitude,
                )
            }
            Form::Apply(Operation::Multiply) => (
                by_halves(Operation::Multiply, parts),
                magnitudes[0].saturating_mul(magnitudes[1]),
            ),
            Form::Apply(operation) => (by_halves(*operation, parts), largest),
            Form::Count(formulas) => {
                let indicators = formulas
                    .iter()
                    .map(|formula| self.test_in(formula, tense).map(Number::indicator));
                (
                    Number::sum(indicators.collect::<Result<Vec<_>>>()?),
                    formulas.len() as i64,
                )
            }
            Form::If(formula) => (
                Number::choice(
                    self.test_in(formula, tense)?,
                    parts.remove(0),
                    parts.remove(0),
                ),
                largest,
            ),
            Form::Previous => (self.previous(term, parts.remove(0))?, largest),
        })
    }

    fn parameter(&self, name: &Name) -> Result<Number> {
        if let Some(unknown) = self
            .unknowns
            .iter()
            .position(|unknown| unknown.name == *name)
        {
            return Ok(Number::Read(Coordinate::Unknown(unknown)));
        }
        match self
            .template
            .as_ref()
            .and_then(|template| template.scope.get(&name.text))
        {
            Some(&Binding::Integer(value)) => Ok(Number::Constant(value)),
            _ => Err(name.unknown("parameter", [])),
        }
    }

    /// `prev(t)`, given what `t` means.
    fn previous(&self, term: &Expression, now: Number) -> Result<Number> {
        let (low, high) = self.bounds(&now);
        if low == high {
            return Ok(now);
        } else if low < -limits::VALUE || high > limits::VALUE {
            return Err(Error::at(
                term.span(),
                format!("`prev` keeps values up to the limit of ±{}", limits::VALUE),
            )
            .with_help("put `prev` round each variable, and compute with those"));
        }
        let memory = Memory::new(
            term.to_string(),
            Kept::Number(now.clone()),
            (low as i32, high as i32),
        );
        let has_begun = yesterday("Y true".into(), Boolean::TRUE);
        Ok(Number::choice(
            Boolean::Atom(has_begun),
            Number::Read(Coordinate::Memory(memory)),
            now,
        ))
    }

    /// What an atom means that is this operator over these operands.
    pub(super) fn past(
        &self,
        atom: &Atom,
        operator: Past,
        operands: &[Formula],
    ) -> Result<Meaning> {
        let operand = |position: usize| deep(|| self.test_in(&operands[position], Tense::Past));
        let (left, right) = match operator {
            Past::Did => return self.did(&operands[0]),
            Past::Yesterday if self.is_one_action(&operands[0]) => return self.did(&operands[0]),
            Past::Yesterday => return Ok(yesterday(atom.to_string(), operand(0)?)),
            Past::Once => (Boolean::TRUE, operand(0)?),
            Past::Since => (operand(0)?, operand(1)?),
        };
        let memory = Memory::new(
            format!("Y {atom}"),
            Kept::Since(left.clone(), right.clone()),
            (0, 1),
        );
        Ok(Number::indicator(Boolean::since(left, right, memory)).compared(Comparison::Greater))
    }

    /// The first agent with a cue or an effect that uses the past.
    pub(super) fn remembering_agent(&self) -> Option<&super::Agent> {
        let remembers = |coordinates: Vec<Coordinate>| {
            coordinates
                .iter()
                .any(|coordinate| matches!(coordinate, Coordinate::Memory(_)))
        };
        let goes_by_past = |agent: &&super::Agent| {
            agent
                .tests()
                .map(Boolean::coordinates)
                .chain(agent.amounts().map(Number::coordinates))
                .any(remembers)
        };
        self.agents.iter().find(goes_by_past)
    }

    /// An error if an agent goes by the past, for a format that has none.
    pub fn refuse_past(&self, format: &str) -> Result<()> {
        match self.remembering_agent() {
            None => Ok(()),
            Some(agent) => Err(self
                .error_at(
                    agent.name.span,
                    format!(
                        "{format} has no past, which a cue or an effect of {} uses",
                        agent.name
                    ),
                )
                .with_help("keep what it needs in a variable")),
        }
    }

    fn is_one_action(&self, formula: &Formula) -> bool {
        match formula.op() {
            Op::Atom(atom) => self.is_action(atom),
            Op::Abbreviation(_) => self.is_one_action(formula.arg(0)),
            _ => false,
        }
    }

    pub(super) fn did(&self, condition: &Formula) -> Result<Meaning> {
        let test = self
            .condition(condition)
            .map_err(|error| match self.test(condition) {
                Ok(_) => error.with_help(format!(
                    "`did` is for actions; for a state, write Y ({})",
                    condition.brief()
                )),
                Err(_) => error,
            })?;
        let step = Kept::Step(Guard {
            formula: condition.clone(),
            test,
        });
        Ok(Meaning::remembered(Memory::new(
            format!("did({condition})"),
            step,
            (0, 1),
        )))
    }
}

fn yesterday(name: String, test: Boolean<Meaning>) -> Meaning {
    Meaning::remembered(Memory::new(
        name,
        Kept::Number(Number::indicator(test)),
        (0, 1),
    ))
}

fn divisor(number: &Number, written: &Expression) -> Result<i64> {
    match number.as_constant() {
        Some(0) => Err(Error::at(written.span(), "this divides by zero")),
        Some(divisor) => Ok(divisor),
        None => Err(Error::at(
            written.span(),
            format!("a divisor is a number or a parameter, and `{written}` is neither"),
        )
        .with_help("multiply both sides instead: a / b <= c is about a <= c * b")),
    }
}

/// An associative operation on one or more parts, as a shallow tree.
fn by_halves(operation: Operation, mut parts: Vec<Number>) -> Number {
    if parts.len() == 1 {
        return parts.remove(0);
    }
    let second = parts.split_off(parts.len() / 2);
    Number::apply(
        operation,
        by_halves(operation, parts),
        by_halves(operation, second),
    )
}
