//! Why a state is outside the upper completion: the literals on the boundary of its losing region.
//!
//! The reason marks pairs of a gate and a state as losing, and blames false literals, until each marked pair
//! is outside the upper completion of *every* partial model in which those literals are false, given that the
//! other marked pairs are. Under `U` that may be circular, as a least fixpoint holds nothing that only
//! supports itself. Under `R` a state is lost only through states that were lost in earlier rounds.
//!
//! So the clause "the claim is false, or a blamed literal is true" is sound: a whole model in which all blamed
//! literals are false is its own upper completion, and fails the subformula in that state.

use super::boundary::{Blame, Steps};
use super::completion::{Upper, reset};
use super::graph::Edge;
use super::knowledge::Views;
use super::one_step::OneStep;
use super::progress::{Progress, Spot};
use super::{Completion, Graph, PartialModel, Side};
use crate::automata::{Memory, Player};
use fixedbitset::FixedBitSet;
use monatl_models::encoding::{Gate, GateId, Lit, Step};
use monatl_models::normal::Path;
use monatl_models::{AgentId, GlobalState};
use rustc_hash::FxHashSet;
use std::collections::BTreeSet;

/// The most misses for which finding the boundary is worth its cost.
const MOST_CUT_MISSES: usize = 1 << 13;
/// The most replies to compare for the one that adds least to the reason.
const MOST_COMPARED: usize = 256;

/// An edge none of whose possible outcomes is in the goal.
struct Miss {
    state: GlobalState,
    edge: Edge,
    /// The gate whose losing region the outcomes may range over, where they need not be ranked.
    region: Option<GateId>,
}

#[derive(Default)]
pub struct Reason {
    /// False literals, one of which must be true for the state to be in the set.
    pub blame: Blame,
    /// The transitions of the misses so far, which a further miss can share at no cost.
    pub(super) taken: Blame,
    /// By gate: the states that the literals keep out of its set.
    pub(super) losing: Vec<FixedBitSet>,
    todo: Vec<(GateId, GlobalState)>,
    misses: Vec<Miss>,
    fair_spots: FxHashSet<(GateId, Spot)>,
    /// Whether the reason already keeps every other state unreachable.
    bounds_reach: bool,
    /// Whether to blame only the transitions that leave the losing region.
    pub(super) cut: bool,
}

impl Reason {
    pub fn new(cut: bool) -> Self {
        Self {
            cut,
            ..Self::default()
        }
    }

    pub fn reserve(&mut self, variables: usize, gates: usize) {
        self.blame.reserve(variables);
        self.taken.reserve(variables);
        self.losing.resize(gates, FixedBitSet::new());
    }

    /// Whether the last reason also rules out this state.
    pub fn covers(&self, gate: GateId, state: GlobalState) -> bool {
        self.losing[gate].contains(state.index())
    }

    /// Explains the absence of `state` from the last gate of `circuit`, just evaluated in the upper completion.
    pub fn explain(
        &mut self,
        model: &PartialModel,
        graph: &mut Graph,
        completion: &Completion,
        circuit: &[GateId],
        state: GlobalState,
    ) {
        self.blame.clear();
        self.taken.clear();
        self.bounds_reach = false;
        self.fair_spots.clear();
        circuit
            .iter()
            .for_each(|&gate| reset(&mut self.losing[gate], graph.size()));
        self.visit(circuit[circuit.len() - 1], state);
        while let Some((gate, state)) = self.todo.pop() {
            debug_assert!(!completion.contains(gate, state));
            self.explain_gate(Upper { model, completion }, graph, gate, state);
        }
        // The losing regions are complete only now, and the larger they are, the fewer transitions matter.
        let affordable = self.cut && self.misses.len() <= MOST_CUT_MISSES;
        for misses in self.misses.chunk_by(|one, other| one.state == other.state) {
            let steps = Steps::of(model, graph, misses[0].state);
            for miss in misses {
                let region = miss
                    .region
                    .filter(|_| affordable)
                    .map(|gate| &self.losing[gate]);
                steps.blame_boundary(&miss.edge, region, &mut self.blame);
            }
        }

        self.misses.clear();
        debug_assert!(self.blame.literals.iter().all(|&lit| model.value(lit) < 0));
    }

    fn visit(&mut self, gate: GateId, state: GlobalState) {
        if !self.losing[gate].put(state.index()) {
            self.todo.push((gate, state));
        }
    }

