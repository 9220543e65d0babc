//! The theory as a solver sees it: assignments go in, and clauses come out.
//!
//! A *claim* is a literal which says that a subformula holds in a global state. The invariant is that a total
//! assignment is accepted only if each true claim lies in the upper completion, which is then exact. On partial
//! assignments an evaluation may be put off at will, and that affects only the speed.

use super::book::Book;
use super::completion::Upper;
use super::lemmas::Lesson;
use super::plays;
use super::reason::Reason;
use super::witnesses::Witnesses;
use super::{Completion, Graph, PartialModel, Side};
use monatl_models::encoding::{
    Batch, Clauses, Counterexample, Expense, Gate, GateId, Lit, Packed, Skeleton, Watch,
};
use monatl_models::{AgentId, Error, GlobalState, Result, Stop};
use std::sync::Arc;

/// How much of the theory's work one assignment pays for.
const PACE: u64 = 32;
/// The wait for the next evaluation doubles after this many that found nothing, up to a limit.
const PATIENCE: u32 = 4;
const MOST_DOUBLINGS: u32 = 4;
/// A graph is explored in stages that grow by this factor, so that a fault near the start is found early,
/// and with a short reason.
const FIRST_STAGE: usize = 1 << 11;
const GROWTH: usize = 4;
/// While the assignment is partial, exploring further than this finds too little.
const LAST_PARTIAL_STAGE: usize = 1 << 15;
/// The most further claims that one reason rules out.
const MOST_PROPAGATED: usize = 8;
/// A graph with at most this many states is evaluated again at once after it has given a clause.
const SMALL_GRAPH: usize = 256;

#[derive(Clone, Copy, Debug, Default)]
pub struct TheoryCounts {
    /// Evaluations of a completion.
    pub calls: u64,
    /// Those on an assignment that was not yet total.
    pub partial_calls: u64,
    pub clauses: u64,
    pub literals: u64,
    /// Time spent, in units of about one edge looked at.
    pub work: u64,
}

/// What the theory makes of a claim that it refutes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Teaching {
    /// One clause about the tables. If it `propagates`, undecided claims are ruled out as well.
    Reasons { propagates: bool },
    /// That, and plays to replay. This and the next need total assignments.
    Plays,
    /// That, and state lemmas, with the witness lemma if there are at most this many global states.
    Lemmas { most_witnesses: usize },
}

struct Watched {
    watch: Watch,
    circuit: Vec<GateId>,
    graph: usize,
    /// The initial states, if the circuit has knowledge, which ranges over all that they lead to.
    initial: Vec<Packed>,
    /// Whether the circuit runs down to the model's own variables, so that its lower completion can settle it.
    whole: bool,
    /// Whether its claims are a witness's. A model need not meet those, so they only add lemmas to a refutation.
    is_witness: bool,
    expense: Expense,
    /// The decision level since which the lower completion has held every claim.
    settled: Option<usize>,
    /// The clock at which to evaluate next, and how many evaluations in a row have found nothing.
    due: u64,
    fruitless: u32,
    /// The work since it last came due.
    work: u64,
}

pub struct Propagator {
    model: PartialModel,
    completion: Completion,
    /// One for each cone of influence.
    graphs: Vec<Graph>,
    reason: Reason,
    watched: Vec<Watched>,
    /// The watches that the current call has yet to finish.
    unfinished: Vec<usize>,
    /// Counts assignments.
    clock: u64,
    /// A total assignment is explored up to this stage, which then grows. So one call cannot keep other searches waiting for long.
    last_stage: usize,
    has_paused: bool,
    teaching: Teaching,
    book: Book,
    witnesses: Witnesses,
    plays: Vec<Counterexample>,
    stop: Stop,
    /// Why an evaluation ended early. The theory then accepts anything, so no later answer of the solver counts.
    failure: Option<Error>,
    pub counts: TheoryCounts,
}

