//! The semantics straight from the definitions, and every model of a tiny class. Nothing here shares code
//! with the checker or the encoder.

use super::cases::pick;
use monatl_models::formula::{Formula, Knowledge, Op, Temporal};
use monatl_models::game::Ability;
use monatl_models::index::{each_combination, product_of};
use monatl_models::system::{Automaton, IDLE, Information, Joints, Meaning, Schedule, System};
use monatl_models::{ActionId, AgentId, JointAction, LocalState, PropId, Stop};
use quickcheck::Gen;
use std::sync::Arc;

/// A set of global states, one bit each.
pub type Set = u64;

/// A model with all combinations of local states, reachable or not.
#[derive(Clone)]
pub struct World {
    pub system: Arc<System>,
    pub joints: Joints,
    pub automata: Vec<Automaton>,
    pub states: Vec<Vec<LocalState>>,
    /// By state: each enabled joint action and its target.
    pub edges: Vec<Vec<(Vec<ActionId>, usize)>>,
}

impl std::fmt::Debug for World {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.automata.fmt(f)
    }
}

fn subsets<T: Clone>(items: impl Iterator<Item = T>) -> Vec<Vec<T>> {
    items.fold(vec![Vec::new()], |sets, item| {
        sets.iter()
            .flat_map(|set| {
                [
                    set.clone(),
                    [&set[..], std::slice::from_ref(&item)].concat(),
                ]
            })
            .collect()
    })
}

/// What the specification leaves open for one agent.
struct Choices<'a> {
    system: &'a System,
    joints: &'a Joints,
    id: AgentId,
}

impl Choices<'_> {
    fn labels(&self, state: LocalState) -> Vec<Vec<PropId>> {
        let agent = &self.system.agents[self.id];
        agent.locals[state].labels.as_ref().map_or_else(
            || subsets(PropId::range(agent.props.len())),
            |pin| vec![pin.to_vec()],
        )
    }

    fn levels(&self, state: LocalState) -> Vec<Vec<i32>> {
        let agent = &self.system.agents[self.id];
        let range = |pin: &Option<i32>| {
            pin.map_or((-agent.intensity..=agent.intensity).collect(), |level| {
                vec![level]
            })
        };
        product_of(
            &agent.locals[state]
                .feelings
                .iter()
                .map(range)
                .collect::<Vec<Vec<i32>>>(),
        )
    }

    /// Each protocol that the pins allow, with the targets that are then possible on each joint action.
    fn behaviours(
        &self,
        state: LocalState,
        levels: &[Vec<i32>],
    ) -> Vec<(Vec<ActionId>, Vec<Vec<LocalState>>)> {
        let agent = &self.system.agents[self.id];
        let rows: Vec<_> = agent
            .rows
            .iter()
            .filter(|row| row.from.contains(&state))
            .collect();
        let may_follow = |joint: &[ActionId], to: LocalState| {
            (0..agent.emotions.len()).all(|emotion| {
                let (old, new) = (levels[state][emotion], levels[to][emotion]);
                let deltas: Vec<i32> = agent
                    .effects
                    .iter()
                    .filter(|e| e.on.matches(joint))
                    .filter_map(|e| e.change[emotion])
                    .collect();
                let forced =
                    (old + deltas.iter().sum::<i32>()).clamp(-agent.intensity, agent.intensity);
                (new == forced || (deltas.is_empty() && !*agent.inertia))
                    && agent
                        .max_step
                        .as_ref()
                        .is_none_or(|step| (new - old).abs() <= **step)
            })
        };
        let targets = |protocol: &[ActionId], joint: JointAction| -> Vec<LocalState> {
            let joint = self.joints.actions(joint);
            if !is_enabled(protocol, joint[self.id]) {
                return vec![state];
            }
            let rows: Vec<_> = rows
                .iter()
                .filter(|row| row.applies(self.id, &joint))
                .collect();
            let unmoved = rows.is_empty()
                && joint[self.id] == IDLE
                && !agent.effects.iter().any(|effect| effect.on.matches(&joint));
            let fits = |&to: &LocalState| {
                may_follow(&joint, to)
                    && rows.iter().all(|row| row.to == to)
                    && (!unmoved || to == state)
            };
            LocalState::range(agent.states.len()).filter(fits).collect()
        };
        let legal = |protocol: &Vec<ActionId>| {
            !protocol.is_empty()
                && agent.locals[state]
                    .protocol
                    .as_ref()
                    .is_none_or(|pin| **pin == *protocol)
                && rows
                    .iter()
                    .flat_map(|row| row.on.actions_of(self.id).unwrap_or_default())
                    .all(|a| protocol.contains(a))
        };
        let protocols = subsets(ActionId::range(agent.actions.len()))
            .into_iter()
            .filter(legal);
        let behaviours = protocols.map(|protocol| {
            (
                protocol.clone(),
                self.joints
                    .iter()
                    .map(|j| targets(&protocol, j))
                    .collect::<Vec<_>>(),
            )
        });
        behaviours
            .filter(|(_, targets)| targets.iter().all(|options| !options.is_empty()))
            .collect()
    }

    fn by_state<T>(&self, entry: impl FnMut(LocalState) -> T) -> Vec<T> {
        LocalState::range(self.system.agents[self.id].states.len())
            .map(entry)
            .collect()
    }

    fn all(&self) -> Vec<Automaton> {
        let mut all = Vec::new();
        for levels in product_of(&self.by_state(|state| self.levels(state))) {
            let rows = |state| -> Vec<(Vec<ActionId>, Vec<LocalState>)> {
                let behaviours = self.behaviours(state, &levels).into_iter();
                behaviours
                    .flat_map(|(protocol, targets)| {
                        product_of(&targets)
                            .into_iter()
                            .map(move |row| (protocol.clone(), row))
                    })
                    .collect()
            };
            for rows in product_of(&self.by_state(rows)) {
                let (protocol, targets): (Vec<_>, Vec<_>) = rows.into_iter().unzip();
                for labels in product_of(&self.by_state(|state| self.labels(state))) {
                    all.push(Automaton {
                        protocol: protocol.clone(),
                        labels,
                        levels: levels.clone(),
                        targets: targets.clone(),
                    });
                }
            }
        }
        all
    }

    fn random(&self, random: &mut Gen) -> Option<Automaton> {
        let labels = self.by_state(|state| pick(random, &self.labels(state)));
        let levels = self.by_state(|state| pick(random, &self.levels(state)));
        let row = |state| {
            let (protocol, targets) = random.choose(&self.behaviours(state, &levels))?.clone();
            Some((
                protocol,
                targets
                    .iter()
                    .map(|options| pick(random, options))
                    .collect::<Vec<_>>(),
            ))
        };
        let (protocol, targets) = self.by_state(row).into_iter().collect::<Option<_>>()?;
        Some(Automaton {
            protocol,
            labels,
            levels,
            targets,
        })
    }
}

