//! LTL, CTL* and the mu-calculus, against the ATL checker where they overlap and against plain evaluation
//! on lassos where they do not.

use crate::support::cases::{Planted, Vocabulary, below, pick};
use crate::support::reference::{World, fixpoint, has};
use crate::support::{example, options, seeded, spec, verdicts_of};
use monatl::{Information, Spec};
use monatl_models::formula::{Formula, Op, Temporal, parse};
use quickcheck::{Arbitrary, Gen};

pub fn model_of(planted: &Planted) -> Spec {
    let text = planted.world.text(&planted.case.system());
    spec(&text).with_information(Information::Perfect)
}

#[test]
fn they_agree_with_atl_where_they_overlap() {
    fn agree(random: &mut Gen) -> bool {
        let planted = Planted::arbitrary(random);
        let ([f, g], c) = (
            [0; 2].map(|_| format!("({})", planted.words.text(random, 1))),
            planted.words.coalition(random),
        );
        let pairs = [
            (format!("LTL !!({f} U {g})"), format!("A ({f} U {g})")),
            (format!("E !!({f} R {g})"), format!("E ({f} R {g})")),
            (format!("A !!({f} W {g})"), format!("A ({f} W {g})")),
            (format!("LTL G F {f}"), format!("AG AF {f}")),
            (
                format!("LTL G ({f} -> X X {g})"),
                format!("AG ({f} -> AX AX {g})"),
            ),
            (format!("E F G {f}"), format!("EF EG {f}")),
            (
                format!("E (F {f} & F {g})"),
                format!("EF ({f} & EF {g} | {g} & EF {f})"),
            ),
            (
                format!("mu Z. {g} | {f} & <<{c}>> X Z"),
                format!("<<{c}>> ({f} U {g})"),
            ),
            (format!("nu Z. {f} & [[{c}]] X Z"), format!("[[{c}]] G {f}")),
            (
                format!("nu Y. mu Z. {f} & EX Y | EX Z"),
                format!("E G F {f}"),
            ),
        ];
        let everywhere: Vec<String> = pairs
            .iter()
            .map(|(one, other)| format!("AG (({one}) <-> ({other}))"))
            .collect();
        !verdicts_of(
            &model_of(&planted),
            &everywhere.iter().map(String::as_str).collect::<Vec<_>>(),
        )
        .contains(&false)
    }
    seeded(150, agree);
}

pub fn ltl(words: &Vocabulary, random: &mut Gen, depth: usize) -> String {
    if depth == 0 {
        return words.text(random, 0);
    }
    let [f, g] = [0; 2].map(|_| ltl(words, random, depth - 1));
    if below(random, 2) == 0 {
        format!("{} {f}", pick(random, &["X", "F", "G", "!"]))
    } else {
        format!(
            "({f} {} {g})",
            pick(random, &["U", "R", "W", "&", "|", "->", "<->"])
        )
    }
}

/// The positions of a lasso at which a path formula holds.
fn positions(world: &World, formula: &Formula, states: &[usize], repeat: usize) -> u64 {
    let set = |member: &dyn Fn(usize) -> bool| {
        (0..states.len())
            .filter(|&at| member(at))
            .map(|at| 1 << at)
            .sum::<u64>()
    };
    if !formula.is_path() {
        return set(&|at| has(world.states_of(formula), states[at]));
    }
    let next = |later: u64| {
        set(&|at| {
            has(
                later,
                if at + 1 == states.len() {
                    repeat
                } else {
                    at + 1
                },
            )
        })
    };
    let args: Vec<u64> = formula
        .args()
        .iter()
        .map(|arg| positions(world, arg, states, repeat))
        .collect();
    let (f, g) = (args[0], args[args.len() - 1]);
    match formula.op() {
        Op::Not => !f,
        Op::And => f & g,
        Op::Or => f | g,
        Op::Implies => !f | g,
        Op::Iff => !(f ^ g),
        Op::Temporal(Temporal::Next) => next(f),
        Op::Temporal(Temporal::Finally) => fixpoint(0, |z| f | next(z)),
        Op::Temporal(Temporal::Globally) => fixpoint(!0, |z| f & next(z)),
        Op::Temporal(Temporal::Until) => fixpoint(0, |z| g | (f & next(z))),
        Op::Temporal(Temporal::Release) => fixpoint(!0, |z| g & (f | next(z))),
        _ => fixpoint(!0, |z| g | (f & next(z))),
    }
}

