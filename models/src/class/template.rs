//! Spellings that fit all members of a family at once, such as `P{i % n + 1}.scream`. They are taken from
//! the user's own table, so they also fit at other sizes. Each is tried on every member before it is used.

use super::Channel;
use super::spell::in_formula;
use crate::document::Value;
use crate::formula::Context;
use crate::indices::{Budget, Scope};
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
                let context = Context {
                    scope,
                    definitions: &template.definitions,
                    budget: &Budget::default(),
                };
                context
                    .parse(candidate, &|offset| offset)
                    .is_ok_and(|formula| formula == agent.cues[position].formula)
            })
        };
        let as_written = template
            .source
            .text
            .get(own.span().start..own.span().end)
            .map(str::to_owned);
        as_written
            .into_iter()
            .chain(self.entries("sees"))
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
            self.system.effect_row(agent, &effect)
        };
        let mut spelled_out = agent.effects.iter().zip(options).map(settled);
        let Some((template, declaration)) = self.written else {
            return Some(spelled_out.collect());
        };
        let (scope, mut rows) = (self.scopes().next()?, Vec::new());
        for row in declaration
            .table
            .get("effects")
            .map_or(&[][..], Value::items)
        {
            let instances = template.instances(row, scope).ok()?;
            let settled: Vec<Json> = spelled_out.by_ref().take(instances.len()).collect();
            let patched = instances
                .iter()
                .zip(&settled)
                .map(|(inner, settled)| with_changes(row.to_json(), inner, settled));
            let patched = patched.collect::<Option<Vec<Json>>>()?;
            if patched.iter().all(|instance| *instance == patched[0]) {
                rows.extend(patched.into_iter().next());
                continue;
            }
            for (inner, mut instance) in instances.iter().zip(patched) {
                instance.as_object_mut()?.shift_remove("for");
                rows.push(specialised(&instance, &inner.beyond(scope))?);
            }
        }
        Some(rows)
    }
}

/// A row as written, with each list of changes replaced by what the settled row has there.
fn with_changes(mut row: Json, scope: &Scope, settled: &Json) -> Option<Json> {
    let Some(written) = row.get("change").and_then(Json::as_object) else {
        return Some(row);
    };
    let mut changes = Map::new();
    for (key, value) in written {
        if !value.is_array() {
            changes.insert(key.clone(), value.clone());
            continue;
        }
        let (body, instances) = entry_instances(key, scope, &Budget::default()).ok()?;
        for inner in instances {
            let name = inner.substitute(body).ok()?;
            let change = settled["change"]
                .get(&name)
                .or_else(|| settled["change"].get(name.to_lowercase()))?;
            changes.insert(inner.beyond(scope).specialise(body).ok()?, change.clone());
        }
    }
    row["change"] = changes.into();
    Some(row)
}

fn specialised(value: &Json, scope: &Scope) -> Option<Json> {
    match value {
        Json::String(text) => {
            let special = scope.specialise(text).ok()?;
            Some(
                special
                    .parse::<i64>()
                    .ok()
                    .filter(|_| special != *text)
                    .map_or(special.into(), Json::from),
            )
        }
        Json::Array(items) => items.iter().map(|item| specialised(item, scope)).collect(),
        Json::Object(entries) => entries
            .iter()
            .map(|(key, value)| Some((scope.specialise(key).ok()?, specialised(value, scope)?)))
            .collect(),
        _ => Some(value.clone()),
    }
}
