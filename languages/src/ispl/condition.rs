//! Conditions and values, resolved and ready to evaluate.

use super::Model;
use monatl_models::factored::Operation;
use monatl_models::formula::Comparison;
use monatl_models::{ActionId, AgentId};

/// Booleans are 0 and 1, and symbols are their numbers.
#[derive(Clone, Debug)]
pub enum Value {
    Constant(f64),
    Variable(usize),
    /// The first operand, then each operator with the next.
    Chain(Box<Value>, Vec<(Operation, Value)>),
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
    pub fn of(&self, model: &Model, state: &[u64]) -> f64 {
        match self {
            Self::Constant(value) => *value,
            &Self::Variable(variable) => {
                model.declared.variables[variable].value(model.packing.get(state, variable))
            }
            Self::Chain(first, rest) => rest
                .iter()
                .fold(first.of(model, state), |left, (operation, right)| {
                    operation.apply(left, right.of(model, state))
                }),
        }
    }

    fn unset(&self, set: &[bool]) -> Option<usize> {
        match self {
            Self::Constant(_) => None,
            Self::Variable(variable) => (!set[*variable]).then_some(*variable),
            Self::Chain(first, rest) => first
                .unset(set)
                .or_else(|| rest.iter().find_map(|(_, value)| value.unset(set))),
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
            Self::Compare(sides) => sides
                .1
                .holds(sides.0.of(model, state), sides.2.of(model, state)),
            Self::Not(inner) => !inner.holds(model, state, joint),
            Self::Junction(all, parts) => {
                parts
                    .iter()
                    .all(|part| part.holds(model, state, joint) == *all)
                    == *all
            }
            simple => simple.holds(model, state, joint),
        }
    }

    /// `forced` has the action of each agent that has only one.
    #[inline]
    pub fn outlook(&self, model: &Model, state: &[u64], forced: &[Option<ActionId>]) -> Outlook {
        match *self {
            Self::Is(variable, position) => {
                Outlook::Known(model.packing.get(state, variable) == position)
            }
            Self::Plays(agent, action) => forced[agent]
                .map_or(Outlook::Depends(agent_bit(agent)), |only| {
                    Outlook::Known(only == action)
                }),
            _ => self.compound_outlook(model, state, forced),
        }
    }

    fn compound_outlook(
        &self,
        model: &Model,
        state: &[u64],
        forced: &[Option<ActionId>],
    ) -> Outlook {
        match self {
            Self::Not(inner) => match inner.outlook(model, state, forced) {
                Outlook::Known(value) => Outlook::Known(!value),
                depends => depends,
            },
            Self::Junction(all, parts) => Outlook::of(
                *all,
                parts.iter().map(|part| part.outlook(model, state, forced)),
            ),
            comparison => Outlook::Known(comparison.holds(model, state, &[])),
        }
    }

    /// Adds the actions that it names. Tells whether it reads the state too.
    pub fn mentions(&self, actions: &mut Vec<(AgentId, ActionId)>) -> bool {
        match self {
            &Self::Plays(agent, action) => {
                actions.push((agent, action));
                false
            }
            Self::Not(inner) => inner.mentions(actions),
            Self::Junction(_, parts) => parts
                .iter()
                .fold(false, |reads, part| part.mentions(actions) | reads),
            Self::Is(..) | Self::Compare(_) => true,
        }
    }

    /// The value if the variables that are `set` decide it. Otherwise a variable to branch on, with its
    /// position if the condition leaves only one.
    pub fn propagate(
        &self,
        model: &Model,
        state: &[u64],
        set: &[bool],
    ) -> Result<bool, (usize, Option<u32>)> {
        match self {
            &Self::Is(variable, position) if !set[variable] => Err((variable, Some(position))),
            Self::Compare(sides) => match (sides.0.unset(set), sides.2.unset(set), &**sides) {
                (None, None, _) => Ok(self.holds(model, state, &[])),
                (Some(open), None, (Value::Variable(_), Comparison::Equal, known))
                | (None, Some(open), (known, Comparison::Equal, Value::Variable(_))) => {
                    model.declared.variables[open]
                        .position(known.of(model, state))
                        .map_or(Ok(false), |only| Err((open, Some(only))))
                }
                (Some(open), ..) | (_, Some(open), _) => Err((open, None)),
            },
            Self::Not(inner) => inner
                .propagate(model, state, set)
                .map(|value| !value)
                .map_err(|(variable, _)| (variable, None)),
            Self::Junction(all, parts) => {
                let mut result = Ok(*all);
                for part in parts {
                    match (part.propagate(model, state, set), result) {
                        (Ok(value), _) if value != *all => return Ok(value),
                        (Ok(_), _) => {}
                        // A second open disjunct means that the first one forces nothing.
                        (Err(_), Err((variable, _))) if !*all => result = Err((variable, None)),
                        (Err(open), Ok(_)) | (Err(open @ (_, Some(_))), Err((_, None))) => {
                            result = Err(open)
                        }
                        _ => {}
                    }
                }
                result
            }
            known => Ok(known.holds(model, state, &[])),
        }
    }
}

