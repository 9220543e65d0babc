//! What a model must satisfy, sorted by where it must hold.

use super::normaliser::Normaliser;
use super::{Change, Fact, Game, Modal, Term, TermId, Terms};
use crate::Result;
use crate::formula::Formula;
use crate::system::{Mechanics, System};
use std::sync::Arc;

/// Whether a goal is for a system's own numbers of states and actions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sizes {
    Given,
    /// What it says of actions and of knowledge is weakened, and so are its games.
    Any,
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
    /// By agent: each cue.
    pub cues: Vec<Vec<TermId>>,
    /// The step, with the record that the goal needs, and by slot what its rules do.
    pub mechanics: Arc<Mechanics>,
    pub changes: Vec<Vec<Change>>,
}

impl Goal {
    /// The system's requirements, and `somewhere`.
    pub fn new(system: &System, sizes: Sizes, somewhere: &[Formula]) -> Result<Self> {
        Self::by(Normaliser::new(system, sizes), system, somewhere)
    }

    /// The same at the given sizes, where knowledge stays one operator and is not spelled out view by view.
    pub fn with_plain_knowledge(system: &System, somewhere: &[Formula]) -> Result<Self> {
        let mut normaliser = Normaliser::new(system, Sizes::Given);
        normaliser.spells_knowledge = false;
        Self::by(normaliser, system, somewhere)
    }

    /// The same at any size, but with its games.
    pub fn with_games(system: &System, somewhere: &[Formula]) -> Result<Self> {
        let mut normaliser = Normaliser::new(system, Sizes::Any);
        normaliser.keeps_games = true;
        Self::by(normaliser, system, somewhere)
    }

    fn by(mut normaliser: Normaliser, system: &System, somewhere: &[Formula]) -> Result<Self> {
        let sizes = normaliser.sizes;
        let mechanics = Arc::new(Mechanics::new(
            system,
            system
                .require
                .iter()
                .map(|line| &line.formula)
                .chain(somewhere),
        )?);
        normaliser.has_record = mechanics.record().len() > 0;
        let required = system.require.iter().map(|requirement| {
            normaliser
                .term(&requirement.formula, true)
                .map(|id| (id, false))
                .map_err(|e| e.within(&requirement.source))
        });
        // The tableau goes by the numbers of terms, so for it separate lines must be numbered as their conjunction is.
        let mut todo: Vec<_> = match sizes {
            Sizes::Any => required
                .collect::<Result<Vec<_>>>()?
                .into_iter()
                .rev()
                .collect(),
            Sizes::Given => required.rev().collect::<Result<_>>()?,
        };
        let somewhere = somewhere
            .iter()
            .map(|formula| normaliser.term(formula, true))
            .collect::<Result<_>>()?;
        let mut terms = normaliser.terms;
        let mut cues = Vec::new();
        for agent in &system.agents {
            let own = agent
                .cues
                .iter()
                .map(|cue| terms.test(system, &cue.test, true));
            cues.push(own.collect::<Result<_>>()?);
        }
        let changes = terms.changes(system, &mechanics)?;
        let mut goal = Self {
            terms,
            cues,
            mechanics,
            changes,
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

    /// The terms in use that some operator applies to other states than the initial ones.
    pub fn nested(&self) -> Vec<TermId> {
        let operators = self
            .used()
            .into_iter()
            .filter(|&id| !matches!(self.terms[id], Term::And(_) | Term::Or(_)));
        let operands = operators.flat_map(|id| self.terms[id].operands());
        self.terms
            .below(operands.chain(self.invariants.iter().copied()))
    }

    pub fn games(&self) -> impl Iterator<Item = &Game> {
        self.used()
            .into_iter()
            .filter_map(|id| match &self.terms[id] {
                Term::Game(game) => Some(&**game),
                _ => None,
            })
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
