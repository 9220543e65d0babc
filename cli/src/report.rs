//! Answers and errors as text.

use crate::args::Common;
use monatl::{Answer, Error, Format, Spec, Verdict};
use serde_json::json;
use std::io::{ErrorKind, Write};
use std::path::Path;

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
            Some(reason) if answer.verdict == Verdict::Unknown => format!("unknown: {reason}\n"),
            _ => text,
        };
        Self { stdout, stderr: if common.stats { stats(answer) } else { String::new() }, code }
    }

    /// The output of a command that decides nothing.
    pub fn text(text: String, json: bool) -> Self {
        Self {
            stdout: if json { format!("{}\n", json!({ "result": "ok", "text": text })) } else { text },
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
        let mut stderr =
            format!("error: {}{}\n", place.map(|place| format!("{place}: ")).unwrap_or_default(), error.message());
        stderr.extend(error.excerpt().into_iter().flat_map(str::lines).map(|line| format!("  | {line}\n")));
        stderr.extend(error.help().map(|help| format!("  help: {help}\n")));
        Self { stderr, code: ERROR, ..Self::default() }
    }

    /// Gives the exit code. A reader that has gone away changes nothing, but a full disk is an error.
    pub fn print(self) -> u8 {
        let mut stdout = std::io::stdout().lock();
        let written = stdout.write_all(self.stdout.as_bytes()).and_then(|()| stdout.flush());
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

pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn sizes(spec: &Spec) -> String {
    spec.sizes()
        .iter()
        .map(|(agent, states)| format!("{agent}: {}", counted(*states, "state")))
        .collect::<Vec<_>>()
        .join(", ")
}

/// A model that goes to standard output has its verdict as a comment, so that the whole can be read back.
pub fn synthesis(answer: &Answer, spec: &Spec, file: Option<&Path>) -> Result<String, Error> {
    let Some(model) = &answer.model else {
        return Ok(format!("unsat: no model of these sizes ({}); a larger one may exist\n", sizes(spec)));
    };
    let headline = format!("sat: a model with {}", counted(answer.reachable_states.unwrap_or(0), "reachable state"));
    Ok(match file {
        Some(file) => format!("{headline}, written to {}\n", file.display()),
        None => format!("# {headline}\n{}", model.render(Format::Toml)?),
    })
}

pub fn verdicts(answer: &Answer) -> String {
    let width = answer.formulas.iter().map(|formula| formula.name.chars().count()).max().unwrap_or(0).min(30);
    let mut text = String::new();
    for formula in &answer.formulas {
        let written = formula.formula.split_whitespace().collect::<Vec<_>>().join(" ");
        text += &format!("{:<5}  {:<width$}  {written}\n", formula.holds, formula.name);
    }
    let true_count = answer.formulas.iter().filter(|formula| formula.holds).count();
    let (verdict, formulas) = (answer.verdict.name(), counted(answer.formulas.len(), "formula"));
    let states = counted(answer.reachable_states.unwrap_or(0), "reachable state");
    text + &format!("{verdict}: {true_count} of {formulas} true; {states}\n")
}

fn stats(answer: &Answer) -> String {
    let stats = &answer.stats;
    let lines = [
        ("variables", stats.variables.to_string()),
        ("clauses", stats.clauses.to_string()),
        ("decisions", stats.decisions.to_string()),
        ("conflicts", stats.conflicts.to_string()),
        ("theory calls", format!("{} ({} on partial models)", stats.theory_calls, stats.partial_theory_calls)),
        ("theory clauses", stats.theory_clauses.to_string()),
        ("mean reason length", format!("{:.1}", stats.mean_reason_length())),
        ("seconds", format!("{:.3}", stats.seconds)),
    ];
    lines.iter().map(|(name, value)| format!("{name:<19} {value}\n")).collect()
}
