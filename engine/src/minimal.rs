//! The smallest model: the fewest local states in total, then the fewest enabled actions.

use crate::Answer;
use crate::run::Run;
use crate::search::Task;
use crate::synth::{present, task};
use monatl_models::system::Automaton;
use monatl_models::{AgentId, LocalState, Result};
use std::sync::Arc;

/// The best model so far. It is complete and checked at all times, so a stop loses nothing.
pub struct Best {
    pub task: Task,
    pub automata: Vec<Automaton>,
    pub answer: Answer,
}

/// The specification at any number of states between the least and the full one.
struct Sizes {
    full: Task,
    least: Vec<usize>,
    /// Sizes with no model; smaller ones have none either.
    empty: Vec<Vec<usize>>,
}

impl Sizes {
    fn new(run: &Run, full: Task) -> Result<Self> {
        let bounds = full.bounds(run)?;
        let least = |id: AgentId| {
            let states = &full.system.agents[id].states;
            let named = full.distinguished[id]
                .iter()
                .filter(|&&named| named)
                .count();
            if states.is_counted() {
                named.max(bounds.least_states(id))
            } else {
                states.len()
            }
        };
        let least = full.system.agent_ids().map(least).collect();
        Ok(Self {
            full,
            least,
            empty: Vec::new(),
        })
    }

    /// Keeps the states that are named or pinned, and the first of the others.
    fn task(&self, run: &Run, sizes: &[usize]) -> Result<Task> {
        let mut system = (*self.full.system).clone();
        for ((agent, named), &size) in system
            .agents
            .iter_mut()
            .zip(&self.full.distinguished)
            .zip(sizes)
        {
            let mut kept: Vec<LocalState> = LocalState::range(named.len()).collect();
            kept.sort_by_key(|&state| !named[state]);
            kept.truncate(size);
            kept.sort_unstable();
            agent.keep_states(&kept);
        }
        task(run, Arc::new(system))
    }

    /// Calls `visit` on sizes with this total that may have a model, until it returns true.
    fn any(
        &mut self,
        total: usize,
        chosen: &mut Vec<usize>,
        visit: &mut dyn FnMut(&mut Self, &[usize]) -> Result<bool>,
    ) -> Result<bool> {
        let (agent, full) = (chosen.len(), self.full.system.sizes());
        if agent == full.len() {
            let known_empty = self
                .empty
                .iter()
                .any(|empty| chosen.iter().zip(empty).all(|(size, most)| size <= most));
            return Ok(!known_empty && visit(self, chosen)?);
        }
        let [others_least, others_most] =
            [&self.least, &full].map(|sizes| sizes[agent + 1..].iter().sum::<usize>());
        for size in self.least[agent].max(total.saturating_sub(others_most))
            ..=full[agent].min(total.saturating_sub(others_least))
        {
            chosen.push(size);
            let found = self.any(total - size, chosen, visit)?;
            chosen.pop();
            if found {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

impl Best {
    fn enabled(&self) -> usize {
        let model = &self
            .answer
            .model
            .as_ref()
            .expect("the best answer has a model")
            .system;
        model
            .agent_ids()
            .flat_map(|id| model.protocol(id))
            .map(|actions| actions.len())
            .sum()
    }

    fn adopt(&mut self, run: &Run, task: Task, automata: Vec<Automaton>) -> Result<()> {
        let answer = present(run, &task, automata.clone(), run.options.models.is_none())?;
        *self = Self {
            task,
            automata,
            answer,
        };
        log::info!(
            "best so far: {:?} states, {} enabled actions",
            self.task.system.sizes(),
            self.enabled()
        );
        Ok(())
    }

    /// Returns normally only once the model is proved minimal.
    pub fn minimise(&mut self, run: &Run) -> Result<()> {
        let mut sizes = Sizes::new(run, self.task.clone())?;
        loop {
            // The search may have used fewer states than it was given.
            let used = self
                .automata
                .iter()
                .zip(&sizes.least)
                .map(|(automaton, &least)| automaton.labels.len().max(least));
            let used: Vec<usize> = used.collect();
            if used != self.task.system.sizes() {
                self.adopt(run, sizes.task(run, &used)?, self.automata.clone())?;
            }
            let total: usize = used.iter().sum();
            let smaller = sizes.any(total - 1, &mut Vec::new(), &mut |sizes, chosen| {
                run.progress(|| format!("a model has {total} local states; trying {chosen:?}"));
                let task = sizes.task(run, chosen)?;
                let Some(automata) = task.solve(run)? else {
                    sizes.empty.push(chosen.to_vec());
                    return Ok(false);
                };
                self.adopt(run, task, automata).map(|()| true)
            })?;
            if !smaller {
                return self.minimise_actions(run, &mut sizes, total);
            }
        }
    }

    /// For a minimal model: each other way to share out its states that has a model as small, with that model.
    pub fn ties(&self, run: &Run, full: Task) -> Result<Vec<(Task, Vec<Automaton>)>> {
        let (own, mut ties) = (self.task.system.sizes(), Vec::new());
        Sizes::new(run, full)?.any(own.iter().sum(), &mut Vec::new(), &mut |sizes, chosen| {
            if chosen != own {
                let mut task = sizes.task(run, chosen)?;
                task.most_enabled = self.task.most_enabled;
                ties.extend(task.solve(run)?.map(|automata| (task, automata)));
            }
            Ok(false)
        })?;
        Ok(ties)
    }

    fn minimise_actions(&mut self, run: &Run, sizes: &mut Sizes, states: usize) -> Result<()> {
        sizes.any(states, &mut Vec::new(), &mut |sizes, chosen| {
            let mut task = sizes.task(run, chosen)?;
            while self.enabled() > states {
                run.progress(|| {
                    format!(
                        "{states} local states are the fewest; a model enables {} actions",
                        self.enabled()
                    )
                });
                task.most_enabled = Some(self.enabled() - 1);
                let Some(automata) = task.solve(run)? else {
                    return Ok(false);
                };
                self.adopt(run, task.clone(), automata)?;
            }
            Ok(true)
        })?;
        self.task.most_enabled = Some(self.enabled());
        Ok(())
    }
}
