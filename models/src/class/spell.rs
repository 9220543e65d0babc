//! Writing a structured model: each table's rows, in the words of its agent or its family.

use super::cover::Cube;
use super::fill::Sketch;
use super::template::Words;
use super::{Automaton, Channel, Class, TableId};
use crate::formula::{Atom, Op};
use crate::names::spelled;
use crate::system::{Declaration, Entries, one_or_list};
use crate::{ActionId, AgentId, LocalState};
use fixedbitset::FixedBitSet;
use indexmap::IndexMap;
use serde_json::{Map, Value};

/// The keys that a model writes anew.
const WRITTEN: [&str; 5] = ["effects", "labels", "feelings", "protocol", "transitions"];

impl Class {
    /// With `as_written`, declarations keep their families and parameters where they can.
    pub(super) fn document(
        &self,
        automata: &[Automaton],
        sketches: &[Sketch],
        as_written: bool,
    ) -> Value {
        let system = &self.system;
        let template = system
            .template
            .as_ref()
            .expect("a structured system has a template");
        let write = |words: &Words, declared: Map<String, Value>| {
            let table = self.table_of[words.members[0]];
            TableWriter {
                class: self,
                id: table,
                words,
                as_written,
                automaton: &automata[table],
                sketch: &sketches[table],
            }
            .write(declared)
        };
        let kept = |declaration: &Declaration| {
            let members = declaration.members.iter().map(|&(id, _)| id);
            let words = Words::of_declaration(system, declaration)?;
            if members
                .clone()
                .all(|id| system.leader(id) == words.members[0])
            {
                write(&words, words.declarations()?)
            } else {
                members
                    .clone()
                    .all(|id| self.is_closed(id))
                    .then(|| words.declarations())
                    .flatten()
            }
        };
        let mut tables = Map::new();
        let spell_out = |id: AgentId| {
            let table = write(&Words::of_agent(system, id), system.agent_table(id));
            (
                system.agents[id].name.text.clone(),
                table.expect("an agent can always be spelled out").into(),
            )
        };
        for declaration in &template.declarations {
            match as_written.then(|| kept(declaration)).flatten() {
                Some(table) => drop(tables.insert(declaration.key.text.clone(), table.into())),
                None => tables.extend(declaration.members.iter().map(|&(id, _)| spell_out(id))),
            }
        }
        // Satisfiability adds the agents that only a formula names.
        let declared = template
            .declarations
            .iter()
            .map(|declaration| declaration.members.len())
            .sum();
        tables.extend(system.agent_ids().skip(declared).map(spell_out));
        system.document_with(&self.unknowns(automata), tables)
    }

    /// Whether the file says all that a model of this agent must.
    pub(crate) fn is_closed(&self, id: AgentId) -> bool {
        let (agent, table) = (&self.system.agents[id], self.table(id));
        let is_said = |situation: usize| {
            let is_implied = self.system.has_notation && table.actions == 1;
            is_implied
                || !table.possible[situation]
                || !table.pinned_protocol(situation).contains(&None)
        };
        !agent.has_open_labels()
            && agent
                .locals
                .iter()
                .all(|local| !local.feelings.contains(&None))
            && agent
                .effects
                .iter()
                .flat_map(|effect| &effect.updates)
                .all(|update| update.options.len() == 1)
            && (0..table.possible.len()).all(is_said)
            && (agent.states.len() == 1 || table.open_rows() == 0)
    }
}

struct TableWriter<'a> {
    class: &'a Class,
    id: TableId,
    words: &'a Words<'a>,
    as_written: bool,
    automaton: &'a Automaton,
    sketch: &'a Sketch,
}

