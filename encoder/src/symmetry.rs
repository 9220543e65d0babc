//! Symmetry breaking. Any model can be renamed, in this order, to meet these constraints: landmarks move to
//! fixed homes, interchangeable actions are sorted by the protocols of the fixed states, and the remaining
//! states are numbered breadth-first. No step undoes an earlier one, and none touches a state or an action
//! that the specification names.

use crate::cnf::Cnf;
use crate::{Problem, Scheme, Structure};
use monatl_models::encoding::{Lit, Skeleton};
use monatl_models::normal::{Fact, Landmark};
use monatl_models::{ActionId, AgentId, LocalState, Result};

/// For each agent, the states set aside for its landmarks.
pub struct Homes<'a>(Vec<AgentHomes<'a>>);

#[derive(Default)]
struct AgentHomes<'a> {
    /// The landmark that gets no home, as the initial state may be it.
    first: Option<&'a Landmark>,
    homes: Vec<(LocalState, &'a Landmark)>,
    /// The states that are still interchangeable.
    free: Vec<LocalState>,
}

impl<'a> Homes<'a> {
    pub fn new(problem: Problem<'a>, scheme: &Scheme) -> Self {
        let of = |id: AgentId| {
            let mut free: Vec<_> = LocalState::range(scheme.sizes[id])
                .filter(|&state| !problem.distinguished[id][state])
                .collect();
            // A pinned state could be any landmark, so homes need all but the initial state to be free.
            let family = problem.landmarks[id]
                .first()
                .filter(|_| scheme.symmetry && free.len() + 1 == scheme.sizes[id]);
            let Some((first, rest)) = family.and_then(|family| family.split_first()) else {
                return AgentHomes {
                    free,
                    ..AgentHomes::default()
                };
            };
            let homes: Vec<_> = free
                .iter()
                .copied()
                .zip(rest.iter().filter(|landmark| landmark.exact))
                .collect();
            free.drain(..homes.len());
            AgentHomes {
                first: Some(first),
                homes,
                free,
            }
        };
        Self(problem.system.agent_ids().map(of).collect())
    }

    /// What is known of a state before the search.
    pub fn known(&self, agent: AgentId, state: LocalState) -> &'a [(Fact, bool)] {
        let home = self.0[agent]
            .homes
            .iter()
            .find(|(home, landmark)| *home == state && !landmark.initial);
        home.map_or(&[], |(_, landmark)| &landmark.facts)
    }

    /// These states are reachable.
    pub fn states(&self, agent: AgentId) -> impl Iterator<Item = LocalState> {
        self.0[agent].homes.iter().map(|&(state, _)| state)
    }
}

/// Whether nothing but the agent's own transitions can tell its actions apart. A disabled action might then
/// as well repeat an enabled one, and each state may order its actions in its own way.
pub fn actions_are_private(problem: Problem, scheme: &Scheme, id: AgentId) -> bool {
    let alone = problem
        .system
        .agent_ids()
        .all(|other| other == id || scheme.sizes[other] == 1);
    let unpinned = problem.system.agents[id]
        .locals
        .iter()
        .all(|local| local.protocol.is_none());
    let all_alike = || {
        (1..problem.joints.choices(id))
            .all(|next| interchangeable(problem, id, ActionId(0), ActionId::new(next)))
    };
    scheme.symmetry && scheme.most_enabled.is_none() && alone && unpinned && all_alike()
}

/// Whether swapping two of an agent's actions everywhere leaves the specification as it is.
pub fn interchangeable(problem: Problem, id: AgentId, one: ActionId, other: ActionId) -> bool {
    let Problem {
        system,
        joints,
        goal,
        ..
    } = problem;
    let alike = |set: &[ActionId]| set.contains(&one) == set.contains(&other);
    let mut patterns = system.agents.iter().flat_map(|a| {
        a.rows
            .iter()
            .map(|row| &row.on)
            .chain(a.effects.iter().map(|e| &e.on))
    });
    let filter_is_blind = |filter: usize| {
        let filter = goal.terms.filter(filter);
        let mut with_one = joints
            .iter()
            .filter(|&joint| joints.action(joint, id) == one);
        with_one.all(|joint| filter[joint] == filter[joints.with(joint, id, other)])
    };
    // A row that names an own action also enables it, whatever else it names.
    system.agents[id].rows.iter().all(|row| {
        row.on
            .actions_of(id)
            .is_none_or(|own| !own.contains(&one) && !own.contains(&other))
    }) && patterns.all(|pattern| pattern.actions_of(id).is_none_or(alike))
        && system.agents[id]
            .locals
            .iter()
            .all(|local| local.protocol.as_deref().is_none_or(|pinned| alike(pinned)))
        && (0..goal.terms.filter_count()).all(filter_is_blind)
}

