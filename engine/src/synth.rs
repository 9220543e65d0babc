//! Bounded synthesis: search, tidy the model, and have the exact checker confirm it.

use crate::run::Run;
use crate::search::{Outcome, Task};
use crate::{Answer, Options, Spec, Verdict, tidy};
use monatl_models::system::Automaton;
use monatl_models::{Error, Result};
use std::sync::Arc;

/// Fills in what a specification leaves open so that its requirements hold, or shows that no model of its
/// sizes exists.
pub fn synth(spec: &Spec, options: &Options) -> Result<Answer> {
    Run::answer(options, |run| {
        let task = Task::new(spec.system.clone(), Vec::new())?;
        Ok(match task.solve(run)? {
            Outcome::Found(automata) => present(run, &task, automata)?,
            _ => Answer { bounded: true, ..Answer::new(Verdict::Unsat) },
        })
    })
}

/// The `sat` answer for some tables. What is checked is the very model that the user gets.
pub(crate) fn present(run: &Run, task: &Task, automata: Vec<Automaton>) -> Result<Answer> {
    let model = Arc::new(tidy::model(run, task, automata)?);
    task.system.admits(&task.joints, &model)?;
    let internal = |error: Error| if error.kind() == crate::ErrorKind::Input { Error::internal(error) } else { error };
    let (game, _) = model.lower(&run.stop).map_err(internal)?;
    if !task.is_met(run, &game)? {
        return Err(Error::internal("the checker rejects the model that the search found"));
    }
    Ok(Answer { model: Some(Spec { system: model }), reachable_states: Some(game.size()), ..Answer::new(Verdict::Sat) })
}
