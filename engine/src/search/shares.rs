//! Each method's claim on the time, by the shape of the task.

use super::estimates::{entry_cost, global_states};
use super::plan::{Method, Plan};
use super::{Task, reactive};
use crate::Technique;
use crate::run::Run;
use monatl_encoder::{Scheme, needs_a_choice};
use monatl_models::formula::{Formula, Op};
use monatl_theory::counting::Bounds;

/// What decides which methods a task suits.
pub struct Shape {
    /// The combinations of all agents' local states.
    states: usize,
    /// What it costs to make a variable for each target of each open row.
    tables: u64,
    requirements: usize,
    /// Agents hear more than the specification ties them to.
    can_be_narrowed: bool,
    /// Some operator is one of knowledge, or needs uniform strategies, fairness or an automaton.
    is_beyond_clauses: bool,
    /// No requirement needs an agent to have a choice.
    is_universal: bool,
    /// See [`reactive::is_for_ltl`].
    is_reactive: bool,
}

impl Shape {
    pub fn of(run: &Run, task: &Task, bounds: &Bounds, can_be_narrowed: bool) -> Self {
        let scheme = Scheme::complete(&task.class);
        let has_knowledge = task
            .formulas()
            .flat_map(Formula::subformulas)
            .any(|part| matches!(part.op(), Op::Knows { .. }));
        let has_games = task.goal.games().next().is_some();
        Self {
            states: global_states(task, &scheme),
            tables: entry_cost(task, &scheme),
            requirements: task.system.require.len(),
            can_be_narrowed,
            is_beyond_clauses: has_knowledge
                || has_games
                || task
                    .goal
                    .modals()
                    .any(|modal| modal.uniform || modal.helped),
            is_universal: !task
                .class
                .table_ids()
                .any(|table| needs_a_choice(task.problem(bounds), table)),
            is_reactive: task.consults_tableau
                && run.uses(Technique::Game)
                && reactive::is_for_ltl(task),
        }
    }

    /// Whether a method is made for a task of this shape.
    fn suits(&self, run: &Run, method: Method) -> bool {
        let tuning = run.tuning();
        let has_many_requirements = self.requirements >= tuning.many_requirements;
        let has_large_tables = self.tables > tuning.delay;
        match method {
            Method::Game => true,
            _ if self.is_reactive => false,
            Method::Clauses => {
                !self.is_beyond_clauses && !has_many_requirements && !has_large_tables
            }
            Method::Guesses | Method::Narrowing => self.can_be_narrowed && !has_many_requirements,
            Method::Light => has_large_tables,
            Method::Lemmas => self.is_beyond_clauses && !has_large_tables,
            Method::Replays => self.is_universal && !has_large_tables,
            Method::Annealing => {
                self.states <= tuning.few_states
                    && (has_many_requirements || self.tables > tuning.delay / 3)
            }
            Method::SmallerParameter => self.states > 100 * tuning.few_states,
            Method::Tableau => false,
        }
    }

    /// Gives a plan the shares, the patience and the delay of its method.
    pub fn allot(&self, run: &Run, plan: &mut Plan) {
        let tuning = run.tuning();
        plan.shares = if self.suits(run, plan.method) {
            tuning.favour
        } else {
            1
        };
        // Large tables take longer to show anything.
        let patience = tuning.patience + 4 * self.tables;
        plan.patience = match plan.method {
            Method::Clauses | Method::Lemmas | Method::Replays | Method::Game => u64::MAX,
            // Its next second is then as likely to succeed as its first.
            Method::Annealing if self.requirements >= tuning.many_requirements => u64::MAX,
            Method::Annealing => patience * plan.shares,
            _ => patience,
        };
        let starts_at_once = matches!(
            plan.method,
            Method::Clauses | Method::Guesses | Method::Narrowing | Method::Light
        );
        plan.delay = if starts_at_once || !run.uses(Technique::Delays) {
            0
        } else {
            tuning.delay / plan.shares
        };
    }
}
