//! Plain specifications that only the inferred structure, annealing or the tableau can decide.

use crate::support::{options, root, run_with, spec, verdicts};
use monatl::{Answer, Format, Options, Spec, Technique, Verdict};

fn solve(name: &str, adjust: impl FnOnce(&mut Options)) -> Answer {
    let mut options = options();
    adjust(&mut options);
    monatl::synth(
        &Spec::load(root().join(format!("benches/real/{name}.toml"))).unwrap(),
        &options,
    )
    .unwrap()
}

#[test]
fn a_model_of_a_narrower_class_is_written_as_one_of_the_file() {
    for name in [
        "trains-4",
        "contagion-5",
        "philosophers-4",
        "tutor-effects-3emo",
        "moods-5-1",
    ] {
        for threads in [1, 2] {
            let text = solve(name, |options| options.threads = threads)
                .model
                .expect(name)
                .render(Format::Toml)
                .unwrap();
            assert!(
                text.starts_with("format = 1") && !verdicts(&spec(&text)).contains(&false),
                "{text}"
            );
        }
    }
}

#[test]
fn dense_requirements_and_knowledge_are_met() {
    for name in ["planted-2", "planted-5"] {
        assert_eq!(solve(name, |_| ()).verdict, Verdict::Sat);
    }
    assert_eq!(
        solve("bit-transmission", |options| options.models = Some(3))
            .models
            .len(),
        3
    );
}

#[test]
fn a_contradiction_is_refuted_and_explained_whatever_the_sizes() {
    let answer = solve("occ-clash", |options| options.explain = true);
    let explanation = answer.explanation.unwrap();
    let names: Vec<_> = explanation
        .core
        .iter()
        .map(|item| item.name.as_str())
        .collect();
    assert!(
        explanation.minimal && explanation.contradictory == Some(true) && names.contains(&"danger"),
        "{names:?}"
    );
}

/// Three agents that would each tell millions of joint actions apart.
fn crowd(requirement: &str) -> String {
    let agent = |n| format!("agents.P{n} = {{ states = 2, actions = 3 }}\n");
    let fixed =
        |n| format!("agents.Q{n} = {{ states = 1, actions = 3, protocol = {{ s0 = 'a0' }} }}\n");
    let agents: String = (0..3).map(agent).chain((0..12).map(fixed)).collect();
    format!("{agents}require.r = '{requirement}'")
}

#[test]
fn tables_past_the_limit_are_narrowed_but_never_refuted() {
    let verdict = |requirement| {
        monatl::synth(&spec(&crowd(requirement)), &options())
            .unwrap()
            .verdict
    };
    assert_eq!(
        verdict("[P1.a0] P0@s1 & [P1.a1] P0@s0 & EX P0@s0 & EX P0@s1"),
        Verdict::Sat
    );
    assert_eq!(verdict("AX false"), Verdict::Unknown);
    let mut options = options();
    options.without = vec![Technique::Restrictions];
    assert!(
        monatl::synth(&spec(&crowd("true")), &options)
            .unwrap_err()
            .message()
            .contains("above the limit")
    );
}

#[test]
fn an_unknown_says_what_is_large_and_what_to_try() {
    // No time suffices for the first part, and the advice can point at the second.
    let text = crate::command_line::endless()
        + "\n[agents.Listener]\nstates = 3\nactions = 1\n[agents.Speaker]\nstates = 1\nactions = 9";
    let arguments = ["synth", "-", "--timeout", "3", "--without", "counting"];
    let ran = run_with(&arguments, &text);
    assert!(
        ran.code == 3 && ran.stdout == "unknown: out of time\n",
        "{ran:?}"
    );
    assert!(
        ran.stderr.contains("Listener has 27 open transitions")
            && ran.stderr.contains("Say whom Listener `hears`"),
        "{ran:?}"
    );
    let json = run_with(&[&arguments[..], &["--json"]].concat(), &text).json();
    assert!(
        json["reason"] == "out of time" && json["diagnosis"]["causes"][0].is_string(),
        "{json}"
    );
}
