//! Uniform strategies: a solver proposes them, and plays that beat a proposal become its clauses.

use super::{Arena, Checker, Objective, Play, Solution};
use crate::sat::Sat;
use monatl_models::game::StateSet;
use monatl_models::symbolic::Lit;
use monatl_models::{ActionId, AgentId, GlobalState, JointAction, Result};
use rustc_hash::FxHashMap;

/// For each member, by view, the action to play. `None` where the choice does not matter.
pub type Strategy = Vec<Vec<Option<ActionId>>>;

pub struct UniformSearch<'a> {
    checker: &'a Checker<'a>,
    arena: Arena<'a>,
    objective: &'a Objective,
    /// By member and state.
    views: Vec<Vec<u32>>,
    /// What the coalition could do with perfect information, which bounds the search.
    perfect: Solution,
    proposer: Option<Proposer>,
}

/// The solver, with clauses for the states that a query has led to.
struct Proposer {
    sat: Box<dyn Sat>,
    /// By member and view: a literal for each action.
    plays: FxHashMap<(usize, u32), Vec<Lit>>,
    /// The strategy wins from the state.
    wins: FxHashMap<GlobalState, Lit>,
    /// The strategy wins from the state and plays the move there.
    takes: FxHashMap<(GlobalState, u32), Lit>,
}

impl<'a> UniformSearch<'a> {
    pub fn new(checker: &'a Checker<'a>, members: &[AgentId], objective: &'a Objective) -> Result<Self> {
        let arena = Arena::new(checker.game, members, checker.stop);
        let perfect = arena.solve(objective, &|_, _| true)?;
        let views = members.iter().map(|&member| checker.game.states.views(member)).collect();
        Ok(Self { checker, arena, objective, views, perfect, proposer: None })
    }

    pub fn view(&self, member: usize, state: GlobalState) -> usize {
        self.views[member][state] as usize
    }

    /// A set that, within `care`, holds the states from which some uniform strategy wins.
    pub fn region(&mut self, care: &StateSet) -> Result<StateSet> {
        let mut won = StateSet::of(self.checker.game.size(), |state| self.objective.decided(state) == Some(true));
        let candidates = care.clone().and(&self.perfect.region);
        if !candidates.is_subset(&won) {
            won = self.wins(&self.greedy())?;
        }
        // A late state has little ahead of it, and a refutation from there prunes the earlier queries.
        for state in candidates.iter().rev() {
            if !won.contains(state)
                && let Some((_, more)) = self.search(state)?
            {
                won = won.or(&more);
            }
        }
        Ok(won)
    }

    /// A strategy that wins from `state`, and all the states from which it does.
    pub fn strategy(&mut self, state: GlobalState) -> Result<Option<(Strategy, StateSet)>> {
        let greedy = self.greedy();
        let won = self.wins(&greedy)?;
        if won.contains(state) { Ok(Some((greedy, won))) } else { self.search(state) }
    }

    /// A joint action that follows a strategy in a state.
    pub fn played(&self, strategy: &Strategy, state: GlobalState) -> Option<JointAction> {
        self.checker
            .game
            .edges(state)
            .iter()
            .map(|edge| edge.joint)
            .find(|&joint| self.agrees(strategy, state, joint, false))
    }

    /// A plausible strategy and a play that beats it, for a state from which none wins.
    pub fn beaten_attempt(&self, start: GlobalState) -> Result<(Strategy, Play)> {
        let mut strategy = self.greedy();
        for state in self.checker.game.all_states() {
            if let Some(joint) =
                self.arena.winning_move(state, &|q, joint| self.agrees(&strategy, q, joint, true), |_| true)
            {
                self.adopt(&mut strategy, state, joint);
            }
        }
        let follows = |state, joint| self.agrees(&strategy, state, joint, false);
        let play =
            self.arena.losing_play(self.objective, &self.arena.solve(self.objective, &follows)?, start, &follows);
        Ok((strategy, play))
    }

    fn adopt(&self, strategy: &mut Strategy, state: GlobalState, joint: JointAction) {
        for (at, &member) in self.arena.members.iter().enumerate() {
            strategy[at][self.view(at, state)] = Some(self.checker.game.joint(joint)[member]);
        }
    }

    fn blank(&self) -> Strategy {
        self.views.iter().map(|views| vec![None; views.iter().max().map_or(0, |&last| last as usize + 1)]).collect()
    }

    fn agrees(&self, strategy: &Strategy, state: GlobalState, joint: JointAction, open: bool) -> bool {
        let actions = self.checker.game.joint(joint);
        let planned = |(at, &member): (usize, &AgentId)| {
            strategy[at][self.view(at, state)].map_or(open, |a| a == actions[member])
        };
        self.arena.members.iter().enumerate().all(planned)
    }

