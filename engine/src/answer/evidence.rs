//! Strategies and paths, in the model's own names.

use monatl_models::game::Game;
use monatl_models::{ActionId, AgentId, GlobalState, JointAction};
use monatl_theory::explicit::{Machine, Play, Proof, Situation, Witness};
use serde::Serialize;
use std::collections::BTreeMap;

/// The most states, choices or steps that one piece of evidence lists.
const MOST: usize = 10_000;

/// What a piece of evidence is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum EvidenceKind {
    /// `strategy` wins for the coalition. If it has memory, that is 0 at the start and after each step that is not
    /// one of `steps`.
    Strategy,
    /// `steps` has a reply to each move of the coalition, in each state that the replies lead to.
    CounterStrategy,
    /// `steps` is a path.
    Path,
    /// No strategy of the allowed kind wins. `strategy` is one attempt, and `steps` is a path that beats it.
    Attempt,
    /// `steps` leads from an initial state to one that the agents cannot rule out, and where the operand fails.
    /// If it is empty, that state is initial.
    Doubt,
}

crate::options::keywords!(EvidenceKind, "kind of evidence",
    "strategy" => Strategy, "counter-strategy" => CounterStrategy, "path" => Path, "attempt" => Attempt, "doubt" => Doubt,
);

/// One entry of a strategy.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Choice {
    /// A member of the coalition.
    pub agent: String,
    /// A global state, or the agent's own view if the strategy is uniform.
    pub state: String,
    /// What it plays there.
    pub action: String,
    /// For a strategy with memory: what it must remember for this entry to apply.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub memory: Option<usize>,
}

/// One joint action and its outcome.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Step {
    /// A global state.
    pub state: String,
    /// Each acting agent and its action.
    #[serde(serialize_with = "crate::json::pairs")]
    pub actions: Vec<(String, String)>,
    /// The next global state.
    pub to: String,
    /// For a strategy with memory: what it remembers before the step, and after it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub memory: Option<(usize, usize)>,
}

/// Why one subformula has its value in some states.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Evidence {
    /// How to read `strategy` and `steps`.
    pub kind: EvidenceKind,
    /// The subformula.
    pub formula: String,
    /// Its value in the states of `from`.
    pub holds: bool,
    /// The global states that this speaks of.
    pub from: Vec<String>,
    /// The operator's coalition.
    pub coalition: Vec<String>,
    /// Whether `strategy` goes by the own view of each member that has imperfect information.
    pub uniform: bool,
    /// See [`EvidenceKind`].
    pub strategy: Vec<Choice>,
    /// See [`EvidenceKind`].
    pub steps: Vec<Step>,
    /// If the path is infinite: the step, counted from 0, that follows its last.
    pub repeat: Option<usize>,
    /// Whether a list was cut off: at 10,000 entries, or by the symbolic checker at 1,000 states.
    pub truncated: bool,
}

impl Evidence {
    pub(crate) fn new(game: &Game, witness: &Witness) -> Self {
        let (kind, repeat) = match &witness.proof {
            Proof::Strategy { .. } | Proof::Machine(_) => (EvidenceKind::Strategy, None),
            Proof::Counter { .. } | Proof::Replies { .. } => (EvidenceKind::CounterStrategy, None),
            Proof::Doubt(_) => (EvidenceKind::Doubt, None),
            Proof::Attempt { play, .. } => (EvidenceKind::Attempt, play.repeat),
            Proof::Play(play) => (EvidenceKind::Path, play.repeat),
        };
        let (strategy, is_uniform) = match &witness.proof {
            Proof::Strategy { choices, uniform }
            | Proof::Attempt {
                choices, uniform, ..
            } => (
                strategy(game, &witness.members, choices, uniform),
                !uniform.is_empty(),
            ),
            Proof::Machine(machine) => {
                (strategy_with_memory(game, &witness.members, machine), false)
            }
            _ => (Vec::new(), false),
        };
        let steps = steps(&witness.proof);
        let has_memory = steps.iter().any(|(.., to)| to.1 != 0);
        let describe = |state| game.states.describe(state);
        let step = |&((state, before), joint, (to, after)): &_| Step {
            state: describe(state),
            actions: game.named_actions(joint),
            to: describe(to),
            memory: has_memory.then_some((before, after)),
        };
        Self {
            kind,
            formula: witness.formula.to_string(),
            holds: witness.holds,
            from: witness
                .from
                .iter()
                .take(MOST)
                .map(|&state| describe(state))
                .collect(),
            coalition: witness
                .members
                .iter()
                .map(|&member| game.players[member].name.clone())
                .collect(),
            uniform: is_uniform,
            truncated: [strategy.len(), steps.len(), witness.from.len()]
                .iter()
                .any(|&length| length > MOST),
            strategy: strategy.into_iter().take(MOST).collect(),
            steps: steps.iter().take(MOST).map(step).collect(),
            repeat,
        }
    }
}

