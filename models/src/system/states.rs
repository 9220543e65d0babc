//! Which control states a specification singles out, and dropping the others.

use super::meaning::Renaming;
use super::{Agent, Boolean, Cue, Local, Meaning, Number, System};
use crate::formula::{Atom, Formula, Op};
use crate::names::Names;
use crate::{AgentId, LocalState, Name};

impl Agent {
    /// The guards of its cues and of its effects.
    pub fn tests(&self) -> impl Iterator<Item = &Boolean<Meaning>> {
        let effects = self
            .effects
            .iter()
            .filter_map(|effect| effect.when.as_ref());
        self.cues.iter().chain(effects).map(|guard| &guard.test)
    }

    /// The changes and values of its effects on variables, with every entry of a list.
    pub fn amounts(&self) -> impl Iterator<Item = &Number> {
        let updates = self.effects.iter().flat_map(|effect| &effect.updates);
        updates
            .flat_map(|update| &update.options)
            .map(|amount| &amount.number)
    }
}

impl System {
    /// For each agent, the states that a pin, a guard, a formula or `initial` singles out, in it or in an
    /// agent that is alike. The others can be renamed and dropped freely.
    pub fn distinguished<'a>(
        &self,
        formulas: impl IntoIterator<Item = &'a Formula>,
    ) -> Vec<Vec<bool>> {
        let pinned = |local: &Local| {
            local.labels.is_some()
                || local.protocol.is_some()
                || local.feelings.iter().any(Option::is_some)
        };
        let mut marks: Vec<Vec<bool>> = self
            .agents
            .iter()
            .map(|agent| vec![false; agent.states.len()])
            .collect();
        let mut mark = |id: AgentId, state: LocalState| marks[self.leader(id)][state] = true;
        for (id, agent) in self.agent_ids().zip(&self.agents) {
            let in_rows = agent
                .rows
                .iter()
                .flat_map(|row| row.premise.from.iter().chain([&row.to]));
            let in_protocol = agent.protocol_rows.iter().flat_map(|row| &row.premise.from);
            in_rows
                .chain(in_protocol)
                .chain(&agent.initial)
                .for_each(|&state| mark(id, state));
            let states = LocalState::range(agent.states.len());
            states
                .filter(|&state| pinned(&agent.locals[state]))
                .for_each(|state| mark(id, state));
        }
        let mut visit = |id, state| {
            mark(id, state);
            state
        };
        let initially = self.initially.iter().map(|guard| &guard.test);
        for test in self.agents.iter().flat_map(Agent::tests).chain(initially) {
            drop(test.with_states(&mut visit));
        }
        for amount in self.agents.iter().flat_map(Agent::amounts) {
            drop(amount.with_states(&mut visit));
        }
        // A model keeps its definitions, so the states that they name must stay too.
        let mut formulas: Vec<Formula> = formulas.into_iter().cloned().collect();
        formulas.extend(self.definitions().map(|(_, formula)| formula));
        for formula in formulas.iter().flat_map(Formula::subformulas) {
            if let Op::Atom(_) = formula.op()
                && let Ok(test) = self.test(formula)
            {
                drop(test.with_states(&mut visit));
            }
        }
        self.agent_ids()
            .map(|id| marks[self.leader(id)].clone())
            .collect()
    }

    /// Whether some requirement may depend on what an agent can tell apart.
    pub fn view_matters(&self, id: AgentId) -> bool {
        let agent = &self.agents[id];
        let is_uniform = self.information.is_uniform_for(agent.ability);
        let mut operators = self
            .require
            .iter()
            .flat_map(|requirement| requirement.formula.subformulas())
            .map(Formula::op);
        is_uniform
            || operators
                .any(|op| matches!(op, Op::Knows { group, .. } if group.contains(&agent.name)))
    }

    /// Adds open states to each agent, up to its `count`. `initial = "all"` and `sees = ["Q"]` take in the new ones.
    pub fn grow_states(&mut self, count: impl Fn(AgentId) -> usize) {
        let before = self.sizes();
        let read = Vec::from_iter(
            self.initially
                .iter()
                .flat_map(|guard| guard.test.coordinates()),
        );
        for (id, agent) in self.agent_ids().zip(&mut self.agents) {
            agent.states.grow("s", count(id));
            let mut local = agent.open_local();
            if agent.starts_anywhere {
                agent.initial = LocalState::range(agent.states.len()).collect();
                // Nothing open may decide where a model starts.
                if read
                    .iter()
                    .any(|coordinate| coordinate.is_chosen() && coordinate.agent() == Some(id))
                {
                    local.labels = Some(Vec::new().into());
                    local.feelings.value.fill(Some(0));
                }
            }
            agent.locals.resize(agent.states.len(), local);
        }
        for id in self.agent_ids() {
            let cues = self.cues_of_new_states(id, &before);
            self.agents[id].cues.value.extend(cues);
        }
    }

    /// The members of a family get equally many, if need be by repeating one.
    fn cues_of_new_states(&self, id: AgentId, before: &[usize]) -> Vec<Cue> {
        let watched = |member: AgentId, position: usize| {
            self.agent_named(self.agents[member].watched.get(position)?)
                .ok()
        };
        let new_states = |other: AgentId| match (before[other], self.agents[other].states.len()) {
            (1, now) if now > 1 => 0..now,
            (old, now) => old..now,
        };
        let mut cues = Vec::new();
        for (position, name) in self.agents[id].watched.iter().enumerate() {
            let other = watched(id, position).expect("it was read");
            let family = self
                .agent_ids()
                .filter(|&member| self.leader(member) == self.leader(id));
            let most = family
                .filter_map(|member| watched(member, position))
                .map(|other| new_states(other).len())
                .max();
            for state in new_states(other)
                .chain(std::iter::repeat(0))
                .take(most.unwrap_or(0))
            {
                let at = Atom::At {
                    agent: name.clone(),
                    state: Name::new(self.agents[other].states.get(state), name.span),
                };
                cues.push(Cue {
                    formula: Formula::atom(at),
                    test: Boolean::Atom(Meaning::At(other, LocalState::new(state))),
                });
            }
        }
        cues
    }

    /// Keeps only these states of an agent, in order. They must include the distinguished ones.
    pub fn keep_states(&mut self, id: AgentId, kept: &[LocalState]) {
        let renumbered = |state: LocalState| {
            LocalState::new(kept.binary_search(&state).expect("a named state is kept"))
        };
        let agent = &mut self.agents[id];
        let in_rows = agent
            .rows
            .iter_mut()
            .flat_map(|row| row.value.premise.from.iter_mut().chain([&mut row.value.to]));
        let in_protocol = agent
            .protocol_rows
            .iter_mut()
            .flat_map(|row| &mut row.value.premise.from);
        for state in in_rows.chain(in_protocol).chain(&mut agent.initial) {
            *state = renumbered(*state);
        }
        agent.locals = kept
            .iter()
            .map(|&state| agent.locals[state].clone())
            .collect();
        agent.states = if agent.states.is_counted()
            && LocalState::range(kept.len()).eq(kept.iter().copied())
        {
            Names::counted("s", kept.len())
        } else {
            kept.iter()
                .map(|state| agent.states.get(state.index()))
                .collect()
        };
        self.rename_states(&mut |owner, state| {
            if owner == id {
                renumbered(state)
            } else {
                state
            }
        });
    }

    /// In every guard and amount.
    fn rename_states(&mut self, rename: &mut Renaming) {
        let mut guards = Vec::from_iter(&mut self.initially);
        for agent in &mut self.agents {
            guards.extend(&mut agent.cues.value);
            for effect in &mut agent.effects {
                guards.extend(&mut effect.value.when);
                for amount in effect
                    .value
                    .updates
                    .iter_mut()
                    .flat_map(|update| &mut update.value.options)
                {
                    amount.number = amount.number.with_states(rename);
                }
            }
        }
        for guard in guards {
            guard.test = guard.test.with_states(rename);
        }
    }
}
