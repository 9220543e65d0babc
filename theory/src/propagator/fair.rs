//! `<<C>> (f U g)` under a fair schedule, and its negation.
//!
//! The coalition loses where the scheduler and the opponents can keep `g` off until `f` fails, or for ever while each agent gets
//! its turn again and again. That is the nested fixpoint of Emerson and Lei: a *pass* for one turn keeps the states from which they
//! can force a step of that turn into what is left, and the passes go round until none drops a state.

use super::one_step::{OneStep, Spoiled};
use super::{Graph, PartialModel, Side};
use fixedbitset::FixedBitSet;
use monatl_models::encoding::Step;
use monatl_models::{GlobalState, Result, Stop};

/// The states in which the coalition of a step loses.
pub struct Losing {
    pub states: FixedBitSet,
    /// By turn and losing state: the steps that it takes to come to that turn, or to where `f` fails.
    pub distances: Vec<u32>,
    /// By other state: the pass that dropped it, from 1, or 0 if `g` holds there.
    pub passes: Vec<u32>,
}

/// The turn that a pass is for.
pub fn turn_of(pass: u32, turns: usize) -> usize {
    (pass as usize - 1) % turns
}

/// Makes `set` that of a fair `<<C>> (f U g)`, or of a fair `[[C]] (f R g)`, which is the negation of `<<C>> (!f U !g)`. Gives its ranks.
#[expect(clippy::too_many_arguments)]
pub fn fairly(
    model: &PartialModel,
    graph: &mut Graph,
    step: &Step,
    side: Side,
    operands: [&FixedBitSet; 2],
    spoiled: &Spoiled,
    set: &mut FixedBitSet,
    stop: &Stop,
) -> Result<Vec<u32>> {
    if step.enforce {
        let losing = losing(model, graph, step, side, operands, spoiled, stop)?;
        set.extend(losing.states.zeroes());
        return Ok(losing.distances);
    }
    let [f, g] = operands.map(|operand| {
        FixedBitSet::from_iter((0..graph.size()).filter(|&state| !operand.contains(state)))
    });
    let losing = losing(model, graph, step, side.opposite(), [&f, &g], spoiled, stop)?;
    set.extend(losing.states.ones());
    Ok(losing.passes)
}

/// `side` is the completion for `<<C>>`. The graph must have numbered the step's moves.
fn losing(
    model: &PartialModel,
    graph: &mut Graph,
    step: &Step,
    side: Side,
    [f, g]: [&FixedBitSet; 2],
    spoiled: &Spoiled,
    stop: &Stop,
) -> Result<Losing> {
    graph.link_back();
    let one = OneStep::new(model, graph, step, spoiled);
    let size = graph.size();
    let turns = graph.turns(&model.skeleton);
    let mut losing = Losing {
        states: FixedBitSet::with_capacity(size),
        distances: vec![0; turns * size],
        passes: vec![0; size],
    };
    losing
        .states
        .extend((0..size).filter(|&state| !g.contains(state)));
    let mut pass = 0;
    let mut last_change = 0;
    while pass < last_change + turns as u32 {
        stop.check()?;
        pass += 1;
        let turn = turn_of(pass, turns);
        let kept = keep(
            &one,
            side,
            f,
            &losing.states,
            turn,
            &mut losing.distances[turn * size..][..size],
        );
        for dropped in losing.states.difference(&kept) {
            losing.passes[dropped] = pass;
            last_change = pass;
        }
        losing.states = kept;
    }
    Ok(losing)
}

/// One pass, breadth-first backwards.
fn keep(
    one: &OneStep,
    side: Side,
    f: &FixedBitSet,
    left: &FixedBitSet,
    turn: usize,
    distances: &mut [u32],
) -> FixedBitSet {
    let is_forced = |state: GlobalState, edges: &[_], into: &FixedBitSet| {
        one.count_work(edges);
        one.winning_move(state, edges, side, &|next| !into.contains(next.index()))
            .is_none()
    };
    let has_the_turn = |&state: &GlobalState| match one.turns(state).nth(turn) {
        _ if !f.contains(state.index()) => true,
        Some(edges) => is_forced(state, edges, left),
        None => side == Side::Lower,
    };
    let mut kept = FixedBitSet::with_capacity(left.len());
    let mut layer: Vec<GlobalState> = left
        .ones()
        .map(GlobalState::new)
        .filter(has_the_turn)
        .collect();
    for distance in 0.. {
        for &state in &layer {
            kept.insert(state.index());
            distances[state] = distance;
        }

        // In the lower completion an undecided step counts though it has no link back, and even while nothing is kept.
        layer = if side == Side::Lower {
            left.ones().map(GlobalState::new).collect()
        } else {
            layer
                .iter()
                .flat_map(|&state| one.graph.predecessors(state))
                .copied()
                .collect()
        };
        layer.retain(|state| left.contains(state.index()) && !kept.contains(state.index()));
        layer.sort_unstable();
        layer.dedup();
        layer.retain(|&state| one.turns(state).any(|edges| is_forced(state, edges, &kept)));
        if layer.is_empty() {
            break;
        }
    }
    kept
}
