//! Answers as text for people.

use monatl::{Answer, Error, Explanation, Format, Preference, Spec, Verdict};
use std::path::PathBuf;

/// The most lines of evidence for one formula; `--json` has the rest.
const MOST_EVIDENCE_LINES: usize = 60;

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn reachable(answer: &Answer) -> String {
    match (answer.reachable_states, &answer.reachable_count) {
        (None, Some(count)) => format!("{count} reachable states"),
        (None, None) => "reachable states not counted".into(),
        (Some(count), _) => counted(count, "reachable state"),
    }
}

fn one_line(formula: &str) -> String {
    formula.split_whitespace().collect::<Vec<_>>().join(" ")
}

pub fn models(answer: &Answer) -> &[Spec] {
    if answer.models.is_empty() {
        answer.model.as_slice()
    } else {
        &answer.models
    }
}

/// A model that goes to standard output has its verdict as a comment, so that the whole can be read back.
pub fn search(answer: &Answer, spec: &Spec, files: &[PathBuf]) -> Result<String, Error> {
    let mut headline = headline(answer, spec);
    if !files.is_empty() {
        headline += &format!(
            ", written to {}",
            files
                .iter()
                .map(|file| file.display().to_string())
                .collect::<Vec<_>>()
                .join(", ")
        );
    }
    if !files.is_empty() || answer.model.is_none() {
        return Ok(headline
            + "\n"
            + &given_up(answer, "")
            + &answer
                .explanation
                .as_ref()
                .map(|clash| explanation(clash, answer))
                .unwrap_or_default());
    }
    let mut text = format!("# {headline}\n") + &given_up(answer, "# ");
    for (number, model) in (1..).zip(models(answer)) {
        text.extend((answer.models.len() > 1).then(|| format!("\n# ---- model {number} ----\n")));
        text += &model.render(Format::Toml)?;
    }
    Ok(text)
}

/// A line for each preference that the model does not meet.
fn given_up(answer: &Answer, margin: &str) -> String {
    let line = |preference: &Preference| {
        let why = match preference.proved {
            Some(true) => "given up: no model of these sizes meets it beside what ranks higher",
            Some(false) => "given up: no model was found that meets it, but there may be one",
            None => "not met",
        };
        format!("{margin}preference `{}` is {why}\n", preference.name)
    };
    answer
        .preferences
        .iter()
        .filter(|preference| !preference.met)
        .map(line)
        .collect()
}

fn headline(answer: &Answer, spec: &Spec) -> String {
    if !answer.agents.is_empty() {
        let states = reachable(answer);
        let finding = match answer.verdict {
            Verdict::Sat => format!("a model with {states}"),
            Verdict::Fails => format!("a counter-model with {states}"),
            Verdict::Holds => "no counter-model of any size".to_owned(),
            _ => "no model of any size".to_owned(),
        };
        return format!(
            "{}: {finding} (agents: {})",
            answer.verdict.name(),
            answer.agents.join(", ")
        );
    }
    if answer.model.is_none() && !answer.bounded {
        return "unsat: no rules meet these goals".to_owned();
    } else if answer.model.is_none() {
        let sizes: Vec<String> = spec
            .sizes()
            .iter()
            .map(|(agent, states)| format!("{agent}: {}", counted(*states, "state")))
            .collect();
        return format!("unsat: no model of these sizes ({})", sizes.join(", "));
    }
    let found = match answer.models.len() {
        0 => format!("a model with {}", reachable(answer)),
        count if answer.exhausted => {
            format!(
                "{}, and no other behaviour exists at these sizes",
                counted(count, "model")
            )
        }
        count => counted(count, "model"),
    };
    let minimal = answer.minimal.map(|proved| {
        if proved {
            ", proved minimal"
        } else {
            ", the smallest found; minimality is not proved"
        }
    });
    format!("sat: {found}{}", minimal.unwrap_or_default())
}

fn explanation(explanation: &Explanation, answer: &Answer) -> String {
    let (verdict, bars_vacuity) = (
        answer.verdict,
        answer
            .warnings
            .iter()
            .any(|warning| warning.kind == "non-vacuous"),
    );
    let mut text = String::from(match explanation.minimal {
        _ if verdict == Verdict::Holds => "It follows from these alone:\n",
        true => "These clash, and without any one of them the others have a model:\n",
        false => "These clash, though not all of them are shown to be needed:\n",
    });
    for item in &explanation.core {
        let formula = item
            .formula
            .as_deref()
            .map(|formula| format!(" = {}", one_line(formula)));
        text += &format!(
            "  {}: {}{}\n",
            item.place,
            item.name,
            formula.unwrap_or_default()
        );
    }
    let size = |(agent, states, actions): &(String, usize, usize)| {
        format!(
            "{agent}: {}, {}",
            counted(*states, "state"),
            counted(*actions, "action")
        )
    };
    let sizes: Vec<String> = explanation.larger_sizes.iter().map(size).collect();
    text + &match (explanation.contradictory, explanation.larger_would_do) {
        _ if verdict == Verdict::Holds => String::new(),
        (Some(true), _) if bars_vacuity => {
            "At any size, they cannot all hold unless one is vacuous.\n".to_owned()
        }
        (Some(true), _) => "The specification is contradictory at any size.\n".to_owned(),
        (_, Some(true)) => format!(
            "The sizes are too small. These would do: {}.\n",
            sizes.join("; ")
        ),
        (Some(false), _) => {
            format!(
                "The sizes are too small, by more than a little. These would do: {}.\n",
                sizes.join("; ")
            )
        }
        (_, Some(false)) => {
            "Slightly larger sizes would not do either; much larger ones might.\n".to_owned()
        }
        (_, None) => "Whether larger sizes would do is not known.\n".to_owned(),
    }
}

