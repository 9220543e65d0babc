//! Making a model easier to read, without any search.

use crate::run::Run;
use crate::search::Task;
use monatl_models::system::{Automaton, System};
use monatl_models::{ActionId, LocalState, Result};

/// Edges times subformulas to spend on trying actions off: about a millisecond.
const BUDGET: usize = 150_000;

/// Writes a model with short rows. If `trim`, first disables the actions that are cheaply shown to be
/// needless; otherwise only those of unreachable states.
pub fn model(run: &Run, task: &Task, mut automata: Vec<Automaton>, trim: bool) -> Result<System> {
    automata
        .iter_mut()
        .zip(task.system.sizes())
        .for_each(|(automaton, size)| automaton.pad(size));
    let (system, joints) = (&task.system, &task.joints);
    let mut lowered = system.lower_tables(joints, &automata, &run.stop)?;
    let size: usize = task
        .formulas()
        .map(|formula| formula.subformulas().count())
        .sum();
    let mut budget = if trim { BUDGET } else { 0 };
    for id in system.agent_ids() {
        let agent = &system.agents[id];
        for (state, rows) in LocalState::range(agent.states.len()).zip(agent.rows_by_state()) {
            let named = |action: &ActionId| {
                rows.iter().any(|row| {
                    row.on
                        .actions_of(id)
                        .is_some_and(|own| own.contains(action))
                })
            };
            if agent.locals[state].protocol.is_some() {
                continue;
            }
            let reached = lowered
                .0
                .all_states()
                .any(|global| lowered.1.local(global, id) == state);
            for action in automata[id].protocol[state]
                .clone()
                .into_iter()
                .rev()
                .filter(|action| !named(action))
            {
                let cost = if reached {
                    (lowered.0.edge_count() + 32) * (size + 16)
                } else {
                    0
                };
                if automata[id].protocol[state].len() == 1 || cost > budget {
                    break;
                }
                budget -= cost;
                let before = automata[id].protocol[state].clone();
                automata[id].protocol[state].retain(|&other| other != action);
                if reached {
                    match system.lower_tables(joints, &automata, &run.stop)? {
                        trial if task.is_met(run, &trial.0)? => lowered = trial,
                        _ => automata[id].protocol[state] = before,
                    }
                }
            }
        }
    }
    let used = task.used_transitions(&lowered.0, &lowered.1);
    system.filled(
        joints,
        &automata,
        &|id, state, joint| used[id][state][joint],
        &run.stop,
    )
}
