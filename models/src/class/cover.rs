//! A table as a few short rows.
//!
//! A decision tree first gives every combination of values an outcome. Each leaf is then widened for as long
//! as it meets no leaf with another outcome. So the rows cover everything and never disagree, even on
//! combinations that the table lacks, which a family may meet at another size.

use crate::{Result, Stop};
use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

/// Beyond this many leaves, widening them takes too long for the little that it would help a reader.
const MOST_WIDENED: usize = 1500;

/// The most pairs of a row and a cell to look at for rows that can be spared.
const MOST_COMPARED: usize = 100_000;

/// For each feature, the values that it may have.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Cube(pub Vec<FixedBitSet>);

impl Cube {
    pub fn everything(sizes: &[usize]) -> Self {
        let all = |&size: &usize| (0..size).collect();
        Self(sizes.iter().map(all).collect())
    }

    fn meets(&self, other: &Self) -> bool {
        self.0
            .iter()
            .zip(&other.0)
            .all(|(ours, theirs)| !ours.is_disjoint(theirs))
    }

    fn is_within(&self, other: &Self) -> bool {
        self.0
            .iter()
            .zip(&other.0)
            .all(|(ours, theirs)| ours.is_subset(theirs))
    }

    pub fn contains(&self, values: &[u32]) -> bool {
        self.0
            .iter()
            .zip(values)
            .all(|(set, &value)| set.contains(value as usize))
    }
}

pub struct Cell {
    /// By feature.
    pub values: Vec<u32>,
    pub outcome: usize,
    /// Whether another outcome would do.
    pub loose: bool,
}

pub struct Cover<'a> {
    /// The number of values of each feature.
    pub sizes: &'a [usize],
    pub cells: &'a [Cell],
    /// Whether a loose cell, given by its position, may have an outcome.
    pub allows: &'a dyn Fn(usize, usize) -> bool,
    /// The outcome for loose cells that have nothing to go by.
    pub preferred: Option<usize>,
    pub stop: &'a Stop,
}

