//! What a state can be asked: tests and numbers, with their names resolved.
//!
//! Both read a state only through its coordinates, so every client evaluates them in the same way.

use super::{Boolean, Guard, Plays};
use crate::formula::{Comparison, Operation};
use crate::{AgentId, LocalState, PropId, VariableId};
use std::collections::BTreeMap;
use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::Arc;

/// A number that is part of an agent's local state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Quantity {
    /// Of a listed emotion, so the control state decides it.
    Level(AgentId, usize),
    Variable(AgentId, VariableId),
}

impl Quantity {
    pub fn agent(self) -> AgentId {
        let (Self::Level(agent, _) | Self::Variable(agent, _)) = self;
        agent
    }
}

/// A weighted sum of quantities, compared with a constant.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Linear {
    /// Sorted, and no weight is 0.
    pub terms: Vec<(Quantity, i64)>,
    pub comparison: Comparison,
    pub constant: i64,
}

impl Linear {
    pub fn holds(&self, value: impl Fn(Quantity) -> i32) -> bool {
        let sum: i64 = self
            .terms
            .iter()
            .map(|&(quantity, weight)| weight * i64::from(value(quantity)))
            .sum();
        self.comparison.holds(sum, self.constant)
    }

    /// Its value, if that is the same for all values within each quantity's least and greatest.
    pub fn decide(&self, range: impl Fn(Quantity) -> (i32, i32)) -> Option<bool> {
        let (mut least, mut greatest) = (0, 0);
        for &(quantity, weight) in &self.terms {
            let (low, high) = range(quantity);
            let ends = [weight * i64::from(low), weight * i64::from(high)];
            least += ends[0].min(ends[1]);
            greatest += ends[0].max(ends[1]);
        }
        self.comparison.throughout((least, greatest), self.constant)
    }
}

/// One whole number that a state has.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Coordinate {
    Control(AgentId),
    /// 1 where the agent has the proposition, and else 0.
    Prop(AgentId, PropId),
    Quantity(Quantity),
    /// An open entry of `[unknown]`, by its position. It is the same in every state.
    Unknown(usize),
    Memory(Arc<Memory>),
}

impl Coordinate {
    /// The agent whose local state it belongs to.
    pub fn agent(&self) -> Option<AgentId> {
        match self {
            Self::Control(agent) | Self::Prop(agent, _) => Some(*agent),
            Self::Quantity(quantity) => Some(quantity.agent()),
            Self::Unknown(_) | Self::Memory(_) => None,
        }
    }

    /// Whether its value in a given state may be for synthesis to choose.
    pub fn is_chosen(&self) -> bool {
        matches!(
            self,
            Self::Prop(..) | Self::Quantity(Quantity::Level(..)) | Self::Unknown(_)
        )
    }
}

/// What an entry of the record of the past keeps.
#[derive(Clone, Debug)]
pub enum Kept {
    /// 1 if the last step matched.
    Step(Guard<Plays>),
    /// What this number was one step ago.
    Number(Number),
    /// 1 if, one step ago, the first had held since the second did.
    Since(Boolean<Meaning>, Boolean<Meaning>),
}

/// An entry of the record of the past. It starts at the value nearest to 0. Two with one name are the same.
#[derive(Clone, Debug)]
pub struct Memory {
    /// Such as `did(P.a)` or `prev(P.x)`.
    pub name: String,
    pub kept: Kept,
    pub low: i32,
    pub high: i32,
    hash: u64,
}

impl Memory {
    /// One that can hold the values from `low` to `high`.
    pub fn new(name: String, kept: Kept, (low, high): (i32, i32)) -> Arc<Self> {
        let hash = rustc_hash::FxBuildHasher.hash_one(&name);
        Arc::new(Self {
            name,
            kept,
            low,
            high,
            hash,
        })
    }

    /// The tests and numbers that it reads of the state that a step leaves.
    pub fn source(&self) -> Number {
        match &self.kept {
            Kept::Step(_) => Number::Constant(0),
            Kept::Number(number) => number.clone(),
            Kept::Since(left, right) => Number::Sum(
                [left, right]
                    .map(|test| Number::indicator(test.clone()))
                    .into(),
            ),
        }
    }
}

impl PartialEq for Memory {
    fn eq(&self, other: &Self) -> bool {
        self.hash == other.hash && self.name == other.name
    }
}

impl Eq for Memory {}

impl Hash for Memory {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.hash.hash(hasher);
    }
}

/// What a term means. The reader has made sure that no part of it can overflow.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Number {
    Constant(i64),
    /// A quantity, an unknown or a memory.
    Read(Coordinate),
    Sum(Vec<Number>),
    Apply(Operation, Box<[Number; 2]>),
    /// The first where the test holds, and else the second.
    If(Box<Boolean<Meaning>>, Box<[Number; 2]>),
}

