//! A structured file as it was written, and its expansion into one table for each agent.

use super::parameters::{self, Parameter, Settings};
use super::{Unknown, define};
use crate::document::{Data, Value, table};
use crate::formula::{Context, Definitions, Formula, Phrase};
use crate::indices::{Binder, Binding, Budget, Scope, has_notation, repeated};
use crate::names::{is_name_char, is_reserved};
use crate::{AgentId, Error, Name, Result, Source, Span, limits};

use std::sync::Arc;

/// What one value of a table or a list counts as, in characters.
const VALUE_COST: usize = 8;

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
    /// The settings that override the file.
    pub settings: Vec<(String, Parameter)>,
    pub definitions: Definitions,
    pub declarations: Vec<Declaration>,
    /// See [`Context::is_native`].
    is_native: bool,
}

impl Template {
    /// Also gives each agent's own table, and the unknowns that are open.
    pub(super) fn expand(
        document: &Value,
        source: &Arc<Source>,
        settings: &Settings,
        budget: &Budget,
    ) -> Result<(Self, Tables, Vec<Unknown>)> {
        let section = |key| document.get(key).map_or(Ok(&[][..]), Value::entries);
        let (scope, unknowns) =
            parameters::read(section("params")?, section("unknown")?, settings, budget)?;
        let props = section("agents")?
            .iter()
            .filter_map(|(_, table)| table.get("props"))
            .flat_map(Value::items);
        let names = props
            .filter_map(Value::as_text)
            .chain(section("define")?.iter().map(|(key, _)| key.text.as_str()));
        let is_native = !section("agents")?.is_empty() && !names.into_iter().any(looks_like_past);
        let context = Context {
            scope: &scope,
            definitions: &Definitions::new(),
            visible: 0,
            budget,
            is_native,
        };
        let definitions = define::read(section("define")?, source, context)?;
        let expander = Expander {
            source,
            context: Context {
                definitions: &definitions,
                visible: definitions.len(),
                ..context
            },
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
                    [("states", 1), ("actions", 1), ("props", 0)]
                        .map(|(key, default)| expanded.get(key).map_or(default, count)),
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
                settings: settings.to_vec(),
                definitions,
                declarations,
                is_native,
            },
            agents,
            unknowns,
        ))
    }

    /// The values in force, of the parameters and of the unknowns that are settled.
    pub fn parameters(&self) -> Vec<(String, Parameter)> {
        let value = |binding: &Binding| match binding {
            Binding::Integer(value) => Some(Parameter::Integer(*value)),
            Binding::Name(name) => Some(Parameter::Names(vec![name.to_string()])),
            Binding::Names(names) => Some(Parameter::Names(
                names.iter().map(ToString::to_string).collect(),
            )),
            Binding::Unknown => None,
        };
        self.scope
            .parameters
            .iter()
            .filter_map(|(name, binding)| Some((name.clone(), value(binding)?)))
            .collect()
    }

    /// For reading a text of the file where these names are bound.
    pub fn context<'a>(&'a self, scope: &'a Scope, budget: &'a Budget) -> Context<'a> {
        Context {
            scope,
            definitions: &self.definitions,
            visible: self.definitions.len(),
            budget,
            is_native: self.is_native,
        }
    }

    /// One scope for each row that a row of the file stands for.
    pub fn instances(&self, row: &Value, scope: &Scope) -> Result<Vec<Scope>> {
        Expander {
            source: &self.source,
            context: self.context(scope, &Budget::default()),
        }
        .instances(row, scope)
    }
}

/// Each agent's name and table.
type Tables = Vec<(Name, Value)>;

/// Whether a name is such as `once(p)`.
pub(super) fn looks_like_past(name: &str) -> bool {
    ["once(", "Y(", "did("]
        .iter()
        .any(|start| name.starts_with(start))
}

/// How many names a count or a list stands for.
fn count(names: &Value) -> usize {
    names
        .as_integer()
        .map_or(names.items().len(), |count| count as usize)
}

