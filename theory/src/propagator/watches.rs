//! The theory as a solver sees it: assignments go in, and clauses come out.

use super::reason::Reason;
use super::{Completion, PartialModel, Side};
use monatl_models::encoding::{Clauses, Gate, GateId, Lit, Skeleton, Watch};
use monatl_models::{Result, Stop};
use std::sync::Arc;

#[derive(Clone, Copy, Debug, Default)]
pub struct TheoryCounts {
    /// Evaluations of a completion.
    pub calls: u64,
    /// Those on an assignment that was not yet total.
    pub partial_calls: u64,
    pub clauses: u64,
    pub literals: u64,
    /// One-step tests times joint actions.
    pub work: u64,
}

struct Watched {
    watch: Watch,
    cone: Vec<GateId>,
    /// Whether the cone runs down to the model's own variables, so that its lower completion can settle it.
    whole: bool,
    /// The decision level since which the lower completion has held every claim.
    settled: Option<usize>,
    /// The clock at which to evaluate next, and how many evaluations in a row have found nothing.
    due: u64,
    fruitless: u32,
}

pub struct Propagator {
    model: PartialModel,
    completion: Completion,
    reason: Reason,
    watched: Vec<Watched>,
    /// Counts assignments.
    clock: u64,
    /// Whether to rule out undecided claims as well as refute true ones.
    propagates: bool,
    stop: Stop,
    pub counts: TheoryCounts,
}

/// How many one-step tests one assignment pays for.
const PACE: u64 = 16;

impl Propagator {
    pub fn new(skeleton: Arc<Skeleton>, cut_reasons: bool, propagates: bool, stop: Stop) -> Self {
        let model = PartialModel::new(skeleton);
        let (completion, reason) = (Completion::new(&model), Reason::new(&model, cut_reasons));
        Self {
            model,
            completion,
            reason,
            watched: Vec::new(),
            clock: 0,
            propagates,
            stop,
            counts: TheoryCounts::default(),
        }
    }

    /// Takes on more gates and claims. Gives the variables that the solver must report from now on.
    pub fn extend(
        &mut self,
        variables: usize,
        gates: Vec<Gate>,
        watches: Vec<Watch>,
    ) -> Vec<usize> {
        let mut observed: Vec<Lit> = Vec::new();
        if self.completion.gates.is_empty() {
            let skeleton = &self.model.skeleton;
            observed.extend(skeleton.pb.iter().chain(&skeleton.tb).flatten());
        }
        for gate in gates {
            match &gate {
                Gate::Local(_, lits) | Gate::Table(lits) => observed.extend(lits),
                Gate::Modal { step, .. } => observed.extend(step.plan.iter().flatten()),
                Gate::And(_) | Gate::Or(_) => {}
            }
            self.completion.add(&self.model, gate);
        }
        for watch in watches {
            observed.extend(watch.claims.iter().map(|&(_, claim)| claim));
            let cone = self.completion.cone(watch.gate);
            let whole = watch.claims.len() == 1
                || !cone
                    .iter()
                    .any(|&gate| matches!(self.completion.gates[gate], Gate::Table(_)));
            self.watched.push(Watched {
                watch,
                cone,
                whole,
                settled: None,
                due: 0,
                fruitless: 0,
            });
        }
        self.model.reserve(variables);
        self.reason.reserve(variables, self.completion.gates.len());
        let mut observed: Vec<usize> = observed
            .into_iter()
            .filter(|lit| !lit.is_constant())
            .map(Lit::var)
            .collect();
        observed.sort_unstable();
        observed.dedup();
        observed
    }

    #[inline]
    pub fn assign(&mut self, lit: Lit) {
        self.clock += u64::from(self.model.assign(lit));
    }

    pub fn open_level(&mut self) {
        self.model.open_level();
    }

    pub fn backtrack(&mut self, level: usize) {
        self.model.backtrack(level);
        self.watched
            .iter_mut()
            .for_each(|watched| watched.settled = watched.settled.filter(|&since| since <= level));
    }

    /// Adds clauses that are false or unit now. On a `total` assignment, none means that every claim is right.
    pub fn propagate(&mut self, total: bool, clauses: &mut Clauses) -> Result<()> {
        for position in 0..self.watched.len() {
            let watched = &self.watched[position];
            if watched.settled.is_some() || (!total && self.clock < watched.due) {
                continue;
            }
            let (steps, found) = (self.completion.steps, clauses.count);
            self.examine(position, total, clauses)?;
            // An evaluation that finds nothing waits, the longer the dearer it was and the more often that
            // has happened. This keeps the theory's share of the time in step with its use.
            let work =
                (self.completion.steps - steps + 1) * self.model.skeleton.joints.count() as u64;
            self.counts.work += work;
            let watched = &mut self.watched[position];
            watched.fruitless = if clauses.count > found {
                0
            } else {
                watched.fruitless + 1
            };
            let wait = (work * self.model.width as u64 / PACE) << (watched.fruitless / 4).min(4);
            watched.due = self.clock
                + if watched.fruitless == 0 && self.model.width <= 4 {
                    1
                } else {
                    wait.max(1)
                };
            if clauses.count > found && !total {
                break;
            }
        }
        Ok(())
    }

    fn examine(&mut self, position: usize, total: bool, clauses: &mut Clauses) -> Result<()> {
        let Self {
            model,
            completion,
            reason,
            counts,
            stop,
            ..
        } = self;
        let Watched {
            watch,
            cone,
            whole,
            settled,
            fruitless,
            ..
        } = &mut self.watched[position];
        let least = i8::from(!self.propagates);
        let live = || {
            watch
                .claims
                .iter()
                .copied()
                .filter(|&(_, claim)| model.value(claim) >= least)
        };
        if live().next().is_none() {
            return Ok(());
        }
        if model.width > 1 {
            completion.focus(model, live().map(|(state, _)| state), stop)?;
        }
        counts.calls += 1;
        counts.partial_calls += u64::from(!total);
        completion.evaluate(model, cone, Side::Upper, stop)?;
        let refuted = live().filter(|&(state, _)| !completion.contains(watch.gate, state));
        if let Some((state, claim)) = refuted.min_by_key(|&(_, claim)| -model.value(claim)) {
            reason.explain(model, completion, cone, state);
            // One conflict is enough for the solver; otherwise the reason serves every claim that it covers.
            let others = live().filter(|&(other, lit)| {
                model.value(claim) == 0 && lit != claim && reason.covers(watch.gate, other)
            });
            for claim in std::iter::once(claim).chain(others.map(|(_, lit)| lit).take(8)) {
                clauses.push(reason.literals.iter().copied().chain([!claim]));
                counts.clauses += 1;
                counts.literals += reason.literals.len() as u64 + 1;
            }
        } else if *whole && !total && *fruitless % 4 == 3 {
            counts.calls += 1;
            counts.partial_calls += 1;
            completion.evaluate(model, cone, Side::Lower, stop)?;
            let holds = |&(state, claim): &(_, Lit)| match model.value(claim) {
                value if value >= least => completion.contains(watch.gate, state),
                value => value < 0,
            };
            *settled = watch.claims.iter().all(holds).then_some(model.level());
        }
        Ok(())
    }
}
