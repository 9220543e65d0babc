//! The agents of a model in ISPL: variables, protocols and evolutions.

use super::conditions::{Conditions, Reader, Text};
use super::names::{Identifiers, subjects};
use indexmap::{IndexMap, IndexSet};
use monatl_models::formula::{Comparison, Formula};
use monatl_models::system::{
    Boolean, Condition, Distinctions, Effect, Enabling, Guard, Meaning, Number, On, Placed, System,
    Update,
};
use monatl_models::{ActionId, AgentId, Error, LocalState, Result, VariableId};

/// Effects that can apply together need a line for each combination.
const MOST_CASES: usize = 20_000;
/// Beyond this many classes of joint actions, a combination of effects is taken to be possible.
const MOST_TRIED_JOINTS: usize = 1 << 12;

pub struct Agents<'a> {
    pub system: &'a System,
    pub names: &'a Identifiers,
}

/// The values of one term that are written out.
const MOST_VALUES: i64 = 128;

/// The same model with an effect for each value of each term, as ISPL neither clamps nor rounds as a term does.
pub fn with_constant_amounts(system: &System) -> Result<System> {
    let mut model = system.clone();
    for agent in &mut model.agents {
        let mut added = Vec::new();
        for effect in &mut agent.effects {
            let is_term = |update: &mut Placed<Update>| update.options[0].as_constant().is_none();
            for update in Vec::from_iter(effect.value.updates.extract_if(.., is_term)) {
                let (low, high) = system.bounds(&update.options[0].number);
                if high - low >= MOST_VALUES {
                    return Err(system.error_at(
                        update.span,
                        format!(
                            "this term has more values than the limit of {MOST_VALUES} for ISPL"
                        ),
                    ));
                }
                added.extend((low..=high).map(|value| for_value(effect, &update, value).into()));
            }
        }
        agent.effects.extend(added);
    }
    Ok(model)
}

/// The part of an effect in which the term of one update has this value.
fn for_value(effect: &Effect, update: &Update, value: i64) -> Effect {
    let has_value = update.options[0]
        .number
        .clone()
        .minus(Number::Constant(value))
        .compared(Comparison::Equal);
    let tests = effect
        .when
        .iter()
        .map(|when| when.test.clone())
        .chain([Boolean::Atom(has_value)]);
    Effect {
        on: effect.on.clone(),
        when: Some(Guard {
            formula: Formula::constant(true),
            test: Boolean::All(tests.collect()),
        }),
        change: vec![None; effect.change.len()],
        updates: vec![
            Update {
                options: vec![value.into()],
                ..update.clone()
            }
            .into(),
        ],
    }
}

fn amount(update: &Update) -> i64 {
    update.options[0]
        .as_constant()
        .expect("terms have been split into their values")
}

fn as_condition(on: &On) -> Condition {
    match on {
        On::Pattern(pattern) => {
            Boolean::All(pattern.0.iter().cloned().map(Boolean::Atom).collect())
        }
        On::Condition(condition) => condition.test.clone(),
        On::Turn(_) => unreachable!("an interleaved model is not exported"),
    }
}

