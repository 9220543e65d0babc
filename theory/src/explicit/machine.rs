//! Evidence for a path game: a strategy with its memory, or what beats the coalition.

use super::prover::{Choices, MOST, Proof};
use super::star::{PathGame, Search};
use super::{Play, Strategy};
use crate::automata::{Player, Position, Product, Taken};
use monatl_models::game::{Edge, StateSet};
use monatl_models::{GlobalState, JointAction, Result};
use rustc_hash::FxHashMap;

/// A state, and what a strategy remembers there. A play starts with memory 0.
pub type Situation = (GlobalState, usize);

/// A strategy with finite memory.
#[derive(Clone, Debug, Default)]
pub struct Machine {
    /// A joint action whose coalition part is played. Once the formula is met there is none.
    pub choices: Vec<(Situation, JointAction)>,
    /// The steps after which the memory is not 0.
    pub updates: Vec<(Situation, JointAction, Situation)>,
}

impl Machine {
    pub fn memoryless(choices: Choices) -> Self {
        let choices = choices
            .into_iter()
            .map(|(state, joint)| ((state, 0), joint))
            .collect();
        Self {
            choices,
            updates: Vec::new(),
        }
    }

    /// Its choices, if it needs no memory.
    pub fn without_memory(&self) -> Option<Choices> {
        let choices = self
            .choices
            .iter()
            .map(|&((state, _), joint)| (state, joint));
        self.updates.is_empty().then(|| choices.collect())
    }
}

impl PathGame<'_> {
    fn edge(&self, step: &Taken) -> Edge {
        self.checker.game.edges(step.from.0)[step.edge as usize]
    }

    /// Whether some member chooses after an opponent, so that its strategy is no table of states.
    fn alternates(&self) -> bool {
        !self
            .order
            .is_sorted_by_key(|(player, _)| *player == Player::Odd)
    }

    /// The coalition wins in all of `from`. Each proof comes with the states that it speaks of.
    pub fn prove(&self, from: &StateSet) -> Result<Vec<(StateSet, Proof)>> {
        if self.arena.members.is_empty() {
            return Ok(Vec::new());
        } else if self.is_plain() {
            let steps = self.steps(&self.with_recall(from)?, Player::Even, from.iter());
            let proof = if self.alternates() {
                Proof::Replies { steps }
            } else {
                self.machine(steps)
            };
            return Ok(vec![(from.clone(), proof)]);
        }
        let (views, mut proofs) = (
            self.checker.subjective_views(&self.arena.members),
            Vec::new(),
        );
        for state in from.iter().take(MOST) {
            let Search::Won(strategy, product) = self.search(state)? else {
                continue;
            };
            let starts = self.checker.subjective_starts(&views, state);
            let proof = if self.forgetful == self.arena.members {
                Proof::Strategy {
                    choices: self.reached_choices(&strategy, starts),
                    uniform: self.checker.uniform_members(&self.arena.members),
                }
            } else {
                self.machine(self.steps(&product, Player::Even, starts.into_iter()))
            };
            proofs.push((self.checker.only(state), proof));
        }
        Ok(proofs)
    }

    /// The coalition loses in all of `from`.
    pub fn refute(&self, from: &StateSet) -> Result<Vec<(StateSet, Proof)>> {
        let first = from.iter().next().expect("there is a state to explain");
        let with_recall = self.with_recall(&self.checker.only(first))?;
        if self.bound.is_empty() && with_recall.winner(first) == Player::Odd {
            let steps = self.steps(&with_recall, Player::Odd, [first].into_iter());
            return Ok(vec![(self.checker.only(first), Proof::Replies { steps })]);
        }
        // Against members that are free to choose, no one path shows anything.
        let (Search::Lost(product, start), true) =
            (self.search(first)?, self.forgetful == self.arena.members)
        else {
            return Ok(Vec::new());
        };
        let (positions, steps) = product.follow(Player::Odd, [start].into_iter());
        let last = steps.last().map_or(product.start(start), |step| step.to);
        let play = Play {
            steps: steps
                .iter()
                .map(|step| (step.from.0, self.edge(step).joint))
                .collect(),
            last: last.0,
            repeat: positions[..steps.len()]
                .iter()
                .position(|&position| position == last),
        };
        let proof = if self.arena.members.is_empty() {
            Proof::Play(play)
        } else {
            Proof::Attempt {
                choices: play.steps.clone(),
                uniform: self.checker.uniform_members(&self.arena.members),
                play,
            }
        };
        Ok(vec![(self.checker.only(first), proof)])
    }

    /// The steps that the winner's strategy leads to. The memories of each state are numbered as they are met.
    fn steps(
        &self,
        product: &Product,
        winner: Player,
        starts: impl Iterator<Item = GlobalState>,
    ) -> Vec<(Situation, JointAction, Situation)> {
        let (positions, steps) = product.follow(winner, starts);
        let (mut numbers, mut counts) = (FxHashMap::default(), FxHashMap::default());
        for position in positions {
            let count = counts.entry(position.0).or_insert(0);
            numbers.insert(position, *count);
            *count += 1;
        }
        // Where a play is decided the strategy has nothing left to do, and may as well start again.
        let situation =
            |position: Position| (position.0, numbers.get(&position).copied().unwrap_or(0));
        let step = |step: &Taken| {
            (
                situation(step.from),
                self.edge(step).joint,
                situation(step.to),
            )
        };
        steps.iter().map(step).collect()
    }

    fn machine(&self, mut steps: Vec<(Situation, JointAction, Situation)>) -> Proof {
        let mut choices: Vec<_> = steps
            .iter()
            .map(|&(from, joint, _)| (from, joint))
            .collect();
        choices.dedup_by_key(|choice| choice.0);
        let mut moves = FxHashMap::default();
        let needs_memory = choices.iter().any(|&((state, _), joint)| {
            *moves.entry(state).or_insert(self.arena.move_of(joint)) != self.arena.move_of(joint)
        });
        if !needs_memory {
            let choices = choices
                .iter()
                .filter(|choice| choice.0.1 == 0)
                .map(|&((state, _), joint)| (state, joint));
            return Proof::Strategy {
                choices: choices.collect(),
                uniform: self.checker.uniform_members(&self.arena.members),
            };
        }
        steps.retain(|(.., to)| to.1 != 0);
        Proof::Machine(Machine {
            choices,
            updates: steps,
        })
    }

    /// A memoryless strategy's choice in each state that it may lead to.
    fn reached_choices(&self, strategy: &Strategy, mut todo: Vec<GlobalState>) -> Choices {
        let game = self.checker.game;
        let (mut seen, mut choices) = (
            StateSet::listed(game.size(), todo.iter().copied()),
            Choices::new(),
        );
        while let Some(state) = todo.pop() {
            choices.extend(
                self.strategies
                    .played(strategy, state)
                    .map(|joint| (state, joint)),
            );
            let played = game
                .edges(state)
                .iter()
                .filter(|edge| self.strategies.agrees(strategy, state, edge.joint));
            todo.extend(
                played
                    .filter_map(|edge| edge.target())
                    .filter(|&next| seen.insert(next)),
            );
        }
        choices
    }
}
