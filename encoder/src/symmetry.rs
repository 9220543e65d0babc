//! Symmetry breaking. Any model can be renamed, in this order, to meet these constraints: landmarks move to
//! fixed homes, interchangeable actions are sorted by the protocols of the fixed states, and the remaining
//! states are numbered breadth-first. No step undoes an earlier one, and none touches a state or an action
//! that the specification names.

use crate::cnf::Cnf;
use crate::{Problem, Scheme};
use monatl_models::class::{Table, TableId};
use monatl_models::encoding::{Lit, Skeleton, TableLiterals};
use monatl_models::normal::{Fact, Landmark};
use monatl_models::system::{Agent, Plays};
use monatl_models::{ActionId, AgentId, LocalState, Result};

/// For each table, the states set aside for the landmarks of its first member.
pub struct Homes<'a>(Vec<TableHomes<'a>>);

#[derive(Default)]
struct TableHomes<'a> {
    /// The landmark that gets no home, as the initial state may be it.
    first: Option<&'a Landmark>,
    homes: Vec<(LocalState, &'a Landmark)>,
    /// The states that are still interchangeable.
    free: Vec<LocalState>,
}

impl<'a> Homes<'a> {
    pub fn new(problem: Problem<'a>, scheme: &Scheme) -> Self {
        let of = |table: TableId| {
            let (id, size) = (problem.class.tables[table].members[0], scheme.sizes[table]);
            let mut free: Vec<_> = LocalState::range(size)
                .filter(|&state| !problem.distinguished[id][state])
                .collect();
            // A pinned state could be any landmark, so homes need all but the initial state to be free.
            let family = problem.landmarks[id]
                .first()
                .filter(|_| scheme.symmetry && free.len() + 1 == size);
            let Some((first, rest)) = family.and_then(|family| family.split_first()) else {
                return TableHomes {
                    free,
                    ..TableHomes::default()
                };
            };
            let homes: Vec<_> = free
                .iter()
                .copied()
                .zip(rest.iter().filter(|landmark| landmark.exact))
                .collect();
            free.drain(..homes.len());
            TableHomes {
                first: Some(first),
                homes,
                free,
            }
        };
        Self(problem.class.table_ids().map(of).collect())
    }

    /// What is known of a state before the search.
    pub fn known(&self, table: TableId, state: LocalState) -> &'a [(Fact, bool)] {
        let home = self.0[table]
            .homes
            .iter()
            .find(|(home, landmark)| *home == state && !landmark.initial);
        home.map_or(&[], |(_, landmark)| &landmark.facts)
    }

    /// The table's first member reaches these states.
    pub fn states(&self, table: TableId) -> impl Iterator<Item = LocalState> {
        self.0[table].homes.iter().map(|&(state, _)| state)
    }
}

/// Whether nothing but the agent's own transitions can tell its actions apart. A disabled action might then
/// as well repeat an enabled one, and each state may order its actions in its own way.
pub fn actions_are_private(problem: Problem, scheme: &Scheme, id: TableId) -> bool {
    let table = &problem.class.tables[id];
    let alone = problem
        .class
        .table_ids()
        .all(|other| other == id || scheme.sizes[other] == 1);
    let unpinned = table.enabled.iter().all(Option::is_none);
    let all_alike = || {
        (1..table.actions).all(|next| {
            interchangeable(problem, table.members[0], ActionId(0), ActionId::new(next))
        })
    };
    scheme.symmetry
        && scheme.most_enabled.is_none()
        && !scheme.one_action
        && alone
        && unpinned
        && all_alike()
}

/// Whether swapping two of an agent's actions everywhere leaves the specification as it is.
pub fn interchangeable(problem: Problem, id: AgentId, one: ActionId, other: ActionId) -> bool {
    let (class, agent) = (problem.class, &problem.class.system.agents[id]);
    let agents = &class.system.agents;
    let alike = |set: &[ActionId]| set.contains(&one) == set.contains(&other);
    let is_blind = |(owner, set): &Plays| *owner != id || alike(set);
    let is_shared = |agent: AgentId| class.table(agent).members.len() > 1;
    // One member of a family cannot have its actions, or what it hears, renamed without the others.
    let hears_alike = |(listener, own): (AgentId, &Agent)| {
        let mut entries = own
            .hears
            .iter()
            .flat_map(|entries| entries.iter())
            .filter(|entry| entry.agent == id);
        entries.all(|entry| {
            entry
                .action
                .map_or(!is_shared(listener), |only| only != one && only != other)
        })
    };
    let mut sets = agents.iter().flat_map(|own| {
        own.rows
            .iter()
            .map(|row| &row.on)
            .chain(own.effects.iter().map(|effect| &effect.on))
    });
    // A row that names an own action also enables it, whatever else it names.
    let enables = |own: &[ActionId]| own.contains(&one) || own.contains(&other);
    !is_shared(id)
        && !agent
            .rows
            .iter()
            .any(|row| row.on.actions_of(id).is_some_and(enables))
        && sets.all(|on| on.parts().into_iter().all(is_blind))
        && problem
            .goal
            .mechanics
            .rules
            .iter()
            .all(|rule| rule.on.parts().into_iter().all(is_blind))
        && agent
            .locals
            .iter()
            .all(|local| local.protocol.as_deref().is_none_or(|pinned| alike(pinned)))
        && agent
            .protocol_rows
            .iter()
            .all(|row| row.enables(one) == row.enables(other))
        && class.system.agent_ids().zip(agents).all(hears_alike)
        && problem
            .goal
            .terms
            .filters()
            .all(|filter| filter.atoms().into_iter().all(is_blind))
}

