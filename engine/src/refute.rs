//! The tableau, applied to a system: what it is told of pins, emotions and variables.
//!
//! It sees a weaker problem wherever it does not cover a feature, so its refutations are sound at every size.
//! Its models need not be models of the system.

use crate::run::Run;
use monatl_models::formula::Formula;
use monatl_models::normal::{Fact, Goal, Modal, Path, Sizes, Term, TermId};
use monatl_models::system::{Information, System};
use monatl_models::{AgentId, LocalState, PropId, Result};
use monatl_theory::tableau::{Decision, Tableau};

/// A coalition is a set of bits.
const MOST_AGENTS: usize = 63;

pub struct Refuter {
    tableau: Option<Tableau>,
    /// Under imperfect information a model with perfect information still counts, as each agent tracks the
    /// whole state. Having none shows nothing if an operator is negated, so this weaker goal is tried next.
    fallback: Option<Goal>,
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
                players,
            });
        }
        let described = |system: &System| -> Result<Goal> {
            let mut goal = Goal::new(system, Sizes::Any, somewhere)?;
            system
                .agent_ids()
                .for_each(|id| describe_agent(&mut goal, system, id, may_grow(id)));
            describe_variables(&mut goal, system);
            Ok(goal)
        };
        let perfect = described(&System {
            information: Information::Perfect,
            ..system.clone()
        })?;
        let own = described(system)?;
        let is_negated = own.modals().any(|modal| modal.uniform && !modal.enforce);
        Ok(Self {
            tableau: Some(Tableau::new(perfect, players, run.new_sat(), &run.stop)),
            fallback: is_negated.then_some(own),
            players,
        })
    }

    /// `None` once it has nothing more to say.
    pub fn advance(&mut self, run: &Run, effort: u64) -> Result<Option<Decision>> {
        let Some(tableau) = &mut self.tableau else {
            return Ok(None);
        };
        let decision = tableau.decide(effort)?;
        if let Decision::Model(_) = decision {
            self.tableau = None;
        } else if let Decision::Unsatisfiable = decision
            && let Some(weaker) = self.fallback.take()
        {
            self.tableau = Some(Tableau::new(weaker, self.players, run.new_sat(), &run.stop));
            return self.advance(run, effort);
        }
        Ok(Some(decision))
    }
}

/// Adds what holds of an agent in every model: its levels are ordered and keep to its dynamics, and it is in
/// one state at a time, with what is pinned there.
fn describe_agent(goal: &mut Goal, system: &System, id: AgentId, may_grow: bool) {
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
    invariants.extend((!may_grow).then(|| terms.junction(false, here.iter().copied())));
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
