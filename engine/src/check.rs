//! Checking a model against its requirements.

use crate::examined::Examined;
use crate::run::Run;
use crate::{
    Answer, Checker, FormulaVerdict, Options, Spec, Verdict, Warning, prefer, race, subject,
    warnings,
};
use monatl_models::Result;
use monatl_models::formula::Requirement;
use std::cell::Cell;

/// Decides each requirement of a model, and checks its emotion dynamics.
///
/// A model that is not well formed is an error: a gap in its transitions, a reachable state in which
/// nothing can happen, or a transition that breaks the dynamics.
pub fn check(model: &Spec, options: &Options) -> Result<Answer> {
    let is_uncovered = Cell::new(false);
    let answer = Run::answer(options, |run| judge(run, model, &is_uncovered))?;
    let matters = options.checker == Checker::Symbolic || answer.verdict == Verdict::Unknown;
    let warning = (matters && is_uncovered.get()).then(Warning::not_symbolic);
    Ok(answer
        .after(Vec::from_iter(warning))
        .after(model.misreadings()))
}

/// Notes in `is_uncovered` whether the symbolic checker was found not to cover the model.
pub(crate) fn judge(run: &Run, model: &Spec, is_uncovered: &Cell<bool>) -> Result<Answer> {
    run.progress(|| "finding the reachable states".into());
    subject::admit(model)?;
    let (mut answer, checker) = race::run(run, &model.without_past(), examine, is_uncovered)?;
    add_past(run, model, &mut answer, is_uncovered)?;
    Ok(Answer {
        checker: Some(checker),
        ..answer
    })
}

/// Adds the formulas that speak of the past. Each gets a game of its own, so that records do not multiply.
fn add_past(run: &Run, model: &Spec, answer: &mut Answer, is_uncovered: &Cell<bool>) -> Result<()> {
    let has_past = |(_, line): &(usize, &Requirement)| line.formula.has_past();
    for (position, line) in model.system.require.iter().enumerate().filter(has_past) {
        let (mut own, _) = race::run(
            run,
            &model.with_lines(vec![line.clone()], Vec::new()),
            examine,
            is_uncovered,
        )?;
        if own.verdict == Verdict::Fails {
            answer.verdict = Verdict::Fails;
        }
        answer.formulas.insert(position, own.formulas.remove(0));
        let is_about_it = |warning: &Warning| warning.name.as_ref() == Some(&line.name);
        answer
            .warnings
            .extend(own.warnings.into_iter().filter(is_about_it));
    }
    for (position, line) in model.system.prefer.iter().enumerate().filter(has_past) {
        let (mut own, _) = race::run(
            run,
            &model.with_lines(Vec::new(), vec![line.clone()]),
            examine,
            is_uncovered,
        )?;
        answer
            .preferences
            .insert(position, own.preferences.remove(0));
    }
    Ok(())
}

fn examine(run: &Run, model: &Spec, subject: &dyn Examined) -> Result<Answer> {
    let (require, count) = (&model.system.require, subject.count());
    let verdict = |line: &Requirement| {
        run.progress(|| {
            format!(
                "checking {} on {} states",
                line.name,
                count
                    .clone()
                    .unwrap_or_else(|least| format!("at least {least}"))
            )
        });
        Ok(FormulaVerdict {
            name: line.name.clone(),
            formula: line.text.clone(),
            holds_from: subject.holds_from(run, line)?,
            holds: subject.holds(run, line, &line.formula)?,
            evidence: Vec::new(),
        })
    };
    let mut formulas = require.iter().map(verdict).collect::<Result<Vec<_>>>()?;
    let holding = require
        .iter()
        .zip(&formulas)
        .filter(|(_, formula)| formula.holds)
        .map(|pair| pair.0);
    let mut warnings = warnings::of(run, subject, holding)?;
    for (line, formula) in require
        .iter()
        .zip(&mut formulas)
        .filter(|_| run.options.explain)
    {
        run.progress(|| format!("explaining {}", line.name));
        match run.optional(|| subject.evidence(run, line))? {
            Ok(evidence) => formula.evidence = evidence,
            Err(reason) => warnings.push(Warning {
                name: Some(line.name.clone()),
                ..Warning::unfinished(&format!("the explanation of `{}`", line.name), &reason)
            }),
        }
    }
    let verdict = if formulas.iter().all(|formula| formula.holds) {
        Verdict::Holds
    } else {
        Verdict::Fails
    };
    let answer = match count {
        Ok(count) => Answer::new(verdict).reaching(count),
        Err(least) => {
            let reason =
                format!("there are at least {least}, and the verdicts do not depend on the rest");
            warnings.push(Warning::unfinished(
                "the count of reachable states",
                &reason,
            ));
            Answer::new(verdict)
        }
    };
    Ok(Answer {
        formulas,
        preferences: prefer::judged(run, subject, &model.system.prefer)?,
        warnings,
        ..answer
    })
}
