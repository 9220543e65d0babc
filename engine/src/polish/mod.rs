//! Among the models of a task, one that a person would accept.
//!
//! In order, it prefers: actions that are enabled; emotions that start neutral and stay near that; staying put;
//! depending on few other agents; and few rows. Each change is kept only if the exact checker still accepts the
//! model. The work is counted, not timed, so the same input gives the same model.

mod actions;
mod draft;
mod feelings;
mod rows;
mod wishes;

use crate::Options;
use crate::run::Run;
use crate::search::Task;
use draft::Draft;
use monatl_models::Result;
use monatl_models::class::{Automaton, Usage};

/// The effort allowed: this much, and a share of what the search took. About 10 ms and a third.
const LEAST_EFFORT: u64 = 80_000;
const SHARE_OF_SEARCH: u64 = 3;

#[derive(Clone, Copy, PartialEq)]
pub enum Finish {
    /// The model behaves as it was found.
    Raw,
    /// The same, and a situation that is never reached has the fewest actions.
    Unreached,
    Sensible,
    /// Actions that are not needed are disabled, and nothing else changes.
    Sparing,
    /// Sparing, and in all else sensible.
    Minimal,
}

impl Finish {
    /// For the one model of an answer.
    pub fn asked(options: &Options) -> Self {
        match (options.minimal, options.raw) {
            (false, false) => Self::Sensible,
            (false, true) => Self::Raw,
            (true, false) => Self::Minimal,
            (true, true) => Self::Sparing,
        }
    }

    /// For one of several models, which must keep its behaviour.
    pub fn unchanged(options: &Options) -> Self {
        if options.minimal {
            Self::Unreached
        } else {
            Self::Raw
        }
    }
}

type Pass = fn(&mut Draft) -> Result<()>;

/// Each with the percentage of the effort that may be gone by its end.
const SENSIBLE: &[(Pass, u64)] = &[
    (actions::enable, 20),
    (wishes::seek, 50),
    (actions::enable, 55),
    (feelings::calm, 65),
    (rows::simplify, 95),
    (rows::simplify, 95),
    (feelings::calm, 100),
    (actions::enable, 100),
    (feelings::drop_labels, 100),
];
const UNREACHED: &[(Pass, u64)] = &[(actions::disable, 0)];
const SPARING: &[(Pass, u64)] = &[(actions::disable, 100)];
const MINIMAL: &[(Pass, u64)] = &[
    (actions::disable, 30),
    (feelings::calm, 50),
    (rows::simplify, 95),
    (feelings::calm, 100),
    (feelings::drop_labels, 100),
];

/// The tables at their full sizes, and what their game uses of them.
pub fn polish(
    run: &Run,
    task: &Task,
    automata: Vec<Automaton>,
    finish: Finish,
) -> Result<(Vec<Automaton>, Vec<Usage>)> {
    let passes = match finish {
        Finish::Raw => &[],
        Finish::Unreached => UNREACHED,
        Finish::Sensible => SENSIBLE,
        Finish::Sparing => SPARING,
        Finish::Minimal => MINIMAL,
    };
    let effort = LEAST_EFFORT + run.effort() / SHARE_OF_SEARCH;
    // A model must not be lost for want of time to confirm it.
    let hurried = run.with_share_of_time(3);
    let mut draft = Draft::new(run, &hurried, task, automata)?;
    let polished = hurried.optional(|| {
        passes.iter().try_for_each(|(pass, percentage)| {
            draft.allowed = effort * percentage / 100;
            pass(&mut draft)
        })
    })?;
    log::info!(
        "polishing took {} of {effort} steps{}",
        draft.spent,
        if polished.is_ok() {
            ""
        } else {
            ", and ended early"
        }
    );
    task.class.check_pins(&draft.automata)?;
    Ok((draft.automata, draft.usage))
}
