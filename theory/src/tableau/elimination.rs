//! Refutation by decision diagrams, in the manner of Emerson and Clarke's (1982) elimination: start from every way
//! to value the facts and the next-step formulas, and drop those that no state of a model can have.
//!
//! It handles at once the many states that differ only in bits, where the tableau meets them one by one. Any
//! operator but `A` is read as `E`, which it implies, so this decides CTL and is sound for ATL.

use crate::diagrams::{
    Bdd, CLUSTER_NODES, Dependencies, Diagrams, Levels, NARROW, Part, Renaming, Schedule, clustered,
};
use indexmap::IndexSet;
use monatl_models::normal::{Fact, Goal, Modal, Path, Term, TermId};
use monatl_models::{AgentId, Error, Result, Stop};

/// For an operator, that its next step is as it says: its operand holds there if it is `X`, and else it does itself.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Variable {
    Fact(AgentId, Fact),
    Step(TermId),
}

/// Whether it is shown that no model meets a goal. More than `effort` new nodes or so give an error of the kind `Limit`.
pub fn has_no_state(goal: &Goal, effort: u64, stop: &Stop) -> Result<bool> {
    let (used, pace) = (goal.used(), |spent| {
        if spent > effort {
            Err(Error::limit("the effort allowed is spent"))
        } else {
            Ok(())
        }
    });
    let variables = ordered_variables(goal, &used);
    Diagrams::with(
        2 * variables.len(),
        effort.try_into().unwrap_or(usize::MAX),
        stop,
        &pace,
        |diagrams| Elimination::new(goal, &used, &variables, diagrams)?.refutes(),
    )
}

fn ordered_variables(goal: &Goal, used: &[TermId]) -> IndexSet<Variable> {
    let (mut variables, mut dependencies) = (IndexSet::new(), Dependencies::default());
    // By term: its variables, or enough of them to show that they are many.
    let mut read: Vec<Vec<usize>> = vec![Vec::new(); goal.terms.count()];
    for &id in used {
        let mut group: Vec<usize> = goal.terms[id]
            .operands()
            .into_iter()
            .flat_map(|part| &read[part])
            .copied()
            .collect();
        let own = match &goal.terms[id] {
            &Term::Literal { agent, fact, .. } => {
                Some(variables.insert_full(Variable::Fact(agent, fact)).0)
            }
            Term::Modal(_) => Some(variables.insert_full(Variable::Step(id)).0),
            _ => None,
        };
        group.extend(own);
        group.sort_unstable();
        group.dedup();
        group.truncate(NARROW + 1);
        dependencies.tie(group.clone());
        let is_next = matches!(&goal.terms[id], Term::Modal(modal) if modal.path == Path::Next);
        read[id] = if is_next { Vec::from_iter(own) } else { group };
    }
    dependencies
        .arrange(variables.len())
        .into_iter()
        .map(|at| variables[at])
        .collect()
}

struct Operator<'a> {
    modal: &'a Modal,
    step: Bdd,
    /// Where it holds, and what it asks of a next state.
    holds: Bdd,
    onward: Bdd,
}

struct Elimination<'a> {
    diagrams: &'a Diagrams<'a>,
    /// By term.
    values: Vec<Bdd>,
    operators: Vec<Operator<'a>>,
    root: Bdd,
    /// That every next state meets the universal operators.
    steps: Schedule,
    to_next: Renaming,
    alive: Bdd,
}

