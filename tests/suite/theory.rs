//! The completions, the theory's clauses and the counting bound, each against the definitions.

use crate::support::cases::{Case, Planted, Tiny, Vocabulary, one_in};
use crate::support::reference::{World, has};
use crate::support::structured::{self, TinyStructured};
use crate::support::{property, seeded};
use monatl_encoder::{Encoding, Problem, Scheme};
use monatl_models::class::{Automaton, Class};
use monatl_models::encoding::{Batch, Clauses, Lit, Packed, Skeleton};
use monatl_models::formula::{Formula, Temporal};
use monatl_models::normal::{Fact, Goal, Sizes};
use monatl_models::{ActionId, LocalState, PropId, Stop, VariableId};
use monatl_theory::counting::Bounds;
use monatl_theory::propagator::{
    Completion, Graph, PartialModel, Propagator, Shortfalls, Side, Teaching,
};
use quickcheck::{Arbitrary, Gen, TestResult};
use std::ops::ControlFlow;
use std::sync::Arc;

fn is_fact(automaton: &Automaton, state: LocalState, fact: Fact) -> bool {
    match fact {
        Fact::Prop(prop) => automaton.labels[state].contains(&prop),
        Fact::At(other) => other == state,
        Fact::AtLeast { emotion, level } => automaton.levels[state][emotion] >= level,
        Fact::Reaches(_) | Fact::Picks { .. } => {
            panic!("a control state does not decide a variable")
        }
    }
}

/// The true PB, TB, VB and EVB literals of a model, and its choices of changes.
pub fn literals(skeleton: &Skeleton, world: &World) -> Vec<Lit> {
    let (class, mut lits) = (&skeleton.class, Vec::new());
    for (id, automaton) in class.table_ids().zip(world.tables(class)) {
        let (agent, table, literals) = (class.leader(id), &class.tables[id], &skeleton.tables[id]);
        for state in LocalState::range(agent.states.len()) {
            let levels = (0..agent.emotions.len())
                .flat_map(|emotion| (0..=1).map(move |level| Fact::AtLeast { emotion, level }));
            let facts = PropId::range(agent.props.len())
                .map(Fact::Prop)
                .chain(levels);
            lits.extend(facts.map(|fact| {
                literals
                    .fact(state, fact)
                    .signed(is_fact(&automaton, state, fact))
            }));
            for situation in table.situations_of(state) {
                let allows = |action| automaton.allows(situation, action);
                lits.extend(
                    ActionId::range(table.actions)
                        .map(|action| literals.enabled(situation, action).signed(allows(action))),
                );
                for (input, &target) in automaton.targets[situation].iter().enumerate() {
                    let cells = literals.targets(situation, input).iter();
                    lits.extend(
                        cells
                            .map(|&(to, lit)| lit.signed(allows(table.own[input]) && to == target)),
                    );
                }
            }
        }
        for (options, &pick) in literals
            .options
            .iter()
            .flatten()
            .zip(automaton.options.iter().flatten())
        {
            lits.extend(
                options
                    .iter()
                    .enumerate()
                    .map(|(option, lit)| lit.signed(option == pick)),
            );
        }
    }
    assert!(
        !lits.contains(&Lit::FALSE),
        "the encoding excludes a legal model"
    );
    lits.retain(|&lit| lit != Lit::TRUE);
    lits
}

fn packed(skeleton: &Skeleton, world: &World, state: usize) -> Packed {
    let mut packed = 0;
    for (id, (control, values)) in skeleton.agents().zip(&world.states[state]) {
        packed |= skeleton.fields.control(id).place(control.0);
        for variable in VariableId::range(values.len()) {
            let low = world.system.agents[id].variables[variable].low;
            packed |= skeleton.fields[skeleton.goal.mechanics.variable(id, variable)]
                .place((values[variable] - low) as u32);
        }
    }
    packed
}

