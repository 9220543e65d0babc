//! The one rule for sharing time, and what has been ruled out.
//!
//! Each method has one share of the effort, or several on the kind of specification that it is made for, and the one that is
//! furthest behind has the next turn. A method that can give only one of the two verdicts *tires*, as it tends to give that early or never.
//! Within a method, the plan in place `n` of those still alive gets an `n`th as much as the first.

use super::plan::{Method, Plan};
use monatl_models::Error;

/// Under a limit on effort, a plan gets a turn only if what it is expected to cost is within this multiple of the limit.
const ESTIMATE_MARGIN: u64 = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Status {
    /// It can have a turn.
    Ready,
    /// It is having one.
    Busy,
    Ended,
    /// It has been shown to hold no model.
    Empty,
}

/// Where one method stands.
#[derive(Clone, Copy, Default)]
struct Standing {
    spent: u64,
    alive: u64,
    /// The plan that would have its next turn, after how far ahead that is.
    next: Option<(u64, usize)>,
}

pub struct Board {
    pub plans: Vec<Plan>,
    statuses: Vec<Status>,
    /// By plan: what it has spent, and what its next turn must cost at least.
    efforts: Vec<u64>,
    expected: Vec<u64>,
    /// The effort of all plans so far.
    pub spent: u64,
    /// Why some plan could not be searched.
    pub refusal: Option<Error>,
}

impl Board {
    pub fn new(plans: Vec<Plan>) -> Self {
        Self {
            statuses: vec![Status::Ready; plans.len()],
            efforts: vec![0; plans.len()],
            expected: plans.iter().map(|plan| plan.entry).collect(),
            spent: 0,
            refusal: None,
            plans,
        }
    }

    /// The same plans, for searches that start again. What has ended stays so.
    pub fn afresh(&self) -> Self {
        Self {
            statuses: self.statuses.clone(),
            spent: self.spent,
            refusal: self.refusal.clone(),
            ..Self::new(self.plans.clone())
        }
    }

    pub fn is_alive(&self, plan: usize) -> bool {
        matches!(self.statuses[plan], Status::Ready | Status::Busy)
    }

    /// Gives the next turn, if a plan is ready and can be afforded within a limit on all effort.
    pub fn next_turn(&mut self, limit: u64) -> Option<usize> {
        let mut methods = [Standing::default(); Method::Tableau as usize + 1];
        for (at, plan) in self.plans.iter().enumerate() {
            let standing = &mut methods[plan.method as usize];
            standing.spent += self.efforts[at];
            standing.alive += u64::from(self.is_alive(at));
            let effort = self.efforts[at] + self.expected[at];
            if self.statuses[at] == Status::Ready && effort / ESTIMATE_MARGIN <= limit {
                let lead = (effort.saturating_mul(standing.alive), at);
                standing.next = Some(standing.next.map_or(lead, |other| other.min(lead)));
            }
        }
        let lead = |standing: &Standing| {
            let (_, at) = standing.next?;
            let plan = &self.plans[at];

            // A plan that is dear to open is far ahead before it starts, which must not end the others' delay.
            Some((
                self.spent < plan.delay,
                plan.lead(standing.spent + self.expected[at]),
                at,
            ))
        };
        let (_, _, next) = methods.iter().filter_map(lead).min()?;
        self.statuses[next] = Status::Busy;
        Some(next)
    }

    /// Counts the effort of a turn, and gives the plan's total.
    pub fn spend(&mut self, plan: usize, effort: u64) -> u64 {
        self.spent += effort;
        self.efforts[plan] += effort;
        self.efforts[plan]
    }

    /// Ends a turn after which the plan can go on.
    pub fn pause(&mut self, plan: usize, expected: u64) {
        self.expected[plan] = expected;
        self.close(plan, Status::Ready);
    }

    pub fn end(&mut self, plan: usize) {
        self.close(plan, Status::Ended);
    }

    /// Another plan may have ruled this one out during its turn.
    fn close(&mut self, plan: usize, next: Status) {
        assert!(
            self.statuses[plan] != Status::Ready,
            "the plan has had a turn"
        );
        if self.statuses[plan] == Status::Busy {
            self.statuses[plan] = next;
        }
    }

    /// Ends the plans that have been shown to hold no model.
    pub fn rule_out(&mut self, is_empty: impl Fn(&Plan) -> bool) {
        for (plan, status) in self.plans.iter().zip(&mut self.statuses) {
            if is_empty(plan) {
                *status = Status::Empty;
            }
        }
    }

    /// Whether some solver may still find a model. Unlike annealing, those all come to an end.
    pub fn has_live_encoding(&self) -> bool {
        (0..self.plans.len()).any(|at| self.is_alive(at) && self.plans[at].method.is_encoded())
    }

    pub fn empty_plans(&self) -> Vec<&Plan> {
        let all = self.plans.iter().zip(&self.statuses);
        all.filter(|(_, status)| **status == Status::Empty)
            .map(|(plan, _)| plan)
            .collect()
    }
}
