//! The tableau, applied to a system: what it is told of pins, emotions and variables.
//!
//! It sees a weaker problem wherever it does not cover a feature, so its refutations are sound at every size.
//! Its models need not be models of the system.

use crate::run::Run;
use crate::solver;
use indexmap::IndexMap;
use monatl_models::formula::{Comparison, Formula};
use monatl_models::normal::{
    Fact, Goal, Measure, Modal, Path, Sizes, Term, TermId, Terms, ThresholdId,
};
use monatl_models::system::{
    Agent, Boolean, Coordinate, Information, Kept, Local, Meaning, Number, Schedule, System,
};
use monatl_models::{AgentId, ErrorKind, LocalState, PropId, Result};
use monatl_theory::tableau::{Decision, Tableau, has_no_path, has_no_state};

/// A coalition is a set of bits.
const MOST_AGENTS: usize = 63;
/// That states exclude each other takes quadratic room to say, and leaving it out only weakens the problem.
const MOST_DESCRIBED_STATES: usize = 200;

pub struct Refuter {
    tableau: Option<Tableau>,
    /// Under imperfect information a model with perfect information still counts, as each agent tracks the
    /// whole state. Having none shows nothing if an operator is negated, so this weaker goal is tried next.
    fallback: Option<Goal>,
    /// The goal with its path formulas, until they have been tried along one path.
    linear: Option<Goal>,
    /// The goal for the decision diagrams, while they may yet refute it.
    symbolic: Option<Goal>,
    /// A scheduler is one more agent, in no coalition.
    players: usize,
}

impl Refuter {
    /// `may_grow` tells whether an agent may have more states than it lists.
    pub fn new(
        run: &Run,
        system: &System,
        may_grow: &dyn Fn(AgentId) -> bool,
        somewhere: &[Formula],
    ) -> Result<Self> {
        let players = system.agents.len() + usize::from(system.schedule.is_interleaved());
        if system.agents.len() > MOST_AGENTS {
            return Ok(Self {
                tableau: None,
                fallback: None,
                linear: None,
                symbolic: None,
                players,
            });
        }
        let described = |mut goal: Goal| -> Result<Goal> {
            describe_record(&mut goal, system)?;
            for who @ (id, agent) in system.agent_ids().zip(&system.agents) {
                describe_levels(&mut goal, who);
                if agent.states.len() <= MOST_DESCRIBED_STATES && has_telling_states(&goal, who) {
                    describe_states(&mut goal, who, may_grow(id));
                }
            }
            describe_variables(&mut goal, system);
            Ok(goal)
        };
        let informed = System {
            information: Information::Perfect,
            ..system.clone()
        };
        let perfect = described(Goal::new(&informed, Sizes::Any, somewhere)?)?;
        let own = described(Goal::new(system, Sizes::Any, somewhere)?)?;
        let is_negated = own.modals().any(|modal| modal.uniform && !modal.enforce)
            || (own.terms.has_games && system.information != Information::Perfect);
        let is_plain = system.schedule != Schedule::Fair
            && system.agents.iter().all(|agent| agent.ability.is_none());
        let linear = if own.terms.has_games && is_plain {
            Some(described(Goal::with_games(system, somewhere)?)?)
        } else {
            None
        };
        Ok(Self {
            tableau: Some(Tableau::new(
                perfect,
                players,
                solver::interruptible(run.options.solver, &run.stop),
                &run.stop,
            )),
            symbolic: Some(own.clone()),
            fallback: is_negated.then_some(own),
            linear,
            players,
        })
    }

    /// Whether decision diagrams refute it within an effort. Each call starts afresh.
    pub fn refutes_symbolically(&mut self, run: &Run, effort: u64) -> Result<bool> {
        let Some(goal) = &self.symbolic else {
            return Ok(false);
        };
        let outcome = has_no_state(goal, effort, &run.stop);
        if outcome
            .as_ref()
            .is_err_and(|error| error.kind() == ErrorKind::Limit)
        {
            return Ok(false);
        }
        self.symbolic = None;
        outcome
    }

