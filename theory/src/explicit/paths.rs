//! LTL and CTL*: a path formula becomes an automaton whose states are sets of obligations (Couvreur, 1999),
//! built only as far as its product with the game needs. A path exists where a fair cycle can be reached.

use super::cycles::{Arc, FairParts, Graph};
use super::{Checker, Play};
use indexmap::IndexSet;
use monatl_models::formula::{Formula, PathFormula, PathId, PathNode};
use monatl_models::game::{Colours, Constraint, StateSet};
use monatl_models::{Error, GlobalState, Result, limits};
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::collections::hash_map::Entry;

/// One way to meet some obligations in a state: those left for the next, and the untils put off.
#[derive(Clone, Default, PartialEq)]
struct Way {
    next: Vec<PathId>,
    put_off: Colours,
}

struct Automaton<'a> {
    checker: &'a Checker<'a>,
    path: PathFormula,
    atoms: Vec<StateSet>,
    /// The game's constraints, then one for each until: it is not put off for ever.
    constraints: Vec<Constraint>,
    marks: FxHashMap<PathId, Colours>,
}

/// The product. Node `q` is state `q` with the whole formula still to meet.
pub struct Paths {
    size: usize,
    graph: Graph,
    parts: FairParts,
    constraints: Vec<Constraint>,
}

impl Paths {
    pub fn states(&self) -> StateSet {
        StateSet::of(self.size, |state| self.parts.leads[state])
    }

    pub fn play(&self, start: GlobalState) -> Option<Play> {
        self.graph.lasso(&self.parts, &self.constraints, start.0)
    }
}

impl Checker<'_> {
    /// A quantifier's path formula if `positive`, else its negation, with the states of each of its atoms.
    pub(super) fn path_formula(
        &self,
        quantified: &Formula,
        positive: bool,
    ) -> Result<(PathFormula, Vec<StateSet>)> {
        let mut atoms: IndexSet<StateSet, FxBuildHasher> = IndexSet::default();
        let path = PathFormula::of(quantified.arg(0), positive, &mut |operand, positive| {
            Ok(PathNode::Atom(
                atoms.insert_full(self.states(operand)?).0,
                positive,
            ))
        })?;
        Ok((path, atoms.into_iter().collect()))
    }

    /// The fair, infinite paths on which a quantifier's path formula has this value.
    pub(super) fn some_path(&self, quantified: &Formula, value: bool) -> Result<Paths> {
        let (path, atoms) = self.path_formula(quantified, value)?;
        Automaton::new(self, path, atoms)?.product()
    }

    /// The states from which a fair, infinite path starts.
    pub fn fair_states(&self) -> Result<StateSet> {
        Ok(Automaton::new(self, PathFormula::default(), Vec::new())?
            .product()?
            .states())
    }
}

impl<'a> Automaton<'a> {
    fn new(checker: &'a Checker<'a>, path: PathFormula, atoms: Vec<StateSet>) -> Result<Self> {
        let (mut constraints, mut marks) = (
            checker.game.fairness.constraints.clone(),
            FxHashMap::default(),
        );
        for id in path.below(&[path.root]) {
            if let PathNode::Until(..) = path[id] {
                let constraint = Constraint::new(constraints.len(), None, true)?;
                marks.insert(id, constraint.taken);
                constraints.push(constraint);
            }
        }
        Ok(Self {
            checker,
            path,
            atoms,
            constraints,
            marks,
        })
    }

