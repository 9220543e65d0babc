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

use crate::random::Random;
pub use families::{FAMILIES, Family, family};
pub use formulas::{FormulaShape, formula};

impl Random {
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
