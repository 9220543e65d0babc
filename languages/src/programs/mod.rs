//! Agents that are driven by logic programs and exchange mail (after Valiev and co-authors).

mod datalog;
mod explore;
mod snapshots;

use crate::language::{Language, Lowered, Needs};
use crate::scanner::Scanner;
use datalog::{Facts, MESSAGE, Pattern, Program, Reader, Rule, Symbols, Term, ground};
use monatl_models::document::{Data, Fields, Value};
use monatl_models::formula::Formula;
use monatl_models::system::Information;
use monatl_models::{Error, Name, Result, Source, Span, Stop};
use std::collections::BTreeSet;
use std::sync::Arc;

pub const KEYS: [&str; 2] = ["mail", "agents"];

struct Action {
    head: Pattern,
    variables: usize,
    add: Vec<Pattern>,
    delete: Vec<Pattern>,
    /// Each is a receiver, then the content.
    send: Vec<Pattern>,
    span: Span,
}

struct Agent {
    name: Name,
    symbol: u32,
    facts: Facts,
    actions: Vec<Action>,
    program: Program,
    /// Whether it performs one permitted action of its choice, and not all.
    chooses: bool,
    /// The predicates, with their lengths, that its fact base can hold.
    stored: BTreeSet<(u32, usize)>,
}

struct Society {
    document: serde_json::Value,
    asynchronous: bool,
    agents: Vec<Agent>,
    symbols: Symbols,
}

/// Reads all of a string. Spans are exact where the file has it verbatim, and else cover the string.
fn scan<T>(
    value: &Value,
    source: &Source,
    read: impl FnOnce(&mut Scanner, &str, &dyn Fn(Span) -> Span) -> Result<T>,
) -> Result<T> {
    let Data::Text(text) = &value.data else {
        return Err(value.mismatch("text in quotes"));
    };
    let start = source.text[value.span.start..value.span.end]
        .find(text.as_str())
        .map(|at| value.span.start + at);
    let locate = |span: Span| {
        start.map_or(value.span, |start| {
            Span::new(start + span.start, start + span.end)
        })
    };
    let mut scanner = Scanner::new(text, "%", &[":-", "<-", "!=", "<=", ">="]);
    let found = read(&mut scanner, text, &locate).map_err(|error| error.moved(locate))?;
    if scanner.peek().is_empty() {
        Ok(found)
    } else {
        Err(scanner.expected("the end of the text").moved(locate))
    }
}

pub fn read(
    fields: &Fields,
    source: &Arc<Source>,
    document: serde_json::Value,
) -> Result<Arc<dyn Language>> {
    let modes = [("synchronous", false), ("asynchronous", true)];
    let asynchronous = fields.get("mail").map_or(Ok(false), |value| {
        value.name()?.keyword("mail mode", &modes)
    })?;
    let mut symbols = Symbols {
        names: ["msg"].into_iter().collect(),
        constants: BTreeSet::new(),
    };
    let tables = fields.require("agents")?;
    let agent = |(name, table): &(Name, Value)| {
        read_agent(
            name,
            &table.fields(&["facts", "select", "actions", "program"])?,
            source,
            &mut symbols,
        )
    };
    let agents = tables
        .entries()?
        .iter()
        .map(agent)
        .collect::<Result<Vec<_>>>()?;
    if agents.is_empty() {
        return Err(Error::at(tables.span, "the file declares no agent"));
    }
    Ok(Arc::new(Arc::new(Society {
        document,
        asynchronous,
        agents,
        symbols,
    })))
}

fn signature(pattern: &Pattern) -> (u32, usize) {
    (ground(&pattern[..1], &[])[0], pattern.len())
}

