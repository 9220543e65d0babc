//! Structured specifications in every command, against brute force where it reaches.

use crate::support::cases::Planted;
use crate::support::reference::World;
use crate::support::structured::{TinyStructured, agents};
use crate::support::{example, options, property, run, seeded, spec, synth, verdicts, verdicts_of};
use crate::synthesis::agrees_with_brute_force;
use monatl::{Answer, Format, Options, Parameter, Spec, Technique, Verdict};
use quickcheck::{Gen, TestResult};

fn synth_with(spec: &Spec, adjust: impl FnOnce(&mut Options)) -> Answer {
    let mut options = options();
    adjust(&mut options);
    monatl::synth(spec, &options).unwrap()
}

/// A random model with some formulas and their negations, and their verdicts by the definitions.
fn judged_model(random: &mut Gen) -> (Spec, Vec<bool>, World) {
    let Planted {
        mut case, world, ..
    } = Planted::with(random, |random| agents(random, usize::MAX), 4);
    case.require
        .extend(case.require.clone().iter().map(|formula| formula.negated()));
    let expected = case
        .require
        .iter()
        .map(|formula| world.holds(formula))
        .collect();
    (spec(&world.text(&case.system())), expected, world)
}

#[test]
fn synthesis_agrees_with_trying_every_model() {
    property(
        150,
        (|TinyStructured(case)| agrees_with_brute_force(&case)) as fn(TinyStructured) -> bool,
    );
}

#[test]
fn no_pruning_loses_a_planted_model() {
    seeded(200, |random| {
        let text = Planted::with(random, |random| agents(random, usize::MAX), 8)
            .case
            .text();
        assert_eq!(synth(&text).verdict, Verdict::Sat, "{text}");
        let eager = synth_with(&spec(&text), |options| {
            options.without = vec![Technique::Delays]
        });
        assert_eq!(eager.verdict, Verdict::Sat, "{text}");
    });
}

#[test]
fn the_checker_agrees_with_the_definitions() {
    seeded(300, |random| {
        let (model, expected, world) = judged_model(random);
        assert_eq!(verdicts(&model), expected, "{model:?}");
        let reachable = monatl::check(&model, &options()).unwrap().reachable_states;
        assert_eq!(
            reachable,
            Some(world.reachable().count_ones() as usize),
            "{model:?}"
        );
        for format in [Format::Toml, Format::Json] {
            assert_eq!(
                Spec::parse(&model.render(format).unwrap(), format).unwrap(),
                model
            );
        }
    });
}

#[test]
fn a_specification_with_nothing_open_has_a_model_exactly_if_it_is_one() {
    seeded(100, |random| {
        let (model, expected, _) = judged_model(random);
        for (formula, holds) in monatl::check(&model, &options())
            .unwrap()
            .formulas
            .iter()
            .zip(expected)
        {
            let answer = synth_with(&model.with_formulas(&[&formula.formula]).unwrap(), |_| ());
            assert_eq!(
                answer.verdict,
                if holds { Verdict::Sat } else { Verdict::Unsat },
                "{model:?}\n{}",
                formula.formula
            );
        }
    });
}

#[test]
fn a_specification_with_nothing_open_may_be_too_large_to_list() {
    let lamps = "[agents.'L{i}']\nfor = 'i in 1..40'\nstates = ['off', 'on']\nactions = ['rest', 'flip']\nprotocol = 'all'\notherwise = 'stay'
        transitions = [{ from = 'off', on = 'L{i}.flip', to = 'on' }, { from = 'on', on = 'L{i}.flip', to = 'off' }]\n[require]\n";
    let answer = synth(&format!(
        "{lamps}r = 'AG EF count(i in 1..40: L{{i}}@on) = 20'"
    ));
    assert_eq!(
        (answer.verdict, answer.reachable_states),
        (Verdict::Sat, Some(1 << 40))
    );
    assert_eq!(
        synth(&format!(
            "{lamps}r = 'AG <<L1>> F count(i in 1..40: L{{i}}@on) = 20'"
        ))
        .verdict,
        Verdict::Unsat
    );
}

