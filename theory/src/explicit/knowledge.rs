//! Knowledge: what holds in every reachable state that agents cannot tell from the current one.

use super::{Checker, Play};
use monatl_models::formula::{Formula, Knowledge, Op};
use monatl_models::game::StateSet;
use monatl_models::{AgentId, GlobalState, Result};
use rustc_hash::FxHashMap;

impl Checker<'_> {
    pub(super) fn knowledge(
        &self,
        group: &[AgentId],
        mode: Knowledge,
        truth: &StateSet,
    ) -> StateSet {
        let mut views: Vec<Vec<u32>> = group
            .iter()
            .map(|&agent| self.game.states.views(agent))
            .collect();
        if mode == Knowledge::Distributed {
            views = views.into_iter().reduce(pooled).into_iter().collect();
        }
        let everyone = |truth: &StateSet| {
            views.iter().fold(self.all(), |known, views| {
                known.and(&self.known_by(views, truth))
            })
        };
        let mut known = everyone(truth);
        while mode == Knowledge::Common
            && let deeper = everyone(&known).and(&known)
            && deeper != known
        {
            known = deeper;
        }
        known
    }

    pub(super) fn known_by(&self, views: &[u32], truth: &StateSet) -> StateSet {
        let mut doubted = vec![false; views.iter().max().map_or(0, |&last| last as usize + 1)];
        self.game
            .counted_states()
            .minus(truth)
            .iter()
            .for_each(|state| doubted[views[state] as usize] = true);
        StateSet::of(self.game.size(), |state| !doubted[views[state] as usize])
    }

    /// The states that a knowledge or obligation operator ranges over.
    pub(super) fn scope(&self, formula: &Formula, state: GlobalState) -> Result<StateSet> {
        let agents = self.agents(formula)?;
        let scope = match formula.op() {
            // The relation is symmetric: these are the states that could take themselves for `state`.
            Op::Knows { mode, .. } => self
                .knowledge(
                    &agents,
                    *mode,
                    &StateSet::listed(self.game.size(), [state]).complement(),
                )
                .complement(),
            _ => self
                .game
                .states
                .green(agents[0])
                .unwrap_or_else(|| self.all()),
        };
        Ok(scope.and(&self.game.counted_states()))
    }

    /// States are numbered breadth-first, so the least predecessor lies on a shortest path from the start.
    pub(super) fn path_to(&self, last: GlobalState) -> Play {
        let (game, initial) = (self.game, self.initial());
        let step_to = |state: GlobalState| {
            let from = *game
                .predecessors(state)
                .iter()
                .min()
                .filter(|&&from| from < state && !initial.contains(state))?;
            Some((
                from,
                game.edges(from)
                    .iter()
                    .find(|edge| edge.target() == Some(state))?
                    .joint,
            ))
        };
        let mut steps: Vec<_> =
            std::iter::successors(step_to(last), |step| step_to(step.0)).collect();
        steps.reverse();
        Play {
            steps,
            last,
            repeat: None,
        }
    }
}

fn pooled(one: Vec<u32>, other: Vec<u32>) -> Vec<u32> {
    let mut numbers: FxHashMap<(u32, u32), u32> = FxHashMap::default();
    let number = |pair| {
        let next = numbers.len() as u32;
        *numbers.entry(pair).or_insert(next)
    };
    one.into_iter().zip(other).map(number).collect()
}
