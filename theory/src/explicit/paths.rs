//! LTL and CTL*: a path formula becomes an automaton whose states are sets of obligations (Couvreur, 1999),
//! built only as far as its product with the game needs. A path exists where a fair cycle can be reached.

use super::cycles::{Arc, FairParts, Graph};
use super::{Checker, Play};
use indexmap::IndexSet;
use monatl_models::formula::{Formula, Op, Temporal};
use monatl_models::game::{Colours, Constraint, StateSet};
use monatl_models::{Error, GlobalState, Result, deep, limits};
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::collections::hash_map::Entry;

/// A path formula in negation normal form. Operands are positions in the automaton's list.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Ltl {
    Holds(StateSet),
    And(Vec<usize>),
    Or(Vec<usize>),
    Next(usize),
    Until(usize, usize),
    Release(usize, usize),
}

/// One way to meet some obligations in a state: those left for the next, and the untils put off.
#[derive(Clone, Default, PartialEq)]
struct Way {
    next: Vec<usize>,
    put_off: Colours,
}

struct Automaton<'a> {
    checker: &'a Checker<'a>,
    formulas: IndexSet<Ltl, FxBuildHasher>,
    known: FxHashMap<(usize, bool), usize>,
    /// The game's constraints, then one for each until: it is not put off for ever.
    constraints: Vec<Constraint>,
    marks: FxHashMap<usize, Colours>,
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
    /// The fair, infinite paths on which a quantifier's path formula has this value.
    pub(super) fn some_path(&self, quantified: &Formula, value: bool) -> Result<Paths> {
        if let Some(&bound) = self.bound_opponents(&[]).first() {
            let name = &self.game.players[bound].name;
            return Err(Error::at(
                quantified.span(),
                format!("LTL and CTL* do not cover agents with a strategy type, such as {name}"),
            ));
        }
        let mut automaton = Automaton::new(self);
        let root = automaton.add(quantified.arg(0), value)?;
        automaton.product(root)
    }

    /// The states from which a fair, infinite path starts.
    pub fn fair_states(&self) -> Result<StateSet> {
        let mut automaton = Automaton::new(self);
        let root = automaton.intern(Ltl::And(Vec::new()))?;
        Ok(automaton.product(root)?.states())
    }
}

impl<'a> Automaton<'a> {
    fn new(checker: &'a Checker<'a>) -> Self {
        let (formulas, known, marks) = Default::default();
        Self {
            checker,
            formulas,
            known,
            constraints: checker.game.fairness.constraints.clone(),
            marks,
        }
    }

    fn intern(&mut self, formula: Ltl) -> Result<usize> {
        let (position, new) = self.formulas.insert_full(formula);
        if new && matches!(self.formulas[position], Ltl::Until(..)) {
            let constraint = Constraint::new(self.constraints.len(), None, true)?;
            self.marks.insert(position, constraint.taken);
            self.constraints.push(constraint);
        }
        Ok(position)
    }

    fn add(&mut self, formula: &Formula, positive: bool) -> Result<usize> {
        if let Some(&position) = self.known.get(&(formula.address(), positive)) {
            return Ok(position);
        }
        let converted = deep(|| self.convert(formula, positive))?;
        let position = self.intern(converted)?;
        self.known.insert((formula.address(), positive), position);
        Ok(position)
    }

    fn convert(&mut self, formula: &Formula, positive: bool) -> Result<Ltl> {
        if !formula.is_path() {
            let states = self.checker.states(formula)?;
            return Ok(Ltl::Holds(if positive {
                states
            } else {
                states.complement()
            }));
        }
        let junction = |all: bool, parts| if all { Ltl::And(parts) } else { Ltl::Or(parts) };
        let binary = |until: bool, left, right| {
            if until {
                Ltl::Until(left, right)
            } else {
                Ltl::Release(left, right)
            }
        };
        let op = formula.op();
        let operand =
            |(position, arg)| self.add(arg, op.polarity(position, Some(positive)).unwrap_or(true));
        let args = formula
            .args()
            .iter()
            .enumerate()
            .map(operand)
            .collect::<Result<Vec<_>>>()?;
        Ok(match op {
            Op::Not => Ltl::And(args),
            Op::And | Op::Or | Op::Implies => junction((*op == Op::And) == positive, args),
            Op::Iff => {
                let case = |automaton: &mut Self, left: bool| {
                    let both = vec![
                        automaton.add(formula.arg(0), left)?,
                        automaton.add(formula.arg(1), left == positive)?,
                    ];
                    automaton.intern(Ltl::And(both))
                };
                Ltl::Or(vec![case(self, true)?, case(self, false)?])
            }
            Op::Temporal(Temporal::Next) => Ltl::Next(args[0]),
            Op::Temporal(op @ (Temporal::Finally | Temporal::Globally)) => {
                let until = (*op == Temporal::Finally) == positive;
                binary(until, self.intern(junction(until, Vec::new()))?, args[0])
            }
            Op::Temporal(Temporal::WeakUntil) => binary(
                !positive,
                args[1],
                self.intern(junction(!positive, args.clone()))?,
            ),
            Op::Temporal(op) => binary((*op == Temporal::Until) == positive, args[0], args[1]),
            _ => return Err(Error::internal("a state operator has a path operand")),
        })
    }

    /// The ways to meet some obligations in a state, without those that ask more than another.
    fn ways(&self, obligations: &[usize], state: GlobalState) -> Result<Vec<Way>> {
        let mut found: Vec<Way> = Vec::new();
        let mut branches = vec![(obligations.to_vec(), Vec::new(), Way::default())];
        'branches: while let Some((mut todo, mut done, mut way)) = branches.pop() {
            self.checker.stop.check()?;
            while let Some(id) = todo.pop() {
                if done.contains(&id) {
                    continue;
                }
                done.push(id);
                let mut fork = |now: &[usize], way: &Way| {
                    branches.push(([&todo, now].concat(), done.clone(), way.clone()))
                };
                match &self.formulas[id] {
                    Ltl::Holds(states) if states.contains(state) => {}
                    Ltl::Holds(_) => continue 'branches,
                    Ltl::And(parts) => todo.extend(parts),
                    Ltl::Or(parts) => {
                        parts.iter().for_each(|&part| fork(&[part], &way));
                        continue 'branches;
                    }
                    Ltl::Next(operand) => way.next.push(*operand),
                    &Ltl::Until(left, right) => {
                        fork(&[right], &way);
                        todo.push(left);
                        way.next.push(id);
                        way.put_off |= self.marks[&id];
                    }
                    &Ltl::Release(left, right) => {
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

    fn product(self, root: usize) -> Result<Paths> {
        let (game, stop) = (self.checker.game, self.checker.stop);
        let atoms: Vec<&StateSet> = self
            .formulas
            .iter()
            .filter_map(|f| {
                if let Ltl::Holds(states) = f {
                    Some(states)
                } else {
                    None
                }
            })
            .collect();
        let mut letters: IndexSet<Vec<bool>, FxBuildHasher> = IndexSet::default();
        let letter: Vec<usize> = game
            .all_states()
            .map(|q| {
                letters
                    .insert_full(atoms.iter().map(|set| set.contains(q)).collect())
                    .0
            })
            .collect();
        let own = self.constraints[game.fairness.constraints.len()..]
            .iter()
            .fold(0, |all, c| all | c.enabled | c.taken);
        let mut sets: IndexSet<Vec<usize>, FxBuildHasher> = IndexSet::from_iter([vec![root]]);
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
