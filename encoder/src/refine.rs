//! Operators that are not plain, made exact only where a candidate model shows that they must be.

use crate::Encoding;
use crate::claims::Claims;
use crate::nodes::{Kind, NodeId, Operator};
use monatl_models::encoding::{Lit, Packed};
use monatl_models::normal::Path;
use monatl_models::{ActionId, AgentId, Result};

/// With at most this many strategies, a copy of the operator for each beats one for each state.
const FEW_STRATEGIES: usize = 16;

/// The literals of one such operator and of its operands, in some global states.
pub struct RefinedClaims {
    node: NodeId,
    pub members: Vec<AgentId>,
    /// False for `[[C]] path`, which says that no strategy enforces the negated path.
    pub enforce: bool,
    pub path: Path,
    /// Whether it is refined by strategies.
    pub by_strategy: bool,
    pub claims: Vec<Lit>,
    pub left: Vec<Lit>,
    pub right: Vec<Lit>,
}

/// What a member plays in one view, which is given by a global state and the valuation of the member's cues there.
pub type Choice = (Packed, usize, ActionId);

impl Claims {
    fn refined_nodes(&self) -> Vec<(NodeId, Operator)> {
        let exact = |id: NodeId| match &self.nodes[id].kind {
            Kind::Refined { exact, .. } => Some((id, exact.clone())),
            _ => None,
        };
        NodeId::range(self.nodes.list.len())
            .filter_map(exact)
            .collect()
    }

    /// Refinement reads these literals and builds gates on them, and a solver must know that from the start.
    pub(crate) fn expose_refined_operands(&mut self) -> Result<()> {
        for (_, exact) in self.refined_nodes() {
            self.table(exact.left)?;
            self.table(exact.right)?;
        }
        Ok(())
    }

    /// Makes each claim of `node` imply that one of `instances` holds.
    fn require_instance(
        &mut self,
        node: NodeId,
        states: Vec<Packed>,
        instances: &[NodeId],
    ) -> Result<()> {
        for state in states {
            if let Some(claim) = self.known_literal(node, state) {
                let options = instances
                    .iter()
                    .map(|&instance| self.literal(instance, state))
                    .collect::<Result<Vec<_>>>()?;
                self.cnf.add(&[!claim], &options);
            }
        }
        Ok(())
    }

    fn exact(&self, node: NodeId) -> Operator {
        let Kind::Refined { exact, .. } = &self.nodes[node].kind else {
            unreachable!("the node is a refined one")
        };
        exact.clone()
    }
}

impl Encoding {
    /// Whether a solution may fail to be a model.
    pub fn is_relaxed(&self) -> bool {
        self.claims.nodes.has_weakened || !self.claims.refined_nodes().is_empty()
    }

    /// Whether a solution may fail to be a model although all its refined claims are right.
    pub fn is_weakened(&self) -> bool {
        self.claims.nodes.has_weakened
    }

    pub fn refined_claims(&self, states: &[Packed]) -> Vec<RefinedClaims> {
        let claims = &self.claims;
        let lits = |node| {
            states
                .iter()
                .map(|&state| claims.known_literal(node, state).unwrap_or(Lit::FALSE))
                .collect()
        };
        let describe = |(
            node,
            Operator {
                step,
                path,
                left,
                right,
                ..
            },
        )| RefinedClaims {
            node,
            members: step.members.clone(),
            enforce: step.enforce,
            path,
            by_strategy: matches!(
                claims.nodes[node].kind,
                Kind::Refined {
                    by_strategy: true,
                    ..
                }
            ),
            claims: lits(node),
            left: lits(left),
            right: lits(right),
        };
        claims.refined_nodes().into_iter().map(describe).collect()
    }

    /// For `<<C>> path`: the claim in this state now needs a uniform strategy of its own.
    pub fn demand_strategy(&mut self, operator: &RefinedClaims, state: Packed) -> Result<()> {
        let (claims, node) = (&mut self.claims, operator.node);
        let (exact, state, states) = (
            claims.exact(node),
            state & claims.nodes[node].support,
            claims.states_of(node),
        );
        if !claims.refined.insert((node, state)) {
            return Ok(());
        }
        if claims.nodes.strategy_count(&exact.step.members) > states.len().min(FEW_STRATEGIES) {
            let instance = claims
                .nodes
                .with_free_strategy(&exact, usize::MAX, &mut claims.cnf)?;
            return claims.require_instance(node, vec![state], &[instance]);
        }
        let instances = claims.nodes.with_each_strategy(&exact);
        claims
            .refined
            .extend(states.iter().map(|&state| (node, state)));
        claims.require_instance(node, states, &instances)
    }

    /// For `[[C]] path`: no claim may now be beaten by this strategy, which is given by member. In the views
    /// that it leaves out, it plays the first action.
    pub fn exclude_strategy(
        &mut self,
        operator: &RefinedClaims,
        choices: &[Vec<Choice>],
    ) -> Result<()> {
        let (claims, node) = (&mut self.claims, operator.node);
        let encoded = |(&member, choices): (&AgentId, &Vec<Choice>)| {
            let mut strategy = claims.nodes.empty_strategy(member, usize::MAX);
            strategy
                .plays
                .iter_mut()
                .step_by(strategy.actions)
                .for_each(|first| *first = Lit::TRUE);
            for &(state, valuation, action) in choices {
                let offset = strategy.offset(state, valuation);
                strategy.plays[offset] = Lit::FALSE;
                strategy.plays[offset + action.index()] = Lit::TRUE;
            }
            strategy
        };
        let strategies = operator.members.iter().zip(choices).map(encoded).collect();
        let instance = claims
            .nodes
            .with_strategies(&claims.exact(node), strategies);
        claims.require_instance(node, claims.states_of(node), &[instance])
    }
}
