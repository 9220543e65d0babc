//! Why a specification has no model of its own sizes: what clashes, and whether larger sizes would do.

use crate::clash::shrink;
use crate::confirm::polish_and_confirm;
use crate::decide::at_any_size;
use crate::polish::Finish;
use crate::run::Run;
use crate::search::{Outcome, Task};
use crate::{Explanation, Verdict};
use monatl_models::system::System;
use monatl_models::{AgentId, ErrorKind, Result};
use std::sync::Arc;

/// The effort for each question about a clash at first, beside twice that of the refutation.
const FIRST_EFFORT: u64 = 20_000;
/// The effort for each try at larger sizes: a second or two.
const LARGER_EFFORT: u64 = 6_000_000;

/// `refutation` is the effort that it took to show that there is no model.
pub fn of_bounded(run: &Run, whole: &Task, refutation: u64) -> Result<Explanation> {
    let first = FIRST_EFFORT + 2 * refutation;
    let efforts = [first, first.saturating_mul(16), u64::MAX];
    let mut explanation = shrink(run, &whole.system, &efforts, &|part, effort| {
        Ok(Task::asked(run, part)?
            .solve_within(run, effort)?
            .has_model())
    })?;
    let judge_sizes = || {
        let somewhere = whole.somewhere_at_one_start();
        let any = at_any_size(run, &whole.system, somewhere)?;
        if any.verdict == Verdict::Unsat {
            (explanation.contradictory, explanation.larger_would_do) = (Some(true), Some(false));
            return Ok(());
        }
        if let Some(model) = any
            .model
            .filter(|_| somewhere.len() == whole.somewhere.len())
        {
            explanation.contradictory = Some(false);
            explanation.larger_sizes = model
                .system
                .agents
                .iter()
                .map(|a| (a.name.text.clone(), a.states.len(), a.actions.len()))
                .collect();
        }
        try_larger(run, &whole.system, &mut explanation)
    };
    run.optional(judge_sizes)?.ok();
    Ok(explanation)
}

/// Tries one and two more states for each agent, and then one more action too where actions are counted.
fn try_larger(run: &Run, system: &System, explanation: &mut Explanation) -> Result<()> {
    for (states, actions) in [(1, 0), (2, 0), (2, 1)] {
        run.progress(|| format!("trying {states} more states for each agent"));
        let mut larger = system.clone();
        larger.grow_states(|id| system.agents[id].states.len() + states);
        for agent in &mut larger.agents {
            agent.actions.grow(
                "a",
                agent.actions.len()
                    + if agent.actions.is_counted() {
                        actions
                    } else {
                        0
                    },
            );
        }
        let task = match Task::asked(run, Arc::new(larger)) {
            Err(too_large) if too_large.kind() == ErrorKind::Input => return Ok(()),
            task => task?,
        };
        match task.solve_within(run, LARGER_EFFORT)? {
            Outcome::Found(automata) => {
                // A claim that a model exists rests on the exact checker like any other.
                polish_and_confirm(run, &task, automata.clone(), Finish::Raw)?;
                let size = |id: AgentId| {
                    let (old, found) = (&system.agents[id], &automata[task.class.table_of[id]]);
                    (
                        old.name.text.clone(),
                        old.states.len().max(found.states()),
                        task.system.agents[id].actions.len(),
                    )
                };
                explanation.larger_sizes = system.agent_ids().map(size).collect();
                (explanation.larger_would_do, explanation.contradictory) =
                    (Some(true), Some(false));
                return Ok(());
            }
            // The last sizes include the others.
            Outcome::Exhausted if actions == 1 => explanation.larger_would_do = Some(false),
            _ => {}
        }
    }
    Ok(())
}
