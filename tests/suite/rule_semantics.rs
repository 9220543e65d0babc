//! Agents under laws and agents with logic programs, against brute force.

use crate::support::cases::{below, one_in};
use crate::support::plays::{Arena, Goal, Sight, Step, ability, table};
use crate::support::{options, seeded, spec, verdicts_of};
use monatl::{Format, Spec, Verdict};
use monatl_models::index::product_of;
use quickcheck::Gen;
use serde_json::{Value, json};

fn read(document: &Value) -> Spec {
    Spec::parse(&document.to_string(), Format::Json).unwrap()
}

fn free_arena(states: usize, steps: Vec<Step>, moves: Vec<Vec<Vec<usize>>>) -> Arena {
    let (sight, views) = (vec![Sight::Untyped; 2], vec![(0..states).collect(); 2]);
    Arena {
        states,
        steps,
        sight,
        views,
        moves,
        duties: Vec::new(),
    }
}

/// A random set of the four states, and a formula for it, given those for the two bits of a state.
fn operand(random: &mut Gen, bits: [&str; 2]) -> (Vec<bool>, String) {
    let states: Vec<bool> = (0..4).map(|_| below(random, 5) < 3).collect();
    let parts = (0..4)
        .filter(|&state| states[state])
        .map(|state| format!(" | {}", valuation(state, bits)));
    let text = format!("(false{})", parts.collect::<String>());
    (states, text)
}

fn valuation(state: usize, [low, high]: [&str; 2]) -> String {
    format!(
        "{}{low} & {}{high}",
        ["!", ""][state % 2],
        ["!", ""][state / 2]
    )
}

/// Two propositions, and two agents with two actions. Some joint actions have no outcome.
pub fn world(random: &mut Gen) -> (Value, Arena) {
    let (mut laws, mut steps) = (Vec::new(), Vec::new());
    for (from, joint) in (0..4).flat_map(|from| (0..4).map(move |joint| (from, joint))) {
        let count = if from == 3 {
            below(random, 5) / 4
        } else {
            below(random, 3)
        };
        let targets = table(random, count, 4);
        let next: String = targets
            .iter()
            .map(|&to| format!(" | {}", valuation(to, ["p", "q"])))
            .collect();
        laws.push(format!(
            "{} -> [P.a{} & Q.a{}] (false{next})",
            valuation(from, ["p", "q"]),
            joint / 2,
            joint % 2
        ));
        steps.extend(targets.into_iter().map(|to| Step {
            from,
            moves: vec![Some(joint / 2), Some(joint % 2)],
            to,
        }));
    }
    let document = json!({
        "environment": { "props": ["p", "q"], "laws": laws, "initial": "!p & !q" },
        "agents": { "P": { "actions": ["a0", "a1"] }, "Q": { "actions": ["a0", "a1"] } },
    });
    (document, free_arena(4, steps, vec![vec![vec![0, 1]; 4]; 2]))
}

#[test]
fn a_program_under_laws_is_one_strategy() {
    fn agrees(random: &mut Gen) -> bool {
        let ((mut document, mut arena), program) = (world(random), table(random, 4, 2));
        let rule =
            |state: usize| format!("{} -> a{}", valuation(state, ["p", "q"]), program[state]);
        document["agents"]["P"]["rules"] = (0..4).map(rule).collect();
        arena.moves[0] = program.iter().map(|&action| vec![action]).collect();
        (0..6).all(|_| {
            let ((members, goal, text), (states, operand)) =
                (ability(random, &["P", "Q"]), operand(random, ["p", "q"]));
            let formula = format!("{text} {operand}");
            verdicts_of(&read(&document), &[&formula]) == [arena.can(&members, goal, &states, 0)]
                || panic!("{formula} {document}")
        })
    }
    seeded(200, agrees);
}

#[test]
fn rules_are_found_exactly_if_some_meet_the_goals() {
    fn agrees(random: &mut Gen) -> bool {
        let (mut document, arena) = world(random);
        let mut goals = Vec::new();
        for (goal, operator) in [(Goal::Finally, "F"), (Goal::Globally, "G")] {
            if goal == Goal::Finally || one_in(random, 2) {
                let (states, text) = operand(random, ["p", "q"]);
                document["require"][operator] = format!("<<P>> {operator} {text}").into();
                goals.push((goal, states));
            }
        }
        let meets = |own| {
            goals
                .iter()
                .all(|(goal, states)| arena.wins(own, &Vec::new(), *goal, states, 0))
        };
        let expected = if arena.strategies(&[0]).iter().any(meets) {
            Verdict::Sat
        } else {
            Verdict::Unsat
        };
        monatl::synth(&read(&document), &options()).unwrap().verdict == expected
            || panic!("{expected:?} {document}")
    }
    seeded(400, agrees);
}

