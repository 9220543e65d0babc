//! What a true verdict may hide: vacuous requirements, and states or actions that never occur.

use crate::Warning;
use crate::run::Run;
use crate::subject::Subject;
use crate::vacuity::each_strengthening;
use monatl_models::formula::{Op, Requirement, Temporal};
use monatl_models::names::Names;
use monatl_models::system::{Agent, IDLE};
use monatl_models::{AgentId, Result};
use monatl_theory::explicit::Checker;

/// The most vacuous consequents to report for one requirement.
const MOST: usize = 8;
/// The most names to list in one warning.
const MOST_NAMES: usize = 20;

/// The warnings about a model and those of its requirements that hold.
pub(crate) fn of<'a>(
    run: &Run,
    subject: &Subject,
    mut holding: impl Iterator<Item = &'a Requirement>,
) -> Result<Vec<Warning>> {
    let mut warnings = [
        subject.warnings.clone(),
        unreachable(subject),
        never_enabled(subject),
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

/// For each agent or `alike` family: the `names` that no member comes to `use`, if there are any.
fn unused(
    subject: &Subject,
    (kind, what): (&'static str, &str),
    names: fn(&Agent) -> &Names,
    mark_used: impl Fn(AgentId, &mut [bool]),
) -> Vec<Warning> {
    let Some((system, _)) = &subject.system else {
        return Vec::new();
    };
    let warning = |id: AgentId| {
        let agent = &system.agents[id];
        let mut used = vec![false; names(agent).len()];
        for member in system
            .agent_ids()
            .filter(|&member| system.leader(member) == id)
        {
            mark_used(member, &mut used);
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
        (!lost.is_empty()).then(|| Warning {
            kind,
            name: Some(system.declared_name(id).to_owned()),
            message: format!("{name} has {what}: {list}"),
            place: Some(system.source.place(agent.name.span)),
        })
    };
    system
        .agent_ids()
        .filter(|&id| system.leader(id) == id)
        .filter_map(warning)
        .collect()
}

fn unreachable(subject: &Subject) -> Vec<Warning> {
    let mark = |agent: AgentId, reached: &mut [bool]| {
        if let Some((_, tuples)) = &subject.system {
            subject
                .game
                .all_states()
                .for_each(|state| reached[tuples.local(state, agent)] = true);
        }
    };
    unused(
        subject,
        ("unreachable", "unreachable states"),
        |agent| &agent.states,
        mark,
    )
}

fn never_enabled(subject: &Subject) -> Vec<Warning> {
    let game = &subject.game;
    // A blocked joint action has a number, but no edge.
    let mut happens = vec![false; game.joint_actions().count()];
    for state in game.all_states().filter(|_| subject.system.is_some()) {
        game.edges(state)
            .iter()
            .for_each(|edge| happens[edge.joint] = true);
    }
    let mark = |agent: AgentId, played: &mut [bool]| {
        let actions = game
            .joint_actions()
            .filter(|&joint| happens[joint])
            .map(|joint| game.performed(joint)[agent]);
        actions
            .filter(|&action| action != IDLE)
            .for_each(|action| played[action] = true);
    };
    unused(
        subject,
        ("never-enabled", "actions that are never enabled"),
        |agent| &agent.actions,
        mark,
    )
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
    each_strengthening(&requirement.formula, &mut |part, stricter| {
        if warnings.len() < limit
            && subject.examine(run, requirement, |checker| checker.holds(stricter))?
        {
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
