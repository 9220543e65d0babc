//! From a model to the game of its reachable states.

use super::{Automaton, IDLE, Joints, Meaning, Schedule, System};
use crate::formula::Atom;
use crate::game::{Builder, Edge, Game, Packing, Player, StateSet, States, Store};
use crate::index::each_combination;
use crate::{ActionId, AgentId, GlobalState, JointAction, LocalState, PropId, Result, Stop};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// The global states of a system's game, as tuples of local states.
pub struct Tuples {
    system: Arc<System>,
    labels: Vec<Vec<Vec<PropId>>>,
    levels: Vec<Vec<Vec<i32>>>,
    packing: Packing,
    store: Store,
}

impl Tuples {
    pub fn local(&self, state: GlobalState, agent: AgentId) -> LocalState {
        LocalState(self.packing.get(self.store.get(state.0), agent.index()))
    }
}

impl States for Tuples {
    fn atom(&self, atom: &Atom) -> Result<StateSet> {
        let meaning = self.system.meaning(atom)?;
        let holds = |state: GlobalState| match &meaning {
            Meaning::Props(owners) => owners
                .iter()
                .any(|&(id, p)| self.labels[id][self.local(state, id)].contains(&p)),
            Meaning::At(id, local) => self.local(state, *id) == *local,
            &Meaning::Level {
                agent,
                emotion,
                comparison,
                level,
            } => comparison.holds(
                self.levels[agent][self.local(state, agent)][emotion].into(),
                level,
            ),
        };
        Ok(StateSet::of(self.store.count(), holds))
    }

    fn views(&self, agent: AgentId) -> Vec<u32> {
        GlobalState::range(self.store.count())
            .map(|state| self.local(state, agent).0)
            .collect()
    }

    fn parts(&self, state: GlobalState) -> Vec<String> {
        self.system
            .agent_ids()
            .map(|id| self.describe_view(id, state))
            .collect()
    }

    fn describe_view(&self, agent: AgentId, state: GlobalState) -> String {
        self.system.agents[agent].at(self.local(state, agent))
    }
}

/// One agent's local successor on a numbered joint action.
type Successor<'a> =
    dyn FnMut(AgentId, LocalState, JointAction, &[ActionId]) -> Option<LocalState> + 'a;

impl System {
    /// The protocol of a model: as written, or else the actions that a row from the state covers.
    pub fn protocol(&self, id: AgentId) -> Vec<Vec<ActionId>> {
        let agent = &self.agents[id];
        let covered = |rows: Vec<&super::Placed<super::Row>>| {
            let own = rows
                .iter()
                .filter(|row| !self.schedule.is_interleaved() || row.on.actor(id) == id);
            let named: Option<Vec<&[ActionId]>> = own.map(|row| row.on.actions_of(id)).collect();
            let mut actions = named.map_or_else(
                || ActionId::range(agent.actions.len()).collect(),
                |sets| sets.concat(),
            );
            actions.sort_unstable();
            actions.dedup();
            actions
        };
        let states = agent.locals.iter().zip(agent.rows_by_state());
        states
            .map(|(local, rows)| {
                local
                    .protocol
                    .as_deref()
                    .cloned()
                    .unwrap_or_else(|| covered(rows))
            })
            .collect()
    }

    /// Reads this as a model, checks its emotion dynamics, and builds its game.
    pub fn lower(self: &Arc<Self>, stop: &Stop) -> Result<(Game, Arc<Tuples>)> {
        let mut parts = Vec::new();
        for id in self.agent_ids() {
            let protocol = self.protocol(id);
            self.check_dynamics(id, &protocol, stop)?;
            let labels = self.agents[id]
                .locals
                .iter()
                .map(|local| local.labels.as_deref().cloned().unwrap_or_default());
            parts.push(Automaton {
                protocol,
                labels: labels.collect(),
                levels: self.levels(id)?,
                targets: Vec::new(),
            });
        }
        let rows: Vec<_> = self
            .agents
            .iter()
            .map(|agent| agent.rows_by_state())
            .collect();
        let mut known: FxHashMap<(AgentId, LocalState, JointAction), Option<LocalState>> =
            FxHashMap::default();
        self.explore(&parts, stop, &mut |id, state, number, joint| {
            let stay = || self.agents[id].sits_out(id, joint).then_some(state);
            let scan = || {
                rows[id][state]
                    .iter()
                    .find(|row| row.applies(id, joint))
                    .map(|row| row.to)
                    .or_else(stay)
            };
            if rows[id][state].len() < 8 {
                scan()
            } else {
                *known.entry((id, state, number)).or_insert_with(scan)
            }
        })
    }