impl Propagator {
    pub fn new(skeleton: Arc<Skeleton>, cut_reasons: bool, teaching: Teaching, stop: Stop) -> Self {
        let most_witnesses = match teaching {
            Teaching::Lemmas { most_witnesses } => most_witnesses,
            _ => 0,
        };
        Self {
            model: PartialModel::new(skeleton),
            completion: Completion::default(),
            graphs: Vec::new(),
            reason: Reason::new(cut_reasons),
            watched: Vec::new(),
            unfinished: Vec::new(),
            clock: 0,
            last_stage: LAST_PARTIAL_STAGE,
            has_paused: false,
            teaching,
            book: Book::default(),
            witnesses: Witnesses::new(most_witnesses),
            plays: Vec::new(),
            stop,
            failure: None,
            counts: TheoryCounts::default(),
        }
    }

    /// Takes a batch's gates and claims out of it. Gives the variables that the solver must report from now on.
    pub fn extend(&mut self, batch: &mut Batch) -> Result<Vec<usize>> {
        assert!(
            batch.variables >= self.book.variables,
            "the encoding has skipped the variables of lemmas"
        );
        self.book.variables = batch.variables;
        self.book.supports.append(&mut batch.supports);
        self.book.invariants.append(&mut batch.invariants);
        let gates = std::mem::take(&mut batch.gates);
        let mut observed: Vec<Lit> = Vec::new();
        if self.completion.gates.is_empty() && !gates.is_empty() {
            observed.extend(
                self.model
                    .skeleton
                    .tables
                    .iter()
                    .flat_map(|table| table.all()),
            );
        }
        for gate in gates {
            match &gate {
                Gate::Table(_, lits) => observed.extend(lits),
                Gate::Modal { step, .. } | Gate::Game { step, .. } => {
                    observed.extend(step.strategies.iter().flat_map(|strategy| &strategy.plays))
                }
                _ => {}
            }
            self.completion.add(gate);
        }

        for watch in batch.watches.drain(..) {
            observed.extend(watch.claims.iter().map(|&(_, claim)| claim));
            self.watch(watch, false)?;
        }
        self.reserve();
        let mut observed: Vec<usize> = observed
            .into_iter()
            .filter(|lit| !lit.is_constant())
            .map(Lit::var)
            .collect();
        observed.sort_unstable();
        observed.dedup();
        Ok(observed)
    }

    fn reserve(&mut self) {
        self.model.reserve(self.variables());
        self.reason
            .reserve(self.variables(), self.completion.gates.len());
    }

    /// The highest variable so far. Lemmas add to those of the encoding.
    pub fn variables(&self) -> usize {
        self.book.variables
    }

    /// The plays of the refutations since the last call.
    pub fn take_plays(&mut self) -> Vec<Counterexample> {
        std::mem::take(&mut self.plays)
    }

    /// Whether it may be asked only about total assignments.
    pub fn needs_whole_models(&self) -> bool {
        !matches!(self.teaching, Teaching::Reasons { .. })
    }

    fn propagates(&self) -> bool {
        self.teaching == Teaching::Reasons { propagates: true }
    }

    fn watch(&mut self, watch: Watch, is_witness: bool) -> Result<()> {
        let (skeleton, circuit) = (&self.model.skeleton, self.completion.circuit(watch.gate));
        let gates = || circuit.iter().map(|&gate| &self.completion.gates[gate]);
        let filters = gates().filter_map(|gate| gate.step()?.filter);
        let filtered: Vec<AgentId> = filters
            .flat_map(|filter| skeleton.goal.terms.filter(filter).atoms())
            .map(|plays| plays.0)
            .collect();
        let cone = skeleton.influence.closure(watch.support, &filtered);
        let has_knowledge = gates().any(|gate| matches!(gate, Gate::Knows { .. }));
        let initial = if has_knowledge {
            skeleton.initial(cone.support)
        } else {
            Vec::new()
        };
        let whole = watch.claims.len() == 1 || !gates().any(|gate| matches!(gate, Gate::Table(..)));
        // An invariant only asks its operand of each state.
        let operators = circuit
            .iter()
            .filter(|gate| !self.book.invariants.contains(gate));
        let expense = operators
            .map(|&gate| self.completion.gates[gate].expense())
            .max()
            .unwrap_or(Expense::Local);
        let graph = self
            .graphs
            .iter()
            .position(|graph| graph.cone == cone)
            .unwrap_or(self.graphs.len());
        if graph == self.graphs.len() {
            self.graphs.push(Graph::new(skeleton, cone)?);
        }
        self.watched.push(Watched {
            watch,
            circuit,
            graph,
            initial,
            whole,
            is_witness,
            expense,
            settled: None,
            due: 0,
            fruitless: 0,
            work: 0,
        });
        Ok(())
    }

