//! The upper and the lower completion of a partial model.
//!
//! Only protocols belong to a side. Undecided transitions favour the formula in the upper completion and
//! oppose it in the lower, whoever makes them.

use super::PartialModel;
use super::bits::{self, Sets};
use monatl_models::encoding::{Gate, GateId, Lit, Move, Step};
use monatl_models::normal::Path;
use monatl_models::{AgentId, GlobalState, JointAction, LocalState, Result, Stop};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// What every extension satisfies.
    Lower,
    /// What some extension may satisfy.
    Upper,
}

impl Side {
    /// The least value of a literal that counts in the formula's favour.
    #[inline]
    fn threshold(self) -> i8 {
        (self == Self::Lower).into()
    }
}

/// What is kept for a modal gate between evaluations.
#[derive(Default)]
pub(super) struct Memory {
    /// The agents outside the coalition whose protocols are not full.
    pub opponents: Vec<AgentId>,
    /// Under U: the states in the order in which they were last won. Replaying it settles an unchanged
    /// region in one sweep.
    order: Vec<GlobalState>,
    /// Under R: the round in which each state was lost.
    pub rank: Vec<u32>,
}

/// The gates, and the sets of states that their last evaluation gave.
pub struct Completion {
    pub(super) gates: Vec<Gate>,
    pub(super) sets: Sets,
    pub(super) memory: Vec<Memory>,
    /// The states evaluated. The set is closed under possible steps, so the rest cannot matter.
    scope: Vec<u64>,
    zone: Vec<u64>,
    pending: Vec<GlobalState>,
    settled: Vec<GlobalState>,
    /// One-step tests so far, as a measure of cost.
    pub(super) steps: u64,
}

impl Completion {
    pub fn new(model: &PartialModel) -> Self {
        let mut scope = vec![0; model.width];
        GlobalState::range(model.skeleton.states())
            .for_each(|state| bits::insert(&mut scope, state));
        let (sets, zone) = (Sets::new(model.width, 0), vec![0; model.width]);
        Self {
            gates: Vec::new(),
            sets,
            memory: Vec::new(),
            scope,
            zone,
            pending: Vec::new(),
            settled: Vec::new(),
            steps: 0,
        }
    }

    pub fn add(&mut self, model: &PartialModel, gate: Gate) {
        let mut memory = Memory::default();
        if let Gate::Modal { step, path, .. } = &gate {
            let skeleton = &model.skeleton;
            let restricted =
                |agent: &AgentId| skeleton.pb[*agent].iter().any(|&lit| lit != Lit::TRUE);
            memory.opponents = skeleton
                .agents()
                .filter(|agent| !step.members.contains(agent))
                .filter(restricted)
                .collect();
            match path {
                Path::Next => {}
                Path::Until => memory.order = GlobalState::range(skeleton.states()).collect(),
                Path::Release => memory.rank = vec![0; skeleton.states()],
            }
        }
        self.gates.push(gate);
        self.memory.push(memory);
        self.sets.grow(self.gates.len());
    }

    pub fn contains(&self, gate: GateId, state: GlobalState) -> bool {
        bits::contains(self.sets.get(gate.index()), state)
    }

    /// The gates that `root` depends on, inputs first.
    pub fn cone(&self, root: GateId) -> Vec<GateId> {
        let mut seen = rustc_hash::FxHashSet::default();
        let mut todo = vec![root];
        while let Some(gate) = todo.pop() {
            match &self.gates[gate] {
                _ if !seen.insert(gate) => {}
                Gate::And(inputs) | Gate::Or(inputs) => todo.extend(inputs),
                Gate::Modal { left, right, .. } => todo.extend([left, right]),
                Gate::Local(..) | Gate::Table(_) => {}
            }
        }
        let mut cone: Vec<_> = seen.into_iter().collect();
        cone.sort_unstable();
        cone
    }

    /// Limits later evaluations to the states that the partial model may reach from `roots`.
    pub fn focus(
        &mut self,
        model: &PartialModel,
        roots: impl Iterator<Item = GlobalState>,
        stop: &Stop,
    ) -> Result<()> {
        self.scope.fill(0);
        self.pending.clear();
        self.pending.extend(roots);
        self.pending
            .iter()
            .for_each(|&state| bits::insert(&mut self.scope, state));
        let mut next = 0;
        while next < self.pending.len() && self.pending.len() < model.skeleton.states() {
            stop.poll(next)?;
            let locals = model.locals(self.pending[next]);
            for joint in model.skeleton.joints.iter() {
                model.any_successors(locals, joint, |position, word| {
                    self.pending
                        .extend(bits::members(position, word & !self.scope[position]));
                    self.scope[position] |= word;
                    false
                });
            }
            next += 1;
        }
        self.steps += next as u64;
        Ok(())
    }

