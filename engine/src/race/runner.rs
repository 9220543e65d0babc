//! The symbolic checker's side of the race.

use super::{Work, is_limit};
use crate::run::Run;
use crate::symbolic::{Symbolic, factored};
use crate::{Checker, Options, Spec};
use monatl_models::formula::Op;
use monatl_models::{Error, Result, Stop, limits};
use monatl_theory::symbolic::{self, Observer};
use std::cell::Cell;

/// After this effort, a second or two, the search for reachable states is given up if they are too many to list and no
/// formula needs them. If checking without them takes the second effort, the search is taken up again.
const COUNTING_EFFORT: u64 = 3_000_000;
const UNCOUNTED_EFFORT: u64 = 100_000_000;
const MOST_LISTED_STEPS: f64 = (limits::GAME_BYTES / limits::EDGE_BYTES) as f64;

/// What the other side is told.
pub trait Signals {
    /// There are at least so many reachable states. Gives the most that are known.
    fn reached(&self, states: u64) -> u64;
    /// Returns when the work may go on.
    fn checkpoint(&self, effort: u64);
}

pub struct Runner<T> {
    pub options: Options,
    pub stop: Stop,
    pub model: Spec,
    pub work: Work<T>,
}

impl<T> Runner<T> {
    /// `None` if the model is not covered.
    pub fn run(&self, signals: &dyn Signals) -> Result<Option<T>> {
        let (run, model) = (
            &Run::new(&self.options)?.with_stop(self.stop.clone()),
            &self.model,
        );
        let Some(factored) = factored(run, model)? else {
            return Ok(None);
        };
        let lines = model
            .system
            .require
            .iter()
            .chain(&model.system.prefer)
            .chain(&factored.assumptions);
        let has_knowledge = lines
            .flat_map(|line| line.formula.subformulas())
            .any(|part| matches!(part.op(), Op::Knows { .. }));
        let attempt = |may_skip| {
            let watch = Watch {
                run,
                signals,
                is_native: model.language.is_none(),
                may_skip,
                has_skipped: Cell::new(false),
            };
            let work =
                |checker: &symbolic::Checker| (self.work)(run, model, &Symbolic { checker, model });
            (
                symbolic::Checker::with(&factored, &run.stop, &watch, work),
                watch.has_skipped.get(),
            )
        };
        let outcome = match attempt(self.options.checker == Checker::Auto && !has_knowledge) {
            (outcome, true) if is_limit(&outcome) => attempt(false).0,
            (outcome, _) => outcome,
        };
        outcome
            .map(Some)
            .map_err(|error| error.within(&model.system.source))
    }
}

struct Watch<'a> {
    run: &'a Run<'a>,
    signals: &'a dyn Signals,
    is_native: bool,
    /// Whether it may do without some reachable states, and whether it does.
    may_skip: bool,
    has_skipped: Cell<bool>,
}

impl Observer for Watch<'_> {
    fn reached(&self, states: &str) {
        self.signals.reached(states.parse().unwrap_or(u64::MAX));
        self.run
            .progress(|| format!("finding the reachable states: at least {states}"));
    }

    fn has_seen_enough(&self, effort: u64, steps: &dyn Fn() -> Result<String>) -> Result<bool> {
        if self.may_skip && effort > COUNTING_EFFORT {
            // Other languages list fewer joint actions than are enabled.
            let has_too_many_steps =
                self.is_native && steps()?.parse().unwrap_or(0.0) > MOST_LISTED_STEPS;
            self.has_skipped
                .set(has_too_many_steps || self.signals.reached(0) > limits::GAME_STATES as u64);
        }
        if self.has_skipped.get() {
            // The explicit checker need not go on.
            self.signals.reached(u64::MAX);
        }
        Ok(self.has_skipped.get())
    }

    fn pace(&self, effort: u64) -> Result<()> {
        self.signals.checkpoint(effort);
        if self.has_skipped.get() && effort > UNCOUNTED_EFFORT {
            Err(Error::limit("the effort allowed is spent"))
        } else {
            Ok(())
        }
    }
}