pub fn verdicts(answer: &Answer) -> String {
    let width = answer
        .formulas
        .iter()
        .map(|formula| formula.name.chars().count())
        .max()
        .unwrap_or(0)
        .min(30);
    let mut text = String::new();
    for formula in &answer.formulas {
        text += &format!(
            "{:<5}  {:<width$}  {}\n",
            formula.holds,
            formula.name,
            one_line(&formula.formula)
        );
        text.extend(
            formula
                .holds_from
                .iter()
                .map(|condition| format!("       holds from: {condition}\n")),
        );
        let evidence: String = formula.evidence.iter().map(ToString::to_string).collect();
        text.extend(
            evidence
                .lines()
                .take(MOST_EVIDENCE_LINES)
                .map(|line| format!("       {line}\n")),
        );
        text.extend(
            evidence
                .lines()
                .nth(MOST_EVIDENCE_LINES)
                .map(|_| "       (--json has the rest)\n"),
        );
    }
    let true_count = answer
        .formulas
        .iter()
        .filter(|formula| formula.holds)
        .count();
    let (verdict, formulas) = (
        answer.verdict.name(),
        counted(answer.formulas.len(), "formula"),
    );
    let states = reachable(answer);
    text + &given_up(answer, "")
        + &format!("{verdict}: {true_count} of {formulas} true; {states}\n")
}

pub fn warnings(warnings: &[monatl::Warning]) -> String {
    let line = |warning: &monatl::Warning| {
        format!(
            "warning: {}{}\n",
            warning
                .place
                .as_ref()
                .map(|place| format!("{place}: "))
                .unwrap_or_default(),
            warning.message
        )
    };
    warnings.iter().map(line).collect()
}

pub fn stats(answer: &Answer) -> String {
    let stats = &answer.stats;
    let lines = [
        ("variables", stats.variables.to_string()),
        ("clauses", stats.clauses.to_string()),
        ("decisions", stats.decisions.to_string()),
        ("conflicts", stats.conflicts.to_string()),
        (
            "theory calls",
            format!(
                "{} ({} on partial models)",
                stats.theory_calls, stats.partial_theory_calls
            ),
        ),
        ("theory clauses", stats.theory_clauses.to_string()),
        (
            "mean reason length",
            format!("{:.1}", stats.mean_reason_length()),
        ),
        ("seconds", format!("{:.3}", stats.seconds)),
    ];
    let mut text: String = lines
        .iter()
        .map(|(name, value)| format!("{name:<19} {value}\n"))
        .collect();
    for &(phase, seconds) in &stats.phases {
        text += &format!("  {phase:<17} {seconds:.3}\n");
        if phase == "searching" {
            text += &searches(&stats.searches);
        }
    }
    text + &stats.answered_by.as_ref().map_or(String::new(), |name| {
        format!("answered by         {name}\n")
    })
}

/// The longest few, and the others together.
fn searches(times: &[(String, f64)]) -> String {
    const MOST_SHOWN: usize = 8;
    let (shown, others) = times.split_at(times.len().min(MOST_SHOWN));
    let rest = (!others.is_empty()).then(|| {
        (
            format!("{} others", others.len()),
            others.iter().map(|(_, seconds)| seconds).sum(),
        )
    });
    shown
        .iter()
        .chain(&rest)
        .map(|(name, seconds)| format!("{:<19} {seconds:.3}  {name}\n", ""))
        .collect()
}

pub fn diagnosis(diagnosis: &monatl::Diagnosis) -> String {
    let sections = [
        ("Ruled out", &diagnosis.ruled_out),
        ("What makes it large", &diagnosis.causes),
        ("What to try", &diagnosis.advice),
    ];
    let mut text = format!("{}\n", diagnosis.progress);
    for (title, sentences) in sections
        .iter()
        .filter(|(_, sentences)| !sentences.is_empty())
    {
        text += &format!("{title}:\n  {}\n", sentences.join("\n  "));
    }
    text
}
