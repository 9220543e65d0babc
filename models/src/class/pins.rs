//! Filling a table with what its members' rows pin.

use super::situations::Situations;
use super::{Inputs, Pin, Table};
use crate::system::{Agent, IDLE, Placed, Row, System};
use crate::{ActionId, AgentId, Error, LocalState, Result, Stop, limits};

/// `inputs` are by member, and `room` is the number of rows that the limit leaves.
pub fn table(
    system: &System,
    members: &[AgentId],
    situations: &Situations,
    inputs: &[Inputs],
    room: usize,
    stop: &Stop,
) -> Result<Table> {
    let leader = &system.agents[members[0]];
    let (count, input_count) = (situations.possible[0].len(), inputs[0].count());
    if count.saturating_mul(input_count) > room {
        return Err(too_large(system, leader, count, &inputs[0]));
    }
    let mut table = Table {
        members: members.to_vec(),
        actions: leader.actions.len(),
        valuations: situations.valuations.clone(),
        possible: (0..count)
            .map(|situation| situations.possible.iter().any(|own| own[situation]))
            .collect(),
        possible_for: situations.possible.clone(),
        sits_out: vec![true; input_count],
        own: (0..input_count)
            .map(|input| inputs[0].own_action(input))
            .collect(),
        locals: vec![leader.open_local(); leader.states.len()],
        enabled: vec![None; count * leader.actions.len()],
        pins: vec![Pin::Unused; count * input_count],
        deltas: Default::default(),
        deltas_of: vec![Vec::new(); input_count],
        contradictory: false,
    };
    for ((&id, inputs), possible) in members.iter().zip(inputs).zip(&situations.possible) {
        let member = Member {
            system,
            id,
            agent: &system.agents[id],
            inputs,
            stop,
        };
        member.pin_locals(&mut table);
        let steps = member.survey(&mut table)?;
        let inputs_of = member
            .agent
            .rows
            .iter()
            .map(|row| member.inputs_of(row))
            .collect::<Result<Vec<_>>>()?;
        member.pin_situations(&mut table, possible, &steps, &inputs_of)?;
    }
    Ok(table)
}

fn too_large(system: &System, agent: &Agent, situations: usize, inputs: &Inputs) -> Error {
    let message = format!(
        "{} has {situations} {} times {:.0} joint actions that it tells apart, which is above the limit of {} transitions for all agents",
        agent.name,
        if agent.cues.is_empty() {
            "local states"
        } else {
            "situations"
        },
        inputs
            .channels
            .iter()
            .map(|channel| channel.size as f64)
            .product::<f64>(),
        limits::TABLE_ENTRIES
    );
    system
        .error_at(agent.name.span, message)
        .with_help("say whom it `hears`, or use fewer states, actions or agents")
}

/// What the steps that give an input have in common.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Steps {
    None,
    Some,
    /// In one of them the agent sits out, so it stays unless a row says otherwise.
    Idle,
}

struct Member<'a> {
    system: &'a System,
    id: AgentId,
    agent: &'a Agent,
    inputs: &'a Inputs,
    stop: &'a Stop,
}

/// Adds one member's pin to the table's. Tells whether they agree.
fn merge<T: PartialEq + Clone>(shared: &mut Option<T>, own: &Option<T>) -> bool {
    own.as_ref()
        .is_none_or(|own| shared.get_or_insert_with(|| own.clone()) == own)
}

