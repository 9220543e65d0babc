//! The solver's assignment, seen as a partial model.

use super::book::View;
use monatl_models::AgentId;
use monatl_models::class::CueBits;
use monatl_models::encoding::{Lit, Packed, Skeleton};
use monatl_models::normal::{Term, TermId};
use std::cell::Cell;
use std::sync::Arc;

pub struct PartialModel {
    pub(super) skeleton: Arc<Skeleton>,
    /// By variable: 1, -1, or 0 while undecided.
    values: Vec<i8>,
    /// By variable: whether it is one of the model's own, and not a claim or a strategy.
    structural: Vec<bool>,
    trail: Vec<Lit>,
    level_starts: Vec<usize>,
    /// Changes whenever one of the model's own variables does.
    pub(super) version: u64,
    /// By term: the last query that evaluated it, and its value there. Guards share their parts.
    memo: Vec<Cell<(u64, i8)>>,
    queries: Cell<u64>,
    /// The look-ups for guards and reasons so far, as a measure of cost.
    pub(super) work: Cell<u64>,
}

impl PartialModel {
    pub fn new(skeleton: Arc<Skeleton>) -> Self {
        let mut structural = Vec::new();
        for lit in skeleton.tables.iter().flat_map(|table| table.all()) {
            structural.resize(structural.len().max(lit.var() + 1), false);
            structural[lit.var()] = true;
        }
        Self {
            values: vec![0, 1],
            structural,
            trail: Vec::new(),
            level_starts: Vec::new(),
            version: 0,
            memo: vec![Cell::default(); skeleton.goal.terms.count()],
            queries: Cell::new(0),
            work: Cell::new(0),
            skeleton,
        }
    }

    /// Makes room for variables up to this one.
    pub fn reserve(&mut self, variables: usize) {
        self.values.resize(self.values.len().max(variables + 1), 0);
        self.structural
            .resize(self.structural.len().max(variables + 1), false);
    }

    /// 1 if the literal is true, -1 if it is false, and 0 while it is undecided.
    #[inline]
    pub fn value(&self, lit: Lit) -> i8 {
        let value = self.values[lit.var()];
        if lit.0 < 0 { -value } else { value }
    }

    pub fn level(&self) -> usize {
        self.level_starts.len()
    }

    /// Whether the literal is new: a solver may report one twice.
    #[inline]
    pub fn assign(&mut self, lit: Lit) -> bool {
        debug_assert!(self.value(lit) >= 0, "{lit:?} is false already");
        if self.value(lit) != 0 {
            return false;
        }
        self.values[lit.var()] = lit.0.signum() as i8;
        self.version += u64::from(self.structural[lit.var()]);
        self.trail.push(lit);
        true
    }

    /// For a model that is changed in place, and has no levels.
    #[inline]
    pub(super) fn overwrite(&mut self, lit: Lit) {
        if !lit.is_constant() {
            self.values[lit.var()] = lit.0.signum() as i8;
        }
    }

    pub fn open_level(&mut self) {
        self.level_starts.push(self.trail.len());
    }

    pub fn backtrack(&mut self, level: usize) {
        let Some(&start) = self.level_starts.get(level) else {
            return;
        };
        self.level_starts.truncate(level);
        for lit in self.trail.drain(start..) {
            self.values[lit.var()] = 0;
            self.version += u64::from(self.structural[lit.var()]);
        }
    }

    /// The value of a term with no modal operator: 1, -1, or 0 while it is undecided.
    #[inline]
    pub(super) fn guard(&self, term: TermId, state: Packed) -> i8 {
        if term == TermId::TRUE {
            return 1;
        }
        self.queries.set(self.queries.get() + 1);
        self.evaluate(term, state)
    }

    #[inline]
    pub(super) fn count_work(&self, work: usize) {
        self.work.set(self.work.get() + work as u64);
    }

    fn evaluate(&self, term: TermId, state: Packed) -> i8 {
        self.count_work(2);
        let (sign, parts) = match &self.skeleton.goal.terms[term] {
            &Term::Literal {
                agent,
                fact,
                positive,
            } => return self.value(self.skeleton.fact(state, agent, fact).signed(positive)),
            Term::And(parts) => (1, parts),
            Term::Or(parts) => (-1, parts),
            _ => unreachable!("a guard has no modal operator"),
        };
        let (query, known) = self.memo[term].get();
        if query == self.queries.get() {
            return known;
        }
        // A disjunction is a conjunction with all signs turned.
        let mut least = 1;
        for &part in parts {
            least = least.min(sign * self.evaluate(part, state));
            if least < 0 {
                break;
            }
        }
        self.memo[term].set((self.queries.get(), sign * least));
        sign * least
    }

    /// Hands `blame` false literals, one of which must be true for a decided guard to change its value.
    pub(super) fn justify(&self, term: TermId, state: Packed, blame: &mut dyn FnMut(Lit)) {
        if self.skeleton.influence.is_fixed_by_state(term) {
            return;
        }
        self.count_work(16);
        let (mut todo, mut seen) = (vec![term], rustc_hash::FxHashSet::default());
        while let Some(term) = todo.pop() {
            if self.skeleton.influence.is_fixed_by_state(term) || !seen.insert(term) {
                continue;
            }
            let value = self.guard(term, state);
            match (&self.skeleton.goal.terms[term], value) {
                (
                    &Term::Literal {
                        agent,
                        fact,
                        positive,
                    },
                    _,
                ) => blame(
                    self.skeleton
                        .fact(state, agent, fact)
                        .signed(positive == (value < 0)),
                ),
                (Term::And(parts), -1) | (Term::Or(parts), 1) => {
                    todo.extend(parts.iter().find(|&&part| self.guard(part, state) == value))
                }
                (term, _) => todo.extend(term.operands()),
            }
        }
    }

    /// What some agents see in a state; `None` while a cue is undecided.
    pub(super) fn view(&self, pool: &[AgentId], state: Packed) -> Option<View> {
        let own = pool.iter().fold(0, |support, &agent| {
            support | self.skeleton.fields.of_agent(agent)
        });
        let watchful = pool
            .iter()
            .filter(|&&agent| !self.skeleton.goal.cues[agent].is_empty());
        let valuations = watchful.map(|&agent| self.valuation(agent, state));
        Some((state & own, valuations.collect::<Option<_>>()?))
    }

    /// The position of the values of an agent's cues among its table's; `None` while one is undecided.
    #[inline]
    pub(super) fn valuation(&self, agent: AgentId, state: Packed) -> Option<usize> {
        let cues = &self.skeleton.goal.cues[agent];
        if cues.is_empty() {
            return Some(0);
        }
        let mut bits: CueBits = 0;
        for (position, &cue) in cues.iter().enumerate() {
            match self.guard(cue, state) {
                0 => return None,
                value => bits |= CueBits::from(value > 0) << position,
            }
        }
        self.skeleton
            .class
            .table(agent)
            .valuations
            .get_index_of(&bits)
    }
}
