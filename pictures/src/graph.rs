//! What is drawn: each agent's automaton and the global graph, as labelled boxes and arrows.

use crate::Scene;
use crate::layout::{PADDING, Point, extent, point};
use monatl_models::game::Game;
use monatl_models::system::{Effect, On, Pattern, Placed, Row, System, Update, Variable};
use monatl_models::{AgentId, GlobalState, LocalState};
use std::collections::BTreeMap;

/// Beyond these a drawing cannot be read, and laying it out takes long.
const MOST_NODES: usize = 40;
const MOST_ARROWS: usize = 120;
const MOST_LINES: usize = 4;
const MOST_COLUMNS: usize = 44;

pub struct Node {
    pub lines: Vec<String>,
    pub initial: bool,
}

impl Node {
    pub fn size(&self) -> Point {
        let text = extent(&self.lines);
        point(text.x + 2.0 * PADDING, text.y + 2.0 * PADDING)
    }
}

pub struct Arrow {
    pub from: usize,
    pub to: usize,
    pub lines: Vec<String>,
    /// Shown on hovering.
    pub details: Vec<String>,
}

pub struct Graph {
    /// Says so if part of the graph is left out.
    pub title: String,
    pub nodes: Vec<Node>,
    pub arrows: Vec<Arrow>,
}

type Links = BTreeMap<(usize, usize), Vec<String>>;

impl Graph {
    /// `nodes` are the first of `total` states.
    fn new(
        mut title: String,
        total: usize,
        mut nodes: Vec<Node>,
        links: Links,
        labelled: bool,
    ) -> Self {
        let links: Vec<_> = links
            .into_iter()
            .filter(|((from, to), _)| *from.max(to) < nodes.len())
            .collect();
        if nodes.len() < total {
            title += &format!(" (the first {} of {total} states)", nodes.len());
        }
        if links.len() > MOST_ARROWS {
            title += &format!(" ({MOST_ARROWS} of {} arrows)", links.len());
        }
        nodes
            .iter_mut()
            .for_each(|node| node.lines = clipped(&node.lines, 12));
        let arrow = |((from, to), details): (_, Vec<String>)| {
            let lines = if labelled {
                clipped(&details, MOST_LINES)
            } else {
                Vec::new()
            };
            Arrow {
                from,
                to,
                lines,
                details: details.into_iter().take(16).collect(),
            }
        };
        Self {
            title,
            nodes,
            arrows: links.into_iter().take(MOST_ARROWS).map(arrow).collect(),
        }
    }
}

fn clipped(lines: &[String], most: usize) -> Vec<String> {
    let clip = |line: &String| {
        line.char_indices()
            .nth(MOST_COLUMNS)
            .map_or(line.clone(), |(end, _)| format!("{}…", &line[..end]))
    };
    let shown = if lines.len() > most { most - 1 } else { most };
    let more = (lines.len() > most).then(|| format!("and {} more", lines.len() - shown));
    lines.iter().take(shown).map(clip).chain(more).collect()
}

/// The global graph comes last.
pub fn graphs(scene: Scene) -> Vec<Graph> {
    let agents = scene
        .system
        .iter()
        .flat_map(|(system, _)| system.agent_ids().map(|id| automaton(system, id)));
    agents.chain([global(scene)]).collect()
}

fn automaton(system: &System, id: AgentId) -> Graph {
    let agent = &system.agents[id];
    let node = |state: LocalState| {
        let local = &agent.locals[state];
        let labels: Vec<&str> = local
            .labels
            .iter()
            .flat_map(|labels| labels.iter())
            .map(|prop| agent.props.get(prop.index()))
            .collect();
        let mut lines = vec![agent.states.get(state.index()).to_owned()];
        lines.extend((!labels.is_empty()).then(|| format!("{{{}}}", labels.join(", "))));
        let levels = agent.emotions.iter().zip(local.feelings.iter().flatten());
        lines.extend(levels.map(|(emotion, &level)| {
            if level == 0 {
                format!("{emotion} 0")
            } else {
                format!("{emotion} {level:+}")
            }
        }));
        Node {
            lines,
            initial: agent.initial.contains(&state),
        }
    };
    let mut links = Links::new();
    for (from, rows) in LocalState::range(agent.states.len()).zip(agent.rows_by_state()) {
        for row in &rows {
            let when = row
                .premise
                .when
                .as_ref()
                .map(|when| format!("[{}] ", when.formula));
            let label = when.unwrap_or_default() + &trigger(system, id, from, &row.on, &rows);
            links
                .entry((from.index(), row.to.index()))
                .or_default()
                .push(label);
        }
    }
    let nodes = LocalState::range(agent.states.len().min(MOST_NODES))
        .map(node)
        .collect();
    let mut graph = Graph::new(
        agent.name.text.clone(),
        agent.states.len(),
        nodes,
        links,
        true,
    );
    if !agent.variables.is_empty() {
        let lines = ["variables".to_owned()]
            .into_iter()
            .chain(variables(system, id))
            .take(MOST_NODES)
            .collect();
        graph.nodes.push(Node {
            lines,
            initial: false,
        });
    }
    graph
}

