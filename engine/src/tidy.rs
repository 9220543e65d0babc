//! Making a model easier to read, without any search.

use crate::run::Run;
use crate::search::Task;
use monatl_models::class::{Automaton, Usage};
use monatl_models::{ActionId, Result};

/// Edges times subformulas to spend on trying actions off: about a millisecond.
const BUDGET: usize = 150_000;

/// Pads the tables to their full sizes, and gives what their game uses of them. If `trim`, disables the
/// actions that are cheaply shown to be needless; otherwise only those of unreachable situations.
pub fn tidy(run: &Run, task: &Task, automata: &mut [Automaton], trim: bool) -> Result<Vec<Usage>> {
    let class = &task.class;
    class
        .table_ids()
        .for_each(|id| class.pad(id, &mut automata[id]));
    let (mut game, tuples) = class.lower(automata, &run.stop)?;
    let mut usage = class.usage(&game, &tuples)?;
    let size: usize = task.formulas().map(|formula| formula.size()).sum();
    let mut budget = if trim { BUDGET } else { 0 };
    for (id, table) in class.table_ids().zip(&class.tables) {
        for situation in (0..table.possible.len()).filter(|&situation| table.possible[situation]) {
            let is_open = |action: &ActionId| table.pinned_protocol(situation)[*action].is_none();
            for action in automata[id].protocol[situation]
                .clone()
                .into_iter()
                .rev()
                .filter(is_open)
            {
                let reached = usage[id].situations[situation];
                let cost = if reached {
                    (game.edge_count() + 32).saturating_mul(size + 16)
                } else {
                    0
                };
                if automata[id].protocol[situation].len() == 1 || cost > budget {
                    break;
                }
                budget -= cost;
                let before = automata[id].protocol[situation].clone();
                automata[id].protocol[situation].retain(|&other| other != action);
                if !reached {
                    continue;
                }
                let (trial, tuples) = class.lower(automata, &run.stop)?;
                if task.is_met(run, &trial)? {
                    usage = class.usage(&trial, &tuples)?;
                    game = trial;
                } else {
                    automata[id].protocol[situation] = before;
                }
            }
        }
    }
    Ok(usage)
}
