//! Faults around the search, each with its right answer: rewriting a model, the limits, and slips in a file.

use crate::support::{
    binary, finish, options, root, run, seeded, spec, structured::agents, verdicts,
};
use monatl::{Answer, Checker, Format, Options, Spec, Verdict};
use std::process::{Command, Stdio};

fn path(name: &str) -> String {
    root()
        .join("tests/fixtures/faults")
        .join(name)
        .display()
        .to_string()
}

fn load(name: &str) -> Spec {
    Spec::load(path(name)).unwrap()
}

fn synth_with(spec: &Spec, adjust: impl FnOnce(&mut Options)) -> Answer {
    let mut options = options();
    adjust(&mut options);
    monatl::synth(spec, &options).unwrap()
}

fn check(model: &Spec) -> Answer {
    monatl::check(model, &options()).unwrap()
}

fn messages(answer: &Answer, kind: &str) -> Vec<String> {
    let warnings = answer
        .warnings
        .iter()
        .filter(|warning| warning.kind == kind);
    warnings.map(|warning| warning.message.clone()).collect()
}

fn core(spec: &Spec) -> Vec<String> {
    let explanation = synth_with(spec, |options| options.explain = true)
        .explanation
        .unwrap();
    assert!(explanation.minimal);
    explanation.core.into_iter().map(|item| item.name).collect()
}

#[test]
fn an_effect_on_every_turn_binds_actions_that_are_added() {
    let clock = load("every-turn.toml");
    let mut options = options();
    options.max_states = Some(2);
    assert_ne!(monatl::sat(&clock, &options).unwrap().verdict, Verdict::Sat);
    let free = clock.with_formulas(&["true"]).unwrap();
    assert_ne!(
        monatl::implies(&free, "AX P.t = 1", &options)
            .unwrap()
            .verdict,
        Verdict::Fails
    );
    let explanation = synth_with(&clock, |options| options.explain = true)
        .explanation
        .unwrap();
    assert_eq!(explanation.larger_would_do, Some(false));
}

#[test]
fn a_clash_is_the_files_own() {
    assert_eq!(
        core(&load("explain-sees.toml")),
        ["secret", "Safe.labels.closed"]
    );
    assert_eq!(
        core(&load("row-enables.toml")),
        ["threshold", "C{i}.transitions[0]"]
    );
}

#[test]
fn adding_and_dropping_states_keeps_a_model() {
    for name in [
        "padded-protocol",
        "unheard-in-model",
        "minimal-cues",
        "minimal-interleaved",
        "minimal-crash",
    ] {
        for (minimal, models) in [
            (false, None),
            (true, None),
            (false, Some(4)),
            (true, Some(4)),
        ] {
            let answer = synth_with(&load(&format!("{name}.toml")), |options| {
                options.minimal = minimal;
                options.models = models;
            });
            assert_eq!(answer.verdict, Verdict::Sat, "{name}: {:?}", answer.reason);
        }
    }
}

#[test]
fn a_state_that_cannot_be_added_leaves_no_model() {
    // Each state but the first leads to `s0` with one more joy, so it needs less joy than `s0` has.
    let text = |level: i32| {
        format!(
            "[agents.P]\nstates = 2\nactions = 1\nemotions = ['joy']\nfeelings = {{ s0 = {{ joy = {level} }} }}\n\
             effects = [{{ on = {{}}, change = {{ joy = 1 }} }}]\ntransitions = [{{ when = '!P@s0', to = 's0' }}]\n\
             [require]\nr = 'true'"
        )
    };
    let verdict = |level| synth_with(&spec(&text(level)), |_| {}).verdict;
    assert_eq!(
        [verdict(1), verdict(0), verdict(-1)],
        [Verdict::Sat, Verdict::Unsat, Verdict::Unsat]
    );
}

#[test]
fn minimising_and_enumerating_never_lose_a_random_model() {
    seeded(120, |random| {
        let text = agents(random, usize::MAX)
            .0
            .text()
            .replace("states = 2", "states = 3");
        let plain = synth_with(&spec(&text), |_| {});
        let several = synth_with(&spec(&text), |options| {
            options.minimal = true;
            options.models = Some(3);
        });
        assert_ne!(plain.verdict, Verdict::Unknown, "{text}");
        assert_eq!(several.verdict, plain.verdict, "{text}{:?}", several.reason);
    });
}

