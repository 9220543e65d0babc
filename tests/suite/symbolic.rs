//! The symbolic checker against the explicit one, and each on models that only it can take.

use crate::rule_semantics;
use crate::support::cases::{Planted, Vocabulary, below, one_in, pick};
use crate::support::{
    binary, ispl, options, root, run_with, seeded, spec, structured, system, verdicts_of,
};
use monatl::{Answer, Checker, Evidence, EvidenceKind, Format, Information, Spec, Verdict};
use monatl_models::Stop;
use monatl_models::formula::parse;
use monatl_theory::symbolic::{self, Observer};
use quickcheck::{Arbitrary, Gen, TestResult};
use serde_json::json;

fn checked(model: &Spec, checker: Checker, explain: bool) -> Result<Answer, monatl::Error> {
    let mut options = options();
    (options.checker, options.explain) = (checker, explain);
    monatl::check(model, &options)
}

fn formulas(words: &Vocabulary, random: &mut Gen) -> Vec<String> {
    let ([f, g], c) = (
        [0; 2].map(|_| words.text(random, 1)),
        words.coalition(random),
    );
    let (agent, all) = (pick(random, &words.agents), words.agents.join(","));
    let mut formulas: Vec<String> = (0..4).map(|_| words.text(random, 2)).collect();
    formulas.extend([
        format!("AG ({f} -> {g})"),
        format!("EF ({f} & !K({agent}, {g}))"),
        format!(
            "AG ({f} -> {}({{{all}}}, {f} | {g}))",
            pick(random, &["GK", "DK", "GCK"])
        ),
        format!("nu Y. mu Z. ({f}) & <<{c}>> X Y | <<{c}>> X Z"),
        format!("O({agent}, {f})"),
    ]);
    formulas
}

/// Where several states would serve as the example in a message, each checker may pick its own.
fn summary(outcome: &Result<Answer, monatl::Error>) -> String {
    let Ok(answer) = outcome else {
        return "an error".into();
    };
    let warning = |warning: &monatl::Warning| {
        let general = warning
            .message
            .split(", such as")
            .next()
            .unwrap()
            .split("no outcome of")
            .next()
            .unwrap();
        format!("{} {:?} {general}", warning.kind, warning.place)
    };
    let verdicts: Vec<_> = answer
        .formulas
        .iter()
        .map(|formula| (formula.holds, &formula.holds_from))
        .collect();
    format!(
        "{verdicts:?} {:?} {:?} {:#?}",
        answer.reason,
        answer.reachable_count,
        answer.warnings.iter().map(warning).collect::<Vec<_>>()
    )
}

/// Its steps link up, and under a fair schedule every agent acts in its loop.
fn is_a_path(path: &Evidence, is_fair: bool) -> bool {
    let (steps, cycle) = (
        &path.steps,
        &path.steps[path.repeat.unwrap_or(path.steps.len())..],
    );
    let acts_for_ever = |part: &str| {
        cycle
            .iter()
            .any(|step| part.starts_with(&step.actions[0].0))
    };
    steps
        .iter()
        .zip(steps.iter().skip(1).chain(cycle.first()))
        .all(|(step, next)| step.to == next.state)
        && steps
            .first()
            .is_none_or(|first| first.state == path.from[0])
        && (!is_fair
            || cycle.is_empty()
            || path.from[0]
                .split(' ')
                .filter(|part| part.contains(['@', '(']))
                .all(acts_for_ever))
}

fn agree(text: &str, format: Format, formulas: &[String]) -> TestResult {
    let model = Spec::parse(text, format).unwrap_or_else(|error| panic!("{error}\n{text}"));
    let model = model
        .with_formulas(formulas)
        .unwrap()
        .with_information(Information::Perfect);
    let (listed, symbolic) = (
        checked(&model, Checker::Explicit, false),
        checked(&model, Checker::Symbolic, true),
    );
    let (expected, found) = (summary(&listed), summary(&symbolic));
    assert!(
        expected == found,
        "{text}\n{formulas:#?}\n{expected}\n{found}\n{:?} {:?}",
        listed.err(),
        symbolic.err()
    );
    let Ok(answer) = symbolic else {
        return TestResult::passed();
    };
    for path in answer.formulas.iter().flat_map(|formula| &formula.evidence) {
        assert!(
            path.kind != EvidenceKind::Path
                || is_a_path(path, text.contains("'fair'") || text.contains("\"fair\"")),
            "{text}\n{path}"
        );
    }
    TestResult::from_bool(answer.checker == Some(Checker::Symbolic))
}

#[test]
fn both_checkers_agree_on_ispl() {
    seeded(250, |random| {
        let (text, words) = ispl::model(random);
        agree(&text, Format::Ispl, &formulas(&words, random))
    });
}

#[test]
fn both_checkers_agree_on_native_models() {
    seeded(300, |random| {
        let Planted { case, world, words } = if one_in(random, 3) {
            Planted::arbitrary(random)
        } else {
            Planted::with(random, |random| structured::agents(random, usize::MAX), 0)
        };
        let text = world
            .text(&case.system())
            .replace("interleaved", pick(random, &["interleaved", "fair"]));
        agree(&text, Format::Toml, &formulas(&words, random))
    });
}

