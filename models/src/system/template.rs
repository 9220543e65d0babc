//! A structured file as it was written, and its expansion into one table for each agent.

use crate::document::{Data, Value, table};
use crate::formula::{Context, Definitions};
use crate::indices::{Binder, Binding, Budget, Scope, repeated};
use crate::names::{is_name_char, is_reserved};
use crate::{AgentId, Error, Name, Result, Source, Span, limits};
use indexmap::IndexMap;
use std::sync::Arc;

/// What one value of a table or a list counts as, in characters.
const VALUE_COST: usize = 8;

/// The value of a parameter.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Parameter {
    /// Such as the size of a family.
    Integer(i64),
    /// Such as some emotions.
    Names(Vec<String>),
}

impl From<i64> for Parameter {
    fn from(value: i64) -> Self {
        Self::Integer(value)
    }
}

/// An integer, or names with commas between them, perhaps in brackets and quotes.
impl From<&str> for Parameter {
    fn from(text: &str) -> Self {
        if let Ok(value) = text.trim().parse() {
            return Self::Integer(value);
        }
        let names = text
            .split(',')
            .map(|name| name.trim_matches(|c: char| c.is_whitespace() || "[]\"'".contains(c)));
        Self::Names(
            names
                .filter(|name| !name.is_empty())
                .map(str::to_owned)
                .collect(),
        )
    }
}

/// One table under `[agents]`: an agent or a family.
#[derive(Debug)]
pub struct Declaration {
    pub key: Name,
    pub table: Value,
    pub members: Vec<(AgentId, Scope)>,
    /// By member: the numbers of states, actions and propositions that the table gives it.
    pub counts: Vec<[usize; 3]>,
}

impl Declaration {
    /// Whether its table has a name as a word, as it has a parameter that it depends on.
    pub fn mentions(&self, name: &str) -> bool {
        let text = format!("{} {}", self.key.text, self.table.to_json());
        text.split(|c| !is_name_char(c)).any(|word| word == name)
    }
}

#[derive(Debug)]
pub struct Template {
    pub document: Value,
    pub source: Arc<Source>,
    pub scope: Scope,
    pub definitions: Definitions,
    pub declarations: Vec<Declaration>,
}

impl Template {
    /// Also gives each agent's own table. `settings` override the file's parameters.
    pub(super) fn expand(
        document: &Value,
        source: &Arc<Source>,
        settings: &[(String, Parameter)],
        budget: &Budget,
    ) -> Result<(Self, Vec<(Name, Value)>)> {
        let section = |key| document.get(key).map_or(Ok(&[][..]), Value::entries);
        let scope = read_parameters(section("params")?, settings)?;
        let mut definitions = Definitions::new();
        for (key, value) in section("define")? {
            let name = scope
                .substitute(&key.text)
                .map_err(|error| error.moved(|_| key.span))?;
            if is_reserved(&name) {
                return Err(Error::at(key.span, format!("`{name}` is a reserved word"))
                    .with_help("rename the definition"));
            }
            let formula = value.formula_in(
                Context {
                    scope: &scope,
                    definitions: &definitions,
                    budget,
                },
                source,
            )?;
            definitions.insert(name, formula);
        }
        let expander = Expander {
            source,
            definitions: &definitions,
            budget,
        };
        let (mut agents, mut declarations) = (Vec::new(), Vec::new());
        for (key, table) in section("agents")? {
            let (mut members, mut counts) = (Vec::new(), Vec::new());
            for scope in expander.instances(table, &scope)? {
                if agents.len() == limits::AGENTS {
                    return Err(Error::at(
                        key.span,
                        format!("there are more agents than the limit of {}", limits::AGENTS),
                    ));
                }
                let name = expander.name(key, &key.text, &scope)?;
                if agents.iter().any(|(other, _)| *other == name) {
                    return Err(Error::at(
                        key.span,
                        format!("the agent `{}` is declared twice", name.text),
                    )
                    .with_help("put a family's index in its name, as in [agents.\"P{i}\"]"));
                }
                members.push((AgentId::new(agents.len()), scope.clone()));
                let expanded = expander.agent(table, &scope)?;
                counts.push(
                    ["states", "actions", "props"].map(|key| expanded.get(key).map_or(0, count)),
                );
                agents.push((name, expanded));
            }
            declarations.push(Declaration {
                key: key.clone(),
                table: table.clone(),
                members,
                counts,
            });
        }
        Ok((
            Self {
                document: document.clone(),
                source: source.clone(),
                scope,
                definitions,
                declarations,
            },
            agents,
        ))
    }

