//! What a file says that is allowed, but can hardly be what its author meant. Each written place is noted once,
//! however many members or instances it has.

use crate::game::Note;
use crate::indices::unbound_index;
use crate::system::{Agent, Boolean, Distinctions, Heard, IDLE, Meaning, On, System, Template};
use crate::{ActionId, AgentId, Result, Span, Stop};
use indexmap::IndexMap;

/// Beyond this many classes of joint actions, a condition is taken to match one.
const MOST_TRIED_JOINTS: usize = 1 << 12;

fn note(kind: &'static str, span: Span, message: String) -> Note {
    Note {
        kind,
        message,
        span: Some(span),
    }
}

pub fn of(
    system: &System,
    template: &Template,
    empty_binders: &[Span],
    stop: &Stop,
) -> Result<Vec<Note>> {
    let empty = |&binder: &Span| {
        let message =
            "this binder has no value, so what it repeats is left out; a range runs upwards";
        note("empty", binder, message.into())
    };
    let mut notes = unbound_indices(system, template);
    notes.extend(empty_binders.iter().map(empty));
    notes.extend(dead_rows(system, stop)?);
    for id in system.agent_ids() {
        notes.extend(clamped_sets(&system.agents[id]));
        notes.extend(idle_hearing(system, id));
    }
    let mut places = rustc_hash::FxHashSet::default();
    notes.retain(|note| places.insert((note.kind, note.span)));
    Ok(notes)
}

fn unbound_indices(system: &System, template: &Template) -> Vec<Note> {
    let mut notes = Vec::new();
    let mut inspect = |name: &str, span: Span, cure: fn(&str, &str) -> String| {
        if let Some(index) = unbound_index(name) {
            let cure = cure(name, index);
            let message = format!(
                "nothing binds `{index}`, so `{name}` is one name with braces in it; {cure}"
            );
            notes.push(note("unbound", span, message));
        }
    };
    for agent in &system.agents {
        inspect(&agent.name.text, agent.name.span, |_, index| {
            format!("a family needs a `for`, as in for = \"{index} in 1..n\"")
        });
        let variables = agent
            .variables
            .iter()
            .map(|variable| variable.name.as_str());
        let lists = [&agent.states, &agent.actions, &agent.props, &agent.emotions];
        for name in lists
            .into_iter()
            .flat_map(|names| names.iter())
            .chain(variables)
        {
            inspect(name, agent.name.span, |name, index| {
                format!("to repeat it, write \"{name} for {index} in 1..n\"")
            });
        }
    }
    for (name, (span, _)) in &template.definitions {
        inspect(name, *span, |name, index| {
            format!("for a family, write \"{name} for {index} in 1..n\"")
        });
    }
    notes
}

/// Rows and effects of which no instance can apply in any state.
fn dead_rows(system: &System, stop: &Stop) -> Result<Vec<Note>> {
    // By place: what is wrong with the first instance, or `None` once one can apply.
    let mut rows: IndexMap<Span, Option<String>> = IndexMap::new();
    let mut inspect = |span: Span, what: &str, when: Option<Boolean<Meaning>>, on: Option<&On>| {
        if rows.get(&span) == Some(&None) {
            return;
        }
        let cause = if when.is_some_and(|when| system.is_feasible(&when, None, true) == Some(false))
        {
            Some("its `when` is always false")
        } else if on.is_some_and(|on| never_matches(system, on)) {
            Some("no step matches its `on`")
        } else {
            None
        };
        rows.insert(
            span,
            cause.map(|cause| format!("this {what} can never apply: {cause}")),
        );
    };
    for agent in &system.agents {
        let by_cues =
            |guard: Boolean<usize>| guard.replaced(&mut |&cue| agent.cues[cue].test.clone());
        for (turn, effect) in agent.effects.iter().enumerate() {
            stop.poll(turn)?;
            let when = effect.when.as_ref().map(|when| when.test.clone());
            inspect(effect.span, "effect", when, Some(&effect.on));
        }
        for (turn, row) in agent.rows.iter().enumerate() {
            stop.poll(turn)?;
            inspect(
                row.span,
                "row",
                Some(by_cues(row.premise.guard())),
                Some(&row.on),
            );
        }
        for row in &agent.protocol_rows {
            inspect(row.span, "row", Some(by_cues(row.premise.guard())), None);
        }
    }
    let dead = rows
        .into_iter()
        .filter_map(|(span, message)| Some(note("never-applies", span, message?)));
    Ok(dead.collect())
}

