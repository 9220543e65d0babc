//! Random changes to a draft. Each starts from a step that the draft can take, as the rest cannot matter.

use super::draft::{Draft, Entry};
use crate::random::Random;
use monatl_models::class::TableId;
use monatl_models::encoding::Packed;
use monatl_models::{ActionId, AgentId, GlobalState, LocalState, PropId};

/// In percent: how often an unused target is first made a copy of the old one.
const SPLITTING: usize = 90;

/// One agent's part in a step from a reachable state.
struct Focus {
    agent: AgentId,
    table: TableId,
    state: Packed,
    control: LocalState,
    situation: usize,
    input: usize,
}

#[derive(Clone, Copy)]
enum Kind {
    Transition,
    Protocol,
    Label,
    Level,
    Change,
    Strategy,
}

/// May change nothing, if what it draws is pinned.
pub fn make_one(draft: &mut Draft, random: &mut Random) {
    let Some(focus) = focus(draft, random) else {
        return;
    };
    let agent = draft.class().leader(focus.table);
    let odds = [
        (
            Kind::Transition,
            10,
            draft.automata[focus.table].states() > 1,
        ),
        (Kind::Protocol, 4, agent.actions.len() > 1),
        (Kind::Label, 5, !agent.props.is_empty()),
        (Kind::Level, 5, !agent.emotions.is_empty()),
        (
            Kind::Change,
            6,
            draft.automata[focus.table]
                .options
                .iter()
                .any(|line| !line.is_empty()),
        ),
        (Kind::Strategy, 4, !draft.strategies.is_empty()),
    ];
    let Some(kind) =
        random.weighted(&odds.map(|(kind, weight, applies)| (kind, weight * usize::from(applies))))
    else {
        return;
    };
    match kind {
        Kind::Transition => redirect(draft, &focus, random),
        Kind::Protocol => change_protocol(draft, &focus, random),
        Kind::Label => flip_label(draft, focus.table, focus.control, random),
        Kind::Level => shift_level(draft, focus.table, focus.control, random),
        Kind::Change => pick_change(draft, focus.table, random),
        Kind::Strategy => change_strategy(draft, focus.state, random),
    }
    if draft.is_changed() {
        draft.mend(focus.table);
    }
}

fn focus(draft: &Draft, random: &mut Random) -> Option<Focus> {
    let (skeleton, shortfalls) = (&draft.skeleton, &draft.shortfalls);
    let agent = AgentId::new(random.below(skeleton.class.table_of.len()));
    let matters = shortfalls.cone().actors.contains(&agent)
        || skeleton.fields.of_agent(agent) & shortfalls.cone().support != 0;
    let has_one_state = skeleton.fields.of_agent(agent) == 0;
    if !matters && !has_one_state {
        return None;
    }
    let number = GlobalState::new(random.below(shortfalls.states().len()));
    let state = shortfalls.states()[number];
    let mut joints = shortfalls.joints(number);
    // The graph leaves out the actions that no control state of its own depends on.
    let is_tracked = skeleton.fields.control(agent).bits & shortfalls.cone().support != 0;
    let joint = joints
        .nth(random.below(joints.len().max(1)))
        .filter(|_| is_tracked);
    let (table, control) = (
        skeleton.class.table_of[agent],
        skeleton.fields.local(state, agent),
    );
    Some(Focus {
        situation: skeleton.class.tables[table]
            .situation(control, shortfalls.valuation(agent, state)),
        input: joint.map_or(0, |joint| skeleton.class.inputs[agent].of(joint)),
        agent,
        table,
        state,
        control,
    })
}

