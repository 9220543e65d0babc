//! Agents as full tables, and the way from there to a model with short rows.

use super::{IDLE, Joints, Local, Pattern, Row, System};
use crate::{ActionId, AgentId, Error, JointAction, LocalState, PropId, Result, Stop};
use indexmap::IndexMap;

/// One agent with nothing left open. Each field is indexed by local state.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Automaton {
    pub protocol: Vec<Vec<ActionId>>,
    pub labels: Vec<Vec<PropId>>,
    pub levels: Vec<Vec<i32>>,
    /// By joint action. What stands under a disabled own action means nothing.
    pub targets: Vec<Vec<LocalState>>,
}

impl Automaton {
    /// Adds unreachable states. A copy of the first obeys the dynamics as that does, and stays put where it does.
    pub fn pad(&mut self, states: usize) {
        self.protocol.resize(states, self.protocol[0].clone());
        self.labels.resize(states, self.labels[0].clone());
        self.levels.resize(states, self.levels[0].clone());
        for copy in LocalState::range(states).skip(self.targets.len()) {
            self.targets.push(
                self.targets[0]
                    .iter()
                    .map(|&to| if to == LocalState(0) { copy } else { to })
                    .collect(),
            );
        }
    }

    pub fn allows(&self, state: LocalState, action: ActionId) -> bool {
        action == IDLE || self.protocol[state].binary_search(&action).is_ok()
    }
}

impl System {
    /// The targets that an agent's rows and the schedule give, by local state and joint action.
    pub fn pinned_targets(&self, joints: &Joints, id: AgentId) -> Vec<Vec<Option<LocalState>>> {
        let agent = &self.agents[id];
        let stays: Vec<bool> = joints
            .iter()
            .map(|j| self.schedule.is_interleaved() && agent.sits_out(id, &joints.actions(j)))
            .collect();
        let from = |state| stays.iter().map(|&stays| stays.then_some(state)).collect();
        let mut targets: Vec<Vec<Option<LocalState>>> =
            LocalState::range(agent.states.len()).map(from).collect();
        for row in &self.agents[id].rows {
            for joint in joints.matching(id, &row.on) {
                row.from
                    .iter()
                    .for_each(|&state| targets[state][joint] = Some(row.to));
            }
        }
        targets
    }

    /// This specification with its open parts taken from `automata`. A transition for which `matters` is
    /// false may be redirected, within the pins and the dynamics, if that makes the rows shorter.
    pub fn filled(
        &self,
        joints: &Joints,
        automata: &[Automaton],
        matters: &dyn Fn(AgentId, LocalState, JointAction) -> bool,
        stop: &Stop,
    ) -> Result<System> {
        let mut model = self.clone();
        for (id, automaton) in self.agent_ids().zip(automata) {
            let pins = self.pinned_targets(joints, id);
            let agent = &mut model.agents[id];
            let mut rows: IndexMap<(Pattern, LocalState), Vec<LocalState>> = IndexMap::new();
            for state in LocalState::range(agent.states.len()) {
                agent.locals[state] = Local {
                    labels: Some(automaton.labels[state].clone().into()),
                    protocol: Some(automaton.protocol[state].clone().into()),
                    feelings: automaton.levels[state]
                        .iter()
                        .copied()
                        .map(Some)
                        .collect::<Vec<_>>()
                        .into(),
                };
                let may_lead = |joint: JointAction, to: LocalState| {
                    let (before, after) = (&automaton.levels[state], &automaton.levels[to]);
                    before.is_empty()
                        || agent
                            .broken_emotion(before, &joints.actions(joint), after)
                            .is_none()
                };
                let mut cover = Cover {
                    joints,
                    agents: self.agents.len(),
                    owner: id,
                    enabled: &automaton.protocol[state],
                    targets: automaton.targets[state].clone(),
                    loose: joints
                        .iter()
                        .map(|j| pins[state][j].is_none() && !matters(id, state, j))
                        .collect(),
                    may_lead: &may_lead,
                };
                let is_default = |(on, to): &(Pattern, LocalState)| {
                    *to == state
                        && joints
                            .matching(id, on)
                            .iter()
                            .all(|&joint| agent.sits_out(id, &joints.actions(joint)))
                };
                let needed = cover
                    .rows(stop)?
                    .into_iter()
                    .filter(|row| !self.schedule.is_interleaved() || !is_default(row));
                needed.for_each(|row| rows.entry(row).or_default().push(state));
            }
            agent.rows = rows
                .into_iter()
                .map(|((on, to), from)| Row { from, on, to }.into())
                .collect();
        }
        Ok(model)
    }

