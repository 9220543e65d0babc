//! Whole numbers as vectors of diagrams, for ranges that are too wide to go through value by value.

use crate::diagrams::{Bdd, Diagrams};
use monatl_models::Result;
use monatl_models::formula::{Comparison, Operation};

/// A number in two's complement. Each bit is the set where it is 1.
#[derive(Clone)]
pub struct Word {
    /// The lowest first, and the sign last.
    bits: Vec<Bdd>,
    /// Every value lies within this.
    pub range: (i64, i64),
}

impl Word {
    /// Beyond its width, that is the sign.
    pub fn bit(&self, position: usize) -> &Bdd {
        &self.bits[position.min(self.bits.len() - 1)]
    }

    fn is_negative(&self) -> &Bdd {
        self.bit(usize::MAX)
    }

    /// The same, where it is known to lie within a narrower range.
    fn within(&self, range: (i64, i64)) -> Self {
        Self {
            bits: (0..width(range))
                .map(|position| self.bit(position).clone())
                .collect(),
            range,
        }
    }
}

/// The bits that a range takes, with the sign.
fn width((low, high): (i64, i64)) -> usize {
    let magnitude = |value: i64| if value < 0 { !value } else { value };
    (i64::BITS + 1 - magnitude(low).max(magnitude(high)).leading_zeros()) as usize
}

/// The caller sees to it that no range comes near the ends of 64 bits.
pub struct Arithmetic<'a>(pub &'a Diagrams<'a>);

