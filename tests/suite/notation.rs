//! The notation of format 3 in every command, against twins in format 2.

use crate::support::cases::{below, pick};
use crate::support::twins::{Open, Term, system, term};
use crate::support::{example, options, seeded, spec, synth, verdicts, verdicts_of};
use monatl::{Answer, Checker, Format, Options, Simulation, Spec, Technique, Verdict};
use quickcheck::{Arbitrary, Gen, TestResult};

fn with(adjust: impl FnOnce(&mut Options)) -> Options {
    let mut options = options();
    options.timeout = Some(std::time::Duration::from_secs(60));
    adjust(&mut options);
    options
}

fn checked_by(model: &Spec, checker: Checker) -> Answer {
    monatl::check(
        model,
        &with(|options| (options.checker, options.explain) = (checker, true)),
    )
    .unwrap()
}

fn holding(answer: &Answer) -> Vec<bool> {
    answer
        .formulas
        .iter()
        .map(|formula| formula.holds)
        .collect()
}

#[test]
fn each_form_agrees_with_its_twin() {
    seeded(250, |random| {
        let [text, twin] = system(u64::arbitrary(random), Open::Nothing, 0);
        let (model, twin) = (spec(&text), spec(&twin));
        assert!(twin.render(Format::Toml).unwrap().contains("format = 2"));
        let expected = verdicts(&twin);
        let [explicit, symbolic] =
            [Checker::Explicit, Checker::Symbolic].map(|checker| checked_by(&model, checker));
        assert_eq!(holding(&explicit), expected, "{text}");
        assert_eq!(holding(&symbolic), expected, "{text}");
        assert_eq!(
            explicit.reachable_states, symbolic.reachable_states,
            "{text}"
        );
        for format in [Format::Toml, Format::Json] {
            assert_eq!(
                Spec::parse(&model.render(format).unwrap(), format).unwrap(),
                model,
                "{text}"
            );
        }
    });
}

#[test]
fn a_printed_formula_reads_back() {
    seeded(200, |random| {
        let system = crate::support::system(&system(u64::arbitrary(random), Open::Numbers, 0)[0]);
        for line in &system.require {
            assert_eq!(
                system
                    .requirement("again", "test", &line.formula.to_string())
                    .unwrap()
                    .formula,
                line.formula,
                "{}",
                line.text
            );
        }
    });
}

#[test]
fn synthesis_agrees_with_trying_every_twin() {
    seeded(80, |random| {
        let (seed, open) = (
            u64::arbitrary(random),
            pick(
                random,
                &[
                    Open::Numbers,
                    Open::Numbers,
                    Open::Protocol,
                    Open::Transitions,
                ],
            ),
        );
        let text = &system(seed, open, 0)[0];
        // One subjective ability inside another can take minutes.
        if text.contains("subjective")
            && text.matches("<<").count() + text.matches("[[").count() > 1
        {
            return TestResult::discard();
        }
        let has_model = (0..open.count())
            .any(|number| !verdicts(&spec(&system(seed, open, number)[1])).contains(&false));
        let adjustments: [fn(&mut Options); 5] = [
            |_| (),
            |options| {
                options.without = vec![
                    Technique::Annealing,
                    Technique::Restrictions,
                    Technique::SmallFirst,
                ]
            },
            |options| options.without = vec![Technique::Annealing, Technique::Delays],
            |options| options.minimal = true,
            |options| options.models = Some(3),
        ];
        for adjust in adjustments {
            let answer = monatl::synth(&spec(text), &with(adjust))
                .unwrap_or_else(|error| panic!("{error}\n{text}"));
            assert_eq!(
                answer.verdict,
                if has_model {
                    Verdict::Sat
                } else {
                    Verdict::Unsat
                },
                "{text}"
            );
            for model in answer.model.iter().chain(&answer.models) {
                let written = model.render(Format::Toml).unwrap();
                assert!(
                    written.contains("format = 3") && !verdicts(&spec(&written)).contains(&false),
                    "{text}\n{written}"
                );
            }
        }
        // With less pinned, uniform strategies can take minutes.
        if !has_model && text.contains("'perfect'") {
            let answer =
                monatl::synth(&spec(text), &with(|options| options.explain = true)).unwrap();
            assert!(
                answer
                    .explanation
                    .unwrap()
                    .core
                    .iter()
                    .any(|item| item.name == "r0"),
                "{text}"
            );
        }
        let strict = monatl::synth(&spec(text), &with(|options| options.non_vacuous = true))
            .unwrap_or_else(|error| panic!("{error}\n{text}"));
        assert!(has_model || strict.verdict == Verdict::Unsat, "{text}");
        TestResult::passed()
    });
}

