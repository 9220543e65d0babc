//! The upper and the lower completion of a partial model (Kacprzak's monotonic theory for ATL).
//!
//! The upper completion of a gate holds every state in which some extension of the partial model may satisfy
//! it, and the lower one only states in which all do. Formulas are in negation normal form and every gate is
//! monotone, so bounds on its inputs and on its steps (see `one_step`) bound the gate.

use super::fair::fairly;
use super::knowledge::Views;
use super::one_step::{OneStep, Spoiled};
use super::path_game::PathGame;
use super::{Graph, PartialModel};
use fixedbitset::FixedBitSet;
use monatl_models::encoding::{Gate, GateId, Lit, Packed, Step};
use monatl_models::normal::Path;
use monatl_models::{GlobalState, Result, Stop};
use std::collections::hash_map::Entry;

/// A fixpoint tests all its undecided states in this many rounds. That settles most, and later rounds test
/// only the predecessors of what changed.
const FULL_ROUNDS: u32 = 3;
/// Up to this many undecided states, full rounds are cheaper than finding predecessors.
const FEW_STATES: usize = 48;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// What every extension satisfies.
    Lower,
    /// What some extension may satisfy.
    Upper,
}

impl Side {
    /// The least value of a literal that counts in the formula's favour.
    #[inline]
    pub(super) fn threshold(self) -> i8 {
        (self == Self::Lower).into()
    }

    #[inline]
    pub(super) fn opposite(self) -> Self {
        if self == Self::Lower {
            Self::Upper
        } else {
            Self::Lower
        }
    }
}

/// The gates, and the sets of a graph's states that their last evaluation gave.
#[derive(Default)]
pub struct Completion {
    pub(super) gates: Vec<Gate>,
    pub(super) sets: Vec<FixedBitSet>,
    /// By gate, under `R`: the round or pass in which each state was lost; 0 if its operand fails there. Under a fair `U`, see
    /// [`super::fair::Losing::distances`].
    pub(super) ranks: Vec<Vec<u32>>,
    pub(super) games: rustc_hash::FxHashMap<GateId, PathGame>,
    pub(super) spoiled: Spoiled,
    /// The states that a fixpoint has yet to test, and those that it has just settled.
    pending: Vec<GlobalState>,
    settled: Vec<GlobalState>,
}

/// The upper completion that is being explained.
#[derive(Clone, Copy)]
pub struct Upper<'a> {
    pub model: &'a PartialModel,
    pub completion: &'a Completion,
}

/// Makes `set` the states of a graph that pass a test.
fn collect(set: &mut FixedBitSet, graph: &Graph, test: impl Fn(Packed) -> bool) {
    let words = set.as_mut_slice().iter_mut();
    for (word, states) in words.zip(graph.states().chunks(usize::BITS as usize)) {
        *word = states
            .iter()
            .rev()
            .fold(0, |word, &state| word << 1 | usize::from(test(state)));
    }
}

/// Empties a set, and fits it to a graph.
pub(super) fn reset(set: &mut FixedBitSet, size: usize) {
    if set.len() > size.next_multiple_of(256) * 4 {
        *set = FixedBitSet::new();
    }
    set.clear();
    set.grow(size);
}

impl Completion {
    pub fn add(&mut self, gate: Gate) {
        self.gates.push(gate);
        self.sets.push(FixedBitSet::new());
        self.ranks.push(Vec::new());
    }

    #[inline]
    pub fn contains(&self, gate: GateId, state: GlobalState) -> bool {
        self.sets[gate].contains(state.index())
    }

    /// The gates that `root` depends on, inputs first.
    pub fn circuit(&self, root: GateId) -> Vec<GateId> {
        let (mut seen, mut todo) = (std::collections::BTreeSet::new(), vec![root]);
        while let Some(gate) = todo.pop() {
            if seen.insert(gate) {
                todo.extend(self.gates[gate].inputs());
            }
        }
        seen.into_iter().collect()
    }

    /// A measure of the time spent so far.
    pub(super) fn work(&self) -> u64 {
        self.spoiled.work.get()
    }

