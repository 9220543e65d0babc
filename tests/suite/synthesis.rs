//! The search against brute force, with each solver and with each technique off.

use crate::support::cases::{Planted, Tiny};
use crate::support::reference::World;
use crate::support::{example, options, property, spec, synth, verdicts, verdicts_of};
use monatl::{Format, Information, Options, Solver, Spec, Technique, Verdict};

pub fn solvers() -> impl Iterator<Item = Solver> {
    Solver::ALL
        .iter()
        .copied()
        .filter(|&solver| solver != Solver::Cadical || cfg!(feature = "cadical"))
}

/// Every solver, then every method from the start, then the complete encoding alone with each further technique off,
/// then lemmas and replays alone, and low thresholds.
pub fn settings() -> Vec<Options> {
    let with = |solver, without: &[Technique]| {
        let mut options = options();
        (options.solver, options.without) = (solver, without.to_vec());
        options
    };
    let complete = [Technique::SmallFirst, Technique::Restrictions];
    let mut settings: Vec<_> = solvers().map(|solver| with(solver, &[])).collect();
    settings.push(with(Solver::default(), &[Technique::Delays]));
    settings.extend(
        Technique::ALL
            .iter()
            .map(|&off| with(Solver::default(), &[&complete[..], &[off]].concat())),
    );
    for method in ["lemmas", "replays"] {
        for solver in [Solver::default(), Solver::Batsat] {
            settings.push(with(solver, &[Technique::Counting]));
            settings.last_mut().unwrap().tuning.only = Some(method);
        }
    }
    // Small cases reach the other side of each threshold only if that is low.
    let mut hasty = with(Solver::default(), &[Technique::Delays]);
    let tuning = &mut hasty.tuning;
    (tuning.slice, tuning.delay, tuning.deadline) = (200, 30, 2);
    (tuning.many_clauses, tuning.few_clauses, tuning.most_listed) = (40, 20, 0);
    hasty.threads = 2;
    settings.push(hasty);
    settings.extend(solvers().take(3).map(|solver| with(solver, Technique::ALL)));
    settings
}

pub fn has_model(case: &crate::support::cases::Case) -> bool {
    World::any(&case.system(), World::is_model)
}

pub fn agrees_with_brute_force(case: &crate::support::cases::Case) -> bool {
    let expected = if has_model(case) {
        Verdict::Sat
    } else {
        Verdict::Unsat
    };
    let spec = spec(&case.text());
    settings()
        .iter()
        .all(|options| monatl::synth(&spec, options).unwrap().verdict == expected)
}

#[test]
fn solvers_and_techniques_agree_with_brute_force() {
    property(
        150,
        (|Tiny(case)| agrees_with_brute_force(&case)) as fn(Tiny) -> bool,
    );
}

fn cubes_with_a_model(spec: &Spec, count: usize) -> usize {
    let has_model = |&index: &usize| {
        let mut options = options();
        options.cube = Some((index, count));
        let verdict = monatl::synth(spec, &options).unwrap().verdict;
        assert_ne!(verdict, Verdict::Unknown);
        verdict == Verdict::Sat
    };
    (0..count).filter(has_model).count()
}

#[test]
fn cubes_agree_with_brute_force() {
    fn agree(Tiny(case): Tiny, count: u8) -> bool {
        let found = cubes_with_a_model(&spec(&case.text()), 1 + usize::from(count % 20));
        (found > 0) == World::any(&case.system(), World::is_model)
    }
    property(100, agree as fn(Tiny, u8) -> bool);
}

#[test]
fn a_model_lies_in_exactly_one_cube() {
    fn once(planted: Planted, count: u8) -> bool {
        cubes_with_a_model(
            &spec(&planted.world.text(&planted.case.system())),
            1 + usize::from(count % 20),
        ) == 1
    }
    property(100, once as fn(Planted, u8) -> bool);
}

#[test]
fn no_pruning_loses_a_planted_model() {
    fn found(planted: Planted) -> bool {
        let mut options = options();
        let settings = [
            vec![Technique::SmallFirst, Technique::Restrictions],
            vec![Technique::Delays],
        ];
        settings.into_iter().all(|without| {
            options.without = without;
            monatl::synth(&spec(&planted.case.text()), &options)
                .unwrap()
                .verdict
                == Verdict::Sat
        })
    }
    property(400, found as fn(Planted) -> bool);
}