#[test]
fn sat_never_refutes_what_has_a_model() {
    seeded(25, |random| {
        let text = &system(u64::arbitrary(random), Open::Protocol, 0)[0];
        if synth(text).verdict != Verdict::Sat {
            return TestResult::discard();
        }
        let answer =
            monatl::sat(&spec(text), &options()).unwrap_or_else(|error| panic!("{error}\n{text}"));
        TestResult::from_bool(answer.verdict != Verdict::Unsat)
    });
}

#[test]
fn deadlines_and_the_past_are_decided_at_any_size() {
    let valid = |formula| monatl::valid(formula, &options()).unwrap().verdict;
    for formula in [
        "<<P>> F<=2 p -> <<P>> F p",
        "<<P>> G p -> <<P>> G<=9 p",
        "AF<=2 p -> AF<=3 p",
        "AG (p -> AX Y p)",
        "AG (once p -> AG once p)",
        "!Y true",
    ] {
        assert_eq!(valid(formula), Verdict::Holds, "{formula}");
    }
    for formula in ["AF<=3 p -> AF<=2 p", "AG (once p -> p)", "AG (Y p -> p)"] {
        assert_eq!(valid(formula), Verdict::Fails, "{formula}");
    }
}

#[test]
fn further_states_are_seen_and_initial_too() {
    let seen = "agents.A = { states = 1, actions = 2, props = ['p'] }\nagents.P = { sees = ['A'] }\nrequire.r = 'EF (p & !K(P, p))'";
    assert_ne!(
        monatl::sat(&spec(seen), &options()).unwrap().verdict,
        Verdict::Sat
    );
    let explanation = monatl::synth(&spec(seen), &with(|options| options.explain = true))
        .unwrap()
        .explanation
        .unwrap();
    assert_ne!(explanation.larger_would_do, Some(true));
    let model = monatl::sat(
        &spec(&seen.replace("EF (p & !K(P, p))", "p & EF K(P, !p)")),
        &options(),
    )
    .unwrap()
    .model
    .unwrap();
    assert!(
        model
            .render(Format::Toml)
            .unwrap()
            .contains("sees = [\"A\"]")
    );
    let anywhere = spec("agents.Q = { states = 1, initial = 'all', props = ['p'] }");
    assert_eq!(
        monatl::implies(&anywhere, "Q@s0", &options())
            .unwrap()
            .verdict,
        Verdict::Fails
    );
    assert_ne!(
        monatl::sat(&anywhere.with_formulas(&["p & EF !p"]).unwrap(), &options())
            .unwrap()
            .verdict,
        Verdict::Sat
    );
}

#[test]
fn deadlines_against_typed_opponents_agree_with_their_steps() {
    seeded(150, |random| {
        let [p, q] = [0; 2].map(|_| pick(random, &["", "strategy = 'ir'\n", "strategy = 'IR'\n"]));
        let texts = system(u64::arbitrary(random), Open::Nothing, 0);
        let [model, twin] = texts.each_ref().map(|text| {
            let typed = text
                .replace("[agents.P]\n", &format!("[agents.P]\n{p}"))
                .replace("[agents.Q]\n", &format!("[agents.Q]\n{q}"));
            spec(&typed)
        });
        let (coalition, goal) = (
            pick(random, &["A", "E", "<<P>>", "<<Q>>"]),
            pick(random, &["P@s1", "P.x > 0", "Q.x != 1"]),
        );
        let bounded = [
            format!("{coalition} F<=2 {goal}"),
            format!("{coalition} G<=2 !{goal}"),
            format!("{coalition} F<=1 {goal}"),
        ];
        let unrolled = [
            format!("{coalition} ({goal} | X ({goal} | X {goal}))"),
            format!("{coalition} (!{goal} & X (!{goal} & X !{goal}))"),
            format!("{coalition} ({goal} | X {goal})"),
        ];
        let judged = |model: &Spec, formulas: &[String]| {
            monatl::check(&model.with_formulas(formulas).unwrap(), &options())
                .map(|answer| holding(&answer))
                .ok()
        };
        assert_eq!(
            judged(&model, &bounded),
            judged(&twin, &unrolled),
            "{p}{q}{bounded:?}\n{}",
            texts[0]
        );
    });
}

