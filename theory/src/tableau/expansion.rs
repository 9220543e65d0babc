//! One state for a set of formulas: its facts, and what it leaves to its successors.

use super::eventuality::Frames;
use super::successors::{Next, Successor, successors};
use crate::sat::Sat;
use monatl_models::encoding::Lit;
use monatl_models::normal::{Fact, Goal, Modal, Path, Term, TermId, Terms};
use monatl_models::{AgentId, Error, Result, Stop};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

/// Effort, in propagations: to call the solver, for one step of bookkeeping, and to look through some cubes.
const SOLVE_COST: u64 = 100;
const CONFLICT_COST: u64 = 100;
pub const STEP_COST: u64 = 10;
pub const CUBES_PER_UNIT: u64 = 4;

/// Terms that must all hold, sorted.
pub type Cube = Vec<TermId>;

pub fn covers(cube: &[TermId], part: &[TermId]) -> bool {
    part.len() <= cube.len() && part.iter().all(|id| cube.binary_search(id).is_ok())
}

#[derive(Debug, Default)]
pub struct Expansion {
    /// What must be true or false here; any other fact is free.
    pub facts: Vec<(AgentId, Fact, bool)>,
    pub(super) nexts: Vec<Next>,
    /// Each eventuality that is put off, with the next-step formula that carries it.
    deferred: Vec<(TermId, TermId)>,
    pub(super) successors: Vec<Successor>,
}

impl Expansion {
    /// Whether an eventuality that is put off here must be worked off in this successor.
    pub(super) fn carries(&self, successor: &Successor, eventuality: TermId) -> bool {
        self.deferred.iter().any(|&(id, carrier)| {
            id == eventuality && successor.members.iter().any(|next| next.id == carrier)
        })
    }
}

/// An eventuality to be worked off within a number of steps.
pub struct Deadline<'a> {
    pub eventuality: TermId,
    pub steps: usize,
    pub frames: &'a mut Frames,
}

pub struct Expander {
    pub terms: Terms,
    invariants: Vec<TermId>,
    sat: Box<dyn Sat>,
    /// By term: a literal that implies its unfolding.
    lits: Vec<Lit>,
    /// For `U` and `R`: the literal that puts it off, and the next-step formula that then holds.
    onward: FxHashMap<TermId, (Lit, TermId)>,
    /// Cubes that no state satisfies.
    pub dead: Vec<Cube>,
    pub allowance: u64,
    turn: usize,
    stop: Stop,
}

/// `<<C>> X f` for the `U` or `R` that `f` is. An operator that does not imply its plain form goes on along some path.
fn next_step(modal: &Modal, id: TermId) -> Modal {
    if !modal.implies_plain() {
        return Modal::ctl(false, Path::Next, TermId::TRUE, id);
    }
    Modal {
        coalition: modal.coalition.clone(),
        ..Modal::ctl(modal.enforce, Path::Next, TermId::TRUE, id)
    }
}

/// By term. A fact and its negation share a variable.
fn literals(terms: &Terms, sat: &mut dyn Sat) -> Vec<Lit> {
    let mut facts: FxHashMap<(AgentId, Fact), Lit> = FxHashMap::default();
    let literal = |id: TermId| match terms[id] {
        Term::Literal {
            agent,
            fact,
            positive,
        } => facts
            .entry((agent, fact))
            .or_insert_with(|| sat.fresh())
            .signed(positive),
        _ if id <= TermId::TRUE => Lit::constant(id == TermId::TRUE),
        _ => sat.fresh(),
    };
    TermId::range(terms.count()).map(literal).collect()
}

impl Expander {
    pub fn new(goal: Goal, agents: usize, mut sat: Box<dyn Sat>, stop: &Stop) -> Self {
        assert!(agents <= 64, "a coalition is one word");
        let used = goal.used();
        let Goal {
            mut terms,
            invariants,
            ..
        } = goal;
        let mut onward = FxHashMap::default();
        for &id in &used {
            if let Term::Modal(modal) = &terms[id]
                && modal.path != Path::Next
            {
                let next = next_step(modal, id);
                onward.insert(id, (sat.fresh(), terms.modal(next)));
            }
        }
        let lits = literals(&terms, &mut *sat);
        let mut expander = Self {
            terms,
            invariants,
            sat,
            lits,
            onward,
            dead: Vec::new(),
            allowance: 0,
            turn: 0,
            stop: stop.clone(),
        };
        for id in used {
            expander.add_unfolding(id);
        }
        for &id in &expander.invariants {
            expander.sat.add(&[expander.lits[id]]);
        }
        expander
    }

    /// What a term's literal implies in the same state.
    fn add_unfolding(&mut self, id: TermId) {
        let (sat, lits) = (&mut self.sat, &self.lits);
        match &self.terms[id] {
            Term::And(parts) => parts
                .iter()
                .for_each(|&part| sat.add(&[!lits[id], lits[part]])),
            Term::Or(parts) => {
                let clause: Vec<Lit> = parts
                    .iter()
                    .map(|&part| lits[part])
                    .chain([!lits[id]])
                    .collect();
                sat.add(&clause);
            }
            Term::Modal(modal) if modal.path != Path::Next => {
                let (later, next) = self.onward[&id];
                let (left, right) = (lits[modal.left], lits[modal.right]);
                sat.add(&[!later, lits[next]]);
                if modal.path == Path::Until {
                    sat.add(&[!later, left]);
                    sat.add(&[!lits[id], later, right]);
                } else {
                    sat.add(&[!lits[id], right]);
                    sat.add(&[!lits[id], later, left]);
                }
            }
            _ => {}
        }
    }

