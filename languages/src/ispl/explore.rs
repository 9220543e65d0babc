//! The reachable states of an ISPL model.

use super::condition::{Condition, Test};
use super::expression::Scope;
use super::step::Step;
use super::{Domain, Model};
use crate::language::{Lowered, Note};
use monatl_models::formula::Atom;
use monatl_models::game::{Ability, Builder, Player, StateSet, States, Store};
use monatl_models::index::each_combination;
use monatl_models::{AgentId, Error, GlobalState, Name, Result, Stop, deep};
use std::sync::Arc;

pub fn lower(model: &Arc<Model>, coalitions: Option<&[&[Name]]>, stop: &Stop) -> Result<Lowered> {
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
        stop,
    )?;
    let mut step = Step::new(model, coalitions);
    while let Some(current) = builder.next_state() {
        state.copy_from_slice(current);
        step.expand(&state, &mut builder)?;
    }
    let (game, _) = builder.finish(|store| Valuations {
        model: model.clone(),
        store,
    });
    let mut notes = Vec::new();
    if game.initial.is_empty() {
        let message = "no state satisfies InitStates, so every formula is true".into();
        notes.push(Note {
            kind: "no-initial-state",
            message,
            span: Some(model.initial.1),
        });
    }
    let mut stuck = game
        .all_states()
        .filter(|&state| game.successors(state).next().is_none());
    if let Some(first) = stuck.next() {
        let message = format!(
            "deadlock: {} of the reachable states have no successor, such as {}",
            stuck.count() + 1,
            game.states.describe(first)
        );
        notes.push(Note {
            kind: "deadlock",
            message,
            span: None,
        });
    }
    let message = "overflow: in a reachable state this line assigns a value that the variable cannot hold, and so gives no successor";
    notes.extend(step.overflows.into_iter().map(|span| Note {
        kind: "overflow",
        message: message.into(),
        span: Some(span),
    }));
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
    stop: &Stop,
) -> Result<()> {
    let variables = &model.declared.variables;
    let (variable, only) = match model.initial.0.propagate(model, state, set) {
        Ok(false) => return stop.check(),
        Err(open) => open,
        Ok(true) => {
            let free: Vec<usize> = (0..set.len()).filter(|&variable| !set[variable]).collect();
            return each_combination(
                &free
                    .iter()
                    .map(|&variable| variables[variable].size())
                    .collect::<Vec<_>>(),
                |picks| {
                    free.iter().zip(picks).for_each(|(&variable, &pick)| {
                        model.packing.set(state, variable, pick as u32)
                    });
                    builder.add_initial(state)
                },
            );
        }
    };
    set[variable] = true;
    for position in only.map_or(0..=(variables[variable].size() - 1) as u32, |only| {
        only..=only
    }) {
        model.packing.set(state, variable, position);
        deep(|| initial_states(model, state, set, builder, stop))?;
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
        let declared = &self.model.declared;
        let (variable, position) = (
            &declared.variables[at],
            self.model.packing.get(self.store.get(state.0), at),
        );
        let value = match &variable.domain {
            Domain::Boolean => (position == 1).to_string(),
            Domain::Range(..) => variable.value(position).to_string(),
            Domain::Symbols(symbols) => declared.symbols.get(symbols[position as usize]).to_owned(),
        };
        format!(
            "{}.{}={value}",
            declared.agents[variable.owner].name, variable.name
        )
    }
}

impl States for Valuations {
    fn atom(&self, atom: &Atom) -> Result<StateSet> {
        let (model, scope) = (
            &self.model,
            Scope {
                declared: &self.model.declared,
                agent: None,
                actions: false,
            },
        );
        match atom {
            Atom::Prop { agent: None, name } => {
                let known = || name.unknown("proposition", model.atoms.keys().map(String::as_str));
                Ok(self.satisfying(model.atoms.get(&name.text).ok_or_else(known)?))
            }
            Atom::Prop {
                agent: Some(agent),
                name,
            } => {
                let green = self.green(scope.agent_named(agent)?).unwrap_or_default();
                Ok(
                    if name.keyword("property", &[("GreenStates", true), ("RedStates", false)])? {
                        green
                    } else {
                        green.complement()
                    },
                )
            }
            _ => Err(Error::at(
                atom.span(),
                "an ISPL model has only the atoms of its Evaluation",
            )),
        }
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
