//! The search for a model of given sizes.

mod cube;
mod enumerate;
mod lane;
mod plans;
mod portfolio;

use crate::Technique;
use crate::run::Run;
use monatl_encoder::Problem;
use monatl_models::formula::Formula;
use monatl_models::game::Game;
use monatl_models::normal::Goal;
use monatl_models::system::{Automaton, Joints, System, Tuples};
use monatl_models::{AgentId, Result};
use monatl_theory::counting::Bounds;
use std::sync::Arc;

/// A specification, ready to be searched.
#[derive(Clone)]
pub struct Task {
    pub system: Arc<System>,
    pub joints: Joints,
    /// Formulas that must each hold in some initial state.
    pub somewhere: Vec<Formula>,
    goal: Goal,
    pub distinguished: Vec<Vec<bool>>,
    /// The most actions that may be enabled, over all local states.
    pub most_enabled: Option<usize>,
}

pub enum Outcome {
    /// These may have fewer states than the specification; the others are then unreachable.
    Found(Vec<Automaton>),
    /// There is no model.
    Exhausted,
    /// The effort allowed was not enough.
    Undecided,
}

impl Task {
    pub fn refuse_blocking(system: &System) -> Result<()> {
        if !*system.blocking {
            return Ok(());
        }
        let error = system.error_at(
            system.blocking.span,
            "a blocking model can be checked but not synthesised".into(),
        );
        Err(error.with_help(
            "remove `blocking`: a synthesised agent has a transition for every joint action",
        ))
    }

    pub fn new(system: Arc<System>, somewhere: Vec<Formula>) -> Result<Self> {
        Self::refuse_blocking(&system)?;
        let joints = Joints::of(&system)?;
        let goal = Goal::new(&system, Some(&joints), &somewhere)?;
        let distinguished =
            system.distinguished(system.require.iter().map(|r| &r.formula).chain(&somewhere));
        Ok(Self {
            system,
            joints,
            somewhere,
            goal,
            distinguished,
            most_enabled: None,
        })
    }

    /// How many of an agent's states are needed to keep those that the specification singles out.
    pub fn named_states(&self, id: AgentId) -> usize {
        self.distinguished[id]
            .iter()
            .rposition(|&named| named)
            .map_or(1, |last| last + 1)
    }

    pub fn formulas(&self) -> impl Iterator<Item = &Formula> {
        self.system
            .require
            .iter()
            .map(|requirement| &requirement.formula)
            .chain(&self.somewhere)
    }

    /// What the exact checker says of a candidate.
    pub fn is_met(&self, run: &Run, game: &Game) -> Result<bool> {
        run.with_checker(game, self.system.information, |checker| {
            for requirement in &self.system.require {
                if !checker.holds(&requirement.formula)? {
                    return Ok(false);
                }
            }
            let initial = checker.initial();
            self.somewhere.iter().try_fold(true, |met, formula| {
                Ok(met && checker.among(formula, &initial)?.meets(&initial))
            })
        })
    }

    /// By agent, local state and joint action: whether some reachable state takes the transition.
    pub fn used_transitions(&self, game: &Game, tuples: &Tuples) -> Vec<Vec<Vec<bool>>> {
        let mut used: Vec<_> = self
            .system
            .sizes()
            .iter()
            .map(|&size| vec![vec![false; self.joints.count()]; size])
            .collect();
        let numbers: Vec<_> = game
            .joint_actions()
            .map(|joint| self.joints.number(&game.performed(joint)))
            .collect();
        for (state, id) in game
            .all_states()
            .flat_map(|state| self.system.agent_ids().map(move |id| (state, id)))
        {
            let row = &mut used[id][tuples.local(state, id)];
            game.edges(state)
                .iter()
                .for_each(|edge| row[numbers[edge.joint]] = true);
        }
        used
    }

    pub fn bounds(&self, run: &Run) -> Result<Bounds> {
        if run.uses(Technique::Counting) {
            Bounds::of(&self.system, &self.joints, &self.goal, &run.stop)
        } else {
            Ok(Bounds::none(&self.system))
        }
    }

    fn problem<'a>(&'a self, bounds: &'a Bounds) -> Problem<'a> {
        Problem {
            system: &self.system,
            joints: &self.joints,
            goal: &self.goal,
            landmarks: &bounds.landmarks,
            distinguished: &self.distinguished,
        }
    }

    /// `None` if there is no model.
    pub fn solve(&self, run: &Run) -> Result<Option<Vec<Automaton>>> {
        match self.solve_within(run, u64::MAX)? {
            Outcome::Found(automata) => Ok(Some(automata)),
            Outcome::Exhausted => Ok(None),
            Outcome::Undecided => Err(monatl_models::Error::internal(
                "a search with no limit gave up",
            )),
        }
    }

    /// `effort` is in units of about one propagation.
    pub fn solve_within(&self, run: &Run, effort: u64) -> Result<Outcome> {
        let bounds = self.bounds(run)?;
        let least: Vec<usize> = self
            .system
            .agent_ids()
            .map(|id| bounds.least_states(id))
            .collect();
        log::info!(
            "{} subformulas; the agents need at least {least:?} states",
            self.goal.terms.count()
        );
        if bounds.contradictory
            || least
                .iter()
                .zip(self.system.sizes())
                .any(|(&least, size)| least > size)
        {
            log::info!("the counting bound rules out every model");
            return Ok(Outcome::Exhausted);
        }
        portfolio::solve(run, self, &bounds, effort)
    }
}