fn never_matches(system: &System, on: &On) -> bool {
    if !on.is_condition() {
        return false;
    }
    let mut distinctions = Distinctions::none(system);
    distinctions.split(on.parts());
    distinctions.count() <= MOST_TRIED_JOINTS
        && distinctions.find_joint(|joint| on.matches(joint)).is_none()
}

fn clamped_sets(agent: &Agent) -> Vec<Note> {
    let mut notes = Vec::new();
    for update in agent
        .effects
        .iter()
        .flat_map(|effect| &effect.updates)
        .filter(|update| update.sets)
    {
        let variable = &agent.variables[update.variable];
        let (name, low, high) = (&variable.name, variable.low, variable.high);
        let mut values = update
            .options
            .iter()
            .filter_map(|amount| amount.as_constant());
        if let Some(value) = values.find(|value| !(low.into()..=high.into()).contains(value)) {
            let clamped = variable.clamp(value);
            let message = format!(
                "{name} runs from {low} to {high}, so setting it to {value} gives {clamped}"
            );
            notes.push(note("clamped", update.span, message));
        }
    }
    notes
}

/// When agents take turns, hearing alone never moves an agent that is not picked.
fn idle_hearing(system: &System, id: AgentId) -> Option<Note> {
    let agent = &system.agents[id];
    let hears = agent.hears.as_ref()?;
    if !system.schedule.is_interleaved() || agent.states.len() == 1 {
        return None;
    }
    let matters = |heard: &Heard| {
        let mut joint = vec![IDLE; system.agents.len()];
        let mut actions = ActionId::range(system.agents[heard.agent].actions.len());
        actions.any(|action| {
            joint[heard.agent] = action;
            heard.action.is_none_or(|only| only == action)
                && (!agent.sits_out(id, &joint)
                    || agent.rows.iter().any(|row| row.applies(id, &joint)))
        })
    };
    let idle = hears.iter().find(|heard| !matters(heard))?;
    let sound = match idle.action {
        Some(action) => system.spell_action(idle.agent, action),
        None => system.agents[idle.agent].name.to_string(),
    };
    let message = format!(
        "{} `hears` {sound} to no purpose: it moves out of turn only on an action that one of its transitions, or an effect on a listed emotion, names",
        agent.name
    );
    Some(note("unheard", hears.span, message))
}

/// A parameter has another value than `before`, and agents that look like a family that was spelled out ignore it.
pub fn of_settings(before: &System, after: &System) -> Option<Note> {
    let (old, new) = (before.template.as_ref()?, after.template.as_ref()?);
    let stem = |name: &str| name.replace(|c: char| c.is_ascii_digit(), "");
    let single = || {
        new.declarations
            .iter()
            .filter(|one| one.table.get("for").is_none())
    };
    // A definition may carry the value to an agent that does not mention it.
    let is_unchanged = |(id, _): &(AgentId, _)| before.agents.contains(&after.agents[*id]);
    let mut changed = new
        .parameters()
        .into_iter()
        .filter(|setting| !old.parameters().contains(setting));
    changed.find_map(|(parameter, _)| {
        let deaf: Vec<_> = single().filter(|one| !one.mentions(&parameter) && one.members.iter().all(is_unchanged)).collect();
        let pair = deaf.windows(2).find(|pair| stem(&pair[0].key.text) == stem(&pair[1].key.text))?;
        let message = format!(
            "`--set {parameter}` does not reach {} and {}: agents that are spelled out keep their values",
            pair[0].key, pair[1].key
        );
        Some(note("spelled-out", pair[0].key.span, message))
    })
}
