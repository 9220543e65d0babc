//! A small parameter first. A family's table or a choice of effects that works for three agents, or on a scale of four, often works for
//! ten. So models are sought at small values of one parameter, and the exact checker tries each at the real one.

use super::board::Board;
use super::guesses::smaller_settings;
use super::methods::for_a_trial;
use super::running::RunningPlan;
use super::{Outcome, Task};
use crate::examined::Examined;
use crate::run::Run;
use crate::{Spec, race};
use monatl_models::class::Automaton;
use monatl_models::system::System;
use monatl_models::{ErrorKind, Result};
use monatl_theory::counting::Bounds;
use rustc_hash::FxHashMap;
use std::cell::Cell;
use std::sync::Arc;

/// The look-ups of a row that make one unit of effort.
const LOOK_UPS_PER_EFFORT: u64 = 8;
/// Checking a model that is too large to list cannot be paused, so it is tried this often, and for this fraction of the time left.
const UNLISTED_CHECKS: usize = 2;
const TIME_DIVISOR: u32 = 8;

pub struct Smaller<'a> {
    run: &'a Run<'a>,
    task: Arc<Task>,
    /// The searches at smaller values, which share their time by the usual rule.
    board: Board,
    running: FxHashMap<usize, RunningPlan<'a>>,
    unlisted_checks: usize,
}

impl<'a> Smaller<'a> {
    pub fn new(run: &'a Run<'a>, task: &Arc<Task>) -> Result<Self> {
        let mut plans = Vec::new();
        for setting in smaller_settings(task) {
            let system = task.system.with_parameters(&[setting], &run.stop);
            let system = system.map(|system| {
                Arc::new(System {
                    information: task.system.information,
                    ..system
                })
            });
            // The file may make no sense at that value, or have other tables there.
            let smaller = system
                .and_then(|system| Task::new(system, Vec::new(), &run.stop))
                .ok();
            run.stop.check()?;
            if let Some(smaller) =
                smaller.filter(|smaller| task.class.twins_in(&smaller.class).is_some())
            {
                plans.extend(for_a_trial(run, &Arc::new(smaller)));
            }
        }
        Ok(Self {
            run,
            task: task.clone(),
            board: Board::new(plans),
            running: FxHashMap::default(),
            unlisted_checks: 0,
        })
    }

    /// In units of about one propagation.
    pub fn effort(&self) -> u64 {
        self.board.spent
    }

    /// `None` if it has nothing more to try.
    pub fn advance(&mut self) -> Result<Option<Outcome>> {
        let Some(at) = self.board.next_turn(u64::MAX) else {
            return Ok(None);
        };
        let plan = self.board.plans[at].clone();
        let start = || {
            RunningPlan::new(
                self.run,
                plan.clone(),
                Arc::new(Bounds::none(&plan.task.system)),
            )
        };
        let report = match self.running.entry(at).or_insert_with(start).take_turn() {
            Err(error) if error.kind() == ErrorKind::Limit => None,
            report => Some(report?),
        };
        self.board
            .spend(at, report.as_ref().map_or(0, |report| report.spent));
        match report.and_then(|report| Some((report.outcome?, report.expected))) {
            None => self.board.end(at),
            Some((Outcome::Exhausted, _)) => {
                self.board
                    .rule_out(|other| Arc::ptr_eq(&other.task, &plan.task));
            }
            Some((Outcome::Undecided, expected)) => self.board.pause(at, expected),
            Some((Outcome::Found(automata), _)) => {
                if let Some(adopted) = self.task.class.adopted(&plan.task.class, &automata)
                    && self.is_model(at, &adopted)?
                {
                    return Ok(Some(Outcome::Found(adopted)));
                }
                // Another seed gives another model.
                self.running.remove(&at);
                self.board.plans[at].seed = plan.seed.wrapping_add(1);
                self.board.spend(at, self.run.tuning().slice);
                self.board.pause(at, 0);
            }
        }
        self.running.retain(|&at, _| self.board.is_alive(at));
        Ok(Some(Outcome::Undecided))
    }

    /// False also if that is not known. A model is listed only if that costs no more than the search has.
    fn is_model(&mut self, plan: usize, automata: &[Automaton]) -> Result<bool> {
        let (run, task) = (self.run, &self.task);
        let allowance = self.effort().max(run.tuning().delay);
        match task
            .class
            .lower_within(automata, LOOK_UPS_PER_EFFORT * allowance, &run.stop)
        {
            Err(error) if error.kind() == ErrorKind::Limit => {}
            lowered => {
                let (game, _) = lowered?;
                self.board.spend(plan, game.edge_count() as u64);
                return task.is_met(run, &game);
            }
        }
        self.board.spend(plan, allowance);
        if self.unlisted_checks == UNLISTED_CHECKS
            || !task.somewhere.is_empty()
            || !crate::symbolic::covers_formulas(&task.system)
        {
            return Ok(false);
        }
        self.unlisted_checks += 1;
        let hurried = run.alone().with_share_of_time(TIME_DIVISOR);
        match task
            .unpolished(run, automata.to_vec())
            .and_then(|model| race::run(&hurried, &Spec::of(model), meets_all, &Cell::default()))
        {
            Err(error) if error.kind() == ErrorKind::Internal => Err(error),
            checked => run
                .stop
                .check()
                .map(|()| checked.is_ok_and(|(is_met, _)| is_met)),
        }
    }
}

fn meets_all(run: &Run, model: &Spec, subject: &dyn Examined) -> Result<bool> {
    for line in &model.system.require {
        if !subject.holds(run, line, &line.formula)? {
            return Ok(false);
        }
    }
    Ok(true)
}
