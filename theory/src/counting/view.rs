//! Views: a few propositions and emotions, and their valuations that the invariants allow.

use monatl_models::normal::{Fact, Goal, Term, TermId};
use monatl_models::system::System;
use monatl_models::{AgentId, PropId};

pub const MOST_VALUATIONS: usize = 256;
const MOST_VARIABLES: usize = 256;
/// Term evaluations spent on listing one view's valuations.
const LISTING_BUDGET: usize = 2_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Quantity {
    Prop(PropId),
    Emotion(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Variable {
    pub agent: AgentId,
    pub quantity: Quantity,
}

impl Variable {
    /// The variable that a fact is about, and the least value that makes the fact true.
    fn of(agent: AgentId, fact: Fact) -> Option<(Self, i32)> {
        match fact {
            Fact::Prop(prop) => Some((
                Self {
                    agent,
                    quantity: Quantity::Prop(prop),
                },
                1,
            )),
            Fact::AtLeast { emotion, level } => Some((
                Self {
                    agent,
                    quantity: Quantity::Emotion(emotion),
                },
                level,
            )),
            Fact::At(_) | Fact::Reaches(_) | Fact::Picks { .. } => None,
        }
    }

    fn range(self, system: &System) -> std::ops::RangeInclusive<i32> {
        let top = system.agents[self.agent].intensity;
        if matches!(self.quantity, Quantity::Prop(_)) {
            0..=1
        } else {
            -top..=top
        }
    }
}

pub struct View {
    /// Sorted.
    pub variables: Vec<Variable>,
    pub valuations: Vec<Vec<i32>>,
}

impl View {
    /// Everything at once where that is small, or else all propositions, or else each agent's; and each emotion.
    pub fn candidates(system: &System, goal: &Goal, used: &[TermId]) -> Vec<Self> {
        let mentioned = used.iter().filter_map(|&id| match goal.terms[id] {
            Term::Literal { agent, fact, .. } => {
                Variable::of(agent, fact).map(|(variable, _)| variable)
            }
            _ => None,
        });
        let all: Vec<Variable> = mentioned
            .collect::<std::collections::BTreeSet<_>>()
            .into_iter()
            .collect();
        let (props, emotions): (Vec<_>, Vec<_>) = all
            .iter()
            .partition(|v| matches!(v.quantity, Quantity::Prop(_)));
        let view = |variables: &[Variable]| Self::new(system, goal, used, variables);
        let mut views: Vec<Self> = view(&all)
            .or_else(|| view(&props).filter(|_| !emotions.is_empty()))
            .into_iter()
            .collect();
        if views.is_empty() {
            views.extend(
                props
                    .chunk_by(|a, b| a.agent == b.agent)
                    .filter(|own| own.len() < props.len())
                    .filter_map(view),
            );
        }
        views.extend(
            emotions
                .chunks(1)
                .filter(|_| all.len() > 1)
                .filter_map(view),
        );
        views
    }

    fn new(system: &System, goal: &Goal, used: &[TermId], variables: &[Variable]) -> Option<Self> {
        if variables.is_empty() || variables.len() > MOST_VARIABLES {
            return None;
        }
        let mut view = Self {
            variables: variables.to_vec(),
            valuations: Vec::new(),
        };
        let place = |&id: &TermId| match goal.terms[id] {
            Term::Literal { agent, fact, .. } => view.place(agent, fact),
            _ => None,
        };
        let places: Vec<Option<(usize, i32)>> = used.iter().map(place).collect();
        let terms: Vec<&Term> = used.iter().map(|&id| &goal.terms[id]).collect();
        let mut possible = vec![true; goal.terms.count()];
        let mut todo = vec![Vec::new()];
        for _ in 0..LISTING_BUDGET / used.len() {
            let Some(values) = todo.pop() else {
                return Some(view);
            };
            for ((&id, term), place) in used.iter().zip(&terms).zip(&places) {
                possible[id] = match term {
                    Term::Literal { positive, .. } => place
                        .and_then(|(at, least)| Some(*values.get(at)? >= least))
                        .is_none_or(|value| value == *positive),
                    Term::And(parts) => parts.iter().all(|&part| possible[part]),
                    Term::Or(parts) => parts.iter().any(|&part| possible[part]),
                    _ => true,
                };
            }
            match variables.get(values.len()) {
                _ if !goal.invariants.iter().all(|&id| possible[id]) => {}
                Some(next) => todo.extend(
                    next.range(system)
                        .rev()
                        .map(|value| [&values[..], &[value]].concat()),
                ),
                None if view.valuations.len() == MOST_VALUATIONS => return None,
                None => view.valuations.push(values),
            }
        }
        None
    }

    fn place(&self, agent: AgentId, fact: Fact) -> Option<(usize, i32)> {
        let (variable, least) = Variable::of(agent, fact)?;
        Some((self.variables.binary_search(&variable).ok()?, least))
    }

    /// `None` if the view does not see the fact.
    pub fn holds(&self, valuation: usize, agent: AgentId, fact: Fact) -> Option<bool> {
        self.place(agent, fact)
            .map(|(at, least)| self.valuations[valuation][at] >= least)
    }

    /// One agent's part of a valuation.
    pub fn local(&self, valuation: usize, agent: AgentId) -> Vec<i32> {
        let values = self.variables.iter().zip(&self.valuations[valuation]);
        values
            .filter(|(variable, _)| variable.agent == agent)
            .map(|(_, &value)| value)
            .collect()
    }

    /// The facts about an agent on which some valuations agree.
    pub fn common_facts(
        &self,
        agent: AgentId,
        valuations: impl Iterator<Item = usize> + Clone,
    ) -> Vec<(Fact, bool)> {
        let mut facts = Vec::new();
        for (at, variable) in self
            .variables
            .iter()
            .enumerate()
            .filter(|(_, variable)| variable.agent == agent)
        {
            let values = valuations
                .clone()
                .map(|valuation| self.valuations[valuation][at]);
            let (low, high) = values.fold((i32::MAX, i32::MIN), |(low, high), value| {
                (low.min(value), high.max(value))
            });
            match variable.quantity {
                Quantity::Prop(prop) => {
                    facts.extend((low == high).then_some((Fact::Prop(prop), low == 1)))
                }
                Quantity::Emotion(emotion) => {
                    facts.extend(
                        [(low, true), (high + 1, false)]
                            .map(|(level, value)| (Fact::AtLeast { emotion, level }, value)),
                    );
                }
            }
        }
        facts
    }
}
