//! Reading and writing ISPL.

use crate::reading::assert_error;
use crate::support::cases::Planted;
use crate::support::{example, options, property, run, run_with, spec, verdicts, verdicts_of};
use monatl::{Format, Information, Spec};

/// One agent P with actions `a` and `b`, and a group `g` of it.
fn model(vars: &str, evolution: &str, rest: &str) -> String {
    format!(
        "Agent P\nVars: {vars} end Vars\nActions = {{a, b}};\nProtocol: Other : {{a, b}}; end Protocol\nEvolution: {evolution} end Evolution\nend Agent\n{}",
        rest.replace("GROUPS", "Groups g = {P}; end Groups")
    )
}

fn check(text: &str) -> (Vec<bool>, usize, Vec<&'static str>) {
    let answer = monatl::check(&Spec::parse(text, Format::Ispl).unwrap(), &options()).unwrap();
    let warnings = answer.warnings.iter().map(|warning| warning.kind).collect();
    (
        answer
            .formulas
            .iter()
            .map(|formula| formula.holds)
            .collect(),
        answer.reachable_states.unwrap(),
        warnings,
    )
}

#[test]
fn the_two_assignment_semantics() {
    let text = model(
        "x : boolean; y : boolean;",
        "x = true if x = false; y = true if y = false;",
        "Evaluation x if P.x = true; y if P.y = true; end Evaluation InitStates P.x = false and P.y = false; end InitStates
         GROUPS Formulae AX (x and y); EX !y; <g>X x; end Formulae",
    );
    assert_eq!(check(&text), (vec![false, true, false], 4, vec![]));
    assert_eq!(
        check(&format!("Semantics = SA;\n{text}")),
        (vec![true, false, true], 2, vec![])
    );
}

#[test]
fn overflow_and_deadlock_follow_mcmas_and_are_warned_of() {
    let rest = "Evaluation top if P.x = 2; half if P.x / 4 * 2 = 1; end Evaluation InitStates P.x = 0; end InitStates
                GROUPS Formulae AF top; AG (top -> half); EG !top; AG (top -> <g>X !top and !EX top); end Formulae";
    assert_eq!(
        check(&model("x : 0..2;", "x = x + 1 if x >= 0;", rest)),
        (
            vec![true, true, false, true],
            3,
            vec!["deadlock", "overflow"]
        )
    );
    let empty = rest.replace("P.x = 0;", "P.x = 0 and P.x = 1;");
    assert_eq!(
        check(&model("x : 0..2;", "x = 1 if x = 0;", &empty)).2[0],
        "no-initial-state"
    );
}

#[test]
fn fairness_follows_mcmas_and_is_warned_of_when_vacuous() {
    let text = |fairness: &str| {
        let rest = "Evaluation x if P.x = true; never if P.x = true and P.x = false; end Evaluation InitStates P.x = false; end InitStates GROUPS";
        model(
            "x : boolean;",
            "x = true if Action = a;",
            &format!(
                "{rest} Fairness {fairness} end Fairness Formulae AF x; <g>F never; EG !x; end Formulae"
            ),
        )
    };
    assert_eq!(check(&text("")), (vec![false, false, true], 2, vec![]));
    assert_eq!(
        check(&text("x;")),
        (vec![true, true, false], 2, vec!["vacuous-fairness"])
    );
    assert_eq!(
        check(&text("never;")),
        (vec![true; 3], 2, vec!["vacuous-fairness"])
    );
}

#[test]
fn initial_states_come_by_propagation() {
    let vars: String = (0..200).map(|n| format!("v{n} : 0..1000000; ")).collect();
    let chain: String = (1..200)
        .map(|n| format!("P.v{} = P.v{n} and ", n - 1))
        .collect();
    let rest = format!(
        "Evaluation p if P.v0 = 7; end Evaluation InitStates {chain} (P.v199 = 7 or P.v199 = 9) and P.v3 = 7; end InitStates Formulae p; end Formulae"
    );
    assert_eq!(
        check(&model(&vars, "v0 = v0 if v0 = 0;", &rest)),
        (vec![true], 1, vec![])
    );
}

#[test]
fn knowledge_obligation_and_uniform_strategies() {
    let text = "Agent Environment Vars: coin : boolean; tossed : boolean; end Vars Actions = {heads, tails}; Protocol: end Protocol
        Evolution: coin = true and tossed = true if tossed = false and Action = heads; tossed = true if tossed = false and Action = tails; end Evolution end Agent
        Agent P Lobsvars = {tossed}; Vars: guess : {none, h, t}; end Vars RedStates: guess = t; end RedStates Actions = {wait, sayh, sayt};
        Protocol: Environment.tossed = true and guess = none : {sayh, sayt}; Other : {wait}; end Protocol
        Evolution: guess = h if Action = sayh; guess = t if Action = sayt; end Evolution end Agent
        Evaluation heads if Environment.coin = true; t if P.guess = t; right if P.guess = h and Environment.coin = true or P.guess = t and Environment.coin = false; end Evaluation
        InitStates Environment.coin = false and Environment.tossed = false and P.guess = none; end InitStates
        Groups g = {P}; both = {P, Environment}; end Groups
        Formulae <g>F right; EF K(P, heads); EF DK(both, heads); EF GCK(both, heads); O(P, !t); EF P.RedStates; end Formulae";
    let model = Spec::parse(text, Format::Ispl).unwrap();
    assert_eq!(verdicts(&model), [true, false, true, false, true, true]);
    assert!(!verdicts(&model.with_information(Information::Imperfect))[0]);
    assert_eq!(
        verdicts_of(
            &model,
            &["<g>X !t", "<<P>> G !t & [Environment.heads] heads"]
        ),
        [true, true]
    );
    let typed = |ability: &str| {
        check(
            &text
                .replace(
                    "Agent P ",
                    &format!("Agent P StrType: {ability}; end StrType "),
                )
                .replace("<g>F right", "AX <g>F right"),
        )
        .0
    };
    // From either toss some fixed guess wins, but no one guess wins from both. An Ir agent sees the coin.
    assert_eq!(
        [&typed("ior")[..2], &typed("isr")[..2], &typed("Ir")[..2]],
        [[true, false], [false, false], [true, true]]
    );
    assert!(model.render(Format::Html).unwrap().contains("P.guess=none"));
}

