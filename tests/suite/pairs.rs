//! Schedules, blocking, strategy types, fairness and imperfect information in every combination, against
//! brute force.

use crate::support::cases::{below, one_in, pick};
use crate::support::plays::{Arena, Duty, Sight, Step, ability, table};
use crate::support::{options, seeded, spec, synth, verdicts_of};
use monatl::{Format, Spec, Verdict};
use quickcheck::{Gen, TestResult};
use serde_json::{Value, json};

const AGENTS: [&str; 2] = ["P", "Q"];

/// Each agent's sight, and its strategy type if it has one.
fn sights(random: &mut Gen, imperfect: bool) -> Vec<(Sight, Option<&'static str>)> {
    let untyped = (
        if imperfect {
            Sight::UntypedBlind
        } else {
            Sight::Untyped
        },
        None,
    );
    let choices = [
        untyped,
        untyped,
        (Sight::Positional, Some("Ir")),
        (Sight::Uniform, Some("ir")),
    ];
    AGENTS.iter().map(|_| pick(random, &choices)).collect()
}

/// Checks random abilities, with evidence. `operand` spells a set of states.
fn agrees(
    random: &mut Gen,
    arena: &Arena,
    document: &Value,
    operand: impl Fn(usize) -> String,
) -> TestResult {
    let (mut formulas, mut expected) = (Vec::new(), Vec::new());
    for _ in 0..8 {
        let (members, goal, text) = ability(random, &AGENTS);
        // A member with constraints is refused if it has a type, and has memory unless an opponent has one.
        let has_duty = |&member: &usize| arena.duties.iter().any(|duty| duty.owner == Some(member));
        let is_covered = |member: &usize| {
            !has_duty(member)
                || (arena.sight[*member] == Sight::Untyped
                    && !arena.bound_opponents(&members).is_empty())
        };
        if members.iter().all(is_covered) {
            let states: Vec<bool> = (0..arena.states).map(|_| below(random, 5) < 3).collect();
            let parts: Vec<String> = (0..arena.states)
                .filter(|&state| states[state])
                .map(&operand)
                .collect();
            formulas.push(format!(
                "{text} ({})",
                [vec!["false".to_owned()], parts].concat().join(" | ")
            ));
            expected.push(arena.can(&members, goal, &states, 0));
        }
    }
    let model = Spec::parse(&document.to_string(), Format::Json)
        .unwrap()
        .with_formulas(&formulas)
        .unwrap();
    let mut options = options();
    options.explain = true;
    let answer = match monatl::check(&model, &options) {
        Err(error) if error.message().starts_with("nothing can happen") => {
            return TestResult::discard();
        }
        answer => answer.unwrap(),
    };
    let verdicts: Vec<bool> = answer
        .formulas
        .iter()
        .map(|formula| formula.holds)
        .collect();
    assert_eq!(
        verdicts, expected,
        "{document}\n{formulas:?} {:?}",
        answer.reason
    );
    assert!(
        answer
            .warnings
            .iter()
            .all(|warning| warning.kind != "unfinished")
    );
    TestResult::passed()
}

/// Two agents with two states and two actions each. Global state `2p + q` has P in `p` and Q in `q`.
fn native(random: &mut Gen) -> TestResult {
    let schedule = pick(random, &["synchronous", "interleaved", "fair"]);
    let (blocking, imperfect) = (one_in(random, 2), one_in(random, 2));
    let sights = sights(random, imperfect);
    let joints: Vec<[Option<usize>; 2]> = match schedule {
        "synchronous" => (0..4)
            .map(|joint| [Some(joint / 2), Some(joint % 2)])
            .collect(),
        _ => (0..2)
            .flat_map(|action| [[Some(action), None], [None, Some(action)]])
            .collect(),
    };
    let mut document = json!({ "schedule": schedule, "blocking": blocking, "information": if imperfect { "imperfect" } else { "perfect" } });
    // By agent, state and joint action.
    let mut targets = [[[None; 4]; 2]; 2];
    for (agent, name) in AGENTS.iter().enumerate() {
        let mut rows = Vec::new();
        for (from, joint) in (0..2).flat_map(|from| (0..4).map(move |joint| (from, joint))) {
            if blocking && one_in(random, 4) {
                targets[agent][from][joint] = joints[joint][agent].is_none().then_some(from);
                continue;
            }
            let to = below(random, 2);
            targets[agent][from][joint] = Some(to);
            let on = AGENTS
                .iter()
                .zip(joints[joint])
                .filter_map(|(name, action)| Some((*name, format!("a{}", action?))));
            rows.push(json!({ "from": format!("s{from}"), "on": Value::from_iter(on), "to": format!("s{to}") }));
        }
        let protocol = json!({ "s0": ["a0", "a1"], "s1": ["a0", "a1"] });
        document["agents"][name] =
            json!({ "states": 2, "actions": 2, "protocol": protocol, "transitions": rows });
        if let Some(kind) = sights[agent].1 {
            document["agents"][name]["strategy"] = kind.into();
        }
    }
    let mut arena = Arena {
        states: 4,
        sight: sights.iter().map(|sight| sight.0).collect(),
        views: vec![vec![0, 0, 1, 1], vec![0, 1, 0, 1]],
        moves: vec![vec![vec![0, 1]; 4]; 2],
        ..Arena::default()
    };
    for (from, joint) in (0..4).flat_map(|from| (0..4).map(move |joint| (from, joint))) {
        if let (Some(p), Some(q)) = (targets[0][from / 2][joint], targets[1][from % 2][joint]) {
            arena.steps.push(Step {
                from,
                moves: joints[joint].to_vec(),
                to: 2 * p + q,
            });
        }
    }
    for agent in (0..2).filter(|_| schedule == "fair") {
        let can_act = |state| {
            arena
                .steps
                .iter()
                .any(|step| step.from == state && step.moves[agent].is_some())
        };
        let taken = arena
            .steps
            .iter()
            .map(|step| step.moves[agent].is_some() || !can_act(step.from))
            .collect();
        arena.duties.push(Duty {
            owner: None,
            enabled: vec![true; arena.steps.len()],
            taken,
        });
    }
    agrees(random, &arena, &document, |state| {
        format!("P@s{} & Q@s{}", state / 2, state % 2)
    })
}

