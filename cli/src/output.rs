//! What goes to which stream, and the exit code.

use crate::args::Common;
use crate::report;
use monatl::{Answer, Error, Verdict, Warning};
use serde_json::json;
use std::io::{ErrorKind, Write};

pub const ERROR: u8 = 2;

/// All that a command prints, held back until it is complete.
#[derive(Default)]
pub struct Output {
    stdout: String,
    stderr: String,
    code: u8,
}

impl Output {
    /// `text` is the report of a decided answer.
    pub fn answer(answer: &Answer, common: &Common, text: String) -> Self {
        let code = match answer.verdict {
            Verdict::Sat | Verdict::Holds => 0,
            Verdict::Unsat | Verdict::Fails => 1,
            _ => 3,
        };
        let stdout = match &answer.reason {
            _ if common.json => answer.to_json() + "\n",
            Some(reason) if answer.verdict == Verdict::Unknown => {
                let agents = (!answer.agents.is_empty())
                    .then(|| format!(" (agents: {})", answer.agents.join(", ")));
                format!("unknown: {reason}{}\n", agents.unwrap_or_default())
            }
            _ => text,
        };
        let remarks = if common.json {
            String::new()
        } else {
            let diagnosis = answer.diagnosis.as_ref().map(report::diagnosis);
            report::warnings(&answer.warnings) + &diagnosis.unwrap_or_default()
        };
        Self {
            stdout,
            stderr: remarks
                + &if common.stats {
                    report::stats(answer)
                } else {
                    String::new()
                },
            code,
        }
    }

    /// The output of a command that decides nothing.
    pub fn text(text: String, warnings: &[Warning], json: bool) -> Self {
        if !json {
            return Self {
                stdout: text,
                stderr: report::warnings(warnings),
                code: 0,
            };
        }
        Self {
            stdout: format!(
                "{}\n",
                json!({ "result": "ok", "text": text, "warnings": warnings })
            ),
            ..Self::default()
        }
    }

    pub fn error(error: &Error, json: bool) -> Self {
        let place = error.place();
        if json {
            let error = json!({
                "message": error.help().map_or_else(|| error.message().to_owned(), |help| format!("{} ({help})", error.message())),
                "file": place.map(|place| &place.file),
                "line": place.map(|place| place.line),
                "column": place.map(|place| place.column),
            });
            return Self {
                stdout: format!("{}\n", json!({ "result": "error", "error": error })),
                code: ERROR,
                ..Self::default()
            };
        }
        let mut stderr = format!(
            "error: {}{}\n",
            place.map(|place| format!("{place}: ")).unwrap_or_default(),
            error.message()
        );
        stderr.extend(
            error
                .excerpt()
                .into_iter()
                .flat_map(str::lines)
                .map(|line| format!("  | {line}\n")),
        );
        stderr.extend(error.help().map(|help| format!("  help: {help}\n")));
        Self {
            stderr,
            code: ERROR,
            ..Self::default()
        }
    }

    /// Keeps this for the case that an allocation fails.
    pub fn print_if_memory_runs_out(self) {
        crate::memory::on_exhaustion(self.stdout, self.code);
    }

    /// Gives the exit code. A reader that has gone away changes nothing, but a full disk is an error.
    pub fn print(self) -> u8 {
        let mut stdout = std::io::stdout().lock();
        let written = stdout
            .write_all(self.stdout.as_bytes())
            .and_then(|()| stdout.flush());
        let _ = std::io::stderr().write_all(self.stderr.as_bytes());
        match written {
            Err(error) if error.kind() != ErrorKind::BrokenPipe => {
                let _ = writeln!(std::io::stderr(), "error: cannot write the result: {error}");
                ERROR
            }
            _ => self.code,
        }
    }
}