fn read_agent(
    name: &Name,
    fields: &Fields,
    source: &Source,
    symbols: &mut Symbols,
) -> Result<Agent> {
    if !name
        .text
        .starts_with(|c: char| c.is_alphanumeric() && !c.is_uppercase())
        || !name.text.chars().all(monatl_models::names::is_name_char)
    {
        return Err(Error::at(
            name.span,
            "an agent's name is a constant, so it is one word that starts with a small letter",
        ));
    }
    let symbol = symbols.constant(&name.text);
    let facts = patterns(
        fields.items("facts"),
        source,
        &mut Reader {
            symbols,
            variables: Vec::new(),
        },
        false,
    )?;
    let action = |(head, table): &(Name, Value)| {
        let mut reader = Reader {
            symbols,
            variables: Vec::new(),
        };
        let (key, fields) = (
            Value {
                data: Data::Text(head.text.clone()),
                span: head.span,
            },
            table.fields(&["add", "delete", "send"])?,
        );
        let pattern = scan(&key, source, |scanner, _, _| reader.atom(scanner))?;
        let [add, delete, send] = ["add", "delete", "send"]
            .map(|key| patterns(fields.items(key), source, &mut reader, key == "send"));
        Ok(Action {
            head: pattern,
            variables: reader.variables.len(),
            add: add?,
            delete: delete?,
            send: send?,
            span: head.span,
        })
    };
    let actions = fields
        .entries("actions")?
        .iter()
        .map(action)
        .collect::<Result<Vec<_>>>()?;
    let mut rules: Vec<Rule> = Vec::new();
    for piece in fields.items("program") {
        scan(piece, source, |scanner, text, locate| {
            while !scanner.peek().is_empty() {
                let mut rule = Rule::read(scanner, text, symbols)?;
                rule.span = locate(rule.span);
                rules.push(rule);
            }
            Ok(())
        })?;
    }
    let stored: BTreeSet<_> = facts
        .iter()
        .chain(
            actions
                .iter()
                .flat_map(|action| action.add.iter().chain(&action.delete)),
        )
        .map(signature)
        .collect();
    let known: BTreeSet<_> = rules
        .iter()
        .map(|rule| signature(&rule.head))
        .chain(actions.iter().map(|action| signature(&action.head)))
        .chain(stored.clone())
        .collect();
    for rule in &rules {
        let mut used = rule.positive.iter().chain(&rule.negative).map(signature);
        if let Some((predicate, length)) =
            used.find(|used| used.0 != MESSAGE && !known.contains(used))
        {
            let (text, predicate) = (&rule.text, symbols.names.get(predicate as usize));
            return Err(Error::at(
                rule.span,
                format!(
                    "the rule `{text}` uses `{predicate}` with {} arguments, which no fact, action or rule of {name} gives",
                    length - 1
                ),
            ));
        }
    }
    let chooses = fields.get("select").map_or(Ok(false), |value| {
        value
            .name()?
            .keyword("selection", &[("all", false), ("one", true)])
    })?;
    let facts = facts.iter().map(|fact| ground(fact, &[])).collect();
    Ok(Agent {
        name: name.clone(),
        symbol,
        facts,
        actions,
        program: Program::new(rules, symbols)?,
        chooses,
        stored,
    })
}

/// Atoms, each after `receiver:` if `addressed`, with no variable that the reader has not met.
fn patterns(
    items: &[Value],
    source: &Source,
    reader: &mut Reader,
    addressed: bool,
) -> Result<Vec<Pattern>> {
    let known = reader.variables.len();
    let pattern = |item: &Value| {
        let pattern = scan(item, source, |scanner, _, _| {
            let receiver: Option<Term> = addressed
                .then(|| {
                    reader
                        .term(scanner)
                        .and_then(|term| scanner.expect(":").map(|()| term))
                })
                .transpose()?;
            Ok(receiver.into_iter().chain(reader.atom(scanner)?).collect())
        })?;
        let unbound = |variable| {
            Err(Error::at(
                item.span,
                format!("the variable {variable} is not a parameter of an action here"),
            ))
        };
        reader.variables.get(known).map_or(Ok(pattern), unbound)
    };
    items.iter().map(pattern).collect()
}

impl Language for Arc<Society> {
    fn name(&self) -> &'static str {
        "a system of logic programs"
    }

    fn lower(&self, needs: &Needs, stop: &Stop) -> Result<Lowered> {
        explore::lower(self, &needs.coalitions, stop).map(Lowered::from)
    }

    /// A choice follows the mail that happens to arrive, which is in no state and so in no view.
    fn admit(&self, formula: &Formula, information: Information) -> Result<()> {
        let quantifiers = formula
            .subformulas()
            .filter(|part| part.op().is_quantifier());
        let chooses = |name: &&Name| {
            self.agents
                .iter()
                .any(|agent| agent.name == **name && agent.chooses)
        };
        match quantifiers
            .flat_map(|part| part.op().agents())
            .find(chooses)
        {
            Some(name) if self.asynchronous && information != Information::Perfect => {
                Err(Error::at(
                    name.span,
                    format!(
                        "imperfect information does not cover {name}, which chooses, under asynchronous mail"
                    ),
                ))
            }
            _ => Ok(()),
        }
    }

    fn document(&self) -> Option<serde_json::Value> {
        Some(self.document.clone())
    }
}
