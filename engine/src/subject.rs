//! A model of any language, lowered to its game.

use crate::examined::Examined;
use crate::run::Run;
use crate::{Evidence, Spec, Warning};
use monatl_languages::{Language, Lowered, Needs, Note};
use monatl_models::formula::{Formula, Op, Requirement};
use monatl_models::game::{Ability, Game};
use monatl_models::system::{IDLE, Information, Moves, System, Tuples};
use monatl_models::{AgentId, Result};
use monatl_theory::explicit::Checker;
use std::sync::Arc;

pub(crate) struct Subject {
    pub game: Game,
    pub information: Information,
    pub require: Vec<Requirement>,
    /// For a model in the native format.
    pub system: Option<(Arc<System>, Arc<Tuples>)>,
    pub warnings: Vec<Warning>,
    /// Whether to say from which states each formula holds.
    summarises: bool,
    /// By joint action: whether some edge has it.
    happening: std::sync::OnceLock<Vec<bool>>,
}

impl Subject {
    /// Unless `exact`, the game may lack actions on which no verdict depends.
    pub fn new(run: &Run, model: &Spec, exact: bool) -> Result<Self> {
        let system = &model.system;
        admit(model)?;
        let (
            Lowered {
                game,
                fairness,
                notes,
            },
            native,
        ) = match &model.language {
            Some(language) => (lower_foreign(run, &**language, system, exact)?, None),
            None => {
                let (game, tuples) = if exact {
                    system.lower(&run.stop)?
                } else {
                    system.lower_for_formulas(&run.stop)?
                };
                let lowered = Lowered {
                    notes: blocking_notes(system),
                    ..game.into()
                };
                (lowered, Some((system.clone(), tuples)))
            }
        };
        log::info!(
            "{} reachable states, {} edges",
            game.size(),
            game.edge_count()
        );
        let warnings = notes
            .into_iter()
            .map(|note| Warning::noted(note, system))
            .collect();
        let summarises = model
            .language
            .as_ref()
            .is_some_and(|language| language.rule_atoms().is_some());
        let mut subject = Self {
            game,
            information: system.information,
            require: system.require.clone(),
            system: native,
            warnings,
            summarises,
            happening: Default::default(),
        };
        if !fairness.is_empty() {
            subject.assume(run, system, &fairness)?;
        }
        Ok(subject)
    }

    /// Makes fair only the paths that meet each formula infinitely often, and drops the states that have none.
    fn assume(&mut self, run: &Run, system: &System, fairness: &[Requirement]) -> Result<()> {
        let sets = fairness
            .iter()
            .map(|line| self.examine(run, line, |checker| checker.states(&line.formula)));
        for set in sets.collect::<Result<Vec<_>>>()? {
            self.game
                .add_fairness(None, true, |_, state, _| (true, set.contains(state)))?;
        }
        let starts = self.game.initial.len();
        self.game
            .keep(self.examine(run, &fairness[0], |checker| checker.fair_states())?);
        if self.game.initial.len() < starts {
            let note = Note::unfair_starts(
                &(starts - self.game.initial.len()).to_string(),
                &starts.to_string(),
                &fairness[0],
            );
            self.warnings.push(Warning::noted(note, system));
        }
        Ok(())
    }

    /// Runs the checker on a requirement, so that errors point into its text.
    pub fn examine<T>(
        &self,
        run: &Run,
        requirement: &Requirement,
        work: impl FnOnce(&Checker) -> Result<T>,
    ) -> Result<T> {
        run.with_checker(&self.game, self.information, work)
            .map_err(|error| error.within(&requirement.source))
    }
}

impl Examined for Subject {
    fn system(&self) -> Option<&System> {
        self.system.as_ref().map(|(system, _)| &**system)
    }

    fn notes(&self) -> Vec<Warning> {
        self.warnings.clone()
    }

    fn count(&self) -> Result<String, String> {
        Ok(self.game.size().to_string())
    }

