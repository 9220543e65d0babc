//! Spellings that fit all members of a family at once, such as `P{i % n + 1}.scream`. They are taken from
//! the user's own table, so they also fit at other sizes. Each is tried on every member before it is used.

use super::Channel;
use super::spell::in_formula;
use crate::document::Value;

use crate::indices::{Budget, Scope, repeated};
use crate::names::Names;
use crate::system::{Agent, Declaration, Effect, System, Template, declared, entry_instances};
use crate::{ActionId, AgentId, LocalState, PropId};
use serde_json::{Map, Value as Json};

pub(super) struct Words<'a> {
    system: &'a System,
    pub members: Vec<AgentId>,
    /// With none, there is one member and every name is spelled out.
    written: Option<(&'a Template, &'a Declaration)>,
}

impl<'a> Words<'a> {
    pub fn of_agent(system: &'a System, id: AgentId) -> Self {
        Self {
            system,
            members: vec![id],
            written: None,
        }
    }

    /// `None` if it has no member.
    pub fn of_declaration(system: &'a System, declaration: &'a Declaration) -> Option<Self> {
        let members: Vec<AgentId> = declaration.members.iter().map(|&(id, _)| id).collect();
        let template = system.template.as_deref().filter(|_| !members.is_empty())?;
        Some(Self {
            system,
            members,
            written: Some((template, declaration)),
        })
    }

    fn agents(&self) -> impl Iterator<Item = &Agent> {
        self.members
            .iter()
            .map(|&member| &self.system.agents[member])
    }

    fn first(&self) -> &Agent {
        &self.system.agents[self.members[0]]
    }

    fn scopes(&self) -> impl Iterator<Item = &Scope> {
        self.written
            .iter()
            .flat_map(|(_, declaration)| &declaration.members)
            .map(|(_, scope)| scope)
    }

    /// The entries of one of the table's lists, with only the family's indices and the parameters left in them.
    fn entries(&self, key: &str) -> Vec<String> {
        let Some(((_, declaration), scope)) = self.written.zip(self.scopes().next()) else {
            return Vec::new();
        };
        let instances = |entry: &Value| -> Option<Vec<String>> {
            let (body, scopes) =
                entry_instances(entry.as_text()?, scope, &Budget::default()).ok()?;
            scopes
                .iter()
                .map(|inner| inner.beyond(scope).specialise(body).ok())
                .collect()
        };
        let items = declaration.table.get(key).map_or(&[][..], Value::items);
        items
            .iter()
            .flat_map(|entry| instances(entry).unwrap_or_default())
            .collect()
    }

    /// The first candidate that gives each member its name, or else the name if they all have the same.
    fn name(&self, wanted: &[&str], candidates: impl FnOnce() -> Vec<String>) -> Option<String> {
        let fits = |candidate: &String| {
            candidate.contains('{')
                && self.scopes().zip(wanted).all(|(scope, name)| {
                    scope.substitute(candidate).is_ok_and(|text| text == *name)
                })
        };
        let shared = wanted
            .iter()
            .all(|name| *name == wanted[0])
            .then(|| wanted[0].to_owned());
        candidates().into_iter().find(fits).or(shared)
    }

    fn own(&self, key: &str, names: impl Fn(&Agent) -> &Names, position: usize) -> Option<String> {
        let wanted: Vec<&str> = self
            .agents()
            .map(|agent| names(agent).get(position))
            .collect();
        self.name(&wanted, || {
            // A family with one member must still fit at other sizes.
            let is_lone = wanted.len() == 1
                && self
                    .written
                    .is_some_and(|(_, own)| own.table.get("for").is_some());
            if !is_lone && wanted.iter().all(|name| *name == wanted[0]) {
                Vec::new()
            } else {
                self.entries(key)
            }
        })
    }

    pub fn state(&self, state: LocalState) -> Option<String> {
        self.own("states", |agent| &agent.states, state.index())
    }

    pub fn action(&self, action: ActionId) -> Option<String> {
        self.own("actions", |agent| &agent.actions, action.index())
    }

    pub fn prop(&self, prop: PropId) -> Option<String> {
        self.own("props", |agent| &agent.props, prop.index())
    }

    pub fn emotion(&self, emotion: usize) -> Option<String> {
        self.own("emotions", |agent| &agent.emotions, emotion)
    }

