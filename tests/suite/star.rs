//! Checking ATL*, simple goals and subjective ability.

use crate::paths::{ltl, model_of};
use crate::support::cases::{Case, Planted, Shape, Vocabulary, pick};
use crate::support::{options, seeded, shapes, spec, structured, verdicts, verdicts_of};
use monatl::{Format, Information, Spec, Verdict};
use quickcheck::{Arbitrary, Gen, TestResult};

/// The same agents with some information, and with the words of ATL* and, where they apply, of Strategy Logic.
pub fn starred(random: &mut Gen, (mut case, mut words): (Case, Vocabulary)) -> (Case, Vocabulary) {
    let information = pick(random, &["perfect", "perfect", "imperfect", "subjective"]);
    let rest = case
        .head
        .lines()
        .filter(|line| !line.starts_with("information"));
    case.head = format!(
        "information = \"{information}\"\n{}\n",
        rest.collect::<Vec<_>>().join("\n")
    );
    let is_untyped = case
        .system()
        .agents
        .iter()
        .all(|agent| agent.ability.is_none());
    (words.has_paths, words.has_sentences) = (true, information == "perfect" && is_untyped);
    (case, words)
}

pub fn flat(random: &mut Gen, shapes: &[Shape]) -> (Case, Vocabulary) {
    let shape = pick(random, shapes);
    let agents = Case::agents(random, shape);
    starred(random, agents)
}

/// One that the reference covers.
pub fn with_structure(random: &mut Gen, most_models: usize) -> (Case, Vocabulary) {
    loop {
        let agents = structured::agents(random, most_models);
        if shapes::covers(&agents.0.system()) {
            return starred(random, agents);
        }
    }
}

/// With a fair schedule or strategy types more often than not.
pub fn with_restraints(random: &mut Gen, most_models: usize) -> (Case, Vocabulary) {
    let (mut case, words) = structured::agents(random, most_models);
    let mut head = String::new();
    for line in case.head.replace("interleaved", "fair").lines() {
        head += &format!("{line}\n");
        if line.starts_with("[agents.") {
            head += pick(random, &["", "", "strategy = 'Ir'\n", "strategy = 'ir'\n"]);
        }
    }
    case.head = head;
    starred(random, (case, words))
}

pub const SMALL: [Shape; 3] = [
    &[(2, 2, 1), (3, 2, 2)],
    &[(2, 2, 1), (1, 2, 0), (2, 2, 1)],
    &[(1, 2, 0), (1, 2, 0), (4, 2, 2)],
];

#[test]
fn the_checker_agrees_with_the_definitions() {
    fn agrees(planted: Planted) -> bool {
        !verdicts(&spec(&planted.world.text(&planted.case.system()))).contains(&false)
    }
    seeded(150, |random| {
        agrees(Planted::with(random, |random| flat(random, &SMALL), 6))
    });
    seeded(100, |random| {
        agrees(Planted::with(
            random,
            |random| with_structure(random, 5000),
            4,
        ))
    });
}

fn are_equivalent(model: &Spec, pairs: &[(String, String)]) -> TestResult {
    let everywhere: Vec<String> = pairs
        .iter()
        .map(|(one, other)| format!("!EF !(({one}) <-> ({other}))"))
        .collect();
    let verdicts = verdicts_of(
        model,
        &everywhere.iter().map(String::as_str).collect::<Vec<_>>(),
    );
    match verdicts.iter().position(|holds| !holds) {
        None => TestResult::passed(),
        Some(at) => TestResult::error(format!(
            "{}\n{}",
            everywhere[at],
            model.render(Format::Toml).unwrap()
        )),
    }
}

#[test]
fn it_agrees_with_atl_under_any_information_schedule_and_types() {
    seeded(300, |random| {
        let Planted { case, world, words } =
            Planted::with(random, |random| with_restraints(random, 5000), 0);
        let ([f, g], c) = (
            [0; 2].map(|_| words.text(random, 0)),
            words.coalition(random),
        );
        let paths = [
            format!("F {f}"),
            format!("G {f}"),
            format!("X {f}"),
            format!("({f} U {g})"),
            format!("({f} W {g})"),
        ];
        let pairs = paths.map(|path| {
            (
                format!("<<{c}>> ({path} & G true)"),
                format!("<<{c}>> {path}"),
            )
        });
        are_equivalent(&spec(&world.text(&case.system())), &pairs)
    });
}

#[test]
fn it_agrees_with_ctl_star_for_the_empty_and_the_full_coalition() {
    seeded(400, |random| {
        let planted = Planted::arbitrary(random);
        let (path, all) = (
            format!("(X {})", ltl(&planted.words, random, 4)),
            planted.words.agents.join(","),
        );
        let pairs = [
            (format!("<<{all}>> {path}"), format!("E {path}")),
            (format!("[[{all}]] {path}"), format!("<<>> {path}")),
        ];
        are_equivalent(&model_of(&planted), &pairs)
    });
}

