//! The completions, the theory's clauses and the counting bound, each against the definitions.

use crate::support::cases::{Case, Planted, Tiny, one_in};
use crate::support::property;
use crate::support::reference::{World, has};
use monatl_encoder::{Encoding, Problem, Scheme};
use monatl_models::encoding::{Batch, Clauses, Lit};
use monatl_models::formula::{Formula, Temporal};
use monatl_models::normal::{Fact, Goal};
use monatl_models::system::{Automaton, Joints};
use monatl_models::{GlobalState, LocalState, PropId, Stop};
use monatl_theory::counting::Bounds;
use monatl_theory::propagator::{Completion, PartialModel, Propagator, Side};
use quickcheck::{Gen, TestResult};

fn is_fact(automaton: &Automaton, state: LocalState, fact: Fact) -> bool {
    match fact {
        Fact::Prop(prop) => automaton.labels[state].contains(&prop),
        Fact::At(other) => other == state,
        Fact::AtLeast { emotion, level } => automaton.levels[state][emotion] >= level,
    }
}

/// The true PB, TB, VB and EVB literals of a model.
fn literals(encoding: &Encoding, world: &World) -> Vec<Lit> {
    let (structure, mut lits) = (encoding.structure(), Vec::new());
    for (id, (agent, automaton)) in world
        .system
        .agent_ids()
        .zip(world.system.agents.iter().zip(&world.automata))
    {
        for state in LocalState::range(agent.states.len()) {
            let levels = (0..agent.emotions.len())
                .flat_map(|emotion| (0..=1).map(move |level| Fact::AtLeast { emotion, level }));
            let facts = PropId::range(agent.props.len())
                .map(Fact::Prop)
                .chain(levels);
            lits.extend(facts.map(|fact| {
                structure
                    .fact(id, state, fact)
                    .signed(is_fact(automaton, state, fact))
            }));
            for joint in world.joints.iter() {
                let enabled = automaton.allows(state, world.joints.action(joint, id));
                lits.push(structure.skeleton.guard(id, state, joint).signed(enabled));
                let targets = structure
                    .skeleton
                    .targets(id, state, joint)
                    .iter()
                    .enumerate();
                lits.extend(targets.map(|(to, lit)| {
                    lit.signed(enabled && automaton.targets[state][joint].index() == to)
                }));
            }
        }
    }
    assert!(
        !lits.contains(&Lit::FALSE),
        "the encoding excludes a legal model"
    );
    lits.retain(|&lit| lit != Lit::TRUE);
    lits
}

/// Encodes `EX formula` for the theory alone, so that one watched gate stands for all of it.
fn with_encoding(
    case: &Case,
    formula: &Formula,
    test: impl FnOnce(&Encoding, Batch, &Formula) -> bool,
) -> TestResult {
    let root = Formula::quantified(Vec::new(), true, Temporal::Next, vec![formula.clone()]);
    let system = &Case {
        head: case.head.replace("imperfect", "perfect"),
        require: vec![root.clone()],
    }
    .system();
    let joints = &Joints::of(system).unwrap();
    let goal = &Goal::new(system, Some(joints), &[]).unwrap();
    let problem = Problem {
        system,
        joints,
        goal,
        landmarks: &Bounds::none(system).landmarks,
        distinguished: &system.distinguished([]),
    };
    let mut encoding = Encoding::new(
        problem,
        &Scheme {
            unroll: 0,
            symmetry: false,
            ..Scheme::complete(system)
        },
        &Stop::default(),
    )
    .unwrap();
    let batch = encoding.take_batch().unwrap();
    if batch.watches.is_empty() {
        TestResult::discard()
    } else {
        TestResult::from_bool(test(&encoding, batch, &root))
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
    with_encoding(&planted.case, formula, |encoding, batch, root| {
        let mut model = PartialModel::new(encoding.structure().skeleton.clone());
        model.reserve(batch.variables);
        let mut completion = Completion::new(&model);
        batch
            .gates
            .into_iter()
            .for_each(|gate| completion.add(&model, gate));
        let (gate, exact, random) = (
            batch.watches[0].gate,
            world.states_of(root),
            &mut Gen::from_size_and_seed(1, seed),
        );
        let cone = completion.cone(gate);
        let mut bounds = |model: &PartialModel| {
            [Side::Lower, Side::Upper].map(|side| {
                completion
                    .evaluate(model, &cone, side, &Stop::default())
                    .unwrap();
                world.set(|state| completion.contains(gate, GlobalState::new(state)))
            })
        };
        let mut nested = Vec::new();
        for odds in [1000, 4, 2, 2, 1] {
            model.open_level();
            literals(encoding, &world)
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

pub fn has_valid_clauses(case: &Case, seed: u64) -> TestResult {
    let Some(formula) = case.require.first() else {
        return TestResult::discard();
    };
    let (system, random) = (
        perfect(case).system(),
        &mut Gen::from_size_and_seed(1, seed),
    );
    let mut learnt = Clauses::default();
    let outcome = with_encoding(case, formula, |encoding, batch, root| {
        let claims = batch.watches[0].claims.clone();
        let mut theory = Propagator::new(
            encoding.structure().skeleton.clone(),
            !seed.is_multiple_of(4),
            true,
            Stop::default(),
        );
        theory.extend(batch.variables, batch.gates, batch.watches);
        for world in (0..40)
            .filter_map(|_| World::random(&system, random))
            .collect::<Vec<_>>()
        {
            theory.open_level();
            literals(encoding, &world)
                .into_iter()
                .filter(|_| !one_in(random, 6))
                .for_each(|lit| theory.assign(lit));
            theory.propagate(true, &mut learnt).unwrap();
            theory.backtrack(0);
        }
        !World::any(&system, |world| {
            let exact = world.states_of(root);
            let mut lits = literals(encoding, world);
            lits.extend(
                claims
                    .iter()
                    .map(|&(state, claim)| claim.signed(has(exact, state.index()))),
            );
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
fn a_model_reaches_each_landmark_in_a_state_of_its_own() {
    fn reached(Planted { case, world, .. }: Planted) -> TestResult {
        let system = case.system();
        let goal = Goal::new(&system, Some(&world.joints), &[]).unwrap();
        let bounds = Bounds::of(&system, &world.joints, &goal, &Stop::default()).unwrap();
        let reachable = world.reachable();
        let sound = system.agent_ids().all(|id| {
            let is_reached = |&local: &LocalState| {
                world.set(|state| world.states[state][id] == local) & reachable != 0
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
