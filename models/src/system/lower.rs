//! From a model to the game of its reachable states.

use super::rows::Rows;
use super::tuples::Layout;
use super::{Agent, IDLE, Schedule, System, Tuples, Valuation};
use crate::game::{Builder, Edge, Game, Nature, Player};
use crate::index::each_combination;
use crate::{ActionId, AgentId, Error, JointAction, LocalState, Result, Span, Stop, VariableId};
use std::sync::Arc;

/// What the agents do, whether rows or tables say it.
pub trait Behaviour {
    /// A number for a control state together with the values of the agent's cues.
    fn situation(&mut self, id: AgentId, state: LocalState, cues: &[bool]) -> Result<usize>;
    fn enabled(&self, id: AgentId, situation: usize) -> &[ActionId];
    /// The next control state, if there is a transition. `number` stands for `joint`, if that has one.
    fn target(
        &mut self,
        id: AgentId,
        situation: usize,
        number: Option<JointAction>,
        joint: &[ActionId],
    ) -> Result<Option<LocalState>>;
    /// Which option of an effect's update is the model's.
    fn option(&self, id: AgentId, effect: usize, update: usize) -> usize;
}

impl System {
    /// Reads this as a model, checks its emotion dynamics, and builds its game.
    pub fn lower(self: &Arc<Self>, stop: &Stop) -> Result<(Game, Arc<Tuples>)> {
        let mut valuations = Vec::new();
        for (id, agent) in self.agent_ids().zip(&self.agents) {
            let mut updates = agent.effects.iter().flat_map(|effect| &effect.updates);
            if let Some(open) = updates.find(|update| update.options.len() > 1) {
                let message = format!(
                    "the change of {} is still a list",
                    agent.variables[open.variable].name
                );
                return Err(self
                    .error_at(open.span, message)
                    .with_help("pick one, or let `synth` choose"));
            }
            let levels = self.levels(id)?;
            self.check_dynamics(id, &levels, stop)?;
            let labels = agent
                .locals
                .iter()
                .map(|local| local.labels.as_deref().cloned().unwrap_or_default());
            valuations.push(Valuation {
                labels: labels.collect(),
                levels,
            });
        }
        self.explore(valuations, &mut Rows::new(self), stop)
    }

    /// The game of these agents when they behave so.
    pub fn explore(
        self: &Arc<Self>,
        valuations: Vec<Valuation>,
        behaviour: &mut impl Behaviour,
        stop: &Stop,
    ) -> Result<(Game, Arc<Tuples>)> {
        let layout = Layout::new(self, valuations);
        let words = layout.packing.words();
        let mut explorer = Explorer {
            system: self,
            layout: &layout,
            behaviour,
            builder: Builder::new(self.players(), words, stop),
            here: vec![0; words],
            next: vec![0; words],
            situations: Vec::new(),
            effects: vec![Vec::new(); self.agents.len()],
            totals: Vec::new(),
        };
        explorer.add_initial()?;
        while let Some(tuple) = explorer.builder.next_state() {
            explorer.here.copy_from_slice(tuple);
            explorer.expand()?;
        }
        let builder = explorer.builder;
        let (mut game, tuples) = builder.finish(|store| Tuples { layout, store });
        if self.schedule.is_interleaved() {
            game.nature = Nature::Scheduler;
        }
        if self.schedule == Schedule::Fair {
            self.add_fair_schedule(&mut game)?;
        }
        Ok((game, tuples))
    }

    fn players(&self) -> Vec<Player> {
        let player = |agent: &Agent| Player {
            ability: agent.ability,
            ..Player::new(&agent.name.text, agent.actions.clone())
        };
        let scheduler = || {
            Player::new(
                "scheduler",
                self.agents.iter().map(|agent| &agent.name.text).collect(),
            )
        };
        self.agents
            .iter()
            .map(player)
            .chain(self.schedule.is_interleaved().then(scheduler))
            .collect()
    }

