//! The variables of the model itself, the clauses that make them a system, and the way back to tables.

use crate::cnf::Cnf;
use crate::symmetry::{self, Homes};
use crate::{Problem, Scheme};
use monatl_models::encoding::{Lit, Skeleton};
use monatl_models::normal::Fact;
use monatl_models::system::{Agent, Automaton};
use monatl_models::{ActionId, AgentId, JointAction, LocalState, PropId, Result};
use rustc_hash::FxHashMap;
use std::sync::Arc;

pub struct Structure {
    pub skeleton: Arc<Skeleton>,
    /// By agent and local state.
    valuations: Vec<Vec<Valuation>>,
}

/// The VB and EVB literals of one local state.
struct Valuation {
    props: Vec<Lit>,
    /// By emotion, the order encoding: entry `n` says that the level is above the `n`th from the bottom.
    levels: Vec<Vec<Lit>>,
}

impl Valuation {
    fn new(agent: &Agent, state: LocalState, known: &[(Fact, bool)], cnf: &mut Cnf) -> Self {
        let local = &agent.locals[state];
        let prop = |prop: PropId| {
            let pinned = local
                .labels
                .as_ref()
                .map(|labels| labels.binary_search(&prop).is_ok());
            let value = pinned.or_else(|| {
                known
                    .iter()
                    .find(|(fact, _)| *fact == Fact::Prop(prop))
                    .map(|&(_, value)| value)
            });
            value.map_or_else(|| cnf.fresh(), Lit::constant)
        };
        let props = PropId::range(agent.props.len()).map(prop).collect();
        let ladder = |(own, pinned): (usize, &Option<i32>)| {
            let (mut low, mut high) =
                pinned.map_or((-agent.intensity, agent.intensity), |level| (level, level));
            for &(fact, value) in known {
                match fact {
                    Fact::AtLeast { emotion, level } if emotion == own && value => {
                        low = low.max(level)
                    }
                    Fact::AtLeast { emotion, level } if emotion == own => {
                        high = high.min(level - 1)
                    }
                    _ => {}
                }
            }
            let rung = |level| {
                if level <= low || level > high {
                    Lit::constant(level <= low)
                } else {
                    cnf.fresh()
                }
            };
            let ladder: Vec<Lit> = (1 - agent.intensity..=agent.intensity).map(rung).collect();
            ladder
                .windows(2)
                .for_each(|pair| cnf.add(&[], &[pair[0], !pair[1]]));
            ladder
        };
        Self {
            props,
            levels: local.feelings.iter().enumerate().map(ladder).collect(),
        }
    }

    fn at_least(&self, emotion: usize, level: i32) -> Lit {
        let ladder = &self.levels[emotion];
        let rung = usize::try_from(i64::from(level) + ladder.len() as i64 / 2 - 1);
        rung.map_or(Lit::TRUE, |rung| {
            ladder.get(rung).copied().unwrap_or(Lit::FALSE)
        })
    }

    /// A literal that implies the emotion dynamics between two states.
    fn may_precede(
        &self,
        next: &Self,
        agent: &Agent,
        deltas: &[Option<i32>],
        cnf: &mut Cnf,
    ) -> Lit {
        let top = agent.intensity;
        let mut clauses: Vec<[Lit; 2]> = Vec::new();
        // Each bound on the next level is monotone in this one, so two literals say it.
        for (emotion, delta) in deltas.iter().enumerate() {
            for level in -top..=top {
                let shifted = delta
                    .map(|delta| (level + delta).clamp(-top, top))
                    .map(|to| (to, to));
                let near = agent
                    .max_step
                    .as_deref()
                    .map(|step| (level - step, level + step));
                for (low, high) in shifted.into_iter().chain(near) {
                    clauses.push([!self.at_least(emotion, level), next.at_least(emotion, low)]);
                    clauses.push([
                        self.at_least(emotion, level + 1),
                        !next.at_least(emotion, high + 1),
                    ]);
                }
            }
        }
        clauses.retain(|clause| !clause.contains(&Lit::TRUE) && clause[0] != !clause[1]);
        if clauses.is_empty() || clauses.contains(&[Lit::FALSE; 2]) {
            return Lit::constant(clauses.is_empty());
        }
        let fits = cnf.fresh();
        clauses.iter().for_each(|clause| cnf.add(&[!fits], clause));
        fits
    }
}

impl Structure {
    pub(crate) fn new(
        problem: Problem,
        scheme: &Scheme,
        homes: &Homes,
        cnf: &mut Cnf,
    ) -> Result<Self> {
        let mut skeleton = Skeleton::new(&scheme.sizes, problem.joints.clone());
        let mut valuations = Vec::new();
        for id in problem.system.agent_ids() {
            let agent = &problem.system.agents[id];
            let valuation = |state| {
                cnf.spend(agent.props.len() + 2 * agent.intensity as usize * agent.emotions.len())?;
                Ok(Valuation::new(agent, state, homes.known(id, state), cnf))
            };
            let own = LocalState::range(scheme.sizes[id])
                .map(valuation)
                .collect::<Result<Vec<_>>>()?;
            let full = scheme.full_protocols || symmetry::actions_are_private(problem, scheme, id);
            skeleton
                .pb
                .push(protocol(agent, id, scheme.sizes[id], full, cnf));
            skeleton
                .tb
                .push(transitions(problem, &skeleton, id, &own, cnf)?);
            valuations.push(own);
        }
        if let Some(most) = scheme.most_enabled {
            cnf.at_most(most, &skeleton.pb.concat())?;
        }
        Ok(Self {
            skeleton: Arc::new(skeleton),
            valuations,
        })
    }

