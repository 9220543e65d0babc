//! A coalition against everyone else, with perfect information: one step, and fixpoints of it.

use monatl_models::game::{Edge, Game, StateSet};
use monatl_models::normal::Path;
use monatl_models::{ActionId, AgentId, GlobalState, JointAction, Result, Stop};
use rustc_hash::FxHashMap;
use std::cell::Cell;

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
        let path = match self.path {
            Path::Next => Path::Next,
            Path::Until => Path::Release,
            Path::Release => Path::Until,
        };
        Self {
            path,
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
        let game = self.game;
        if objective.path == Path::Next {
            let region = StateSet::of(game.size(), |q| {
                self.forces(q, allowed, |_, next| objective.right.contains(next))
            });
            return Ok(Solution {
                region,
                rank: Vec::new(),
            });
        }
        // Under U states join the region, and under R they leave it.
        let grows = objective.path == Path::Until;
        let mut region = objective.right.clone();
        // A move with no outcome wins a step, but as in MCMAS it does not reach a goal that holds nowhere.
        let hopeless = grows && region.is_empty() && !self.members.is_empty();
        let mut open = StateSet::of(game.size(), |state| {
            !hopeless && objective.decided(state).is_none()
        });
        let mut rank: Vec<u32> = game
            .all_states()
            .map(|state| {
                if region.contains(state) == grows {
                    0
                } else {
                    u32::MAX
                }
            })
            .collect();
        let mut todo: Vec<GlobalState> = open.iter().rev().collect();
        let mut settled = 0;
        for round in 0.. {
            let mut changed = Vec::new();
            for (turn, &state) in todo.iter().enumerate() {
                self.stop.poll(turn)?;
                if self.forces(state, allowed, |_, next| region.contains(next)) == grows {
                    if grows {
                        _ = region.insert(state)
                    } else {
                        region.remove(state)
                    }
                    open.remove(state);
                    settled += 1;
                    rank[state] = settled;
                    changed.push(state);
                }
            }
            if changed.is_empty() {
                break;
            }
            // Sweeps against the breadth-first order settle most games before predecessors are needed.
            if round < 3 {
                todo.retain(|&state| open.contains(state));
            } else {
                self.stop.poll(round)?;
                todo = changed
                    .iter()
                    .flat_map(|&q| game.predecessors(q))
                    .copied()
                    .filter(|&q| open.contains(q))
                    .collect();
                todo.sort_unstable_by(|a, b| b.cmp(a));
                todo.dedup();
            }
        }
        Ok(Solution { region, rank })
    }
}