impl Agents<'_> {
    fn read_by(&self, reader: Reader) -> Conditions<'_> {
        Conditions {
            system: self.system,
            names: self.names,
            reader,
        }
    }

    pub fn write(&self) -> Result<String> {
        let hosted: Vec<AgentId> = self
            .system
            .agent_ids()
            .filter(|&id| self.names.hosted[id])
            .collect();
        let mut text = String::new();
        if !hosted.is_empty()
            || self
                .system
                .agents
                .iter()
                .any(|agent| !agent.variables.is_empty())
        {
            text += "Semantics = SingleAssignment;\n\n";
        }
        if !hosted.is_empty() {
            text += "Agent Environment\n  Vars:\n";
            text.extend(hosted.iter().map(|&id| self.declarations(id)));
            text += "  end Vars\n  Actions = {idle};\n  Protocol:\n    Other : {idle};\n  end Protocol\n  Evolution:\n";
            for &id in &hosted {
                text += &self.evolution(id, Reader::Environment)?;
            }
            text += "  end Evolution\nend Agent\n\n";
        }
        for id in self.system.agent_ids() {
            text += &self.agent(id)?;
        }
        Ok(text)
    }

    pub fn initial(&self) -> Result<String> {
        let outside = self.read_by(Reader::Outside);
        let mut parts = Vec::new();
        for (id, agent) in self.system.agent_ids().zip(&self.system.agents) {
            parts.push(outside.in_states(id, agent.initial.iter().copied()));
            for (variable, name) in agent.variables.iter().zip(&self.names.variables[id]) {
                if variable.start.len() == 1 || variable.start.len() < variable.size() {
                    parts.push(Text::any_of(
                        &outside.variable(id, name),
                        variable.start.iter().map(i32::to_string),
                    ));
                }
            }
            parts.extend(
                self.names.hosted[id]
                    .then(|| Text::Atomic(format!("{}.present = true", self.names.agents[id]))),
            );
        }
        if let Some(initially) = &self.system.initially {
            parts.push(outside.test(&initially.test)?);
        }
        Ok(outside.finish(Text::junction(true, parts), AgentId(0)))
    }

    fn declarations(&self, id: AgentId) -> String {
        let mut text = format!(
            "    {} : {{{}}};\n",
            self.names.controls[id],
            self.names.states[id].join(", ")
        );
        for (variable, name) in self.system.agents[id]
            .variables
            .iter()
            .zip(&self.names.variables[id])
        {
            text += &format!("    {name} : {}..{};\n", variable.low, variable.high);
        }
        text
    }

    fn agent(&self, id: AgentId) -> Result<String> {
        let (names, hosted) = (self.names, self.names.hosted[id]);
        let seen: IndexSet<AgentId> = self.system.agents[id]
            .cues
            .iter()
            .flat_map(|cue| subjects(&cue.test))
            .chain([id])
            .collect();
        let seen = seen.into_iter().filter(|&other| names.hosted[other]);
        let observed: Vec<&str> = seen
            .flat_map(|other| {
                [&names.controls[other]]
                    .into_iter()
                    .chain(&names.variables[other])
            })
            .map(String::as_str)
            .collect();
        let mut text = format!("Agent {}\n", names.agents[id]);
        if !observed.is_empty() {
            text += &format!("  Lobsvars = {{{}}};\n", observed.join(", "));
        }
        // An agent needs a variable and a line of evolution of its own.
        let variables = if hosted {
            "    present : boolean;\n".to_owned()
        } else {
            self.declarations(id)
        };
        let evolution = if hosted {
            "    present = true if present = true;\n".to_owned()
        } else {
            self.evolution(id, Reader::Agent(id))?
        };
        text += &format!(
            "  Vars:\n{variables}  end Vars\n  Actions = {{{}}};\n",
            names.actions[id].join(", ")
        );
        text += &format!(
            "  Protocol:\n{}  end Protocol\n  Evolution:\n{evolution}  end Evolution\nend Agent\n\n",
            self.protocol(id)?
        );
        Ok(text)
    }

    fn guard(&self, id: AgentId, reader: Reader, guard: &Boolean<usize>) -> Result<Text> {
        Text::of(guard, &|&cue| {
            self.read_by(reader)
                .test(&self.system.agents[id].cues[cue].test)
        })
    }

    fn protocol(&self, id: AgentId) -> Result<String> {
        let (agent, own, mut text) = (
            &self.system.agents[id],
            self.read_by(Reader::Agent(id)),
            String::new(),
        );
        let enabling = Enabling::new(self.system, id);
        for state in LocalState::range(agent.states.len()) {
            let mut by_guard: IndexMap<Text, Vec<&str>> = IndexMap::new();
            for action in ActionId::range(agent.actions.len()) {
                let guard = self.guard(id, own.reader, &enabling.guard(state, action))?;
                by_guard
                    .entry(guard)
                    .or_default()
                    .push(&self.names.actions[id][action]);
            }
            for (guard, actions) in by_guard
                .into_iter()
                .filter(|(guard, _)| *guard != Text::Constant(false))
            {
                let condition =
                    Text::junction(true, [own.in_states(id, std::iter::once(state)), guard]);
                text += &format!(
                    "    {} : {{{}}};\n",
                    own.finish(condition, id),
                    actions.join(", ")
                );
            }
        }
        Ok(text)
    }

    fn evolution(&self, id: AgentId, reader: Reader) -> Result<String> {
        let (agent, conditions) = (&self.system.agents[id], self.read_by(reader));
        let mut lines = Vec::new();
        for row in &agent.rows {
            let from = if row.premise.from.is_empty() {
                Text::Constant(true)
            } else {
                conditions.in_states(id, row.premise.from.iter().copied())
            };
            let on = Text::of(&as_condition(&row.on), &|plays| Ok(conditions.plays(plays)))?;
            let condition = Text::junction(
                true,
                [from, self.guard(id, reader, &row.premise.guard())?, on],
            );
            lines.push((
                format!(
                    "{} = {}",
                    self.names.controls[id], self.names.states[id][row.to]
                ),
                condition,
            ));
        }
        for variable in VariableId::range(agent.variables.len()) {
            let is_about = |update: &&Update| {
                update.variable == variable && (update.sets || amount(update) != 0)
            };
            let effects = agent.effects.iter().map(|effect| {
                (
                    &effect.value,
                    effect
                        .updates
                        .iter()
                        .map(|update| &update.value)
                        .filter(is_about)
                        .collect::<Vec<_>>(),
                )
            });
            let effects: Vec<_> = effects.filter(|(_, updates)| !updates.is_empty()).collect();
            Cases {
                conditions,
                id,
                variable,
                lines: &mut lines,
                tried: 0,
            }
            .split(&effects, &mut Vec::new(), 0, None)?;
        }
        lines.retain(|(_, condition)| *condition != Text::Constant(false));
        if lines.is_empty() {
            let stay = conditions.in_states(id, LocalState::range(1));
            lines.push((conditions.finish(stay.clone(), id), stay));
        }
        Ok(lines
            .into_iter()
            .map(|(assignment, condition)| {
                format!(
                    "    {assignment} if {};\n",
                    conditions.finish(condition, id)
                )
            })
            .collect())
    }
}

