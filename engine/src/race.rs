//! The race between the two checkers.
//!
//! Neither can be told in advance to be the faster: a long counter is quick to list and slow to iterate over. So
//! they take turns by counted effort, which keeps the answer the same from run to run. One operation on decision
//! diagrams cannot be counted or stopped, and may take very long. Hence the symbolic checker has a thread of its own,
//! and the explicit one also runs while that shows no sign of life.

use crate::examined::Examined;
use crate::run::Run;
use crate::subject::Subject;
use crate::symbolic::{Symbolic, factored};
use crate::{Answer, Checker, Spec};
use monatl_models::formula::Op;
use monatl_models::{Error, ErrorKind, Result, limits};
use monatl_theory::symbolic::{self, Observer};
use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::Duration;

/// The explicit checker's first budget: some milliseconds, which is about what the other takes to start.
const FIRST_BUDGET: u64 = 200_000;
/// It tries again at this effort of the symbolic checker, and each time that has grown by a factor.
const FIRST_REMATCH: u64 = 1_000_000;
const GROWTH: u64 = 3;
/// Its budget for each unit of that effort: at the first rematch, and later, when it gets about equal time.
const EXCHANGE_RATES: [u64; 2] = [2, 8];
/// How long one operation may take before the explicit checker runs beside it, and its first budget then.
const PATIENCE: Duration = Duration::from_millis(250);
const STALLED_BUDGET: u64 = 8_000_000;
/// After this effort, a second or two, the search for reachable states is given up if they are too many to list and no
/// formula needs them. If checking without them takes the second effort, the search is taken up again.
const COUNTING_EFFORT: u64 = 3_000_000;
const UNCOUNTED_EFFORT: u64 = 100_000_000;
const MOST_LISTED_STEPS: f64 = (limits::GAME_BYTES / limits::EDGE_BYTES) as f64;
const STACK_BYTES: usize = 16 << 20;

/// What is to be done with the model, by either checker.
pub(crate) type Work = fn(&Run, &Spec, &dyn Examined) -> Result<Answer>;

#[derive(Default)]
struct Signs {
    checkpoints: AtomicU64,
    /// A bound from below on the reachable states.
    states: AtomicU64,
}

enum Message {
    /// The explicit checker's turn, with its budget. The other waits until the sender is dropped.
    Rematch(u64, Sender<()>),
    /// `None` if the model is not covered.
    Done(Box<Result<Option<Answer>>>),
}

fn is_limit<T>(outcome: &Result<T>) -> bool {
    outcome
        .as_ref()
        .is_err_and(|error| error.kind() == ErrorKind::Limit)
}

/// Does the work with the checker that the options name, or else with the one that is first ready for it.
pub(crate) fn run(run: &Run, model: &Spec, work: Work) -> Result<Answer> {
    let (is_contested, signs) = (
        run.options.checker == Checker::Auto,
        Arc::<Signs>::default(),
    );
    let race = Race {
        run,
        model,
        work,
        signs: &signs,
    };
    if is_contested && let Some(answer) = race.listed_within(FIRST_BUDGET) {
        return answer;
    } else if run.options.checker == Checker::Explicit {
        return race.listed(Subject::new(run, model, false));
    }
    let is_over = Arc::<AtomicBool>::default();
    let outcome = race
        .start(&is_over)
        .and_then(|messages| race.follow(&messages, is_contested));
    is_over.store(true, Relaxed);
    match outcome {
        Ok(Some(answer)) => Ok(answer),
        Err(error)
            if !(error.kind() == ErrorKind::Limit
                && is_contested
                && race.may_be_listed(u64::MAX)) =>
        {
            Err(error)
        }
        _ => race.listed(Subject::new(run, model, false)),
    }
}

struct Race<'a> {
    run: &'a Run<'a>,
    model: &'a Spec,
    work: Work,
    signs: &'a Arc<Signs>,
}

