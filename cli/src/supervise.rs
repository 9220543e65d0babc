//! Runs work on its own thread, so that a time-out or an interrupt ends the wait whatever the work is doing.
//! The command and the Python package both use it.

use monatl::Options;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

/// How long work may take to notice a stop and hand in its best answer so far.
const GRACE: Duration = Duration::from_millis(600);
const TICK: Duration = Duration::from_millis(50);
const STACK_BYTES: usize = 16 << 20;

/// Why the wait for some work ended without its result.
pub enum Abandoned<E> {
    /// The reason for an `unknown`.
    Unfinished(&'static str),
    /// What the caller's `on_tick` gave.
    Cancelled(E),
}

/// Calls `on_tick` with the time so far while it waits. Work that is abandoned ends at its next look at the
/// interrupt, or with the process.
pub fn supervise<T: Send + 'static, E>(
    options: &Options,
    work: impl FnOnce() -> T + Send + 'static,
    mut on_tick: impl FnMut(Duration) -> Result<(), E>,
) -> Result<T, Abandoned<E>> {
    let (start, (sender, receiver)) = (Instant::now(), mpsc::channel());
    let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
    thread
        .spawn(move || sender.send(work()).is_ok())
        .map_err(|_| Abandoned::Unfinished("cannot start a thread"))?;
    let mut stopped: Option<(Instant, &str)> = None;
    loop {
        match receiver.recv_timeout(TICK) {
            Ok(result) => return Ok(result),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => {
                return Err(Abandoned::Unfinished(
                    "internal fault, please report it: the command crashed",
                ));
            }
        }
        if let Err(error) = on_tick(start.elapsed()) {
            options.interrupt.raise();
            return Err(Abandoned::Cancelled(error));
        }
        let is_late = options
            .timeout
            .is_some_and(|timeout| start.elapsed() >= timeout);
        match stopped {
            Some((since, reason)) if since.elapsed() > GRACE => {
                return Err(Abandoned::Unfinished(reason));
            }
            None if options.interrupt.is_raised() => {
                stopped = Some((Instant::now(), "interrupted"))
            }
            None if is_late => stopped = Some((Instant::now(), "out of time")),
            _ => {}
        }
    }
}
