//! Memoryless strategies for some agents, each by its own view, and a solver that proposes them.

use super::{Arena, Checker, Objective, Solution};
use crate::sat::Sat;
use monatl_models::encoding::Lit;
use monatl_models::game::Game;
use monatl_models::{ActionId, AgentId, GlobalState, JointAction};
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::OnceCell;

/// For each agent of a group, by view, the action to play. `None` where nothing has been chosen.
pub type Strategy = Vec<Vec<Option<ActionId>>>;

pub struct Memoryless<'a> {
    game: &'a Game,
    agents: Vec<AgentId>,
    /// By agent of the group and state.
    views: Vec<Vec<u32>>,
    /// By agent of the group and view: the actions that have an outcome in some state. No other is worth playing.
    options: OnceCell<Vec<Vec<Vec<ActionId>>>>,
}

impl<'a> Memoryless<'a> {
    pub fn new(checker: &Checker<'a>, agents: &[AgentId]) -> Self {
        let game = checker.game;
        Self {
            game,
            agents: agents.to_vec(),
            views: agents.iter().map(|&agent| checker.views(agent)).collect(),
            options: OnceCell::new(),
        }
    }

    /// Each agent's position, its view of a state, and its part of a joint action.
    fn parts(
        &self,
        state: GlobalState,
        joint: JointAction,
    ) -> impl Iterator<Item = (usize, usize, ActionId)> {
        self.agents.iter().enumerate().map(move |(at, &agent)| {
            (
                at,
                self.views[at][state] as usize,
                self.game.joint(joint)[agent],
            )
        })
    }

    fn blank(&self) -> Strategy {
        self.views
            .iter()
            .map(|views| vec![None; views.iter().max().map_or(0, |&last| last as usize + 1)])
            .collect()
    }

    fn options(&self, at: usize, view: usize) -> &[ActionId] {
        let list = || {
            let empty = |views: Vec<_>| vec![Vec::new(); views.len()];
            let mut options: Vec<Vec<Vec<ActionId>>> =
                self.blank().into_iter().map(empty).collect();
            for state in self.game.all_states() {
                for edge in self.game.edges(state) {
                    for (at, view, action) in self.parts(state, edge.joint) {
                        if !options[at][view].contains(&action) {
                            options[at][view].push(action);
                        }
                    }
                }
            }
            options
        };
        &self.options.get_or_init(list)[at][view]
    }

    pub fn agrees(&self, strategy: &Strategy, state: GlobalState, joint: JointAction) -> bool {
        self.parts(state, joint)
            .all(|(at, view, action)| strategy[at][view] == Some(action))
    }

    fn may_adopt(&self, strategy: &Strategy, state: GlobalState, joint: JointAction) -> bool {
        self.parts(state, joint)
            .all(|(at, view, action)| strategy[at][view].is_none_or(|chosen| chosen == action))
    }

    fn adopt(&self, strategy: &mut Strategy, state: GlobalState, joint: JointAction) {
        self.parts(state, joint)
            .for_each(|(at, view, action)| strategy[at][view] = Some(action));
    }

    /// A joint action that follows a strategy in a state.
    pub fn played(&self, strategy: &Strategy, state: GlobalState) -> Option<JointAction> {
        self.game
            .edges(state)
            .iter()
            .map(|edge| edge.joint)
            .find(|&joint| self.agrees(strategy, state, joint))
    }

    /// Follows the coalition's perfect-information strategy as far as it is uniform.
    pub fn greedy(&self, arena: &Arena, objective: &Objective, perfect: &Solution) -> Strategy {
        let mut strategy = self.blank();
        let mut states: Vec<_> = perfect
            .region
            .iter()
            .filter(|&state| objective.decided(state).is_none())
            .collect();
        states.sort_by_key(|&state| perfect.rank.get(state.index()));
        for state in states {
            let good = |next| perfect.helps(objective, state, next);
            if let Some(joint) = arena.winning_move(
                state,
                &|state, joint| self.may_adopt(&strategy, state, joint),
                good,
            ) {
                self.adopt(&mut strategy, state, joint);
            }
        }
        strategy
    }

