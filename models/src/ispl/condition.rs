//! Conditions and values, resolved and ready to evaluate.

use super::Model;
use crate::formula::Comparison;
use crate::{ActionId, AgentId};

/// Booleans are 0 and 1, and symbols are their numbers.
#[derive(Clone, Debug)]
pub enum Value {
    Constant(f64),
    Variable(usize),
    /// The first operand, then each operator with the next.
    Chain(Box<Value>, Vec<(char, Value)>),
}

#[derive(Clone, Debug)]
pub enum Condition {
    /// The variable has this position in its domain.
    Is(usize, u32),
    Plays(AgentId, ActionId),
    Compare(Box<(Value, Comparison, Value)>),
    Not(Box<Condition>),
    /// A conjunction if true.
    Junction(bool, Vec<Condition>),
}

/// What a condition comes to before the actions are known.
#[derive(Clone, Copy, PartialEq)]
pub enum Outlook {
    Known(bool),
    /// It depends on the actions of these agents. The 64th bit stands for all later ones too.
    Depends(u64),
}

pub fn agent_bit(agent: AgentId) -> u64 {
    1 << agent.0.min(63)
}

impl Value {
    /// Arithmetic is on reals and unbounded, and 0/0 is 0.
    pub fn of(&self, model: &Model, state: &[u64]) -> f64 {
        match self {
            Self::Constant(value) => *value,
            &Self::Variable(variable) => model.declared.variables[variable].value(model.packing.get(state, variable)),
            Self::Chain(first, rest) => rest.iter().fold(first.of(model, state), |left, (operator, right)| {
                let right = right.of(model, state);
                match operator {
                    '+' => left + right,
                    '-' => left - right,
                    '*' | '&' => left * right,
                    '|' => left.max(right),
                    '^' => (left - right).abs(),
                    _ if left == 0.0 => 0.0,
                    _ => left / right,
                }
            }),
        }
    }

    fn unset(&self, set: &[bool]) -> Option<usize> {
        match self {
            Self::Constant(_) => None,
            Self::Variable(variable) => (!set[*variable]).then_some(*variable),
            Self::Chain(first, rest) => {
                first.unset(set).or_else(|| rest.iter().find_map(|(_, value)| value.unset(set)))
            }
        }
    }
}

impl Condition {
    #[inline]
    pub fn holds(&self, model: &Model, state: &[u64], joint: &[ActionId]) -> bool {
        match *self {
            Self::Is(variable, position) => model.packing.get(state, variable) == position,
            Self::Plays(agent, action) => joint[agent] == action,
            _ => self.compound_holds(model, state, joint),
        }
    }

    fn compound_holds(&self, model: &Model, state: &[u64], joint: &[ActionId]) -> bool {
        match self {
            Self::Compare(sides) => sides.1.holds(sides.0.of(model, state), sides.2.of(model, state)),
            Self::Not(inner) => !inner.holds(model, state, joint),
            Self::Junction(all, parts) => parts.iter().all(|part| part.holds(model, state, joint) == *all) == *all,
            simple => simple.holds(model, state, joint),
        }
    }

    /// `forced` has the action of each agent that has only one.
    #[inline]
    pub fn outlook(&self, model: &Model, state: &[u64], forced: &[Option<ActionId>]) -> Outlook {
        match *self {
            Self::Is(variable, position) => Outlook::Known(model.packing.get(state, variable) == position),
            Self::Plays(agent, action) => {
                forced[agent].map_or(Outlook::Depends(agent_bit(agent)), |only| Outlook::Known(only == action))
            }
            _ => self.compound_outlook(model, state, forced),
        }
    }

    fn compound_outlook(&self, model: &Model, state: &[u64], forced: &[Option<ActionId>]) -> Outlook {
        match self {
            Self::Not(inner) => match inner.outlook(model, state, forced) {
                Outlook::Known(value) => Outlook::Known(!value),
                depends => depends,
            },
            Self::Junction(all, parts) => {
                let mut agents = 0;
                for part in parts {
                    match part.outlook(model, state, forced) {
                        Outlook::Known(value) if value != *all => return Outlook::Known(value),
                        Outlook::Known(_) => {}
                        Outlook::Depends(more) => agents |= more,
                    }
                }
                if agents == 0 { Outlook::Known(*all) } else { Outlook::Depends(agents) }
            }
            comparison => Outlook::Known(comparison.holds(model, state, &[])),
        }
    }

    /// The value if the variables that are `set` decide it. Otherwise a variable to branch on, with its
    /// position if the condition leaves only one.
    pub fn propagate(&self, model: &Model, state: &[u64], set: &[bool]) -> Result<bool, (usize, Option<u32>)> {
        match self {
            &Self::Is(variable, position) if !set[variable] => Err((variable, Some(position))),
            Self::Compare(sides) => match (sides.0.unset(set), sides.2.unset(set), &**sides) {
                (None, None, _) => Ok(self.holds(model, state, &[])),
                (Some(open), None, (Value::Variable(_), Comparison::Equal, known))
                | (None, Some(open), (known, Comparison::Equal, Value::Variable(_))) => model.declared.variables[open]
                    .position(known.of(model, state))
                    .map_or(Ok(false), |only| Err((open, Some(only)))),
                (Some(open), ..) | (_, Some(open), _) => Err((open, None)),
            },
            Self::Not(inner) => {
                inner.propagate(model, state, set).map(|value| !value).map_err(|(variable, _)| (variable, None))
            }
            Self::Junction(all, parts) => {
                let mut result = Ok(*all);
                for part in parts {
                    match (part.propagate(model, state, set), result) {
                        (Ok(value), _) if value != *all => return Ok(value),
                        (Ok(_), _) => {}
                        // A second open disjunct means that the first one forces nothing.
                        (Err(_), Err((variable, _))) if !*all => result = Err((variable, None)),
                        (Err(open), Ok(_)) | (Err(open @ (_, Some(_))), Err((_, None))) => result = Err(open),
                        _ => {}
                    }
                }
                result
            }
            known => Ok(known.holds(model, state, &[])),
        }
    }
}