impl Number {
    /// The sum, with the constants among the parts added up and put last.
    pub fn sum(parts: impl IntoIterator<Item = Self>) -> Self {
        let (mut others, mut constant) = (Vec::new(), 0i64);
        let flattened = parts.into_iter().flat_map(|part| match part {
            Self::Sum(inner) => inner,
            other => vec![other],
        });
        for part in flattened {
            match part {
                Self::Constant(value) => constant = constant.saturating_add(value),
                other => others.push(other),
            }
        }
        if constant != 0 || others.is_empty() {
            others.push(Self::Constant(constant));
        }
        if others.len() == 1 {
            others.remove(0)
        } else {
            Self::Sum(others)
        }
    }

    /// The result of an operation, worked out if both operands are constants.
    pub fn apply(operation: Operation, left: Self, right: Self) -> Self {
        match (&left, &right) {
            (&Self::Constant(left), &Self::Constant(right)) => {
                Self::Constant(operation.apply(left, right))
            }
            _ => Self::Apply(operation, Box::new([left, right])),
        }
    }

    /// `then` where the test holds, and else `otherwise`.
    pub fn choice(test: Boolean<Meaning>, then: Self, otherwise: Self) -> Self {
        match test.decide(&|meaning| meaning.as_constant().ok_or(())) {
            Ok(false) => otherwise,
            Err(()) if then != otherwise => Self::If(Box::new(test), Box::new([then, otherwise])),
            _ => then,
        }
    }

    /// 1 where a test holds, and else 0.
    pub fn indicator(test: Boolean<Meaning>) -> Self {
        Self::choice(test, Self::Constant(1), Self::Constant(0))
    }

    /// This less another.
    #[must_use]
    pub fn minus(self, other: Self) -> Self {
        Self::sum([
            self,
            Self::apply(Operation::Multiply, Self::Constant(-1), other),
        ])
    }

    /// Its value, if it is a constant.
    pub fn as_constant(&self) -> Option<i64> {
        if let Self::Constant(value) = self {
            Some(*value)
        } else {
            None
        }
    }

    /// Its value in a state.
    pub fn value(&self, state: &impl Fn(&Coordinate) -> i64) -> i64 {
        match self {
            Self::Constant(value) => *value,
            Self::Read(coordinate) => state(coordinate),
            Self::Sum(parts) => parts
                .iter()
                .map(|part| part.value(state))
                .fold(0, i64::saturating_add),
            Self::Apply(operation, sides) => {
                operation.apply(sides[0].value(state), sides[1].value(state))
            }
            Self::If(test, branches) if test.holds_in(state) => branches[0].value(state),
            Self::If(_, branches) => branches[1].value(state),
        }
    }

    /// All that it reads, perhaps with repeats.
    pub fn coordinates(&self) -> Vec<Coordinate> {
        let of_all = |parts: &[Self]| parts.iter().flat_map(Self::coordinates).collect();
        match self {
            Self::Constant(_) => Vec::new(),
            Self::Read(coordinate) => vec![coordinate.clone()],
            Self::Sum(parts) => of_all(parts),
            Self::Apply(_, sides) => of_all(&sides[..]),
            Self::If(test, branches) => [test.coordinates(), of_all(&branches[..])].concat(),
        }
    }

    /// The test that this compares so with 0.
    pub fn compared(self, comparison: Comparison) -> Meaning {
        let (mut weights, mut constant) = (BTreeMap::new(), 0);
        if self.add_to(1, &mut weights, &mut constant).is_none() {
            return Meaning::Relation(Arc::new(self), comparison);
        }
        Meaning::Compare(Linear {
            terms: weights
                .into_iter()
                .filter(|&(_, weight)| weight != 0)
                .collect(),
            comparison,
            constant: -constant,
        })
    }

    /// Adds a multiple of this to a weighted sum. `None` if it is not linear in quantities, with modest weights.
    fn add_to(
        &self,
        factor: i32,
        weights: &mut BTreeMap<Quantity, i64>,
        constant: &mut i64,
    ) -> Option<()> {
        match self {
            Self::Constant(value) => {
                *constant = constant.checked_add(value.checked_mul(factor.into())?)?
            }
            Self::Read(Coordinate::Quantity(quantity)) => {
                *weights.entry(*quantity).or_insert(0) += i64::from(factor)
            }
            Self::Sum(parts) => parts
                .iter()
                .try_for_each(|part| part.add_to(factor, weights, constant))?,
            Self::Apply(Operation::Multiply, sides) => match &**sides {
                [Self::Constant(by), other] | [other, Self::Constant(by)] => {
                    other.add_to(
                        factor.checked_mul(i32::try_from(*by).ok()?)?,
                        weights,
                        constant,
                    )?;
                }
                _ => return None,
            },
            _ => return None,
        }
        Some(())
    }

