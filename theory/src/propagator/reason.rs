//! Why a state is outside the upper completion: the literals on the boundary of its losing region.

use super::bits::{self, Sets};
use super::completion::OneStep;
use super::{Completion, PartialModel};
use monatl_models::encoding::{Gate, GateId, Lit};
use monatl_models::normal::Path;
use monatl_models::{GlobalState, JointAction, LocalState};

/// The most misses times words for which finding the boundary is worth its cost.
const CUT_BUDGET: usize = 1 << 16;

/// A joint action none of whose possible outcomes is in the goal.
struct Miss {
    state: GlobalState,
    joint: JointAction,
    /// The gate whose losing region the outcomes may range over, where they need not be ranked.
    region: Option<GateId>,
}

pub struct Reason {
    /// False literals, one of which must be true for the state to be in the set.
    pub literals: Vec<Lit>,
    in_reason: Vec<bool>,
    /// By gate: the states that the literals keep out of its set.
    losing: Sets,
    todo: Vec<(GateId, GlobalState)>,
    misses: Vec<Miss>,
    goal: Vec<u64>,
    /// By agent: the targets that the current miss allows, as a cylinder.
    boxed: Sets,
    /// Whether to blame only the transitions that leave the losing region.
    cut: bool,
}

impl Reason {
    pub fn new(model: &PartialModel, cut: bool) -> Self {
        Self {
            literals: Vec::new(),
            in_reason: Vec::new(),
            losing: Sets::new(model.width, 0),
            todo: Vec::new(),
            misses: Vec::new(),
            goal: vec![0; model.width],
            boxed: Sets::new(model.width, model.skeleton.sizes.len()),
            cut,
        }
    }

    pub fn reserve(&mut self, variables: usize, gates: usize) {
        self.in_reason.resize(variables + 1, false);
        self.losing.grow(gates);
    }

    /// Whether the last reason also rules out this state.
    pub fn covers(&self, gate: GateId, state: GlobalState) -> bool {
        bits::contains(self.losing.get(gate.index()), state)
    }

    /// Explains the absence of `state` from the last gate of `cone`, just evaluated in the upper completion.
    pub fn explain(
        &mut self,
        model: &PartialModel,
        upper: &Completion,
        cone: &[GateId],
        state: GlobalState,
    ) {
        self.literals
            .drain(..)
            .for_each(|lit| self.in_reason[lit.var()] = false);
        cone.iter()
            .for_each(|gate| self.losing.get_mut(gate.index()).fill(0));
        self.visit(cone[cone.len() - 1], state);
        while let Some((gate, state)) = self.todo.pop() {
            debug_assert!(!upper.contains(gate, state));
            match &upper.gates[gate] {
                Gate::Local(agent, lits) => {
                    self.blame(model, lits[model.local(model.locals(state), *agent)])
                }
                Gate::Table(lits) => self.blame(model, lits[state]),
                Gate::Or(inputs) => inputs.iter().for_each(|&input| self.visit(input, state)),
                Gate::And(inputs) => {
                    let failing = inputs
                        .iter()
                        .filter(|&&input| !upper.contains(input, state));
                    let input = failing
                        .min_by_key(|&&input| !self.covers(input, state))
                        .expect("a conjunct fails");
                    self.visit(*input, state);
                }
                &Gate::Modal {
                    path, left, right, ..
                } => {
                    if path == Path::Until
                        || (path == Path::Release && !upper.contains(right, state))
                    {
                        self.visit(right, state);
                    }
                    match path {
                        Path::Until if !upper.contains(left, state) => self.visit(left, state),
                        Path::Release if !upper.contains(right, state) => {}
                        Path::Release => {
                            self.visit(left, state);
                            self.step(model, upper, gate, gate, state);
                        }
                        Path::Until => self.step(model, upper, gate, gate, state),
                        Path::Next => self.step(model, upper, gate, right, state),
                    }
                }
            }
        }
        // The losing regions are complete only now, and the larger they are, the fewer transitions matter.
        let affordable = self.cut && self.misses.len() * model.width <= CUT_BUDGET;
        while let Some(miss) = self.misses.pop() {
            self.boundary(model, &miss, miss.region.filter(|_| affordable));
        }
    }

    fn visit(&mut self, gate: GateId, state: GlobalState) {
        if !self.covers(gate, state) {
            bits::insert(self.losing.get_mut(gate.index()), state);
            self.todo.push((gate, state));
        }
    }

    fn blame(&mut self, model: &PartialModel, lit: Lit) {
        debug_assert_eq!(model.value(lit), -1);
        if lit != Lit::FALSE && !std::mem::replace(&mut self.in_reason[lit.var()], true) {
            self.literals.push(lit);
        }
    }

