//! What a true verdict may hide: vacuous requirements, and states or actions that never occur.

use crate::Warning;
use crate::examined::Examined;
use crate::run::Run;
use crate::vacuity::each_strengthening;
use monatl_models::formula::{Op, Requirement, Temporal};
use monatl_models::names::Names;
use monatl_models::system::Agent;
use monatl_models::{AgentId, Result};

/// The most vacuous consequents to report for one requirement.
const MOST: usize = 8;
/// The most names to list in one warning.
const MOST_NAMES: usize = 20;

/// The warnings about a model and those of its requirements that hold.
pub(crate) fn of<'a>(
    run: &Run,
    subject: &dyn Examined,
    mut holding: impl Iterator<Item = &'a Requirement>,
) -> Result<Vec<Warning>> {
    let mut warnings = [
        subject.notes(),
        unused(
            subject,
            ("unreachable", "unreachable states"),
            |agent| &agent.states,
            |agent| subject.reached(agent),
        )?,
        unused(
            subject,
            ("never-enabled", "actions that are never enabled"),
            |agent| &agent.actions,
            |agent| subject.played(agent),
        )?,
    ]
    .concat();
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

/// For each agent or `alike` family: the `names` that no member uses, if there are any.
fn unused(
    subject: &dyn Examined,
    (kind, what): (&'static str, &str),
    names: fn(&Agent) -> &Names,
    used_by: impl Fn(AgentId) -> Result<Vec<bool>>,
) -> Result<Vec<Warning>> {
    let Some(system) = subject.system() else {
        return Ok(Vec::new());
    };
    let warning = |id: AgentId| {
        let agent = &system.agents[id];
        let mut used = vec![false; names(agent).len()];
        for member in system
            .agent_ids()
            .filter(|&member| system.leader(member) == id)
        {
            used.iter_mut()
                .zip(used_by(member)?)
                .for_each(|(all, own)| *all |= own);
        }
        let name = match agent.alike {
            Some(_) => system.declared_name(id).to_owned(),
            None => agent.name.to_string(),
        };
        let lost: Vec<&str> = names(agent)
            .iter()
            .zip(used)
            .filter(|(_, used)| !used)
            .map(|pair| pair.0)
            .collect();
        let mut list = lost[..lost.len().min(MOST_NAMES)].join(", ");
        if lost.len() > MOST_NAMES {
            list += &format!(" and {} more", lost.len() - MOST_NAMES);
        }
        Ok((!lost.is_empty()).then(|| Warning {
            kind,
            name: Some(system.declared_name(id).to_owned()),
            message: format!("{name} has {what}: {list}"),
            place: Some(system.source.place(agent.name.span)),
        }))
    };
    system
        .agent_ids()
        .filter(|&id| system.leader(id) == id)
        .filter_map(|id| warning(id).transpose())
        .collect()
}

fn vacuous(
    run: &Run,
    subject: &dyn Examined,
    requirement: &Requirement,
    warnings: &mut Vec<Warning>,
) -> Result<()> {
    for part in requirement.formula.subformulas() {
        let strategic =
            matches!(part.op(), Op::Quantifier { coalition, dual: false } if !coalition.is_empty());
        if strategic
            && part.arg(0).simple_path() != Some(Temporal::Globally)
            && subject.can_be_unfair(run, requirement, part)?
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
    each_strengthening(&requirement.formula, &mut |part, stricter| {
        if warnings.len() < limit && subject.holds(run, requirement, stricter)? {
            let (name, consequent) = (&requirement.name, part.arg(1));
            let cause = match part.op() {
                Op::After => format!(
                    "`{}` is never enabled where it matters",
                    part.arg(0).brief()
                ),
                _ => format!(
                    "it would still hold with false in place of `{}`",
                    consequent.brief()
                ),
            };
            warnings.push(Warning {
                kind: "vacuous",
                name: Some(requirement.name.clone()),
                message: format!("`{name}` is vacuous: {cause}"),
                place: Some(requirement.source.place(consequent.span())),
            });
        }
        Ok(())
    })
}
