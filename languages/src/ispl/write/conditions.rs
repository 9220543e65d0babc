//! Guards and conditions on actions in ISPL, which has no `true` or `false` among its conditions.

use super::names::Identifiers;
use monatl_models::formula::Comparison;
use monatl_models::system::{Boolean, Linear, Meaning, Plays, Quantity, System};
use monatl_models::{AgentId, Error, LocalState, Result};

/// Writing out `<->` doubles its operands, and a sum of listed emotions multiplies their states.
const LONGEST_CONDITION: usize = 1 << 20;

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Text {
    Constant(bool),
    /// One test, or something in brackets.
    Atomic(String),
    Conjunction(String),
}

impl Text {
    pub fn junction(all: bool, parts: impl IntoIterator<Item = Self>) -> Self {
        let mut parts: Vec<Self> = parts
            .into_iter()
            .filter(|part| *part != Self::Constant(all))
            .collect();
        if parts.contains(&Self::Constant(!all)) {
            return Self::Constant(!all);
        } else if parts.len() <= 1 {
            return parts.pop().unwrap_or(Self::Constant(all));
        }
        let text = |part: Self| match part {
            Self::Conjunction(text) if !all => format!("({text})"),
            Self::Atomic(text) | Self::Conjunction(text) => text,
            Self::Constant(_) => unreachable!("constants are folded away"),
        };
        let parts: Vec<String> = parts.into_iter().map(text).collect();
        if all {
            Self::Conjunction(parts.join(" and "))
        } else {
            Self::Atomic(format!("({})", parts.join(" or ")))
        }
    }

    pub fn any_of(variable: &str, values: impl Iterator<Item = impl AsRef<str>>) -> Self {
        Self::junction(
            false,
            values.map(|value| Self::Atomic(format!("{variable} = {}", value.as_ref()))),
        )
    }

    #[must_use]
    pub fn signed(self, positive: bool) -> Self {
        match self {
            _ if positive => self,
            Self::Constant(value) => Self::Constant(!value),
            Self::Atomic(text) | Self::Conjunction(text) => Self::Atomic(format!("!({text})")),
        }
    }

    fn checked(self) -> Result<Self> {
        match &self {
            Self::Atomic(text) | Self::Conjunction(text) if text.len() > LONGEST_CONDITION => Err(
                Error::limit("a condition is too long to be written out in ISPL"),
            ),
            _ => Ok(self),
        }
    }

    pub fn of<A>(test: &Boolean<A>, atom: &impl Fn(&A) -> Result<Self>) -> Result<Self> {
        let mut parts = test
            .parts()
            .iter()
            .map(|part| Self::of(part, atom))
            .collect::<Result<Vec<_>>>()?;
        match test {
            Boolean::Atom(inner) => atom(inner)?,
            Boolean::Not(_) => parts.remove(0).signed(false),
            Boolean::All(_) => Self::junction(true, parts),
            Boolean::Any(_) => Self::junction(false, parts),
            Boolean::Same(_) => {
                let both = |value| {
                    Self::junction(true, parts.iter().map(|part| part.clone().signed(value)))
                };
                Self::junction(false, [both(true), both(false)])
            }
        }
        .checked()
    }
}

/// Who reads a condition, which decides how it names a variable.
#[derive(Clone, Copy, PartialEq)]
pub enum Reader {
    Agent(AgentId),
    Environment,
    /// The sections after the agents.
    Outside,
}

#[derive(Clone, Copy)]
pub struct Conditions<'a> {
    pub system: &'a System,
    pub names: &'a Identifiers,
    pub reader: Reader,
}

