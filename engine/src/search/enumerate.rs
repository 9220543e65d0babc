//! Models that differ in behaviour.

use super::encoded::EncodedSearch;

use super::plan::{Method, Plan, complete_scheme};
use super::{Outcome, Task};
use crate::run::Run;
use monatl_encoder::{Scheme, interchangeable};
use monatl_models::class::Automaton;
use monatl_models::formula::{Atom, Op};
use monatl_models::game::{Game, StateSet};
use monatl_models::index::product_of;
use monatl_models::system::{IDLE, Tuples};
use monatl_models::{ActionId, AgentId, GlobalState, Result};
use monatl_theory::counting::Bounds;
use rustc_hash::FxHashSet;
use std::hash::{DefaultHasher, Hash, Hasher};

/// The most renamings of actions to try one by one.
const MOST_RENAMINGS: usize = 1000;
/// The effort for models unlike the first, and then the edges of its neighbours to check.
const FIRST_EFFORT: u64 = 1_000_000;
const NEIGHBOUR_EDGES: usize = 200_000;

/// Takes a model and the fingerprint of its behaviour, and tells whether there are enough now.
type Offer<'a> = dyn FnMut(Vec<Automaton>, Option<u64>) -> Result<bool> + 'a;

impl Task {
    /// Hands `first` and further models to `keep`, each with a behaviour that is not yet in `seen`, until that has
    /// `wanted`. Tells whether there are known to be no more.
    pub fn enumerate(
        &self,
        run: &Run,
        first: &[Automaton],
        wanted: usize,
        seen: &mut FxHashSet<Option<u64>>,
        keep: &mut dyn FnMut(Vec<Automaton>) -> Result<()>,
    ) -> Result<bool> {
        let bounds = self.bounds(run)?;
        let (renamings, exact) = self.renamings(&bounds);
        let behaviour = |automata: &[Automaton]| -> Result<_> {
            let (game, tuples) = self.class.lower(automata, &run.stop)?;
            let colours = self.observations(automata, &game, &tuples)?;
            let prints = renamings.iter().map(|renaming| {
                run.stop
                    .check()
                    .map(|()| fingerprint(&game, colours.clone(), renaming))
            });
            Ok((
                prints.collect::<Result<Vec<_>>>()?.into_iter().min(),
                game,
                tuples,
            ))
        };
        // A bound on enabled actions, even a slack one, keeps the encoding from assuming full protocols.
        let scheme = Scheme {
            most_enabled: self.most_enabled.or(Some(usize::MAX)),
            ..complete_scheme(run, self)
        };
        // The states that are added later would enable actions beyond the bound.
        let mut small = scheme.clone();
        if self.most_enabled.is_none() {
            small.sizes = first.iter().map(Automaton::states).collect();
        }
        let mut offer = |automata: Vec<Automaton>, print| -> Result<bool> {
            if seen.len() < wanted && self.can_pad(&automata) && seen.insert(print) {
                keep(automata)?;
            }
            Ok(seen.len() >= wanted)
        };
        let search = |scheme: &Scheme, broadly, effort, offer: &mut Offer| -> Result<bool> {
            let mut encoded = EncodedSearch::new(
                run,
                &Plan::new(run, Method::Clauses, &self.clone().into(), scheme.clone()),
                &bounds,
            )?;
            while encoded.effort() < effort {
                match encoded.advance(run.tuning().slice)? {
                    Outcome::Undecided => {}
                    Outcome::Exhausted => break,
                    Outcome::Found(automata) => {
                        let (print, game, tuples) = behaviour(&automata)?;
                        encoded.block(&game, &tuples, broadly)?;
                        if offer(automata, print)? {
                            return Ok(true);
                        }
                    }
                }
            }
            Ok(false)
        };
        let (print, game, tuples) = behaviour(first)?;
        // Changing one transition often changes no behaviour, so labels and protocols are varied first.
        if offer(first.to_vec(), print)? || search(&small, true, FIRST_EFFORT, &mut offer)? {
            return Ok(false);
        }
        // Where any model is hard to find, the neighbours of a known one are the quickest way to more.
        let usage = self.class.usage(&game, &tuples)?;
        for neighbour in self
            .neighbours(first, &usage)
            .take(NEIGHBOUR_EDGES / (game.edge_count() + 100))
        {
            let (print, game, _) = behaviour(&neighbour)?;
            if self.is_met(run, &game)? && offer(neighbour, print)? {
                return Ok(false);
            }
        }
        if search(&scheme, true, u64::MAX, &mut offer)?
            || search(&scheme, false, u64::MAX, &mut offer)?
        {
            return Ok(false);
        }
        Ok(exact)
    }

