//! Operators that are not plain, made exact only where a candidate model shows that they must be.

use crate::Encoding;
use crate::claims::Claims;
use crate::nodes::{Kind, NodeId, Operator};
use monatl_models::encoding::Lit;
use monatl_models::index::{product, product_of};
use monatl_models::normal::Path;
use monatl_models::{ActionId, AgentId, GlobalState, Result};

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

impl Claims<'_> {
    fn refined_nodes(&self) -> Vec<(NodeId, Operator)> {
        let nodes = NodeId::range(self.nodes.list.len());
        nodes
            .filter_map(|id| {
                if let Kind::Refined { exact, .. } = &self.nodes[id].kind {
                    Some((id, exact.clone()))
                } else {
                    None
                }
            })
            .collect()
    }

    /// Refinement reads these literals and builds gates on them, and a solver must know that from the start.
    pub(crate) fn expose_refined_operands(&mut self) -> Result<()> {
        self.refined_nodes().into_iter().try_for_each(|(_, exact)| {
            self.table(exact.left)
                .and(self.table(exact.right))
                .map(drop)
        })
    }

    /// Makes each claim of `node` imply that one of `instances` holds.
    fn require_instance(
        &mut self,
        node: NodeId,
        states: Vec<GlobalState>,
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

impl Encoding<'_> {
    pub fn refined_claims(&self, states: &[GlobalState]) -> Vec<RefinedClaims> {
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
    pub fn demand_strategy(&mut self, operator: &RefinedClaims, state: GlobalState) -> Result<()> {
        let (claims, node) = (&mut self.claims, operator.node);
        let (exact, state, states) = (
            claims.exact(node),
            claims.project(node, state),
            claims.states_of(node),
        );
        if !claims.refined.insert((node, state)) {
            return Ok(());
        }
        let skeleton = claims.skeleton.clone();
        let options = |&member: &AgentId| {
            vec![
                ActionId::range(skeleton.joints.choices(member)).collect::<Vec<_>>();
                skeleton.sizes[member]
            ]
        };
        let options: Vec<Vec<Vec<ActionId>>> = operator.members.iter().map(options).collect();
        if product(options.iter().flatten().map(Vec::len)) > states.len().min(16) {
            let instance = claims.nodes.with_free_strategy(&exact, &mut claims.cnf);
            return claims.require_instance(node, vec![state], &[instance]);
        }
        // There are fewer strategies than states, so one copy of the operator for each is the smaller encoding.
        let strategies = product_of(
            &options
                .iter()
                .map(|own| product_of(own))
                .collect::<Vec<_>>(),
        );
        let instances: Vec<_> = strategies
            .iter()
            .map(|strategy| claims.nodes.with_strategy(&exact, strategy))
            .collect();
        claims
            .refined
            .extend(states.iter().map(|&state| (node, state)));
        claims.require_instance(node, states, &instances)
    }

    /// For `[[C]] path`: no claim may now be beaten by this strategy, given by member and local state.
    pub fn exclude_strategy(
        &mut self,
        operator: &RefinedClaims,
        strategy: &[Vec<ActionId>],
    ) -> Result<()> {
        let (claims, node) = (&mut self.claims, operator.node);
        let instance = claims.nodes.with_strategy(&claims.exact(node), strategy);
        claims.require_instance(node, claims.states_of(node), &[instance])
    }
}
