//! What a play can follow of a requirement: a coalition's strategy, or a path.

use monatl_models::formula::{Formula, Op};
use monatl_models::{GlobalState, JointAction};
use monatl_theory::explicit::{Proof, Witness};

/// The first `<<C>> ...` with members that is not under a negation, outside every fixpoint and `forall`.
pub fn ability(requirement: &Formula) -> Option<Formula> {
    let mut todo = vec![(requirement, Some(true))];
    while let Some((formula, positive)) = todo.pop() {
        match formula.op() {
            Op::Quantifier { coalition, dual }
                if !coalition.is_empty() && positive != Some(*dual) =>
            {
                return Some(formula.clone());
            }
            Op::Strategies(prefix)
                if prefix.leads(true) && prefix.exists[0] && positive != Some(false) =>
            {
                return Some(prefix.as_ability(formula));
            }
            Op::Fixpoint { .. } | Op::Each { .. } => {}
            op => {
                let operands = formula.args().iter().enumerate().rev();
                todo.extend(
                    operands.map(|(position, operand)| (operand, op.polarity(position, positive))),
                );
            }
        }
    }
    None
}

/// The paths of some evidence, joined for as long as each starts where the last has ended.
pub fn path(
    initial: &[GlobalState],
    witnesses: &[Witness],
) -> Vec<(GlobalState, JointAction, GlobalState)> {
    let mut path: Vec<(GlobalState, JointAction, GlobalState)> = Vec::new();
    for witness in witnesses {
        let (Proof::Play(play) | Proof::Doubt(play) | Proof::Attempt { play, .. }) = &witness.proof
        else {
            continue;
        };
        let Some(&(start, _)) = play.steps.first() else {
            continue;
        };
        if path
            .last()
            .map_or(initial.contains(&start), |last| last.2 == start)
        {
            path.extend(play.transitions());
        }
    }
    path
}
