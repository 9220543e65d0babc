//! Sets of a game's states.

use crate::GlobalState;
use bit_set::BitSet;

const BLOCK: usize = u64::BITS as usize;

/// It has a bit for each state of its game, so that it can be complemented.
#[derive(Clone, Debug, Default)]
pub struct StateSet(BitSet<u64>);

// The library compares and hashes sets member by member, and their bit vectors word by word.
impl PartialEq for StateSet {
    fn eq(&self, other: &Self) -> bool {
        self.0.get_ref() == other.0.get_ref()
    }
}

impl Eq for StateSet {}

impl std::hash::Hash for StateSet {
    fn hash<H: std::hash::Hasher>(&self, hasher: &mut H) {
        self.0.get_ref().hash(hasher);
    }
}

impl StateSet {
    pub fn none(size: usize) -> Self {
        Self(BitSet::with_capacity_general(size))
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
        members.into_iter().for_each(|state| set.set(state, true));
        set
    }

    #[inline]
    pub fn contains(&self, state: GlobalState) -> bool {
        self.0.contains(state.index())
    }

    /// Whether the state is new.
    #[inline]
    pub fn insert(&mut self, state: GlobalState) -> bool {
        self.0.insert(state.index())
    }

    #[inline]
    pub fn remove(&mut self, state: GlobalState) {
        self.set(state, false);
    }

    #[inline]
    pub fn set(&mut self, state: GlobalState, is_member: bool) {
        self.0.get_mut().set(state.index(), is_member);
    }

    pub fn count(&self) -> usize {
        self.0.count()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn is_subset(&self, other: &Self) -> bool {
        self.0.is_subset(&other.0)
    }

    pub fn meets(&self, other: &Self) -> bool {
        !self.0.is_disjoint(&other.0)
    }

    pub fn iter(&self) -> impl Iterator<Item = GlobalState> {
        self.0.iter().map(GlobalState::new)
    }

    /// From the last state to the first.
    pub fn descending(&self) -> impl Iterator<Item = GlobalState> {
        let blocks = self.0.get_ref().storage().iter().enumerate().rev();
        let occupied = blocks.filter(|(_, block)| **block != 0);
        let candidates = occupied.flat_map(|(at, _)| (at * BLOCK..(at + 1) * BLOCK).rev());
        candidates
            .map(GlobalState::new)
            .filter(|&state| self.contains(state))
    }

    #[must_use]
    pub fn complement(mut self) -> Self {
        self.0.get_mut().negate();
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_complement_stays_within_the_game() {
        let set = StateSet::of(130, |state| ![0, 64, 129].contains(&state.0)).complement();
        assert_eq!(set, StateSet::listed(130, [0, 64, 129].map(GlobalState)));
        assert!(set.descending().eq([129, 64, 0].map(GlobalState)));
        assert_eq!((set.count(), StateSet::all(130).count()), (3, 130));
    }
}
