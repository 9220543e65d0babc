//! What a true verdict may hide: vacuous requirements, and states or actions that never occur.

use crate::Warning;
use crate::examined::Examined;
use crate::run::Run;
use crate::vacuity::each_strengthening;
use monatl_models::formula::{Op, Requirement, Temporal};
use monatl_models::names::Names;
use monatl_models::system::{Agent, System};
use monatl_models::{ActionId, AgentId, Result, Span};

/// The most vacuous consequents to report for one requirement.
const MOST: usize = 8;
/// One warning stands for all the instances of a binder.
const OTHERS: &str = ", and likewise in other instances";
/// The most names to list in one warning.
const MOST_NAMES: usize = 20;

/// The warnings about a model and those of its requirements that hold.
pub(crate) fn of<'a>(
    run: &Run,
    subject: &dyn Examined,
    mut holding: impl Iterator<Item = &'a Requirement>,
) -> Result<Vec<Warning>> {
    let mut warnings = subject.notes();
    if let Some(system) = subject.system() {
        let states = unused(system, |agent| &agent.states, |id| subject.reached(id))?;
        warnings.extend(
            states
                .iter()
                .map(|unused| unused.warning(system, "unreachable", "unreachable states")),
        );
        for unused in unused(system, |agent| &agent.actions, |id| subject.played(id))? {
            let mut warning =
                unused.warning(system, "never-enabled", "actions that are never enabled");
            let actions = unused
                .positions
                .iter()
                .map(|&position| ActionId::new(position));
            if let Some(advice) = system.advice_on_enabling(unused.agent, actions) {
                warning.message += &format!("; {advice}");
            }
            warnings.push(warning);
        }
    }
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

/// States or actions that an agent never has.
struct Unused<'a> {
    agent: AgentId,
    /// The agent's, or its family's if all the members lack the same.
    name: &'a str,
    positions: Vec<usize>,
    names: &'a Names,
}

impl Unused<'_> {
    fn warning(&self, system: &System, kind: &'static str, what: &str) -> Warning {
        let shown = self.positions.iter().take(MOST_NAMES);
        let mut list = Vec::from_iter(shown.map(|&position| self.names.get(position))).join(", ");
        if self.positions.len() > MOST_NAMES {
            list += &format!(" and {} more", self.positions.len() - MOST_NAMES);
        }
        let agent = &system.agents[self.agent].name;
        let subject = if self.name == agent.text {
            agent.to_string()
        } else {
            self.name.to_owned()
        };
        Warning {
            kind,
            name: Some(self.name.to_owned()),
            message: format!("{subject} has {what}: {list}"),
            place: Some(system.source.place(agent.span)),
        }
    }
}

/// For each agent or `alike` family: the `names` that no member uses, if there are any.
fn unused<'a>(
    system: &'a System,
    names: fn(&Agent) -> &Names,
    used_by: impl Fn(AgentId) -> Result<Vec<bool>>,
) -> Result<Vec<Unused<'a>>> {
    let mut all = Vec::new();
    for agent in system.agent_ids().filter(|&id| system.leader(id) == id) {
        let names = names(&system.agents[agent]);
        let mut positions: Vec<usize> = (0..names.len()).collect();
        for member in system
            .agent_ids()
            .filter(|&member| system.leader(member) == agent)
        {
            let used = used_by(member)?;
            positions.retain(|&position| !used[position]);
        }
        all.push(Unused {
            agent,
            name: system.declared_name(agent),
            positions,
            names,
        });
    }
    for family in system
        .declarations()
        .iter()
        .filter(|family| family.members.len() > 1)
    {
        let is_member =
            |unused: &Unused| family.members.iter().any(|member| member.0 == unused.agent);
        let Some(first) = all.iter().position(is_member) else {
            continue;
        };
        let positions = all[first].positions.clone();
        if all
            .iter()
            .filter(|unused| is_member(unused))
            .all(|unused| unused.positions == positions)
        {
            all[first].name = &family.key.text;
            all.retain(|unused| !is_member(unused) || unused.agent == family.members[0].0);
        }
    }
    all.retain(|unused| !unused.positions.is_empty());
    Ok(all)
}

/// A family whose members differ is written member by member, with the values of the parameters that it used.
pub(crate) fn spelled_out(specification: &System, model: &System) -> Vec<Warning> {
    let parameters = model
        .template
        .iter()
        .flat_map(|template| template.parameters());
    // An unknown stands only in terms, which keep its name.
    let was_unknown = |name: &String| {
        specification
            .unknowns
            .iter()
            .any(|unknown| unknown.name.text == *name)
    };
    let parameters: Vec<String> = parameters
        .map(|(name, _)| name)
        .filter(|name| !was_unknown(name))
        .collect();
    let mut warnings = Vec::new();
    for family in specification
        .declarations()
        .iter()
        .filter(|family| !family.members.is_empty())
    {
        let is_kept = model
            .declarations()
            .iter()
            .any(|kept| kept.key == family.key);
        let used: Vec<&str> = parameters
            .iter()
            .map(String::as_str)
            .filter(|name| family.mentions(name))
            .collect();
        if !is_kept && !used.is_empty() {
            warnings.push(Warning {
                kind: "spelled-out",
                name: Some(family.key.text.clone()),
                message: format!(
                    "the model has the members of {} spelled out, so `--set {}` will not reach them",
                    family.key.text,
                    used.join("` or `--set ")
                ),
                place: Some(specification.source.place(family.key.span)),
            });
        }
    }
    warnings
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
    // By the place of a consequent: its first instance that is vacuous.
    let mut places = rustc_hash::FxHashMap::<Span, usize>::default();

    each_strengthening(&requirement.formula, &mut |part, stricter| {
        let place = part.arg(1).span();
        if let Some(&first) = places.get(&place) {
            let earlier = &mut warnings[first].message;
            if !earlier.ends_with(OTHERS) && subject.holds(run, requirement, stricter)? {
                earlier.push_str(OTHERS);
            }
        } else if places.len() < MOST && subject.holds(run, requirement, stricter)? {
            places.insert(place, warnings.len());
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
