//! Finding the few of many guards that hold in a state, without trying them all.
//!
//! The states are halved by one coordinate after another, as far as states are asked about. Each part keeps the
//! guards that are not false throughout it.

use super::feasible::Region;
use super::{Boolean, Coordinate, Meaning, System};

/// So many guards are quicker to try than to sift.
const FEW_GUARDS: usize = 12;
/// The most guards to keep, over all parts.
const MOST_KEPT: usize = 1 << 23;

enum Part<'a> {
    /// No state of it has been asked about.
    Whole(Region<'a>, Vec<usize>),
    /// The lower half ends at `middle`, and the upper half comes after it among the parts.
    Halved {
        by: Coordinate,
        middle: i64,
        lower: usize,
    },
    Last(Vec<usize>),
}

pub(super) struct Sieve<'a> {
    /// `None` always holds.
    guards: Vec<Option<&'a Boolean<Meaning>>>,
    parts: Vec<Part<'a>>,
    kept: usize,
}

impl<'a> Sieve<'a> {
    pub fn new(system: &'a System, guards: Vec<Option<&'a Boolean<Meaning>>>) -> Self {
        let all = (0..guards.len()).collect();
        Self {
            guards,
            parts: vec![Part::Whole(Region::everything(system, true), all)],
            kept: 0,
        }
    }

    /// The positions of some guards, in order, among which are all that hold in a state.
    pub fn candidates(&mut self, state: &impl Fn(&Coordinate) -> i64) -> &[usize] {
        let mut at = 0;
        loop {
            match &self.parts[at] {
                Part::Whole(..) => self.halve(at),
                Part::Halved { by, middle, lower } => at = lower + usize::from(state(by) > *middle),
                Part::Last(_) => break,
            }
        }
        let Part::Last(candidates) = &self.parts[at] else {
            unreachable!("the loop ends at a last part")
        };
        candidates
    }

    fn halve(&mut self, at: usize) {
        let Part::Whole(region, mut candidates) =
            std::mem::replace(&mut self.parts[at], Part::Last(Vec::new()))
        else {
            unreachable!("only a whole part is halved")
        };
        let mut undecided = Vec::new();
        if candidates.len() > FEW_GUARDS && self.kept < MOST_KEPT {
            candidates.retain(|&position| {
                let value = self.guards[position].map_or(Ok(true), |guard| region.decide(guard));
                let may_hold = value != Ok(false);
                undecided.extend(value.err());
                may_hold
            });
        }
        if undecided.len() <= FEW_GUARDS {
            self.parts[at] = Part::Last(candidates);
            return;
        }
        // Whatever most guards wait for is likely to be in the middle.
        let by = undecided.swap_remove(undecided.len() / 2);
        let (middle, halves) = region.halves(&by);
        let lower = self.parts.len();
        self.kept += 2 * candidates.len();
        self.parts[at] = Part::Halved { by, middle, lower };
        self.parts
            .extend(halves.map(|half| Part::Whole(half, candidates.clone())));
    }
}
