//! Actions on paths: under a path quantifier, `P.a` is `X did(P.a)` unless it is a proposition.

use super::System;
use crate::formula::{Atom, Formula, Op, Past, Requirement, Temporal, not_a_path};
use crate::{Result, deep};

impl System {
    /// Whether an atom is an action, and no proposition.
    pub fn is_action(&self, atom: &Atom) -> bool {
        let is_prop = |(id, _): (crate::AgentId, _)| {
            atom.as_action()
                .is_ok_and(|(_, name)| self.agents[id].props.position(&name.text).is_some())
        };
        matches!(atom, Atom::Prop { agent: Some(_), .. })
            && self.action_named(atom).is_ok_and(|action| !is_prop(action))
    }

    /// A requirement as the parser has read it, with its actions told from its propositions.
    pub(super) fn with_actions_on_paths(
        &self,
        mut requirement: Requirement,
    ) -> Result<Requirement> {
        if let Some(formula) = self
            .on_paths(&requirement.formula, false)
            .map_err(|error| error.within(&requirement.source))?
        {
            requirement.has_notation |= formula.has_past();
            requirement.formula = formula;
        }
        Ok(requirement)
    }

    /// `None` if nothing changes.
    pub(super) fn on_paths(&self, formula: &Formula, is_on_path: bool) -> Result<Option<Formula>> {
        let stays_on_path = match formula.op() {
            Op::Atom(atom) => {
                return Ok((is_on_path && self.is_action(atom)).then(|| next_step_has(formula)));
            }
            Op::Quantifier { .. } => true,
            Op::Temporal(_) | Op::Deadline { .. } => is_on_path,
            op => is_on_path && op.is_propositional(),
        };
        let mut args: Option<Vec<Formula>> = None;
        for (position, arg) in formula.args().iter().enumerate() {
            if let Some(new) = deep(|| self.on_paths(arg, stays_on_path))? {
                args.get_or_insert_with(|| formula.args().to_vec())[position] = new;
            }
        }
        let changed = args.map(|args| {
            formula
                .with_args(args)
                .with_remark(formula.remark().cloned())
        });
        let result = changed.as_ref().unwrap_or(formula);
        if !matches!(result.op(), Op::Quantifier { .. }) || result.arg(0).is_path() {
            Ok(changed)
        } else if result.is_over_infinite_paths() {
            Ok(Some(result.arg(0).clone()))
        } else {
            Err(not_a_path(result.arg(0).span()))
        }
    }
}

fn next_step_has(action: &Formula) -> Formula {
    let did = Formula::atom(Atom::Past {
        operator: Past::Did,
        operands: vec![action.clone()],
    });
    let next = Formula::new(Op::Temporal(Temporal::Next), vec![did]);
    Formula::spanned(
        Op::Abbreviation(action.to_string()),
        vec![next],
        action.span(),
    )
}

impl System {
    /// A formula as `sat` reads it, which gives an agent any proposition that it lacks, unless the agent is one of an
    /// `alike` family. A path that would be left with no temporal operator keeps its actions.
    pub fn with_actions_as_propositions(&self, formula: &Formula) -> Formula {
        if let (Op::Abbreviation(_), [next]) = (formula.op(), formula.args())
            && *next.op() == Op::Temporal(Temporal::Next)
            && let Op::Atom(did) = next.arg(0).op()
            && let Op::Atom(action) = did.formulas()[0].op()
            && self
                .action_named(action)
                .is_ok_and(|(id, _)| self.agents[id].alike.is_none())
        {
            return did.formulas()[0].clone();
        }
        let args: Vec<Formula> = deep(|| {
            formula
                .args()
                .iter()
                .map(|arg| self.with_actions_as_propositions(arg))
                .collect()
        });
        if args
            .iter()
            .map(Formula::address)
            .eq(formula.args().iter().map(Formula::address))
        {
            formula.clone()
        } else if !formula.op().is_quantifier() || args[0].is_path() {
            formula
                .with_args(args)
                .with_remark(formula.remark().cloned())
        } else if formula.is_over_infinite_paths() {
            args[0].clone()
        } else {
            formula.clone()
        }
    }
}