    #[inline]
    pub fn assign(&mut self, lit: Lit) {
        self.clock += u64::from(self.model.assign(lit));
    }

    pub fn open_level(&mut self) {
        self.model.open_level();
    }

    pub fn backtrack(&mut self, level: usize) {
        self.model.backtrack(level);
        self.watched
            .iter_mut()
            .for_each(|watched| watched.settled = watched.settled.filter(|&since| since <= level));
    }

    /// What a solver's answer comes to. `None` if its solution has been explored only in part, so that it must be asked again.
    pub fn confirm(&self, solved: Option<bool>) -> Result<Option<bool>> {
        self.failure.clone().map_or(
            Ok(solved.filter(|&is_solved| !(is_solved && self.has_paused))),
            Err,
        )
    }

    /// Adds clauses that are false or unit now. On a `total` assignment, none means that every claim is right,
    /// if [`Propagator::confirm`] says so.
    pub fn propagate(&mut self, total: bool, clauses: &mut Clauses) {
        if self.failure.is_none() {
            self.failure = self.examine_all(total, clauses).err();
        }
    }

    fn examine_all(&mut self, total: bool, clauses: &mut Clauses) -> Result<()> {
        assert!(total || !self.needs_whole_models());
        self.has_paused = false;
        let before = clauses.count;
        for expense in [Expense::Local, Expense::Fixpoint, Expense::Game] {
            if clauses.count == before && !self.has_paused {
                self.examine_due(expense, total, clauses)?;
            }
        }
        if clauses.count == before || !matches!(self.teaching, Teaching::Lemmas { .. }) {
            return Ok(());
        }
        self.reserve();
        self.examine_witnesses(clauses)?;
        for watch in std::mem::take(&mut self.witnesses.watches) {
            self.watch(watch, true)?;
        }
        self.reserve();
        for lemma in std::mem::take(&mut self.book.unread).iter() {
            clauses.push(lemma.iter().map(|&literal| Lit(literal)));
            self.counts.clauses += 1;
            self.counts.literals += lemma.len() as u64;
        }
        Ok(())
    }

    /// Holds the states that the solver has picked as witnesses to their claims, as if they were reachable.
    fn examine_witnesses(&mut self, clauses: &mut Clauses) -> Result<()> {
        let picked = self.witnesses.picked(&self.model);
        if picked.is_empty() {
            return Ok(());
        }
        for graph in &mut self.graphs {
            let initial = self.model.skeleton.initial(graph.cone.support);
            graph.witnesses = picked
                .iter()
                .map(|state| state & graph.cone.support)
                .filter(|state| !initial.contains(state))
                .collect();
            graph.witnesses.sort_unstable();
            graph.witnesses.dedup();
        }
        for position in 0..self.watched.len() {
            if self.watched[position].is_witness {
                self.examine(position, LAST_PARTIAL_STAGE, true, clauses)?;
            }
        }
        self.graphs
            .iter_mut()
            .for_each(|graph| graph.witnesses.clear());
        Ok(())
    }

