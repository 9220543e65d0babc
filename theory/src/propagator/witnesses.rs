//! The witness lemma: an eventuality, or "considers possible", implies that some state is reached and meets its goal.
//!
//! The invariants then apply to that state, with no argument about how it is reached. The solver picks the state from a list of
//! all, and its pick is watched like a claim, so that lemmas are learnt there even while no candidate reaches it.

use super::PartialModel;
use super::book::Book;
use super::completion::Upper;
use fixedbitset::FixedBitSet;
use monatl_models::encoding::{Gate, GateId, Lit, Packed, Skeleton, Support, Watch};
use monatl_models::{AgentId, LocalState};
use rustc_hash::FxHashMap;

#[derive(Default)]
pub struct Witnesses {
    /// With more global states than this, none is listed.
    pub most: usize,
    /// The watches that the propagator has yet to take on.
    pub watches: Vec<Watch>,
    /// Every global state, with a literal for its being reached. Listed when a witness is first needed.
    reached: Vec<(Packed, Lit)>,
    /// By goal: the states that may meet it, each with a literal for its being reached and doing so.
    meeting: FxHashMap<GateId, Vec<(Packed, Lit)>>,
    /// By the literals of some such states: one that implies one of them.
    any: FxHashMap<Vec<Lit>, Lit>,
    /// The same by a goal, some agents, and the control states that each may have.
    ahead: FxHashMap<(GateId, Vec<AgentId>, Vec<FixedBitSet>), Lit>,
    closures: FxHashMap<(AgentId, LocalState), FixedBitSet>,
}

impl Witnesses {
    pub fn new(most: usize) -> Self {
        Self {
            most,
            ..Self::default()
        }
    }

    /// The states that an assignment takes for witnesses.
    pub fn picked(&self, model: &PartialModel) -> Vec<Packed> {
        self.reached
            .iter()
            .filter(|case| model.value(case.1) > 0)
            .map(|case| case.0)
            .collect()
    }

    /// A literal that is true if some state ahead of this one is reached and meets the goal of an eventuality.
    pub fn ahead(
        &mut self,
        upper: Upper,
        book: &mut Book,
        eventuality: GateId,
        goal: GateId,
        state: Packed,
    ) -> Lit {
        let skeleton = &upper.model.skeleton;
        if !self.lists(skeleton) {
            return Lit::TRUE;
        }
        let controls = Vec::from_iter(skeleton.agents().filter(|&agent| {
            skeleton.fields.control(agent).bits & book.supports[eventuality] != 0
        }));
        let ahead = Vec::from_iter(
            controls
                .iter()
                .map(|&agent| self.ahead_of(skeleton, agent, skeleton.fields.local(state, agent))),
        );
        if let Some(&known) = self.ahead.get(&(goal, controls.clone(), ahead.clone())) {
            return known;
        }
        let may_lead = |other: Packed| {
            controls
                .iter()
                .zip(&ahead)
                .all(|(&agent, ahead)| ahead.contains(skeleton.fields.local(other, agent).index()))
        };
        let any = self.some(upper, book, goal, may_lead);
        self.ahead.insert((goal, controls, ahead), any);
        any
    }

    /// The control states to which the pins let an agent go from one.
    fn ahead_of(&mut self, skeleton: &Skeleton, agent: AgentId, start: LocalState) -> FixedBitSet {
        let closure = || {
            let (table, literals) = (skeleton.class.table(agent), skeleton.table(agent));
            let mut seen = FixedBitSet::with_capacity(literals.props.len());
            let mut todo = vec![start];
            while let Some(state) = todo.pop() {
                for situation in table
                    .situations_of(state)
                    .filter(|_| !seen.contains(state.index()))
                {
                    todo.extend(
                        (0..table.inputs())
                            .flat_map(|input| literals.targets(situation, input))
                            .map(|cell| cell.0),
                    );
                }
                seen.insert(state.index());
            }
            seen
        };
        self.closures
            .entry((agent, start))
            .or_insert_with(closure)
            .clone()
    }

