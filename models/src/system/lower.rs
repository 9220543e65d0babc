//! From a model to the game of its reachable states.

use super::joints::Joints;
use super::rows::Rows;
use super::sieve::Sieve;
use super::tuples::Layout;
use super::{Agent, IDLE, Schedule, System, Tuples, Valuation};
use crate::formula::Formula;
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
        self.explore(self.valuations(stop)?, &mut Rows::new(self), stop)
    }

    /// The same, without joint actions that make no difference to these formulas.
    pub fn lower_for<'f>(
        self: &Arc<Self>,
        formulas: impl Iterator<Item = &'f Formula>,
        stop: &Stop,
    ) -> Result<(Game, Arc<Tuples>)> {
        let joints = Joints::for_formulas(self, formulas);
        self.explore_by(&joints, self.valuations(stop)?, &mut Rows::new(self), stop)
    }

    pub(super) fn valuations(&self, stop: &Stop) -> Result<Vec<Valuation>> {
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
        Ok(valuations)
    }

    /// What is wrong with a step, or with a state in which nothing can happen.
    pub(super) fn fault(
        &self,
        layout: &Layout,
        tuple: &[u64],
        joint: Option<&[ActionId]>,
    ) -> Error {
        let (mut rows, stop) = (Rows::new(self), Stop::default());
        let mut explorer = Explorer::new(layout, &mut rows, &stop);
        explorer.here.copy_from_slice(tuple);
        let found = explorer.enter().and_then(|()| match joint {
            Some(joint) => explorer.step(None, joint),
            None => Err(explorer.dead_end()),
        });
        found
            .err()
            .unwrap_or_else(|| Error::internal("the two checkers disagree on a step"))
    }

    /// The game of these agents when they behave so.
    pub fn explore(
        self: &Arc<Self>,
        valuations: Vec<Valuation>,
        behaviour: &mut impl Behaviour,
        stop: &Stop,
    ) -> Result<(Game, Arc<Tuples>)> {
        self.explore_by(&Joints::all(self), valuations, behaviour, stop)
    }

    fn explore_by(
        self: &Arc<Self>,
        joints: &Joints,
        valuations: Vec<Valuation>,
        behaviour: &mut impl Behaviour,
        stop: &Stop,
    ) -> Result<(Game, Arc<Tuples>)> {
        let layout = Layout::new(self, valuations);
        let mut explorer = Explorer::new(&layout, behaviour, stop);
        explorer.add_initial()?;
        while let Some(tuple) = explorer.builder.next_state() {
            explorer.here.copy_from_slice(tuple);
            explorer.expand(joints)?;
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

    /// The agents, and then the scheduler if there is one.
    pub fn players(&self) -> Vec<Player> {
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
    /// By agent, for its effects.
    sieves: Vec<Sieve<'a>>,
}

impl<'a, 's, B: Behaviour> Explorer<'a, 's, B> {
    fn new(layout: &'a Layout, behaviour: &'a mut B, stop: &'s Stop) -> Self {
        let (system, words) = (&layout.system, layout.packing.words());
        Self {
            system,
            layout,
            behaviour,
            builder: Builder::new(system.players(), words, stop),
            here: vec![0; words],
            next: vec![0; words],
            situations: Vec::new(),
            effects: vec![Vec::new(); system.agents.len()],
            totals: Vec::new(),
            sieves: system
                .agents
                .iter()
                .map(|agent| {
                    let guards = agent
                        .effects
                        .iter()
                        .map(|effect| effect.when.as_ref().map(|when| &when.test));
                    Sieve::new(system, guards.collect())
                })
                .collect(),
        }
    }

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
            let value = |coordinate| layout.coordinate(here, coordinate);
            for &position in self.sieves[id].candidates(value) {
                let effect = &agent.effects[position];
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

    fn expand(&mut self, joints: &Joints) -> Result<()> {
        self.enter()?;
        let (system, agents) = (self.system, self.system.agents.len());
        let moves = system
            .agent_ids()
            .map(|id| self.moves(id))
            .collect::<Result<Vec<_>>>()?;
        let (mut performed, mut stuck) = (vec![IDLE; agents], true);
        joints.each(&moves, |joint| {
            let number = self.builder.joint(joint)?;
            let joint = match joint.get(agents) {
                None => joint,
                Some(picked) => {
                    performed.fill(IDLE);
                    performed[picked.index()] = joint[picked.index()];
                    &performed
                }
            };
            if self.step(Some(number), joint)? {
                stuck = false;
                self.builder.add_edge(number, Some(&self.next))?;
            }
            Ok(())
        })?;
        if stuck { Err(self.dead_end()) } else { Ok(()) }
    }

    fn dead_end(&self) -> Error {
        let system = self.system;
        let has_no_action =
            |&id: &AgentId| self.behaviour.enabled(id, self.situations[id]).is_empty();
        let id = system.agent_ids().find(has_no_action).unwrap_or(AgentId(0));
        let culprit = &system.agents[id];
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
        if let Some(advice) = system.advice_on_enabling(id, ActionId::range(culprit.actions.len()))
        {
            return error.with_help(advice);
        }
        error.with_help(format!(
            "{cure}; `synth` fills in what a specification leaves open"
        ))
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