fn is_enabled(protocol: &[ActionId], action: ActionId) -> bool {
    action == IDLE || protocol.contains(&action)
}

impl World {
    pub fn new(system: &Arc<System>, automata: Vec<Automaton>) -> Self {
        let joints = Joints::of(system).unwrap();
        let states = product_of(
            &system
                .sizes()
                .into_iter()
                .map(|size| LocalState::range(size).collect())
                .collect::<Vec<Vec<_>>>(),
        );
        let edges_from = |here: &Vec<LocalState>| {
            let edge = |joint: JointAction| {
                let actions = joints.actions(joint);
                let enabled = system
                    .agent_ids()
                    .all(|id| is_enabled(&automata[id].protocol[here[id]], actions[id]));
                let leads_to = |there: &Vec<LocalState>| {
                    system
                        .agent_ids()
                        .all(|id| automata[id].targets[here[id]][joint] == there[id])
                };
                enabled.then(|| (actions, states.iter().position(leads_to).unwrap()))
            };
            joints.iter().filter_map(edge).collect()
        };
        let edges = states.iter().map(edges_from).collect();
        Self {
            system: system.clone(),
            joints,
            automata,
            states,
            edges,
        }
    }

    /// `None` if the levels drawn leave some state no action.
    pub fn random(system: &Arc<System>, random: &mut Gen) -> Option<Self> {
        let joints = &Joints::of(system).unwrap();
        let automata = system
            .agent_ids()
            .map(|id| Choices { system, joints, id }.random(random))
            .collect::<Option<_>>()?;
        Some(Self::new(system, automata))
    }

    /// Whether `test` holds of some system of the class, its requirements aside.
    pub fn any(system: &Arc<System>, mut test: impl FnMut(&Self) -> bool) -> bool {
        let joints = &Joints::of(system).unwrap();
        let options: Vec<_> = system
            .agent_ids()
            .map(|id| Choices { system, joints, id }.all())
            .collect();
        let visit = |picks: &[usize]| {
            let automata = picks
                .iter()
                .zip(&options)
                .map(|(&pick, all)| all[pick].clone())
                .collect();
            if test(&Self::new(system, automata)) {
                Err(())
            } else {
                Ok(())
            }
        };
        each_combination(&options.iter().map(Vec::len).collect::<Vec<_>>(), visit).is_err()
    }

    pub fn is_model(&self) -> bool {
        self.system
            .require
            .iter()
            .all(|requirement| self.holds(&requirement.formula))
    }

