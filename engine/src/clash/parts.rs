//! The parts of a specification that can be to blame, and the specification with only some of them.

use crate::Item;
use monatl_models::formula::{Formula, Op};
use monatl_models::system::{Agent, Amount, Coordinate, Cue, Quantity, System};
use monatl_models::{AgentId, LocalState, Span};
use std::sync::Arc;

/// A list of changes is relaxed to all changes up to this size, or up to the variable's range.
const WIDEST_CHANGE: i32 = 16;

/// Effects on listed emotions add up and switch inertia off, and protocol rows are a union, so those only go
/// together. A part of an `alike` family is of all its members, and the first that has it stands for them.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Part {
    Requirement(usize),
    Labels(AgentId, LocalState),
    Protocol(AgentId, LocalState),
    Feelings(AgentId, LocalState),
    ProtocolRows(AgentId),
    Row(AgentId, usize),
    /// All rows with their `otherwise`, which would pin whatever a dropped row left.
    Transitions(AgentId),
    /// The values of an unknown. Without it, those near them are allowed too.
    Unknown(usize),
    Effects(AgentId),
    MaxStep(AgentId),
    /// The list of changes of an effect's update. Without it, any change is allowed.
    Changes(AgentId, usize, usize),
    /// Without it, every atom of a requirement or a guard is a cue.
    Sees(AgentId),
    /// Without it the members are not alike either, as that needs `hears`.
    Hears(AgentId),
    Alike(AgentId),
}

/// The agents that share a table with this one, itself included.
fn family(system: &System, id: AgentId) -> impl Iterator<Item = AgentId> {
    system
        .agent_ids()
        .filter(move |&other| system.leader(other) == system.leader(id))
}

/// What two parts have in common if they are one part of a family.
fn identity(system: &System, part: Part) -> Part {
    match part {
        Part::Labels(id, state) => Part::Labels(system.leader(id), state),
        Part::Protocol(id, state) => Part::Protocol(system.leader(id), state),
        Part::Feelings(id, state) => Part::Feelings(system.leader(id), state),
        Part::ProtocolRows(id) => Part::ProtocolRows(system.leader(id)),
        Part::Transitions(id) => Part::Transitions(system.leader(id)),
        Part::Row(id, row) if system.agents[id].alike.is_some() => {
            Part::Row(system.leader(id), system.agents[id].rows[row].span.start)
        }
        _ => part,
    }
}

/// Whether `initially` reads a pin. That must then stay, as nothing open may decide where a model starts.
fn decides_start(system: &System, part: Part) -> bool {
    let read = system
        .initially
        .iter()
        .flat_map(|guard| guard.test.coordinates());
    read.into_iter().any(|coordinate| match (part, coordinate) {
        (Part::Labels(id, state), Coordinate::Prop(owner, _))
        | (Part::Feelings(id, state), Coordinate::Quantity(Quantity::Level(owner, _))) => {
            system.leader(id) == system.leader(owner)
                && system.agents[owner].initial.contains(&state)
        }
        _ => false,
    })
}

/// All parts but the requirements.
pub fn pins(system: &System) -> Vec<Part> {
    let mut parts = Vec::new();
    for (id, agent) in system.agent_ids().zip(&system.agents) {
        for (state, local) in LocalState::range(agent.locals.len()).zip(&agent.locals) {
            parts.extend(local.labels.as_ref().map(|_| Part::Labels(id, state)));
            parts.extend(local.protocol.as_ref().map(|_| Part::Protocol(id, state)));
            parts.extend(
                local
                    .feelings
                    .iter()
                    .any(Option::is_some)
                    .then_some(Part::Feelings(id, state)),
            );
        }
        parts.extend((!agent.protocol_rows.is_empty()).then_some(Part::ProtocolRows(id)));
        if *agent.stays {
            parts.push(Part::Transitions(id));
        } else {
            parts.extend((0..agent.rows.len()).map(|row| Part::Row(id, row)));
        }
        if system.leader(id) == id {
            parts.extend(
                (*agent.inertia || agent.effects.iter().any(|effect| effect.stirs()))
                    .then_some(Part::Effects(id)),
            );
            parts.extend(agent.max_step.as_ref().map(|_| Part::MaxStep(id)));
        }
    }
    let mut seen = rustc_hash::FxHashSet::default();
    parts.retain(|&part| seen.insert(identity(system, part)) && !decides_start(system, part));
    parts.extend((0..system.unknowns.len()).map(Part::Unknown));
    // These keep the tables small, so they are tried last.
    for (id, agent) in system
        .agent_ids()
        .zip(&system.agents)
        .filter(|&(id, _)| system.leader(id) == id)
    {
        for (position, effect) in agent.effects.iter().enumerate() {
            let lists = (0..effect.updates.len())
                .filter(|&update| effect.updates[update].options.len() > 1);
            parts.extend(lists.map(|update| Part::Changes(id, position, update)));
        }
        parts.extend(agent.declares_sees().then_some(Part::Sees(id)));
        parts.extend(agent.alike.as_ref().map(|_| Part::Alike(id)));
        parts.extend(agent.hears.as_ref().map(|_| Part::Hears(id)));
    }
    parts
}

