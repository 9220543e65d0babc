//! Clashes, vacuity, minimal models and enumeration, against brute force where it reaches.

use crate::support::cases::Tiny;
use crate::support::reference::World;
use crate::support::{example, options, property, root, spec, synth, verdicts_of};
use monatl::{Answer, Format, Options, Spec, Verdict};
use quickcheck::TestResult;

fn synth_with(spec: &Spec, adjust: impl FnOnce(&mut Options)) -> Answer {
    let mut options = options();
    adjust(&mut options);
    monatl::synth(spec, &options).unwrap()
}

fn warned(answer: &Answer, kind: &str) -> Vec<String> {
    answer
        .warnings
        .iter()
        .filter(|warning| warning.kind == kind)
        .map(|warning| warning.name.clone().unwrap())
        .collect()
}

#[test]
fn the_papers_requirements_are_vacuous_until_that_is_forbidden() {
    let paper = example("driver-paper-spec.toml");
    let lazy = synth_with(&paper, |options| options.minimal = true);
    assert!(warned(&lazy, "vacuous").contains(&"no_jump_down".to_owned()));
    let answer = synth_with(&paper, |options| {
        (options.minimal, options.non_vacuous) = (true, true)
    });
    assert_eq!(answer.minimal, Some(true));
    assert!(warned(&answer, "vacuous").is_empty());
    assert_eq!(
        verdicts_of(
            &answer.model.unwrap(),
            &["EF irritated", "EF bored", "EF calm"]
        ),
        [true; 3]
    );
}

#[test]
fn check_warns_of_each_vacuous_consequent_and_of_unreachable_states() {
    let model = spec(
        "[agents.P]\nstates = ['on', 'off']\nactions = 1\nprops = ['p', 'q']\nlabels = { on = ['p'] }
         transitions = [{ from = ['on', 'off'], to = 'on' }]
         [require]
         real = 'AG (p -> AX p)'
         idle = 'AG ((p -> p) & (q -> AX p))'
         nested = 'p -> EX (q -> p)'
         negated = '!(p -> q)'
         spare = 'p | (p -> q)'
         broken = 'q & (q -> p)'",
    );
    let answer = monatl::check(&model, &options()).unwrap();
    assert_eq!(warned(&answer, "vacuous"), ["idle", "nested", "spare"]);
    assert_eq!(answer.warnings[0].message, "P has unreachable states: off");
    assert_eq!(
        answer.warnings[1]
            .place
            .as_ref()
            .map(|place| (place.line, place.column)),
        Some((9, 39))
    );
}

#[test]
fn a_clash_turns_satisfiable_without_any_one_member() {
    let text = std::fs::read_to_string(root().join("examples/driver.toml")).unwrap()
        + "never = \"AG !relaxing\"\n";
    let explanation = synth_with(&spec(&text), |options| options.explain = true)
        .explanation
        .unwrap();
    assert!(explanation.minimal && explanation.larger_would_do == Some(false));
    assert!(explanation.core.iter().all(|item| {
        text.lines()
            .nth(item.place.line - 1)
            .unwrap()
            .starts_with(&item.name)
    }));
    let formulas: Vec<String> = explanation
        .core
        .into_iter()
        .map(|item| item.formula.unwrap())
        .collect();
    let verdict = |formulas: &[String]| {
        synth_with(&spec(&text).with_formulas(formulas).unwrap(), |_| ()).verdict
    };
    assert_eq!(verdict(&formulas), Verdict::Unsat);
    for dropped in 0..formulas.len() {
        assert_eq!(
            verdict(&[&formulas[..dropped], &formulas[dropped + 1..]].concat()),
            Verdict::Sat
        );
    }
}

#[test]
fn a_clash_names_pins_and_sizes_that_would_do() {
    let text =
        "[agents.P]\nstates = 2\nactions = 2\nprops = ['p']\nlabels = { s0 = [], s1 = [] }\nprotocol = { s0 = ['a0'] }
                [require]\nidle = 'EX true'\ngoal = 'EF p'";
    let explanation = synth_with(&spec(text), |options| options.explain = true)
        .explanation
        .unwrap();
    let core: Vec<_> = explanation
        .core
        .iter()
        .map(|item| (item.name.as_str(), item.place.line))
        .collect();
    assert_eq!(core, [("goal", 9), ("P.labels.s0", 5), ("P.labels.s1", 5)]);
    assert_eq!(explanation.larger_sizes, [("P".to_owned(), 3, 2)]);
}

fn enabled(world: &World) -> usize {
    world
        .automata
        .iter()
        .flat_map(|automaton| &automaton.protocol)
        .map(Vec::len)
        .sum()
}

