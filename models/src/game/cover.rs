//! Short descriptions of sets of states, by greedy covering.

use super::StateSet;
use crate::formula::Formula;

/// A set of states, as either checker holds it.
pub trait Region: Clone {
    #[must_use]
    fn common(&self, other: &Self) -> Self;
    #[must_use]
    fn without(&self, other: &Self) -> Self;
    fn size(&self) -> f64;
    fn is_void(&self) -> bool;
}

impl Region for StateSet {
    fn common(&self, other: &Self) -> Self {
        self.clone().and(other)
    }

    fn without(&self, other: &Self) -> Self {
        self.clone().minus(other)
    }

    fn size(&self) -> f64 {
        self.count() as f64
    }

    fn is_void(&self) -> bool {
        self.is_empty()
    }
}

/// Named sets of states, to be combined into conjunctions.
pub struct Features<S = StateSet> {
    all: S,
    /// Each atom and its negation, side by side.
    literals: Vec<(Formula, S)>,
}

/// A conjunction of features, and where it holds.
pub struct Cube<S = StateSet> {
    literals: Vec<usize>,
    pub states: S,
}

impl Features {
    pub fn new(size: usize, atoms: impl IntoIterator<Item = (Formula, StateSet)>) -> Self {
        Self::within(StateSet::all(size), atoms)
    }

    /// A formula that is true on `inside` and false on `outside`: the shorter of a disjunctive and a conjunctive one.
    pub fn describe(&self, inside: &StateSet, outside: &StateSet) -> Formula {
        self.describe_briefly(inside, outside, usize::MAX)
            .expect("any length will do")
    }
}

impl<S: Region> Features<S> {
    pub fn within(all: S, atoms: impl IntoIterator<Item = (Formula, S)>) -> Self {
        let both = |(atom, set): (Formula, S)| {
            [
                (atom.clone(), set.clone()),
                (atom.negated(), all.without(&set)),
            ]
        };
        Self {
            literals: atoms.into_iter().flat_map(both).collect(),
            all,
        }
    }

    fn states(&self, literals: impl Iterator<Item = usize>) -> S {
        literals.fold(self.all.clone(), |set, literal| {
            set.common(&self.literals[literal].1)
        })
    }

    /// A short cube with much of `wanted`, which may not be empty, and nothing of `banned`. The features
    /// must tell the two apart.
    pub fn cube(&self, wanted: &S, banned: &S) -> Cube<S> {
        let (mut literals, mut kept, mut left) = (Vec::new(), wanted.clone(), banned.clone());
        while !left.is_void() {
            let score = |at: usize| {
                let feature = &self.literals[at].1;
                let [good, bad] = [&kept, &left].map(|set| set.common(feature).size());
                (good > 0.0 && !left.without(feature).is_void())
                    .then(|| (good * good / (good + bad), at))
            };
            let Some((_, at)) = (0..self.literals.len())
                .filter_map(score)
                .max_by(|a, b| a.0.total_cmp(&b.0))
            else {
                assert!(left.is_void(), "the features tell the states apart");
                break;
            };
            (kept, left) = (
                kept.common(&self.literals[at].1),
                left.common(&self.literals[at].1),
            );
            literals.push(at);
        }
        for spare in literals.clone() {
            if self
                .states(literals.iter().copied().filter(|&other| other != spare))
                .common(banned)
                .is_void()
            {
                literals.retain(|&other| other != spare);
            }
        }
        literals.sort_unstable();
        Cube {
            states: self.states(literals.iter().copied()),
            literals,
        }
    }

    /// The cube, or its negation as a clause.
    pub fn formula(&self, cube: &Cube<S>, positive: bool) -> Formula {
        Formula::junction(
            positive,
            cube.literals
                .iter()
                .map(|&at| self.literals[at ^ usize::from(!positive)].0.clone())
                .collect(),
        )
    }

    /// As [`Features::describe`], if that takes at most so many cubes.
    pub fn describe_briefly(&self, inside: &S, outside: &S, most: usize) -> Option<Formula> {
        let normal_form = |wanted: &S, banned, positive: bool| {
            let (mut cubes, mut rest) = (Vec::<Cube<S>>::new(), wanted.clone());
            while !rest.is_void() {
                if cubes.len() == most {
                    return None;
                }
                cubes.push(self.cube(&rest, banned));
                rest = rest.without(&cubes[cubes.len() - 1].states);
            }
            for at in (0..cubes.len()).rev() {
                let others = cubes.iter().enumerate().filter(|(other, _)| *other != at);
                if others
                    .fold(wanted.clone(), |rest, (_, cube)| rest.without(&cube.states))
                    .is_void()
                {
                    cubes.remove(at);
                }
            }
            cubes.sort_by_key(|cube| (cube.literals.len(), cube.literals.clone()));
            Some(Formula::junction(
                !positive,
                cubes
                    .iter()
                    .map(|cube| self.formula(cube, positive))
                    .collect(),
            ))
        };
        let forms = [
            normal_form(outside, inside, false),
            normal_form(inside, outside, true),
        ];
        forms
            .into_iter()
            .flatten()
            .min_by_key(|form| form.subformulas().count())
    }
}
