//! One step of a model, on numbers. It lists nothing, so its time does not depend on how many states there are.

use super::sieve::Sieve;
use super::{Assignment, Content, IDLE, Layout, List, SlotId, System, Total};
use crate::{ActionId, AgentId, Error, JointAction, LocalState, Result, Span, VariableId};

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

    /// Which entry of a list is the model's.
    fn entry(&self, list: List) -> usize;
}

pub(super) struct Stepper<'a, B> {
    system: &'a System,
    layout: &'a Layout,
    behaviour: &'a mut B,
    sieve: Sieve<'a>,
    /// The state that was entered, and the successor that was last built.
    here: Vec<u64>,
    pub next: Vec<u64>,
    /// By agent: its situation here.
    situations: Vec<usize>,
    cues: Vec<bool>,
    /// The rules whose guards hold here.
    ready: Vec<usize>,
    /// By slot: its total in this step, and where it was set. Only those of `assigned` are in use.
    totals: Vec<Option<(Total, Span)>>,
    assigned: Vec<SlotId>,
}

impl<'a, B: Behaviour> Stepper<'a, B> {
    pub fn new(layout: &'a Layout, behaviour: &'a mut B) -> Self {
        let guards = layout.mechanics.rules.iter().map(|rule| rule.when.as_ref());
        Self {
            system: &layout.system,
            layout,
            behaviour,
            sieve: Sieve::new(&layout.system, guards.collect()),
            here: vec![0; layout.packing.words()],
            next: vec![0; layout.packing.words()],
            situations: Vec::new(),
            cues: Vec::new(),
            ready: Vec::new(),
            totals: vec![None; layout.mechanics.slots.len()],
            assigned: Vec::new(),
        }
    }

    /// Turns to a state.
    pub fn enter(&mut self, tuple: &[u64]) -> Result<()> {
        let layout = self.layout;
        self.here.copy_from_slice(tuple);
        self.situations.clear();
        for id in self.system.agent_ids() {
            self.cues.clear();
            self.cues.extend(layout.cues(tuple, id));
            let situation = self
                .behaviour
                .situation(id, layout.control(tuple, id), &self.cues)?;
            self.situations.push(situation);
        }
        let state = layout.state(tuple);
        let is_ready = |&&rule: &&usize| {
            let when = layout.mechanics.rules[rule].when.as_ref();
            when.is_none_or(|when| when.holds_in(&state))
        };
        self.ready.clear();
        self.ready
            .extend(self.sieve.candidates(&state).iter().filter(is_ready));
        Ok(())
    }

    /// What an agent may choose here. Under an interleaved schedule a blocked action is no move, or else the
    /// agent could pass by it. One with no other keeps them all, and is never picked.
    pub fn moves(&mut self, id: AgentId) -> Result<Vec<ActionId>> {
        let enabled = self.behaviour.enabled(id, self.situations[id]).to_vec();
        if !(self.system.schedule.is_interleaved() && *self.system.blocking) {
            return Ok(enabled);
        }
        let mut possible = Vec::new();
        let mut joint = vec![IDLE; self.system.agents.len()];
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

    /// Puts the successor in `next`, unless the joint action is blocked.
    pub fn step(&mut self, number: Option<JointAction>, joint: &[ActionId]) -> Result<bool> {
        let layout = self.layout;
        self.next.copy_from_slice(&self.here);
        for id in self.system.agent_ids() {
            match self
                .behaviour
                .target(id, self.situations[id], number, joint)?
            {
                Some(target) => layout.packing.set(&mut self.next, id.index(), target.0),
                None if *self.system.blocking => return Ok(false),
                None => return Err(self.gap(id, joint)),
            }
        }
        for slot in self.assigned.drain(..) {
            self.totals[slot] = None;
        }
        for position in 0..self.ready.len() {
            let rule = &layout.mechanics.rules[self.ready[position]];
            if rule.on.matches(joint) {
                rule.assignments
                    .iter()
                    .try_for_each(|assignment| self.assign(assignment, joint))?;
            }
        }
        for &slot in &self.assigned {
            let (total, _) = self.totals[slot].unwrap_or_default();
            layout.set(
                &mut self.next,
                slot,
                total.applied_to(layout.get(&self.here, slot)),
            );
        }
        Ok(true)
    }

    #[inline]
    fn assign(&mut self, assignment: &Assignment, joint: &[ActionId]) -> Result<()> {
        let entry = assignment.list.map_or(0, |list| self.behaviour.entry(list));
        let amount = assignment.amounts[entry].value(&self.layout.state(&self.here));
        let (total, set_at) = self.totals[assignment.slot].get_or_insert_with(|| {
            self.assigned.push(assignment.slot);
            Default::default()
        });
        if assignment.sets {
            if total.set.is_some_and(|other| other != amount) {
                let Content::Variable(id, variable) =
                    self.layout.mechanics.slots[assignment.slot].content
                else {
                    unreachable!("one rule sets a memory")
                };
                return Err(self.system.clashing_sets(
                    id,
                    variable,
                    [*set_at, assignment.span],
                    joint,
                ));
            }
            *set_at = assignment.span;
        }
        *total = total.with(assignment.sets, amount);
        Ok(())
    }

    /// The error for a state in which nothing can happen.
    pub fn dead_end(&self) -> Error {
        let system = self.system;
        let has_no_action =
            |&id: &AgentId| self.behaviour.enabled(id, self.situations[id]).is_empty();
        let id = system.agent_ids().find(has_no_action).unwrap_or(AgentId(0));
        let culprit = &system.agents[id];
        let place = self.layout.parts(&self.here).join(" ");
        let error = system.error_at(
            culprit.name.span,
            format!("nothing can happen in the reachable state {place}"),
        );
        if let Some(advice) = system.advice_on_enabling(id, ActionId::range(culprit.actions.len()))
        {
            return error.with_help(advice);
        }
        let cure = match system.template {
            Some(_) => "give a protocol there",
            None => "add transitions from there",
        };
        error.with_help(format!(
            "{cure}; `synth` fills in what a specification leaves open"
        ))
    }

    fn gap(&self, id: AgentId, joint: &[ActionId]) -> Error {
        let agent = &self.system.agents[id];
        let from = agent.at(self.layout.control(&self.here, id));
        let on = self.system.describe_joint(joint);
        let place = self.layout.parts(&self.here).join(" ");
        let message =
            format!("{from} has no transition on {{ {on} }}, which can happen in {place}");
        let error = self.system.error_at(agent.name.span, message);
        error.with_help("add a row, or set otherwise = \"stay\" or blocking = true")
    }
}

impl System {
    pub(crate) fn clashing_sets(
        &self,
        id: AgentId,
        variable: VariableId,
        spans: [Span; 2],
        joint: &[ActionId],
    ) -> Error {
        let agent = &self.agents[id];
        let message = format!(
            "this effect and the one on line {} set {}.{} to different values on {{ {} }}",
            self.source.place(spans[0]).line,
            agent.name,
            agent.variables[variable].name,
            self.describe_joint(joint)
        );
        self.error_at(spans[1], message)
            .with_help("narrow the `on` or the `when` of one of them")
    }
}
