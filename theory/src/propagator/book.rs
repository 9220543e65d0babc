//! The literals that lemmas speak of, each made when a lemma first needs it, and the lemmas written so far.
//!
//! Each literal has a meaning in a whole model, given by its [`Statement`]. Every lemma is true under those meanings, so
//! no lemma rules out a model.

use crate::automata::Memory;
use monatl_models::ActionId;
use monatl_models::encoding::{Clauses, GateId, Lit, Packed, Support};
use rustc_hash::{FxHashMap, FxHashSet};

/// What a literal says. A state is given only by the fields that the statement depends on, and is *reached* if some
/// reachable state agrees with it on those.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Statement {
    /// The state, given by these fields, is reached.
    Reached(Support, Packed),
    /// The state is reached, and is in the gate's set.
    Holds(GateId, Packed),
    /// The state is reached, and the gate's game is won from there with this memory.
    Wins(GateId, Packed, Memory),
    /// In the state of another statement the joint action is enabled, and leads where that statement needs.
    Leads(Lit, Vec<ActionId>),
    /// A gate for knowledge holds in the reached states with this view.
    InView(GateId, View),
}

/// What some agents see: their own fields, and for each the valuation of its cues.
pub type View = (Packed, Vec<usize>);

#[derive(Default)]
pub struct Book {
    /// The highest variable so far.
    pub variables: usize,
    /// By gate: the fields on which its set depends.
    pub supports: Vec<Support>,
    /// The gates for `AG` that the goal demands of every initial state.
    pub invariants: Vec<GateId>,
    /// The lemmas that the solver has yet to get.
    pub unread: Clauses,
    literals: FxHashMap<Statement, Lit>,
    written: FxHashSet<Box<[Lit]>>,
}

impl Book {
    pub fn fresh(&mut self) -> Lit {
        self.variables += 1;
        Lit(self.variables as i32)
    }

    pub fn literal(&mut self, statement: Statement) -> Lit {
        if let Some(&known) = self.literals.get(&statement) {
            return known;
        }
        let literal = self.fresh();
        self.literals.insert(statement, literal);
        literal
    }

    pub fn reached(&mut self, support: Support, state: Packed) -> Lit {
        self.literal(Statement::Reached(support, state & support))
    }

    /// An invariant holds in all reachable states, so all with one cone of influence share their literals.
    pub fn holds(&mut self, gate: GateId, state: Packed) -> Lit {
        let support = self.supports[gate];
        if self.invariants.contains(&gate) {
            self.reached(support, state)
        } else {
            self.literal(Statement::Holds(gate, state & support))
        }
    }

    pub fn wins(&mut self, gate: GateId, state: Packed, memory: Memory) -> Lit {
        if memory.is_decided() {
            return Lit::constant(memory == Memory::WON);
        }
        self.literal(Statement::Wins(gate, state & self.supports[gate], memory))
    }

    /// Adds the lemma that `premise` implies one of `cases`, unless that is known.
    pub fn write(&mut self, premise: Lit, cases: &[Lit]) {
        let mut lemma: Vec<Lit> = cases.iter().copied().chain([!premise]).collect();
        lemma.retain(|&lit| lit != Lit::FALSE);
        lemma.sort_unstable_by_key(|lit| (lit.var(), lit.0));
        lemma.dedup();
        let is_trivial =
            lemma.contains(&Lit::TRUE) || lemma.windows(2).any(|pair| pair[0] == !pair[1]);
        if !is_trivial && !self.written.contains(&lemma[..]) {
            self.unread.push(lemma.iter().copied());
            self.written.insert(lemma.into());
        }
    }
}
