//! From a formula to a term.

use super::{Fact, Modal, Path, Sizes, Term, TermId, Terms};
use crate::formula::{Formula, Knowledge, Op};
use crate::index::{each_combination, product};
use crate::system::{Distinctions, Quantity, System};
use crate::{AgentId, Error, LocalState, Result, VariableId, deep};
use rustc_hash::FxHashMap;

/// Knowledge is written out view by view up to this many, so that the solver can learn about each. Where
/// there are variables or cues most views never occur, so the limit is lower.
const MOST_FLAT_VIEWS: usize = 1000;
const MOST_STRUCTURED_VIEWS: usize = 32;
/// The most classes of joint actions to try in order to see whether a box matches all or none.
const MOST_TRIED_JOINTS: usize = 4096;

pub(super) struct Normaliser<'a> {
    pub system: &'a System,
    pub sizes: Sizes,
    /// If not, a game is replaced by what it implies in ATL.
    pub keeps_games: bool,
    pub spells_knowledge: bool,
    /// Whether states have a record of the past, which no agent sees.
    pub has_record: bool,
    pub terms: Terms,
    /// Both sides of `<->` are needed in both polarities, so without this a chain would explode.
    known: FxHashMap<(usize, bool), TermId>,
}

impl<'a> Normaliser<'a> {
    pub fn new(system: &'a System, sizes: Sizes) -> Self {
        Self {
            system,
            sizes,
            keeps_games: sizes == Sizes::Given,
            spells_knowledge: true,
            has_record: false,
            terms: Terms::default(),
            known: FxHashMap::default(),
        }
    }

    pub fn term(&mut self, formula: &Formula, positive: bool) -> Result<TermId> {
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
            Op::Atom(atom) => {
                self.terms
                    .atom(self.system, &self.system.meaning(atom)?, positive)?
            }
            Op::Abbreviation(_) => self.term(formula.arg(0), positive)?,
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
            Op::Strategies(prefix) => self.sentence(formula, prefix, positive)?,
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
            Op::Quantifier { dual, .. } => {
                self.ability(formula, self.agents(formula)?, *dual != positive, positive)?
            }
            Op::Temporal(_) | Op::Deadline { .. } => {
                return Err(Error::internal("a temporal operator has no quantifier"));
            }
        })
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
        if self.sizes == Sizes::Any {
            return Ok(if positive { operand } else { TermId::TRUE });
        }
        let Some(aspects) = self.aspects_of_view(pool, !positive)? else {
            return Ok(self.terms.intern(Term::Knows {
                pool: pool.to_vec(),
                all: positive,
                operand,
            }));
        };
        let mut cases = Vec::new();
        each_combination::<Error>(&aspects.iter().map(Vec::len).collect::<Vec<_>>(), |view| {
            let terms = &mut self.terms;
            let other: Vec<TermId> = aspects
                .iter()
                .zip(view)
                .map(|(values, &value)| values[value])
                .collect();
            let there = terms.junction(!positive, other.iter().copied().chain([operand]));
            let path = if positive { Path::Release } else { Path::Until };
            let reach = terms.modal(Modal::ctl(
                positive,
                path,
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

    /// For each control state, variable and cue that some agents see: a term for each of its values, negated
    /// unless `positive`. `None` if they make too many views.
    fn aspects_of_view(
        &mut self,
        pool: &[AgentId],
        positive: bool,
    ) -> Result<Option<Vec<Vec<TermId>>>> {
        let (system, terms) = (self.system, &mut self.terms);
        let agents = || pool.iter().map(|&id| &system.agents[id]);
        let variables = agents()
            .flat_map(|agent| &agent.variables)
            .map(|variable| variable.size());
        let beyond_control =
            product(variables.chain(agents().flat_map(|agent| agent.cues.iter().map(|_| 2))));
        let views =
            beyond_control.saturating_mul(product(agents().map(|agent| agent.states.len())));
        let most = if beyond_control == 1 {
            MOST_FLAT_VIEWS
        } else {
            MOST_STRUCTURED_VIEWS
        };
        if views > most || !self.spells_knowledge {
            return Ok(None);
        }
        let mut aspects = Vec::new();
        for (&id, agent) in pool.iter().zip(agents()) {
            aspects.push(
                LocalState::range(agent.states.len())
                    .map(|state| terms.literal(id, Fact::At(state), positive))
                    .collect(),
            );
            for quantity in VariableId::range(agent.variables.len())
                .map(|variable| Quantity::Variable(id, variable))
            {
                let (low, high) = system.range(quantity);
                aspects.push(
                    (low..=high)
                        .map(|value| terms.equals(system, &[(quantity, 1)], value.into(), positive))
                        .collect::<Result<_>>()?,
                );
            }
            for cue in agent.cues.iter() {
                aspects.push(vec![
                    terms.test(system, &cue.test, false)?,
                    terms.test(system, &cue.test, true)?,
                ]);
            }
        }
        Ok(Some(aspects))
    }

    fn after(&mut self, formula: &Formula, positive: bool) -> Result<TermId> {
        if self.sizes == Sizes::Any {
            let right = if positive {
                TermId::TRUE
            } else {
                self.term(formula.arg(1), false)?
            };
            return Ok(self
                .terms
                .modal(Modal::ctl(false, Path::Next, TermId::TRUE, right)));
        }
        let condition = self.system.condition(formula.arg(0))?;
        let mut distinctions = Distinctions::none(self.system);
        distinctions.split(condition.atoms());
        let is_ever = |value: bool| {
            distinctions.count() > MOST_TRIED_JOINTS
                || distinctions
                    .find_joint(|joint| condition.matches(joint) == value)
                    .is_some()
        };
        if !is_ever(true) {
            return Ok(TermId::constant(positive));
        }
        let filter = is_ever(false).then(|| self.terms.filters.insert_full(condition).0);
        let right = self.term(formula.arg(1), positive)?;
        Ok(self.terms.modal(Modal {
            filter,
            ..Modal::ctl(positive, Path::Next, TermId::TRUE, right)
        }))
    }
}

fn uncovered(formula: &Formula, what: &str) -> Error {
    Error::at(
        formula.span(),
        format!("synthesis and satisfiability do not cover {what}"),
    )
    .with_help("`check` does")
}
