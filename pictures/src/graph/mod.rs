//! What is drawn: each agent's automaton and the global graph, as labelled boxes and arrows, with tables.

mod automaton;
mod global;
mod guards;
mod tables;

pub use automaton::automaton;

use crate::Scene;
use crate::mood::{Bar, Colour};
use indexmap::IndexSet;
use monatl_models::AgentId;
use monatl_models::system::Agent;

/// Beyond these a drawing cannot be read, and laying it out takes long.
const MOST_NODES: usize = 40;
const MOST_ARROWS: usize = 120;
const MOST_GRID_NODES: usize = 121;
/// A longer guard goes to a table, and its arrow gets a key.
const MOST_LINES: usize = 3;
const MOST_COLUMNS: usize = 36;
const MOST_GRID_COLUMNS: usize = 14;
/// The most alternatives of a guard to show in a table or on hovering.
const MOST_DETAILS: usize = 16;

/// Some lines of a box, and the emotions under them.
#[derive(Default)]
pub struct Part {
    pub lines: Vec<String>,
    pub bars: Vec<Bar>,
}

pub struct Node {
    /// The number of its local or global state.
    pub state: usize,
    pub parts: Vec<Part>,
    pub initial: bool,
}

impl Node {
    pub fn bars(&self) -> impl Iterator<Item = &Bar> {
        self.parts.iter().flat_map(|part| &part.bars)
    }
}

pub struct Arrow {
    /// Positions among the nodes.
    pub from: usize,
    pub to: usize,
    pub both_ways: bool,
    pub lines: Vec<String>,
    /// Shown on hovering.
    pub details: Vec<String>,
}

impl Arrow {
    fn new(from: usize, to: usize, mut details: Vec<String>) -> Self {
        for alternative in details.iter_mut().skip(1) {
            alternative.insert_str(0, "or ");
        }
        if details.len() > MOST_DETAILS {
            let more = details.drain(MOST_DETAILS - 1..).count();
            details.push(format!("or {more} more"));
        }
        Self {
            from,
            to,
            both_ways: false,
            lines: details.clone(),
            details,
        }
    }
}

pub struct Table {
    pub head: Vec<&'static str>,
    /// By row and column: lines.
    pub rows: Vec<Vec<Vec<String>>>,
}

#[derive(Default)]
pub struct Graph {
    pub title: String,
    /// What is left out, and how to read it.
    pub notes: Vec<String>,
    /// `None` for the global graph.
    pub agent: Option<AgentId>,
    pub nodes: Vec<Node>,
    pub arrows: Vec<Arrow>,
    pub tables: Vec<Table>,
    /// By node: its column and its row from the top, if the states form a grid of two emotions.
    pub grid: Option<Vec<[usize; 2]>>,
    /// Whether states are missing because there are too many.
    pub is_cut: bool,
}

/// The global graph comes last. An `alike` family is drawn once.
pub fn graphs(scene: Scene) -> Vec<Graph> {
    let Some((system, tuples)) = scene.system else {
        return vec![global::graph(scene)];
    };
    let of_members = |members: &[AgentId]| {
        let moves = members
            .iter()
            .flat_map(|&member| tuples.moves(scene.game, member));
        automaton(
            system,
            members[0],
            &moves.collect(),
            members.len(),
            scene.unreachable,
        )
    };
    if let Some(only) = scene.agent {
        return vec![of_members(&[only])];
    }
    let family = |id| {
        let members = system
            .agent_ids()
            .filter(|&other| system.leader(other) == id);
        of_members(&members.collect::<Vec<_>>())
    };
    let leaders = system.agent_ids().filter(|&id| system.leader(id) == id);
    leaders.map(family).chain([global::graph(scene)]).collect()
}

/// The bars of some of an agent's emotions, in their order.
pub fn bars<'a>(agent: &Agent, levels: impl Iterator<Item = (&'a str, i32)>) -> Vec<Bar> {
    let bar = |(position, (emotion, level)): (usize, (&str, i32))| Bar {
        emotion: emotion.to_owned(),
        colour: Colour::of(emotion, position),
        level,
        intensity: agent.intensity,
    };
    levels.enumerate().map(bar).collect()
}

