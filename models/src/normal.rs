//! Formulas in negation normal form, resolved against a system and shared in one graph.

use crate::formula::{Comparison, Formula, Knowledge, Op, Temporal};
use crate::game::Ability;
use crate::system::{Information, Joints, Meaning, Schedule, System};
use crate::{AgentId, Error, LocalState, PropId, Result, deep, index_type};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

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

/// Something that one agent's local state decides.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Fact {
    Prop(PropId),
    At(LocalState),
    AtLeast { emotion: usize, level: i32 },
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
    /// The operand holds in all initial states if `all`, else in some.
    Start {
        all: bool,
        operand: TermId,
    },
}

impl Term {
    pub fn operands(&self) -> Vec<TermId> {
        match self {
            Self::Literal { .. } => Vec::new(),
            Self::And(parts) | Self::Or(parts) => parts.clone(),
            Self::Start { operand, .. } => vec![*operand],
            Self::Modal(modal) => vec![modal.left, modal.right],
        }
    }
}

#[derive(Clone, Debug)]
pub struct Terms {
    terms: IndexSet<Term, FxBuildHasher>,
    filters: IndexSet<Vec<bool>, FxBuildHasher>,
}

impl Default for Terms {
    fn default() -> Self {
        let terms = [Term::Or(Vec::new()), Term::And(Vec::new())]
            .into_iter()
            .collect();
        Self {
            terms,
            filters: IndexSet::default(),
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

    /// For each joint action, whether it counts.
    pub fn filter(&self, filter: usize) -> &[bool] {
        &self.filters[filter]
    }

    pub fn filter_count(&self) -> usize {
        self.filters.len()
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
                // Copying a long list at each level of a deep formula would take quadratic space.
                (Term::And(inner), true) | (Term::Or(inner), false) if inner.len() <= 64 => {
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

/// Requirements in normal form.
#[derive(Clone, Debug, Default)]
pub struct Goal {
    pub terms: Terms,
    /// Each holds in every initial state.
    pub initially: Vec<TermId>,
    /// Each holds in every reachable state.
    pub invariants: Vec<TermId>,
    /// Each holds in some initial state.
    pub somewhere: Vec<TermId>,
}

impl Goal {
    /// The system's requirements, and `somewhere`. With `joints`, the goal is for this system's sizes alone;
    /// without, it is for any sizes, and what it says of actions is weakened.
    pub fn new(system: &System, joints: Option<&Joints>, somewhere: &[Formula]) -> Result<Self> {
        let mut normaliser = Normaliser {
            system,
            joints,
            terms: Terms::default(),
            known: FxHashMap::default(),
        };
        let required = system.require.iter().map(|requirement| {
            normaliser
                .term(&requirement.formula, true)
                .map(|id| (id, false))
                .map_err(|e| e.within(&requirement.source))
        });
        let mut todo = required.rev().collect::<Result<Vec<_>>>()?;
        let somewhere = somewhere
            .iter()
            .map(|formula| normaliser.term(formula, true))
            .collect::<Result<_>>()?;
        let mut goal = Self {
            terms: normaliser.terms,
            somewhere,
            ..Self::default()
        };
        let mut seen = rustc_hash::FxHashSet::default();
        while let Some((id, always)) = todo.pop() {
            match &goal.terms[id] {
                _ if !seen.insert((id, always)) => {}
                Term::And(parts) => todo.extend(parts.iter().rev().map(|&part| (part, always))),
                Term::Modal(modal) if modal.invariant().is_some() => todo.push((modal.right, true)),
                _ if always => goal.invariants.push(id),
                _ => goal.initially.push(id),
            }
        }
        Ok(goal)
    }

    /// The terms in use, operands first.
    pub fn used(&self) -> Vec<TermId> {
        self.terms.below(
            self.initially
                .iter()
                .chain(&self.invariants)
                .chain(&self.somewhere)
                .copied(),
        )
    }

    pub fn modals(&self) -> impl Iterator<Item = &Modal> {
        self.used().into_iter().filter_map(|id| {
            if let Term::Modal(modal) = &self.terms[id] {
                Some(modal)
            } else {
                None
            }
        })
    }
}

/// A kind of local state that every model reaches.
#[derive(Clone, Debug)]
pub struct Landmark {
    /// What holds in every state of the kind.
    pub facts: Vec<(Fact, bool)>,
    /// Whether the facts hold in no other reachable state.
    pub exact: bool,
    /// Whether an initial state may be of the kind.
    pub initial: bool,
}

/// Landmarks of one agent, no two of which can be the same state. The first may be initial.
pub type Landmarks = Vec<Landmark>;

struct Normaliser<'a> {
    system: &'a System,
    joints: Option<&'a Joints>,
    terms: Terms,
    /// Both sides of `<->` are needed in both polarities, so without this a chain would explode.
    known: FxHashMap<(usize, bool), TermId>,
}

impl Normaliser<'_> {
    fn term(&mut self, formula: &Formula, positive: bool) -> Result<TermId> {
        if let Some(&id) = self.known.get(&(formula.address(), positive)) {
            return Ok(id);
        }
        let id = deep(|| self.convert(formula, positive))?;
        self.known.insert((formula.address(), positive), id);
        Ok(id)
    }

    fn convert(&mut self, formula: &Formula, positive: bool) -> Result<TermId> {
        Ok(match formula.op() {
            Op::Const(value) => TermId::constant(*value == positive),
            Op::Atom(atom) => self.atom(self.system.meaning(atom)?, positive),
            Op::Not => self.term(formula.arg(0), !positive)?,
            op @ (Op::And | Op::Or) => {
                let parts = formula
                    .args()
                    .iter()
                    .map(|arg| self.term(arg, positive))
                    .collect::<Result<Vec<_>>>()?;
                self.terms.junction((*op == Op::And) == positive, parts)
            }
            Op::Implies => {
                let parts = [
                    self.term(formula.arg(0), !positive)?,
                    self.term(formula.arg(1), positive)?,
                ];
                self.terms.junction(!positive, parts)
            }
            Op::Iff => {
                let mut clause = |left: bool| -> Result<TermId> {
                    let parts = [
                        self.term(formula.arg(0), left)?,
                        self.term(formula.arg(1), left != positive)?,
                    ];
                    Ok(self.terms.junction(false, parts))
                };
                let clauses = [clause(false)?, clause(true)?];
                self.terms.junction(true, clauses)
            }
            Op::After => self.after(formula, positive)?,
            Op::Quantifier { .. } if formula.arg(0).simple_path().is_none() => {
                return Err(uncovered(formula, "LTL and CTL*"));
            }
            Op::Fixpoint { .. } | Op::Variable(_) => {
                return Err(uncovered(formula, "the mu-calculus"));
            }
            Op::Each { .. } => return Err(uncovered(formula, "forall and exists")),
            Op::Ought(_) => return Err(uncovered(formula, "obligation (O)")),
            Op::Knows {
                mode: Knowledge::Common,
                ..
            } => return Err(uncovered(formula, "common knowledge (GCK)")),
            Op::Knows { mode, .. } => {
                let (group, operand) =
                    (self.agents(formula)?, self.term(formula.arg(0), positive)?);
                let pools = group.chunks(if *mode == Knowledge::Distributed {
                    group.len()
                } else {
                    1
                });
                let parts = pools
                    .map(|pool| self.knows(pool, operand, positive))
                    .collect::<Result<Vec<_>>>()?;
                self.terms.junction(positive, parts)
            }
            Op::Quantifier { dual, .. } => self.quantifier(formula, *dual != positive, positive)?,
            Op::Temporal(_) => {
                return Err(Error::internal("a temporal operator has no quantifier"));
            }
        })
    }

    fn atom(&mut self, meaning: Meaning, positive: bool) -> TermId {
        match meaning {
            Meaning::Props(owners) => {
                let parts: Vec<_> = owners
                    .iter()
                    .map(|&(id, p)| self.terms.literal(id, Fact::Prop(p), positive))
                    .collect();
                self.terms.junction(!positive, parts)
            }
            Meaning::At(agent, state) => self.terms.literal(agent, Fact::At(state), positive),
            Meaning::Level {
                agent,
                emotion,
                comparison,
                level,
            } => {
                let top = i64::from(self.system.agents[agent].intensity);
                let mut at_least = |level: i64, positive: bool| match level {
                    _ if level <= -top || level > top => {
                        TermId::constant((level <= -top) == positive)
                    }
                    _ => self.terms.literal(
                        agent,
                        Fact::AtLeast {
                            emotion,
                            level: level as i32,
                        },
                        positive,
                    ),
                };
                match comparison {
                    Comparison::AtLeast => at_least(level, positive),
                    Comparison::Greater => at_least(level + 1, positive),
                    Comparison::Less => at_least(level, !positive),
                    Comparison::AtMost => at_least(level + 1, !positive),
                    Comparison::Equal | Comparison::Unequal => {
                        let equal = (comparison == Comparison::Equal) == positive;
                        let bounds = [at_least(level, equal), at_least(level + 1, !equal)];
                        self.terms.junction(equal, bounds)
                    }
                }
            }
        }
    }

    fn agents(&self, formula: &Formula) -> Result<Vec<AgentId>> {
        let named = formula
            .op()
            .agents()
            .iter()
            .map(|name| self.system.agent_named(name));
        Ok(named
            .collect::<Result<std::collections::BTreeSet<_>>>()?
            .into_iter()
            .collect())
    }

    /// In each view, agents know `f` if from the start `AG (view -> f)`. If not `positive`, this is the negation,
    /// and the operand is negated already.
    fn knows(&mut self, pool: &[AgentId], operand: TermId, positive: bool) -> Result<TermId> {
        let sizes: Vec<usize> = pool
            .iter()
            .map(|&agent| self.system.agents[agent].states.len())
            .collect();
        if self.joints.is_none() {
            return Ok(if positive { operand } else { TermId::TRUE });
        } else if crate::index::product(sizes.iter().copied()) > 10_000 {
            return Err(Error::limit(
                "knowledge ranges over more views than the limit of 10000",
            ));
        }
        let mut cases = Vec::new();
        crate::index::each_combination::<Error>(&sizes, |view| {
            let terms = &mut self.terms;
            let other: Vec<_> = pool
                .iter()
                .zip(view)
                .map(|(&agent, &k)| terms.literal(agent, Fact::At(LocalState::new(k)), !positive))
                .collect();
            let there = terms.junction(!positive, other.iter().copied().chain([operand]));
            let reach = terms.modal(Modal::ctl(
                positive,
                if positive { Path::Release } else { Path::Until },
                TermId::constant(!positive),
                there,
            ));
            let from_start = terms.intern(Term::Start {
                all: positive,
                operand: reach,
            });
            cases.push(terms.junction(!positive, other.into_iter().chain([from_start])));
            Ok(())
        })?;
        Ok(self.terms.junction(positive, cases))
    }

    fn after(&mut self, formula: &Formula, positive: bool) -> Result<TermId> {
        let Some(joints) = self.joints else {
            let right = if positive {
                TermId::TRUE
            } else {
                self.term(formula.arg(1), false)?
            };
            return Ok(self
                .terms
                .modal(Modal::ctl(false, Path::Next, TermId::TRUE, right)));
        };
        let meets = |joint| {
            formula.arg(0).evaluate(&mut |atom| {
                self.system
                    .action_named(atom)
                    .map(|(agent, action)| joints.action(joint, agent) == action)
            })
        };
        let filter = joints.iter().map(meets).collect::<Result<Vec<bool>>>()?;
        if !filter.contains(&true) {
            return Ok(TermId::constant(positive));
        }
        let filter = filter
            .contains(&false)
            .then(|| self.terms.filters.insert_full(filter).0);
        let right = self.term(formula.arg(1), positive)?;
        Ok(self.terms.modal(Modal {
            filter,
            ..Modal::ctl(positive, Path::Next, TermId::TRUE, right)
        }))
    }

    fn quantifier(&mut self, formula: &Formula, enforce: bool, positive: bool) -> Result<TermId> {
        let body = formula.arg(0);
        let temporal = body
            .simple_path()
            .ok_or_else(|| Error::internal("a quantifier has no simple path"))?;
        let operands = body
            .args()
            .iter()
            .map(|arg| self.term(arg, positive))
            .collect::<Result<Vec<_>>>()?;
        let (path, left, right) = match temporal {
            Temporal::Next => (Path::Next, TermId::TRUE, operands[0]),
            Temporal::Finally => (Path::Until, TermId::constant(positive), operands[0]),
            Temporal::Globally => (Path::Release, TermId::constant(!positive), operands[0]),
            Temporal::Until => (Path::Until, operands[0], operands[1]),
            Temporal::Release => (Path::Release, operands[0], operands[1]),
            // f W g is g R (f | g).
            Temporal::WeakUntil => (
                Path::Release,
                operands[1],
                self.terms.junction(!positive, operands),
            ),
        };
        let path = match path {
            Path::Until if !positive => Path::Release,
            Path::Release if !positive => Path::Until,
            path => path,
        };
        let modal = self.with_abilities(
            Modal {
                coalition: self.agents(formula)?,
                ..Modal::ctl(enforce, path, left, right)
            },
            formula,
        )?;
        Ok(self.terms.modal(modal))
    }

    /// Marks what strategy types, information and fairness change about an operator.
    fn with_abilities(&self, mut modal: Modal, formula: &Formula) -> Result<Modal> {
        let system = self.system;
        let has_choice =
            |agent: &AgentId| self.joints.is_none_or(|joints| joints.choices(*agent) > 1);
        if modal.path != Path::Next {
            let agents = system.agent_ids().zip(&system.agents);
            Ability::check_mix(
                agents.map(|(id, a)| {
                    (
                        a.name.text.as_str(),
                        a.ability,
                        modal.coalition.contains(&id),
                    )
                }),
                formula.span(),
            )?;
            let is_blank =
                |other: AgentId| self.joints.is_some() && system.agents[other].states.len() == 1;
            let is_blind = |&agent: &AgentId| {
                system.agents[agent].ability.map_or(
                    system.information == Information::Imperfect,
                    Ability::is_uniform,
                ) && !system
                    .agent_ids()
                    .all(|other| other == agent || is_blank(other))
            };
            let fair = system.schedule == Schedule::Fair && system.agents.len() > 1;
            let is_bound = |agent: &AgentId| {
                let limited =
                    |ability: Ability| ability != Ability::Recall && (fair || is_blind(agent));
                !modal.coalition.contains(agent)
                    && system.agents[*agent].ability.is_some_and(limited)
            };
            // Fairness excuses plays that never get there, so it helps only a coalition that must get somewhere.
            modal.helped = system
                .agent_ids()
                .filter(has_choice)
                .any(|agent| is_bound(&agent))
                || (fair && (modal.path == Path::Until) == modal.enforce);
            modal.uniform = modal
                .coalition
                .iter()
                .any(|member| has_choice(member) && is_blind(member));
            modal.mixed = modal.uniform
                && modal
                    .coalition
                    .iter()
                    .any(|member| has_choice(member) && !is_blind(member));
        }
        modal.coalition.retain(has_choice);
        let scheduled = system.schedule.is_interleaved() && system.agents.len() > 1;
        let everyone = !scheduled
            && !modal.coalition.is_empty()
            && system.agent_ids().filter(has_choice).count() == modal.coalition.len();
        // Transitions are deterministic, so what all agents can enforce together is what some path does.
        Ok(if everyone && !modal.uniform {
            Modal::ctl(!modal.enforce, modal.path, modal.left, modal.right)
        } else {
            modal
        })
    }
}

fn uncovered(formula: &Formula, what: &str) -> Error {
    Error::at(
        formula.span(),
        format!("synthesis and satisfiability do not cover {what}"),
    )
    .with_help("`check` does")
}
