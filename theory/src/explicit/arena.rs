//! A coalition against everyone else, with perfect information (Alur, Henzinger and Kupferman, 2002).
//!
//! `Pre(Z)` holds the states in which the coalition has a move with all its outcomes in `Z`. `U` is the least
//! fixpoint of `right | (left & Pre(Z))`, and `R` the greatest of `right & (left | Pre(Z))`. A state is settled
//! only on the strength of states that were settled before it, so their order is a winning strategy.

use monatl_models::game::{Edge, Game, StateSet};
use monatl_models::normal::Path;
use monatl_models::{ActionId, AgentId, GlobalState, JointAction, Result, Stop};
use rustc_hash::FxHashMap;
use std::cell::Cell;

/// Sweeps against the breadth-first order settle most games, so predecessors are found only after this many.
const FULL_SWEEPS: usize = 3;

/// A path formula whose operands are known.
#[derive(Clone, Debug)]
pub struct Objective {
    pub path: Path,
    pub left: StateSet,
    pub right: StateSet,
}

impl Objective {
    #[must_use]
    pub fn negated(self) -> Self {
        Self {
            path: self.path.dual(),
            left: self.left.complement(),
            right: self.right.complement(),
        }
    }

    /// `Some(won)` if a play that gets to this state is decided there.
    #[inline]
    pub fn decided(&self, state: GlobalState) -> Option<bool> {
        let (left, right) = (self.left.contains(state), self.right.contains(state));
        match self.path {
            Path::Next => None,
            Path::Until => (right || !left).then_some(right),
            Path::Release => (!right || left).then_some(right),
        }
    }
}

pub struct Solution {
    pub region: StateSet,
    /// When the fixpoint settled each state: 0 at once, `u32::MAX` never. The side that must make progress
    /// (the coalition under `U`, the others under `R`) does so by moving to a lower rank.
    pub rank: Vec<u32>,
}

impl Solution {
    /// Whether a step keeps the coalition winning and, under `U`, brings it closer.
    pub fn helps(&self, objective: &Objective, state: GlobalState, next: GlobalState) -> bool {
        match objective.path {
            Path::Next => objective.right.contains(next),
            Path::Until => self.rank[next] < self.rank[state],
            Path::Release => self.region.contains(next),
        }
    }

    /// The same for the others.
    pub fn hurts(&self, objective: &Objective, state: GlobalState, next: GlobalState) -> bool {
        match objective.path {
            Path::Next => !objective.right.contains(next),
            Path::Until => !self.region.contains(next),
            Path::Release => self.rank[next] < self.rank[state],
        }
    }
}

/// Which joint actions may be played in which states.
pub type Allowed<'a> = &'a dyn Fn(GlobalState, JointAction) -> bool;

pub struct Arena<'a> {
    pub game: &'a Game,
    pub members: Vec<AgentId>,
    /// The coalition's part of each joint action, as a number.
    move_of: Vec<u32>,
    programs: Vec<(AgentId, &'a [ActionId])>,
    /// For each move, the last query in which it had a bad outcome.
    spoiled: Vec<Cell<u64>>,
    queries: Cell<u64>,
    pub(super) stop: &'a Stop,
}

impl<'a> Arena<'a> {
    pub fn new(game: &'a Game, members: &[AgentId], stop: &'a Stop) -> Self {
        let mut moves: FxHashMap<Vec<ActionId>, u32> = FxHashMap::default();
        let number = |joint| {
            let next = moves.len() as u32;
            *moves
                .entry(
                    members
                        .iter()
                        .map(|&member| game.joint(joint)[member])
                        .collect(),
                )
                .or_insert(next)
        };
        let move_of = game.joint_actions().map(number).collect();
        let spoiled = vec![Cell::new(0); moves.len()];
        let programs = members
            .iter()
            .filter_map(|&member| Some((member, game.players[member].program.as_deref()?)))
            .collect();
        Self {
            game,
            members: members.to_vec(),
            move_of,
            programs,
            spoiled,
            queries: Cell::new(0),
            stop,
        }
    }

    pub fn move_of(&self, joint: JointAction) -> u32 {
        self.move_of[joint]
    }

    /// Whether the members that have programs follow them.
    #[inline]
    pub fn is_programmed(&self, state: GlobalState, joint: JointAction) -> bool {
        self.programs
            .iter()
            .all(|(member, program)| self.game.joint(joint)[*member] == program[state])
    }

    /// A state's edges, grouped by the coalition's move.
    pub fn moves(&self, state: GlobalState) -> Vec<Vec<Edge>> {
        let mut edges = self.game.edges(state).to_vec();
        edges.retain(|edge| self.is_programmed(state, edge.joint));
        edges.sort_by_key(|edge| self.move_of(edge.joint));
        edges
            .chunk_by(|a, b| self.move_of(a.joint) == self.move_of(b.joint))
            .map(<[_]>::to_vec)
            .collect()
    }

    /// A joint action whose coalition part has only good outcomes.
    #[inline]
    pub fn winning_move(
        &self,
        state: GlobalState,
        allowed: Allowed,
        good: impl Fn(GlobalState) -> bool,
    ) -> Option<JointAction> {
        self.move_with(state, allowed, |_, target| good(target))
    }

