//! One plan's search, whichever its method.

use super::Outcome;
use super::anneal::Annealer;
use super::encoded::EncodedSearch;
use super::plan::{Method, Plan};
use super::reactive::Reactive;
use crate::refute::Refuter;
use crate::run::Run;
use monatl_models::Result;
use monatl_theory::counting::Bounds;
use monatl_theory::tableau::Decision;

/// The least effort of a slice, for the methods that do not count conflicts.
const SLICE: u64 = 20_000;
/// The tableau's units of effort that take as long as one of the others'.
const TABLEAU_SPEED: u64 = 3;
/// What a clause counts as before it is written. That is more than it costs, as most tasks are decided by a
/// smaller encoding first.
const CLAUSE_PRICE: u64 = 8;
/// A slice is this fraction of all before it, so that a long search is seldom interrupted.
const SLICE_DIVISOR: u64 = 4;
/// A solver's slices grow with the square of their number, between these bounds.
const FIRST_CONFLICTS: u64 = 250;
const CONFLICT_GROWTH: u64 = 8;
const MOST_CONFLICTS: u64 = 20_000;

enum Search<'a> {
    Encoded(Box<EncodedSearch<'a>>),
    Annealing(Box<Annealer>),
    Tableau(Box<Refuter>),
    Reactive(Box<Reactive>),
}

pub struct RunningPlan<'a> {
    /// The plan's position on the board.
    pub plan: usize,
    search: Search<'a>,
    /// What it has spent, or before its first slice what that is expected to take.
    pub effort: u64,
    slices: u64,
}

impl<'a> RunningPlan<'a> {
    /// `None` if it turns out to add nothing to the other plans.
    pub fn open(
        run: &'a Run<'a>,
        position: usize,
        plan: &Plan,
        bounds: &Bounds,
    ) -> Result<Option<Self>> {
        let (search, effort) = match &plan.method {
            Method::Encoding(scheme) => {
                let encoded = EncodedSearch::new(
                    run,
                    plan.task.clone(),
                    bounds,
                    scheme,
                    plan.solver,
                    plan.seed,
                )?;
                let outlook = encoded.outlook();
                if plan.is_redundant(outlook) {
                    return Ok(None);
                }
                (
                    Search::Encoded(Box::new(encoded)),
                    CLAUSE_PRICE * outlook.clauses as u64,
                )
            }
            Method::Annealing(scheme) => {
                match Annealer::new(run, &plan.task, bounds, scheme, plan.seed)? {
                    Some(annealer) => (Search::Annealing(Box::new(annealer)), 0),
                    None => return Ok(None),
                }
            }
            Method::Reactive => match Reactive::new(run, &plan.task)? {
                Some(reactive) => (Search::Reactive(Box::new(reactive)), 0),
                None => return Ok(None),
            },
            Method::Tableau => (Search::Tableau(Box::new(plan.task.refuter(run)?)), 0),
        };
        Ok(Some(Self {
            plan: position,
            search,
            effort,
            slices: 0,
        }))
    }

    /// Also gives the effort of this slice. `None` if the search has nothing more to say.
    pub fn advance(&mut self, run: &Run) -> Result<(Option<Outcome>, u64)> {
        let before = if self.slices == 0 { 0 } else { self.effort };
        let slice = (before / SLICE_DIVISOR).max(SLICE);
        self.slices += 1;
        let conflicts =
            (CONFLICT_GROWTH * self.slices.pow(2)).clamp(FIRST_CONFLICTS, MOST_CONFLICTS);
        let outcome;
        (outcome, self.effort) = match &mut self.search {
            Search::Encoded(encoded) => (Some(encoded.advance(conflicts)?), encoded.effort()),
            Search::Annealing(annealer) => (Some(annealer.advance(run, SLICE)?), annealer.effort()),
            Search::Reactive(reactive) => (reactive.advance(run, slice)?, reactive.effort()),
            Search::Tableau(refuter) => {
                let outcome = match refuter.advance(run, TABLEAU_SPEED * slice)? {
                    Some(Decision::Unsatisfiable) => Some(Outcome::Exhausted),
                    Some(Decision::Undecided) => Some(Outcome::Undecided),
                    Some(Decision::Model(_)) | None => None,
                };
                (outcome, before + slice)
            }
        };
        Ok((outcome, self.effort - before))
    }
}
