//! Listed emotions as if they were variables: one state for each mood that the effects lead to.

use indexmap::IndexSet;
use monatl_models::normal::{Fact, Goal, Term};
use monatl_models::system::{Agent, Distinctions, System};
use monatl_models::{AgentId, limits};
use std::convert::Infallible;

type Mood = Vec<i32>;

/// The system with feelings pinned, for each agent that has room for its moods; `None` if there is none.
pub fn pinned(system: &System, goal: &Goal) -> Option<System> {
    // Pinned levels would change which values a cue can have, and so the numbers of situations.
    if system.agents.iter().any(|agent| !agent.cues.is_empty()) {
        return None;
    }
    let mut narrow = system.clone();
    for (id, agent) in system
        .agent_ids()
        .zip(&mut narrow.agents)
        .filter(|(_, agent)| is_suitable(agent))
    {
        let Some(moods) = reachable_moods(system, id, starting_mood(goal, id, agent)) else {
            continue;
        };
        for (local, mood) in agent.locals.iter_mut().zip(moods) {
            local.feelings.value = mood.into_iter().map(Some).collect();
        }
    }
    (narrow != *system).then_some(narrow)
}

/// Whether effects move its emotions, and nothing else says which state has which mood.
fn is_suitable(agent: &Agent) -> bool {
    agent.listed_effects().next().is_some()
        && agent.alike.is_none()
        && agent.rows.is_empty()
        && agent.initial.iter().all(|state| state.index() == 0)
        && agent
            .locals
            .iter()
            .all(|local| local.feelings.iter().all(Option::is_none))
}

/// The mood nearest to neutral that the requirements on the initial state allow.
fn starting_mood(goal: &Goal, id: AgentId, agent: &Agent) -> Mood {
    let mut mood = vec![0; agent.emotions.len()];
    for &term in &goal.initially {
        if let Term::Literal {
            agent,
            fact: Fact::AtLeast { emotion, level },
            positive,
        } = goal.terms[term]
            && agent == id
        {
            mood[emotion] = if positive {
                mood[emotion].max(level)
            } else {
                mood[emotion].min(level - 1)
            };
        }
    }
    mood
}

/// `None` if they outnumber the agent's states. A level that no effect moves stays as it is.
fn reachable_moods(system: &System, id: AgentId, start: Mood) -> Option<IndexSet<Mood>> {
    let agent = &system.agents[id];
    let mut steps = Distinctions::none(system);
    steps.split(agent.listed_effects().flat_map(|effect| effect.on.parts()));
    if steps.count().saturating_mul(agent.states.len()) > limits::TABLE_ENTRIES {
        return None;
    }
    let mut shifts: IndexSet<Vec<i32>> = IndexSet::new();
    let Ok(()) = steps.each_joint::<Infallible>(None, |joint| {
        shifts.insert(
            (0..start.len())
                .map(|emotion| agent.delta(emotion, joint).unwrap_or(0))
                .collect(),
        );
        Ok(())
    });
    let mut moods = IndexSet::from([start]);
    let mut expanded = 0;
    while expanded < moods.len() && moods.len() <= agent.states.len() {
        for shift in &shifts {
            let levels = moods[expanded].iter().zip(shift);
            moods.insert(
                levels
                    .map(|(level, by)| (level + by).clamp(-agent.intensity, agent.intensity))
                    .collect(),
            );
        }
        expanded += 1;
    }
    (moods.len() <= agent.states.len()).then_some(moods)
}
