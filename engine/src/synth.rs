//! Bounded synthesis: search, tidy the model, and have the exact checker confirm it.

use crate::check::Subject;
use crate::run::Run;
use crate::search::Task;
use crate::{Answer, Options, Spec, Technique, Verdict, Warning, clash, minimal, tidy, warnings};
use monatl_models::class::{Automaton, Usage};
use monatl_models::formula::Formula;
use monatl_models::system::{Distinctions, System};
use monatl_models::{Error, ErrorKind, Result};
use std::sync::Arc;

/// With more joint actions, the checker could hardly list the steps of a model.
const MOST_NARROWED_JOINTS: usize = 1 << 24;

/// Fills in what a specification leaves open so that its requirements hold, or shows that no model of its
/// sizes exists. For an environment given by laws, finds rules for the agents that have none.
pub fn synth(spec: &Spec, options: &Options) -> Result<Answer> {
    Ok(answer(spec, options)?.after(spec.misreadings()))
}

fn answer(spec: &Spec, options: &Options) -> Result<Answer> {
    if options.models == Some(0) {
        return Err(Error::new("the number of models must be at least 1"));
    }
    if options.cube.is_some() {
        spec.native("split into cubes")?;
        if options.explain || options.minimal || options.models.is_some() {
            return Err(Error::new(
                "a cube cannot be explained, minimised or enumerated",
            ));
        }
    }
    if let Some(atoms) = spec
        .language
        .as_ref()
        .and_then(|language| language.rule_atoms())
    {
        return Run::answer(options, |run| crate::rules::find(run, spec, &atoms));
    }
    spec.native("synthesised")?.check_declared()?;
    Run::answer(options, |run| {
        let task = match task(run, spec.system.clone()) {
            Err(refusal) if may_narrow(run, &spec.system, &refusal) => {
                let (task, automata) = Task::solve_narrowed(
                    run,
                    &spec.system,
                    &somewhere(run, &spec.system)?,
                    refusal,
                )?;
                return present(run, &task, automata, true);
            }
            task => task?,
        };
        let part = options
            .cube
            .map(|(index, count)| task.cube(run, index, count))
            .transpose()?;
        let Some(automata) = part.as_ref().unwrap_or(&task).solve(run)? else {
            let explanation = options
                .explain
                .then(|| clash::of_bounded(run, &task))
                .transpose()?;
            return Ok(Answer {
                bounded: true,
                explanation,
                ..Answer::new(Verdict::Unsat)
            });
        };
        let mut best = minimal::Best::new(run, task.clone(), automata)?;
        if options.minimal {
            best.answer.minimal = Some(run.optional(|| best.minimise(run))?.is_ok());
        }
        if let Some(wanted) = options.models {
            let mut models = Vec::from_iter(best.answer.model.clone());
            match run.optional(|| enumerate(run, task, &best, wanted, &mut models))? {
                Ok(exhausted) => best.answer.exhausted = exhausted,
                Err(reason) => best
                    .answer
                    .warnings
                    .push(Warning::unfinished("the search for more models", &reason)),
            }
            best.answer.models = models;
        }
        Ok(best.answer)
    })
}

/// Adds to `models`, which holds the best one already. Tells whether there are known to be no more.
fn enumerate(
    run: &Run,
    full: Task,
    best: &minimal::Best,
    wanted: usize,
    models: &mut Vec<Spec>,
) -> Result<bool> {
    let (mut seen, mut is_best) = (Default::default(), true);
    let mut search = |task: &Task, first: &[Automaton]| {
        task.enumerate(run, first, wanted, &mut seen, &mut |automata| {
            if !std::mem::take(&mut is_best) {
                models.extend(present(run, task, automata, false)?.model);
            }
            run.progress(|| format!("{} of {wanted} models found", models.len()));
            Ok(())
        })
    };
    let mut exhausted = search(&best.task, &best.automata)?;
    if exhausted && best.answer.minimal == Some(true) {
        for (task, first) in best.ties(run, full)? {
            exhausted &= search(&task, &first)?;
        }
    }
    Ok(exhausted && best.answer.minimal != Some(false))
}

/// Whether any one model will do, so that narrower tables can stand in for those that were refused. A
/// structured model must keep the `hears` of its file.
fn may_narrow(run: &Run, system: &System, refusal: &Error) -> bool {
    let options = run.options;
    let needs_every_model = options.minimal || options.models.is_some() || options.cube.is_some();
    refusal.kind() == ErrorKind::Input
        && system.template.is_none()
        && Distinctions::all(system).count() <= MOST_NARROWED_JOINTS
        && !needs_every_model
        && run.uses(Technique::Restrictions)
}

/// What must hold in some initial state for no requirement to be vacuous, if the options ask for that.
fn somewhere(run: &Run, system: &System) -> Result<Vec<Formula>> {
    let mut somewhere = Vec::new();
    for requirement in system.require.iter().filter(|_| run.options.non_vacuous) {
        warnings::each_weakening(&requirement.formula, &mut |_, stricter| {
            somewhere.push(stricter.negated());
            run.stop.check()
        })?;
    }
    Ok(somewhere)
}

/// The task of meeting a system's requirements as the options say.
pub(crate) fn task(run: &Run, system: Arc<System>) -> Result<Task> {
    let somewhere = somewhere(run, &system)?;
    let mut task = Task::new(system, somewhere, &run.stop)?;
    task.consults_tableau = true;
    Ok(task)
}

/// The `sat` answer for some tables.
pub(crate) fn present(
    run: &Run,
    task: &Task,
    mut automata: Vec<Automaton>,
    trim: bool,
) -> Result<Answer> {
    let usage = tidy::tidy(run, task, &mut automata, trim)?;
    confirm(run, task, &automata, usage)
}

/// The same for tables that have been tidied. What is checked is the very model that the user gets.
pub(crate) fn confirm(
    run: &Run,
    task: &Task,
    automata: &[Automaton],
    mut usage: Vec<Usage>,
) -> Result<Answer> {
    if run.options.minimal {
        // A shorter guard is not worth another enabled action.
        usage
            .iter_mut()
            .for_each(|usage| usage.situations.fill(true));
    }
    let model = Spec::of(task.class.model(automata, &usage, &run.stop)?);
    let internal = |error: Error| {
        if error.kind() == ErrorKind::Input {
            Error::internal(error)
        } else {
            error
        }
    };
    let subject = Subject::new(run, &model, true).map_err(internal)?;
    if !task.is_met(run, &subject.game)? {
        return Err(Error::internal(
            "the checker rejects the model that the search found",
        ));
    }
    let warnings = warnings::of(run, &subject, subject.require.iter())?;
    Ok(Answer {
        reachable_states: Some(subject.game.size()),
        warnings,
        model: Some(model),
        ..Answer::new(Verdict::Sat)
    })
}