#[test]
fn a_minimal_model_is_as_small_as_brute_force_finds() {
    fn is_minimal(Tiny(case): Tiny) -> TestResult {
        let system = case.system();
        let named = system.distinguished(&case.require);
        let Some(model) = synth_with(&spec(&case.text()), |options| options.minimal = true).model
        else {
            return TestResult::discard();
        };
        let kept = |named: &Vec<bool>| {
            let states = || monatl_models::LocalState::range(named.len());
            (0..=named.len())
                .map(|count| {
                    states()
                        .filter(|&k| named[k] || k.index() < count)
                        .collect()
                })
                .collect::<Vec<Vec<_>>>()
        };
        let mut best = (usize::MAX, 0);
        for kept in monatl_models::index::product_of(&named.iter().map(kept).collect::<Vec<_>>()) {
            let mut smaller = (*system).clone();
            system
                .agent_ids()
                .for_each(|id| smaller.keep_states(id, &kept[id]));
            let states = kept.concat().len();
            World::any(&smaller.into(), |world| {
                best = if (states, enabled(world)) < best && world.is_model() {
                    (states, enabled(world))
                } else {
                    best
                };
                best <= (states, states)
            });
        }
        let got = crate::support::system(&model.render(Format::Toml).unwrap());
        let locals = got.agents.iter().flat_map(|agent| &agent.locals);
        let actions = locals
            .map(|local| local.protocol.as_ref().unwrap().len())
            .sum();
        TestResult::from_bool((got.sizes().iter().sum(), actions) == best)
    }
    property(30, is_minimal as fn(Tiny) -> TestResult);
}

#[test]
fn a_minimal_model_may_leave_an_agent_nothing_to_hear() {
    let text = "[agents.P]\nstates = 1\nactions = 2\n[agents.Q]\nstates = 3\nactions = 1\nemotions = ['joy']\nmax_step = 1";
    let answer = synth_with(&spec(text), |options| options.minimal = true);
    assert_eq!(answer.model.unwrap().sizes()[1], ("Q".to_owned(), 1));
}

#[test]
fn named_and_pinned_states_stay_in_a_minimal_model() {
    let text = "[agents.P]\nstates = 9\nactions = 2\nprops = ['p']\nlabels = { s5 = ['p'] }\n[agents.Q]\nstates = ['x', 'y']\nactions = 1";
    let model = synth_with(&spec(text), |options| options.minimal = true)
        .model
        .unwrap()
        .render(Format::Toml)
        .unwrap();
    assert!(
        model.contains(r#"states = ["s0", "s5"]"#) && model.contains(r#"states = ["x", "y"]"#),
        "{model}"
    );
}

#[test]
fn a_time_out_keeps_the_smallest_model_so_far() {
    // One state needs the endless refutation; two do not.
    let text = crate::command_line::endless()
        .replace("states = 1", "states = 2")
        .replace("r = '", "r = '(p0_0 & EX !p0_0) | ");
    let answer = synth_with(&spec(&text), |options| {
        (options.minimal, options.timeout) = (true, Some(std::time::Duration::from_secs(3)))
    });
    assert_eq!(
        (answer.verdict, answer.minimal),
        (Verdict::Sat, Some(false))
    );
}

#[test]
fn models_differ_in_behaviour_and_not_by_renaming() {
    let count = |states, actions, require| {
        let text = format!(
            "[agents.P]\nstates = {states}\nactions = {actions}\nprops = ['p']\n[require]\nr = '{require}'"
        );
        let answer = synth_with(&spec(&text), |options| options.models = Some(100));
        assert!(answer.exhausted);
        answer.models.len()
    };
    // One action makes a model an ultimately periodic word: 2, 6 and 18 of them fit in 1, 2 and 3 states.
    assert_eq!(
        [
            count(1, 1, "true"),
            count(2, 1, "true"),
            count(3, 1, "true")
        ],
        [2, 6, 18]
    );
    // One action or both, unless the specification tells them apart.
    assert_eq!([count(1, 2, "p"), count(1, 2, "p & [P.a0] p")], [2, 3]);
    let answer = synth_with(&example("driver.toml"), |options| options.models = Some(5));
    assert_eq!((answer.models.len(), answer.exhausted), (5, false));
}

#[test]
fn the_starter_file_has_a_model_with_no_vacuous_requirement() {
    let answer = synth(monatl::STARTER);
    assert_eq!(
        (answer.verdict, warned(&answer, "vacuous").len()),
        (Verdict::Sat, 0)
    );
}

#[test]
fn minimal_models_cover_every_way_to_share_out_the_states() {
    let text =
        "agents.P = { states = 3, actions = 1, props = ['p'] }\nagents.Q = { states = 3, actions = 1, props = ['q'] }
        require.r = '!p & !q & AX AG (p <-> !q)'";
    let mut options = options();
    (options.minimal, options.models) = (true, Some(10));
    let answer = monatl::synth(&spec(text), &options).unwrap();
    let mut sizes: Vec<_> = answer
        .models
        .iter()
        .map(|model| (model.sizes()[0].1, model.sizes()[1].1))
        .collect();
    sizes.sort_unstable();
    assert_eq!((sizes, answer.exhausted), (vec![(1, 2), (2, 1)], true));
}

#[test]
fn a_clash_that_vacuity_would_avoid_is_not_called_a_contradiction() {
    let text = "[agents.P]\nstates = 2\nactions = 1\nprops = ['p', 'q']\n[require]\na = 'AG (p -> q)'\nb = 'AG !p'";
    let ran = crate::support::run_with(&["synth", "-", "--non-vacuous", "--explain"], text);
    assert!(
        ran.code == 1 && ran.stdout.contains("unless one is vacuous"),
        "{ran:?}"
    );
}
