//! The reachable states of an ISPL model.

use super::condition::{Condition, Outlook, agent_bit};
use super::expression::Scope;
use super::{Domain, Model, Update};
use crate::formula::Atom;
use crate::game::{Ability, Builder, Player, StateSet, States, Store};
use crate::index::each_combination;
use crate::language::{Lowered, Note};
use crate::{ActionId, AgentId, Error, GlobalState, JointAction, Result, Span, Stop, deep};
use std::sync::Arc;

pub fn lower(model: &Arc<Model>, exact: bool, stop: &Stop) -> Result<Lowered> {
    let agents = &model.declared.agents;
    let players = agents
        .iter()
        .map(|agent| Player { ability: agent.ability, ..Player::new(&agent.name.text, agent.actions.clone()) });
    let mut builder = Builder::new(players.collect(), model.packing.words(), stop);
    let mut state = vec![0; model.packing.words()];
    initial_states(model, &mut state, &mut vec![false; model.declared.variables.len()], &mut builder, stop)?;
    let mut step = Step { enabled: vec![Vec::new(); agents.len()], ..Step::default() };
    while let Some(current) = builder.next_state() {
        state.copy_from_slice(current);
        step.expand(model, &state, exact, &mut builder)?;
    }
    let (game, _) = builder.finish(|store| Valuations { model: model.clone(), store });
    let mut notes = Vec::new();
    if game.initial.is_empty() {
        let message = "no state satisfies InitStates, so every formula is true".into();
        notes.push(Note { kind: "no-initial-state", message, span: Some(model.initial.1) });
    }
    let mut stuck = game.all_states().filter(|&state| game.successors(state).next().is_none());
    if let Some(first) = stuck.next() {
        let message = format!(
            "deadlock: {} of the reachable states have no successor, such as {}",
            stuck.count() + 1,
            game.states.describe(first)
        );
        notes.push(Note { kind: "deadlock", message, span: None });
    }
    let message = "overflow: in a reachable state this line assigns a value that the variable cannot hold, and so gives no successor";
    notes.extend(step.overflows.into_iter().map(|span| Note {
        kind: "overflow",
        message: message.into(),
        span: Some(span),
    }));
    Ok(Lowered { game, fairness: model.fairness.clone(), notes })
}

/// Branches only on variables that the condition still depends on, and takes forced values first.
fn initial_states(
    model: &Model,
    state: &mut [u64],
    set: &mut [bool],
    builder: &mut Builder,
    stop: &Stop,
) -> Result<()> {
    let variables = &model.declared.variables;
    let (variable, only) = match model.initial.0.propagate(model, state, set) {
        Ok(false) => return stop.check(),
        Err(open) => open,
        Ok(true) => {
            let free: Vec<usize> = (0..set.len()).filter(|&variable| !set[variable]).collect();
            return each_combination(
                &free.iter().map(|&variable| variables[variable].size()).collect::<Vec<_>>(),
                |picks| {
                    free.iter()
                        .zip(picks)
                        .for_each(|(&variable, &pick)| model.packing.set(state, variable, pick as u32));
                    builder.add_initial(state)
                },
            );
        }
    };
    set[variable] = true;
    for position in only.map_or(0..=(variables[variable].size() - 1) as u32, |only| only..=only) {
        model.packing.set(state, variable, position);
        deep(|| initial_states(model, state, set, builder, stop))?;
    }
    set[variable] = false;
    Ok(())
}

