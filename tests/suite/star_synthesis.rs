//! Synthesis and satisfiability for ATL*, simple goals and subjective ability.

use crate::star::{SMALL, flat, with_restraints, with_structure};
use crate::support::cases::{Case, Planted, Shape, TINY, Vocabulary, below};
use crate::support::reference::World;
use crate::support::{example, options, seeded, shapes, spec, verdicts};
use crate::synthesis::{agrees_with_brute_force, settings};
use crate::theory::{has_valid_clauses, is_sandwiched};
use monatl::{Technique, Verdict};
use monatl_models::formula::parse;
use quickcheck::{Arbitrary, Gen, TestResult};

fn with_requirements(random: &mut Gen, (mut case, words): (Case, Vocabulary)) -> Case {
    case.require = (0..2 + below(random, 3))
        .map(|_| words.text(random, 1))
        .map(|text| parse(&text).unwrap())
        .collect();
    case.require
        .extend((below(random, 3) == 0).then(|| words.requirement(random)));
    case
}

fn report(case: &Case, is_right: bool) -> TestResult {
    if is_right {
        TestResult::passed()
    } else {
        TestResult::error(case.text())
    }
}

#[test]
fn it_agrees_with_trying_every_model() {
    fn agrees(random: &mut Gen, agents: (Case, Vocabulary)) -> TestResult {
        let case = with_requirements(random, agents);
        report(&case, agrees_with_brute_force(&case))
    }
    seeded(60, |random| {
        let agents = flat(random, &TINY[..4]);
        agrees(random, agents)
    });
    seeded(60, |random| {
        let agents = with_structure(random, 1000);
        agrees(random, agents)
    });
}

/// The reference does not cover these, so the exact checker judges each model.
#[test]
fn it_agrees_with_checking_every_model_under_fairness_and_strategy_types() {
    seeded(80, |random| {
        let agents = with_restraints(random, 300);
        if shapes::covers(&agents.0.system()) {
            return TestResult::discard();
        }

        let case = with_requirements(random, agents);
        let system = case.system();
        let has_model = World::any(&system, |world| {
            !verdicts(&spec(&world.text(&system))).contains(&false)
        });
        let is_found = |options| monatl::synth(&spec(&case.text()), options).unwrap().verdict;
        report(
            &case,
            settings().iter().map(is_found).all(|verdict| {
                verdict
                    == if has_model {
                        Verdict::Sat
                    } else {
                        Verdict::Unsat
                    }
            }),
        )
    });
}

#[test]
fn neither_search_nor_refutation_loses_a_planted_model() {
    seeded(120, |random| {
        let Planted { case, .. } = Planted::with(random, |random| flat(random, &SMALL), 5);
        let (spec, mut options) = (spec(&case.text()), options());
        options.without = vec![Technique::Delays];
        let is_found = monatl::synth(&spec, &options).unwrap().verdict == Verdict::Sat;
        options.without = vec![Technique::Growth];
        report(
            &case,
            is_found && monatl::sat(&spec, &options).unwrap().verdict != Verdict::Unsat,
        )
    });
}

/// One requirement under perfect information.
fn one_game(random: &mut Gen, shapes: &[Shape]) -> Planted {
    let agents = |random: &mut Gen| loop {
        let (case, words) = flat(random, shapes);
        if words.has_sentences {
            return (case, words);
        }
    };
    let mut planted = Planted::with(random, agents, 0);
    planted
        .case
        .require
        .push(parse(&planted.words.text(random, 1)).unwrap());
    planted
}

#[test]
fn the_completions_of_a_game_bound_every_extension() {
    seeded(400, |random| {
        is_sandwiched(&one_game(random, &SMALL), u64::arbitrary(random))
    });
}

#[test]
fn every_reason_from_a_game_holds_in_every_model() {
    seeded(60, |random| {
        has_valid_clauses(&one_game(random, &TINY[..4]).case, u64::arbitrary(random))
    });
}

#[test]
fn the_order_of_quantifiers_matters_to_synthesis() {
    let head = "[agents.P]\nstates = 1\nactions = 2\n[agents.Q]\nstates = 1\nactions = 2\n[agents.R]\nstates = 2\nactions = 2\nprops = ['p']\n";

    let [early, late] = ["<<x>> <<z>> [[y]]", "<<x>> [[y]] <<z>>"]
        .map(|prefix| format!("({prefix} (P, x) (Q, y) (R, z) X p)"));
    for options in settings() {
        let verdict = |holds, fails| {
            monatl::synth(
                &spec(&format!("{head}[require]\nr = '{holds} & !{fails}'")),
                &options,
            )
            .unwrap()
            .verdict
        };
        assert_eq!(
            [verdict(&late, &early), verdict(&early, &late)],
            [Verdict::Sat, Verdict::Unsat]
        );
    }
}

#[test]
fn validity_is_shown_or_refuted_where_it_can_be() {
    let cases = [
        ("A (G F p | F G !p)", Verdict::Holds),
        ("LTL (G (p -> F q) & G F p -> G F q)", Verdict::Holds),
        ("<<P>> (G p & G F q) -> <<P>> G p", Verdict::Holds),
        ("<<P>> (G F p & F G q) & A F G !q -> false", Verdict::Holds),
        ("<<P>> G F p & <<Q>> F G !p -> false", Verdict::Holds),
        ("<<P,Q>> G F p & <<Q>> F G !p -> false", Verdict::Fails),
        ("A (G F p -> F G p)", Verdict::Fails),
        (
            "<<P>> G F p & <<P>> G F q -> <<P>> (G F p & G F q)",
            Verdict::Fails,
        ),
    ];
    for (formula, verdict) in cases {
        assert_eq!(
            monatl::valid(formula, &options()).unwrap().verdict,
            verdict,
            "{formula}"
        );
    }
}

#[test]
fn the_arbiter_serves_its_clients_under_their_assumption() {
    let model = monatl::synth(&example("fair-arbiter.toml"), &options())
        .unwrap()
        .model
        .unwrap();
    assert!(!verdicts(&model).contains(&false));
}