    /// Evaluates a circuit on the states of a graph.
    pub fn evaluate(
        &mut self,
        model: &PartialModel,
        graph: &mut Graph,
        circuit: &[GateId],
        side: Side,
        stop: &Stop,
    ) -> Result<()> {
        let counts = |lit: Lit| model.value(lit) >= side.threshold();
        *self.spoiled.work.get_mut() += (circuit.len() * graph.size()) as u64;
        for (turn, &id) in circuit.iter().enumerate() {
            stop.poll(turn)?;
            let (inputs, rest) = self.sets.split_at_mut(id.index());
            let set = &mut rest[0];
            reset(set, graph.size());
            match &self.gates[id] {
                &Gate::Fact {
                    agent,
                    fact,
                    positive,
                } => collect(set, graph, |state| {
                    counts(model.skeleton.fact(state, agent, fact).signed(positive))
                }),
                Gate::Table(projection, lits) => {
                    collect(set, graph, |state| counts(lits[projection.index(state)]))
                }
                Gate::And(parts) => {
                    set.insert_range(..graph.size());
                    parts
                        .iter()
                        .for_each(|&part| set.intersect_with(&inputs[part]));
                }
                Gate::Or(parts) => parts.iter().for_each(|&part| set.union_with(&inputs[part])),
                Gate::Knows { pool, all, operand } => {
                    Views::new(model, graph, pool).evaluate(*all, side, &inputs[*operand], set)
                }
                Gate::Game { step, rules, atoms } => {
                    let game = match self.games.entry(id) {
                        Entry::Occupied(known) => known.into_mut(),
                        Entry::Vacant(place) => place.insert(PathGame::new(
                            step,
                            rules,
                            model.skeleton.agents().count(),
                        )?),
                    };
                    graph.number_moves(&model.skeleton, step);
                    let one = OneStep::new(model, graph, step, &self.spoiled);
                    let atoms: Vec<_> = atoms.iter().map(|&atom| &inputs[atom]).collect();
                    let work = game.evaluate(&one, rules, side, &atoms, set, stop)?;
                    *self.spoiled.work.get_mut() += work;
                }
                Gate::Modal {
                    step,
                    path,
                    left,
                    right,
                } => {
                    graph.number_moves(&model.skeleton, step);
                    self.spoiled.reserve(graph.moves(step).numbers.len());
                    if step.fair {
                        let operands = [&inputs[*left], &inputs[*right]];
                        self.ranks[id] =
                            fairly(model, graph, step, side, operands, &self.spoiled, set, stop)?;
                        continue;
                    }
                    let (spoiled, pending, settled) =
                        (&self.spoiled, &mut self.pending, &mut self.settled);
                    let mut fixpoint = Fixpoint {
                        model,
                        graph,
                        step,
                        side,
                        spoiled,
                        zone: set,
                        pending,
                        settled,
                        stop,
                    };
                    match path {
                        Path::Next => fixpoint.next(&inputs[*right])?,
                        Path::Until => fixpoint.until(&inputs[*left], &inputs[*right])?,
                        Path::Release => fixpoint.release(
                            &inputs[*left],
                            &inputs[*right],
                            &mut self.ranks[id],
                        )?,
                    }
                }
            }
        }
        Ok(())
    }
}

/// The evaluation of one modal gate into `zone`.
struct Fixpoint<'a> {
    model: &'a PartialModel,
    graph: &'a mut Graph,
    step: &'a Step,
    side: Side,
    spoiled: &'a Spoiled,
    zone: &'a mut FixedBitSet,
    pending: &'a mut Vec<GlobalState>,
    settled: &'a mut Vec<GlobalState>,
    stop: &'a Stop,
}

impl Fixpoint<'_> {
    fn next(&mut self, right: &FixedBitSet) -> Result<()> {
        let one = OneStep::new(self.model, self.graph, self.step, self.spoiled);
        for state in GlobalState::range(self.graph.size()) {
            self.stop.poll(state.index())?;
            self.zone.set(
                state.index(),
                one.holds(state, self.side, |next| right.contains(next.index())),
            );
        }
        Ok(())
    }

    /// The least fixpoint of `right | (left & Pre(zone))`. States go against the breadth-first order, and each
    /// gain counts at once.
    fn until(&mut self, left: &FixedBitSet, right: &FixedBitSet) -> Result<()> {
        self.zone.union_with(right);
        self.pending.clear();
        self.pending
            .extend(left.difference(right).rev().map(GlobalState::new));
        for round in 1.. {
            let one = OneStep::new(self.model, self.graph, self.step, self.spoiled);
            self.settled.clear();
            for (turn, &state) in self.pending.iter().enumerate() {
                self.stop.poll(turn)?;
                if one.holds(state, self.side, |next| self.zone.contains(next.index())) {
                    self.zone.insert(state.index());
                    self.settled.push(state);
                }
            }
            if !self.choose_retests(round, |zone, state| {
                left.contains(state) && !zone.contains(state)
            })? {
                break;
            }
        }
        Ok(())
    }

    /// The greatest fixpoint of `right & (left | Pre(zone))`. A round's losses apply together, so that ranks
    /// are distances and reasons are short.
    fn release(
        &mut self,
        left: &FixedBitSet,
        right: &FixedBitSet,
        ranks: &mut Vec<u32>,
    ) -> Result<()> {
        self.zone.union_with(right);
        ranks.clear();
        ranks.resize(self.graph.size(), 0);
        self.pending.clear();
        self.pending
            .extend(right.difference(left).map(GlobalState::new));
        for round in 1.. {
            let one = OneStep::new(self.model, self.graph, self.step, self.spoiled);
            self.settled.clear();
            for (turn, &state) in self.pending.iter().enumerate() {
                self.stop.poll(turn)?;
                if !one.holds(state, self.side, |next| self.zone.contains(next.index())) {
                    self.settled.push(state);
                }
            }
            for &state in self.settled.iter() {
                self.zone.remove(state.index());
                ranks[state] = round;
            }
            if !self.choose_retests(round, |zone, state| {
                zone.contains(state) && !left.contains(state)
            })? {
                break;
            }
        }
        Ok(())
    }

    /// Fills `pending` with the undecided states that the last round may affect. Tells whether there are any.
    fn choose_retests(
        &mut self,
        round: u32,
        is_undecided: impl Fn(&FixedBitSet, usize) -> bool,
    ) -> Result<bool> {
        self.stop.poll(round as usize)?;
        if self.settled.is_empty() {
            return Ok(false);
        } else if round < FULL_ROUNDS || self.graph.size() <= FEW_STATES {
            self.pending
                .retain(|state| is_undecided(self.zone, state.index()));
            self.pending.reverse();
        } else {
            self.graph.link_back();
            let predecessors = self
                .settled
                .iter()
                .flat_map(|&state| self.graph.predecessors(state));
            self.pending.clear();
            self.pending
                .extend(predecessors.filter(|state| is_undecided(self.zone, state.index())));
            self.pending.sort_unstable();
            self.pending.dedup();
        }
        Ok(!self.pending.is_empty())
    }
}