struct Expander<'a> {
    source: &'a Source,
    /// Its scope is replaced at each use.
    context: Context<'a>,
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
        self.context.budget.note_notation(has_notation(text));
        if scope.is_repeating() {
            self.context.budget.spend(VALUE_COST + text.len(), span)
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
        let binder =
            || Binder::new(text, Span::new(0, text.len()))?.scopes(scope, self.context.budget);
        let scopes = self.located(value, text, binder)?;
        self.context.budget.count_values(value.span, scopes.len());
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
                self.phrase(entry, text, scope)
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
                    ("change" | "set", None) => self.table(value, &scope, Self::amounts),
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
        let formula = Context {
            scope,
            ..self.context
        }
        .parse(text, &value.locator(text, self.source))?;
        self.charge_size(formula.size(), value.span, scope)?;
        Ok(Value {
            data: Data::Formula(formula),
            span: value.span,
        })
    }

    fn phrase(&self, value: &Value, text: &str, scope: &Scope) -> Result<Value> {
        // An agent may be called `A`, which alone is no formula.
        let phrase = if is_reserved(text) {
            Phrase {
                formula: Some(Formula::prop(Name::new(text, value.span))),
                term: None,
            }
        } else {
            Context {
                scope,
                ..self.context
            }
            .phrase(text, &value.locator(text, self.source))?
        };
        self.charge_size(phrase.size(), value.span, scope)?;
        Ok(Value {
            data: Data::Phrase(phrase),
            span: value.span,
        })
    }

    /// Definitions count as written out, which they are when a guard is evaluated.
    fn charge_size(&self, size: usize, span: Span, scope: &Scope) -> Result<()> {
        if scope.is_repeating() || !self.context.definitions.is_empty() {
            self.context.budget.spend(VALUE_COST + size, span)?;
        }
        Ok(())
    }

    /// A change or a value to set, or a list of them.
    fn amounts(&self, value: &Value, scope: &Scope) -> Result<Value> {
        match &value.data {
            Data::Text(text) if repeated(text).is_none() => self.amount(value, text, scope),
            Data::Text(_) | Data::List(_) => self.list(value, scope, |entry, text, scope| {
                self.amount(entry, text, scope)
            }),
            _ => self.plain(value, scope),
        }
    }

    fn amount(&self, value: &Value, text: &str, scope: &Scope) -> Result<Value> {
        if let Some(number) = self
            .text(value, text, scope)
            .ok()
            .filter(|number| number.as_integer().is_some())
        {
            return Ok(number);
        }
        self.context.budget.note_notation(true);
        let term = Context {
            scope,
            ..self.context
        }
        .term(text, &value.locator(text, self.source))?;
        self.charge_size(term.size(), value.span, scope)?;
        Ok(Value {
            data: Data::Phrase(Phrase {
                formula: None,
                term: Some(term),
            }),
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
            let (body, scopes) = self.located(entry, text, || {
                entry_instances(text, scope, self.context.budget)
            })?;
            self.context.budget.count_values(entry.span, scopes.len());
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
            Data::Table(_) => self.table(value, scope, Self::plain),
            _ => self.charge("", value.span, scope).map(|()| value.clone()),
        }
    }

    /// A table in which a key may stand for several.
    fn table(
        &self,
        written: &Value,
        scope: &Scope,
        expand: fn(&Self, &Value, &Scope) -> Result<Value>,
    ) -> Result<Value> {
        let mut expanded = Vec::new();
        for (key, value) in written.entries()? {
            let instances = entry_instances(&key.text, scope, self.context.budget);
            let (body, scopes) = instances.map_err(|error| error.moved(|_| key.span))?;
            self.context.budget.count_values(key.span, scopes.len());
            for scope in &scopes {
                expanded.push((self.name(key, body, scope)?, expand(self, value, scope)?));
            }
        }
        Ok(Value {
            data: table(expanded)?,
            span: written.span,
        })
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