    /// Each way to rename actions that the specification cannot tell apart, by agent and action. If there
    /// are too many, such actions are merged instead, which may take different models for the same.
    fn renamings(&self, bounds: &Bounds) -> (Vec<Vec<Vec<ActionId>>>, bool) {
        let classes = |id: AgentId| -> Vec<ActionId> {
            let actions = ActionId::range(self.system.agents[id].actions.len());
            let alike =
                |one, other| one == other || interchangeable(self.problem(bounds), id, one, other);
            actions
                .clone()
                .map(|action| {
                    actions
                        .clone()
                        .find(|&first| alike(first, action))
                        .unwrap_or(action)
                })
                .collect()
        };
        let classes: Vec<Vec<ActionId>> = self.system.agent_ids().map(classes).collect();
        let earlier_alike = |class: &[ActionId], at: usize| {
            (0..=at)
                .filter(|&other| class[other] == class[at])
                .collect::<Vec<_>>()
        };
        let counts = classes
            .iter()
            .flat_map(|class| (0..class.len()).map(|at| earlier_alike(class, at).len()));
        if monatl_models::index::product(counts) > MOST_RENAMINGS {
            return (vec![classes], false);
        }
        let permutations = |class: &Vec<ActionId>| -> Vec<Vec<ActionId>> {
            let swaps = product_of(
                &(0..class.len())
                    .map(|at| earlier_alike(class, at))
                    .collect::<Vec<_>>(),
            );
            let apply = |swaps: &Vec<usize>| {
                let mut actions: Vec<ActionId> = ActionId::range(class.len()).collect();
                swaps
                    .iter()
                    .enumerate()
                    .for_each(|(at, &other)| actions.swap(at, other));
                actions
            };
            swaps.iter().map(apply).collect()
        };
        (
            product_of(&classes.iter().map(permutations).collect::<Vec<_>>()),
            true,
        )
    }

    /// For each state, a hash of what can be seen there: labels, levels, values, and the states that formulas name.
    fn observations(
        &self,
        automata: &[Automaton],
        game: &Game,
        tuples: &Tuples,
    ) -> Result<Vec<u64>> {
        let named = self
            .formulas()
            .flat_map(|formula| formula.subformulas())
            .filter_map(|formula| match formula.op() {
                Op::Atom(atom @ Atom::At { .. }) => Some(game.states.atom(atom)),
                _ => None,
            });
        let named = named.collect::<Result<Vec<StateSet>>>()?;
        let seen = |state: GlobalState| {
            let local = |id: AgentId| {
                let (automaton, control) =
                    (&automata[self.class.table_of[id]], tuples.local(state, id));
                (
                    &automaton.labels[control],
                    &automaton.levels[control],
                    tuples.values(state, id).collect::<Vec<_>>(),
                )
            };
            hash((
                self.system.agent_ids().map(local).collect::<Vec<_>>(),
                named
                    .iter()
                    .map(|set| set.contains(state))
                    .collect::<Vec<_>>(),
            ))
        };
        Ok(game.all_states().map(seen).collect())
    }
}

fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

fn distinct(values: impl IntoIterator<Item = u64>) -> Vec<u64> {
    std::collections::BTreeSet::from_iter(values)
        .into_iter()
        .collect()
}

/// A hash that bisimilar games share. They have as many colours as each other after each round of
/// refinement, so both stop in the same round.
fn fingerprint(game: &Game, mut colours: Vec<u64>, renaming: &[Vec<ActionId>]) -> u64 {
    let renamed = |(names, &action): (&Vec<ActionId>, &ActionId)| {
        if action == IDLE {
            action
        } else {
            names[action]
        }
    };
    let label = |joint| {
        hash(
            renaming
                .iter()
                .zip(game.performed(joint).iter())
                .map(renamed)
                .collect::<Vec<_>>(),
        )
    };
    let labels: Vec<u64> = game.joint_actions().map(label).collect();
    loop {
        let refine = |state: GlobalState| {
            let steps = game
                .edges(state)
                .iter()
                .map(|edge| hash((labels[edge.joint], edge.target().map(|next| colours[next]))));
            hash((colours[state], distinct(steps)))
        };
        let before = distinct(colours.iter().copied()).len();
        colours = game.all_states().map(refine).collect();
        let all = distinct(colours.iter().copied());
        if all.len() == before {
            return hash((
                all,
                distinct(game.initial.iter().map(|&state| colours[state])),
            ));
        }
    }
}
