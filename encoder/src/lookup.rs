//! What a global state looks up in the tables. Where cues and guards depend on open labels or levels, the
//! answer is a list of cases, each with a literal that is true exactly if it applies.

use crate::cnf::Cnf;
use monatl_models::encoding::{Field, Lit, Packed, Skeleton, UniformStrategy};
use monatl_models::normal::{Term, TermId};
use monatl_models::system::{SlotId, Total};
use monatl_models::{ActionId, AgentId, Result, deep};
use rustc_hash::FxHashMap;
use std::rc::Rc;
use std::sync::Arc;

/// A next value of a field, which it takes if both literals are true.
pub type Outcome = ([Lit; 2], u32);

/// The positions of the values that an agent's cues may have, each with the literal of that case.
pub type Valuations = Rc<[(usize, Lit)]>;

pub struct Lookup {
    skeleton: Arc<Skeleton>,
    guards: FxHashMap<(TermId, Packed), Lit>,
    valuations: FxHashMap<(AgentId, Packed), Valuations>,
    /// For an agent with no cues.
    only_valuation: Valuations,
}

impl Lookup {
    pub fn new(skeleton: Arc<Skeleton>) -> Self {
        Self {
            skeleton,
            guards: FxHashMap::default(),
            valuations: FxHashMap::default(),
            only_valuation: [(0, Lit::TRUE)].into(),
        }
    }

    /// A literal that is equivalent to a term with no modal operator.
    fn guard(&mut self, term: TermId, state: Packed, cnf: &mut Cnf) -> Lit {
        let skeleton = self.skeleton.clone();
        let (all, parts) = match &skeleton.goal.terms[term] {
            &Term::Literal {
                agent,
                fact,
                positive,
            } => return skeleton.fact(state, agent, fact).signed(positive),
            Term::And(parts) => (true, parts),
            Term::Or(parts) => (false, parts),
            _ => unreachable!("a guard has no modal operator"),
        };
        let key = (term, state & skeleton.influence.of_term(term));
        if let Some(&lit) = self.guards.get(&key) {
            return lit;
        }
        let lits = deep(|| {
            parts
                .iter()
                .map(|&part| self.guard(part, state, cnf).signed(all))
                .collect()
        });
        let lit = cnf.conjunction(lits).signed(all);
        self.guards.insert(key, lit);
        lit
    }

    /// The valuations that an agent's cues may have.
    pub fn valuations(&mut self, agent: AgentId, state: Packed, cnf: &mut Cnf) -> Valuations {
        if self.skeleton.goal.cues[agent].is_empty() {
            return self.only_valuation.clone();
        }
        let skeleton = self.skeleton.clone();
        let key = (agent, state & skeleton.influence.of_cues(agent));
        if let Some(known) = self.valuations.get(&key) {
            return known.clone();
        }
        let cues: Vec<Lit> = skeleton.goal.cues[agent]
            .iter()
            .map(|&cue| self.guard(cue, state, cnf))
            .collect();
        let case = |(valuation, bits): (usize, &u64)| {
            let lits = cues
                .iter()
                .enumerate()
                .map(|(cue, lit)| lit.signed(bits >> cue & 1 == 1));
            Some((valuation, cnf.conjunction(lits.collect()))).filter(|case| case.1 != Lit::FALSE)
        };
        let cases: Rc<[_]> = skeleton
            .class
            .table(agent)
            .valuations
            .iter()
            .enumerate()
            .filter_map(case)
            .collect();
        self.valuations.insert(key, cases.clone());
        cases
    }

    /// A literal that is equivalent to `entry` at the valuation that the agent's cues have.
    fn by_cues(
        &mut self,
        agent: AgentId,
        state: Packed,
        cnf: &mut Cnf,
        entry: impl Fn(usize) -> Lit,
    ) -> Lit {
        let cases = self.valuations(agent, state, cnf);
        if cases
            .iter()
            .all(|&(valuation, _)| entry(valuation) == entry(cases[0].0))
        {
            return entry(cases[0].0);
        }
        let failing = cases
            .iter()
            .map(|&(valuation, applies)| !cnf.conjunction(vec![applies, entry(valuation)]))
            .collect();
        !cnf.conjunction(failing)
    }

