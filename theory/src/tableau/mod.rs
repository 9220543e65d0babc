//! A decision procedure for ATL under perfect information: the tableau of Goranko and Shkatov (2009), built
//! on the fly. A SAT solver expands each node, and a node that cannot be satisfied leaves its unsatisfiable
//! core behind as a clause.
//!
//! A *cube* is a set of subformulas that must hold together. There are two invariants:
//! - No state of any model satisfies a *dead* cube. A cube dies if each way to unfold it demands a dead successor
//!   (`expansion`), or if it can never work off an eventuality (`eventuality`). A dead root means `unsat`.
//! - A *solved* node has an expansion whose successors are not known to be dead, and which works off the node's
//!   focus within finitely many steps. Solved nodes that are closed under successors are a model, once
//!   `successors` has turned each expansion into actions.
//!
//! Two methods that only refute stand beside it: `elimination`, by decision diagrams, and `linear`, for path formulas.

mod elimination;
mod eventuality;
mod expansion;
mod linear;
mod successors;

pub use elimination::has_no_state;
pub use expansion::Expansion;
pub use linear::has_no_path;
pub use successors::Ballot;

use crate::sat::Sat;
use eventuality::Frames;
use expansion::{Cube, Expander, STEP_COST, covers};
use indexmap::{IndexMap, IndexSet};
use monatl_models::normal::{Goal, Path, Term, TermId};
use monatl_models::{ErrorKind, Result, Stop};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use std::rc::Rc;

/// What must hold in a state, and the eventuality that is being worked off there. The focus goes round, so
/// none is put off for ever.
type Node = (Cube, Option<TermId>);

/// A state of the model, with the state for each of its expansion's successors. The first is initial.
pub type ModelState = (Rc<Expansion>, Vec<usize>);

pub enum Decision {
    Model(Vec<ModelState>),
    Unsatisfiable,
    /// The effort allowed was not enough. What has been learnt is kept for the next call.
    Undecided,
}

pub struct Tableau {
    expander: Expander,
    root: Cube,
    /// An entry comes after those that it needs to work off its focus.
    solved: IndexMap<Node, Rc<Expansion>, FxBuildHasher>,
    frames: FxHashMap<TermId, Frames>,
    /// How many of the expander's dead cubes `solved` is known to avoid.
    purged: usize,
}

impl Tableau {
    /// For at most 64 agents. The goal's `somewhere` terms are all asked of the one initial state. An operator
    /// is read in its plain form if it implies that, and else as a claim about some path.
    pub fn new(goal: Goal, agents: usize, sat: Box<dyn Sat>, stop: &Stop) -> Self {
        let mut root = [&goal.initially[..], &goal.somewhere].concat();
        root.sort_unstable();
        root.dedup();
        Self {
            expander: Expander::new(goal, agents, sat, stop),
            root,
            solved: IndexMap::default(),
            frames: FxHashMap::default(),
            purged: 0,
        }
    }

    /// `effort` is in units of about one propagation.
    pub fn decide(&mut self, effort: u64) -> Result<Decision> {
        self.expander.allowance = effort;
        loop {
            match self.close() {
                Ok(Some(model)) => return Ok(Decision::Model(model)),
                Ok(None) if self.expander.is_dead(&self.root) => {
                    return Ok(Decision::Unsatisfiable);
                }
                Ok(None) => {}
                Err(error) if error.kind() == ErrorKind::Limit && self.expander.allowance == 0 => {
                    return Ok(Decision::Undecided);
                }
                Err(error) => return Err(error),
            }
        }
    }

    /// Solves every node that the root leads to. `None` if one turns out to be dead.
    fn close(&mut self) -> Result<Option<Vec<ModelState>>> {
        self.purge()?;
        let mut nodes: IndexSet<Node, FxBuildHasher> = IndexSet::default();
        nodes.insert((self.root.clone(), self.next_focus(&self.root, None)));
        let mut model = Vec::new();
        while let Some(node) = nodes.get_index(model.len()).cloned() {
            self.expander.spend(STEP_COST)?;
            let Some(expansion) = self.solve(&node)? else {
                return Ok(None);
            };
            let target = |successor: &successors::Successor| {
                let kept = node.1.filter(|&focus| expansion.carries(successor, focus));
                nodes
                    .insert_full((
                        successor.bodies.clone(),
                        kept.or_else(|| self.next_focus(&successor.bodies, node.1)),
                    ))
                    .0
            };
            let targets = expansion.successors.iter().map(target).collect();
            model.push((expansion, targets));
        }
        Ok(Some(model))
    }

    fn next_focus(&self, cube: &[TermId], last: Option<TermId>) -> Option<TermId> {
        let is_eventuality = |&id: &TermId| matches!(&self.expander.terms[id], Term::Modal(modal) if modal.path == Path::Until);
        cube.iter()
            .copied()
            .filter(is_eventuality)
            .min_by_key(|&id| Some(id) <= last)
    }

    fn solve(&mut self, node: &Node) -> Result<Option<Rc<Expansion>>> {
        match node.1 {
            _ if self.solved.contains_key(node) => {}
            Some(focus) => self.realise(&node.0, focus)?,
            None => self.solved.extend(
                self.expander
                    .expand(&node.0, None)?
                    .ok()
                    .map(|expansion| (node.clone(), expansion)),
            ),
        }
        Ok(self.solved.get(node).cloned())
    }

    /// Forgets the expansions that lead to a dead cube, and those that worked off their focus through them.
    fn purge(&mut self) -> Result<()> {
        self.expander.spend(self.solved.len() as u64)?;
        let dead =
            &self.expander.dead[std::mem::replace(&mut self.purged, self.expander.dead.len())..];
        let mut dropped: FxHashSet<Node> = FxHashSet::default();
        self.solved.retain(|node, expansion| {
            let spoiled = expansion.successors.iter().any(|next| {
                let through = node
                    .1
                    .filter(|&focus| !dropped.is_empty() && expansion.carries(next, focus));
                dead.iter().any(|cube| covers(&next.bodies, cube))
                    || (through.is_some() && dropped.contains(&(next.bodies.clone(), through)))
            });
            dropped.extend(spoiled.then(|| node.clone()));
            !spoiled
        });
        Ok(())
    }
}
