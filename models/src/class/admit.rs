//! Checking that a written model is one of its specification's class.

use super::{Class, Pin, TableId};
use crate::system::{Agent, Amount, Behaviour, Effect, IDLE, Placed, Rows, System};
use crate::{ActionId, AgentId, Error, JointAction, LocalState, Result, Stop};

fn departure(agent: &Agent, what: &str) -> Error {
    Error::internal(format!(
        "the model departs from the specification in {what} of {}",
        agent.name
    ))
}

/// A term is compared as it is written, as its unknowns have become parameters.
fn is_same(open: &Amount, settled: &Amount) -> bool {
    open == settled || (open.text.is_some() && open.text == settled.text)
}

fn is_settled_form(specified: &Placed<Effect>, settled: &Placed<Effect>) -> bool {
    let mut updates = specified.updates.iter().zip(&settled.updates);
    let when = |effect: &Effect| effect.when.as_ref().map(|when| when.formula.clone());
    (&specified.on, when(specified), &specified.change) == (&settled.on, when(settled), &settled.change)
        && specified.updates.len() == settled.updates.len()
        && updates.all(|(open, chosen)| {
            (open.variable, open.sets) == (chosen.variable, chosen.sets)
                && matches!(&chosen.options[..], [only] if open.options.iter().any(|option| is_same(option, only)))
        })
}

impl Class {
    /// The model declares the same agents, with the same variables, cues and effects.
    fn check_declarations(&self, model: &System) -> Result<()> {
        let initially =
            |system: &System| system.initially.as_ref().map(|guard| guard.formula.clone());
        let is_listed = |unknown: &crate::system::Unknown| {
            let value = model
                .template
                .as_ref()
                .and_then(|template| template.scope.get(&unknown.name.text));
            matches!(value, Some(crate::indices::Binding::Integer(value)) if unknown.values.contains(value))
        };
        if initially(model) != initially(&self.system)
            || !self.system.unknowns.iter().all(is_listed)
        {
            return Err(Error::internal(
                "the model has other initial states or unknowns than the specification",
            ));
        } else if model.agents.len() != self.system.agents.len() {
            return Err(Error::internal(
                "the model has other agents than the specification",
            ));
        }
        for (specified, got) in self.system.agents.iter().zip(&model.agents) {
            let cues = |agent: &Agent| {
                let mut cues: Vec<String> = agent
                    .cues
                    .iter()
                    .map(|cue| cue.formula.to_string())
                    .collect();
                cues.sort_unstable();
                cues.dedup();
                cues
            };
            let same = specified.name == got.name
                && specified.states.iter().eq(got.states.iter())
                && specified.actions.iter().eq(got.actions.iter())
                && (&specified.initial, &specified.variables) == (&got.initial, &got.variables)
                && (&specified.max_step, &specified.inertia) == (&got.max_step, &got.inertia)
                && specified.props.iter().eq(got.props.iter())
                && cues(specified) == cues(got)
                && specified.effects.len() == got.effects.len()
                && specified
                    .effects
                    .iter()
                    .zip(&got.effects)
                    .all(|(open, settled)| is_settled_form(open, settled));
            if !same {
                return Err(departure(specified, "the declarations"));
            }
        }
        Ok(())
    }

    /// The model keeps every pin, meets A1 to A3, goes only by what its agents see and hear, and is one
    /// automaton for the members of a family. Its rows are read as the checker reads them.
    pub(super) fn admits(&self, model: &System, stop: &Stop) -> Result<()> {
        self.check_declarations(model)?;
        let mut rows = Rows::new(model);
        for id in self.table_ids() {
            let table = &self.tables[id];
            let mut seen = Seen {
                protocol: vec![None; table.possible.len()],
                targets: vec![None; table.pins.len()],
            };
            for &member in &table.members {
                self.check_locals(id, &model.agents[member], &model.agents[table.members[0]])?;
                self.check_behaviour(model, member, &mut rows, &mut seen, stop)?;
            }
        }
        Ok(())
    }

    fn check_locals(&self, id: TableId, got: &Agent, first: &Agent) -> Result<()> {
        let labels =
            |local: &crate::system::Local| local.labels.as_deref().cloned().unwrap_or_default();
        for ((pin, local), shared) in self.tables[id]
            .locals
            .iter()
            .zip(&got.locals)
            .zip(&first.locals)
        {
            let kept = (pin.labels.is_none() || labels(pin) == labels(local))
                && pin
                    .feelings
                    .iter()
                    .zip(local.feelings.iter())
                    .all(|(pin, level)| pin.is_none() || pin == level)
                && (labels(local), &local.feelings) == (labels(shared), &shared.feelings);
            if !kept {
                return Err(departure(got, "the labels or feelings"));
            }
        }
        Ok(())
    }

    fn check_behaviour(
        &self,
        model: &System,
        id: AgentId,
        rows: &mut Rows,
        seen: &mut Seen,
        stop: &Stop,
    ) -> Result<()> {
        let (table, specified, got) = (self.table(id), &self.system.agents[id], &model.agents[id]);
        let mut distinctions = self.inputs[id].distinctions(&self.system);
        if got.states.len() > 1 {
            distinctions.split(got.rows.iter().flat_map(|row| row.on.parts()));
        }
        let position = |cue: &crate::system::Cue| {
            specified
                .cues
                .iter()
                .position(|other| other.formula == cue.formula)
        };
        let positions: Vec<usize> = got.cues.iter().filter_map(position).collect();
        for situation in
            (0..table.possible.len()).filter(|&situation| self.is_possible_for(id, situation))
        {
            stop.check()?;
            let cues = table.cues(situation, specified.cues.len());
            let cues: Vec<bool> = positions.iter().map(|&position| cues[position]).collect();
            let entered = rows.situation(id, table.state_of(situation), &cues)?;
            let enabled = rows.enabled(id, entered).to_vec();
            let mut pins = ActionId::range(table.actions).zip(table.pinned_protocol(situation));
            if enabled.is_empty()
                || pins.any(|(action, pin)| pin.is_some_and(|pin| pin != enabled.contains(&action)))
                || *seen.protocol[situation].get_or_insert_with(|| enabled.clone()) != enabled
            {
                return Err(departure(got, "the protocol"));
            }
            let mut number = JointAction(0);
            distinctions.each_joint(None, |joint| {
                number.0 += 1;
                if joint[id] != IDLE && !enabled.contains(&joint[id]) {
                    return Ok(());
                }
                let (input, target) = (
                    self.inputs[id].of(joint),
                    rows.target(id, entered, Some(number), joint)?,
                );
                let shared = &mut seen.targets[situation * table.inputs() + input];
                let is_kept = |to| {
                    [Pin::Open, Pin::To(to)].contains(&table.pin(situation, input))
                        && *shared.get_or_insert(to) == to
                };
                if target.is_some_and(is_kept) {
                    Ok(())
                } else {
                    Err(departure(got, "the transitions"))
                }
            })?;
        }
        Ok(())
    }

    fn is_possible_for(&self, id: AgentId, situation: usize) -> bool {
        let table = self.table(id);
        table.possible_for[id.index() - table.members[0].index()][situation]
    }
}

/// What the members so far have shown of their table.
struct Seen {
    protocol: Vec<Option<Vec<ActionId>>>,
    targets: Vec<Option<LocalState>>,
}
