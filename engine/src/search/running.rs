//! One plan's search, whichever its method.

use super::Outcome;
use super::anneal::Annealer;
use super::encoded::EncodedSearch;
use super::plan::{Method, Plan};
use super::reactive::Reactive;
use super::smaller::Smaller;
use crate::refute::Refuter;
use crate::run::Run;
use monatl_encoder::Outlook;
use monatl_models::Result;
use monatl_theory::counting::Bounds;
use monatl_theory::tableau::Decision;
use std::sync::Arc;

/// The tableau's units of effort that take as long as one of the others'.
const TABLEAU_SPEED: u64 = 3;
/// What a clause counts as before it is written. That is more than it costs, as most tasks are decided by a smaller encoding first.
const CLAUSE_PRICE: u64 = 8;
/// Opening a search takes this fraction of its entry cost. The rest goes to its clauses.
const OPENING_DIVISOR: u64 = 10;
/// A turn is this fraction of all before it, so that a long search is seldom interrupted.
const SLICE_DIVISOR: u64 = 8;

enum Search<'a> {
    Encoded(Box<EncodedSearch<'a>>),
    Annealing(Box<Annealer>),
    Smaller(Box<Smaller<'a>>),
    Game(Box<Reactive>),
    Tableau(Box<Refuter>),
}

/// What one turn has shown.
pub struct Report {
    /// `None` if the search has nothing more to say.
    pub outcome: Option<Outcome>,
    /// The effort of this turn.
    pub spent: u64,
    /// What the next must cost at least. The first only opens the search, and the second writes its clauses.
    pub expected: u64,
}

pub struct RunningPlan<'a> {
    run: &'a Run<'a>,
    plan: Plan,
    bounds: Arc<Bounds>,
    /// `None` before the first turn.
    search: Option<Search<'a>>,
    effort: u64,
}

impl<'a> RunningPlan<'a> {
    pub fn new(run: &'a Run<'a>, plan: Plan, bounds: Arc<Bounds>) -> Self {
        Self {
            run,
            plan,
            bounds,
            search: None,
            effort: 0,
        }
    }

    pub fn take_turn(&mut self) -> Result<Report> {
        if self.search.is_none() {
            self.open()
        } else {
            self.advance()
        }
    }

    /// The same, with its time counted under the plan's name.
    pub fn take_timed_turn(&mut self) -> Result<Report> {
        let name = self.plan.to_string();
        self.run.search(&name, || self.take_turn())
    }

    fn open(&mut self) -> Result<Report> {
        let (run, plan) = (self.run, &self.plan);
        let mut expected = 0;
        self.search = match plan.method {
            Method::Annealing => {
                Annealer::new(run, &plan.task, &self.bounds, &plan.scheme, plan.seed)?
                    .map(|annealer| Search::Annealing(Box::new(annealer)))
            }
            Method::SmallerParameter => {
                Some(Search::Smaller(Box::new(Smaller::new(run, &plan.task)?)))
            }
            Method::Game => {
                Reactive::new(run, &plan.task)?.map(|game| Search::Game(Box::new(game)))
            }
            Method::Tableau => Some(Search::Tableau(Box::new(plan.task.refuter(run)?))),
            _ => {
                let encoded = EncodedSearch::new(run, plan, &self.bounds)?;
                expected = plan.entry + CLAUSE_PRICE * encoded.outlook().clauses as u64;
                (!self.is_redundant(encoded.outlook())).then(|| Search::Encoded(Box::new(encoded)))
            }
        };

        Ok(Report {
            outcome: self.search.is_some().then_some(Outcome::Undecided),
            spent: self.plan.entry / OPENING_DIVISOR,
            expected,
        })
    }

    /// Whether its encoding turns out to be much the same as another plan's.
    fn is_redundant(&self, outlook: Outlook) -> bool {
        let scheme = &self.plan.scheme;
        // Large tables need clauses to guide the solver, unless those are very many.
        let spares_many = outlook.spared
            >= self
                .run
                .tuning()
                .many_clauses
                .max(4 * self.plan.entry as usize);
        let is_light_in_vain = self.plan.method == Method::Light
            && !spares_many
            && !(scheme.everywhere && outlook.has_dear_operator);
        let is_hurried_in_vain = self.plan.method == Method::Guesses
            && scheme.deadline.is_some()
            && outlook.has_dear_operator;
        (scheme.everywhere && !outlook.uses_everywhere) || is_light_in_vain || is_hurried_in_vain
    }

    fn advance(&mut self) -> Result<Report> {
        let (run, before) = (self.run, self.effort);
        let slice = (before / SLICE_DIVISOR).max(run.tuning().slice);
        let outcome;
        (outcome, self.effort) = match self.search.as_mut().expect("the search is open") {
            Search::Encoded(encoded) => (Some(encoded.advance(slice)?), encoded.effort()),
            Search::Annealing(annealer) => (Some(annealer.advance(run, slice)?), annealer.effort()),
            Search::Smaller(smaller) => (smaller.advance()?, smaller.effort()),
            Search::Game(game) => (game.advance(run, slice)?, game.effort()),
            Search::Tableau(refuter) => {
                let outcome = match refuter.advance(run, TABLEAU_SPEED * slice)? {
                    Some(Decision::Unsatisfiable) => Some(Outcome::Exhausted),
                    Some(Decision::Undecided) => Some(Outcome::Undecided),
                    Some(Decision::Model(_)) | None => None,
                };
                (outcome, before + slice)
            }
        };

        Ok(Report {
            outcome,
            spent: self.effort - before,
            expected: 0,
        })
    }
}
