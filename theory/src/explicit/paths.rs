//! LTL and CTL*: a path formula becomes an automaton whose states are sets of obligations (Couvreur, 1999),
//! built only as far as its product with the game needs. A path exists where a fair cycle can be reached.

use super::cycles::{Arc, FairParts, Graph};
use super::{Checker, Play};
use indexmap::IndexSet;
use monatl_models::formula::{Formula, PathFormula, PathId, PathNode};
use monatl_models::game::{Colours, Constraint, StateSet};
use monatl_models::{Error, GlobalState, Result, deep, limits};
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::collections::hash_map::Entry;

/// One way to meet some obligations in a state: those left for the next, and the untils put off.
#[derive(Clone, Default, PartialEq)]
struct Way {
    next: Vec<PathId>,
    put_off: Colours,
}

impl Way {
    fn and(&self, other: &Self) -> Self {
        let mut next = [&self.next[..], &other.next].concat();
        next.sort_unstable();
        next.dedup();
        Self {
            next,
            put_off: self.put_off | other.put_off,
        }
    }

    fn asks_at_most(&self, other: &Self) -> bool {
        self.put_off & !other.put_off == 0
            && self
                .next
                .iter()
                .all(|id| other.next.binary_search(id).is_ok())
    }
}

/// By subformula: its ways in the states that have one set of atoms.
type Unfolded = FxHashMap<PathId, Vec<Way>>;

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

    /// The ways to meet all of some obligations in a state.
    fn ways(
        &self,
        obligations: &[PathId],
        state: GlobalState,
        known: &mut Unfolded,
    ) -> Result<Vec<Way>> {
        let mut parts = obligations
            .iter()
            .map(|&id| self.ways_of(id, state, known))
            .collect::<Result<Vec<_>>>()?;
        // What leaves no choice comes first, as it makes some choices of the others needless.
        parts.sort_by_key(Vec::len);
        parts.iter().try_fold(vec![Way::default()], |so_far, part| {
            self.both(&so_far, part)
        })
    }

    fn ways_of(&self, id: PathId, state: GlobalState, known: &mut Unfolded) -> Result<Vec<Way>> {
        if let Some(ways) = known.get(&id) {
            return Ok(ways.clone());
        }
        let later = |id, put_off| {
            vec![Way {
                next: vec![id],
                put_off,
            }]
        };
        let mut part = |id| deep(|| self.ways_of(id, state, known));
        let ways = match &self.path[id] {
            &PathNode::Atom(atom, positive) => {
                Vec::from_iter((self.atoms[atom].contains(state) == positive).then(Way::default))
            }
            PathNode::And(parts) => deep(|| self.ways(parts, state, known))?,
            PathNode::Or(parts) => self.least(
                parts
                    .iter()
                    .map(|&id| part(id))
                    .collect::<Result<Vec<_>>>()?
                    .concat(),
            )?,
            &PathNode::Next(operand) => later(operand, 0),
            &PathNode::Until(left, right) => self.least(
                [
                    part(right)?,
                    self.both(&part(left)?, &later(id, self.marks[&id]))?,
                ]
                .concat(),
            )?,
            &PathNode::Release(left, right) => {
                self.both(&part(right)?, &[part(left)?, later(id, 0)].concat())?
            }
        };
        known.insert(id, ways.clone());
        Ok(ways)
    }

    fn both(&self, one: &[Way], other: &[Way]) -> Result<Vec<Way>> {
        self.least(
            one.iter()
                .flat_map(|first| other.iter().map(|second| first.and(second))),
        )
    }

    /// Without the ways that ask more than another.
    fn least(&self, ways: impl IntoIterator<Item = Way>) -> Result<Vec<Way>> {
        let mut kept: Vec<Way> = Vec::new();
        for (turn, way) in ways.into_iter().enumerate() {
            self.checker.stop.poll(turn)?;
            self.checker.spend(1 + kept.len() / 8);
            if !kept.iter().any(|other| other.asks_at_most(&way)) {
                kept.retain(|other| !way.asks_at_most(other));
                kept.push(way);
            }
        }
        Ok(kept)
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
        let mut unfolded = vec![Unfolded::default(); letters.len()];
        while let Some(&(state, set)) = nodes.get_index(graph.arcs.len()) {
            stop.poll(graph.arcs.len())?;
            if let Entry::Vacant(entry) = moves.entry((set, letter[state])) {
                stop.check()?;
                let ways = self
                    .ways(&sets[set as usize], state, &mut unfolded[letter[state]])?
                    .into_iter();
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
            self.checker.spend(1 + arcs.len() / 4);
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
