//! Transitions that stay put, and that go by little.
//!
//! The rows of one control state are pruned like a decision tree, whose features are the agent's cues and what it
//! hears: a region gets one target or forgets a feature, and failing that it is split.

use super::draft::{Change, Changes, Draft};
use monatl_models::class::{Pin, TableId};
use monatl_models::{LocalState, Result};
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, VecDeque};

/// With more rows in use, a region is so tangled that a simpler one is worth some staying put.
const FEW_ROWS: usize = 8;
/// Up to this many, staying put is tried for each pair of features' values.
const SOME_ROWS: usize = 32;
/// How many of a region's commonest targets are tried for all of it.
const MOST_TARGETS: usize = 2;

#[derive(Clone)]
struct Row {
    situation: usize,
    input: usize,
    /// By feature.
    values: Vec<u32>,
}

/// Some open rows of one control state.
#[derive(Clone)]
struct Region {
    table: TableId,
    state: LocalState,
    rows: Vec<Row>,
}

pub fn simplify(draft: &mut Draft) -> Result<()> {
    let regions = regions(draft);
    for region in &regions {
        region.generalise(draft)?;
    }
    for region in &regions {
        region.attempt_target(draft, region.state)?;
    }
    prune(draft, &regions, FEW_ROWS)?;
    for region in &regions {
        let depth = if region.used(draft).count() <= SOME_ROWS {
            2
        } else {
            1
        };
        region.stay_in_parts(draft, 0, depth)?;
    }
    prune(draft, &regions, usize::MAX)
}

/// One for each control state that is reached, as far as there is effort to list them.
fn regions(draft: &mut Draft) -> Vec<Region> {
    let (class, mut regions) = (draft.class, Vec::new());
    for (id, table) in class
        .table_ids()
        .zip(&class.tables)
        .filter(|(_, table)| table.locals.len() > 1)
    {
        let (inputs, cues) = (&class.inputs[table.members[0]], class.leader(id).cues.len());
        for state in LocalState::range(table.locals.len()) {
            let situations = table.situations_of(state);
            if !draft.is_reached(id, state)
                || !draft.may_scan(8 * situations.clone().count() * table.inputs())
            {
                continue;
            }
            let mut rows = Vec::new();
            for situation in situations {
                let is_open = |&input: &usize| {
                    table.pin(situation, input) == Pin::Open && draft.is_live(id, situation, input)
                };
                for input in (0..table.inputs()).filter(is_open) {
                    let mut values = inputs.values(input);
                    values.extend(table.cues(situation, cues).into_iter().map(u32::from));
                    rows.push(Row {
                        situation,
                        input,
                        values,
                    });
                }
            }
            regions.extend((!rows.is_empty()).then_some(Region {
                table: id,
                state,
                rows,
            }));
        }
    }
    regions
}

/// Breadth-first, so that the effort goes to the largest regions. One with more than `few_rows` may stay put less.
fn prune(draft: &mut Draft, regions: &[Region], few_rows: usize) -> Result<()> {
    let mut queue: VecDeque<Region> = regions.iter().cloned().collect();
    while let Some(region) = queue.pop_front().filter(|_| draft.may_try()) {
        let is_tangled = region.used(draft).count() > few_rows;
        if region.targets(draft).len() > 1 && !region.unify(draft, is_tangled)? {
            for feature in 0..region.features() {
                region.forget(draft, feature, is_tangled)?;
            }
            queue.extend(region.branches(draft));
        }
    }
    Ok(())
}

impl Region {
    fn features(&self) -> usize {
        self.rows[0].values.len()
    }

    fn target(&self, draft: &Draft, row: &Row) -> LocalState {
        draft.automata[self.table].targets[row.situation][row.input]
    }

    fn is_used(&self, draft: &Draft, row: &Row) -> bool {
        draft.usage[self.table].rows[row.situation][row.input]
    }

    fn used(&self, draft: &Draft) -> impl Iterator<Item = &Row> {
        self.rows.iter().filter(move |row| self.is_used(draft, row))
    }

    /// Those of the rows in use, each with their number, the commonest first.
    fn targets(&self, draft: &Draft) -> Vec<(LocalState, usize)> {
        let mut counts: BTreeMap<LocalState, usize> = BTreeMap::new();
        for row in self.used(draft) {
            *counts.entry(self.target(draft, row)).or_default() += 1;
        }
        let mut counts = Vec::from_iter(counts);
        counts.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
        counts
    }

    fn split(&self, feature: usize) -> Vec<Self> {
        let mut parts: BTreeMap<u32, Vec<Row>> = BTreeMap::new();
        for row in &self.rows {
            parts
                .entry(row.values[feature])
                .or_default()
                .push(row.clone());
        }
        parts
            .into_values()
            .map(|rows| Self { rows, ..*self })
            .collect()
    }

