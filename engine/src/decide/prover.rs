//! The tableau, applied to a system: what it is told of pins and emotions, and the way from its model back.
//!
//! The tableau sees a weaker problem wherever it does not cover a feature, so its `unsat` is sound. Its model
//! counts only if the exact checker accepts it.

use super::declare::{Open, grown};
use crate::Answer;
use crate::run::Run;
use crate::search::Task;
use crate::synth::present;
use monatl_models::class::Automaton;
use monatl_models::formula::Formula;
use monatl_models::normal::{Fact, Goal, Modal, Path, Sizes, Term, TermId};
use monatl_models::system::{Agent, Distinctions, Information, System};
use monatl_models::{ActionId, AgentId, ErrorKind, LocalState, PropId, Result, limits};
use monatl_theory::tableau::{Ballot, Decision, ModelState, Tableau};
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
    tableau: Option<Tableau>,
    /// Under imperfect information a model with perfect information still counts, as each agent tracks the
    /// whole state. Having none shows nothing if an operator is negated, so this weaker goal is tried next.
    fallback: Option<Goal>,
}

impl<'a> Prover<'a> {
    pub fn new(
        run: &Run,
        system: &'a System,
        open: &'a [Open],
        somewhere: &'a [Formula],
    ) -> Result<Self> {
        let mut prover = Self {
            system,
            open,
            somewhere,
            tableau: None,
            fallback: None,
        };
        if system.agents.len() < 64 {
            let perfect = System {
                information: Information::Perfect,
                ..system.clone()
            };
            prover.start(run, Goal::new(&perfect, Sizes::Any, somewhere)?);
            let own = Goal::new(system, Sizes::Any, somewhere)?;
            let negated = own.modals().any(|modal| modal.uniform && !modal.enforce);
            prover.fallback = negated.then_some(own);
        }
        Ok(prover)
    }

    fn start(&mut self, run: &Run, mut goal: Goal) {
        self.system
            .agent_ids()
            .for_each(|id| describe_agent(&mut goal, self.system, id, self.open[id]));
        describe_variables(&mut goal, self.system);
        // A scheduler is one more agent, in no coalition.
        self.tableau = Some(Tableau::new(
            goal,
            self.system.agents.len() + usize::from(self.system.schedule.is_interleaved()),
            run.new_sat(),
            &run.stop,
        ));
    }

    pub fn advance(&mut self, run: &Run, effort: u64) -> Result<Progress> {
        let Some(tableau) = &mut self.tableau else {
            return Ok(Progress::Done);
        };
        match tableau.decide(effort)? {
            Decision::Undecided => Ok(Progress::Working),
            Decision::Unsatisfiable => match self.fallback.take() {
                None => Ok(Progress::Decided(Box::new(Answer::new(
                    crate::Verdict::Unsat,
                )))),
                Some(weaker) => {
                    self.start(run, weaker);
                    self.advance(run, effort)
                }
            },
            Decision::Model(states) => {
                log::info!("the tableau has a model with {} states", states.len());
                self.tableau = None;
                match self.confirm(run, &states) {
                    Err(error)
                        if !matches!(error.kind(), ErrorKind::Timeout | ErrorKind::Interrupted) =>
                    {
                        log::info!("it is no model of the specification: {error}");
                        Ok(Progress::Done)
                    }
                    answer => Ok(answer?
                        .map_or(Progress::Done, |answer| Progress::Decided(Box::new(answer)))),
                }
            }
        }
    }