#[test]
fn an_agent_with_nothing_to_say_blocks_nothing() {
    let model = spec(
        "blocking = true\nagents.Q = {}\nagents.P = { states = 2, transitions = [{ on = {}, to = 's1' }] }",
    );
    assert_eq!(verdicts_of(&model, &["EX P@s1"]), [true]);
}

#[test]
fn another_format_says_the_same_or_refuses_by_name() {
    seeded(60, |random| {
        let text = &system(u64::arbitrary(random), Open::Nothing, 0)[0];
        let formulas = [
            "EF P.x * Q.x = 2",
            "AG (P.x / 2 < Q.x -> EX P.x % 2 = 0)",
            "EX EX max(P.x, count(P@s1)) = 1",
        ];
        let model = spec(text).with_formulas(&formulas).unwrap();
        let flat = model
            .flatten(&options())
            .and_then(|flat| flat.render(Format::Toml))
            .map(|text| spec(&text));
        let exported = model
            .render(Format::Ispl)
            .map(|text| Spec::parse(&text, Format::Ispl).unwrap());
        let mut compared = false;
        for other in [flat, exported] {
            match other {
                Ok(other) => {
                    assert_eq!(verdicts(&other), verdicts(&model), "{text}");
                    compared = true;
                }
                Err(error) => assert!(
                    error.message().contains("format 1") || error.message().contains("ISPL"),
                    "{error}\n{text}"
                ),
            }
        }
        if compared {
            TestResult::passed()
        } else {
            TestResult::discard()
        }
    });
}

/// From every pair of values, one step stores a term. So the reachable states are its whole table.
#[test]
fn wide_terms_have_the_same_values_as_bit_vectors() {
    seeded(40, |random: &mut Gen| {
        let (Term(text, value), low) = (term(random, 2, &[0, 1]), -(below(random, 300) as i64));
        let model = spec(&format!(
            "agents.P = {{ vars.x = [{low}, {}], start.x = 'all' }}\nagents.Q = {{ vars.x = [-5, 6], start.x = 'all' }}
            agents.Z = {{ vars.x = [-1000, 1000], effects = [{{ on = {{}}, set.x = '{text}' }}] }}",
            low + 300
        ));
        let probes = (0..8).map(|_| {
            [
                low + below(random, 301) as i64,
                below(random, 12) as i64 - 5,
                0,
            ]
        });
        let probe = |values @ [p, q, _]: [i64; 3]| {
            format!(
                "P.x = {p} & Q.x = {q} -> {text} = {} & AX Z.x = {}",
                value(values),
                value(values).clamp(-1000, 1000)
            )
        };
        let model = model
            .with_formulas(&Vec::from_iter(probes.map(probe)))
            .unwrap();
        let [explicit, symbolic] =
            [Checker::Explicit, Checker::Symbolic].map(|checker| checked_by(&model, checker));
        assert_eq!(
            (explicit.verdict, symbolic.verdict, symbolic.checker),
            (Verdict::Holds, Verdict::Holds, Some(Checker::Symbolic)),
            "{text}"
        );
        assert_eq!(
            explicit.reachable_states, symbolic.reachable_states,
            "{text}"
        );
    });
}

#[test]
fn the_symbolic_checker_takes_ranges_of_millions() {
    let model = spec(
        "[agents.P]\nactions = ['fade', 'share']\nprotocol = 'all'\nvars = { x = [-1000000, 1000000], y = [-1000000, 1000000] }\nstart = { x = 'all', y = 'all' }
        effects = [{ on = 'P.fade', change = { x = '-P.x / 2' } }, { on = 'P.share', set = { y = 'max(P.x, P.y)' } }]
        [require]\nfades = '<<P>> F abs(P.x) <= 1'\nshares = '[P.share] P.y >= P.x'\nempties = '<<P>> F P.x = 0'",
    );
    let answer =
        monatl::check(&model, &with(|options| options.checker = Checker::Symbolic)).unwrap();
    assert_eq!(
        (holding(&answer), answer.reachable_states),
        (vec![true, true, false], Some(2_000_001 * 2_000_001))
    );
}