/// Buffers for the expansion of one state.
#[derive(Default)]
struct Step<'a> {
    enabled: Vec<Vec<ActionId>>,
    forced: Vec<Option<ActionId>>,
    sizes: Vec<usize>,
    /// The lines that may fire, with their list, and whether they are sure to.
    live: Vec<(usize, &'a Update, bool)>,
    joint: Vec<ActionId>,
    firing: Vec<(usize, &'a Update)>,
    /// Successors, one after another.
    outcomes: Vec<u64>,
    overflows: Vec<Span>,
}

impl<'a> Step<'a> {
    fn expand(&mut self, model: &'a Model, state: &[u64], exact: bool, builder: &mut Builder) -> Result<()> {
        self.forced.clear();
        for (agent, enabled) in model.declared.agents.iter().zip(&mut self.enabled) {
            enabled.clear();
            let mut matching =
                agent.protocol.iter().filter(|(condition, _)| condition.holds(model, state, &[])).peekable();
            if matching.peek().is_none() {
                enabled.extend(&agent.other);
            }
            matching.for_each(|(_, actions)| enabled.extend(actions));
            enabled.sort_unstable();
            enabled.dedup();
            self.forced.push(enabled.first().copied().filter(|_| enabled.len() == 1));
        }
        let mut matter = if exact { !0 } else { 0 };
        self.live.clear();
        for (list, updates) in model.updates.iter().enumerate() {
            for update in updates {
                match update.guard.outlook(model, state, &self.forced) {
                    Outlook::Known(false) => {}
                    Outlook::Known(true) => self.live.push((list, update, true)),
                    Outlook::Depends(agents) => {
                        matter |= agents;
                        self.live.push((list, update, false));
                    }
                }
            }
        }
        // In a turn-based game most agents' actions make no difference, and one of them stands for all.
        let mut sizes = std::mem::take(&mut self.sizes);
        sizes.clear();
        let size = |(id, enabled): (AgentId, &Vec<ActionId>)| {
            if matter & agent_bit(id) == 0 { enabled.len().min(1) } else { enabled.len() }
        };
        sizes.extend(AgentId::range(self.enabled.len()).zip(&self.enabled).map(size));
        each_combination(&sizes, |picks| {
            self.joint.clear();
            self.joint.extend(self.enabled.iter().zip(picks).map(|(enabled, &pick)| enabled[pick]));
            let number = builder.joint(&self.joint)?;
            self.fire(model, state, number, builder)
        })?;
        self.sizes = sizes;
        Ok(())
    }

    fn fire(&mut self, model: &Model, state: &[u64], number: JointAction, builder: &mut Builder) -> Result<()> {
        let Self { live, joint, firing, outcomes, overflows, .. } = self;
        firing.clear();
        firing.extend(
            live.iter()
                .filter(|(_, update, sure)| *sure || update.guard.holds(model, state, joint))
                .map(|line| (line.0, line.1)),
        );
        outcomes.clear();
        outcomes.extend_from_slice(state);
        let width = state.len();
        for lines in firing.chunk_by(|a, b| a.0 == b.0) {
            let before = outcomes.len();
            for (_, update) in lines {
                let start = outcomes.len();
                outcomes.extend_from_within(..before);
                for (variable, value) in &update.assignments {
                    let Some(position) = model.declared.variables[*variable].position(value.of(model, state)) else {
                        overflows.extend((!overflows.contains(&update.span)).then_some(update.span));
                        outcomes.truncate(start);
                        break;
                    };
                    outcomes[start..]
                        .chunks_mut(width)
                        .for_each(|outcome| model.packing.set(outcome, *variable, position));
                }
                // Two lines often have the same effect, and the outcomes of all lists multiply.
                let (earlier, new) = outcomes[before..].split_at(start - before);
                if !new.is_empty() && earlier.chunks(before).any(|other| other == new) {
                    outcomes.truncate(start);
                } else if outcomes.len() > 1 << 24 {
                    return Err(Error::limit("one joint action has more outcomes than the limit"));
                }
            }
            outcomes.drain(..before);
        }
        if outcomes.is_empty() {
            return builder.add_edge(number, None);
        }
        outcomes.chunks(width).try_for_each(|outcome| builder.add_edge(number, Some(outcome)))
    }
}

struct Valuations {
    model: Arc<Model>,
    store: Store,
}

impl Valuations {
    fn satisfying(&self, condition: &Condition) -> StateSet {
        StateSet::of(self.store.count(), |state| condition.holds(&self.model, self.store.get(state.0), &[]))
    }

    /// In the typed dialect an IR or Ir agent tells all states apart, in its knowledge too.
    fn sees_all(&self, agent: AgentId) -> bool {
        matches!(self.model.declared.agents[agent].ability, Some(Ability::Recall | Ability::Positional))
    }

    fn setting(&self, state: GlobalState, at: usize) -> String {
        let declared = &self.model.declared;
        let (variable, position) = (&declared.variables[at], self.model.packing.get(self.store.get(state.0), at));
        let value = match &variable.domain {
            Domain::Boolean => (position == 1).to_string(),
            Domain::Range(..) => variable.value(position).to_string(),
            Domain::Symbols(symbols) => declared.symbols.get(symbols[position as usize]).to_owned(),
        };
        format!("{}.{}={value}", declared.agents[variable.owner].name, variable.name)
    }
}

impl States for Valuations {
    fn atom(&self, atom: &Atom) -> Result<StateSet> {
        let (model, scope) = (&self.model, Scope { declared: &self.model.declared, agent: None, actions: false });
        match atom {
            Atom::Prop { agent: None, name } => {
                let known = || name.unknown("proposition", model.atoms.keys().map(String::as_str));
                Ok(self.satisfying(model.atoms.get(&name.text).ok_or_else(known)?))
            }
            Atom::Prop { agent: Some(agent), name } => {
                let green = self.green(scope.agent_named(agent)?).unwrap_or_default();
                Ok(if name.keyword("property", &[("GreenStates", true), ("RedStates", false)])? {
                    green
                } else {
                    green.complement()
                })
            }
            Atom::At { agent, .. } | Atom::Level { agent, .. } => {
                Err(Error::at(agent.span, "an ISPL model has only the atoms of its Evaluation"))
            }
        }
    }

    fn views(&self, agent: AgentId) -> Vec<u32> {
        let states = 0..self.store.count() as u32;
        if self.sees_all(agent) {
            return states.collect();
        }
        let packing = &self.model.packing;
        let mut mask = vec![0; packing.words()];
        self.model.declared.agents[agent].view.iter().for_each(|&variable| packing.cover(&mut mask, variable));
        self.store.projected(&mask)
    }

    fn green(&self, agent: AgentId) -> Option<StateSet> {
        self.model.declared.agents[agent].red.as_ref().map(|red| self.satisfying(red).complement())
    }

    fn parts(&self, state: GlobalState) -> Vec<String> {
        (0..self.model.declared.variables.len()).map(|variable| self.setting(state, variable)).collect()
    }

    fn describe_view(&self, agent: AgentId, state: GlobalState) -> String {
        if self.sees_all(agent) {
            return self.describe(state);
        }
        self.model.declared.agents[agent]
            .view
            .iter()
            .map(|&variable| self.setting(state, variable))
            .collect::<Vec<_>>()
            .join(" ")
    }
}