    /// The same, where `good` also gets the edge's position among the state's.
    #[inline]
    pub(super) fn move_with(
        &self,
        state: GlobalState,
        allowed: Allowed,
        good: impl Fn(usize, GlobalState) -> bool,
    ) -> Option<JointAction> {
        let query = self.queries.get() + 1;
        self.queries.set(query);
        let edges = self.game.edges(state);
        let allowed = |state, joint| self.is_programmed(state, joint) && allowed(state, joint);
        for (position, edge) in edges.iter().enumerate() {
            let spoiled = &self.spoiled[self.move_of(edge.joint) as usize];
            if spoiled.get() != query
                && edge.target().is_some_and(|target| !good(position, target))
                && allowed(state, edge.joint)
            {
                spoiled.set(query);
            }
        }
        let joints = edges.iter().map(|edge| edge.joint);
        joints
            .filter(|&joint| self.spoiled[self.move_of(joint) as usize].get() != query)
            .find(|&j| allowed(state, j))
    }

    /// The one-step ability. The empty coalition needs no move, so it wins at a dead end.
    #[inline]
    pub(super) fn forces(
        &self,
        state: GlobalState,
        allowed: Allowed,
        good: impl Fn(usize, GlobalState) -> bool,
    ) -> bool {
        if self.members.is_empty() {
            let mut edges = self.game.edges(state).iter().enumerate();
            edges.all(|(at, edge)| {
                edge.target().is_none_or(|target| good(at, target)) || !allowed(state, edge.joint)
            })
        } else {
            self.move_with(state, allowed, good).is_some()
        }
    }

    /// Without regard to fairness.
    pub fn solve(&self, objective: &Objective, allowed: Allowed) -> Result<Solution> {
        if objective.path != Path::Next {
            return self.fixpoint(objective, allowed);
        }
        let steps_in =
            |state| self.forces(state, allowed, |_, next| objective.right.contains(next));
        Ok(Solution {
            region: StateSet::of(self.game.size(), steps_in),
            rank: Vec::new(),
        })
    }

    /// Under `U` states join the region, and under `R` they leave it.
    fn fixpoint(&self, objective: &Objective, allowed: Allowed) -> Result<Solution> {
        let (game, grows) = (self.game, objective.path == Path::Until);
        let mut region = objective.right.clone();
        // A move with no outcome wins a step, but as in MCMAS it does not reach a goal that holds nowhere.
        let hopeless = grows && region.is_empty() && !self.members.is_empty();
        let mut open = StateSet::of(game.size(), |state| {
            !hopeless && objective.decided(state).is_none()
        });
        let first_rank = |state| {
            if region.contains(state) == grows {
                0
            } else {
                u32::MAX
            }
        };
        let mut rank: Vec<u32> = game.all_states().map(first_rank).collect();
        let mut todo: Vec<GlobalState> = open.descending().collect();
        let mut settled = 0;
        for round in 0.. {
            let mut changed = Vec::new();
            for (turn, &state) in todo.iter().enumerate() {
                self.stop.poll(turn)?;
                if self.forces(state, allowed, |_, next| region.contains(next)) == grows {
                    region.set(state, grows);
                    open.remove(state);
                    settled += 1;
                    rank[state] = settled;
                    changed.push(state);
                }
            }
            if changed.is_empty() {
                break;
            } else if round >= FULL_SWEEPS {
                self.stop.poll(round)?;
                todo = self.open_predecessors(&changed, &open);
            } else {
                todo.retain(|&state| open.contains(state));
            }
        }
        Ok(Solution { region, rank })
    }

    /// The latest first.
    fn open_predecessors(&self, states: &[GlobalState], open: &StateSet) -> Vec<GlobalState> {
        let all = states
            .iter()
            .flat_map(|&state| self.game.predecessors(state));
        let mut found: Vec<GlobalState> =
            all.copied().filter(|&state| open.contains(state)).collect();
        found.sort_unstable_by(|a, b| b.cmp(a));
        found.dedup();
        found
    }
}

#[cfg(test)]
mod tests {
    use super::super::samples::{pennies, states};
    use super::*;

    #[test]
    fn only_both_players_together_can_match_their_pennies() {
        let (game, stop) = (pennies(), Stop::default());
        let matched = Objective {
            path: Path::Until,
            left: states(&game, &[0, 1]),
            right: states(&game, &[1]),
        };
        let region = |members: &[AgentId], objective: &Objective| {
            let solution = Arena::new(&game, members, &stop).solve(objective, &|_, _| true);
            solution.unwrap().region
        };
        assert_eq!(region(&[AgentId(0)], &matched), states(&game, &[1]));
        assert_eq!(
            region(&[AgentId(0), AgentId(1)], &matched),
            states(&game, &[0, 1])
        );
        // Nor can the other player prevent it: in a concurrent game, neither side need have a sure win.
        assert_eq!(
            region(&[AgentId(1)], &matched.negated()),
            states(&game, &[])
        );
    }
}
