//! A model of any language in the hands of the symbolic checker, and the race against the explicit one.
//!
//! Neither can be told in advance to be the faster: a long counter is quick to list and slow to iterate over. So
//! they take turns by counted effort, which keeps the answer the same from run to run.

use crate::examined::Examined;
use crate::run::Run;
use crate::subject::{self, Subject};
use crate::{Evidence, Spec, Warning};
use monatl_models::factored::Factored;
use monatl_models::formula::{Formula, Op, Requirement};
use monatl_models::system::System;
use monatl_models::{AgentId, Error, ErrorKind, Result, limits};
use monatl_theory::symbolic::{Checker, Observer, covers};
use std::cell::{Cell, RefCell};

/// The explicit checker's first try: a few milliseconds, which is about what the other takes to start.
const FIRST_BUDGET: u64 = 200_000;
/// It tries again at this effort of the symbolic checker, and each time that has grown by a factor.
const FIRST_REMATCH: u64 = 1_000_000;
const GROWTH: u64 = 3;
/// Its budget for each unit of that effort, which gives it about half the time.
const EXCHANGE_RATE: u64 = 2;
/// What it spends at least on each state.
const STATE_COST: f64 = 10.0;

/// After this effort, about a second, the search for reachable states is given up if they are too many to list and no
/// formula needs them. If checking without them takes the second effort, the search is taken up again.
const COUNTING_EFFORT: u64 = 3_000_000;
const UNCOUNTED_EFFORT: u64 = 100_000_000;
const MOST_LISTED_STEPS: f64 = (limits::GAME_BYTES / limits::EDGE_BYTES) as f64;

/// The model for the symbolic checker, if that covers it and all that is asked of it.
pub(crate) fn factored(run: &Run, model: &Spec) -> Result<Option<Factored>> {
    let system = &model.system;
    let is_covered = |line: &Requirement| covers(&line.formula, system.information);
    if !system.require.iter().chain(&system.prefer).all(is_covered) {
        return Ok(None);
    }
    subject::admit(model)?;
    let factored = match &model.language {
        Some(language) => language.factored(),
        None => system.factored(&run.stop)?,
    };
    Ok(factored.filter(|factored| factored.assumptions.iter().all(is_covered)))
}

/// The explicit game, unless that takes more than a budget.
fn listed_within(run: &Run, model: &Spec, budget: u64) -> Option<Result<Subject>> {
    let outcome = Subject::new(&run.with_stop(run.stop.with_budget(budget)), model, false);
    Some(outcome).filter(|outcome| {
        !outcome
            .as_ref()
            .is_err_and(|error| error.kind() == ErrorKind::Limit)
    })
}

pub(crate) fn quickly_listed(run: &Run, model: &Spec) -> Option<Result<Subject>> {
    listed_within(run, model, FIRST_BUDGET)
}

pub(crate) struct Race<'a> {
    run: &'a Run<'a>,
    model: &'a Spec,
    /// The effort at which the explicit checker gets its next try.
    rematch: Cell<u64>,
    /// A bound from below on the reachable states.
    states: Cell<f64>,
    listed: RefCell<Option<Result<Subject>>>,
    /// Whether it may do without some reachable states, and whether it does.
    may_skip: Cell<bool>,
    has_skipped: Cell<bool>,
}

impl<'a> Race<'a> {
    /// Unless `is_contested`, the symbolic checker runs alone.
    pub fn new(run: &'a Run<'a>, model: &'a Spec, is_contested: bool) -> Self {
        let rematch = Cell::new(if is_contested {
            FIRST_REMATCH
        } else {
            u64::MAX
        });
        Self {
            run,
            model,
            rematch,
            states: Cell::new(0.0),
            listed: RefCell::default(),
            may_skip: is_contested.into(),
            has_skipped: false.into(),
        }
    }

