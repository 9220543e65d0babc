//! The symbolic checker's thread, and what the two sides know of each other.

use super::is_limit;
use super::runner::{Runner, Signals};

use monatl_models::{Error, Result, Stop, limits};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// How long to wait for a sign of life.
const PATIENCE: Duration = Duration::from_millis(100);
const STACK_BYTES: usize = 16 << 20;

struct Standing<T> {
    /// Until it is started.
    runner: Option<Runner<T>>,
    /// Its effort, and that beyond which it must wait.
    effort: u64,
    allowed: u64,
    checkpoints: u64,
    /// The checkpoint after which it last kept the other side waiting too long.
    stalled_at: Option<u64>,
    /// A bound from below on the reachable states.
    states: u64,
    /// `Ok(None)` if the model is not covered.
    outcome: Option<Result<Option<T>>>,
}

pub struct Track<T> {
    standing: Mutex<Standing<T>>,
    changed: Condvar,
    stop: Stop,
    is_closed: Arc<AtomicBool>,
}

impl<T: Clone + Send + 'static> Track<T> {
    pub fn new(mut runner: Runner<T>) -> Self {
        let (stop, is_closed) = (runner.stop.clone(), Arc::<AtomicBool>::default());
        runner.stop = stop.or(is_closed.clone());
        Self {
            standing: Mutex::new(Standing {
                runner: Some(runner),
                effort: 0,
                allowed: 0,
                checkpoints: 0,
                stalled_at: None,
                states: 0,
                outcome: None,
            }),
            changed: Condvar::new(),
            stop,
            is_closed,
        }
    }

    fn lock(&self) -> MutexGuard<'_, Standing<T>> {
        self.standing.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn wait<'a>(
        &self,
        standing: MutexGuard<'a, Standing<T>>,
    ) -> (MutexGuard<'a, Standing<T>>, bool) {
        let (standing, waited) = self
            .changed
            .wait_timeout(standing, PATIENCE)
            .unwrap_or_else(PoisonError::into_inner);
        (standing, waited.timed_out())
    }

    /// Lets the symbolic checker go on up to an effort, and starts it if need be.
    fn allow(self: &Arc<Self>, standing: &mut Standing<T>, effort: u64) {
        if std::mem::replace(&mut standing.allowed, effort) != effort {
            self.changed.notify_all();
        }
        let Some(runner) = standing.runner.take() else {
            return;
        };
        let track = self.clone();
        let compete = move || {
            let outcome =
                std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| runner.run(&*track)));
            track.lock().outcome =
                Some(outcome.unwrap_or_else(|_| {
                    Err(Error::internal("the symbolic checker gave no answer"))
                }));
            track.changed.notify_all();
        };
        if let Err(error) = std::thread::Builder::new()
            .stack_size(STACK_BYTES)
            .spawn(compete)
        {
            standing.outcome = Some(Err(Error::limit(format!(
                "no thread could be started: {error}"
            ))));
        }
    }

    pub fn let_run(self: &Arc<Self>) {
        self.allow(&mut self.lock(), u64::MAX);
    }

    /// Waits until it has spent the effort that `share` gives for the states that it has found, or is done, or stalls.
    pub fn take_turn(self: &Arc<Self>, share: impl Fn(u64) -> u64) -> Result<()> {
        let mut standing = self.lock();
        loop {
            let (allowed, checkpoints) = (share(standing.states), standing.checkpoints);
            self.allow(&mut standing, allowed);
            if standing.outcome.is_some()
                || standing.effort > allowed
                || standing.stalled_at == Some(checkpoints)
            {
                return Ok(());
            }
            let is_late;
            (standing, is_late) = self.wait(standing);
            standing.stalled_at = is_late.then_some(checkpoints);
            self.stop.check()?;
        }
    }

    /// Whether it has an answer, or has found more states than can be listed.
    pub fn has_won(&self) -> bool {
        let standing = self.lock();
        match &standing.outcome {
            _ if standing.states > limits::GAME_STATES as u64 => true,
            None | Some(Ok(None)) => false,
            Some(outcome) => !is_limit(outcome),
        }
    }

    pub fn is_uncovered(&self) -> bool {
        matches!(self.lock().outcome, Some(Ok(None)))
    }

    pub fn finish(self: &Arc<Self>) -> Result<Option<T>> {
        let (mut standing, mut stopped) = (self.lock(), Ok(()));
        self.allow(&mut standing, u64::MAX);
        while standing.outcome.is_none() {
            // It gets a moment to stop by itself, as it may have the verdicts already.
            std::mem::replace(&mut stopped, self.stop.check())?;
            standing = self.wait(standing).0;
        }
        standing.outcome.clone().unwrap_or(Ok(None))
    }

    /// The thread ends at its next checkpoint.
    pub fn close(&self) {
        self.is_closed.store(true, Relaxed);
        self.lock().allowed = u64::MAX;
        self.changed.notify_all();
    }
}

impl<T: Clone + Send + 'static> Signals for Track<T> {
    fn reached(&self, states: u64) -> u64 {
        let mut standing = self.lock();
        standing.states = standing.states.max(states);
        standing.states
    }

    fn checkpoint(&self, effort: u64) {
        let mut standing = self.lock();
        (standing.effort, standing.checkpoints) = (effort, standing.checkpoints + 1);
        if effort > standing.allowed {
            self.changed.notify_all();
            drop(
                self.changed
                    .wait_while(standing, |standing| effort > standing.allowed),
            );
        }
    }
}
