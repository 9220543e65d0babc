//! One self-contained page: the graphs, the requirements with their evidence, and a player.

use crate::graph::{Graph, bars};
use crate::shapes::{Figure, Picture};
use crate::{Checked, Scene, Strategy, svg};
use monatl_models::game::{Edge, Game, Player, StateSet};
use monatl_models::system::IDLE;
use monatl_models::{GlobalState, JointAction};
use serde_json::{Value, json};

/// How much of the game the page holds for playing.
const MOST_STATES: usize = 20_000;
const MOST_EDGES: usize = 200_000;
const MOST_EVIDENCE_LINES: usize = 200;

/// The first states, which are those nearest to the start.
pub fn held_states(game: &Game) -> impl Iterator<Item = GlobalState> {
    let mut edges = 0;
    let fits = move |&state: &GlobalState| {
        edges += game.edges(state).len();
        edges <= MOST_EDGES || state.0 == 0
    };
    game.all_states().take(MOST_STATES).take_while(fits)
}

/// What the script knows of the model. An edge is a joint action's number and a target.
struct Data<'a> {
    scene: Scene<'a>,
    held: usize,
}

impl Data<'_> {
    fn held(&self, states: &StateSet) -> Value {
        states
            .iter()
            .take_while(|state| state.index() < self.held)
            .map(|state| state.0)
            .collect()
    }

    fn edges(&self, state: GlobalState) -> &[Edge] {
        let edges = self.scene.game.edges(state);
        &edges[..edges.len().min(MOST_EDGES)]
    }

    fn state(&self, state: GlobalState) -> Value {
        let (mut locals, mut levels) = (Vec::new(), Vec::new());
        if let Some((system, tuples)) = self.scene.system {
            for id in system.agent_ids() {
                locals.push(tuples.local(state, id).0);
                levels.extend(tuples.emotions(state, id).map(|(_, level)| level));
            }
        }
        let edges = self
            .edges(state)
            .iter()
            .filter_map(|edge| Some(json!([edge.joint.0, edge.target()?.0])));
        json!({ "name": self.scene.game.states.describe(state), "locals": locals, "levels": levels, "edges": edges.collect::<Value>() })
    }

    /// In the order of a state's levels.
    fn emotions(&self) -> Vec<Value> {
        let Some((system, tuples)) = self.scene.system else {
            return Vec::new();
        };
        let mut emotions = Vec::new();
        for (id, agent) in system.agent_ids().zip(&system.agents) {
            for bar in bars(agent, tuples.emotions(GlobalState(0), id)) {
                let name = format!("{}.{}", agent.name.text, bar.emotion);
                emotions.push(json!({ "name": name, "colour": bar.colour.to_string(), "intensity": bar.intensity }));
            }
        }
        emotions
    }

    /// Each joint action that a held state has: what the agents do, and what they chose.
    fn joints(&self) -> Value {
        let (game, edges) = (
            self.scene.game,
            GlobalState::range(self.held).flat_map(|state| self.edges(state)),
        );
        let count = edges.map(|edge| edge.joint.index() + 1).max().unwrap_or(0);
        let joint = |joint: JointAction| {
            let done = game
                .performed(joint)
                .iter()
                .map(|&action| (action != IDLE).then_some(action.0))
                .collect::<Value>();
            let moves = game.joint(joint)[..game.agents().len()]
                .iter()
                .map(|action| action.0);
            json!([done, moves.collect::<Value>()])
        };
        JointAction::range(count).map(joint).collect()
    }

    fn requirement(&self, checked: &Checked) -> Value {
        let mut lines: Vec<&str> = checked
            .evidence
            .lines()
            .take(MOST_EVIDENCE_LINES + 1)
            .collect();
        if let Some(last) = lines.get_mut(MOST_EVIDENCE_LINES) {
            *last = "(for the rest, run monatl check --explain --json)";
        }
        let strategy = |(starts, choices): &Strategy| {
            let held = choices
                .iter()
                .filter(|(state, _)| state.index() < self.held);
            let moves = |joint| {
                checked
                    .members
                    .iter()
                    .map(|&member| self.scene.game.joint(joint)[member].0)
                    .collect::<Value>()
            };
            let choices = held.map(|&(state, joint)| (state.0.to_string(), moves(joint)));
            json!({ "starts": self.held(starts), "choices": choices.collect::<Value>() })
        };
        let path = checked
            .path
            .iter()
            .take_while(|(_, _, to)| to.index() < self.held);
        json!({
            "name": checked.name,
            "formula": checked.formula,
            "holds": checked.holds,
            "count": checked.states.count(),
            "states": self.held(&checked.states),
            "evidence": lines.join("\n"),
            "members": checked.members.iter().map(|member| member.0).collect::<Value>(),
            "strategies": checked.strategies.iter().map(strategy).collect::<Value>(),
            "path": path.map(|(from, joint, to)| json!([from.0, joint.0, to.0])).collect::<Value>(),
        })
    }
}

fn figure(figure: &Figure) -> Value {
    let Figure {
        title,
        agent,
        corner,
        size,
        ..
    } = figure;
    json!({ "title": title, "agent": agent.map(|agent| agent.0), "box": [corner.x, corner.y, size.x, size.y] })
}

pub fn page(scene: Scene, mut graphs: Vec<Graph>, checked: &[Checked]) -> String {
    // The neighbourhood of the current state takes the place of a global graph that is too large.
    graphs.retain(|graph| graph.agent.is_some() || !graph.is_cut);
    let (game, picture) = (scene.game, Picture::of(&graphs));
    let data = Data {
        scene,
        held: held_states(game).count(),
    };
    let player = |player: &Player| json!({ "name": player.name, "actions": player.actions.iter().collect::<Value>() });
    let data = json!({
        "agents": game.agents().iter().map(player).collect::<Value>(),
        "total": game.size(),
        "initial": data.held(&StateSet::listed(game.size(), game.initial.iter().copied())),
        "emotions": data.emotions(),
        "joints": data.joints(),
        "states": GlobalState::range(data.held).map(|state| data.state(state)).collect::<Value>(),
        "requirements": checked.iter().map(|checked| data.requirement(checked)).collect::<Value>(),
        "figures": picture.figures.iter().map(figure).collect::<Value>(),
        "size": [picture.size.x, picture.size.y],
    });
    format!(
        include_str!("page.html"),
        style = include_str!("page.css"),
        summary = format_args!(
            "{} reachable states, {} information",
            game.size(),
            scene.information
        ),
        figures = svg::definitions() + &svg::figures(&picture),
        // With no `<` in it, nothing in the data can end its script element.
        data = data.to_string().replace('<', "\\u003c"),
        script = [
            include_str!("common.js"),
            include_str!("view.js"),
            include_str!("charts.js"),
            include_str!("player.js")
        ]
        .concat(),
    )
}
