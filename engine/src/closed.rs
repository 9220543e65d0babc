//! A specification that leaves nothing open has one candidate, so it is checked and not searched. The checker may be the
//! symbolic one, as the candidate may be too large to list.

use crate::confirm::check_unlisted;
use crate::run::Run;
use crate::search::Task;
use crate::{Answer, Verdict};
use monatl_models::{ErrorKind, Result};

/// What checking the only candidate shows.
pub enum Checked {
    Model(Box<Answer>),
    NoModel,
    /// It is left to the search.
    Open,
}

pub fn decide(run: &Run, task: &Task) -> Result<Checked> {
    let options = run.options;
    let asks_more = options.minimal
        || options.models.is_some()
        || options.cube.is_some()
        || !task.somewhere.is_empty();
    let Some(automata) = (!asks_more).then(|| task.class.only_model()).flatten() else {
        return Ok(Checked::Open);
    };
    if run.phase("counting", |run| task.bounds(run))?.contradictory {
        return Ok(Checked::Open);
    }
    // The search may yet refute what no checker can take.
    let checked = run
        .with_share_of_time(2)
        .phase("confirming", |run| check_unlisted(run, task, automata));
    let mut answer = match checked {
        Err(error) if error.kind() == ErrorKind::Internal => return Err(error),
        Err(_) => return run.stop.check().map(|()| Checked::Open),
        Ok(answer) => answer,
    };
    run.count(|stats| stats.answered_by = Some("the checker, as nothing is open".into()));
    if answer.verdict != Verdict::Sat {
        return Ok(Checked::NoModel);
    }
    for preference in &mut answer.preferences {
        preference.proved = (!preference.met).then_some(true);
    }
    Ok(Checked::Model(Box::new(answer)))
}
