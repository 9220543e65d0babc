//! The command: exit codes, JSON, files, time-outs and signals.

use crate::support::{Ran, command, finish, run, run_with};
use serde_json::json;
use std::io::Write;

const ONE_STATE: &str =
    "[agents.P]\nstates = 1\nactions = 1\nprops = ['p']\n[require]\nr = 'p & EX !p'";

/// A pigeonhole problem on propositions alone, which no solver refutes in a test's lifetime.
pub fn endless() -> String {
    let (pigeons, holes) = (0..20, 0..19);
    let props: Vec<String> = pigeons
        .clone()
        .flat_map(|p| holes.clone().map(move |h| format!("p{p}_{h}")))
        .collect();
    let mut clauses: Vec<String> = props
        .chunks(19)
        .map(|row| format!("({})", row.join(" | ")))
        .collect();
    for (p, h) in pigeons.flat_map(|p| holes.clone().map(move |h| (p, h))) {
        clauses.extend((0..p).map(|other| format!("!(p{p}_{h} & p{other}_{h})")));
    }
    format!(
        "[agents.P]\nstates = 1\nactions = 1\nprops = {props:?}\n[require]\nr = '{}'",
        clauses.join(" & ")
    )
}

#[test]
fn a_printed_model_can_be_checked() {
    let model = run(&["synth", "examples/driver.toml"]);
    assert_eq!(model.code, 0);
    let checked = run_with(&["check", "-"], &model.stdout);
    assert_eq!(checked.code, 0);
    assert!(
        checked.stdout.contains("holds: 8 of 8 formulas true"),
        "{checked:?}"
    );
}

#[test]
fn json_and_exit_codes() {
    let sat = run(&["synth", "examples/driver.toml", "--json"]);
    assert_eq!(
        (
            sat.code,
            &sat.json()["result"],
            &sat.json()["model"]["format"]
        ),
        (0, &json!("sat"), &json!(1))
    );
    let model = sat.json()["model"].to_string();
    let fails = run_with(
        &[
            "check",
            "-",
            "--from",
            "json",
            "--json",
            "--formula",
            "true",
            "--formula",
            "AG pop",
        ],
        model,
    );
    assert_eq!((fails.code, &fails.json()["result"]), (1, &json!("fails")));
    assert_eq!(
        fails.json()["formulas"][1],
        json!({"name": "2", "holds": false, "formula": "AG pop"})
    );

    let unsat = run_with(&["synth", "-", "--json"], ONE_STATE);
    assert_eq!(
        (
            unsat.code,
            &unsat.json()["result"],
            &unsat.json()["bounded"]
        ),
        (1, &json!("unsat"), &json!(true))
    );
    assert!(
        run_with(&["synth", "-"], ONE_STATE)
            .stdout
            .contains("no model of these sizes")
    );

    let error = run_with(&["synth", "-", "--json"], "[agents.P]\n  sates = 1");
    let expected = json!({"message": "unknown key `sates` (did you mean `states`?)", "file": "<stdin>", "line": 2, "column": 3});
    assert_eq!((error.code, &error.json()["error"]), (2, &expected));
    for usage in [
        &["synth", "--json"][..],
        &["synth", "missing.toml", "--json"],
        &["synth", "-", "--json", "--timeout", "nan"],
    ] {
        assert_eq!(
            (run(usage).code, &run(usage).json()["result"]),
            (2, &json!("error")),
            "{usage:?}"
        );
    }
}

#[test]
fn the_information_flag_overrides_the_file() {
    let text =
        "[agents.P]\nstates = 1\nactions = 2\n[agents.Q]\nstates = 3\nactions = 2\nprops = ['p']";
    let code = |setting| {
        run_with(
            &[
                "synth",
                "-",
                "--formula",
                "p & <<P>> X <<P>> G p & !<<P>> G p",
                "--information",
                setting,
            ],
            text,
        )
        .code
    };
    assert_eq!([code("perfect"), code("Imperfect")], [1, 0]);
}

