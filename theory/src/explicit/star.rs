//! ATL* and sentences of Strategy Logic, as parity games on the product with the path formula's automaton (Alur,
//! Henzinger and Kupferman, 2002).
//!
//! Members with no memory get strategies that a solver proposes. The plays that beat a proposal beat every
//! strategy that chooses alike along them, so those are ruled out together. Bound opponents reply in the same way.

use super::arena::Allowed;
use super::memoryless::Proposals;
use super::{Arena, Checker, Memoryless, Strategy};
use crate::automata::{Automaton, Duties, Letter, Player, Product, Turn};
use fixedbitset::FixedBitSet;
use monatl_models::formula::{Formula, Op};
use monatl_models::game::StateSet;
use monatl_models::{AgentId, Error, GlobalState, JointAction, Result};
use std::cell::RefCell;

/// A coalition, which is the player Even, and the path formula that it must enforce.
pub struct PathGame<'a> {
    pub checker: &'a Checker<'a>,
    pub arena: Arena<'a>,
    /// Who chooses in a step, first to last. Odd makes all further choices.
    pub order: Vec<(Player, Vec<AgentId>)>,
    automaton: RefCell<Automaton>,
    /// By state.
    letters: Vec<Letter>,
    /// The members that have no memory, and the opponents that have none.
    pub forgetful: Vec<AgentId>,
    pub bound: Vec<AgentId>,
    pub strategies: Memoryless<'a>,
    replies: Memoryless<'a>,
}

/// The result of a search for the strategies of the members that have no memory.
pub enum Search {
    /// Strategies that win, and the game that is left by them and some reply.
    Won(Strategy, Product),
    /// The game that is left by the first attempt and its reply, and a start from which Odd wins it.
    Lost(Product, GlobalState),
}

impl Checker<'_> {
    /// By state: the letter that an automaton reads there, given where each of its atoms holds.
    pub(super) fn letters(&self, automaton: &mut Automaton, atoms: &[StateSet]) -> Vec<Letter> {
        let mut holding = FixedBitSet::with_capacity(atoms.len());
        let letter = |state| {
            (0..atoms.len()).for_each(|atom| holding.set(atom, atoms[atom].contains(state)));
            automaton.letter(&holding)
        };
        self.game.all_states().map(letter).collect()
    }
}

impl<'a> PathGame<'a> {
    /// For `[[C]] path`, the coalition must enforce the negated path.
    pub fn new(checker: &'a Checker<'a>, formula: &Formula) -> Result<Self> {
        let (game, members) = (checker.game, checker.members(formula)?);
        let order = match formula.op() {
            Op::Strategies(prefix) => {
                let chooser = |(agent, &exists)| {
                    Ok((Player::even_if(exists), vec![game.player_named(agent)?]))
                };
                prefix
                    .agents
                    .iter()
                    .zip(&prefix.exists)
                    .map(chooser)
                    .collect::<Result<_>>()?
            }
            _ if members.is_empty() => Vec::new(),
            _ => vec![(Player::Even, members.clone())],
        };
        let bound = checker.opponents_without_memory(&members);
        if !bound.is_empty() && game.fairness.binds(&members) {
            let name = &game.players[bound[0]].name;
            let message = format!(
                "ATL* does not cover a coalition with fairness constraints against {name}, which has a strategy type"
            );
            return Err(Error::at(formula.span(), message));
        }
        let mut forgetful = members.clone();
        forgetful.retain(|&member| !bound.is_empty() || checker.has_no_memory(member));
        let constraints = game.fairness.constraints.iter().copied();
        let (own, others) = constraints.partition(|constraint| constraint.is_owned_by(&members));
        let is_dual = matches!(formula.op(), Op::Quantifier { dual: true, .. });
        let (path, atoms) = checker.path_formula(formula, !is_dual)?;
        let mut automaton = Automaton::new(
            path,
            &Duties {
                own,
                others,
                must_go_on: order.is_empty(),
            },
        )?;
        Ok(Self {
            checker,
            arena: Arena::new(game, &members, checker.stop),
            order,
            letters: checker.letters(&mut automaton, &atoms),
            automaton: RefCell::new(automaton),
            strategies: Memoryless::new(checker, &forgetful),
            replies: Memoryless::new(checker, &bound),
            forgetful,
            bound,
        })
    }

    /// Whether one parity game decides it for all states.
    pub fn is_plain(&self) -> bool {
        self.forgetful.is_empty()
            && self.bound.is_empty()
            && self
                .checker
                .subjective_views(&self.arena.members)
                .is_empty()
    }

