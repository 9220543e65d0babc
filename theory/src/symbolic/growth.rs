//! Least fixpoints, in two ways that take turns.
//!
//! Breadth-first, the set after so many steps must count how they were spent, which can take a far larger diagram
//! than the result does. *Chaining* lets one action of one agent act until it adds nothing, and then the next. It
//! reaches the same fixpoint, often through simple sets, but in more steps.

use crate::diagrams::{Bdd, Diagrams};
use monatl_models::Result;
use monatl_models::factored::Var;

/// The effort after which chaining starts.
const HEAD_START: u64 = 200_000;
/// Breadth-first steps often grow by a factor, so the last one counts so many times more in advance.
const FORESIGHT: u64 = 8;
/// Beyond a small size, a way whose set is so many times larger gets that much less time, up to a limit.
const SMALL_SET: usize = 1000;
const MOST_HANDICAP: usize = 4;

/// The one action that a step may use, if it may not use all.
pub type Only = Option<(Var, u32)>;

pub struct Growth<'a> {
    pub diagrams: &'a Diagrams<'a>,
    /// The states that a set adds.
    pub step: &'a dyn Fn(&Bdd, Only) -> Result<Bdd>,
    /// Whether the step of a union is the union of the steps, so that it need only be taken from what is new.
    pub distributes: bool,
    /// An action variable and its size, such that the step is the union of those for its positions.
    pub hub: Option<(Var, usize)>,
    /// Other states do not keep the iteration going.
    pub relevant: &'a Bdd,
    /// Whether it may end with this set.
    pub is_enough: &'a dyn Fn(&Bdd) -> Result<bool>,
    pub keeps_rings: bool,
}

struct Sweep {
    options: Vec<Only>,
    turn: usize,
    /// How many options in a row have added nothing.
    quiet: usize,
    /// The sets so far, or only the last.
    rings: Vec<Bdd>,
    source: Bdd,
    effort: u64,
    last_step: u64,
    /// Of its last set.
    size: usize,
}

impl Growth<'_> {
    /// Gives sets that each add to the one before what a step from that does. The last is the result.
    pub fn from(&self, start: Bdd) -> Result<Vec<Bdd>> {
        let sweep = |options, effort| Sweep {
            options,
            turn: 0,
            quiet: 0,
            rings: vec![start.clone()],
            source: start.clone(),
            effort,
            last_step: 0,
            size: 1,
        };
        let mut sweeps = vec![sweep(vec![None], 0)];
        sweeps.extend(self.hub.map(|(var, size)| {
            sweep(
                (0..size as u32).map(|action| Some((var, action))).collect(),
                HEAD_START,
            )
        }));
        loop {
            let smallest = sweeps
                .iter()
                .map(|sweep| sweep.size)
                .filter(|&size| size > SMALL_SET)
                .min();
            let handicap = |sweep: &Sweep| {
                smallest.map_or(1, |smallest| {
                    (sweep.size / smallest).clamp(1, MOST_HANDICAP)
                }) as u64
            };
            let sweep = sweeps
                .iter_mut()
                .min_by_key(|sweep| (sweep.effort + FORESIGHT * sweep.last_step) * handicap(sweep))
                .expect("one is breadth-first");
            if sweep.quiet == sweep.options.len() || (self.is_enough)(&result(&sweep.rings))? {
                return Ok(std::mem::take(&mut sweep.rings));
            }
            let before = self.diagrams.effort();
            self.advance(sweep)?;
            sweep.last_step = self.diagrams.effort().saturating_sub(before);
            sweep.effort += sweep.last_step;
        }
    }

    fn advance(&self, sweep: &mut Sweep) -> Result<()> {
        let set = sweep.rings[sweep.rings.len() - 1].clone();
        let new = (self.step)(&sweep.source, sweep.options[sweep.turn])?.minus(&set)?;
        if !new.meets(self.relevant)? {
            (sweep.quiet, sweep.turn) = (sweep.quiet + 1, (sweep.turn + 1) % sweep.options.len());
            sweep.source = set;
            return Ok(());
        }
        let set = set.or(&new)?;
        let size = set.size();
        (sweep.quiet, sweep.size) = (0, size);
        sweep.source = if self.distributes && new.size() < size {
            new
        } else {
            set.clone()
        };
        if !self.keeps_rings {
            sweep.rings.clear();
        }
        sweep.rings.push(set);
        Ok(())
    }
}

pub fn result(rings: &[Bdd]) -> Bdd {
    rings[rings.len() - 1].clone()
}
