//! Seeded random formulas, and scalable families of specifications.
//!
//! ```
//! let text = monatl::generate::family("tour", &[4, 3], 0)?;
//! let spec = monatl::Spec::parse(&text, monatl::Format::Toml)?;
//! assert_eq!(monatl::synth(&spec, &Default::default())?.verdict, monatl::Verdict::Unsat);
//! # Ok::<(), monatl::Error>(())
//! ```

mod families;
mod formulas;

pub use families::{FAMILIES, Family, family};
pub use formulas::{FormulaShape, formula};

/// SplitMix64 (Steele, Lea and Flood, 2014). It is written out so that a seed gives the same instance in
/// every release, which no library promises.
struct Random(u64);

impl Random {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ mixed >> 31) % bound as u64) as usize
    }

    fn pick<'a, T>(&mut self, items: &'a [T]) -> &'a T {
        &items[self.below(items.len())]
    }

    fn signed(&mut self, prop: &str) -> String {
        format!("{}{prop}", self.pick(&["", "!"]))
    }

    /// Two different items, if there are two.
    fn pair<'a, T>(&mut self, items: &'a [T]) -> [&'a T; 2] {
        let first = self.below(items.len());
        [
            &items[first],
            &items[(first + 1 + self.below(items.len().max(2) - 1)) % items.len()],
        ]
    }
}

/// `P`, `Q`, `R`, `S`, `T`, `V`, and then numbered names.
fn agent_name(position: usize) -> String {
    ["P", "Q", "R", "S", "T", "V"]
        .get(position)
        .map_or_else(|| format!("P{position}_"), |name| name.to_string())
}

fn props_of(agent: &str, count: usize) -> Vec<String> {
    (0..count)
        .map(|n| format!("{}{n}", agent.to_lowercase()))
        .collect()
}