/// The lines of one variable. ISPL neither adds effects up nor clamps, so they are split into cases.
struct Cases<'a> {
    conditions: Conditions<'a>,
    id: AgentId,
    variable: VariableId,
    lines: &'a mut Vec<(String, Text)>,
    tried: usize,
}

impl Cases<'_> {
    /// `decided` says of each earlier effect whether it applies.
    fn split<'e>(
        &mut self,
        effects: &[(&'e Effect, Vec<&Update>)],
        decided: &mut Vec<(&'e Effect, bool)>,
        change: i64,
        set: Option<i64>,
    ) -> Result<()> {
        self.tried += 1;
        if self.tried > MOST_CASES {
            return Err(Error::limit(
                "too many effects on one variable can apply together to write them out in ISPL",
            ));
        }
        let Some(((effect, updates), later)) = effects.split_first() else {
            return self.add_lines(decided, change, set);
        };
        decided.push((effect, true));
        if self.is_possible(decided) {
            let changes = updates
                .iter()
                .filter(|update| !update.sets)
                .map(|update| amount(update));
            let sets = updates
                .iter()
                .find(|update| update.sets)
                .map(|update| amount(update));
            self.split(later, decided, change + changes.sum::<i64>(), set.or(sets))?;
            decided.pop();
            decided.push((effect, false));
            self.split(later, decided, change, set)?;
            decided.pop();
            return Ok(());
        }
        decided.pop();
        self.split(later, decided, change, set)
    }

    /// Whether the effects that are to apply can do so together.
    fn is_possible(&self, decided: &[(&Effect, bool)]) -> bool {
        let (system, applying) = (self.conditions.system, || {
            decided
                .iter()
                .filter(|(_, applies)| *applies)
                .map(|(effect, _)| effect)
        });
        let guards: Vec<Boolean<Meaning>> = applying()
            .filter_map(|effect| Some(effect.when.as_ref()?.test.clone()))
            .collect();
        let mut distinctions = Distinctions::none(system);
        distinctions.split(applying().flat_map(|effect| effect.on.parts()));
        system.is_feasible(&Boolean::All(guards), None, false) != Some(false)
            && (distinctions.count() > MOST_TRIED_JOINTS
                || distinctions
                    .find_joint(|joint| applying().all(|effect| effect.on.matches(joint)))
                    .is_some())
    }

    fn add_lines(
        &mut self,
        decided: &[(&Effect, bool)],
        change: i64,
        set: Option<i64>,
    ) -> Result<()> {
        let conditions = self.conditions;
        let mut parts = Vec::new();
        for (position, &(effect, applies)) in decided.iter().enumerate() {
            // An effect that the applying ones exclude needs no mention.
            if !applies
                && !self.is_possible(
                    &[
                        &decided[..position],
                        &[(effect, true)],
                        &decided[position + 1..],
                    ]
                    .concat(),
                )
            {
                continue;
            }
            let when = effect
                .when
                .as_ref()
                .map_or(Ok(Text::Constant(true)), |when| conditions.test(&when.test))?;
            let on = Text::of(&as_condition(&effect.on), &|plays| {
                Ok(conditions.plays(plays))
            })?;
            parts.push(Text::junction(true, [on, when]).signed(applies));
        }
        let (bounds, name) = (
            &conditions.system.agents[self.id].variables[self.variable],
            &conditions.names.variables[self.id][self.variable],
        );
        let mut add = |value: String, also: Option<String>| {
            self.lines.push((
                format!("{name} = {value}"),
                Text::junction(true, parts.iter().cloned().chain(also.map(Text::Atomic))),
            ));
        };
        let (end, sign, within, beyond) = if change > 0 {
            (bounds.high, '+', "<=", ">")
        } else {
            (bounds.low, '-', ">=", "<")
        };
        match set {
            Some(value) => add(bounds.clamp(value).to_string(), None),
            None if change == 0 => {}
            None if change.unsigned_abs() as usize >= bounds.size() => add(end.to_string(), None),
            None => {
                let last = i64::from(end) - change;
                add(
                    format!("{name} {sign} {}", change.abs()),
                    Some(format!("{name} {within} {last}")),
                );
                add(end.to_string(), Some(format!("{name} {beyond} {last}")));
            }
        }
        Ok(())
    }
}