    fn explain_gate(&mut self, upper: Upper, graph: &mut Graph, gate: GateId, state: GlobalState) {
        let (Upper { model, completion }, packed) = (upper, graph.state(state));
        let holds = |input: GateId| completion.contains(input, state);
        match &completion.gates[gate] {
            &Gate::Fact {
                agent,
                fact,
                positive,
            } => self
                .blame
                .add(model.skeleton.fact(packed, agent, fact).signed(positive)),
            Gate::Table(projection, lits) => self.blame.add(lits[projection.index(packed)]),
            Gate::Or(inputs) => inputs.iter().for_each(|&input| self.visit(input, state)),
            Gate::And(inputs) => {
                let failing = inputs.iter().copied().filter(|&input| !holds(input));
                let input = failing
                    .min_by_key(|&input| !self.covers(input, state))
                    .expect("a conjunct fails");
                self.visit(input, state);
            }
            Gate::Game { step, atoms, .. } => {
                self.explain_game(upper, graph, gate, step, atoms, state)
            }
            Gate::Knows { pool, all, operand } => {
                self.explain_knowledge(upper, graph, pool, *all, *operand, state)
            }
            &Gate::Modal {
                ref step,
                path,
                left,
                right,
            } => match path {
                Path::Release if !holds(right) => self.visit(right, state),
                Path::Until if step.fair => {
                    self.explain_fair_until(upper, graph, gate, step, [left, right], state)
                }
                Path::Until if !holds(left) => {
                    self.visit(right, state);
                    self.visit(left, state);
                }
                _ => {
                    match path {
                        Path::Next => {}
                        Path::Until => self.visit(right, state),
                        Path::Release => self.visit(left, state),
                    }
                    let progress = Progress::of(upper, graph, gate);
                    for (next, _) in self.explain_step(upper, graph, step, progress, (state, 0)) {
                        self.visit(progress.onward, next);
                    }
                }
            },
        }
    }

    /// All at once, as a state is explained for each turn that may be due there.
    fn explain_fair_until(
        &mut self,
        upper: Upper,
        graph: &mut Graph,
        gate: GateId,
        step: &Step,
        [left, right]: [GateId; 2],
        start: GlobalState,
    ) {
        let progress = Progress::of(upper, graph, gate);
        let mut todo = vec![(start, 0)];
        while let Some(spot @ (state, _)) = todo.pop() {
            if !self.fair_spots.insert((gate, spot)) {
                continue;
            }
            self.losing[gate].insert(state.index());
            self.visit(right, state);
            if upper.completion.contains(left, state) {
                todo.extend(self.explain_step(upper, graph, step, progress, spot));
            } else {
                self.visit(left, state);
            }
        }
    }

    /// Explains why the step of an operator fails, but for the spots that it leads to, which it gives.
    fn explain_step(
        &mut self,
        upper: Upper,
        graph: &mut Graph,
        step: &Step,
        progress: Progress,
        spot: Spot,
    ) -> Vec<Spot> {
        let mut onward = Vec::new();
        for edge in self.missed_edges(upper, graph, step, progress, spot) {
            let outcomes = graph.outcomes(&edge).expect("a miss has known outcomes");
            onward.extend(
                outcomes
                    .iter()
                    .map(|&next| (next, progress.due_after(graph, spot.1, &edge))),
            );
            self.misses.push(Miss {
                state: spot.0,
                edge,
                region: progress.is_unordered().then_some(progress.onward),
            });
        }
        onward
    }

    /// The edges by which such a step fails. Blames what would give the coalition or its opponents other moves.
    pub(super) fn missed_edges(
        &mut self,
        upper: Upper,
        graph: &mut Graph,
        step: &Step,
        progress: Progress,
        spot: Spot,
    ) -> Vec<Edge> {
        let (state, _) = spot;
        upper.model.count_work(32 + 8 * graph.edges(state).len());
        let steps = Steps::of(upper.model, graph, state);
        let one = OneStep::new(upper.model, steps.graph, step, &upper.completion.spoiled);
        let goal = |turn: usize, next: GlobalState| progress.is_goal(spot, turn, next);
        steps.blame_situations(&mut self.blame);
        self.blame_views(&one, state);
        let missed = if step.enforce {
            self.spoil_each_move(&steps, &one, state, progress.onward, &goal)
        } else {
            self.avoid_by_some_move(&steps, &one, state, &goal)
        };
        for edge in &missed {
            steps.chosen(edge).for_each(|lit| self.taken.add(lit));
        }
        missed
    }

