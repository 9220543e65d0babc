//! Which model is given: sensible ones by default, `[prefer]`, and vacuity that covers actions.

use crate::support::cases::{Case, Shape, below, pick};
use crate::support::{options, root, run_with, seeded, spec, synth, verdicts_of};
use monatl::{Answer, Format, Spec, Verdict};
use quickcheck::Gen;

const SCARE: &str = "agents.Parent = { states = 1, actions = ['talk', 'scare'] }
    agents.Child = { states = 3, actions = ['listen'], emotions = ['fear'] }
    [require]\nscares = 'AG (Child.fear = 0 -> [Parent.scare] Child.fear = 1)'";

fn kinds(answer: &Answer) -> Vec<&str> {
    answer.warnings.iter().map(|warning| warning.kind).collect()
}

#[test]
fn an_action_is_enabled_and_does_only_what_it_must() {
    let formulas = [
        "AG (enabled(Parent.scare) & enabled(Parent.talk))",
        "Child.fear = 0 & [Parent.talk] Child@s0",
        "AG Child.fear >= 0 & AG (Child.fear = 1 -> AX Child.fear = 1)",
    ];
    assert_eq!(
        verdicts_of(&synth(SCARE).model.unwrap(), &formulas),
        [true; 3]
    );
}

#[test]
fn a_box_whose_action_is_never_enabled_is_vacuous() {
    let pinned = spec(&SCARE.replace("'scare'] }", "'scare'], protocol = { s0 = ['talk'] } }"));
    let model = monatl::synth(&pinned, &options()).unwrap().model.unwrap();
    let checked = monatl::check(&model, &options()).unwrap();
    assert_eq!(kinds(&checked), ["unreachable", "never-enabled", "vacuous"]);
    assert_eq!(
        checked.warnings[2].message,
        "`scares` is vacuous: `Parent.scare` is never enabled where it matters"
    );
    let mut options = options();
    (options.non_vacuous, options.raw) = (true, true);
    assert_eq!(
        monatl::synth(&pinned, &options).unwrap().verdict,
        Verdict::Unsat
    );
    let model = monatl::synth(&spec(SCARE), &options)
        .unwrap()
        .model
        .unwrap();
    assert_eq!(
        verdicts_of(&model, &["EF (Child.fear = 0 & enabled(Parent.scare))"]),
        [true]
    );
}

#[test]
fn emotions_start_neutral_and_go_no_further_than_needed() {
    let hero = "agents.Fate = { states = 1, actions = ['blow', 'gift'] }
        [agents.Hero]\nstates = 6\nactions = 1\nemotions = ['sadness', 'joy']\nintensity = 2\ninertia = true
        effects = [{ on = { Fate = 'blow' }, change = { sadness = 1 } }]
        [require]\nsuffers = 'EF Hero.sadness = 2'";
    let model = synth(hero).model.unwrap();
    assert_eq!(
        verdicts_of(&model, &["Hero.sadness = 0", "AG Hero.joy = 0"]),
        [true; 2]
    );
    let open = "[agents.P]\nstates = 1\nactions = 1\nvars = { x = [0, 9], y = [0, 9] }
        effects = [{ change = { x = [3, 2, 1, 0], y = [2, 0] } }]\n[require]\nr = 'EF P.x > 0'";
    assert_eq!(
        verdicts_of(&synth(open).model.unwrap(), &["AX P.x = 1 & AG P.y = 0"]),
        [true]
    );
}

#[test]
fn the_controller_of_a_lift_has_few_rows() {
    let lift = Spec::load(root().join("benches/real/lift-3.toml")).unwrap();
    let rows = |raw| {
        let mut options = options();
        options.raw = raw;
        let text = monatl::synth(&lift, &options)
            .unwrap()
            .model
            .unwrap()
            .render(Format::Json)
            .unwrap();
        let document: serde_json::Value = serde_json::from_str(&text).unwrap();
        document["agents"]["Ctrl"]["transitions"]
            .as_array()
            .unwrap()
            .len()
    };
    assert!(rows(false) <= 40 && rows(true) > 40);
}

#[test]
fn preferences_are_met_in_order_as_far_as_brute_force_can() {
    fn agrees(random: &mut Gen) -> bool {
        let shapes: [Shape; 2] = [&[(2, 1, 1), (2, 1, 1)], &[(2, 2, 1), (1, 2, 0)]];
        let shape = pick(random, &shapes);
        let (mut case, words) = Case::agents(random, shape);
        let texts: Vec<String> = (0..3).map(|_| words.text(random, 2)).collect();
        let lines: String = texts
            .iter()
            .enumerate()
            .map(|(at, text)| format!("w{at} = '{text}'\n"))
            .collect();
        let mut options = options();
        (options.minimal, options.models) =
            (below(random, 4) == 0, (below(random, 4) == 0).then_some(2));
        let answer = monatl::synth(
            &spec(&format!("{}\n[prefer]\n{lines}", case.text())),
            &options,
        )
        .unwrap();
        let Some(model) = &answer.model else {
            return !crate::synthesis::has_model(&case);
        };
        let mut expected = Vec::new();
        for text in &texts {
            case.require
                .push(monatl_models::formula::parse(text).unwrap());
            let is_met = crate::synthesis::has_model(&case);
            case.require
                .truncate(case.require.len() - usize::from(!is_met));
            expected.push((is_met, (!is_met).then_some(true)));
        }
        let written = Spec::parse(&model.render(Format::Toml).unwrap(), Format::Toml).unwrap();
        let checked = monatl::check(&written, &options).unwrap();
        assert!(checked.formulas.is_empty());
        assert!(
            checked
                .preferences
                .iter()
                .map(|p| p.met)
                .eq(expected.iter().map(|pair| pair.0))
        );
        answer
            .preferences
            .iter()
            .map(|p| (p.met, p.proved))
            .eq(expected)
            || panic!("{texts:?} {case:?}")
    }
    seeded(120, agrees);
}

#[test]
fn a_preference_that_runs_out_of_time_is_given_up_without_proof() {
    let hard = crate::command_line::endless().replace("[require]", "[prefer]");
    let ran = run_with(&["synth", "-", "--timeout", "4"], hard);
    assert_eq!(ran.code, 0);
    assert!(
        ran.stdout
            .contains("is given up: no model was found that meets it, but there may be one"),
        "{ran:?}"
    );
    assert!(ran.stdout.contains("format = 2"));
}

#[test]
fn preferences_are_refused_where_they_would_be_lost() {
    let preferring =
        spec("agents.P = { states = 1, actions = 1, props = ['p'] }\nprefer = { on = 'p' }");
    let mut options = options();
    assert!(
        preferring
            .flatten(&options)
            .unwrap_err()
            .message()
            .contains("no preferences")
    );
    let model = monatl::synth(&preferring, &options).unwrap().model.unwrap();
    assert_eq!(
        model.render_with(Format::Ispl, &options).unwrap().warnings[0].kind,
        "inexpressible"
    );
    options.cube = Some((0, 2));
    assert!(
        monatl::synth(&preferring, &options)
            .unwrap_err()
            .message()
            .contains("cube")
    );
}