    /// The model as a file, with these requirements.
    pub fn text(&self, require: &System) -> String {
        let model = require
            .filled(
                &self.joints,
                &self.automata,
                &|_, _, _| true,
                &Stop::default(),
            )
            .unwrap();
        monatl_models::document::to_toml(&model.to_document())
    }

    pub fn set(&self, member: impl Fn(usize) -> bool) -> Set {
        (0..self.states.len())
            .filter(|&state| member(state))
            .map(|state| 1 << state)
            .sum()
    }

    pub fn initial(&self) -> Set {
        self.set(|state| {
            self.system
                .agents
                .iter()
                .zip(&self.states[state])
                .all(|(agent, local)| agent.initial.contains(local))
        })
    }

    pub fn reachable(&self) -> Set {
        let image = |set: Set| {
            self.set(|to| {
                (0..self.states.len())
                    .any(|from| has(set, from) && self.edges[from].iter().any(|edge| edge.1 == to))
            })
        };
        fixpoint(0, |set| self.initial() | image(set))
    }

    pub fn holds(&self, formula: &Formula) -> bool {
        self.initial() & !self.states_of(formula) == 0
    }

    pub fn states_of(&self, formula: &Formula) -> Set {
        let all = self.set(|_| true);
        let arg = |position| self.states_of(formula.arg(position));
        let args = || formula.args().iter().map(|arg| self.states_of(arg));
        all & match formula.op() {
            Op::Const(value) => self.set(|_| *value),
            Op::Atom(atom) => {
                let meaning = self.system.meaning(atom).unwrap();
                self.set(|state| self.means(&meaning, &self.states[state]))
            }
            Op::Not => !arg(0),
            Op::And => args().fold(all, |a, b| a & b),
            Op::Or => args().fold(0, |a, b| a | b),
            Op::Implies => !arg(0) | arg(1),
            Op::Iff => !(arg(0) ^ arg(1)),
            Op::After => {
                let matches = |joint: &[ActionId]| {
                    formula
                        .arg(0)
                        .evaluate(&mut |atom| {
                            self.system.action_named(atom).map(|(id, a)| joint[id] == a)
                        })
                        .unwrap()
                };
                let goal = arg(1);
                self.set(|state| {
                    self.edges[state]
                        .iter()
                        .all(|(joint, to)| !matches(joint) || has(goal, *to))
                })
            }
            Op::Quantifier { coalition, dual } => {
                let members: Vec<AgentId> = coalition
                    .iter()
                    .map(|name| self.system.agent_named(name).unwrap())
                    .collect();
                let Op::Temporal(temporal) = formula.arg(0).op() else {
                    panic!("not ATL")
                };
                let operands: Vec<Set> = formula
                    .arg(0)
                    .args()
                    .iter()
                    .map(|arg| self.states_of(arg))
                    .collect();
                let (f, g) = (operands[0], operands[operands.len() - 1]);
                // Each path as `left U right` or `left R right`, negated for the dual.
                let (until, left, right) = match temporal {
                    Temporal::Next | Temporal::Finally => (true, all, f),
                    Temporal::Globally => (false, 0, f),
                    Temporal::WeakUntil => (false, g, f | g),
                    _ => (*temporal == Temporal::Until, f, g),
                };
                let (until, left, right) = if *dual {
                    (!until, !left, !right)
                } else {
                    (until, left, right)
                };
                let on_all_plays = |plans: &[&Plan]| {
                    let pre = |goal: Set| self.pre(&members, plans, goal);
                    match until {
                        _ if *temporal == Temporal::Next => pre(right),
                        true if self.system.schedule == Schedule::Fair => {
                            fixpoint(all, |z| right | (left & pre(z)))
                                & !self.fairly_avoids(plans, right)
                        }
                        true => fixpoint(0, |z| right | (left & pre(z))),
                        false => fixpoint(all, |z| right & (left | pre(z))),
                    }
                };
                let bound = |id: &AgentId| {
                    self.system.agents[*id]
                        .ability
                        .is_some_and(|ability| ability != Ability::Recall)
                };
                let rivals: Vec<AgentId> = self
                    .system
                    .agent_ids()
                    .filter(|id| !members.contains(id) && bound(id))
                    .collect();
                // A fixpoint finds a strategy by itself only against free opponents and with all agents acting at once.
                let plain = rivals.is_empty() && self.system.schedule == Schedule::Synchronous;
                let planned: Vec<AgentId> = members
                    .iter()
                    .copied()
                    .filter(|&id| !plain || self.is_blind(id))
                    .collect();
                let replies = self.plans(&rivals);
                let wins = self.plans(&planned).iter().fold(0, |wins, own| {
                    wins | replies.iter().fold(all, |wins, theirs| {
                        wins & on_all_plays(&own.iter().chain(theirs).collect::<Vec<_>>())
                    })
                });
                if *dual { !wins } else { wins }
            }
            Op::Knows { group, mode } => {
                let group: Vec<AgentId> = group
                    .iter()
                    .map(|name| self.system.agent_named(name).unwrap())
                    .collect();
                let confused = |one: usize, other: usize| {
                    let mut same = group
                        .iter()
                        .map(|&id| self.states[one][id] == self.states[other][id]);
                    if *mode == Knowledge::Distributed {
                        same.all(|same| same)
                    } else {
                        same.any(|same| same)
                    }
                };
                let known = |truth: Set| {
                    self.set(|here| {
                        self.set(|other| confused(here, other)) & self.reachable() & !truth == 0
                    })
                };
                let truth = arg(0);
                if *mode == Knowledge::Common {
                    fixpoint(all, |z| known(truth & z))
                } else {
                    known(truth)
                }
            }
            op => panic!("the reference has no {op:?}"),
        }
    }