/// Encodes `EX formula` for the theory alone, so that one watched gate stands for all of it.
fn with_encoding(
    case: &Case,
    formula: &Formula,
    test: impl FnOnce(&Arc<Skeleton>, Batch, &Formula) -> bool,
) -> TestResult {
    let root = Formula::quantified(Vec::new(), true, Temporal::Next, vec![formula.clone()]);
    let system = &Case {
        require: vec![root.clone()],
        ..perfect(case)
    }
    .system();
    let class = &Arc::new(Class::new(system, &Stop::default()).unwrap());
    let problem = Problem {
        class,
        goal: &Arc::new(Goal::new(system, Sizes::Given, &[]).unwrap()),
        landmarks: &Bounds::none(system).landmarks,
        distinguished: &system.distinguished([]),
    };
    let scheme = Scheme {
        unroll: 0,
        symmetry: false,
        ..Scheme::complete(class)
    };
    let mut encoding = Encoding::new(problem, &scheme, &Stop::default()).unwrap();
    let batch = encoding.take_batch().unwrap();
    if batch.watches.len() == 1 {
        TestResult::from_bool(test(&encoding.variables().skeleton, batch, &root))
    } else {
        TestResult::discard()
    }
}

fn perfect(case: &Case) -> Case {
    Case {
        head: case.head.replace("imperfect", "perfect"),
        require: Vec::new(),
    }
}

pub fn is_sandwiched(planted: &Planted, seed: u64) -> TestResult {
    let Some(formula) = planted.case.require.first() else {
        return TestResult::discard();
    };
    let world = World::new(
        &perfect(&planted.case).system(),
        planted.world.automata.clone(),
    );
    with_encoding(&planted.case, formula, |skeleton, batch, root| {
        let mut model = PartialModel::new(skeleton.clone());
        model.reserve(batch.variables);
        let mut completion = Completion::default();
        batch
            .gates
            .into_iter()
            .for_each(|gate| completion.add(gate));
        let (gate, exact) = (batch.watches[0].gate, world.states_of(root));
        let (random, stop) = (&mut Gen::from_size_and_seed(1, seed), &Stop::default());
        let everyone: Vec<_> = skeleton.agents().collect();
        let cone = skeleton
            .influence
            .closure(batch.watches[0].support, &everyone);
        let states: Vec<Packed> = (0..world.states.len())
            .map(|state| packed(skeleton, &world, state) & cone.support)
            .collect();
        let (circuit, mut graph) = (
            completion.circuit(gate),
            Graph::new(skeleton, cone).unwrap(),
        );
        let mut bounds = |model: &PartialModel| {
            graph
                .explore(model, states.iter().copied(), usize::MAX, stop)
                .unwrap();
            [Side::Lower, Side::Upper].map(|side| {
                completion
                    .evaluate(model, &mut graph, &circuit, side, stop)
                    .unwrap();
                world.set(|state| completion.contains(gate, graph.number(states[state]).unwrap()))
            })
        };
        let mut nested = Vec::new();
        for odds in [1000, 4, 2, 2, 1] {
            model.open_level();
            literals(skeleton, &world)
                .into_iter()
                .filter(|_| one_in(random, odds))
                .for_each(|lit| _ = model.assign(lit));
            nested.push(bounds(&model));
        }
        model.backtrack(2);
        nested
            .iter()
            .all(|&[lower, upper]| lower & !exact == 0 && exact & !upper == 0)
            && nested[4] == [exact; 2]
            && bounds(&model) == nested[1]
    })
}

#[test]
fn the_completions_bound_every_extension_and_meet_on_a_whole_model() {
    property(
        500,
        (|planted, seed| is_sandwiched(&planted, seed)) as fn(Planted, u64) -> TestResult,
    );
}

#[test]
fn the_completions_bound_every_extension_of_a_structured_model() {
    seeded(400, |random| {
        let planted = Planted::with(random, |random| structured::agents(random, usize::MAX), 1);
        is_sandwiched(&planted, u64::arbitrary(random))
    });
}

pub fn has_valid_clauses(case: &Case, seed: u64) -> TestResult {
    let Some(formula) = case.require.first() else {
        return TestResult::discard();
    };
    let (system, random) = (
        perfect(case).system(),
        &mut Gen::from_size_and_seed(1, seed),
    );
    let mut learnt = Clauses::default();
    let outcome = with_encoding(case, formula, |skeleton, mut batch, root| {
        let (support, claims) = (batch.watches[0].support, batch.watches[0].claims.clone());
        let mut theory = Propagator::new(
            skeleton.clone(),
            !seed.is_multiple_of(4),
            Teaching::Reasons { propagates: true },
            Stop::default(),
        );
        theory.extend(&mut batch).unwrap();
        for world in (0..40)
            .filter_map(|_| World::random(&system, random))
            .collect::<Vec<_>>()
        {
            theory.open_level();
            literals(skeleton, &world)
                .into_iter()
                .filter(|_| !one_in(random, 6))
                .for_each(|lit| theory.assign(lit));
            theory.propagate(true, &mut learnt);
            theory.confirm(None).unwrap();
            theory.backtrack(0);
        }
        !World::any(&system, |world| {
            let exact = world.states_of(root);
            let mut lits = literals(skeleton, world);
            for &(claimed, claim) in &claims {
                let state = (0..world.states.len())
                    .find(|&state| packed(skeleton, world, state) & support == claimed);
                lits.push(claim.signed(has(exact, state.unwrap())));
            }
            learnt
                .iter()
                .any(|clause| !clause.iter().any(|&literal| lits.contains(&Lit(literal))))
        })
    });
    if learnt.count == 0 {
        TestResult::discard()
    } else {
        outcome
    }
}

