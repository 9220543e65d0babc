//! Tuples of small numbers, packed into words and numbered.

use hashbrown::HashTable;
use std::hash::BuildHasher;

/// Where each field of a tuple lies in a few words.
#[derive(Clone, Debug)]
pub struct Packing {
    fields: Vec<Field>,
    words: usize,
}

#[derive(Clone, Copy, Debug)]
struct Field {
    word: u32,
    shift: u32,
    mask: u64,
}

impl Packing {
    /// For fields with these numbers of values, each at most 2^32.
    pub fn new(sizes: impl IntoIterator<Item = usize>) -> Self {
        let (mut word, mut used) = (0, 0);
        let place = |size: usize| {
            let bits = size.next_power_of_two().trailing_zeros().max(1);
            if used + bits > u64::BITS {
                (word, used) = (word + 1, 0);
            }
            used += bits;
            Field {
                word,
                shift: used - bits,
                mask: (1 << bits) - 1,
            }
        };
        let fields = sizes.into_iter().map(place).collect();
        Self {
            fields,
            words: word as usize + 1,
        }
    }

    pub fn words(&self) -> usize {
        self.words
    }

    #[inline]
    pub fn get(&self, words: &[u64], field: usize) -> u32 {
        let field = self.fields[field];
        (words[field.word as usize] >> field.shift & field.mask) as u32
    }

    #[inline]
    pub fn set(&self, words: &mut [u64], field: usize, value: u32) {
        let field = self.fields[field];
        let word = &mut words[field.word as usize];
        *word = *word & !(field.mask << field.shift) | u64::from(value) << field.shift;
    }

    /// Sets all the bits of a field.
    pub fn cover(&self, mask: &mut [u64], field: usize) {
        let field = self.fields[field];
        mask[field.word as usize] |= field.mask << field.shift;
    }

    pub fn pack(&self, values: impl Iterator<Item = u32>, words: &mut [u64]) {
        values
            .enumerate()
            .for_each(|(field, value)| self.set(words, field, value));
    }
}

/// Numbers keys of one width in the order of their first appearance.
#[derive(Debug)]
pub struct Store {
    width: usize,
    keys: Vec<u64>,
    table: HashTable<u32>,
}

impl Store {
    pub fn new(width: usize) -> Self {
        Self {
            width,
            keys: Vec::new(),
            table: HashTable::new(),
        }
    }

    pub fn count(&self) -> usize {
        self.keys.len() / self.width
    }

    pub fn bytes(&self) -> usize {
        8 * self.keys.len() + 5 * self.table.capacity()
    }

    #[inline]
    pub fn get(&self, number: u32) -> &[u64] {
        &self.keys[number as usize * self.width..][..self.width]
    }

    /// The key's number, and whether it is new.
    #[inline]
    pub fn intern(&mut self, key: &[u64]) -> (u32, bool) {
        let hash = |key: &[u64]| rustc_hash::FxBuildHasher.hash_one(key);
        let (keys, width) = (&self.keys, self.width);
        let stored = |number: &u32| &keys[*number as usize * width..][..width];
        if let Some(&number) = self
            .table
            .find(hash(key), |number| stored(number).iter().eq(key))
        {
            return (number, false);
        }
        let number = self.table.len() as u32;
        self.table
            .insert_unique(hash(key), number, |number| hash(stored(number)));
        self.keys.extend_from_slice(key);
        (number, true)
    }

    /// For each key, a number that it shares with those that agree on the bits of `mask`.
    pub fn projected(&self, mask: &[u64]) -> Vec<u32> {
        let (mut seen, mut part) = (Self::new(self.width), vec![0; self.width]);
        let number = |key: &[u64]| {
            part.iter_mut()
                .zip(key)
                .zip(mask)
                .for_each(|((part, word), mask)| *part = word & mask);
            seen.intern(&part).0
        };
        self.keys.chunks(self.width).map(number).collect()
    }

    /// Frees the index once only `get` is needed.
    pub fn seal(&mut self) {
        self.table = HashTable::new();
    }
}
