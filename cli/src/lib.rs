//! The `monatl` command: arguments, progress and reports. It is a library only so that the Python package
//! can offer the same command; scripts should use the `monatl` crate.

mod args;
mod commands;
pub mod memory;
mod output;
mod report;
pub mod supervise;
mod terminal;

use args::Cli;
use clap::Parser;
use output::Output;
use std::ffi::OsString;

/// Runs the command line and gives its exit code.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let arguments: Vec<OsString> = arguments.into_iter().collect();
    let output = match Cli::try_parse_from(&arguments) {
        Ok(cli) => commands::run(cli),
        Err(usage)
            if usage.use_stderr() && arguments.iter().any(|argument| argument == "--json") =>
        {
            let text = usage.render().to_string();
            let cause: Vec<&str> = text
                .lines()
                .take_while(|line| !line.is_empty())
                .map(str::trim)
                .collect();
            Output::error(
                &monatl::Error::new(cause.join(" ").trim_start_matches("error: ")),
                true,
            )
        }
        Err(usage) => {
            let _ = usage.print();
            return if usage.use_stderr() { output::ERROR } else { 0 };
        }
    };
    output.print()
}