    pub fn spend(&mut self, effort: u64) -> Result<()> {
        self.allowance = self.allowance.saturating_sub(effort);
        self.turn += 1;
        if self.allowance == 0 {
            Err(Error::limit("the effort allowed is spent"))
        } else {
            self.stop.poll(self.turn)
        }
    }

    pub fn is_dead(&self, cube: &[TermId]) -> bool {
        self.dead.iter().any(|dead| covers(cube, dead))
    }

    /// A state for a cube, none of whose successors is known to be dead or to miss the deadline. Otherwise the
    /// part of the cube that is to blame, which joins the dead if the deadline had no part in it.
    pub fn expand(
        &mut self,
        cube: &[TermId],
        mut deadline: Option<Deadline>,
    ) -> Result<Result<Rc<Expansion>, Cube>> {
        let hurry = deadline
            .as_mut()
            .map(|deadline| match deadline.steps.checked_sub(1) {
                Some(steps) => deadline.frames.switch(steps, &mut *self.sat),
                None => !self.onward[&deadline.eventuality].0,
            });
        let assumptions: Vec<Lit> = cube.iter().map(|&id| self.lits[id]).chain(hurry).collect();
        loop {
            self.spend(
                SOLVE_COST + self.lits.len() as u64 + self.dead.len() as u64 / CUBES_PER_UNIT,
            )?;
            let Some(is_satisfiable) = self
                .sat
                .solve_within(&assumptions, 1 + self.allowance / CONFLICT_COST)?
            else {
                self.spend(u64::MAX)?;
                continue;
            };
            if !is_satisfiable {
                let core: Cube = cube
                    .iter()
                    .copied()
                    .filter(|&id| self.sat.failed(self.lits[id]))
                    .collect();
                if !hurry.is_some_and(|hurry| self.sat.failed(hurry)) {
                    self.dead.push(core.clone());
                }
                return Ok(Err(core));
            }
            let mut expansion = self.justify(cube);
            expansion.successors = successors(&expansion.nexts, &mut || self.spend(STEP_COST))?;
            let mut is_viable = true;
            for successor in &expansion.successors {
                if let Some(clause) = self.objection(&expansion, successor, deadline.as_mut()) {
                    self.sat.add(&clause);
                    is_viable = false;
                }
            }
            if is_viable {
                return Ok(Ok(Rc::new(expansion)));
            }
        }
    }

    /// A clause against the next-step formulas that lead to a successor, if that is dead or too slow.
    fn objection(
        &mut self,
        expansion: &Expansion,
        successor: &Successor,
        deadline: Option<&mut Deadline>,
    ) -> Option<Vec<Lit>> {
        let blame = |part: &[TermId]| -> Vec<Lit> {
            let carrier = |id: &TermId| successor.members.iter().find(|next| next.body == *id);
            part.iter()
                .filter_map(carrier)
                .map(|next| !self.lits[next.id])
                .collect()
        };
        if let Some(dead) = self
            .dead
            .iter()
            .find(|dead| covers(&successor.bodies, dead))
        {
            return Some(blame(dead));
        }
        let deadline =
            deadline.filter(|deadline| expansion.carries(successor, deadline.eventuality))?;
        let (slow, level) = deadline
            .frames
            .too_slow(&successor.bodies, deadline.steps - 1)?;
        let mut clause = blame(slow);
        clause.push(!self.onward[&deadline.eventuality].0);
        clause.push(!deadline.frames.switch(level, &mut *self.sat));
        Some(clause)
    }

    /// Only what the cube and the invariants need of the solver's assignment.
    fn justify(&mut self, cube: &[TermId]) -> Expansion {
        let Self {
            terms,
            sat,
            lits,
            onward,
            ..
        } = self;
        let mut expansion = Expansion::default();
        let mut seen: FxHashSet<TermId> = FxHashSet::default();
        let mut todo = [cube, &self.invariants].concat();
        while let Some(id) = todo.pop() {
            match &terms[id] {
                _ if !seen.insert(id) => {}
                &Term::Literal {
                    agent,
                    fact,
                    positive,
                } => expansion.facts.push((agent, fact, positive)),
                Term::Start { .. } | Term::Knows { .. } | Term::Game(_) => {
                    unreachable!("a goal for any sizes has no knowledge")
                }
                Term::And(parts) => todo.extend(parts),
                Term::Or(parts) => {
                    let cost = |&&part: &&TermId| {
                        (
                            !seen.contains(&part),
                            !matches!(terms[part], Term::Literal { .. }),
                            part,
                        )
                    };
                    todo.extend(
                        parts
                            .iter()
                            .filter(|&&part| sat.value(lits[part]))
                            .min_by_key(cost),
                    );
                }
                Term::Modal(Modal {
                    path: Path::Next,
                    coalition,
                    enforce,
                    right,
                    ..
                }) => {
                    let coalition = coalition.iter().map(|agent| 1 << agent.0).sum();
                    expansion.nexts.push(Next {
                        id,
                        coalition,
                        enforce: *enforce,
                        body: *right,
                    });
                }
                &Term::Modal(Modal {
                    path: Path::Until,
                    right,
                    ..
                }) if sat.value(lits[right]) => todo.push(right),
                &Term::Modal(Modal {
                    path: Path::Until,
                    left,
                    ..
                }) => {
                    expansion.deferred.push((id, onward[&id].1));
                    todo.extend([left, onward[&id].1]);
                }
                &Term::Modal(Modal { left, right, .. }) => todo.extend([
                    right,
                    if sat.value(lits[left]) {
                        left
                    } else {
                        onward[&id].1
                    },
                ]),
            }
        }
        expansion.nexts.sort_by_key(|next| next.id);
        expansion
    }
}