/// An action of the receiver: by its fact and its mailbox whether it is permitted, and what it does.
struct Action {
    permitted: [[bool; 2]; 2],
    adds: bool,
    deletes: bool,
}

impl Action {
    fn rules(&self, name: &str) -> String {
        let rule = |(fact, mail): (usize, usize)| {
            format!(
                "{name} :- {}f, {}msg(s, m).\n",
                ["not ", ""][fact],
                ["not ", ""][mail]
            )
        };
        let cases = [(0, 0), (0, 1), (1, 0), (1, 1)].into_iter();
        cases
            .filter(|&(fact, mail)| self.permitted[fact][mail])
            .map(rule)
            .collect()
    }
}

/// A sender, which may send a message or not, and a receiver with one fact. A state is `fact + 2 * pending`.
#[test]
fn a_choice_follows_the_mail_that_is_delivered() {
    fn agrees(random: &mut Gen) -> bool {
        let asynchronous = !one_in(random, 4);
        let mut bit = || one_in(random, 2);
        let mut actions = [(); 2].map(|()| Action {
            permitted: [[bit(), bit()], [bit(), bit()]],
            adds: bit(),
            deletes: bit(),
        });
        // The first is always permitted in the first step, and the fact can always be held.
        (actions[0].permitted[0][0], actions[0].adds) = (true, true);
        let facts = |wanted: bool| if wanted { json!(["f"]) } else { json!([]) };
        let effect =
            |action: &Action| json!({ "add": facts(action.adds), "delete": facts(action.deletes) });
        let document = json!({
            "mail": if asynchronous { "asynchronous" } else { "synchronous" },
            "agents": {
                "s": { "select": "one", "program": "hush. tell.", "actions": { "hush": {}, "tell": { "send": ["r: m"] } } },
                "r": {
                    "select": "one",
                    "program": actions[0].rules("x") + &actions[1].rules("y"),
                    "actions": { "x": effect(&actions[0]), "y": effect(&actions[1]) },
                },
            },
        });
        // Each step of the receiver's first action, as its two ends.
        let (mut steps, mut plans, mut by_x) = (Vec::new(), Vec::new(), Vec::new());
        for from in 0..4 {
            let (fact, pending) = (from % 2, from / 2);
            let deliveries: Vec<usize> =
                (if asynchronous { 0 } else { pending }..=pending).collect();
            let options = |&mail: &usize| match [0, 1].map(|at| actions[at].permitted[fact][mail]) {
                [false, false] => vec![None],
                permitted => (0..2).filter(|&at| permitted[at]).map(Some).collect(),
            };
            let own = product_of(&deliveries.iter().map(options).collect::<Vec<_>>());
            for (plan, choices) in own.iter().enumerate() {
                for ((&mail, &choice), sent) in deliveries
                    .iter()
                    .zip(choices)
                    .flat_map(|pair| [(pair, 0), (pair, 1)])
                {
                    let kept = choice.map_or(fact == 1, |at| {
                        actions[at].adds || (fact == 1 && !actions[at].deletes)
                    });
                    let to = usize::from(kept) + 2 * ((pending - mail) | sent);
                    steps.push(Step {
                        from,
                        moves: vec![Some(sent), Some(plan)],
                        to,
                    });
                    by_x.extend((choice == Some(0)).then_some((from, to)));
                }
            }
            plans.push((0..own.len()).collect());
        }
        let arena = free_arena(4, steps, vec![vec![vec![0, 1]; 4], plans]);
        let next = || {
            arena
                .steps
                .iter()
                .filter(|step| step.from == 0)
                .map(|step| step.to)
        };
        (0..6).all(|_| {
            let ((members, goal, text), (states, operand)) = (
                ability(random, &["s", "r"]),
                operand(random, ["r.f", "msg(s, r, m)"]),
            );
            let formulas = [
                format!("AX {text} {operand}"),
                format!("AX [r.x] {operand}"),
            ];
            let expected = [
                next().all(|start| arena.can(&members, goal, &states, start)),
                next().all(|start| by_x.iter().all(|&(from, to)| from != start || states[to])),
            ];
            verdicts_of(&read(&document), &[&formulas[0], &formulas[1]]) == expected
                || panic!("{formulas:?} {document}")
        })
    }
    seeded(200, agrees);
}

#[test]
fn at_a_dead_end_every_path_formula_holds_and_no_coalition_has_a_move() {
    let world = spec("environment = { props = ['stuck', 'goal'], laws = ['!goal', 'stuck -> [true] false'], initial = 'stuck' }
        agents.P = { actions = ['a'], rules = ['true -> a'] }");
    let formulas = [
        "AF goal",
        "AX false",
        "LTL G goal",
        "AG goal",
        "<<P>> F goal",
        "<<P>> X true",
        "<<P>> G true",
    ];
    assert_eq!(
        verdicts_of(&world, &formulas),
        [true, true, true, false, false, false, false]
    );
}
