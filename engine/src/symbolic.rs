//! A model of any language in the hands of the symbolic checker.

use crate::examined::Examined;
use crate::run::Run;
use crate::{Evidence, Spec, Warning, subject};
use monatl_models::factored::Factored;
use monatl_models::formula::{Formula, Requirement};
use monatl_models::system::{Moves, System};
use monatl_models::{AgentId, LocalState, Result};
use monatl_theory::symbolic::{Checker, covers};

/// Whether the symbolic checker covers a system's requirements and preferences.
pub(crate) fn covers_formulas(system: &System) -> bool {
    system
        .require
        .iter()
        .chain(&system.prefer)
        .all(|line| covers(&line.formula, system.information))
}

/// The model for the symbolic checker, if that covers it and all that is asked of it.
pub(crate) fn factored(run: &Run, model: &Spec) -> Result<Option<Factored>> {
    let system = &model.system;
    let is_covered = |line: &Requirement| covers(&line.formula, system.information);
    if !covers_formulas(system) {
        return Ok(None);
    }
    subject::admit(model)?;
    let factored = match &model.language {
        Some(language) => language.factored(),
        None => system.factored(&run.stop)?,
    };
    Ok(factored.filter(|factored| factored.assumptions.iter().all(is_covered)))
}

pub(crate) struct Symbolic<'a> {
    pub checker: &'a Checker<'a>,
    pub model: &'a Spec,
}

impl Examined for Symbolic<'_> {
    fn system(&self) -> Option<&System> {
        self.model.language.is_none().then_some(&self.model.system)
    }

    fn notes(&self) -> Vec<Warning> {
        self.checker
            .notes
            .iter()
            .map(|note| Warning::noted(note.clone(), &self.model.system))
            .collect()
    }

    fn count(&self) -> Result<String, String> {
        self.checker.count()
    }

    fn reached(&self, agent: AgentId) -> Result<Vec<bool>> {
        // The control state is the first thing that an agent sees.
        self.checker
            .reached(self.checker.model().agents[agent].sees[0])
    }

    fn played(&self, agent: AgentId) -> Result<Vec<bool>> {
        self.checker.played(agent)
    }

    fn moves(&self, id: AgentId) -> Result<Moves> {
        let (agent, mut moves) = (&self.model.system.agents[id], Moves::new());
        let control = self.checker.model().agents[id].sees[0];
        for (from, rows) in LocalState::range(agent.states.len()).zip(agent.rows_by_state()) {
            for to in rows.iter().map(|row| row.to).chain([from]) {
                if !moves.contains(&(from, to)) && self.checker.moves(control, from.0, to.0)? {
                    moves.insert((from, to));
                }
            }
        }
        Ok(moves)
    }

    fn holds(&self, _: &Run, line: &Requirement, formula: &Formula) -> Result<bool> {
        self.checker
            .holds(formula)
            .map_err(|error| error.within(&line.source))
    }

    fn holds_from(&self, _: &Run, line: &Requirement) -> Result<Option<String>> {
        self.checker
            .holds_from(&line.formula)
            .map_err(|error| error.within(&line.source))
    }

    fn can_be_unfair(&self, _: &Run, _: &Requirement, ability: &Formula) -> Result<bool> {
        self.checker.can_be_unfair(ability)
    }

    fn evidence(&self, _: &Run, line: &Requirement) -> Result<Vec<Evidence>> {
        let witnesses = self.checker.evidence(&line.formula)?;
        Ok(witnesses
            .iter()
            .map(|witness| Evidence::symbolic(self.checker.model(), witness))
            .collect())
    }
}