#[test]
fn each_of_several_minimal_models_is_minimal() {
    let answer = synth_with(&load("minimal-models.toml"), |options| {
        options.minimal = true;
        options.models = Some(30);
    });
    assert!(answer.models.len() > 1);
    for model in &answer.models {
        let document: serde_json::Value =
            serde_json::from_str(&model.render(Format::Json).unwrap()).unwrap();
        assert_eq!(
            document["agents"]["Lift"]["protocol"]["cellar"]
                .as_array()
                .unwrap()
                .len(),
            1
        );
    }
}

#[test]
fn flattening_says_when_it_closes_an_open_part() {
    let flat = load("flat-open.toml").flatten(&options()).unwrap();
    let warnings = flat.render_with(Format::Toml, &options()).unwrap().warnings;
    assert_eq!(
        Vec::from_iter(warnings.iter().map(|warning| warning.kind)),
        ["closed"]
    );
}

#[test]
fn subjective_ability_is_refuted_without_trying_every_play() {
    for name in ["subjective-rules.toml", "subjective-hopeless.toml"] {
        assert_eq!(verdicts(&load(name)), [false], "{name}");
    }
    let starred = load("subjective-hopeless.toml").with_formulas(&["<<Walker>> G F treasure"]);
    assert_eq!(verdicts(&starred.unwrap()), [false]);
}

#[test]
fn every_solver_lets_the_diagrams_have_their_turn() {
    for solver in monatl::Solver::ALL
        .iter()
        .filter(|solver| cfg!(feature = "cadical") || solver.name() != "cadical")
    {
        let mut options = options();
        options.solver = *solver;
        options.without = vec![monatl::Technique::Growth];
        assert_eq!(
            monatl::sat(&load("pigeonhole.atl"), &options)
                .unwrap()
                .verdict,
            Verdict::Unsat
        );
    }
}

#[test]
fn the_export_shadows_no_name_and_keeps_other_scripts_apart() {
    let exported =
        |model: &Spec| Spec::parse(&model.render(Format::Ispl).unwrap(), Format::Ispl).unwrap();
    assert_eq!(verdicts(&exported(&load("export-shadow.toml"))), [true]);
    let text = std::fs::read_to_string(path("export-shadow.toml")).unwrap();
    assert_eq!(
        verdicts(&exported(&spec(&text.replace("alert", "present")))),
        [true]
    );
    let russian = spec(&text.replace("Thief", "Вор"))
        .render(Format::Ispl)
        .unwrap();
    assert!(russian.contains("Agent Vor\n"), "{russian}");
}

#[test]
fn converting_and_drawing_one_agent_list_no_states() {
    let large = load("export-large.toml");
    assert!(large.render(Format::Ispl).unwrap().contains("Agent P30"));
    assert_eq!(large.flatten(&options()).unwrap().sizes().len(), 31);
    let mut options = options();
    options.agent = Some("P1".into());
    assert!(
        large
            .render_with(Format::Svg, &options)
            .unwrap()
            .text
            .contains("x +1")
    );
}

#[test]
fn either_checker_gives_the_same_picture_of_an_agent() {
    seeded(60, |random| {
        let text = agents(random, usize::MAX).0.text();
        let Some(model) = synth_with(&spec(&text), |options| options.raw = true).model else {
            return;
        };
        let draw = |checker| {
            let mut options = options();
            options.agent = Some(model.sizes()[0].0.clone());
            options.checker = checker;
            model.render_with(Format::Dot, &options).unwrap().text
        };
        assert_eq!(
            draw(Checker::Explicit),
            draw(Checker::Symbolic),
            "{model:?}"
        );
    });
}

#[test]
fn many_guarded_effects_apply_as_few_do() {
    let text = "[agents.P]\nstates = 1\nactions = 1\nprotocol = 'all'\nvars = { x = [0, 99], y = [0, 2] }\neffects = [\n\
        { for = 'i in 0..99, j in 0..2', when = 'P.x = {i} & P.y = {j}', set = { x = '{(7 * i + j + 1) % 100}', y = '{(i + j) % 3}' } }]";
    let mut seen = std::collections::HashSet::new();
    let mut state = (0, 0);
    while seen.insert(state) {
        state = ((7 * state.0 + state.1 + 1) % 100, (state.0 + state.1) % 3);
    }
    let mut options = options();
    options.checker = Checker::Explicit;
    assert_eq!(
        monatl::check(&spec(text), &options)
            .unwrap()
            .reachable_states,
        Some(seen.len())
    );
}

