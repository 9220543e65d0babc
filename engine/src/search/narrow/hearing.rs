//! Whom an agent needs to hear, by what the specification says of it.

use monatl_models::normal::{Goal, Term, TermId};
use monatl_models::system::{Heard, Plays, System};
use monatl_models::{ActionId, AgentId};
use std::collections::{BTreeMap, BTreeSet};

/// What an agent hears of the others if the specification does not say what moves it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Untied {
    Nothing,
    /// Whether each plays its first action, which is usually the idle one.
    Activity,
    /// All actions of those with whom it shares an invariant.
    Partners,
    Everything,
}

pub const WAYS: [(&str, Untied); 4] = [
    ("agents hear only what they are tied to", Untied::Nothing),
    ("untied agents hear who is active", Untied::Activity),
    ("untied agents hear their partners", Untied::Partners),
    ("untied agents hear everyone", Untied::Everything),
];

/// By speaker: the actions that a listener tells from the rest.
type Audible = BTreeMap<AgentId, BTreeSet<ActionId>>;

pub struct Ties {
    /// By listener.
    audible: Vec<Audible>,
    /// By listener: whether a row, an effect or a box says what moves it, and no
    /// requirement is about what it knows.
    is_tied: Vec<bool>,
    /// By agent: those that an invariant mentions beside it.
    partners: Vec<BTreeSet<AgentId>>,
}

impl Ties {
    pub fn of(system: &System, goal: &Goal) -> Self {
        let mut ties = Self {
            audible: vec![Audible::new(); system.agents.len()],
            is_tied: vec![false; system.agents.len()],
            partners: vec![BTreeSet::new(); system.agents.len()],
        };
        for (id, agent) in system.agent_ids().zip(&system.agents) {
            let effects = agent.effects.iter().filter(|effect| effect.stirs());
            let conditions = agent
                .rows
                .iter()
                .map(|row| &row.on)
                .chain(effects.map(|effect| &effect.on));
            conditions.for_each(|on| ties.tie(id, on.parts()));
        }
        let subjects = subjects(goal);
        for &invariant in &goal.invariants {
            for &subject in &subjects[invariant] {
                ties.partners[subject].extend(&subjects[invariant]);
            }
        }
        for modal in goal.modals() {
            if let Some(filter) = modal.filter {
                for &subject in &subjects[modal.right] {
                    ties.tie(subject, goal.terms.filter(filter).atoms());
                }
            }
        }
        // A coalition can bring something about only if its members are heard by those whom that concerns.
        let modals = goal
            .modals()
            .filter(|modal| modal.enforce)
            .map(|modal| (&modal.coalition, modal.right));
        let games = goal.games().filter(|game| game.enforce);
        let games = games.flat_map(|game| game.atoms.iter().map(|&atom| (&game.coalition, atom)));
        for (coalition, wanted) in modals.chain(games) {
            for &subject in &subjects[wanted] {
                for &member in coalition {
                    let everything =
                        || ActionId::range(system.agents[member].actions.len()).collect();
                    ties.audible[subject]
                        .entry(member)
                        .or_insert_with(everything);
                }
            }
        }
        for term in goal.used() {
            if let Term::Knows { pool, .. } = &goal.terms[term] {
                pool.iter().for_each(|&knower| ties.is_tied[knower] = false);
            }
        }
        ties
    }

    fn tie(&mut self, listener: AgentId, parts: Vec<&Plays>) {
        self.is_tied[listener] = true;
        for (speaker, actions) in parts {
            self.audible[listener]
                .entry(*speaker)
                .or_default()
                .extend(actions);
        }
    }

    /// Gives a `hears` to each agent that has none and has a transition to choose.
    pub fn apply(&self, system: &System, untied: Untied) -> System {
        let mut narrow = system.clone();
        for (id, agent) in system.agent_ids().zip(&mut narrow.agents) {
            let beyond_ties = if self.is_tied[id] {
                Untied::Nothing
            } else {
                untied
            };
            if agent.hears.is_some() || agent.states.len() == 1 || beyond_ties == Untied::Everything
            {
                continue;
            }
            let mut hears = Vec::new();
            let mut hears_all = true;
            for speaker in system.agent_ids().filter(|&speaker| speaker != id) {
                let mut actions = self.audible[id].get(&speaker).cloned().unwrap_or_default();
                if beyond_ties == Untied::Activity {
                    actions.insert(ActionId(0));
                } else if beyond_ties == Untied::Partners && self.partners[id].contains(&speaker) {
                    actions.extend(ActionId::range(system.agents[speaker].actions.len()));
                }
                hears_all &= actions.len() + 1 >= system.agents[speaker].actions.len();
                hears.extend(actions.into_iter().map(|action| Heard {
                    agent: speaker,
                    action: Some(action),
                }));
            }
            agent.hears = (!hears_all).then(|| hears.into());
        }
        narrow
    }
}

/// By term: the agents whose states it speaks of, outside knowledge.
fn subjects(goal: &Goal) -> Vec<BTreeSet<AgentId>> {
    let mut subjects: Vec<BTreeSet<AgentId>> = Vec::new();
    for id in TermId::range(goal.terms.count()) {
        subjects.push(match &goal.terms[id] {
            Term::Literal { agent, .. } => BTreeSet::from([*agent]),
            Term::Knows { .. } => BTreeSet::new(),
            term => term
                .operands()
                .into_iter()
                .flat_map(|operand| subjects[operand].iter().copied())
                .collect(),
        });
    }
    subjects
}
