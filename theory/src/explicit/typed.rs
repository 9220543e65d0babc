//! Abilities where the opponents are bound to memoryless strategies too (Zhang and Song, 2018), or where
//! fairness meets a member with no memory, or where ability is subjective.
//!
//! One solver proposes a strategy for the coalition, and a second looks for a reply. A play that refutes the
//! proposal refutes every strategy that makes the same choices along it, so those are ruled out together.

use super::arena::Allowed;
use super::memoryless::Proposals;
use super::outcomes::{Outcomes, Refutation, Winning};
use super::{Arena, Checker, Memoryless, Objective, Strategy, UniformSearch};
use monatl_models::encoding::Lit;
use monatl_models::game::StateSet;
use monatl_models::normal::Path;
use monatl_models::{AgentId, Error, GlobalState, JointAction, Result};

pub struct TypedSearch<'a> {
    checker: &'a Checker<'a>,
    arena: Arena<'a>,
    objective: &'a Objective,
    winning: Winning<'a>,
    /// Of the members for which a strategy is proposed.
    pub strategies: Memoryless<'a>,
    /// Whether the other members choose freely, as they may need memory to keep their fairness constraints.
    has_free_members: bool,
    /// Of the opponents that are bound, if any.
    replies: Option<Memoryless<'a>>,
    /// The views of the members that must win from every state that they cannot tell apart.
    subjective_views: Vec<Vec<u32>>,
}

/// By node of some outcomes: a literal for each arc that a refuting play may take, and where that leads.
type ArcLiterals = Vec<Vec<(Lit, usize)>>;

impl<'a> TypedSearch<'a> {
    pub fn new(
        checker: &'a Checker<'a>,
        members: &[AgentId],
        objective: &'a Objective,
    ) -> Result<Self> {
        let (game, opponents) = (checker.game, checker.bound_opponents(members));
        let is_opposed = checker.is_opposed(members, objective.path);
        let has_free_members = game.fairness.binds(members) && !is_opposed;
        let mut proposed = members.to_vec();
        proposed.retain(|&member| !has_free_members || checker.has_no_memory(member));
        Ok(Self {
            checker,
            arena: Arena::new(game, members, checker.stop),
            objective,
            winning: Winning::new(checker, members, objective)?,
            strategies: Memoryless::new(checker, &proposed),
            has_free_members,
            replies: is_opposed.then(|| Memoryless::new(checker, &opponents)),
            subjective_views: checker.subjective_views(members),
        })
    }

    /// A set that, within `care`, holds the states from which some strategy wins.
    pub fn region(&self, care: &StateSet) -> Result<StateSet> {
        let first = self.won_against_all(&self.attempt()?)?;
        if self.arena.members.is_empty() {
            return self.region_with_no_members(care, first);
        }
        let mut won = self.known(&first);
        let mut candidates = care.clone();
        if self.replies.is_none() {
            // No strategy does better than perfect information and recall.
            let hopeful = self.arena.solve_fairly(self.objective, &|_, _| true)?;
            candidates = candidates.and(&self.known(&hopeful));
        }
        for state in candidates.iter() {
            if !won.contains(state)
                && let Some((_, more)) = self.strategy(state)?
            {
                won = won.or(&more);
            }
        }
        Ok(won)
    }

    /// With no strategy to choose, one reply settles every state from which it refutes.
    fn region_with_no_members(&self, care: &StateSet, surely: StateSet) -> Result<StateSet> {
        let Some(replies) = &self.replies else {
            return Ok(surely);
        };
        let mut won = surely.clone();
        let mut open: Vec<GlobalState> = care.clone().minus(&surely).descending().collect();
        while let Some(state) = open.pop() {
            let Some((reply, _)) = self.reply(replies, &|_, _| true, &surely, state)? else {
                won.insert(state);
                continue;
            };
            let follows = |state, joint| replies.agrees(&reply, state, joint);
            let outcomes = self
                .winning
                .outcomes(&open, &surely, &|_, _| true, &follows)?;
            let mut refuted = outcomes.refuting_nodes()?.into_iter();
            open.retain(|_| refuted.next() == Some(false));
        }
        Ok(won)
    }

    /// A plausible strategy.
    pub fn attempt(&self) -> Result<Strategy> {
        let perfect = self.arena.solve(self.objective, &|_, _| true)?;
        let greedy = self
            .strategies
            .greedy(&self.arena, self.objective, &perfect);
        Ok(self.strategies.completed(greedy))
    }

