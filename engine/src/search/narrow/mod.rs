//! Narrower specifications, with structure that the file leaves unsaid.
//!
//! Each only adds pins or limits what an agent hears, so its models are models of the file. Its tables are far
//! smaller, and it may have no model although the file has one.

mod hearing;
mod likeness;
mod moods;

use super::Task;
use super::portfolio::Ending;
use crate::Technique;
use crate::run::Run;
use hearing::Ties;
use monatl_models::class::{Automaton, Class};
use monatl_models::formula::Formula;
use monatl_models::normal::{Goal, Sizes};
use monatl_models::system::System;
use monatl_models::{Error, ErrorKind, Result};
use std::sync::Arc;

struct Narrowed {
    /// What it assumes, for the log.
    name: String,
    system: System,
}

/// The narrowest comes first, and none is the system itself.
fn narrower_forms(system: &System, goal: &Goal) -> Vec<Narrowed> {
    let with_moods = moods::pinned(system, goal);
    let ties = Ties::of(system, goal);
    let mut all: Vec<Narrowed> = Vec::new();
    let mut add = |name: String, narrow: System| {
        if narrow != *system && all.iter().all(|earlier| earlier.system != narrow) {
            all.push(Narrowed {
                name,
                system: narrow,
            });
        }
    };
    for (name, untied) in hearing::WAYS {
        if let Some(with_moods) = &with_moods {
            add(
                format!("{name}, a state for each mood"),
                ties.apply(with_moods, untied),
            );
        }
        let narrow = ties.apply(system, untied);
        if let Some(with_families) = likeness::shared(&narrow, goal) {
            add(format!("{name}, twins alike"), with_families);
        }
        add(name.to_owned(), narrow);
    }
    all
}

impl Task {
    /// The narrower forms of `system` that are within the limits, and differ from this task and each other.
    pub(super) fn narrowed(&self, run: &Run, system: &System) -> Result<Vec<Arc<Self>>> {
        if !run.uses(Technique::Restrictions) {
            return Ok(Vec::new());
        }
        let shape = |class: &Class| -> Vec<_> {
            class
                .tables
                .iter()
                .map(|table| (table.inputs(), table.locals.clone()))
                .collect()
        };
        let (mut tasks, mut shapes) = (Vec::new(), vec![shape(&self.class)]);
        for Narrowed { name, system } in narrower_forms(system, &self.goal) {
            let system = Arc::new(system);
            let class = match Class::new(&system, &run.stop) {
                Err(too_large) if too_large.kind() == ErrorKind::Input => continue,
                class => Arc::new(Class {
                    mechanics: self.goal.mechanics.clone(),
                    ..class?
                }),
            };
            if !shapes.contains(&shape(&class)) {
                shapes.push(shape(&class));
                let distinguished = system.distinguished(self.formulas());
                tasks.push(Arc::new(Self {
                    assumption: Some(name),
                    system,
                    class,
                    distinguished,
                    ..self.clone()
                }));
            }
        }
        Ok(tasks)
    }

    /// For a flat system whose own tables are refused as too large: a model of one of its narrower forms,
    /// with the task that it belongs to. The `refusal` stands if there is none.
    pub fn solve_narrowed(
        run: &Run,
        system: &System,
        somewhere: &[Formula],
        refusal: Error,
    ) -> Result<(Arc<Self>, Vec<Automaton>)> {
        let goal = Goal::new(system, Sizes::Given, somewhere)?;
        let fitting = narrower_forms(system, &goal).into_iter().rev().find_map(
            |Narrowed { name, system }| {
                let task = Self::new(Arc::new(system), somewhere.to_vec(), &run.stop).ok()?;
                Some(Self {
                    assumption: Some(name),
                    ..task
                })
            },
        );
        run.stop.check()?;
        let Some(widest) = fitting else {
            return Err(refusal);
        };
        match widest.search(run, system, &widest.bounds(run)?, u64::MAX)? {
            Ending::Found(task, automata) => Ok((task, automata)),
            _ => Err(Error::limit(format!(
                "{}, and no model lets the agents hear less",
                refusal.message()
            ))),
        }
    }
}