    /// Agents whose local state matters each track the whole state of the tableau's model.
    fn confirm(&self, run: &Run, states: &[ModelState]) -> Result<Option<Answer>> {
        let agents = &self.system.agents;
        let is_restricted = |agent: &Agent| {
            !agent.variables.is_empty() || !agent.cues.is_empty() || agent.hears.is_some()
        };
        if self.system.schedule.is_interleaved() || agents.iter().any(is_restricted) {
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
        present(run, &task, automata, true).map(Some)
    }
}

/// Adds what holds of an agent in every model: its levels are ordered and keep to its dynamics, and it is in
/// one state at a time, with what is pinned there.
fn describe_agent(goal: &mut Goal, system: &System, id: AgentId, open: Open) {
    let agent = &system.agents[id];
    let uses_states = goal
        .used()
        .iter()
        .any(|&term| matches!(goal.terms[term], Term::Literal { agent, fact: Fact::At(_), .. } if agent == id));
    let Goal {
        terms,
        invariants,
        initially,
        ..
    } = goal;
    let top = agent.intensity;
    let at_least =
        |terms: &mut monatl_models::normal::Terms, emotion, level: i32, positive| match level {
            _ if level <= -top || level > top => TermId::constant((level <= -top) == positive),
            _ => terms.literal(id, Fact::AtLeast { emotion, level }, positive),
        };
    for (emotion, level) in (0..agent.emotions.len())
        .flat_map(|emotion| (1 - top..=top).map(move |level| (emotion, level)))
    {
        let ordered = [
            at_least(terms, emotion, level, false),
            at_least(terms, emotion, level - 1, true),
        ];
        invariants.push(terms.junction(false, ordered));
        let frozen = *agent.inertia
            && agent
                .effects
                .iter()
                .all(|effect| effect.change[emotion].is_none());
        let Some(step) = frozen.then_some(0).or(agent.max_step.as_deref().copied()) else {
            continue;
        };
        for (high, next) in [(true, level - step), (false, level + step)] {
            let (other, bounded) = (
                at_least(terms, emotion, level, !high),
                at_least(terms, emotion, next, high),
            );
            let stays_near = terms.modal(Modal::ctl(true, Path::Next, TermId::TRUE, bounded));
            invariants.push(terms.junction(false, [other, stays_near]));
        }
    }
    let pinned = agent
        .locals
        .iter()
        .any(|local| local.labels.is_some() || local.feelings.iter().any(Option::is_some));
    // The exclusions are quadratic, and leaving them out only weakens the problem.
    if !(uses_states || pinned) || agent.states.len() > 200 {
        return;
    }
    let states = LocalState::range(agent.states.len());
    let [here, elsewhere] = [true, false].map(|positive| {
        states
            .clone()
            .map(|k| terms.literal(id, Fact::At(k), positive))
            .collect::<Vec<_>>()
    });
    initially.push(terms.junction(false, agent.initial.iter().map(|&state| here[state])));
    invariants.extend((!open.states).then(|| terms.junction(false, here.iter().copied())));
    for (state, local) in states.zip(&agent.locals) {
        let mut facts = elsewhere[..state.index()].to_vec();
        for (labels, prop) in local
            .labels
            .iter()
            .flat_map(|labels| PropId::range(agent.props.len()).map(move |prop| (labels, prop)))
        {
            facts.push(terms.literal(id, Fact::Prop(prop), labels.contains(&prop)));
        }
        for (emotion, level) in local
            .feelings
            .iter()
            .enumerate()
            .filter_map(|(emotion, level)| Some((emotion, (*level)?)))
        {
            facts.extend([
                at_least(terms, emotion, level, true),
                at_least(terms, emotion, level + 1, false),
            ]);
        }
        let facts = terms.junction(true, facts);
        invariants.push(terms.junction(false, [elsewhere[state], facts]));
    }
}

/// Adds what holds of the tests on variables in every model: they start as the variables do, and a sum that
/// reaches a bound reaches the lower ones. How variables move is left out, which only weakens the problem.
fn describe_variables(goal: &mut Goal, system: &System) {
    let mut thresholds: Vec<_> = goal
        .terms
        .thresholds()
        .map(|(id, threshold)| (id, threshold.clone()))
        .collect();
    thresholds.sort_by(|(_, a), (_, b)| (&a.sum, a.least).cmp(&(&b.sum, b.least)));
    for (position, (id, threshold)) in thresholds.iter().enumerate() {
        let (owner, terms) = (threshold.sum[0].0, &mut goal.terms);
        let start = threshold.sum.iter().map(|&(agent, variable, weight)| {
            weight * i64::from(system.agents[agent].variables[variable].start)
        });
        goal.initially.push(terms.literal(
            owner,
            Fact::Reaches(*id),
            start.sum::<i64>() >= threshold.least,
        ));
        if let Some((lower, _)) = thresholds[..position]
            .last()
            .filter(|(_, lower)| lower.sum == threshold.sum)
        {
            let ordered = [
                terms.literal(owner, Fact::Reaches(*id), false),
                terms.literal(owner, Fact::Reaches(*lower), true),
            ];
            goal.invariants.push(terms.junction(false, ordered));
        }
    }
}
