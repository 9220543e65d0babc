//! Strategy types, knowledge and interleaved schedules, in checking and in synthesis, against brute force.

use crate::reading::assert_error;
use crate::support::cases::{Case, Planted, Shape, Vocabulary, below, one_in, pick};
use crate::support::{example, options, root, seeded, spec, synth, verdicts, verdicts_of};
use monatl::{Format, Spec, Technique, Verdict};
use monatl_models::formula::parse;
use quickcheck::{Arbitrary, Gen, TestResult};

fn extended(random: &mut Gen, shapes: &[Shape]) -> (Case, Vocabulary) {
    let shape = pick(random, shapes);
    let (mut case, mut words) = Case::agents(random, shape);
    case.head = format!(
        "schedule = '{}'\n{}",
        pick(
            random,
            &["synchronous", "synchronous", "interleaved", "fair", "fair"]
        ),
        case.head
    );
    for agent in &words.agents {
        let table = format!("[agents.{agent}]\n");
        case.head = case.head.replace(
            &table,
            &format!(
                "{table}{}",
                pick(random, &["", "", "strategy = 'ir'\n", "strategy = 'Ir'\n"])
            ),
        );
    }
    if one_in(random, 2) {
        let knower = format!("K({}", pick(random, &words.agents));
        let operator = pick(random, &[knower.as_str(), &knower, "DK({P,Q}", "GK({P,Q}"]).to_owned();
        words
            .atoms
            .extend(vec![format!("{operator}, {})", words.text(random, 1)); 2]);
    }
    (case, words)
}

const SMALL: [Shape; 3] = [
    &[(2, 2, 1), (2, 2, 1)],
    &[(1, 2, 0), (4, 2, 2)],
    &[(2, 2, 1), (1, 2, 0), (2, 1, 1)],
];

#[test]
fn the_checker_agrees_with_the_definitions() {
    fn agrees(random: &mut Gen) -> bool {
        let Planted {
            mut case,
            world,
            words,
        } = Planted::with(random, |random| extended(random, &SMALL), 0);
        case.require = (0..6)
            .map(|_| parse(&words.text(random, 2)).unwrap())
            .collect();
        case.require
            .push(parse(&format!("EF GCK({{P,Q}}, {})", words.text(random, 0))).unwrap());
        let expected: Vec<bool> = case
            .require
            .iter()
            .map(|formula| world.holds(formula))
            .collect();
        let mut options = options();
        options.explain = true;
        let text = world.text(&case.system());
        let answer = monatl::check(&spec(&text), &options).unwrap();
        answer
            .formulas
            .iter()
            .map(|formula| formula.holds)
            .eq(expected.clone())
            || panic!("{text}\n{expected:?} {:?}", answer.reason)
    }
    seeded(600, agrees);
}

#[test]
fn synthesis_agrees_with_brute_force() {
    fn agrees(random: &mut Gen) -> bool {
        let (mut case, words) = extended(
            random,
            &[
                &[(2, 1, 1), (2, 1, 1)],
                &[(1, 2, 0), (3, 1, 1)],
                &[(2, 2, 1), (1, 2, 0)],
            ],
        );
        case.require = (0..=below(random, 3))
            .map(|_| parse(&words.text(random, 2)).unwrap())
            .collect();
        crate::synthesis::agrees_with_brute_force(&case) || panic!("{case:?}")
    }
    seeded(150, agrees);
}

#[test]
fn synthesis_and_satisfiability_keep_a_planted_model() {
    fn found(random: &mut Gen) -> TestResult {
        let planted = Planted::with(random, |random| extended(random, &SMALL), 3);
        let (spec, mut options) = (spec(&planted.case.text()), options());
        options.without = vec![
            Technique::SmallFirst,
            Technique::Restrictions,
            Technique::Growth,
        ];
        let verdicts = [monatl::synth(&spec, &options), monatl::sat(&spec, &options)]
            .map(|answer| answer.unwrap().verdict);
        TestResult::from_bool(
            (verdicts[0] == Verdict::Sat && verdicts[1] != Verdict::Unsat)
                || panic!("{verdicts:?} {planted:?}"),
        )
    }
    seeded(150, found);
}

#[test]
fn the_completions_hold_under_an_interleaved_schedule() {
    fn sandwiched(random: &mut Gen) -> TestResult {
        let small = |random: &mut Gen| {
            let (case, words) = Case::agents(random, SMALL[0]);
            (
                Case {
                    head: format!("schedule = 'interleaved'\n{}", case.head),
                    ..case
                },
                words,
            )
        };
        crate::theory::is_sandwiched(&Planted::with(random, small, 1), u64::arbitrary(random))
    }
    seeded(150, sandwiched);
}

fn burglar(guard: &str, burglar: &str) -> String {
    let text = std::fs::read_to_string(root().join("examples/burglar.toml")).unwrap();
    text.replace("strategy = \"Ir\"", &format!("strategy = '{guard}'"))
        .replace("strategy = \"ir\"", &format!("strategy = '{burglar}'"))
}

#[test]
fn a_verdict_flips_with_an_opponents_ability() {
    assert_eq!(
        ["ir", "Ir", "IR"].map(|ability| verdicts(&spec(&burglar("Ir", ability)))[0]),
        [true, false, false]
    );
    assert_eq!(verdicts(&spec(&burglar("IR", "IR"))), [false]);
    let open = spec(&burglar("IR", "ir"));
    for error in [
        monatl::check(&open, &options()),
        monatl::synth(&open, &options()),
    ] {
        assert_error(
            &error.unwrap_err(),
            25,
            18,
            "the IR member Guard against the ir opponent Burglar is an open problem",
        );
    }
    assert_error(
        &Spec::parse(&burglar("Ir", "iR"), Format::Toml).unwrap_err(),
        19,
        12,
        "undecidable",
    );
}