    fn examine_due(&mut self, expense: Expense, total: bool, clauses: &mut Clauses) -> Result<()> {
        let is_due = |watched: &Watched| {
            watched.expense == expense
                && !watched.is_witness
                && watched.settled.is_none()
                && (total || self.clock >= watched.due)
        };
        self.unfinished.clear();
        self.unfinished
            .extend((0..self.watched.len()).filter(|&position| is_due(&self.watched[position])));
        let (mut stage, before) = (FIRST_STAGE, clauses.count);
        while !self.unfinished.is_empty() && clauses.count == before {
            let mut kept = 0;
            for turn in 0..self.unfinished.len() {
                let (position, earlier) = (self.unfinished[turn], clauses.count);
                let explored = self.examine(position, stage, total, clauses)?;
                let found = clauses.count > earlier;
                if found || explored || (!total && stage >= LAST_PARTIAL_STAGE) {
                    self.reschedule(position, found);
                } else {
                    self.unfinished[kept] = position;
                    kept += 1;
                }
                if found && (!total || stage > FIRST_STAGE) {
                    return Ok(());
                }
            }
            self.unfinished.truncate(kept);
            if stage >= self.last_stage && !self.unfinished.is_empty() && clauses.count == before {
                self.last_stage = stage.saturating_mul(GROWTH);
                self.has_paused = true;
                break;
            }
            stage = stage.saturating_mul(GROWTH);
        }
        Ok(())
    }

    /// An evaluation that finds nothing waits, the longer the dearer it was and the more often that has
    /// happened. This keeps the theory's share of the time in step with its use.
    fn reschedule(&mut self, position: usize, found: bool) {
        let watched = &mut self.watched[position];
        watched.fruitless = if found { 0 } else { watched.fruitless + 1 };
        let doublings = (watched.fruitless / PATIENCE).min(MOST_DOUBLINGS);
        let wait = (std::mem::take(&mut watched.work) / PACE) << doublings;
        let is_small = self.graphs[watched.graph].size() <= SMALL_GRAPH;
        watched.due = self.clock + if found && is_small { 1 } else { wait.max(1) };
    }

    /// Tells whether the graph was explored to its end.
    fn examine(
        &mut self,
        position: usize,
        stage: usize,
        total: bool,
        clauses: &mut Clauses,
    ) -> Result<bool> {
        let work = |this: &Self| {
            this.model.work.get()
                + this.completion.work()
                + this.graphs[this.watched[position].graph].work
        };
        let before = work(self);
        let explored = self.evaluate(position, stage, total, clauses)?;
        let spent = work(self) - before + self.watched[position].watch.claims.len() as u64;
        self.watched[position].work += spent;
        self.counts.work += spent;
        Ok(explored)
    }

    /// The claims that can be refuted: the true ones and, if the theory propagates, the undecided ones.
    fn live_claims(&self, position: usize) -> impl Iterator<Item = (Packed, Lit)> + Clone {
        live_claims(
            &self.model,
            &self.watched[position].watch,
            self.propagates(),
        )
    }

    /// Explores one stage further, and holds the live claims against the upper completion.
    fn evaluate(
        &mut self,
        position: usize,
        stage: usize,
        total: bool,
        clauses: &mut Clauses,
    ) -> Result<bool> {
        let watched = &self.watched[position];
        let live = live_claims(&self.model, &watched.watch, self.propagates());
        if live.clone().next().is_none() {
            return Ok(true);
        }
        let graph = &mut self.graphs[watched.graph];
        let roots = watched
            .initial
            .iter()
            .copied()
            .chain(graph.witnesses.clone())
            .chain(live.map(|(state, _)| state));
        graph.explore(&self.model, roots, stage, &self.stop)?;
        let is_explored = graph.is_explored();
        let is_time_to_settle =
            watched.whole && !total && watched.fruitless % PATIENCE == PATIENCE - 1;
        self.complete(position, Side::Upper, total)?;
        let refuted = self
            .live_claims(position)
            .filter(|&(state, _)| !self.is_inside(position, state));
        // A true claim comes first, as it gives a conflict.
        if let Some((state, claim)) = refuted.min_by_key(|&(_, claim)| -self.model.value(claim)) {
            // The reason would take the other witnesses for reachable, and not say so.
            if !self.watched[position].is_witness {
                self.refute(position, state, claim, clauses);
            }
            self.teach(position, state, claim);
        } else if is_time_to_settle && is_explored {
            self.try_to_settle(position)?;
        }
        Ok(is_explored)
    }