    /// What makes the members' strategies look up the views that they do.
    fn blame_views(&mut self, one: &OneStep, state: GlobalState) {
        let packed = one.graph.state(state);
        for strategy in &one.step.strategies {
            if one.model.valuation(strategy.agent, packed).is_some() {
                self.blame.add_cues(one.model, strategy.agent, packed);
            }
        }
    }

    /// Follows Odd's winning strategy. It wins in every model that keeps its moves, gives Even no further move or
    /// outcome, and makes no atom true that the automaton would notice.
    fn explain_game(
        &mut self,
        upper: Upper,
        graph: &mut Graph,
        gate: GateId,
        step: &Step,
        atoms: &[GateId],
        start: GlobalState,
    ) {
        let game = &upper.completion.games[&gate];
        let (positions, mut taken) = game.product.follow(Player::Odd, [start].into_iter());
        let arrivals = taken
            .iter()
            .map(|step| (step.from.1, step.colours, step.to.0));
        let arrivals: BTreeSet<_> = arrivals.chain([(Memory::START, 0, start)]).collect();
        for (memory, colours, state) in arrivals {
            game.missed_atoms(memory, colours, state)
                .into_iter()
                .for_each(|atom| self.visit(atoms[atom], state));
        }
        taken.sort_unstable_by_key(|step| (step.from.0, step.edge));
        taken.dedup_by_key(|step| (step.from.0, step.edge));
        let mut taken = taken.into_iter().peekable();
        for state in positions
            .iter()
            .map(|position| position.0)
            .collect::<BTreeSet<_>>()
        {
            let own = std::iter::from_fn(|| taken.next_if(|next| next.from.0 == state));
            let edges = Vec::from_iter(own.map(|next| graph.edges(state)[next.edge as usize]));
            self.blame_position(upper, graph, gate, step, state, &edges);
            self.misses.extend(edges.into_iter().map(|edge| Miss {
                state,
                edge,
                region: None,
            }));
        }
    }

    /// Blames what would give Even another move in a state of a game, or take one of these edges from Odd.
    pub(super) fn blame_position(
        &mut self,
        upper: Upper,
        graph: &mut Graph,
        gate: GateId,
        step: &Step,
        state: GlobalState,
        taken: &[Edge],
    ) {
        let even = upper.completion.games[&gate].even;
        let steps = Steps::of(upper.model, graph, state);
        let one = OneStep::new(upper.model, steps.graph, step, &upper.completion.spoiled);
        steps.blame_situations(&mut self.blame);
        steps.blame_disabled(even, None, &mut self.blame);
        self.blame_views(&one, state);
        for edge in steps.graph.edges(state).iter().filter(|_| step.enforce) {
            let forbidden = one
                .prescribed(state, edge)
                .flatten()
                .find(|&lit| upper.model.value(lit) < 0);
            forbidden.into_iter().for_each(|lit| self.blame.add(lit));
        }
        for edge in taken {
            let prescribed = one
                .prescribed(state, edge)
                .flatten()
                .filter(|_| !step.enforce);
            steps
                .enabling(edge, !even)
                .chain(prescribed)
                .for_each(|lit| self.blame.add(!lit));
        }
    }

    /// For `<<C>>`: each move is forbidden or has a reply that misses the goal. Gives those replies.
    fn spoil_each_move(
        &mut self,
        steps: &Steps,
        one: &OneStep,
        state: GlobalState,
        onward: GateId,
        goal: &impl Fn(usize, GlobalState) -> bool,
    ) -> Vec<Edge> {
        let (model, members) = (one.model, one.moves.members);
        let is_lost = |&(turn, edges): &(usize, &[Edge])| {
            one.winning_move(state, edges, Side::Upper, &|next| goal(turn, next))
                .is_none()
        };
        let (turn, edges) = one
            .turns(state)
            .enumerate()
            .find(is_lost)
            .expect("some turn has no winning move");
        let goal = &|next| goal(turn, next);
        let mut edges = edges.to_vec();
        edges.sort_by_key(|edge| one.move_of(edge));
        steps.blame_disabled(members, None, &mut self.blame);
        let mut missed = Vec::new();
        for replies in edges.chunk_by(|a, b| one.move_of(a) == one.move_of(b)) {
            if let Some(forbidden) = one
                .prescribed(state, &replies[0])
                .flatten()
                .find(|&lit| model.value(lit) < 0)
            {
                self.blame.add(forbidden);
                continue;
            }
            let spoiling = replies
                .iter()
                .filter(|edge| one.spoils(edge, Side::Upper, goal))
                .take(MOST_COMPARED);
            let edge = *spoiling
                .min_by_key(|edge| self.cost(steps, edge, !members, onward))
                .expect("each move is spoiled");
            steps
                .enabling(&edge, !members)
                .for_each(|lit| self.blame.add(!lit));
            missed.push(edge);
        }
        missed
    }

