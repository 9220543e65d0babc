//! Which control states a specification singles out, and dropping the others.

use super::{Agent, Boolean, Local, Meaning, System};
use crate::formula::{Atom, Formula, Op};
use crate::names::Names;
use crate::{AgentId, LocalState};

impl Agent {
    /// The guards of its cues and of its effects.
    pub fn tests(&self) -> impl Iterator<Item = &Boolean<Meaning>> {
        let effects = self
            .effects
            .iter()
            .filter_map(|effect| effect.when.as_ref());
        self.cues.iter().chain(effects).map(|guard| &guard.test)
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
            for meaning in agent.tests().flat_map(Boolean::atoms) {
                if let &Meaning::At(other, state) = meaning {
                    mark(other, state);
                }
            }
        }
        // A model keeps its definitions, so the states that they name must stay too.
        let mut formulas: Vec<&Formula> = formulas.into_iter().collect();
        formulas.extend(self.definitions().map(|(_, formula)| formula));
        for formula in formulas.into_iter().flat_map(Formula::subformulas) {
            if let Op::Atom(atom @ Atom::At { .. }) = formula.op()
                && let Ok(Meaning::At(agent, state)) = self.meaning(atom)
            {
                mark(agent, state);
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
        for other in &mut self.agents {
            let effects = other
                .effects
                .iter_mut()
                .filter_map(|effect| effect.value.when.as_mut());
            for guard in other.cues.value.iter_mut().chain(effects) {
                guard.test = guard.test.replaced(&mut |meaning| match *meaning {
                    Meaning::At(owner, state) if owner == id => {
                        Boolean::Atom(Meaning::At(id, renumbered(state)))
                    }
                    _ => Boolean::Atom(meaning.clone()),
                });
            }
        }
    }
}
