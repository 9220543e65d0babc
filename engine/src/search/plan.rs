//! One search of a portfolio, and its claim on the time.

use super::Task;
use super::estimates::MANY_CLAUSES;
use crate::Solver;
use monatl_encoder::{Outlook, Scheme};
use std::sync::Arc;

#[derive(Clone, PartialEq)]
pub enum Method {
    Encoding(Scheme),
    /// Local search among the models of the scheme's sizes.
    Annealing(Scheme),
    /// A refutation at any size.
    Tableau,
    /// The game of the agents that are not open, and a controller for it.
    Reactive,
}

/// Plans that share their time by their places in a queue. The narrowed tasks have a pair of their own.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Queue {
    /// Steps are spelled out as clauses, which is best if there are not too many.
    Clauses,
    /// Steps are left to the theory, but for those that take very few clauses.
    Theory,
}

#[derive(Clone)]
pub struct Plan {
    pub task: Arc<Task>,
    pub method: Method,
    pub solver: Solver,
    pub seed: u64,
    /// Whether the task has no model if this finds none.
    pub complete: bool,
    pub queue: Option<Queue>,
    /// The effort at which its share is halved.
    pub patience: u64,
    /// Its share of the time.
    pub weight: u64,
    /// About what it costs to open it.
    pub entry: u64,
    /// The lead that it starts with. Most tasks are over before the others have made that up.
    pub delay: u64,
}

impl Plan {
    /// How far ahead it is after some effort. The plan that is least ahead goes next.
    pub fn lead(&self, effort: u64, place: u64) -> u64 {
        let handicap = 1 + effort / self.patience;
        self.delay + effort.saturating_mul(handicap).saturating_mul(place) / self.weight
    }

    /// Whether its encoding turns out to be much the same as another plan's.
    pub fn is_redundant(&self, outlook: Outlook) -> bool {
        let Method::Encoding(scheme) = &self.method else {
            return false;
        };
        // Large tables need clauses to guide the solver, unless those are very many.
        let spares_many = outlook.spared >= MANY_CLAUSES.max(4 * self.entry as usize);
        let has_no_twin = scheme.everywhere && !scheme.full_protocols && outlook.has_dear_operator;
        (scheme.everywhere && !outlook.uses_everywhere)
            || (self.is_light() && !spares_many && !has_no_twin)
    }

    pub fn is_light(&self) -> bool {
        self.queue == Some(Queue::Theory)
    }

    /// Whether it looks among some of the other's models.
    pub fn is_within(&self, other: &Self) -> bool {
        let (Method::Encoding(own) | Method::Annealing(own), Method::Encoding(theirs)) =
            (&self.method, &other.method)
        else {
            return false;
        };
        if Arc::ptr_eq(&self.task, &other.task) {
            return own.is_within(theirs);
        }
        // A narrowed task has other tables, so its sizes compare only with the file's full ones.
        let has_every_size = other.task.assumption.is_none() && theirs.sizes == other.task.sizes();
        has_every_size && own.has_restrictions_of(theirs)
    }
}

impl std::fmt::Display for Plan {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let scheme = match &self.method {
            Method::Encoding(scheme) => scheme,
            Method::Annealing(scheme) => {
                return write!(f, "annealing at sizes {:?}", scheme.sizes);
            }
            Method::Tableau => return f.write_str("the tableau"),
            Method::Reactive => return f.write_str("the game"),
        };
        write!(f, "{} at sizes {:?}", self.solver.name(), scheme.sizes)?;
        let traits = [
            (self.is_light(), "few clauses"),
            (scheme.full_protocols, "full protocols"),
            (scheme.everywhere, "invariants everywhere"),
            (scheme.one_strategy, "one strategy"),
            (
                self.task.assumption.is_some(),
                self.task.assumption.as_deref().unwrap_or_default(),
            ),
        ];
        traits
            .iter()
            .filter(|(has, _)| *has)
            .try_for_each(|(_, name)| write!(f, ", {name}"))
    }
}