    /// A set that, within `care`, holds the states from which the coalition wins.
    pub fn region(&self, care: &StateSet) -> Result<StateSet> {
        let mut won = care.clone();
        if self.bound.is_empty() {
            // No strategy does better than perfect information and recall, from any state that it must win from.
            let views = self.checker.subjective_views(&self.arena.members);
            let starts = if views.is_empty() {
                care.clone()
            } else {
                self.checker.all()
            };
            let with_recall = self.with_recall(&starts)?;
            let is_won = |&state: &GlobalState| with_recall.winner(state) == Player::Even;
            let hopeful = StateSet::listed(self.letters.len(), starts.iter().filter(is_won));
            won = won.and(&hopeful);
            for view in &views {
                won = won.and(&self.checker.known_by(view, &hopeful));
            }
        }
        if !self.is_plain() {
            for state in won.clone().iter() {
                won.set(state, matches!(self.search(state)?, Search::Won(..)));
            }
        }
        Ok(won)
    }

    /// The game in which everyone has perfect information and recall.
    pub fn with_recall(&self, starts: &StateSet) -> Result<Product> {
        self.product(&starts.iter().collect::<Vec<_>>(), &|_, _| true, &|_, _| {
            true
        })
    }

    fn product(
        &self,
        starts: &[GlobalState],
        strategy: Allowed,
        reply: Allowed,
    ) -> Result<Product> {
        let automaton = &mut self.automaton.borrow_mut();
        let turn = |state| self.turn(state, strategy, reply);
        Product::solve(
            automaton,
            &self.letters,
            starts.iter().copied(),
            turn,
            self.checker.stop,
        )
    }

    /// A coalition with no move loses, and a move with no outcome wins. Edges go by their position in the state.
    fn turn(&self, state: GlobalState, strategy: Allowed, reply: Allowed) -> Turn {
        let game = self.checker.game;
        let edges = game.edges(state);
        let actions = |agents: &Vec<AgentId>, &at: &usize| -> Vec<_> {
            agents
                .iter()
                .map(|&agent| game.joint(edges[at].joint)[agent])
                .collect()
        };
        let is_played = |&at: &usize| {
            self.arena.is_programmed(state, edges[at].joint) && strategy(state, edges[at].joint)
        };
        let mut played: Vec<usize> = (0..edges.len()).filter(is_played).collect();
        played.sort_by_cached_key(|at| {
            Vec::from_iter(self.order.iter().map(|(_, agents)| actions(agents, at)))
        });
        let outcome = |&at: &usize| {
            let to = edges[at]
                .target()
                .filter(|_| reply(state, edges[at].joint))?;
            Some(Turn::Outcome {
                edge: at as u32,
                to,
                colours: game.colours(state, at),
            })
        };
        if played.is_empty() && !self.arena.members.is_empty() {
            return Turn::won_by(Player::Odd);
        }
        Turn::split(&played, &self.order, &actions, &|rest| {
            Turn::pick(Player::Odd, rest.iter().filter_map(outcome))
        })
    }

    pub fn search(&self, state: GlobalState) -> Result<Search> {
        let views = self.checker.subjective_views(&self.arena.members);
        let starts = self.checker.subjective_starts(&views, state);
        let (mut proposals, mut first) = (Proposals::new(self.checker), None);
        while proposals.sat.solve(&[])? {
            let strategy = self
                .strategies
                .completed(proposals.strategy(&self.strategies));
            let follows =
                |state, joint: JointAction| self.strategies.agrees(&strategy, state, joint);
            let (product, lost) = self.best_reply(&starts, &follows)?;
            let Some(start) = lost else {
                return Ok(Search::Won(strategy, product));
            };
            let (positions, _) = product.follow(Player::Odd, [start].into_iter());
            proposals.forbid(
                &self.strategies,
                &strategy,
                positions.iter().map(|position| position.0).collect(),
            );
            first.get_or_insert(Search::Lost(product, start));
        }
        first.ok_or_else(|| Error::internal("no strategy was proposed"))
    }

    /// The game under a reply of the bound opponents, and a start from which that beats a strategy, if any does.
    fn best_reply(
        &self,
        starts: &[GlobalState],
        strategy: Allowed,
    ) -> Result<(Product, Option<GlobalState>)> {
        let (mut reply, mut proposals) = (self.replies.first(), None);
        loop {
            let product = self.product(starts, strategy, &|state, joint| {
                self.replies.agrees(&reply, state, joint)
            })?;
            let lost = starts
                .iter()
                .copied()
                .find(|&start| product.winner(start) == Player::Odd);
            if lost.is_some() || self.bound.is_empty() {
                return Ok((product, lost));
            }
            let proposals = proposals.get_or_insert_with(|| Proposals::new(self.checker));
            let (positions, _) = product.follow(Player::Even, starts.iter().copied());
            proposals.forbid(
                &self.replies,
                &reply,
                positions.iter().map(|position| position.0).collect(),
            );
            if !proposals.sat.solve(&[])? {
                return Ok((product, None));
            }
            reply = self.replies.completed(proposals.strategy(&self.replies));
        }
    }
}