/// The variables of an agent, and what moves them.
fn variables(system: &System, id: AgentId) -> Vec<String> {
    let agent = &system.agents[id];
    let range = |variable: &Variable| {
        format!(
            "{} {}..{}, from {}",
            variable.name, variable.low, variable.high, variable.start
        )
    };
    let effect = |effect: &Placed<Effect>| {
        let update = |update: &Placed<Update>| match (
            &agent.variables[update.variable].name,
            update.options[0],
        ) {
            (name, value) if update.sets => Some(format!("{name} := {value}")),
            (_, 0) => None,
            (name, change) => Some(format!("{name} {change:+}")),
        };
        let updates: Vec<String> = effect.updates.iter().filter_map(update).collect();
        let when = effect
            .when
            .as_ref()
            .map(|when| format!("[{}] ", when.formula))
            .unwrap_or_default();
        let on = match &effect.on {
            On::Pattern(pattern) => condition(system, id, pattern),
            On::Condition(condition) => condition.formula.to_string(),
        };
        (!updates.is_empty()).then(|| format!("{when}{on}: {}", updates.join(", ")))
    };
    agent
        .variables
        .iter()
        .map(range)
        .chain(agent.effects.iter().filter_map(effect))
        .collect()
}

/// The joint actions of a row from a state, whose rows are `rows`.
fn trigger(
    system: &System,
    id: AgentId,
    from: LocalState,
    on: &On,
    rows: &[&Placed<Row>],
) -> String {
    let agent = &system.agents[id];
    let mut on = match on {
        On::Pattern(pattern) => pattern.clone(),
        On::Condition(condition) => return condition.formula.to_string(),
    };
    // A row that leaves the own action out stands for the enabled ones.
    let own_step = !system.schedule.is_interleaved() || on.actor(id) == id;
    if own_step && on.actions_of(id).is_none() && agent.cues.is_empty() {
        let enabled = system.enabled_actions(id, from, &[], rows);
        if (2..agent.actions.len()).contains(&enabled.len()) {
            on.0.insert(0, (id, enabled));
        }
    }
    condition(system, id, &on)
}

/// The owner's own actions need no prefix.
fn condition(system: &System, owner: AgentId, on: &Pattern) -> String {
    let parts = on.0.iter().map(|(id, actions)| {
        let agent = &system.agents[*id];
        let names: Vec<&str> = actions
            .iter()
            .map(|action| agent.actions.get(action.index()))
            .collect();
        if *id == owner {
            names.join("|")
        } else {
            format!("{}.{}", agent.name.text, names.join("|"))
        }
    });
    if on.0.is_empty() {
        "any".into()
    } else {
        parts.collect::<Vec<_>>().join(" ")
    }
}

fn global(scene: Scene) -> Graph {
    let game: &Game = scene.game;
    let shown = GlobalState::range(game.size().min(MOST_NODES));
    let mut links = Links::new();
    for (state, edge) in shown
        .clone()
        .flat_map(|state| game.edges(state).iter().map(move |edge| (state, edge)))
    {
        let actions: Vec<String> = game
            .named_actions(edge.joint)
            .iter()
            .map(|(agent, action)| format!("{agent}.{action}"))
            .collect();
        if let Some(to) = edge.target() {
            links
                .entry((state.index(), to.index()))
                .or_default()
                .push(actions.join(" "));
        }
    }
    let node = |state: GlobalState| Node {
        lines: game.states.parts(state),
        initial: game.initial.contains(&state),
    };
    let labelled = links.len() <= 10;
    Graph::new(
        "Reachable global states".into(),
        game.size(),
        shown.map(node).collect(),
        links,
        labelled,
    )
}
