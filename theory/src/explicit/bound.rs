//! Abilities where the opponents are bound to strategies too, or where fairness meets uniformity. One solver
//! proposes a strategy for the coalition, a second looks for a reply, and the play that results rules out
//! every strategy that would allow it.

use super::arena::Allowed;
use super::cast::Proposals;
use super::cycles::{Arc, Graph};
use super::{Arena, Cast, Checker, Objective, Play, Strategy};
use monatl_models::encoding::Lit;
use monatl_models::game::{Ability, Edge, StateSet};
use monatl_models::normal::Path;
use monatl_models::{AgentId, GlobalState, JointAction, Result};
use rustc_hash::FxHashMap;

pub struct Duel<'a> {
    checker: &'a Checker<'a>,
    arena: Arena<'a>,
    objective: &'a Objective,
    pub cast: Cast<'a>,
    /// The opponents that are bound, if any.
    rivals: Option<Cast<'a>>,
    /// The views of the members that must win from every state that they cannot tell apart.
    doubts: Vec<Vec<u32>>,
}

impl<'a> Duel<'a> {
    pub fn new(checker: &'a Checker<'a>, members: &[AgentId], objective: &'a Objective) -> Self {
        let (game, rivals) = (checker.game, checker.bound_opponents(members));
        let subjective = members
            .iter()
            .filter(|&&member| game.players[member].ability == Some(Ability::Subjective));
        Self {
            checker,
            arena: Arena::new(game, members, checker.stop),
            objective,
            cast: Cast::new(checker, members),
            rivals: (!rivals.is_empty() && objective.path != Path::Next)
                .then(|| Cast::new(checker, &rivals)),
            doubts: subjective
                .map(|&member| game.states.views(member))
                .collect(),
        }
    }

    pub fn region(&mut self, care: &StateSet) -> Result<StateSet> {
        let mut won = self.surely_won(&self.attempt()?)?;
        let mut lost = StateSet::none(self.checker.game.size());
        for state in care.iter() {
            if won.contains(state) || lost.contains(state) {
                continue;
            } else if !self.arena.members.is_empty() {
                won = self
                    .strategy(state)?
                    .into_iter()
                    .fold(won, |won, (_, more)| won.or(&more));
            } else if let Some((_, spared)) = self.reply(&Vec::new(), state)? {
                // With no strategy to choose, one reply settles every state from which it wins.
                lost = lost.or(&spared.complement());
            } else {
                won.insert(state);
            }
        }
        Ok(won)
    }

    /// A plausible strategy.
    pub fn attempt(&self) -> Result<Strategy> {
        let perfect = self.arena.solve(self.objective, &|_, _| true)?;
        Ok(self
            .cast
            .completed(self.cast.greedy(&self.arena, self.objective, &perfect)))
    }

    fn starts(&self, state: GlobalState) -> impl Iterator<Item = GlobalState> {
        let counted = self.checker.game.counted_states();
        let others = self
            .checker
            .game
            .all_states()
            .take(if self.doubts.is_empty() {
                0
            } else {
                usize::MAX
            });
        let alike = move |&other: &GlobalState| {
            other != state
                && counted.contains(other)
                && self.doubts.iter().any(|views| views[other] == views[state])
        };
        std::iter::once(state).chain(others.filter(alike))
    }

    /// The states from which a strategy wins even against unbound opponents.
    fn surely_won(&self, strategy: &Strategy) -> Result<StateSet> {
        let won = self.arena.solve_fairly(self.objective, &|state, joint| {
            self.cast.agrees(strategy, state, joint)
        })?;
        Ok(self.doubts.iter().fold(won.clone(), |sure, views| {
            sure.and(&self.checker.known_by(views, &won))
        }))
    }

