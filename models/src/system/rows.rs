//! A model's behaviour, read from its rows.

use super::{Behaviour, Boolean, IDLE, List, On, Placed, ProtocolRow, Row, System};
use crate::names::is_name_char;
use crate::{ActionId, AgentId, JointAction, LocalState, Result};
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

/// The most targets to remember, over all situations.
const MOST_REMEMBERED: usize = 1 << 24;

impl System {
    /// Whether a row enables an own action where a model gives no protocol.
    fn covers(&self, id: AgentId, row: &Row, action: ActionId) -> bool {
        let On::Pattern(pattern) = &row.on else {
            return false;
        };
        (!self.schedule.is_interleaved() || pattern.actor(id) == id)
            && pattern
                .actions_of(id)
                .is_none_or(|own| own.binary_search(&action).is_ok())
    }

    /// If one of these actions would be enabled, had a row named it in a table and not in a condition: how to do so.
    pub fn advice_on_enabling(
        &self,
        id: AgentId,
        mut actions: impl Iterator<Item = ActionId>,
    ) -> Option<String> {
        let agent = &self.agents[id];
        let is_unsaid = |state: LocalState| {
            agent.locals[state].protocol.is_none()
                && !agent
                    .protocol_rows
                    .iter()
                    .any(|row| row.premise.covers(state))
        };
        let mut conditions: Vec<_> = agent
            .rows
            .iter()
            .filter(|row| row.on.is_condition())
            .collect();
        conditions.retain(|row| agent.states_of(&row.premise).into_iter().any(is_unsaid));
        let is_named = |action: &ActionId| {
            let mut parts = conditions.iter().flat_map(|row| row.on.parts());
            parts.any(|(player, named)| *player == id && named.contains(action))
        };
        let (condition, table) = self.both_forms(id, actions.find(is_named)?);
        Some(format!(
            "{condition} enables nothing: write {table}, or give a `protocol`"
        ))
    }

    /// `on = "P.a"`, and `on = { P = "a" }`.
    pub fn both_forms(&self, id: AgentId, action: ActionId) -> (String, String) {
        let action = self.agents[id].actions.get(action.index());
        let mut families = self.declarations().iter();
        let family = families.find(|family| family.members.iter().any(|member| member.0 == id));
        let agent = family.map_or(&self.agents[id].name.text, |family| &family.key.text);
        let key = if agent.chars().all(is_name_char) {
            agent.clone()
        } else {
            format!("\"{agent}\"")
        };
        (
            format!("`on = \"{agent}.{action}\"`"),
            format!("`on = {{ {key} = \"{action}\" }}`"),
        )
    }

    /// The protocol of a model in a situation: as written, or else an only action, or those that a row covers. `rows` are
    /// those that apply there.
    pub fn enabled_actions(
        &self,
        id: AgentId,
        state: LocalState,
        cues: &[bool],
        rows: &[&Placed<Row>],
    ) -> Vec<ActionId> {
        let agent = &self.agents[id];
        agent.pinned_protocol(state, cues).unwrap_or_else(|| {
            let actions = ActionId::range(agent.actions.len());
            actions
                .filter(|&action| {
                    agent.actions.len() == 1 || rows.iter().any(|row| self.covers(id, row, action))
                })
                .collect()
        })
    }

    /// Whether an agent stays where it is although no row says so: by `otherwise`, or as it has one control state.
    /// Format 1 asks for all rows once there are some, and under `blocking` a gap has a meaning. Before format 3, that
    /// holds even of an agent with no row.
    pub fn needs_no_rows(&self, id: AgentId) -> bool {
        let agent = &self.agents[id];
        let has_no_gaps = if *self.blocking {
            agent.rows.is_empty() && self.has_notation
        } else {
            agent.rows.is_empty() || self.template.is_some()
        };
        *agent.stays || (agent.states.len() == 1 && has_no_gaps)
    }
}

/// Where an agent of a model may play its actions.
pub struct Enabling<'a> {
    system: &'a System,
    id: AgentId,
    /// By control state.
    protocol: Vec<Vec<&'a Placed<ProtocolRow>>>,
    rows: Vec<Vec<&'a Placed<Row>>>,
}

impl<'a> Enabling<'a> {
    pub fn new(system: &'a System, id: AgentId) -> Self {
        let agent = &system.agents[id];
        Self {
            system,
            id,
            protocol: agent.by_state(&agent.protocol_rows, |row| &row.premise),
            rows: agent.rows_by_state(),
        }
    }

