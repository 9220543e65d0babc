//! The faults of an agent's rows that show without looking at any state.

use crate::system::{Distinctions, On, Pattern, Placed, Row, System};
use crate::{ActionId, AgentId, Error, LocalState, Result, Stop, limits};

pub fn check(system: &System, id: AgentId, stop: &Stop) -> Result<()> {
    let agent = &system.agents[id];
    for (state, rows) in LocalState::range(agent.states.len()).zip(agent.rows_by_state()) {
        let is_guarded = agent
            .protocol_rows
            .iter()
            .any(|row| row.premise.covers(state) && row.premise.when.is_some());
        let protocol = if is_guarded {
            None
        } else {
            agent.pinned_protocol(state, &[])
        };
        for (position, row) in rows.iter().enumerate() {
            stop.poll(position)?;
            let mut own = row.on.actions_of(id).unwrap_or_default().iter();
            if let Some(protocol) = &protocol
                && let Some(&action) = own.find(|action| protocol.binary_search(action).is_err())
            {
                return Err(system.excluded_action(id, row, action, &agent.at(state)));
            }
            if let Some(other) = rows[..position]
                .iter()
                .find(|other| plainly_disagree(system, id, row, other))
            {
                return Err(system.disagreement(id, row, other, &agent.at(state)));
            }
        }
    }
    if let Some(heard) = system.heard(id) {
        agent
            .rows
            .iter()
            .try_for_each(|row| check_heard(system, id, &heard, row))?;
    }
    Ok(())
}

/// Rows with different guards or with conditions are compared in the situations where they apply.
fn plainly_disagree(system: &System, owner: AgentId, one: &Row, other: &Row) -> bool {
    match (&one.on, &other.on) {
        (On::Pattern(first), On::Pattern(second)) if one.to != other.to => {
            one.premise.when.is_none()
                && other.premise.when.is_none()
                && overlap(system, owner, first, second)
        }
        _ => false,
    }
}

fn overlap(system: &System, owner: AgentId, one: &Pattern, other: &Pattern) -> bool {
    let same_step = !system.schedule.is_interleaved() || one.actor(owner) == other.actor(owner);
    let share = |ours: &[ActionId], theirs: &[ActionId]| {
        ours.iter()
            .any(|action| theirs.binary_search(action).is_ok())
    };
    same_step
        && one.0.iter().all(|(agent, ours)| {
            other
                .actions_of(*agent)
                .is_none_or(|theirs| share(ours, theirs))
        })
}

/// A row may not tell apart two joint actions that sound the same to its agent.
fn check_heard(
    system: &System,
    id: AgentId,
    heard: &Distinctions,
    row: &Placed<Row>,
) -> Result<()> {
    let unheard = |other: AgentId| {
        let (agent, other) = (&system.agents[id].name, &system.agents[other].name);
        let message = format!("this row tells apart actions of {other} that {agent} does not hear");
        Err(Error::at(row.span, message)
            .with_help(format!("add {other}, or the action, to `hears`")))
    };
    if system.schedule.is_interleaved() {
        // Naming any action also tells that its agent is the one that acts.
        let hears = system.agents[id]
            .hears
            .as_deref()
            .map_or(&[][..], Vec::as_slice);
        let is_heard = |other, action| {
            other == id
                || hears.iter().any(|entry| {
                    entry.agent == other && entry.action.is_none_or(|only| only == action)
                })
        };
        let mut parts = row.on.parts().into_iter();
        return parts
            .find(|(other, actions)| !actions.iter().all(|&action| is_heard(*other, action)))
            .map_or(Ok(()), |part| unheard(part.0));
    }
    let mut named = Distinctions::none(system);
    named.split(row.on.parts());
    let mut both = heard.clone();
    both.split(row.on.parts());
    let suspects = system
        .agent_ids()
        .filter(|&other| both.class_count(other) > heard.class_count(other));
    for other in suspects {
        let actions = ActionId::range(system.agents[other].actions.len());
        let first_alike = |action| {
            actions
                .clone()
                .find(|&first| heard.class(other, first) == heard.class(other, action))
        };
        let mut cases = named.clone();
        cases.split_by(other, |action| both.class(other, action));
        let differs = |joint: &[ActionId]| {
            let mut twin = joint.to_vec();
            twin[other] = first_alike(joint[other]).unwrap_or(joint[other]);
            row.on.matches(joint) != row.on.matches(&twin)
        };
        if cases.count() > limits::TABLE_ENTRIES || cases.find_joint(differs).is_some() {
            return unheard(other);
        }
    }
    Ok(())
}

impl System {
    /// The actions that an agent can tell apart, its own included; `None` if it hears everyone.
    fn heard(&self, id: AgentId) -> Option<Distinctions<'_>> {
        let mut heard = Distinctions::none(self);
        heard.split_by(id, |action| action.0);
        for entry in self.agents[id].hears.as_ref()?.iter() {
            heard.split_by(entry.agent, |action| {
                entry
                    .action
                    .map_or(action.0, |only| (only == action).into())
            });
        }
        Some(heard)
    }

    pub(crate) fn excluded_action(
        &self,
        id: AgentId,
        row: &Placed<Row>,
        action: ActionId,
        place: &str,
    ) -> Error {
        let action = self.agents[id].actions.get(action.index());
        self.error_at(
            row.span,
            format!("this row plays `{action}`, which the protocol of {place} excludes"),
        )
    }

    pub(crate) fn disagreement(
        &self,
        id: AgentId,
        row: &Placed<Row>,
        other: &Placed<Row>,
        place: &str,
    ) -> Error {
        let line = self.source.place(other.span).line;
        let [one, two] = [row.to, other.to].map(|to| self.agents[id].states.get(to.index()));
        let message = format!(
            "this row leads from {place} to `{one}` on a joint action for which the row on line {line} leads to `{two}`"
        );
        let guarded = row.premise.when.is_some() || other.premise.when.is_some();
        let help = if guarded {
            "narrow the `on` or the `when` of one of them"
        } else {
            "narrow the `on` of one of them"
        };
        let or_unknown = if guarded && !self.unknowns.is_empty() {
            ", or leave out the values of an unknown at which they meet"
        } else {
            ""
        };
        self.error_at(row.span, message)
            .with_help(format!("{help}{or_unknown}"))
    }
}
