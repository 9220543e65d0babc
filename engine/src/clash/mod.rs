//! Why there is no model: a minimal set of requirements and pins that clash.

mod parts;

use crate::answer::placed;
use crate::decide::at_any_size;
use crate::run::Run;
use crate::search::{Outcome, Task};
use crate::synth::task;
use crate::{Place, Verdict};
use monatl_models::system::System;
use monatl_models::{AgentId, ErrorKind, Result};
use parts::{Part, item, pins, restricted};
use serde_json::{Value, json};
use std::sync::Arc;

/// The effort for each try at larger sizes: a second or two.
const LARGER_EFFORT: u64 = 6_000_000;

/// A requirement or a pin.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Item {
    /// `requirement`, or the key of the pin: `labels`, `protocol`, `feelings`, `transitions`, `effects`
    /// (all of an agent's, with its `inertia`), `inertia`, `max_step`, `sees`, `hears`, `alike`, or
    /// `change` for a list of changes.
    pub kind: &'static str,
    /// The requirement's name, or a path such as `Radio.labels.pop` or `Radio.transitions[2]`.
    pub name: String,
    /// The requirement's formula.
    pub formula: Option<String>,
    /// Where it is written.
    pub place: Place,
}

/// Why there is no model.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Explanation {
    /// These have no model even without the other requirements and pins.
    pub core: Vec<Item>,
    /// Whether dropping any one of them is proved to give a model.
    pub minimal: bool,
    /// Whether slightly larger sizes would do, if that is known.
    pub larger_would_do: Option<bool>,
    /// Sizes that do: each agent's name, states and actions.
    pub larger_sizes: Vec<(String, usize, usize)>,
    /// Whether the specification has no model of any size, if that is known.
    pub contradictory: Option<bool>,
}

impl Explanation {
    pub(crate) fn to_json(&self) -> Value {
        let item = |item: &Item| {
            placed(
                json!({ "kind": item.kind, "name": item.name, "formula": item.formula }),
                Some(&item.place),
            )
        };
        let size = |(name, states, actions): &(String, usize, usize)| {
            (
                name.clone(),
                json!({ "states": states, "actions": actions }),
            )
        };
        json!({
            "core": self.core.iter().map(item).collect::<Value>(),
            "minimal": self.minimal,
            "larger_would_do": self.larger_would_do,
            "larger_sizes": self.larger_sizes.iter().map(size).collect::<serde_json::Map<_, _>>(),
            "contradictory": self.contradictory,
        })
    }
}

/// Shrinks the parts of a system with no model. `has_model` may not know.
pub(crate) fn shrink(
    run: &Run,
    system: &System,
    has_model: &dyn Fn(Arc<System>) -> Result<Option<bool>>,
) -> Result<Explanation> {
    // Requirements go first, so that those which stay are needed even with every pin in place.
    let mut groups = [
        (0..system.require.len()).map(Part::Requirement).collect(),
        pins(system),
    ];
    let mut minimal = true;
    let mut shrink_group = |group: usize| {
        // Runs of halving length are dropped together.
        let lengths = std::iter::successors(Some(groups[group].len().div_ceil(4)), |&length| {
            (length > 1).then_some(length.div_ceil(2))
        });
        for length in lengths {
            let mut start = 0;
            while start < groups[group].len() {
                run.progress(|| {
                    format!(
                        "{} requirements and {} pins clash; shrinking the set",
                        groups[0].len(),
                        groups[1].len()
                    )
                });
                let mut rest = groups.clone();
                rest[group].drain(start..(start + length).min(groups[group].len()));
                let known = match has_model(restricted(system, &rest.concat())) {
                    // With less pinned, the tables may be too large, or two guards may no longer exclude each other.
                    Err(error) if matches!(error.kind(), ErrorKind::Input | ErrorKind::Limit) => {
                        None
                    }
                    known => known?,
                };
                match known {
                    Some(false) => groups = rest,
                    known => {
                        minimal &= length > 1 || known.is_some();
                        start += length;
                    }
                }
            }
        }
        Ok(())
    };
    let finished = run.optional(|| (0..2).try_for_each(&mut shrink_group))?;
    let core = groups
        .concat()
        .into_iter()
        .map(|part| item(system, part))
        .collect();
    Ok(Explanation {
        core,
        minimal: minimal && finished.is_ok(),
        ..Explanation::default()
    })
}

/// For a specification with no model of its own sizes.
pub(crate) fn of_bounded(run: &Run, whole: &Task) -> Result<Explanation> {
    let mut explanation = shrink(run, &whole.system, &|part| {
        Ok(Some(task(run, part)?.solve(run)?.is_some()))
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
        for agent in &mut larger.agents {
            agent.grow_states(agent.states.len() + states);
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
        let task = match task(run, Arc::new(larger)) {
            Err(too_large) if too_large.kind() == ErrorKind::Input => return Ok(()),
            task => task?,
        };
        match task.solve_within(run, LARGER_EFFORT)? {
            Outcome::Found(automata) => {
                // A claim that a model exists rests on the exact checker like any other.
                crate::synth::present(run, &task, automata.clone(), false)?;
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
