//! The smallest model: the fewest local states in total, then the fewest enabled actions.

use crate::Answer;
use crate::confirm::confirm;
use crate::polish::{Finish, polish};
use crate::run::Run;
use crate::search::Task;
use monatl_models::class::{Automaton, Class, TableId};
use monatl_models::{LocalState, Result};
use std::sync::Arc;

/// The best model so far. It is complete and checked at all times, so a stop loses nothing.
pub struct Best {
    pub task: Task,
    /// As they were found, and as the answer has them.
    pub automata: Vec<Automaton>,
    pub tidied: Vec<Automaton>,
    pub answer: Answer,
    /// The actions that the answer's model enables, over all agents and situations.
    enabled: usize,
}

/// The control states of all agents, given those of each table.
fn total(class: &Class, sizes: &[usize]) -> usize {
    class
        .tables
        .iter()
        .zip(sizes)
        .map(|(table, size)| table.members.len() * size)
        .sum()
}

/// A sum over all agents and their possible situations.
fn over_situations(class: &Class, count: impl Fn(TableId, usize) -> usize) -> usize {
    let of_table = |&id: &TableId| -> usize {
        let possible = &class.tables[id].possible;
        (0..possible.len())
            .filter(|&situation| possible[situation])
            .map(|situation| count(id, situation))
            .sum()
    };
    class.table_of.iter().map(of_table).sum()
}

/// The actions that whole tables enable, over all agents and situations.
pub fn enabled_actions(class: &Class, automata: &[Automaton]) -> usize {
    over_situations(class, |table, situation| {
        automata[table].protocol[situation].len()
    })
}

/// The specification at any number of states between the least and the full one. Sizes are by table.
struct Sizes {
    full: Task,
    least: Vec<usize>,
    /// Sizes with no model. If models can always be padded, smaller ones have none either.
    empty: Vec<Vec<usize>>,
}

type Visit<'a> = &'a mut dyn FnMut(&mut Sizes, &[usize]) -> Result<bool>;

impl Sizes {
    fn new(run: &Run, full: Task) -> Result<Self> {
        let bounds = full.bounds(run)?;
        let least = |id: TableId| {
            let states = &full.class.leader(id).states;
            let named = full
                .distinguished(id)
                .iter()
                .filter(|&&named| named)
                .count();
            if states.is_counted() {
                named.max(full.least_states(&bounds, id))
            } else {
                states.len()
            }
        };
        let least = full.class.table_ids().map(least).collect();
        Ok(Self {
            full,
            least,
            empty: Vec::new(),
        })
    }

    /// Keeps the states that are named or pinned, and the first of the others.
    fn task(&self, run: &Run, sizes: &[usize]) -> Result<Task> {
        let mut system = (*self.full.system).clone();
        for (id, named) in system.agent_ids().zip(&self.full.distinguished) {
            let mut kept: Vec<LocalState> = LocalState::range(named.len()).collect();
            kept.sort_by_key(|&state| !named[state]);
            kept.truncate(sizes[self.full.class.table_of[id]]);
            kept.sort_unstable();
            system.keep_states(id, &kept);
        }
        Task::asked(run, Arc::new(system))
    }

    /// Calls `visit` on sizes with this total that may have a model, until it returns true.
    fn any(&mut self, wanted: usize, visit: Visit) -> Result<bool> {
        self.extend(wanted, &mut Vec::new(), visit)
    }

