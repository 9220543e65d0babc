//! Sets of global states as raw words, many sets of one width in one vector.

use monatl_models::GlobalState;

#[derive(Debug, Default)]
pub struct Sets {
    width: usize,
    words: Vec<u64>,
}

impl Sets {
    pub fn new(width: usize, count: usize) -> Self {
        Self {
            width,
            words: vec![0; width * count],
        }
    }

    pub fn grow(&mut self, count: usize) {
        self.words.resize(self.width * count, 0);
    }

    #[inline]
    pub fn word(&self, set: usize, word: usize) -> u64 {
        self.words[set * self.width + word]
    }

    #[inline]
    pub fn get(&self, set: usize) -> &[u64] {
        &self.words[set * self.width..][..self.width]
    }

    #[inline]
    pub fn get_mut(&mut self, set: usize) -> &mut [u64] {
        &mut self.words[set * self.width..][..self.width]
    }
}

#[inline]
pub fn contains(set: &[u64], state: GlobalState) -> bool {
    set[state.index() / 64] >> (state.0 % 64) & 1 == 1
}

#[inline]
pub fn insert(set: &mut [u64], state: GlobalState) {
    set[state.index() / 64] |= 1 << (state.0 % 64);
}

#[inline]
pub fn remove(set: &mut [u64], state: GlobalState) {
    set[state.index() / 64] &= !(1 << (state.0 % 64));
}

#[inline]
pub fn combine(into: &mut [u64], other: &[u64], op: impl Fn(u64, u64) -> u64) {
    into.iter_mut()
        .zip(other)
        .for_each(|(word, &theirs)| *word = op(*word, theirs));
}

/// The members of the word with this position in a set.
#[inline]
pub fn members(position: usize, mut word: u64) -> impl Iterator<Item = GlobalState> {
    std::iter::from_fn(move || {
        let bit = (word != 0).then(|| word.trailing_zeros())?;
        word &= word - 1;
        Some(GlobalState(position as u32 * 64 + bit))
    })
}
