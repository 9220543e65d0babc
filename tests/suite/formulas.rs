//! The formula language: spellings, precedence, errors and printing.

use crate::support::cases::{Vocabulary, one_in};
use crate::support::seeded;
use monatl_models::formula::{Formula, parse, parse_list};
use quickcheck::Gen;

fn read(text: &str) -> Formula {
    parse(text).unwrap_or_else(|error| panic!("{text}: {error}"))
}

#[test]
fn printing_and_parsing_are_inverse() {
    fn round_trip(random: &mut Gen) -> bool {
        let strings = |words: &[&str]| words.iter().map(|word| word.to_string()).collect();
        let words = Vocabulary {
            atoms: strings(&[
                "p",
                "`F`",
                "A.G",
                "E@U",
                "`a b`.`c-d`",
                "złość",
                "1",
                "X.joy < -2",
                "1.fear != low",
                "true",
            ]),
            agents: strings(&["A", "1", "`two words`"]),
            actions: strings(&["A.and", "(A.x | E.y)"]),
            ..Vocabulary::default()
        };
        // Dropping brackets gives the long chains that the generator does not.
        let text = words.text(random, 4);
        let text = if one_in(random, 2) && parse(&text.replace(['(', ')'], "")).is_ok() {
            text.replace(['(', ')'], "")
        } else {
            text
        };
        let formula = read(&text);
        read(&formula.to_string()) == formula
    }
    seeded(2000, round_trip);
}

#[test]
fn spellings_and_precedence() {
    let same = [
        ("!a & b", "(!a) & b"),
        (
            "a | b & c -> d -> e <-> f",
            "((a | (b & c)) -> (d -> e)) <-> f",
        ),
        ("<<P>> G p & q", "(<<P>> G p) & q"),
        ("<<P>> (a & b U c | d)", "<<P>> ((a & b) U (c | d))"),
        ("<<P>> !p U q & r", "(<<P>> ((!p) U q)) & r"),
        ("<<P>> (<<Q>> X p U q)", "<<P>> ((<<Q>> X p) U q)"),
        ("<<P>> ((G p))", "<<P>> G p"),
        ("~a /\\ ¬b && not c and d ∧ e", "!a & !b & !c & d & e"),
        ("a \\/ b || c or d ∨ e", "a | b | c | d | e"),
        ("a → b ⇒ c => d ↔ e <=> f", "a -> b -> c -> d <-> e <-> f"),
        ("⟨⟨P⟩⟩ ○ ⟪{P,Q}⟫ ◇ <<{}>> □ p", "<<P>> X <<P,Q>> F AG p"),
        ("A (p U q) & E G p", "<<>> (p U q) & [[]] G p"),
        (
            "P.anger = high & P.joy != LOW & P.fear = neutral",
            "P.anger > 0 & P.joy >= 0 & P.fear = 0",
        ),
        ("P.anger<-1 | P.anger ≥ +1", "P.anger < -1 | P.anger >= 1"),
        ("<<A,E>> X A.p & E@F", "(<<`A`,`E`>> X `A`.p) & `E`@`F`"),
        ("[P.a & !Q.b] [Q.c] p & q", "([P.a & !Q.b] ([Q.c] p)) & q"),
        ("cafe\u{301}", "caf\u{e9}"),
    ];
    for (text, plain) in same {
        assert_eq!(read(text), read(plain), "{text}");
    }
    assert_ne!(read("!a & b"), read("!(a & b)"));
    assert_ne!(read("p"), read("P"));
}

#[test]
fn bad_formulas_name_their_cause() {
    let cases = [
        ("p &", "expected a formula"),
        ("(p", "expected `)`"),
        ("G p", "no quantifier"),
        ("p U q", "expected a connective"),
        ("<<P>> p", "expected a path formula"),
        ("<<x>> (P, x) G F p", "not one temporal operator"),
        ("<<x>> (P, x) (Q, x) F p", "share the strategy"),
        ("<<x>> [[y]] (P, x) F p", "no agent is bound to y"),
        ("p & DK", "reserved word"),
        ("P.anger < high", "goes only with"),
        ("P.anger = 99999999999999999999", "not a valid level"),
        ("`p", "not closed"),
        ("p $ q", "unexpected character"),
    ];
    for (text, cause) in cases {
        let error = parse(text).expect_err(text);
        assert!(error.message().contains(cause), "{text}: {error}");
    }
}

#[test]
fn a_line_break_ends_a_formula_only_where_the_next_line_cannot_continue_it() {
    let list = parse_list("# two a line\np; q\n& r # joined\n!s\n(t) ->\nu;;\n").unwrap();
    assert_eq!(list, ["p", "q & r", "!s", "t -> u"].map(read));
    assert!(parse_list("p q").is_err());
}