/// Gives a row another target, and with it the rows that differ only in some of what the agent hears.
fn redirect(draft: &mut Draft, focus: &Focus, random: &mut Random) {
    let Focus {
        table, situation, ..
    } = *focus;
    let old = draft.automata[table].targets[situation][focus.input];
    let to = LocalState::new(random.below(draft.automata[table].states()));
    if to == old
        || draft.skeleton.tables[table]
            .targets(situation, focus.input)
            .len()
            < 2
    {
        return;
    }
    if random.below(100) < SPLITTING && !is_reached(draft, table, to) {
        split_off(draft, table, old, to, random);
    }
    let class = draft.skeleton.class.clone();
    let inputs = &class.inputs[focus.agent];
    let odds_of_heeding = if random.below(2) == 0 {
        random.below(100)
    } else {
        100
    };
    let heeded: Vec<bool> = inputs
        .channels
        .iter()
        .map(|_| random.below(100) < odds_of_heeding)
        .collect();
    for input in inputs.agreeing(focus.input, &heeded) {
        if draft.may_lead(table, situation, input, to) {
            draft.change(Entry::Target {
                table,
                situation,
                input,
                to,
            });
        }
    }
}

fn is_reached(draft: &Draft, table: TableId, control: LocalState) -> bool {
    let is_there = |&member: &AgentId| {
        draft
            .shortfalls
            .states()
            .iter()
            .any(|&state| draft.skeleton.fields.local(state, member) == control)
    };
    draft.class().tables[table].members.iter().any(is_there)
}

/// Makes an unused state a copy of another but for one detail, so that going there undoes little.
fn split_off(
    draft: &mut Draft,
    table: TableId,
    original: LocalState,
    copy: LocalState,
    random: &mut Random,
) {
    for entry in draft.entries_of(table, original, copy) {
        draft.change(entry);
    }
    if random.below(2) == 0 {
        flip_label(draft, table, copy, random);
    } else {
        shift_level(draft, table, copy, random);
    }
}

/// Enables or disables an action, or lets it take the place of all others.
fn change_protocol(draft: &mut Draft, focus: &Focus, random: &mut Random) {
    let Focus {
        table, situation, ..
    } = *focus;
    let actions = draft.class().tables[table].actions;
    let action = ActionId::new(random.below(actions));
    let is_alone = random.below(3) == 0;
    let value = is_alone || !draft.automata[table].allows(situation, action);
    for action in ActionId::range(actions).filter(|_| is_alone) {
        draft.change(Entry::Enabled {
            table,
            situation,
            action,
            value: false,
        });
    }
    draft.change(Entry::Enabled {
        table,
        situation,
        action,
        value,
    });
}

fn flip_label(draft: &mut Draft, table: TableId, state: LocalState, random: &mut Random) {
    let props = draft.class().leader(table).props.len();
    if props > 0 {
        let prop = PropId::new(random.below(props));
        let value = !draft.automata[table].labels[state].contains(&prop);
        draft.change(Entry::Label {
            table,
            state,
            prop,
            value,
        });
    }
}

/// Moves a level by one, or now and then to anywhere.
fn shift_level(draft: &mut Draft, table: TableId, state: LocalState, random: &mut Random) {
    let (levels, top) = (
        &draft.automata[table].levels[state],
        draft.class().leader(table).intensity,
    );
    if !levels.is_empty() {
        let emotion = random.below(levels.len());
        let anywhere = random.below(2 * top as usize + 1) as i32 - top;
        let level = *random.pick(&[levels[emotion] - 1, levels[emotion] + 1, anywhere]);
        draft.change(Entry::Level {
            table,
            state,
            emotion,
            level,
        });
    }
}

fn pick_change(draft: &mut Draft, table: TableId, random: &mut Random) {
    let options = &draft.skeleton.tables[table].options;
    let effect = random.below(options.len());
    if !options[effect].is_empty() {
        let update = random.below(options[effect].len());
        let option = random.below(options[effect][update].len());
        draft.change(Entry::Change {
            table,
            effect,
            update,
            option,
        });
    }
}

/// Has some strategy play another enabled action in the view that a state gives.
fn change_strategy(draft: &mut Draft, state: Packed, random: &mut Random) {
    let strategy = random.below(draft.strategies.len());
    let encoded = &draft.strategies[strategy].encoded;
    let offset = encoded.offset(state, draft.shortfalls.valuation(encoded.agent, state));
    let (situation, _) = draft.strategies[strategy].views[offset / encoded.actions];
    let protocol = &draft.automata[draft.class().table_of[encoded.agent]].protocol[situation];
    if !protocol.is_empty() {
        let action = *random.pick(protocol);
        draft.change(Entry::Played {
            strategy,
            offset,
            action,
        });
    }
}
