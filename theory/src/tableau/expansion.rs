//! One state for a set of formulas: its facts, and what it leaves to its successors.

use super::eventuality::Frames;
use super::successors::{Next, Successor, successors};
use crate::sat::Sat;
use monatl_models::encoding::Lit;
use monatl_models::normal::{Fact, Goal, Modal, Path, Term, TermId, Terms};
use monatl_models::{AgentId, Error, Result, Stop};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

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
            if let Term::Modal(modal) = terms[id].clone()
                && modal.path != Path::Next
            {
                let step = Modal::ctl(
                    modal.enforce && modal.implies_plain(),
                    Path::Next,
                    TermId::TRUE,
                    id,
                );
                let next = Modal {
                    coalition: if modal.implies_plain() {
                        modal.coalition
                    } else {
                        Vec::new()
                    },
                    ..step
                };
                onward.insert(id, (sat.fresh(), terms.modal(next)));
            }
        }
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
        let lits: Vec<Lit> = TermId::range(terms.count()).map(literal).collect();
        for id in used {
            match &terms[id] {
                Term::And(parts) => parts
                    .iter()
                    .for_each(|&part| sat.add(&[!lits[id], lits[part]])),
                Term::Or(parts) => sat.add(
                    &parts
                        .iter()
                        .map(|&part| lits[part])
                        .chain([!lits[id]])
                        .collect::<Vec<_>>(),
                ),
                Term::Modal(modal) if modal.path != Path::Next => {
                    let ((later, next), left, right) =
                        (onward[&id], lits[modal.left], lits[modal.right]);
                    sat.add(&[!later, lits[next]]);
                    sat.add(&if modal.path == Path::Until {
                        [!later, left]
                    } else {
                        [!lits[id], right]
                    });
                    sat.add(&[
                        !lits[id],
                        later,
                        if modal.path == Path::Until {
                            right
                        } else {
                            left
                        },
                    ]);
                }
                _ => {}
            }
        }
        invariants.iter().for_each(|&id| sat.add(&[lits[id]]));
        Self {
            terms,
            invariants,
            sat,
            lits,
            onward,
            dead: Vec::new(),
            allowance: 0,
            turn: 0,
            stop: stop.clone(),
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
            self.spend(100 + self.lits.len() as u64 + self.dead.len() as u64 / 4)?;
            if !self.sat.solve(&assumptions)? {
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
            expansion.successors = successors(&expansion.nexts, &mut || self.spend(10))?;
            let mut clean = true;
            for successor in &expansion.successors {
                let blame = |part: &[TermId]| -> Vec<Lit> {
                    let carrier =
                        |id: &TermId| successor.members.iter().find(|next| next.body == *id);
                    part.iter()
                        .filter_map(carrier)
                        .map(|next| !self.lits[next.id])
                        .collect()
                };
                let clause = match (
                    self.dead
                        .iter()
                        .find(|dead| covers(&successor.bodies, dead)),
                    &mut deadline,
                ) {
                    (Some(dead), _) => blame(dead),
                    (
                        None,
                        Some(Deadline {
                            eventuality,
                            steps,
                            frames,
                        }),
                    ) if expansion.carries(successor, *eventuality) => {
                        let Some((slow, level)) = frames.too_slow(&successor.bodies, *steps - 1)
                        else {
                            continue;
                        };
                        [
                            blame(slow),
                            vec![
                                !self.onward[eventuality].0,
                                !frames.switch(level, &mut *self.sat),
                            ],
                        ]
                        .concat()
                    }
                    _ => continue,
                };
                self.sat.add(&clause);
                clean = false;
            }
            if clean {
                return Ok(Ok(Rc::new(expansion)));
            }
        }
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
                Term::Start { .. } | Term::Knows { .. } => {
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
