//! The valuations of an agent's cues that can occur.

use super::CueBits;
use crate::system::{Boolean, Coordinate, Cue, Quantity, System};
use crate::{AgentId, Error, LocalState, Result, Stop, limits};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

pub struct Situations {
    pub valuations: IndexSet<CueBits, FxBuildHasher>,
    /// By member and situation: whether some combination of local states gives it.
    pub possible: Vec<Vec<bool>>,
}

pub fn of(system: &System, members: &[AgentId], stop: &Stop) -> Result<Situations> {
    let by_member = members
        .iter()
        .map(|&member| by_state(system, member, stop))
        .collect::<Result<Vec<_>>>()?;
    let mut valuations: IndexSet<CueBits, FxBuildHasher> =
        by_member.iter().flatten().flatten().copied().collect();
    valuations.sort_unstable();
    let leader = &system.agents[members[0]];
    if valuations.len().saturating_mul(leader.states.len()) > limits::TABLE_ENTRIES {
        return Err(too_many(system, members[0]));
    }
    let possible = |by_state: &Vec<Vec<CueBits>>| {
        let mut possible = vec![false; leader.states.len() * valuations.len()];
        for (row, own) in possible
            .chunks_mut(valuations.len())
            .zip(by_state.iter().cycle())
        {
            own.iter()
                .filter_map(|bits| valuations.get_index_of(bits))
                .for_each(|valuation| row[valuation] = true);
        }
        possible
    };
    Ok(Situations {
        possible: by_member.iter().map(possible).collect(),
        valuations,
    })
}

fn too_many(system: &System, id: AgentId) -> Error {
    let agent = &system.agents[id];
    let message = format!(
        "the {} cues of {} are above the limit of {} cues, or of {} combinations of them",
        agent.cues.len(),
        agent.name,
        CueBits::BITS,
        limits::CUE_VALUATIONS
    );
    system
        .error_at(agent.name.span, message)
        .with_help("sum several cues up in one defined name")
}

/// One list for each control state, or one for all if the cues do not depend on it.
fn by_state(system: &System, id: AgentId, stop: &Stop) -> Result<Vec<Vec<CueBits>>> {
    let agent = &system.agents[id];
    if agent.cues.len() > CueBits::BITS as usize {
        return Err(too_many(system, id));
    }
    let is_own_control = |coordinate: &Coordinate| {
        coordinate.agent() == Some(id)
            && !matches!(coordinate, Coordinate::Quantity(Quantity::Variable(..)))
    };
    let depends = agent
        .cues
        .iter()
        .any(|cue| cue.test.coordinates().iter().any(is_own_control));
    let states = LocalState::range(if depends { agent.states.len() } else { 1 });
    states
        .map(|state| valuations(system, id, state, stop))
        .collect()
}

/// Extends the valuations cue by cue, and drops those that contradict themselves.
fn valuations(
    system: &System,
    id: AgentId,
    state: LocalState,
    stop: &Stop,
) -> Result<Vec<CueBits>> {
    let cues: &[Cue] = &system.agents[id].cues;
    let mut found: Vec<CueBits> = vec![0];
    for last in 0..cues.len() {
        let mut longer = Vec::new();
        for bits in found.iter().flat_map(|&bits| [bits, bits | 1 << last]) {
            stop.check()?;
            // The newest cue is the likeliest to fail, so it goes first.
            let literals = (0..=last)
                .rev()
                .map(|cue| cues[cue].test.clone().signed(bits >> cue & 1 == 1));
            if system.is_feasible(&Boolean::All(literals.collect()), Some((id, state)), true)
                != Some(false)
            {
                longer.push(bits);
            }
            if longer.len() > limits::CUE_VALUATIONS {
                return Err(too_many(system, id));
            }
        }
        found = longer;
    }
    Ok(found)
}
