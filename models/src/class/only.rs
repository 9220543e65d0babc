//! The tables of a specification that leaves nothing open, or nothing but controllers.

use super::{Automaton, Class, Pin, TableId, Usage};
use crate::formula::Formula;
use crate::{ActionId, AgentId, LocalState};

impl Class {
    /// The tables that the pins give. `None` if something is open, or if the pins
    /// themselves allow no model.
    pub fn only_model(&self) -> Option<Vec<Automaton>> {
        if !self.system.unknowns.is_empty() || !self.system.agent_ids().all(|id| self.is_closed(id))
        {
            return None;
        }
        let automata = self
            .table_ids()
            .map(|id| self.pinned(id))
            .collect::<Option<Vec<_>>>()?;
        self.check_pins(&automata).ok()?;
        Some(automata)
    }

    /// For tables whose game is not known: every situation and row counts as used.
    pub fn all_used(&self) -> Vec<Usage> {
        let everything = |id: TableId| {
            let table = &self.tables[id];
            let rows = table
                .possible
                .iter()
                .map(|&is_possible| vec![is_possible; table.inputs()]);
            Usage {
                situations: table.possible.clone(),
                rows: rows.collect(),
                effects: vec![true; self.lists(id).len()],
            }
        };
        self.table_ids().map(everything).collect()
    }

    /// The open tables, if all of them are *controllers*: nothing of one is pinned, and nothing but its own table reads
    /// its control state. With them come tables in which each stays in its first state, and may do anything.
    pub fn with_free_controllers(
        &self,
        formulas: &[&Formula],
    ) -> Option<(Vec<TableId>, Vec<Automaton>)> {
        let mut unstarted = (*self.system).clone();
        unstarted
            .agents
            .iter_mut()
            .for_each(|agent| agent.initial.clear());
        let named = unstarted.distinguished(formulas.iter().copied());
        let is_controller = |&id: &AgentId| {
            let agent = &self.system.agents[id];
            let is_blank = agent.props.is_empty()
                && agent.emotions.is_empty()
                && agent.rows.is_empty()
                && agent.protocol_rows.is_empty();
            is_blank
                && !*agent.stays
                && agent.initial == [LocalState(0)]
                && !named[id].contains(&true)
        };
        let (mut open, mut automata) = (Vec::new(), Vec::new());
        for (id, table) in self.table_ids().zip(&self.tables) {
            if !table.members.iter().all(|&member| self.is_closed(member)) {
                table
                    .members
                    .iter()
                    .all(is_controller)
                    .then(|| open.push(id))?;
            }
            // Where nothing is pinned, that enables every action and stays.
            automata.push(self.pinned(id).filter(|_| !self.has_open_list(id))?);
        }
        self.check_pins(&automata).ok()?;
        (!open.is_empty()).then_some((open, automata))
    }

    /// `None` if the members of a family disagree, or if a row breaks the emotion dynamics.
    pub(super) fn pinned(&self, id: TableId) -> Option<Automaton> {
        let table = Some(&self.tables[id]).filter(|table| !table.contradictory)?;
        let mut automaton = Automaton {
            labels: table
                .locals
                .iter()
                .map(|local| local.labels.as_deref().cloned().unwrap_or_default())
                .collect(),
            levels: table
                .locals
                .iter()
                .map(|local| local.feelings.iter().copied().collect())
                .collect::<Option<_>>()?,
            options: self
                .lists(id)
                .iter()
                .map(|lists| vec![0; lists.len()])
                .collect(),
            ..Automaton::default()
        };
        for situation in 0..table.possible.len() {
            let pins = table.pinned_protocol(situation);
            automaton.protocol.push(
                ActionId::range(table.actions)
                    .filter(|&action| pins[action] != Some(false))
                    .collect(),
            );
            let target = |input| {
                if let Pin::To(to) = table.pin(situation, input) {
                    to
                } else {
                    table.state_of(situation)
                }
            };
            automaton
                .targets
                .push((0..table.inputs()).map(target).collect());
        }
        self.keeps_dynamics(id, &automaton).then_some(automaton)
    }

    /// Whether a table has an amount or an unknown to choose.
    pub(super) fn has_open_list(&self, id: TableId) -> bool {
        self.lists(id).concat().iter().any(|&length| length != 1)
    }

    /// Whether each row that can be taken moves the listed emotions as the effects say.
    pub(super) fn keeps_dynamics(&self, id: TableId, automaton: &Automaton) -> bool {
        let table = &self.tables[id];
        let may_lead = |situation: usize, input: usize| {
            !automaton.allows(situation, table.own[input])
                || self.may_lead(
                    id,
                    &automaton.levels,
                    situation,
                    input,
                    automaton.targets[situation][input],
                )
        };
        let mut situations =
            (0..automaton.targets.len()).filter(|&situation| table.possible[situation]);
        situations.all(|situation| (0..table.inputs()).all(|input| may_lead(situation, input)))
    }
}