#[test]
fn both_checkers_agree_on_gaps_clashes_and_blocking() {
    seeded(300, |random| {
        let mut document = json!({ "format": 2, "blocking": one_in(random, 2) });
        for name in ["P", "Q"] {
            let on = |random: &mut Gen| {
                format!(
                    "{}{}.a{}",
                    pick(random, &["", "!"]),
                    pick(random, &["P", "Q"]),
                    below(random, 3)
                )
            };
            let mut rows = Vec::new();
            for from in ["s0", "s1"] {
                let (condition, guard) = (on(random), pick(random, &["P.x < 2", "P.x + Q.x > 1"]));
                let cases = [
                    (condition.clone(), "true".into()),
                    (format!("!{condition}"), guard.into()),
                    (format!("!{condition}"), format!("!({guard})")),
                ];
                for (on, when) in cases
                    .into_iter()
                    .chain(one_in(random, 12).then(|| (on(random), "Q.x = 2".to_owned())))
                {
                    let row = json!({ "from": from, "on": on, "when": when, "to": pick(random, &["s0", "s1"]) });
                    rows.extend((!one_in(random, 12)).then_some(row));
                }
            }
            let effects = json!([
                { "on": on(random), "change": { "x": pick(random, &[-1, 1, 2]) } },
                { "on": on(random), "change": { "x": 1 } },
                { "on": on(random), "when": "P.x = 2", "set": { "x": 0 } },
                { "on": on(random), "when": "Q@s1 & P.x > 1", "set": { "x": pick(random, &[0, 0, 1]) } },
            ]);
            document["agents"][name] = json!({ "states": 2, "actions": 3, "protocol": "all", "vars": { "x": [0, 2] }, "transitions": rows, "effects": effects });
        }
        let words = Vocabulary {
            atoms: ["P@s0", "Q@s1", "(P.x > Q.x)", "(Q.x = 1)"]
                .map(String::from)
                .into(),
            agents: ["P", "Q"].map(String::from).into(),
            actions: ["P.a0", "Q.a2"].map(String::from).into(),
            ..Vocabulary::default()
        };
        if Spec::parse(&document.to_string(), Format::Json).is_err() {
            return TestResult::discard();
        }
        agree(
            &document.to_string(),
            Format::Json,
            &formulas(&words, random),
        )
    });
}

#[test]
fn both_checkers_agree_under_laws() {
    seeded(200, |random| {
        let (mut document, _) = rule_semantics::world(random);
        let rules = [
            format!("{} & P@m0 -> a1 & P@m1", pick(random, &["p", "!q"])),
            "q -> a0 & P@m0".into(),
            format!(
                "{} -> a{}",
                pick(random, &["true", "true", "!q", "p"]),
                below(random, 2)
            ),
        ];
        document["agents"]["P"] =
            json!({ "actions": ["a0", "a1"], "states": ["m0", "m1"], "rules": rules });
        document["environment"]["laws"]
            .as_array_mut()
            .unwrap()
            .push(pick(random, &["true", "p | !q", "p | q"]).into());
        let words = Vocabulary {
            atoms: ["p", "q", "P@m1"].map(String::from).into(),
            agents: vec!["P".into(), "Q".into()],
            ..Vocabulary::default()
        };
        let model = Spec::parse(&document.to_string(), Format::Json).unwrap();
        let mut formulas = formulas(&words, random);
        let breaks_nesting = |error: monatl::Error| error.message().contains("enclosing");
        formulas.retain(|formula| {
            !checked(
                &model.with_formulas(&[formula]).unwrap(),
                Checker::Explicit,
                false,
            )
            .is_err_and(breaks_nesting)
        });
        agree(&document.to_string(), Format::Json, &formulas)
    });
}

#[test]
fn verdicts_do_not_need_all_reachable_states() {
    struct Impatient;
    impl Observer for Impatient {
        fn reached(&self, _: &str) {}
        fn has_seen_enough(
            &self,
            _: u64,
            _: &dyn Fn() -> monatl_models::Result<String>,
        ) -> monatl_models::Result<bool> {
            Ok(true)
        }
        fn pace(&self, _: u64) -> monatl_models::Result<()> {
            Ok(())
        }
    }
    seeded(150, |random| {
        let Planted { case, world, words } =
            Planted::with(random, |random| structured::agents(random, usize::MAX), 0);
        let text = world.text(&case.system()).replace("imperfect", "perfect");
        let mut formulas = formulas(&words, random);
        formulas.retain(|formula| !formula.contains("K("));
        let model = system(&text).factored(&Stop::default()).unwrap().unwrap();
        let verdicts = symbolic::Checker::with(&model, &Stop::default(), &Impatient, |checker| {
            formulas
                .iter()
                .map(|formula| checker.holds(&parse(formula)?))
                .collect::<Result<Vec<_>, _>>()
        });
        verdicts.unwrap()
            == verdicts_of(
                &spec(&text),
                &formulas.iter().map(String::as_str).collect::<Vec<_>>(),
            )
    });
}