    /// Evaluates a cone.
    pub fn evaluate(
        &mut self,
        model: &PartialModel,
        cone: &[GateId],
        side: Side,
        stop: &Stop,
    ) -> Result<()> {
        let counts = |lit: Lit| model.value(lit) >= side.threshold();
        for &id in cone {
            let zone = &mut self.zone;
            match &self.gates[id] {
                Gate::Local(agent, lits) => {
                    zone.fill(0);
                    for state in LocalState::range(lits.len()).filter(|&state| counts(lits[state]))
                    {
                        bits::combine(zone, model.cylinder(*agent, state), |a, b| a | b);
                    }
                }
                Gate::Table(lits) => {
                    for (word, lits) in zone.iter_mut().zip(lits.chunks(64)) {
                        *word = lits
                            .iter()
                            .rev()
                            .fold(0, |word, &lit| word << 1 | u64::from(counts(lit)));
                    }
                }
                Gate::And(inputs) => {
                    zone.copy_from_slice(&self.scope);
                    inputs.iter().for_each(|input| {
                        bits::combine(zone, self.sets.get(input.index()), |a, b| a & b)
                    });
                }
                Gate::Or(inputs) => {
                    zone.fill(0);
                    inputs.iter().for_each(|input| {
                        bits::combine(zone, self.sets.get(input.index()), |a, b| a | b)
                    });
                }
                Gate::Modal { .. } => self.modal(model, id, side, stop)?,
            }
            self.sets.get_mut(id.index()).copy_from_slice(&self.zone);
        }
        Ok(())
    }

    fn modal(&mut self, model: &PartialModel, id: GateId, side: Side, stop: &Stop) -> Result<()> {
        let Self {
            gates,
            sets,
            memory,
            scope,
            zone,
            pending,
            settled,
            steps,
        } = self;
        let Gate::Modal {
            step,
            path,
            left,
            right,
        } = &gates[id]
        else {
            unreachable!("only modal gates get here")
        };
        let (left, right) = (sets.get(left.index()), sets.get(right.index()));
        let Memory {
            opponents,
            order,
            rank,
        } = &mut memory[id];
        let mut stopped = Ok(());
        let mut in_pre = |state: GlobalState, goal: &[u64]| {
            *steps += 1;
            if stopped.is_ok() {
                stopped = stop.poll(*steps as usize);
            }
            stopped.is_ok()
                && OneStep {
                    model,
                    step,
                    opponents,
                    locals: model.locals(state),
                }
                .holds(side, goal)
        };
        let in_scope = |mask: &dyn Fn(usize) -> u64, into: &mut Vec<GlobalState>| {
            into.clear();
            into.extend(
                (0..scope.len())
                    .flat_map(|position| bits::members(position, scope[position] & mask(position))),
            );
        };
        zone.copy_from_slice(right);
        settled.clear();
        match path {
            Path::Next => {
                zone.fill(0);
                in_scope(&|_| !0, pending);
                pending
                    .iter()
                    .filter(|&&state| in_pre(state, right))
                    .for_each(|&state| bits::insert(zone, state));
            }
            Path::Until => {
                let open = |state: GlobalState| {
                    bits::contains(left, state)
                        && !bits::contains(right, state)
                        && bits::contains(scope, state)
                };
                pending.clear();
                pending.extend(order.iter().copied().filter(|&state| open(state)));
                for sweep in 0.. {
                    let before = settled.len();
                    pending.retain(|&state| {
                        let won = in_pre(state, zone);
                        if won {
                            bits::insert(zone, state);
                            settled.push(state);
                        }
                        !won
                    });
                    if pending.is_empty() && sweep == 0 {
                        return stopped;
                    } else if settled.len() == before {
                        break;
                    }
                    pending.reverse();
                }
                settled.extend(
                    order
                        .iter()
                        .filter(|&&state| !(open(state) && bits::contains(zone, state))),
                );
                std::mem::swap(order, settled);
            }
            Path::Release => {
                rank.fill(0);
                in_scope(&|position| right[position] & !left[position], pending);
                // A round's losses apply together, so that ranks are distances and reasons are short.
                for round in 1.. {
                    pending.retain(|&state| in_pre(state, zone) || (settled.push(state), false).1);
                    if settled.is_empty() {
                        break;
                    }
                    for state in settled.drain(..) {
                        bits::remove(zone, state);
                        rank[state] = round;
                    }
                }
            }
        }
        stopped
    }
}

/// A coalition's step from one global state.
pub(super) struct OneStep<'a> {
    pub model: &'a PartialModel,
    pub step: &'a Step,
    pub opponents: &'a [AgentId],
    pub locals: &'a [u32],
}

impl OneStep<'_> {
    /// The literals that let the coalition play a move.
    #[inline]
    pub fn permits<'s>(&'s self, choice: &'s Move) -> impl Iterator<Item = Lit> + 's {
        self.step
            .permits(&self.model.skeleton.joints, choice, |agent| {
                self.model.local(self.locals, agent)
            })
    }

    /// The literals that let the opponents play their part of a joint action.
    #[inline]
    pub fn replies(&self, joint: JointAction) -> impl Iterator<Item = Lit> {
        self.opponents
            .iter()
            .map(move |&agent| self.model.guard(self.locals, agent, joint))
    }

    #[inline]
    fn holds(&self, side: Side, goal: &[u64]) -> bool {
        let (model, helps) = (self.model, side.threshold());
        let hinders = 1 - helps;
        let leads = |joint| match side {
            Side::Upper => model.meets(self.locals, joint, goal),
            Side::Lower => model.stays_within(self.locals, joint, goal),
        };
        let playable = |choice, least| self.permits(choice).all(|lit| model.value(lit) >= least);
        let reply = |joint, least| self.replies(joint).all(|lit| model.value(lit) >= least);
        let mut moves = self.step.moves.iter();
        if self.step.enforce {
            moves.any(|choice| {
                playable(choice, helps)
                    && choice
                        .joints
                        .iter()
                        .all(|&j| leads(j) || !reply(j, hinders))
            })
        } else {
            moves.all(|choice| {
                !playable(choice, hinders)
                    || choice.joints.iter().any(|&j| leads(j) && reply(j, helps))
            })
        }
    }
}