    /// Any strategy.
    pub fn first(&self) -> Strategy {
        if self.agents.is_empty() {
            Strategy::new()
        } else {
            self.completed(self.blank())
        }
    }

    /// Chooses something wherever nothing has been chosen, if possible so that the move has an outcome.
    pub fn completed(&self, mut strategy: Strategy) -> Strategy {
        for state in self.game.all_states() {
            for (at, &agent) in self.agents.iter().enumerate() {
                if let Some(program) = &self.game.players[agent].program {
                    strategy[at][self.views[at][state] as usize] = Some(program[state]);
                }
            }
            let mut edges = self.game.edges(state).iter();
            if let Some(edge) = edges.find(|edge| self.may_adopt(&strategy, state, edge.joint)) {
                self.adopt(&mut strategy, state, edge.joint);
            }
        }
        for (at, choices) in strategy.iter_mut().enumerate() {
            for (view, choice) in choices.iter_mut().enumerate() {
                *choice = choice.or_else(|| self.options(at, view).first().copied());
            }
        }
        strategy
    }
}

pub struct Proposals {
    pub sat: Box<dyn Sat>,
    /// By agent of the group and view: a literal for each action, of which at most one is true.
    plays: FxHashMap<(usize, usize), Vec<Lit>>,
    /// Those for which one must be true.
    decided: FxHashSet<(usize, usize)>,
}

impl Proposals {
    pub fn new(checker: &Checker) -> Self {
        Self {
            sat: (checker.new_sat)(),
            plays: FxHashMap::default(),
            decided: FxHashSet::default(),
        }
    }

    /// By action.
    fn choice(&mut self, strategies: &Memoryless, at: usize, view: usize) -> &[Lit] {
        self.plays.entry((at, view)).or_insert_with(|| {
            let actions = strategies.game.players[strategies.agents[at]]
                .actions
                .iter();
            let lits: Vec<Lit> = actions.map(|_| self.sat.fresh()).collect();
            self.sat.at_most_one(&lits);
            lits
        })
    }

    /// The literals that say that the group plays its part of a joint action in a state.
    pub fn literals(
        &mut self,
        strategies: &Memoryless,
        state: GlobalState,
        joint: JointAction,
    ) -> Vec<Lit> {
        let parts = strategies.parts(state, joint);
        parts
            .map(|(at, view, action)| self.choice(strategies, at, view)[action])
            .collect()
    }

    /// Demands that some agent choose otherwise than `strategy` in one of these states.
    pub fn forbid(
        &mut self,
        strategies: &Memoryless,
        strategy: &Strategy,
        states: Vec<GlobalState>,
    ) {
        let mut clause = Vec::new();
        for (at, views) in strategies.views.iter().enumerate() {
            // An agent with a program cannot choose otherwise.
            if strategies.game.players[strategies.agents[at]]
                .program
                .is_some()
            {
                continue;
            }
            for view in states.iter().map(|&state| views[state] as usize) {
                let Some(action) = strategy[at][view] else {
                    continue;
                };
                let choice = self.choice(strategies, at, view).to_vec();
                clause.push(!choice[action]);
                // Choosing nothing would not be choosing otherwise.
                if self.decided.insert((at, view)) {
                    let options = strategies.options(at, view).iter();
                    self.sat
                        .add(&options.map(|&option| choice[option]).collect::<Vec<_>>());
                }
            }
        }
        self.sat.add(&clause);
    }

    /// After a satisfiable solve.
    pub fn strategy(&mut self, strategies: &Memoryless) -> Strategy {
        let mut strategy = strategies.blank();
        for (&(at, view), lits) in &self.plays {
            strategy[at][view] = lits
                .iter()
                .position(|&lit| self.sat.value(lit))
                .map(ActionId::new);
        }
        strategy
    }
}
