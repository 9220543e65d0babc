//! Reading the notation of format 3: what stays as it was, and what is refused.

use crate::support::{options, spec, verdicts, verdicts_of};
use monatl::{Format, Spec};

const AGENT: &str = "[agents.P]\nactions = ['up', 'down']\nprotocol = 'all'\nvars = { x = [0, 6], y = [1, 6] }\neffects = [{ on = 'P.up', change.x = 1 }]\n";

fn format_of(text: &str) -> u64 {
    let written: serde_json::Value =
        serde_json::from_str(&spec(text).render(Format::Json).unwrap()).unwrap();
    written["format"].as_u64().unwrap()
}

#[test]
fn new_words_are_still_names() {
    let model = spec(
        "params = { sum = 2, high = 0 }\ndefine = { since = 'once & !did', 'has(a)' = 'Y', prev = 'P.go' }
        [agents.P]\nstates = ['none', 'all']\ninitial = 'all'\nactions = ['go']\nprotocol = 'all'\nvars.abs = [1, 1]
        props = ['once', 'did', 'Y', 'go', 'once(did)', 's{1+1}']\nlabels = { none = ['go'], all = ['once', 'Y', 'once(did)'] }
        transitions = [{ on = {}, to = 'all' }]",
    );
    let formulas = [
        "P@all & since & has(a)",
        "E (once U Y)",
        "once(did)",
        "AG !prev",
        "P.abs = high & P.abs < {sum}",
        "!`s{1+1}`",
    ];
    assert_eq!(verdicts_of(&model, &formulas), [true; 6]);
    assert!(
        model
            .with_formulas(&formulas)
            .unwrap()
            .render(Format::Toml)
            .unwrap()
            .contains("format = 2")
    );
    let list = Spec::parse("once(p)\nY\nq\n(r)\n<P> X did", Format::Atl).unwrap();
    assert_eq!(
        list.render(Format::Json)
            .unwrap()
            .matches("\"format\": 1")
            .count(),
        1
    );
}

#[test]
fn a_file_is_format_3_only_if_it_uses_the_notation() {
    let old = format!("params = {{ n = 2, list = [1, 2] }}\n{}states = 1\n", AGENT);
    assert_eq!(
        format_of(&format!(
            "{old}[require]\nr = 'forall i in list: EF P.x - P.y = {{n}} + {{i}}'"
        )),
        2
    );
    for formula in [
        "EF P.x = n",
        "EF (P.x) = 1",
        "EF P.x = {2 * 3}",
        "EF<=2 true",
        "EF P.up",
        "EF Y true",
        "EF P.x = {list[1]}",
        "forall i in list: EF P.x = {i + 1}",
        "forall i in 1..2: EF P.x = i",
    ] {
        assert_eq!(
            format_of(&format!("{old}[require]\nr = '{formula}'")),
            3,
            "{formula}"
        );
    }
    for key in [
        "otherwise = 'stay'",
        "start.x = [0, 1]",
        "start.x = '{1 + 1}'",
        "sees = ['P.x']",
        "initial = 'all'",
    ] {
        assert_eq!(format_of(&format!("{old}{key}")), 3, "{key}");
    }
}

#[test]
fn indices_may_choose_and_look_up() {
    let text = format!(
        "params = {{ n = 3, wait = [5, -1, 2], moods = ['joy', 'fear'], top = '{{n * n}}' }}
        [define]\n'before{{i}} for i in 1..n' = '{{if i > 1 then wait[i - 1] else 0}}'\n'gap(i, j)' = 'before{{i}} - before{{j}}'\n'owns(who, k)' = '{{who}}.x = k'\n{AGENT}"
    );
    let formulas = [
        "before1 = 0 & before2 = 5 & gap(n - 1, n) = 6",
        "sum(w in wait: w) = 6 & max(i in 1..n if i != 1: {wait[i]}) = 2 & count(i in 1..0: true) = 0",
        "sum(e in moods: {if e = fear then 10 else 1}) = 11",
        "owns(P, 0) & EF<=n - 1 owns(P, 2) & !EF<=n-2 -P.x = -2",
        "top = 9 & -7 / 2 = -3 & {-7 / 2} = -4 & -7 % 2 = 1",
    ];
    assert_eq!(verdicts_of(&spec(&text), &formulas), [true; 5]);
    let resized = spec(&text)
        .with_parameters([("n", 2)])
        .unwrap()
        .with_parameters([("wait", 7)])
        .unwrap();
    assert_eq!(verdicts_of(&resized, &["top = 4 & before2 = 7"]), [true]);
}

