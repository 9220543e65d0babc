//! One encoding with one solver, advanced a slice at a time. This is the loop of Kacprzak's procedure (section
//! 2.5.5): the solver decides variables, and the propagator refutes partial models from inside it. For lemmas and replays it refutes whole ones,
//! between two solves.
//!
//! A solution is a model, unless the encoding is *relaxed*: some operator stands in it only as a weaker one. The
//! exact checker then judges each solution, and one that fails is ruled out by clauses that keep every model.

use super::plan::{Method, Plan};
use super::refine::Candidate;
use super::{Outcome, Task};
use crate::run::Run;
use crate::solver::{self, Backend};
use crate::{Stats, Technique};
use monatl_encoder::{Encoding, Outlook, Problem};
use monatl_models::game::Game;
use monatl_models::normal::Goal;
use monatl_models::system::Tuples;
use monatl_models::{Error, Result};
use monatl_theory::counting::Bounds;
use monatl_theory::propagator::{Propagator, Teaching};
use std::sync::Arc;

/// About what a conflict costs, in propagations, and the fewest for which a solver is worth calling.
const CONFLICT_COST: u64 = 100;
const VARIABLES_PER_COST: u64 = 50;
const FEWEST_CONFLICTS: u64 = 20;
/// What writing a clause costs, in propagations.
const CLAUSE_COST: u64 = 3;
/// What the exact checker costs on a candidate: to set up, and for each edge.
const CHECK_COST: usize = 2000;
const EDGE_COST: usize = 20;
/// It may search for a strategy from one state in so many, and each search looks at the edges again.
const STATES_PER_SEARCH: usize = 4;

pub struct EncodedSearch<'a> {
    run: &'a Run<'a>,
    task: Arc<Task>,
    encoding: Encoding,
    backend: Box<dyn Backend>,
    /// Variables and clauses so far.
    size: Stats,
    /// Effort outside the solver.
    overhead: u64,
}

impl<'a> EncodedSearch<'a> {
    pub fn new(run: &'a Run<'a>, plan: &Plan, bounds: &Bounds) -> Result<Self> {
        let task = plan.task.clone();
        let is_lazy = matches!(plan.method, Method::Lemmas | Method::Replays);
        let goal = &if is_lazy {
            Arc::new(Goal::with_plain_knowledge(&task.system, &task.somewhere)?)
        } else {
            task.goal.clone()
        };
        let encoding = Encoding::new(
            Problem {
                goal,
                ..task.problem(bounds)
            },
            &plan.scheme,
            &run.stop,
        )?;
        // Where the theory does all the work, ruling out undecided claims was measured to cost more than it gains.
        let outlook = encoding.outlook();
        let is_large = outlook.spared >= run.tuning().many_clauses || outlook.has_dear_operator;
        let teaching = match plan.method {
            Method::Lemmas => Teaching::Lemmas {
                most_witnesses: run.tuning().most_witnesses,
            },
            Method::Replays => Teaching::Plays,
            _ => Teaching::Reasons {
                propagates: run.uses(Technique::Propagation) && !is_large,
            },
        };
        let skeleton = encoding.variables().skeleton.clone();
        let protocols = skeleton.tables.iter().flat_map(|table| &table.protocol);
        let likely = Vec::from_iter(
            protocols
                .filter(|lit| plan.is_generous && !lit.is_constant())
                .copied(),
        );
        let theory = Propagator::new(
            skeleton,
            run.uses(Technique::Cuts),
            teaching,
            run.stop.clone(),
        );
        let backend = solver::with_theory(plan.solver, theory, plan.seed, &likely, &run.stop);
        Ok(Self {
            run,
            task,
            encoding,
            backend,
            size: Stats::default(),
            overhead: 0,
        })
    }

    pub fn outlook(&self) -> Outlook {
        self.encoding.outlook()
    }

    fn load(&mut self) -> Result<()> {
        let batch = self.encoding.take_batch()?;
        self.size.variables = batch.variables as u64;
        self.size.clauses += batch.clauses.count as u64;
        self.backend.add(batch)
    }

    /// Time spent, in units of about one propagation.
    pub fn effort(&self) -> u64 {
        self.backend.effort().1 + CLAUSE_COST * self.size.clauses + self.overhead
    }

    /// Searches for about this much effort.
    pub fn advance(&mut self, effort: u64) -> Result<Outcome> {
        let end = self.effort().saturating_add(effort);
        if self.size.variables == 0 {
            self.load()?;
            log::debug!(
                "{} variables and {} clauses",
                self.size.variables,
                self.size.clauses
            );
        }
        loop {
            // A conflict costs more among more variables.
            let per_conflict = CONFLICT_COST + self.size.variables / VARIABLES_PER_COST;
            let outcome = self.solve((effort / per_conflict).max(FEWEST_CONFLICTS))?;
            if outcome.has_model().is_some() || self.effort() >= end {
                return Ok(outcome);
            }
        }
    }

    fn solve(&mut self, conflicts: u64) -> Result<Outcome> {
        let solved = self.backend.solve(conflicts)?;
        let (variables, examples) = self.backend.take_lessons();
        self.encoding.skip_variables(variables);
        if !examples.is_empty() {
            examples
                .iter()
                .try_for_each(|example| self.encoding.replay(example))?;
            self.load()?;
        }
        match solved {
            None => return Ok(Outcome::Undecided),
            Some(false) => return Ok(Outcome::Exhausted),
            Some(true) => {}
        }
        let automata = self
            .encoding
            .variables()
            .decode(&mut |lit| self.backend.value(lit));
        if self.encoding.is_relaxed() {
            let (game, tuples) = self.task.class.lower(&automata, &self.run.stop)?;
            let per_edge = EDGE_COST + game.size() / STATES_PER_SEARCH;
            self.overhead += (CHECK_COST + game.edge_count() * per_edge) as u64;
            if !self.task.is_met(self.run, &game)? {
                self.reject(&game, &tuples)?;
                return Ok(Outcome::Undecided);
            }
        }
        Ok(Outcome::Found(automata))
    }

    /// Rules out a solution that is no model.
    fn reject(&mut self, game: &Game, tuples: &Tuples) -> Result<()> {
        let mut candidate = Candidate::new(&mut self.encoding, &mut *self.backend, game, tuples);
        if !candidate.refine(self.run)? {
            if !candidate.encoding.is_weakened() {
                return Err(Error::internal(
                    "a candidate fails although all its claims are right",
                ));
            }
            candidate.block(false)?;
        }
        self.load()
    }

    /// Rules out the model just found, whose game this is; see [`Candidate::block`].
    pub fn block(&mut self, game: &Game, tuples: &Tuples, broadly: bool) -> Result<()> {
        Candidate::new(&mut self.encoding, &mut *self.backend, game, tuples).block(broadly)?;
        self.load()
    }
}

impl Drop for EncodedSearch<'_> {
    fn drop(&mut self) {
        self.run.count(|stats| {
            [&self.size, &self.backend.effort().0]
                .into_iter()
                .for_each(|part| stats.add(part))
        });
    }
}