    /// The same with what `rename` gives for each control state that it names, in the past too.
    #[must_use]
    pub fn with_states(&self, rename: &mut Renaming) -> Self {
        let mut both =
            |sides: &[Self; 2]| Box::new(sides.each_ref().map(|side| side.with_states(rename)));
        match self {
            Self::Read(Coordinate::Memory(memory)) => {
                let kept = match &memory.kept {
                    Kept::Step(_) => return self.clone(),
                    Kept::Number(number) => Kept::Number(number.with_states(rename)),
                    Kept::Since(left, right) => {
                        Kept::Since(left.with_states(rename), right.with_states(rename))
                    }
                };
                Self::Read(Coordinate::Memory(Arc::new(Memory {
                    kept,
                    ..(**memory).clone()
                })))
            }
            Self::Constant(_) | Self::Read(_) => self.clone(),
            Self::Apply(operation, sides) => Self::Apply(*operation, both(sides)),
            Self::If(test, branches) => {
                let branches = both(branches);
                Self::If(Box::new(test.with_states(rename)), branches)
            }
            Self::Sum(parts) => {
                Self::Sum(parts.iter().map(|part| part.with_states(rename)).collect())
            }
        }
    }
}

/// Gives a control state of an agent another number.
pub type Renaming<'a> = dyn FnMut(AgentId, LocalState) -> LocalState + 'a;

/// What an atom says of a state.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Meaning {
    /// Some owner has the proposition.
    Props(Vec<(AgentId, PropId)>),
    At(AgentId, LocalState),
    Compare(Linear),
    /// A number that is not linear in quantities compares so with 0.
    Relation(Arc<Number>, Comparison),
}

impl Meaning {
    /// Whether it holds in a state.
    #[inline]
    pub fn holds(&self, state: &impl Fn(&Coordinate) -> i64) -> bool {
        match self {
            Self::Props(owners) => owners
                .iter()
                .any(|&(agent, prop)| state(&Coordinate::Prop(agent, prop)) == 1),
            Self::At(agent, control) => state(&Coordinate::Control(*agent)) == i64::from(control.0),
            Self::Compare(linear) => {
                linear.holds(|quantity| state(&Coordinate::Quantity(quantity)) as i32)
            }
            Self::Relation(number, comparison) => comparison.holds(number.value(state), 0),
        }
    }

    /// Its value, if it compares two constants.
    pub fn as_constant(&self) -> Option<bool> {
        match self {
            Self::Compare(linear) if linear.terms.is_empty() => Some(linear.holds(|_| 0)),
            _ => None,
        }
    }

    /// All that it reads, perhaps with repeats.
    pub fn coordinates(&self) -> Vec<Coordinate> {
        match self {
            Self::Props(owners) => owners
                .iter()
                .map(|&(agent, prop)| Coordinate::Prop(agent, prop))
                .collect(),
            Self::At(agent, _) => vec![Coordinate::Control(*agent)],
            Self::Compare(linear) => linear
                .terms
                .iter()
                .map(|&(quantity, _)| Coordinate::Quantity(quantity))
                .collect(),
            Self::Relation(number, _) => number.coordinates(),
        }
    }

    /// The agents whose present local states it is about.
    pub fn agents(&self) -> Vec<AgentId> {
        self.coordinates()
            .iter()
            .filter_map(Coordinate::agent)
            .collect()
    }

    /// That a memory of a truth value is true.
    pub fn remembered(memory: Arc<Memory>) -> Self {
        Number::Read(Coordinate::Memory(memory)).compared(Comparison::Greater)
    }
}

impl Boolean<Meaning> {
    /// Whether it holds in a state.
    #[inline]
    pub fn holds_in(&self, state: &impl Fn(&Coordinate) -> i64) -> bool {
        self.holds(&|meaning| meaning.holds(state))
    }

    /// All that it reads, perhaps with repeats.
    pub fn coordinates(&self) -> Vec<Coordinate> {
        self.atoms()
            .into_iter()
            .flat_map(Meaning::coordinates)
            .collect()
    }

    /// The same with what `rename` gives for each control state that it names, in the past too.
    #[must_use]
    pub fn with_states(&self, rename: &mut Renaming) -> Self {
        self.replaced(&mut |meaning| {
            Self::Atom(match meaning {
                &Meaning::At(agent, state) => Meaning::At(agent, rename(agent, state)),
                Meaning::Relation(number, comparison) => {
                    Meaning::Relation(Arc::new(number.with_states(rename)), *comparison)
                }
                other => other.clone(),
            })
        })
    }

    /// Where `left` has held since `right` did, given the memory of that.
    pub fn since(left: Self, right: Self, memory: Arc<Memory>) -> Self {
        let held = Self::Atom(Meaning::remembered(memory));
        Self::Any(vec![right, Self::All(vec![left, held])])
    }
}