fn steps(proof: &Proof) -> Vec<(Situation, JointAction, Situation)> {
    let plain = |(state, joint, to)| ((state, 0), joint, (to, 0));
    let path = |play: &Play| play.transitions().map(plain).collect();
    match proof {
        Proof::Strategy { .. } => Vec::new(),
        Proof::Machine(Machine { updates: steps, .. }) | Proof::Replies { steps } => steps.clone(),
        Proof::Play(play) | Proof::Doubt(play) | Proof::Attempt { play, .. } => path(play),
        Proof::Counter { replies } => {
            let steps = replies
                .iter()
                .filter_map(|(state, edge)| Some((*state, edge.joint, edge.target()?)));
            steps.map(plain).collect()
        }
    }
}

/// One entry more than the limit, if there are that many.
fn strategy_with_memory(game: &Game, members: &[AgentId], machine: &Machine) -> Vec<Choice> {
    let entries = |&member: &AgentId| {
        let player = &game.players[member];
        machine
            .choices
            .iter()
            .map(move |&((state, memory), joint)| Choice {
                agent: player.name.clone(),
                state: game.states.describe(state),
                action: player
                    .actions
                    .get(game.joint(joint)[member].index())
                    .to_owned(),
                memory: Some(memory),
            })
    };
    members.iter().flat_map(entries).take(MOST + 1).collect()
}

/// One entry more than the limit, if there are that many.
fn strategy(
    game: &Game,
    members: &[AgentId],
    choices: &[(GlobalState, JointAction)],
    uniform: &[AgentId],
) -> Vec<Choice> {
    let mut entries: BTreeMap<(AgentId, u32), (GlobalState, ActionId)> = BTreeMap::new();
    for &member in members {
        let views = uniform.contains(&member).then(|| game.states.views(member));
        for &(state, joint) in choices {
            let view = views.as_ref().map_or(state.0, |views| views[state]);
            entries.insert((member, view), (state, game.joint(joint)[member]));
        }
    }
    let choice =
        |((member, _), (state, action)): ((AgentId, u32), (GlobalState, ActionId))| Choice {
            agent: game.players[member].name.clone(),
            state: if uniform.contains(&member) {
                game.states.describe_view(member, state)
            } else {
                game.states.describe(state)
            },
            action: game.players[member].actions.get(action.index()).to_owned(),
            memory: None,
        };
    entries.into_iter().take(MOST + 1).map(choice).collect()
}

/// A headline, and then a line for each entry.
impl std::fmt::Display for Evidence {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let place = if let [only] = &self.from[..] {
            only.clone()
        } else {
            format!("{} states", self.from.len())
        };
        let coalition = self.coalition.join(", ");
        write!(
            f,
            "{} {} in {place}",
            self.formula,
            if self.holds { "holds" } else { "fails" }
        )?;
        match self.kind {
            EvidenceKind::Strategy if self.strategy.is_empty() => writeln!(f, ", before any step"),
            EvidenceKind::Path | EvidenceKind::CounterStrategy if self.steps.is_empty() => {
                writeln!(f, ", before any step")
            }
            EvidenceKind::Strategy => writeln!(f, ", by this strategy:"),
            EvidenceKind::CounterStrategy => writeln!(f, "; each move of {coalition} has a reply:"),
            EvidenceKind::Doubt if self.steps.is_empty() => {
                writeln!(f, ", as an initial state cannot be ruled out")
            }
            EvidenceKind::Doubt => writeln!(f, ", as the end of this path cannot be ruled out:"),
            EvidenceKind::Path => writeln!(f, ", along this path:"),
            EvidenceKind::Attempt => {
                writeln!(
                    f,
                    "; no allowed strategy of {coalition} wins. One attempt, and a path that beats it:"
                )
            }
        }?;
        if self.kind == EvidenceKind::Attempt
            && self
                .steps
                .first()
                .is_some_and(|first| !self.from.contains(&first.state))
        {
            writeln!(
                f,
                "  The path starts in a state that a member cannot rule out."
            )?;
        }
        let remembering = |memory: Option<usize>| {
            memory.map_or(String::new(), |memory| format!(" (memory {memory})"))
        };
        for Choice {
            agent,
            state,
            action,
            memory,
        } in &self.strategy
        {
            writeln!(
                f,
                "  in {state}{}: {agent} plays {action}",
                remembering(*memory)
            )?;
        }
        if self.kind == EvidenceKind::Strategy && !self.steps.is_empty() {
            writeln!(
                f,
                "  The memory is 0 at the start and after each step but these:"
            )?;
        }
        for (
            position,
            Step {
                state,
                actions,
                to,
                memory,
            },
        ) in self.steps.iter().enumerate()
        {
            let actions: Vec<String> = actions
                .iter()
                .map(|(agent, action)| format!("{agent}.{action}"))
                .collect();
            let mark = if self.repeat == Some(position) {
                "  (repeats from here)"
            } else {
                ""
            };
            let (before, after) = memory.unzip();
            let (before, after) = (remembering(before), remembering(after));
            writeln!(
                f,
                "  {state}{before} --[{}]-> {to}{after}{mark}",
                actions.join(" ")
            )?;
        }
        if self.truncated {
            writeln!(f, "  (cut off)")
        } else {
            Ok(())
        }
    }
}
