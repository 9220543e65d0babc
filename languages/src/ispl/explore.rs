//! The reachable states of an ISPL model.

use super::Model;
use super::condition::{Condition, Test};
use super::step::Step;
use crate::language::{Lowered, Needs};
use monatl_models::formula::Atom;
use monatl_models::game::{Ability, Builder, Player, StateSet, States, Store};
use monatl_models::index::{each_combination, product};
use monatl_models::{AgentId, GlobalState, Result, Stop, deep};
use std::sync::Arc;

pub fn lower(model: &Arc<Model>, needs: &Needs, stop: &Stop) -> Result<Lowered> {
    let agents = &model.declared.agents;
    let players = agents.iter().map(|agent| Player {
        ability: agent.ability,
        ..Player::new(&agent.name.text, agent.actions.clone())
    });
    let mut builder = Builder::new(players.collect(), model.packing.words(), stop);
    let mut state = vec![0; model.packing.words()];
    initial_states(
        model,
        &mut state,
        &mut vec![false; model.declared.variables.len()],
        &mut builder,
    )?;
    let mut step = Step::new(model, needs);
    while let Some(current) = builder.next_state() {
        state.copy_from_slice(current);
        step.expand(&state, &mut builder)?;
    }
    let (game, _) = builder.finish(|store| Valuations {
        model: model.clone(),
        store,
    });
    let mut notes = Vec::from_iter(game.initial.is_empty().then(|| model.no_start()));
    let mut stuck = game
        .all_states()
        .filter(|&state| game.successors(state).next().is_none());
    if let Some(first) = stuck.next() {
        notes.push(Model::deadlock(
            &(stuck.count() + 1).to_string(),
            &game.states.describe(first),
        ));
    }
    step.overflows.sort_by_key(|span| span.start);
    notes.extend(step.overflows.into_iter().map(Model::overflow));
    Ok(Lowered {
        game,
        fairness: model.fairness.clone(),
        notes,
    })
}

/// Branches only on variables that the condition still depends on, and takes forced values first.
fn initial_states(
    model: &Model,
    state: &mut [u64],
    set: &mut [bool],
    builder: &mut Builder,
) -> Result<()> {
    let variables = &model.declared.variables;
    let (variable, only) = match model.initial.0.propagate(model, state, set) {
        Ok(false) => return builder.tick(),
        Err(open) => open,
        Ok(true) => {
            let free: Vec<usize> = (0..set.len()).filter(|&variable| !set[variable]).collect();
            let sizes: Vec<usize> = free
                .iter()
                .map(|&variable| variables[variable].size())
                .collect();
            builder.foresee(product(sizes.iter().copied()))?;
            return each_combination(&sizes, |picks| {
                free.iter()
                    .zip(picks)
                    .for_each(|(&variable, &pick)| model.packing.set(state, variable, pick as u32));
                builder.add_initial(state)
            });
        }
    };
    set[variable] = true;
    for position in only.map_or(0..=(variables[variable].size() - 1) as u32, |only| {
        only..=only
    }) {
        model.packing.set(state, variable, position);
        deep(|| initial_states(model, state, set, builder))?;
    }
    set[variable] = false;
    Ok(())
}

struct Valuations {
    model: Arc<Model>,
    store: Store,
}

impl Valuations {
    fn satisfying(&self, condition: &Condition) -> StateSet {
        let test = Test::new(&self.model, condition);
        StateSet::of(self.store.count(), |state| {
            test.holds(&self.model, self.store.get(state.0), &[])
        })
    }

    /// In the typed dialect an IR or Ir agent tells all states apart, in its knowledge too.
    fn sees_all(&self, agent: AgentId) -> bool {
        matches!(
            self.model.declared.agents[agent].ability,
            Some(Ability::Recall | Ability::Positional)
        )
    }

    fn setting(&self, state: GlobalState, at: usize) -> String {
        self.model
            .setting(at, self.model.packing.get(self.store.get(state.0), at))
    }
}

impl States for Valuations {
    fn atom(&self, atom: &Atom) -> Result<StateSet> {
        Ok(self.satisfying(&*self.model.meaning(atom)?))
    }

    fn views(&self, agent: AgentId) -> Vec<u32> {
        let states = 0..self.store.count() as u32;
        if self.sees_all(agent) {
            return states.collect();
        }
        let packing = &self.model.packing;
        let mut mask = vec![0; packing.words()];
        self.model.declared.agents[agent]
            .view
            .iter()
            .for_each(|&variable| packing.cover(&mut mask, variable));
        self.store.projected(&mask)
    }

    fn green(&self, agent: AgentId) -> Option<StateSet> {
        self.model.declared.agents[agent]
            .red
            .as_ref()
            .map(|red| self.satisfying(red).complement())
    }

    fn parts(&self, state: GlobalState) -> Vec<String> {
        (0..self.model.declared.variables.len())
            .map(|variable| self.setting(state, variable))
            .collect()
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
