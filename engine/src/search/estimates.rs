//! What can be told of an encoding before it is made.

use super::Task;
use crate::run::Run;
use monatl_encoder::Scheme;
use monatl_models::class::{Pin, Table};
use monatl_models::index::product;
use monatl_models::normal::{Goal, Modal, Path, Term, TermId};
use monatl_models::system::{Distinctions, Local};

/// What it costs to open an encoding, in propagations: at all, and for each TB variable.
const OPENING_COST: u64 = 1000;
const CELL_COST: u64 = 24;
/// Under pinned feelings, trying this many targets costs as much as one variable.
const TRIALS_PER_CELL: usize = 64;

pub fn global_states(task: &Task, scheme: &Scheme) -> usize {
    let variables = task.system.agents.iter().flat_map(|agent| &agent.variables);
    let controls = task.class.table_of.iter().map(|&id| scheme.sizes[id]);
    product(controls.chain(variables.map(|variable| variable.size())))
}

/// Whether some invariant has only operators that clauses can express.
pub fn has_local_invariant(goal: &Goal) -> bool {
    let mut is_local: Vec<bool> = Vec::new();
    for id in TermId::range(goal.terms.count()) {
        let term = &goal.terms[id];
        let needs_theory = matches!(
            term,
            Term::Knows { .. }
                | Term::Game(_)
                | Term::Modal(Modal {
                    path: Path::Until,
                    ..
                })
        );
        is_local.push(!needs_theory && term.operands().iter().all(|&operand| is_local[operand]));
    }
    goal.invariants.iter().any(|&term| is_local[term])
}

/// A bound from above, which [`monatl_encoder::Outlook`] improves on once there is an encoding.
pub fn may_take_many_clauses(run: &Run, task: &Task, scheme: &Scheme) -> bool {
    let operators = 1 + task
        .goal
        .modals()
        .filter(|modal| modal.path != Path::Until)
        .count();
    let joints = Distinctions::all(&task.system).count();
    product([
        global_states(task, scheme),
        joints,
        scheme.sizes.iter().sum(),
        operators,
    ]) > run.tuning().many_clauses
}

/// Roughly what it costs to make the TB variables.
pub fn entry_cost(task: &Task, scheme: &Scheme) -> u64 {
    let cells = |(table, &size): (&Table, &usize)| {
        let pins = &table.pins[..size * table.valuations.len() * table.inputs()];
        // Pinned feelings leave few targets, though all must be tried.
        let is_settled =
            |local: &Local| !local.feelings.is_empty() && !local.feelings.contains(&None);
        let targets = if table.locals[..size].iter().all(is_settled) {
            1 + size / TRIALS_PER_CELL
        } else {
            size
        };
        pins.iter().filter(|&&pin| pin == Pin::Open).count() * targets
    };
    let tables = task.class.tables.iter().zip(&scheme.sizes);
    OPENING_COST + CELL_COST * tables.map(cells).sum::<usize>() as u64
}