impl TableWriter<'_> {
    /// `None` if the words cannot say something for all members at once.
    fn write(&self, mut declared: Map<String, Value>) -> Option<Map<String, Value>> {
        if self
            .words
            .members
            .iter()
            .all(|&member| self.class.is_closed(member))
        {
            return Some(declared);
        }
        let agent = self.class.leader(self.id);
        // With `otherwise` no transition is open, so the user's own rows say it best.
        let keeps_rows = *agent.stays && self.as_written;
        declared.retain(|key, _| {
            !WRITTEN.contains(&key.as_str()) || (keeps_rows && key == "transitions")
        });
        let mut table = Entries(declared);
        table.put("sees", self.words.sees()?);
        table.put("effects", self.words.effects(&self.automaton.options)?);
        if !agent.props.is_empty() {
            let labels = |state: LocalState| {
                self.automaton.labels[state]
                    .iter()
                    .map(|&prop| self.words.prop(prop))
                    .collect()
            };
            table.put("labels", self.by_state(labels)?);
        }
        if !agent.emotions.is_empty() {
            let level =
                |(emotion, &level): (usize, &i32)| Some((self.words.emotion(emotion)?, level));
            table.put(
                "feelings",
                self.by_state(|state| {
                    self.automaton.levels[state]
                        .iter()
                        .enumerate()
                        .map(level)
                        .collect()
                })?,
            );
        }
        table.put("protocol", self.protocol()?);
        if agent.states.len() > 1 && !keeps_rows {
            table.put("transitions", self.transitions()?);
        }
        Some(table.0)
    }

    fn by_state(&self, entry: impl Fn(LocalState) -> Option<Value>) -> Option<Value> {
        let states = LocalState::range(self.automaton.states());
        states
            .map(|state| Some((self.words.state(state)?, entry(state)?)))
            .collect()
    }

    fn premise(&self, from: &[LocalState], when: &[&Cube]) -> Option<Entries> {
        let mut entries = Entries::default();
        if from.len() < self.automaton.states() {
            let names = from
                .iter()
                .map(|&state| self.words.state(state))
                .collect::<Option<Vec<_>>>()?;
            entries.put("from", one_or_list(names.into_iter()));
        }
        let cubes = when
            .iter()
            .map(|cube| self.guard(cube))
            .collect::<Option<Vec<_>>>()?;
        entries.put("when", alternatives(cubes));
        Some(entries)
    }

    fn protocol(&self) -> Option<Value> {
        let actions = |actions: &[ActionId]| {
            actions
                .iter()
                .map(|&action| self.words.action(action))
                .collect::<Option<Value>>()
        };
        let rows = &self.sketch.protocol;
        if rows
            .keys()
            .all(|(_, enabled)| enabled.len() == self.class.tables[self.id].actions)
        {
            return Some("all".into());
        } else if rows
            .keys()
            .all(|(when, _)| when.0.iter().all(FixedBitSet::is_full))
        {
            return self.by_state(|state| {
                actions(&rows.iter().find(|(_, from)| from.contains(&state))?.0.1)
            });
        }
        let mut merged: IndexMap<_, Vec<&Cube>> = IndexMap::new();
        for ((when, enabled), from) in rows {
            merged.entry((from, enabled)).or_default().push(when);
        }
        let row = |((from, enabled), when): ((&Vec<LocalState>, &Vec<ActionId>), Vec<&Cube>)| {
            let mut entries = self.premise(from, &when)?;
            entries.put("enable", actions(enabled)?);
            Some(entries.0)
        };
        merged.into_iter().map(row).collect()
    }

    fn transitions(&self) -> Option<Value> {
        let mut merged: IndexMap<_, Vec<&Cube>> = IndexMap::new();
        for ((when, on, to), from) in &self.sketch.transitions {
            merged.entry((from, when, *to)).or_default().push(on);
        }
        let row = |((from, when, to), on): ((&Vec<LocalState>, &Cube, LocalState), Vec<&Cube>)| {
            let mut entries = self.premise(from, &[when])?;
            entries.put(
                "on",
                alternatives(
                    on.iter()
                        .map(|cube| self.condition(cube))
                        .collect::<Option<_>>()?,
                ),
            );
            entries.put("to", self.words.state(to)?);
            Some(entries.0)
        };
        merged.into_iter().map(row).collect()
    }

    /// The literals of a cube of cues.
    fn guard(&self, cube: &Cube) -> Option<Vec<String>> {
        let cues = &self.class.leader(self.id).cues;
        let literal = |(cue, values): (usize, &FixedBitSet)| {
            let text = self.words.cue(cue)?;
            Some(match cues[cue].formula.op() {
                _ if values.contains(1) => text,
                Op::Atom(Atom::Level { .. } | Atom::Compare { .. }) => format!("!({text})"),
                _ => format!("!{text}"),
            })
        };
        cube.0
            .iter()
            .enumerate()
            .filter(|(_, values)| !values.is_full())
            .map(literal)
            .collect()
    }

    /// The literals of a cube of channels.
    fn condition(&self, cube: &Cube) -> Option<Vec<String>> {
        let mut literals = Vec::new();
        for (position, values) in cube
            .0
            .iter()
            .enumerate()
            .filter(|(_, values)| !values.is_full())
        {
            let mut others = values.clone();
            others.toggle_range(..);
            let (any, none) = (self.plays(position, values), self.plays(position, &others));
            match (any, none) {
                (Some(any), Some(none)) if none.len() < any.len() => {
                    literals.extend(none.iter().map(|atom| format!("!{atom}")))
                }
                (Some(any), _) if any.len() == 1 => literals.extend(any),
                (Some(any), _) if any.is_empty() => literals.push("false".into()),
                (Some(any), _) => literals.push(format!("({})", any.join(" | "))),
                (None, none) => literals.extend(none?.iter().map(|atom| format!("!{atom}"))),
            }
        }
        Some(literals)
    }

    /// Atoms, one of which is played exactly if a channel has one of these values.
    fn plays(&self, position: usize, values: &FixedBitSet) -> Option<Vec<String>> {
        let channels: Vec<&Channel> = self
            .words
            .members
            .iter()
            .map(|&member| &self.class.inputs[member].channels[position])
            .collect();
        if values.contains(channels[0].idle as usize) {
            return None;
        }
        let chosen = |channel: &Channel| -> Vec<ActionId> {
            ActionId::range(channel.values.len())
                .filter(|&action| values.contains(channel.values[action] as usize))
                .collect()
        };
        let mut atoms = Vec::new();
        for value in values.ones() {
            let giving = |channel: &&Channel| {
                let mut actions = chosen(channel);
                actions.retain(|&action| channel.values[action] as usize == value);
                actions
            };
            let giving: Vec<Vec<ActionId>> = channels.iter().map(giving).collect();
            // What `hears` does not name, a row names only by a negation, which also holds at other sizes.
            let is_named = |(channel, actions): (&&Channel, &Vec<ActionId>)| {
                actions
                    .iter()
                    .all(|&action| self.words.names_action(channel, action))
            };
            if giving
                .iter()
                .any(|actions| actions.len() != giving[0].len())
                || !is_named((&channels[0], &giving[0]))
            {
                return None;
            }
            for at in 0..giving[0].len() {
                let played: Vec<_> = channels
                    .iter()
                    .zip(&giving)
                    .map(|(channel, actions)| (channel.agent, actions[at]))
                    .collect();
                atoms.push(self.words.played(&played, &channels[0].entries)?);
            }
        }
        Some(atoms)
    }
}

/// A disjunction of conjunctions; `None` if it is always true.
fn alternatives(cubes: Vec<Vec<String>>) -> Option<String> {
    if cubes.iter().any(Vec::is_empty) {
        return None;
    }
    let conjunction = |literals: &Vec<String>| match &literals[..] {
        [only] => only
            .strip_prefix('(')
            .and_then(|text| text.strip_suffix(')'))
            .filter(|inner| is_balanced(inner) && !inner.contains(" since "))
            .unwrap_or(only)
            .to_owned(),
        _ if cubes.len() == 1 => literals.join(" & "),
        _ => format!("({})", literals.join(" & ")),
    };
    Some(
        cubes
            .iter()
            .map(conjunction)
            .collect::<Vec<_>>()
            .join(" | "),
    )
}

/// Whether no bracket closes before it has opened, as one does in `a) + (b`.
fn is_balanced(text: &str) -> bool {
    let mut depth = 0;
    text.chars().all(|c| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        depth >= 0
    })
}

/// A name, or a name with indices, as a formula spells it.
pub(super) fn in_formula(template: &str, instance: &str) -> String {
    if spelled(instance) == instance {
        template.to_owned()
    } else {
        format!("`{template}`")
    }
}
