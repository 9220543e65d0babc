//! A run as a table: text, CSV and JSON.

use crate::subject::Subject;
use monatl_models::{Error, GlobalState};
use serde::Serialize;
use std::fmt;
use std::path::Path;

/// One state of a run, and the step that is taken from it.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Moment {
    /// The global state.
    pub state: String,
    /// For a native model: each agent and its control state.
    #[serde(serialize_with = "crate::json::pairs")]
    pub locals: Vec<(String, String)>,
    /// Each emotion and variable, as `Agent.name`, and its value.
    #[serde(serialize_with = "crate::json::pairs")]
    pub values: Vec<(String, i32)>,
    /// The propositions that hold, as `Agent.name`.
    pub props: Vec<String>,
    /// Each acting agent and its action; none in the last state.
    #[serde(serialize_with = "crate::json::pairs")]
    pub actions: Vec<(String, String)>,
    /// Whether a strategy chose the coalition's actions.
    pub following: bool,
}

/// A run of a model. It prints as a table.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Trace {
    /// In the model's order.
    pub agents: Vec<String>,
    /// Those of the values that are emotions.
    pub emotions: Vec<String>,
    /// From the initial state on.
    pub moments: Vec<Moment>,
    /// Whether the run ended early, as nothing could happen.
    pub dead_end: bool,
}

impl Moment {
    pub(super) fn new(subject: &Subject, state: GlobalState) -> Self {
        let mut moment = Self {
            state: subject.game.states.parts(state).join(" "),
            ..Self::default()
        };
        let Some((system, tuples)) = &subject.system else {
            return moment;
        };
        for (id, agent) in system.agent_ids().zip(&system.agents) {
            let owned = |name: &str| format!("{}.{name}", agent.name.text);
            let control = agent.states.get(tuples.local(state, id).index());
            moment
                .locals
                .push((agent.name.text.clone(), control.to_owned()));
            let values = tuples.emotions(state, id).chain(tuples.counters(state, id));
            moment
                .values
                .extend(values.map(|(name, value)| (owned(name), value)));
            moment.props.extend(tuples.labels(state, id).map(owned));
        }
        moment
    }
}

#[derive(Clone, PartialEq)]
enum Cell {
    Text(String),
    Number(i64),
}

impl Trace {
    pub(super) fn new(subject: &Subject) -> Self {
        let mut emotions = Vec::new();
        if let Some((system, tuples)) = &subject.system {
            for (id, agent) in system.agent_ids().zip(&system.agents) {
                let own = tuples.emotions(GlobalState(0), id);
                emotions.extend(own.map(|(name, _)| format!("{}.{name}", agent.name.text)));
            }
        }
        let agents = subject.game.agents().iter().map(|agent| agent.name.clone());
        Self {
            agents: agents.collect(),
            emotions,
            ..Self::default()
        }
    }

    /// Each with its name, and a cell for each moment.
    fn columns(&self) -> Vec<(String, Vec<Cell>)> {
        let column = |name: String, cell: &dyn Fn(&Moment) -> Cell| {
            (name, self.moments.iter().map(cell).collect())
        };
        let steps = (0..self.moments.len() as i64).map(Cell::Number);
        let (mut columns, first) = (vec![("step".to_owned(), steps.collect())], &self.moments[0]);
        if first.locals.is_empty() {
            columns.push(column("state".into(), &|moment| {
                Cell::Text(moment.state.clone())
            }));
        }
        for (at, (agent, _)) in first.locals.iter().enumerate() {
            columns.push(column(format!("state({agent})"), &|moment| {
                Cell::Text(moment.locals[at].1.clone())
            }));
        }
        for (at, (name, _)) in first.values.iter().enumerate() {
            columns.push(column(name.clone(), &|moment| {
                Cell::Number(moment.values[at].1.into())
            }));
        }
        columns.push(column("props".into(), &|moment| {
            Cell::Text(moment.props.join(" "))
        }));
        for agent in &self.agents {
            let action = |moment: &Moment| {
                let found = moment.actions.iter().find(|(actor, _)| actor == agent);
                Cell::Text(found.map(|(_, action)| action.clone()).unwrap_or_default())
            };
            columns.push(column(format!("action({agent})"), &action));
        }
        columns.push(column("following".into(), &|moment| {
            Cell::Number(moment.following.into())
        }));
        columns
    }

    /// A row for each moment. No text in it can run as a spreadsheet's formula.
    pub fn to_csv(&self) -> String {
        let field = |cell: &Cell| match cell {
            Cell::Number(number) => number.to_string(),
            Cell::Text(text) => {
                let is_risky = text
                    .trim_start()
                    .starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
                format!(
                    "\"{}{}\"",
                    if is_risky { "'" } else { "" },
                    text.replace('"', "\"\"")
                )
            }
        };
        let columns = self.columns();
        let head: Vec<String> = columns
            .iter()
            .map(|(name, _)| field(&Cell::Text(name.clone())))
            .collect();
        let row = |at: usize| {
            columns
                .iter()
                .map(|(_, cells)| field(&cells[at]))
                .collect::<Vec<_>>()
                .join(",")
                + "\n"
        };
        head.join(",") + "\n" + &(0..self.moments.len()).map(row).collect::<String>()
    }

    /// Writes `.csv`, `.json`, or else the table as text. The file is replaced whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let has = |wanted: &str| {
            path.as_ref()
                .extension()
                .is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
        };
        let text = match (has("csv"), has("json")) {
            (true, _) => self.to_csv(),
            (_, true) => self.to_json() + "\n",
            _ => self.to_string(),
        };
        crate::save::write(path.as_ref(), &text)
    }

    /// The object that `--json` prints.
    pub fn to_json(&self) -> String {
        crate::json::with_result("ok", self)
    }
}

/// Columns that say nothing, such as the only state of an agent, are left out.
impl fmt::Display for Trace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut lines = vec![String::new(); self.moments.len() + 1];
        for (name, cells) in self.columns() {
            let is_optional = name.starts_with("state(") || name == "props" || name == "following";
            if is_optional && cells.iter().all(|cell| *cell == cells[0]) && self.moments.len() > 1 {
                continue;
            }
            let text = |cell: Cell| match cell {
                Cell::Number(flag) if name == "following" => {
                    if flag == 1 { "yes" } else { "" }.to_owned()
                }
                Cell::Number(number) => format!("{number:>0$}", name.chars().count()),
                Cell::Text(text) => text,
            };
            let texts: Vec<String> = std::iter::once(name.clone())
                .chain(cells.into_iter().map(text))
                .collect();
            let width = texts
                .iter()
                .map(|text| text.chars().count())
                .max()
                .unwrap_or(0);
            for (line, text) in lines.iter_mut().zip(texts) {
                *line += &(text.clone() + &" ".repeat(width + 2 - text.chars().count()));
            }
        }
        lines
            .iter()
            .try_for_each(|line| writeln!(f, "{}", line.trim_end()))?;
        if self.dead_end {
            writeln!(f, "Nothing can happen here.")?;
        }
        Ok(())
    }
}