    /// `None` once it has nothing more to say.
    pub fn advance(&mut self, run: &Run, effort: u64) -> Result<Option<Decision>> {
        if let Some(goal) = self.linear.take() {
            match has_no_path(&goal, &run.stop) {
                Ok(true) => return Ok(Some(Decision::Unsatisfiable)),
                Err(error) if error.kind() != ErrorKind::Limit => return Err(error),
                _ => {}
            }
        }
        let Some(tableau) = &mut self.tableau else {
            return Ok(None);
        };
        let decision = tableau.decide(effort)?;
        if let Decision::Model(_) = decision {
            self.tableau = None;
        } else if let Decision::Unsatisfiable = decision
            && let Some(weaker) = self.fallback.take()
        {
            self.tableau = Some(Tableau::new(
                weaker,
                self.players,
                solver::interruptible(run.options.solver, &run.stop),
                &run.stop,
            ));
            return self.advance(run, effort);
        }
        Ok(Some(decision))
    }
}

/// "The emotion is at least at this level", or its negation. Beyond the intensity that is a constant.
fn at_least(
    terms: &mut Terms,
    (id, agent): (AgentId, &Agent),
    emotion: usize,
    level: i32,
    positive: bool,
) -> TermId {
    let top = agent.intensity;
    if level <= -top || level > top {
        return TermId::constant((level <= -top) == positive);
    }
    terms.literal(id, Fact::AtLeast { emotion, level }, positive)
}

/// Adds that an agent's levels are ordered, and keep to its inertia and its `max_step`.
fn describe_levels(goal: &mut Goal, who @ (_, agent): (AgentId, &Agent)) {
    let terms = &mut goal.terms;
    for emotion in 0..agent.emotions.len() {
        let is_unmoved = agent
            .effects
            .iter()
            .all(|effect| effect.change[emotion].is_none());
        let max_step = if *agent.inertia && is_unmoved {
            Some(0)
        } else {
            agent.max_step.as_deref().copied()
        };
        for level in 1 - agent.intensity..=agent.intensity {
            let ordered = [
                at_least(terms, who, emotion, level, false),
                at_least(terms, who, emotion, level - 1, true),
            ];
            goal.invariants.push(terms.junction(false, ordered));
            let Some(step) = max_step else { continue };
            for (high, next) in [(true, level - step), (false, level + step)] {
                let other = at_least(terms, who, emotion, level, !high);
                let near = at_least(terms, who, emotion, next, high);
                let stays_near = terms.modal(Modal::ctl(true, Path::Next, TermId::TRUE, near));
                goal.invariants
                    .push(terms.junction(false, [other, stays_near]));
            }
        }
    }
}

/// Whether the goal or a pin says anything of an agent's single states.
fn has_telling_states(goal: &Goal, (id, agent): (AgentId, &Agent)) -> bool {
    let is_named = |&term: &TermId| matches!(goal.terms[term], Term::Literal { agent, fact: Fact::At(_), .. } if agent == id);
    let is_pinned =
        |local: &Local| local.labels.is_some() || local.feelings.iter().any(Option::is_some);
    agent.locals.iter().any(is_pinned) || goal.used().iter().any(is_named)
}

