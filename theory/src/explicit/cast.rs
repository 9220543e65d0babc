//! Memoryless strategies for some agents, each by its own view, and a solver that proposes them.

use super::{Arena, Checker, Objective, Solution};
use crate::sat::Sat;
use monatl_models::encoding::Lit;
use monatl_models::game::Game;
use monatl_models::{ActionId, AgentId, GlobalState, JointAction};
use rustc_hash::FxHashMap;

/// For each agent of a cast, by view, the action to play. `None` where nothing has been chosen.
pub type Strategy = Vec<Vec<Option<ActionId>>>;

pub struct Cast<'a> {
    game: &'a Game,
    agents: Vec<AgentId>,
    /// By agent of the cast and state.
    views: Vec<Vec<u32>>,
}

impl<'a> Cast<'a> {
    pub fn new(checker: &Checker<'a>, agents: &[AgentId]) -> Self {
        let game = checker.game;
        Self {
            game,
            agents: agents.to_vec(),
            views: agents.iter().map(|&agent| checker.views(agent)).collect(),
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

    /// Chooses something wherever nothing has been chosen.
    pub fn completed(&self, mut strategy: Strategy) -> Strategy {
        for state in self.game.all_states() {
            if let Some(edge) = self
                .game
                .edges(state)
                .iter()
                .find(|edge| self.may_adopt(&strategy, state, edge.joint))
            {
                self.adopt(&mut strategy, state, edge.joint);
            }
        }
        strategy
    }
}

pub struct Proposals {
    pub sat: Box<dyn Sat>,
    /// By agent of the cast and view: a literal for each action, of which at most one is true.
    plays: FxHashMap<(usize, usize), Vec<Lit>>,
}

impl Proposals {
    pub fn new(checker: &Checker) -> Self {
        Self {
            sat: (checker.new_sat)(),
            plays: FxHashMap::default(),
        }
    }

    /// The literals that say that the cast plays its part of a joint action in a state.
    pub fn literals(&mut self, cast: &Cast, state: GlobalState, joint: JointAction) -> Vec<Lit> {
        let literal = |(at, view, action): (usize, usize, ActionId)| {
            self.plays.entry((at, view)).or_insert_with(|| {
                let lits: Vec<Lit> = cast.game.players[cast.agents[at]]
                    .actions
                    .iter()
                    .map(|_| self.sat.fresh())
                    .collect();
                self.sat.at_most_one(&lits);
                lits
            })[action]
        };
        cast.parts(state, joint).map(literal).collect()
    }

    /// Unless a literal is true, forbids playing all these steps, and demands some move in their states.
    pub fn forbid(
        &mut self,
        cast: &Cast,
        unless: Lit,
        steps: impl Iterator<Item = (GlobalState, JointAction)>,
    ) {
        let mut clause = vec![unless];
        for (state, joint) in steps {
            clause.extend(
                self.literals(cast, state, joint)
                    .into_iter()
                    .map(|lit| !lit),
            );
            let options: Vec<Vec<Lit>> = cast
                .game
                .edges(state)
                .iter()
                .map(|edge| self.literals(cast, state, edge.joint))
                .collect();
            for at in 0..cast.agents.len() {
                self.sat.add(
                    &options
                        .iter()
                        .map(|lits| lits[at])
                        .chain([unless])
                        .collect::<Vec<_>>(),
                );
            }
        }
        self.sat.add(&clause);
    }

    /// After a satisfiable solve.
    pub fn strategy(&mut self, cast: &Cast) -> Strategy {
        let mut strategy = cast.blank();
        for (&(at, view), lits) in &self.plays {
            strategy[at][view] = lits
                .iter()
                .position(|&lit| self.sat.value(lit))
                .map(ActionId::new);
        }
        strategy
    }
}