#[test]
fn the_checker_agrees_with_the_definitions() {
    fn agrees(planted: Planted) -> bool {
        let mut both = planted.case.clone();
        both.require
            .extend(planted.case.require.iter().map(|formula| formula.negated()));
        let expected: Vec<bool> = both
            .require
            .iter()
            .map(|formula| planted.world.holds(formula))
            .collect();
        let model = spec(&planted.world.text(&both.system()));
        let reachable = monatl::check(&model, &options()).unwrap().reachable_states;
        verdicts(&model) == expected
            && reachable == Some(planted.world.reachable().count_ones() as usize)
    }
    property(300, agrees as fn(Planted) -> bool);
}

#[test]
fn a_written_model_reads_back_equal_and_synthesises_to_itself() {
    fn same(planted: Planted) -> bool {
        let open = spec(&planted.case.text());
        let model = monatl::synth(&open, &options()).unwrap().model.unwrap();
        let reads_back = |spec: &Spec| {
            [Format::Toml, Format::Json]
                .iter()
                .all(|&f| Spec::parse(&spec.render(f).unwrap(), f).unwrap() == *spec)
        };
        reads_back(&open)
            && reads_back(&model)
            && monatl::synth(&model, &options()).unwrap().verdict == Verdict::Sat
    }
    property(100, same as fn(Planted) -> bool);
}

#[test]
fn the_examples_synthesise_with_every_solver() {
    for name in [
        "driver.toml",
        "driver-paper-spec.toml",
        "affective-patterns.toml",
    ] {
        for solver in solvers() {
            let mut options = options();
            options.solver = solver;
            let model = monatl::synth(&example(name), &options)
                .unwrap()
                .model
                .expect(name);
            assert!(!verdicts(&model).contains(&false), "{name}");
        }
    }
}

#[test]
fn the_papers_model_meets_its_requirements_under_both_settings() {
    for information in [Information::Perfect, Information::Imperfect] {
        let answer = monatl::check(
            &example("driver-paper-model.toml").with_information(information),
            &options(),
        )
        .unwrap();
        assert_eq!(
            (
                answer.verdict,
                answer.formulas.len(),
                answer.reachable_states
            ),
            (Verdict::Holds, 8, Some(9))
        );
    }
    let formulas = [
        "<<Radio>> F bored",
        "EF bored",
        "[Auto.detectBoredom] bored",
        "AX calm",
    ];
    assert_eq!(
        verdicts_of(&example("driver-paper-model.toml"), &formulas),
        [false, true, true, false]
    );
}

const BLIND: &str = "[agents.P]\nstates = 1\nactions = 2\n[agents.Q]\nstates = 3\nactions = 2\nprops = ['p']\n[require]\n";

#[test]
fn only_imperfect_information_breaks_the_fixpoint_law() {
    let text = format!("{BLIND}r = 'p & <<P>> X <<P>> G p & !<<P>> G p'");
    assert_eq!(synth(&text).verdict, Verdict::Unsat);
    assert_eq!(
        synth(&format!("information = 'imperfect'\n{text}")).verdict,
        Verdict::Sat
    );
}

#[test]
fn known_traps() {
    let cases = [
        // A theory conflict before any decision, whose reason is empty.
        ("<<P>> F false", false),
        ("AG !p & EF p", false),
        // Undecided transitions of the opponents must not refute this.
        ("<<P>> X p", true),
        // The dual of until, and a negated weak until.
        ("[[P]] (p U !p) & <<P>> G p", false),
        ("!A (p W false) & AG p", false),
        ("!<<P>> (p W !p)", false),
        // One subformula under both polarities.
        ("<<P>> F p & !<<P>> F p", false),
        ("EX <<P>> G p & EX !<<P>> G p", true),
    ];
    for (formula, satisfiable) in cases {
        for options in settings() {
            let verdict = monatl::synth(&spec(&format!("{BLIND}r = '{formula}'")), &options)
                .unwrap()
                .verdict;
            assert_eq!(
                verdict,
                if satisfiable {
                    Verdict::Sat
                } else {
                    Verdict::Unsat
                },
                "{formula} with {options:?}"
            );
        }
    }
}

