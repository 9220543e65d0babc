//! Checking a model against its requirements.

use crate::run::Run;
use crate::subject::Subject;
use crate::{Answer, Evidence, Options, Spec, Verdict, Warning, prefer, warnings};
use monatl_models::Result;

/// Decides each requirement of a model, and checks its emotion dynamics.
///
/// A model that is not well formed is an error: a gap in its transitions, a reachable state in which
/// nothing can happen, or a transition that breaks the dynamics.
pub fn check(model: &Spec, options: &Options) -> Result<Answer> {
    Run::answer(options, |run| {
        run.progress(|| "finding the reachable states".into());
        let subject = Subject::new(run, model, false)?;
        let formulas = subject
            .require
            .iter()
            .map(|requirement| subject.verdict(run, requirement));
        let mut formulas = formulas.collect::<Result<Vec<_>>>()?;
        let holding = subject
            .require
            .iter()
            .zip(&formulas)
            .filter(|(_, formula)| formula.holds)
            .map(|pair| pair.0);
        let mut warnings = warnings::of(run, &subject, holding)?;
        if options.explain {
            for (requirement, formula) in subject.require.iter().zip(&mut formulas) {
                match subject.witnesses(run, requirement)? {
                    Ok(witnesses) => {
                        let evidence = witnesses
                            .iter()
                            .map(|witness| Evidence::new(&subject.game, witness));
                        formula.evidence = evidence.collect();
                    }
                    Err(reason) => {
                        let work = format!("the explanation of `{}`", requirement.name);
                        warnings.push(Warning::unfinished(&work, &reason));
                    }
                }
            }
        }
        let verdict = if formulas.iter().all(|formula| formula.holds) {
            Verdict::Holds
        } else {
            Verdict::Fails
        };
        Ok(Answer {
            formulas,
            preferences: prefer::judged(run, &subject, &model.system.prefer)?,
            warnings,
            reachable_states: Some(subject.game.size()),
            ..Answer::new(verdict)
        })
    })
    .map(|answer| answer.after(model.misreadings()))
}
