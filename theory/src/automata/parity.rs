//! Parity games, by Zielonka's recursive algorithm (1998). Even wins a play if the least priority that recurs is
//! even.
//!
//! The player who likes the least priority attracts to it, and the rest is solved. What the opponent wins there it
//! wins in the whole game, with all that it can attract to that, and this is removed. Once the opponent wins
//! nothing in the rest, the player wins all that is left.

use monatl_models::{Result, Stop};
use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Player {
    /// The side that wants the path formula to hold.
    Even,
    Odd,
}

impl Player {
    pub fn even_if(is_even: bool) -> Self {
        if is_even { Self::Even } else { Self::Odd }
    }

    #[must_use]
    pub fn opponent(self) -> Self {
        Self::even_if(self == Self::Odd)
    }
}

/// The priority of a node that has none. Every cycle must have a node with another.
pub const NEUTRAL: u32 = u32::MAX;

#[derive(Clone)]
pub struct Node {
    pub owner: Player,
    pub priority: u32,
    /// Where its successors are in the game's list. There is at least one.
    pub successors: Range<u32>,
}

#[derive(Default)]
pub struct ParityGame {
    pub nodes: Vec<Node>,
    pub successors: Vec<u32>,
}

/// By node.
#[derive(Default)]
pub struct Solution {
    pub winner: Vec<Player>,
    /// The successor that its owner picks, if the owner wins.
    pub strategy: Vec<u32>,
}

impl ParityGame {
    pub fn successors(&self, node: u32) -> &[u32] {
        let range = &self.nodes[node as usize].successors;
        &self.successors[range.start as usize..range.end as usize]
    }

    pub fn solve(&self, stop: &Stop) -> Result<Solution> {
        let count = self.nodes.len();
        let mut starts = vec![0u32; count + 1];
        self.successors
            .iter()
            .for_each(|&to| starts[to as usize] += 1);
        (1..=count).for_each(|at| starts[at] += starts[at - 1]);
        let mut predecessors = vec![0; self.successors.len()];
        for from in 0..count as u32 {
            for &to in self.successors(from) {
                starts[to as usize] -= 1;
                predecessors[starts[to as usize] as usize] = from;
            }
        }
        let mut solver = Solver {
            game: self,
            starts,
            predecessors,
            is_inside: vec![true; count],
            escapes: vec![0; count],
            solution: Solution {
                winner: vec![Player::Even; count],
                strategy: vec![0; count],
            },
            stop,
        };
        solver.solve((0..count as u32).collect())?;
        Ok(solver.solution)
    }
}

struct Solver<'a> {
    game: &'a ParityGame,
    /// By node, and one more: where its predecessors start.
    starts: Vec<u32>,
    predecessors: Vec<u32>,
    /// By node: whether it is in the subgame at hand.
    is_inside: Vec<bool>,
    /// By node: its successors that the current attractor lacks; 0 until they are counted.
    escapes: Vec<u32>,
    solution: Solution,
    stop: &'a Stop,
}

impl Solver<'_> {
    /// `nodes` are those inside, and they are inside again afterwards.
    fn solve(&mut self, mut nodes: Vec<u32>) -> Result<()> {
        let (game, mut removed) = (self.game, Vec::new());
        let priority = |node: u32| game.nodes[node as usize].priority;
        while let Some(least) = nodes.iter().map(|&node| priority(node)).min() {
            self.stop.check()?;
            let player = Player::even_if(least % 2 == 0);
            let best: Vec<u32> = nodes
                .iter()
                .copied()
                .filter(|&node| priority(node) == least)
                .collect();
            for &node in &best {
                let stays = game
                    .successors(node)
                    .iter()
                    .find(|&&next| self.is_inside[next as usize]);
                self.solution.strategy[node as usize] = *stays.expect("a subgame has no dead end");
            }
            let attracted = self.remove_attractor(player, best);
            let mut rest = nodes.clone();
            rest.retain(|&node| self.is_inside[node as usize]);
            self.solve(rest.clone())?;
            self.restore(&attracted);
            rest.retain(|&node| self.solution.winner[node as usize] != player);
            if rest.is_empty() {
                break;
            }
            removed.extend(self.remove_attractor(player.opponent(), rest));
            nodes.retain(|&node| self.is_inside[node as usize]);
        }
        self.restore(&removed);
        Ok(())
    }

    fn restore(&mut self, nodes: &[u32]) {
        nodes
            .iter()
            .for_each(|&node| self.is_inside[node as usize] = true);
    }

    /// Takes out the nodes from which a player can force a visit to the `targets`, and counts them as its own.
    fn remove_attractor(&mut self, player: Player, mut targets: Vec<u32>) -> Vec<u32> {
        // A node leaves only when its turn comes, so that escapes can be counted at any time.
        const QUEUED: u32 = u32::MAX;
        targets
            .iter()
            .for_each(|&node| self.escapes[node as usize] = QUEUED);
        let (mut counted, mut next) = (Vec::new(), 0);
        while let Some(&node) = targets.get(next) {
            next += 1;
            for at in self.starts[node as usize]..self.starts[node as usize + 1] {
                let from = self.predecessors[at as usize];
                let escapes = &mut self.escapes[from as usize];
                if !self.is_inside[from as usize] || *escapes == QUEUED {
                    continue;
                }
                let is_own = self.game.nodes[from as usize].owner == player;
                if is_own {
                    self.solution.strategy[from as usize] = node;
                } else if *escapes == 0 {
                    let successors = self.game.successors(from).iter();
                    *escapes = successors
                        .filter(|&&to| self.is_inside[to as usize])
                        .count() as u32;
                    counted.push(from);
                }
                *escapes = if is_own || *escapes == 1 {
                    QUEUED
                } else {
                    *escapes - 1
                };
                targets.extend((*escapes == QUEUED).then_some(from));
            }
            self.is_inside[node as usize] = false;
            self.solution.winner[node as usize] = player;
        }
        counted
            .iter()
            .chain(&targets)
            .for_each(|&node| self.escapes[node as usize] = 0);
        targets
    }
}

#[cfg(test)]
mod tests {
    use super::Player::{Even, Odd};
    use super::*;

    #[test]
    fn even_avoids_the_cycle_on_which_odd_can_stay() {
        let node = |owner, priority, successors| Node {
            owner,
            priority,
            successors,
        };
        // Node 0 may go to 1, where Odd can stay on priority 1, or round by 2.
        let game = ParityGame {
            nodes: vec![node(Even, 3, 0..2), node(Odd, 1, 2..4), node(Odd, 2, 4..5)],
            successors: vec![1, 2, 0, 1, 0],
        };
        let solution = game.solve(&Stop::default()).unwrap();
        assert_eq!(solution.winner, [Even, Odd, Even]);
        assert_eq!(solution.strategy[..2], [2, 1]);
    }
}
