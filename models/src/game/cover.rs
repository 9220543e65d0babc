//! Short descriptions of sets of states, by greedy covering.

use super::StateSet;
use crate::formula::Formula;

/// Named sets of states, to be combined into conjunctions.
pub struct Features {
    size: usize,
    /// Each atom and its negation, side by side.
    literals: Vec<(Formula, StateSet)>,
}

/// A conjunction of features, and where it holds.
pub struct Cube {
    literals: Vec<usize>,
    pub states: StateSet,
}

impl Features {
    pub fn new(size: usize, atoms: impl IntoIterator<Item = (Formula, StateSet)>) -> Self {
        let both = |(atom, set): (Formula, StateSet)| {
            [
                (atom.clone(), set.clone()),
                (atom.negated(), set.complement()),
            ]
        };
        Self {
            size,
            literals: atoms.into_iter().flat_map(both).collect(),
        }
    }

    fn states(&self, literals: impl Iterator<Item = usize>) -> StateSet {
        literals.fold(StateSet::all(self.size), |set, literal| {
            set.and(&self.literals[literal].1)
        })
    }

    /// A short cube with much of `wanted`, which may not be empty, and nothing of `banned`. The features
    /// must tell the two apart.
    pub fn cube(&self, wanted: &StateSet, banned: &StateSet) -> Cube {
        let (mut literals, mut kept, mut left) = (Vec::new(), wanted.clone(), banned.clone());
        while !left.is_empty() {
            let score = |at: usize| {
                let [good, bad] =
                    [&kept, &left].map(|set| set.clone().and(&self.literals[at].1).count());
                (good > 0 && bad < left.count())
                    .then(|| (good as f64 * good as f64 / (good + bad) as f64, at))
            };
            let best = (0..self.literals.len())
                .filter_map(score)
                .max_by(|a, b| a.0.total_cmp(&b.0));
            let (_, at) = best.expect("the features tell the states apart");
            (kept, left) = (
                kept.and(&self.literals[at].1),
                left.and(&self.literals[at].1),
            );
            literals.push(at);
        }
        for spare in literals.clone() {
            if !self
                .states(literals.iter().copied().filter(|&other| other != spare))
                .meets(banned)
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
    pub fn formula(&self, cube: &Cube, positive: bool) -> Formula {
        Formula::junction(
            positive,
            cube.literals
                .iter()
                .map(|&at| self.literals[at ^ usize::from(!positive)].0.clone())
                .collect(),
        )
    }

    /// A formula that is true on `inside` and false on `outside`: the shorter of a disjunctive and a conjunctive one.
    pub fn describe(&self, inside: &StateSet, outside: &StateSet) -> Formula {
        let normal_form = |wanted: &StateSet, banned, positive: bool| {
            let (mut cubes, mut rest) = (Vec::<Cube>::new(), wanted.clone());
            while !rest.is_empty() {
                cubes.push(self.cube(&rest, banned));
                rest = rest.minus(&cubes[cubes.len() - 1].states);
            }
            for at in (0..cubes.len()).rev() {
                let others = cubes.iter().enumerate().filter(|(other, _)| *other != at);
                if others
                    .fold(wanted.clone(), |rest, (_, cube)| rest.minus(&cube.states))
                    .is_empty()
                {
                    cubes.remove(at);
                }
            }
            cubes.sort_by_key(|cube| (cube.literals.len(), cube.literals.clone()));
            Formula::junction(
                !positive,
                cubes
                    .iter()
                    .map(|cube| self.formula(cube, positive))
                    .collect(),
            )
        };
        let forms = [
            normal_form(outside, inside, false),
            normal_form(inside, outside, true),
        ];
        forms
            .into_iter()
            .min_by_key(|form| form.subformulas().count())
            .expect("there are two")
    }
}
