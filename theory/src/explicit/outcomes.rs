//! The plays that remain once a coalition's strategy is fixed, and those of them that refute it.
//!
//! A play refutes the strategy (Alur, Henzinger and Kupferman, 2002) if it
//! - breaks a fairness constraint of a member, or
//! - fails the objective and keeps all other constraints, or
//! - gets to a state where the coalition's move has no outcome, before the objective is met.
//!
//! A play that an opponent's strategy blocks refutes nothing. Each node of the graph pairs a state with the
//! objective's progress, so that all three are questions about paths and cycles.

use super::arena::Allowed;
use super::cycles::{Arc, Graph};
use super::{Checker, Objective, Play};
use indexmap::IndexSet;
use monatl_models::game::{Colours, Constraint, StateSet};
use monatl_models::normal::Path;
use monatl_models::{AgentId, GlobalState, Result};
use rustc_hash::FxBuildHasher;

/// What a play has made of the objective so far.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Progress {
    Open,
    Met,
    Failed,
}

/// Why a finite play that ends in a node refutes the strategy.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum End {
    Failed,
    Blocked,
}

/// A play that refutes a strategy.
pub struct Refutation {
    pub play: Play,
    /// Whether it ends because the coalition's move has no outcome.
    pub is_blocked: bool,
}

/// When a play refutes a coalition's strategy for an objective.
pub struct Winning<'a> {
    checker: &'a Checker<'a>,
    objective: &'a Objective,
    has_members: bool,
    /// Whether a play that has failed the objective must still be shown to have a fair continuation.
    continues: bool,
    /// Marks the arcs of plays that meet the objective so far, and every arc.
    meeting: Colours,
    every: Colours,
    /// An infinite play refutes the strategy if it keeps all constraints of one of these lists.
    refuting_cycles: Vec<Vec<Constraint>>,
    has_duties: bool,
}

impl<'a> Winning<'a> {
    pub fn new(
        checker: &'a Checker<'a>,
        members: &[AgentId],
        objective: &'a Objective,
    ) -> Result<Self> {
        let constraints = &checker.game.fairness.constraints;
        let is_own = |constraint: &&Constraint| constraint.is_owned_by(members);
        let spare = Constraint::new(constraints.len(), None, false)?;
        let (meeting, every) = (spare.enabled, spare.taken);
        let continues = checker.needs_fair_continuation(members, objective.path);
        let mut refuting_cycles = Vec::new();
        if continues || objective.path == Path::Until {
            let others = constraints.iter().filter(|other| !is_own(other)).copied();
            refuting_cycles.push(others.chain([Constraint::avoiding(meeting)]).collect());
        }
        for own in constraints.iter().filter(is_own) {
            refuting_cycles.push(vec![
                Constraint::avoiding(own.taken),
                Constraint::recurring(own.enabled, every),
            ]);
        }
        Ok(Self {
            checker,
            objective,
            has_members: !members.is_empty(),
            continues,
            meeting,
            every,
            refuting_cycles,
            has_duties: checker.game.fairness.binds(members),
        })
    }

    /// Whether only a finite play can refute a strategy.
    pub fn is_safety(&self) -> bool {
        self.refuting_cycles.is_empty()
    }

    fn at_start(&self, state: GlobalState) -> Progress {
        match self.objective.decided(state) {
            None => Progress::Open,
            Some(true) => Progress::Met,
            Some(false) => Progress::Failed,
        }
    }

    fn after(&self, progress: Progress, next: GlobalState) -> Progress {
        match (progress, self.objective.path) {
            (Progress::Open, Path::Next) if self.objective.right.contains(next) => Progress::Met,
            (Progress::Open, Path::Next) => Progress::Failed,
            (Progress::Open, _) => self.at_start(next),
            (decided, _) => decided,
        }
    }

