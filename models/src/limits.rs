//! The size limits (see `docs/limits.md`), and the signal that ends a run early.

use crate::{Error, ErrorKind, Result};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

pub const FILE_BYTES: usize = 32 << 20;
pub const FORMULA_DEPTH: u32 = 25_000;
/// Nesting in the languages other than that of formulas.
pub const SCANNER_DEPTH: u32 = 2_000;
pub const AGENTS: usize = 256;
/// Of one agent: states, actions or propositions.
pub const NAMES: usize = 100_000;
pub const INTENSITY: i64 = 1_000;
/// Local states times joint actions, over all agents, in a specification to synthesise.
pub const TABLE_ENTRIES: usize = 4_000_000;
/// In one encoding: TB variables, combinations of local states, and those times the rows of the tables.
pub const TRANSITION_VARIABLES: usize = 1_000_000;
pub const PRODUCT_STATES: usize = 1 << 21;
pub const PRODUCT_BITS: usize = 1 << 31;
/// Clause literals and table entries in one encoding.
pub const ENCODING_SIZE: usize = 20_000_000;
pub const ISPL_VARIABLES: usize = 5_000;
/// Propositions of an environment given by laws.
pub const LAW_PROPS: usize = 24;
/// Facts that one logic program may derive in one step.
pub const DERIVED_FACTS: usize = 1_000_000;
pub const GAME_STATES: usize = 30_000_000;
pub const GAME_BYTES: usize = 3 << 30;

/// Runs one level of a recursion whose depth the input decides, on a new stack segment if need be.
#[inline]
pub fn deep<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(128 << 10, 4 << 20, level)
}

/// A deadline and interrupt flags, which every long loop polls.
#[derive(Clone, Debug, Default)]
pub struct Stop {
    deadline: Option<Instant>,
    flags: Vec<Arc<AtomicBool>>,
}

impl Stop {
    pub fn at(deadline: Option<Instant>) -> Self {
        Self {
            deadline,
            flags: Vec::new(),
        }
    }

    /// The same signal, also raised by `flag`.
    pub fn or(&self, flag: Arc<AtomicBool>) -> Self {
        let mut stop = self.clone();
        stop.flags.push(flag);
        stop
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.deadline
    }

    pub fn check(&self) -> Result<()> {
        if self.flags.iter().any(|flag| flag.load(Ordering::Relaxed)) {
            Err(Error::of_kind(ErrorKind::Interrupted, "interrupted"))
        } else if self
            .deadline
            .is_some_and(|deadline| Instant::now() >= deadline)
        {
            Err(Error::of_kind(ErrorKind::Timeout, "out of time"))
        } else {
            Ok(())
        }
    }

    /// Checks on one turn in 256, for loops too tight to read the clock on each.
    #[inline]
    pub fn poll(&self, turn: usize) -> Result<()> {
        if turn % 256 == 255 {
            self.check()
        } else {
            Ok(())
        }
    }
}