/// Adds that an agent is in one state at a time, with what is pinned there.
fn describe_states(goal: &mut Goal, who @ (id, agent): (AgentId, &Agent), may_grow: bool) {
    let (terms, states) = (&mut goal.terms, LocalState::range(agent.states.len()));
    let [here, elsewhere]: [Vec<TermId>; 2] = [true, false].map(|positive| {
        states
            .clone()
            .map(|state| terms.literal(id, Fact::At(state), positive))
            .collect()
    });
    if !(may_grow && agent.starts_anywhere) {
        goal.initially
            .push(terms.junction(false, agent.initial.iter().map(|&state| here[state])));
    }
    if !may_grow {
        goal.invariants
            .push(terms.junction(false, here.iter().copied()));
    }
    for (state, local) in states.zip(&agent.locals) {
        let mut facts = elsewhere[..state.index()].to_vec();
        if let Some(labels) = &local.labels {
            let props = PropId::range(agent.props.len());
            facts.extend(
                props.map(|prop| terms.literal(id, Fact::Prop(prop), labels.contains(&prop))),
            );
        }
        for (emotion, &pin) in local.feelings.iter().enumerate() {
            let Some(level) = pin else { continue };
            facts.push(at_least(terms, who, emotion, level, true));
            facts.push(at_least(terms, who, emotion, level + 1, false));
        }
        let facts = terms.junction(true, facts);
        goal.invariants
            .push(terms.junction(false, [elsewhere[state], facts]));
    }
}

/// Adds what holds of the tests on variables and on the past in every model: they start as the slots do, and a number
/// that reaches a bound reaches the lower ones. How variables move is left out, which only weakens the problem.
fn describe_variables(goal: &mut Goal, system: &System) {
    let mut ladders: IndexMap<Measure, Vec<(i64, ThresholdId)>> = IndexMap::new();
    let thresholds: Vec<_> = goal
        .terms
        .thresholds()
        .map(|(id, threshold)| (id, threshold.clone()))
        .collect();
    let mechanics = goal.mechanics.clone();
    let starts = |coordinate: &Coordinate| {
        mechanics.start_of(
            system,
            mechanics
                .slot_of(coordinate)
                .expect("a state decides a threshold"),
        )
    };
    for (id, threshold) in &thresholds {
        let is_known = |coordinate| {
            !matches!(coordinate, Coordinate::Control(_)) && starts(&coordinate).len() == 1
        };
        if threshold.coordinates().all(is_known) {
            let is_reached = threshold.is_reached(&|coordinate| starts(coordinate)[0].into());
            goal.initially.push(goal.terms.literal(
                threshold.owner(),
                Fact::Reaches(*id),
                is_reached,
            ));
        }
        ladders
            .entry(threshold.measure.clone())
            .or_default()
            .push((threshold.least, *id));
    }
    for mut ladder in ladders.into_values() {
        ladder.sort_unstable();
        let owner = goal.terms.threshold(ladder[0].1).owner();
        for pair in ladder.windows(2) {
            let ordered = [
                goal.terms.literal(owner, Fact::Reaches(pair[1].1), false),
                goal.terms.literal(owner, Fact::Reaches(pair[0].1), true),
            ];
            goal.invariants.push(goal.terms.junction(false, ordered));
        }
    }
}

/// Adds that a memory of a truth value, as for `Y f` or `once f`, has in the next state what it should.
fn describe_record(goal: &mut Goal, system: &System) -> Result<()> {
    let mechanics = goal.mechanics.clone();
    for memory in mechanics
        .record()
        .filter(|memory| (memory.low, memory.high) == (0, 1))
    {
        let now = match &memory.kept {
            Kept::Step(_) => continue,
            Kept::Number(Number::If(test, branches))
                if **branches == [1, 0].map(Number::Constant) =>
            {
                (**test).clone()
            }
            Kept::Number(number) => Boolean::Atom(number.clone().compared(Comparison::Greater)),
            Kept::Since(left, right) => Boolean::since(left.clone(), right.clone(), memory.clone()),
        };
        for value in [false, true] {
            let terms = &mut goal.terms;
            let kept = terms.atom(system, &Meaning::remembered(memory.clone()), value)?;
            let follows = [
                terms.test(system, &now, !value)?,
                terms.modal(Modal::ctl(true, Path::Next, TermId::TRUE, kept)),
            ];
            goal.invariants.push(terms.junction(false, follows));
        }
    }
    Ok(())
}