impl Arithmetic<'_> {
    pub fn constant(&self, value: i64) -> Word {
        let range = (value, value);
        Word {
            bits: (0..width(range))
                .map(|position| self.0.constant(value >> position & 1 == 1))
                .collect(),
            range,
        }
    }

    /// The number with these bits, the lowest first, and no sign.
    pub fn unsigned(&self, mut bits: Vec<Bdd>) -> Word {
        let range = (0, (1 << bits.len()) - 1);
        bits.push(self.0.constant(false));
        Word { bits, range }
    }

    /// `then` where `test` holds, and else `otherwise`. The result lies within `range`.
    pub fn choice(
        &self,
        test: &Bdd,
        then: &Word,
        otherwise: &Word,
        range: (i64, i64),
    ) -> Result<Word> {
        let bit = |position| {
            test.and(then.bit(position))?
                .or(&otherwise.bit(position).minus(test)?)
        };
        Ok(Word {
            bits: (0..width(range)).map(bit).collect::<Result<_>>()?,
            range,
        })
    }

    pub fn add(&self, left: &Word, right: &Word) -> Result<Word> {
        self.sum(
            left,
            right,
            true,
            (left.range.0 + right.range.0, left.range.1 + right.range.1),
        )
    }

    pub fn subtract(&self, left: &Word, right: &Word) -> Result<Word> {
        self.sum(
            left,
            right,
            false,
            (left.range.0 - right.range.1, left.range.1 - right.range.0),
        )
    }

    /// The sum if `adds`, else the difference, in as many bits as `range` takes.
    fn sum(&self, left: &Word, right: &Word, adds: bool, range: (i64, i64)) -> Result<Word> {
        let (mut bits, mut carry) = (Vec::new(), self.0.constant(!adds));
        for position in 0..width(range) {
            self.0.checkpoint()?;
            let (one, other) = (left.bit(position), right.bit(position).signed(adds));
            let agree = one.same(&other)?;
            bits.push(agree.same(&carry)?);
            carry = one.and(&agree)?.or(&carry.minus(&agree)?)?;
        }
        Ok(Word { bits, range })
    }

    pub fn compare(&self, left: &Word, comparison: Comparison, right: &Word) -> Result<Bdd> {
        let less = |one, other| {
            self.subtract(one, other)
                .map(|difference| difference.is_negative().clone())
        };
        Ok(match comparison {
            Comparison::Equal | Comparison::Unequal => {
                let positions = 0..left.bits.len().max(right.bits.len());
                let bits = positions.map(|position| left.bit(position).same(right.bit(position)));
                self.0
                    .junction(true, bits.collect::<Result<_>>()?)?
                    .signed(comparison == Comparison::Equal)
            }
            Comparison::Less => less(left, right)?,
            Comparison::Greater => less(right, left)?,
            Comparison::AtLeast => less(left, right)?.not(),
            Comparison::AtMost => less(right, left)?.not(),
        })
    }

    /// A divisor is a constant, and not 0.
    pub fn apply(&self, operation: Operation, left: &Word, right: &Word) -> Result<Word> {
        let range = operation.on_ranges(left.range, right.range);
        match operation {
            Operation::Multiply if left.range.0 == left.range.1 => {
                self.multiply(right, left, range)
            }
            Operation::Multiply => self.multiply(left, right, range),
            Operation::Least => self.choice(
                &self.compare(left, Comparison::Less, right)?,
                left,
                right,
                range,
            ),
            Operation::Greatest => self.choice(
                &self.compare(left, Comparison::Less, right)?,
                right,
                left,
                range,
            ),
            Operation::Distance => Ok(self.magnitude(&self.subtract(left, right)?)?.within(range)),
            Operation::Divide => {
                let (quotient, _) = self.divide(&self.magnitude(left)?, right.range.0.abs())?;
                let negated = self.subtract(&self.constant(0), &quotient)?;
                self.choice(
                    &left.is_negative().signed(right.range.0 > 0),
                    &negated,
                    &quotient,
                    range,
                )
            }
            Operation::Remainder => {
                // Whole divisors more change nothing, and make it a natural number.
                let divisor = right.range.0.abs();
                let natural = self.subtract(
                    left,
                    &self.constant(left.range.0.div_euclid(divisor) * divisor),
                )?;
                Ok(self.divide(&natural, divisor)?.1.within(range))
            }
        }
    }

    fn magnitude(&self, word: &Word) -> Result<Word> {
        let range = (0, word.range.0.abs().max(word.range.1.abs()));
        self.choice(
            word.is_negative(),
            &self.subtract(&self.constant(0), word)?,
            word,
            range,
        )
    }

    /// Partial sums may wrap round, as the product fits. The sign of the factor counts negatively.
    fn multiply(&self, word: &Word, factor: &Word, range: (i64, i64)) -> Result<Word> {
        let mut product = self.constant(0);
        for (shift, is_set) in factor
            .bits
            .iter()
            .enumerate()
            .filter(|(_, bit)| !bit.is_empty())
        {
            let bit = |position: usize| {
                position
                    .checked_sub(shift)
                    .map_or(Ok(self.0.constant(false)), |from| {
                        word.bit(from).and(is_set)
                    })
            };
            let shifted = Word {
                bits: (0..width(range)).map(bit).collect::<Result<_>>()?,
                range,
            };
            product = self.sum(&product, &shifted, shift + 1 < factor.bits.len(), range)?;
        }
        Ok(product)
    }

    /// Long division of a natural number by a positive one: the quotient and the remainder.
    fn divide(&self, word: &Word, divisor: i64) -> Result<(Word, Word)> {
        let (mut quotient, mut rest) = (Vec::new(), self.constant(0));
        for bit in word.bits.iter().rev() {
            let doubled = Word {
                bits: [std::slice::from_ref(bit), &rest.bits].concat(),
                range: (0, 2 * rest.range.1 + 1),
            };
            let less = self.subtract(&doubled, &self.constant(divisor))?;
            rest = self.choice(less.is_negative(), &doubled, &less, (0, divisor - 1))?;
            quotient.push(less.is_negative().not());
        }
        quotient.reverse();
        Ok((
            self.unsigned(quotient).within((0, word.range.1 / divisor)),
            rest,
        ))
    }
}
