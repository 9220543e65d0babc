//! Operators whose members must be uniform, or which fairness or a strategy type helps.

use crate::Scheme;
use crate::cnf::Cnf;
use crate::nodes::{Kind, NodeId, Nodes, Operator};
use monatl_models::encoding::{Lit, Support, UniformStrategy};
use monatl_models::index::{product, product_of};
use monatl_models::normal::{Modal, Path};
use monatl_models::{AgentId, Result};

/// A strategy of the restricted class goes by the agent's variables only up to this many views.
pub const MOST_VIEWS: usize = 512;
/// Refinement needs a claim for each state, so it is used only up to this many.
const MOST_REFINED_STATES: usize = 50_000;
/// Beyond that, an operator with at most this many strategies gets a copy for each.
pub const MOST_LISTED_STRATEGIES: usize = 64;

impl Nodes {
    pub(crate) fn modal(
        &mut self,
        modal: &Modal,
        scheme: &Scheme,
        is_nested: bool,
        cnf: &mut Cnf,
    ) -> Result<NodeId> {
        let one_strategy = scheme.one_strategy;
        let plain = Operator::plain(
            &modal.coalition,
            modal.enforce,
            modal.path,
            self.of(modal.left),
            self.of(modal.right),
        );
        let plain = plain.with_step(|step| step.filter = modal.filter);
        if let Some(steps) = scheme.deadline.filter(|_| modal.can_have_a_deadline()) {
            return Ok(self.within(steps, &plain));
        }
        // The theory knows fairness, but not strategy types.
        let is_untyped = self
            .skeleton
            .class
            .system
            .agents
            .iter()
            .all(|agent| agent.ability.is_none());
        let is_exact = !modal.helped || is_untyped;
        let fair = plain.with_step(|step| step.fair = modal.helped && is_untyped);
        if is_exact && (!modal.uniform || self.sees_its_cone(&plain)) {
            return Ok(self.operator(&fair));
        }
        let (uniform, support) = self.with_views(&fair);
        if modal.enforce && modal.uniform {
            // It is claimed in one state alone, so one strategy is all that it could need.
            let is_claimed_once = !is_nested && self.skeleton.initial(support).len() == 1;
            if is_claimed_once && is_exact && !modal.mixed && !one_strategy {
                return self.with_free_strategy(&uniform, usize::MAX, cnf);
            } else if one_strategy {
                return self.with_free_strategy(&uniform, MOST_VIEWS, cnf);
            }
        }
        // The restriction takes a stronger operator, and the complete encoding starts from a weaker one.
        let is_plain_enough = if one_strategy {
            modal.follows_from_plain()
        } else {
            modal.implies_plain()
        };
        let on_paths = Operator::plain(&[], one_strategy, plain.path, plain.left, plain.right);
        let approximation = self.operator(if is_plain_enough { &plain } else { &on_paths });
        if one_strategy {
            return Ok(approximation);
        }
        // What a bound opponent can do in one state depends on its view, and so on every agent's local state.
        let by_strategy = !modal.helped && !modal.mixed;
        let (exact, support) = if by_strategy {
            (uniform, support)
        } else {
            (plain, self.skeleton.fields.all())
        };
        if self.skeleton.fields.count(support) <= MOST_REFINED_STATES {
            let exact = Operator {
                opaque: true,
                ..exact
            };
            return Ok(self.push(
                Kind::Refined {
                    weaker: approximation,
                    exact,
                    by_strategy,
                },
                support,
            ));
        } else if by_strategy && self.strategy_count(&exact.step.members) <= MOST_LISTED_STRATEGIES
        {
            let copies = self.with_each_strategy(&exact);
            return Ok(self.junction(!modal.enforce, copies));
        }
        self.has_weakened = true;
        Ok(approximation)
    }

    /// `f U g` within some steps is `g | (f & X (f U g within one fewer))`, which clauses can say.
    fn within(&mut self, steps: u32, until: &Operator) -> NodeId {
        let always = self.junction(true, Vec::new());
        (0..steps).fold(until.right, |later, _| {
            let next = self.operator(&Operator {
                path: Path::Next,
                left: always,
                right: later,
                ..until.clone()
            });
            let goes_on = self.junction(true, vec![until.left, next]);
            self.junction(false, vec![until.right, goes_on])
        })
    }

    /// Whether each member that matters has all that matters in its own local state. It then loses nothing
    /// by being uniform.
    fn sees_its_cone(&self, operator: &Operator) -> bool {
        let cone = self.cone(operator, 0);
        let mut members = operator
            .step
            .members
            .iter()
            .filter(|member| cone.actors.contains(member));
        members.all(|&member| cone.support & !self.skeleton.fields.of_agent(member) == 0)
    }

