//! Sets of a game's states.

use crate::GlobalState;
use fixedbitset::FixedBitSet;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct StateSet(FixedBitSet);

impl StateSet {
    pub fn none(size: usize) -> Self {
        Self(FixedBitSet::with_capacity(size))
    }

    pub fn all(size: usize) -> Self {
        Self::none(size).complement()
    }

    pub fn of(size: usize, mut member: impl FnMut(GlobalState) -> bool) -> Self {
        Self::listed(
            size,
            GlobalState::range(size).filter(|&state| member(state)),
        )
    }

    pub fn listed(size: usize, members: impl IntoIterator<Item = GlobalState>) -> Self {
        let mut set = Self::none(size);
        members
            .into_iter()
            .for_each(|state| set.0.insert(state.index()));
        set
    }

    #[inline]
    pub fn contains(&self, state: GlobalState) -> bool {
        self.0.contains(state.index())
    }

    /// Whether the state is new.
    #[inline]
    pub fn insert(&mut self, state: GlobalState) -> bool {
        !self.0.put(state.index())
    }

    #[inline]
    pub fn remove(&mut self, state: GlobalState) {
        self.0.set(state.index(), false);
    }

    pub fn count(&self) -> usize {
        self.0.count_ones(..)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_clear()
    }

    pub fn is_subset(&self, other: &Self) -> bool {
        self.0.is_subset(&other.0)
    }

    pub fn meets(&self, other: &Self) -> bool {
        !self.0.is_disjoint(&other.0)
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = GlobalState> {
        self.0.ones().map(GlobalState::new)
    }

    #[must_use]
    pub fn complement(mut self) -> Self {
        self.0.toggle_range(..);
        self
    }

    #[must_use]
    pub fn and(mut self, other: &Self) -> Self {
        self.0.intersect_with(&other.0);
        self
    }

    #[must_use]
    pub fn or(mut self, other: &Self) -> Self {
        self.0.union_with(&other.0);
        self
    }

    #[must_use]
    pub fn xor(mut self, other: &Self) -> Self {
        self.0.symmetric_difference_with(&other.0);
        self
    }

    #[must_use]
    pub fn minus(mut self, other: &Self) -> Self {
        self.0.difference_with(&other.0);
        self
    }
}
