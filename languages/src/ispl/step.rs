//! The edges from one state of an ISPL model.

use super::condition::{Alternative, Outlook, Test, agent_bit};
use super::{Model, Update};
use monatl_models::game::Builder;
use monatl_models::index::{each_combination, product};
use monatl_models::{ActionId, AgentId, Error, Name, Result, Span};

/// With more joint actions than this in a state, it pays to find those that differ.
const FEW_JOINTS: usize = 64;

/// One alternative of an evolution line's condition.
struct Trigger<'a> {
    list: usize,
    update: &'a Update,
    when: Alternative<'a>,
}

pub struct Step<'a> {
    model: &'a Model,
    /// By agent.
    protocols: Vec<Vec<(Test<'a>, &'a [ActionId])>>,
    triggers: Vec<Trigger<'a>>,
    exact: bool,
    /// If there is one: an order of the agents in which each coalition comes before its opponents.
    order: Option<Vec<AgentId>>,
    /// The lines that have overflowed.
    pub overflows: Vec<Span>,
    enabled: Vec<Vec<ActionId>>,
    /// By agent: its action, where that is settled.
    forced: Vec<Option<ActionId>>,
    sizes: Vec<usize>,
    /// The triggers that the state leaves possible.
    live: Vec<usize>,
    joint: Vec<ActionId>,
    firing: Vec<(usize, &'a Update)>,
    /// Successors, one after another.
    outcomes: Vec<u64>,
}