/// The system with only these parts.
pub fn restricted(system: &System, parts: &[Part]) -> Arc<System> {
    let mut kept = System {
        require: Vec::new(),
        prefer: Vec::new(),
        ..system.clone()
    };
    for (id, agent) in system.agent_ids().zip(&mut kept.agents) {
        agent.locals = vec![agent.open_local(); agent.locals.len()];
        (agent.rows, agent.stays, agent.protocol_rows) = Default::default();
        for &state in &system.agents[id].initial {
            for part in [Part::Labels(id, state), Part::Feelings(id, state)]
                .into_iter()
                .filter(|&part| decides_start(system, part))
            {
                restore(system, part, &system.agents[id], agent);
            }
        }
        let leader = system.leader(id);
        relax_structure(system, leader, agent, parts);
        agent
            .max_step
            .take_if(|_| !parts.contains(&Part::MaxStep(leader)));
        if !parts.contains(&Part::Effects(leader)) {
            agent.inertia = Default::default();
            agent.effects.retain(|effect| !effect.updates.is_empty());
            agent
                .effects
                .iter_mut()
                .for_each(|effect| effect.value.change.fill(None));
        }
    }
    for (position, unknown) in kept.unknowns.iter_mut().enumerate() {
        if !parts.contains(&Part::Unknown(position)) {
            let (least, greatest) = unknown
                .values
                .iter()
                .fold((i64::MAX, i64::MIN), |(least, greatest), &value| {
                    (least.min(value), greatest.max(value))
                });
            let reach = i64::from(WIDEST_CHANGE);
            let near = (least - reach..least + reach)
                .chain((greatest - reach).max(least + reach)..=greatest + reach);
            let further: Vec<i64> = near
                .filter(|value| !unknown.values.contains(value))
                .collect();
            unknown.values.extend(further);
        }
    }
    for &part in parts {
        match part {
            Part::Requirement(at) => kept.require.push(system.require[at].clone()),
            Part::Labels(id, _)
            | Part::Protocol(id, _)
            | Part::Feelings(id, _)
            | Part::ProtocolRows(id)
            | Part::Transitions(id)
            | Part::Row(id, _) => {
                for member in family(system, id) {
                    restore(
                        system,
                        part,
                        &system.agents[member],
                        &mut kept.agents[member],
                    );
                }
            }
            _ => {}
        }
    }
    Arc::new(kept)
}

/// Copies a pin of one member.
fn restore(system: &System, part: Part, from: &Agent, to: &mut Agent) {
    match part {
        Part::Labels(_, state) => to.locals[state].labels = from.locals[state].labels.clone(),
        Part::Protocol(_, state) => to.locals[state].protocol = from.locals[state].protocol.clone(),
        Part::Feelings(_, state) => to.locals[state].feelings = from.locals[state].feelings.clone(),
        Part::ProtocolRows(_) => to.protocol_rows = from.protocol_rows.clone(),
        Part::Transitions(_) => (to.rows, to.stays) = (from.rows.clone(), from.stays.clone()),
        Part::Row(_, row) if from.alike.is_none() => to.rows.push(from.rows[row].clone()),
        Part::Row(id, row) => {
            let written = system.agents[id].rows[row].span;
            to.rows
                .extend(from.rows.iter().filter(|row| row.span == written).cloned());
        }
        _ => {}
    }
}

fn relax_structure(system: &System, leader: AgentId, agent: &mut Agent, parts: &[Part]) {
    if !parts.contains(&Part::Hears(leader)) {
        agent.hears = None;
    }
    if agent.hears.is_none() || !parts.contains(&Part::Alike(leader)) {
        agent.alike = None;
    }
    if agent.declares_sees() && !parts.contains(&Part::Sees(leader)) {
        agent.cues.value.extend(all_cues(system));
    }
    for (position, effect) in agent.effects.iter_mut().enumerate() {
        for (at, update) in effect.value.updates.iter_mut().enumerate() {
            if update.options.len() > 1 && !parts.contains(&Part::Changes(leader, position, at)) {
                let variable = &agent.variables[update.variable];
                let widest = WIDEST_CHANGE.min(variable.size() as i32 - 1);
                let amounts = match update.sets {
                    true => variable.low..=variable.low + widest,
                    false => -widest..=widest,
                };
                let further = amounts.map(|amount| Amount::from(i64::from(amount)));
                let further: Vec<Amount> = further
                    .filter(|amount| !update.options.contains(amount))
                    .collect();
                update.value.options.extend(further);
            }
        }
    }
}

