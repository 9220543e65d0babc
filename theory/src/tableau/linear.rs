//! Refutation along one path, for goals with path formulas.
//!
//! An ability implies that some path meets its path formula, and `A` that every path does. So a model has a path
//! that meets one formula of the first kind together with all of the second, and an automaton tells whether any
//! sequence of states could. Disjoint coalitions can play their strategies at once, so their abilities share such a path.
//! This decides LTL, and is sound for the rest.

use crate::automata::{Automaton, Duties, Player, Product, Turn};
use fixedbitset::FixedBitSet;
use indexmap::IndexSet;
use monatl_models::formula::{PathFormula, PathId, PathNode};
use monatl_models::normal::{Goal, Path, Term, TermId, Terms};
use monatl_models::{GlobalState, Result, Stop, deep};
use rustc_hash::FxHashMap;

/// The most facts whose values are tried in all combinations, and the most letters that those may give.
const MOST_FACTS: usize = 16;
const MOST_LETTERS: usize = 256;
/// The most formulas to try as the one that picks the path.
const MOST_WITNESSES: usize = 16;

/// Whether no model meets a goal, which must have neither fairness nor strategy types.
pub fn has_no_path(goal: &Goal, stop: &Stop) -> Result<bool> {
    let conjuncts = |&term: &TermId| match &goal.terms[term] {
        Term::And(parts) => parts.clone(),
        _ => vec![term],
    };
    // Only one initial state is sure to meet a formula that must hold in some.
    let asked: Vec<TermId> = goal.somewhere.iter().take(1).flat_map(conjuncts).collect();
    let at_start: Vec<TermId> = asked.iter().chain(&goal.initially).copied().collect();
    let mut is_propositional: Vec<bool> = Vec::new();
    for id in TermId::range(goal.terms.count()) {
        let is_boolean = matches!(
            goal.terms[id],
            Term::Literal { .. } | Term::And(_) | Term::Or(_)
        );
        is_propositional.push(
            is_boolean
                && goal.terms[id]
                    .operands()
                    .iter()
                    .all(|&part| is_propositional[part]),
        );
    }
    let mut witnesses: Vec<TermId> = at_start
        .iter()
        .chain(&goal.invariants)
        .copied()
        .filter(|&term| !is_propositional[term])
        .collect();
    witnesses.sort_by_key(|&term| matches!(goal.terms[term], Term::Modal(_)));
    for &witness in witnesses.iter().take(MOST_WITNESSES) {
        let mut projection = Projection {
            terms: &goal.terms,
            is_propositional: &is_propositional,
            path: PathFormula::default(),
            atoms: IndexSet::new(),
            known: FxHashMap::default(),
        };
        let mut parts = Vec::from_iter(
            joined(&goal.terms, witness, &witnesses)
                .into_iter()
                .map(|term| projection.of(term, true)),
        );
        parts.extend(at_start.iter().map(|&term| projection.of(term, false)));
        for &invariant in &goal.invariants {
            let kept = projection.of(invariant, false);
            parts.push(projection.path.binary(false, PathId::FALSE, kept));
        }
        projection.path.root = projection.path.junction(true, parts);
        if projection.is_empty(stop)? {
            return Ok(true);
        }
    }
    Ok(false)
}

/// A term, and as many others as can pick one path with it: abilities whose coalitions have no member in common.
fn joined(terms: &Terms, first: TermId, others: &[TermId]) -> Vec<TermId> {
    let coalition = |term: TermId| match &terms[term] {
        Term::Modal(modal) if modal.enforce && modal.filter.is_none() => Some(&modal.coalition),
        Term::Game(game) if game.enforce && game.rules.order.is_empty() => Some(&game.coalition),
        _ => None,
    };
    let mut joined = vec![first];
    let Some(mut busy) = coalition(first).cloned() else {
        return joined;
    };
    for &other in others.iter().filter(|&&other| other != first) {
        if let Some(members) =
            coalition(other).filter(|members| !members.iter().any(|member| busy.contains(member)))
        {
            busy.extend(members);
            joined.push(other);
        }
    }
    joined
}

struct Projection<'a> {
    terms: &'a Terms,
    /// By term.
    is_propositional: &'a [bool],
    path: PathFormula,
    atoms: IndexSet<TermId>,
    known: FxHashMap<(TermId, bool), PathId>,
}

