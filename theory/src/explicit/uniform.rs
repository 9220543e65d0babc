//! Uniform strategies (Schobbens, 2004): a solver proposes them, and plays that beat a proposal become its clauses.
//!
//! The invariant: every winning strategy satisfies the clauses, so if they have no solution there is none. A
//! proposal counts only once the fixpoint of `arena`, restricted to its moves, confirms it.

use super::memoryless::Proposals;
use super::{Arena, Checker, Memoryless, Objective, Solution, Strategy};
use monatl_models::encoding::Lit;
use monatl_models::game::StateSet;
use monatl_models::{AgentId, GlobalState, Result};
use rustc_hash::FxHashMap;

pub struct UniformSearch<'a> {
    checker: &'a Checker<'a>,
    arena: Arena<'a>,
    objective: &'a Objective,
    pub strategies: Memoryless<'a>,
    /// What the coalition could do with perfect information, which bounds the search.
    perfect: Solution,
    proposer: Option<Proposer>,
}

/// The solver, with clauses for the states that a query has led to.
struct Proposer {
    plays: Proposals,
    /// The strategy wins from the state.
    wins: FxHashMap<GlobalState, Lit>,
    /// The strategy wins from the state and plays the move there.
    takes: FxHashMap<(GlobalState, u32), Lit>,
}

impl<'a> UniformSearch<'a> {
    pub fn new(
        checker: &'a Checker<'a>,
        members: &[AgentId],
        objective: &'a Objective,
    ) -> Result<Self> {
        let arena = Arena::new(checker.game, members, checker.stop);
        let perfect = arena.solve(objective, &|_, _| true)?;
        Ok(Self {
            checker,
            arena,
            objective,
            strategies: Memoryless::new(checker, members),
            perfect,
            proposer: None,
        })
    }

    /// A set that, within `care`, holds the states from which some uniform strategy wins.
    pub fn region(&mut self, care: &StateSet) -> Result<StateSet> {
        let mut won = StateSet::of(self.checker.game.size(), |state| {
            self.objective.decided(state) == Some(true)
        });
        let candidates = care.clone().and(&self.perfect.region);
        if !candidates.is_subset(&won) {
            won = self.wins(&self.greedy())?;
        }
        // A late state has little ahead of it, and a refutation from there prunes the earlier queries.
        for state in candidates.descending() {
            if !won.contains(state)
                && let Some((_, more)) = self.search(&[state])?
            {
                won = won.or(&more);
            }
        }
        Ok(won)
    }

    /// A strategy that wins from `state`, and all the states from which it does.
    pub fn strategy(&mut self, state: GlobalState) -> Result<Option<(Strategy, StateSet)>> {
        self.common_strategy(&[state])
    }

    /// The same for one strategy that wins from each of several states.
    pub fn common_strategy(
        &mut self,
        starts: &[GlobalState],
    ) -> Result<Option<(Strategy, StateSet)>> {
        let greedy = self.greedy();
        let won = self.wins(&greedy)?;
        if starts.iter().all(|&start| won.contains(start)) {
            Ok(Some((greedy, won)))
        } else {
            self.search(starts)
        }
    }

    fn wins(&self, strategy: &Strategy) -> Result<StateSet> {
        Ok(self
            .arena
            .solve(self.objective, &|state, joint| {
                self.strategies.agrees(strategy, state, joint)
            })?
            .region)
    }

    fn greedy(&self) -> Strategy {
        self.strategies
            .greedy(&self.arena, self.objective, &self.perfect)
    }

    fn search(&mut self, starts: &[GlobalState]) -> Result<Option<(Strategy, StateSet)>> {
        let mut proposer = self.proposer.take().unwrap_or_else(|| Proposer {
            plays: Proposals::new(self.checker),
            wins: FxHashMap::default(),
            takes: FxHashMap::default(),
        });
        let goals = starts
            .iter()
            .map(|&start| self.encode(&mut proposer, start));
        let goals = goals.collect::<Result<Vec<Lit>>>()?;
        let found = loop {
            if !proposer.plays.sat.solve(&goals)? {
                proposer
                    .plays
                    .sat
                    .add(&goals.iter().map(|&goal| !goal).collect::<Vec<_>>());
                break None;
            }
            let strategy = proposer.plays.strategy(&self.strategies);
            let won = self.wins(&strategy)?;
            let Some(&lost) = starts.iter().find(|&&start| !won.contains(start)) else {
                break Some((strategy, won));
            };
            let cycle = self.losing_cycle(&strategy, &won, lost);
            proposer.plays.sat.add(
                &cycle
                    .iter()
                    .map(|step| !proposer.takes[step])
                    .collect::<Vec<_>>(),
            );
        };
        self.proposer = Some(proposer);
        Ok(found)
    }

    /// Adds clauses for the states ahead of `start`: a winning state has a move that leads to winning ones.
    fn encode(&self, proposer: &mut Proposer, start: GlobalState) -> Result<Lit> {
        let Proposer { plays, wins, takes } = proposer;
        let mut todo = Vec::new();
        let mut wins_from =
            |plays: &mut Proposals, todo: &mut Vec<_>, state| match self.objective.decided(state) {
                _ if !self.perfect.region.contains(state) => Lit::FALSE,
                Some(won) => Lit::constant(won),
                None => *wins.entry(state).or_insert_with(|| {
                    let lit = plays.sat.fresh();
                    todo.push((state, lit));
                    lit
                }),
            };
        let goal = wins_from(plays, &mut todo, start);
        while let Some((state, won)) = todo.pop() {
            self.checker.stop.check()?;
            let mut options = vec![!won];
            for edges in self.arena.moves(state) {
                let targets = edges.iter().filter_map(|edge| edge.target());
                if !targets
                    .clone()
                    .all(|target| self.perfect.region.contains(target))
                {
                    continue;
                }
                let taken = plays.sat.fresh();
                takes.insert((state, self.arena.move_of(edges[0].joint)), taken);
                options.push(taken);
                let mut needs = plays.literals(&self.strategies, state, edges[0].joint);
                needs.extend(targets.map(|target| wins_from(plays, &mut todo, target)));
                needs
                    .into_iter()
                    .for_each(|lit| plays.sat.add(&[!taken, lit]));
            }
            plays.sat.add(&options);
        }
        Ok(goal)
    }

    /// The clauses keep a proposal safe, so it can only lose by going round without reaching the goal.
    fn losing_cycle(
        &self,
        strategy: &Strategy,
        won: &StateSet,
        mut state: GlobalState,
    ) -> Vec<(GlobalState, u32)> {
        let mut path = Vec::new();
        let mut position = FxHashMap::default();
        while !position.contains_key(&state) {
            position.insert(state, path.len());
            let played = self
                .checker
                .game
                .edges(state)
                .iter()
                .filter(|edge| self.strategies.agrees(strategy, state, edge.joint));
            let losing = played.filter_map(|edge| {
                Some((edge.joint, edge.target().filter(|&to| !won.contains(to))?))
            });
            let (joint, next) = losing
                .min_by_key(|(_, to)| !position.contains_key(to))
                .expect("a safe state that loses has a losing outcome");
            path.push((state, self.arena.move_of(joint)));
            state = next;
        }
        path.split_off(position[&state])
    }
}