    /// The values in force.
    pub fn parameters(&self) -> Vec<(String, Parameter)> {
        let value = |binding: &Binding| match binding {
            Binding::Integer(value) => Parameter::Integer(*value),
            Binding::Name(name) => Parameter::Names(vec![name.to_string()]),
            Binding::Names(names) => {
                Parameter::Names(names.iter().map(ToString::to_string).collect())
            }
        };
        self.scope
            .parameters
            .iter()
            .map(|(name, binding)| (name.clone(), value(binding)))
            .collect()
    }

    /// One scope for each row that a row of the file stands for.
    pub fn instances(&self, row: &Value, scope: &Scope) -> Result<Vec<Scope>> {
        Expander {
            source: &self.source,
            definitions: &self.definitions,
            budget: &Budget::default(),
        }
        .instances(row, scope)
    }
}

/// How many names a count or a list stands for.
fn count(names: &Value) -> usize {
    names
        .as_integer()
        .map_or(names.items().len(), |count| count as usize)
}

fn read_parameters(entries: &[(Name, Value)], settings: &[(String, Parameter)]) -> Result<Scope> {
    let is_word = |name: &str| !name.is_empty() && name.chars().all(is_name_char);
    let list = |names: Vec<Name>| match names.iter().find(|name| !is_word(&name.text)) {
        Some(odd) => Err(Error::at(
            odd.span,
            format!("{:?} is not a run of letters, digits and _", odd.text),
        )),
        None => Ok(Binding::Names(
            names.iter().map(|name| name.text.as_str().into()).collect(),
        )),
    };
    let mut parameters = IndexMap::new();
    for (name, value) in entries {
        if !is_word(&name.text) || name.text.starts_with(|c: char| c.is_ascii_digit()) {
            return Err(Error::at(
                name.span,
                "a parameter's name is a letter, then letters, digits and _",
            ));
        }
        let binding = match (&value.data, value.as_integer()) {
            (Data::List(_), _) => list(value.names()?)?,
            (_, Some(integer)) => Binding::Integer(integer),
            _ => return Err(value.mismatch("an integer or a list of names")),
        };
        parameters.insert(name.text.clone(), binding);
    }
    for (name, value) in settings {
        let name = Name::from(name.as_str());
        let Some((position, _, binding)) = parameters.get_full_mut(&name.text) else {
            return Err(name.unknown("parameter", parameters.keys().map(String::as_str)));
        };
        let span = entries[position].0.span;
        *binding = match (&binding, value) {
            (Binding::Integer(_), Parameter::Integer(value)) => Binding::Integer(*value),
            (Binding::Names(_), Parameter::Names(names)) => {
                list(names.iter().map(|name| Name::new(name, span)).collect())?
            }
            (Binding::Integer(_), _) => {
                return Err(Error::at(
                    span,
                    format!("`{name}` must be set to an integer"),
                ));
            }
            _ => {
                return Err(Error::at(
                    span,
                    format!("`{name}` must be set to a list of names"),
                ));
            }
        };
    }
    Ok(Scope::new(parameters))
}

struct Expander<'a> {
    source: &'a Source,
    definitions: &'a Definitions,
    budget: &'a Budget,
}

