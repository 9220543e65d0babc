//! Agents that the specification treats alike, and which may therefore do with one automaton.

use monatl_models::AgentId;
use monatl_models::normal::{Goal, Term};
use monatl_models::system::{Agent, System};

/// Makes a family of each run of agents that have the same shape and are mentioned equally often. They must
/// all have a `hears`, whose entries then correspond by position. `None` if there is no such run.
pub fn shared(system: &System, goal: &Goal) -> Option<System> {
    let mentions = mentions(system, goal);
    let ids: Vec<AgentId> = system.agent_ids().collect();
    let is_twin = |&one: &AgentId, &other: &AgentId| {
        mentions[one] == mentions[other]
            && have_one_shape(&system.agents[one], &system.agents[other])
    };
    let mut narrow = system.clone();
    for family in ids.chunk_by(is_twin).filter(|run| run.len() > 1) {
        family
            .iter()
            .for_each(|&member| narrow.agents[member].alike = Some(family[0].into()));
    }
    (narrow != *system).then_some(narrow)
}

/// By agent: how many subformulas have a fact about it as an operand.
fn mentions(system: &System, goal: &Goal) -> Vec<usize> {
    let mut counts = vec![0; system.agents.len()];
    for operand in goal
        .used()
        .into_iter()
        .flat_map(|term| goal.terms[term].operands())
    {
        if let Term::Literal { agent, .. } = goal.terms[operand] {
            counts[agent] += 1;
        }
    }
    counts
}

fn have_one_shape(one: &Agent, other: &Agent) -> bool {
    let is_plain = |agent: &Agent| {
        agent.alike.is_none()
            && agent.hears.is_some()
            && agent.rows.is_empty()
            && agent.cues.is_empty()
            && agent.variables.is_empty()
    };
    let counts = |agent: &Agent| {
        let heard = agent.hears.as_ref().map_or(0, |hears| hears.len());
        [
            agent.states.len(),
            agent.actions.len(),
            agent.props.len(),
            agent.emotions.len(),
            agent.effects.len(),
            heard,
        ]
    };
    let dynamics = |agent: &Agent| {
        (
            agent.intensity,
            *agent.inertia,
            agent.max_step.as_deref().copied(),
        )
    };
    is_plain(one)
        && is_plain(other)
        && counts(one) == counts(other)
        && dynamics(one) == dynamics(other)
        && (&one.initial, &one.locals) == (&other.initial, &other.locals)
}
