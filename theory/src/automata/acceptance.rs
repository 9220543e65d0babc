//! Conditions on the set of colours that recur in a play (Emerson and Lei, 1987), and their Zielonka trees.
//!
//! The root of the tree has all colours, and under each node stand the largest subsets with the other verdict
//! (Zielonka, 1998). A play walks from leaf to leaf. On each step it climbs to the deepest node that has the step's
//! colours, and goes down through that node's next child. The highest node that it climbs to infinitely often
//! has all recurring colours, and none of its children does. So its verdict is the play's, and depth is a parity
//! condition.

use super::too_large;
use monatl_models::game::Colours;
use monatl_models::{Result, deep, limits};
use rustc_hash::FxHashMap;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Acceptance {
    /// This one colour recurs if true, and does not if false.
    Recurs(Colours, bool),
    /// All parts hold if true, and some part if false.
    Junction(bool, Vec<Acceptance>),
}

impl Acceptance {
    pub fn constant(value: bool) -> Self {
        Self::Junction(value, Vec::new())
    }

    pub fn junction(all: bool, parts: impl IntoIterator<Item = Self>) -> Self {
        let mut kept: Vec<Self> = parts
            .into_iter()
            .filter(|part| *part != Self::constant(all))
            .collect();
        match kept.len() {
            _ if kept.contains(&Self::constant(!all)) => Self::constant(!all),
            1 => kept.remove(0),
            _ => Self::Junction(all, kept),
        }
    }

    /// What is left of it once it is `known` of some colours whether they are `recurring`.
    pub fn given(&self, known: Colours, recurring: Colours) -> Self {
        match self {
            &Self::Recurs(colour, _) if colour & known == 0 => self.clone(),
            Self::Recurs(..) => Self::constant(self.holds(recurring)),
            Self::Junction(all, parts) => {
                deep(|| Self::junction(*all, parts.iter().map(|part| part.given(known, recurring))))
            }
        }
    }

    pub fn colours(&self) -> Colours {
        match self {
            Self::Recurs(colour, _) => *colour,
            Self::Junction(_, parts) => parts.iter().fold(0, |all, part| all | part.colours()),
        }
    }

    fn holds(&self, recurring: Colours) -> bool {
        match self {
            Self::Recurs(colour, recurs) => (colour & recurring != 0) == *recurs,
            Self::Junction(true, parts) => parts.iter().all(|part| part.holds(recurring)),
            Self::Junction(false, parts) => parts.iter().any(|part| part.holds(recurring)),
        }
    }

    /// The largest subsets of some colours on which it has this verdict. Each step of the search uses up `budget`.
    fn largest(&self, verdict: bool, colours: Colours, budget: &mut usize) -> Result<Vec<Colours>> {
        *budget = budget.checked_sub(1).ok_or_else(too_large)?;
        let mut found = Vec::new();
        match self {
            _ if self.holds(colours) == verdict => found.push(colours),
            Self::Recurs(colour, _) => {
                found.extend((colours & colour != 0).then_some(colours & !colour))
            }
            // Every part must have the verdict, so mend one that has not, and look again.
            Self::Junction(all, parts) if *all == verdict => {
                let wrong = parts.iter().find(|part| part.holds(colours) != verdict);
                for subset in wrong
                    .expect("some part is wrong")
                    .largest(verdict, colours, budget)?
                {
                    found.extend(self.largest(verdict, subset, budget)?);
                }
            }
            Self::Junction(_, parts) => {
                for part in parts {
                    found.extend(part.largest(verdict, colours, budget)?);
                }
            }
        }
        found.sort_unstable_by(|a, b| b.cmp(a));
        let mut largest: Vec<Colours> = Vec::new();
        for subset in found {
            if !largest.iter().any(|kept| subset & !kept == 0) {
                largest.push(subset);
            }
        }
        Ok(largest)
    }
}

/// The way from the root to a leaf: which child to take at each node.
pub type Branch = Vec<u32>;

pub struct ZielonkaTree {
    acceptance: Acceptance,
    root: Colours,
    children: FxHashMap<Colours, Vec<Colours>>,
}

impl ZielonkaTree {
    pub fn new(acceptance: Acceptance) -> Self {
        Self {
            root: acceptance.colours(),
            acceptance,
            children: FxHashMap::default(),
        }
    }

    fn children(&mut self, node: Colours) -> Result<&[Colours]> {
        if !self.children.contains_key(&node) {
            let (other, mut budget) = (!self.acceptance.holds(node), limits::AUTOMATON_STATES);
            self.children
                .insert(node, self.acceptance.largest(other, node, &mut budget)?);
        }
        Ok(&self.children[&node])
    }

    /// The next branch, and the step's priority: a play is accepted if the least that recurs is even. A branch
    /// leaves out the first children at its end, so the empty one is the leftmost.
    pub fn step(&mut self, branch: &[u32], colours: Colours) -> Result<(Branch, u32)> {
        let (colours, mut node, mut next) = (colours & self.root, self.root, Branch::new());
        let mut priority = u32::from(!self.acceptance.holds(node));
        while let children @ [_, ..] = self.children(node)? {
            let child = branch.get(next.len()).copied().unwrap_or(0);
            if colours & !children[child as usize] != 0 {
                next.push((child + 1) % children.len() as u32);
                break;
            }
            next.push(child);
            (node, priority) = (children[child as usize], priority + 1);
        }
        while next.last() == Some(&0) {
            next.pop();
        }
        Ok((next, priority))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_least_recurring_priority_gives_the_verdict_of_a_streett_condition() {
        let pair = |asked, served| {
            Acceptance::junction(
                false,
                [
                    Acceptance::Recurs(asked, false),
                    Acceptance::Recurs(served, true),
                ],
            )
        };
        let acceptance = Acceptance::junction(true, [pair(1, 2), pair(4, 8)]);
        let mut tree = ZielonkaTree::new(acceptance.clone());
        for recurring in 0..16 {
            let (mut branch, mut priorities) = (Branch::new(), Vec::new());
            for step in 0..64 {
                let (next, priority) = tree.step(&branch, recurring & (1 << (step % 4))).unwrap();
                branch = next;
                priorities.push(priority);
            }
            let least = priorities[32..].iter().min().unwrap();
            assert_eq!(
                least % 2 == 0,
                acceptance.holds(recurring),
                "{recurring:04b}"
            );
        }
    }
}
