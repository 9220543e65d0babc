//! Boolean combinations of resolved atoms: the conditions on actions, and the guards on states.

use crate::formula::{Formula, Op};
use crate::{Error, Result, limits};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Boolean<A> {
    Atom(A),
    Not(Box<Self>),
    /// With no parts, true.
    All(Vec<Self>),
    /// With no parts, false.
    Any(Vec<Self>),
    Same(Box<[Self; 2]>),
}

impl<A> Boolean<A> {
    pub const TRUE: Self = Self::All(Vec::new());

    /// True or false.
    pub fn constant(value: bool) -> Self {
        if value {
            Self::TRUE
        } else {
            Self::Any(Vec::new())
        }
    }

    /// The first branch where `test` holds, and else the second.
    pub fn choice(test: Self, [then, otherwise]: [Self; 2]) -> Self
    where
        A: Clone + PartialEq,
    {
        if then == otherwise {
            return then;
        }
        let mut cases = Vec::new();
        for (test, branch) in [(test.clone(), then), (test.signed(false), otherwise)] {
            if branch == Self::TRUE {
                cases.push(test);
            } else if branch != Self::constant(false) {
                cases.push(Self::All(vec![test, branch]));
            }
        }
        Self::Any(cases)
    }

    /// Keeps a formula's connectives. `leaf` gets each atom and each abbreviation.
    pub fn of(formula: &Formula, leaf: &mut dyn FnMut(&Formula) -> Result<Self>) -> Result<Self> {
        Self::with_leaves(formula, &mut |part| match part.op() {
            Op::Atom(_) | Op::Abbreviation(_) => leaf(part),
            _ => Err(Error::at(
                part.span(),
                "only !, &, |, -> and <-> may be used here",
            )),
        })
    }

    /// The same, where `leaf` gets whatever is no connective.
    pub fn with_leaves(
        formula: &Formula,
        leaf: &mut dyn FnMut(&Formula) -> Result<Self>,
    ) -> Result<Self> {
        if formula.depth() > limits::GUARD_DEPTH {
            let message = format!(
                "this condition is nested deeper than the limit of {}",
                limits::GUARD_DEPTH
            );
            return Err(Error::at(formula.span(), message));
        }
        let mut arg = |position| Self::with_leaves(formula.arg(position), leaf);
        Ok(match formula.op() {
            Op::Const(value) => Self::constant(*value),
            Op::Not => arg(0)?.signed(false),
            Op::And => Self::All((0..formula.args().len()).map(arg).collect::<Result<_>>()?),
            Op::Or => Self::Any((0..formula.args().len()).map(arg).collect::<Result<_>>()?),
            Op::Implies => Self::Any(vec![arg(0)?.signed(false), arg(1)?]),
            Op::Iff => Self::Same(Box::new([arg(0)?, arg(1)?])),
            _ => return leaf(formula),
        })
    }

    /// This if `positive`, else its negation.
    #[must_use]
    pub fn signed(self, positive: bool) -> Self {
        if positive {
            self
        } else {
            Self::Not(Box::new(self))
        }
    }

    pub fn holds(&self, atom: &impl Fn(&A) -> bool) -> bool {
        match self {
            Self::Atom(inner) => atom(inner),
            Self::Not(part) => !part.holds(atom),
            Self::All(parts) => parts.iter().all(|part| part.holds(atom)),
            Self::Any(parts) => parts.iter().any(|part| part.holds(atom)),
            Self::Same(sides) => sides[0].holds(atom) == sides[1].holds(atom),
        }
    }

    /// Kleene's logic. `Err` is what the first undecided atom that matters gave.
    pub fn decide<E>(&self, atom: &impl Fn(&A) -> Result<bool, E>) -> Result<bool, E> {
        let junction = |parts: &[Self], all: bool| {
            let mut value = Ok(all);
            for part in parts {
                match part.decide(atom) {
                    Ok(decided) if decided != all => return Ok(decided),
                    undecided => value = value.and(undecided),
                }
            }
            value
        };
        match self {
            Self::Atom(inner) => atom(inner),
            Self::Not(part) => part.decide(atom).map(|value| !value),
            Self::All(parts) => junction(parts, true),
            Self::Any(parts) => junction(parts, false),
            Self::Same(sides) => Ok(sides[0].decide(atom)? == sides[1].decide(atom)?),
        }
    }

    pub fn parts(&self) -> &[Self] {
        match self {
            Self::Atom(_) => &[],
            Self::Not(part) => std::slice::from_ref(part),
            Self::All(parts) | Self::Any(parts) => parts,
            Self::Same(sides) => &sides[..],
        }
    }

    /// From left to right.
    pub fn atoms(&self) -> Vec<&A> {
        match self {
            Self::Atom(atom) => vec![atom],
            _ => self.parts().iter().flat_map(Self::atoms).collect(),
        }
    }

    /// The same with something else in place of each atom.
    pub fn replaced<B>(&self, atom: &mut impl FnMut(&A) -> Boolean<B>) -> Boolean<B> {
        match self {
            Self::Atom(inner) => atom(inner),
            Self::Not(part) => part.replaced(atom).signed(false),
            Self::All(parts) => {
                Boolean::All(parts.iter().map(|part| part.replaced(atom)).collect())
            }
            Self::Any(parts) => {
                Boolean::Any(parts.iter().map(|part| part.replaced(atom)).collect())
            }
            Self::Same(sides) => {
                Boolean::Same(Box::new([sides[0].replaced(atom), sides[1].replaced(atom)]))
            }
        }
    }
}

/// A formula as it was written, and what it means.
#[derive(Clone, Debug, PartialEq)]
pub struct Guard<A> {
    pub formula: Formula,
    pub test: Boolean<A>,
}
