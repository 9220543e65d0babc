//! Which next-step formulas can bind the same successor, and the vote that turns that into actions.

use monatl_models::normal::TermId;
use monatl_models::{AgentId, Result};

/// `<<coalition>> X body` if `enforce`, else `[[coalition]] X body`, where the coalition is not everyone.
#[derive(Clone, Copy, Debug)]
pub struct Next {
    pub id: TermId,
    pub coalition: u64,
    pub enforce: bool,
    pub body: TermId,
}

#[derive(Clone, Debug)]
pub struct Successor {
    pub members: Vec<Next>,
    /// Sorted.
    pub bodies: Vec<TermId>,
}

/// The largest sets that can hold together: abilities of disjoint coalitions, and at most one inability of a
/// coalition that includes them all. `spend` is called for each step of the search.
pub fn successors(nexts: &[Next], spend: &mut dyn FnMut() -> Result<()>) -> Result<Vec<Successor>> {
    let (abilities, inabilities): (Vec<Next>, Vec<Next>) =
        nexts.iter().partition(|next| next.enforce);
    let (universal, abilities): (Vec<Next>, Vec<Next>) =
        abilities.iter().partition(|next| next.coalition == 0);
    let mut found = Vec::new();
    for inability in inabilities.iter().map(Some).chain([None]) {
        let free = inability.map_or(!0, |next| next.coalition);
        let mut todo = vec![(
            0,
            free,
            universal
                .iter()
                .chain(inability)
                .copied()
                .collect::<Vec<_>>(),
        )];
        while let Some((start, free, members)) = todo.pop() {
            spend()?;
            let fits = |next: &Next| next.coalition & !free == 0;
            for (at, next) in abilities
                .iter()
                .enumerate()
                .skip(start)
                .filter(|(_, next)| fits(next))
            {
                todo.push((
                    at + 1,
                    free & !next.coalition,
                    [&members[..], &[*next]].concat(),
                ));
                // A largest set leaves an ability out only for one that overlaps it.
                if !abilities[at + 1..]
                    .iter()
                    .any(|later| fits(later) && later.coalition & next.coalition != 0)
                {
                    break;
                }
            }
            // A successor of universal formulas alone is needed only if there is no other.
            if !abilities.iter().any(fits) && (members.len() > universal.len() || found.is_empty())
            {
                let mut bodies: Vec<TermId> = members.iter().map(|next| next.body).collect();
                bodies.sort_unstable();
                bodies.dedup();
                found.push(Successor { members, bodies });
            }
        }
    }
    Ok(found)
}

/// A state's actions. Each agent votes for an ability of a coalition that it is in, or for a number. An ability
/// is enacted if its whole coalition votes for it; an inability if the numbers add up to its position and
/// everyone outside its coalition voted for one. Those outside can always bring the latter about.
pub struct Ballot<'a> {
    successors: &'a [Successor],
    inabilities: Vec<Next>,
    /// By agent.
    votes: Vec<Vec<Vote>>,
}

#[derive(Clone, Copy, PartialEq)]
enum Vote {
    Ability(TermId, u64),
    Number(usize),
    Abstain,
}

impl<'a> Ballot<'a> {
    pub fn new(expansion: &'a super::Expansion, agents: usize) -> Self {
        let inabilities: Vec<Next> = expansion
            .nexts
            .iter()
            .copied()
            .filter(|next| !next.enforce)
            .collect();
        let votes = |agent: usize| {
            let own = expansion
                .nexts
                .iter()
                .filter(|next| next.enforce && next.coalition >> agent & 1 == 1);
            let mut votes: Vec<Vote> = own
                .map(|next| Vote::Ability(next.id, next.coalition))
                .collect();
            if inabilities
                .iter()
                .any(|next| next.coalition >> agent & 1 == 0)
            {
                votes.extend((0..inabilities.len()).map(Vote::Number));
            }
            votes.extend(votes.is_empty().then_some(Vote::Abstain));
            votes
        };
        Self {
            successors: &expansion.successors,
            votes: (0..agents).map(votes).collect(),
            inabilities,
        }
    }

    pub fn choices(&self, agent: AgentId) -> usize {
        self.votes[agent].len()
    }

    /// The position of the successor for one action an agent. An action past an agent's last is its last.
    pub fn outcome(&self, actions: impl Iterator<Item = usize>) -> usize {
        let cast: Vec<Vote> = self
            .votes
            .iter()
            .zip(actions)
            .map(|(votes, action)| votes[action.min(votes.len() - 1)])
            .collect();
        let number = |vote: &Vote| {
            if let Vote::Number(number) = vote {
                Some(*number)
            } else {
                None
            }
        };
        let inability = cast
            .iter()
            .filter_map(number)
            .reduce(|a, b| a + b)
            .map(|sum| self.inabilities[sum % self.inabilities.len()]);
        let voters = || cast.iter().enumerate();
        let inability = inability.filter(|next| {
            voters().all(|(agent, vote)| next.coalition >> agent & 1 == 1 || number(vote).is_some())
        });
        let enacted = |vote: &Vote| match *vote {
            Vote::Ability(id, coalition) => voters()
                .all(|(agent, other)| coalition >> agent & 1 == 0 || other == vote)
                .then_some(id),
            _ => None,
        };
        let enacted: Vec<TermId> = cast
            .iter()
            .filter_map(enacted)
            .chain(inability.map(|next| next.id))
            .collect();
        let serves = |successor: &Successor| {
            enacted
                .iter()
                .all(|&id| successor.members.iter().any(|next| next.id == id))
        };
        self.successors
            .iter()
            .position(serves)
            .expect("what is enacted is compatible")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_disjoint_coalitions_bind_the_same_successor() {
        let ability = |number, coalition| Next {
            id: TermId(number),
            coalition,
            enforce: true,
            body: TermId(number),
        };
        let nexts = [
            ability(2, 0b01),
            ability(3, 0b10),
            ability(4, 0b11),
            ability(5, 0),
        ];
        let found = successors(&nexts, &mut || Ok(())).unwrap();
        let numbers = |successor: &Successor| successor.bodies.iter().map(|id| id.0).collect();
        let mut bodies: Vec<Vec<u32>> = found.iter().map(numbers).collect();
        bodies.sort();
        assert_eq!(bodies, [vec![2, 3, 5], vec![4, 5]]);
    }
}