    /// Does some work with the checker that is first ready for it.
    pub fn run<T>(
        self,
        factored: &Factored,
        work: &dyn Fn(&dyn Examined, crate::Checker) -> Result<T>,
    ) -> Result<T> {
        let (run, model) = (self.run, self.model);
        let lines = model
            .system
            .require
            .iter()
            .chain(&model.system.prefer)
            .chain(&factored.assumptions);
        let has_knowledge = lines
            .flat_map(|line| line.formula.subformulas())
            .any(|part| matches!(part.op(), Op::Knows { .. }));
        self.may_skip.set(self.may_skip.get() && !has_knowledge);
        let attempt = || {
            Checker::with(factored, &run.stop, &self, |checker| {
                work(&Symbolic { checker, model }, crate::Checker::Symbolic)
            })
        };
        let mut outcome = attempt();
        if self.has_skipped.take()
            && outcome
                .as_ref()
                .is_err_and(|error| error.kind() == ErrorKind::Limit)
        {
            self.may_skip.set(false);
            outcome = attempt();
        }
        let may_be_listed =
            self.rematch.get() != u64::MAX && self.states.get() <= limits::GAME_STATES as f64;
        let subject = match (self.listed.into_inner(), outcome) {
            (Some(subject), _) => subject,
            (None, Err(error)) if error.kind() == ErrorKind::Limit && may_be_listed => {
                Subject::new(run, model, false)
            }
            (None, outcome) => return outcome.map_err(|error| error.within(&model.system.source)),
        };
        work(&subject?, crate::Checker::Explicit)
    }
}

impl Observer for Race<'_> {
    fn reached(&self, states: &str) {
        self.states
            .set(self.states.get().max(states.parse().unwrap_or(0.0)));
        self.run.progress(|| {
            format!(
                "finding the reachable states: at least {:.1e}",
                self.states.get()
            )
        });
    }

    fn has_seen_enough(&self, effort: u64, steps: &dyn Fn() -> Result<String>) -> Result<bool> {
        if self.may_skip.get() && effort > COUNTING_EFFORT {
            // Other languages list fewer joint actions than are enabled.
            let has_too_many_steps = self.model.language.is_none()
                && steps()?.parse().unwrap_or(0.0) > MOST_LISTED_STEPS;
            self.has_skipped
                .set(has_too_many_steps || self.states.get() > limits::GAME_STATES as f64);
        }
        Ok(self.has_skipped.get())
    }

    fn pace(&self, effort: u64) -> Result<()> {
        if self.has_skipped.get() && effort > UNCOUNTED_EFFORT {
            return Err(Error::limit("the effort allowed is spent"));
        } else if effort < self.rematch.get() {
            return Ok(());
        }
        let (budget, states, listed) = (
            effort.saturating_mul(EXCHANGE_RATE),
            self.states.get(),
            &mut *self.listed.borrow_mut(),
        );
        if listed.is_none()
            && states * STATE_COST <= budget as f64
            && states <= limits::GAME_STATES as f64
        {
            *listed = listed_within(self.run, self.model, budget);
        }
        if listed.is_some() {
            return Err(Error::limit("the explicit checker was faster"));
        }
        self.rematch.set(effort * GROWTH);
        Ok(())
    }
}

struct Symbolic<'a> {
    checker: &'a Checker<'a>,
    model: &'a Spec,
}

impl Examined for Symbolic<'_> {
    fn system(&self) -> Option<&System> {
        self.model.language.is_none().then_some(&self.model.system)
    }

    fn notes(&self) -> Vec<Warning> {
        self.checker
            .notes
            .iter()
            .map(|note| Warning::noted(note.clone(), &self.model.system))
            .collect()
    }

    fn count(&self) -> Result<String, String> {
        self.checker.count()
    }

    fn reached(&self, agent: AgentId) -> Result<Vec<bool>> {
        // The control state is the first thing that an agent sees.
        self.checker
            .reached(self.checker.model().agents[agent].sees[0])
    }

    fn played(&self, agent: AgentId) -> Result<Vec<bool>> {
        self.checker.played(agent)
    }

    fn holds(&self, _: &Run, line: &Requirement, formula: &Formula) -> Result<bool> {
        self.checker
            .holds(formula)
            .map_err(|error| error.within(&line.source))
    }

    fn holds_from(&self, _: &Run, line: &Requirement) -> Result<Option<String>> {
        self.checker
            .holds_from(&line.formula)
            .map_err(|error| error.within(&line.source))
    }

    fn can_be_unfair(&self, _: &Run, _: &Requirement, ability: &Formula) -> Result<bool> {
        self.checker.can_be_unfair(ability)
    }

    fn evidence(&self, _: &Run, line: &Requirement) -> Result<Vec<Evidence>> {
        let witnesses = self.checker.evidence(&line.formula)?;
        Ok(witnesses
            .iter()
            .map(|witness| Evidence::symbolic(self.checker.model(), witness))
            .collect())
    }
}