    /// The plays from `starts`, which become the first nodes, that follow both the `strategy` and the `reply`.
    /// None goes on from a state that is known to be `won`.
    pub fn outcomes(
        &self,
        starts: &[GlobalState],
        won: &StateSet,
        strategy: Allowed,
        reply: Allowed,
    ) -> Result<Outcomes<'_>> {
        let game = self.checker.game;
        let first = starts.iter().map(|&start| (start, self.at_start(start)));
        let mut nodes: IndexSet<_, FxBuildHasher> = first.collect();
        let (mut graph, mut ends) = (Graph::default(), Vec::new());
        while let Some(&(state, progress)) = nodes.get_index(graph.arcs.len()) {
            self.checker.stop.poll(graph.arcs.len())?;
            let goes_on = match progress {
                Progress::Open => !won.contains(state),
                Progress::Met => self.has_duties,
                Progress::Failed => self.continues,
            };
            let is_meeting = progress == Progress::Met
                || (progress == Progress::Open && self.objective.path != Path::Until);
            let marks = self.every | if is_meeting { self.meeting } else { 0 };
            let (mut arcs, mut has_move, mut has_outcome) = (Vec::new(), false, false);
            let edges = if goes_on { game.edges(state) } else { &[] };
            for (position, edge) in edges.iter().enumerate() {
                if !strategy(state, edge.joint) {
                    continue;
                }
                has_move = true;
                let Some(next) = edge.target() else { continue };
                has_outcome = true;
                if reply(state, edge.joint) {
                    arcs.push(Arc {
                        joint: edge.joint,
                        to: nodes.insert_full((next, self.after(progress, next))).0 as u32,
                        colours: marks | game.colours(state, position),
                    });
                }
            }
            ends.push(match progress {
                Progress::Open if goes_on && !has_outcome => Some(End::Blocked),
                Progress::Failed if !goes_on => Some(End::Failed),
                Progress::Failed if self.has_members && !has_move => Some(End::Failed),
                _ => None,
            });
            graph.states.push(state);
            graph.arcs.push(arcs);
        }
        Ok(Outcomes {
            winning: self,
            nodes,
            graph,
            ends,
        })
    }
}

pub struct Outcomes<'a> {
    winning: &'a Winning<'a>,
    pub nodes: IndexSet<(GlobalState, Progress), FxBuildHasher>,
    pub graph: Graph,
    /// By node.
    pub ends: Vec<Option<End>>,
}

impl Outcomes<'_> {
    /// By node: whether a play from there refutes the strategy.
    pub fn refuting_nodes(&self) -> Result<Vec<bool>> {
        let mut targets: Vec<bool> = self.ends.iter().map(Option::is_some).collect();
        for constraints in &self.winning.refuting_cycles {
            let parts = self
                .graph
                .fair_parts(constraints, self.winning.checker.stop)?;
            for (target, leads) in targets.iter_mut().zip(parts.leads) {
                *target |= leads;
            }
        }
        Ok(self.graph.leading_to(targets))
    }

    /// From the first node. A blocked play tells a reader least, so it comes last.
    pub fn refutation(&self) -> Result<Option<Refutation>> {
        let found = |play, is_blocked| Refutation { play, is_blocked };
        if let Some(play) = self.shortest_to(End::Failed) {
            return Ok(Some(found(play, false)));
        }
        for constraints in &self.winning.refuting_cycles {
            let parts = self
                .graph
                .fair_parts(constraints, self.winning.checker.stop)?;
            if let Some(play) = self.graph.lasso(&parts, constraints, 0) {
                return Ok(Some(found(play, false)));
            }
        }
        Ok(self.shortest_to(End::Blocked).map(|play| found(play, true)))
    }

    fn shortest_to(&self, end: End) -> Option<Play> {
        let mut play = Play {
            last: self.graph.states[0],
            ..Play::default()
        };
        if self.ends[0] != Some(end) {
            let arrives = |arc: &Arc| self.ends[arc.to as usize] == Some(end);
            self.graph.extend(&mut play, 0, |_| true, arrives)?;
        }
        Some(play)
    }
}