    fn add_fair_schedule(&self, game: &mut Game) -> Result<()> {
        let scheduler = AgentId::new(self.agents.len());
        for agent in self.agent_ids() {
            game.add_fairness(Some(scheduler), true, |game, state, edge| {
                let picks =
                    |edge: &Edge| game.joint(edge.joint)[scheduler].index() == agent.index();
                (
                    !*self.blocking || game.edges(state).iter().any(picks),
                    picks(&edge),
                )
            })?;
        }
        Ok(())
    }

    pub(crate) fn clashing_sets(
        &self,
        id: AgentId,
        variable: VariableId,
        spans: [Span; 2],
        joint: &[ActionId],
    ) -> Error {
        let (agent, line) = (&self.agents[id], self.source.place(spans[0]).line);
        let message = format!(
            "this effect and the one on line {line} set {}.{} to different values on {{ {} }}",
            agent.name,
            agent.variables[variable].name,
            self.describe_joint(joint)
        );
        self.error_at(spans[1], message)
            .with_help("narrow the `on` or the `when` of one of them")
    }
}

/// What the effects of one step do to one variable.
#[derive(Clone, Copy, Default)]
struct Total {
    change: i64,
    set: Option<(i32, Span)>,
}

struct Explorer<'a, 's, B> {
    system: &'a System,
    layout: &'a Layout,
    behaviour: &'a mut B,
    builder: Builder<'s>,
    /// The state that is being expanded, and the successor that is being built.
    here: Vec<u64>,
    next: Vec<u64>,
    /// By agent: its situation here, and its effects on variables whose guards hold here.
    situations: Vec<usize>,
    effects: Vec<Vec<usize>>,
    totals: Vec<Total>,
}

impl<B: Behaviour> Explorer<'_, '_, B> {
    fn add_initial(&mut self) -> Result<()> {
        let agents = &self.system.agents;
        for (id, agent) in self.system.agent_ids().zip(agents) {
            for variable in VariableId::range(agent.variables.len()) {
                self.layout.set_value(
                    &mut self.next,
                    id,
                    variable,
                    agent.variables[variable].start,
                );
            }
        }
        each_combination(
            &agents
                .iter()
                .map(|agent| agent.initial.len())
                .collect::<Vec<_>>(),
            |picks| {
                let controls = picks
                    .iter()
                    .zip(agents)
                    .map(|(&pick, agent)| agent.initial[pick].0);
                self.layout.packing.pack(controls, &mut self.next);
                self.builder.add_initial(&self.next)
            },
        )
    }

    fn enter(&mut self) -> Result<()> {
        let (layout, here) = (self.layout, &self.here);
        self.situations.clear();
        for (id, agent) in self.system.agent_ids().zip(&self.system.agents) {
            let cues: Vec<bool> = layout.cues(here, id).collect();
            self.situations.push(
                self.behaviour
                    .situation(id, layout.control(here, id), &cues)?,
            );
            self.effects[id].clear();
            for (position, effect) in agent.effects.iter().enumerate() {
                if !effect.updates.is_empty()
                    && effect
                        .when
                        .as_ref()
                        .is_none_or(|when| layout.holds(here, &when.test))
                {
                    self.effects[id].push(position);
                }
            }
        }
        Ok(())
    }

    /// What an agent may choose here. Under an interleaved schedule a blocked action is no move, or else the
    /// agent could pass by it. One with no other keeps them all, and is never picked.
    fn moves(&mut self, id: AgentId) -> Result<Vec<ActionId>> {
        let (system, enabled) = (
            self.system,
            self.behaviour.enabled(id, self.situations[id]).to_vec(),
        );
        if !(system.schedule.is_interleaved() && *system.blocking) {
            return Ok(enabled);
        }
        let (mut possible, mut joint) = (Vec::new(), vec![IDLE; system.agents.len()]);
        for &action in &enabled {
            joint[id] = action;
            if self.step(None, &joint)? {
                possible.push(action);
            }
        }
        Ok(if possible.is_empty() {
            enabled
        } else {
            possible
        })
    }