const NOISY: &str = "[agents.P]\nactions = ['a{i} for i in 1..30']\nprotocol = 'all'\nvars.x = [0, 1]\neffects = [{ on = 'P.a1', set.x = 1 }]\n[require]\n";

#[test]
fn what_only_requirements_record_is_no_part_of_a_model() {
    let lines: String = (1..=30)
        .map(|i| format!("r{i} = '<<P>> F (once P.a{i} & !did(P.a{i}))'\n"))
        .collect();
    let model = spec(&format!("{NOISY}{lines}"));
    let answer = checked_by(&model, Checker::Explicit);
    assert_eq!(
        (answer.verdict, answer.reachable_states),
        (Verdict::Holds, Some(2))
    );
    assert!(
        model
            .render(Format::Html)
            .unwrap()
            .contains("2 reachable states")
    );
    assert!(!model.render(Format::Dot).unwrap().contains("past("));
    let mut simulation = Simulation::default();
    simulation.follow = Some("r7".into());
    let run = monatl::simulate(&model, &simulation, &options())
        .unwrap()
        .to_string();
    assert!(run.contains("a7") && !run.contains("past("), "{run}");
    assert_eq!(
        synth(&format!("{NOISY}r = 'EF (Y P.a2 & once P.a3)'")).reachable_states,
        Some(2)
    );
}

#[test]
fn initial_states_are_those_that_initially_leaves() {
    let text = "initially = 'P.x + Q.x = 2 & (P@s1 -> p)'\nagents.Q = { vars.x = [0, 9], start.x = [1, 2, 7] }
        [agents.P]\nstates = 3\ninitial = 'all'\nprops = ['p']\nlabels = { s0 = [], s1 = [], s2 = ['p'] }\notherwise = 'stay'\nvars.x = [0, 3]\nstart.x = 'all'\n";
    for checker in [Checker::Explicit, Checker::Symbolic] {
        assert_eq!(checked_by(&spec(text), checker).reachable_states, Some(4));
    }
    assert_eq!(
        synth(&format!("{text}[require]\nr = 'AG (Q.x < 7 & !P@s1)'")).verdict,
        Verdict::Sat
    );
    let refuted = monatl::synth(
        &spec(&format!("{text}[require]\nr = 'AX Q.x = 1'")),
        &with(|options| options.explain = true),
    )
    .unwrap();
    assert!(refuted.explanation.unwrap().minimal);
}

#[test]
fn a_clash_blames_an_unknown_and_rows_with_their_otherwise() {
    let blamed = |text: &str| {
        let explanation = monatl::synth(&spec(text), &with(|options| options.explain = true))
            .unwrap()
            .explanation
            .unwrap();
        assert!(explanation.minimal);
        Vec::from_iter(explanation.core.into_iter().map(|item| item.name))
    };
    let numbers = "unknown = { step = '1..2', idle = '0..3' }\nagents.P = { vars.x = [0, 9], effects = [{ on = {}, change.x = 'step' }] }\nrequire.r = 'AX P.x = 4'";
    assert_eq!(blamed(numbers), ["r", "unknown.step"]);
    let rows = "agents.P = { states = 3, otherwise = 'stay', transitions = [{ from = 's0', on = {}, to = 's1' }] }\nrequire.r = 'EF P@s2'";
    assert_eq!(blamed(rows), ["r", "P.transitions"]);
}