    /// A strategy that wins from `state`, and some states from which it does.
    pub fn strategy(&self, state: GlobalState) -> Result<Option<(Strategy, StateSet)>> {
        if self.replies.is_none() {
            let starts = self
                .checker
                .subjective_starts(&self.subjective_views, state);
            let hopeful = self.arena.solve_fairly(self.objective, &|_, _| true)?;
            if !starts.iter().all(|&start| hopeful.contains(start)) {
                return Ok(None);
            }
            if self.checker.game.fairness.is_empty() && self.objective.path != Path::Next {
                return self.uniform_strategy(&starts);
            }
        }
        let mut proposals = Proposals::new(self.checker);
        let mut strategy = self.attempt()?;
        loop {
            let won = self.won_against_all(&strategy)?;
            let Some(blamed) = self.choices_to_blame(&strategy, &won, state)? else {
                let mut won = self.known(&won);
                won.insert(state);
                return Ok(Some((strategy, won)));
            };
            proposals.forbid(&self.strategies, &strategy, blamed);
            if !proposals.sat.solve(&[])? {
                return Ok(None);
            }
            strategy = self
                .strategies
                .completed(proposals.strategy(&self.strategies));
        }
    }

    /// With free opponents and no fairness, the search that knows the game's steps serves. It rules out all the
    /// ways to a lost state at once, and not play by play.
    fn uniform_strategy(&self, starts: &[GlobalState]) -> Result<Option<(Strategy, StateSet)>> {
        let mut search = UniformSearch::new(self.checker, &self.arena.members, self.objective)?;
        let found = search.common_strategy(starts)?;
        Ok(found.map(|(strategy, won)| (self.strategies.completed(strategy), self.known(&won))))
    }

    /// A play from `start` that the opponents can bring about, and that refutes a strategy of all members.
    pub fn refutation(
        &self,
        strategy: &Strategy,
        start: GlobalState,
    ) -> Result<Option<Refutation>> {
        self.refutation_outside(&self.won_against_all(strategy)?, strategy, start)
    }

    /// The states from which a strategy wins even against unbound opponents, as far as a fixpoint can tell.
    fn won_against_all(&self, strategy: &Strategy) -> Result<StateSet> {
        let game = self.checker.game;
        if game.fairness.binds(&self.arena.members) && !self.has_free_members {
            // The fixpoint trusts the members to be fair once the objective is met, which a fixed one may not be.
            return Ok(StateSet::none(game.size()));
        }
        let follows = |state, joint| self.strategies.agrees(strategy, state, joint);
        self.arena.solve_fairly(self.objective, &follows)
    }

    /// The states of a set in which each subjective member knows that it is in the set.
    fn known(&self, set: &StateSet) -> StateSet {
        let mut known = set.clone();
        for views in &self.subjective_views {
            known = known.and(&self.checker.known_by(views, set));
        }
        known
    }

    /// `None` if the strategy wins from the state. Else states whose choices are enough to make it lose.
    fn choices_to_blame(
        &self,
        strategy: &Strategy,
        won: &StateSet,
        state: GlobalState,
    ) -> Result<Option<Vec<GlobalState>>> {
        for start in self
            .checker
            .subjective_starts(&self.subjective_views, state)
            .into_iter()
            .filter(|&start| !won.contains(start))
        {
            if self.has_free_members {
                // The opponents' answers to the free members all stay outside the winning region.
                let follows = |state, joint| self.strategies.agrees(strategy, state, joint);
                let outcomes = self
                    .winning
                    .outcomes(&[start], won, &follows, &|_, _| true)?;
                let open = outcomes.graph.states.into_iter();
                return Ok(Some(open.filter(|&state| !won.contains(state)).collect()));
            }
            if let Some(Refutation { play, is_blocked }) =
                self.refutation_outside(won, strategy, start)?
            {
                let mut blamed: Vec<GlobalState> = play.steps.iter().map(|step| step.0).collect();
                // A failed play may end where the strategy is blocked too, if it had to go on.
                let continues = self
                    .checker
                    .needs_fair_continuation(&self.arena.members, self.objective.path);
                blamed.extend((is_blocked || continues).then_some(play.last));
                return Ok(Some(blamed));
            }
        }
        Ok(None)
    }