#[test]
fn every_pair_of_options_works_together() {
    let options: [&[&str]; 8] = [
        &["--json"],
        &["--stats"],
        &["-vv"],
        &["--threads", "3"],
        &["--seed", "7"],
        &["--solver", "splr"],
        &["--timeout", "1e99"],
        &["--without", "clauses"],
    ];
    for (at, first) in options.iter().enumerate() {
        for second in &options[..at] {
            let ran = run(&[
                &["synth", "examples/driver-paper-spec.toml"],
                *first,
                second,
            ]
            .concat());
            assert_eq!(ran.code, 0, "{first:?} {second:?}: {ran:?}");
        }
    }
    let stats = run(&["synth", "examples/driver.toml", "--stats"]).stderr;
    for line in [
        "  searching  ",
        "  polishing  ",
        "  confirming  ",
        " at sizes [",
        "answered by  ",
    ] {
        assert!(stats.contains(line), "{stats}");
    }
    assert!(
        [
            "variables",
            "decisions",
            "conflicts",
            "theory calls",
            "mean reason length"
        ]
        .iter()
        .all(|name| stats.contains(name))
    );
}

#[test]
fn one_thread_and_one_seed_give_the_same_bytes() {
    let output = |seed| {
        run(&[
            "synth",
            "examples/affective-patterns.toml",
            "--threads",
            "1",
            "--seed",
            seed,
        ])
        .stdout
    };
    assert_eq!(output("5"), output("5"));
    assert!(
        ["1", "2", "3", "4"]
            .iter()
            .any(|seed| output(seed) != output("5"))
    );
}

#[test]
fn a_file_is_written_whole_or_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("model.json");
    let name = path.to_str().unwrap();
    assert_eq!(run(&["synth", "examples/driver.toml", "-o", name]).code, 0);
    let written = std::fs::read(&path).unwrap();
    assert_eq!(run(&["check", name]).code, 0);
    assert_eq!(run_with(&["synth", "-", "-o", name], ONE_STATE).code, 1);
    assert_eq!(
        run(&[
            "synth",
            "examples/driver.toml",
            "-o",
            &format!("{name}/below.toml")
        ])
        .code,
        2
    );
    assert_eq!(
        run(&[
            "synth",
            "examples/driver.toml",
            "-o",
            &format!("{name}.txt")
        ])
        .code,
        2
    );
    assert_eq!(
        (
            std::fs::read(&path).unwrap(),
            folder.path().read_dir().unwrap().count()
        ),
        (written, 1)
    );
}

#[track_caller]
fn assert_unknown(ran: &Ran, reason: &str) {
    assert_eq!(
        (ran.code, &ran.json()["result"], &ran.json()["reason"]),
        (3, &json!("unknown"), &json!(reason))
    );
}

#[test]
fn a_time_out_gives_unknown_with_every_solver() {
    for solver in crate::synthesis::solvers() {
        assert_unknown(
            &run_with(
                &[
                    "synth",
                    "-",
                    "--json",
                    "--timeout",
                    "0.3",
                    "--solver",
                    solver.name(),
                ],
                endless(),
            ),
            "out of time",
        );
    }
}

#[test]
fn a_time_out_ends_a_wait_for_input() {
    let mut child = command(&["check", "-", "--json", "--timeout", "0.1"])
        .spawn()
        .unwrap();
    let _open = child.stdin.take();
    assert_unknown(&finish(child), "out of time");
}

#[test]
fn a_closed_pipe_is_no_panic() {
    let mut child = command(&["synth", "-"]).spawn().unwrap();
    drop(child.stdout.take());
    child
        .stdin
        .take()
        .unwrap()
        .write_all(b"[agents.P]\nstates = 1\nactions = 1")
        .unwrap();
    let ran = finish(child);
    assert_eq!((ran.code, ran.stderr.as_str()), (0, ""));
}

#[test]
fn init_never_replaces_a_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("spec.toml");
    assert_eq!(
        [0; 2].map(|_| run(&["init", path.to_str().unwrap()]).code),
        [0, 2]
    );
    assert_eq!(std::fs::read_to_string(path).unwrap(), monatl::STARTER);
    assert!(
        run(&["completions", "bash"])
            .stdout
            .contains("--non-vacuous")
    );
}

#[test]
fn a_long_search_prints_no_progress_to_a_pipe() {
    let ran = run_with(&["synth", "-", "--timeout", "1"], endless());
    assert_eq!(ran.stdout, "unknown: out of time\n");
    assert!(
        !ran.stderr.contains("searching") && !ran.stderr.contains('\r'),
        "{ran:?}"
    );
}
