//! The edges from one state of an ISPL model.

use super::condition::{Alternative, Outlook, Test, agent_bit};
use super::outlooks::Outlooks;
use super::{Model, Update};
use crate::language::Needs;
use monatl_models::game::Builder;
use monatl_models::index::{each_combination, product};
use monatl_models::{ActionId, AgentId, Error, Name, Result, Span};

/// With more joint actions than this in a state, it pays to find those that differ.
const FEW_JOINTS: usize = 64;
/// A condition that names more actions than this is worth remembering.
const FEW_MENTIONS: usize = 8;

/// One alternative of an evolution line's condition.
struct Trigger<'a> {
    list: usize,
    update: &'a Update,
    when: Alternative<'a>,
    /// Its further conjuncts, among the [`Outlooks`].
    remembered: std::ops::Range<usize>,
    /// The actions that it names, sorted.
    mentioned: Vec<(AgentId, ActionId)>,
}

impl<'a> Trigger<'a> {
    fn new(
        list: usize,
        update: &'a Update,
        mut when: Alternative<'a>,
        outlooks: &mut Outlooks<'a>,
    ) -> Self {
        let (first, mut mentioned) = (outlooks.conditions.len(), Vec::from_iter(when.plays));
        outlooks.conditions.extend(when.rest.extract_if(.., |part| {
            let before = mentioned.len();
            !part.mentions(&mut mentioned) && mentioned.len() - before > FEW_MENTIONS
        }));
        mentioned.sort_unstable();
        mentioned.dedup();
        Self {
            list,
            update,
            when,
            remembered: first..outlooks.conditions.len(),
            mentioned,
        }
    }
}

pub struct Step<'a> {
    model: &'a Model,
    /// By agent.
    protocols: Vec<Vec<(Test<'a>, &'a [ActionId])>>,
    triggers: Vec<Trigger<'a>>,
    outlooks: Outlooks<'a>,
    /// By agent: whether each of its actions must be listed, even if it makes no difference here.
    is_listed: Vec<bool>,
    /// If there is one: an order of the agents in which each coalition comes before its opponents.
    order: Option<Vec<AgentId>>,
    /// How many come last in it, and are in no coalition. Of their actions only the outcomes matter.
    bystanders: usize,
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
    pub fn new(model: &'a Model, needs: &Needs) -> Self {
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
        let (mut triggers, mut outlooks) = (Vec::new(), Outlooks::default());
        for (list, update) in lines {
            let alternatives = Test::new(model, &update.guard).alternatives.into_iter();
            triggers
                .extend(alternatives.map(|when| Trigger::new(list, update, when, &mut outlooks)));
        }
        let is_in = |id: AgentId, members: &[Name]| members.contains(&agents[id].name);
        let is_strategic = |id: AgentId| {
            needs.exact
                || agents[id].ability.is_some()
                || needs.coalitions.iter().any(|members| is_in(id, members))
        };
        // A strategy with no memory ties an action here to the same action in other states.
        let has_ties =
            needs.exact || needs.uniform || agents.iter().any(|agent| agent.ability.is_some());
        let mut order: Vec<AgentId> = AgentId::range(agents.len()).collect();
        let is_listed = order
            .iter()
            .map(|&id| has_ties && is_strategic(id))
            .collect();
        let bystanders = order.iter().filter(|&&id| !is_strategic(id)).count();
        order.sort_by_key(|&id| {
            (
                !is_strategic(id),
                needs
                    .coalitions
                    .iter()
                    .filter(|members| !is_in(id, members))
                    .count(),
            )
        });
        let comes_first = |members: &&[Name]| order.is_sorted_by_key(|&id| !is_in(id, members));
        let order = (!needs.exact && (has_ties || needs.coalitions.iter().all(comes_first)))
            .then_some(order);
        let (overflows, forced, sizes, live, joint, firing, outcomes) = Default::default();
        let (protocols, triggers, enabled) = (
            agents.iter().map(protocol).collect(),
            triggers,
            vec![Vec::new(); agents.len()],
        );
        Self {
            model,
            protocols,
            triggers,
            outlooks,
            is_listed,
            bystanders,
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
        builder.spend(self.live.len());
        let matter = self.narrow(state);
        if self.order.is_none() {
            for agent in AgentId::range(self.enabled.len()) {
                self.enabled[agent] = self.distinct_actions(agent);
            }
        }
        let mut sizes = std::mem::take(&mut self.sizes);
        sizes.clear();
        let size = |(id, enabled): (AgentId, &Vec<ActionId>)| {
            if matter & agent_bit(id) == 0 && !self.is_listed[id] {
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
                if !self.outlooks.conditions.is_empty() {
                    self.forced.clear();
                    self.forced.extend(self.joint.iter().copied().map(Some));
                    self.outlooks.settle(&self.forced);
                }
                builder.begin_group();
                self.fire(state, builder)
            })?,
        }
        self.sizes = sizes;
        Ok(())
    }

    /// Drops the triggers that the settled actions rule out. Gives the agents on whom the rest depend.
    fn narrow(&mut self, state: &[u64]) -> u64 {
        let mut matter = 0;
        self.outlooks.settle(&self.forced);
        self.live.retain(|&at| {
            let trigger = &self.triggers[at];
            let remembered = trigger
                .remembered
                .clone()
                .map(|part| self.outlooks.of(part, self.model, &self.forced));
            let own = trigger.when.outlook(self.model, state, &self.forced);
            match Outlook::of(true, std::iter::once(own).chain(remembered)) {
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
            let is_named = |&at: &usize| {
                self.triggers[at]
                    .mentioned
                    .binary_search(&(agent, action))
                    .is_ok()
            };
            self.is_listed[agent]
                || self.live.iter().any(is_named)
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
        if order.len() == self.bystanders {
            builder.begin_group();
        }
        let Some((&agent, later)) = order.split_first() else {
            self.joint.clear();
            self.joint.extend(self.forced.iter().flatten());
            return self.fire(state, builder);
        };
        let (live, before) = (self.live.clone(), self.forced[agent]);
        for action in self.distinct_actions(agent) {
            self.forced[agent] = Some(action);
            self.live.clone_from(&live);
            builder.spend(live.len());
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
            outlooks,
            forced,
            ..
        } = self;
        firing.clear();
        firing.extend(
            live.iter()
                .map(|&at| &triggers[at])
                .filter(|t| {
                    t.when.follows(model, state, joint)
                        && t.remembered
                            .clone()
                            .all(|at| outlooks.of(at, model, forced) == Outlook::Known(true))
                })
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
            for (_, update) in lines {
                if before == 0 {
                    // There is no successor any more, but an overflow is still worth its warning.
                    apply(update, &mut []);
                    continue;
                }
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
            .try_for_each(|outcome| builder.add_to_group(number, outcome))
    }
}