#[test]
fn a_model_and_its_flat_form_have_the_same_verdicts() {
    seeded(200, |random| {
        let (model, expected, _) = judged_model(random);
        let Ok(flat) = model.flatten(&options()) else {
            return TestResult::discard();
        };
        let text = flat.render(Format::Toml).unwrap();
        assert!(text.contains("format = 1"), "{text}");
        assert_eq!(verdicts(&spec(&text)), expected, "{model:?}\n{text}");
        TestResult::passed()
    });
}

#[test]
fn a_model_and_its_ispl_form_have_the_same_verdicts() {
    seeded(150, |random| {
        let (model, _, world) = judged_model(random);
        if world.system.schedule.is_interleaved() {
            return TestResult::discard();
        }
        let mut compared = 0;
        for formula in monatl::check(&model, &options()).unwrap().formulas {
            let single = model.with_formulas(&[&formula.formula]).unwrap();
            let rendered = single.render_with(Format::Ispl, &options()).unwrap();
            if rendered
                .warnings
                .iter()
                .all(|warning| warning.kind != "inexpressible")
            {
                let exported = Spec::parse(&rendered.text, Format::Ispl).unwrap();
                assert_eq!(
                    verdicts(&exported),
                    [formula.holds],
                    "{single:?}\n{}",
                    rendered.text
                );
                compared += 1;
            }
        }
        if compared == 0 {
            TestResult::discard()
        } else {
            TestResult::passed()
        }
    });
}

#[test]
fn sat_never_refutes_what_has_a_model() {
    seeded(40, |random| {
        let text = Planted::with(random, |random| agents(random, usize::MAX), 4)
            .case
            .text();
        assert_ne!(
            monatl::sat(&spec(&text), &options()).unwrap().verdict,
            Verdict::Unsat,
            "{text}"
        );
    });
}

#[test]
fn each_helper_keeps_the_verdict() {
    fn keeps(TinyStructured(case): TinyStructured) -> bool {
        let (spec, has_model) = (
            spec(&case.text()),
            World::any(&case.system(), World::is_model),
        );
        let minimal = synth_with(&spec, |options| {
            (options.minimal, options.explain) = (true, true)
        });
        let several = synth_with(&spec, |options| options.models = Some(3));
        let strict = synth_with(&spec, |options| options.non_vacuous = true);
        let all_hold = |model: &Spec| !verdicts(model).contains(&false);
        minimal.model.is_some() == has_model
            && minimal
                .explanation
                .is_some_and(|explanation| explanation.minimal)
                != has_model
            && several.models.is_empty() != has_model
            && several
                .models
                .iter()
                .chain(&minimal.model)
                .chain(&strict.model)
                .all(all_hold)
            && strict
                .warnings
                .iter()
                .all(|warning| warning.kind != "vacuous")
    }
    property(100, keeps as fn(TinyStructured) -> bool);
}

fn blamed(text: &str) -> Vec<String> {
    let explanation = synth_with(&spec(text), |options| options.explain = true)
        .explanation
        .unwrap();
    assert!(explanation.minimal);
    explanation
        .core
        .into_iter()
        .map(|item| item.kind.to_string())
        .collect()
}

#[test]
fn a_clash_blames_what_an_agent_goes_by() {
    let twins =
        "[agents.'P{i}']\nfor = 'i in 1..2'\nalike = true\nhears = []\nstates = 2\nactions = 1
                 [require]\nr = 'AX (P1@s0 & P2@s1)'";
    assert_eq!(blamed(twins), ["requirement", "alike", "hears"]);
    let deaf =
        "agents.P = { states = 2, actions = 1, hears = [] }\nagents.Q = { states = 1, actions = 2 }
                require.r = 'EX P@s0 & EX P@s1'";
    assert_eq!(blamed(deaf), ["requirement", "hears"]);
    let counter = "[agents.P]\nstates = 1\nactions = 2\nvars = { x = [0, 3] }\nsees = ['P.x = 3']
                   effects = [{ on = { P = 'a0' }, change = { x = [0, 1] } }]\n[require]\n";
    assert!(blamed(&format!("{counter}r = 'EX P.x = 2'")).contains(&"change".to_owned()));
    let blind = format!("{counter}r = 'enabled(P.a1) & EF (P.x = 1 & !enabled(P.a1))'");
    assert!(blamed(&blind).contains(&"sees".to_owned()));
}

