//! Evidence for one ability: a strategy that wins, or what beats the coalition.

use super::machine::{Machine, Situation};
use super::method::Method;
use super::typed::TypedSearch;
use super::{Arena, Checker, Objective, Play, Solution, UniformSearch};
use monatl_models::game::{Edge, StateSet};
use monatl_models::normal::Path;
use monatl_models::{AgentId, GlobalState, JointAction, Result};
use std::collections::VecDeque;

/// The most pieces of evidence for one formula.
pub const MOST: usize = 64;

/// For some states, a joint action whose coalition part is played there.
pub type Choices = Vec<(GlobalState, JointAction)>;

#[derive(Clone, Debug)]
pub enum Proof {
    /// The members play their part of the joint action. Those in `uniform` go by their own views.
    Strategy {
        choices: Choices,
        uniform: Vec<AgentId>,
    },
    /// For each state and each move of the coalition, a reply and its outcome.
    Counter {
        replies: Vec<(GlobalState, Edge)>,
    },
    /// A strategy with memory.
    Machine(Machine),
    /// The steps that are left when the winner replies to each choice of the loser, by a strategy with memory.
    Replies {
        steps: Vec<(Situation, JointAction, Situation)>,
    },
    Play(Play),
    /// A path from the start to a state that the agents cannot rule out, and where the operand fails.
    Doubt(Play),
    /// No strategy of the allowed kind wins. One attempt, and a play that beats it.
    Attempt {
        choices: Choices,
        uniform: Vec<AgentId>,
        play: Play,
    },
}

/// Each with the states that it speaks of.
type Proofs = Vec<(StateSet, Proof)>;

pub struct Prover<'a> {
    checker: &'a Checker<'a>,
    objective: &'a Objective,
    arena: Arena<'a>,
    /// With perfect information, against unbound opponents and without fairness.
    solution: Solution,
    method: Method,
    /// The states that the proofs lead to, whose operands are left to explain.
    pub visited: StateSet,
}

impl<'a> Prover<'a> {
    pub fn new(
        checker: &'a Checker<'a>,
        members: &[AgentId],
        objective: &'a Objective,
    ) -> Result<Self> {
        let arena = Arena::new(checker.game, members, checker.stop);
        Ok(Self {
            checker,
            objective,
            solution: arena.solve(objective, &|_, _| true)?,
            arena,
            method: checker.method(members, objective.path),
            visited: StateSet::none(checker.game.size()),
        })
    }

    /// To be fair itself the coalition may need memory, and such a strategy has no table.
    pub fn needs_memory(&self) -> bool {
        let is_one_step = self.objective.path == Path::Next && self.method == Method::Fixpoint;
        self.checker.game.fairness.binds(&self.arena.members) && !is_one_step
    }

    /// The coalition wins in all of `from`.
    pub fn prove(&mut self, from: &StateSet) -> Result<Proofs> {
        let has_members = !self.arena.members.is_empty();
        if self.needs_memory() {
            Ok(Vec::new())
        } else if from.is_subset(&self.solution.region)
            && (self.method == Method::Fixpoint || !has_members)
        {
            let proof = self.attractor_strategy(from);
            Ok(Vec::from_iter(has_members.then(|| (from.clone(), proof))))
        } else if has_members {
            self.searched_strategies(from)
        } else {
            Ok(Vec::new())
        }
    }

    fn attractor_strategy(&mut self, from: &StateSet) -> Proof {
        let choose = |prover: &Self, state| {
            let helps = |next| prover.solution.helps(prover.objective, state, next);
            prover.arena.winning_move(state, &|_, _| true, helps)
        };
        let choices = self.follow(from, false, choose);
        // One move in one state is also a uniform strategy.
        let uniform = if from.count() == 1 {
            self.checker.uniform_members(&self.arena.members)
        } else {
            Vec::new()
        };
        Proof::Strategy { choices, uniform }
    }

    fn searched_strategies(&mut self, from: &StateSet) -> Result<Proofs> {
        let (checker, members) = (self.checker, self.arena.members.clone());
        let mut uniform_search = UniformSearch::new(checker, &members, self.objective)?;
        let typed_search = TypedSearch::new(checker, &members, self.objective)?;
        let continues = checker.needs_fair_continuation(&members, self.objective.path);
        let (mut rest, mut proofs) = (from.clone(), Vec::new());
        while proofs.len() < MOST {
            let Some(state) = rest.iter().next() else {
                break;
            };
            let found = if self.method == Method::Uniform {
                uniform_search.strategy(state)?
            } else {
                typed_search.strategy(state)?
            };
            let Some((strategy, won)) = found else { break };
            let starts = rest.clone().and(&won);
            let choose = |_: &Self, state| typed_search.strategies.played(&strategy, state);
            let choices = self.follow(&starts, continues, choose);
            let uniform = self.checker.uniform_members(&self.arena.members);
            proofs.push((starts, Proof::Strategy { choices, uniform }));
            rest = rest.minus(&won);
        }
        Ok(proofs)
    }

