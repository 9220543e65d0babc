//! A coalition's step in a partial model.
//!
//! | | the coalition has a move among | such that, for all replies among | |
//! |---|---|---|---|
//! | upper | PB not false | PB true | some possible outcome is in the goal |
//! | lower | PB true | PB not false | all possible outcomes are in the goal |
//!
//! Only protocols belong to a side. Undecided transitions and changes favour the coalition in the upper
//! completion and oppose it in the lower, whoever makes them. `[[C]] X Z` is the negation of `<<C>> X !Z` in
//! the other completion.

use super::graph::{Edge, Moves};
use super::{Graph, PartialModel, Side};
use monatl_models::GlobalState;
use monatl_models::encoding::{Lit, Step};
use monatl_models::system::IDLE;
use std::cell::Cell;

/// By move: the last query in which some reply spoiled it.
#[derive(Default)]
pub struct Spoiled {
    marks: Vec<Cell<u64>>,
    query: Cell<u64>,
    /// Edges looked at so far, as a measure of cost.
    pub work: Cell<u64>,
}

impl Spoiled {
    pub fn reserve(&mut self, moves: usize) {
        self.marks.resize(self.marks.len().max(moves), Cell::new(0));
    }
}

pub struct OneStep<'a> {
    pub model: &'a PartialModel,
    pub graph: &'a Graph,
    pub step: &'a Step,
    pub moves: &'a Moves,
    spoiled: &'a Spoiled,
}

impl<'a> OneStep<'a> {
    /// The graph must have numbered the step's moves, and `spoiled` must have room for them.
    pub fn new(
        model: &'a PartialModel,
        graph: &'a Graph,
        step: &'a Step,
        spoiled: &'a Spoiled,
    ) -> Self {
        Self {
            model,
            graph,
            step,
            moves: graph.moves(step),
            spoiled,
        }
    }

    /// Whether a state is in the preimage of `goal`.
    #[inline]
    pub fn holds(
        &self,
        state: GlobalState,
        side: Side,
        goal: impl Fn(GlobalState) -> bool,
    ) -> bool {
        if self.step.enforce {
            self.forces(state, side, &goal)
        } else {
            !self.forces(state, side.opposite(), &|next| !goal(next))
        }
    }

    #[inline]
    fn forces(&self, state: GlobalState, side: Side, goal: &impl Fn(GlobalState) -> bool) -> bool {
        let edges = self.graph.edges(state);
        self.count_work(edges);
        if edges.is_empty() {
            side == Side::Upper
        } else if self.moves.members == 0 {
            !edges.iter().any(|edge| self.spoils(edge, side, goal))
        } else if !self.model.skeleton.is_interleaved() {
            self.winning_move(state, edges, side, goal).is_some()
        } else {
            self.turns(state)
                .all(|turn| self.winning_move(state, turn, side, goal).is_some())
        }
    }

    #[inline]
    pub fn count_work(&self, edges: &[Edge]) {
        self.spoiled
            .work
            .set(self.spoiled.work.get() + edges.len() as u64);
    }

    /// The coalition needs a move in each of these groups of edges. When agents take turns, it needs one for
    /// whichever is picked.
    pub fn turns(&self, state: GlobalState) -> impl Iterator<Item = &[Edge]> {
        let graph = self.graph;
        graph
            .edges(state)
            .chunk_by(|one, other| graph.turn_of(one) == graph.turn_of(other))
    }

    #[inline]
    pub fn move_of(&self, edge: &Edge) -> u32 {
        self.moves.of_joint[edge.joint as usize]
    }

    /// Whether an edge is a reply that keeps the coalition's move from the goal.
    #[inline]
    pub fn spoils(&self, edge: &Edge, side: Side, goal: &impl Fn(GlobalState) -> bool) -> bool {
        let outcomes = self.graph.outcomes(edge);
        let misses = || match side {
            Side::Upper => {
                edge.undecided & !self.moves.members == 0
                    && outcomes.is_some_and(|outcomes| !outcomes.iter().any(|&next| goal(next)))
            }
            Side::Lower => outcomes.is_none_or(|outcomes| !outcomes.iter().all(|&next| goal(next))),
        };
        self.moves.counts[edge.joint as usize] && misses()
    }

    /// The literals of the members' strategies for their parts of an edge. `None` stands for a member whose
    /// view is undecided.
    pub fn prescribed(&self, state: GlobalState, edge: &Edge) -> impl Iterator<Item = Option<Lit>> {
        let (state, actions) = (
            self.graph.state(state),
            &self.graph.joints[edge.joint as usize].actions,
        );
        let acting = self
            .step
            .strategies
            .iter()
            .filter(|strategy| actions[strategy.agent] != IDLE);
        acting.map(move |strategy| {
            Some(
                strategy.in_view(state, self.model.valuation(strategy.agent, state)?)
                    [actions[strategy.agent]],
            )
        })
    }

    /// Whether the members may play their part of an edge.
    #[inline]
    pub fn is_permitted(&self, state: GlobalState, edge: &Edge, side: Side) -> bool {
        (side == Side::Upper || edge.undecided & self.moves.members == 0)
            && self.is_prescribed(state, edge, side)
    }

    /// Whether their strategies, if they have any, allow it.
    #[inline]
    pub fn is_prescribed(&self, state: GlobalState, edge: &Edge, side: Side) -> bool {
        let allows =
            |lit: Option<Lit>| lit.map_or(0, |lit| self.model.value(lit)) >= side.threshold();
        self.step.strategies.is_empty() || self.prescribed(state, edge).all(allows)
    }

    /// An edge whose move is permitted, and which no reply spoils.
    #[inline]
    pub fn winning_move<'e>(
        &self,
        state: GlobalState,
        edges: &'e [Edge],
        side: Side,
        goal: &impl Fn(GlobalState) -> bool,
    ) -> Option<&'e Edge> {
        let query = self.spoiled.query.get() + 1;
        self.spoiled.query.set(query);
        let mark = |edge: &Edge| &self.spoiled.marks[self.move_of(edge) as usize];
        for edge in edges {
            if mark(edge).get() != query && self.spoils(edge, side, goal) {
                mark(edge).set(query);
            }
        }
        edges
            .iter()
            .find(|edge| mark(edge).get() != query && self.is_permitted(state, edge, side))
    }
}
