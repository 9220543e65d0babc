//! The reachable global states, or those nearest to the start.

use super::guards::Words;
use super::{Arrow, Graph, MOST_GRID_NODES, MOST_NODES, Node, Part, bars, wrapped};
use crate::Scene;
use indexmap::IndexMap;
use monatl_models::system::{IDLE, System, Tuples};
use monatl_models::{ActionId, AgentId, GlobalState};
use std::collections::BTreeSet;

/// With more arrows the graph has no guards, and with more than twice that it is not drawn whole.
const MOST_LABELLED: usize = 28;
/// The part that is drawn of a graph that is too large.
const NEAR_NODES: usize = 10;
const NEAR_ARROWS: usize = 18;
/// The most joint actions of a state that are put into words.
const MOST_JOINTS: usize = 4096;
const COLUMNS: usize = 30;

pub fn graph(scene: Scene) -> Graph {
    let game = scene.game;
    let shown = GlobalState::range(game.size().min(MOST_GRID_NODES));
    let mut graph = Graph {
        title: "Reachable global states".into(),
        nodes: shown.clone().map(|state| node(scene, state)).collect(),
        ..Graph::default()
    };
    let words = Words::new(game.agents(), None);
    graph.arrows = shown
        .flat_map(|state| arrows(scene, &words, state, graph.nodes.len()))
        .collect();
    if graph.nodes.len() < game.size() || !graph.arrange_as_grid() {
        if graph.arrows.len() > MOST_LABELLED || graph.nodes.len() < game.size() {
            unlabel(&mut graph);
        }
        if game.size() > MOST_NODES || graph.arrows.len() > 2 * MOST_LABELLED {
            graph.cut(game.size(), NEAR_NODES, NEAR_ARROWS);
        }
    }
    graph.shorten_guards();
    graph
}

fn node(scene: Scene, state: GlobalState) -> Node {
    let parts = match scene.system {
        Some((system, tuples)) => system
            .agent_ids()
            .filter_map(|id| part(system, tuples, state, id))
            .chain(tuples.record(state).map(|record| Part {
                lines: wrapped(&record, COLUMNS),
                bars: Vec::new(),
            }))
            .collect(),
        None => Vec::new(),
    };
    let plain = || {
        let lines = scene
            .game
            .states
            .parts(state)
            .into_iter()
            .flat_map(|part| wrapped(&part, COLUMNS));
        vec![Part {
            lines: lines.collect(),
            bars: Vec::new(),
        }]
    };
    Node {
        state: state.index(),
        parts: if parts.is_empty() { plain() } else { parts },
        initial: scene.game.initial.contains(&state),
    }
}

/// `None` for an agent that is the same in every state.
fn part(system: &System, tuples: &Tuples, state: GlobalState, id: AgentId) -> Option<Part> {
    let agent = &system.agents[id];
    let mut text = if agent.states.len() > 1 {
        agent.at(tuples.local(state, id))
    } else {
        agent.name.text.clone()
    };
    text.extend(
        tuples
            .counters(state, id)
            .map(|(name, value)| format!(" {name}={value}")),
    );
    (agent.states.len() > 1 || !agent.variables.is_empty()).then(|| Part {
        lines: wrapped(&text, COLUMNS),
        bars: bars(agent, tuples.emotions(state, id)),
    })
}

/// To the first `count` states.
fn arrows(scene: Scene, words: &Words, state: GlobalState, count: usize) -> Vec<Arrow> {
    let game = scene.game;
    let mut joints: IndexMap<GlobalState, BTreeSet<Vec<ActionId>>> = IndexMap::new();
    for edge in game.edges(state) {
        if let Some(to) = edge
            .target()
            .filter(|to| to.index() < count || game.edges(state).len() <= MOST_JOINTS)
        {
            let is_worded = game.edges(state).len() <= MOST_JOINTS;
            joints
                .entry(to)
                .or_default()
                .extend(is_worded.then(|| game.performed(edge.joint).into_owned()));
        }
    }
    let all: BTreeSet<&Vec<ActionId>> = joints.values().flatten().collect();
    let arrow = |(to, own): (&GlobalState, &BTreeSet<Vec<ActionId>>)| {
        Arrow::new(state.index(), to.index(), guard(words, own, &all))
    };
    joints
        .iter()
        .filter(|(to, _)| to.index() < count)
        .map(arrow)
        .collect()
}

/// One line if some joint actions are all that combine their agents' parts, and else a line for each.
fn guard(
    words: &Words,
    joints: &BTreeSet<Vec<ActionId>>,
    all: &BTreeSet<&Vec<ActionId>>,
) -> Vec<String> {
    let Some(first) = joints.first() else {
        return Vec::new();
    };
    let parts = |joints: &[&Vec<ActionId>]| -> Vec<Vec<ActionId>> {
        let of_agent = |agent: usize| {
            Vec::from_iter(
                joints
                    .iter()
                    .map(|joint| joint[agent])
                    .collect::<BTreeSet<_>>(),
            )
        };
        (0..first.len()).map(of_agent).collect()
    };
    let (own, possible) = (
        parts(&Vec::from_iter(joints)),
        parts(&Vec::from_iter(all.iter().copied())),
    );
    let line = |parts: Vec<Vec<ActionId>>| {
        let plays = AgentId::range(parts.len()).zip(parts);
        // With one agent acting at a time, it goes without saying that the others are not.
        let acting = plays.filter(|(_, actions)| actions[..] != [IDLE]);
        Words::all(acting.filter_map(|plays| words.plays(&plays, &possible[plays.0])))
    };
    let is_combined = |joint: &&&Vec<ActionId>| {
        joint
            .iter()
            .zip(&own)
            .all(|(action, own)| own.contains(action))
    };
    if all.iter().filter(is_combined).count() == joints.len() {
        return vec![line(own)];
    }
    joints.iter().map(|joint| line(parts(&[joint]))).collect()
}

/// Joins the arrows that run both ways, and drops the loops.
fn unlabel(graph: &mut Graph) {
    let mut joined: IndexMap<(usize, usize), Arrow> = IndexMap::new();
    if graph.arrows.iter().any(|arrow| arrow.from == arrow.to) {
        graph.notes.push("steps that stay put are left out".into());
    }
    for arrow in graph
        .arrows
        .drain(..)
        .filter(|arrow| arrow.from != arrow.to)
    {
        match joined.get_mut(&(arrow.to, arrow.from)) {
            Some(back) => {
                back.both_ways = true;
                back.details
                    .extend(arrow.details.iter().map(|line| format!("back: {line}")));
            }
            None => drop(joined.insert(
                (arrow.from, arrow.to),
                Arrow {
                    lines: Vec::new(),
                    ..arrow
                },
            )),
        }
    }
    graph.arrows = joined.into_values().collect();
}