#[test]
#[cfg(target_os = "linux")]
fn a_cap_on_memory_gives_unknown_and_leaves_the_symbolic_checker_on() {
    let capped = |kilobytes: u32, arguments: &str| {
        let script = format!("ulimit -v {kilobytes}; exec \"$0\" {arguments} --threads 1 --json");
        let mut shell = Command::new("sh");
        shell
            .args(["-c", &script, binary()])
            .current_dir(path(""))
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        finish(shell.spawn().unwrap()).json()
    };
    assert_eq!(
        capped(900_000, "check export-large.toml")["checker"],
        "symbolic"
    );
    for arguments in [
        "synth wide-turns.toml",
        "check export-large.toml --checker explicit",
        "simulate export-large.toml",
    ] {
        let answer = capped(250_000, arguments);
        assert!(
            answer["reason"].as_str().unwrap().contains("memory"),
            "{answer}"
        );
    }
    // Reading this is no structure that asks for memory first.
    let answer = capped(120_000, "check export-quadratic.toml --set n=99000");
    assert_eq!(answer["reason"], "out of memory");
}

#[test]
fn each_slip_draws_one_warning() {
    let synthesised = |name: &str| synth_with(&load(name), |_| {});
    let family = "[params]\nn = 3\n[agents.'P{i}']\nfor = 'i in 1..n'\nstates = 2\nactions = 2\nprotocol = { s0 = ['a0'] }\n\
        transitions = [{ to = 's0' }, { for = 'j in 1..i-1', to = 's0' }, { for = 'j in n..1', to = 's1' }]\nvars = { x = [0, 2] }\n\
        effects = [{ when = 'P{i}.x > 2', change = { x = 1 } }, { when = 'P{i}.x >= {i}', set = { x = 7 } }]\n\
        [require]\nr = 'forall i in 1..n: AG (P{i}@s1 -> P{i}.x = 1)'";
    let family = check(&spec(family));
    for (answer, kind) in [
        (&synthesised("forgotten-for.toml"), "unbound"),
        (&synthesised("spelled-out.toml"), "spelled-out"),
        (&synthesised("dead-hears.toml"), "unheard"),
        (&synthesised("row-enables.toml"), "row-enables"),
        (&check(&load("empty-range.toml")), "vacuous"),
        (&check(&load("dead-effect.toml")), "never-applies"),
        (&family, "empty"),
        (&family, "never-applies"),
        (&family, "clamped"),
        (&family, "unreachable"),
        (&family, "never-enabled"),
        (&family, "vacuous"),
    ] {
        assert_eq!(
            messages(answer, kind).len(),
            1,
            "{kind}: {:?}",
            answer.warnings
        );
    }
    let tanks = synthesised("spelled-out.toml").model.unwrap();
    let tanks = spec(&tanks.render(Format::Toml).unwrap());
    assert!(messages(&check(&tanks), "spelled-out").is_empty());
    assert_eq!(
        messages(
            &check(&tanks.with_parameters([("cap", 5)]).unwrap()),
            "spelled-out"
        )
        .len(),
        1
    );
}

#[test]
fn a_condition_that_enables_nothing_is_told_the_other_form() {
    let text = "[agents.C]\nstates = 2\nactions = ['wait', 'ask']\ntransitions = [{ on = { C = 'wait' }, to = 's0' }, { on = 'C.ask', to = 's1' }]";
    let other_form = "`on = { C = \"ask\" }`";
    assert!(messages(&check(&spec(text)), "never-enabled")[0].contains(other_form));
    let stuck = spec(&text.replace("{ on = { C = 'wait' }, to = 's0' }, ", ""));
    assert!(
        monatl::check(&stuck, &options())
            .unwrap_err()
            .help()
            .unwrap()
            .contains(other_form)
    );
}

#[test]
fn errors_name_the_cure() {
    let said = |arguments: &[&str]| run(arguments).stderr;
    assert!(
        said(&["check", &path("decimal-message.toml")]).contains("`1.5` is not a whole number")
    );
    assert!(said(&["synth", &path("bare-parameter.toml")]).contains("\"{n}\""));
}

#[test]
fn a_formula_stands_in_for_requirements_that_cannot_be_read() {
    assert_eq!(
        run(&[
            "check",
            &path("formula-override.ispl"),
            "--formula",
            "AG EF bright"
        ])
        .code,
        0
    );
    let text = "[agents.P]\nstates = 1\nactions = 1\nprotocol = 'all'\n[require]\nr = 'p &'";
    assert!(Spec::parse(text, Format::Toml).is_err());
    let bare = Spec::read_without_requirements(text.as_bytes(), "text", Format::Toml).unwrap();
    assert_eq!(verdicts(&bare.with_formulas(&["P@s0"]).unwrap()), [true]);
}