    /// The values of its cues at which an action is enabled in a control state.
    pub fn guard(&self, state: LocalState, action: ActionId) -> Boolean<usize> {
        if action == IDLE {
            return Boolean::TRUE;
        } else if let Some(pinned) = &self.system.agents[self.id].locals[state].protocol {
            return Boolean::TRUE.signed(pinned.contains(&action));
        }
        let protocol = self.protocol[state].iter();
        let is_said = Boolean::Any(protocol.clone().map(|row| row.premise.guard()).collect());
        let covering = self.rows[state]
            .iter()
            .filter(|row| self.system.covers(self.id, row, action));
        let is_only = (self.system.agents[self.id].actions.len() == 1).then_some(Boolean::TRUE);
        let is_covered = Boolean::Any(
            covering
                .map(|row| row.premise.guard())
                .chain(is_only)
                .collect(),
        );
        let enabling = protocol.filter(|row| row.enables(action));
        let mut ways: Vec<_> = enabling.map(|row| row.premise.guard()).collect();
        ways.push(Boolean::All(vec![is_said.signed(false), is_covered]));
        Boolean::Any(ways)
    }
}

/// What applies in one control state, for one valuation of the cues.
struct Situation<'a> {
    enabled: Vec<ActionId>,
    rows: Vec<&'a Placed<Row>>,
    /// By joint action, as far as it has been asked.
    targets: Vec<Option<LocalState>>,
}

pub(crate) struct Rows<'a> {
    system: &'a System,
    by_state: Vec<Vec<Vec<&'a Placed<Row>>>>,
    situations: IndexMap<(AgentId, LocalState, Vec<bool>), Situation<'a>, FxBuildHasher>,
    remembered: usize,
}

impl<'a> Rows<'a> {
    pub fn new(system: &'a System) -> Self {
        let by_state = system
            .agents
            .iter()
            .map(|agent| agent.rows_by_state())
            .collect();
        Self {
            system,
            by_state,
            situations: IndexMap::default(),
            remembered: 0,
        }
    }

    fn look_up(&self, situation: usize, joint: &[ActionId]) -> Result<Option<LocalState>> {
        let ((id, state, cues), Situation { rows, .. }) = self
            .situations
            .get_index(situation)
            .expect("it was entered");
        let (system, agent) = (self.system, &self.system.agents[*id]);
        let mut applying = rows.iter().filter(|row| row.applies(*id, joint));
        let Some(first) = applying.next() else {
            return Ok((agent.sits_out(*id, joint) || system.needs_no_rows(*id)).then_some(*state));
        };
        match applying.find(|row| row.to != first.to) {
            Some(row) => {
                Err(system.disagreement(*id, row, first, &agent.describe_situation(*state, cues)))
            }
            None => Ok(Some(first.to)),
        }
    }
}

impl Behaviour for Rows<'_> {
    fn situation(&mut self, id: AgentId, state: LocalState, cues: &[bool]) -> Result<usize> {
        let entry = self.situations.entry((id, state, cues.to_vec()));
        let number = entry.index();
        entry.or_insert_with(|| {
            let rows: Vec<_> = self.by_state[id][state]
                .iter()
                .copied()
                .filter(|row| row.premise.is_met(cues))
                .collect();
            Situation {
                enabled: self.system.enabled_actions(id, state, cues, &rows),
                rows,
                targets: Vec::new(),
            }
        });
        Ok(number)
    }

    fn enabled(&self, _: AgentId, situation: usize) -> &[ActionId] {
        &self.situations[situation].enabled
    }

    #[inline]
    fn target(
        &mut self,
        _: AgentId,
        situation: usize,
        number: Option<JointAction>,
        joint: &[ActionId],
    ) -> Result<Option<LocalState>> {
        let Some(number) = number else {
            return self.look_up(situation, joint);
        };
        if let Some(&Some(target)) = self.situations[situation].targets.get(number.index()) {
            return Ok(Some(target));
        }
        let target = self.look_up(situation, joint)?;
        let targets = &mut self.situations[situation].targets;
        let growth = (number.index() + 1).saturating_sub(targets.len());
        if self.remembered + growth <= MOST_REMEMBERED {
            self.remembered += growth;
            targets.resize(targets.len() + growth, None);
            targets[number] = target;
        }
        Ok(target)
    }

    fn entry(&self, _: List) -> usize {
        unreachable!("a model has no lists")
    }
}