#[test]
fn every_theory_clause_holds_in_every_model() {
    property(
        60,
        (|Tiny(case), seed| has_valid_clauses(&case, seed)) as fn(Tiny, u64) -> TestResult,
    );
}

#[test]
fn every_theory_clause_holds_in_every_structured_model() {
    property(
        100,
        (|TinyStructured(case), seed| has_valid_clauses(&case, seed))
            as fn(TinyStructured, u64) -> TestResult,
    );
}

/// With perfect information there are no strategies to set, and the demands say exactly what the goal does.
fn is_measured_rightly(
    random: &mut Gen,
    agents: impl Fn(&mut Gen) -> (Case, Vocabulary),
) -> TestResult {
    let (case, words) = agents(random);
    let require = (0..2).map(|_| words.requirement(random)).collect();
    let system = &Case {
        require,
        ..perfect(&case)
    }
    .system();
    let Some(world) = World::random(system, random) else {
        return TestResult::discard();
    };
    let (stop, class) = (
        &Stop::default(),
        &Arc::new(Class::new(system, &Stop::default()).unwrap()),
    );
    let problem = Problem {
        class,
        goal: &Arc::new(Goal::with_plain_knowledge(system, &[]).unwrap()),
        landmarks: &Bounds::none(system).landmarks,
        distinguished: &system.distinguished([]),
    };
    let scheme = Scheme {
        symmetry: false,
        ..Scheme::complete(class)
    };
    let demands = monatl_encoder::demands(problem, &scheme, stop).unwrap();
    let lits = literals(&demands.skeleton, &world);
    let mut shortfalls = Shortfalls::new(demands, stop).unwrap();
    lits.into_iter().for_each(|lit| shortfalls.set(lit));
    assert!(shortfalls.explore(usize::MAX).unwrap());
    let mut is_met = true;
    let note_failure = |_, _| {
        is_met = false;
        ControlFlow::Break(())
    };
    shortfalls.measure(note_failure).unwrap();
    TestResult::from_bool(is_met == world.is_model())
}

#[test]
fn a_whole_model_meets_every_demand_exactly_if_it_meets_the_goal() {
    seeded(300, |random| {
        is_measured_rightly(random, |random| {
            Case::agents(random, &[(3, 2, 2), (3, 2, 1)])
        })
    });
    seeded(300, |random| {
        is_measured_rightly(random, |random| structured::agents(random, usize::MAX))
    });
}

#[test]
fn a_model_reaches_each_landmark_in_a_state_of_its_own() {
    fn reached(Planted { case, world, .. }: Planted) -> TestResult {
        let system = case.system();
        let goal = Goal::new(&system, Sizes::Given, &[]).unwrap();
        let bounds = Bounds::of(&system, &goal, &Stop::default()).unwrap();
        let reachable = world.reachable();
        let sound = system.agent_ids().all(|id| {
            let is_reached = |&local: &LocalState| {
                world.set(|state| world.control(state, id) == local) & reachable != 0
            };
            let locals: Vec<LocalState> = LocalState::range(system.sizes()[id])
                .filter(is_reached)
                .collect();
            let fits = |facts: &[(Fact, bool)], local| {
                facts
                    .iter()
                    .all(|&(fact, value)| is_fact(&world.automata[id], local, fact) == value)
            };
            bounds.least_states(id) <= locals.len()
                && bounds.landmarks[id]
                    .iter()
                    .flatten()
                    .all(|landmark| locals.iter().any(|&local| fits(&landmark.facts, local)))
        });
        let trivial = bounds.landmarks.iter().all(Vec::is_empty) && !bounds.contradictory;
        if trivial {
            TestResult::discard()
        } else {
            TestResult::from_bool(sound && !bounds.contradictory)
        }
    }
    property(300, reached as fn(Planted) -> TestResult);
}
