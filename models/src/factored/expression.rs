//! Tests and numbers over the variables of a factored model.

use super::Var;
use crate::boolean::Boolean;
use crate::formula::Comparison;

pub type Test = Boolean<Leaf>;

#[derive(Clone, Debug)]
pub enum Leaf {
    /// The variable has this position: now, or in the next state.
    Is(Var, u32),
    WillBe(Var, u32),
    Compare(Box<(Value, Comparison, Value)>),
    /// The variable could hold the value.
    Fits(Var, Value),
    /// The guard of some line of the update with this position holds, or those of two lines do.
    Fires(usize),
    FiresTwice(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation {
    Add,
    Subtract,
    Multiply,
    Divide,
    /// Of integers, towards 0; and the remainder that is never negative.
    Quotient,
    Remainder,
    Least,
    Greatest,
    Distance,
}

impl Operation {
    /// On reals, where 0/0 is 0.
    #[inline]
    pub fn apply(self, left: f64, right: f64) -> f64 {
        match self {
            Self::Add => left + right,
            Self::Subtract => left - right,
            Self::Multiply => left * right,
            Self::Divide if left == 0.0 => 0.0,
            Self::Divide => left / right,
            Self::Quotient => (left as i64 / right as i64) as f64,
            Self::Remainder => (left as i64).rem_euclid(right as i64) as f64,
            Self::Least => left.min(right),
            Self::Greatest => left.max(right),
            Self::Distance => (left - right).abs(),
        }
    }
}

#[derive(Clone, Debug)]
pub enum Value {
    Constant(f64),
    Variable(Var),
    /// By the variable's position.
    Table(Var, Vec<f64>),
    /// The first where the test holds, and else the second.
    If(Box<Test>, Box<[Value; 2]>),
    /// The first operand, then each operation with the next.
    Chain(Box<Value>, Vec<(Operation, Value)>),
}

impl Value {
    /// Adds the variables that it reads.
    pub fn read(&self, found: &mut Vec<Var>) {
        match self {
            Self::Constant(_) => {}
            Self::Variable(var) | Self::Table(var, _) => found.push(*var),
            Self::If(test, branches) => {
                test.read(found);
                branches.iter().for_each(|branch| branch.read(found));
            }
            Self::Chain(first, rest) => {
                first.read(found);
                rest.iter().for_each(|(_, value)| value.read(found));
            }
        }
    }
}

impl Test {
    pub fn is(var: Var, position: u32) -> Self {
        Self::Atom(Leaf::Is(var, position))
    }

    /// Adds the variables that it names.
    pub fn read(&self, found: &mut Vec<Var>) {
        match self {
            Self::Atom(Leaf::Is(var, _) | Leaf::WillBe(var, _)) => found.push(*var),
            Self::Atom(Leaf::Compare(sides)) => [&sides.0, &sides.2]
                .into_iter()
                .for_each(|side| side.read(found)),
            Self::Atom(Leaf::Fits(_, value)) => value.read(found),
            _ => self.parts().iter().for_each(|part| part.read(found)),
        }
    }
}
