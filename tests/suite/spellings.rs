//! What people type: other spellings, likely misreadings, and ISPL as MCMAS reads it.

use crate::support::{options, spec, synth, verdicts_of};
use monatl::{Answer, Format, Spec, Verdict};
use monatl_models::formula::parse;

#[test]
fn other_spellings_mean_the_same() {
    let pairs = [
        ("A[p U q]", "A (p U q)"),
        ("E[p U A[q U r]]", "E (p U A (q U r))"),
        ("AG [p -> EF q] & [p | q]", "AG (p -> EF q) & (p | q)"),
        ("<<P>>[p U q]", "<<P>> (p U q)"),
        ("AGEF q", "AG EF q"),
        ("LTL GF p & FG(p & q)", "LTL G F p & F G (p & q)"),
        ("A[] E<> p", "AG EF p"),
        ("<<1>>[] p & <<>><> !p", "<<1>> G p & AF !p"),
        ("LTL []<>p", "LTL G F p"),
        ("<1,2>F p", "<<1,2>> F p"),
        ("p xor q | r -> s", "!(p <-> q | r) -> s"),
        ("NOT p AND q OR r implies s iff p", "!p & q | r -> s <-> p"),
        ("A (p until q) & E (p V q)", "A (p U q) & E (p R q)"),
        ("P.joy <> 1", "P.joy != 1"),
        ("mu Z. GF | AGEF Z", "mu Z. `GF` | AG EF Z"),
        (
            "xor & GF & GF(p) & [P.a] AND",
            "`xor` & `GF` & `GF(p)` & [P.a] `AND`",
        ),
    ];
    for (other, own) in pairs {
        assert_eq!(parse(other).unwrap(), parse(own).unwrap(), "{other}");
    }
}

#[test]
fn a_hint_names_the_cure() {
    let model = spec("agents.P = { states = 1, actions = ['play'], props = ['p'] }");
    let hints = [
        ("P.play", "enabled(P.play)"),
        ("AGp", "`AG p`"),
        ("EF TRUE", "`true`"),
        ("ag p", "write AG"),
        ("always p", "write AG f"),
        ("P.x ^ 2 > 1", "x * x"),
    ];
    for (formula, hint) in hints {
        let error = model
            .with_formulas(&[formula])
            .and_then(|spec| monatl::synth(&spec, &options()))
            .unwrap_err();
        assert!(error.help().unwrap().contains(hint), "{error}");
    }
}

fn warned(answer: &Answer, kind: &str) -> Vec<String> {
    let warnings = answer
        .warnings
        .iter()
        .filter(|warning| warning.kind == kind);
    warnings.map(|warning| warning.message.clone()).collect()
}

#[test]
fn a_name_that_looks_like_an_operator_draws_a_warning() {
    let suspects = |formula| {
        warned(
            &monatl::sat(&Spec::from_formulas(&[formula]).unwrap(), &options()).unwrap(),
            "suspect-name",
        )
    };
    assert_eq!(
        suspects("AGp & !p"),
        ["`AGp` is read as a proposition; did you mean `AG p`?"]
    );
    assert_eq!(suspects("EF FALSE & Fdone & done").len(), 2);
    assert!(suspects("EXIT & Fire").is_empty());
    assert_eq!(
        warned(&monatl::valid("True", &options()).unwrap(), "suspect-name").len(),
        1
    );
}

/// It goes through p, then s, and stays in q, unless it `stops` in s.
fn chain(stops: bool) -> Spec {
    let text = format!(
        "Agent P Vars: x : {{a, b, c, c}}; on : boolean; on : boolean; end Vars Actions = {{go}};
         Protocol: {} : {{go}}; end Protocol Evolution: x = b if x = a; x = c if x = b; end Evolution end Agent
         Evaluation p if P.x = a; s if P.x = b; q if P.x = c; end Evaluation
         InitStates P.x = a; end InitStates Formulae p; end Formulae",
        if stops { "x = a" } else { "Other" }
    );
    Spec::parse(&text, Format::Ispl).unwrap()
}

fn checked(model: &Spec, formula: &str) -> Answer {
    monatl::check(&model.with_formulas(&[formula]).unwrap(), &options()).unwrap()
}

