//! The semantics straight from the definitions. Nothing here shares code with the checker or the encoder.

pub use super::world::World;
use monatl_models::formula::{Formula, Knowledge, Op, Temporal};
use monatl_models::game::Ability;
use monatl_models::index::product_of;
use monatl_models::system::{IDLE, Information, Schedule};
use monatl_models::{ActionId, AgentId};

/// A set of global states, one bit each.
pub type Set = u64;

impl World {
    pub fn is_model(&self) -> bool {
        self.system
            .require
            .iter()
            .all(|requirement| self.holds(&requirement.formula))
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
                .all(|(agent, (control, values))| {
                    agent.initial.contains(control)
                        && agent
                            .variables
                            .iter()
                            .map(|variable| &variable.start[0])
                            .eq(values)
                })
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
                self.set(|state| self.means(&meaning, state))
            }
            Op::Abbreviation(_) => arg(0),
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
            Op::Strategies(_) => self.strategic(formula),
            Op::Quantifier { .. }
                if formula.arg(0).simple_path().is_none()
                    || self.system.information == Information::Subjective =>
            {
                self.strategic(formula)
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
                        .map(|&id| self.view(one, id) == self.view(other, id));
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

    fn is_blind(&self, id: AgentId) -> bool {
        self.system.agents[id]
            .ability
            .map_or(self.system.information != Information::Perfect, |ability| {
                ability == Ability::Uniform
            })
    }

    /// Every combination of memoryless strategies for some agents.
    pub fn plans(&self, agents: &[AgentId]) -> Vec<Vec<Plan>> {
        let of = |&id: &AgentId| -> Vec<Plan> {
            let view = |state| {
                if self.is_blind(id) {
                    self.view(state, id)
                } else {
                    state
                }
            };
            let views: Vec<usize> = (0..self.states.len()).map(view).collect();
            // Only the first state of a view has a choice.
            let options = |state: usize| {
                if views[state] == state {
                    self.protocol(state, id)
                } else {
                    &[IDLE]
                }
            };
            let choices = product_of(&(0..views.len()).map(options).collect::<Vec<_>>());
            let plan =
                |actions: &Vec<ActionId>| (id, views.iter().map(|&first| actions[first]).collect());
            choices.iter().map(plan).collect()
        };
        product_of(&agents.iter().map(of).collect::<Vec<_>>())
    }

    pub fn following(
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
pub type Plan = (AgentId, Vec<ActionId>);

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