impl<'a> Step<'a> {
    pub fn new(model: &'a Model, coalitions: Option<&[&[Name]]>) -> Self {
        let agents = &model.declared.agents;
        let protocol = |agent: &'a super::Agent| {
            agent
                .protocol
                .iter()
                .map(|(when, actions)| (Test::new(model, when), &actions[..]))
                .collect()
        };
        let lines = model
            .updates
            .iter()
            .enumerate()
            .flat_map(|(list, updates)| updates.iter().map(move |update| (list, update)));
        let triggers = lines.flat_map(|(list, update)| {
            Test::new(model, &update.guard)
                .alternatives
                .into_iter()
                .map(move |when| Trigger { list, update, when })
        });
        let order = coalitions.and_then(|coalitions| {
            let mut order: Vec<AgentId> = AgentId::range(agents.len()).collect();
            order.sort_by_key(|&id| {
                coalitions
                    .iter()
                    .filter(|members| !members.contains(&agents[id].name))
                    .count()
            });
            let comes_first = |members: &&[Name]| {
                order.is_sorted_by_key(|&id| !members.contains(&agents[id].name))
            };
            coalitions.iter().all(comes_first).then_some(order)
        });
        let (overflows, forced, sizes, live, joint, firing, outcomes) = Default::default();
        let (protocols, triggers, enabled) = (
            agents.iter().map(protocol).collect(),
            triggers.collect(),
            vec![Vec::new(); agents.len()],
        );
        Self {
            model,
            protocols,
            triggers,
            exact: coalitions.is_none(),
            order,
            overflows,
            enabled,
            forced,
            sizes,
            live,
            joint,
            firing,
            outcomes,
        }
    }

    pub fn expand(&mut self, state: &[u64], builder: &mut Builder) -> Result<()> {
        let model = self.model;
        self.forced.clear();
        for ((agent, protocol), enabled) in model
            .declared
            .agents
            .iter()
            .zip(&self.protocols)
            .zip(&mut self.enabled)
        {
            enabled.clear();
            let mut matched = false;
            for (_, actions) in protocol
                .iter()
                .filter(|(when, _)| when.holds(model, state, &[]))
            {
                matched = true;
                actions.iter().for_each(|&action| enabled.push(action));
            }
            if !matched {
                enabled.extend(&agent.other);
            }
            if !enabled.is_sorted_by(|a, b| a < b) {
                enabled.sort_unstable();
                enabled.dedup();
            }
            self.forced
                .push(enabled.first().copied().filter(|_| enabled.len() == 1));
        }
        self.live.clear();
        self.live
            .extend((0..self.triggers.len()).filter(|&at| self.triggers[at].when.fits(state)));
        // In a turn-based game most agents' actions make no difference, and one of them stands for all.
        let matter = self.narrow(state) | if self.exact { !0 } else { 0 };
        if !self.exact && self.order.is_none() {
            for agent in AgentId::range(self.enabled.len()) {
                self.enabled[agent] = self.distinct_actions(agent);
            }
        }
        let mut sizes = std::mem::take(&mut self.sizes);
        sizes.clear();
        let size = |(id, enabled): (AgentId, &Vec<ActionId>)| {
            if matter & agent_bit(id) == 0 {
                enabled.len().min(1)
            } else {
                enabled.len()
            }
        };
        sizes.extend(
            AgentId::range(self.enabled.len())
                .zip(&self.enabled)
                .map(size),
        );
        match self
            .order
            .take_if(|_| product(sizes.iter().copied()) > FEW_JOINTS)
        {
            Some(order) => {
                self.branch(state, &order, builder)?;
                self.order = Some(order);
            }
            None => each_combination(&sizes, |picks| {
                self.joint.clear();
                self.joint.extend(
                    self.enabled
                        .iter()
                        .zip(picks)
                        .map(|(enabled, &pick)| enabled[pick]),
                );
                self.fire(state, builder)
            })?,
        }
        self.sizes = sizes;
        Ok(())
    }

    /// Drops the triggers that the settled actions rule out. Gives the agents on whom the rest depend.
    fn narrow(&mut self, state: &[u64]) -> u64 {
        let mut matter = 0;
        self.live.retain(|&at| {
            match self.triggers[at]
                .when
                .outlook(self.model, state, &self.forced)
            {
                Outlook::Known(holds) => holds,
                Outlook::Depends(agents) => {
                    matter |= agents;
                    true
                }
            }
        });
        matter
    }

    /// The enabled actions, with only one of those that no live trigger tells apart.
    fn distinct_actions(&self, agent: AgentId) -> Vec<ActionId> {
        let mut has_plain = false;
        let is_distinct = |&action: &ActionId| {
            let names = |when: &Alternative| {
                when.plays == Some((agent, action))
                    || when.rest.iter().any(|part| part.mentions(agent, action))
            };
            self.live.iter().any(|&at| names(&self.triggers[at].when))
                || !std::mem::replace(&mut has_plain, true)
        };
        self.enabled[agent]
            .iter()
            .copied()
            .filter(is_distinct)
            .collect()
    }

    /// Settles the agents' actions in order, each narrowing what the later ones can affect. Each move of a
    /// coalition then has the same outcomes as one that is tried.
    fn branch(&mut self, state: &[u64], order: &[AgentId], builder: &mut Builder) -> Result<()> {
        let Some((&agent, later)) = order.split_first() else {
            self.joint.clear();
            self.joint.extend(self.forced.iter().flatten());
            return self.fire(state, builder);
        };
        let (live, before) = (self.live.clone(), self.forced[agent]);
        for action in self.distinct_actions(agent) {
            self.forced[agent] = Some(action);
            self.live.clone_from(&live);
            self.narrow(state);
            self.branch(state, later, builder)?;
        }
        self.forced[agent] = before;
        Ok(())
    }

    fn fire(&mut self, state: &[u64], builder: &mut Builder) -> Result<()> {
        let Self {
            model,
            triggers,
            live,
            joint,
            firing,
            outcomes,
            overflows,
            ..
        } = self;
        firing.clear();
        firing.extend(
            live.iter()
                .map(|&at| &triggers[at])
                .filter(|t| t.when.follows(model, state, joint))
                .map(|t| (t.list, t.update)),
        );
        outcomes.clear();
        outcomes.extend(state.iter().copied());
        let mut apply = |update: &Update, outcomes: &mut [u64]| {
            update.assignments.iter().all(|(variable, value)| {
                let position = model.declared.variables[*variable].position(value.of(model, state));
                match position {
                    Some(position) => outcomes
                        .chunks_mut(state.len())
                        .for_each(|next| model.packing.set(next, *variable, position)),
                    None => {
                        overflows.extend((!overflows.contains(&update.span)).then_some(update.span))
                    }
                }
                position.is_some()
            })
        };
        for lines in firing.chunk_by(|a, b| a.0 == b.0) {
            if let [(_, update)] = lines {
                if !apply(update, outcomes) {
                    outcomes.clear();
                }
                continue;
            }
            let before = outcomes.len();
            for (_, update) in lines.iter().filter(|_| before > 0) {
                let start = outcomes.len();
                outcomes.extend_from_within(..before);
                let (earlier, new) = outcomes[before..].split_at_mut(start - before);
                // Two lines often have the same effect, and the outcomes of all lists multiply.
                if !apply(update, new) || earlier.chunks(before).any(|other| other == new) {
                    outcomes.truncate(start);
                } else if outcomes.len() > 1 << 24 {
                    return Err(Error::limit(
                        "one joint action has more outcomes than the limit",
                    ));
                }
            }
            outcomes.drain(..before);
        }
        let number = builder.joint(joint)?;
        if outcomes.is_empty() {
            return builder.add_edge(number, None);
        }
        outcomes
            .chunks(state.len())
            .try_for_each(|outcome| builder.add_edge(number, Some(outcome)))
    }
}
