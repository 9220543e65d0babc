//! Bounded synthesis: search, meet the preferences, polish the model, and have the exact checker confirm it.

use crate::closed::{self, Checked};
use crate::confirm::{confirm, polish_and_confirm};
use crate::minimal::{Best, enabled_actions};
use crate::polish::{Finish, polish};
use crate::prefer::{self, Preferred};
use crate::run::Run;
use crate::search::Task;
use crate::{Answer, Options, Spec, Technique, Verdict, Warning, enabling, explain, vacuity};
use monatl_models::class::Automaton;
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
        } else if let Some(first) = spec.system.prefer.first() {
            let message = "preferences rank all the models, so a cube cannot meet them";
            return Err(spec.system.error_at(first.span, message.into()));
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
    Run::answer(options, |run| search(run, &spec.system))
}

fn search(run: &Run, system: &Arc<System>) -> Result<Answer> {
    let task = match run.phase("preparing", |run| Task::asked(run, system.clone())) {
        Err(refusal) if may_narrow(run, system, &refusal) => {
            let demands = vacuity::demands(run, system)?;
            let (task, automata) = run.phase("searching", |run| {
                Task::solve_narrowed(run, system, &demands, refusal)
            })?;
            let mut preferred = meet_preferences(run, (*task).clone(), automata)?;
            // Agents that hear more might meet them.
            preferred.ruled_out.fill(false);
            return finish(run, system, preferred);
        }
        task => task?,
    };
    match closed::decide(run, &task)? {
        Checked::Model(answer) => return Ok(*answer),
        Checked::NoModel => return run.phase("explaining", |run| refutation(run, &task)),
        Checked::Open => {}
    }
    let part = run
        .options
        .cube
        .map(|(index, count)| task.cube(run, index, count))
        .transpose()?;
    match part.as_ref().unwrap_or(&task).solve(run)? {
        Some(automata) => finish(run, system, meet_preferences(run, task, automata)?),
        None => run.phase("explaining", |run| refutation(run, &task)),
    }
}

fn meet_preferences(run: &Run, task: Task, automata: Vec<Automaton>) -> Result<Preferred> {
    if task.system.prefer.is_empty() {
        return prefer::meet(run, task, automata);
    }
    run.phase("preferring", |run| prefer::meet(run, task, automata))
}

/// The answer for a task that has no model.
fn refutation(run: &Run, task: &Task) -> Result<Answer> {
    let mut answer = Answer {
        bounded: true,
        ..Answer::new(Verdict::Unsat)
    };
    if !task.somewhere.is_empty() {
        answer.warnings.push(Warning::only_non_vacuous());
    }
    let effort = run.effort();
    if run.options.cube.is_none() {
        answer
            .warnings
            .extend(enabling::to_blame(run, &task.system)?);
    }
    if run.options.explain {
        answer.explanation = Some(explain::of_bounded(run, task, effort)?);
    }
    Ok(answer)
}

fn finish(run: &Run, system: &System, preferred: Preferred) -> Result<Answer> {
    let (
        Preferred {
            task,
            automata,
            ruled_out,
        },
        options,
    ) = (preferred, run.options);
    let mut answer = if options.minimal || options.models.is_some() {
        run.phase(
            if options.minimal {
                "minimising"
            } else {
                "enumerating"
            },
            |run| smallest_or_several(run, task, automata),
        )?
    } else {
        polish_and_confirm(run, &task, automata, Finish::asked(options))?
    };
    for (preference, ruled_out) in answer.preferences.iter_mut().zip(ruled_out) {
        preference.proved = (!preference.met).then_some(ruled_out);
    }
    // The preferences that are met have stood among the requirements.
    for model in answer.model.iter_mut().chain(&mut answer.models) {
        Arc::make_mut(&mut model.system)
            .require
            .truncate(system.require.len());
    }
    Ok(answer)
}

fn smallest_or_several(run: &Run, task: Task, automata: Vec<Automaton>) -> Result<Answer> {
    let options = run.options;
    let mut best = Best::new(run, task.clone(), automata)?;
    if options.minimal {
        let is_proved = run.optional(|| best.minimise(run))?.is_ok();
        let polish = || {
            polish_and_confirm(
                run,
                &best.task,
                best.automata.clone(),
                Finish::asked(options),
            )
        };
        if is_proved
            && options.models.is_none()
            && let Ok(polished) = run.optional(polish)?
        {
            best.answer = polished;
        }
        best.answer.minimal = Some(is_proved);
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
}

/// Adds to `models`, which holds the best one already. Tells whether there are known to be no more.
fn enumerate(
    run: &Run,
    full: Task,
    best: &Best,
    wanted: usize,
    models: &mut Vec<Spec>,
) -> Result<bool> {
    let (mut seen, mut is_best) = (Default::default(), true);
    let mut search = |task: &Task, first: &[Automaton]| {
        task.enumerate(run, first, wanted, &mut seen, &mut |automata| {
            if !std::mem::take(&mut is_best) {
                let (automata, usage) =
                    polish(run, task, automata, Finish::unchanged(run.options))?;
                assert!(
                    task.most_enabled
                        .is_none_or(|most| enabled_actions(&task.class, &automata) <= most),
                    "each of several minimal models enables the fewest actions"
                );
                models.extend(confirm(run, task, &automata, usage)?.model);
            }
            run.progress(|| format!("{} of {wanted} models found", models.len()));
            Ok(())
        })
    };
    // Further models are sought near this one, so it must keep to the bound on enabled actions.
    let first = match best.task.most_enabled {
        Some(_) => &best.tidied,
        None => &best.automata,
    };
    let mut exhausted = search(&best.task, first)?;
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
