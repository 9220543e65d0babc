//! The counting bound: a lower bound on each agent's states, which a solver would need a pigeonhole proof for.
//!
//! A *view* is a few propositions and emotions. Mapping each global state of a model to its valuation of the view
//! gives a part of the graph in `abstraction`, in which each subformula holds at most where the abstraction says
//! that it may. So if the goal cannot hold once some valuations are removed, every model reaches one of them.
//! Such a set is a *landmark*. An agent needs a state for each of several landmarks on which its own labels and
//! levels differ.

mod abstraction;
mod view;

use abstraction::{Abstraction, Set};
use monatl_models::normal::{Goal, Landmark, Landmarks, TermId};
use monatl_models::system::System;
use monatl_models::{AgentId, Result, Stop};
use rustc_hash::FxHashMap;
use view::View;

/// What holds of every model of a goal, at any number of states.
#[derive(Clone, Debug, Default)]
pub struct Bounds {
    /// There is no model at all.
    pub contradictory: bool,
    /// By agent: families of landmarks, the largest first.
    pub landmarks: Vec<Vec<Landmarks>>,
}

impl Bounds {
    pub fn none(system: &System) -> Self {
        Self {
            contradictory: false,
            landmarks: vec![Vec::new(); system.agents.len()],
        }
    }

    pub fn of(system: &System, goal: &Goal, stop: &Stop) -> Result<Self> {
        let mut bounds = Self::none(system);
        let used = goal.used();
        for view in View::candidates(system, goal, &used) {
            stop.check()?;
            match view.valuations.len() {
                0..=64 => bounds.learn::<1>(system, goal, &used, &view),
                _ => bounds.learn::<{ view::MOST_VALUATIONS / 64 }>(system, goal, &used, &view),
            }
            if bounds.contradictory {
                break;
            }
        }
        let exact = |family: &Landmarks| family.iter().filter(|landmark| landmark.exact).count();
        bounds.landmarks.iter_mut().for_each(|all| {
            all.sort_by_key(|family| std::cmp::Reverse((family.len(), exact(family))))
        });
        Ok(bounds)
    }

    /// The fewest states that an agent can have.
    pub fn least_states(&self, agent: AgentId) -> usize {
        self.landmarks[agent].first().map_or(1, Vec::len)
    }

    fn learn<const W: usize>(
        &mut self,
        system: &System,
        goal: &Goal,
        used: &[TermId],
        view: &View,
    ) {
        let Some(mut abstraction) = Abstraction::<W>::new(system, goal, used, view) else {
            return;
        };
        let Some((alive, initial)) = abstraction.reachable() else {
            self.contradictory = true;
            return;
        };
        for agent in system.agent_ids().filter(|&agent| {
            view.variables
                .iter()
                .any(|variable| variable.agent == agent)
        }) {
            let mut numbers: FxHashMap<Vec<i32>, usize> = FxHashMap::default();
            let mut kinds: Vec<Set<W>> = Vec::new();
            for valuation in alive.iter() {
                let number = *numbers
                    .entry(view.local(valuation, agent))
                    .or_insert(kinds.len());
                kinds.resize(kinds.len().max(number + 1), Set::NONE);
                kinds[number].insert(valuation);
            }
            let mut cores = disjoint_cores(&mut abstraction, alive, initial, kinds);
            cores.sort_by_key(|core| !core.meets(initial));
            let landmark = |core: Set<W>| {
                let facts = view.common_facts(agent, core.iter());
                let fits = |valuation| {
                    facts
                        .iter()
                        .all(|&(fact, value)| view.holds(valuation, agent, fact) == Some(value))
                };
                Landmark {
                    exact: !(alive & !core).iter().any(fits),
                    facts,
                    initial: core.meets(initial),
                }
            };
            if cores.len() > 1 {
                self.landmarks[agent].push(cores.into_iter().map(landmark).collect());
            }
        }
    }
}

/// Disjoint unions of `kinds`, each of which every model reaches. One of them meets `initial`.
fn disjoint_cores<const W: usize>(
    abstraction: &mut Abstraction<W>,
    alive: Set<W>,
    initial: Set<W>,
    mut kinds: Vec<Set<W>>,
) -> Vec<Set<W>> {
    let union = |kinds: &[Set<W>]| kinds.iter().fold(Set::NONE, |all, &kind| all | kind);
    let starts = union(
        &kinds
            .iter()
            .copied()
            .filter(|kind| kind.meets(initial))
            .collect::<Vec<_>>(),
    );
    let mut cores = Vec::new();
    // First the kinds that are needed by themselves, and then smallest sets of the others.
    cores.extend(kinds.extract_if(.., |kind| abstraction.needs(alive, *kind)));
    while !kinds.is_empty() && abstraction.needs(alive, union(&kinds)) {
        let mut core = union(&kinds);
        for &kind in &kinds {
            if abstraction.needs(alive, core & !kind) {
                core = core & !kind;
            }
        }
        kinds.retain(|kind| !kind.meets(core));
        cores.push(core);
    }
    if !cores.iter().any(|core| core.meets(initial)) {
        cores.push(starts);
    }
    cores
}
