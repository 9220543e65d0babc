//! The goal as separate demands on a whole model, so that a local search can tell how nearly it is met.

use crate::claims::Claims;
use crate::cnf::Cnf;
use crate::nodes::{Kind, NodeId, Operator};
use crate::symmetry::Homes;
use crate::{ModelVariables, Problem, Scheme};
use monatl_models::encoding::{Demand, Demands};
use monatl_models::normal::Path;
use monatl_models::{Result, Stop};

/// The goal must not spell knowledge out. Of the scheme, only the sizes and `symmetry` count.
pub fn demands(problem: Problem, scheme: &Scheme, stop: &Stop) -> Result<Demands> {
    let scheme = &Scheme {
        sizes: scheme.sizes.clone(),
        one_strategy: true,
        symmetry: scheme.symmetry,
        unroll: 0,
        ..Scheme::complete(problem.class)
    };
    let mut cnf = Cnf::new(stop.clone());
    let variables = ModelVariables::new(problem, scheme, &Homes::new(problem, scheme), &mut cnf)?;
    let mut claims = Claims::new(problem, scheme, variables, cnf)?;
    let goal = problem.goal;
    let mut terms: Vec<_> = goal
        .initially
        .iter()
        .chain(&goal.somewhere)
        .chain(&goal.invariants)
        .copied()
        .collect();
    // Cheap demands go first, as a bad candidate is dropped at the first ones that it fails.
    terms.sort_by_key(|&term| !claims.nodes[claims.nodes.of(term)].propositional);
    let (mut list, mut support) = (Vec::new(), 0);
    for term in terms {
        let node = claims.nodes.of(term);
        support |= claims.nodes[node].support;
        let is_everywhere = goal.invariants.contains(&term);
        if !is_everywhere && !goal.initially.contains(&term) {
            list.push(Demand::InSomeStart(claims.gate(node)?));
            continue;
        }
        // An eventuality that fails says nothing of how near it is, but what it is waiting for does.
        list.extend(claims.awaited(node)?);
        if is_everywhere {
            list.push(Demand::Everywhere(claims.gate(node)?));
        } else if !claims.is_plain_reachability(node) {
            list.push(Demand::InEveryStart(claims.gate(node)?));
        }
    }
    Ok(Demands {
        variables: claims.cnf.variables,
        gates: claims.circuit.take().gates,
        skeleton: claims.skeleton,
        support,
        list,
    })
}

impl Claims {
    /// For `f U g`: that some reachable state meets each conjunct of `g`.
    fn awaited(&mut self, node: NodeId) -> Result<Option<Demand>> {
        let Kind::Operator(Operator {
            path: Path::Until,
            right,
            ..
        }) = self.nodes[node].kind
        else {
            return Ok(None);
        };
        let conjuncts = match &self.nodes[right].kind {
            Kind::Junction(true, parts) => parts.to_vec(),
            _ => vec![right],
        };
        let gates = conjuncts.into_iter().map(|part| self.gate(part));
        Ok(Some(Demand::Reached(gates.collect::<Result<_>>()?)))
    }

    /// Whether it is `EF g` and there is one initial state, so that it says no more than [`Claims::awaited`].
    fn is_plain_reachability(&self, node: NodeId) -> bool {
        let Kind::Operator(Operator {
            step,
            path: Path::Until,
            left,
            ..
        }) = &self.nodes[node].kind
        else {
            return false;
        };
        !step.enforce
            && step.members.is_empty()
            && matches!(&self.nodes[*left].kind, Kind::Junction(true, none) if none.is_empty())
            && self.skeleton.class.system.has_one_start()
    }
}