pub fn break_symmetries(
    problem: Problem,
    scheme: &Scheme,
    homes: &Homes,
    skeleton: &Skeleton,
    cnf: &mut Cnf,
) -> Result<()> {
    for id in problem.class.table_ids() {
        let own = &homes.0[id];
        let fixed: Vec<_> = LocalState::range(scheme.sizes[id])
            .filter(|state| own.free.binary_search(state).is_err())
            .collect();
        let mut breaker = Breaker {
            problem,
            table: &problem.class.tables[id],
            literals: &skeleton.tables[id],
            cnf,
        };
        breaker.house_landmarks(own);
        if !actions_are_private(problem, scheme, id) {
            breaker.sort_actions(&fixed)?;
        } else if breaker.table.inputs() == breaker.table.actions {
            breaker.sort_targets()?;
        }
        breaker.number_breadth_first(&fixed, &own.free)?;
    }
    Ok(())
}

struct Breaker<'a> {
    problem: Problem<'a>,
    table: &'a Table,
    literals: &'a TableLiterals,
    cnf: &'a mut Cnf,
}

impl Breaker<'_> {
    fn states(&self) -> impl Iterator<Item = LocalState> + Clone + use<> {
        LocalState::range(self.literals.props.len())
    }

    fn house_landmarks(&mut self, own: &TableHomes) {
        let (id, literals) = (self.table.members[0], self.literals);
        let lits = |state: LocalState, landmark: &Landmark| -> Vec<Lit> {
            landmark
                .facts
                .iter()
                .map(|&(fact, value)| literals.fact(state, fact).signed(value))
                .collect()
        };
        let start = self.problem.class.system.agents[id].initial[0];
        for &(home, landmark) in own.homes.iter().filter(|(_, landmark)| landmark.initial) {
            // If the initial state is this landmark, its home goes to the first one.
            let swapped = self.cnf.fresh();
            lits(home, landmark)
                .iter()
                .for_each(|&lit| self.cnf.add(&[swapped], &[lit]));
            let first = own.first.into_iter().flat_map(|first| lits(home, first));
            first
                .chain(lits(start, landmark))
                .for_each(|lit| self.cnf.add(&[!swapped], &[lit]));
        }
        // The other families are implied, but saying so lets the solver count.
        for landmark in self.problem.landmarks[id]
            .iter()
            .skip(usize::from(own.first.is_some()))
            .flatten()
        {
            let somewhere: Vec<Lit> = self
                .states()
                .map(|state| self.cnf.gate(true, lits(state, landmark)))
                .collect();
            self.cnf.add(&[], &somewhere);
        }
    }

    /// Orders the protocol columns of neighbouring interchangeable actions lexicographically.
    fn sort_actions(&mut self, fixed: &[LocalState]) -> Result<()> {
        let actions = ActionId::range(self.table.actions);
        for (one, other) in actions.clone().zip(actions.skip(1)) {
            self.cnf.spend(0)?;
            let situations = fixed
                .iter()
                .flat_map(|&state| self.table.situations_of(state));
            let pairs = situations.map(|situation| {
                [one, other].map(|action| self.literals.enabled(situation, action))
            });
            let pairs: Vec<[Lit; 2]> = pairs.filter(|[a, b]| a != b).collect();
            if pairs.is_empty() || !interchangeable(self.problem, self.table.members[0], one, other)
            {
                continue;
            }
            let mut differ = Lit::FALSE;
            for [a, b] in pairs {
                let by_now = self.cnf.fresh();
                self.cnf.add(&[differ], &[a, !b]);
                self.cnf.add(&[differ, !by_now], &[a]);
                self.cnf.add(&[differ, !by_now], &[!b]);
                differ = by_now;
            }
        }
        Ok(())
    }

    /// In each situation, a later action leads to the same or a later state.
    fn sort_targets(&mut self) -> Result<()> {
        for situation in self
            .states()
            .flat_map(|state| self.table.situations_of(state))
        {
            for input in 1..self.table.inputs() {
                self.cnf.spend(0)?;
                let mut earlier = Lit::FALSE;
                for to in self.states() {
                    earlier = self.cnf.gate(
                        false,
                        vec![earlier, self.literals.leads(situation, input - 1, to)],
                    );
                    self.cnf
                        .add(&[!self.literals.leads(situation, input, to)], &[earlier]);
                }
            }
        }
        Ok(())
    }

    /// Reading the table from the fixed states on, a free state first appears after the one before it.
    fn number_breadth_first(&mut self, fixed: &[LocalState], free: &[LocalState]) -> Result<()> {
        for (position, pair) in free.windows(2).enumerate() {
            let mut seen = Lit::FALSE;
            for situation in fixed
                .iter()
                .chain(&free[..position])
                .flat_map(|&state| self.table.situations_of(state))
            {
                self.cnf.spend(0)?;
                for input in 0..self.table.inputs() {
                    let [earlier, later] =
                        [pair[0], pair[1]].map(|to| self.literals.leads(situation, input, to));
                    self.cnf.add(&[!later], &[seen]);
                    seen = self.cnf.gate(false, vec![seen, earlier]);
                }
            }
        }
        Ok(())
    }
}