#[test]
fn a_model_keeps_the_words_of_its_specification() {
    let text = "params = { n = 3, top = '{2 * n}', pace = [1, 2, 3] }\nunknown.k = '1..top'\n[define]\n'hot(i)' = 'C{i}.x >= {k}'
        [agents.'C{i}']\nfor = 'i in 1..n'\nalike = true\nstates = 2\nactions = ['rest', 'shout']\nvars.x = [0, '{top}']\nsees = ['hot(i)']
        hears = ['C{(i + j - 1) % n + 1}.shout for j in 1..1']
        effects = [{ on = {}, change.x = [0, '(top - C{i}.x) / 2'] }]
        [require]\nr = 'forall i in 1..n: AG (enabled(C{i}.shout) <-> C{i}.x > 3) & EF C{i}.x = 5 & AG ([C{i % n + 1}.shout] C{i}@s1 & [C{i % n + 1}.rest] C{i}@s0)'";
    let model = synth(text).model.unwrap();
    let written = model.render(Format::Toml).unwrap();
    for words in [
        "top = \"{2 * n}\"",
        "pace = [1, 2, 3]",
        "k = 4",
        "\"(top - C{i}.x) / 2\"",
        "hot(i)",
        "on = \"C{i % n + 1}.shout\"",
    ] {
        assert!(written.contains(words), "{words} in\n{written}");
    }
    assert_eq!(
        verdicts_of(
            &model.with_parameters([("n", 4)]).unwrap(),
            &["EF C4.x = 7", "top = 8"]
        ),
        [true, true]
    );
}

/// Each emotion is felt in the scenario that the model gives for it, and not in the one that lacks an ingredient.
#[test]
fn the_occ_emotions_arise_in_their_scenarios() {
    let model = example("occ.toml");
    assert!(!verdicts(&model).contains(&false));
    let scenarios = [
        ("joy", "[Jury.award]", "[Jury.award] [Jury.wait]"),
        ("distress", "[Jury.reject]", "[Jury.wait]"),
        ("hope", "[Jury.praise]", "[Jury.praise] [Jury.award]"),
        ("fear", "[Jury.frown]", "[Jury.praise]"),
        (
            "satisfaction",
            "[Jury.praise] [Jury.award]",
            "[Jury.frown] [Jury.award]",
        ),
        (
            "fears_confirmed",
            "[Jury.frown] [Jury.reject]",
            "[Jury.praise] [Jury.reject]",
        ),
        ("relief", "[Jury.frown] [Jury.award]", "[Jury.award]"),
        (
            "disappointment",
            "[Jury.praise] [Jury.reject]",
            "[Jury.reject]",
        ),
        ("happy_for", "[Jury.award]", "[Ann.cheat] [Jury.award]"),
        ("pity", "[Jury.reject]", "[Ann.cheat] [Jury.reject]"),
        (
            "resentment",
            "[Ann.cheat] [Jury.award]",
            "[Ann.work & Jury.award]",
        ),
        (
            "gloating",
            "[Ann.cheat] [Jury.reject]",
            "[Ann.work & Jury.reject]",
        ),
        ("pride", "[Ann.work]", "[Ann.rest]"),
        ("shame", "[Ann.cheat]", "[Ann.work]"),
        ("admiration", "[Bob.help]", "[Bob.watch]"),
        ("reproach", "[Bob.slander]", "[Bob.help]"),
        (
            "gratification",
            "[Ann.work & Jury.award]",
            "[Ann.rest & Jury.award]",
        ),
        (
            "remorse",
            "[Ann.cheat & Jury.reject]",
            "[Ann.cheat & Jury.award]",
        ),
        (
            "gratitude",
            "[Bob.help & Jury.award]",
            "[Bob.help & Jury.reject]",
        ),
        (
            "anger",
            "[Bob.slander & Jury.reject]",
            "[Bob.watch & Jury.reject]",
        ),
    ];
    for (emotion, felt, not_felt) in scenarios {
        // Unless a scenario says otherwise, the jury waits and Ann does not cheat.
        let complete = |scenario: &str| {
            let step = |step: &str| {
                format!(
                    "{step}{}{}] ",
                    if step.contains("Jury") {
                        ""
                    } else {
                        " & Jury.wait"
                    },
                    if step.contains("Ann") {
                        ""
                    } else {
                        " & Ann.rest"
                    }
                )
            };
            scenario.split_terminator(']').map(step).collect::<String>()
        };
        let [felt, not_felt] = [felt, not_felt].map(complete);
        let formulas = [
            format!("{felt}{emotion}"),
            format!("{not_felt}!{emotion}"),
            format!("{felt}false"),
            format!("{not_felt}false"),
        ];
        assert_eq!(
            verdicts_of(&model, &formulas.each_ref().map(String::as_str)),
            [true, true, false, false],
            "{emotion}"
        );
    }
}