impl Member<'_> {
    fn pin_locals(&self, table: &mut Table) {
        for (shared, own) in table.locals.iter_mut().zip(&self.agent.locals) {
            table.contradictory |= !merge(&mut shared.labels, &own.labels);
            for (shared, own) in shared.feelings.value.iter_mut().zip(own.feelings.iter()) {
                table.contradictory |= !merge(shared, own);
            }
        }
    }

    /// Goes through the joint actions, as far as the inputs and the effects on listed emotions tell them apart.
    fn survey(&self, table: &mut Table) -> Result<Vec<Steps>> {
        let agent = self.agent;
        let mut distinctions = self.inputs.distinctions(self.system);
        distinctions.split(
            agent
                .effects
                .iter()
                .filter(|effect| effect.stirs())
                .flat_map(|effect| effect.on.parts()),
        );
        if distinctions.count() > limits::TABLE_ENTRIES {
            let message = format!(
                "the effects of {} tell apart more joint actions than the limit of {}",
                agent.name,
                limits::TABLE_ENTRIES
            );
            return Err(self
                .system
                .error_at(agent.name.span, message)
                .with_help("set moods = \"product\""));
        }
        let (mut steps, mut turn, has_dynamics) =
            (vec![Steps::None; table.inputs()], 0, agent.has_dynamics());
        distinctions.each_joint(None, |joint| {
            turn += 1;
            let input = self.inputs.of(joint);
            if agent.sits_out(self.id, joint) {
                steps[input] = Steps::Idle;
            } else {
                table.sits_out[input] = false;
                steps[input] = steps[input].max(Steps::Some);
            }
            if has_dynamics {
                let deltas = (0..agent.emotions.len())
                    .map(|emotion| agent.delta(emotion, joint))
                    .collect();
                let number = table.deltas.insert_full(deltas).0;
                if !table.deltas_of[input].contains(&number) {
                    table.deltas_of[input].push(number);
                }
            }
            self.stop.poll(turn)
        })?;
        Ok(steps)
    }

    /// The inputs to which a row applies.
    fn inputs_of(&self, row: &Row) -> Result<Vec<usize>> {
        let mut distinctions = self.inputs.distinctions(self.system);
        // Where there is no choice of a target, the rows matter only for the actions that they enable.
        if self.agent.states.len() == 1 {
            return Ok(Vec::new());
        } else if row.on.as_pattern().is_none() {
            distinctions.split(row.on.parts());
        }
        let (mut inputs, mut turn) = (Vec::new(), 0);
        distinctions.each_joint(row.on.as_pattern(), |joint| {
            turn += 1;
            inputs.extend(row.applies(self.id, joint).then(|| self.inputs.of(joint)));
            self.stop.poll(turn)
        })?;
        Ok(inputs)
    }

    fn pin_situations(
        &self,
        table: &mut Table,
        possible: &[bool],
        steps: &[Steps],
        inputs_of: &[Vec<usize>],
    ) -> Result<()> {
        let agent = self.agent;
        let mut by_state = vec![Vec::new(); agent.states.len()];
        for (row, inputs) in agent.rows.iter().zip(inputs_of) {
            agent
                .states_of(&row.premise)
                .into_iter()
                .for_each(|state| by_state[state].push((row, &inputs[..])));
        }
        for situation in (0..possible.len()).filter(|&situation| possible[situation]) {
            self.stop.poll(situation)?;
            let (state, cues) = (
                table.state_of(situation),
                table.cues(situation, agent.cues.len()),
            );
            let rows: Vec<_> = by_state[state]
                .iter()
                .copied()
                .filter(|(row, _)| row.premise.is_met(&cues))
                .collect();
            let enabled = self.pinned_protocol(state, &cues, &rows);
            let mut pinning: Vec<Option<&Placed<Row>>> = vec![None; table.inputs()];
            for &(row, inputs) in &rows {
                let playable = |input: &&usize| {
                    table.own[**input] == IDLE || enabled[table.own[**input]] != Some(false)
                };
                for &input in inputs.iter().filter(playable) {
                    if let Some(other) = pinning[input]
                        .replace(row)
                        .filter(|other| other.to != row.to)
                    {
                        return Err(self.system.disagreement(
                            self.id,
                            row,
                            other,
                            &agent.describe_situation(state, &cues),
                        ));
                    }
                }
            }
            for (input, row) in pinning
                .into_iter()
                .enumerate()
                .filter(|&(input, _)| steps[input] != Steps::None)
            {
                let target = row
                    .map(|row| row.to)
                    .or((steps[input] == Steps::Idle || *agent.stays).then_some(state));
                let shared = &mut table.pins[situation * steps.len() + input];
                *shared = match (*shared, target) {
                    (Pin::Unused, None) => Pin::Open,
                    (Pin::Unused | Pin::Open, Some(to)) => Pin::To(to),
                    (Pin::To(other), Some(to)) if other != to => Pin::Nowhere,
                    (pin, _) => pin,
                };
            }
            for (shared, own) in table.enabled[situation * table.actions..]
                .iter_mut()
                .zip(&enabled)
            {
                table.contradictory |= !merge(shared, own);
            }
        }
        Ok(())
    }

    /// The file's protocol, or where that says nothing, the actions that a row names.
    fn pinned_protocol(
        &self,
        state: LocalState,
        cues: &[bool],
        rows: &[(&Placed<Row>, &[usize])],
    ) -> Vec<Option<bool>> {
        let pinned = self.agent.pinned_protocol(state, cues);
        let mut enabled = vec![pinned.is_some().then_some(false); self.agent.actions.len()];
        let named = || {
            rows.iter()
                .flat_map(|(row, _)| row.on.actions_of(self.id).unwrap_or_default())
                .copied()
                .collect()
        };
        let actions: Vec<ActionId> = pinned.unwrap_or_else(named);
        actions
            .into_iter()
            .for_each(|action| enabled[action] = Some(true));
        enabled
    }
}