    #[inline]
    pub fn enabled(
        &mut self,
        agent: AgentId,
        state: Packed,
        action: ActionId,
        cnf: &mut Cnf,
    ) -> Lit {
        let first = self
            .skeleton
            .class
            .table(agent)
            .situation(self.skeleton.fields.local(state, agent), 0);
        if !self.skeleton.influence.protocol_goes_by_cues(agent) {
            return self.skeleton.table(agent).enabled(first, action);
        }
        let skeleton = self.skeleton.clone();
        self.by_cues(agent, state, cnf, |valuation| {
            skeleton.table(agent).enabled(first + valuation, action)
        })
    }

    pub fn prescribed(
        &mut self,
        strategy: &UniformStrategy,
        state: Packed,
        action: ActionId,
        cnf: &mut Cnf,
    ) -> Lit {
        self.by_cues(strategy.agent, state, cnf, |valuation| {
            strategy.in_view(state, valuation)[action]
        })
    }

    /// The values that a field may have after a joint action. A control state has none if its agent's
    /// action is disabled.
    pub fn outcomes(
        &mut self,
        field: &Field,
        state: Packed,
        joint: &[ActionId],
        cnf: &mut Cnf,
    ) -> Result<Vec<Outcome>> {
        let Some(agent) = field.control else {
            return self.values(field.slot, state, joint, cnf);
        };
        let cases = self.valuations(agent, state, cnf);
        let (class, local) = (
            &self.skeleton.class,
            self.skeleton.fields.local(state, agent),
        );
        let (input, mut outcomes) = (class.inputs[agent].of(joint), Vec::new());
        for &(valuation, applies) in cases.iter() {
            let cells = self
                .skeleton
                .table(agent)
                .targets(class.table(agent).situation(local, valuation), input);
            outcomes.extend(cells.iter().map(|&(to, leads)| ([applies, leads], to.0)));
        }
        Ok(outcomes)
    }

    fn values(
        &mut self,
        slot: SlotId,
        state: Packed,
        joint: &[ActionId],
        cnf: &mut Cnf,
    ) -> Result<Vec<Outcome>> {
        let skeleton = self.skeleton.clone();
        let (mechanics, reader) = (&skeleton.goal.mechanics, skeleton.reader(state));
        // Each way in which the changes so far may go, and when.
        let mut cases = vec![(Lit::TRUE, Total::default())];
        for change in &skeleton.goal.changes[slot] {
            if !mechanics.rules[change.rule].on.matches(joint) {
                continue;
            }
            let applies = self.guard(change.guard, state, cnf);
            let mut further = Vec::new();
            for &(when, total) in &cases {
                cnf.spend(1)?;
                further.push((cnf.conjunction(vec![when, !applies]), total));
                for (amount, &chosen) in change.amounts.iter().zip(skeleton.options(change)) {
                    let when = cnf.conjunction(vec![when, applies, chosen]);
                    further.push((when, total.with(change.sets, amount.value(&reader))));
                }
            }
            cases = merged(further, cnf);
        }
        let next = |total: Total| {
            mechanics.slots[slot].position(total.applied_to(skeleton.value(state, slot)))
        };
        Ok(cases
            .into_iter()
            .map(|(when, total)| ([when, Lit::TRUE], next(total)))
            .collect())
    }
}

/// Joins the cases that have the same result, so that many open changes do not multiply.
fn merged(mut cases: Vec<(Lit, Total)>, cnf: &mut Cnf) -> Vec<(Lit, Total)> {
    cases.retain(|case| case.0 != Lit::FALSE);
    cases.sort_by_key(|case| case.1);
    let join = |same: &[(Lit, Total)]| {
        (
            !cnf.conjunction(same.iter().map(|case| !case.0).collect()),
            same[0].1,
        )
    };
    cases
        .chunk_by(|one, other| one.1 == other.1)
        .map(join)
        .collect()
}