#[test]
fn schedules_blocking_and_types_agree_with_brute_force() {
    seeded(500, native);
}

/// Three states, in each of which both players have two moves.
fn structure(random: &mut Gen) -> TestResult {
    let imperfect = one_in(random, 4);
    let sights = sights(random, imperfect);
    let mut arena = Arena {
        states: 3,
        sight: sights.iter().map(|sight| sight.0).collect(),
        views: vec![table(random, 3, 2), table(random, 3, 2)],
        moves: vec![vec![vec![0, 1]; 3]; 2],
        ..Arena::default()
    };
    let mut document = json!({
        "players": AGENTS, "information": if imperfect { "imperfect" } else { "perfect" }, "strategy": {}, "fairness": [],
    });
    for from in 0..3 {
        let mut rows = Vec::new();
        for (joint, to) in table(random, 4, 3).into_iter().enumerate() {
            let on = json!({ "P": format!("a{}", joint / 2), "Q": format!("a{}", joint % 2) });
            rows.push(json!({ "on": on, "to": format!("q{to}") }));
            arena.steps.push(Step {
                from,
                moves: vec![Some(joint / 2), Some(joint % 2)],
                to,
            });
        }
        let moves = json!({ "P": ["a0", "a1"], "Q": ["a0", "a1"] });
        document["states"][format!("q{from}")] =
            json!({ "labels": [format!("p{from}")], "moves": moves, "transitions": rows });
    }
    for (agent, name) in AGENTS.iter().enumerate() {
        let alike = |view| {
            (0..3)
                .filter(|&state| arena.views[agent][state] == view)
                .map(|state| format!("q{state}"))
                .collect()
        };
        let groups = [0, 1]
            .map(alike)
            .into_iter()
            .filter(|group: &Vec<String>| group.len() > 1);
        document["indistinguishable"][name] = groups.collect();
        if let Some(kind) = sights[agent].1 {
            document["strategy"][name] = kind.into();
        }
    }
    for _ in 0..=below(random, 2) {
        // The last choice leaves a state out of the constraint.
        let (owner, weak, wanted) = (below(random, 2), one_in(random, 2), table(random, 3, 3));
        let listed = (0..3).filter(|&state| wanted[state] < 2);
        let moves = Value::from_iter(
            listed.map(|state| (format!("q{state}"), format!("a{}", wanted[state]))),
        );
        let row = json!({ "player": AGENTS[owner], "kind": if weak { "weak" } else { "strong" }, "moves": moves });
        document["fairness"].as_array_mut().unwrap().push(row);
        let is_taken = |step: &Step| {
            let mut alike = arena
                .steps
                .iter()
                .filter(|other| (other.from, other.to) == (step.from, step.to));
            alike.any(|other| other.moves[owner] == Some(wanted[step.from]))
                || (weak && wanted[step.from] == 2)
        };
        let enabled = arena
            .steps
            .iter()
            .map(|step| weak || wanted[step.from] < 2)
            .collect();
        let taken = arena.steps.iter().map(is_taken).collect();
        arena.duties.push(Duty {
            owner: Some(owner),
            enabled,
            taken,
        });
    }
    agrees(random, &arena, &document, |state| format!("p{state}"))
}

#[test]
fn fairness_and_types_agree_with_brute_force() {
    seeded(400, structure);
}