    fn expand(&mut self) -> Result<()> {
        self.enter()?;
        let (system, agents) = (self.system, self.system.agents.len());
        let moves = system
            .agent_ids()
            .map(|id| self.moves(id))
            .collect::<Result<Vec<_>>>()?;
        let mut sizes: Vec<usize> = moves.iter().map(Vec::len).collect();
        sizes.extend(system.schedule.is_interleaved().then_some(agents));
        let (mut joint, mut stuck) = (Vec::with_capacity(sizes.len()), true);
        each_combination(&sizes, |picks| {
            joint.clear();
            joint.extend(moves.iter().zip(picks).map(|(own, &pick)| own[pick]));
            joint.extend(picks.get(agents).map(|&picked| ActionId::new(picked)));
            let number = self.builder.joint(&joint)?;
            if let Some(&picked) = picks.get(agents) {
                let action = joint[picked];
                joint.pop();
                joint.fill(IDLE);
                joint[picked] = action;
            }
            if self.step(Some(number), &joint)? {
                stuck = false;
                self.builder.add_edge(number, Some(&self.next))?;
            }
            Ok(())
        })?;
        if !stuck {
            return Ok(());
        }
        let culprit = &system.agents[sizes.iter().position(|&size| size == 0).unwrap_or(0)];
        let message = format!(
            "nothing can happen in the reachable state {}",
            self.layout.parts(&self.here).join(" ")
        );
        let cure = if system.template.is_some() {
            "give a protocol there"
        } else {
            "add transitions from there"
        };
        let error = system.error_at(culprit.name.span, message);
        Err(error.with_help(format!(
            "{cure}; `synth` fills in what a specification leaves open"
        )))
    }

    /// Puts the successor in `next`, unless the joint action is blocked.
    fn step(&mut self, number: Option<JointAction>, joint: &[ActionId]) -> Result<bool> {
        self.next.copy_from_slice(&self.here);
        for id in self.system.agent_ids() {
            match self
                .behaviour
                .target(id, self.situations[id], number, joint)?
            {
                Some(target) => self
                    .layout
                    .packing
                    .set(&mut self.next, id.index(), target.0),
                None if *self.system.blocking => return Ok(false),
                None => return Err(self.gap(id, joint)),
            }
        }
        for id in self.system.agent_ids() {
            if !self.effects[id].is_empty() {
                self.apply_effects(id, joint)?;
            }
        }
        Ok(true)
    }

    fn gap(&self, id: AgentId, joint: &[ActionId]) -> Error {
        let (system, agent) = (self.system, &self.system.agents[id]);
        let (from, on) = (
            agent.at(self.layout.control(&self.here, id)),
            system.describe_joint(joint),
        );
        let place = self.layout.parts(&self.here).join(" ");
        let message =
            format!("{from} has no transition on {{ {on} }}, which can happen in {place}");
        system
            .error_at(agent.name.span, message)
            .with_help("add a row, or set blocking = true")
    }

    fn apply_effects(&mut self, id: AgentId, joint: &[ActionId]) -> Result<()> {
        let agent = &self.system.agents[id];
        self.totals.clear();
        self.totals.resize(agent.variables.len(), Total::default());
        for &effect in self.effects[id]
            .iter()
            .filter(|&&effect| agent.effects[effect].on.matches(joint))
        {
            for (position, update) in agent.effects[effect].updates.iter().enumerate() {
                let (total, amount) = (
                    &mut self.totals[update.variable],
                    update.options[self.behaviour.option(id, effect, position)],
                );
                if !update.sets {
                    total.change += i64::from(amount);
                } else if let Some((other, span)) = total.set.replace((amount, update.span))
                    && other != amount
                {
                    return Err(self.system.clashing_sets(
                        id,
                        update.variable,
                        [span, update.span],
                        joint,
                    ));
                }
            }
        }
        for (variable, total) in VariableId::range(agent.variables.len()).zip(&self.totals) {
            let changed = i64::from(self.layout.value(&self.here, id, variable)) + total.change;
            let value = total.set.map_or(changed, |(value, _)| value.into());
            self.layout.set_value(
                &mut self.next,
                id,
                variable,
                agent.variables[variable].clamp(value),
            );
        }
        Ok(())
    }
}