    /// A strategy that wins from `state`, and some states from which it does.
    pub fn strategy(&mut self, state: GlobalState) -> Result<Option<(Strategy, StateSet)>> {
        let mut proposals = Proposals::new(self.checker);
        let mut strategy = self.attempt()?;
        loop {
            let beaten = self
                .starts(state)
                .find_map(|start| self.beating_play(&strategy, start).transpose())
                .transpose()?;
            let Some(play) = beaten else {
                let mut won = self.surely_won(&strategy)?;
                won.insert(state);
                return Ok(Some((strategy, won)));
            };
            // A play also ends where the coalition has no move, and then any edge names the choice to change.
            let stuck = play.repeat.is_none()
                && self.objective.decided(play.last).is_none()
                && self.objective.path != Path::Next;
            if stuck && !self.checker.game.edges(play.last).is_empty() {
                return Err(monatl_models::Error::limit(
                    "strategy types and uniform fairness do not cover a model in which a chosen move is blocked",
                ));
            }
            proposals.forbid(&self.cast, Lit::FALSE, play.steps.into_iter());
            if !proposals.sat.solve(&[])? {
                return Ok(None);
            }
            strategy = self.cast.completed(proposals.strategy(&self.cast));
        }
    }

    /// A play from `start` that follows the strategy, that the opponents can bring about, and that loses.
    pub fn beating_play(&self, strategy: &Strategy, start: GlobalState) -> Result<Option<Play>> {
        Ok(self.reply(strategy, start)?.map(|(play, _)| play))
    }

    /// The same, with the states from which the strategy still wins against that reply.
    fn reply(&self, strategy: &Strategy, start: GlobalState) -> Result<Option<(Play, StateSet)>> {
        let follows = |state, joint| self.cast.agrees(strategy, state, joint);
        let Some(rivals) = &self.rivals else {
            return self.losing_play(start, &follows);
        };
        let won = self.arena.solve_fairly(self.objective, &follows)?;
        let mut proposals = Proposals::new(self.checker);
        let chosen = self.encode_play(rivals, &mut proposals, start, &won, &follows)?;
        while proposals.sat.solve(&[])? {
            let reply = rivals.completed(proposals.strategy(rivals));
            let both = |state, joint| follows(state, joint) && rivals.agrees(&reply, state, joint);
            if let Some(play) = self.losing_play(start, &both)? {
                return Ok(Some(play));
            } else if self.objective.path == Path::Release {
                // The solver's play goes round without getting to a bad state.
                let (mut state, mut taken, mut position) =
                    (start, Vec::new(), FxHashMap::default());
                while *position.entry(state).or_insert(taken.len()) == taken.len() {
                    let &(lit, next) = chosen[&state]
                        .iter()
                        .find(|(lit, _)| proposals.sat.value(*lit))
                        .expect("the play goes on");
                    taken.push(!lit);
                    state = next;
                }
                proposals.sat.add(&taken[position[&state]..]);
            } else {
                // None of this reply's plays is both fair and losing.
                let graph = self.graph(start, &both, |_| true)?;
                let steps = graph
                    .states
                    .iter()
                    .zip(&graph.arcs)
                    .filter_map(|(&state, arcs)| Some((state, arcs.first()?.joint)));
                proposals.forbid(rivals, Lit::FALSE, steps);
            }
        }
        Ok(None)
    }

    /// Clauses for a play that stays out of `won` and in which the rivals are consistent. Gives each state's steps.
    fn encode_play(
        &self,
        rivals: &Cast,
        proposals: &mut Proposals,
        start: GlobalState,
        won: &StateSet,
        follows: Allowed,
    ) -> Result<FxHashMap<GlobalState, Vec<(Lit, GlobalState)>>> {
        let graph = self.graph(start, follows, |state| {
            !won.contains(state) && self.objective.decided(state).is_none()
        })?;
        let visited: Vec<Lit> = graph
            .states
            .iter()
            .map(|&state| {
                if won.contains(state) {
                    Lit::FALSE
                } else {
                    proposals.sat.fresh()
                }
            })
            .collect();
        proposals.sat.add(&[visited[0]]);
        let mut chosen: FxHashMap<GlobalState, Vec<(Lit, GlobalState)>> = FxHashMap::default();
        for ((&state, arcs), &here) in graph
            .states
            .iter()
            .zip(&graph.arcs)
            .zip(&visited)
            .filter(|((_, arcs), _)| !arcs.is_empty())
        {
            let steps = chosen.entry(state).or_default();
            for arc in arcs {
                let taken = proposals.sat.fresh();
                let needs = proposals.literals(rivals, state, arc.joint);
                needs
                    .into_iter()
                    .chain([visited[arc.to as usize]])
                    .for_each(|lit| proposals.sat.add(&[!taken, lit]));
                steps.push((taken, graph.states[arc.to as usize]));
            }
            proposals.sat.add(
                &steps
                    .iter()
                    .map(|step| step.0)
                    .chain([!here])
                    .collect::<Vec<_>>(),
            );
        }
        Ok(chosen)
    }

