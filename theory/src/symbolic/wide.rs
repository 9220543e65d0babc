//! Which numbers are compiled as words and not as lists of cases, and how.

use super::compile::Compiler;
use super::words::{Arithmetic, Word};
use crate::diagrams::Bdd;
use monatl_models::factored::{Numbers, Operation, Value, Var};
use monatl_models::{Result, formula, limits};

/// A number is a word if the variables that it reads have more values than this: one alone, or two together.
const MOST_LISTED: [usize; 2] = [256, 4096];

impl Compiler<'_> {
    /// All the values as words, if they read wide variables and are whole numbers throughout.
    pub(super) fn words<const N: usize>(&self, values: [&Value; N]) -> Result<Option<[Word; N]>> {
        let mut read = Vec::new();
        values.iter().for_each(|value| operands(value, &mut read));
        let mut sizes: Vec<usize> = read
            .iter()
            .map(|&var| self.model.variables[var].size)
            .collect();
        sizes.sort_unstable_by_key(|&size| std::cmp::Reverse(size));
        let is_wide =
            |count: usize| sizes.iter().take(count).product::<usize>() > MOST_LISTED[count - 1];
        if !is_wide(1) && !is_wide(2) {
            return Ok(None);
        }
        let words = values
            .iter()
            .map(|value| self.word(value))
            .collect::<Result<Option<Vec<Word>>>>()?;
        Ok(words.and_then(|words| words.try_into().ok()))
    }

    /// `None` for a number that may have a fraction, or be too large to be exact.
    fn word(&self, value: &Value) -> Result<Option<Word>> {
        let arithmetic = Arithmetic(self.diagrams);
        Ok(match value {
            &Value::Variable(var) if let Numbers::From(low) = self.model.variables[var].numbers => {
                let last = self.model.variables[var].size as i64 - 1;
                let position = arithmetic.choice(
                    &self.is(var, last as u32)?,
                    &arithmetic.constant(last),
                    &self.code(var, false),
                    (0, last),
                )?;
                Some(arithmetic.add(&position, &arithmetic.constant(low))?)
            }
            Value::Constant(_) | Value::Variable(_) | Value::Table(..) => {
                self.word_of_cases(value)?
            }
            Value::If(test, branches) => {
                match self.word(&branches[0])?.zip(self.word(&branches[1])?) {
                    Some((then, otherwise)) => {
                        Some(self.either(&self.test(test)?, &then, &otherwise)?)
                    }
                    None => None,
                }
            }
            Value::Chain(first, rest) => {
                let mut so_far = self.word(first)?;
                for (operation, value) in rest {
                    let Some((left, right)) = so_far.zip(self.word(value)?) else {
                        return Ok(None);
                    };
                    so_far = applied(&arithmetic, *operation, &left, &right)?;
                }
                so_far
            }
        })
    }

    fn either(&self, test: &Bdd, then: &Word, otherwise: &Word) -> Result<Word> {
        let range = (
            then.range.0.min(otherwise.range.0),
            then.range.1.max(otherwise.range.1),
        );
        Arithmetic(self.diagrams).choice(test, then, otherwise, range)
    }

    fn word_of_cases(&self, value: &Value) -> Result<Option<Word>> {
        let mut so_far: Option<Word> = None;
        for (number, set) in self.cases(value)? {
            if number.fract() != 0.0 || number.abs() > limits::TERM_VALUE as f64 {
                return Ok(None);
            }
            let own = Arithmetic(self.diagrams).constant(number as i64);
            so_far =
                Some(so_far.map_or(Ok(own.clone()), |others| self.either(&set, &own, &others))?);
        }
        Ok(so_far)
    }

    /// A variable's bits as they stand, now or in the next state.
    fn code(&self, var: Var, next: bool) -> Word {
        let bits = self
            .bits
            .of(var, next)
            .rev()
            .map(|level| self.diagrams.variable(level).clone());
        Arithmetic(self.diagrams).unsigned(bits.collect())
    }

    /// Where a variable could hold a wide value and, if `is_assigned`, will in the next state.
    pub(super) fn holds_wide(
        &self,
        var: Var,
        value: &Value,
        is_assigned: bool,
    ) -> Result<Option<Bdd>> {
        let (arithmetic, variable) = (Arithmetic(self.diagrams), &self.model.variables[var]);
        let (&Numbers::From(low), Some([word])) = (&variable.numbers, self.words([value])?) else {
            return Ok(None);
        };
        let position = arithmetic.subtract(&word, &arithmetic.constant(low))?;
        let is_natural = arithmetic.compare(
            &position,
            formula::Comparison::AtLeast,
            &arithmetic.constant(0),
        )?;
        let fits = is_natural.and(&arithmetic.compare(
            &position,
            formula::Comparison::Less,
            &arithmetic.constant(variable.size as i64),
        )?)?;
        if !is_assigned {
            return Ok(Some(fits));
        }
        fits.and(&arithmetic.compare(
            &position,
            formula::Comparison::Equal,
            &self.code(var, true),
        )?)
        .map(Some)
    }
}

/// Adds the variables that a value computes with, which those in its tests are not.
fn operands(value: &Value, found: &mut Vec<Var>) {
    match value {
        Value::Constant(_) | Value::Table(..) => {}
        Value::Variable(var) => found.push(*var),
        Value::If(_, branches) => branches.iter().for_each(|branch| operands(branch, found)),
        Value::Chain(first, rest) => {
            operands(first, found);
            rest.iter().for_each(|(_, value)| operands(value, found));
        }
    }
}

fn applied(
    arithmetic: &Arithmetic,
    operation: Operation,
    left: &Word,
    right: &Word,
) -> Result<Option<Word>> {
    // A comparison is a difference of two terms.
    let is_exact =
        |(low, high): (i64, i64)| -2 * limits::TERM_VALUE <= low && high <= 2 * limits::TERM_VALUE;
    let operation = match operation {
        Operation::Add => {
            return Ok(Some(arithmetic.add(left, right)?).filter(|sum| is_exact(sum.range)));
        }
        Operation::Subtract => {
            return Ok(Some(arithmetic.subtract(left, right)?).filter(|sum| is_exact(sum.range)));
        }
        Operation::Divide => return Ok(None),
        Operation::Multiply => formula::Operation::Multiply,
        Operation::Quotient => formula::Operation::Divide,
        Operation::Remainder => formula::Operation::Remainder,
        Operation::Least => formula::Operation::Least,
        Operation::Greatest => formula::Operation::Greatest,
        Operation::Distance => formula::Operation::Distance,
    };
    is_exact(operation.on_ranges(left.range, right.range))
        .then(|| arithmetic.apply(operation, left, right))
        .transpose()
}
