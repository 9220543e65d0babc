//! A model of any language, lowered to its game.

use crate::run::Run;
use crate::{FormulaVerdict, Spec, Warning};
use monatl_languages::{Language, Lowered, Needs, Note};
use monatl_models::Result;
use monatl_models::formula::{Op, Requirement};
use monatl_models::game::{Ability, Game};
use monatl_models::system::{Information, System, Tuples};
use monatl_theory::explicit::{Checker, Witness};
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
}

impl Subject {
    /// Unless `exact`, the game may lack actions on which no verdict depends.
    pub fn new(run: &Run, model: &Spec, exact: bool) -> Result<Self> {
        let system = &model.system;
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
                system.check_declared()?;
                let (game, tuples) = system.lower(&run.stop)?;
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
        let warning = |note: Note| Warning {
            kind: note.kind,
            name: None,
            message: note.message,
            place: note.span.map(|span| system.source.place(span)),
        };
        let warnings = notes.into_iter().map(warning).collect();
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
        };
        if !fairness.is_empty() {
            subject.assume(run, &fairness)?;
        }
        Ok(subject)
    }

    /// Makes fair only the paths that meet each formula infinitely often, and drops the states that have none.
    fn assume(&mut self, run: &Run, fairness: &[Requirement]) -> Result<()> {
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
            let message = match self.game.initial.len() {
                0 => "vacuous fairness: no initial state has a fair path, so every formula is true"
                    .to_owned(),
                left => format!(
                    "vacuous fairness: {} of {starts} initial states have no fair path and are not checked",
                    starts - left
                ),
            };
            self.warnings.push(Warning {
                kind: "vacuous-fairness",
                name: None,
                message,
                place: Some(fairness[0].place()),
            });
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

    pub fn verdict(&self, run: &Run, requirement: &Requirement) -> Result<FormulaVerdict> {
        run.progress(|| {
            format!(
                "checking {} on {} states",
                requirement.name,
                self.game.size()
            )
        });
        self.examine(run, requirement, |checker| {
            let region = self
                .summarises
                .then(|| checker.states(&requirement.formula));
            Ok(FormulaVerdict {
                name: requirement.name.clone(),
                formula: requirement.text.clone(),
                holds: checker.holds(&requirement.formula)?,
                holds_from: region
                    .transpose()?
                    .and_then(|set| self.game.states.summary(&set)),
                evidence: Vec::new(),
            })
        })
    }

    /// `Err` is why the search for them ended early, which leaves the verdict as it is.
    pub fn witnesses(
        &self,
        run: &Run,
        requirement: &Requirement,
    ) -> Result<Result<Vec<Witness>, String>> {
        run.progress(|| format!("explaining {}", requirement.name));
        run.optional(|| {
            self.examine(run, requirement, |checker| {
                checker.evidence(&requirement.formula)
            })
        })
    }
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
        exact: exact || system.information != Information::Perfect,
    };
    for Requirement {
        formula, source, ..
    } in &system.require
    {
        language
            .admit(formula, system.information)
            .map_err(|error| error.within(source))?;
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