impl Conditions<'_> {
    /// A variable of an agent, by its identifier where it is declared.
    pub fn variable(&self, owner: AgentId, identifier: &str) -> String {
        match (self.reader, self.names.hosted[owner]) {
            (Reader::Environment, true) | (Reader::Agent(_), false) => identifier.to_owned(),
            (_, true) => format!("Environment.{identifier}"),
            (_, false) => format!("{}.{identifier}", self.names.agents[owner]),
        }
    }

    pub fn in_states(&self, id: AgentId, states: impl Iterator<Item = LocalState>) -> Text {
        Text::any_of(
            &self.variable(id, &self.names.controls[id]),
            states.map(|state| &self.names.states[id][state]),
        )
    }

    /// `anchor` is an agent whose state the reader sees.
    pub fn finish(&self, text: Text, anchor: AgentId) -> String {
        match text {
            Text::Atomic(text) | Text::Conjunction(text) => text,
            Text::Constant(value) => {
                let start = self.finish(self.in_states(anchor, LocalState::range(1)), anchor);
                format!("{start} {} !({start})", if value { "or" } else { "and" })
            }
        }
    }

    pub fn plays(&self, (agent, actions): &Plays) -> Text {
        let variable = if self.reader == Reader::Agent(*agent) {
            "Action".to_owned()
        } else {
            format!("{}.Action", self.names.agents[*agent])
        };
        Text::any_of(
            &variable,
            actions
                .iter()
                .map(|&action| &self.names.actions[*agent][action]),
        )
    }

    pub fn test(&self, test: &Boolean<Meaning>) -> Result<Text> {
        Text::of(test, &|meaning| self.meaning(meaning))
    }

    pub fn meaning(&self, meaning: &Meaning) -> Result<Text> {
        Ok(match meaning {
            Meaning::Props(owners) => {
                let labelled = |&(id, prop): &(AgentId, _)| {
                    let locals = &self.system.agents[id].locals;
                    let has = |state: &LocalState| {
                        locals[*state]
                            .labels
                            .as_ref()
                            .is_some_and(|labels| labels.contains(&prop))
                    };
                    self.in_states(id, LocalState::range(locals.len()).filter(has))
                };
                Text::junction(false, owners.iter().map(labelled))
            }
            &Meaning::At(id, state) => self.in_states(id, std::iter::once(state)),
            Meaning::Compare(linear) => self.comparison(linear)?,
            Meaning::Relation(..) => {
                let cases = self.system.by_cases(&Boolean::Atom(meaning.clone()));
                self.test(&cases.ok_or_else(|| {
                    Error::limit("a term has too many cases to be written out in ISPL")
                })?)?
            }
        })
    }

    /// A listed emotion is no variable, so this splits on its agent's control states.
    fn comparison(&self, linear: &Linear) -> Result<Text> {
        if let Some(value) = linear.decide(|quantity| self.system.range(quantity)) {
            return Ok(Text::Constant(value));
        }
        let (Quantity::Level(id, emotion), weight) = linear.terms[0] else {
            return Ok(self.arithmetic(linear));
        };
        let locals = &self.system.agents[id].locals;
        let mut cases: indexmap::IndexMap<Text, Vec<LocalState>> = Default::default();
        for state in LocalState::range(locals.len()) {
            let constant = linear.constant
                - weight * i64::from(locals[state].feelings[emotion].unwrap_or_default());
            cases
                .entry(self.comparison(&Linear {
                    terms: linear.terms[1..].to_vec(),
                    constant,
                    ..*linear
                })?)
                .or_default()
                .push(state);
        }
        let case = |(rest, states): (Text, Vec<LocalState>)| {
            Text::junction(true, [self.in_states(id, states.into_iter()), rest])
        };
        Text::junction(false, cases.into_iter().map(case)).checked()
    }

    fn arithmetic(&self, linear: &Linear) -> Text {
        // The first variable goes on the left, and each other where it needs no minus sign.
        let sign = linear.terms[0].1.signum();
        let side = |positive: bool| -> Vec<String> {
            let terms = linear
                .terms
                .iter()
                .filter(|(_, weight)| (weight * sign > 0) == positive);
            let summand = |&(quantity, weight): &(Quantity, i64)| {
                let Quantity::Variable(id, variable) = quantity else {
                    unreachable!("levels are sorted before variables")
                };
                let name = self.variable(id, &self.names.variables[id][variable]);
                if weight.abs() == 1 {
                    name
                } else {
                    format!("{} * {name}", weight.abs())
                }
            };
            terms.map(summand).collect()
        };
        let right = match (side(false).join(" + "), sign * linear.constant) {
            (sum, constant) if sum.is_empty() => constant.to_string(),
            (sum, 0) => sum,
            (sum, constant) => format!(
                "{sum} {} {}",
                if constant < 0 { '-' } else { '+' },
                constant.abs()
            ),
        };
        let operator = match (linear.comparison, sign > 0) {
            (Comparison::Equal, _) => "=",
            (Comparison::Unequal, _) => "<>",
            (Comparison::Less, true) | (Comparison::Greater, false) => "<",
            (Comparison::AtMost, true) | (Comparison::AtLeast, false) => "<=",
            (Comparison::Greater | Comparison::Less, _) => ">",
            _ => ">=",
        };
        Text::Atomic(format!("{} {operator} {right}", side(true).join(" + ")))
    }
}