/// A box makes the explicit checker list every joint action of an ISPL model.
#[test]
fn leaving_out_joint_actions_changes_nothing_under_imperfect_information() {
    seeded(60, |random| {
        let (text, mut words) = ispl::model(random);
        (words.actions, words.agents) = (Vec::new(), vec!["P".into()]);
        let information = pick(random, &[Information::Imperfect, Information::Subjective]);
        let model = Spec::parse(&text, Format::Ispl)
            .unwrap()
            .with_information(information);
        let formulas: Vec<String> = (0..3).map(|_| words.text(random, 1)).collect();
        let with = |last: &str| {
            summary(&checked(
                &model
                    .with_formulas(&[&formulas[..], &[last.into()]].concat())
                    .unwrap(),
                Checker::Explicit,
                false,
            ))
        };
        with("true") == with("[P.a0 & P.a1] false")
    });
}

const SWITCHES: &str = r#"
[params]
n = 70
[agents."S{i}"]
for = "i in 1..n"
states = ["off", "on"]
actions = ["keep", "flip"]
transitions = [{ from = "off", on = { "S{i}" = "flip" }, to = "on" }, { from = "on", on = { "S{i}" = "flip" }, to = "off" },
               { from = "off", on = { "S{i}" = "keep" }, to = "off" }, { from = "on", on = { "S{i}" = "keep" }, to = "on" }]
[require]
own = "AG <<S1>> X S1@on"
other = "<<S1>> F S2@on"
"#;

#[test]
fn a_count_too_large_for_a_word_is_exact() {
    let answer = checked(&spec(SWITCHES), Checker::Auto, false).unwrap();
    let count = (1u128 << 70).to_string();
    assert_eq!(
        (answer.reachable_states, answer.reachable_count.as_ref()),
        (None, Some(&count))
    );
    assert_eq!(
        answer
            .formulas
            .iter()
            .map(|formula| formula.holds)
            .collect::<Vec<_>>(),
        [true, false]
    );
    assert!(answer.to_json().contains(&format!(
        "\"reachable_states\":{count},\"checker\":\"symbolic\""
    )));
    assert!(
        run_with(&["check", "-"], SWITCHES)
            .stdout
            .contains(&format!("{count} reachable states"))
    );
}

#[cfg(target_os = "linux")]
#[test]
fn too_little_memory_gives_unknown() {
    for checker in ["auto", "symbolic"] {
        let line = format!(
            "ulimit -v 400000; exec \"$0\" check benches/large/trains-30.ispl --threads 1 --checker {checker}"
        );
        let mut shell = std::process::Command::new("sh");
        let output = shell
            .args(["-c", &line, binary()])
            .current_dir(root())
            .output()
            .unwrap();
        assert_eq!(output.status.code(), Some(3), "{output:?}");
        assert!(String::from_utf8_lossy(&output.stdout).contains("more memory"));
    }
}

#[test]
fn a_long_counter_goes_to_the_explicit_checker() {
    let counter = "[agents.C]\nstates = 1\nactions = 1\nprotocol = 'all'\nvars = { x = [0, 400000] }\n\
                   effects = [{ on = 'C.a0', change = { x = 1 } }]\n[require]\nr = 'AF C.x = 400000'";
    let answer = checked(&spec(counter), Checker::Auto, false).unwrap();
    assert_eq!(
        (answer.verdict, answer.checker),
        (Verdict::Holds, Some(Checker::Explicit))
    );
}

#[test]
fn what_is_not_covered_goes_to_the_explicit_checker_with_a_warning() {
    let model = spec(&SWITCHES.replace("n = 70", "n = 2")).with_information(Information::Imperfect);
    let answer = checked(&model, Checker::Symbolic, false).unwrap();
    assert_eq!(
        (answer.checker, answer.warnings[0].kind),
        (Some(Checker::Explicit), "checker")
    );
}

#[test]
fn an_unknown_says_that_the_symbolic_checker_could_not_help() {
    let mut options = options();
    options.timeout = Some(std::time::Duration::from_millis(500));
    let answer = monatl::check(
        &spec(SWITCHES).with_formulas(&["LTL G F S1@on"]).unwrap(),
        &options,
    )
    .unwrap();
    assert_eq!(
        (answer.verdict, answer.warnings[0].kind),
        (Verdict::Unknown, "checker")
    );
}

#[test]
fn a_time_limit_ends_the_symbolic_checker() {
    let text = "[agents.C]\nstates = 1\nactions = 1\nprotocol = 'all'\nvars = { x = [0, 5000], y = [0, 5000], z = [0, 5000] }\neffects = [\
                { on = 'C.a0', change = { x = 1 } }, { on = 'C.a0', when = 'C.x = 5000', set = { x = 0 }, change = { y = 1 } },\
                { on = 'C.a0', when = 'C.x = 5000 & C.y = 5000', set = { y = 0 }, change = { z = 1 } }]";
    let mut options = options();
    (options.checker, options.timeout) = (
        Checker::Symbolic,
        Some(std::time::Duration::from_millis(300)),
    );
    assert_eq!(
        monatl::check(&spec(text), &options)
            .unwrap()
            .reason
            .as_deref(),
        Some("out of time")
    );
}