/// Breaks a text at spaces into lines of about this many columns.
pub fn wrapped(text: &str, columns: usize) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(' ') {
        match lines.last_mut() {
            Some(line) if line.chars().count() + word.chars().count() < columns => {
                *line += &format!(" {word}")
            }
            _ => lines.push(word.to_owned()),
        }
    }
    lines
}

impl Graph {
    /// Places the states by two emotions, if those tell them apart and no step moves one by more than 1.
    fn arrange_as_grid(&mut self) -> bool {
        let levels: Vec<Vec<i32>> = self
            .nodes
            .iter()
            .map(|node| node.bars().map(|bar| bar.level).collect())
            .collect();
        if !(6..=MOST_GRID_NODES).contains(&levels.len()) {
            return false;
        }
        let varies = |&emotion: &usize| levels.iter().any(|own| own[emotion] != levels[0][emotion]);
        let [across, up] = (0..levels[0].len()).filter(varies).collect::<Vec<_>>()[..] else {
            return false;
        };
        let least = levels.iter().map(|own| own[across]).min().unwrap_or(0);
        let greatest = levels.iter().map(|own| own[up]).max().unwrap_or(0);
        let cell = |own: &Vec<i32>| {
            [
                (own[across] - least) as usize,
                (greatest - own[up]) as usize,
            ]
        };
        let cells: Vec<[usize; 2]> = levels.iter().map(cell).collect();
        let is_short = |arrow: &Arrow| {
            (0..2).all(|axis| cells[arrow.from][axis].abs_diff(cells[arrow.to][axis]) <= 1)
        };
        let is_compact = cells
            .iter()
            .flatten()
            .all(|&position| position < cells.len());
        if cells.iter().collect::<IndexSet<_>>().len() < cells.len()
            || !is_compact
            || !self.arrows.iter().all(is_short)
        {
            return false;
        }
        let name = |position| {
            self.nodes[0]
                .bars()
                .nth(position)
                .map_or("", |bar| &bar.emotion)
        };
        self.notes.push(format!(
            "{} rises to the right, and {} upwards",
            name(across),
            name(up)
        ));
        if self.arrows.iter().any(|arrow| arrow.from == arrow.to) {
            self.notes.push("steps that stay put are left out".into());
            self.arrows.retain(|arrow| arrow.from != arrow.to);
        }
        self.grid = Some(cells);
        true
    }

    /// Keeps the first nodes, as many as have few enough arrows among them.
    fn cut(&mut self, total: usize, most_nodes: usize, most_arrows: usize) {
        let among = |count: usize| {
            self.arrows
                .iter()
                .filter(move |arrow| arrow.from.max(arrow.to) < count)
        };
        let fitting = (1..=most_nodes.min(self.nodes.len()))
            .take_while(|&count| among(count).count() <= most_arrows);
        let count = fitting.last().unwrap_or(0);
        self.nodes.truncate(count);
        self.arrows.retain(|arrow| arrow.from.max(arrow.to) < count);
        self.is_cut = count < total;
        if self.is_cut {
            self.notes
                .push(format!("the first {count} of {total} states"));
        }
    }

    /// Moves long guards to a table, each under a key that its arrows carry.
    fn shorten_guards(&mut self) {
        let is_slanted = |cells: &Vec<[usize; 2]>, arrow: &Arrow| {
            (0..2).all(|axis| cells[arrow.from][axis] != cells[arrow.to][axis])
        };
        let (most_lines, most_columns) = match &self.grid {
            Some(cells) if self.arrows.iter().any(|arrow| is_slanted(cells, arrow)) => (0, 0),
            Some(_) => (1, MOST_GRID_COLUMNS),
            None => (MOST_LINES, MOST_COLUMNS),
        };
        let mut long: IndexSet<Vec<String>> = IndexSet::new();
        for arrow in &mut self.arrows {
            if arrow.lines.len() > most_lines
                || arrow
                    .lines
                    .iter()
                    .any(|line| line.chars().count() > most_columns)
            {
                let (number, _) = long.insert_full(std::mem::take(&mut arrow.lines));
                arrow.lines.push(format!("({})", number + 1));
            }
        }
        let row =
            |(number, lines): (usize, Vec<String>)| vec![vec![format!("({})", number + 1)], lines];
        let rows: Vec<_> = long.into_iter().enumerate().map(row).collect();
        self.tables
            .extend(tables::table(vec!["arrow", "taken on"], rows));
    }
}
