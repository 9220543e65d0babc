//! The order of the variables. Diagrams stay small if variables that are mentioned together lie close, below the
//! few that have to do with everything.

use std::collections::{BTreeMap, BTreeSet};

/// A group of more variables than this says little about which should be neighbours.
pub const NARROW: usize = 6;
/// A hub has more neighbours than this, and than so many times the median.
const FEW_NEIGHBOURS: usize = 8;
const HUB_FACTOR: usize = 3;
/// Variables that each sum up a wide group are hubs only if they are at most this many.
const MOST_SUMMARIES: usize = 8;
/// Variables that are tied to hubs alone go with them if they are at most this many.
const MOST_SATELLITES: usize = 3;
/// The declared order is kept unless another shortens the ties to this share.
const WORTHWHILE: f64 = 0.8;

#[derive(Default)]
pub struct Dependencies {
    narrow: BTreeSet<Vec<usize>>,
    /// By variable: the wide group that decides it, and whether it is part of the state.
    wide: BTreeMap<usize, (BTreeSet<usize>, bool)>,
}

/// By variable: each neighbour, and how strongly the two are tied.
type Ties = Vec<BTreeMap<usize, f64>>;

impl Dependencies {
    /// Notes that some variables are mentioned together. Tells whether they are few.
    pub fn tie(&mut self, mut group: Vec<usize>) -> bool {
        group.sort_unstable();
        group.dedup();
        let is_narrow = group.len() <= NARROW;
        if is_narrow && group.len() > 1 {
            self.narrow.insert(group);
        }
        is_narrow
    }

    /// The same, where the group decides the variable.
    pub fn decide(&mut self, variable: usize, is_state: bool, group: &[usize]) {
        if !self.tie([group, &[variable]].concat()) {
            self.wide
                .entry(variable)
                .or_insert((BTreeSet::new(), is_state))
                .0
                .extend(group);
        }
    }

    /// Where agents read everyone's variable but their own, it is that one which they belong beside.
    fn tie_exceptions(&mut self) {
        let mut readers: BTreeMap<usize, usize> = BTreeMap::new();
        for &variable in self.wide.values().flat_map(|(group, _)| group) {
            *readers.entry(variable).or_default() += 1;
        }
        readers.retain(|_, count| 2 * *count > self.wide.len());
        let exception = |(&reader, (group, _)): (&usize, &(BTreeSet<usize>, bool))| {
            readers
                .keys()
                .copied()
                .filter(|read| !group.contains(read))
                .chain([reader])
                .collect()
        };
        for group in self.wide.iter().map(exception).collect::<Vec<_>>() {
            self.tie(group);
        }
    }

    fn ties(&self, count: usize) -> Ties {
        let mut ties = vec![BTreeMap::new(); count];
        for group in &self.narrow {
            for (&one, &other) in group
                .iter()
                .flat_map(|one| group.iter().map(move |other| (one, other)))
            {
                if one != other {
                    *ties[one].entry(other).or_default() += 1.0 / (group.len() - 1) as f64;
                }
            }
        }
        ties
    }

    fn hubs(&self, ties: &Ties) -> Vec<bool> {
        let mut degrees: Vec<usize> = ties
            .iter()
            .map(BTreeMap::len)
            .filter(|&degree| degree > 0)
            .collect();
        degrees.sort_unstable();
        let many =
            FEW_NEIGHBOURS.max(HUB_FACTOR * degrees.get(degrees.len() / 2).copied().unwrap_or(0));
        let mut is_hub: Vec<bool> = ties
            .iter()
            .map(|neighbours| neighbours.len() > many)
            .collect();
        let summaries = self.wide.iter().filter(|(_, (_, is_state))| *is_state);
        if summaries.clone().count() <= MOST_SUMMARIES {
            summaries.for_each(|(&variable, _)| is_hub[variable] = true);
        }
        is_hub
    }

    /// An order of the variables up to `count`, which are numbered as they were declared.
    pub fn arrange(mut self, count: usize) -> Vec<usize> {
        self.tie_exceptions();
        let mut ties = self.ties(count);
        let is_hub = self.hubs(&ties);
        let is_satellite = |&variable: &usize| {
            !is_hub[variable]
                && !ties[variable].is_empty()
                && ties[variable].keys().all(|&other| is_hub[other])
        };
        let are_few = (0..count).filter(is_satellite).count() <= MOST_SATELLITES;
        let is_on_top = |variable: &usize| is_hub[*variable] || (are_few && is_satellite(variable));
        let (mut top, declared): (Vec<usize>, Vec<usize>) = (0..count).partition(is_on_top);
        top.sort_by_key(|&variable| !is_hub[variable]);
        ties.iter_mut()
            .for_each(|neighbours| neighbours.retain(|&other, _| !is_hub[other]));
        let grown = by_attachment(&declared, &ties);
        let is_better = length(&grown, &ties) < WORTHWHILE * length(&declared, &ties);
        [top, if is_better { grown } else { declared }].concat()
    }
}

/// Each next variable is the one with the largest share of its ties among those before it.
fn by_attachment(variables: &[usize], ties: &Ties) -> Vec<usize> {
    let totals: Vec<f64> = ties
        .iter()
        .map(|neighbours| neighbours.values().sum())
        .collect();
    let (mut left, mut order, mut shares) =
        (variables.to_vec(), Vec::new(), vec![0.0f64; ties.len()]);
    // Of equals, `max_by` takes the last.
    left.reverse();
    while let Some(best) =
        (0..left.len()).max_by(|&a, &b| shares[left[a]].total_cmp(&shares[left[b]]))
    {
        let next = left.remove(best);
        order.push(next);
        ties[next]
            .iter()
            .for_each(|(&other, weight)| shares[other] += weight / totals[other]);
    }
    order
}

/// Of all ties together.
fn length(order: &[usize], ties: &Ties) -> f64 {
    let mut places = vec![0; ties.len()];
    order
        .iter()
        .enumerate()
        .for_each(|(place, &variable)| places[variable] = place);
    let own = |&variable: &usize| -> f64 {
        ties[variable]
            .iter()
            .map(|(&other, weight)| weight * places[variable].abs_diff(places[other]) as f64)
            .sum()
    };
    order.iter().map(own).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn partners_become_neighbours_below_what_all_of_them_read() {
        let (mut dependencies, pairs) = (Dependencies::default(), 10);
        for pair in 0..pairs {
            dependencies.decide(pair, true, &[pairs + pair, 2 * pairs]);
        }
        let order = dependencies.arrange(2 * pairs + 1);
        assert_eq!(order[0], 2 * pairs);
        assert!(
            order[1..].chunks(2).all(|pair| pair[0] + pairs == pair[1]),
            "{order:?}"
        );
    }
}
