//! The size limits (see `docs/limits.md`), and the signal that ends a run early.

use crate::{Error, ErrorKind, Result};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

pub const FILE_BYTES: usize = 32 << 20;
pub const FORMULA_DEPTH: u32 = 25_000;
/// Nesting in the languages other than that of formulas.
pub const SCANNER_DEPTH: u32 = 2_000;
/// Characters that the binders of one input produce, and operators in a formula with its definitions written out.
pub const EXPANSION: usize = 4_000_000;
/// Nesting in a guard, a term or a condition on actions.
pub const GUARD_DEPTH: u32 = 500;
/// The magnitude that any part of a term may reach. Sums of such parts still fit 64 bits.
pub const TERM_VALUE: i64 = 1_000_000_000_000_000;
/// The `k` of `F<=k`.
pub const DEADLINE: i64 = 1_000;
/// Values of one unknown.
pub const UNKNOWN_VALUES: usize = 1_024;
/// Initial states of a specification to synthesise.
pub const STARTS: usize = 1_000_000;
/// Of one agent: variables, or listed emotions.
pub const VARIABLES: usize = 256;
/// The magnitude of a bound, a change or a step.
pub const VALUE: i64 = 1_000_000;
pub const AGENTS: usize = 256;
/// Of one agent: states, actions or propositions.
pub const NAMES: usize = 100_000;
pub const INTENSITY: i64 = 1_000;
/// Situations times inputs, over all tables, in a specification to synthesise.
pub const TABLE_ENTRIES: usize = 4_000_000;
/// Combinations of one agent's cues, to synthesise.
pub const CUE_VALUATIONS: usize = 4096;
/// In one encoding.
pub const TRANSITION_VARIABLES: usize = 1_000_000;
/// Outcomes of steps that the theory holds for one partial model.
pub const THEORY_OUTCOMES: usize = 60_000_000;
/// Clause literals and table entries in one encoding.
pub const ENCODING_SIZE: usize = 20_000_000;
pub const ISPL_VARIABLES: usize = 5_000;
/// Propositions of an environment given by laws: at all, and for the explicit checker.
pub const LAW_PROPS: usize = 1_000;
pub const LISTED_LAW_PROPS: usize = 24;
/// For the symbolic checker: bits of a state and a joint action, and nodes of all its decision diagrams.
pub const DIAGRAM_BITS: usize = 8_192;
pub const DIAGRAM_NODES: usize = 1 << 26;
/// The values that an expression takes there, or the pairs of values of one operation's operands.
pub const DIAGRAM_CASES: usize = 1 << 20;
/// Facts that one logic program may derive in one step.
pub const DERIVED_FACTS: usize = 1_000_000;
/// Steps of one simulated run.
pub const SIMULATED_STEPS: usize = 1_000_000;
/// Of the deterministic automaton for one path formula, as far as a model leads into it.
pub const AUTOMATON_STATES: usize = 100_000;
/// Alternatives in one state of that automaton, and in the normal form that it is built from.
pub const AUTOMATON_CASES: usize = 2_048;
pub const GAME_STATES: usize = 30_000_000;
pub const GAME_BYTES: usize = 3 << 30;
/// What an edge counts as, with its entry among the predecessors.
pub const EDGE_BYTES: usize = 12;
/// What a step costs beside its agents' parts; see [`Stop::paced`].
pub const STEP_COST: usize = 4;

/// Runs one level of a recursion whose depth the input decides, on a new stack segment if need be.
#[inline]
pub fn deep<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(128 << 10, 4 << 20, level)
}

/// Runs a library's recursion, which takes a frame for each bit of a model.
pub fn with_large_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::grow(64 << 20, work)
}

#[derive(Clone)]
struct Pacer(Arc<dyn Fn(u64) -> Result<()> + Send + Sync>);

impl std::fmt::Debug for Pacer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Pacer")
    }
}

/// A deadline and interrupt flags, which every long loop polls.
#[derive(Clone, Debug, Default)]
pub struct Stop {
    deadline: Option<Instant>,
    flags: Vec<Arc<AtomicBool>>,
    pacer: Option<Pacer>,
}

impl Stop {
    pub fn at(deadline: Option<Instant>) -> Self {
        Self {
            deadline,
            ..Self::default()
        }
    }

    /// The same signal, also raised by `flag`.
    pub fn or(&self, flag: Arc<AtomicBool>) -> Self {
        let mut stop = self.clone();
        stop.flags.push(flag);
        stop
    }

    /// The same signal, with one part in `parts` of the time that is left.
    pub fn share(&self, parts: u32) -> Self {
        let now = Instant::now();
        let sooner = |deadline: Instant| now + deadline.saturating_duration_since(now) / parts;
        Self {
            deadline: self.deadline.map(sooner),
            ..self.clone()
        }
    }

    /// The same signal, with someone to tell of the effort for building a game, in units of about one agent's part of
    /// a step. They may pause the work, or end it.
    pub fn paced(&self, pace: impl Fn(u64) -> Result<()> + Send + Sync + 'static) -> Self {
        Self {
            pacer: Some(Pacer(Arc::new(pace))),
            ..self.clone()
        }
    }

    /// The same signal, under which a game that takes more than this effort is past a limit, for this reason.
    pub fn within(&self, most: u64, reason: &'static str) -> Self {
        self.paced(move |effort| {
            if effort > most {
                Err(Error::limit(reason))
            } else {
                Ok(())
            }
        })
    }

    /// The game takes at least this effort in all.
    pub fn afford(&self, effort: u64) -> Result<()> {
        self.pacer.as_ref().map_or(Ok(()), |pacer| pacer.0(effort))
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
