//! Runs a command on its own thread, so that a time-out or Ctrl-C ends it whatever it is doing, and
//! shows its progress.

use indicatif::ProgressBar;
use monatl::Options;
use std::sync::mpsc;
use std::time::{Duration, Instant};

/// How long a command may take to notice a stop and hand in its best answer so far.
const GRACE: Duration = Duration::from_millis(600);
/// A shorter run shows no progress.
const QUIET: Duration = Duration::from_millis(500);
const TICK: Duration = Duration::from_millis(50);

/// The result of `work`, or why it was given up. `work` must then be left behind by ending the process.
pub fn supervise<T: Send + 'static>(
    options: &Options,
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, &'static str> {
    let interrupt = options.interrupt.clone();
    // This fails if the signal is ignored, as it is for a job in the background, and it then stays ignored.
    let _ = ctrlc::try_set_handler(move || interrupt.raise());
    let (sender, receiver) = mpsc::channel();
    let worker = std::thread::Builder::new()
        .stack_size(16 << 20)
        .spawn(move || sender.send(work()).is_ok());
    worker.map_err(|_| "cannot start a thread")?;
    let start = Instant::now();
    let mut stopped: Option<(Instant, &str)> = None;
    let mut spinner = None;
    loop {
        match receiver.recv_timeout(TICK) {
            Err(mpsc::RecvTimeoutError::Timeout) => {}
            received => {
                return received
                    .map_err(|_| "internal fault, please report it: the command crashed");
            }
        }
        if let Some(progress) = options
            .progress
            .as_ref()
            .filter(|_| start.elapsed() > QUIET)
        {
            // The spinner clears its line when it is dropped.
            let spinner = spinner.get_or_insert_with(ProgressBar::new_spinner);
            spinner.set_message(format!(
                "{:.0} s  {}",
                start.elapsed().as_secs_f64(),
                progress.message()
            ));
            spinner.tick();
        }
        match stopped {
            Some((since, reason)) if since.elapsed() > GRACE => return Err(reason),
            None if options.interrupt.is_raised() => {
                stopped = Some((Instant::now(), "interrupted"))
            }
            None if options
                .timeout
                .is_some_and(|timeout| start.elapsed() >= timeout) =>
            {
                stopped = Some((Instant::now(), "out of time"));
            }
            _ => {}
        }
    }
}
