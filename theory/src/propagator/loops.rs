//! Loop lemmas. The lemmas for single steps would let the claims on a cycle support each other, though its goal is never met.
//! So, as in answer set programming, a claim in a losing region implies some way out of that region.

use super::book::Book;
use super::boundary::{Blame, Steps};
use super::graph::Edge;
use super::{Graph, PartialModel};
use fixedbitset::FixedBitSet;
use monatl_models::GlobalState;
use monatl_models::encoding::Lit;

/// One place of a losing region.
pub struct Stay {
    pub claim: Lit,
    pub state: GlobalState,
    /// Literals of which one is true if the claim can be met here without one of its steps.
    pub exits: Vec<Lit>,
    /// Each leads to the place with this position, or to one outside that has this claim.
    steps: Vec<(Edge, Result<usize, Lit>)>,
}

impl Stay {
    pub fn new(claim: Lit, state: GlobalState, exits: Vec<Lit>) -> Self {
        Self {
            claim,
            state,
            exits,
            steps: Vec::new(),
        }
    }

    pub fn add_step(&mut self, edge: Edge, to: Result<usize, Lit>) {
        self.steps.push((edge, to));
    }

    fn next_places(&self) -> impl Iterator<Item = usize> {
        self.steps.iter().filter_map(|step| step.1.ok())
    }
}

/// The writing of loop lemmas.
pub struct Loops<'a> {
    pub model: &'a PartialModel,
    pub graph: &'a mut Graph,
    pub blame: &'a mut Blame,
    pub book: &'a mut Book,
    /// Whether a step may be redirected within a region, and that is still lost.
    pub cut: bool,
}

impl Loops<'_> {
    /// Writes the lemma for a region, and for its innermost part, which is the cycle if the region is a lasso.
    pub fn rule_out(&mut self, stays: &[Stay]) {
        let leads_back = |(at, stay): (usize, &Stay)| stay.next_places().any(|next| next <= at);
        if !stays.iter().enumerate().any(leads_back) {
            return;
        }
        let inner = ahead_of(stays, on_a_cycle(stays));
        if inner.len() < stays.len() {
            self.write(stays, &inner);
        }
        self.write(stays, &Vec::from_iter(0..stays.len()));
    }

    fn write(&mut self, stays: &[Stay], places: &[usize]) {
        let mut region = FixedBitSet::with_capacity(self.graph.size());
        region.extend(places.iter().map(|&at| stays[at].state.index()));
        self.blame.clear();
        let mut exits = Vec::new();
        for stay in places.iter().map(|&at| &stays[at]) {
            exits.extend(&stay.exits);
            for (edge, to) in &stay.steps {
                exits.extend(to.err());
                let steps = Steps::of(self.model, self.graph, stay.state);
                steps.blame_boundary(
                    edge,
                    (self.cut && to.is_ok()).then_some(&region),
                    self.blame,
                );
            }
        }
        exits.extend(&self.blame.literals);
        let escapes = self.book.fresh();
        self.book.write(escapes, &exits);
        for &at in places {
            self.book.write(stays[at].claim, &[escapes]);
        }
    }
}

/// The first place that comes up twice on the way from the start, or else one from which no step stays inside.
fn on_a_cycle(stays: &[Stay]) -> usize {
    let mut seen = vec![false; stays.len()];
    let mut at = 0;
    while !std::mem::replace(&mut seen[at], true) {
        at = stays[at].next_places().max().unwrap_or(at);
    }
    at
}

/// A place and all that it leads to.
fn ahead_of(stays: &[Stay], start: usize) -> Vec<usize> {
    let mut places: indexmap::IndexSet<usize> = [start].into();
    let mut done = 0;
    while let Some(&at) = places.get_index(done) {
        places.extend(stays[at].next_places());
        done += 1;
    }
    places.into_iter().collect()
}
