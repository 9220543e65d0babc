//! Formulas in negation normal form, resolved against a system and shared in one graph.

mod abilities;
mod atoms;
mod cases;
mod game;
mod goal;
mod normaliser;

pub use atoms::{Measure, Threshold, ThresholdId};
pub use cases::Change;
pub use game::{Game, Rules};
pub use goal::{Goal, Landmark, Landmarks, Sizes};

use crate::system::Condition;
use crate::{AgentId, LocalState, PropId, index_type};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

/// A junction within one of its kind is written out up to this length. Copying a long list at each level of a
/// deep formula would take quadratic space.
const MOST_FLATTENED: usize = 64;

index_type!(
    /// A term's operands have smaller numbers than the term.
    TermId
);

impl TermId {
    pub const FALSE: Self = Self(0);
    pub const TRUE: Self = Self(1);

    pub fn constant(value: bool) -> Self {
        Self(value.into())
    }
}

/// Something that a state decides.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Fact {
    Prop(PropId),
    At(LocalState),
    /// Of a listed emotion.
    AtLeast {
        emotion: usize,
        level: i32,
    },
    /// A test on variables, control states and the past. It is filed under the first agent that it is about, or else under
    /// the first of all.
    Reaches(ThresholdId),
    /// An unknown has the value at this position. It is filed under the first agent.
    Picks {
        unknown: u32,
        value: u32,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Path {
    /// `X right`.
    Next,
    /// The least fixpoint of `right | (left & next)`.
    Until,
    /// The greatest fixpoint of `right & (left | next)`.
    Release,
}

impl Path {
    /// What its negation is, with the operands negated.
    #[must_use]
    pub fn dual(self) -> Self {
        match self {
            Self::Next => Self::Next,
            Self::Until => Self::Release,
            Self::Release => Self::Until,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Modal {
    pub coalition: Vec<AgentId>,
    /// `<<C>> path` if true, `[[C]] path` if false.
    pub enforce: bool,
    pub path: Path,
    pub left: TermId,
    pub right: TermId,
    /// Only the joint actions of this entry of [`Terms::filter`] count.
    pub filter: Option<usize>,
    /// Whether the members must act on their local states alone.
    pub uniform: bool,
    /// Whether fairness or the opponents' strategy types may let the coalition enforce more than it otherwise could.
    pub helped: bool,
    /// Whether some members are uniform and others are not.
    pub mixed: bool,
}

impl Modal {
    /// A CTL operator: over all paths if `all`, else over some path.
    pub fn ctl(all: bool, path: Path, left: TermId, right: TermId) -> Self {
        Self {
            coalition: Vec::new(),
            enforce: all,
            path,
            left,
            right,
            filter: None,
            uniform: false,
            helped: false,
            mixed: false,
        }
    }

    pub fn is_universal(&self) -> bool {
        self.enforce && self.coalition.is_empty() && !self.helped
    }

    /// Whether it implies its plain form, with perfect information, free opponents and no fairness. If not, it
    /// still implies that some path is as it says.
    pub fn implies_plain(&self) -> bool {
        if self.enforce {
            !self.helped
        } else {
            !self.uniform
        }
    }

    /// Whether its plain form implies it. If not, it still holds if all paths are as it says.
    pub fn follows_from_plain(&self) -> bool {
        if self.enforce {
            !self.uniform
        } else {
            !self.helped
        }
    }

    /// Whether it is an eventuality that holds if single steps bring its goal about within some number.
    pub fn can_have_a_deadline(&self) -> bool {
        self.path == Path::Until && !self.uniform && !self.helped
    }

    /// For `AG f`, the `f`.
    pub fn invariant(&self) -> Option<TermId> {
        (self.is_universal() && self.path == Path::Release && self.left == TermId::FALSE)
            .then_some(self.right)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Term {
    Literal {
        agent: AgentId,
        fact: Fact,
        positive: bool,
    },
    /// With no operands, true.
    And(Vec<TermId>),
    /// With no operands, false.
    Or(Vec<TermId>),
    Modal(Modal),
    Game(Box<Game>),
    /// The operand holds in all initial states if `all`, else in some.
    Start {
        all: bool,
        operand: TermId,
    },
    /// The operand holds in all reachable states that look the same to these agents together if `all`, else
    /// in some.
    Knows {
        pool: Vec<AgentId>,
        all: bool,
        operand: TermId,
    },
}

impl Term {
    pub fn operands(&self) -> Vec<TermId> {
        match self {
            Self::Literal { .. } => Vec::new(),
            Self::And(parts) | Self::Or(parts) => parts.clone(),
            Self::Start { operand, .. } | Self::Knows { operand, .. } => vec![*operand],
            Self::Modal(modal) => vec![modal.left, modal.right],
            Self::Game(game) => game.atoms.clone(),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Terms {
    terms: IndexSet<Term, FxBuildHasher>,
    filters: IndexSet<Condition, FxBuildHasher>,
    thresholds: IndexSet<Threshold, FxBuildHasher>,
    /// Whether some formula needs a game, even if only what that implies was kept.
    pub has_games: bool,
}

impl Default for Terms {
    fn default() -> Self {
        let terms = [Term::Or(Vec::new()), Term::And(Vec::new())]
            .into_iter()
            .collect();
        Self {
            terms,
            filters: IndexSet::default(),
            thresholds: IndexSet::default(),
            has_games: false,
        }
    }
}

impl std::ops::Index<TermId> for Terms {
    type Output = Term;

    fn index(&self, id: TermId) -> &Term {
        &self.terms[id.index()]
    }
}

impl Terms {
    pub fn count(&self) -> usize {
        self.terms.len()
    }

    pub fn filter(&self, filter: usize) -> &Condition {
        &self.filters[filter]
    }

    pub fn filters(&self) -> impl ExactSizeIterator<Item = &Condition> + Clone {
        self.filters.iter()
    }

    fn intern(&mut self, term: Term) -> TermId {
        TermId::new(self.terms.insert_full(term).0)
    }

    pub fn literal(&mut self, agent: AgentId, fact: Fact, positive: bool) -> TermId {
        self.intern(Term::Literal {
            agent,
            fact,
            positive,
        })
    }

    /// The conjunction if `all`, else the disjunction.
    pub fn junction(&mut self, all: bool, parts: impl IntoIterator<Item = TermId>) -> TermId {
        let mut flat = Vec::new();
        for part in parts {
            match (&self[part], all) {
                (Term::And(inner), true) | (Term::Or(inner), false)
                    if inner.len() <= MOST_FLATTENED =>
                {
                    flat.extend(inner)
                }
                _ => flat.push(part),
            }
        }
        flat.sort_unstable();
        flat.dedup();
        let decides = |&part: &TermId| match self[part] {
            Term::Literal {
                agent,
                fact,
                positive: true,
            } => {
                let opposite = self.terms.get_index_of(&Term::Literal {
                    agent,
                    fact,
                    positive: false,
                });
                opposite.is_some_and(|id| flat.binary_search(&TermId::new(id)).is_ok())
            }
            _ => part == TermId::constant(!all),
        };
        match flat[..] {
            _ if flat.iter().any(decides) => TermId::constant(!all),
            [only] => only,
            _ => self.intern(if all { Term::And(flat) } else { Term::Or(flat) }),
        }
    }

    pub fn modal(&mut self, modal: Modal) -> TermId {
        let constant = modal.right <= TermId::TRUE;
        let trivial = match modal.path {
            // Every state has a successor, but perhaps none on the joint actions of a filter.
            Path::Next => {
                constant
                    && (modal.filter.is_none() || modal.right == TermId::constant(modal.enforce))
            }
            path => {
                constant
                    || modal.left == modal.right
                    || modal.left == TermId::constant(path == Path::Release)
            }
        };
        if trivial {
            modal.right
        } else {
            self.intern(Term::Modal(modal))
        }
    }

    /// The terms that `roots` use, operands first.
    pub fn below(&self, roots: impl IntoIterator<Item = TermId>) -> Vec<TermId> {
        let mut used = vec![false; self.count()];
        roots.into_iter().for_each(|root| used[root] = true);
        for id in TermId::range(self.count()).rev() {
            if used[id] {
                self[id]
                    .operands()
                    .into_iter()
                    .for_each(|operand| used[operand] = true);
            }
        }
        TermId::range(self.count()).filter(|&id| used[id]).collect()
    }
}
