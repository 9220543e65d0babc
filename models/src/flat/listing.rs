//! One agent with a named state for each control state and values that it can reach.

use crate::class::cover::{Cell, Cover, Cube};
use crate::index::product_of;
use crate::names::Names;
use crate::system::{
    Agent, Behaviour, Coordinate, Distinctions, EMOTIONS, IDLE, Local, On, Pattern, Premise,
    Quantity, Row, Rows, System, Total,
};
use crate::{ActionId, AgentId, JointAction, LocalState, Result, Stop, limits};
use indexmap::{IndexMap, IndexSet};

/// A control state, and the value of each variable.
pub type Whole = (LocalState, Vec<i32>);

pub struct Listing {
    pub agent: Agent,
    /// By flat state.
    pub states: IndexSet<Whole>,
}

/// A quantity of an agent that has nothing open.
pub fn value(agent: &Agent, (control, values): &Whole, quantity: Quantity) -> i32 {
    match quantity {
        Quantity::Level(_, emotion) => agent.locals[*control].feelings[emotion].unwrap_or_default(),
        Quantity::Variable(_, variable) => values[variable],
    }
}

/// Each emotion of an agent that format 1 knows.
pub fn kept_emotions(agent: &Agent, id: AgentId) -> Vec<(&str, Quantity)> {
    let moods = agent
        .variables
        .iter()
        .filter(|variable| variable.is_emotion)
        .map(|variable| variable.name.as_str());
    let names = agent
        .emotions
        .iter()
        .chain(moods)
        .filter(|name| EMOTIONS.contains(name));
    names
        .filter_map(|name| Some((name, agent.quantity(id, &name.into()).ok()?)))
        .collect()
}

impl Listing {
    pub fn new(system: &System, id: AgentId, stop: &Stop) -> Result<Self> {
        let agent = &system.agents[id];
        let mut distinctions = Distinctions::none(system);
        distinctions.split_by(id, |action| action.0);
        distinctions.split(
            agent
                .rows
                .iter()
                .map(|row| &row.on)
                .chain(agent.effects.iter().map(|effect| &effect.on))
                .flat_map(On::parts),
        );
        let starts = product_of(&Vec::from_iter(
            agent.variables.iter().map(|variable| &variable.start),
        ));
        // With no variables the states stay as they are, reachable or not.
        let first = if agent.variables.is_empty() {
            LocalState::range(agent.states.len()).collect()
        } else {
            agent.initial.clone()
        };
        let mut lister = Lister {
            system,
            id,
            agent,
            distinctions,
            rows: Rows::new(system),
            states: first
                .into_iter()
                .flat_map(|state| starts.iter().map(move |start| (state, start.clone())))
                .collect(),
            locals: Vec::new(),
            transitions: IndexMap::new(),
            stop,
        };
        while let Some(state) = lister.states.get_index(lister.locals.len()).cloned() {
            if lister.states.len() > limits::NAMES
                || lister
                    .states
                    .len()
                    .saturating_mul(lister.distinctions.count())
                    > limits::TABLE_ENTRIES
            {
                let message = format!(
                    "in format 1 {} would have more states or transitions than the limit",
                    agent.name
                );
                return Err(system.error_at(agent.name.span, message));
            }
            lister.add(&state)?;
        }
        Ok(lister.finish(&starts))
    }
}

struct Lister<'a> {
    system: &'a System,
    id: AgentId,
    agent: &'a Agent,
    distinctions: Distinctions<'a>,
    rows: Rows<'a>,
    states: IndexSet<Whole>,
    locals: Vec<Local>,
    transitions: IndexMap<(Pattern, LocalState), Vec<LocalState>>,
    stop: &'a Stop,
}