pub fn break_symmetries(
    problem: Problem,
    scheme: &Scheme,
    homes: &Homes,
    structure: &Structure,
    cnf: &mut Cnf,
) -> Result<()> {
    let skeleton = &structure.skeleton;
    for id in skeleton.agents() {
        let own = &homes.0[id];
        let fixed: Vec<_> = LocalState::range(scheme.sizes[id])
            .filter(|state| own.free.binary_search(state).is_err())
            .collect();
        house_landmarks(problem, id, own, structure, cnf);
        if !actions_are_private(problem, scheme, id) {
            sort_actions(problem, id, &fixed, skeleton, cnf)?;
        } else if skeleton.joints.count() == skeleton.joints.choices(id) {
            sort_targets(id, skeleton, cnf)?;
        }
        number_breadth_first(id, &fixed, &own.free, skeleton, cnf)?;
    }
    Ok(())
}

fn house_landmarks(
    problem: Problem,
    id: AgentId,
    own: &AgentHomes,
    structure: &Structure,
    cnf: &mut Cnf,
) {
    let lits = |state: LocalState, landmark: &Landmark| -> Vec<Lit> {
        landmark
            .facts
            .iter()
            .map(|&(fact, value)| structure.fact(id, state, fact).signed(value))
            .collect()
    };
    let start = problem.system.agents[id].initial[0];
    for &(home, landmark) in own.homes.iter().filter(|(_, landmark)| landmark.initial) {
        // If the initial state is this landmark, its home goes to the first one.
        let swapped = cnf.fresh();
        lits(home, landmark)
            .iter()
            .for_each(|&lit| cnf.add(&[swapped], &[lit]));
        let first = own.first.into_iter().flat_map(|first| lits(home, first));
        first
            .chain(lits(start, landmark))
            .for_each(|lit| cnf.add(&[!swapped], &[lit]));
    }
    // The other families are implied, but saying so lets the solver count.
    for landmark in problem.landmarks[id]
        .iter()
        .skip(usize::from(own.first.is_some()))
        .flatten()
    {
        let states = LocalState::range(structure.skeleton.sizes[id]);
        let somewhere: Vec<Lit> = states
            .map(|state| cnf.gate(true, lits(state, landmark)))
            .collect();
        cnf.add(&[], &somewhere);
    }
}

/// Orders the protocol columns of neighbouring interchangeable actions lexicographically.
fn sort_actions(
    problem: Problem,
    id: AgentId,
    fixed: &[LocalState],
    skeleton: &Skeleton,
    cnf: &mut Cnf,
) -> Result<()> {
    let actions = ActionId::range(skeleton.joints.choices(id));
    for (one, other) in actions.clone().zip(actions.skip(1)) {
        cnf.spend(0)?;
        let pairs = fixed
            .iter()
            .map(|&state| [one, other].map(|action| skeleton.enabled(id, state, action)));
        let pairs: Vec<[Lit; 2]> = pairs.filter(|[a, b]| a != b).collect();
        if pairs.is_empty() || !interchangeable(problem, id, one, other) {
            continue;
        }
        let mut differ = Lit::FALSE;
        for [a, b] in pairs {
            let by_now = cnf.fresh();
            cnf.add(&[differ], &[a, !b]);
            cnf.add(&[differ, !by_now], &[a]);
            cnf.add(&[differ, !by_now], &[!b]);
            differ = by_now;
        }
    }
    Ok(())
}

/// In each state, a later action leads to the same or a later state.
fn sort_targets(id: AgentId, skeleton: &Skeleton, cnf: &mut Cnf) -> Result<()> {
    for state in LocalState::range(skeleton.sizes[id]) {
        for (joint, next) in skeleton.joints.iter().zip(skeleton.joints.iter().skip(1)) {
            cnf.spend(0)?;
            let mut earlier = Lit::FALSE;
            for (&this, &following) in skeleton
                .targets(id, state, joint)
                .iter()
                .zip(skeleton.targets(id, state, next))
            {
                earlier = cnf.gate(false, vec![earlier, this]);
                cnf.add(&[!following], &[earlier]);
            }
        }
    }
    Ok(())
}

/// Reading the table from the fixed states on, a free state first appears after the one before it.
fn number_breadth_first(
    id: AgentId,
    fixed: &[LocalState],
    free: &[LocalState],
    skeleton: &Skeleton,
    cnf: &mut Cnf,
) -> Result<()> {
    for (position, pair) in free.windows(2).enumerate() {
        let mut seen = Lit::FALSE;
        for &state in fixed.iter().chain(&free[..position]) {
            cnf.spend(0)?;
            for joint in skeleton.joints.iter() {
                let targets = skeleton.targets(id, state, joint);
                cnf.add(&[!targets[pair[1]]], &[seen]);
                seen = cnf.gate(false, vec![seen, targets[pair[0]]]);
            }
        }
    }
    Ok(())
}
