//! What the threads of a portfolio share: which plans are open, and what has been ruled out.

use super::plan::{Method, Plan};
use monatl_models::Error;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Under a limit on effort, a plan is opened only if its estimated cost is within this multiple of the limit.
const ESTIMATE_MARGIN: u64 = 8;
/// A delayed plan waits until all searches together have spent this multiple of its delay.
const DELAY_FACTOR: u64 = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Status {
    Waiting,
    Open,
    Ended,
    /// It has been shown to hold no model.
    Empty,
}

pub struct Board {
    pub plans: Vec<Plan>,
    statuses: Mutex<Vec<Status>>,
    spent: AtomicU64,
    /// Why some plan could not be searched.
    refusal: Mutex<Option<Error>>,
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Board {
    pub fn new(plans: Vec<Plan>) -> Self {
        Self {
            statuses: Mutex::new(vec![Status::Waiting; plans.len()]),
            spent: AtomicU64::new(0),
            refusal: Mutex::default(),
            plans,
        }
    }

    /// By plan: its place in its queue, from 1, or `None` if it has ended. The plan in place `n` gets one
    /// `n`th of the first one's time, so that a long queue costs little more than a short one.
    pub fn places(&self) -> Vec<Option<u64>> {
        let mut lengths = [[0; 2]; 2];
        let place = |(plan, status): (&Plan, &Status)| {
            matches!(status, Status::Waiting | Status::Open).then(|| {
                plan.queue.map_or(1, |queue| {
                    let length =
                        &mut lengths[usize::from(plan.task.assumption.is_some())][queue as usize];
                    *length += 1;
                    *length
                })
            })
        };
        self.plans
            .iter()
            .zip(locked(&self.statuses).iter())
            .map(place)
            .collect()
    }

    /// Opens the waiting plan that is due first, if that is no later than `lead`.
    pub fn open_due(&self, places: &[Option<u64>], lead: u64, effort: u64) -> Option<usize> {
        let mut statuses = locked(&self.statuses);
        let waiting = (0..statuses.len()).filter(|&at| {
            statuses[at] == Status::Waiting && self.plans[at].entry / ESTIMATE_MARGIN <= effort
        });
        // A dear plan's lead is high until it starts, which must not wake those that are delayed.
        let (due, next) = waiting
            .filter(|&at| lead == u64::MAX || DELAY_FACTOR * self.plans[at].delay <= self.spent())
            .filter_map(|at| Some((self.plans[at].lead(self.plans[at].entry, places[at]?), at)))
            .min()?;
        (due <= lead).then(|| {
            statuses[next] = Status::Open;
            next
        })
    }

    pub fn end(&self, plan: usize) {
        self.close(plan, Status::Ended);
    }

    pub fn put_back(&self, plan: usize) {
        self.close(plan, Status::Waiting);
    }

    fn close(&self, plan: usize, next: Status) {
        let status = &mut locked(&self.statuses)[plan];
        if *status == Status::Open {
            *status = next;
        }
    }

    /// Ends a plan that holds no model, and all that lie within it.
    pub fn rule_out(&self, empty: usize) {
        for (plan, status) in self.plans.iter().zip(locked(&self.statuses).iter_mut()) {
            if plan.is_within(&self.plans[empty]) {
                *status = Status::Empty;
            }
        }
    }

    /// Whether some solver may still find a model. Unlike annealing, those all come to an end.
    pub fn has_live_encoding(&self) -> bool {
        let mut all = self.plans.iter().zip(self.places());
        all.any(|(plan, place)| place.is_some() && matches!(plan.method, Method::Encoding(_)))
    }

    pub fn empty_plans(&self) -> Vec<&Plan> {
        let statuses = locked(&self.statuses);
        let all = self.plans.iter().zip(statuses.iter());
        all.filter(|(_, status)| **status == Status::Empty)
            .map(|(plan, _)| plan)
            .collect()
    }

    /// The effort of all threads so far.
    pub fn spent(&self) -> u64 {
        self.spent.load(Ordering::Relaxed)
    }

    pub fn spend(&self, effort: u64) {
        self.spent.fetch_add(effort, Ordering::Relaxed);
    }

    pub fn refuse(&self, error: Error) {
        *locked(&self.refusal) = Some(error);
    }

    pub fn refusal(&self) -> Option<Error> {
        locked(&self.refusal).clone()
    }
}
