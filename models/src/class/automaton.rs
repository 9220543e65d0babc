//! Tables with every cell filled in, and the game that they make.

use super::{Class, CueBits, Pin, TableId};
use crate::game::Game;
use crate::system::{Behaviour, Effect, IDLE, Layout, List, Placed, Tuples, Valuation};
use crate::{ActionId, AgentId, Error, GlobalState, JointAction, LocalState, PropId, Result, Stop};
use std::sync::Arc;

/// One table with nothing left open. It may have fewer control states than its agents; the others are then
/// unreachable.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Automaton {
    /// By control state.
    pub labels: Vec<Vec<PropId>>,
    pub levels: Vec<Vec<i32>>,
    /// By situation.
    pub protocol: Vec<Vec<ActionId>>,
    /// By situation and input. What stands under a disabled own action means nothing.
    pub targets: Vec<Vec<LocalState>>,
    /// By effect and update: the position of the option taken. The first table has one more line if there are
    /// unknowns, with the position of each one's value.
    pub options: Vec<Vec<usize>>,
}

impl Automaton {
    pub fn states(&self) -> usize {
        self.labels.len()
    }

    pub fn allows(&self, situation: usize, action: ActionId) -> bool {
        action == IDLE || self.protocol[situation].binary_search(&action).is_ok()
    }
}

/// The part of a table that a game's reachable states look up.
pub struct Usage {
    /// By situation.
    pub situations: Vec<bool>,
    /// By situation and input.
    pub rows: Vec<Vec<bool>>,
    /// By line of [`Automaton::options`]. The unknowns always count as used.
    pub effects: Vec<bool>,
}

impl Class {
    /// Whether the pins and the emotion dynamics let a row lead to a state.
    pub fn may_lead(
        &self,
        id: TableId,
        levels: &[Vec<i32>],
        situation: usize,
        input: usize,
        to: LocalState,
    ) -> bool {
        let (table, agent) = (&self.tables[id], self.leader(id));
        let (before, after) = (&levels[table.state_of(situation)], &levels[to]);
        let suits = |&deltas: &usize| {
            let mut emotions = table.deltas[deltas].iter().enumerate();
            emotions.all(|(emotion, &delta)| agent.may_move(before[emotion], delta, after[emotion]))
        };
        match table.pin(situation, input) {
            Pin::Unused => true,
            Pin::Nowhere => false,
            Pin::To(pinned) if pinned != to => false,
            _ => table.deltas_of[input].iter().all(suits),
        }
    }

    fn situation(&self, agent: AgentId, state: LocalState, cues: &[bool]) -> Result<usize> {
        let bits: CueBits = cues
            .iter()
            .rev()
            .fold(0, |bits, &cue| bits << 1 | CueBits::from(cue));
        let valuation = self.table(agent).valuations.get_index_of(&bits);
        let valuation = valuation
            .ok_or_else(|| Error::internal("cues have values that were taken to be impossible"))?;
        Ok(self.table(agent).situation(state, valuation))
    }

    /// An agent's situation in a state of the game.
    pub fn situation_in(
        &self,
        tuples: &Tuples,
        state: GlobalState,
        agent: AgentId,
    ) -> Result<usize> {
        self.situation(
            agent,
            tuples.local(state, agent),
            &tuples.cues(state, agent),
        )
    }

    /// The game of the specification when it is filled in with `automata`, which are by table.
    pub fn lower(&self, automata: &[Automaton], stop: &Stop) -> Result<(Game, Arc<Tuples>)> {
        self.lower_within(automata, u64::MAX, stop)
    }

    /// The same, unless that takes more than `most_steps` look-ups of a row.
    pub fn lower_within(
        &self,
        automata: &[Automaton],
        most_steps: u64,
        stop: &Stop,
    ) -> Result<(Game, Arc<Tuples>)> {
        let valuation = |&table: &TableId| Valuation {
            labels: automata[table].labels.clone(),
            levels: automata[table].levels.clone(),
        };
        let mut behaviour = Tables {
            class: self,
            automata,
            inputs: Vec::new(),
            steps_left: most_steps,
        };
        let valuations = self.table_of.iter().map(valuation).collect();
        let layout = Layout::new(
            &self.system,
            self.mechanics.clone(),
            valuations,
            self.unknowns(automata),
        );
        layout.explore(&mut behaviour, stop)
    }

