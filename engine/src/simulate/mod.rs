//! A seeded run of a model.

mod follower;
mod trace;

pub use trace::{Moment, Trace};

use crate::random::Random;
use crate::run::Run;
use crate::subject::Subject;
use crate::{Options, Spec, follow};
use follower::Follower;
use monatl_models::formula::{Formula, Requirement};
use monatl_models::game::Edge;
use monatl_models::{Error, Name, Result, limits};
use std::sync::Arc;

/// What run to make. Start from the default and set fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Simulation {
    /// How many steps to take; 20 by default.
    pub steps: usize,
    /// The name of a requirement or a preference. The first coalition in it follows a winning strategy wherever
    /// it has one and has not met its goal. All else is random.
    pub follow: Option<String>,
}

impl Default for Simulation {
    fn default() -> Self {
        Self {
            steps: 20,
            follow: None,
        }
    }
}

/// Plays a model from an initial state. In each step, all joint actions and outcomes that are left are equally
/// likely, and [`Options::seed`] decides among them. Running out of time or room is an error here.
///
/// ```
/// use monatl::{Options, Simulation, Spec};
///
/// let model = Spec::load("../examples/driver-paper-model.toml")?;
/// let trace = monatl::simulate(&model, &Simulation::default(), &Options::default())?;
/// assert_eq!(trace.moments.len(), 21);
/// # Ok::<(), monatl::Error>(())
/// ```
pub fn simulate(model: &Spec, simulation: &Simulation, options: &Options) -> Result<Trace> {
    if simulation.steps > limits::SIMULATED_STEPS {
        return Err(Error::new(format!(
            "there are more steps than the limit of {}",
            limits::SIMULATED_STEPS
        )));
    }
    let followed = simulation
        .follow
        .as_deref()
        .map(|name| followed(model, name))
        .transpose()?;
    let run = &Run::new(options)?;
    // A strategy may go by the record of its requirement, and a run shows none.
    crate::subject::admit(model)?;
    let lines = followed
        .iter()
        .map(|(requirement, _)| (*requirement).clone())
        .filter(|line| line.formula.has_past());
    let mut shown = model.without_past();
    Arc::make_mut(&mut shown.system).require.extend(lines);
    let subject = Subject::new(run, &shown, true)?;
    match followed {
        None => play(run, &subject, simulation.steps, None),
        Some((requirement, ability)) => subject.examine(run, requirement, |checker| {
            play(
                run,
                &subject,
                simulation.steps,
                Some(Follower::new(checker, &ability)?),
            )
        }),
    }
}

fn followed<'a>(model: &'a Spec, name: &str) -> Result<(&'a Requirement, Formula)> {
    let (name, all) = (Name::from(name), || {
        model.system.require.iter().chain(&model.system.prefer)
    });
    let unknown = || {
        name.unknown("requirement", all().map(|known| known.name.as_str()))
            .within(&model.system.source)
    };
    let requirement = all()
        .find(|known| known.name == name.text)
        .ok_or_else(unknown)?;
    let ability = follow::ability(&requirement.formula).ok_or_else(|| {
        let error = Error::at(
            requirement.span,
            format!("`{}` claims no ability of a coalition", name.text),
        );
        error
            .with_help("follow one with <<P>> F f or the like, or give one by --formula")
            .within(&requirement.source)
    })?;
    Ok((requirement, ability))
}

fn play(
    run: &Run,
    subject: &Subject,
    steps: usize,
    mut follower: Option<Follower>,
) -> Result<Trace> {
    let (game, mut random) = (&subject.game, Random::new(run.options.seed));
    if game.initial.is_empty() {
        return Err(Error::new("the model has no initial state"));
    }
    let (mut trace, mut state) = (Trace::new(subject), *random.pick(&game.initial));
    for step in 0..steps {
        run.stop.poll(step)?;
        let mut edges: Vec<Edge> = game.edges(state).to_vec();
        edges.retain(|edge| edge.target().is_some() && game.is_programmed(state, edge.joint));
        let choice = follower
            .as_mut()
            .map(|follower| follower.choice(state))
            .transpose()?
            .flatten();
        if let (Some(chosen), Some(Follower { members, .. })) = (choice, &follower) {
            edges.retain(|edge| {
                members
                    .iter()
                    .all(|&member| game.joint(edge.joint)[member] == game.joint(chosen)[member])
            });
        }
        if edges.is_empty() {
            trace.dead_end = true;
            break;
        }
        let edge = *random.pick(&edges);
        trace.moments.push(Moment {
            actions: game.named_actions(edge.joint),
            following: choice.is_some(),
            ..Moment::new(subject, state)
        });
        let next = edge.target().unwrap_or(state);
        if let Some(follower) = &mut follower {
            follower.observe(state, edge.joint, next);
        }
        state = next;
    }
    trace.moments.push(Moment::new(subject, state));
    Ok(trace)
}