#[test]
fn a_member_with_memory_must_be_fair_beside_one_without() {
    let text = "players = ['P', 'Q']\nstrategy = { Q = 'ir' }\nfairness = [{ player = 'P', kind = 'weak', moves = { start = 'go' } }]
        states.start = { moves = { P = ['stay', 'go'] }, transitions = [{ on = { P = 'stay' }, to = 'start' }, { on = { P = 'go' }, to = 'end' }] }
        states.end = { labels = ['over'], transitions = [{ to = 'end' }] }";
    let formulas = [
        "<<P,Q>> F false",
        "<<P,Q>> G !over",
        "<<P,Q>> F over",
        "<<P,Q>> X !over",
    ];
    assert_eq!(
        verdicts_of(&spec(text), &formulas),
        [false, false, true, true]
    );
}

#[test]
fn evidence_announces_only_what_it_shows() {
    let text = "blocking = true\ninformation = 'imperfect'\nrequire = { f = '<<P>> F P@s1' }
        agents.P = { states = 2, actions = 2, transitions = [{ from = 's0', on = { Q = 'a0' }, to = 's0' }] }
        agents.Q = { strategy = 'ir', states = 1, actions = 2, transitions = [{ from = 's0', on = { P = 'a1' }, to = 's0' }] }";
    let mut options = options();
    options.explain = true;
    let answer = monatl::check(&spec(text), &options).unwrap();
    assert_eq!(answer.verdict, Verdict::Fails);
    assert_eq!(answer.formulas[0].evidence.len(), 1);
    assert!(
        !answer.formulas[0].evidence[0]
            .to_string()
            .trim_end()
            .ends_with(':')
    );
}

const SLEEPER: &str = "schedule = 'interleaved'
    agents.Q = { states = 3, actions = 1, transitions = [{ from = 's0', on = { P = 'ring' }, to = 's1' }] }
    agents.P = { states = 1, actions = ['ring'], props = ['p'], labels = { s0 = [] } }";

#[test]
fn a_row_on_the_action_of_another_survives_padding() {
    assert_eq!(synth(SLEEPER).verdict, Verdict::Sat);
}

#[test]
fn a_core_does_not_rest_on_dropping_a_row_that_wakes_an_agent() {
    let mut options = options();
    options.explain = true;
    let spec = spec(SLEEPER).with_formulas(&["p & [P.ring] Q@s1"]).unwrap();
    let core = monatl::synth(&spec, &options)
        .unwrap()
        .explanation
        .unwrap()
        .core;
    assert_eq!(
        core.iter()
            .map(|item| item.name.as_str())
            .collect::<Vec<_>>(),
        ["1", "P.labels.s0"]
    );
}

/// Three agents go round five states each as they please, but for two open rows of the first.
#[test]
fn the_theory_agrees_with_brute_force_on_125_states() {
    fn agrees(random: &mut Gen) -> bool {
        let mut document = json!({});
        for (name, other) in [("P", "Q"), ("Q", "R"), ("R", "P")] {
            let row = |(at, to): (usize, usize)| {
                let on = json!({ name: format!("a{}", at % 2), other: format!("a{}", at / 2 % 2) });
                json!({ "from": format!("s{}", at / 4), "on": on, "to": format!("s{to}") })
            };
            let rows: Vec<Value> = table(random, 20, 5)
                .into_iter()
                .enumerate()
                .map(row)
                .collect();
            let protocol =
                Value::from_iter((0..5).map(|state| (format!("s{state}"), json!(["a0", "a1"]))));
            document["agents"][name] = json!({ "states": 5, "actions": 2, "hears": [other], "protocol": protocol, "transitions": rows });
        }
        let at = |random: &mut Gen| {
            format!(
                "{}@s{}",
                pick(random, &["P", "P", "Q", "R"]),
                below(random, 5)
            )
        };
        let formula = |random: &mut Gen| {
            let (outer, inner) = (
                pick(random, &["AG", "EF", "AF", "<<Q>> G", "<<P,R>> F"]),
                ability(random, &["P", "Q", "R"]).2,
            );
            format!(
                "{outer} {inner} ({} | {} & !{})",
                at(random),
                at(random),
                at(random)
            )
        };
        document["require"] = json!({ "f": formula(random), "g": formula(random) });
        let read = |document: &Value| Spec::parse(&document.to_string(), Format::Json).unwrap();
        let has_model = (0..25).any(|choice| {
            let rows = &mut document["agents"]["P"]["transitions"];
            (rows[0]["to"], rows[1]["to"]) = (
                format!("s{}", choice % 5).into(),
                format!("s{}", choice / 5).into(),
            );
            monatl::check(&read(&document), &options()).unwrap().verdict == Verdict::Holds
        });
        document["agents"]["P"]["transitions"]
            .as_array_mut()
            .unwrap()
            .drain(..2);
        let mut options = options();
        options.without = vec![monatl::Technique::Clauses, monatl::Technique::Restrictions];
        let verdict = monatl::synth(&read(&document), &options).unwrap().verdict;
        verdict
            == if has_model {
                Verdict::Sat
            } else {
                Verdict::Unsat
            }
            || panic!("{verdict:?} {document}")
    }
    seeded(60, agrees);
}
