//! One agent's control states and rows.

use super::guards::Words;
use super::{Arrow, Graph, MOST_ARROWS, MOST_NODES, Node, Part, bars, tables, wrapped};

use indexmap::{IndexMap, IndexSet};
use monatl_models::system::{Moves, Placed, Row, System};
use monatl_models::{AgentId, LocalState};

/// The widest line of a box.
const COLUMNS: usize = 26;
/// A longer guard, or one of several lines, is called `else` if it can be.
const MOST_BEFORE_ELSE: usize = 24;

/// The control states that occur, breadth-first from the initial ones.
fn occurring(initial: &[LocalState], moves: &Moves) -> IndexSet<LocalState> {
    let mut states: IndexSet<LocalState> = initial.iter().copied().collect();
    // The members of a family may start in different states.
    let mut sources = moves.iter().map(|&(from, _)| from);
    for next in 0.. {
        if next == states.len() && !sources.any(|from| states.insert(from)) {
            break;
        }
        let from = states[next];
        let leaving = moves.range((from, LocalState(0))..=(from, LocalState(u32::MAX)));
        states.extend(leaving.map(|&(_, to)| to));
    }
    states
}

/// `moves` are those that occur, for any of so many `members` that are alike.
pub fn automaton(
    system: &System,
    id: AgentId,
    moves: &Moves,
    members: usize,
    unreachable: bool,
) -> Graph {
    let agent = &system.agents[id];
    let first = system
        .first_states(id, &monatl_models::Stop::default())
        .unwrap_or_else(|_| agent.initial.clone());
    let mut states = occurring(&first, moves);
    let mut graph = Graph {
        title: agent.name.text.clone(),
        agent: Some(id),
        ..Graph::default()
    };
    if members > 1 {
        graph.notes.push(format!("one of {members} that are alike"));
    }
    match agent.states.len() - states.len() {
        0 => {}
        _ if unreachable => states.extend(LocalState::range(agent.states.len())),
        1 => graph.notes.push("1 unreachable state is left out".into()),
        lost => graph
            .notes
            .push(format!("{lost} unreachable states are left out")),
    }
    let players = system.players();
    let words = Words::new(&players[..system.agents.len()], Some(id));
    let rows = agent.rows_by_state();
    for (position, &from) in states.iter().enumerate() {
        graph
            .nodes
            .push(node(system, id, from, &rows[from], states.len() == 1));
        for (to, guards) in guards(system, &words, &rows[from]) {
            let is_drawn = unreachable || moves.contains(&(from, to));
            let to = states
                .get_index_of(&to)
                .filter(|_| is_drawn && states.len() > 1);
            graph
                .arrows
                .extend(to.map(|to| Arrow::new(position, to, guards)));
        }
    }
    if !graph.arrange_as_grid() {
        if !*system.blocking {
            graph
                .arrows
                .chunk_by_mut(|one, other| one.from == other.from)
                .for_each(name_the_rest);
        }
        graph.cut(states.len(), MOST_NODES, MOST_ARROWS);
    }
    graph.shorten_guards();
    graph.tables.extend(tables::of_agent(system, id, &words));
    graph
}

/// It lists the enabled actions if some are not, or if it `is_alone` and so has no arrows to name them.
fn node(
    system: &System,
    id: AgentId,
    state: LocalState,
    rows: &[&Placed<Row>],
    is_alone: bool,
) -> Node {
    let (agent, local) = (&system.agents[id], &system.agents[id].locals[state]);
    let mut lines = vec![agent.states.get(state.index()).to_owned()];
    let labels: Vec<&str> = local
        .labels
        .iter()
        .flat_map(|labels| labels.iter())
        .map(|prop| agent.props.get(prop.index()))
        .collect();
    if !labels.is_empty() && labels != [&lines[0]] {
        lines.extend(wrapped(&format!("{{{}}}", labels.join(", ")), COLUMNS));
    }
    if !tables::has_guarded_protocol(agent) {
        let enabled = system.enabled_actions(id, state, &vec![false; agent.cues.len()], rows);
        let names: Vec<&str> = enabled
            .iter()
            .map(|action| agent.actions.get(action.index()))
            .collect();
        if names.len() < agent.actions.len() || (is_alone && names.len() > 1) {
            lines.extend(wrapped(&format!("do: {}", names.join(", ")), COLUMNS));
        }
    }
    let levels = agent
        .emotions
        .iter()
        .zip(local.feelings.iter().flatten().copied());
    Node {
        state: state.index(),
        parts: vec![Part {
            lines,
            bars: bars(agent, levels),
        }],
        initial: agent.initial.contains(&state),
    }
}

/// By target: a line for each of a state's rows.
fn guards(
    system: &System,
    words: &Words,
    rows: &[&Placed<Row>],
) -> IndexMap<LocalState, Vec<String>> {
    let mut guards: IndexMap<LocalState, Vec<String>> = IndexMap::new();
    for row in rows {
        let on = words.on(&row.on, system.schedule.is_interleaved());
        guards
            .entry(row.to)
            .or_default()
            .push(match &row.premise.when {
                Some(when) if on == "any" => format!("[{}]", when.formula),
                Some(when) => format!("[{}] {on}", when.formula),
                None => on,
            });
    }
    guards
}

/// The arrows from a state cover every step, so the one with the longest guard needs none.
fn name_the_rest(arrows: &mut [Arrow]) {
    let length = |arrow: &Arrow| {
        arrow
            .lines
            .iter()
            .map(|line| line.chars().count() + 4)
            .sum::<usize>()
    };
    let name = if arrows.len() == 1 { "any" } else { "else" };
    let longest = arrows
        .iter_mut()
        .max_by_key(|arrow| (length(arrow), arrow.from == arrow.to));
    if let Some(arrow) =
        longest.filter(|arrow| length(arrow) > MOST_BEFORE_ELSE || arrow.lines.len() > 1)
    {
        arrow.lines = vec![name.into()];
    }
}