/// A condition laid out for speed. Nearly all are a few alternatives that each fix some variables and an
/// action, and then one masked comparison settles the variables.
pub struct Test<'a> {
    pub alternatives: Vec<Alternative<'a>>,
}

#[derive(Default)]
pub struct Alternative<'a> {
    /// A word of the state, a mask, and the bits under it.
    first: (usize, u64, u64),
    more: Vec<(usize, u64, u64)>,
    pub plays: Option<(AgentId, ActionId)>,
    pub rest: Vec<&'a Condition>,
}

/// The operands of nested junctions of one kind.
fn flattened(condition: &Condition, all: bool) -> Vec<&Condition> {
    let (mut todo, mut found) = (vec![condition], Vec::new());
    while let Some(next) = todo.pop() {
        match next {
            Condition::Junction(kind, parts) if *kind == all => todo.extend(parts.iter().rev()),
            other => found.push(other),
        }
    }
    found
}

impl<'a> Test<'a> {
    pub fn new(model: &Model, condition: &'a Condition) -> Self {
        let alternative = |condition| {
            let (mut mask, mut bits) = (
                vec![0; model.packing.words()],
                vec![0; model.packing.words()],
            );
            let mut alternative = Alternative::default();
            for part in flattened(condition, true) {
                match *part {
                    Condition::Is(variable, position)
                        if model.packing.get(&mask, variable) == 0 =>
                    {
                        model.packing.cover(&mut mask, variable);
                        model.packing.set(&mut bits, variable, position);
                    }
                    Condition::Plays(agent, action) if alternative.plays.is_none() => {
                        alternative.plays = Some((agent, action))
                    }
                    _ => alternative.rest.push(part),
                }
            }
            alternative.more = (0..mask.len())
                .filter(|&word| mask[word] != 0)
                .map(|word| (word, mask[word], bits[word]))
                .collect();
            alternative.first = alternative.more.pop().unwrap_or_default();
            alternative
        };
        Self {
            alternatives: flattened(condition, false)
                .into_iter()
                .map(alternative)
                .collect(),
        }
    }

    #[inline]
    pub fn holds(&self, model: &Model, state: &[u64], joint: &[ActionId]) -> bool {
        self.alternatives
            .iter()
            .any(|alternative| alternative.fits(state) && alternative.follows(model, state, joint))
    }
}

impl Alternative<'_> {
    /// Whether the variables that it fixes are right.
    #[inline]
    pub fn fits(&self, state: &[u64]) -> bool {
        let fits = |&(word, mask, bits): &(usize, u64, u64)| state[word] & mask == bits;
        fits(&self.first) && self.more.iter().all(fits)
    }

    /// Whether the rest holds.
    #[inline]
    pub fn follows(&self, model: &Model, state: &[u64], joint: &[ActionId]) -> bool {
        self.plays
            .is_none_or(|(agent, action)| joint[agent] == action)
            && self.rest.iter().all(|part| part.holds(model, state, joint))
    }

    /// For a state that fits.
    #[inline]
    pub fn outlook(&self, model: &Model, state: &[u64], forced: &[Option<ActionId>]) -> Outlook {
        let plays = self
            .plays
            .map(|(agent, action)| Condition::Plays(agent, action).outlook(model, state, forced));
        Outlook::of(
            true,
            plays.into_iter().chain(
                self.rest
                    .iter()
                    .map(|part| part.outlook(model, state, forced)),
            ),
        )
    }
}

impl Outlook {
    /// Of a conjunction if `all`, else of a disjunction.
    #[inline]
    pub fn of(all: bool, parts: impl Iterator<Item = Self>) -> Self {
        let mut agents = 0;
        for part in parts {
            match part {
                Self::Known(value) if value != all => return part,
                Self::Known(_) => {}
                Self::Depends(more) => agents |= more,
            }
        }
        if agents == 0 {
            Self::Known(all)
        } else {
            Self::Depends(agents)
        }
    }
}
