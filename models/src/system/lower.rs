//! From a model to the game of its reachable states.

use super::joints::Joints;
use super::rows::Rows;
use super::stepper::Stepper;
use super::{
    Agent, Behaviour, IDLE, Layout, Mechanics, Schedule, SlotId, System, Tuples, Valuation,
};
use crate::formula::Formula;
use crate::game::{Builder, Edge, Game, Nature, Player};
use crate::{ActionId, AgentId, Error, Result, Stop};
use std::sync::Arc;

impl System {
    /// Reads this as a model, checks its emotion dynamics, and builds its game. Its states record as much of the past as
    /// the model and its formulas need.
    pub fn lower(self: &Arc<Self>, stop: &Stop) -> Result<(Game, Arc<Tuples>)> {
        self.layout(stop)?.explore(&mut Rows::new(self), stop)
    }

    /// The same, without joint actions that make no difference to its formulas.
    pub fn lower_for_formulas(self: &Arc<Self>, stop: &Stop) -> Result<(Game, Arc<Tuples>)> {
        let layout = self.layout(stop)?;
        let joints = Joints::for_formulas(self, &layout.mechanics);
        layout.explore_by(&joints, &mut Rows::new(self), stop)
    }

    /// Its requirements and preferences, and what else is asked.
    pub fn formulas(&self) -> impl Iterator<Item = &Formula> {
        self.require
            .iter()
            .chain(&self.prefer)
            .map(|line| &line.formula)
            .chain(&self.asked)
    }

    /// An error unless nothing is left to choose.
    pub(super) fn layout(self: &Arc<Self>, stop: &Stop) -> Result<Layout> {
        if let Some(open) = self.unknowns.first() {
            let error = self.error_at(open.name.span, format!("`{}` is still unknown", open.name));
            return Err(error.with_help(format!(
                "give it a value with --set {}={}, or let `synth` choose",
                open.name, open.values[0]
            )));
        }
        let mut valuations = Vec::new();
        for (id, agent) in self.agent_ids().zip(&self.agents) {
            let mut updates = agent.effects.iter().flat_map(|effect| &effect.updates);
            if let Some(open) = updates.find(|update| update.options.len() > 1) {
                let message = format!(
                    "the {} of {} is still a list",
                    if open.sets { "value" } else { "change" },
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
        let mechanics = Arc::new(Mechanics::new(self, self.formulas())?);
        Ok(Layout::new(self, mechanics, valuations, Vec::new()))
    }

    /// What is wrong with a step, or with a state in which nothing can happen.
    pub(super) fn fault(
        &self,
        layout: &Layout,
        tuple: &[u64],
        joint: Option<&[ActionId]>,
    ) -> Error {
        let mut rows = Rows::new(self);
        let mut stepper = Stepper::new(layout, &mut rows);
        let found = stepper.enter(tuple).and_then(|()| match joint {
            Some(joint) => stepper.step(None, joint),
            None => Err(stepper.dead_end()),
        });
        found
            .err()
            .unwrap_or_else(|| Error::internal("the two checkers disagree on a step"))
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
}

impl Layout {
    /// The game of the agents when they behave so.
    pub fn explore(
        self,
        behaviour: &mut impl Behaviour,
        stop: &Stop,
    ) -> Result<(Game, Arc<Tuples>)> {
        let system = self.system.clone();
        self.explore_by(&Joints::all(&system), behaviour, stop)
    }

    fn explore_by(
        self,
        joints: &Joints,
        behaviour: &mut impl Behaviour,
        stop: &Stop,
    ) -> Result<(Game, Arc<Tuples>)> {
        let system = self.system.clone();
        let mut builder = Builder::new(system.players(), self.packing.words(), stop);
        let mut tuple = vec![0; self.packing.words()];
        self.mechanics
            .each_start(&system, &|_| true, stop, &mut |values| {
                for (slot, &value) in SlotId::range(values.len()).zip(values) {
                    self.set(&mut tuple, slot, value.into());
                }
                builder.add_initial(&tuple)
            })?;
        let mut stepper = Stepper::new(&self, behaviour);
        while let Some(tuple) = builder.next_state() {
            stepper.enter(tuple)?;
            add_edges(&system, joints, &mut stepper, &mut builder)?;
        }
        let (mut game, tuples) = builder.finish(|store| Tuples {
            layout: self,
            store,
        });
        if system.schedule.is_interleaved() {
            game.nature = Nature::Scheduler;
        }
        if system.schedule == Schedule::Fair {
            system.add_fair_schedule(&mut game)?;
        }
        Ok((game, tuples))
    }
}

/// From the state that the stepper has entered.
fn add_edges(
    system: &System,
    joints: &Joints,
    stepper: &mut Stepper<impl Behaviour>,
    builder: &mut Builder,
) -> Result<()> {
    let agents = system.agents.len();
    let moves = system
        .agent_ids()
        .map(|id| stepper.moves(id))
        .collect::<Result<Vec<_>>>()?;
    let mut performed = vec![IDLE; agents];
    let mut is_stuck = true;
    joints.each(&moves, |joint| {
        let number = builder.joint(joint)?;
        let joint = match joint.get(agents) {
            None => joint,
            Some(picked) => {
                performed.fill(IDLE);
                performed[picked.index()] = joint[picked.index()];
                &performed
            }
        };
        if stepper.step(Some(number), joint)? {
            is_stuck = false;
            builder.add_edge(number, Some(&stepper.next))?;
        }
        Ok(())
    })?;
    if is_stuck {
        Err(stepper.dead_end())
    } else {
        Ok(())
    }
}