    fn means(&self, meaning: &Meaning, locals: &[LocalState]) -> bool {
        match *meaning {
            Meaning::Props(ref owners) => owners
                .iter()
                .any(|&(id, prop)| self.automata[id].labels[locals[id]].contains(&prop)),
            Meaning::At(id, state) => locals[id] == state,
            Meaning::Level {
                agent,
                emotion,
                comparison,
                level,
            } => comparison.holds(
                i64::from(self.automata[agent].levels[locals[agent]][emotion]),
                level,
            ),
        }
    }

    fn is_blind(&self, id: AgentId) -> bool {
        self.system.agents[id].ability.map_or(
            self.system.information == Information::Imperfect,
            |ability| ability == Ability::Uniform,
        )
    }

    /// Every combination of memoryless strategies for some agents.
    fn plans(&self, agents: &[AgentId]) -> Vec<Vec<Plan>> {
        let of = |&id: &AgentId| -> Vec<Plan> {
            let protocol = &self.automata[id].protocol;
            if !self.is_blind(id) {
                let options: Vec<_> = self
                    .states
                    .iter()
                    .map(|locals| &protocol[locals[id]])
                    .collect();
                return product_of(&options)
                    .into_iter()
                    .map(|actions| (id, actions))
                    .collect();
            }
            product_of(protocol)
                .iter()
                .map(|actions| {
                    (
                        id,
                        self.states
                            .iter()
                            .map(|locals| actions[locals[id]])
                            .collect(),
                    )
                })
                .collect()
        };
        product_of(&agents.iter().map(of).collect::<Vec<_>>())
    }

    fn following(
        &self,
        plans: &[&Plan],
        state: usize,
    ) -> impl Iterator<Item = &(Vec<ActionId>, usize)> + Clone {
        self.edges[state].iter().filter(move |(joint, _)| {
            plans
                .iter()
                .all(|(id, actions)| [IDLE, actions[state]].contains(&joint[*id]))
        })
    }

    /// Members that have no plan choose freely.
    fn pre(&self, members: &[AgentId], plans: &[&Plan], goal: Set) -> Set {
        let free = || {
            members
                .iter()
                .filter(|&&id| plans.iter().all(|plan| plan.0 != id))
        };
        self.set(|state| {
            let edges = self.following(plans, state);
            edges.clone().any(|(mine, _)| {
                edges
                    .clone()
                    .all(|(joint, to)| has(goal, *to) || free().any(|&id| joint[id] != mine[id]))
            })
        })
    }

    /// The states with a play that never meets `goal`, and on which every agent acts infinitely often.
    fn fairly_avoids(&self, plans: &[&Plan], goal: Set) -> Set {
        let step = |actor: Option<AgentId>, set: Set| {
            !goal
                & self.set(|state| {
                    self.following(plans, state).any(|(joint, to)| {
                        has(set, *to) && actor.is_none_or(|id| joint[id] != IDLE)
                    })
                })
        };
        fixpoint(!0, |z| {
            self.system.agent_ids().fold(!goal, |all, id| {
                all & fixpoint(0, |y| step(Some(id), z) | step(None, y))
            })
        })
    }
}

/// An agent, and its action in each global state.
type Plan = (AgentId, Vec<ActionId>);

pub fn has(set: Set, state: usize) -> bool {
    set >> state & 1 == 1
}

pub fn fixpoint(mut set: Set, step: impl Fn(Set) -> Set) -> Set {
    loop {
        let next = step(set);
        if next == set {
            return set;
        }
        set = next;
    }
}