/// Each atom of a requirement or a guard, once.
fn all_cues(system: &System) -> Vec<Cue> {
    let guards = system.agents.iter().flat_map(|agent| {
        let effects = agent
            .effects
            .iter()
            .filter_map(|effect| effect.when.as_ref());
        agent.cues.iter().chain(effects).map(|guard| &guard.formula)
    });
    let formulas = system
        .require
        .iter()
        .map(|requirement| &requirement.formula)
        .chain(guards);
    let mut seen = rustc_hash::FxHashSet::default();
    let atoms = formulas
        .flat_map(Formula::subformulas)
        .filter(|part| matches!(part.op(), Op::Atom(_)) && seen.insert(part.to_string()));
    atoms
        .filter_map(|atom| {
            Some(Cue {
                test: system.test(atom).ok()?,
                formula: atom.clone(),
            })
        })
        .collect()
}

pub fn item(system: &System, part: Part) -> Item {
    let agents = &system.agents;
    let state =
        |id: AgentId, state: LocalState| format!(".{}", agents[id].states.get(state.index()));
    let (id, kind, detail, span): (_, _, String, Option<Span>) = match part {
        Part::Requirement(at) => {
            let requirement = &system.require[at];
            let (name, formula) = (requirement.name.clone(), Some(requirement.text.clone()));
            return Item {
                kind: "requirement",
                name,
                formula,
                place: requirement.place(),
            };
        }
        Part::Labels(id, at) => (
            id,
            "labels",
            state(id, at),
            agents[id].locals[at].labels.as_ref().map(|pin| pin.span),
        ),
        Part::Protocol(id, at) => (
            id,
            "protocol",
            state(id, at),
            agents[id].locals[at].protocol.as_ref().map(|pin| pin.span),
        ),
        Part::Feelings(id, at) => (
            id,
            "feelings",
            state(id, at),
            Some(agents[id].locals[at].feelings.span),
        ),
        Part::ProtocolRows(id) => (
            id,
            "protocol",
            String::new(),
            Some(agents[id].protocol_rows[0].span),
        ),
        Part::Row(id, row) => (
            id,
            "transitions",
            format!("[{row}]"),
            Some(agents[id].rows[row].span),
        ),
        Part::Transitions(id) => (
            id,
            "transitions",
            String::new(),
            Some(agents[id].stays.span),
        ),
        Part::Unknown(at) => {
            let name = &system.unknowns[at].name;
            return Item {
                kind: "unknown",
                name: format!("unknown.{name}"),
                formula: None,
                place: system.source.place(name.span),
            };
        }
        Part::Effects(id) => match agents[id].effects.iter().find(|effect| effect.stirs()) {
            Some(first) => (id, "effects", String::new(), Some(first.span)),
            None => (id, "inertia", String::new(), Some(agents[id].inertia.span)),
        },
        Part::MaxStep(id) => (
            id,
            "max_step",
            String::new(),
            agents[id].max_step.as_ref().map(|pin| pin.span),
        ),
        Part::Changes(id, effect, update) => {
            let update = &agents[id].effects[effect].updates[update];
            let name = format!(
                "{}.effects[{effect}].{}.{}",
                system.declared_name(id),
                if update.sets { "set" } else { "change" },
                agents[id].variables[update.variable].name
            );
            return Item {
                kind: "change",
                name,
                formula: None,
                place: system.source.place(update.span),
            };
        }
        Part::Sees(id) => (id, "sees", String::new(), Some(agents[id].cues.span)),
        Part::Hears(id) => (
            id,
            "hears",
            String::new(),
            agents[id].hears.as_ref().map(|pin| pin.span),
        ),
        Part::Alike(id) => (
            id,
            "alike",
            String::new(),
            agents[id].alike.as_ref().map(|pin| pin.span),
        ),
    };
    Item {
        kind,
        name: format!("{}.{kind}{detail}", system.declared_name(id)),
        formula: None,
        place: system.source.place(span.unwrap_or_default()),
    }
}

/// Under an interleaved schedule a row or an effect on another's action lets an agent move out of turn, so
/// without it there may be fewer models.
pub fn may_widen(system: &System, part: Part) -> bool {
    system.schedule.is_interleaved()
        && match part {
            Part::Row(id, row) => {
                let pattern = system.agents[id].rows[row].on.as_pattern();
                pattern.is_none_or(|pattern| pattern.actor(id) != id)
            }
            Part::Effects(_) | Part::Transitions(_) => true,
            _ => false,
        }
}