    fn reached(&self, agent: AgentId) -> Result<Vec<bool>> {
        let Some((system, tuples)) = &self.system else {
            return Ok(Vec::new());
        };
        let mut reached = vec![false; system.agents[agent].states.len()];
        self.game
            .all_states()
            .for_each(|state| reached[tuples.local(state, agent)] = true);
        Ok(reached)
    }

    fn played(&self, agent: AgentId) -> Result<Vec<bool>> {
        let game = &self.game;
        // A blocked joint action has a number, but no edge.
        let happens = self.happening.get_or_init(|| {
            let mut happens = vec![false; game.joint_actions().count()];
            game.all_states()
                .flat_map(|state| game.edges(state))
                .for_each(|edge| happens[edge.joint] = true);
            happens
        });
        let mut played = vec![false; game.players[agent].actions.len()];
        let actions = game
            .joint_actions()
            .filter(|&joint| happens[joint])
            .map(|joint| game.performed(joint)[agent]);
        actions
            .filter(|&action| action != IDLE)
            .for_each(|action| played[action] = true);
        Ok(played)
    }

    fn moves(&self, agent: AgentId) -> Result<Moves> {
        let native = self.system.as_ref();
        Ok(native.map_or_else(Moves::new, |(_, tuples)| tuples.moves(&self.game, agent)))
    }

    fn holds(&self, run: &Run, line: &Requirement, formula: &Formula) -> Result<bool> {
        self.examine(run, line, |checker| checker.holds(formula))
    }

    fn holds_from(&self, run: &Run, line: &Requirement) -> Result<Option<String>> {
        let region = self
            .summarises
            .then(|| self.examine(run, line, |checker| checker.states(&line.formula)));
        Ok(region
            .transpose()?
            .and_then(|set| self.game.states.summary(&set)))
    }

    fn can_be_unfair(&self, run: &Run, line: &Requirement, ability: &Formula) -> Result<bool> {
        if !self.game.fairness.has_assumptions() {
            return Ok(false);
        }
        self.examine(run, line, |checker| {
            Ok(checker
                .unfair_region(&checker.members(ability)?)?
                .meets(&checker.initial()))
        })
    }

    fn evidence(&self, run: &Run, line: &Requirement) -> Result<Vec<Evidence>> {
        let witnesses = self.examine(run, line, |checker| checker.evidence(&line.formula))?;
        Ok(witnesses
            .iter()
            .map(|witness| Evidence::new(&self.game, witness))
            .collect())
    }
}

/// Refuses requirements that have no meaning in a model's language.
pub(crate) fn admit(model: &Spec) -> Result<()> {
    let Some(language) = &model.language else {
        return model.system.check_declared();
    };
    model.system.require.iter().try_for_each(|line| {
        language
            .admit(&line.formula, model.system.information)
            .map_err(|error| error.within(&line.source))
    })
}

/// `system` holds the requirements and the information setting.
fn lower_foreign(
    run: &Run,
    language: &dyn Language,
    system: &System,
    exact: bool,
) -> Result<Lowered> {
    let mut needs = Needs {
        coalitions: Vec::new(),
        exact,
        uniform: system.information != Information::Perfect,
    };
    for Requirement { formula, .. } in &system.require {
        for part in formula.subformulas() {
            match part.op() {
                Op::After | Op::Strategies(_) => needs.exact = true,
                Op::Quantifier { coalition, .. } => needs.coalitions.push(coalition),
                _ => {}
            }
        }
    }
    language
        .lower(&needs, &run.stop)
        .map_err(|error| error.within(&system.source))
}

fn blocking_notes(system: &System) -> Vec<Note> {
    let agents = system.agents.iter();
    let bound =
        agents.filter(|agent| *system.blocking && agent.ability.is_some_and(Ability::is_uniform));
    bound.map(|agent| Note {
        kind: "deadlock",
        message: format!("a play that blocks the strategy of {} refutes nothing, so a formula may hold vacuously", agent.name),
        span: Some(system.blocking.span),
    }).collect()
}
