//! Levels and changes as near to 0 as the requirements allow, and no label that is not needed.

use super::draft::{Change, Changes, Draft};
use monatl_models::class::TableId;
use monatl_models::{LocalState, Result};

/// Labels and levels decide where a contingent pin applies, so with one they stay as the solver chose them.
fn may_revalue(draft: &Draft) -> bool {
    let class = draft.class;
    !class.table_ids().any(|id| class.has_contingent_pins(id))
}

pub fn calm(draft: &mut Draft) -> Result<()> {
    for id in draft.class.table_ids() {
        let agent = draft.class.leader(id);
        let mut states: Vec<LocalState> = LocalState::range(agent.states.len()).collect();
        states.sort_by_key(|state| !agent.initial.contains(state));
        if may_revalue(draft) {
            states
                .into_iter()
                .try_for_each(|state| calm_state(draft, id, state))?;
        }
        shrink_changes(draft, id)?;
    }
    Ok(())
}

/// All its open levels to 0 at once, or else each as far as it goes.
fn calm_state(draft: &mut Draft, id: TableId, state: LocalState) -> Result<()> {
    let pins = &draft.class.tables[id].locals[state].feelings;
    let neutral: Vec<i32> = pins.iter().map(|pin| pin.unwrap_or(0)).collect();
    if draft.automata[id].levels[state] == neutral
        || attempt_levels(draft, id, state, neutral.clone())?
    {
        return Ok(());
    }
    for emotion in (0..pins.len()).filter(|&emotion| pins[emotion].is_none()) {
        let mut levels = draft.automata[id].levels[state].clone();
        let level = levels[emotion];
        for distance in 0..level.abs() {
            levels[emotion] = distance * level.signum();
            if !draft.may_try()
                || (levels != neutral && attempt_levels(draft, id, state, levels.clone())?)
            {
                break;
            }
        }
    }
    Ok(())
}

/// The rows from and to the state get other targets where the dynamics demand it.
fn attempt_levels(
    draft: &mut Draft,
    id: TableId,
    state: LocalState,
    levels: Vec<i32>,
) -> Result<bool> {
    let table = &draft.class.tables[id];
    if !draft.may_scan(table.pins.len() / 4 + 8 * table.locals.len()) {
        return Ok(false);
    }
    let mut all_levels = draft.automata[id].levels.clone();
    all_levels[state].clone_from(&levels);
    let mut changes: Changes = vec![(id, Change::Levels { state, levels })];
    for situation in (0..table.possible.len()).filter(|&situation| table.possible[situation]) {
        for (input, &before) in draft.automata[id].targets[situation].iter().enumerate() {
            if (before == state || table.state_of(situation) == state)
                && draft.is_live(id, situation, input)
            {
                match draft.target(id, &all_levels, (situation, input), before) {
                    Some(to) if to == before => {}
                    Some(to) => changes.push((
                        id,
                        Change::Target {
                            situation,
                            input,
                            to,
                        },
                    )),
                    None => return Ok(false),
                }
            }
        }
    }
    draft.attempt(changes)
}

/// Takes the smallest change that will do from each list.
fn shrink_changes(draft: &mut Draft, id: TableId) -> Result<()> {
    for (effect, row) in draft.class.leader(id).effects.iter().enumerate() {
        for (update, list) in row
            .updates
            .iter()
            .enumerate()
            .filter(|(_, list)| !list.sets)
        {
            // A term is as large as it can get.
            let size = |option: usize| {
                let (low, high) = draft.class.system.bounds(&list.options[option].number);
                low.abs().max(high.abs())
            };
            let taken = draft.automata[id].options[effect][update];
            let mut smaller: Vec<usize> = (0..list.options.len())
                .filter(|&option| size(option) < size(taken))
                .collect();
            smaller.sort_by_key(|&option| size(option));
            for option in smaller {
                if draft.attempt(vec![(
                    id,
                    Change::Option {
                        effect,
                        update,
                        option,
                    },
                )])? {
                    break;
                }
            }
        }
    }
    Ok(())
}

/// All of a state's at once, or else one by one.
pub fn drop_labels(draft: &mut Draft) -> Result<()> {
    if !may_revalue(draft) {
        return Ok(());
    }
    for (id, table) in draft.class.table_ids().zip(&draft.class.tables) {
        for state in LocalState::range(table.locals.len())
            .filter(|&state| table.locals[state].labels.is_none())
        {
            let before = draft.automata[id].labels[state].clone();
            let change = |labels| vec![(id, Change::Labels { state, labels })];
            if before.is_empty() || draft.attempt(change(Vec::new()))? || before.len() == 1 {
                continue;
            }
            for dropped in before {
                let mut labels = draft.automata[id].labels[state].clone();
                labels.retain(|&prop| prop != dropped);
                draft.attempt(change(labels))?;
            }
        }
    }
    Ok(())
}