    /// The parts by the feature that best tells the targets apart: the one with the least Gini impurity left.
    fn branches(&self, draft: &mut Draft) -> Vec<Self> {
        if self.targets(draft).len() <= 1 || !draft.may_scan(8 * self.rows.len() * self.features())
        {
            return Vec::new();
        }
        let purity = |feature: usize| {
            let mut counts: BTreeMap<u32, BTreeMap<LocalState, f64>> = BTreeMap::new();
            for row in self.used(draft) {
                *counts
                    .entry(row.values[feature])
                    .or_default()
                    .entry(self.target(draft, row))
                    .or_default() += 1.0;
            }
            let of_part = |counts: &BTreeMap<_, f64>| {
                counts.values().map(|n| n * n).sum::<f64>() / counts.values().sum::<f64>()
            };
            (counts.len() > 1).then(|| (counts.values().map(of_part).sum::<f64>(), feature))
        };
        let best = (0..self.features())
            .filter_map(purity)
            .max_by(|one, other| one.0.total_cmp(&other.0));
        best.map_or(Vec::new(), |(_, feature)| self.split(feature))
    }

    /// Sends each row to the target given for it, where that is allowed. Unless the region `is_tangled`, no
    /// fewer rows may then stay put.
    fn attempt(
        &self,
        draft: &mut Draft,
        is_tangled: bool,
        wanted: impl Fn(usize) -> Option<LocalState>,
    ) -> Result<bool> {
        if !draft.may_scan(2 * self.rows.len()) {
            return Ok(false);
        }
        let (mut changes, mut more_staying) = (Changes::new(), 0);
        for (position, row) in self.rows.iter().enumerate() {
            let (
                before,
                &Row {
                    situation, input, ..
                },
            ) = (self.target(draft, row), row);
            if let Some(to) = wanted(position)
                .filter(|&to| to != before && draft.may_lead(self.table, situation, input, to))
            {
                changes.push((
                    self.table,
                    Change::Target {
                        situation,
                        input,
                        to,
                    },
                ));
                if self.is_used(draft, row) {
                    more_staying += i32::from(to == self.state) - i32::from(before == self.state);
                }
            }
        }
        Ok((is_tangled || more_staying >= 0) && draft.attempt(changes)?)
    }

    fn attempt_target(&self, draft: &mut Draft, to: LocalState) -> Result<bool> {
        self.attempt(draft, true, |_| Some(to))
    }

    /// Gives the unused rows the targets that the tree suggests, as later changes may bring them into use.
    fn generalise(&self, draft: &mut Draft) -> Result<()> {
        if let [(only, _)] = self.targets(draft)[..] {
            self.attempt_target(draft, only)?;
        }
        let branches = self.branches(draft);
        branches
            .iter()
            .try_for_each(|branch| branch.generalise(draft))
    }

    /// Tells whether the region now has one target.
    fn unify(&self, draft: &mut Draft, is_tangled: bool) -> Result<bool> {
        let common = self
            .targets(draft)
            .into_iter()
            .take(MOST_TARGETS)
            .map(|(to, _)| to);
        for to in std::iter::once(self.state).chain(common.filter(|&to| to != self.state)) {
            if self.attempt(draft, is_tangled, |_| Some(to))? && self.targets(draft).len() <= 1 {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Has the rows that differ only in one feature all do what one of them does.
    fn forget(&self, draft: &mut Draft, feature: usize, is_tangled: bool) -> Result<()> {
        if !draft.may_try() || !draft.may_scan(8 * self.rows.len()) {
            return Ok(());
        }
        let mut values: Vec<u32> = self.used(draft).map(|row| row.values[feature]).collect();
        values.sort_unstable();
        values.dedup();
        let mut numbers = FxHashMap::default();
        let group = |row: &'_ Row| {
            let (next, mut others) = (numbers.len(), row.values.clone());
            others.remove(feature);
            *numbers.entry(others).or_insert(next)
        };
        let groups: Vec<usize> = self.rows.iter().map(group).collect();
        for &value in values.iter().filter(|_| values.len() > 1) {
            let mut targets = vec![None; self.rows.len()];
            for (row, &group) in self
                .rows
                .iter()
                .zip(&groups)
                .filter(|(row, _)| self.is_used(draft, row))
            {
                if targets[group].is_none() || row.values[feature] == value {
                    targets[group] = Some(self.target(draft, row));
                }
            }
            if self.attempt(draft, is_tangled, |position| targets[groups[position]])? {
                break;
            }
        }
        Ok(())
    }

    /// Tries staying put wherever `depth` features, from `first` on, have given values.
    fn stay_in_parts(&self, draft: &mut Draft, first: usize, depth: usize) -> Result<()> {
        for feature in first..self.features() {
            let is_moving = self
                .used(draft)
                .any(|row| self.target(draft, row) != self.state);
            if !is_moving || !draft.may_try() || !draft.may_scan(8 * self.rows.len()) {
                break;
            }
            let parts = self.split(feature);
            for part in parts.iter().filter(|_| parts.len() > 1) {
                if !part.attempt_target(draft, self.state)? && depth > 1 {
                    part.stay_in_parts(draft, feature + 1, depth - 1)?;
                }
            }
        }
        Ok(())
    }
}