impl Expander<'_> {
    /// Runs `work` on the text of a string, so that its errors point into the file.
    fn located<T>(&self, value: &Value, text: &str, work: impl FnOnce() -> Result<T>) -> Result<T> {
        work().map_err(|error| {
            let locate = value.locator(text, self.source);
            error.moved(|span| Span::new(locate(span.start), locate(span.end)))
        })
    }

    fn charge(&self, text: &str, span: Span, scope: &Scope) -> Result<()> {
        if scope.is_repeating() {
            self.budget.spend(VALUE_COST + text.len(), span)
        } else {
            Ok(())
        }
    }

    /// The scopes of a table's `for`, or just the given one.
    fn instances(&self, table: &Value, scope: &Scope) -> Result<Vec<Scope>> {
        let Some(value) = table.get("for") else {
            return Ok(vec![scope.clone()]);
        };
        let text = value
            .as_text()
            .ok_or_else(|| value.mismatch("a binder such as \"i in 1..n\""))?;
        let binder = || Binder::new(text, Span::new(0, text.len()))?.scopes(scope, self.budget);
        let scopes = self.located(value, text, binder)?;
        self.budget.count_values(value.span, scopes.len());
        Ok(scopes)
    }

    fn name(&self, key: &Name, text: &str, scope: &Scope) -> Result<Name> {
        self.charge(text, key.span, scope)?;
        Name::new(
            &scope
                .substitute(text)
                .map_err(|error| error.moved(|_| key.span))?,
            key.span,
        )
        .checked()
    }

    fn agent(&self, table: &Value, scope: &Scope) -> Result<Value> {
        self.fields(table, |key, value| match (key, &value.data) {
            ("transitions" | "effects", _) | ("protocol", Data::List(_)) => self.rows(value, scope),
            ("sees", _) => self.list(value, scope, |entry, text, scope| {
                self.formula(entry, text, scope)
            }),
            _ => self.plain(value, scope),
        })
    }

    /// A table whose keys are the format's own, less `for`.
    fn fields(
        &self,
        table: &Value,
        expand: impl Fn(&str, &Value) -> Result<Value>,
    ) -> Result<Value> {
        let entries = table.entries()?.iter().filter(|(key, _)| key.text != "for");
        let entries = entries.map(|(key, value)| Ok((key.clone(), expand(&key.text, value)?)));
        Ok(Value {
            data: Data::Table(entries.collect::<Result<_>>()?),
            span: table.span,
        })
    }

    fn rows(&self, list: &Value, outer: &Scope) -> Result<Value> {
        let mut rows = Vec::new();
        for row in list.items() {
            for scope in self.instances(row, outer)? {
                self.charge("", row.span, &scope)?;
                rows.push(self.fields(row, |key, value| match (key, value.as_text()) {
                    ("when" | "on", Some(text)) => self.formula(value, text, &scope),
                    _ => self.plain(value, &scope),
                })?);
            }
        }
        Ok(Value {
            data: Data::List(rows),
            span: list.span,
        })
    }

    /// `text` is the string's, or the start of it.
    fn formula(&self, value: &Value, text: &str, scope: &Scope) -> Result<Value> {
        let context = Context {
            scope,
            definitions: self.definitions,
            budget: self.budget,
        };
        let formula = context.parse(text, &value.locator(text, self.source))?;
        // Definitions count as written out, which they are when a guard is evaluated.
        if scope.is_repeating() || !self.definitions.is_empty() {
            self.budget.spend(VALUE_COST + formula.size(), value.span)?;
        }
        Ok(Value {
            data: Data::Formula(formula),
            span: value.span,
        })
    }

    /// A list in which a string may stand for several entries. `expand` gets the body of each string.
    fn list(
        &self,
        list: &Value,
        scope: &Scope,
        expand: impl Fn(&Value, &str, &Scope) -> Result<Value>,
    ) -> Result<Value> {
        let mut entries = Vec::new();
        for entry in list.items() {
            let Some(text) = entry.as_text() else {
                entries.push(self.plain(entry, scope)?);
                continue;
            };
            let (body, scopes) =
                self.located(entry, text, || entry_instances(text, scope, self.budget))?;
            self.budget.count_values(entry.span, scopes.len());
            for scope in &scopes {
                entries.push(expand(entry, body, scope)?);
            }
        }
        Ok(Value {
            data: Data::List(entries),
            span: list.span,
        })
    }

    fn text(&self, value: &Value, text: &str, scope: &Scope) -> Result<Value> {
        self.charge(text, value.span, scope)?;
        let data = Data::Text(self.located(value, text, || scope.substitute(text))?);
        Ok(Value {
            data,
            span: value.span,
        })
    }

    fn plain(&self, value: &Value, scope: &Scope) -> Result<Value> {
        match &value.data {
            Data::Text(text) if repeated(text).is_none() => self.text(value, text, scope),
            Data::Text(_) | Data::List(_) => self.list(value, scope, |entry, text, scope| {
                self.text(entry, text, scope)
            }),
            Data::Table(entries) => {
                let mut expanded = Vec::new();
                for (key, value) in entries {
                    let instances = entry_instances(&key.text, scope, self.budget);
                    let (body, scopes) = instances.map_err(|error| error.moved(|_| key.span))?;
                    self.budget.count_values(key.span, scopes.len());
                    for scope in &scopes {
                        expanded.push((self.name(key, body, scope)?, self.plain(value, scope)?));
                    }
                }
                Ok(Value {
                    data: table(expanded)?,
                    span: value.span,
                })
            }
            _ => self.charge("", value.span, scope).map(|()| value.clone()),
        }
    }
}

/// The body of a list entry, and a scope for each entry that it stands for.
pub fn entry_instances<'t>(
    entry: &'t str,
    scope: &Scope,
    budget: &Budget,
) -> Result<(&'t str, Vec<Scope>)> {
    match repeated(entry) {
        Some((body, binder)) => Ok((
            &entry[..body],
            Binder::new(entry, binder)?.scopes(scope, budget)?,
        )),
        None => Ok((entry, vec![scope.clone()])),
    }
}