    fn extend(&mut self, wanted: usize, chosen: &mut Vec<usize>, visit: Visit) -> Result<bool> {
        let (table, full, class) = (chosen.len(), self.full.sizes(), self.full.class.clone());
        let total_with = |rest: &[usize]| total(&class, &[&chosen[..], &rest[table..]].concat());
        if !(total_with(&self.least)..=total_with(&full)).contains(&wanted) {
            return Ok(false);
        } else if table == full.len() {
            let rules_out = |empty: &Vec<usize>| {
                let is_smaller = chosen.iter().zip(empty).all(|(size, most)| size <= most);
                empty == chosen || (is_smaller && class.always_pads())
            };
            let known_empty = self.empty.iter().any(rules_out);
            return Ok(!known_empty && visit(self, chosen)?);
        }
        for size in self.least[table]..=full[table] {
            chosen.push(size);
            let found = self.extend(wanted, chosen, visit)?;
            chosen.pop();
            if found {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

impl Best {
    pub fn new(run: &Run, task: Task, automata: Vec<Automaton>) -> Result<Self> {
        let finish = match run.options.models {
            Some(_) => Finish::unchanged(run.options),
            None => Finish::Sparing,
        };
        let (tidied, usage) = polish(run, &task, automata.clone(), finish)?;
        let answer = confirm(run, &task, &tidied, usage)?;
        let enabled = enabled_actions(&task.class, &tidied);
        Ok(Self {
            task,
            automata,
            tidied,
            answer,
            enabled,
        })
    }

    fn adopt(&mut self, run: &Run, task: Task, automata: Vec<Automaton>) -> Result<()> {
        *self = Self::new(run, task, automata)?;
        log::info!(
            "best so far: {:?} states, {} enabled actions",
            self.task.sizes(),
            self.enabled
        );
        Ok(())
    }

    /// Returns normally only once the model is proved minimal.
    pub fn minimise(&mut self, run: &Run) -> Result<()> {
        let mut sizes = Sizes::new(run, self.task.clone())?;
        while self.drop_states(run, &mut sizes)? {}
        self.minimise_actions(run, &mut sizes)
    }

    /// Looks for a model with fewer states, and tells whether there is one.
    fn drop_states(&mut self, run: &Run, sizes: &mut Sizes) -> Result<bool> {
        // The search may have used fewer states than it was given.
        let used = self
            .automata
            .iter()
            .zip(&sizes.least)
            .map(|(automaton, &least)| automaton.states().max(least));
        let used: Vec<usize> = used.collect();
        if used != self.task.sizes() {
            let smaller = sizes.task(run, &used)?;
            let automata = smaller.class.translated(&self.task.class, &self.automata)?;
            self.adopt(run, smaller, automata)?;
        }
        let states = total(&self.task.class, &used);
        // A smaller model that can be padded has one of the next totals, as a family grows by a state for each member.
        let class = &sizes.full.class;
        let largest_family = class.tables.iter().map(|table| table.members.len()).max();
        let least = match largest_family {
            Some(members) if class.always_pads() => states.saturating_sub(members),
            _ => 0,
        };
        for fewer in (least..states).rev() {
            let found = sizes.any(fewer, &mut |sizes, chosen| {
                run.progress(|| format!("a model has {states} local states; trying {chosen:?}"));
                let task = sizes.task(run, chosen)?;
                let Some(automata) = task.solve(run)? else {
                    sizes.empty.push(chosen.to_vec());
                    return Ok(false);
                };
                self.adopt(run, task, automata).map(|()| true)
            })?;
            if found {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// For a minimal model: each other way to share out its states that has a model as small, with that model.
    pub fn ties(&self, run: &Run, full: Task) -> Result<Vec<(Task, Vec<Automaton>)>> {
        let (own, mut ties) = (self.task.sizes(), Vec::new());
        Sizes::new(run, full)?.any(total(&self.task.class, &own), &mut |sizes, chosen| {
            if chosen != own {
                let mut task = sizes.task(run, chosen)?;
                task.most_enabled = self.task.most_enabled;
                ties.extend(task.solve(run)?.map(|automata| (task, automata)));
            }
            Ok(false)
        })?;
        Ok(ties)
    }

    fn minimise_actions(&mut self, run: &Run, sizes: &mut Sizes) -> Result<()> {
        let states = total(&self.task.class, &self.task.sizes());
        sizes.any(states, &mut |sizes, chosen| {
            let mut task = sizes.task(run, chosen)?;
            // Each situation needs an action.
            while self.enabled > over_situations(&task.class, |_, _| 1) {
                run.progress(|| {
                    format!(
                        "{states} local states are the fewest; a model enables {} actions",
                        self.enabled
                    )
                });
                task.most_enabled = Some(self.enabled - 1);
                let Some(automata) = task.solve(run)? else {
                    break;
                };
                self.adopt(run, task.clone(), automata)?;
            }
            Ok(self.enabled == states)
        })?;
        self.task.most_enabled = Some(self.enabled);
        Ok(())
    }
}
