//! One attempt at a task: a method, and the models among which it looks.

use super::Task;
use super::estimates::entry_cost;
use crate::run::Run;
use crate::{Solver, Technique};
use monatl_encoder::Scheme;
use std::sync::Arc;

/// A way to search. `methods` says what each is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Clauses,
    /// The three kinds of guess differ much in what they cost, so each has a share of its own: among the specification's tables,
    Guesses,
    /// among those of a narrower one,
    Narrowing,
    /// and with most steps left to the theory.
    Light,
    Lemmas,
    Replays,
    Annealing,
    SmallerParameter,
    Game,
    Tableau,
}

impl Method {
    pub fn name(self) -> &'static str {
        match self {
            Self::Clauses => "clauses",
            Self::Guesses | Self::Narrowing => "a guess",
            Self::Light => "a guess with few clauses",
            Self::Lemmas => "lemmas",
            Self::Replays => "replays",
            Self::Annealing => "annealing",
            Self::SmallerParameter => "a smaller parameter",
            Self::Game => "the game",
            Self::Tableau => "the tableau",
        }
    }
    /// Whether a solver works on an encoding. That comes to an end, with a model or with none in its class.
    pub fn is_encoded(self) -> bool {
        matches!(
            self,
            Self::Clauses
                | Self::Guesses
                | Self::Narrowing
                | Self::Light
                | Self::Lemmas
                | Self::Replays
        )
    }
}

#[derive(Clone)]
pub struct Plan {
    pub method: Method,
    /// The specification, or a narrower one.
    pub task: Arc<Task>,
    /// The sizes and restrictions of its models.
    pub scheme: Scheme,
    pub solver: Solver,
    pub seed: u64,
    /// Whether a solver that learns from whole models starts with every action enabled, and not with one.
    pub is_generous: bool,
    /// Whether the specification has no model if this finds none.
    pub complete: bool,
    /// The shares of its method.
    pub shares: u64,
    /// About what it costs to open it.
    pub entry: u64,
    /// The lead that it starts with.
    pub delay: u64,
    /// The effort, for each share, at which its method's share is halved.
    pub patience: u64,
}

/// All models of the task, encoded as the options allow.
pub fn complete_scheme(run: &Run, task: &Task) -> Scheme {
    let scheme = Scheme::complete(&task.class);
    let unroll = if run.uses(Technique::Clauses) {
        scheme.unroll
    } else {
        0
    };
    Scheme {
        symmetry: run.uses(Technique::Symmetry),
        unroll,
        most_enabled: task.most_enabled,
        ..scheme
    }
}

impl Plan {
    /// With one share and no delay.
    pub fn new(run: &Run, method: Method, task: &Arc<Task>, scheme: Scheme) -> Self {
        Self {
            method,
            task: task.clone(),
            solver: run.options.solver,
            seed: run.options.seed,
            complete: task.assumption.is_none() && complete_scheme(run, task).is_within(&scheme),
            shares: 1,
            is_generous: false,
            entry: entry_cost(task, &scheme),
            delay: 0,
            patience: u64::MAX,
            scheme,
        }
    }

    /// How far ahead its method is after some effort.
    pub fn lead(&self, effort: u64) -> u64 {
        let own = effort / self.shares;
        self.delay
            + own
                .saturating_add(
                    (u128::from(own).pow(2) / u128::from(self.patience))
                        .try_into()
                        .unwrap_or(u64::MAX),
                )
                .min(u64::MAX / 2)
    }
    /// Whether it looks among some of the other's models.
    pub fn is_within(&self, other: &Self) -> bool {
        if !other.method.is_encoded()
            || !(self.method.is_encoded() || self.method == Method::Annealing)
        {
            return false;
        } else if Arc::ptr_eq(&self.task, &other.task) {
            return self.scheme.is_within(&other.scheme);
        }
        // A narrowed task has other tables, so its sizes compare only with the file's full ones.
        let has_every_size =
            other.task.assumption.is_none() && other.scheme.sizes == other.task.sizes();
        has_every_size && self.scheme.has_restrictions_of(&other.scheme)
    }
}

impl std::fmt::Display for Plan {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let scheme = &self.scheme;
        f.write_str(self.method.name())?;
        match self.method {
            Method::SmallerParameter | Method::Game | Method::Tableau => return Ok(()),
            Method::Annealing => return write!(f, " at sizes {:?}", scheme.sizes),
            _ if self.solver == Solver::Auto => write!(f, " at sizes {:?}", scheme.sizes)?,
            _ => write!(f, " for {} at sizes {:?}", self.solver.name(), scheme.sizes)?,
        }
        let restrictions = [
            scheme.full_protocols.then_some("full protocols"),
            scheme.everywhere.then_some("invariants everywhere"),
            scheme.one_strategy.then_some("one strategy"),
            scheme.deadline.map(|_| "deadlines"),
            self.is_generous.then_some("all actions first"),
            self.task.assumption.as_deref(),
        ];
        restrictions
            .into_iter()
            .flatten()
            .try_for_each(|name| write!(f, ", {name}"))
    }
}
