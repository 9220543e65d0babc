//! Vacuity (Beer, Ben-David, Eisner and Rodeh, 1997): a requirement that would still hold with `false` after
//! some `->` or some box says nothing by what stands there.

use crate::run::Run;
use monatl_models::formula::{Formula, Op, Temporal};
use monatl_models::system::System;
use monatl_models::{Result, deep};

/// What must hold in some initial state for no requirement to be vacuous, if the options ask for that.
pub fn demands(run: &Run, system: &System) -> Result<Vec<Formula>> {
    let mut somewhere = Vec::new();
    for requirement in system.require.iter().filter(|_| run.options.non_vacuous) {
        each_strengthening(&requirement.formula, &mut |_, stricter| {
            somewhere.push(stricter.negated());
            run.stop.check()
        })?;
    }
    Ok(somewhere)
}

type Visit<'a> = &'a mut dyn FnMut(&Formula, &Formula) -> Result<()>;

/// Visits each `->` and each box, with a formula that holds, given that `formula` does, exactly if `formula`
/// would still hold with `false` for its consequent. One under a negation is skipped: `false` would only make
/// the formula easier.
pub fn each_strengthening(formula: &Formula, visit: Visit) -> Result<()> {
    descend(formula, Some(true), true, &mut Vec::new(), visit)
}

/// `path` leads from the root to here. While `outer`, only conjunctions and universal operators lie above,
/// so the other conjuncts hold as they did and can be left out.
fn descend<'a>(
    formula: &'a Formula,
    positive: Option<bool>,
    outer: bool,
    path: &mut Vec<(&'a Formula, usize)>,
    visit: Visit,
) -> Result<()> {
    for (position, operand) in formula.args().iter().enumerate() {
        let positive = formula.op().polarity(position, positive);
        let still_outer = match formula.op() {
            Op::After if position == 0 => continue,
            Op::And
            | Op::Abbreviation(_)
            | Op::After
            | Op::Deadline {
                temporal: Temporal::Globally,
                ..
            }
            | Op::Temporal(Temporal::Next | Temporal::Globally) => outer,
            Op::Quantifier { coalition, dual } => outer && coalition.is_empty() && !dual,
            _ => false,
        };
        let kept = !(outer && *formula.op() == Op::And);
        path.extend(kept.then_some((formula, position)));
        if matches!((formula.op(), position), (Op::Implies | Op::After, 1))
            && positive != Some(false)
            && *operand.op() != Op::Const(false)
        {
            let rebuild = |inner: Formula, &(outer, position): &(&Formula, usize)| {
                let mut args = outer.args().to_vec();
                args[position] = inner;
                outer.with_args(args)
            };
            visit(
                formula,
                &path.iter().rev().fold(Formula::constant(false), rebuild),
            )?;
        }
        deep(|| descend(operand, positive, still_outer, path, visit))?;
        path.truncate(path.len() - usize::from(kept));
    }
    Ok(())
}
