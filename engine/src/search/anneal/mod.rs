//! Simulated annealing on whole models, with weights that grow on the demands which stay unmet.
//!
//! Where many requirements each rule out some of the models, their number guides a search far better than
//! conflicts do. It can only find a model, and what it finds goes to the exact checker like any other.

mod changes;
mod draft;
mod mending;
mod start;

use super::{Outcome, Task};
use crate::random::Random;
use crate::run::Run;
use draft::Draft;
use monatl_encoder::{Problem, Scheme};
use monatl_models::Result;
use monatl_models::normal::Goal;
use monatl_theory::counting::Bounds;
use std::ops::ControlFlow;
use std::sync::Arc;

/// A candidate with more steps than this is too slow to judge.
const MOST_EDGES: usize = 1 << 15;
/// In units of one demand that fails in one state. These four were tuned on `benches/real`.
const TEMPERATURE: f64 = 0.25;
const TRIALS_BETWEEN_REWEIGHINGS: u64 = 100;
const RAISE: f64 = 0.2;
const FADING: f64 = 0.98;

pub struct Annealer {
    draft: Draft,
    random: Random,
    /// By demand.
    weights: Vec<f64>,
    /// The weighted shortfall of the draft, with its broken rows.
    cost: f64,
    trials: u64,
}

impl Annealer {
    /// `None` if even the plainest draft is too large.
    pub fn new(
        run: &Run,
        task: &Task,
        bounds: &Bounds,
        scheme: &Scheme,
        seed: u64,
    ) -> Result<Option<Self>> {
        let goal = &Arc::new(Goal::with_plain_knowledge(&task.system, &task.somewhere)?);
        let problem = Problem {
            goal,
            ..task.problem(bounds)
        };
        let mut draft = Draft::new(
            monatl_encoder::demands(problem, scheme, &run.stop)?,
            &run.stop,
        )?;
        if !draft.shortfalls.explore(MOST_EDGES)? {
            return Ok(None);
        }
        draft.keep();
        let weights = vec![1.0; draft.shortfalls.demand_count()];
        let mut annealer = Self {
            draft,
            random: Random::new(seed),
            weights,
            cost: 0.0,
            trials: 0,
        };
        annealer.reweigh()?;
        Ok(Some(annealer))
    }

    /// Time spent, in units of about one propagation.
    pub fn effort(&self) -> u64 {
        self.draft.shortfalls.work() / 12 + self.draft.work / 8 + 16 * self.trials
    }

    pub fn advance(&mut self, run: &Run, effort: u64) -> Result<Outcome> {
        let end = self.effort() + effort;
        while self.cost > 0.0 && self.effort() < end {
            run.stop.check()?;
            self.try_a_change()?;
            self.trials += 1;
            if self.trials.is_multiple_of(TRIALS_BETWEEN_REWEIGHINGS) {
                self.reweigh()?;
            }
        }
        Ok(if self.cost > 0.0 {
            Outcome::Undecided
        } else {
            Outcome::Found(self.draft.automata.clone())
        })
    }

    /// Metropolis's rule, with the worst acceptable cost drawn first so that judging can stop there.
    fn try_a_change(&mut self) -> Result<()> {
        changes::make_one(&mut self.draft, &mut self.random);
        if !self.draft.is_changed() {
            return Ok(());
        }
        let worst = self.cost - TEMPERATURE * self.random.fraction().ln();
        let mut cost = (self.draft.broken_rows() as f64).sqrt();
        let most_edges = (8 * self.draft.shortfalls.edge_count() + 4096).min(MOST_EDGES);
        let is_possible = cost <= worst
            && (!self.draft.has_new_steps() || self.draft.shortfalls.explore(most_edges)?);
        if is_possible {
            self.draft.shortfalls.measure(|demand, shortfall| {
                cost += self.weights[demand] * shortfall;
                if cost > worst {
                    ControlFlow::Break(())
                } else {
                    ControlFlow::Continue(())
                }
            })?;
        }
        if is_possible && cost <= worst {
            self.cost = cost;
            self.draft.keep();
        } else {
            self.draft.undo();
        }
        Ok(())
    }

    /// Lets all weights fade towards 1, and raises those of the unmet demands.
    fn reweigh(&mut self) -> Result<()> {
        self.weights
            .iter_mut()
            .for_each(|weight| *weight = 1.0 + (*weight - 1.0) * FADING);
        self.cost = (self.draft.broken_rows() as f64).sqrt();
        self.draft.shortfalls.measure(|demand, shortfall| {
            self.weights[demand] += RAISE;
            self.cost += self.weights[demand] * shortfall;
            ControlFlow::Continue(())
        })
    }
}
