//! Games with fairness. The coalition must meet its own constraints, and its objective on each play that
//! meets the others (Alur, Henzinger and Kupferman, 2002).
//!
//! Whether an undecided play wins depends only on the set of colours that recur in it. The Zielonka tree of that
//! condition (Zielonka, 1998) has all colours at its root, and under each node the largest subsets with the other
//! verdict. The winning region is a fixpoint nested along that tree: a greatest one at a winning node, and a
//! least one at a losing node.
//!
//! The invariant: an edge is good if it leads into the approximation of the deepest node that has all its
//! colours. So a play either stays below one node for ever and gets that node's verdict, or it escapes upwards,
//! which a least fixpoint allows only finitely often.

use super::arena::Allowed;
use super::{Arena, Objective};
use monatl_models::game::{Colours, Constraint, StateSet};
use monatl_models::normal::Path;
use monatl_models::{GlobalState, Result};

struct FairGame<'a> {
    arena: &'a Arena<'a>,
    allowed: Allowed<'a>,
    /// The states where a play goes on, and those where it is won.
    open: StateSet,
    won: StateSet,
    /// Whether a fair play that is never decided wins.
    safety: bool,
    own: Vec<Constraint>,
    others: Vec<Constraint>,
    /// The branch of the tree so far: each node's colours and its current approximation.
    branch: Vec<(Colours, StateSet)>,
}

impl Arena<'_> {
    pub fn solve_fairly(&self, objective: &Objective, allowed: Allowed) -> Result<StateSet> {
        let dutiful = self.game.fairness.binds(&self.members);
        if self.game.fairness.is_empty() || (objective.path == Path::Release && !dutiful) {
            return Ok(self.solve(objective, allowed)?.region);
        }
        // Where the coalition can rule out all fair plays, it has nothing left to achieve.
        let excused = self.unfair_region(allowed)?;
        if objective.path == Path::Next {
            return Ok(self
                .solve(
                    &Objective {
                        right: excused.or(&objective.right),
                        ..objective.clone()
                    },
                    allowed,
                )?
                .region);
        }
        let states = |verdict| {
            StateSet::of(self.game.size(), |state| {
                objective.decided(state) == verdict
            })
        };
        self.fair_region(
            states(None).minus(&excused),
            states(Some(true)).or(&excused),
            objective.path == Path::Release,
            allowed,
        )
    }

    pub(super) fn unfair_region(&self, allowed: Allowed) -> Result<StateSet> {
        let none = StateSet::none(self.game.size());
        // An agent can always meet its own constraints.
        if !self.game.fairness.has_assumptions() {
            return Ok(none);
        }
        self.fair_region(none.clone().complement(), none, false, allowed)
    }

    fn fair_region(
        &self,
        open: StateSet,
        won: StateSet,
        safety: bool,
        allowed: Allowed,
    ) -> Result<StateSet> {
        // Reaching the goal outright needs no nesting, and leaves less to search.
        let outright = Objective {
            path: Path::Until,
            left: open.clone(),
            right: won.clone(),
        };
        let won = if safety {
            won
        } else {
            self.solve(&outright, allowed)?.region
        };
        let (open, constraints) = (
            open.minus(&won),
            self.game.fairness.constraints.iter().copied(),
        );
        let all = constraints.clone().fold(0, |all, constraint| {
            all | constraint.enabled | constraint.taken
        });
        let (own, others) =
            constraints.partition(|constraint| constraint.is_owned_by(&self.members));
        FairGame {
            arena: self,
            allowed,
            open,
            won,
            safety,
            own,
            others,
            branch: Vec::new(),
        }
        .solve(all)
    }
}

impl FairGame<'_> {
    /// Whether a play on which these colours recur wins, and smaller sets that cover all with the other verdict.
    fn judge(&self, colours: Colours) -> (bool, Vec<Colours>) {
        let starved = |side: &[Constraint]| {
            side.iter()
                .filter(|c| colours & c.enabled != 0)
                .map(|c| colours & !c.taken)
                .collect::<Vec<_>>()
        };
        // A weak constraint is enabled on every edge, so no play repairs it by avoiding that.
        let repaired = |side: &[Constraint]| {
            side.iter()
                .filter(|c| c.is_broken(colours))
                .try_fold(colours, |rest, c| (!c.weak).then_some(rest & !c.enabled))
        };
        let is_fair =
            |side: &[Constraint]| !side.iter().any(|constraint| constraint.is_broken(colours));
        match (is_fair(&self.own), self.safety) {
            (false, _) => (false, repaired(&self.own).into_iter().collect()),
            (true, true) => (true, starved(&self.own)),
            (true, false) if is_fair(&self.others) => (false, starved(&self.others)),
            (true, false) => (
                true,
                starved(&self.own)
                    .into_iter()
                    .chain(repaired(&self.others))
                    .collect(),
            ),
        }
    }

    fn solve(&mut self, colours: Colours) -> Result<StateSet> {
        let (wins, children) = self.judge(colours);
        let here = self.branch.len();
        self.branch.push((
            colours,
            if wins {
                self.won.clone().or(&self.open)
            } else {
                self.won.clone()
            },
        ));
        loop {
            self.arena.stop.check()?;
            let before = self.branch[here].1.clone();
            if children.is_empty() {
                self.sweep(wins)?;
            }
            for &child in &children {
                let (below, value) = (self.solve(child)?, std::mem::take(&mut self.branch[here].1));
                self.branch[here].1 = if wins {
                    value.and(&below)
                } else {
                    value.or(&below)
                };
            }
            if self.branch[here].1 == before {
                self.branch.pop();
                return Ok(before);
            }
        }
    }

    /// One round at a leaf. An edge counts towards the deepest node that has all its colours.
    fn sweep(&mut self, shrinks: bool) -> Result<()> {
        let leaf = self.branch.len() - 1;
        // What a least fixpoint at the root has won stays won.
        let open = if shrinks && leaf > 0 && !self.safety && self.own.is_empty() {
            self.open.clone().minus(&self.branch[0].1)
        } else {
            self.open.clone()
        };
        for (turn, state) in open.descending().enumerate() {
            self.arena.stop.poll(turn)?;
            let good = |position, target: GlobalState| {
                let colours = self.arena.game.colours(state, position);
                self.branch
                    .iter()
                    .rfind(|(node, _)| colours & !node == 0)
                    .is_some_and(|(_, value)| value.contains(target))
            };
            if self.branch[leaf].1.contains(state) == shrinks
                && self.arena.forces(state, self.allowed, good) != shrinks
            {
                self.branch[leaf].1.set(state, !shrinks);
            }
        }
        Ok(())
    }
}
