//! One self-contained page: the graphs, the requirements with their evidence, and a player.

use super::escaped;
use super::graph::Graph;
use super::svg::{STYLE, element};
use crate::{Checked, Scene};
use monatl_models::system::IDLE;
use monatl_models::{GlobalState, JointAction};
use serde_json::{Value, json};

/// How much of the game the page holds for playing.
const MOST_STATES: usize = 2_000;
const MOST_EDGES: usize = 100_000;
const MOST_EVIDENCE_LINES: usize = 200;

pub fn page(scene: Scene, graphs: &[Graph], checked: &[Checked]) -> String {
    let game = scene.game;
    let mut edges = 0;
    let fits = |&state: &GlobalState| {
        edges += game.edges(state).len();
        edges <= MOST_EDGES || state.0 == 0
    };
    let held: Vec<GlobalState> = game
        .all_states()
        .take(MOST_STATES)
        .take_while(fits)
        .collect();
    let mut requirements = Vec::new();
    for Checked {
        name,
        formula,
        holds,
        states,
        evidence,
    } in checked
    {
        let mut lines: Vec<&str> = evidence.lines().take(MOST_EVIDENCE_LINES).collect();
        lines.extend(
            evidence
                .lines()
                .nth(MOST_EVIDENCE_LINES)
                .map(|_| "(for the rest, run monatl check --explain --json)"),
        );
        requirements.push(json!({
            "name": name,
            "formula": formula,
            "holds": holds,
            "count": states.count(),
            "states": held.iter().filter(|&&state| states.contains(state)).map(|state| state.0).collect::<Value>(),
            "evidence": lines.join("\n"),
        }));
    }
    let actions = |joint: JointAction| {
        game.performed(joint)
            .iter()
            .map(|&a| (a != IDLE).then_some(a.0))
            .collect::<Value>()
    };
    let state = |&state: &GlobalState| {
        let locals = scene.system.iter().flat_map(|(system, tuples)| {
            system.agent_ids().map(move |id| tuples.local(state, id).0)
        });
        let edges = game
            .edges(state)
            .iter()
            .take(MOST_EDGES)
            .filter_map(|edge| Some(json!([actions(edge.joint), edge.target()?.0])));
        json!({ "name": game.states.describe(state), "locals": locals.collect::<Value>(), "edges": edges.collect::<Value>() })
    };
    let player = |player: &monatl_models::game::Player| json!({ "name": player.name, "actions": player.actions.iter().collect::<Value>() });
    let data = json!({
        "agents": game.agents().iter().map(player).collect::<Value>(),
        "total": game.size(),
        "initial": game.initial.iter().map(|state| state.0).filter(|&state| (state as usize) < held.len()).collect::<Value>(),
        "states": held.iter().map(state).collect::<Value>(),
        "requirements": requirements,
        "globalGraph": graphs.len() - 1,
    });
    let figure = |(number, graph): (usize, &Graph)| {
        format!(
            "<figure><figcaption>{}</figcaption>{}</figure>\n",
            escaped(&graph.title),
            element(graph, number, 0.0).0
        )
    };
    format!(
        include_str!("page.html"),
        style = format_args!("{STYLE}\n{}", include_str!("page.css")),
        summary = format_args!(
            "{} reachable states, {} information",
            game.size(),
            scene.information
        ),
        figures = graphs.iter().enumerate().map(figure).collect::<String>(),
        // With no `<` in it, nothing in the data can end its script element.
        data = data.to_string().replace('<', "\\u003c"),
        script = include_str!("page.js"),
    )
}
