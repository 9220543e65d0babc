//! Files that are wrong get an error that says where and why.

use crate::support::{options, spec, verdicts};
use monatl::{Error, Format, Spec};

const AGENT: &str =
    "[agents.P]\nstates = ['idle', 'busy']\nactions = ['go', 'stay']\nprops = ['ready']\n";

#[track_caller]
pub fn assert_error(error: &Error, line: usize, column: usize, words: &str) {
    let place = error.place().unwrap_or_else(|| panic!("no place: {error}"));
    assert!(
        (place.line, place.column) == (line, column) && error.to_string().contains(words),
        "{error}"
    );
}

#[test]
fn an_unknown_name_is_pointed_at_with_the_nearest_one() {
    let cases = [
        (
            "protocl = {}",
            5,
            1,
            "unknown key `protocl` (did you mean `protocol`?)",
        ),
        ("initial = 'idel'", 5, 11, "did you mean `idle`?"),
        ("protocol = { idle = ['og'] }", 5, 22, "did you mean `go`?"),
        (
            "labels = { idle = ['redy'] }",
            5,
            20,
            "did you mean `ready`?",
        ),
        (
            "emotions = ['angry']\n[require]\nr = 'P.anger = 1'",
            7,
            8,
            "did you mean `angry`?",
        ),
        (
            "transitions = [{ from = 'idle', on = { Q = 'go' }, to = 'busy' }]",
            5,
            40,
            "unknown agent `Q`",
        ),
        ("[require]\nr = 'AG readdy'", 6, 9, "did you mean `ready`?"),
        (
            "[require]\nr = \"\\u00ac\\t[P.stya] ready\"",
            6,
            17,
            "did you mean `stay`?",
        ),
        (
            "[require]\nr = '''\nready &\n  P@buzy'''",
            8,
            5,
            "did you mean `busy`?",
        ),
        ("[require]\nr = 'busy'", 6, 6, "did you mean `P@busy`?"),
        ("[require]\nr = '[go] ready'", 6, 7, "Agent.action"),
    ];
    for (rest, line, column, words) in cases {
        let answer = Spec::parse(&format!("{AGENT}{rest}"), Format::Toml)
            .and_then(|spec| monatl::synth(&spec, &options()));
        assert_error(&answer.unwrap_err(), line, column, words);
    }
    let json = "{\"agents\": {\"P\": {\"states\": 1,\n  \"actoins\": 1}}}";
    assert_error(
        &Spec::parse(json, Format::Json).unwrap_err(),
        2,
        3,
        "did you mean `actions`?",
    );
}

#[test]
fn contradictory_files_are_refused() {
    let cases = [
        (
            "transitions = [{ from = 'idle', to = 'idle' },\n{ from = 'idle', on = { P = 'go' }, to = 'busy' }]",
            6,
            1,
            "line 5",
        ),
        (
            "protocol = { idle = 'stay' }\ntransitions = [{ from = 'idle', on = { P = 'go' }, to = 'busy' }]",
            6,
            16,
            "excludes",
        ),
        (
            "emotions = ['joy']\nfeelings = { idle = { joy = 2 } }",
            6,
            29,
            "outside the limits -1 to 1",
        ),
        (
            "[agents.Q]\nstates = 0\nactions = 1",
            6,
            10,
            "outside the limits",
        ),
        (
            "[agents.Q]\nstates = ['a', 'a']\nactions = 1",
            6,
            16,
            "declared twice",
        ),
        (
            "[agents.Q]\nstates = 1\nactions = 1\nprops = ['joy']\nemotions = ['joy']",
            8,
            10,
            "named like an emotion",
        ),
    ];
    for (rest, line, column, words) in cases {
        assert_error(
            &Spec::parse(&format!("{AGENT}{rest}"), Format::Toml).unwrap_err(),
            line,
            column,
            words,
        );
    }
    assert_error(
        &Spec::parse("format = 4\nfuture = true", Format::Toml).unwrap_err(),
        1,
        10,
        "upgrade",
    );
    assert_error(
        &monatl::synth(&spec(&format!("blocking = true\n{AGENT}")), &options()).unwrap_err(),
        1,
        12,
        "blocking",
    );
}

#[test]
fn a_model_must_be_complete_and_keep_its_dynamics() {
    let check = |text: &str| monatl::check(&spec(text), &options());
    let partial = format!(
        "{AGENT}protocol = {{ idle = ['go', 'stay'] }}\ntransitions = [{{ from = 'idle', on = {{ P = 'stay' }}, to = 'idle' }}]\n"
    );
    assert_error(
        &check(&partial).unwrap_err(),
        1,
        9,
        "P@idle has no transition on { P = go }",
    );
    assert_eq!(
        verdicts(&spec(&format!(
            "blocking = true\n{partial}[require]\nr = '[P.go] false'"
        ))),
        [true]
    );
    let stuck = format!("blocking = true\n{AGENT}transitions = [{{ from = 'idle', to = 'busy' }}]");
    assert_error(
        &check(&stuck).unwrap_err(),
        2,
        9,
        "nothing can happen in the reachable state P@busy",
    );

    // The row from `busy` is checked although nothing leads there.
    let moody = format!(
        "{AGENT}emotions = ['joy']\ntransitions = [{{ from = 'idle', to = 'idle' }},\n{{ from = 'busy', to = 'idle' }}]\n"
    );
    assert_error(
        &check(&moody).unwrap_err(),
        1,
        9,
        "P@idle has no level of joy",
    );
    let moody = format!("{moody}feelings = {{ idle = {{ joy = 1 }}, busy = {{ joy = -1 }} }}\n");
    assert!(check(&moody).is_ok());
    assert_error(
        &check(&format!("{moody}max_step = 1")).unwrap_err(),
        7,
        1,
        "allow -1 to 0",
    );
    assert_error(
        &check(&format!("{moody}inertia = true")).unwrap_err(),
        7,
        1,
        "allow only -1",
    );
    assert!(
        check(&format!(
            "{moody}effects = [{{ change = {{ joy = 1 }} }}, {{ change = {{ joy = 1 }} }}]"
        ))
        .is_ok()
    );
    let effect = format!("{moody}effects = [{{ on = {{ P = 'stay' }}, change = {{ joy = 1 }} }}]");
    assert_error(&check(&effect).unwrap_err(), 7, 1, "on { P = stay }");
}