    /// The operator with only the members that matter when each goes by its view, and what it then depends on.
    fn with_views(&self, operator: &Operator) -> (Operator, Support) {
        let mut support = 0;
        loop {
            let cone = self.cone(operator, support);
            let narrowed = operator
                .with_step(|step| step.members.retain(|member| cone.actors.contains(member)));
            support = narrowed
                .step
                .members
                .iter()
                .fold(cone.support, |support, &member| support | self.view(member));
            if support == cone.support {
                return (narrowed, support);
            }
        }
    }

    fn view_count(&self, member: AgentId) -> usize {
        let fields = &self.skeleton.fields;
        fields
            .count(fields.of_agent(member))
            .saturating_mul(self.skeleton.class.table(member).valuations.len())
    }

    /// A strategy that plays nothing. With more than `most_views`, it goes by the member's situation alone.
    pub(crate) fn empty_strategy(&self, agent: AgentId, most_views: usize) -> UniformStrategy {
        let (fields, table) = (&self.skeleton.fields, self.skeleton.class.table(agent));
        let own = if self.view_count(agent) <= most_views {
            fields.of_agent(agent)
        } else {
            fields.control(agent).bits
        };
        let (valuations, actions) = (table.valuations.len(), table.actions);
        UniformStrategy {
            agent,
            projection: fields.projection(own),
            valuations,
            actions,
            plays: vec![Lit::FALSE; fields.count(own) * valuations * actions],
            is_total: false,
        }
    }

    pub(crate) fn with_strategies(
        &mut self,
        operator: &Operator,
        strategies: Vec<UniformStrategy>,
    ) -> NodeId {
        self.operator(&operator.with_step(|step| step.strategies = strategies))
    }

    /// The operator under one uniform strategy, which the solver chooses.
    pub(crate) fn with_free_strategy(
        &mut self,
        operator: &Operator,
        most_views: usize,
        cnf: &mut Cnf,
    ) -> Result<NodeId> {
        let strategies = self.free_strategies(&operator.step.members, most_views, cnf)?;
        Ok(self.with_strategies(operator, strategies))
    }

    pub(crate) fn free_strategies(
        &self,
        members: &[AgentId],
        most_views: usize,
        cnf: &mut Cnf,
    ) -> Result<Vec<UniformStrategy>> {
        let mut strategies = Vec::new();
        for &member in members {
            let (mut strategy, table) = (
                self.empty_strategy(member, most_views),
                self.skeleton.class.table(member),
            );
            cnf.spend(strategy.plays.len())?;
            strategy.is_total = true;
            for state in strategy.projection.states() {
                for valuation in 0..strategy.valuations {
                    let situation =
                        table.situation(self.skeleton.fields.local(state, member), valuation);
                    let (offset, protocol) = (
                        strategy.offset(state, valuation),
                        self.skeleton.table(member).protocol(situation),
                    );
                    let plays = &mut strategy.plays[offset..][..protocol.len()];
                    for (play, &enabled) in plays
                        .iter_mut()
                        .zip(protocol)
                        .filter(|(_, enabled)| **enabled != Lit::FALSE)
                    {
                        *play = cnf.fresh();
                        cnf.add(&[!*play], &[enabled]);
                    }
                    cnf.at_most_one(plays);
                    cnf.add(&[], plays);
                }
            }
            strategies.push(strategy);
        }
        Ok(strategies)
    }

    pub(crate) fn strategy_count(&self, members: &[AgentId]) -> usize {
        let count = |&member: &AgentId| {
            let views = u32::try_from(self.view_count(member)).unwrap_or(u32::MAX);
            self.skeleton.table(member).actions.saturating_pow(views)
        };
        product(members.iter().map(count))
    }

    /// A copy of the operator under each uniform strategy. Where a strategy's action is disabled the
    /// coalition has no move, so it wins nothing there.
    pub(crate) fn with_each_strategy(&mut self, operator: &Operator) -> Vec<NodeId> {
        let profiles = self.each_strategy(&operator.step.members).into_iter();
        profiles
            .map(|strategies| self.with_strategies(operator, strategies))
            .collect()
    }

    /// Every way to give each member a uniform strategy.
    pub(crate) fn each_strategy(&self, members: &[AgentId]) -> Vec<Vec<UniformStrategy>> {
        let strategies_of = |&member: &AgentId| -> Vec<UniformStrategy> {
            let empty = self.empty_strategy(member, usize::MAX);
            let actions: Vec<usize> = (0..empty.actions).collect();
            let playing = |picks: &Vec<usize>| {
                let mut strategy = empty.clone();
                strategy
                    .plays
                    .chunks_mut(empty.actions)
                    .zip(picks)
                    .for_each(|(plays, &pick)| plays[pick] = Lit::TRUE);
                strategy
            };
            product_of(&vec![actions; self.view_count(member)])
                .iter()
                .map(playing)
                .collect()
        };
        product_of(&members.iter().map(strategies_of).collect::<Vec<_>>())
    }
}
