//! From the tables that a search has found to an answer with a model that the exact checker has confirmed.

use crate::polish::{Finish, polish};
use crate::run::Run;
use crate::search::Task;
use crate::subject::Subject;
use crate::{Answer, Spec, Verdict, prefer, warnings};
use monatl_models::class::{Automaton, Usage};
use monatl_models::system::System;
use monatl_models::{Error, ErrorKind, Result};

pub fn polish_and_confirm(
    run: &Run,
    task: &Task,
    automata: Vec<Automaton>,
    finish: Finish,
) -> Result<Answer> {
    let (automata, usage) = run.phase("polishing", |run| polish(run, task, automata, finish))?;
    run.phase("confirming", |run| confirm(run, task, &automata, usage))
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
        return Err(Error::internal(
            "the checker rejects the model that the search found",
        ));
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