    fn complete(&mut self, position: usize, side: Side, total: bool) -> Result<()> {
        let watched = &self.watched[position];
        self.counts.calls += 1;
        self.counts.partial_calls += u64::from(!total);
        let graph = &mut self.graphs[watched.graph];
        self.completion
            .evaluate(&self.model, graph, &watched.circuit, side, &self.stop)
    }

    /// Whether a live claim's state is in the completion that was evaluated last.
    fn is_inside(&self, position: usize, state: Packed) -> bool {
        let watched = &self.watched[position];
        let number = root_number(&self.graphs[watched.graph], state);
        self.completion.contains(watched.watch.gate, number)
    }

    /// What a refuted claim teaches beside its reason.
    fn teach(&mut self, position: usize, state: Packed, claim: Lit) {
        let watched = &self.watched[position];
        let graph = &mut self.graphs[watched.graph];
        let upper = Upper {
            model: &self.model,
            completion: &self.completion,
        };
        let number = root_number(graph, state);
        match self.teaching {
            Teaching::Reasons { .. } => {}
            Teaching::Plays => {
                self.plays
                    .push(plays::against(upper, graph, &watched.watch, number, claim))
            }
            Teaching::Lemmas { .. } => {
                let lesson = Lesson {
                    upper,
                    graph,
                    reason: &mut self.reason,
                    book: &mut self.book,
                    witnesses: &mut self.witnesses,
                    todo: Vec::new(),
                    reaches_more: None,
                    is_local: watched.expense == Expense::Local,
                };
                lesson.refute(&watched.circuit, number, claim);
            }
        }
    }

    /// Adds the clause "the claim is false, or a literal of the reason is true".
    fn refute(&mut self, position: usize, state: Packed, claim: Lit, clauses: &mut Clauses) {
        let propagates = self.propagates();
        let watched = &self.watched[position];
        let (graph, reason) = (&mut self.graphs[watched.graph], &mut self.reason);
        let number = root_number(graph, state);
        reason.explain(
            &self.model,
            graph,
            &self.completion,
            &watched.circuit,
            number,
        );
        // One conflict is enough for the solver; otherwise the reason serves every claim that it covers.
        let further = if self.model.value(claim) == 0 {
            MOST_PROPAGATED
        } else {
            0
        };
        let covered = live_claims(&self.model, &watched.watch, propagates)
            .filter(|&(other, lit)| {
                lit != claim && reason.covers(watched.watch.gate, root_number(graph, other))
            })
            .map(|(_, lit)| lit);
        for refuted in std::iter::once(claim).chain(covered.take(further)) {
            clauses.push(reason.blame.literals.iter().copied().chain([!refuted]));
            self.counts.clauses += 1;
            self.counts.literals += reason.blame.literals.len() as u64 + 1;
        }
    }

    /// If the lower completion holds every claim that may yet be true, no deeper assignment can refute one.
    fn try_to_settle(&mut self, position: usize) -> Result<()> {
        self.complete(position, Side::Lower, false)?;
        let is_safe = |&(state, claim): &(Packed, Lit)| match self.model.value(claim) {
            -1 => true,
            0 if !self.propagates() => false,
            _ => self.is_inside(position, state),
        };
        let is_settled = self.watched[position].watch.claims.iter().all(is_safe);
        self.watched[position].settled = is_settled.then_some(self.model.level());
        Ok(())
    }
}

fn live_claims<'a>(
    model: &'a PartialModel,
    watch: &'a Watch,
    propagates: bool,
) -> impl Iterator<Item = (Packed, Lit)> + Clone {
    let least = if propagates { 0 } else { 1 };
    let claims = watch.claims.iter().copied();
    claims.filter(move |&(_, claim)| model.value(claim) >= least)
}

fn root_number(graph: &Graph, state: Packed) -> GlobalState {
    graph.number(state).expect("a live claim's state is a root")
}