#[test]
fn each_choice_of_a_change_is_a_model_of_its_own() {
    let text = "agents.P = { states = 1, actions = 1, vars = { x = [0, 9] }, effects = [{ on = {}, change = { x = [0, 1, 2, 3] } }] }
                require.r = 'AF P.x = 6'";
    let answer = synth_with(&spec(text), |options| options.models = Some(10));
    assert_eq!((answer.models.len(), answer.exhausted), (3, true));
}

#[test]
fn the_examples_have_models_that_can_be_drawn() {
    for (name, parameter, value) in [
        ("tutor.toml", "k", 1),
        ("contagion.toml", "n", 4),
        ("lift.toml", "n", 3),
    ] {
        let spec = example(name).with_parameters([(parameter, value)]).unwrap();
        let model = synth_with(&spec, |_| ()).model.expect(name);
        assert!(
            model
                .parameters()
                .contains(&(parameter.to_owned(), Parameter::Integer(value)))
        );
        assert!(model.render(Format::Toml).unwrap().contains("format = 3"));
        assert!(!verdicts(&model).contains(&false), "{name}");
        assert!(
            model.render(Format::Svg).unwrap().contains("<svg")
                && model.render(Format::Html).unwrap().contains("<svg")
        );
    }
    let forgetful = example("lift.toml")
        .with_parameters([("memory", 1)])
        .unwrap();
    assert_eq!(synth_with(&forgetful, |_| ()).verdict, Verdict::Unsat);
}

#[test]
fn an_alike_family_stays_one_table_that_fits_other_sizes() {
    let small = example("contagion.toml")
        .with_parameters([("n", 3)])
        .unwrap();
    let text = synth_with(&small, |_| ())
        .model
        .unwrap()
        .render(Format::Toml)
        .unwrap();
    let larger = spec(&text).with_parameters([("n", 5)]).unwrap();
    assert_eq!(larger.sizes().len(), 6);
    assert_eq!(
        verdicts_of(&larger, &["calm", "AG P5.fear <= 2"]),
        [true, true]
    );
}

#[test]
fn a_family_of_one_keeps_its_indices() {
    let text = "params.n = 1\nagents.'P{i}' = { for = 'i in 1..n', alike = true, hears = [], states = 2, actions = 1, props = ['p{i}'] }
                require.r = 'forall i in 1..n: (!p{i} & AX p{i})'";
    let model = spec(&synth(text).model.unwrap().render(Format::Toml).unwrap());
    assert_eq!(
        verdicts(&model.with_parameters([("n", 3)]).unwrap()),
        [true]
    );
}

#[test]
fn the_command_sets_parameters() {
    assert_eq!(
        run(&[
            "synth",
            "examples/lift.toml",
            "--set",
            "memory=1",
            "--set",
            "n=3"
        ])
        .code,
        1
    );
    for (setting, words) in [
        ("m=1", "unknown parameter `m`"),
        ("n=up", "must be set to an integer"),
        ("n", "NAME=VALUE"),
    ] {
        let ran = run(&["synth", "examples/lift.toml", "--set", setting]);
        assert!(ran.code == 2 && ran.stderr.contains(words), "{ran:?}");
    }
}

/// The theory sees only after a decision that a claim with no alternative fails whatever the model is.
#[test]
fn a_late_conflict_with_an_empty_reason_is_unsat() {
    let text = "[agents.P]\nstates = 2\nactions = 1\nprops = ['p']\nvars = { x = [0, 1] }\nstart = { x = 1 }
        effects = [{ on = {}, change = { x = [-1, 1] } }, { on = { Q = 'a1' }, set = { x = 1 } }]
        [agents.Q]\nstates = 1\nactions = 2\nvars = { x = [1, 3] }\nprotocol = [{ when = 'P.x > 1', enable = ['a0'] }]
        effects = [{ on = { Q = 'a0' }, when = 'P.p', change = { x = [-1, 1] } }]
        [require]\nr = 'AF P.x < Q.x'";
    let answer = synth_with(&spec(text), |options| options.minimal = true);
    assert_eq!(answer.minimal, Some(true));
    let pinned = text.replace("AF P.x < Q.x", "AF P.x > Q.x");
    assert_eq!(synth(&pinned).verdict, Verdict::Unsat);
}