    /// The game of this specification when it is filled in with `automata`.
    pub fn lower_tables(
        self: &Arc<Self>,
        joints: &Joints,
        automata: &[Automaton],
        stop: &Stop,
    ) -> Result<(Game, Arc<Tuples>)> {
        let mut numbers: Vec<JointAction> = Vec::new();
        self.explore(automata, stop, &mut |id, state, number, joint| {
            if number.index() == numbers.len() {
                numbers.push(joints.number(joint));
            }
            Some(automata[id].targets[state][numbers[number]])
        })
    }

    fn explore(
        self: &Arc<Self>,
        parts: &[Automaton],
        stop: &Stop,
        next: &mut Successor,
    ) -> Result<(Game, Arc<Tuples>)> {
        let packing = Packing::new(self.sizes());
        let player = |agent: &super::Agent| Player {
            ability: agent.ability,
            ..Player::new(&agent.name.text, agent.actions.clone())
        };
        let scheduled = self.schedule.is_interleaved();
        let scheduler = scheduled.then(|| {
            Player::new(
                "scheduler",
                self.agents.iter().map(|agent| &agent.name.text).collect(),
            )
        });
        let players = self.agents.iter().map(player).chain(scheduler).collect();
        let mut builder = Builder::new(players, packing.words(), stop);
        let mut words = vec![0; packing.words()];
        each_combination(
            &self
                .agents
                .iter()
                .map(|agent| agent.initial.len())
                .collect::<Vec<_>>(),
            |picks| {
                packing.pack(
                    picks
                        .iter()
                        .zip(&self.agents)
                        .map(|(&pick, agent)| agent.initial[pick].0),
                    &mut words,
                );
                builder.add_initial(&words)
            },
        )?;
        let (mut joint, mut target, mut here, mut sizes) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        while let Some(current) = builder.next_state() {
            here.clear();
            here.extend((0..parts.len()).map(|agent| LocalState(packing.get(current, agent))));
            let at = || {
                self.agents
                    .iter()
                    .zip(&here)
                    .map(|(a, &k)| a.at(k))
                    .collect::<Vec<_>>()
                    .join(" ")
            };
            sizes.clear();
            sizes.extend(
                parts
                    .iter()
                    .zip(&here)
                    .map(|(part, &state)| part.protocol[state].len()),
            );
            sizes.extend(scheduled.then_some(parts.len()));
            let mut stuck = true;
            each_combination(&sizes, |picks| {
                joint.clear();
                joint.extend(
                    parts
                        .iter()
                        .zip(&here)
                        .zip(picks)
                        .map(|((part, &state), &pick)| part.protocol[state][pick]),
                );
                joint.extend(picks.get(parts.len()).map(|&picked| ActionId::new(picked)));
                let number = builder.joint(&joint)?;
                if let Some(&picked) = picks.get(parts.len()) {
                    joint.pop();
                    joint
                        .iter_mut()
                        .enumerate()
                        .filter(|(agent, _)| *agent != picked)
                        .for_each(|(_, action)| *action = IDLE);
                }
                target.clear();
                target.extend(
                    self.agent_ids()
                        .map_while(|id| next(id, here[id], number, &joint)),
                );
                match self.agents.get(target.len()) {
                    None => {
                        stuck = false;
                        packing.pack(target.iter().map(|state: &LocalState| state.0), &mut words);
                        builder.add_edge(number, Some(&words))
                    }
                    Some(_) if *self.blocking => Ok(()),
                    Some(agent) => {
                        let (from, on) =
                            (agent.at(here[target.len()]), self.describe_joint(&joint));
                        let message = format!(
                            "{from} has no transition on {{ {on} }}, which can happen in {}",
                            at()
                        );
                        Err(self
                            .error_at(agent.name.span, message)
                            .with_help("add a row, or set blocking = true"))
                    }
                }
            })?;
            if stuck {
                let culprit = &self.agents[sizes.iter().position(|&size| size == 0).unwrap_or(0)];
                let error = self.error_at(
                    culprit.name.span,
                    format!("nothing can happen in the reachable state {}", at()),
                );
                return Err(error.with_help(
                    "add transitions from there; `synth` fills in what a specification leaves open",
                ));
            }
        }
        let (labels, levels) = parts
            .iter()
            .map(|part| (part.labels.clone(), part.levels.clone()))
            .unzip();
        let (mut game, tuples) = builder.finish(|store| Tuples {
            system: self.clone(),
            labels,
            levels,
            packing,
            store,
        });
        game.scheduled = scheduled;
        for agent in self.agent_ids().filter(|_| self.schedule == Schedule::Fair) {
            game.add_fairness(
                Some(AgentId::new(parts.len())),
                true,
                |game, state, edge| {
                    let picks =
                        |edge: &Edge| game.joint(edge.joint)[parts.len()].index() == agent.index();
                    (
                        !*self.blocking || game.edges(state).iter().any(picks),
                        picks(&edge),
                    )
                },
            )?;
        }
        Ok((game, tuples))
    }
}
