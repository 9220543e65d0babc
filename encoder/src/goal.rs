//! The claims that the goal demands: in the initial states, and in all reachable ones.

use crate::Scheme;
use crate::claims::Claims;
use crate::nodes::{Kind, NodeId, Operator};
use crate::symmetry::Homes;
use monatl_models::Result;
use monatl_models::encoding::{Expense, Lit, Support};
use monatl_models::normal::Path;

/// An invariant is demanded of unreachable states too only if it takes at most this many claims.
const MOST_EVERYWHERE: usize = 4096;

impl Claims {
    pub(crate) fn require_goal(&mut self, scheme: &Scheme, homes: &Homes) -> Result<()> {
        let goal = self.skeleton.goal.clone();
        for &term in &goal.initially {
            self.require_initially(self.nodes.of(term))?;
        }
        for &term in &goal.somewhere {
            let options = self.initial_literals(self.nodes.of(term))?;
            self.cnf.add(&[], &options);
        }
        let mut invariants = Vec::new();
        for node in goal
            .invariants
            .iter()
            .map(|&term| self.nodes.of(term))
            .collect::<Vec<_>>()
        {
            if scheme.everywhere
                && self.nodes[node].unrolled
                && self.nodes.size(node) <= MOST_EVERYWHERE
            {
                self.nodes.outlook.uses_everywhere = true;
                self.states_of(node)
                    .into_iter()
                    .try_for_each(|state| self.require(&[], node, state))?;
            } else {
                invariants.push(node);
            }
        }
        for group in self.grouped(invariants) {
            let always = self.always(group);
            let always = self.nodes.operator(&always);
            self.require_initially(always)?;
            self.circuit.invariants.extend(self.nodes[always].gate);
            self.require_homes_reached(always, homes)?;
        }
        Ok(())
    }

    fn require_initially(&mut self, node: NodeId) -> Result<()> {
        let starts = self.skeleton.initial(self.nodes[node].support);
        starts
            .into_iter()
            .try_for_each(|start| self.require(&[], node, start))
    }

    pub(crate) fn initial_literals(&mut self, node: NodeId) -> Result<Vec<Lit>> {
        let starts = self.skeleton.initial(self.nodes[node].support);
        starts
            .into_iter()
            .map(|start| self.literal(node, start))
            .collect()
    }

    /// `AG` of a conjunction.
    fn always(&mut self, invariants: Vec<NodeId>) -> Operator {
        let (never, all) = (
            self.nodes.junction(false, Vec::new()),
            self.nodes.junction(true, invariants),
        );
        Operator::plain(&[], true, Path::Release, never, all)
    }

    /// Invariants share an `AG`, whose literals then stand for the reachable states, if they have one cone
    /// of influence. So do those with a smaller cone, unless that would leave them to the theory.
    fn grouped(&mut self, invariants: Vec<NodeId>) -> Vec<Vec<NodeId>> {
        let influence = &self.skeleton.influence;
        let mut cones: Vec<(Support, NodeId)> = invariants
            .into_iter()
            .map(|node| {
                (
                    influence.closure(self.nodes[node].support, &[]).support,
                    node,
                )
            })
            .collect();
        cones.sort_by_key(|&(support, _)| std::cmp::Reverse(support.count_ones()));
        let mut groups: Vec<(Support, bool, Vec<NodeId>)> = Vec::new();
        for (support, node) in cones {
            match groups
                .iter_mut()
                .find(|(cone, unrolled, _)| *cone == support || (*unrolled && support & !cone == 0))
            {
                Some((_, _, members)) => members.push(node),
                None => {
                    let always = self.always(vec![node]);
                    groups.push((support, self.nodes.would_unroll(&always), vec![node]));
                }
            }
        }
        let mut split = Vec::new();
        for (_, unrolled, mut members) in groups {
            // The theory can then try the cheap ones first.
            let expense = |&node: &NodeId| {
                if unrolled {
                    Expense::Local
                } else {
                    self.nodes[node].expense
                }
            };
            members.sort_by_key(expense);
            split.extend(
                members
                    .chunk_by(|one, other| expense(one) == expense(other))
                    .map(<[_]>::to_vec),
            );
        }
        split
    }

    fn require_homes_reached(&mut self, always: NodeId, homes: &Homes) -> Result<()> {
        if matches!(
            self.nodes[always].kind,
            Kind::Operator(Operator { deferred: true, .. })
        ) {
            return Ok(());
        }
        let (skeleton, states) = (self.skeleton.clone(), self.states_of(always));
        for table in skeleton.class.table_ids() {
            let control = skeleton
                .fields
                .control(skeleton.class.tables[table].members[0]);
            for home in homes
                .states(table)
                .filter(|_| control.bits & self.nodes[always].support != 0)
                .collect::<Vec<_>>()
            {
                let there = states.iter().filter(|&&state| control.get(state) == home.0);
                let reached = there
                    .map(|&state| self.literal(always, state))
                    .collect::<Result<Vec<_>>>()?;
                self.cnf.add(&[], &reached);
            }
        }
        Ok(())
    }
}
