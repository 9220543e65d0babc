//! Making a model easier to read, without any search.

use crate::run::Run;
use crate::search::Task;
use monatl_models::game::Game;
use monatl_models::system::{Automaton, System, Tuples};
use monatl_models::{ActionId, LocalState, Result};

/// Edges times subformulas to spend on trying actions off: about a millisecond.
const BUDGET: usize = 150_000;

/// Disables the actions that are cheaply shown to be needless, and writes short rows.
pub fn model(run: &Run, task: &Task, mut automata: Vec<Automaton>) -> Result<System> {
    let (system, joints) = (&task.system, &task.joints);
    let mut lowered = system.lower_tables(joints, &automata, &run.stop)?;
    let size: usize = task.formulas().map(|formula| formula.subformulas().count()).sum();
    let mut budget = BUDGET;
    for id in system.agent_ids() {
        let agent = &system.agents[id];
        for (state, rows) in LocalState::range(agent.states.len()).zip(agent.rows_by_state()) {
            let named = |action: &ActionId| {
                rows.iter().any(|row| row.on.actions_of(id).is_some_and(|own| own.contains(action)))
            };
            if agent.locals[state].protocol.is_some() {
                continue;
            }
            let reached = lowered.0.all_states().any(|global| lowered.1.local(global, id) == state);
            for action in automata[id].protocol[state].clone().into_iter().rev().filter(|action| !named(action)) {
                let cost = if reached { (lowered.0.edge_count() + 32) * (size + 16) } else { 0 };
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
    let used = used_transitions(task, &lowered.0, &lowered.1);
    system.filled(joints, &automata, &|id, state, joint| used[id][state][joint], &run.stop)
}

/// By agent, local state and joint action: whether some reachable state takes the transition.
pub fn used_transitions(task: &Task, game: &Game, tuples: &Tuples) -> Vec<Vec<Vec<bool>>> {
    let mut used: Vec<_> =
        task.system.sizes().iter().map(|&size| vec![vec![false; task.joints.count()]; size]).collect();
    let numbers: Vec<_> = game.joint_actions().map(|joint| task.joints.number(game.joint(joint))).collect();
    for (state, id) in game.all_states().flat_map(|state| task.system.agent_ids().map(move |id| (state, id))) {
        let row = &mut used[id][tuples.local(state, id)];
        game.edges(state).iter().for_each(|edge| row[numbers[edge.joint]] = true);
    }
    used
}
