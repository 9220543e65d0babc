//! Long conditions on actions alone. They come to the same in every state, so each is worked out once for each
//! joint action, whole or partial.

use super::Model;
use super::condition::{Condition, Outlook};
use monatl_models::ActionId;
use rustc_hash::FxHashMap;

/// The most outlooks to remember. Beyond that the table starts again.
const MOST_REMEMBERED: usize = 1 << 23;

#[derive(Default)]
pub struct Outlooks<'a> {
    pub conditions: Vec<&'a Condition>,
    /// By the actions that are settled: where their outlooks start in `known`.
    rows: FxHashMap<Vec<Option<ActionId>>, usize>,
    known: Vec<Option<Outlook>>,
    row: usize,
}

impl Outlooks<'_> {
    pub fn settle(&mut self, forced: &[Option<ActionId>]) {
        if self.conditions.is_empty() {
            return;
        } else if let Some(&row) = self.rows.get(forced) {
            self.row = row;
            return;
        } else if self.known.len() + self.rows.len() * forced.len() > MOST_REMEMBERED {
            self.rows.clear();
            self.known.clear();
        }
        self.row = self.known.len();
        self.rows.insert(forced.to_vec(), self.row);
        self.known.resize(self.row + self.conditions.len(), None);
    }

    /// For the actions that were last settled.
    #[inline]
    pub fn of(&mut self, condition: usize, model: &Model, forced: &[Option<ActionId>]) -> Outlook {
        *self.known[self.row + condition]
            .get_or_insert_with(|| self.conditions[condition].outlook(model, &[], forced))
    }
}
