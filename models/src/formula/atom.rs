//! What a formula can say of one state.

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
    /// Any other comparison of levels, variables and integers.
    Compare {
        left: Sum,
        comparison: Comparison,
        right: Sum,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub struct Sum(pub Vec<Summand>);

#[derive(Clone, Debug, PartialEq)]
pub enum Summand {
    Integer(i64),
    /// An emotion or a variable.
    Quantity {
        negative: bool,
        agent: Name,
        name: Name,
    },
}

impl Atom {
    /// Whether it speaks of the past.
    pub fn has_past(&self) -> bool {
        false
    }

    /// The agents that it names.
    pub fn agents(&self) -> Vec<&Name> {
        match self {
            Self::Prop { agent, .. } => agent.iter().collect(),
            Self::At { agent, .. } => vec![agent],
            _ => self
                .quantities()
                .into_iter()
                .map(|(agent, _)| agent)
                .collect(),
        }
    }

    /// The agent and the name of each emotion or variable that it compares.
    pub fn quantities(&self) -> Vec<(&Name, &Name)> {
        match self {
            Self::Prop { .. } | Self::At { .. } => Vec::new(),
            Self::Level { agent, emotion, .. } => vec![(agent, emotion)],
            Self::Compare { left, right, .. } => {
                let summands = left.0.iter().chain(&right.0);
                summands
                    .filter_map(|summand| match summand {
                        Summand::Integer(_) => None,
                        Summand::Quantity { agent, name, .. } => Some((agent, name)),
                    })
                    .collect()
            }
        }
    }

    /// Where its first name is written.
    pub fn span(&self) -> Span {
        match self {
            Self::Prop { agent: None, name } => name.span,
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
