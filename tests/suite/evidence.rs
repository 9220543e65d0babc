//! Each strategy, counter-strategy and path is applied to the model, which is then checked again.

use crate::support::cases::Planted;
use crate::support::reference::{Set, World, fixpoint, has};
use crate::support::{options, property, spec};
use monatl::{Checker, Evidence, EvidenceKind, Step};
use monatl_models::formula::{Formula, Op, Temporal, parse};
use monatl_models::{ActionId, AgentId};

struct Replay<'a> {
    world: &'a World,
    evidence: &'a Evidence,
    formula: Formula,
}

impl Replay<'_> {
    fn view(&self, state: usize, id: AgentId) -> String {
        self.world.system.agents[id].at(self.world.control(state, id))
    }

    fn name(&self, state: usize) -> String {
        self.world
            .system
            .agent_ids()
            .map(|id| self.view(state, id))
            .collect::<Vec<_>>()
            .join(" ")
    }

    fn members(&self) -> Vec<AgentId> {
        self.evidence
            .coalition
            .iter()
            .map(|name| {
                self.world
                    .system
                    .agent_named(&name.as_str().into())
                    .unwrap()
            })
            .collect()
    }

    fn action(&self, id: AgentId, joint: &[ActionId]) -> (String, String) {
        let agent = &self.world.system.agents[id];
        (
            agent.name.text.clone(),
            agent.actions.get(joint[id].index()).to_owned(),
        )
    }

    fn is_step(&self, step: &Step, state: usize, (joint, to): &(Vec<ActionId>, usize)) -> bool {
        let actions: Vec<_> = self
            .world
            .system
            .agent_ids()
            .map(|id| self.action(id, joint))
            .collect();
        step.state == self.name(state) && step.actions == actions && step.to == self.name(*to)
    }

    fn follows_strategy(&self, state: usize, joint: &[ActionId]) -> bool {
        self.members().into_iter().all(|id| {
            let place = if self.evidence.uniform {
                self.view(state, id)
            } else {
                self.name(state)
            };
            let mut entries = self.evidence.strategy.iter();
            entries.any(|choice| {
                choice.state == place
                    && (choice.agent.clone(), choice.action.clone()) == self.action(id, joint)
            })
        })
    }

    /// The states from which all plays along `kept` edges give the path formula this value. A state that has
    /// none must decide it alone.
    fn all_plays(&self, value: bool, kept: impl Fn(usize, &(Vec<ActionId>, usize)) -> bool) -> Set {
        let world = self.world;
        let next = |goal: Set| {
            world.set(|state| {
                let targets: Vec<usize> = world.edges[state]
                    .iter()
                    .filter(|edge| kept(state, edge))
                    .map(|edge| edge.1)
                    .collect();
                !targets.is_empty() && targets.iter().all(|&to| has(goal, to))
            })
        };
        let (op, operands) = match self.formula.op() {
            Op::After => (&Op::Temporal(Temporal::Next), &self.formula.args()[1..]),
            _ => (self.formula.arg(0).op(), self.formula.arg(0).args()),
        };
        let (f, g) = (
            world.states_of(&operands[0]),
            world.states_of(&operands[operands.len() - 1]),
        );
        let (until, left, right) = match op {
            Op::Temporal(Temporal::Next) => return next(if value { f } else { !f }),
            Op::Temporal(Temporal::Finally) => (true, !0, f),
            Op::Temporal(Temporal::Globally) => (false, 0, f),
            Op::Temporal(Temporal::WeakUntil) => (false, g, f | g),
            op => (*op == Op::Temporal(Temporal::Until), f, g),
        };
        let (left, right) = if value {
            (left, right)
        } else {
            (!left, !right)
        };
        if until == value {
            fixpoint(0, |z| right | (left & next(z)))
        } else {
            fixpoint(!0, |z| right & (left | next(z)))
        }
    }

    fn is_sound(&self) -> bool {
        let (world, evidence) = (self.world, self.evidence);
        let from = world.set(|state| evidence.from.contains(&self.name(state)));
        let is_listed = |state, edge: &_| {
            evidence
                .steps
                .iter()
                .any(|step| self.is_step(step, state, edge))
        };
        let steps_exist = evidence.steps.iter().all(|step| {
            (0..world.states.len()).any(|state| {
                world.edges[state]
                    .iter()
                    .any(|edge| self.is_step(step, state, edge))
            })
        });
        let replies_to_all = (0..world.states.len()).all(|state| {
            let edges = &world.edges[state];
            let answered = |joint: &[ActionId]| {
                edges.iter().any(|e| {
                    is_listed(state, e) && self.members().iter().all(|&id| e.0[id] == joint[id])
                })
            };
            !edges.iter().any(|edge| is_listed(state, edge))
                || edges.iter().all(|edge| answered(&edge.0))
        });
        let proved = match evidence.kind {
            EvidenceKind::Strategy => self.all_plays(evidence.holds, |state, edge| {
                self.follows_strategy(state, &edge.0)
            }),
            EvidenceKind::Attempt => self.all_plays(evidence.holds, |state, edge| {
                is_listed(state, edge) && self.follows_strategy(state, &edge.0)
            }),
            EvidenceKind::CounterStrategy if !replies_to_all => 0,
            _ => self.all_plays(evidence.holds, is_listed),
        };
        let truth = world.states_of(&self.formula);
        from != 0
            && steps_exist
            && from & !proved == 0
            && from & if evidence.holds { !truth } else { truth } == 0
    }
}

#[test]
fn evidence_proves_what_it_says() {
    fn replays(planted: Planted, checker: Checker) -> bool {
        let mut case = planted.case.clone();
        case.require.truncate(12);
        case.require
            .extend(planted.case.require.iter().take(12).map(Formula::negated));
        let mut options = options();
        options.explain = true;
        options.checker = checker;
        let answer = monatl::check(&spec(&planted.world.text(&case.system())), &options).unwrap();
        answer.formulas.iter().zip(&case.require).all(|(verdict, formula)| {
            let strategic = matches!(formula.op(), Op::Quantifier { coalition, .. } if !coalition.is_empty());
            let replay =
                |evidence| Replay { world: &planted.world, evidence, formula: parse(&evidence.formula).unwrap() };
            (!strategic || !verdict.evidence.is_empty())
                && verdict.evidence.iter().all(|evidence| replay(evidence).is_sound() || panic!("{evidence:?}"))
        })
    }
    property(
        200,
        (|planted| replays(planted, Checker::Explicit)) as fn(Planted) -> bool,
    );
    property(
        100,
        (|planted| replays(planted, Checker::Symbolic)) as fn(Planted) -> bool,
    );
}

#[test]
fn a_blind_agent_is_shown_an_attempt_that_fails() {
    let head = "[agents.P]\nstates = 1\nactions = 2\n[agents.Q]\nstates = 3\nactions = 2\nprops = ['p']\n[require]\n";
    let model = crate::support::synth(&format!(
        "information = 'imperfect'\n{head}r = 'p & <<P>> X <<P>> G p & !<<P>> G p'"
    ))
    .model;
    let mut options = options();
    options.explain = true;
    let answer = monatl::check(
        &model.unwrap().with_formulas(&["<<P>> G p"]).unwrap(),
        &options,
    )
    .unwrap();
    let evidence = &answer.formulas[0].evidence[0];
    assert_eq!(
        (evidence.kind, evidence.strategy.len()),
        (EvidenceKind::Attempt, 1)
    );
    assert_eq!(evidence.strategy[0].state, "P@s0");
}