    /// The ways to meet some obligations in a state, without those that ask more than another.
    fn ways(&self, obligations: &[PathId], state: GlobalState) -> Result<Vec<Way>> {
        let mut found: Vec<Way> = Vec::new();
        let mut branches = vec![(obligations.to_vec(), Vec::new(), Way::default())];
        'branches: while let Some((mut todo, mut done, mut way)) = branches.pop() {
            self.checker.stop.check()?;
            while let Some(id) = todo.pop() {
                if done.contains(&id) {
                    continue;
                }
                done.push(id);
                let mut fork = |now: &[PathId], way: &Way| {
                    branches.push(([&todo, now].concat(), done.clone(), way.clone()))
                };
                match &self.path[id] {
                    &PathNode::Atom(atom, positive)
                        if self.atoms[atom].contains(state) == positive => {}
                    PathNode::Atom(..) => continue 'branches,
                    PathNode::And(parts) => todo.extend(parts),
                    PathNode::Or(parts) => {
                        parts.iter().for_each(|&part| fork(&[part], &way));
                        continue 'branches;
                    }
                    PathNode::Next(operand) => way.next.push(*operand),
                    &PathNode::Until(left, right) => {
                        fork(&[right], &way);
                        todo.push(left);
                        way.next.push(id);
                        way.put_off |= self.marks[&id];
                    }
                    &PathNode::Release(left, right) => {
                        fork(&[right, left], &way);
                        todo.push(right);
                        way.next.push(id);
                    }
                }
            }
            way.next.sort_unstable();
            way.next.dedup();
            let asks_less = |one: &Way, other: &Way| {
                one.put_off & !other.put_off == 0
                    && one.next.iter().all(|id| other.next.contains(id))
            };
            if !found.iter().any(|other| asks_less(other, &way)) {
                found.retain(|other| !asks_less(&way, other));
                found.push(way);
            }
        }
        Ok(found)
    }

    fn product(self) -> Result<Paths> {
        let (game, stop) = (self.checker.game, self.checker.stop);
        let mut letters: IndexSet<Vec<bool>, FxBuildHasher> = IndexSet::default();
        let letter: Vec<usize> = game
            .all_states()
            .map(|q| {
                letters
                    .insert_full(self.atoms.iter().map(|set| set.contains(q)).collect())
                    .0
            })
            .collect();
        let own = self.constraints[game.fairness.constraints.len()..]
            .iter()
            .fold(0, |all, c| all | c.enabled | c.taken);
        let mut sets: IndexSet<Vec<PathId>, FxBuildHasher> =
            IndexSet::from_iter([vec![self.path.root]]);
        let mut nodes: IndexSet<(GlobalState, u32), FxBuildHasher> =
            game.all_states().map(|state| (state, 0)).collect();
        let mut moves: FxHashMap<(u32, usize), Vec<(u32, Colours)>> = FxHashMap::default();
        let (mut graph, mut bytes) = (Graph::default(), 0);
        while let Some(&(state, set)) = nodes.get_index(graph.arcs.len()) {
            stop.poll(graph.arcs.len())?;
            if let Entry::Vacant(entry) = moves.entry((set, letter[state])) {
                let ways = self.ways(&sets[set as usize], state)?.into_iter();
                entry.insert(
                    ways.map(|way| (sets.insert_full(way.next).0 as u32, own & !way.put_off))
                        .collect(),
                );
            }
            let mut arcs = Vec::new();
            for &(next, marks) in &moves[&(set, letter[state])] {
                for (position, edge) in game.edges(state).iter().enumerate() {
                    let to = edge
                        .target()
                        .map(|target| nodes.insert_full((target, next)).0 as u32);
                    arcs.extend(to.map(|to| Arc {
                        joint: edge.joint,
                        to,
                        colours: marks | game.colours(state, position),
                    }));
                }
            }
            bytes += 128 + size_of::<Arc>() * arcs.capacity();
            if bytes > limits::GAME_BYTES {
                return Err(Error::limit(
                    "the product of the game and the path formula is larger than the limit",
                ));
            }
            graph.states.push(state);
            graph.arcs.push(arcs);
        }
        let parts = graph.fair_parts(&self.constraints, stop)?;
        Ok(Paths {
            size: game.size(),
            graph,
            parts,
            constraints: self.constraints,
        })
    }
}
