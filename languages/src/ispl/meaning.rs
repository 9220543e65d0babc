//! What an ISPL model's atoms mean, and how its states and its warnings are worded.

use super::condition::Condition;
use super::expression::Scope;
use super::{Domain, Model};
use crate::language::Note;
use monatl_models::formula::Atom;
use monatl_models::{Error, Result, Span};
use std::borrow::Cow;

impl Model {
    pub(super) fn meaning(&self, atom: &Atom) -> Result<Cow<'_, Condition>> {
        match atom {
            Atom::Prop { agent: None, name } => {
                let known = || name.unknown("proposition", self.atoms.keys().map(String::as_str));
                self.atoms
                    .get(&name.text)
                    .map(Cow::Borrowed)
                    .ok_or_else(known)
            }
            Atom::Prop {
                agent: Some(agent),
                name,
            } => {
                let scope = Scope {
                    declared: &self.declared,
                    agent: None,
                    actions: false,
                };
                let red = self.declared.agents[scope.agent_named(agent)?].red.clone();
                let red = red.unwrap_or(Condition::Junction(false, Vec::new()));
                let is_green =
                    name.keyword("property", &[("GreenStates", true), ("RedStates", false)])?;
                Ok(Cow::Owned(if is_green {
                    Condition::Not(Box::new(red))
                } else {
                    red
                }))
            }
            _ => Err(Error::at(
                atom.span(),
                "an ISPL model has only the atoms of its Evaluation",
            )
            .with_help(
                "terms and the past are for native models: add an atom or a variable to this one",
            )),
        }
    }

    /// `Agent.variable=value`.
    pub(super) fn setting(&self, at: usize, position: u32) -> String {
        let (declared, variable) = (&self.declared, &self.declared.variables[at]);
        let value = match &variable.domain {
            Domain::Boolean => (position == 1).to_string(),
            Domain::Range(..) => variable.value(position).to_string(),
            Domain::Symbols(symbols) => declared.symbols.get(symbols[position as usize]).to_owned(),
        };
        format!(
            "{}.{}={value}",
            declared.agents[variable.owner].name, variable.name
        )
    }

    pub(super) fn no_start(&self) -> Note {
        let message = "no state satisfies InitStates, so every formula is true".into();
        Note {
            kind: "no-initial-state",
            message,
            span: Some(self.initial.1),
        }
    }

    pub(super) fn deadlock(count: &str, example: &str) -> Note {
        let message = format!(
            "deadlock: {count} of the reachable states have no successor, such as {example}"
        );
        Note {
            kind: "deadlock",
            message,
            span: None,
        }
    }

    pub(super) fn overflow(line: Span) -> Note {
        let message = "overflow: in a reachable state this line assigns a value that the variable cannot hold, and so gives no successor";
        Note {
            kind: "overflow",
            message: message.into(),
            span: Some(line),
        }
    }
}
