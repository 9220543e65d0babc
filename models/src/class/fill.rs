//! From filled-in tables to a model with short rows.

use super::cover::{Cell, Cover, Cube};
use super::{Automaton, Class, Pin, Table, TableId, Usage};
use crate::document::Value;
use crate::system::{IDLE, Local, On, Pattern, Premise, Row, System};
use crate::{ActionId, AgentId, Error, ErrorKind, LocalState, Result, Source, Stop};
use indexmap::{IndexMap, IndexSet};
use std::sync::Arc;

/// A table's rows, in terms of positions, so that they suit every member.
#[derive(Default)]
pub(super) struct Sketch {
    /// By a cube of cues and the actions enabled there: the control states.
    pub protocol: IndexMap<(Cube, Vec<ActionId>), Vec<LocalState>>,
    /// By a cube of cues, a cube of channels and the target: the control states.
    pub transitions: IndexMap<(Cube, Cube, LocalState), Vec<LocalState>>,
}

impl Class {
    /// The specification with its open parts taken from `automata`, which have all their states. What `usage`
    /// shows to be unused may change, within the pins and the dynamics, if that makes the rows shorter. The
    /// result is checked to be of this class.
    pub fn model(&self, automata: &[Automaton], usage: &[Usage], stop: &Stop) -> Result<System> {
        let sketch = |id: TableId| {
            let mut sketcher = Sketcher {
                class: self,
                id,
                table: &self.tables[id],
                automaton: automata[id].clone(),
                usage: &usage[id],
                sketch: Sketch::default(),
                stop,
            };
            LocalState::range(automata[id].states()).try_for_each(|state| sketcher.add(state))?;
            Ok(sketcher.sketch)
        };
        let sketches = self.table_ids().map(sketch).collect::<Result<Vec<_>>>()?;
        if self.system.template.is_none() {
            let model = self.flat_model(automata, &sketches);
            return self.admits(&model, stop).map(|()| model);
        }
        // A family stays one table where the user's own spellings can say its rows.
        match self.read_back(self.document(automata, &sketches, true), stop) {
            Err(error) if matches!(error.kind(), ErrorKind::Input | ErrorKind::Internal) => {
                let model = self.read_back(self.document(automata, &sketches, false), stop);
                model.map_err(|error| {
                    if error.kind() == ErrorKind::Input {
                        Error::internal(error)
                    } else {
                        error
                    }
                })
            }
            model => model,
        }
    }

    /// What is checked must be the very text that the user gets. Its warnings point into the specification.
    fn read_back(&self, document: serde_json::Value, stop: &Stop) -> Result<System> {
        let source = Arc::new(Source::new("<model>", &crate::document::to_json(&document)));
        let mut model = System::read(&Value::from_json(&source)?, &source, stop)?;
        self.admits(&model, stop)?;
        for (agent, specified) in model.agents.iter_mut().zip(&self.system.agents) {
            agent.name.span = specified.name.span;
        }
        Ok(System {
            require: self.system.require.clone(),
            prefer: self.system.prefer.clone(),
            source: self.system.source.clone(),
            notes: Vec::new(),
            ..model
        })
    }

    fn flat_model(&self, automata: &[Automaton], sketches: &[Sketch]) -> System {
        let mut model = (*self.system).clone();
        model.notes.clear();
        for (id, agent) in self.system.agent_ids().zip(&mut model.agents) {
            let (automaton, sketch) = (&automata[self.table_of[id]], &sketches[self.table_of[id]]);
            for (state, local) in agent.locals.iter_mut().enumerate() {
                *local = Local {
                    labels: Some(automaton.labels[state].clone().into()),
                    protocol: Some(automaton.protocol[state].clone().into()),
                    feelings: automaton.levels[state]
                        .iter()
                        .copied()
                        .map(Some)
                        .collect::<Vec<_>>()
                        .into(),
                };
            }
            let row = |((_, on, to), from): (&(Cube, Cube, LocalState), &Vec<LocalState>)| {
                let premise = Premise {
                    from: from.clone(),
                    when: None,
                };
                Row {
                    premise,
                    on: On::Pattern(self.pattern(id, on)),
                    to: *to,
                }
                .into()
            };
            agent.rows = sketch.transitions.iter().map(row).collect();
            (agent.hears, agent.alike) = (None, None);
        }
        model
    }