    /// A literal that is true if some reached state meets a goal and may look like this one to some agents.
    pub fn alike(
        &mut self,
        upper: Upper,
        book: &mut Book,
        goal: GateId,
        pool: &[AgentId],
        state: Packed,
    ) -> Lit {
        let skeleton = &upper.model.skeleton;
        if !self.lists(skeleton) {
            return Lit::TRUE;
        }
        let may_look_alike = |other: Packed| {
            pool.iter().all(|&agent| {
                let mut settled = skeleton.goal.cues[agent]
                    .iter()
                    .filter(|&&cue| skeleton.influence.is_fixed_by_state(cue));
                (state ^ other) & skeleton.fields.of_agent(agent) == 0
                    && settled
                        .all(|&cue| upper.model.guard(cue, state) == upper.model.guard(cue, other))
            })
        };
        self.some(upper, book, goal, may_look_alike)
    }

    fn lists(&self, skeleton: &Skeleton) -> bool {
        skeleton.fields.count(skeleton.fields.all()) <= self.most
    }

    fn some(
        &mut self,
        upper: Upper,
        book: &mut Book,
        goal: GateId,
        may_be: impl Fn(Packed) -> bool,
    ) -> Lit {
        let meeting = self.meeting(upper, book, goal).iter();
        let cases: Vec<Lit> = meeting
            .filter(|case| may_be(case.0))
            .map(|case| case.1)
            .collect();
        *self.any.entry(cases).or_insert_with_key(|cases| {
            let any = book.fresh();
            book.write(any, cases);
            any
        })
    }

    fn meeting(&mut self, upper: Upper, book: &mut Book, goal: GateId) -> &[(Packed, Lit)] {
        if self.reached.is_empty() {
            self.list_states(upper, book);
        }
        self.meeting.entry(goal).or_insert_with(|| {
            let mut meeting = Vec::new();
            for &(state, reached) in self
                .reached
                .iter()
                .filter(|case| !never_meets(upper, goal, case.0))
            {
                let meets = book.fresh();
                book.write(meets, &[reached]);
                meeting.push((state, meets));
            }
            self.watches
                .push(watch(goal, book.supports[goal], &meeting));
            meeting
        })
    }

    fn list_states(&mut self, upper: Upper, book: &mut Book) {
        let fields = &upper.model.skeleton.fields;
        let gates = GateId::range(upper.completion.gates.len());
        let knowledge =
            gates.filter(|&gate| matches!(upper.completion.gates[gate], Gate::Knows { .. }));
        let mut supports: Vec<Support> = knowledge
            .chain(book.invariants.iter().copied())
            .map(|gate| book.supports[gate])
            .collect();
        supports.sort_unstable();
        supports.dedup();
        for state in fields.projection(fields.all()).states() {
            let picked = book.fresh();
            for &support in &supports {
                let reached = book.reached(support, state);
                book.write(picked, &[reached]);
            }
            self.reached.push((state, picked));
        }
        for &invariant in &book.invariants {
            self.watches
                .push(watch(invariant, book.supports[invariant], &self.reached));
        }
    }
}

fn watch(gate: GateId, support: Support, claims: &[(Packed, Lit)]) -> Watch {
    let claims = claims
        .iter()
        .map(|&(state, claim)| (state & support, claim))
        .collect();
    Watch {
        gate,
        support,
        claims,
    }
}

/// Whether a state alone shows that it does not meet a goal.
fn never_meets(upper: Upper, goal: GateId, state: Packed) -> bool {
    let is_false = |gate: GateId| match upper.completion.gates[gate] {
        Gate::Fact {
            agent,
            fact,
            positive,
        } => {
            upper
                .model
                .skeleton
                .fact(state, agent, fact)
                .signed(positive)
                == Lit::FALSE
        }
        _ => false,
    };
    match &upper.completion.gates[goal] {
        Gate::And(conjuncts) => conjuncts.iter().copied().any(is_false),
        _ => is_false(goal),
    }
}
