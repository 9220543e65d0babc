//! Satisfiability at any size: bounded synthesis with growing sizes, taking turns with the tableau.

mod declare;
mod prover;

use crate::confirm::polish_and_confirm;
use crate::polish::Finish;
use crate::run::Run;
use crate::search::{Outcome, Task};
use crate::{Answer, Options, Spec, Technique, Verdict, clash, misreadings};
use declare::{Class, Open, grown};
use monatl_models::formula::{Formula, Requirement};
use monatl_models::system::System;
use monatl_models::{ErrorKind, Result};
use prover::{Progress, Prover};
use std::sync::Arc;

/// Where the tableau cannot decide, the search stops at this many states an agent by default.
const DEFAULT_STATES: usize = 4;
/// Unless a time limit is set, it also stops after this effort on one size: several seconds.
const DEFAULT_EFFORT: u64 = 25_000_000;
const FIRST_EFFORT: u64 = 25_000;

/// Decides whether the requirements have a model of any size. Counts of states and actions are ignored, lists
/// of names are kept, and undeclared agents and propositions are added.
///
/// Under perfect information, with nothing pinned, the answer is never `unknown` but for a limit.
///
/// ```
/// use monatl::{Options, Spec, Verdict};
///
/// let spec = Spec::from_formulas(&["!<<1>> X p & !<<1>> X !p"])?;
/// let mut options = Options::default();
/// assert_eq!(monatl::sat(&spec, &options)?.verdict, Verdict::Unsat);
/// options.agents = vec!["2".into()];
/// assert_eq!(monatl::sat(&spec, &options)?.verdict, Verdict::Sat);
/// # Ok::<(), monatl::Error>(())
/// ```
pub fn sat(spec: &Spec, options: &Options) -> Result<Answer> {
    answer(spec.native("tested for satisfiability")?, None, options)
}

/// Decides whether every model of a specification meets a formula. If not, the answer has a counter-model.
pub fn implies(spec: &Spec, formula: &str, options: &Options) -> Result<Answer> {
    let asked = spec.system.requirement("refuted", "<formula>", formula)?;
    let answer = answer(
        spec.native("tested for satisfiability")?,
        Some(asked),
        options,
    )?;
    let verdict = match answer.verdict {
        Verdict::Sat => Verdict::Fails,
        Verdict::Unsat => Verdict::Holds,
        other => other,
    };
    let warnings = answer
        .warnings
        .iter()
        .filter(|warning| ["undeclared", "suspect-name", "grouping"].contains(&warning.kind))
        .cloned()
        .collect();
    Ok(Answer {
        verdict,
        warnings,
        ..answer
    })
}

/// Decides whether a formula holds in every model, under perfect information. For another setting, call
/// [`implies`] on a specification with no formulas.
pub fn valid(formula: &str, options: &Options) -> Result<Answer> {
    implies(&Spec::of(System::default()), formula, options)
}

fn answer(system: &System, refuted: Option<Requirement>, options: &Options) -> Result<Answer> {
    Task::refuse_blocking(system)?;
    let with_props = |line: &Requirement| Requirement {
        formula: system.with_actions_as_propositions(&line.formula),
        ..line.clone()
    };
    let refuted = refuted.as_ref().map(with_props);
    let system = &System {
        require: system.require.iter().map(with_props).collect(),
        ..system.clone()
    };
    let misreadings = misreadings::of(system, system.require.iter().chain(&refuted));
    let Class {
        mut system,
        open,
        warnings,
    } = Class::new(system, refuted.as_slice(), &options.agents)?;
    let somewhere: Vec<Formula> = refuted
        .iter()
        .map(|refuted| refuted.formula.negated())
        .collect();
    let mut answer = Run::answer(options, |run| {
        let effort = if options.timeout.is_some() {
            u64::MAX
        } else {
            DEFAULT_EFFORT
        };
        let mut answer = decide(run, &system, &open, &somewhere, [u64::MAX, effort])?;
        if answer.verdict == Verdict::Unsat && options.explain {
            let has_model = |part: Arc<System>, effort| {
                Ok(known(&decide(
                    run,
                    &part,
                    &open,
                    &somewhere,
                    [u64::MAX, effort],
                )?))
            };
            answer.explanation = Some(crate::Explanation {
                contradictory: Some(true),
                ..clash::shrink(run, &system, &[effort / 10], &has_model)?
            });
        }
        Ok(answer)
    })?;
    answer.agents = system
        .agents
        .drain(..)
        .map(|agent| agent.name.text)
        .collect();
    Ok(answer.after(warnings).after(misreadings))
}

