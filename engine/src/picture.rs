//! Drawing a model: its game, and for a page the verdicts, go to `monatl_pictures`.

use crate::run::Run;
use crate::subject::Subject;
use crate::{Evidence, Format, Spec, follow, race};
use monatl_models::formula::Requirement;
use monatl_models::game::StateSet;
use monatl_models::{Name, Result};
use monatl_pictures::{Checked, Drawing, Scene};
use monatl_theory::explicit::Machine;
use rustc_hash::FxHashSet;

pub fn draw(run: &Run, model: &Spec, format: Format) -> Result<String> {
    let agent = run.options.agent.as_deref().map(|name| {
        let found = model
            .native("drawn agent by agent")?
            .agent_named(&Name::from(name));
        found.map_err(|error| error.within(&model.system.source))
    });
    let agent = agent.transpose()?;
    if let Some(agent) = agent.filter(|_| format != Format::Html) {
        let moves = race::without_requirements(run, model, move |subject| subject.moves(agent))?;
        let drawing = Drawing::of_agent(&model.system, agent, &moves, run.options.unreachable);
        return Ok(written(&drawing, format));
    }
    let subject = Subject::new(run, &model.without_past(), true)?;
    let scene = Scene {
        game: &subject.game,
        information: subject.information,
        system: subject
            .system
            .as_ref()
            .map(|(system, tuples)| (&**system, &**tuples)),
        agent,
        unreachable: run.options.unreachable,
    };
    if format != Format::Html {
        return Ok(written(&scene.drawing(), format));
    }
    let held = scene.held_states();
    let requirements = model.system.require.iter().map(|requirement| {
        if requirement.formula.has_past() {
            checked_with_record(run, model, &subject, requirement)
        } else {
            checked(run, &subject, requirement, &held)
        }
    });
    Ok(scene.to_html(&requirements.collect::<Result<Vec<_>>>()?))
}

fn written(drawing: &Drawing, format: Format) -> String {
    match format {
        Format::Dot => drawing.to_dot(),
        Format::Tex => drawing.to_tikz(),
        _ => drawing.to_svg(),
    }
}

/// For a requirement that speaks of the past, of which the `shown` states keep no record. It counts as holding in one
/// if it does however that is reached. The page's player has no memory, so it gets no strategy.
fn checked_with_record(
    run: &Run,
    model: &Spec,
    shown: &Subject,
    requirement: &Requirement,
) -> Result<Checked> {
    let own = Subject::new(
        run,
        &model.with_lines(vec![requirement.clone()], Vec::new()),
        true,
    )?;
    let checked = checked(run, &own, requirement, &StateSet::none(own.game.size()))?;
    let failing: FxHashSet<Vec<String>> = checked
        .states
        .clone()
        .complement()
        .iter()
        .map(|state| own.game.states.parts(state))
        .collect();
    Ok(Checked {
        states: StateSet::of(shown.game.size(), |state| {
            !failing.contains(&shown.game.states.parts(state))
        }),
        members: Vec::new(),
        strategies: Vec::new(),
        path: Vec::new(),
        ..checked
    })
}

/// With strategies from the `held` states.
fn checked(
    run: &Run,
    subject: &Subject,
    requirement: &Requirement,
    held: &StateSet,
) -> Result<Checked> {
    let witnesses = run
        .optional(|| {
            subject.examine(run, requirement, |checker| {
                checker.evidence(&requirement.formula)
            })
        })?
        .unwrap_or_default();
    let evidence = witnesses
        .iter()
        .map(|witness| Evidence::new(&subject.game, witness).to_string());
    subject.examine(run, requirement, |checker| {
        let (members, strategies) = match follow::ability(&requirement.formula) {
            Some(ability) => (
                checker.members(&ability)?,
                checker.strategies(&ability, held)?.unwrap_or_default(),
            ),
            None => Default::default(),
        };
        // The player keeps no memory.
        let memoryless =
            |(starts, machine): (StateSet, Machine)| Some((starts, machine.without_memory()?));
        let strategies = Vec::from_iter(strategies.into_iter().filter_map(memoryless));
        let states = checker.states(&requirement.formula)?;
        Ok(Checked {
            name: requirement.name.clone(),
            formula: requirement.text.clone(),
            holds: checker.initial().is_subset(&states),
            states,
            evidence: evidence.collect(),
            members,
            strategies,
            path: follow::path(&subject.game.initial, &witnesses),
        })
    })
}
