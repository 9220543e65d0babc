//! The starting points from which a formula holds, as a short formula.

use super::Checker;
use super::space::Space;
use crate::diagrams::Bdd;
use monatl_models::formula::Formula;
use monatl_models::game::{Features, Region};
use monatl_models::{Error, Result};
use std::cell::OnceCell;

/// A longer description would help nobody.
const MOST_CUBES: usize = 256;

/// After the first failure every set is empty, which ends the covering.
#[derive(Clone)]
struct Starts<'a> {
    space: &'a Space<'a>,
    failure: &'a OnceCell<Error>,
    set: Bdd,
}

impl Starts<'_> {
    fn with(&self, set: Result<Bdd>) -> Self {
        let set = self
            .space
            .compiler
            .diagrams
            .checkpoint()
            .and(set)
            .unwrap_or_else(|error| {
                self.failure.get_or_init(|| error);
                self.space.constant(false)
            });
        Self { set, ..*self }
    }
}

impl Region for Starts<'_> {
    fn common(&self, other: &Self) -> Self {
        self.with(self.set.and(&other.set))
    }

    fn without(&self, other: &Self) -> Self {
        self.with(self.set.minus(&other.set))
    }

    fn size(&self) -> f64 {
        self.space.count(&self.set).parse().unwrap_or(f64::MAX)
    }

    fn is_void(&self) -> bool {
        self.set.is_empty() || self.failure.get().is_some()
    }
}

impl Checker<'_> {
    /// If the language asks for it, and it is short enough.
    pub fn holds_from(&self, formula: &Formula) -> Result<Option<String>> {
        let Some((_, features)) = &self.model().starts else {
            return Ok(None);
        };
        let (space, failure) = (&self.space, OnceCell::new());
        let all = Starts {
            space,
            failure: &failure,
            set: space.starts.clone(),
        };
        let atoms = features
            .iter()
            .map(|(atom, var)| (atom.clone(), all.with(space.compiler.is(*var, 1))));
        let inside = all.with(self.states(formula)?.and(&space.starts));
        let found = Features::within(all.clone(), atoms).describe_briefly(
            &inside,
            &all.without(&inside),
            MOST_CUBES,
        );
        failure
            .get()
            .cloned()
            .map_or(Ok(found.map(|formula| formula.to_string())), Err)
    }
}
