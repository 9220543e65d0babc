//! The plays by which a whole model fails a claim about all paths, for the encoder to replay.
//!
//! A replay is true of every model whichever play it follows, so nothing here bears on a verdict.

use super::completion::Upper;
use super::progress::{Progress, Spot};
use super::{Graph, Side, graph::Edge, one_step::OneStep};
use crate::automata::Player;
use monatl_models::GlobalState;
use monatl_models::encoding::{Counterexample, Gate, GateId, Lasso, Lit, Watch};
use monatl_models::normal::Path;

/// No further play is begun after this many steps.
const MOST_STEPS: usize = 256;

/// Why a claim about a gate fails in a state, as far as plays show it.
pub fn against(
    upper: Upper,
    graph: &Graph,
    watch: &Watch,
    start: GlobalState,
    claim: Lit,
) -> Counterexample {
    let &Watch { gate, support, .. } = watch;
    let plays = Counterexample {
        gate,
        claim,
        cone: graph.cone.clone(),
        start: graph.state(start),
        support,
        steps: Vec::new(),
        lassos: Vec::new(),
    };
    let mut walk = Walk {
        upper,
        graph,
        plays,
        states: vec![start],
        todo: vec![(gate, 0)],
    };
    let mut seen = rustc_hash::FxHashSet::default();
    while let Some((gate, place)) = walk.todo.pop().filter(|_| walk.states.len() <= MOST_STEPS) {
        if !upper.completion.contains(gate, walk.states[place])
            && seen.insert((gate, walk.states[place]))
        {
            walk.follow(gate, place);
        }
    }
    walk.plays
}

struct Walk<'a> {
    upper: Upper<'a>,
    graph: &'a Graph,
    plays: Counterexample,
    /// By place.
    states: Vec<GlobalState>,
    todo: Vec<(GateId, usize)>,
}

impl Walk<'_> {
    /// From a place where the gate fails.
    fn follow(&mut self, gate: GateId, mut place: usize) {
        let completion = self.upper.completion;
        match &completion.gates[gate] {
            Gate::And(inputs) | Gate::Or(inputs) => {
                self.todo.extend(inputs.iter().map(|&input| (input, place)))
            }
            &Gate::Modal {
                ref step,
                path,
                left,
                right,
            } if step.leaves_no_choice() => match path {
                Path::Next => {
                    let edge = self.misses(gate, (self.states[place], 0))[0];
                    let next = self.take(gate, place, edge);
                    self.todo.push((right, next));
                }
                Path::Release => {
                    while completion.contains(right, self.states[place]) {
                        self.todo.push((left, place));
                        let edge = self.misses(gate, (self.states[place], 0))[0];
                        place = self.take(gate, place, edge);
                    }
                    self.todo.push((right, place));
                }
                Path::Until => self.follow_until(gate, [left, right], place),
            },
            Gate::Game { step, atoms, rules }
                if step.leaves_no_choice() && rules.order.is_empty() =>
            {
                self.follow_game(gate, atoms, place)
            }
            &Gate::Knows {
                all: true, operand, ..
            } => self.todo.push((operand, place)),
            _ => {}
        }
    }

    /// The edges by which an operator fails. There is one, as the model is whole and strategies play something everywhere.
    fn misses(&self, gate: GateId, spot: Spot) -> Vec<Edge> {
        let step = self.upper.completion.gates[gate]
            .step()
            .expect("an operator has a step");
        let one = OneStep::new(
            self.upper.model,
            self.graph,
            step,
            &self.upper.completion.spoiled,
        );
        let progress = Progress::of(self.upper, self.graph, gate);
        let is_miss = |edge: &&Edge| {
            one.is_prescribed(spot.0, edge, Side::Upper)
                && one.spoils(edge, Side::Upper, &|next| {
                    progress.is_goal(spot, self.graph.turn_of(edge), next)
                })
        };
        self.graph
            .edges(spot.0)
            .iter()
            .filter(is_miss)
            .copied()
            .collect()
    }

    /// The place after an edge of an operator.
    fn take(&mut self, gate: GateId, place: usize, edge: Edge) -> usize {
        self.plays.steps.push((
            place,
            gate,
            self.graph.joints[edge.joint as usize].actions.clone(),
        ));
        self.states.push(self.graph.outcome(&edge));
        self.states.len() - 1
    }

    /// Until the left operand fails, or a spot recurs, which it does as soon as it can.
    fn follow_until(&mut self, gate: GateId, [left, right]: [GateId; 2], mut place: usize) {
        let progress = Progress::of(self.upper, self.graph, gate);
        let mut way = indexmap::IndexMap::new();
        let mut spot = (self.states[place], 0);
        while !way.contains_key(&spot) {
            way.insert(spot, place);
            self.todo.push((right, place));
            if !self.upper.completion.contains(left, spot.0) {
                return self.todo.push((left, place));
            }
            let after = |edge: &Edge| {
                (
                    self.graph.outcome(edge),
                    progress.due_after(self.graph, spot.1, edge),
                )
            };
            let misses = self.misses(gate, spot).into_iter();
            let edge = misses
                .min_by_key(|edge| (!way.contains_key(&after(edge)), after(edge).0 != spot.0))
                .expect("the operator fails");
            spot = after(&edge);
            place = self.take(gate, place, edge);
        }
        let back_to = way.get_index_of(&spot);
        let places = way.values().copied().chain([place]).collect();
        self.plays.lassos.push(Lasso {
            gate,
            places,
            back_to,
        });
    }

    /// Odd makes all the choices, so its strategy is one play.
    fn follow_game(&mut self, gate: GateId, atoms: &[GateId], start: usize) {
        let product = &self.upper.completion.games[&gate].product;
        let (positions, taken) = product.follow(Player::Odd, [self.states[start]].into_iter());
        let mut places = vec![start];
        for next in &taken {
            let edge = self.graph.edges(next.from.0)[next.edge as usize];
            places.push(self.take(gate, places[places.len() - 1], edge));
        }
        for &place in &places {
            self.todo.extend(atoms.iter().map(|&atom| (atom, place)));
        }
        let back_to = taken
            .last()
            .and_then(|last| positions.iter().position(|&position| position == last.to));
        self.plays.lassos.push(Lasso {
            gate,
            places,
            back_to,
        });
    }
}