    /// Whether the first member hears this very action, and not just that it is none of some others.
    pub fn names_action(&self, channel: &Channel, action: ActionId) -> bool {
        let hears = self.first().hears.as_deref().map_or(&[][..], Vec::as_slice);
        channel.entries.is_empty()
            || channel
                .entries
                .iter()
                .any(|&entry| hears[entry].action.is_none_or(|only| only == action))
    }

    /// `Agent.action`, given for each member. `heard` are the entries of `hears` that name the agent.
    pub fn played(&self, played: &[(AgentId, ActionId)], heard: &[usize]) -> Option<String> {
        let agents: Vec<&str> = played
            .iter()
            .map(|&(id, _)| self.system.agents[id].name.text.as_str())
            .collect();
        let actions: Vec<&str> = played
            .iter()
            .map(|&(id, action)| self.system.agents[id].actions.get(action.index()))
            .collect();
        let hears = self.entries("hears");
        let pieces = || {
            heard
                .iter()
                .filter_map(|&entry| hears.get(entry))
                .flat_map(|entry| entry.split('.'))
                .map(str::to_owned)
        };
        let key = self
            .written
            .map(|(_, declaration)| declaration.key.text.clone());
        let agent = self.name(&agents, || pieces().chain(key).collect())?;
        let action = self.name(&actions, || {
            pieces().chain(self.entries("actions")).collect()
        })?;
        Some(format!(
            "{}.{}",
            in_formula(&agent, agents[0]),
            in_formula(&action, actions[0])
        ))
    }

    pub fn cue(&self, position: usize) -> Option<String> {
        let own = &self.first().cues[position].formula;
        let Some((template, _)) = self.written else {
            return Some(own.to_string());
        };
        let fits = |candidate: &String| {
            self.scopes().zip(self.agents()).all(|(scope, agent)| {
                template
                    .context(scope, &Budget::default())
                    .parse(candidate, &|offset| offset)
                    .is_ok_and(|formula| formula == agent.cues[position].formula)
            })
        };
        let as_written = template
            .source
            .text
            .get(own.span().start..own.span().end)
            .map(str::to_owned);
        // A cue of `sees = ["C{i}.fear"]` is that entry with a threshold.
        let of_value = |entry: String| {
            Some(own.to_string().replacen(
                &self.scopes().next()?.substitute(&entry).ok()?,
                &entry,
                1,
            ))
        };
        // `since` needs no brackets where it is the whole of a guard.
        let as_written = as_written.map(|text| {
            if text.contains("since") && own.to_string().starts_with('(') {
                format!("({text})")
            } else {
                text
            }
        });
        as_written
            .into_iter()
            .chain(self.entries("sees"))
            .chain(self.entries("sees").into_iter().filter_map(of_value))
            .chain([own.to_string()])
            .find(fits)
    }

    /// All cues, so that the view stays what it was although the guards change.
    pub fn sees(&self) -> Option<Vec<Json>> {
        let Some((_, declaration)) = self.written else {
            return (0..self.first().cues.len())
                .map(|cue| self.cue(cue).map(Json::from))
                .collect();
        };
        let list = declaration.table.get("sees").map_or(&[][..], Value::items);
        let is_listed = |cue: &usize| {
            let start = self.first().cues[*cue].formula.span().start;
            list.iter()
                .any(|entry| (entry.span.start..entry.span.end).contains(&start))
        };
        let others = (0..self.first().cues.len())
            .filter(|cue| !is_listed(cue))
            .map(|cue| self.cue(cue).map(Json::from));
        list.iter()
            .map(|entry| Some(entry.to_json()))
            .chain(others)
            .collect()
    }

    /// The table as it was written, with the numbers of states and actions that its agents have now.
    pub fn declarations(&self) -> Option<Map<String, Json>> {
        let (_, declaration) = self.written?;
        let Json::Object(mut table) = declaration.table.to_json() else {
            return None;
        };
        type List = fn(&Agent) -> &Names;
        let lists: [(&str, List); 3] = [
            ("states", |agent| &agent.states),
            ("actions", |agent| &agent.actions),
            ("props", |agent| &agent.props),
        ];
        for (position, (key, names)) in lists.into_iter().enumerate() {
            if self
                .agents()
                .zip(&declaration.counts)
                .any(|(agent, counts)| names(agent).len() != counts[position])
            {
                let shared = names(self.first());
                self.agents()
                    .all(|agent| names(agent) == shared)
                    .then_some(())?;
                table.insert(key.to_owned(), declared(shared));
            }
        }
        Some(table)
    }