impl Projection<'_> {
    /// What a term implies of every path from its state, or of `some`.
    fn of(&mut self, term: TermId, some: bool) -> PathId {
        if let Some(&known) = self.known.get(&(term, some)) {
            return known;
        }
        let found = deep(|| self.project(term, some));
        self.known.insert((term, some), found);
        found
    }

    fn project(&mut self, term: TermId, some: bool) -> PathId {
        let terms = self.terms;
        match &terms[term] {
            _ if term <= TermId::TRUE => PathId(term.0),
            _ if self.is_propositional[term] => self
                .path
                .add(PathNode::Atom(self.atoms.insert_full(term).0, true)),
            Term::Or(parts) => {
                let parts = parts.iter().map(|&part| self.of(part, some)).collect();
                self.path.junction(false, parts)
            }
            // One conjunct may pick the path, with those that can join it. A game comes after what it implies, so the last is the best.
            Term::And(parts) => {
                let picking = Vec::from_iter(
                    parts
                        .iter()
                        .rev()
                        .copied()
                        .filter(|&part| some && !self.is_propositional[part]),
                );
                let pickers = picking
                    .first()
                    .map_or(Vec::new(), |&first| joined(terms, first, &picking));
                let parts = parts
                    .iter()
                    .map(|part| self.of(*part, pickers.contains(part)))
                    .collect();
                self.path.junction(true, parts)
            }
            Term::Modal(modal) if modal.filter.is_none() && (some || modal.is_universal()) => {
                let (left, right) = (self.of(modal.left, false), self.of(modal.right, false));
                match modal.path {
                    Path::Next => self.path.add(PathNode::Next(right)),
                    path => self.path.binary(path == Path::Until, left, right),
                }
            }
            Term::Game(game) if !game.enforce && !game.subjective.is_empty() => PathId::TRUE,
            Term::Game(game) if some || (game.enforce && game.coalition.is_empty()) => {
                let atoms: Vec<PathId> = game
                    .atoms
                    .iter()
                    .map(|&atom| self.of(atom, false))
                    .collect();
                self.path.import(&game.rules.path, &atoms)
            }
            _ => PathId::TRUE,
        }
    }

    /// The sets of atoms that some values of the facts make true, unless they are too many.
    fn letters(&self) -> Option<IndexSet<FixedBitSet>> {
        let used = self.terms.below(self.atoms.iter().copied());
        let fact = |&term: &TermId| match self.terms[term] {
            Term::Literal { agent, fact, .. } => Some((agent, fact)),
            _ => None,
        };
        let facts: IndexSet<_> = used.iter().filter_map(fact).collect();
        if facts.len() > MOST_FACTS {
            return None;
        }
        let (mut letters, mut values) = (IndexSet::new(), vec![false; self.terms.count()]);
        for bits in 0..1u32 << facts.len() {
            for &term in &used {
                values[term] = match &self.terms[term] {
                    &Term::Literal {
                        agent,
                        fact,
                        positive,
                    } => (bits >> facts.get_index_of(&(agent, fact))? & 1 == 1) == positive,
                    Term::And(parts) => parts.iter().all(|&part| values[part]),
                    other => other.operands().iter().any(|&part| values[part]),
                };
            }
            let mut letter = FixedBitSet::with_capacity(self.atoms.len());
            letter.extend((0..self.atoms.len()).filter(|&atom| values[self.atoms[atom]]));
            // The formula is monotone, so only the largest letters matter.
            if !letters.iter().any(|other| letter.is_subset(other)) {
                letters.retain(|other: &FixedBitSet| !other.is_subset(&letter));
                letters.insert(letter);
            }
            if letters.len() > MOST_LETTERS {
                return None;
            }
        }
        Some(letters)
    }

    /// Whether the formula is shown to have no model. In the game, Even picks each next letter.
    fn is_empty(&self, stop: &Stop) -> Result<bool> {
        let Some(letters) = self.letters() else {
            return Ok(false);
        };
        let mut automaton = Automaton::new(self.path.clone(), &Duties::default())?;
        let letters: Vec<_> = letters
            .iter()
            .map(|atoms| automaton.letter(atoms))
            .collect();
        let mut states = GlobalState::range(letters.len());
        let turn = |_| {
            Turn::pick(
                Player::Even,
                states.clone().map(|to| Turn::Outcome {
                    edge: 0,
                    to,
                    colours: 0,
                }),
            )
        };
        let product = Product::solve(&mut automaton, &letters, states.clone(), turn, stop)?;
        Ok(states.all(|state| product.winner(state) == Player::Odd))
    }
}