    /// What a reply would add to the reason: whether it leaves the losing region, and how many literals.
    fn cost(&self, steps: &Steps, edge: &Edge, opponents: u64, onward: GateId) -> (bool, usize) {
        let outcomes = steps.graph.outcomes(edge).unwrap_or_default();
        let enabling = steps
            .enabling(edge, opponents)
            .filter(|&lit| !self.blame.contains(lit));
        let mut new: Vec<Lit> = enabling
            .chain(steps.chosen(edge).filter(|&lit| !self.taken.contains(lit)))
            .collect();
        // The members of a family share literals.
        new.sort_unstable();
        new.dedup();
        (
            !outcomes.iter().all(|&next| self.covers(onward, next)),
            new.len(),
        )
    }

    /// For `[[C]]`: in each turn a move is permitted whose replies are disabled or miss the goal. Gives the
    /// replies that miss.
    fn avoid_by_some_move(
        &mut self,
        steps: &Steps,
        one: &OneStep,
        state: GlobalState,
        goal: &impl Fn(usize, GlobalState) -> bool,
    ) -> Vec<Edge> {
        let (members, mut missed) = (one.moves.members, Vec::new());
        let filter = one
            .step
            .filter
            .map(|filter| one.model.skeleton.goal.terms.filter(filter));
        steps.blame_disabled(!members, filter, &mut self.blame);
        for (position, turn) in one.turns(state).enumerate() {
            let choice = one
                .winning_move(state, turn, Side::Lower, &|next| !goal(position, next))
                .expect("a move avoids the goal");
            steps
                .enabling(choice, members)
                .chain(one.prescribed(state, choice).flatten())
                .for_each(|lit| self.blame.add(!lit));
            missed.extend(turn.iter().filter(|edge| {
                one.move_of(edge) == one.move_of(choice) && one.moves.counts[edge.joint as usize]
            }));
        }
        missed
    }

    /// "Always" fails by a path to one state with the same view. "Sometimes" fails as no other state can be
    /// reached, and the operand fails in each that has the view.
    fn explain_knowledge(
        &mut self,
        upper: Upper,
        graph: &mut Graph,
        pool: &[AgentId],
        all: bool,
        operand: GateId,
        state: GlobalState,
    ) {
        let views = Views::new(upper.model, graph, pool);
        let visits = views.reachable(if all { Side::Lower } else { Side::Upper });
        let numbers = views
            .numbers
            .expect("knowledge fails only where the views are decided");
        let blame_view = |blame: &mut Blame, graph: &Graph, state| {
            pool.iter()
                .for_each(|&agent| blame.add_cues(upper.model, agent, graph.state(state)))
        };
        blame_view(&mut self.blame, graph, state);
        let mut alike = visits
            .iter()
            .filter(|(other, _)| numbers[*other] == numbers[state]);
        if all {
            let &(doubt, mut arrival) = alike
                .find(|(other, _)| !upper.completion.contains(operand, *other))
                .expect("some state is a doubt");
            blame_view(&mut self.blame, graph, doubt);
            self.visit(operand, doubt);
            while let Some((before, edge)) = arrival {
                let steps = Steps::of(upper.model, graph, visits[before].0);
                steps.blame_situations(&mut self.blame);
                steps
                    .enabling(&edge, !0)
                    .for_each(|lit| self.blame.add(!lit));
                steps.blame_boundary(&edge, None, &mut self.blame);
                arrival = visits[before].1;
            }
            return;
        }
        alike.for_each(|&(other, _)| self.visit(operand, other));
        for &(reached, _) in &visits {
            blame_view(&mut self.blame, graph, reached);
            if !self.bounds_reach {
                let steps = Steps::of(upper.model, graph, reached);
                steps.blame_situations(&mut self.blame);
                steps.blame_disabled(!0, None, &mut self.blame);
                steps
                    .graph
                    .edges(reached)
                    .iter()
                    .for_each(|edge| steps.blame_boundary(edge, None, &mut self.blame));
            }
        }
        self.bounds_reach = true;
    }
}
