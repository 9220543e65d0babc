//! Programmed agents under laws, and agents with logic programs.

use crate::reading::assert_error;
use crate::support::{example, options, root, spec, synth, verdicts, verdicts_of};
use monatl::{EvidenceKind, Format, Spec, Verdict};

fn text_of(name: &str) -> String {
    std::fs::read_to_string(root().join("examples").join(name)).unwrap()
}

fn regions(text: &str) -> Vec<(bool, String)> {
    monatl::check(&spec(text), &options())
        .unwrap()
        .formulas
        .into_iter()
        .map(|formula| (formula.holds, formula.holds_from.unwrap()))
        .collect()
}

#[test]
fn the_probe() {
    let expected = [
        (true, "!armDamaged"),
        (true, "!hullDamaged"),
        (false, "false"),
        (true, "!batteryDamaged"),
        (false, "false"),
        (
            false,
            "collected | batteryOpen & isSunny & !danger & sample",
        ),
    ];
    assert_eq!(
        regions(&text_of("probe.toml")),
        expected.map(|(holds, from)| (holds, from.to_owned()))
    );
}

#[test]
fn the_probe_keeps_its_power_if_closing_is_free() {
    let amended = text_of("probe.toml").replace("  # \"!chargeExhausted", "  \"!chargeExhausted");
    assert_eq!(
        regions(&amended)[2],
        (true, "!chargeExhausted & !batteryDamaged".to_owned())
    );
}

const ROVER: &str = "[environment]
props = ['obstacle', 'damaged', 'there']
laws = ['!obstacle -> [move] (!damaged & there)', '[!move] !damaged', 'obstacle -> [turn] !obstacle', '!there -> [!move] !there']
initial = '!damaged'
[agents.Pilot]
actions = ['move', 'turn']
";

#[test]
fn members_follow_their_programs_and_the_others_do_anything() {
    let model = spec(&format!(
        "{ROVER}rules = ['obstacle -> turn', 'true -> move']"
    ));
    assert_eq!(
        verdicts_of(
            &model,
            &[
                "<<Pilot>> G !damaged",
                "AG !damaged",
                "<<Pilot>> F there",
                "<<Pilot>> X there"
            ]
        ),
        [true, false, true, false]
    );
    let nested = monatl::check(
        &model.with_formulas(&["AG <<Pilot>> X there"]).unwrap(),
        &options(),
    );
    assert_error(&nested.unwrap_err(), 1, 6, "nesting rule");
    let partial = monatl::check(
        &spec(&format!("{ROVER}rules = ['obstacle -> turn']")),
        &options(),
    );
    assert_error(&partial.unwrap_err(), 5, 9, "no rule of Pilot applies");
    assert_error(
        &Spec::parse(&ROVER.replace("'[!move] !d", "'![!move] d"), Format::Toml).unwrap_err(),
        3,
        53,
        "under a negation",
    );
}

#[test]
fn an_agent_may_have_internal_state() {
    let blind = format!(
        "{ROVER}states = ['rest', 'ready']\nrules = ['Pilot@rest -> turn & Pilot@ready', 'true -> move & Pilot@rest']"
    );
    let formulas = [
        "<<Pilot>> X Pilot@ready",
        "obstacle -> <<Pilot>> X <<Pilot>> X there",
        "<<Pilot>> G !damaged",
    ];
    assert_eq!(verdicts_of(&spec(&blind), &formulas), [true, true, false]);
}

#[test]
fn rules_are_found_or_shown_not_to_exist() {
    let model = synth(&format!(
        "{ROVER}[require]\nsafe = '<<Pilot>> G !damaged'\narrives = '<<Pilot>> F there'"
    ))
    .model
    .unwrap();
    let text = model.render(Format::Toml).unwrap();
    assert!(
        text.matches("-> turn\"")
            .chain(text.matches("-> move\""))
            .count()
            == 2,
        "{text}"
    );
    assert_eq!(verdicts(&spec(&text)), [true, true]);
    let answer = synth(&format!("{ROVER}[require]\nr = '<<Pilot>> F obstacle'"));
    assert_eq!((answer.verdict, answer.bounded), (Verdict::Unsat, false));
}

#[test]
fn resource_allocation() {
    assert_eq!(
        verdicts(&example("resources.toml")),
        [false, true, false, true, true]
    );
    assert_eq!(
        verdicts(&example("resources-async.toml")),
        [false, false, true, true]
    );
    let mut options = options();
    options.explain = true;
    let run = &monatl::check(&example("resources.toml"), &options)
        .unwrap()
        .formulas[0]
        .evidence[0];
    assert!(
        run.kind == EvidenceKind::Path
            && run.repeat.is_some()
            && run
                .steps
                .iter()
                .all(|step| step.state.matches("receipt").count() <= 1)
    );
    assert_eq!(
        verdicts_of(
            &example("resources.toml"),
            &["AX msg(u4, m, order)", "exists x. AX AX m.first(x)"]
        ),
        [true, true]
    );
}