impl Race<'_> {
    fn listed(&self, subject: Result<Subject>) -> Result<Answer> {
        Ok(Answer {
            checker: Some(Checker::Explicit),
            ..(self.work)(self.run, self.model, &subject?)?
        })
    }

    /// A state costs at least two steps, with a part for each agent.
    fn may_be_listed(&self, budget: u64) -> bool {
        let states = self.signs.states.load(Relaxed);
        states <= limits::GAME_STATES as u64
            && states * 2 * (limits::STEP_COST + self.model.system.agents.len()) as u64 <= budget
    }

    /// `None` if the game takes more than a budget.
    fn listed_within(&self, budget: u64) -> Option<Result<Answer>> {
        let bounded = self.run.with_stop(self.run.stop.with_budget(budget));
        let subject = self
            .may_be_listed(budget)
            .then(|| Subject::new(&bounded, self.model, false))?;
        (!is_limit(&subject)).then(|| self.listed(subject))
    }

    /// The thread ends at its next checkpoint once the race `is_over`.
    fn start(&self, is_over: &Arc<AtomicBool>) -> Result<Receiver<Message>> {
        let (options, stop) = (self.run.options.clone(), self.run.stop.or(is_over.clone()));
        let (model, signs, work) = (self.model.clone(), self.signs.clone(), self.work);
        let (sender, messages) = channel();
        let compete = move || {
            let outcome = Run::new(&options).and_then(|run| {
                Runner::new(&run.with_stop(stop), &model, &signs, &sender).run(work)
            });
            // Nobody listens if the race is over.
            drop(sender.send(Message::Done(Box::new(outcome))));
        };
        let thread = std::thread::Builder::new()
            .stack_size(STACK_BYTES)
            .spawn(compete);
        thread
            .map(|_| messages)
            .map_err(|error| Error::limit(format!("no thread could be started: {error}")))
    }

    fn follow(&self, messages: &Receiver<Message>, is_contested: bool) -> Result<Option<Answer>> {
        let (mut stalled_budget, mut stopped) = (STALLED_BUDGET, Ok(()));
        loop {
            let checkpoints = self.signs.checkpoints.load(Relaxed);
            let listed = match messages.recv_timeout(PATIENCE) {
                Ok(Message::Done(outcome)) => return *outcome,
                Ok(Message::Rematch(budget, _waiting)) => self.listed_within(budget),
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(Error::internal("the symbolic checker gave no answer"));
                }
                Err(RecvTimeoutError::Timeout) => {
                    // It gets one more turn to stop by itself, as it may have the verdicts already.
                    std::mem::replace(&mut stopped, self.run.stop.check())?;
                    if !is_contested
                        || stopped.is_err()
                        || self.signs.checkpoints.load(Relaxed) != checkpoints
                    {
                        continue;
                    }
                    stalled_budget = stalled_budget.saturating_mul(GROWTH);
                    self.listed_within(stalled_budget / GROWTH)
                }
            };
            if let Some(answer) = listed {
                return answer.map(Some);
            }
        }
    }
}

/// The symbolic checker's side of the race.
struct Runner<'a> {
    run: &'a Run<'a>,
    model: &'a Spec,
    signs: &'a Signs,
    sender: &'a Sender<Message>,
    /// The effort at which the explicit checker gets its next turn.
    rematch: Cell<u64>,
    /// Whether it may do without some reachable states, and whether it does.
    may_skip: Cell<bool>,
    has_skipped: Cell<bool>,
}

impl<'a> Runner<'a> {
    fn new(
        run: &'a Run<'a>,
        model: &'a Spec,
        signs: &'a Signs,
        sender: &'a Sender<Message>,
    ) -> Self {
        let is_contested = run.options.checker == Checker::Auto;
        let rematch = Cell::new(if is_contested {
            FIRST_REMATCH
        } else {
            u64::MAX
        });
        Self {
            run,
            model,
            signs,
            sender,
            rematch,
            may_skip: is_contested.into(),
            has_skipped: false.into(),
        }
    }

    fn run(&self, work: Work) -> Result<Option<Answer>> {
        let (run, model) = (self.run, self.model);
        let Some(factored) = factored(run, model)? else {
            return Ok(None);
        };
        let lines = model
            .system
            .require
            .iter()
            .chain(&model.system.prefer)
            .chain(&factored.assumptions);
        if lines
            .flat_map(|line| line.formula.subformulas())
            .any(|part| matches!(part.op(), Op::Knows { .. }))
        {
            self.may_skip.set(false);
        }
        let attempt = || {
            symbolic::Checker::with(&factored, &run.stop, self, |checker| {
                work(run, model, &Symbolic { checker, model })
            })
        };
        let mut outcome = attempt();
        if self.has_skipped.take() && is_limit(&outcome) {
            self.may_skip.set(false);
            outcome = attempt();
        }
        let answer = outcome.map_err(|error| error.within(&model.system.source))?;
        Ok(Some(Answer {
            checker: Some(Checker::Symbolic),
            ..answer
        }))
    }
}

impl Observer for Runner<'_> {
    fn reached(&self, states: &str) {
        self.signs
            .states
            .fetch_max(states.parse().unwrap_or(u64::MAX), Relaxed);
        self.run
            .progress(|| format!("finding the reachable states: at least {states}"));
    }

    fn has_seen_enough(&self, effort: u64, steps: &dyn Fn() -> Result<String>) -> Result<bool> {
        if self.may_skip.get() && effort > COUNTING_EFFORT {
            // Other languages list fewer joint actions than are enabled.
            let has_too_many_steps = self.model.language.is_none()
                && steps()?.parse().unwrap_or(0.0) > MOST_LISTED_STEPS;
            self.has_skipped.set(
                has_too_many_steps || self.signs.states.load(Relaxed) > limits::GAME_STATES as u64,
            );
        }
        Ok(self.has_skipped.get())
    }

    fn pace(&self, effort: u64) -> Result<()> {
        self.signs.checkpoints.fetch_add(1, Relaxed);
        if self.has_skipped.get() && effort > UNCOUNTED_EFFORT {
            return Err(Error::limit("the effort allowed is spent"));
        } else if effort >= self.rematch.get() {
            let rate =
                EXCHANGE_RATES[usize::from(self.rematch.replace(effort * GROWTH) > FIRST_REMATCH)];
            let (waiting, resumed) = channel();
            drop(self.sender.send(Message::Rematch(effort * rate, waiting)));
            // Nothing is ever sent: this ends when the other side has had its turn.
            let _ = resumed.recv();
        }
        Ok(())
    }
}
