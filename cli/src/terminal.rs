//! Waiting for a command at a terminal: Ctrl-C, and a line of progress.

use crate::supervise::{Abandoned, supervise};
use indicatif::ProgressBar;
use monatl::Options;
use std::convert::Infallible;
use std::time::Duration;

/// A shorter run shows no progress.
const QUIET: Duration = Duration::from_millis(500);

/// The result of `work`, or why it was given up.
pub fn wait_for<T: Send + 'static>(
    options: &Options,
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, &'static str> {
    let interrupt = options.interrupt.clone();
    // This fails if the signal is ignored, as it is for a job in the background, and it then stays ignored.
    let _ = ctrlc::try_set_handler(move || interrupt.raise());
    // The spinner clears its line when it is dropped.
    let mut spinner = None;
    let show_progress = |elapsed: Duration| {
        if let Some(progress) = options.progress.as_ref().filter(|_| elapsed > QUIET) {
            let spinner = spinner.get_or_insert_with(ProgressBar::new_spinner);
            spinner.set_message(format!(
                "{:.0} s  {}",
                elapsed.as_secs_f64(),
                progress.message()
            ));
            spinner.tick();
        }
        Ok::<(), Infallible>(())
    };
    supervise(options, work, show_progress).map_err(|Abandoned::Unfinished(reason)| reason)
}