#[test]
fn one_line_changes_the_schedule() {
    let verdict = |schedule: &str, formula: &str| {
        let agents = "[agents.P]\nstates = 2\nactions = 1\nprops = ['p']\n[agents.Q]\nstates = 2\nactions = 1\nprops = ['q']";
        synth(&format!(
            "{schedule}\n{agents}\n[require]\nr = '!p & !q & {formula}'"
        ))
        .verdict
            == Verdict::Sat
    };
    let schedules = [
        "",
        "schedule = 'interleaved'",
        "schedule = 'fair'",
        "schedule = 'interleaved'\nfair = true",
    ];
    assert_eq!(
        schedules.map(|line| verdict(line, "EX (p & q)")),
        [true, false, false, false]
    );
    assert_eq!(
        schedules.map(|line| verdict(line, "AF p & AF q")),
        [true, false, true, true]
    );
}

#[test]
fn fairness_on_moves_is_weak_or_strong_and_binds_its_owner() {
    assert_eq!(verdicts(&example("two-processes.toml")), [true; 4]);
    let text = std::fs::read_to_string(root().join("examples/two-processes.toml")).unwrap();
    assert_eq!(
        verdicts(&spec(&text.replace("\nfairness", "\n#"))),
        [true, true, false, false]
    );
    // The way out is open only every other step, which strong fairness alone must take.
    let flicker = |kind: &str| {
        spec(&format!(
            "players = ['a', 'b']\nfairness = [{{ player = 'a', kind = '{kind}', moves = {{ open = 'leave' }} }}]
             states.open = {{ moves = {{ a = ['stay', 'leave'] }}, transitions = [{{ on = {{ a = 'stay' }}, to = 'shut' }}, {{ on = {{ a = 'leave' }}, to = 'out' }}] }}
             states.shut = {{ transitions = [{{ to = 'open' }}] }}
             states.out = {{ labels = ['out'], transitions = [{{ to = 'out' }}] }}"
        ))
    };
    let formulas = [
        "AF out",
        "<<b>> F out",
        "<<a>> G !out",
        "LTL F G out",
        "<<a>> F out",
    ];
    assert_eq!(
        verdicts_of(&flicker("weak"), &formulas),
        [false, false, true, false, true]
    );
    assert_eq!(
        verdicts_of(&flicker("strong"), &formulas),
        [true, true, false, true, true]
    );
}

#[test]
fn a_game_structure_may_hide_states_from_a_player() {
    let text = "information = 'imperfect'\nplayers = ['a', 'coin']\nindistinguishable = { a = [['left', 'right']] }
        states.toss = { moves = { coin = ['l', 'r'] }, transitions = [{ on = { coin = 'l' }, to = 'left' }, { on = { coin = 'r' }, to = 'right' }] }
        states.left = { labels = ['l'], moves = { a = ['l', 'r'] }, transitions = [{ on = { a = 'l' }, to = 'won' }, { on = { a = 'r' }, to = 'lost' }] }
        states.right = { moves = { a = ['l', 'r'] }, transitions = [{ on = { a = 'r' }, to = 'won' }, { on = { a = 'l' }, to = 'lost' }] }
        states.won = { labels = ['won'], transitions = [{ to = 'won' }] }
        states.lost = { transitions = [{ to = 'lost' }] }";
    let formulas = ["<<a>> F won", "EX K(a, l)", "EX K(coin, l)"];
    assert_eq!(verdicts_of(&spec(text), &formulas), [false, false, true]);
    assert_eq!(
        verdicts_of(&spec(&text.replace("imperfect", "perfect")), &formulas),
        [true, false, true]
    );
    assert_eq!(
        Spec::parse(&spec(text).render(Format::Json).unwrap(), Format::Json).unwrap(),
        spec(text)
    );
    let gap = monatl::check(&spec(&text.replace("[{ to = 'lost' }]", "[]")), &options());
    assert_error(&gap.unwrap_err(), 8, 16, "no transition");
}

#[test]
fn a_member_with_no_memory_cannot_own_fairness() {
    let text = |ability: &str| {
        format!(
            "require = {{ r = '<<P>> G true' }}\nplayers = ['P']\nstrategy = {{ P = '{ability}' }}
             fairness = [{{ player = 'P', kind = 'strong', moves = {{ s = 'a' }} }}]
             states.s = {{ moves = {{ P = ['a', 'b'] }}, transitions = [{{ to = 's' }}] }}"
        )
    };
    assert_eq!(verdicts(&spec(&text("IR"))), [true]);
    for ability in ["Ir", "ir"] {
        assert_error(
            &monatl::check(&spec(&text(ability)), &options()).unwrap_err(),
            1,
            18,
            "no memory",
        );
    }
}

#[test]
fn blocking_an_ir_agent_draws_a_warning() {
    let warns = |head: &str| {
        let answer = monatl::check(
            &spec(&format!("{head}\n{}", burglar("Ir", "ir"))),
            &options(),
        )
        .unwrap();
        answer
            .warnings
            .iter()
            .any(|warning| warning.kind == "deadlock")
    };
    assert_eq!(["blocking = true", ""].map(warns), [true, false]);
}
