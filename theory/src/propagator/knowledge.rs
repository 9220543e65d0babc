//! Knowledge in a partial model, for agents with too many views to write out.
//!
//! A state that some extension may reach can only add doubt, and one that every extension reaches must. So
//! "some reachable state with this view is in the set" has the first kind in its upper completion and the
//! second in its lower, and "all are" is its dual.

use super::graph::Edge;
use super::{Graph, PartialModel, Side};
use fixedbitset::FixedBitSet;
use indexmap::IndexSet;
use monatl_models::{AgentId, GlobalState};
use rustc_hash::FxBuildHasher;

/// A reachable state, with the position of the one before it among these and the edge from there.
pub type Visit = (GlobalState, Option<(usize, Edge)>);

pub struct Views<'a> {
    model: &'a PartialModel,
    graph: &'a Graph,
    /// By state: a number for what the pool sees. `None` while that is undecided in some state.
    pub numbers: Option<Vec<usize>>,
}

impl<'a> Views<'a> {
    /// The graph must have the initial states among its roots.
    pub fn new(model: &'a PartialModel, graph: &'a Graph, pool: &[AgentId]) -> Self {
        let mut seen: IndexSet<_, FxBuildHasher> = IndexSet::default();
        let number = |&state| Some(seen.insert_full(model.view(pool, state)?).0);
        Self {
            model,
            graph,
            numbers: graph.states().iter().map(number).collect(),
        }
    }

    /// The states that some extension may reach, or those that every one does.
    pub fn reachable(&self, side: Side) -> Vec<Visit> {
        let initial = self
            .model
            .skeleton
            .initial(self.graph.cone.support)
            .into_iter()
            .chain(self.graph.witnesses.iter().copied());
        reachable(
            self.graph,
            initial.filter_map(|state| self.graph.number(state)),
            side,
        )
    }

    /// Makes `set` the states in whose view `operand` holds always if `all`, else sometimes.
    pub fn evaluate(&self, all: bool, side: Side, operand: &FixedBitSet, set: &mut FixedBitSet) {
        let searched = if all { side.opposite() } else { side };
        let Some(numbers) = self
            .numbers
            .as_ref()
            .filter(|_| searched == Side::Lower || self.graph.is_closed())
        else {
            return set.set_range(..self.graph.size(), side == Side::Upper);
        };
        // A witness of "sometimes", or a counterexample to "always".
        let mut found = FixedBitSet::with_capacity(numbers.len());
        let visits = self.reachable(searched).into_iter();
        found.extend(
            visits
                .filter(|(state, _)| operand.contains(state.index()) != all)
                .map(|(state, _)| numbers[state]),
        );
        set.extend((0..numbers.len()).filter(|&state| found.contains(numbers[state]) != all));
    }
}

/// The same from any states, breadth-first.
pub fn reachable(
    graph: &Graph,
    starts: impl IntoIterator<Item = GlobalState>,
    side: Side,
) -> Vec<Visit> {
    let mut visits: Vec<Visit> = starts.into_iter().map(|state| (state, None)).collect();
    let mut seen = FixedBitSet::with_capacity(graph.size());
    seen.extend(visits.iter().map(|(state, _)| state.index()));
    let mut position = 0;
    while let Some(&(state, _)) = visits.get(position) {
        for edge in graph.edges(state) {
            let outcomes = graph.outcomes(edge).unwrap_or_default();
            if side == Side::Upper || (edge.undecided == 0 && outcomes.len() == 1) {
                let new = outcomes.iter().filter(|next| !seen.put(next.index()));
                visits.extend(new.map(|&next| (next, Some((position, *edge)))));
            }
        }
        position += 1;
    }
    visits
}
