//! Enabling the actions that no requirement forbids.

use super::draft::{Change, Changes, Draft};
use monatl_models::class::TableId;
use monatl_models::{ActionId, Result};

/// How many enabled actions a new one is tried as a copy of.
const MOST_IMITATED: usize = 2;

/// An action that is disabled in a situation, although no pin says so.
#[derive(Clone, Copy)]
struct Disabled {
    table: TableId,
    situation: usize,
    action: ActionId,
}

fn disabled(draft: &Draft) -> Vec<Disabled> {
    let mut found = Vec::new();
    for (id, table) in draft.class.table_ids().zip(&draft.class.tables) {
        for situation in (0..table.possible.len()).filter(|&situation| table.possible[situation]) {
            for (action, pin) in
                ActionId::range(table.actions).zip(table.pinned_protocol(situation))
            {
                if pin.is_none() && !draft.automata[id].allows(situation, action) {
                    found.push(Disabled {
                        table: id,
                        situation,
                        action,
                    });
                }
            }
        }
    }
    found
}

/// All at once, then an action in all situations, and then one by one. A new action does nothing if it may, and
/// else what an enabled one does.
pub fn enable(draft: &mut Draft) -> Result<()> {
    let mut all = disabled(draft);
    if all.is_empty() {
        return Ok(());
    }
    rest_unused_rows(draft)?;
    if attempt_idle(draft, &all)? {
        return Ok(());
    }
    all.sort_by_key(|one| (one.table, one.action));
    for group in all.chunk_by(|one, other| (one.table, one.action) == (other.table, other.action)) {
        if group.len() > 1 && group.len() < all.len() {
            attempt_idle(draft, group)?;
        }
    }
    for one in disabled(draft) {
        if attempt_idle(draft, &[one])? {
            continue;
        }
        let enabled = draft.automata[one.table].protocol[one.situation].clone();
        for &original in enabled.iter().take(MOST_IMITATED) {
            if attempt_imitation(draft, one, original)? {
                break;
            }
        }
    }
    Ok(())
}

/// The rows that no step uses hold whatever the solver left there, which a new action would bring to life.
fn rest_unused_rows(draft: &mut Draft) -> Result<()> {
    for (id, table) in draft.class.table_ids().zip(&draft.class.tables) {
        if table.locals.len() == 1 || !draft.may_scan(table.pins.len()) {
            continue;
        }
        let mut changes = Changes::new();
        for situation in (0..table.possible.len()).filter(|&situation| table.possible[situation]) {
            let to = table.state_of(situation);
            let inputs =
                (0..table.inputs()).filter(|&input| !draft.usage[id].rows[situation][input]);
            let resting = inputs.filter(|&input| draft.may_lead(id, situation, input, to));
            changes.extend(resting.map(|input| {
                (
                    id,
                    Change::Target {
                        situation,
                        input,
                        to,
                    },
                )
            }));
        }
        draft.attempt(changes)?;
    }
    Ok(())
}

/// The rows of a disabled action, each with a target like that of the row that `original` gives for its input.
/// `None` if the dynamics leave one none.
fn own_rows(draft: &Draft, one: Disabled, original: impl Fn(usize) -> usize) -> Option<Changes> {
    let Disabled {
        table: id,
        situation,
        action,
    } = one;
    let (table, automaton) = (&draft.class.tables[id], &draft.automata[id]);
    let row = |input: usize| {
        let wanted = automaton.targets[situation][original(input)];
        let to = draft.target(id, &automaton.levels, (situation, input), wanted)?;
        Some((
            id,
            Change::Target {
                situation,
                input,
                to,
            },
        ))
    };
    (0..table.inputs())
        .filter(|&input| table.own[input] == action)
        .map(row)
        .collect()
}

fn with_actions(
    draft: &Draft,
    id: TableId,
    situation: usize,
    more: &[ActionId],
) -> (TableId, Change) {
    let mut enabled = [&draft.automata[id].protocol[situation], more].concat();
    enabled.sort_unstable();
    (id, Change::Protocol { situation, enabled })
}

/// Those of one situation stand together in `group`.
fn attempt_idle(draft: &mut Draft, group: &[Disabled]) -> Result<bool> {
    if !draft.may_scan(
        group
            .iter()
            .map(|one| draft.class.tables[one.table].inputs())
            .sum(),
    ) {
        return Ok(false);
    }
    let mut changes = Changes::new();
    for here in
        group.chunk_by(|one, other| (one.table, one.situation) == (other.table, other.situation))
    {
        let mut possible = Vec::new();
        for &one in here {
            if let Some(rows) = own_rows(draft, one, |input| input) {
                changes.extend(rows);
                possible.push(one.action);
            }
        }
        if !possible.is_empty() {
            changes.push(with_actions(
                draft,
                here[0].table,
                here[0].situation,
                &possible,
            ));
        }
    }
    draft.attempt(changes)
}

/// Every agent answers the new action as it does the `original`, in the rows that are not yet in use.
fn attempt_imitation(draft: &mut Draft, one: Disabled, original: ActionId) -> Result<bool> {
    let class = draft.class;
    if !draft.may_try() || !draft.may_scan(class.tables.iter().map(|table| table.pins.len()).sum())
    {
        return Ok(false);
    }
    let members = &class.tables[one.table].members;
    let mut changes = Changes::new();
    for (id, table) in class
        .table_ids()
        .zip(&class.tables)
        .filter(|(_, table)| table.locals.len() > 1)
    {
        let inputs = &class.inputs[table.members[0]];
        for input in 0..table.inputs() {
            let copied = inputs.replaced(input, members, one.action, original);
            for situation in (0..table.possible.len()).filter(|_| copied != input) {
                let to = draft.automata[id].targets[situation][copied];
                let is_free = table.possible[situation] && !draft.usage[id].rows[situation][input];
                if is_free && draft.may_lead(id, situation, input, to) {
                    changes.push((
                        id,
                        Change::Target {
                            situation,
                            input,
                            to,
                        },
                    ));
                }
            }
        }
    }
    let inputs = &class.inputs[members[0]];
    let Some(rows) = own_rows(draft, one, |input| {
        inputs.replaced(input, members, one.action, original)
    }) else {
        return Ok(false);
    };
    changes.extend(rows);
    changes.push(with_actions(draft, one.table, one.situation, &[one.action]));
    draft.attempt(changes)
}

/// For a minimal model: disables each action that can be spared.
pub fn disable(draft: &mut Draft) -> Result<()> {
    for (id, table) in draft.class.table_ids().zip(&draft.class.tables) {
        for situation in (0..table.possible.len()).filter(|&situation| table.possible[situation]) {
            for action in draft.automata[id].protocol[situation]
                .clone()
                .into_iter()
                .rev()
            {
                let mut enabled = draft.automata[id].protocol[situation].clone();
                enabled.retain(|&other| other != action);
                if !enabled.is_empty() && table.pinned_protocol(situation)[action].is_none() {
                    draft.attempt(vec![(id, Change::Protocol { situation, enabled })])?;
                }
            }
        }
    }
    Ok(())
}
