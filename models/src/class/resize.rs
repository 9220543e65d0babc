//! Carrying filled-in tables over to more states, to fewer, and to agents that hear more.

use super::{Automaton, Class, Pin, Table, TableId};
use crate::system::IDLE;
use crate::{ActionId, Error, LocalState, Result};
use std::convert::Infallible;

/// What an automaton says of one situation: the enabled actions, and a target for each input.
type Line = (Vec<ActionId>, Vec<LocalState>);

impl Class {
    /// Adds the states that the automata lack, each as a copy of one that they have. Tells whether the pins and the
    /// emotion dynamics allow that. If not, the automata are no model.
    #[must_use]
    pub fn pad(&self, automata: &mut [Automaton]) -> bool {
        self.table_ids().all(|id| {
            let automaton = &mut automata[id];
            let originals = LocalState::range(automaton.states());
            (automaton.states()..self.tables[id].locals.len()).all(|_| {
                originals
                    .clone()
                    .any(|original| self.add_copy(id, automaton, original))
            })
        })
    }

    /// Whether a model stays one if an agent gets another state. A row for every state may lead from the new one to
    /// a state whose levels the emotion dynamics do not allow.
    pub fn always_pads(&self) -> bool {
        self.system.agents.iter().all(|agent| {
            let transitions = agent.rows.iter().map(|row| &row.premise);
            let protocol = agent.protocol_rows.iter().map(|row| &row.premise);
            !agent.has_dynamics()
                || transitions
                    .chain(protocol)
                    .all(|premise| !premise.from.is_empty())
        })
    }

    /// Adds a state with the labels and levels of `original`, if it can have a line in every situation.
    fn add_copy(&self, id: TableId, automaton: &mut Automaton, original: LocalState) -> bool {
        let table = &self.tables[id];
        let copy = LocalState::new(automaton.states());
        automaton.levels.push(automaton.levels[original].clone());
        let lines: Option<Vec<Line>> = (0..table.valuations.len())
            .map(|valuation| self.copied_line(id, automaton, [original, copy], valuation))
            .collect();
        let Some(lines) = lines else {
            automaton.levels.pop();
            return false;
        };
        automaton.labels.push(automaton.labels[original].clone());
        for (enabled, targets) in lines {
            automaton.protocol.push(enabled);
            automaton.targets.push(targets);
        }
        true
    }

    /// The copy does what the original does, and stays put where that does, as far as its own pins allow.
    fn copied_line(
        &self,
        id: TableId,
        automaton: &Automaton,
        [original, copy]: [LocalState; 2],
        valuation: usize,
    ) -> Option<Line> {
        let table = &self.tables[id];
        let own = table.situation(copy, valuation);
        let mut candidates = table.situations_of(original);
        let model = match table.situation(original, valuation) {
            same if table.possible[same] => same,
            same => candidates.next().unwrap_or(same),
        };
        let mut targets = automaton.targets[model].clone();
        if !table.possible[own] {
            return Some((automaton.protocol[model].clone(), targets));
        }
        let mut can_enable = vec![true; table.actions];
        for (input, target) in targets.iter_mut().enumerate() {
            let wanted = if *target == original { copy } else { *target };
            let mut choices = std::iter::once(wanted).chain(LocalState::range(copy.index() + 1));
            match choices.find(|&to| self.may_lead(id, &automaton.levels, own, input, to)) {
                Some(to) => *target = to,
                None if table.own[input] == IDLE => return None,
                None => can_enable[table.own[input]] = false,
            }
        }
        let pins = table.pinned_protocol(own);
        let actions = ActionId::range(table.actions);
        let is_open = |&action: &ActionId| pins[action].is_none() && can_enable[action];
        let is_wanted = |action: &ActionId| {
            pins[*action] == Some(true) || (is_open(action) && automaton.allows(model, *action))
        };
        let mut enabled: Vec<ActionId> = actions.clone().filter(is_wanted).collect();
        if enabled.is_empty() {
            enabled.push(actions.clone().find(is_open)?);
        }
        let is_playable = enabled.iter().all(|&action| can_enable[action]);
        is_playable.then_some((enabled, targets))
    }

