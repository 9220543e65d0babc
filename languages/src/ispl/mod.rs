//! ISPL, the language of MCMAS 1.3.0, and its dialect with strategy types.

mod condition;
mod explore;
mod expression;
mod factor;
mod formulae;
mod meaning;
mod outlooks;
mod read;
mod step;
mod write;

pub use write::{Export, export};

use crate::language::{Language, Lowered, Needs};
use crate::scanner::Scanner;
use condition::{Condition, Value};
use formulae::Bare;
use indexmap::IndexMap;
use monatl_models::factored::Factored;
use monatl_models::formula::Requirement;
use monatl_models::game::{Ability, Packing};
use monatl_models::names::Names;
use monatl_models::{ActionId, AgentId, Name, Result, Source, Span, Stop};
use std::sync::Arc;

const ENVIRONMENT: &str = "Environment";
/// The start of a comment that MCMAS passes over, and that sets the information setting here.
const INFORMATION: &str = "-- monatl: information = ";

#[rustfmt::skip]
const KEYWORDS: [&str; 55] = [
    "Semantics", "MultiAssignment", "SingleAssignment", "MA", "SA", "Agent", "Environment", "Obsvars", "Lobsvars",
    "Vars", "RedStates", "GreenStates", "Actions", "Action", "Protocol", "Evolution", "Evaluation", "InitStates",
    "Groups", "Fairness", "Formulae", "Formulae_ast", "StrType", "end", "boolean", "true", "false", "Other", "if", "and", "or",
    "AG", "EG", "AX", "EX", "AF", "EF", "A", "E", "X", "F", "G", "U", "K", "GK", "GCK", "DK", "O", "LTL", "CTL",
    "Empty", "IR", "Ir", "ior", "isr",
];
/// The last few are reserved only in what is written.
const RESERVED: usize = 49;

fn scanner(text: &str) -> Scanner<'_> {
    Scanner::new(text, "--", &["..", "<>", "<=", ">=", "->", "CTL*"])
}

fn identifier(scanner: &mut Scanner, what: &str) -> Result<Name> {
    if KEYWORDS[..RESERVED].contains(&scanner.peek())
        || !scanner.peek().starts_with(char::is_alphabetic)
    {
        return Err(scanner.expected(what));
    }
    scanner.word(what)
}

/// An identifier, or the Environment.
fn agent_name(scanner: &mut Scanner) -> Result<Name> {
    if scanner.peek() == ENVIRONMENT {
        scanner.word("")
    } else {
        identifier(scanner, "an agent")
    }
}

/// `{ a, b }`, perhaps empty.
fn braced(
    scanner: &mut Scanner,
    item: impl FnMut(&mut Scanner) -> Result<Name>,
) -> Result<Vec<Name>> {
    scanner.expect("{")?;
    let items = if scanner.peek() == "}" {
        Vec::new()
    } else {
        scanner.separated(",", item)?
    };
    scanner.expect("}").map(|()| items)
}

#[derive(Clone, Debug, PartialEq)]
enum Domain {
    Boolean,
    Range(i64, i64),
    /// Positions among the model's symbols.
    Symbols(Vec<usize>),
}

/// A state holds each variable's position in its domain.
#[derive(Clone, Debug, PartialEq)]
struct Variable {
    owner: AgentId,
    name: String,
    domain: Domain,
}

impl Variable {
    fn size(&self) -> usize {
        match &self.domain {
            Domain::Boolean => 2,
            Domain::Range(low, high) => (high - low + 1) as usize,
            Domain::Symbols(symbols) => symbols.len(),
        }
    }

    #[inline]
    fn value(&self, position: u32) -> f64 {
        match &self.domain {
            Domain::Boolean => position.into(),
            Domain::Range(low, _) => (low + i64::from(position)) as f64,
            Domain::Symbols(symbols) => symbols[position as usize] as f64,
        }
    }

    /// `None` for a value that the variable cannot hold.
    #[inline]
    fn position(&self, value: f64) -> Option<u32> {
        let offset = match &self.domain {
            Domain::Boolean => value,
            Domain::Range(low, _) => value - *low as f64,
            Domain::Symbols(symbols) => {
                return symbols
                    .iter()
                    .position(|&symbol| symbol as f64 == value)
                    .map(|at| at as u32);
            }
        };
        (offset >= 0.0 && offset < self.size() as f64 && offset.fract() == 0.0)
            .then_some(offset as u32)
    }
}

/// An evolution line.
struct Update {
    assignments: Vec<(usize, Value)>,
    guard: Condition,
    span: Span,
}

struct Agent {
    name: Name,
    actions: Names,
    ability: Option<Ability>,
    /// Its own variables and those of the Environment that it observes.
    view: Vec<usize>,
    red: Option<Condition>,
    protocol: Vec<(Condition, Vec<ActionId>)>,
    other: Vec<ActionId>,
}

#[derive(Default)]
struct Declarations {
    agents: Vec<Agent>,
    variables: Vec<Variable>,
    symbols: Names,
    /// The Obsvars.
    observable: Vec<usize>,
}

pub struct Model {
    declared: Declarations,
    packing: Packing,
    /// From each list, exactly one enabled line fires, if there is one.
    updates: Vec<Vec<Update>>,
    atoms: IndexMap<String, Condition>,
    initial: (Condition, Span),
    groups: IndexMap<String, Vec<Name>>,
    fairness: Vec<Requirement>,
}

impl Language for Arc<Model> {
    fn name(&self) -> &'static str {
        "an ISPL model"
    }

    fn lower(&self, needs: &Needs, stop: &Stop) -> Result<Lowered> {
        explore::lower(self, needs, stop)
    }

    fn factored(&self) -> Option<Factored> {
        let is_untyped = self
            .declared
            .agents
            .iter()
            .all(|agent| agent.ability.is_none());
        is_untyped.then(|| factor::factored(self))
    }

    /// In ISPL's own syntax, or else in the native one.
    fn requirement(&self, name: &str, origin: &str, text: &str) -> Result<Requirement> {
        let source = Arc::new(Source::new(origin, text));
        let mut scanner = scanner(&source.text);
        let own = formulae::line(&mut scanner, self, name, &source, Bare::Nowhere).and_then(
            |requirement| {
                scanner.eat(";");
                if scanner.peek().is_empty() {
                    Ok(requirement)
                } else {
                    Err(scanner.expected("the end of the formula"))
                }
            },
        );
        own.or_else(|error| {
            Requirement::parse(name, origin, text).map_err(|_| error.within(&source))
        })
    }
}
