//! A structured specification or model in format 1, where that can say it.
//!
//! Families, parameters and definitions are spelled out. An agent that needs more than that must have nothing
//! open, and is *listed*: it gets a named state for each control state and values that it can reach.

mod formulas;
mod listing;

use crate::class::Class;
use crate::game::Note;
use crate::system::{Agent, EMOTIONS, On, Pattern, Premise, Row, System};
use crate::{AgentId, ErrorKind, LocalState, Result, Stop};
use listing::Listing;
use std::sync::Arc;

/// `is_model` tells whether `check` accepts the file. Open parts of a listed agent are then read as `check` reads
/// them, with a note; otherwise they are an error.
pub fn flatten(
    system: &Arc<System>,
    is_model: &dyn Fn() -> Result<bool>,
    stop: &Stop,
) -> Result<System> {
    system.check_declared()?;
    if let Some(first) = system.prefer.first() {
        let error = system.error_at(first.span, "format 1 has no preferences".into());
        return Err(error.with_help("delete [prefer], or move its lines to [require]"));
    }
    refuse_notation(system)?;
    let mut open: Vec<AgentId> = system.agent_ids().collect();
    open.retain(|&id| beyond_format_1(&system.agents[id]).is_some());
    let is_model = match Class::new(system, stop) {
        Ok(class) => {
            open.retain(|&id| !class.is_closed(id));
            !open.is_empty() && is_model()?
        }
        // Its tables are too large, or its rows disagree in states that a model need not reach.
        Err(error) if error.kind() == ErrorKind::Input && is_model()? => {
            open.retain(|&id| system.agents[id].has_open_labels());
            true
        }
        Err(error) => return Err(error),
    };
    let (mut flat, mut listings) = (
        System {
            template: None,
            has_notation: false,
            notes: Vec::new(),
            ..(**system).clone()
        },
        Vec::new(),
    );
    for (id, agent) in system.agent_ids().zip(&system.agents) {
        let Some(feature) = beyond_format_1(agent) else {
            spell_out(system, id, &mut flat.agents[id]);
            listings.push(None);
            continue;
        };
        if open.contains(&id) && is_model {
            flat.notes.push(Note {
        kind: "closed",
        message: format!(
            "format 1 cannot leave parts of {} open, so they are written as `check` reads them; to let `synth` choose them, synthesise first",
            system.declared_name(id)
        ),
        span: Some(agent.name.span),
    });
        } else if open.contains(&id) {
            let message = format!(
                "format 1 cannot say the {feature} of {} while parts of it are open",
                agent.name
            );
            return Err(system
                .error_at(agent.name.span, message)
                .with_help("synthesise a model first, and flatten that"));
        }
        refuse_foreign_guards(system, id)?;
        let listing = Listing::new(system, id, stop)?;
        flat.agents[id] = listing.agent.clone();
        listings.push(Some(listing));
    }
    let mut rewriter = formulas::Rewriter {
        system,
        agents: &mut flat.agents,
        listings: &listings,
    };
    for requirement in &mut flat.require {
        let formula = rewriter
            .formula(&requirement.formula)
            .map_err(|error| error.within(&requirement.source))?;
        *requirement = requirement.with_formula(formula);
        requirement.has_notation = false;
    }
    Ok(flat)
}

fn refuse_notation(system: &System) -> Result<()> {
    if let Some(unknown) = system.unknowns.first() {
        let error = system.error_at(unknown.name.span, "format 1 has no unknowns".into());
        return Err(error.with_help("synthesise a model first, or settle them with --set"));
    } else if let Some(initially) = &system.initially {
        return Err(system.error_at(
            initially.formula.span(),
            "format 1 has no `initially`".into(),
        ));
    }
    system.refuse_past("format 1")
}

/// The first thing about an agent that spelling it out would lose.
fn beyond_format_1(agent: &Agent) -> Option<&'static str> {
    let mut ons = agent
        .rows
        .iter()
        .map(|row| &row.on)
        .chain(agent.effects.iter().map(|effect| &effect.on));
    let features = [
        (!agent.variables.is_empty(), "variables"),
        (agent.alike.is_some(), "`alike`"),
        (agent.hears.is_some(), "`hears`"),
        (*agent.stays, "`otherwise`"),
        (
            agent.tests().next().is_some()
                || agent.rows.iter().any(|row| row.premise.when.is_some()),
            "cues and guards",
        ),
        (
            agent
                .protocol_rows
                .iter()
                .any(|row| row.premise.when.is_some()),
            "guards",
        ),
        (ons.any(On::is_condition), "conditions on actions"),
        (
            agent
                .emotions
                .iter()
                .any(|emotion| !EMOTIONS.contains(&emotion)),
            "emotions",
        ),
    ];
    features
        .into_iter()
        .find(|(used, _)| *used)
        .map(|(_, feature)| feature)
}

fn spell_out(system: &System, id: AgentId, flat: &mut Agent) {
    let agent = &system.agents[id];
    for (state, local) in LocalState::range(agent.states.len()).zip(&mut flat.locals) {
        let only =
            (system.has_notation && agent.actions.len() == 1).then(|| vec![crate::ActionId(0)]);
        local.protocol = agent.pinned_protocol(state, &[]).or(only).map(Into::into);
    }
    flat.protocol_rows.clear();
    flat.rows
        .iter_mut()
        .for_each(|row| row.value.premise.from = agent.states_of(&row.premise));
    if system.needs_no_rows(id) && flat.locals[0].protocol.is_some() {
        let premise = Premise {
            from: vec![LocalState(0)],
            when: None,
        };
        flat.rows.push(
            Row {
                premise,
                on: On::Pattern(Pattern::default()),
                to: LocalState(0),
            }
            .into(),
        );
    }
}

/// In format 1 an agent goes by its own state and by actions alone.
fn refuse_foreign_guards(system: &System, id: AgentId) -> Result<()> {
    let agent = &system.agents[id];
    let premises = agent
        .rows
        .iter()
        .map(|row| &row.premise)
        .chain(agent.protocol_rows.iter().map(|row| &row.premise));
    let used: Vec<usize> = premises
        .filter_map(|premise| premise.when.as_ref())
        .flat_map(|when| when.test.atoms())
        .copied()
        .collect();
    let cues = agent
        .cues
        .iter()
        .enumerate()
        .filter(|(cue, _)| used.contains(cue) || system.view_matters(id));
    for guard in cues.map(|(_, cue)| cue).chain(
        agent
            .effects
            .iter()
            .filter_map(|effect| effect.when.as_ref()),
    ) {
        if let Some(other) = guard
            .test
            .atoms()
            .into_iter()
            .flat_map(|meaning| meaning.agents())
            .find(|&other| other != id)
        {
            let (agent, other) = (&agent.name, &system.agents[other].name);
            let message = format!(
                "format 1 cannot say that {agent} goes by `{}`, which is about the state of {other}",
                guard.formula.brief()
            );
            return Err(system.error_at(guard.formula.span(), message));
        }
    }
    for amount in agent
        .effects
        .iter()
        .flat_map(|effect| &effect.updates)
        .flat_map(|update| &update.options)
    {
        if let Some(other) = amount
            .number
            .coordinates()
            .iter()
            .filter_map(|coordinate| coordinate.agent())
            .find(|&other| other != id)
        {
            let message = format!(
                "format 1 cannot say that this term of {} reads the state of {}",
                agent.name, system.agents[other].name
            );
            return Err(system.error_at(amount.span, message));
        }
    }
    Ok(())
}
