//! What parameters, families and definitions expand to, and where their errors point.

use crate::reading::assert_error;
use crate::support::{options, spec, verdicts_of};
use monatl::{Format, Spec};

const FAMILY: &str = "params = { n = 3, moods = ['joy', 'hope'] }
[agents.'P{i}']
for = 'i in 1..n'
states = 2
actions = ['go', 'stay']
";

#[test]
fn an_error_points_at_what_the_user_wrote() {
    // The rest of the file, and the text at which the error must point.
    let cases = [
        ("hears = ['P{i + 1}']", "'P{i + 1}'", "unknown agent `P4`"),
        ("hears = ['P{i / 0}']", "i / 0", "divides by zero"),
        ("alike = true", "true", "hears"),
        ("vars = { x = [3, 1] }", "[3, 1]", "has no value"),
        (
            "protocol = [{ when = 'EX P1@s0', enable = 'go' }]",
            "EX",
            "current state and its past alone",
        ),
        (
            "sees = ['P1@s0 & P2@s0']",
            "P1@s0 &",
            "an atom, a defined name",
        ),
        (
            "hears = []\ntransitions = [{ on = { P1 = 'go' }, to = 's0' }]",
            "{ on",
            "does not hear",
        ),
        (
            "emotions = ['joy']\neffects = [{ on = {}, change = { joy = [0, 1] } }]",
            "joy = [",
            "listed emotion",
        ),
        (
            "emotions = ['joy']\neffects = [{ on = {}, set = { joy = 1 } }]",
            "joy = 1",
            "listed emotion",
        ),
        ("[define]\na = 'b'\nb = 'true'", "b'", "only those above"),
        (
            "[require]\nr = 'forall i in 1..n: AG P{i}@s2'",
            "s2",
            "unknown state `s2`",
        ),
        (
            "[require]\nr = 'exists e in mood: true'",
            "mood:",
            "did you mean `moods`?",
        ),
        (
            "[require]\nr = 'forall i in 1..n AG true'",
            "forall",
            "expected `:`",
        ),
    ];
    for (rest, culprit, words) in cases {
        let text = format!("{FAMILY}{rest}");
        let error = Spec::parse(&text, Format::Toml)
            .and_then(|spec| monatl::synth(&spec, &options()))
            .unwrap_err();
        let before = &text[..FAMILY.len() + rest.find(culprit).unwrap()];
        let (line, start) = before.split('\n').enumerate().last().unwrap();
        assert_error(&error, line + 1, start.len() + 1, words);
    }
}

#[test]
fn a_file_that_expands_too_far_is_refused() {
    let cases = [
        "[require]\nr = 'forall i in 1..100000: forall j in 1..100000: true'",
        "props = ['p{j} for j in 1..9000000000000']",
        "[agents.'Q{i}']\nfor = 'i in 1..1000'\nstates = 1\nactions = 1",
    ];
    let doubling: String = (1..60)
        .map(|n| format!("d{n} = 'd{0} & !d{0}'\n", n - 1))
        .collect();
    for rest in cases
        .map(String::from)
        .into_iter()
        .chain([format!("[define]\nd0 = 'P1@s0'\n{doubling}")])
    {
        let error = Spec::parse(&format!("{FAMILY}{rest}"), Format::Toml).unwrap_err();
        assert!(
            error.to_string().contains("limit") && error.place().is_some(),
            "{error}"
        );
    }
}

#[test]
fn changes_add_up_a_set_wins_and_the_result_is_clamped() {
    let model = spec(
        "params = { k = 2 }
         define.top = 'P.x = {k + 1}'
         [agents.P]
         states = 1
         actions = ['step', 'leap', 'reset']
         protocol = 'all'
         emotions = ['hope']
         intensity = '{k}'
         moods = 'product'
         vars = { x = [1, '{k + 1}'] }
         effects = [
           { on = '!P.reset', change = { x = 1, hope = -1 } },
           { for = 'j in 1..k', on = { P = 'leap' }, change = { x = 1 } },
           { on = {}, when = 'top', change = { x = -1 } },
           { on = { P = 'reset' }, set = { x = 2 } },
         ]",
    );
    let formulas = [
        "P.x = 1 & P.hope = 0",
        "[P.step] (P.x = 2 & P.x + P.hope = 1)",
        "[P.leap] (top & [P.step] top & [P.reset] P.x = 2)",
        "AG P.hope >= {-k} & EF P.hope = {-k}",
        "exists j in 1..3, l in 1..3 if j != l: AG P.x <= {(j - l) % 4}",
    ];
    assert_eq!(verdicts_of(&model, &formulas), [true; 5]);
}

#[test]
fn only_a_structured_file_is_written_as_format_2() {
    let written = |keys: &str| {
        spec(&format!("[agents.P]\nstates = 1\nactions = 1\n{keys}"))
            .render(Format::Toml)
            .unwrap()
    };
    assert!(
        written("emotions = ['joy']\n[require]\nr = 'GK({P}, true)'").starts_with("format = 1")
    );
    for keys in [
        "emotions = ['hope']",
        "hears = []",
        "protocol = 'all'",
        "vars = { x = [0, 1] }",
    ] {
        assert!(written(keys).starts_with("format = 2"), "{keys}");
    }
}

#[test]
fn an_agent_with_one_state_needs_no_rows_unless_gaps_block() {
    let text = "agents.P = { states = 1, actions = 1, protocol = { s0 = 'a0' } }";
    assert_eq!(verdicts_of(&spec(text), &["AG EX true"]), [true]);
    let error = monatl::check(&spec(&format!("blocking = true\n{text}")), &options()).unwrap_err();
    assert!(error.message().contains("nothing can happen"), "{error}");
}