    /// Explains why the step of `gate` from `state` does not reach the set of `onward`.
    fn step(
        &mut self,
        model: &PartialModel,
        upper: &Completion,
        gate: GateId,
        onward: GateId,
        state: GlobalState,
    ) {
        let Gate::Modal { step, path, .. } = &upper.gates[gate] else {
            unreachable!("only modal gates step")
        };
        let memory = &upper.memory[gate];
        let one = OneStep {
            model,
            step,
            opponents: &memory.opponents,
            locals: model.locals(state),
        };
        self.goal.copy_from_slice(upper.sets.get(onward.index()));
        if *path == Path::Release {
            // A greatest fixpoint is lost for a reason that is well founded: on states that were lost earlier.
            let later = GlobalState::range(memory.rank.len())
                .filter(|&other| memory.rank[other] >= memory.rank[state]);
            later.for_each(|other| bits::insert(&mut self.goal, other));
        }
        let region = (*path != Path::Release).then_some(onward);
        let is_false = |lit: &Lit| model.value(*lit) < 0;
        let is_true = |lit: Lit| model.value(lit) > 0;
        if step.enforce {
            for choice in step.moves.iter() {
                if let Some(lit) = one.permits(choice).find(is_false) {
                    self.blame(model, lit);
                    continue;
                }
                let spoils = |j: &&JointAction| {
                    one.replies(**j).all(is_true) && !model.meets(one.locals, **j, &self.goal)
                };
                let leaves = |j: &&JointAction| {
                    !model.stays_within(one.locals, **j, self.losing.get(onward.index()))
                };
                let joint = *choice
                    .joints
                    .iter()
                    .filter(spoils)
                    .min_by_key(leaves)
                    .expect("each move is spoiled");
                one.replies(joint).for_each(|lit| self.blame(model, !lit));
                self.miss(
                    model,
                    onward,
                    Miss {
                        state,
                        joint,
                        region,
                    },
                );
            }
        } else {
            let misses = |&j: &JointAction| {
                one.replies(j).any(|lit| is_false(&lit)) || !model.meets(one.locals, j, &self.goal)
            };
            let mut moves = step.moves.iter();
            let choice = moves
                .find(|c| one.permits(c).all(is_true) && c.joints.iter().all(misses))
                .expect("a move avoids the goal");
            one.permits(choice).for_each(|lit| self.blame(model, !lit));
            for &joint in &choice.joints {
                match one.replies(joint).find(is_false) {
                    Some(lit) => self.blame(model, lit),
                    None => self.miss(
                        model,
                        onward,
                        Miss {
                            state,
                            joint,
                            region,
                        },
                    ),
                }
            }
        }
    }

    fn miss(&mut self, model: &PartialModel, onward: GateId, miss: Miss) {
        model.any_successors(model.locals(miss.state), miss.joint, |position, word| {
            bits::members(position, word).for_each(|next| self.visit(onward, next));
            false
        });
        self.misses.push(miss);
    }

    /// Blames the transitions that would take a miss out of the losing region. The outcomes are a product,
    /// which is widened one agent at a time for as long as it stays inside.
    fn boundary(&mut self, model: &PartialModel, miss: &Miss, region: Option<GateId>) {
        let locals = model.locals(miss.state);
        for &agent in model.movers.iter().filter(|_| region.is_some()) {
            self.boxed
                .get_mut(agent.index())
                .copy_from_slice(model.open_targets(locals, agent, miss.joint));
        }
        for &agent in &model.movers {
            if let Some(region) = region {
                // The states outside the region that the other agents' targets leave possible.
                bits::combine(
                    &mut self.goal,
                    self.losing.get(region.index()),
                    |_, losing| !losing,
                );
                for other in model.movers.iter().filter(|&&other| other != agent) {
                    bits::combine(&mut self.goal, self.boxed.get(other.index()), |a, b| a & b);
                }
            }
            let targets = model
                .skeleton
                .targets(agent, model.local(locals, agent), miss.joint);
            let ruled_out =
                || LocalState::range(targets.len()).filter(|&to| model.value(targets[to]) < 0);
            let escapes = |goal: &[u64], to| {
                region.is_none()
                    || model
                        .cylinder(agent, to)
                        .iter()
                        .zip(goal)
                        .any(|(a, b)| a & b != 0)
            };
            match targets.iter().find(|&&lit| model.value(lit) > 0) {
                // "It goes here" says the same as "it goes to none of the others", in one literal.
                Some(&chosen)
                    if ruled_out().all(|to| escapes(&self.goal, to))
                        || ruled_out().count() + 1 < targets.len() =>
                {
                    self.blame(model, !chosen);
                }
                _ => {
                    for to in ruled_out() {
                        if escapes(&self.goal, to) {
                            self.blame(model, targets[to]);
                        } else {
                            bits::combine(
                                self.boxed.get_mut(agent.index()),
                                model.cylinder(agent, to),
                                |a, b| a | b,
                            );
                        }
                    }
                }
            }
        }
    }
}