impl Lister<'_> {
    /// What is about another agent is 0. Such a cue has no part in any guard.
    fn reader<'s>(&'s self, state: &'s Whole) -> impl Fn(&Coordinate) -> i64 + 's {
        move |coordinate| match *coordinate {
            _ if coordinate.agent() != Some(self.id) => 0,
            Coordinate::Prop(_, prop) => self.agent.locals[state.0]
                .labels
                .as_ref()
                .is_some_and(|labels| labels.contains(&prop))
                .into(),
            Coordinate::Quantity(quantity) => value(self.agent, state, quantity).into(),
            _ => state.0.0.into(),
        }
    }

    /// `None` where two effects set a variable to different values, which a model never meets.
    fn next_values(&self, state: &Whole, joint: &[ActionId]) -> Option<Vec<i32>> {
        let reader = self.reader(state);
        let applying = self.agent.effects.iter().filter(|effect| {
            effect.on.matches(joint)
                && effect
                    .when
                    .as_ref()
                    .is_none_or(|when| when.test.holds_in(&reader))
        });
        let mut totals = vec![Total::default(); state.1.len()];
        for update in applying.flat_map(|effect| &effect.updates) {
            let amount = update.options[0].number.value(&reader);
            let total = &mut totals[update.variable];
            if update.sets && total.set.is_some_and(|other| other != amount) {
                return None;
            }
            *total = total.with(update.sets, amount);
        }
        let values = self.agent.variables.iter().zip(totals).zip(&state.1);
        Some(
            values
                .map(|((variable, total), &old)| variable.clamp(total.applied_to(old.into())))
                .collect(),
        )
    }

    fn add(&mut self, state: &Whole) -> Result<()> {
        let (id, number) = (self.id, LocalState::new(self.locals.len()));
        let cues: Vec<bool> = self
            .agent
            .cues
            .iter()
            .map(|cue| cue.test.holds_in(&self.reader(state)))
            .collect();
        let situation = self.rows.situation(id, state.0, &cues)?;
        let enabled = self.rows.enabled(id, situation).to_vec();
        let (mut steps, mut turn) = (Vec::new(), JointAction(0));
        self.distinctions.clone().each_joint(None, |joint| {
            turn.0 += 1;
            if joint[id] == IDLE || enabled.contains(&joint[id]) {
                // Rows that disagree leave a gap, as the step never happens.
                let next = self
                    .rows
                    .target(id, situation, Some(turn), joint)
                    .unwrap_or_default()
                    .zip(self.next_values(state, joint));
                steps.push((
                    joint.to_vec(),
                    next.map(|next| LocalState::new(self.states.insert_full(next).0)),
                ));
            }
            self.stop.poll(turn.index())
        })?;
        for row in self.patterns(number, &enabled, &steps)? {
            self.transitions.entry(row).or_default().push(number);
        }
        let level = |(_, quantity): (&str, Quantity)| Some(value(self.agent, state, quantity));
        self.locals.push(Local {
            labels: Some(
                self.agent.locals[state.0]
                    .labels
                    .clone()
                    .unwrap_or_default(),
            ),
            protocol: Some(enabled.into()),
            feelings: kept_emotions(self.agent, id)
                .into_iter()
                .map(level)
                .collect::<Vec<_>>()
                .into(),
        });
        Ok(())
    }

    fn class_of(&self, agent: AgentId, holds: impl Fn(u32) -> bool) -> Vec<ActionId> {
        let actions = ActionId::range(self.system.agents[agent].actions.len());
        actions
            .filter(|&action| holds(self.distinctions.class(agent, action)))
            .collect()
    }

    fn patterns(
        &self,
        from: LocalState,
        enabled: &[ActionId],
        steps: &[(Vec<ActionId>, Option<LocalState>)],
    ) -> Result<Vec<(Pattern, LocalState)>> {
        let agents = self.system.agent_ids();
        if self.system.schedule.is_interleaved() {
            let row = |(joint, to): &(Vec<ActionId>, Option<LocalState>)| {
                let actor = agents.clone().find(|&agent| joint[agent] != IDLE)?;
                let actions = self.class_of(actor, |class| {
                    class == self.distinctions.class(actor, joint[actor])
                });
                to.filter(|&to| actor == self.id || to != from)
                    .map(|to| (Pattern(vec![(actor, actions)]), to))
            };
            return Ok(steps.iter().filter_map(row).collect());
        }
        const GAP: usize = usize::MAX;
        let cell = |(joint, to): &(Vec<ActionId>, Option<LocalState>)| Cell {
            values: agents
                .clone()
                .map(|agent| self.distinctions.class(agent, joint[agent]))
                .collect(),
            outcome: to.map_or(GAP, LocalState::index),
            loose: false,
        };
        let sizes: Vec<usize> = agents
            .clone()
            .map(|agent| self.distinctions.class_count(agent))
            .collect();
        let cells: Vec<Cell> = steps.iter().map(cell).collect();
        let rows = Cover {
            sizes: &sizes,
            cells: &cells,
            allows: &|_, _| false,
            preferred: None,
            stop: self.stop,
        }
        .rows()?;
        let pattern = |Cube(sets): &Cube| {
            let part = |agent: AgentId| {
                let mut actions =
                    self.class_of(agent, |class| sets[agent].contains(class as usize));
                actions.retain(|action| agent != self.id || enabled.contains(action));
                let all = if agent == self.id {
                    enabled.len()
                } else {
                    self.system.agents[agent].actions.len()
                };
                (actions.len() < all).then_some((agent, actions))
            };
            Pattern(agents.clone().filter_map(part).collect())
        };
        Ok(rows
            .iter()
            .filter(|(_, to)| *to != GAP)
            .map(|(cube, to)| (pattern(cube), LocalState::new(*to)))
            .collect())
    }

    fn finish(self, starts: &[Vec<i32>]) -> Listing {
        let agent = self.agent;
        let name = |(control, values): &Whole| {
            let parts: Vec<String> = agent
                .variables
                .iter()
                .zip(values)
                .map(|(variable, value)| format!("{}={value}", variable.name))
                .collect();
            format!("{}({})", agent.states.get(control.index()), parts.join(","))
        };
        let states: Names = if agent.variables.is_empty() {
            agent.states.clone()
        } else {
            self.states.iter().map(name).collect()
        };
        let initial = agent
            .initial
            .iter()
            .flat_map(|&control| starts.iter().map(move |start| (control, start.clone())))
            .filter_map(|start| self.states.get_index_of(&start));
        let row = |((on, to), from)| {
            Row {
                premise: Premise { from, when: None },
                on: On::Pattern(on),
                to,
            }
            .into()
        };
        let flat = Agent {
            initial: initial.map(LocalState::new).collect(),
            props: agent.props.clone(),
            locals: self.locals,
            rows: self.transitions.into_iter().map(row).collect(),
            emotions: kept_emotions(agent, self.id)
                .into_iter()
                .map(|(name, _)| name)
                .collect(),
            intensity: agent.intensity,
            ability: agent.ability,
            ..Agent::open(agent.name.clone(), states, agent.actions.clone())
        };
        Listing {
            agent: flat,
            states: self.states,
        }
    }
}