    /// The coalition loses in all of `from`.
    pub fn refute(&mut self, from: &StateSet) -> Result<Proofs> {
        let first = from.iter().next().expect("there is a state to explain");
        if self.needs_memory() {
            return Ok(Vec::new());
        }
        // A counter-strategy shows the most, but it knows nothing of fairness or of the strategies' types.
        let fairness_helps =
            !self.checker.game.fairness.is_empty() && self.objective.path == Path::Until;
        let needs_a_play = self.arena.members.is_empty()
            || self.method == Method::Typed
            || fairness_helps
            || self.solution.region.contains(first);
        if needs_a_play {
            let proof = self.refuted_attempt(first)?;
            return Ok(Vec::from_iter(
                proof.map(|proof| (self.checker.only(first), proof)),
            ));
        }
        let from = from.clone().minus(&self.solution.region);
        let replies = self.replies(&from);
        Ok(vec![(from, Proof::Counter { replies })])
    }

    /// `None` if the attempt fails by a move that has no outcome, which no path can show.
    fn refuted_attempt(&mut self, start: GlobalState) -> Result<Option<Proof>> {
        let search = TypedSearch::new(self.checker, &self.arena.members, self.objective)?;
        let strategy = search.attempt()?;
        let refutation = search.refutation(&strategy, start)?;
        let Some(play) = refutation
            .filter(|found| !found.is_blocked)
            .map(|found| found.play)
        else {
            return Ok(None);
        };
        if self.arena.members.is_empty() || play.steps.is_empty() {
            self.visited.insert(self.deciding_state(&play));
            return Ok(Some(Proof::Play(play)));
        }
        let choose = |_: &Self, state| search.strategies.played(&strategy, state);
        let choices = self.follow(&self.checker.only(start), false, choose);
        self.visited = StateSet::none(self.checker.game.size());
        let uniform = self.checker.uniform_members(&self.arena.members);
        Ok(Some(Proof::Attempt {
            choices,
            uniform,
            play,
        }))
    }

    /// Where a play fails the objective. It may go on from there, to show that it is fair.
    fn deciding_state(&self, play: &Play) -> GlobalState {
        let mut states = play.steps.iter().map(|step| step.0).chain([play.last]);
        let found = match self.objective.path {
            Path::Next => states.nth(1),
            _ => states.find(|&state| self.objective.decided(state).is_some()),
        };
        found.unwrap_or(play.last)
    }

    /// The undecided states that a strategy leads to, with its choice in each. If the strategy `continues` to
    /// matter once the objective has failed, as it keeps such plays unfair, those states are listed too.
    fn follow(
        &mut self,
        from: &StateSet,
        continues: bool,
        choose: impl Fn(&Self, GlobalState) -> Option<JointAction>,
    ) -> Choices {
        let mut choices = Vec::new();
        let mut take = |prover: &Self, state| {
            let Some(joint) = choose(prover, state) else {
                return Vec::new();
            };
            choices.push((state, joint));
            let (arena, edges) = (&prover.arena, prover.checker.game.edges(state).iter());
            edges
                .filter(|edge| arena.move_of(edge.joint) == arena.move_of(joint))
                .copied()
                .collect()
        };
        let visited = self.spread(from, &mut take);
        if continues {
            let has_failed = |&state: &GlobalState| match self.objective.path {
                Path::Next => !self.objective.right.contains(state),
                _ => self.objective.decided(state) == Some(false),
            };
            let mut todo: Vec<GlobalState> = visited.iter().filter(has_failed).collect();
            let mut seen = StateSet::listed(self.checker.game.size(), todo.iter().copied());
            while let Some(state) = todo.pop() {
                let targets = take(self, state).into_iter().filter_map(Edge::target);
                todo.extend(targets.filter(|&next| seen.insert(next)));
            }
        }
        self.visited = visited.or(&self.visited);
        choices
    }

    fn replies(&mut self, from: &StateSet) -> Vec<(GlobalState, Edge)> {
        let mut replies = Vec::new();
        self.visited = self.spread(from, &mut |prover, state| {
            let hurts = |next| prover.solution.hurts(prover.objective, state, next);
            let spoiling = |edges: Vec<Edge>| {
                edges
                    .into_iter()
                    .find(|edge| edge.target().is_some_and(hurts))
            };
            let edges: Vec<Edge> = prover
                .arena
                .moves(state)
                .into_iter()
                .filter_map(spoiling)
                .collect();
            replies.extend(edges.iter().map(|&edge| (state, edge)));
            edges
        });
        replies
    }

    /// Follows the edges that `take` gives until the objective is decided. Gives the states on the way.
    fn spread(
        &self,
        from: &StateSet,
        take: &mut impl FnMut(&Self, GlobalState) -> Vec<Edge>,
    ) -> StateSet {
        let mut visited = StateSet::none(self.checker.game.size());
        let mut queue: VecDeque<GlobalState> = from.iter().collect();
        let mut seen = from.clone();
        while let Some(state) = queue.pop_front() {
            let edges = match self.objective.decided(state) {
                None => take(self, state),
                Some(_) => Vec::new(),
            };
            let targets = edges.into_iter().filter_map(Edge::target);
            if self.objective.path == Path::Next {
                for next in targets {
                    visited.insert(next);
                }
            } else {
                visited.insert(state);
                queue.extend(targets.filter(|&next| seen.insert(next)));
            }
        }
        visited
    }
}