    /// The same behaviour as automata of another class, whose agents hear less, share more tables, or have more
    /// states than the automata use.
    pub fn translated(&self, other: &Self, automata: &[Automaton]) -> Result<Vec<Automaton>> {
        let translate = |table: &Table| {
            let first = table.members[0];
            let theirs = other.table(first);
            let mut automaton = automata[other.table_of[first]].clone();
            if self.system.agents[first] == other.system.agents[first]
                && table.valuations.iter().eq(&theirs.valuations)
            {
                return automaton;
            }
            let their_input = self.inputs_in(other, table);
            let (protocol, targets) = (automaton.protocol.clone(), automaton.targets.clone());
            automaton.protocol.clear();
            automaton.targets.clear();
            for situation in 0..automaton.states() * table.valuations.len() {
                let cues = table.valuations[situation % table.valuations.len()];
                let valuation = theirs.valuations.get_index_of(&cues).unwrap_or(0);
                let old = theirs.situation(table.state_of(situation), valuation);
                let target = |input: usize| match table.pin(situation, input) {
                    Pin::To(pinned) => pinned,
                    _ => targets[old][their_input[input]],
                };
                automaton.protocol.push(protocol[old].clone());
                automaton
                    .targets
                    .push((0..table.inputs()).map(target).collect());
            }
            automaton
        };
        let translated: Vec<Automaton> = self.tables.iter().map(translate).collect();
        self.check_pins(&translated).map(|()| translated)
    }

    /// For each input of a table, the one that a step which gives it has in another class.
    fn inputs_in(&self, other: &Self, table: &Table) -> Vec<usize> {
        let mut theirs = vec![0; table.inputs()];
        for &member in &table.members {
            let steps = self.inputs[member].distinctions(&self.system);
            let Ok(()) = steps.each_joint::<Infallible>(None, |joint| {
                theirs[self.inputs[member].of(joint)] = other.inputs[member].of(joint);
                Ok(())
            });
        }
        theirs
    }

    /// An internal error unless the automata have the shape of these tables and keep their pins. Every pass that
    /// rewrites tables ends with this.
    pub fn check_pins(&self, automata: &[Automaton]) -> Result<()> {
        for (id, table) in self.table_ids().zip(&self.tables) {
            let automaton = &automata[id];
            let situations = automaton.states() * table.valuations.len();
            let is_kept = automaton.states() <= table.locals.len()
                && automaton.protocol.len() == situations
                && automaton.targets.len() == situations
                && (0..situations)
                    .filter(|&situation| table.possible[situation])
                    .all(|situation| keeps_pins(table, automaton, situation));
            if !is_kept {
                let name = &self.leader(id).name;
                return Err(Error::internal(format!(
                    "the table of {name} has left its class"
                )));
            }
        }
        Ok(())
    }
}

fn keeps_pins(table: &Table, automaton: &Automaton, situation: usize) -> bool {
    let targets = &automaton.targets[situation];
    let keeps_protocol = ActionId::range(table.actions)
        .zip(table.pinned_protocol(situation))
        .all(|(action, pin)| pin.is_none_or(|pin| pin == automaton.allows(situation, action)));
    let keeps_row = |input: usize| match table.pin(situation, input) {
        _ if !automaton.allows(situation, table.own[input]) => true,
        Pin::Unused => true,
        Pin::Nowhere => false,
        Pin::To(pinned) => targets[input] == pinned,
        Pin::Open => targets[input].index() < automaton.states(),
    };
    keeps_protocol
        && !automaton.protocol[situation].is_empty()
        && targets.len() == table.inputs()
        && (0..table.inputs()).all(keeps_row)
}