#[test]
fn an_effect_binds_joint_actions_that_never_happen() {
    let text = |states| {
        format!(
            "[agents.P]\nstates = {states}\nactions = 1\nemotions = ['anger']\nfeelings = {{ s0 = {{ anger = 0 }} }}
             effects = [{{ on = {{ Q = 'insult' }}, change = {{ anger = 1 }} }}]
             [agents.Q]\nstates = 1\nactions = ['smile', 'insult']\nprotocol = {{ s0 = ['smile'] }}"
        )
    };
    assert_eq!(
        [1, 2].map(|states| synth(&text(states)).verdict),
        [Verdict::Unsat, Verdict::Sat]
    );
}

#[test]
fn needless_actions_are_disabled_in_a_minimal_model() {
    let text = "[agents.P]\nstates = 2\nactions = 3\nprops = ['p']\n[require]\nr = '!p & AX p'";
    let mut options = options();
    options.minimal = true;
    let model = monatl::synth(&spec(text), &options).unwrap().model.unwrap();
    let written = model.render(Format::Toml).unwrap();
    assert!(
        written.contains(r#"protocol = { s0 = ["a0"], s1 = ["a0"] }"#),
        "{written}"
    );
}

#[cfg(feature = "cadical")]
#[test]
fn the_theory_runs_on_partial_assignments() {
    let mut options = options();
    options.solver = Solver::Cadical;
    options.without = Technique::ALL.to_vec();
    let answer = monatl::synth(&example("driver.toml"), &options).unwrap();
    assert_eq!(answer.verdict, Verdict::Sat);
    assert!(
        answer.stats.partial_theory_calls > 0 && answer.stats.theory_clauses > 0,
        "{:?}",
        answer.stats
    );
    assert!(
        answer.stats.mean_reason_length() < answer.stats.variables as f64 / 4.0,
        "{:?}",
        answer.stats
    );
}

fn family(name: &str, parameters: &[usize]) -> Spec {
    spec(&monatl::generate::family(name, parameters, 0).unwrap())
}

#[test]
fn each_family_needs_exactly_the_states_that_it_says() {
    let least: [(&str, &[usize], usize); 6] = [
        ("counter", &[4], 16),
        ("tour", &[9], 9),
        ("arbiter", &[2], 3),
        ("cabin", &[2, 3], 7),
        ("mutex", &[2], 7),
        ("mutex", &[3], 13),
    ];
    for (name, parameters, states) in least {
        for threads in [1, 3] {
            let mut options = options();
            options.threads = threads;
            let verdict = |states| {
                monatl::synth(&family(name, &[parameters, &[states]].concat()), &options)
                    .unwrap()
                    .verdict
            };
            assert_eq!(
                [verdict(states - 1), verdict(states)],
                [Verdict::Unsat, Verdict::Sat],
                "{name} {parameters:?}"
            );
        }
    }
}

#[test]
fn threads_agree_on_searches_that_outlast_the_head_start() {
    let mut many = options();
    many.threads = 4;
    many.without = vec![Technique::Counting];
    for (states, verdict) in [(6, Verdict::Unsat), (7, Verdict::Sat)] {
        let answer = monatl::synth(&family("cabin", &[2, 3, states]), &many).unwrap();
        assert_eq!(answer.verdict, verdict);
    }
}

/// More than 64 global states take several words a set, and other paths through the theory.
#[test]
fn large_products_work_with_and_without_clauses() {
    assert_eq!(
        monatl::synth(&family("relay", &[3, 3, 2]), &options())
            .unwrap()
            .reachable_states,
        Some(512)
    );
    let agents: String = ["P", "Q", "R", "S"]
        .map(|name| format!("[agents.{name}]\nstates = 3\nactions = 2\nprops = ['{name}1']\n"))
        .concat();
    let cases = [
        (
            "!P1 & AF (P1 & Q1) & AG <<R>> F !Q1 & EF <<S>> G S1",
            Verdict::Sat,
        ),
        ("!P1 & AX !P1 & AF (P1 & Q1 & AX false)", Verdict::Unsat),
    ];
    for (formula, verdict) in cases {
        for options in settings() {
            assert_eq!(
                monatl::synth(
                    &spec(&format!("{agents}[require]\nr = '{formula}'")),
                    &options
                )
                .unwrap()
                .verdict,
                verdict
            );
        }
    }
}