impl<'a> Elimination<'a> {
    fn new(
        goal: &'a Goal,
        used: &[TermId],
        variables: &IndexSet<Variable>,
        diagrams: &'a Diagrams<'a>,
    ) -> Result<Self> {
        let variable = |variable| {
            diagrams.variable(2 * variables.get_index_of(&variable).expect("it is listed"))
        };
        let (mut values, mut operators) = (
            vec![diagrams.constant(true); goal.terms.count()],
            Vec::new(),
        );
        for &id in used {
            diagrams.checkpoint()?;
            let all = |parts: &[TermId]| parts.iter().map(|&part| values[part].clone()).collect();
            values[id] = match &goal.terms[id] {
                &Term::Literal {
                    agent,
                    fact,
                    positive,
                } => variable(Variable::Fact(agent, fact)).signed(positive),
                Term::And(parts) => diagrams.junction(true, all(parts))?,
                Term::Or(parts) => diagrams.junction(false, all(parts))?,
                Term::Modal(modal) => {
                    let (step, left, right) = (
                        variable(Variable::Step(id)).clone(),
                        &values[modal.left],
                        &values[modal.right],
                    );
                    let holds = match modal.path {
                        Path::Next => step.clone(),
                        Path::Until => right.or(&left.and(&step)?)?,
                        Path::Release => right.and(&left.or(&step)?)?,
                    };
                    let onward = if modal.path == Path::Next {
                        right.clone()
                    } else {
                        holds.clone()
                    };
                    operators.push(Operator {
                        modal,
                        step,
                        holds: holds.clone(),
                        onward,
                    });
                    holds
                }
                Term::Start { .. } | Term::Knows { .. } | Term::Game(_) => diagrams.constant(true),
            };
        }
        let current = || (0..diagrams.levels).step_by(2);
        let (to_next, mut parts) = (
            diagrams.renaming(current().map(|level| (level, level + 1))),
            Vec::new(),
        );
        for operator in operators
            .iter()
            .filter(|operator| operator.modal.is_universal())
        {
            parts.push(Part::new(
                diagrams,
                operator.step.implies(&operator.onward.renamed(&to_next)?)?,
            ));
        }
        parts.sort_by_key(|part| part.levels.minimum());
        let mut next: Levels = diagrams.no_levels();
        next.extend(current().map(|level| level + 1));
        let all = |terms: &[TermId]| {
            diagrams.junction(
                true,
                terms.iter().map(|&term| values[term].clone()).collect(),
            )
        };
        Ok(Self {
            steps: Schedule::new(
                diagrams,
                &clustered(diagrams, &parts, &diagrams.no_levels(), CLUSTER_NODES)?,
                &next,
            )?,
            root: all(&[
                &goal.initially[..],
                &goal.somewhere[..goal.somewhere.len().min(1)],
            ]
            .concat())?,
            alive: all(&goal.invariants)?,
            diagrams,
            values,
            operators,
            to_next,
        })
    }

    fn before(&self, set: &Bdd) -> Result<Bdd> {
        self.steps.apply(self.diagrams, set.renamed(&self.to_next)?)
    }

    /// Those of some states that have, in a set, a successor and one for each existential operator.
    fn served(&self, states: &Bdd, set: &Bdd) -> Result<Bdd> {
        let mut served = states.and(&self.before(set)?)?;
        for operator in self
            .operators
            .iter()
            .filter(|operator| !operator.modal.is_universal())
        {
            served = served.and(
                &operator
                    .step
                    .implies(&self.before(&set.and(&operator.onward)?)?)?,
            )?;
        }
        Ok(served)
    }

    /// The living states from which an eventuality can be worked off.
    fn fulfilling(&self, operator: &Operator) -> Result<Bdd> {
        let (waiting, mut done) = (
            self.alive.and(&operator.holds)?,
            self.alive.and(&self.values[operator.modal.right])?,
        );
        loop {
            let more = if operator.modal.is_universal() {
                self.served(&waiting, &done)?
            } else {
                waiting.and(&self.before(&done)?)?
            };
            let more = more.or(&done)?;
            if more == done {
                return Ok(done);
            }
            done = more;
        }
    }

    fn refutes(mut self) -> Result<bool> {
        while self.alive.meets(&self.root)? {
            let before = self.alive.clone();
            self.alive = self.served(&before, &before)?;
            // Eventualities cost more, so they wait until nothing else is dropped.
            if self.alive != before {
                continue;
            }
            for operator in self
                .operators
                .iter()
                .filter(|operator| operator.modal.path == Path::Until)
            {
                self.alive = self
                    .alive
                    .and(&operator.holds.implies(&self.fulfilling(operator)?)?)?;
            }
            if self.alive == before {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