    /// The value that some tables give each unknown.
    pub fn unknowns(&self, automata: &[Automaton]) -> Vec<i64> {
        let picks = automata[0].options.last().into_iter().flatten();
        self.system
            .unknowns
            .iter()
            .zip(picks)
            .map(|(unknown, &pick)| unknown.values[pick])
            .collect()
    }

    /// The lengths of the lists that a table picks from, as in [`Automaton::options`].
    pub fn lists(&self, table: TableId) -> Vec<Vec<usize>> {
        let of_effect = |effect: &Placed<Effect>| {
            effect
                .updates
                .iter()
                .map(|update| update.options.len())
                .collect()
        };
        let mut lists: Vec<Vec<usize>> = self.leader(table).effects.iter().map(of_effect).collect();
        if table == TableId(0) && !self.system.unknowns.is_empty() {
            lists.push(
                self.system
                    .unknowns
                    .iter()
                    .map(|unknown| unknown.values.len())
                    .collect(),
            );
        }
        lists
    }

    /// By table.
    pub fn usage(&self, game: &Game, tuples: &Tuples) -> Result<Vec<Usage>> {
        let unused = |id: TableId| {
            let (situations, inputs) = (self.tables[id].possible.len(), self.tables[id].inputs());
            Usage {
                situations: vec![false; situations],
                rows: vec![vec![false; inputs]; situations],
                effects: (0..self.lists(id).len())
                    .map(|line| line == self.leader(id).effects.len())
                    .collect(),
            }
        };
        let mut usage: Vec<Usage> = self.table_ids().map(unused).collect();
        for (id, agent) in self.system.agent_ids().zip(&self.system.agents) {
            let usage = &mut usage[self.table_of[id]];
            let inputs: Vec<usize> = game
                .joint_actions()
                .map(|joint| self.inputs[id].of(&game.performed(joint)))
                .collect();
            for state in game.all_states() {
                let situation = self.situation_in(tuples, state, id)?;
                usage.situations[situation] = true;
                game.edges(state)
                    .iter()
                    .for_each(|edge| usage.rows[situation][inputs[edge.joint]] = true);
                for (effect, fired) in agent
                    .effects
                    .iter()
                    .zip(&mut usage.effects)
                    .filter(|(effect, fired)| !**fired && !effect.updates.is_empty())
                {
                    *fired = effect
                        .when
                        .as_ref()
                        .is_none_or(|when| tuples.holds(state, &when.test))
                        && game
                            .edges(state)
                            .iter()
                            .any(|edge| effect.on.matches(&game.performed(edge.joint)));
                }
            }
        }
        Ok(usage)
    }
}

struct Tables<'a> {
    class: &'a Class,
    automata: &'a [Automaton],
    /// By joint action and agent.
    inputs: Vec<u32>,
    steps_left: u64,
}

impl Behaviour for Tables<'_> {
    fn situation(&mut self, id: AgentId, state: LocalState, cues: &[bool]) -> Result<usize> {
        self.class.situation(id, state, cues)
    }

    fn enabled(&self, id: AgentId, situation: usize) -> &[ActionId] {
        &self.automata[self.class.table_of[id]].protocol[situation]
    }

    #[inline]
    fn target(
        &mut self,
        id: AgentId,
        situation: usize,
        number: Option<JointAction>,
        joint: &[ActionId],
    ) -> Result<Option<LocalState>> {
        let too_large = || Error::limit("the model has more steps than were allowed");
        self.steps_left = self.steps_left.checked_sub(1).ok_or_else(too_large)?;
        let input = match number {
            None => self.class.inputs[id].of(joint),
            Some(number) => {
                let first = number.index() * joint.len();
                if first == self.inputs.len() {
                    let inputs = self.class.inputs.iter();
                    self.inputs
                        .extend(inputs.map(|inputs| inputs.of(joint) as u32));
                }
                self.inputs[first + id.index()] as usize
            }
        };
        Ok(Some(
            self.automata[self.class.table_of[id]].targets[situation][input],
        ))
    }

    fn entry(&self, list: List) -> usize {
        self.automata[self.class.table_of[list.agent]].options[list.effect][list.update]
    }
}