    /// Checks that a model is one of this specification: it keeps every pin and meets A1 to A3.
    pub fn admits(&self, joints: &Joints, model: &System) -> Result<()> {
        for id in self.agent_ids() {
            let (agent, got) = (&self.agents[id], &model.agents[id]);
            let (pins, targets) = (
                self.pinned_targets(joints, id),
                model.pinned_targets(joints, id),
            );
            for (state, rows) in LocalState::range(agent.states.len()).zip(agent.rows_by_state()) {
                let (pin, local) = (&agent.locals[state], &got.locals[state]);
                let enabled = local.protocol.as_deref().map_or(&[][..], Vec::as_slice);
                let allowed =
                    |action: &ActionId| *action == IDLE || enabled.binary_search(action).is_ok();
                let leads = |j: JointAction| {
                    targets[state][j].is_some_and(|to| pins[state][j].is_none_or(|p| p == to))
                };
                let kept = !enabled.is_empty()
                    && (pin.protocol.is_none() || pin.protocol == local.protocol)
                    && (pin.labels.is_none() || pin.labels == local.labels)
                    && pin
                        .feelings
                        .iter()
                        .zip(local.feelings.iter())
                        .all(|(pin, level)| pin.is_none() || pin == level)
                    && rows
                        .iter()
                        .flat_map(|row| row.on.actions_of(id).unwrap_or_default())
                        .all(allowed)
                    && joints
                        .iter()
                        .all(|joint| !allowed(&joints.action(joint, id)) || leads(joint));
                if !kept {
                    return Err(Error::internal(format!(
                        "the model breaks a pin or A1 to A3 in {}",
                        agent.at(state)
                    )));
                }
            }
        }
        Ok(())
    }
}

/// Covers one local state's transitions with few rows, growing each greedily from a single joint action.
struct Cover<'a> {
    joints: &'a Joints,
    agents: usize,
    owner: AgentId,
    enabled: &'a [ActionId],
    targets: Vec<LocalState>,
    /// Whether the target may still change.
    loose: Vec<bool>,
    may_lead: &'a dyn Fn(JointAction, LocalState) -> bool,
}

impl Cover<'_> {
    fn rows(&mut self, stop: &Stop) -> Result<Vec<(Pattern, LocalState)>> {
        let own = |joint: &JointAction| self.joints.action(*joint, self.owner);
        let live = |joint: &JointAction| {
            own(joint) == IDLE || self.enabled.binary_search(&own(joint)).is_ok()
        };
        let mut seeds: Vec<JointAction> = self.joints.iter().filter(live).collect();
        seeds.sort_by_key(|&joint| self.loose[joint]);
        let mut covered = vec![false; self.joints.count()];
        let mut rows = Vec::new();
        for seed in seeds {
            if !covered[seed] {
                stop.check()?;
                let to = self.targets[seed];
                let (pattern, cells) = self.grow(seed, to);
                for cell in cells {
                    (covered[cell], self.loose[cell], self.targets[cell]) = (true, false, to);
                }
                rows.push((pattern, to));
            }
        }
        Ok(rows)
    }

    fn options(&self, agent: AgentId) -> Vec<ActionId> {
        if agent == self.owner {
            self.enabled.to_vec()
        } else {
            ActionId::range(self.joints.choices(agent)).collect()
        }
    }

    fn grow(&self, seed: JointAction, to: LocalState) -> (Pattern, Vec<JointAction>) {
        let fits = |cell: JointAction| {
            self.targets[cell] == to || (self.loose[cell] && (self.may_lead)(cell, to))
        };
        let mut cells = vec![seed];
        let mut named: Vec<AgentId> = AgentId::range(self.agents)
            .filter(|&agent| agent != self.owner)
            .collect();
        named.push(self.owner);
        let idle = self.joints.action(seed, self.owner) == IDLE;
        named.retain(|&agent| self.joints.action(seed, agent) != IDLE);
        let mut pattern = Vec::new();
        // Dropping an agent from `on` shortens a row most, so longer action lists wait for a second pass.
        for whole_only in [true, false] {
            named.retain(|&agent| {
                let options = self.options(agent);
                let fitting = |action: &ActionId| {
                    cells
                        .iter()
                        .all(|&cell| fits(self.joints.with(cell, agent, *action)))
                };
                let actions: Vec<ActionId> = options.iter().copied().filter(fitting).collect();
                // A row for another agent's step must name it.
                let whole = actions.len() == options.len() && !idle;
                if whole || !whole_only {
                    let wider = |&action| {
                        cells
                            .iter()
                            .map(move |&cell| self.joints.with(cell, agent, action))
                    };
                    cells = actions.iter().flat_map(wider).collect();
                    pattern.extend((!whole).then_some((agent, actions)));
                }
                !whole
            });
        }
        pattern.sort_unstable();
        (Pattern(pattern), cells)
    }
}
