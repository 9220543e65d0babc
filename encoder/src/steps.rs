//! The clauses for one step of a coalition.

use crate::claims::Claims;
use crate::cnf::LITERALS_PER_VARIABLE;
use crate::moves::Move;
use crate::nodes::{NodeId, Operator};
use crate::stages::{Stage, Successors};
use monatl_models::encoding::{Lit, Packed, Support};
use monatl_models::system::IDLE;
use monatl_models::{ActionId, AgentId, JointAction, Result};
use std::rc::Rc;

/// A step from one state into the states of `goal`.
struct From<'a> {
    operator: &'a Operator,
    state: Packed,
    goal: NodeId,
}

impl Claims {
    /// Makes an operator's step from `state` lead into `goal`, unless one of some literals holds.
    pub(crate) fn require_step(
        &mut self,
        unless: &[Lit],
        operator: &Operator,
        goal: NodeId,
        state: Packed,
    ) -> Result<()> {
        let (turns, from) = (
            self.nodes.moves.turns(&operator.step, &operator.actors),
            From {
                operator,
                state,
                goal,
            },
        );
        match (&turns[..], operator.step.enforce) {
            (_, true) => turns
                .iter()
                .try_for_each(|moves| self.require_some_move(unless, &from, moves)),
            ([moves], false) => self.require_every_move(unless, &from, moves),
            (_, false) => {
                let chosen: Vec<Lit> = turns.iter().map(|_| self.cnf.fresh()).collect();
                self.cnf.add(unless, &chosen);
                turns.iter().zip(chosen).try_for_each(|(moves, chosen)| {
                    self.require_every_move(&[!chosen], &from, moves)
                })
            }
        }
    }

