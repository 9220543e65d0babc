//! The cues that an entry of `sees` stands for.

use crate::formula::{Atom, Comparison, Expression, Form, Formula, Op, Operation, Phrase};
use crate::system::System;
use crate::{Error, Name, Result, Span};

/// A number with more values is seen bit by bit, and not threshold by threshold.
const MOST_THRESHOLDS: i64 = 32;

/// What an entry shows.
pub enum Seen {
    /// An atom or a defined name.
    Cue(Formula),
    /// A number, which these cues tell together.
    Value(Vec<Formula>),
    /// The same for an agent's control state.
    Agent(Name, Vec<Formula>),
}

pub fn read(system: &System, phrase: &Phrase, span: Span) -> Result<Seen> {
    let cue = phrase.formula.as_ref().map(|formula| {
        if *formula.op() == Op::Not {
            formula.arg(0)
        } else {
            formula
        }
    });
    let is_formula = cue.is_some_and(|cue| system.test(cue).is_ok());
    if let Some(Op::Atom(Atom::Prop { agent: None, name })) =
        phrase.formula.as_ref().map(Formula::op)
        && !is_formula
        && let Ok(id) = system.agent_named(name)
    {
        let states = system.agents[id].states.iter();
        let at = |state| {
            Formula::atom(Atom::At {
                agent: name.clone(),
                state: Name::new(state, name.span),
            })
        };
        return Ok(Seen::Agent(
            name.clone(),
            states
                .filter(|_| system.agents[id].states.len() > 1)
                .map(at)
                .collect(),
        ));
    }
    match (cue, &phrase.term) {
        (_, Some(term)) if !is_formula && (cue.is_none() || system.number(term).is_ok()) => {
            cues_of(system, term).map(Seen::Value)
        }
        (Some(cue), _) if matches!(cue.op(), Op::Atom(_) | Op::Abbreviation(_)) => {
            Ok(Seen::Cue(cue.clone()))
        }
        _ => Err(Error::at(
            cue.map_or(span, Formula::span),
            "a cue is an atom, a defined name, a term or an agent",
        )
        .with_help("give this formula a name under [define]")),
    }
}

fn cues_of(system: &System, term: &Expression) -> Result<Vec<Formula>> {
    let (span, (low, high)) = (term.span(), system.bounds(&system.number(term)?));
    let integer = |value| Expression::integer(value, span);
    if high - low <= MOST_THRESHOLDS {
        return (low + 1..=high)
            .map(|least| term.compared(Comparison::AtLeast, &integer(least), span))
            .collect();
    }
    let offset = if low == 0 {
        term.clone()
    } else {
        Expression::sum(vec![term.clone(), integer(-low)], span)
    };
    let bit = |position: u32| {
        let rest = Expression::new(
            Form::Apply(Operation::Remainder),
            vec![offset.clone(), integer(2 << position)],
            span,
        );
        rest.compared(Comparison::AtLeast, &integer(1 << position), span)
    };
    (0..=(high - low).ilog2()).rev().map(bit).collect()
}
