//! Which joint actions of a state to list, where some formulas cannot tell them all apart.
//!
//! Of an agent that is in no coalition and has no strategy type, all that matters is which outcomes it can bring about.
//! So one action stands for all that no row, effect or box tells from it, and an agent that is not picked needs only one.

use super::{Distinctions, Mechanics, System};
use crate::formula::{Formula, Op};
use crate::index::each_combination;
use crate::{ActionId, Result};

pub struct Joints<'a> {
    system: &'a System,
    /// By agent: whether each of its actions is listed with everything that the others do.
    is_strategic: Vec<bool>,
    distinctions: Distinctions<'a>,
}

impl<'a> Joints<'a> {
    pub fn all(system: &'a System) -> Self {
        Self {
            system,
            is_strategic: vec![true; system.agents.len()],
            distinctions: Distinctions::none(system),
        }
    }

    pub fn for_formulas(system: &'a System, mechanics: &Mechanics) -> Self {
        let mut joints = Self::all(system);
        // Whether an action is blocked depends on what it is combined with.
        if *system.blocking {
            return joints;
        }
        joints.is_strategic = system
            .agents
            .iter()
            .map(|agent| agent.ability.is_some())
            .collect();
        // An unknown name is left for the checker to report.
        for part in system.formulas().flat_map(Formula::subformulas) {
            if part.op().is_quantifier() {
                let members = part
                    .op()
                    .agents()
                    .iter()
                    .filter_map(|name| system.agent_named(name).ok());
                members.for_each(|member| joints.is_strategic[member] = true);
            } else if *part.op() == Op::After {
                match system.condition(part.arg(0)) {
                    Ok(condition) => joints.distinctions.split(condition.atoms()),
                    Err(_) => return Self::all(system),
                }
            }
        }
        let conditions = system.agents.iter().flat_map(|agent| {
            agent
                .rows
                .iter()
                .map(|row| &row.on)
                .chain(agent.effects.iter().map(|effect| &effect.on))
        });
        joints.distinctions.split(
            conditions
                .chain(mechanics.rules.iter().map(|rule| &rule.on))
                .flat_map(|on| on.parts()),
        );
        joints
    }

    /// Visits combinations of the agents' `moves`, and then of the scheduler's. Each move is in one that it acts in.
    pub fn each(
        &self,
        moves: &[Vec<ActionId>],
        mut visit: impl FnMut(&[ActionId]) -> Result<()>,
    ) -> Result<()> {
        let mut joint = Vec::with_capacity(moves.len() + 1);
        let mut each_of = |options: &[&[ActionId]]| {
            each_combination(
                &options.iter().map(|own| own.len()).collect::<Vec<_>>(),
                |picks| {
                    joint.clear();
                    joint.extend(options.iter().zip(picks).map(|(own, &pick)| own[pick]));
                    visit(&joint)
                },
            )
        };
        let first = |agent: usize| &moves[agent][..moves[agent].len().min(1)];
        let is_exact = !self.is_strategic.contains(&false);
        if self.system.schedule.is_interleaved() {
            let turns: Vec<ActionId> = ActionId::range(moves.len()).collect();
            for picked in turns.chunks(if is_exact { turns.len().max(1) } else { 1 }) {
                let own = |agent: usize| {
                    if self.is_strategic[agent] || agent == picked[0].index() {
                        &moves[agent][..]
                    } else {
                        first(agent)
                    }
                };
                each_of(
                    &(0..moves.len())
                        .map(own)
                        .chain([picked])
                        .collect::<Vec<_>>(),
                )?;
            }
            return Ok(());
        } else if is_exact {
            return each_of(&moves.iter().map(Vec::as_slice).collect::<Vec<_>>());
        }
        let split = |id: crate::AgentId| -> (Vec<ActionId>, Vec<ActionId>) {
            let mut seen = vec![false; self.distinctions.class_count(id)];
            let mut is_first = |action| {
                !std::mem::replace(
                    &mut seen[self.distinctions.class(id, action) as usize],
                    true,
                )
            };
            moves[id]
                .iter()
                .partition(|&&action| self.is_strategic[id] || is_first(action))
        };
        let (distinct, repeated): (Vec<_>, Vec<_>) = self.system.agent_ids().map(split).unzip();
        each_of(&distinct.iter().map(Vec::as_slice).collect::<Vec<_>>())?;
        for (agent, actions) in repeated
            .iter()
            .enumerate()
            .filter(|(_, actions)| !actions.is_empty())
        {
            each_of(
                &(0..moves.len())
                    .map(|other| {
                        if other == agent {
                            actions
                        } else {
                            first(other)
                        }
                    })
                    .collect::<Vec<_>>(),
            )?;
        }
        Ok(())
    }
}
