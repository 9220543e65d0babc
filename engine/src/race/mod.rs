//! The race between the two checkers.
//!
//! Neither can be told in advance to be the faster: a long counter is quick to list and slow to iterate over. The
//! explicit checker starts, and if it has not listed the states within some milliseconds the symbolic one joins it on
//! a thread of its own. The one wins by listing the states, after which covered formulas are quick, and the other by
//! its answer. With one thread allowed they take turns by counted effort, which keeps the answer the same from run to
//! run. An operation on decision diagrams cannot be counted or stopped, so the explicit checker does not wait for a
//! long one.

mod runner;
mod track;

use crate::examined::Examined;
use crate::run::Run;
use crate::subject::Subject;
use crate::{Checker, Spec, subject};
use monatl_models::{Error, ErrorKind, Result, limits};
use runner::Runner;
use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use track::Track;

/// The explicit checker's effort before the other starts.
const HEAD_START: u64 = 400_000;
/// Its effort that is worth one unit of the other's. This gives it somewhat less than half the time.
const EXCHANGE_RATE: u64 = 6;
/// A turn adds one part in this many to its effort.
const TURN: u64 = 8;

/// What is to be done with the model, by either checker.
type Work<T> = Arc<dyn Fn(&Run, &Spec, &dyn Examined) -> Result<T> + Send + Sync>;

fn is_limit<T>(outcome: &Result<T>) -> bool {
    outcome
        .as_ref()
        .is_err_and(|error| error.kind() == ErrorKind::Limit)
}

/// Does some work that does not need the model's requirements. A model that is not well formed is an error.
pub(crate) fn without_requirements<T: Clone + Send + 'static>(
    run: &Run,
    model: &Spec,
    work: impl Fn(&dyn Examined) -> Result<T> + Send + Sync + 'static,
) -> Result<T> {
    subject::admit(model)?;
    let bare = model.with_lines(Vec::new(), Vec::new());
    let work = move |_: &Run, _: &Spec, subject: &dyn Examined| work(subject);
    self::run(run, &bare, work, &Cell::default()).map(|(result, _)| result)
}

/// Does the work with the checker that the options name, or else with the one that is first ready for it, and tells
/// which. Notes whether the symbolic one was found not to cover the model, whatever becomes of the work.
pub(crate) fn run<T: Clone + Send + 'static>(
    run: &Run,
    model: &Spec,
    work: impl Fn(&Run, &Spec, &dyn Examined) -> Result<T> + Send + Sync + 'static,
    is_uncovered: &Cell<bool>,
) -> Result<(T, Checker)> {
    let work: Work<T> = Arc::new(work);
    let listed = |subject: Result<Subject>| Ok((work(run, model, &subject?)?, Checker::Explicit));
    if run.options.checker == Checker::Explicit {
        return listed(Subject::new(run, model, false));
    }
    let runner = Runner {
        options: run.options.clone(),
        stop: run.stop.clone(),
        model: model.clone(),
        work: work.clone(),
    };
    let track = Arc::new(Track::new(runner));
    let subject = (run.options.checker == Checker::Auto).then(|| list_in_turns(run, model, &track));
    let answer = if subject.as_ref().is_none_or(is_limit) {
        track.finish()
    } else {
        Ok(None)
    };
    is_uncovered.set(track.is_uncovered());
    track.close();
    match answer? {
        Some(answer) => Ok((answer, Checker::Symbolic)),
        None => listed(subject.unwrap_or_else(|| Subject::new(run, model, false))),
    }
}

/// Gives an error of the kind `Limit` if the symbolic checker has won, or is bound to.
fn list_in_turns<T: Clone + Send + 'static>(
    run: &Run,
    model: &Spec,
    track: &Arc<Track<T>>,
) -> Result<Subject> {
    let (track, turn_end) = (track.clone(), AtomicU64::new(HEAD_START));
    // A state costs at least two steps, with a part for each agent.
    let (state_cost, takes_turns) = (
        2 * (limits::STEP_COST + model.system.agents.len()) as u64,
        run.threads() == 1,
    );
    let pace = move |effort: u64| {
        if effort < turn_end.load(Relaxed) {
            return Ok(());
        }
        if takes_turns {
            turn_end.store(effort.saturating_add(effort / TURN), Relaxed);
            track.take_turn(|states| {
                effort.max(states.saturating_mul(state_cost)) / EXCHANGE_RATE
            })?;
        } else {
            track.let_run();
        }
        if track.has_won() {
            Err(Error::limit("the model is left to the symbolic checker"))
        } else {
            Ok(())
        }
    };
    Subject::new(&run.with_stop(run.stop.paced(pace)), model, false)
}