#[test]
fn an_agent_may_choose_one_action_after_reading_its_mail() {
    let text = |select: &str| {
        format!(
            "mail = 'asynchronous'\n[agents.a]\nprogram = 'ping.'\nactions.ping = {{ send = ['b: offer(1)', 'b: offer(2)'] }}
             [agents.b]\nselect = '{select}'\nprogram = 'take(X) :- msg(a, offer(X)). rest.'\nactions = {{ 'take(X)' = {{ add = ['has(X)'] }}, rest = {{}} }}"
        )
    };
    let formulas = [
        "<<b>> G !has(1)",
        "EX EX (has(1) & has(2))",
        "<<b>> F has(1)",
        "EF forall x. has(1)",
    ];
    assert_eq!(
        verdicts_of(&spec(&text("one")), &formulas),
        [true, false, false, true]
    );
    assert_eq!(
        verdicts_of(&spec(&text("all")), &formulas),
        [false, true, false, true]
    );
    assert_eq!(
        verdicts_of(
            &spec(&text("one").replace("asynchronous", "synchronous")),
            &formulas[2..3]
        ),
        [true]
    );
}

#[test]
fn a_bad_program_is_an_error_that_names_the_rule() {
    let cases = [
        ("go(X) :- not at(X).", "`go(X) :- not at(X).` is unsafe: X"),
        ("go(X) :- at(X), X < Y.", "is unsafe: Y"),
        (
            "go(X) :- at(X), not stay. stay :- go(here).",
            "not stratified: the rule `go(X) :- at(X), not stay.`",
        ),
        ("go(X) :- ta(X).", "uses `ta` with 1 arguments"),
    ];
    for (rules, words) in cases {
        let text = format!(
            "[agents.a]\nfacts = ['at(here)']\nprogram = '''\nfine :- at(_).\n{rules}\n'''"
        );
        assert_error(&Spec::parse(&text, Format::Toml).unwrap_err(), 5, 1, words);
    }
}

#[test]
fn an_action_with_no_lawful_outcome_wins_nothing() {
    let text = "[environment]\nprops = ['p', 'goal']\nlaws = ['[a] p', '[a] !p', '[b] !goal']\ninitial = '!goal'
        [agents.P]\nactions = ['a', 'b']\n";
    let formulas = ["<<P>> X false", "<<P>> F goal", "<<P>> G !goal"];
    assert_eq!(verdicts_of(&spec(text), &formulas), [false, false, true]);
    assert_eq!(
        verdicts_of(&spec(&format!("{text}rules = ['true -> a']")), &formulas),
        [false; 3]
    );
    assert_eq!(
        synth(&format!("{text}[require]\nr = '<<P>> F goal'")).verdict,
        Verdict::Unsat
    );
    let found = synth(&format!("{text}[require]\nr = '<<P>> G !goal'"));
    assert_eq!(
        found.warnings[0].place.as_ref().map(|place| place.line),
        Some(2)
    );
}

#[test]
fn imperfect_information_binds_new_rules_but_not_given_ones() {
    let text = "information = 'imperfect'\nrequire = { r = '<<T,Q>> G !bad' }
        [environment]\nprops = ['bad']\nlaws = ['[T.l & Q.l] !bad', '[T.r & Q.r] !bad']\ninitial = '!bad'
        [agents.T]\nactions = ['l', 'r']\nstates = ['one', 'two']\nrules = ['T@one -> l & T@two', 'true -> r & T@one']
        [agents.Q]\nactions = ['l', 'r']\n";
    assert_eq!(verdicts(&spec(text)), [false]);
    assert_error(
        &monatl::synth(&spec(text), &options()).unwrap_err(),
        2,
        18,
        "imperfect information",
    );
    assert_eq!(
        verdicts(&spec(&format!("{text}rules = ['T@one -> l', 'true -> r']"))),
        [true]
    );
}

const PING: &str = "mail = 'synchronous'\ninformation = 'imperfect'
    [agents.s]\nprogram = 'go.'\nactions.go = { send = ['r: ping(tea)'] }
    [agents.r]\nselect = 'one'\nprogram = 'take :- msg(s, ping(_)).'\nactions.take = { add = ['got'] }";

#[test]
fn an_agent_sees_its_mailbox() {
    assert_eq!(
        verdicts_of(
            &spec(PING),
            &[
                "<<r>> F r.got",
                "<<r>> G true",
                "AX K(r, msg(s, r, ping(tea)))"
            ]
        ),
        [true; 3]
    );
    let delayed = spec(&PING.replace("'sync", "'async"));
    assert_eq!(
        verdicts_of(&delayed, &["AX K(r, msg(s, r, ping(tea)))", "<<s>> G true"]),
        [false, true]
    );
    let refused = monatl::check(
        &delayed.with_formulas(&["<<r>> G true"]).unwrap(),
        &options(),
    );
    assert_error(&refused.unwrap_err(), 1, 3, "asynchronous mail");
}

#[test]
fn a_message_is_named_with_all_its_arguments() {
    assert_eq!(
        verdicts_of(
            &spec(PING),
            &["exists x. AX msg(s, r, ping(x))", "EF msg(r, s, ping(tea))"]
        ),
        [true, false]
    );
    let short = monatl::check(
        &spec(PING).with_formulas(&["AG !msg(s, r, ping)"]).unwrap(),
        &options(),
    );
    assert_error(&short.unwrap_err(), 1, 5, "number of arguments");
}
