//! From the tables that a search has found to an answer with a model that the exact checker has confirmed.

use crate::polish::{Finish, polish};
use crate::run::Run;
use crate::search::Task;
use crate::subject::Subject;
use crate::{Answer, Spec, Verdict, Warning, check, prefer, warnings};
use monatl_models::class::{Automaton, Usage};
use monatl_models::system::System;
use monatl_models::{Error, ErrorKind, Result};
use std::cell::Cell;

pub fn polish_and_confirm(
    run: &Run,
    task: &Task,
    automata: Vec<Automaton>,
    finish: Finish,
) -> Result<Answer> {
    let most = if task.somewhere.is_empty() && !run.options.minimal {
        run.tuning().most_listed
    } else {
        u64::MAX
    };
    let listing = run.with_stop(run.stop.within(most, "the model is too large to polish"));
    match listing.phase("polishing", |run| {
        polish(run, task, automata.clone(), finish)
    }) {
        Err(error) if error.kind() == ErrorKind::Limit && most < u64::MAX => {
            let mut answer = run.phase("confirming", |run| check_unlisted(run, task, automata))?;
            if answer.verdict != Verdict::Sat {
                return Err(rejected());
            }
            if finish == Finish::Sensible {
                answer.warnings.push(Warning::unfinished(
                    "making the model sensible",
                    "it is too large to list",
                ));
            }
            Ok(answer)
        }
        polished => {
            let (automata, usage) = polished?;
            run.phase("confirming", |run| confirm(run, task, &automata, usage))
        }
    }
}

fn rejected() -> Error {
    Error::internal("the checker rejects the model that the search found")
}

/// Checks tables as they are, by the race of the checkers, so their game need not be listed. If they meet the requirements, the answer
/// is `sat` and has their model.
pub fn check_unlisted(run: &Run, task: &Task, automata: Vec<Automaton>) -> Result<Answer> {
    assert!(
        task.somewhere.is_empty(),
        "`check` asks nothing of some initial state alone"
    );
    let model = Spec::of(task.unpolished(run, automata)?);
    let answer = check::judge(run, &model, &Cell::default())?;
    if answer.verdict == Verdict::Fails {
        return Ok(answer);
    }
    Ok(Answer {
        verdict: Verdict::Sat,
        model: Some(model),
        formulas: Vec::new(),
        checker: None,
        ..answer
    })
}

/// For tables that have been polished. What is checked is the very model that the user gets.
pub fn confirm(
    run: &Run,
    task: &Task,
    automata: &[Automaton],
    mut usage: Vec<Usage>,
) -> Result<Answer> {
    if run.options.minimal {
        // A shorter guard is not worth another enabled action.
        usage
            .iter_mut()
            .for_each(|usage| usage.situations.fill(true));
    }
    let model = Spec::of(task.class.model(automata, &usage, &run.stop)?);
    let internal = |error: Error| match error.kind() {
        ErrorKind::Input => Error::internal(error),
        _ => error,
    };
    let asked = Spec::of(System {
        asked: task.somewhere.clone(),
        ..(*model.system).clone()
    });
    let subject = Subject::new(run, &asked, true).map_err(internal)?;
    if !task.is_met(run, &subject.game)? {
        return Err(rejected());
    }
    let mut warnings = warnings::of(run, &subject, subject.require.iter())?;
    warnings.extend(warnings::spelled_out(&task.system, &model.system));
    // What only formulas record is no part of the model's states.
    let count = subject
        .system
        .as_ref()
        .map_or(subject.game.size(), |(_, tuples)| tuples.own_count());
    Ok(Answer {
        preferences: prefer::judged(run, &subject, &task.system.prefer)?,
        warnings,
        model: Some(model),
        ..Answer::new(Verdict::Sat).reaching(count.to_string())
    })
}
