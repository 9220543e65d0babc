//! State lemmas: why a whole model fails a claim, said one state and one step at a time.
//!
//! `reason` sums a counterexample up in one clause about the tables, and the next candidate dodges that by a detour. Here each
//! state of the counterexample gets a literal, and each step a clause: "if `AG p` holds in s and these rows lead to t, it holds
//! in t". A later counterexample that passes through t shares all that is known of t. No state is written before it is met.

use super::book::{Book, Statement};
use super::boundary::Steps;
use super::completion::{Upper, reset};
use super::graph::Edge;
use super::knowledge::{Views, Visit, reachable};
use super::loops::{Loops, Stay};
use super::progress::{Progress, Spot};
use super::reason::Reason;
use super::witnesses::Witnesses;
use super::{Graph, Side};
use crate::automata::{Memory, Player, Position};
use fixedbitset::FixedBitSet;
use indexmap::IndexSet;
use monatl_models::encoding::{Gate, GateId, Lit, Step, Support};
use monatl_models::normal::Path;
use monatl_models::{AgentId, GlobalState};
use rustc_hash::{FxBuildHasher, FxHashSet};

/// The most states in which to learn from an invariant's failure, if that is local. Otherwise it is one.
const MOST_FAULTS: usize = 4;

/// The writing of lemmas from one evaluation of a whole model.
pub struct Lesson<'a> {
    pub upper: Upper<'a>,
    pub graph: &'a mut Graph,
    pub reason: &'a mut Reason,
    pub book: &'a mut Book,
    pub witnesses: &'a mut Witnesses,
    /// The statements that a lemma has used, and that are yet to be refuted.
    pub todo: Vec<(GateId, GlobalState)>,
    /// A literal for "more states are reachable than here", once knowledge has needed it.
    pub reaches_more: Option<Lit>,
    /// Whether the circuit has no fixpoint but an invariant.
    pub is_local: bool,
}

