//! Checking a model against its requirements.

use crate::run::Run;
use crate::{Answer, Evidence, FormulaVerdict, Options, Spec, Verdict, warnings};
use monatl_models::Result;
use monatl_models::formula::Requirement;
use monatl_models::game::Game;
use monatl_models::system::{Information, System, Tuples};
use monatl_theory::exact::Checker;
use std::sync::Arc;

/// A model, lowered to its game.
pub(crate) struct Subject {
    pub game: Game,
    pub information: Information,
    pub require: Vec<Requirement>,
    /// For a model in the native format.
    pub system: Option<(Arc<System>, Arc<Tuples>)>,
}

impl Subject {
    pub fn new(run: &Run, model: &Spec) -> Result<Self> {
        let system = &model.system;
        system.check_declared()?;
        let (game, tuples) = system.lower(&run.stop)?;
        log::info!("{} reachable states, {} edges", game.size(), game.edge_count());
        Ok(Self {
            game,
            information: system.information,
            require: system.require.clone(),
            system: Some((system.clone(), tuples)),
        })
    }

    /// Runs the checker on a requirement, so that errors point into its text.
    pub fn examine<T>(
        &self,
        run: &Run,
        requirement: &Requirement,
        work: impl FnOnce(&Checker) -> Result<T>,
    ) -> Result<T> {
        run.with_checker(&self.game, self.information, work).map_err(|error| error.within(&requirement.source))
    }

    pub fn verdict(&self, run: &Run, requirement: &Requirement, explain: bool) -> Result<FormulaVerdict> {
        run.progress(|| format!("checking {} on {} states", requirement.name, self.game.size()));
        self.examine(run, requirement, |checker| {
            let witnesses = if explain { checker.evidence(&requirement.formula)? } else { Vec::new() };
            Ok(FormulaVerdict {
                name: requirement.name.clone(),
                formula: requirement.text.clone(),
                holds: checker.holds(&requirement.formula)?,
                evidence: witnesses.iter().map(|witness| Evidence::new(&self.game, witness)).collect(),
            })
        })
    }
}

/// Decides each requirement of a model, and checks its emotion dynamics.
///
/// A model that is not well formed is an error: a gap in its transitions, a reachable state in which
/// nothing can happen, or a transition that breaks the dynamics.
pub fn check(model: &Spec, options: &Options) -> Result<Answer> {
    Run::answer(options, |run| {
        run.progress(|| "finding the reachable states".into());
        let subject = Subject::new(run, model)?;
        let formulas = subject.require.iter().map(|requirement| subject.verdict(run, requirement, options.explain));
        let formulas = formulas.collect::<Result<Vec<_>>>()?;
        let holding = subject.require.iter().zip(&formulas).filter(|(_, formula)| formula.holds).map(|pair| pair.0);
        let warnings = warnings::of(run, &subject, holding)?;
        let verdict = if formulas.iter().all(|formula| formula.holds) { Verdict::Holds } else { Verdict::Fails };
        Ok(Answer { formulas, warnings, reachable_states: Some(subject.game.size()), ..Answer::new(verdict) })
    })
}