    /// The allowed edges that lead on from `start`, which is node 0, through the states that `expand` accepts.
    fn graph(
        &self,
        start: GlobalState,
        allowed: Allowed,
        expand: impl Fn(GlobalState) -> bool,
    ) -> Result<Graph> {
        let game = self.checker.game;
        let mut graph = Graph {
            states: vec![start],
            arcs: Vec::new(),
        };
        let mut numbers = FxHashMap::from_iter([(start, 0)]);
        while let Some(&state) = graph.states.get(graph.arcs.len()) {
            self.checker.stop.poll(graph.arcs.len())?;
            let arc = |(position, edge): (usize, &Edge)| {
                let target = edge.target().filter(|_| allowed(state, edge.joint))?;
                let to = *numbers.entry(target).or_insert_with(|| {
                    (graph.states.push(target), graph.states.len() as u32 - 1).1
                });
                Some(Arc {
                    joint: edge.joint,
                    to,
                    colours: game.colours(state, position),
                })
            };
            let arcs = game
                .edges(state)
                .iter()
                .enumerate()
                .take(if expand(state) { usize::MAX } else { 0 })
                .filter_map(arc)
                .collect();
            graph.arcs.push(arcs);
        }
        Ok(graph)
    }

    /// A shortest play that loses for good, or else a fair one that never wins. The members have no choice left.
    fn losing_play(
        &self,
        start: GlobalState,
        allowed: Allowed,
    ) -> Result<Option<(Play, StateSet)>> {
        let won = self.arena.solve_fairly(self.objective, allowed)?;
        Ok(self
            .play_outside(&won, start, allowed)?
            .map(|play| (play, won)))
    }

    fn play_outside(
        &self,
        won: &StateSet,
        start: GlobalState,
        allowed: Allowed,
    ) -> Result<Option<Play>> {
        let (game, objective) = (self.checker.game, self.objective);
        let mut play = Play {
            last: start,
            ..Play::default()
        };
        if won.contains(start) {
            return Ok(None);
        } else if objective.path == Path::Next {
            let steps = game
                .edges(start)
                .iter()
                .filter(|edge| allowed(start, edge.joint));
            let step = steps
                .filter_map(|edge| Some((edge.joint, edge.target()?)))
                .find(|step| !objective.right.contains(step.1));
            return Ok(Some(step.map_or(play, |(joint, last)| Play {
                steps: vec![(start, joint)],
                last,
                repeat: None,
            })));
        }
        let graph = self.graph(start, allowed, |state| {
            !won.contains(state) && objective.decided(state).is_none()
        })?;
        let is_end = |node: u32| {
            !won.contains(graph.states[node as usize]) && graph.arcs[node as usize].is_empty()
        };
        let constraints = &game.fairness.constraints;
        if !is_end(0)
            && graph
                .extend(&mut play, 0, |_| true, |arc| is_end(arc.to))
                .is_none()
        {
            return Ok(graph.lasso(
                &graph.fair_parts(constraints, self.checker.stop)?,
                constraints,
                0,
            ));
        } else if objective.path == Path::Until
            && constraints
                .iter()
                .any(|constraint| constraint.owner.is_none())
            && !self.arena.members.is_empty()
        {
            // The coalition could still be excused by unfairness, so the fair rest of the play is part of the reason.
            let rest = self.graph(play.last, allowed, |_| true)?;
            if let Some(lasso) = rest.lasso(
                &rest.fair_parts(constraints, self.checker.stop)?,
                constraints,
                0,
            ) {
                let repeat = lasso.repeat.map(|step| step + play.steps.len());
                play = Play {
                    steps: [play.steps, lasso.steps].concat(),
                    last: lasso.last,
                    repeat,
                };
            }
        }
        Ok(Some(play))
    }
}

impl Checker<'_> {
    /// For the empty coalition: a play from `start` on which an objective fails.
    pub fn failing_play(
        &self,
        objective: &Objective,
        start: GlobalState,
    ) -> Result<Option<Vec<(GlobalState, JointAction)>>> {
        Ok(Duel::new(self, &[], objective)
            .beating_play(&Vec::new(), start)?
            .map(|play| play.steps))
    }
}