    /// The effects, each with the changes that `options` pick.
    pub fn effects(&self, options: &[Vec<usize>]) -> Option<Vec<Json>> {
        let agent = self.first();
        let settled = |(effect, options): (&crate::system::Placed<Effect>, &Vec<usize>)| {
            let mut effect = effect.value.clone();
            for (update, &option) in effect.updates.iter_mut().zip(options) {
                update.value.options = vec![update.options[option].clone()];
            }
            effect
        };
        let mut effects = agent.effects.iter().zip(options).map(settled);
        let Some((template, declaration)) = self.written else {
            return Some(
                effects
                    .map(|effect| self.system.effect_row(agent, &effect))
                    .collect(),
            );
        };
        let (scope, mut rows) = (self.scopes().next()?, Vec::new());
        for row in declaration
            .table
            .get("effects")
            .map_or(&[][..], Value::items)
        {
            let instances = template.instances(row, scope).ok()?;
            let settled: Vec<Effect> = effects.by_ref().take(instances.len()).collect();
            let patched = instances
                .iter()
                .zip(&settled)
                .map(|(inner, settled)| with_amounts(row.to_json(), inner, agent, settled));
            let patched = patched.collect::<Option<Vec<Json>>>()?;
            if patched.iter().all(|instance| *instance == patched[0]) {
                rows.extend(patched.into_iter().next());
                continue;
            }
            for (inner, mut instance) in instances.iter().zip(patched) {
                instance.as_object_mut()?.shift_remove("for");
                rows.push(specialised(&instance, &inner.beyond(scope), false)?);
            }
        }
        Some(rows)
    }
}

/// A row as written, with each list of amounts replaced by the entry that the settled effect has there.
fn with_amounts(mut row: Json, scope: &Scope, agent: &Agent, settled: &Effect) -> Option<Json> {
    for (kind, sets) in [("change", false), ("set", true)] {
        let Some(written) = row.get(kind).and_then(Json::as_object) else {
            continue;
        };
        let mut amounts = Map::new();
        for (key, value) in written {
            if !value.is_array() && value.as_str().and_then(repeated).is_none() {
                amounts.insert(key.clone(), value.clone());
                continue;
            }
            let (body, instances) = entry_instances(key, scope, &Budget::default()).ok()?;
            for inner in instances {
                let variable = agent.variable_named(&inner.substitute(body).ok()?)?;
                let update = settled
                    .updates
                    .iter()
                    .find(|update| (update.variable, update.sets) == (variable, sets))?;
                let amount = match &update.options[0] {
                    term if term.text.is_some() => {
                        entry_as_written(value, term.position, &inner, scope)?
                    }
                    number => number.as_constant().into(),
                };
                amounts.insert(inner.beyond(scope).specialise(body).ok()?, amount);
            }
        }
        row[kind] = amounts.into();
    }
    Some(row)
}

/// The term at a position of a list that is read in `scope`, with values for all that is bound since `outer`.
fn entry_as_written(
    list: &Json,
    mut position: usize,
    scope: &Scope,
    outer: &Scope,
) -> Option<Json> {
    for entry in list
        .as_array()
        .map_or(std::slice::from_ref(list), Vec::as_slice)
    {
        let (body, instances) =
            entry_instances(entry.as_str().unwrap_or(""), scope, &Budget::default()).ok()?;
        match instances.get(position) {
            Some(inner) => return specialised(&body.into(), &inner.beyond(outer), true),
            None => position -= instances.len(),
        }
    }
    None
}

/// With values for the names of a scope. In a term or a guard, they may also stand with no braces.
fn specialised(value: &Json, scope: &Scope, has_terms: bool) -> Option<Json> {
    match value {
        Json::String(text) => {
            let special = scope.specialise(text).ok()?;
            let special = if has_terms {
                scope.with_values(&special)
            } else {
                special
            };
            Some(
                special
                    .parse::<i64>()
                    .ok()
                    .filter(|_| special != *text)
                    .map_or(special.into(), Json::from),
            )
        }
        Json::Array(items) => items
            .iter()
            .map(|item| specialised(item, scope, has_terms))
            .collect(),
        Json::Object(entries) => {
            let entry = |(key, value): (&String, &Json)| {
                let has_terms = has_terms
                    || matches!(key.as_str(), "when" | "change" | "set")
                    || (key == "on" && value.is_string());
                Some((
                    scope.specialise(key).ok()?,
                    specialised(value, scope, has_terms)?,
                ))
            };
            entries.iter().map(entry).collect()
        }
        _ => Some(value.clone()),
    }
}
