//! Why there is no model: a minimal set of requirements and pins that clash.

use crate::answer::placed;
use crate::decide::at_any_size;
use crate::run::Run;
use crate::search::{Outcome, Task};
use crate::synth::task;
use crate::{Place, Verdict};
use monatl_models::system::{Agent, Automaton, System};
use monatl_models::{AgentId, ErrorKind, LocalState, Result};
use serde_json::{Value, json};
use std::sync::Arc;

/// The effort for each try at larger sizes: a second or two.
const LARGER_EFFORT: u64 = 6_000_000;

/// A requirement or a pin.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Item {
    /// `requirement`, or the key of the pin: `labels`, `protocol`, `feelings`, `transitions`, `effects`
    /// (all of an agent's, with its `inertia`), `inertia` or `max_step`.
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

/// Dropping one never loses a model. Effects add up and switch inertia off, so they only go together.
#[derive(Clone, Copy, PartialEq)]
enum Part {
    Requirement(usize),
    Labels(AgentId, LocalState),
    Protocol(AgentId, LocalState),
    Feelings(AgentId, LocalState),
    Row(AgentId, usize),
    Effects(AgentId),
    MaxStep(AgentId),
}

fn pins(system: &System) -> Vec<Part> {
    let mut parts = Vec::new();
    for (id, agent) in system.agent_ids().zip(&system.agents) {
        for (state, local) in LocalState::range(agent.locals.len()).zip(&agent.locals) {
            parts.extend(local.labels.as_ref().map(|_| Part::Labels(id, state)));
            parts.extend(local.protocol.as_ref().map(|_| Part::Protocol(id, state)));
            parts.extend(
                local
                    .feelings
                    .iter()
                    .any(Option::is_some)
                    .then_some(Part::Feelings(id, state)),
            );
        }
        parts.extend((0..agent.rows.len()).map(|row| Part::Row(id, row)));
        parts.extend((*agent.inertia || !agent.effects.is_empty()).then_some(Part::Effects(id)));
        parts.extend(agent.max_step.as_ref().map(|_| Part::MaxStep(id)));
    }
    parts
}

/// The system with only these parts.
fn restricted(system: &System, parts: &[Part]) -> Arc<System> {
    let mut kept = System {
        require: Vec::new(),
        ..system.clone()
    };
    for agent in &mut kept.agents {
        agent.locals = vec![agent.open_local(); agent.locals.len()];
        (agent.rows, agent.effects, agent.inertia, agent.max_step) = Default::default();
    }
    for &part in parts {
        let (from, to) = (&system.agents, &mut kept.agents);
        match part {
            Part::Requirement(at) => kept.require.push(system.require[at].clone()),
            Part::Labels(id, state) => to[id].locals[state]
                .labels
                .clone_from(&from[id].locals[state].labels),
            Part::Protocol(id, state) => to[id].locals[state]
                .protocol
                .clone_from(&from[id].locals[state].protocol),
            Part::Feelings(id, state) => to[id].locals[state]
                .feelings
                .clone_from(&from[id].locals[state].feelings),
            Part::Row(id, row) => to[id].rows.push(from[id].rows[row].clone()),
            Part::Effects(id) => {
                (to[id].effects, to[id].inertia) =
                    (from[id].effects.clone(), from[id].inertia.clone())
            }
            Part::MaxStep(id) => to[id].max_step.clone_from(&from[id].max_step),
        }
    }
    Arc::new(kept)
}

fn item(system: &System, part: Part) -> Item {
    let agents = &system.agents;
    let state =
        |id: AgentId, state: LocalState| format!(".{}", agents[id].states.get(state.index()));
    let (id, kind, detail, span) = match part {
        Part::Requirement(at) => {
            let requirement = &system.require[at];
            let (name, formula) = (requirement.name.clone(), Some(requirement.text.clone()));
            return Item {
                kind: "requirement",
                name,
                formula,
                place: requirement.place(),
            };
        }
        Part::Labels(id, at) => (
            id,
            "labels",
            state(id, at),
            agents[id].locals[at].labels.as_ref().map(|pin| pin.span),
        ),
        Part::Protocol(id, at) => (
            id,
            "protocol",
            state(id, at),
            agents[id].locals[at].protocol.as_ref().map(|pin| pin.span),
        ),
        Part::Feelings(id, at) => (
            id,
            "feelings",
            state(id, at),
            Some(agents[id].locals[at].feelings.span),
        ),
        Part::Row(id, row) => (
            id,
            "transitions",
            format!("[{row}]"),
            Some(agents[id].rows[row].span),
        ),
        Part::Effects(id) if agents[id].effects.is_empty() => {
            (id, "inertia", String::new(), Some(agents[id].inertia.span))
        }
        Part::Effects(id) => (
            id,
            "effects",
            String::new(),
            Some(agents[id].effects[0].span),
        ),
        Part::MaxStep(id) => (
            id,
            "max_step",
            String::new(),
            agents[id].max_step.as_ref().map(|pin| pin.span),
        ),
    };
    let name = format!("{}.{kind}{detail}", agents[id].name.text);
    Item {
        kind,
        name,
        formula: None,
        place: system.source.place(span.unwrap_or_default()),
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
                match has_model(restricted(system, &rest.concat()))? {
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
        // The tableau asks all that must hold somewhere of one state, which is too much if there are several.
        let one_start = whole
            .system
            .agents
            .iter()
            .all(|agent| agent.initial.len() == 1);
        let any = at_any_size(
            run,
            &whole.system,
            if one_start { &whole.somewhere } else { &[] },
        )?;
        if any.verdict == Verdict::Unsat {
            (explanation.contradictory, explanation.larger_would_do) = (Some(true), Some(false));
            return Ok(());
        }
        if let Some(model) = any
            .model
            .filter(|_| one_start || whole.somewhere.is_empty())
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
                let sizes = system.agents.iter().zip(&task.system.agents).zip(automata);
                let size = |((old, new), found): ((&Agent, &Agent), Automaton)| {
                    (
                        old.name.text.clone(),
                        old.states.len().max(found.labels.len()),
                        new.actions.len(),
                    )
                };
                explanation.larger_sizes = sizes.map(size).collect();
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
