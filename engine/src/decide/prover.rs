//! The way from the tableau's model to one of the system, which counts only if the exact checker accepts it.

use super::declare::{Open, grown};
use crate::Answer;
use crate::confirm::polish_and_confirm;
use crate::polish::Finish;
use crate::refute::Refuter;
use crate::run::Run;
use crate::search::Task;
use monatl_models::class::Automaton;
use monatl_models::formula::Formula;
use monatl_models::normal::Fact;
use monatl_models::system::{Agent, Distinctions, Information, System};
use monatl_models::{ActionId, AgentId, ErrorKind, LocalState, PropId, Result, limits};
use monatl_theory::tableau::{Ballot, Decision, ModelState};
use std::sync::Arc;

pub enum Progress {
    Decided(Box<Answer>),
    Working,
    /// It has nothing more to say.
    Done,
}

pub struct Prover<'a> {
    system: &'a System,
    open: &'a [Open],
    somewhere: &'a [Formula],
    refuter: Refuter,
}

impl<'a> Prover<'a> {
    pub fn new(
        run: &Run,
        system: &'a System,
        open: &'a [Open],
        somewhere: &'a [Formula],
    ) -> Result<Self> {
        let refuter = Refuter::new(run, system, &|id| open[id].states, somewhere)?;
        Ok(Self {
            system,
            open,
            somewhere,
            refuter,
        })
    }

    pub fn advance(&mut self, run: &Run, effort: u64) -> Result<Progress> {
        let decision = run.phase("searching", |run| -> Result<_> {
            let decision = run.search(&"the tableau", || {
                match self.refuter.advance(run, effort)? {
                    Some(Decision::Undecided)
                        if self.refuter.refutes_symbolically(run, effort)? =>
                    {
                        Ok(Some(Decision::Unsatisfiable))
                    }
                    decision => Result::Ok(decision),
                }
            })?;
            if matches!(decision, Some(Decision::Unsatisfiable | Decision::Model(_))) {
                run.answered_by(&"the tableau");
            }
            Ok(decision)
        })?;
        let answer = match decision {
            None => None,

            Some(Decision::Undecided) => return Ok(Progress::Working),
            Some(Decision::Unsatisfiable) => Some(Answer::new(crate::Verdict::Unsat)),
            Some(Decision::Model(states)) => {
                log::info!("the tableau has a model with {} states", states.len());
                match self.confirm(run, &states) {
                    Err(error)
                        if !matches!(error.kind(), ErrorKind::Timeout | ErrorKind::Interrupted) =>
                    {
                        log::info!("it is no model of the specification: {error}");
                        None
                    }
                    answer => answer?,
                }
            }
        };
        Ok(answer.map_or(Progress::Done, |answer| Progress::Decided(Box::new(answer))))
    }

    /// Agents whose local state matters each track the whole state of the tableau's model.
    fn confirm(&self, run: &Run, states: &[ModelState]) -> Result<Option<Answer>> {
        let agents = &self.system.agents;
        let is_restricted = |agent: &Agent| {
            !agent.variables.is_empty()
                || !agent.cues.is_empty()
                || !agent.watched.is_empty()
                || agent.hears.is_some()
        };
        if self.system.schedule.is_interleaved()
            || !self.system.unknowns.is_empty()
            || agents.iter().any(is_restricted)
        {
            return Ok(None);
        }
        let ballots: Vec<Ballot> = states
            .iter()
            .map(|(expansion, _)| Ballot::new(expansion, agents.len()))
            .collect();
        let tracks = |id: AgentId| {
            self.system.information != Information::Perfect
                || id.0 == 0
                || agents[id].ability.is_some()
                || agents[id].props.len() + agents[id].emotions.len() > 0
        };
        let size = |id| {
            (
                if tracks(id) { states.len() } else { 1 },
                ballots
                    .iter()
                    .map(|ballot| ballot.choices(id))
                    .max()
                    .unwrap_or(1),
            )
        };
        let system = grown(self.system, self.open, size);
        if system.agent_ids().any(|id| {
            system.agents[id].states.len() < size(id).0
                || system.agents[id].actions.len() < size(id).1
        }) {
            return Ok(None);
        }
        let task = Task::new(Arc::new(system), self.somewhere.to_vec(), &run.stop)?;
        let every_joint = Distinctions::all(&task.system);
        if every_joint.count().saturating_mul(states.len()) > limits::TABLE_ENTRIES {
            return Ok(None);
        }
        let unchanging = |agent: &Agent| Automaton {
            options: vec![Vec::new(); agent.effects.len()],
            ..Automaton::default()
        };
        let mut automata: Vec<Automaton> = agents.iter().map(unchanging).collect();
        for ((expansion, targets), ballot) in states.iter().zip(&ballots) {
            run.stop.check()?;
            for (id, automaton) in self
                .system
                .agent_ids()
                .zip(&mut automata)
                .filter(|(id, own)| tracks(*id) || own.labels.is_empty())
            {
                let facts = || expansion.facts.iter().filter(move |fact| fact.0 == id);
                let is_true = |prop: &PropId| {
                    facts().any(|&(_, fact, value)| value && fact == Fact::Prop(*prop))
                };
                let level = |own: usize| {
                    facts().fold(0, |chosen: i32, &(_, fact, value)| match fact {
                        Fact::AtLeast { emotion, level } if emotion == own && value => {
                            chosen.max(level)
                        }
                        Fact::AtLeast { emotion, level } if emotion == own => chosen.min(level - 1),
                        _ => chosen,
                    })
                };
                automaton.labels.push(
                    PropId::range(agents[id].props.len())
                        .filter(is_true)
                        .collect(),
                );
                automaton
                    .levels
                    .push((0..agents[id].emotions.len()).map(level).collect());
                automaton.protocol.push(
                    ActionId::range(if tracks(id) {
                        ballot.choices(id)
                    } else {
                        size(id).1
                    })
                    .collect(),
                );
                let mut row = vec![LocalState(0); task.class.table(id).inputs()];
                if tracks(id) {
                    every_joint.each_joint(None, |joint| {
                        let outcome = ballot.outcome(joint.iter().map(|action| action.index()));
                        row[task.class.inputs[id].of(joint)] = LocalState::new(targets[outcome]);
                        Ok::<_, monatl_models::Error>(())
                    })?;
                }
                automaton.targets.push(row);
            }
        }
        polish_and_confirm(run, &task, automata, Finish::asked(run.options)).map(Some)
    }
}