#[test]
fn an_unknown_is_settled_by_a_setting() {
    let open = spec(&format!(
        "unknown.k = '1..3'\n{AGENT}[require]\nr = 'AX P.x < k'"
    ));
    assert!(
        monatl::check(&open, &options())
            .unwrap_err()
            .message()
            .contains("`k` is still unknown")
    );
    let settled = open.with_parameters([("k", 2)]).unwrap();
    assert_eq!(
        verdicts(&spec(&settled.render(Format::Toml).unwrap())),
        [true]
    );
    assert_eq!(spec(&open.render(Format::Toml).unwrap()), open);
}

#[test]
fn a_fault_is_reported_at_its_line_with_the_cure() {
    let deep = format!(
        "require.r = '{}P.x{} = 0'",
        "abs(".repeat(5000),
        ")".repeat(5000)
    );
    let doubling = format!(
        "require.r = '{}P.x{} = 0'",
        "prev(".repeat(40),
        ")".repeat(40)
    );
    let faults = [
        ("require.r = 'P.x / P.y = 1'", "multiply both sides"),
        ("require.r = 'P.x % (n - 2) = 1'", "divides by zero"),
        (
            "require.r = 'P.x / k = 1'",
            "a divisor is a number or a parameter",
        ),
        (
            "require.r = 'P.x * 100000000 * 100000000 = 1'",
            "beyond the limit",
        ),
        (
            "require.r = 'P.x = 99999999999999999999'",
            "not a valid level",
        ),
        ("require.r = 'P.x * 0.5 = 1'", "not a whole number"),
        ("require.r = 'EF<=1001 true'", "limit of 1000"),
        ("require.r = 'EF<=k true'", "the unknown `k`"),
        ("require.r = 'EF<3 true'", "F<=k f"),
        ("require.r = 'EX<=2 true'", "only F, G and U"),
        ("require.r = 'Y EF true'", "no future"),
        ("require.r = 'once enabled(P.up)'", "no `enabled`"),
        ("require.r = 'did(P.x = 1)'", "write Y (P.x = 1)"),
        ("require.r = 'P.up'", "did(P.up)"),
        ("require.r = 'E P.x = 1'", "expected a path formula"),
        ("require.r = 'P.x = {wait[3]}'", "no entry 3"),
        ("require.r = 'P.x = {k + 1}'", "no braces"),
        ("require.r = 'P.x + wait = 1'", "{wait[i]}"),
        ("require.r = 'AG (0 <= P.x <= 3)'", "two at a time"),
        ("require.r = 'count(P.x = 1)'", "a term is a number"),
        ("require.r = 'AG (x >= 1)'", "Agent.anger"),
        ("define = { t = 'P.x + 1', f = 't & true' }", "compare it"),
        ("define = { f = 'P.x > 1', t = 'f + 1' }", "count(f)"),
        (
            "define = { 'f(i)' = 'f(i + 1) & P.x = i', g = 'f(1)' }",
            "found `+`",
        ),
        (
            "define = { 'f(i)' = 'P.x = i', g = 'f(1, 2)' }",
            "do not fit `f(i)`",
        ),
        ("initially = 'P.x = 1'", "leaves no initial state"),
        ("initially = 'P.x < k'", "depends on an unknown"),
        ("initially = 'Y true'", "depends on the past"),
        (
            "agents.Q = { vars.z = [0, 3], start.z = '{k}' }",
            "the unknown `k`",
        ),
        (
            "agents.Q = { vars.z = [0, 3], effects = [{ on = {}, change.z = '-z / 2' }] }",
            "Agent.z",
        ),
        (
            "agents.Q = { emotions = ['joy'], effects = [{ on = {}, change.joy = 'P.x' }] }",
            "moods = \"product\"",
        ),
        ("agents.Q = { otherwise = 'go' }", "stay"),
        (
            "agents.Q = { emotions = ['joy'], feelings.s0.joy = 0, otherwise = 'stay', effects = [{ on = {}, change.joy = 1 }] }",
            "`otherwise` is a row",
        ),
        (&deep, "nested deeper"),
        (&doubling, "larger than the limit"),
    ];
    for (line, words) in faults {
        let text =
            format!("params = {{ n = 2, wait = [1, 2] }}\nunknown.k = '1..3'\n{line}\n{AGENT}");
        let read =
            Spec::parse(&text, Format::Toml).and_then(|open| match words.contains("otherwise") {
                true => monatl::check(&open.with_parameters([("k", 1)])?, &options()),
                false => monatl::synth(&open, &options()),
            });
        let error = read
            .err()
            .unwrap_or_else(|| panic!("{line:.80} is accepted"));
        assert!(
            error.to_string().contains(words) && error.place().is_some_and(|place| place.line == 3),
            "{line:.80}: {error}"
        );
    }
}
