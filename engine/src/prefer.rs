//! The formulas of `[prefer]`, each met if it can be beside the requirements and those before it that are.

use crate::Preference;
use crate::examined::Examined;
use crate::run::Run;
use crate::search::{Outcome, Task};
use monatl_models::Result;
use monatl_models::class::Automaton;
use monatl_models::formula::Requirement;
use std::sync::Arc;

/// Without a time limit each gets this effort, which is several seconds, and a multiple of the first search's.
const LEAST_EFFORT: u64 = 25_000_000;
const TIMES_THE_SEARCH: u64 = 4;

/// A model, and the task that has the preferences which it meets among its requirements.
pub(crate) struct Preferred {
    pub task: Task,
    pub automata: Vec<Automaton>,
    /// By preference: whether it is shown to be out of reach.
    pub ruled_out: Vec<bool>,
}

pub(crate) fn meet(run: &Run, task: Task, automata: Vec<Automaton>) -> Result<Preferred> {
    let system = task.system.clone();
    let effort = match run.options.timeout {
        Some(_) => u64::MAX,
        None => LEAST_EFFORT + TIMES_THE_SEARCH * run.effort(),
    };
    let mut best = Preferred {
        task,
        automata,
        ruled_out: Vec::new(),
    };
    for (position, preferred) in system.prefer.iter().enumerate() {
        run.progress(|| format!("trying to meet {}", preferred.name));
        // One share is kept for finishing the model.
        let share = run.with_share_of_time((system.prefer.len() - position + 1) as u32);
        let ruled_out = share.optional(|| best.add(&share, preferred, effort))?;
        best.ruled_out.push(ruled_out == Ok(true));
    }
    Ok(best)
}

impl Preferred {
    /// Tells whether the preference is ruled out.
    fn add(&mut self, run: &Run, preferred: &Requirement, effort: u64) -> Result<bool> {
        let mut system = (*self.task.system).clone();
        system.require.push(preferred.clone());
        let task = Task::asked(run, Arc::new(system))?;
        if !task.is_met(run, &task.class.lower(&self.automata, &run.stop)?.0)? {
            match task.solve_within(run, effort)? {
                Outcome::Found(automata) => self.automata = automata,
                Outcome::Exhausted => return Ok(true),
                Outcome::Undecided => return Ok(false),
            }
        }
        self.task = task;
        Ok(false)
    }
}

/// Which of them a model meets.
pub(crate) fn judged(
    run: &Run,
    subject: &dyn Examined,
    prefer: &[Requirement],
) -> Result<Vec<Preference>> {
    let judge = |preferred: &Requirement| {
        Ok(Preference {
            name: preferred.name.clone(),
            formula: preferred.text.clone(),
            met: subject.holds(run, preferred, &preferred.formula)?,
            proved: None,
        })
    };
    prefer.iter().map(judge).collect()
}
