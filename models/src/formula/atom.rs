//! What a formula can say of one state.

use super::{Expression, Form, Formula};
use crate::{Error, Name, Result, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparison {
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

impl Comparison {
    pub fn holds<T: PartialOrd>(self, left: T, right: T) -> bool {
        match self {
            Self::Equal => left == right,
            Self::Unequal => left != right,
            Self::Less => left < right,
            Self::AtMost => left <= right,
            Self::Greater => left > right,
            Self::AtLeast => left >= right,
        }
    }

    /// Its value, if that is the same for every left side from `least` to `greatest`.
    pub fn throughout(self, (least, greatest): (i64, i64), right: i64) -> Option<bool> {
        let samples = [least, right.clamp(least, greatest), greatest];
        let values = samples.map(|left| self.holds(left, right));
        (values == [values[0]; 3]).then_some(values[0])
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Atom {
    /// `p` or `Agent.p`. In the condition of [`Op::After`] it is an action.
    Prop {
        agent: Option<Name>,
        name: Name,
    },
    At {
        agent: Name,
        state: Name,
    },
    /// An emotion or a variable against an integer. `low`, `neutral` and `high` are read as comparisons with 0.
    Level {
        agent: Name,
        emotion: Name,
        comparison: Comparison,
        level: i64,
    },
    /// Any other comparison of terms. Their formulas are guards.
    Compare {
        left: Expression,
        comparison: Comparison,
        right: Expression,
    },
    /// Its operands are guards, or for `did` a condition on actions.
    Past {
        operator: Past,
        operands: Vec<Formula>,
    },
}

/// An operator of the past.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Past {
    Did,
    Yesterday,
    Once,
    /// It has two operands.
    Since,
}

impl Atom {
    /// A comparison, in its simplest form.
    pub fn comparing(left: Expression, comparison: Comparison, right: Expression) -> Self {
        match (left.form(), right.as_integer()) {
            (Form::Quantity { agent, name }, Some(level))
                if level.unsigned_abs() <= i32::MAX as u64 =>
            {
                Self::Level {
                    agent: agent.clone(),
                    emotion: name.clone(),
                    comparison,
                    level,
                }
            }
            _ => Self::Compare {
                left,
                comparison,
                right,
            },
        }
    }

    /// Every part of the terms that it compares.
    fn subterms(&self) -> impl Iterator<Item = &Expression> {
        let sides = if let Self::Compare { left, right, .. } = self {
            Some([left, right])
        } else {
            None
        };
        sides.into_iter().flatten().flat_map(Expression::subterms)
    }

    /// The formulas in its terms, or its operands.
    pub fn formulas(&self) -> Vec<&Formula> {
        match self {
            Self::Past { operands, .. } => operands.iter().collect(),
            _ => self
                .subterms()
                .flat_map(|part| part.form().formulas())
                .collect(),
        }
    }

    /// Those of what it holds.
    pub(super) fn depth_and_size(&self) -> (u32, usize) {
        match self {
            Self::Compare { left, right, .. } => (
                left.depth().max(right.depth()),
                left.size().saturating_add(right.size()),
            ),
            Self::Past { operator, operands } => {
                let size = operands
                    .iter()
                    .map(Formula::size)
                    .fold(1, usize::saturating_add);
                // What is remembered is also read as it is now.
                let copies = if matches!(operator, Past::Once | Past::Since) {
                    2
                } else {
                    1
                };
                (
                    operands.iter().map(Formula::depth).fold(0, u32::max),
                    size.saturating_mul(copies),
                )
            }
            _ => (0, 1),
        }
    }

    /// Whether it speaks of the past.
    pub fn has_past(&self) -> bool {
        matches!(self, Self::Past { .. })
            || self.subterms().any(|part| *part.form() == Form::Previous)
            || self.formulas().into_iter().any(Formula::has_past)
    }

    /// The agents that it names, but for those in its formulas.
    pub fn agents(&self) -> Vec<&Name> {
        match self {
            Self::Prop { agent, .. } => agent.iter().collect(),
            Self::At { agent, .. } | Self::Level { agent, .. } => vec![agent],
            _ => self
                .subterms()
                .filter_map(|part| {
                    if let Form::Quantity { agent, .. } = part.form() {
                        Some(agent)
                    } else {
                        None
                    }
                })
                .collect(),
        }
    }

    /// Where its first name is written.
    pub fn span(&self) -> Span {
        match self {
            Self::Prop { agent: None, name } => name.span,
            Self::Compare { left, .. } => left.span(),
            Self::Past { operands, .. } => operands[0].span(),
            _ => self
                .agents()
                .first()
                .map(|agent| agent.span)
                .unwrap_or_default(),
        }
    }

    /// The agent and the action, for an atom in the condition of `[...]`.
    pub fn as_action(&self) -> Result<(&Name, &Name)> {
        match self {
            Self::Prop {
                agent: Some(agent),
                name,
            } => Ok((agent, name)),
            _ => Err(Error::at(self.span(), "expected an action here")
                .with_help("write it as Agent.action")),
        }
    }
}