#[test]
fn it_agrees_with_the_mu_calculus_on_the_common_shapes() {
    seeded(200, |random| {
        let planted = Planted::arbitrary(random);
        let ([a, b, f, g], c) = (
            [0; 4].map(|_| planted.words.text(random, 0)),
            planted.words.coalition(random),
        );
        let pre = |set: &str| format!("<<{c}>> X {set}");
        let (z, y, w) = (pre("Z"), pre("Y"), pre("V"));
        let towards = |goal: &str| {
            let waiting = |assumed: &str| format!("(nu V. {goal} & {z} | {y} | !{assumed} & {w})");
            format!("(mu Y. {} | {})", waiting(&a), waiting(&b))
        };
        let pairs = [
            (
                format!("(G {f} & G ({a} -> {g}))"),
                format!("nu Z. {f} & ({a} -> {g}) & {z}"),
            ),
            (format!("(F {f} | F {g})"), format!("mu Z. {f} | {g} | {z}")),
            (format!("G F {f}"), format!("nu Z. mu Y. {f} & {z} | {y}")),
            (format!("F G {f}"), format!("mu Z. nu Y. {f} & {y} | {z}")),
            (
                format!("(G F {a} & G F {b} -> G F {f} & G F {g})"),
                format!("nu Z. {} & {}", towards(&f), towards(&g)),
            ),
        ];
        are_equivalent(
            &model_of(&planted),
            &pairs.map(|(path, fixpoint)| (format!("<<{c}>> {path}"), fixpoint)),
        )
    });
}

#[test]
fn a_simple_goal_agrees_with_atl_where_its_prefix_is_a_coalition() {
    seeded(200, |random| {
        let planted = Planted::arbitrary(random);
        let (words, c) = (&planted.words, planted.words.coalition(random));
        let goal = format!(
            "{} {}",
            pick(random, &["X", "F", "G"]),
            words.text(random, 1)
        );
        let (members, others): (Vec<_>, Vec<_>) = words
            .agents
            .iter()
            .partition(|agent| c.contains(agent.as_str()));
        let bind = |agents: &[&String], open: &str, close: &str| -> String {
            agents
                .iter()
                .map(|agent| format!("{open}x{agent}{close} ({agent}, x{agent}) "))
                .collect()
        };
        let pairs = [
            (
                format!(
                    "{}{}{goal}",
                    bind(&members, "<<", ">>"),
                    bind(&others, "[[", "]]")
                ),
                format!("<<{c}>> {goal}"),
            ),
            (
                format!(
                    "{}{}{goal}",
                    bind(&members, "[[", "]]"),
                    bind(&others, "<<", ">>")
                ),
                format!("[[{c}]] {goal}"),
            ),
        ];
        are_equivalent(&model_of(&planted), &pairs)
    });
}

/// From the hall, the robot goes to one of two rooms and comes back.
const ROOMS: &str = r#"
[agents.Robot]
states = ["hall", "left", "right"]
actions = ["west", "east"]
transitions = [
  { from = "hall", on = { Robot = "west" }, to = "left" },
  { from = "hall", on = { Robot = "east" }, to = "right" },
  { from = "left", to = "hall" },
  { from = "right", to = "hall" },
]
protocol = { hall = ["west", "east"], left = ["west"], right = ["west"] }
[require]
patrol = "<<Robot>> (G F Robot@left & G F Robot@right)"
"#;

#[test]
fn a_strategy_that_needs_memory_is_shown_with_it() {
    let mut options = options();
    options.explain = true;
    let answer = monatl::check(&spec(ROOMS), &options).unwrap();
    let choices = &answer.formulas[0].evidence[0].strategy;
    let in_the_hall = |action: &str| {
        choices
            .iter()
            .find(|choice| choice.action == action && choice.state.contains("hall"))
            .unwrap()
    };
    assert!(in_the_hall("west").memory.is_some());
    assert_ne!(in_the_hall("west").memory, in_the_hall("east").memory);
    assert_eq!(
        verdicts(&spec(ROOMS).with_information(Information::Imperfect)),
        [false]
    );
}

#[test]
fn an_automaton_past_the_limit_gives_unknown() {
    let late = |room: &str| format!("G (Robot@{room} -> {} F Robot@hall)", "X ".repeat(60));
    let formula = format!("<<Robot>> ({} & {})", late("left"), late("right"));
    let answer =
        monatl::check(&spec(ROOMS).with_formulas(&[formula]).unwrap(), &options()).unwrap();
    assert_eq!(answer.verdict, Verdict::Unknown);
    assert!(answer.reason.unwrap().contains("automaton"));
}

#[test]
fn strategy_logic_is_refused_where_it_has_no_meaning() {
    let sentence = spec(ROOMS)
        .with_formulas(&["<<x>> (Robot, x) F Robot@left"])
        .unwrap();
    assert_eq!(verdicts(&sentence), [true]);
    let blind = sentence.with_information(Information::Imperfect);
    for answer in [
        monatl::check(&blind, &options()),
        monatl::synth(&blind, &options()),
    ] {
        assert!(
            answer
                .unwrap_err()
                .message()
                .contains("Strategy Logic needs perfect information")
        );
    }
}