#[test]
fn an_until_beside_a_connective_shows_both_bracketings() {
    let grouping = |formula| warned(&checked(&chain(false), formula), "grouping");
    let cases = [
        (
            "LTL G (p -> s U q)",
            "`p -> s U q` is read as `p -> (s U q)`, as in MCMAS, but monatl's own syntax reads `(p -> s) U q`",
        ),
        (
            "LTL G (p => s U q)",
            "`p => s U q` is read as `(p => s) U q`, but MCMAS reads `p => (s U q)`",
        ),
        (
            "LTL ~p W F q & (s | p)",
            "`~p W F q & (s | p)` is read as `(~p) W (F q & (s | p))`, but MCMAS reads `~(p W F q) & (s | p)`",
        ),
        (
            "<<P>> p U q & s",
            "`p U q & s` is read as `(p U q) & s`, and not as `p U (q & s)`",
        ),
    ];
    for (formula, message) in cases {
        assert_eq!(grouping(formula), [format!("{message}; add brackets")]);
    }
    for clear in [
        "LTL G (p -> (s U q))",
        "LTL (p & s) U (!q)",
        "A(p and s U q)",
        "<<P>> (p & s U q)",
    ] {
        assert_eq!(grouping(clear), [""; 0], "{clear}");
    }
}

#[test]
fn a_printed_formula_reads_alike_in_both_syntaxes() {
    let printed = |text| parse(text).unwrap().to_string();
    assert_eq!(printed("LTL G (p -> q U r & s)"), "AG ((p -> q) U (r & s))");
    assert_eq!(
        printed("E (F q & !G p & (!p U X q))"),
        "E ((F q) & (!G p) & ((!p) U (X q)))"
    );
}

#[test]
fn until_groups_to_the_left_in_ispl() {
    assert_eq!(
        verdicts_of(&chain(false), &["LTL p U q U s", "LTL p U (q U s)"]),
        [false, true]
    );
}

#[test]
fn ltl_and_ctl_star_range_over_infinite_paths() {
    let formulas = [
        "LTL G p",
        "LTL X p",
        "LTL G (p & p)",
        "CTL* A(G p)",
        "CTL* E(X s)",
        "LTL s",
        "AG p",
        "EX s",
    ];
    assert_eq!(
        verdicts_of(&chain(true), &formulas),
        [true, true, true, true, false, false, false, true]
    );
}

#[test]
fn a_ctl_star_line_is_bracketed_when_written_and_warned_of_when_read() {
    let swallows = |formula| warned(&checked(&chain(false), formula), "mcmas").len();
    assert_eq!(
        [
            "CTL* A(G F q and p)",
            "CTL* A((F q) and p)",
            "LTL F q and p"
        ]
        .map(swallows),
        [1, 0, 0]
    );
    let model = synth("agents.P = { states = 2, actions = 1, props = ['p', 'q'] }")
        .model
        .unwrap();
    let text = model
        .with_formulas(&["A (F q & p)"])
        .unwrap()
        .render(Format::Ispl)
        .unwrap();
    assert!(text.contains("CTL* (A(((F(q)) and p)));"), "{text}");
}

#[test]
fn a_legacy_byte_may_stand_in_a_comment_only() {
    let ispl = [b"-- ferm\xe9e\n", format!("{:?}", chain(false)).as_bytes()].concat();
    assert!(Spec::read(&ispl[..], "door", Format::Ispl).is_ok());
    let toml = |text: &[u8]| Spec::read(text, "door", Format::Toml).is_ok();
    assert!(toml(
        b"agents.P = { states = ['#'], actions = 1 } # ferm\xe9e"
    ));
    assert!(!toml(b"agents.P = { states = ['#\xe9'], actions = 1 }"));
}

#[test]
fn a_bare_key_may_be_in_any_script() {
    let text = "[agents.Żółw]\nstates = ['śpi', '起きる']\nactions = 1\nprops = ['p']\nlabels = { śpi = [], 起きる = ['p'] }
        [require]\nbudzi_się = 'EF (p & Żółw@起きる)'";
    assert_eq!(synth(text).verdict, Verdict::Sat);
    for broken in ["[agents.a→b]", "[agents.P]\nstates = śpi", "é = 1\né = 2"] {
        assert!(
            Spec::parse(broken, Format::Toml)
                .unwrap_err()
                .message()
                .contains("invalid TOML"),
            "{broken}"
        );
    }
}

#[test]
fn a_name_with_an_odd_space_reads_back_the_same() {
    let model =
        synth(r#"agents.P = { states = ["a b", "a\u00a0b", "ab", "a\u200bb"], actions = 1 }"#)
            .model
            .unwrap();
    for format in [Format::Toml, Format::Json] {
        assert_eq!(
            Spec::parse(&model.render(format).unwrap(), format).unwrap(),
            model
        );
    }
}

#[test]
fn the_nesting_limit_counts_operators() {
    for opening in ["AX (", "<<P>> X (", "!("] {
        let nested =
            |depth: usize| parse(&format!("{}p{}", opening.repeat(depth), ")".repeat(depth)));
        assert!(
            nested(25_000).is_ok() && nested(25_001).is_err(),
            "{opening}"
        );
    }
}