#[test]
fn lying_cryptographers() {
    assert_eq!(verdicts(&example("cryptographers.ispl")), [true, false]);
}

#[test]
fn skipping_indifferent_actions_changes_no_verdict() {
    let agent = |n| {
        format!(
            "Agent A{n} Vars: v : boolean; end Vars Actions = {{p, q, r, s}}; Protocol: Other : {{p, q, r, s}}; end Protocol Evolution: v = v if v = true; end Evolution end Agent\n"
        )
    };
    let text = |groups: &str| {
        format!(
            "Agent Environment Vars: x : 0..3; end Vars Actions = {{}}; Protocol: end Protocol Evolution:
             x = 1 if x = 0 and A0.Action = p and A1.Action = q; x = 2 if x = 0 and !(A2.Action = r or A3.Action = s); x = 3 if x = 2 and A3.Action = p and A0.Action = r;
             end Evolution end Agent {} Evaluation one if Environment.x = 1; two if Environment.x = 2; three if Environment.x = 3; end Evaluation
             InitStates Environment.x = 0; end InitStates Groups {groups} end Groups
             Formulae <g>X !two; <g>X one; <h>X one; <h>F three; <h>G !three; <g>G !one; EF three; end Formulae",
            (0..4).map(agent).collect::<String>()
        )
    };
    for groups in [
        "g = {A2}; h = {A0, A1, A2};",
        "g = {A0, A1}; h = {A2, A3};",
        "g = {A3}; h = {A0, A2, A3};",
    ] {
        let model = Spec::parse(&text(groups), Format::Ispl).unwrap();
        // A formula about actions keeps every joint action in the game.
        let mut formulas: Vec<String> = monatl::check(&model, &options())
            .unwrap()
            .formulas
            .into_iter()
            .map(|formula| formula.formula)
            .collect();
        formulas.push("[A0.p] true".into());
        assert_eq!(
            verdicts(&model)[..],
            verdicts(&model.with_formulas(&formulas).unwrap())[..7],
            "{groups}"
        );
    }
}

#[test]
fn what_mcmas_rejects_is_an_error_with_a_place() {
    let rest = "Evaluation p if P.x = 1; end Evaluation InitStates P.x = 0; end InitStates GROUPS Formulae p; end Formulae";
    let cases = [
        ("x = 4 if x = 0;", 16, "outside the variable's range"),
        ("x = 1 and x = 2 if x = 0;", 22, "assigned twice"),
        ("x = 1 if z = 0;", 21, "did you mean `x`?"),
        ("x = 1 if Action = c;", 30, "unknown action"),
        ("x = true if x = 0;", 12, "different types"),
    ];
    for (evolution, column, words) in cases {
        assert_error(
            &Spec::parse(&model("x : 0..3;", evolution, rest), Format::Ispl).unwrap_err(),
            5,
            column,
            words,
        );
    }
    assert!(
        Spec::parse(
            &model(
                "x : 0..3;",
                "",
                &rest.replace("Formulae p", "Formulae <<x>> (P, x) F G p")
            ),
            Format::Ispl
        )
        .unwrap_err()
        .message()
        .contains("Strategy Logic")
    );
    assert_eq!(run(&["synth", "examples/cryptographers.ispl"]).code, 2);
}

#[test]
fn a_model_written_as_ispl_reads_back_with_the_same_verdicts() {
    fn same(planted: Planted) -> bool {
        let mut case = planted.case.clone();
        case.require.truncate(12);
        case.require.extend(
            planted
                .case
                .require
                .iter()
                .take(12)
                .map(|formula| formula.negated()),
        );
        let model = spec(&planted.world.text(&case.system()));
        let written = model.render_with(Format::Ispl, &options()).unwrap();
        let kept = |name: &String| {
            !written
                .warnings
                .iter()
                .any(|warning| warning.name.as_ref() == Some(name))
        };
        let expected: Vec<bool> = monatl::check(&model, &options())
            .unwrap()
            .formulas
            .iter()
            .filter(|f| kept(&f.name))
            .map(|f| f.holds)
            .collect();
        verdicts(&Spec::parse(&written.text, Format::Ispl).unwrap()) == expected
    }
    property(150, same as fn(Planted) -> bool);
}

#[test]
fn convert_escapes_names_and_says_what_it_leaves_out() {
    let text = "[agents.end]\nstates = ['if', 'state', 'é', 'è']\nactions = ['Action']\nprops = ['A']\nlabels = { if = ['A'] }
                transitions = [{ from = ['if', 'state', 'é', 'è'], to = 'é' }]
                [require]\nplain = '`A` & AX end@é & LTL F G !`A`'\nboxed = '[end.Action] true'\nweak = '<<end>> (true W false)'";
    let ran = run_with(&["convert", "-", "--to", "ispl"], text);
    assert!(
        ran.stderr.contains("`boxed` is left out") && ran.stderr.contains("`weak` is left out"),
        "{ran:?}"
    );
    assert_eq!(check(&ran.stdout), (vec![true], 2, vec![]));
    let blocking = run(&[
        "convert",
        "examples/driver-paper-model.toml",
        "--to",
        "ispl",
    ]);
    assert!(blocking.code == 2 && blocking.stderr.contains("blocking"));
}