    /// The moves that may be played, each with the literals that permit it.
    fn playable<'m>(&mut self, from: &From, moves: &'m [Move]) -> Vec<(&'m Move, Vec<Lit>)> {
        let step = &from.operator.step;
        let mut playable = Vec::new();
        for choice in moves {
            let mut permits = Vec::new();
            for &(member, action) in &choice.actions {
                permits.push(self.lookup.enabled(
                    step.members[member],
                    from.state,
                    action,
                    &mut self.cnf,
                ));
                permits.extend(step.strategies.get(member).map(|strategy| {
                    self.lookup
                        .prescribed(strategy, from.state, action, &mut self.cnf)
                }));
            }
            playable.extend((!permits.contains(&Lit::FALSE)).then_some((choice, permits)));
        }
        playable
    }

    /// The literals that let the opponents play their part of a joint action; `None` if they cannot.
    fn replies(&mut self, from: &From, joint: JointAction) -> Option<Vec<(AgentId, Lit)>> {
        let (joint, mut replies) = (self.nodes.moves.joint(joint), Vec::new());
        for &actor in
            from.operator.actors.iter().filter(|&&actor| {
                joint[actor] != IDLE && !from.operator.step.members.contains(&actor)
            })
        {
            match self
                .lookup
                .enabled(actor, from.state, joint[actor], &mut self.cnf)
            {
                Lit::FALSE => return None,
                Lit::TRUE => {}
                enabled => replies.push((actor, enabled)),
            }
        }
        Some(replies)
    }

    /// Some move has all its outcomes in the goal.
    fn require_some_move(&mut self, unless: &[Lit], from: &From, moves: &[Move]) -> Result<()> {
        let (playable, support) = (self.playable(from, moves), self.nodes[from.goal].support);
        let mut options = Vec::new();
        for (choice, permits) in &playable {
            self.cnf.spend(0)?;
            options.push(if playable.len() > 1 {
                self.cnf.fresh()
            } else {
                Lit::TRUE
            });
            let unchosen = if playable.len() > 1 {
                &[!options[options.len() - 1]]
            } else {
                unless
            };
            permits
                .iter()
                .for_each(|&lit| self.cnf.add(unchosen, &[lit]));
            for &joint in &choice.joints {
                let Some(replies) = self.replies(from, joint) else {
                    continue;
                };
                // Where an agent of the goal's support cannot play its part, `leads` holds for want of a target.
                let outside = replies
                    .iter()
                    .filter(|&&(agent, _)| self.skeleton.fields.control(agent).bits & support == 0);
                let mut clause: Vec<Lit> = outside.map(|&(_, enabled)| !enabled).collect();
                clause.push(self.leads(from.goal, joint, from.state)?);
                self.cnf.add(unchosen, &clause);
            }
        }
        self.cnf.add(unless, &options);
        Ok(())
    }

    /// Every move has some outcome in the goal.
    fn require_every_move(&mut self, unless: &[Lit], from: &From, moves: &[Move]) -> Result<()> {
        for (choice, permits) in self.playable(from, moves) {
            self.cnf.spend(0)?;
            let mut clause: Vec<Lit> = permits.iter().map(|&lit| !lit).collect();
            for &joint in &choice.joints {
                let Some(replies) = self.replies(from, joint) else {
                    continue;
                };
                let mut needs: Vec<Lit> = replies.iter().map(|&(_, enabled)| enabled).collect();
                needs.push(self.leads(from.goal, joint, from.state)?);
                clause.push(self.cnf.gate(true, needs));
            }
            self.cnf.add(unless, &clause);
        }
        Ok(())
    }

    /// A literal that implies: if a joint action has an outcome, it is in the goal. The outcome is a product,
    /// so this updates one field of the goal's support at a time.
    fn leads(&mut self, goal: NodeId, joint: JointAction, state: Packed) -> Result<Lit> {
        let stages = self.stages(self.nodes[goal].support, joint);
        self.leads_on(
            goal,
            &self.nodes.moves.joint(joint).clone(),
            &stages,
            state,
            0,
        )
    }

    fn stages(&mut self, support: Support, joint: JointAction) -> Rc<[Stage]> {
        let Successors {
            stages, hearings, ..
        } = &mut self.successors;
        let (skeleton, actions) = (&self.skeleton, self.nodes.moves.joint(joint));
        let make = || {
            let (mut list, mut reads, mut hearing) = (Vec::new(), 0, u32::MAX);
            for id in skeleton
                .fields
                .within(support)
                .collect::<Vec<_>>()
                .into_iter()
                .rev()
            {
                let field = skeleton.fields[id];
                let heard = match field.control {
                    Some(agent) => vec![skeleton.class.inputs[agent].of(actions)],
                    None => {
                        let rules = skeleton.goal.changes[id].iter().map(|change| change.rule);
                        rules
                            .filter(|&rule| skeleton.goal.mechanics.rules[rule].on.matches(actions))
                            .collect()
                    }
                };
                reads |= skeleton.influence.of_update(id);
                hearing = hearings.insert_full((field.bits, heard, hearing)).0 as u32;
                list.push(Stage {
                    field,
                    reads,
                    hearing,
                });
            }
            list.into_iter().rev().collect()
        };
        stages.entry((support, joint)).or_insert_with(make).clone()
    }

    /// `new` has the fields of the earlier stages.
    fn leads_on(
        &mut self,
        goal: NodeId,
        joint: &[ActionId],
        stages: &[Stage],
        old: Packed,
        new: Packed,
    ) -> Result<Lit> {
        let Some((stage, later)) = stages.split_first() else {
            return self.literal(goal, new);
        };
        let key = (goal, stage.hearing, old & stage.reads, new);
        if let Some(&lit) = self.successors.literals.get(&key) {
            return Ok(lit);
        }
        self.cnf.spend(LITERALS_PER_VARIABLE)?;
        let mut cases = Vec::new();
        for ([first, second], value) in
            self.lookup
                .outcomes(&stage.field, old, joint, &mut self.cnf)?
        {
            let onward = self.leads_on(goal, joint, later, old, new | stage.field.place(value))?;
            cases.extend((onward != Lit::TRUE).then_some([!first, !second, onward]));
        }
        let lit = match cases[..] {
            [] => Lit::TRUE,
            [
                [Lit::FALSE, Lit::FALSE, only]
                | [Lit::FALSE, only, Lit::FALSE]
                | [only, Lit::FALSE, Lit::FALSE],
            ] => only,
            _ => {
                let lit = self.cnf.fresh();
                cases.iter().for_each(|case| self.cnf.add(&[!lit], case));
                lit
            }
        };
        self.successors.literals.insert(key, lit);
        Ok(lit)
    }
}