    fn pattern(&self, id: AgentId, cube: &Cube) -> Pattern {
        let mut parts = Vec::new();
        for (channel, values) in self.inputs[id]
            .channels
            .iter()
            .zip(&cube.0)
            .filter(|(_, values)| !values.is_full())
        {
            let actions = ActionId::range(channel.values.len())
                .filter(|&action| values.contains(channel.values[action] as usize));
            parts.push((channel.agent, actions.collect::<Vec<_>>()));
        }
        // Under an interleaved schedule, a row that names nobody is about all the agent's own steps.
        let is_all_own = |(agent, actions): &(AgentId, Vec<ActionId>)| {
            *agent == id && actions.len() == self.table(id).actions
        };
        parts.retain(|part| !is_all_own(part));
        parts.sort_unstable();
        Pattern(parts)
    }
}

struct Sketcher<'a> {
    class: &'a Class,
    id: TableId,
    table: &'a Table,
    automaton: Automaton,
    usage: &'a Usage,
    sketch: Sketch,
    stop: &'a Stop,
}

impl Sketcher<'_> {
    fn cue_values(&self, situation: usize) -> Vec<u32> {
        self.table
            .cues(situation, self.class.leader(self.id).cues.len())
            .into_iter()
            .map(u32::from)
            .collect()
    }

    fn may_lead(&self, situation: usize, input: usize, to: LocalState) -> bool {
        self.class
            .may_lead(self.id, &self.automaton.levels, situation, input, to)
    }

    fn some_target(&self, situation: usize, input: usize) -> Option<LocalState> {
        let mut candidates = std::iter::once(self.automaton.targets[situation][input])
            .chain(LocalState::range(self.automaton.states()));
        candidates.find(|&to| self.may_lead(situation, input, to))
    }

    fn may_enable(&self, situation: usize, actions: &[ActionId]) -> bool {
        let mut pins =
            ActionId::range(self.table.actions).zip(self.table.pinned_protocol(situation));
        let mut inputs =
            (0..self.table.inputs()).filter(|&input| actions.contains(&self.table.own[input]));
        pins.all(|(action, pin)| pin.is_none_or(|pin| pin == actions.contains(&action)))
            && inputs.all(|input| self.some_target(situation, input).is_some())
    }

    fn add(&mut self, state: LocalState) -> Result<()> {
        self.add_protocol(state)?;
        self.add_transitions(state)
    }

    fn add_protocol(&mut self, state: LocalState) -> Result<()> {
        let situations: Vec<usize> = self.table.situations_of(state).collect();
        let mut outcomes: IndexSet<Vec<ActionId>> = IndexSet::new();
        let cell = |&situation: &usize| Cell {
            values: self.cue_values(situation),
            outcome: outcomes
                .insert_full(self.automaton.protocol[situation].clone())
                .0,
            loose: !self.usage.situations[situation],
        };
        let cells: Vec<Cell> = situations.iter().map(cell).collect();
        let allows =
            |cell: usize, outcome: usize| self.may_enable(situations[cell], &outcomes[outcome]);
        let sizes = vec![2; self.class.leader(self.id).cues.len()];
        for (cube, outcome) in (Cover {
            sizes: &sizes,
            cells: &cells,
            allows: &allows,
            preferred: None,
            stop: self.stop,
        })
        .rows()?
        {
            for (&situation, _) in situations
                .iter()
                .zip(&cells)
                .filter(|(_, cell)| cube.contains(&cell.values))
            {
                self.automaton.protocol[situation].clone_from(&outcomes[outcome]);
            }
            self.sketch
                .protocol
                .entry((cube, outcomes[outcome].clone()))
                .or_default()
                .push(state);
        }
        Ok(())
    }

    fn add_transitions(&mut self, state: LocalState) -> Result<()> {
        let (table, inputs) = (self.table, &self.class.inputs[self.table.members[0]]);
        let interleaved = self.class.system.schedule.is_interleaved();
        let cues = self.class.leader(self.id).cues.len();
        let mut sizes = vec![2; cues];
        // When one agent acts at a time the channels are not independent, so the input is one feature.
        sizes.extend(if interleaved {
            vec![table.inputs()]
        } else {
            inputs.channels.iter().map(|channel| channel.size).collect()
        });
        let (mut cells, mut places) = (Vec::new(), Vec::new());
        for situation in table.situations_of(state) {
            let is_live = |&input: &usize| {
                table.pin(situation, input) != Pin::Unused
                    && self.automaton.allows(situation, table.own[input])
            };
            for input in (0..table.inputs()).filter(is_live) {
                let mut values = self.cue_values(situation);
                values.extend(if interleaved {
                    vec![input as u32]
                } else {
                    inputs.values(input)
                });
                let loose = !self.usage.rows[situation][input];
                let target = self
                    .some_target(situation, input)
                    .filter(|_| loose)
                    .unwrap_or(self.automaton.targets[situation][input]);
                cells.push(Cell {
                    values,
                    outcome: target.index(),
                    loose,
                });
                places.push((situation, input));
            }
        }
        let allows = |cell: usize, to: usize| {
            self.may_lead(places[cell].0, places[cell].1, LocalState::new(to))
        };
        let cover = Cover {
            sizes: &sizes,
            cells: &cells,
            allows: &allows,
            preferred: Some(state.index()),
            stop: self.stop,
        };
        let rows = match self.class.system.template {
            Some(_) => cover.rows()?,
            None => cover.without_spare_rows(cover.rows()?),
        };
        for (Cube(mut when), to) in rows {
            let (on, to) = (Cube(when.split_off(cues)), LocalState::new(to));
            let cubes = if interleaved {
                self.steps(state, &on, to)
            } else {
                self.enabled_part(state, on).into_iter().collect()
            };
            for on in cubes {
                self.sketch
                    .transitions
                    .entry((Cube(when.clone()), on, to))
                    .or_default()
                    .push(state);
            }
        }
        Ok(())
    }

    fn is_ever_enabled(&self, state: LocalState, action: ActionId) -> bool {
        self.table
            .situations_of(state)
            .any(|situation| self.automaton.allows(situation, action))
    }

    /// A row names no own action that its state never enables, and none at all if it has all the others.
    fn enabled_part(&self, state: LocalState, mut on: Cube) -> Option<Cube> {
        let own = &mut on.0[self.class.inputs[self.table.members[0]].own];
        let (enabled, disabled): (Vec<_>, Vec<_>) = ActionId::range(self.table.actions)
            .partition(|&action| self.is_ever_enabled(state, action));
        let has_all = enabled.iter().all(|action| own.contains(action.index()));
        disabled
            .into_iter()
            .for_each(|action| own.set(action.index(), has_all));
        (!own.is_clear()).then_some(on)
    }

    /// Under an interleaved schedule: some inputs as cubes of channels, one for each agent that acts.
    fn steps(&self, state: LocalState, chosen: &Cube, to: LocalState) -> Vec<Cube> {
        let inputs = &self.class.inputs[self.table.members[0]];
        let sizes: Vec<usize> = inputs.channels.iter().map(|channel| channel.size).collect();
        let sounding = |input: usize| -> Vec<usize> {
            let values = inputs.values(input);
            (0..sizes.len())
                .filter(|&channel| values[channel] != inputs.channels[channel].idle)
                .collect()
        };
        // A member of a family may hear one agent on two channels.
        let one_at_a_time = (0..self.table.inputs()).all(|input| sounding(input).len() <= 1);
        let mut cubes: IndexMap<Result<usize, usize>, Cube> = IndexMap::new();
        for input in chosen.0[0].ones() {
            let own = self.table.own[input];
            if !self.is_ever_enabled(state, own)
                || (own == IDLE && to == state && self.table.sits_out[input])
            {
                continue;
            }
            let (key, named) = match sounding(input)[..] {
                [only] if one_at_a_time => (Ok(only), vec![only]),
                _ => (Err(input), (0..sizes.len()).collect()),
            };
            let cube = cubes.entry(key).or_insert_with(|| {
                let mut cube = Cube::everything(&sizes);
                named.iter().for_each(|&channel| cube.0[channel].clear());
                cube
            });
            named.iter().for_each(|&channel| {
                cube.0[channel].insert(inputs.values(input)[channel] as usize)
            });
        }
        cubes.into_values().collect()
    }
}