    fn refutation_outside(
        &self,
        won: &StateSet,
        strategy: &Strategy,
        start: GlobalState,
    ) -> Result<Option<Refutation>> {
        let follows = |state, joint| {
            self.arena.is_programmed(state, joint) && self.strategies.agrees(strategy, state, joint)
        };
        if won.contains(start) {
            return Ok(None);
        }
        if let Some(replies) = &self.replies {
            let found = self.reply(replies, &follows, won, start)?;
            return Ok(found.map(|(_, refutation)| refutation));
        }
        let outcomes = self
            .winning
            .outcomes(&[start], won, &follows, &|_, _| true)?;
        let missing = || Error::internal("a strategy loses, but no play refutes it");
        outcomes.refutation()?.ok_or_else(missing).map(Some)
    }

    /// A strategy of the bound opponents under which some play from `start` refutes the coalition's.
    fn reply(
        &self,
        replies: &Memoryless,
        follows: Allowed,
        won: &StateSet,
        start: GlobalState,
    ) -> Result<Option<(Strategy, Refutation)>> {
        let unbound = self
            .winning
            .outcomes(&[start], won, follows, &|_, _| true)?;
        let refuting = unbound.refuting_nodes()?;
        let mut proposals = Proposals::new(self.checker);
        let arcs = encode_play(&unbound, &refuting, replies, &mut proposals);
        while proposals.sat.solve(&[])? {
            let reply = replies.completed(proposals.strategy(replies));
            let replied = |state, joint| replies.agrees(&reply, state, joint);
            let outcomes = self.winning.outcomes(&[start], won, follows, &replied)?;
            if let Some(refutation) = outcomes.refutation()? {
                return Ok(Some((reply, refutation)));
            } else if self.winning.is_safety() {
                forbid_cycle(&arcs, &mut proposals);
            } else {
                // A refuting play keeps to these nodes, so the choices elsewhere make no difference.
                let matters = |node| {
                    unbound
                        .nodes
                        .get_index_of(node)
                        .is_some_and(|at| refuting[at])
                };
                let states = outcomes.nodes.iter().filter(|&node| matters(node));
                proposals.forbid(replies, &reply, states.map(|node| node.0).collect());
            }
        }
        Ok(None)
    }
}

/// Clauses for a play from the first node, through `refuting` ones, in which the opponents are consistent.
fn encode_play(
    outcomes: &Outcomes,
    refuting: &[bool],
    replies: &Memoryless,
    proposals: &mut Proposals,
) -> ArcLiterals {
    let literal = |&may_be: &bool| {
        if may_be {
            proposals.sat.fresh()
        } else {
            Lit::FALSE
        }
    };
    let visited: Vec<Lit> = refuting.iter().map(literal).collect();
    proposals.sat.add(&[visited[0]]);
    let mut literals = vec![Vec::new(); visited.len()];
    for node in (0..visited.len()).filter(|&node| refuting[node] && outcomes.ends[node].is_none()) {
        let mut goes_on = vec![!visited[node]];
        for arc in outcomes.graph.arcs[node]
            .iter()
            .filter(|arc| refuting[arc.to as usize])
        {
            let taken = proposals.sat.fresh();
            for plays in proposals.literals(replies, outcomes.graph.states[node], arc.joint) {
                proposals.sat.add(&[!taken, plays]);
            }
            proposals.sat.add(&[!taken, visited[arc.to as usize]]);
            goes_on.push(taken);
            literals[node].push((taken, arc.to as usize));
        }
        proposals.sat.add(&goes_on);
    }
    literals
}

/// Rules out the cycle that the solver's play goes round. A shortest finite refutation has none.
fn forbid_cycle(arcs: &ArcLiterals, proposals: &mut Proposals) {
    let (mut node, mut taken) = (0, Vec::new());
    let mut position = vec![None; arcs.len()];
    while position[node].is_none() {
        position[node] = Some(taken.len());
        let &(lit, next) = arcs[node]
            .iter()
            .find(|&&(lit, _)| proposals.sat.value(lit))
            .expect("a play that refutes nothing goes on");
        taken.push(!lit);
        node = next;
    }
    proposals.sat.add(&taken[position[node].unwrap_or(0)..]);
}

impl Checker<'_> {
    /// For the empty coalition: a play from `start` on which an objective fails.
    pub fn failing_play(
        &self,
        objective: &Objective,
        start: GlobalState,
    ) -> Result<Option<Vec<(GlobalState, JointAction)>>> {
        let found = TypedSearch::new(self, &[], objective)?.refutation(&Vec::new(), start)?;
        Ok(found.map(|refutation| refutation.play.steps))
    }
}
