//! What a true verdict may hide: vacuous requirements and unreachable local states.

use crate::Place;
use crate::answer::placed;
use crate::check::Subject;
use crate::run::Run;
use monatl_models::formula::{Formula, Op, Requirement, Temporal};
use monatl_models::system::System;
use monatl_models::{AgentId, Result, deep};
use monatl_theory::explicit::Checker;
use rustc_hash::FxHashSet;
use serde_json::{Value, json};

/// The most vacuous consequents to report for one requirement.
const MOST: usize = 8;

/// Something that a reader should know beside the verdict.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Warning {
    /// A fixed word for scripts, such as `vacuous`, `unreachable` or `unfinished`.
    pub kind: &'static str,
    /// The requirement or agent that it is about.
    pub name: Option<String>,
    /// The warning in one line.
    pub message: String,
    /// Where its cause is written.
    pub place: Option<Place>,
}

impl Warning {
    pub(crate) fn unfinished(work: &str, reason: &str) -> Self {
        Self {
            kind: "unfinished",
            name: None,
            message: format!("{work} did not finish: {reason}"),
            place: None,
        }
    }

    pub(crate) fn to_json(&self) -> Value {
        placed(
            json!({ "kind": self.kind, "name": self.name, "message": self.message }),
            self.place.as_ref(),
        )
    }
}

/// Where formulas, as they are written, may not mean what their author thinks.
pub(crate) fn misreadings<'a>(
    system: &'a System,
    require: impl Iterator<Item = &'a Requirement>,
) -> Vec<Warning> {
    let (mut warnings, mut seen) = (Vec::new(), FxHashSet::default());
    for requirement in require {
        let mut todo = vec![(&requirement.formula, &requirement.source)];
        while let Some((formula, source)) = todo.pop() {
            if !seen.insert(formula.address()) {
                continue;
            }
            warnings.extend(formula.remark().map(|remark| Warning {
                kind: remark.kind,
                name: Some(requirement.name.clone()),
                message: remark.message.clone(),
                place: Some(source.place(formula.span())),
            }));
            // A definition is written in the file, even where the requirement is not.
            let is_defined =
                matches!(formula.op(), Op::Abbreviation(name) if system.definitions_include(name));
            let source = if is_defined { &system.source } else { source };
            todo.extend(formula.args().iter().rev().map(|operand| (operand, source)));
        }
    }
    warnings
}

/// The warnings about a model and those of its requirements that hold.
pub(crate) fn of<'a>(
    run: &Run,
    subject: &Subject,
    mut holding: impl Iterator<Item = &'a Requirement>,
) -> Result<Vec<Warning>> {
    let mut warnings = [subject.warnings.clone(), unreachable(subject)].concat();
    if let Err(reason) = run.optional(|| {
        holding.try_for_each(|requirement| vacuous(run, subject, requirement, &mut warnings))
    })? {
        warnings.push(Warning::unfinished(
            "the search for vacuous requirements",
            &reason,
        ));
    }
    Ok(warnings)
}

fn unreachable(subject: &Subject) -> Vec<Warning> {
    let Some((system, tuples)) = &subject.system else {
        return Vec::new();
    };
    let warning = |id: AgentId| {
        let agent = &system.agents[id];
        let mut reached = vec![false; agent.states.len()];
        for member in system
            .agent_ids()
            .filter(|&member| system.leader(member) == id)
        {
            subject
                .game
                .all_states()
                .for_each(|state| reached[tuples.local(state, member)] = true);
        }
        let name = if agent.alike.is_some() {
            system.declared_name(id).to_owned()
        } else {
            agent.name.to_string()
        };
        let lost: Vec<&str> = agent
            .states
            .iter()
            .zip(reached)
            .filter(|(_, reached)| !reached)
            .map(|pair| pair.0)
            .collect();
        let more = if lost.len() > 20 {
            format!(" and {} more", lost.len() - 20)
        } else {
            String::new()
        };
        (!lost.is_empty()).then(|| Warning {
            kind: "unreachable",
            name: Some(system.declared_name(id).to_owned()),
            message: format!(
                "{name} has unreachable states: {}{more}",
                lost[..lost.len().min(20)].join(", ")
            ),
            place: Some(system.source.place(agent.name.span)),
        })
    };
    system
        .agent_ids()
        .filter(|&id| system.leader(id) == id)
        .filter_map(warning)
        .collect()
}

fn vacuous(
    run: &Run,
    subject: &Subject,
    requirement: &Requirement,
    warnings: &mut Vec<Warning>,
) -> Result<()> {
    let assumes_fairness = subject
        .game
        .fairness
        .constraints
        .iter()
        .any(|constraint| constraint.owner.is_none());
    for part in requirement
        .formula
        .subformulas()
        .filter(|_| assumes_fairness)
    {
        let excused = |checker: &Checker| {
            Ok(checker
                .unfair_region(&checker.members(part)?)?
                .meets(&checker.initial()))
        };
        let strategic =
            matches!(part.op(), Op::Quantifier { coalition, dual: false } if !coalition.is_empty());
        if strategic
            && part.arg(0).simple_path() != Some(Temporal::Globally)
            && subject.examine(run, requirement, excused)?
        {
            let message = format!(
                "vacuous fairness: in `{}` the coalition can win by making every path unfair",
                requirement.name
            );
            let (name, place) = (
                Some(requirement.name.clone()),
                Some(requirement.source.place(part.span())),
            );
            warnings.push(Warning {
                kind: "vacuous-fairness",
                name,
                message,
                place,
            });
            break;
        }
    }
    let limit = warnings.len() + MOST;
    each_weakening(&requirement.formula, &mut |consequent, stricter| {
        if warnings.len() < limit
            && subject.examine(run, requirement, |checker| checker.holds(stricter))?
        {
            warnings.push(Warning {
                kind: "vacuous",
                name: Some(requirement.name.clone()),
                message: format!(
                    "`{}` is vacuous: it would still hold with false in place of `{}`",
                    requirement.name,
                    consequent.brief()
                ),
                place: Some(requirement.source.place(consequent.span())),
            });
        }
        Ok(())
    })
}

type Visit<'a> = &'a mut dyn FnMut(&Formula, &Formula) -> Result<()>;

/// Visits each consequent of `->`, with a formula that holds, given that `formula` does, exactly if `formula`
/// would still hold with `false` there. A consequent under a negation is skipped: `false` would only make
/// the formula easier.
pub(crate) fn each_weakening(formula: &Formula, visit: Visit) -> Result<()> {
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
            | Op::Temporal(Temporal::Next | Temporal::Globally) => outer,
            Op::Quantifier { coalition, dual } => outer && coalition.is_empty() && !dual,
            _ => false,
        };
        let kept = !(outer && *formula.op() == Op::And);
        path.extend(kept.then_some((formula, position)));
        if (formula.op(), position) == (&Op::Implies, 1)
            && positive != Some(false)
            && *operand.op() != Op::Const(false)
        {
            let rebuild = |inner: Formula, &(outer, position): &(&Formula, usize)| {
                let mut args = outer.args().to_vec();
                args[position] = inner;
                outer.with_args(args)
            };
            visit(
                operand,
                &path.iter().rev().fold(Formula::constant(false), rebuild),
            )?;
        }
        deep(|| descend(operand, positive, still_outer, path, visit))?;
        path.truncate(path.len() - usize::from(kept));
    }
    Ok(())
}