fn known(answer: &Answer) -> Option<bool> {
    (answer.verdict != Verdict::Unknown).then_some(answer.verdict == Verdict::Sat)
}

/// What a modest effort shows of a specification if its lists of names may grow too.
pub(crate) fn at_any_size(run: &Run, system: &System, somewhere: &[Formula]) -> Result<Answer> {
    let open = vec![
        Open {
            states: true,
            actions: true
        };
        system.agents.len()
    ];
    decide(run, system, &open, somewhere, [DEFAULT_EFFORT / 4, 0])
}

/// States and actions for each open agent.
fn rung(step: usize) -> (usize, usize) {
    const FIRST: [(usize, usize); 7] = [(1, 1), (1, 2), (2, 2), (3, 2), (3, 3), (4, 3), (6, 3)];
    FIRST
        .get(step)
        .copied()
        .unwrap_or_else(|| (8 << (step - FIRST.len()).min(14), 4))
}

/// `most` is the effort at which to give up: while the tableau is at work, and after it is done.
fn decide(
    run: &Run,
    system: &System,
    open: &[Open],
    somewhere: &[Formula],
    most: [u64; 2],
) -> Result<Answer> {
    let finite = open.iter().all(|open| !open.states && !open.actions);
    let most_states = run.options.max_states.unwrap_or(DEFAULT_STATES).max(1);
    let mut prover = Prover::new(run, system, open, somewhere)?;
    let (mut step, mut effort, mut ruled_out, mut proving) = (0, FIRST_EFFORT, Vec::new(), true);
    loop {
        let mut searching = run.uses(Technique::Growth);
        // Sizes are ruled out for as long as that is cheap.
        for _ in 0..3 {
            let (states, actions) = if proving {
                rung(step)
            } else {
                (rung(step).0.min(most_states), rung(step).1)
            };
            searching &= proving
                || ruled_out
                    .last()
                    .is_none_or(|&(last, _)| last < most_states || rung(step).0 == last);
            if !searching {
                break;
            }
            run.progress(|| format!("trying {states} states and {actions} actions for each agent"));
            let sized = Arc::new(grown(system, open, |_| (states, actions)));
            match Task::new(sized, somewhere.to_vec(), &run.stop)
                .and_then(|task| Ok((task.solve_within(run, effort)?, task)))
            {
                Ok((Outcome::Found(automata), task)) => {
                    return polish_and_confirm(run, &task, automata, Finish::asked(run.options));
                }
                Ok((Outcome::Exhausted, _)) if finite => return Ok(Answer::new(Verdict::Unsat)),
                Ok((Outcome::Exhausted, _)) => {
                    ruled_out.push((states, actions));
                    step += 1;
                    continue;
                }
                Ok((Outcome::Undecided, _)) => {}
                // Guarded rows that disagree show only now, and would at any size.
                Err(error)
                    if error.kind() == ErrorKind::Input
                        && step == 0
                        && system.template.is_some() =>
                {
                    return Err(error);
                }
                Err(error) if matches!(error.kind(), ErrorKind::Input | ErrorKind::Limit) => {
                    searching = false
                }
                Err(error) => return Ok(undecided(&error.to_string(), ruled_out)),
            }
            break;
        }
        run.progress(|| "building the tableau".into());
        match run.optional(|| prover.advance(run, effort.saturating_mul(4)))? {
            Ok(Progress::Decided(answer)) => return Ok(*answer),
            Ok(progress) => proving = matches!(progress, Progress::Working),
            Err(reason) => return Ok(undecided(&reason, ruled_out)),
        }
        if (!proving && !searching)
            || (effort >= most[usize::from(!proving)] && !(finite && most[0] == u64::MAX))
        {
            return Ok(undecided(
                "no model was found, and the complete procedure does not settle this input",
                ruled_out,
            ));
        }
        effort = effort.saturating_mul(4).min(u64::MAX - 1);
    }
}

fn undecided(reason: &str, ruled_out: Vec<(usize, usize)>) -> Answer {
    let largest = ruled_out
        .last()
        .map(|(states, actions)| format!("; ruled out: up to {states} states with {actions} actions for each agent, where no list of names fixes them"));
    Answer {
        ruled_out,
        ..Answer::unknown(&format!("{reason}{}", largest.unwrap_or_default()))
    }
}
