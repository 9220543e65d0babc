//! Runs work on its own thread, without the GIL, while the calling thread lets Python handle signals.

use monatl::Options;
use pyo3::prelude::*;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

/// How long work may take to notice its deadline and hand in its best answer so far.
const GRACE: Duration = Duration::from_millis(600);
const TICK: Duration = Duration::from_millis(50);

/// The result of `work`, or why it was given up. Work that is given up ends at its next look at the interrupt.
pub fn supervise<T: Send + 'static>(
    py: Python,
    options: Options,
    work: impl FnOnce(&Options) -> T + Send + 'static,
) -> PyResult<Result<T, &'static str>> {
    let (interrupt, limit) = (options.interrupt.clone(), options.timeout);
    let (start, (sender, receiver)) = (Instant::now(), mpsc::channel());
    std::thread::Builder::new()
        .stack_size(16 << 20)
        .spawn(move || sender.send(work(&options)).is_ok())?;
    py.detach(move || {
        loop {
            match receiver.recv_timeout(TICK) {
                Err(RecvTimeoutError::Timeout) => {}
                received => {
                    return Ok(
                        received.map_err(|_| "internal fault, please report it: the call crashed")
                    );
                }
            }
            // A daemon thread may outlive the interpreter.
            Python::try_attach(|py| py.check_signals())
                .transpose()
                .inspect_err(|_| interrupt.raise())?;
            if limit.is_some_and(|limit| start.elapsed() > limit.saturating_add(GRACE)) {
                return Ok(Err("out of time"));
            }
        }
    })
}
