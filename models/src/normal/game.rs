//! Abilities that need a game on the product with an automaton: ATL*, Strategy Logic and subjective ability.

use super::{Modal, Path, TermId, Terms};
use crate::formula::{PathFormula, PathId, PathNode};
use crate::{AgentId, deep};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// What a play must be like, and in which order its steps are chosen.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Rules {
    /// It has no negated atom, so it is monotone in all of them.
    pub path: PathFormula,
    /// For Strategy Logic: the agents in the order in which they choose. If it is empty, the coalition goes first.
    pub order: Vec<AgentId>,
    /// Whether the scheduler must be fair.
    pub fair: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Game {
    pub coalition: Vec<AgentId>,
    /// `<<C>> path` if true, `[[C]] path` if false.
    pub enforce: bool,
    pub rules: Arc<Rules>,
    /// By atom of the path formula.
    pub atoms: Vec<TermId>,
    /// The members that have no memory.
    pub forgetful: Vec<AgentId>,
    /// Whether one of those sees the global state.
    pub positional: bool,
    /// Whether some opponent has no memory.
    pub opposed: bool,
    /// The coalition must also win from the states that one of these agents cannot tell from the current one.
    pub subjective: Vec<AgentId>,
}

impl Game {
    /// Whether everyone has perfect information and recall.
    pub fn is_plain(&self) -> bool {
        self.forgetful.is_empty() && !self.opposed && self.subjective.is_empty()
    }

    /// A formula of ATL that the game implies, and whether it says the same.
    pub(super) fn consequence(&self, terms: &mut Terms) -> (TermId, bool) {
        if !self.enforce && !self.subjective.is_empty() {
            // The coalition may fail in another state alone.
            return (TermId::TRUE, false);
        }
        let implies_plain = !self.rules.fair
            && if self.enforce {
                !self.opposed
            } else {
                self.forgetful.is_empty()
            };
        let quantifier = if !self.rules.order.is_empty() {
            // It can only help the coalition to choose last.
            let mut opponents = self.rules.order.clone();
            opponents.retain(|agent| !self.coalition.contains(agent));
            opponents.sort_unstable();
            (opponents, false)
        } else if implies_plain {
            (self.coalition.clone(), self.enforce)
        } else {
            SOME_PATH
        };
        let mut weakening = Weakening {
            game: self,
            terms,
            known: FxHashMap::default(),
        };
        let (term, is_exact) = weakening.of(self.rules.path.root, &quantifier);
        (
            term,
            is_exact && self.is_plain() && !self.rules.fair && self.rules.order.is_empty(),
        )
    }
}

/// A coalition, and whether it enforces.
type Quantifier = (Vec<AgentId>, bool);
const SOME_PATH: Quantifier = (Vec::new(), false);
const ALL_PATHS: Quantifier = (Vec::new(), true);

/// Pushes a quantifier into a path formula.
struct Weakening<'a> {
    game: &'a Game,
    terms: &'a mut Terms,
    /// By subformula, and whether the quantifier is `E`.
    known: FxHashMap<(PathId, bool), (TermId, bool)>,
}

impl Weakening<'_> {
    fn is_state(&self, id: PathId) -> bool {
        id <= PathId::TRUE || matches!(self.game.rules.path[id], PathNode::Atom(..))
    }

    /// What the quantified subformula implies, and whether that implies it in turn.
    fn of(&mut self, id: PathId, quantifier: &Quantifier) -> (TermId, bool) {
        let key = (id, *quantifier == SOME_PATH);
        if let Some(&known) = self.known.get(&key) {
            return known;
        }
        let found = deep(|| match &self.game.rules.path[id] {
            &PathNode::Atom(atom, _) => (self.game.atoms[atom], true),
            PathNode::And(parts) => self.junction(true, parts, quantifier),
            PathNode::Or(parts) => self.junction(false, parts, quantifier),
            &PathNode::Next(operand) => {
                let (right, is_exact) = self.of(operand, quantifier);
                (
                    self.modal(quantifier, Path::Next, TermId::TRUE, right),
                    is_exact,
                )
            }
            &PathNode::Until(left, right) => self.fixpoint(Path::Until, left, right, quantifier),
            &PathNode::Release(left, right) => {
                self.fixpoint(Path::Release, left, right, quantifier)
            }
        });
        self.known.insert(key, found);
        found
    }

    fn junction(&mut self, all: bool, parts: &[PathId], quantifier: &Quantifier) -> (TermId, bool) {
        let paths = parts.iter().filter(|&&part| !self.is_state(part)).count();
        let distributes = paths <= 1 || *quantifier == if all { ALL_PATHS } else { SOME_PATH };
        // Different plays may meet different disjuncts.
        let inner = if all || distributes {
            quantifier
        } else {
            &SOME_PATH
        };
        let (terms, exact): (Vec<_>, Vec<_>) =
            parts.iter().map(|&part| self.of(part, inner)).unzip();
        (
            self.terms.junction(all, terms),
            distributes && !exact.contains(&false),
        )
    }

    /// One operand must be `kept` until the other is the `end`.
    fn fixpoint(
        &mut self,
        path: Path,
        left: PathId,
        right: PathId,
        quantifier: &Quantifier,
    ) -> (TermId, bool) {
        let (kept, end) = if path == Path::Until {
            (left, right)
        } else {
            (right, left)
        };
        // If a state tells whether the end has come, then up to there all plays that go on must keep the operand.
        let inner = if self.is_state(end) {
            quantifier
        } else {
            &SOME_PATH
        };
        let ((first, first_is_exact), (second, second_is_exact)) =
            (self.of(left, inner), self.of(right, inner));
        let distributes = match (self.is_state(kept), self.is_state(end)) {
            (true, true) => true,
            (false, true) => *quantifier == ALL_PATHS,
            (true, false) => *quantifier == SOME_PATH,
            (false, false) => false,
        };
        (
            self.modal(quantifier, path, first, second),
            distributes && first_is_exact && second_is_exact,
        )
    }

    fn modal(
        &mut self,
        (coalition, enforce): &Quantifier,
        path: Path,
        left: TermId,
        right: TermId,
    ) -> TermId {
        self.terms.modal(Modal {
            coalition: coalition.clone(),
            ..Modal::ctl(*enforce, path, left, right)
        })
    }
}