    /// The literal of a fact in a local state.
    pub fn fact(&self, agent: AgentId, state: LocalState, fact: Fact) -> Lit {
        match fact {
            Fact::Prop(prop) => self.valuations[agent][state].props[prop],
            Fact::At(other) => Lit::constant(other == state),
            Fact::AtLeast { emotion, level } => {
                self.valuations[agent][state].at_least(emotion, level)
            }
        }
    }

    /// The PB, VB and EVB literals of a local state.
    pub fn local_literals(&self, agent: AgentId, state: LocalState) -> impl Iterator<Item = Lit> {
        let (skeleton, valuation) = (&self.skeleton, &self.valuations[agent][state]);
        let protocol = ActionId::range(skeleton.joints.choices(agent))
            .map(move |action| skeleton.enabled(agent, state, action));
        protocol.chain(
            valuation
                .props
                .iter()
                .chain(valuation.levels.iter().flatten())
                .copied(),
        )
    }

    /// The agents that a total assignment describes.
    pub fn decode(&self, value: &mut dyn FnMut(Lit) -> bool) -> Vec<Automaton> {
        let skeleton = &self.skeleton;
        let mut automata = vec![Automaton::default(); skeleton.sizes.len()];
        for (id, automaton) in skeleton.agents().zip(&mut automata) {
            for (state, valuation) in
                LocalState::range(skeleton.sizes[id]).zip(&self.valuations[id])
            {
                let actions = ActionId::range(skeleton.joints.choices(id));
                automaton.protocol.push(
                    actions
                        .filter(|&action| value(skeleton.enabled(id, state, action)))
                        .collect(),
                );
                automaton.labels.push(
                    PropId::range(valuation.props.len())
                        .filter(|&p| value(valuation.props[p]))
                        .collect(),
                );
                let level = |ladder: &Vec<Lit>| {
                    ladder.iter().filter(|&&lit| value(lit)).count() as i32
                        - ladder.len() as i32 / 2
                };
                automaton
                    .levels
                    .push(valuation.levels.iter().map(level).collect());
                let target = |joint| {
                    skeleton
                        .targets(id, state, joint)
                        .iter()
                        .position(|&lit| value(lit))
                        .map_or(state, LocalState::new)
                };
                automaton
                    .targets
                    .push(skeleton.joints.iter().map(target).collect());
            }
        }
        automata
    }
}

/// The PB literals, with the pins and A1: each state enables an action.
fn protocol(agent: &Agent, id: AgentId, size: usize, full: bool, cnf: &mut Cnf) -> Vec<Lit> {
    let mut pb = Vec::new();
    for (local, rows) in agent.locals.iter().zip(agent.rows_by_state()).take(size) {
        let named = |action| {
            rows.iter().any(|row| {
                row.on
                    .actions_of(id)
                    .is_some_and(|own| own.contains(&action))
            })
        };
        let enabled = |action: ActionId| match &local.protocol {
            Some(pinned) => Lit::constant(pinned.binary_search(&action).is_ok()),
            None if full || agent.actions.len() == 1 || named(action) => Lit::TRUE,
            None => cnf.fresh(),
        };
        let own: Vec<Lit> = ActionId::range(agent.actions.len()).map(enabled).collect();
        cnf.add(&[], &own);
        pb.extend(own);
    }
    pb
}

/// The TB literals, with the pins, the emotion dynamics, and A2 and A3: a joint action has exactly one target
/// if its own part is enabled, and none otherwise.
fn transitions(
    problem: Problem,
    skeleton: &Skeleton,
    id: AgentId,
    valuations: &[Valuation],
    cnf: &mut Cnf,
) -> Result<Vec<Lit>> {
    let (agent, joints) = (&problem.system.agents[id], problem.joints);
    let pins = problem.system.pinned_targets(joints, id);
    let deltas = |joint: JointAction| {
        (0..agent.emotions.len())
            .map(|emotion| agent.delta(emotion, &joints.actions(joint)))
            .collect()
    };
    let deltas: Vec<Vec<Option<i32>>> = joints.iter().map(deltas).collect();
    let mut tb = Vec::new();
    for (state, valuation) in LocalState::range(valuations.len()).zip(valuations) {
        let mut fitting: FxHashMap<&[Option<i32>], Vec<Lit>> = FxHashMap::default();
        for joint in joints.iter() {
            cnf.spend(0)?;
            let guard = skeleton.guard(id, state, joint);
            if !fitting.contains_key(&deltas[joint][..]) {
                let fits = |next| {
                    cnf.spend(0)
                        .map(|()| valuation.may_precede(next, agent, &deltas[joint], cnf))
                };
                fitting.insert(
                    &deltas[joint],
                    valuations.iter().map(fits).collect::<Result<_>>()?,
                );
            }
            let fits = &fitting[&deltas[joint][..]];
            let possible = |&to: &LocalState| {
                guard != Lit::FALSE
                    && fits[to] != Lit::FALSE
                    && pins[state][joint].is_none_or(|pin| pin == to)
            };
            let targets: Vec<LocalState> = LocalState::range(valuations.len())
                .filter(possible)
                .collect();
            let mut row = vec![Lit::FALSE; valuations.len()];
            for &to in &targets {
                row[to] = if targets.len() == 1 {
                    guard
                } else {
                    cnf.fresh()
                };
                cnf.add(&[!row[to]], &[fits[to]]);
            }
            if targets.len() != 1 {
                cnf.add(&[!guard], &row);
                row.iter().for_each(|&lit| cnf.add(&[!lit], &[guard]));
                cnf.at_most_one(&row);
            }
            tb.extend(row);
        }
    }
    Ok(tb)
}