impl Cover<'_> {
    pub fn rows(&self) -> Result<Vec<(Cube, usize)>> {
        let mut leaves = Vec::new();
        if !self.cells.is_empty() {
            self.split(
                Cube::everything(self.sizes),
                (0..self.cells.len()).collect(),
                &mut leaves,
            )?;
        }
        if leaves.len() > MOST_WIDENED {
            return Ok(leaves);
        }
        let mut rows: Vec<(Cube, usize)> = Vec::new();
        for (leaf, outcome) in &leaves {
            self.stop.check()?;
            if !rows.iter().any(|(row, _)| leaf.is_within(row)) {
                let others = leaves.iter().filter(|(_, other)| other != outcome);
                let row = widened(
                    leaf.clone(),
                    &others.map(|(cube, _)| cube).collect::<Vec<_>>(),
                );
                rows.retain(|(earlier, _)| !earlier.is_within(&row));
                rows.push((row, *outcome));
            }
        }
        Ok(rows)
    }

    /// Drops each row whose cells all have another. Combinations that are no cell may then have none.
    pub fn without_spare_rows(&self, mut rows: Vec<(Cube, usize)>) -> Vec<(Cube, usize)> {
        if rows.len() < 3 || rows.len() * self.cells.len() > MOST_COMPARED {
            return rows;
        }
        let cells_of = |(cube, _): &(Cube, usize)| -> Vec<usize> {
            (0..self.cells.len())
                .filter(|&cell| cube.contains(&self.cells[cell].values))
                .collect()
        };
        let covered: Vec<Vec<usize>> = rows.iter().map(cells_of).collect();
        let mut covers = vec![0; self.cells.len()];
        covered.iter().flatten().for_each(|&cell| covers[cell] += 1);
        let mut smallest_first: Vec<usize> = (0..rows.len()).collect();
        smallest_first.sort_by_key(|&row| covered[row].len());
        let mut is_needed = vec![true; rows.len()];
        for row in smallest_first {
            if covered[row].iter().all(|&cell| covers[cell] > 1) {
                is_needed[row] = false;
                covered[row].iter().for_each(|&cell| covers[cell] -= 1);
            }
        }
        let mut is_needed = is_needed.into_iter();
        rows.retain(|_| is_needed.next() == Some(true));
        rows
    }

    /// An outcome that suits all these cells.
    fn common_outcome(&self, cells: &[usize]) -> Option<usize> {
        let suits = |&outcome: &usize| {
            let suits = |&cell: &usize| {
                self.cells[cell].outcome == outcome
                    || (self.cells[cell].loose && (self.allows)(cell, outcome))
            };
            cells.iter().all(suits)
        };
        match cells.iter().find(|&&cell| !self.cells[cell].loose) {
            Some(&fixed) => Some(self.cells[fixed].outcome).filter(suits),
            None => self
                .preferred
                .into_iter()
                .chain([self.cells[cells[0]].outcome])
                .find(suits),
        }
    }

    fn split(&self, cube: Cube, cells: Vec<usize>, leaves: &mut Vec<(Cube, usize)>) -> Result<()> {
        self.stop.poll(leaves.len())?;
        if let Some(outcome) = self.common_outcome(&cells) {
            leaves.push((cube, outcome));
            return Ok(());
        }
        let scores = (0..self.sizes.len())
            .filter_map(|feature| Some((self.disorder(feature, &cells)?, feature)));
        let (_, feature) = scores
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .expect("two cells differ in some feature");
        let mut branches = vec![Vec::new(); self.sizes[feature]];
        cells
            .into_iter()
            .for_each(|cell| branches[self.cells[cell].values[feature] as usize].push(cell));
        // The values that no cell has go with the first that one has.
        let mut spare: Vec<usize> = (0..branches.len())
            .filter(|&value| branches[value].is_empty())
            .collect();
        for (value, branch) in branches
            .into_iter()
            .enumerate()
            .filter(|(_, branch)| !branch.is_empty())
        {
            let mut narrower = cube.clone();
            narrower.0[feature].clear();
            narrower.0[feature].extend(spare.drain(..).chain([value]));
            self.split(narrower, branch, leaves)?;
        }
        Ok(())
    }

    /// The entropy that the outcomes of fixed cells keep once a feature is known; `None` if it splits nothing.
    fn disorder(&self, feature: usize, cells: &[usize]) -> Option<f64> {
        let first = self.cells[cells[0]].values[feature];
        if cells
            .iter()
            .all(|&cell| self.cells[cell].values[feature] == first)
        {
            return None;
        }
        let (mut pairs, mut totals) = (
            FxHashMap::<(u32, usize), usize>::default(),
            vec![0; self.sizes[feature]],
        );
        for cell in cells
            .iter()
            .map(|&cell| &self.cells[cell])
            .filter(|cell| !cell.loose)
        {
            *pairs
                .entry((cell.values[feature], cell.outcome))
                .or_default() += 1;
            totals[cell.values[feature] as usize] += 1;
        }
        let weight = |count: usize| count as f64 * (count.max(1) as f64).ln();
        Some(
            totals.into_iter().map(weight).sum::<f64>()
                - pairs.into_values().map(weight).sum::<f64>(),
        )
    }
}

fn widened(mut cube: Cube, others: &[&Cube]) -> Cube {
    // Dropping a feature shortens a row most, so single values wait for a second pass.
    for whole_only in [true, false] {
        for feature in 0..cube.0.len() {
            if cube.0[feature].is_full() {
                continue;
            }
            let before = cube.0[feature].clone();
            cube.0[feature].insert_range(..);
            let in_the_way: Vec<_> = others.iter().filter(|other| other.meets(&cube)).collect();
            if whole_only && !in_the_way.is_empty() {
                cube.0[feature] = before;
            } else {
                in_the_way
                    .into_iter()
                    .for_each(|other| cube.0[feature].difference_with(&other.0[feature]));
            }
        }
    }
    cube
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_conjunction_takes_three_rows_and_a_loose_cell_makes_it_two() {
        let rows = |loose: bool| {
            let cell = |a: u32, b: u32| Cell {
                values: vec![a, b],
                outcome: (a & b) as usize,
                loose: loose && a > b,
            };
            let cells = [cell(0, 0), cell(0, 1), cell(1, 0), cell(1, 1)];
            let cover = Cover {
                sizes: &[2, 2],
                cells: &cells,
                allows: &|_, _| true,
                preferred: None,
                stop: &Stop::default(),
            };
            cover.rows().unwrap().len()
        };
        assert_eq!([rows(false), rows(true)], [3, 2]);
    }
}