impl Lesson<'_> {
    /// Writes lemmas which together contradict a claim about the last gate of `circuit`.
    pub fn refute(mut self, circuit: &[GateId], state: GlobalState, claim: Lit) {
        self.reason.taken.clear();
        for &gate in circuit {
            reset(&mut self.reason.losing[gate], self.graph.size());
        }
        let cases = self.cases(circuit[circuit.len() - 1], state);
        self.book.write(claim, &cases);
        while let Some((gate, state)) = self.todo.pop() {
            if !self.reason.losing[gate].put(state.index()) {
                self.refute_operator(gate, state);
            }
        }
    }

    /// Literals of which one is true if a gate holds in a state. All are false, or are about to be refuted.
    fn cases(&mut self, gate: GateId, state: GlobalState) -> Vec<Lit> {
        let Upper { model, completion } = self.upper;
        let packed = self.graph.state(state);
        let mut cases = Vec::new();
        let mut parts = vec![gate];
        model.count_work(64);
        let mut seen = FxHashSet::default();
        while let Some(gate) = parts.pop() {
            debug_assert!(!completion.contains(gate, state));
            match &completion.gates[gate] {
                &Gate::Fact {
                    agent,
                    fact,
                    positive,
                } => cases.push(model.skeleton.fact(packed, agent, fact).signed(positive)),
                Gate::Table(projection, lits) => cases.push(lits[projection.index(packed)]),
                Gate::Or(inputs) => {
                    parts.extend(inputs.iter().filter(|&&input| seen.insert(input)))
                }
                Gate::And(inputs) => parts.extend(
                    inputs
                        .iter()
                        .find(|&&input| !completion.contains(input, state)),
                ),
                Gate::Knows { pool, .. } => {
                    cases.extend(self.view_changes(pool, state));
                    cases.push(self.in_view(gate, pool, state));
                    self.todo.push((gate, state));
                }
                Gate::Modal { .. } | Gate::Game { .. } => {
                    cases.push(self.book.holds(gate, packed));
                    self.todo.push((gate, state));
                }
            }
        }
        cases
    }

    fn refute_operator(&mut self, gate: GateId, state: GlobalState) {
        let completion = self.upper.completion;
        match &completion.gates[gate] {
            &Gate::Modal { right, .. } if self.book.invariants.contains(&gate) => {
                self.refute_invariant(gate, right, state)
            }
            &Gate::Modal {
                ref step,
                path,
                left,
                right,
            } if path == Path::Until || step.fair => {
                self.refute_region(gate, step, path, [left, right], state)
            }
            &Gate::Modal {
                ref step,
                path,
                left,
                right,
            } => {
                let claim = self.book.holds(gate, self.graph.state(state));
                let (mut cases, goes_on) = self.operand_cases(path, [left, right], state);
                if goes_on {
                    let progress = Progress::of(self.upper, self.graph, gate);
                    let (changes, misses) = self.misses(step, progress, (state, 0));
                    cases.extend(changes);
                    for edge in &misses {
                        let there = self.cases(progress.onward, self.graph.outcome(edge));
                        cases.extend(self.edge_cases(
                            claim,
                            progress.onward,
                            state,
                            edge,
                            there,
                            misses.len(),
                        ));
                    }
                }
                self.book.write(claim, &cases);
            }
            Gate::Game { step, atoms, .. } => self.refute_game(gate, step, atoms, state),
            Gate::Knows { pool, all, operand } => {
                self.refute_knowledge(gate, pool, *all, *operand, state)
            }
            _ => unreachable!("a connective gets no literal"),
        }
    }

    /// The nearest states that break an invariant, and the ways there.
    fn refute_invariant(&mut self, gate: GateId, operand: GateId, start: GlobalState) {
        let completion = self.upper.completion;
        let support = self.book.supports[gate];
        let visits = reachable(self.graph, [start], Side::Lower);
        let conjuncts = match &completion.gates[operand] {
            Gate::And(conjuncts) => conjuncts.clone(),
            _ => vec![operand],
        };
        for conjunct in conjuncts {
            let faults =
                (0..visits.len()).filter(|&at| !completion.contains(conjunct, visits[at].0));
            for at in faults.take(if self.is_local { MOST_FAULTS } else { 1 }) {
                let reached = self.write_way(support, &visits, at);
                let cases = self.cases(conjunct, visits[at].0);
                self.book.write(reached, &cases);
            }
        }
    }

    /// That a visit's state is reached if the first one on the way to it is. Gives the literal of the former.
    fn write_way(&mut self, support: Support, visits: &[Visit], last: usize) -> Lit {
        let mut at = last;
        while let (state, Some((before, edge))) = visits[at] {
            let from = visits[before].0;
            let mut cases = self.step_changes(from, &edge, support);
            let steps = Steps::of(self.upper.model, self.graph, from);
            cases.extend(steps.enabling(&edge, !0).map(|lit| !lit));
            cases.push(self.book.reached(support, self.graph.state(state)));
            let premise = self.book.reached(support, self.graph.state(from));
            self.book.write(premise, &cases);
            at = before;
        }
        self.book.reached(support, self.graph.state(visits[last].0))
    }

    /// False literals, of which one must be true for an edge to give some fields other values.
    fn step_changes(&mut self, state: GlobalState, edge: &Edge, support: Support) -> Vec<Lit> {
        let steps = Steps::of(self.upper.model, self.graph, state);
        let blame = &mut self.reason.blame;
        blame.clear();
        steps.blame_situations(blame);
        steps.blame_fields(edge, support, None, blame);
        blame.literals.clone()
    }

    /// What would give the coalition of a step other moves, and the edges by which the present ones fail.
    fn misses(&mut self, step: &Step, progress: Progress, spot: Spot) -> (Vec<Lit>, Vec<Edge>) {
        self.reason.blame.clear();
        let edges = self
            .reason
            .missed_edges(self.upper, self.graph, step, progress, spot);
        (self.reason.blame.literals.clone(), edges)
    }

    /// Literals of which one is true if an operator holds in a state, unless it holds by its step. Tells whether it could.
    fn operand_cases(
        &mut self,
        path: Path,
        [left, right]: [GateId; 2],
        state: GlobalState,
    ) -> (Vec<Lit>, bool) {
        let completion = self.upper.completion;
        match path {
            Path::Next => (Vec::new(), true),
            Path::Until if completion.contains(left, state) => (self.cases(right, state), true),
            Path::Until => (
                [self.cases(left, state), self.cases(right, state)].concat(),
                false,
            ),
            Path::Release if completion.contains(right, state) => (self.cases(left, state), true),
            Path::Release => (self.cases(right, state), false),
        }
    }

    /// Literals of which one is true if an edge leads where a claim needs. One of `there` is true if its present outcome will do.
    /// Among several edges each gets a literal, as their lemmas would otherwise multiply.
    fn edge_cases(
        &mut self,
        claim: Lit,
        onward: GateId,
        state: GlobalState,
        edge: &Edge,
        there: Vec<Lit>,
        edges: usize,
    ) -> Vec<Lit> {
        let cases = [
            self.step_changes(state, edge, self.book.supports[onward]),
            there,
        ]
        .concat();
        if edges == 1 {
            return cases;
        }
        let actions = self.graph.joints[edge.joint as usize].actions.clone();
        let leads = self.book.literal(Statement::Leads(claim, actions));
        self.book.write(leads, &cases);
        vec![leads]
    }

    /// For an operator whose refutation has cycles. Each state of the losing region gets its step, and no claim may rest on the region alone.
    fn refute_region(
        &mut self,
        gate: GateId,
        step: &Step,
        path: Path,
        operands: [GateId; 2],
        start: GlobalState,
    ) {
        let progress = Progress::of(self.upper, self.graph, gate);
        let earlier = self.reason.losing[gate].clone();
        let mut region: IndexSet<Spot, FxBuildHasher> = [(start, 0)].into_iter().collect();
        let mut stays = Vec::new();
        while let Some(&spot @ (state, due)) = region.get_index(stays.len()) {
            let claim = self.book.holds(gate, self.graph.state(state));
            let (exits, goes_on) = self.operand_cases(path, operands, state);
            let mut stay = Stay::new(claim, state, exits);
            let mut onward = Vec::new();
            if goes_on {
                let (changes, misses) = self.misses(step, progress, spot);
                stay.exits.extend(changes);
                for edge in &misses {
                    let outcome = self.graph.outcome(edge);
                    let there = self.book.holds(gate, self.graph.state(outcome));
                    onward.extend(self.edge_cases(
                        claim,
                        gate,
                        state,
                        edge,
                        vec![there],
                        misses.len(),
                    ));
                    self.reason.losing[gate].insert(outcome.index());
                    let is_refuted = earlier.contains(outcome.index()) && outcome != start;
                    let next = (outcome, progress.due_after(self.graph, due, edge));
                    stay.add_step(
                        *edge,
                        if is_refuted {
                            Err(there)
                        } else {
                            Ok(region.insert_full(next).0)
                        },
                    );
                }
            }
            self.book.write(claim, &[&stay.exits[..], &onward].concat());
            stays.push(stay);
        }
        let cut = self.reason.cut && progress.is_unordered();
        self.loops(cut).rule_out(&stays);
        // A strategy that plays nothing beats no claim of the form `[[C]]`, and a claim about all paths fails on one.
        let needs_a_way = if step.enforce {
            !step.members.is_empty()
        } else {
            step.strategies.is_empty()
        };
        if path == Path::Until && needs_a_way {
            for stay in &stays {
                let witnessed = self.witnesses.ahead(
                    self.upper,
                    self.book,
                    gate,
                    operands[1],
                    self.graph.state(stay.state),
                );
                self.book.write(stay.claim, &[witnessed]);
            }
        }
    }

    /// The same for the positions to which Odd's winning strategy leads.
    fn refute_game(&mut self, gate: GateId, step: &Step, atoms: &[GateId], start: GlobalState) {
        let game = &self.upper.completion.games[&gate];
        let (positions, taken) = game.product.follow(Player::Odd, [start].into_iter());
        let positions: IndexSet<Position, FxBuildHasher> = positions.into_iter().collect();
        let missed = |lesson: &mut Self, memory, colours, state| -> Vec<Lit> {
            let missed = game.missed_atoms(memory, colours, state).into_iter();
            missed
                .flat_map(|atom| lesson.cases(atoms[atom], state))
                .collect()
        };
        let wins = |lesson: &mut Self, (state, memory): Position| {
            lesson.book.wins(gate, lesson.graph.state(state), memory)
        };

        let mut cases = missed(self, Memory::START, 0, start);
        cases.push(wins(self, game.product.start(start)));
        let claim = self.book.holds(gate, self.graph.state(start));
        self.book.write(claim, &cases);

        let mut taken = taken.into_iter().peekable();
        let mut stays = Vec::new();
        for &position in &positions {
            let state = position.0;
            let own = Vec::from_iter(std::iter::from_fn(|| {
                taken.next_if(|next| next.from == position)
            }));
            let edges = Vec::from_iter(
                own.iter()
                    .map(|next| self.graph.edges(state)[next.edge as usize]),
            );
            self.reason.blame.clear();
            self.reason
                .blame_position(self.upper, self.graph, gate, step, state, &edges);
            let mut cases = self.reason.blame.literals.clone();
            let mut stay = Stay::new(wins(self, position), state, cases.clone());
            for (next, edge) in own.iter().zip(edges) {
                let mut there = missed(self, position.1, next.colours, next.to.0);
                stay.exits.extend(&there);
                there.push(wins(self, next.to));
                cases.extend(self.edge_cases(stay.claim, gate, state, &edge, there, own.len()));
                stay.add_step(edge, positions.get_index_of(&next.to).ok_or(Lit::FALSE));
            }
            self.book.write(stay.claim, &cases);
            stays.push(stay);
        }
        // Other steps among these positions could close a cycle that Even wins.
        self.loops(false).rule_out(&stays);
    }

    fn loops(&mut self, cut: bool) -> Loops<'_> {
        Loops {
            model: self.upper.model,
            graph: self.graph,
            blame: &mut self.reason.blame,
            book: self.book,
            cut,
        }
    }

    /// False literals, of which one must be true for some agents to see something else in a state.
    fn view_changes(&mut self, pool: &[AgentId], state: GlobalState) -> Vec<Lit> {
        let blame = &mut self.reason.blame;
        blame.clear();
        for &agent in pool {
            blame.add_cues(self.upper.model, agent, self.graph.state(state));
        }
        blame.literals.clone()
    }

    fn in_view(&mut self, gate: GateId, pool: &[AgentId], state: GlobalState) -> Lit {
        let view = self.upper.model.view(pool, self.graph.state(state));
        self.book.literal(Statement::InView(
            gate,
            view.expect("a whole model decides every cue"),
        ))
    }

    /// "Always" fails in one reached state with the view. "Sometimes" fails in each, unless more are reached.
    fn refute_knowledge(
        &mut self,
        gate: GateId,
        pool: &[AgentId],
        all: bool,
        operand: GateId,
        state: GlobalState,
    ) {
        let Upper { model, completion } = self.upper;
        let claim = self.in_view(gate, pool, state);
        let views = Views::new(model, self.graph, pool);
        let visits = views.reachable(Side::Lower);
        let numbers = views.numbers.expect("a whole model decides every cue");
        let alike =
            Vec::from_iter((0..visits.len()).filter(|&at| numbers[visits[at].0] == numbers[state]));
        for &at in &alike {
            self.reason.losing[gate].insert(visits[at].0.index());
        }
        let mut cases = Vec::new();
        if all {
            let doubt = alike
                .into_iter()
                .find(|&at| !completion.contains(operand, visits[at].0))
                .expect("some state is a doubt");
            let support = self.book.supports[gate];
            let first = std::iter::successors(Some(doubt), |&at| Some(visits[at].1?.0))
                .last()
                .unwrap_or(doubt);
            let start = self.graph.state(visits[first].0);
            if !self.graph.witnesses.contains(&start) {
                let reached = self.book.reached(support, start);
                self.book.write(Lit::TRUE, &[reached]);
            }
            cases.push(!self.write_way(support, &visits, doubt));
            cases.extend(self.view_changes(pool, visits[doubt].0));
            cases.extend(self.cases(operand, visits[doubt].0));
        } else {
            cases.push(self.reaches_more(&visits));
            for at in alike {
                cases.extend(self.cases(operand, visits[at].0));
            }
            for &(other, _) in &visits {
                cases.extend(self.view_changes(pool, other));
            }
            let witnessed = self.witnesses.alike(
                self.upper,
                self.book,
                operand,
                pool,
                self.graph.state(state),
            );
            self.book.write(claim, &[witnessed]);
        }
        self.book.write(claim, &cases);
    }

    /// A literal that is true if some state beside these is reachable.
    fn reaches_more(&mut self, visits: &[Visit]) -> Lit {
        if let Some(known) = self.reaches_more {
            return known;
        }
        let mut region = FixedBitSet::with_capacity(self.graph.size());
        region.extend(visits.iter().map(|visit| visit.0.index()));
        let blame = &mut self.reason.blame;
        blame.clear();
        for &(state, _) in visits {
            let steps = Steps::of(self.upper.model, self.graph, state);
            steps.blame_situations(blame);
            steps.blame_disabled(!0, None, blame);
            for edge in steps.graph.edges(state) {
                steps.blame_boundary(edge, self.reason.cut.then_some(&region), blame);
            }
        }
        let more = self.book.fresh();
        self.book.write(more, &blame.literals);
        *self.reaches_more.insert(more)
    }
}
