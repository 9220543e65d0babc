//! Numbers for keys, in the order of their first appearance.

use rustc_hash::FxHashMap;

/// Keys below this index an array, which is quicker than hashing them.
const MOST_DIRECT: u128 = 1 << 16;

pub struct Numbering {
    pub keys: Vec<u128>,
    /// By key: its number and 1 more, or 0. Empty if keys are hashed.
    direct: Vec<u32>,
    hashed: FxHashMap<u128, u32>,
}

impl Numbering {
    pub fn new(greatest: u128) -> Self {
        let direct = if greatest < MOST_DIRECT {
            vec![0; greatest as usize + 1]
        } else {
            Vec::new()
        };
        Self {
            keys: Vec::new(),
            direct,
            hashed: FxHashMap::default(),
        }
    }

    #[inline]
    pub fn get(&self, key: u128) -> Option<u32> {
        if self.direct.is_empty() {
            self.hashed.get(&key).copied()
        } else {
            self.direct[key as usize].checked_sub(1)
        }
    }

    #[inline]
    pub fn insert(&mut self, key: u128) -> u32 {
        self.get(key).unwrap_or_else(|| self.add(key))
    }

    fn add(&mut self, key: u128) -> u32 {
        let number = self.keys.len() as u32;
        self.keys.push(key);
        if self.direct.is_empty() {
            self.hashed.insert(key, number);
        } else {
            self.direct[key as usize] = number + 1;
        }
        number
    }

    pub fn clear(&mut self) {
        if self.direct.is_empty() {
            // Clearing takes time in proportion to the capacity, which one large graph would leave high.
            self.hashed.clear();
            self.hashed.shrink_to(8 * self.keys.len());
        } else {
            self.keys
                .iter()
                .for_each(|&key| self.direct[key as usize] = 0);
        }
        self.keys.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::Numbering;

    #[test]
    fn small_and_large_keys_are_numbered_alike() {
        for greatest in [9, u128::MAX] {
            let mut numbering = Numbering::new(greatest);
            assert_eq!([7, 3, 7, 9].map(|key| numbering.insert(key)), [0, 1, 0, 2]);
            assert_eq!([3, 4].map(|key| numbering.get(key)), [Some(1), None]);
            numbering.clear();
            assert_eq!((numbering.get(7), numbering.insert(9)), (None, 0));
        }
    }
}