#[test]
fn a_false_formula_has_a_lasso_that_breaks_it_and_a_true_one_has_none() {
    fn is_right(random: &mut Gen) -> bool {
        let planted = Planted::arbitrary(random);
        let (world, text) = (
            &planted.world,
            format!("!!X {}", ltl(&planted.words, random, 3)),
        );
        let path = parse(&format!("A {text}")).unwrap().arg(0).clone();
        let mut options = options();
        options.explain = true;
        let answer = monatl::check(
            &model_of(&planted)
                .with_formulas(&[format!("LTL {text}")])
                .unwrap(),
            &options,
        )
        .unwrap();
        if let [evidence] = &answer.formulas[0].evidence[..] {
            let name = |state: usize| {
                world
                    .system
                    .agents
                    .iter()
                    .zip(&world.states[state])
                    .map(|(agent, local)| agent.at(local.0))
                    .collect::<Vec<_>>()
                    .join(" ")
            };
            let number = |text: &str| {
                (0..world.states.len())
                    .find(|&state| name(state) == text)
                    .unwrap()
            };
            let (states, repeat) = (
                evidence
                    .steps
                    .iter()
                    .map(|step| number(&step.state))
                    .collect::<Vec<_>>(),
                evidence.repeat.unwrap(),
            );
            let linked = states
                .iter()
                .zip(states[1..].iter().chain([&states[repeat]]))
                .all(|(&from, &to)| world.edges[from].iter().any(|edge| edge.1 == to));
            return !answer.formulas[0].holds
                && linked
                && has(world.initial(), states[0])
                && !has(positions(world, &path, &states, repeat), 0);
        }
        answer.formulas[0].holds
            && (0..50).all(|_| {
                let mut states = vec![world.initial().trailing_zeros() as usize];
                loop {
                    let next = pick(random, &world.edges[states[states.len() - 1]]).1;
                    match states.iter().position(|&state| state == next) {
                        Some(repeat) if states.len() > 30 || below(random, 3) == 0 => {
                            return has(positions(world, &path, &states, repeat), 0);
                        }
                        _ => states.push(next),
                    }
                }
            })
    }
    seeded(400, is_right);
}

#[test]
fn synthesis_refuses_what_it_does_not_cover_by_name() {
    let cases = [
        ("mu Z. pop | EX Z", "mu-calculus"),
        ("GCK({Auto,Radio}, pop)", "common knowledge"),
        ("O(Auto, pop)", "obligation"),
    ];
    for (formula, name) in cases {
        let spec = example("driver.toml").with_formulas(&[formula]).unwrap();
        for answer in [
            monatl::synth(&spec, &options()),
            monatl::sat(&spec, &options()),
        ] {
            assert!(
                answer
                    .is_err_and(|error| error.message().contains(name) && error.place().is_some()),
                "{formula}"
            );
        }
    }
    assert!(
        parse("mu Z. p | !EX Z")
            .unwrap_err()
            .message()
            .contains("under a negation")
    );
}

#[test]
fn the_further_operators_print_and_read_back() {
    for text in [
        "p & mu Z. nu Y. Z | <<P>> X Y & q",
        "forall x. a.has(x, b) -> LTL G F p U X q",
        "K(A, GK({A,B}, DK({B}, O(C, p))))",
        "E (G F p & !X q)",
    ] {
        let formula = parse(text).unwrap();
        assert_eq!(parse(&formula.to_string()).unwrap(), formula);
    }
}