    fn wins(&self, strategy: &Strategy) -> Result<StateSet> {
        Ok(self.arena.solve(self.objective, &|state, joint| self.agrees(strategy, state, joint, false))?.region)
    }

    /// Follows the perfect-information strategy as far as it is uniform.
    fn greedy(&self) -> Strategy {
        let Solution { region, rank } = &self.perfect;
        let mut strategy = self.blank();
        let mut states: Vec<_> = region.iter().filter(|&state| self.objective.decided(state).is_none()).collect();
        states.sort_by_key(|&state| rank[state]);
        for state in states {
            let good = |next| self.perfect.helps(self.objective, state, next);
            if let Some(joint) =
                self.arena.winning_move(state, &|q, joint| self.agrees(&strategy, q, joint, true), good)
            {
                self.adopt(&mut strategy, state, joint);
            }
        }
        strategy
    }

    fn search(&mut self, state: GlobalState) -> Result<Option<(Strategy, StateSet)>> {
        let mut proposer = self.proposer.take().unwrap_or_else(|| Proposer {
            sat: (self.checker.new_sat)(),
            plays: FxHashMap::default(),
            wins: FxHashMap::default(),
            takes: FxHashMap::default(),
        });
        let goal = self.encode(&mut proposer, state)?;
        let found = loop {
            if !proposer.sat.solve(&[goal])? {
                proposer.sat.add(&[!goal]);
                break None;
            }
            let mut strategy = self.blank();
            for (&(member, view), lits) in &proposer.plays {
                strategy[member][view as usize] =
                    lits.iter().position(|&lit| proposer.sat.value(lit)).map(ActionId::new);
            }
            let won = self.wins(&strategy)?;
            if won.contains(state) {
                break Some((strategy, won));
            }
            let cycle = self.losing_cycle(&strategy, &won, state);
            proposer.sat.add(&cycle.iter().map(|step| !proposer.takes[step]).collect::<Vec<_>>());
        };
        self.proposer = Some(proposer);
        Ok(found)
    }

    /// Adds clauses for the states ahead of `start`: a winning state has a move that leads to winning ones.
    fn encode(&self, proposer: &mut Proposer, start: GlobalState) -> Result<Lit> {
        let Proposer { sat, plays, wins, takes } = proposer;
        let mut todo = Vec::new();
        let mut wins_from = |sat: &mut Box<dyn Sat>, todo: &mut Vec<_>, state| match self.objective.decided(state) {
            _ if !self.perfect.region.contains(state) => Lit::FALSE,
            Some(won) => Lit::constant(won),
            None => *wins.entry(state).or_insert_with(|| {
                let lit = sat.fresh();
                todo.push((state, lit));
                lit
            }),
        };
        let goal = wins_from(sat, &mut todo, start);
        while let Some((state, won)) = todo.pop() {
            self.checker.stop.check()?;
            let mut options = vec![!won];
            for edges in self.arena.moves(state) {
                let targets = edges.iter().filter_map(|edge| edge.target());
                if !targets.clone().all(|target| self.perfect.region.contains(target)) {
                    continue;
                }
                let taken = sat.fresh();
                takes.insert((state, self.arena.move_of(edges[0].joint)), taken);
                options.push(taken);
                for (at, &member) in self.arena.members.iter().enumerate() {
                    let lits = plays.entry((at, self.views[at][state])).or_insert_with(|| {
                        let lits: Vec<Lit> =
                            self.checker.game.players[member].actions.iter().map(|_| sat.fresh()).collect();
                        sat.at_most_one(&lits);
                        lits
                    });
                    sat.add(&[!taken, lits[self.checker.game.joint(edges[0].joint)[member]]]);
                }
                for target in targets {
                    let onward = wins_from(sat, &mut todo, target);
                    sat.add(&[!taken, onward]);
                }
            }
            sat.add(&options);
        }
        Ok(goal)
    }

    /// The clauses keep a proposal safe, so it can only lose by going round without reaching the goal.
    fn losing_cycle(&self, strategy: &Strategy, won: &StateSet, mut state: GlobalState) -> Vec<(GlobalState, u32)> {
        let mut path = Vec::new();
        let mut position = FxHashMap::default();
        while !position.contains_key(&state) {
            position.insert(state, path.len());
            let played =
                self.checker.game.edges(state).iter().filter(|edge| self.agrees(strategy, state, edge.joint, false));
            let losing = played.filter_map(|edge| Some((edge.joint, edge.target().filter(|&to| !won.contains(to))?)));
            let (joint, next) = losing
                .min_by_key(|(_, to)| !position.contains_key(to))
                .expect("a safe state that loses has a losing outcome");
            path.push((state, self.arena.move_of(joint)));
            state = next;
        }
        path.split_off(position[&state])
    }
}
