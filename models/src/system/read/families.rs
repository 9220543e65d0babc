//! What the members of an `alike` family must have in common, and the numbering of their cues.

use super::placed_flag;
use crate::document::Fields;
use crate::system::{Agent, Boolean, Declaration, Effect, Placed, System};
use crate::{AgentId, Error, Result, Span};
use indexmap::IndexMap;

/// Ties the members of a declaration together if it says so. `tables` are by agent.
pub fn tie(system: &mut System, declaration: &Declaration, tables: &[Fields]) -> Result<()> {
    let members: Vec<AgentId> = declaration.members.iter().map(|&(id, _)| id).collect();
    let Some(&first) = members.first() else {
        return Ok(());
    };
    let alike = placed_flag(&tables[first], "alike")?;
    if !*alike {
        members
            .chunks(1)
            .for_each(|alone| merge_cues(system, alone));
        return Ok(());
    } else if declaration.table.get("for").is_none() {
        return Err(
            Error::at(alike.span, "`alike` is for a family").with_help("add for = \"i in 1..n\"")
        );
    } else if system.agents[first].hears.is_none() {
        return Err(Error::at(
            alike.span,
            "`alike` needs `hears`, so that the members' inputs correspond",
        )
        .with_help("list whom each member hears; hears = [] is nobody"));
    }
    for &member in &members {
        check_correspondence(system, first, member, alike.span)?;
        system.agents[member].alike = Some(Placed {
            value: first,
            span: alike.span,
        });
    }
    merge_cues(system, &members);
    Ok(())
}

fn check_correspondence(
    system: &System,
    first: AgentId,
    member: AgentId,
    span: Span,
) -> Result<()> {
    let heard = |agent: &Agent| {
        let entries = agent.hears.iter().flat_map(|entries| entries.iter());
        entries
            .map(|heard| {
                heard
                    .action
                    .map_or(system.agents[heard.agent].actions.len(), |_| 2)
            })
            .collect::<Vec<_>>()
    };
    let updates = |effect: &Placed<Effect>| {
        effect
            .updates
            .iter()
            .map(|update| (update.variable, update.sets, update.options.len()))
            .collect::<Vec<_>>()
    };
    let effects = |agent: &Agent| agent.effects.iter().map(updates).collect::<Vec<_>>();
    let open_changes = |agent: &Agent| {
        let updates = agent.effects.iter().flat_map(|effect| &effect.updates);
        updates
            .filter(|update| update.options.len() > 1)
            .map(|update| Vec::from_iter(update.options.iter().map(|amount| amount.as_constant())))
            .collect::<Vec<_>>()
    };
    let (one, other) = (&system.agents[first], &system.agents[member]);
    let aspects = [
        ("states", one.states.len() == other.states.len()),
        ("actions", one.actions.len() == other.actions.len()),
        ("propositions", one.props.len() == other.props.len()),
        (
            "emotions",
            one.emotions.len() == other.emotions.len() && one.intensity == other.intensity,
        ),
        ("`max_step`", one.max_step == other.max_step),
        ("variables", one.variables.len() == other.variables.len()),
        (
            "effects",
            effects(one) == effects(other) && open_changes(one) == open_changes(other),
        ),
        ("cues", one.cues.len() == other.cues.len()),
        ("`hears`", heard(one) == heard(other)),
    ];
    match aspects.into_iter().find(|(_, same)| !same) {
        None => Ok(()),
        Some((what, _)) => {
            let message = format!(
                "{} and {} are alike, but their {what} do not correspond",
                one.name, other.name
            );
            Err(Error::at(span, message))
        }
    }
}

/// Keeps one of the positions at which each of the members has the same cue.
fn merge_cues(system: &mut System, members: &[AgentId]) {
    let mut kept: IndexMap<Vec<String>, usize> = IndexMap::new();
    let mut renumbered = Vec::new();
    for position in 0..system.agents[members[0]].cues.len() {
        let spellings = members
            .iter()
            .map(|&member| system.agents[member].cues[position].formula.to_string());
        let entry = kept.entry(spellings.collect());
        renumbered.push(entry.index());
        entry.or_insert(position);
    }
    for &member in members {
        let agent = &mut system.agents[member];
        agent.cues.value = kept
            .values()
            .map(|&position| agent.cues[position].clone())
            .collect();
        let protocol = agent
            .protocol_rows
            .iter_mut()
            .map(|row| &mut row.value.premise);
        for premise in protocol.chain(agent.rows.iter_mut().map(|row| &mut row.value.premise)) {
            if let Some(when) = &mut premise.when {
                when.test = when
                    .test
                    .replaced(&mut |&cue| Boolean::Atom(renumbered[cue]));
            }
        }
    }
}
