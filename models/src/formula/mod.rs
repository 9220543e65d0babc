//! Formulas as they are written: a tree of operators over named atoms.

mod context;
mod lexer;
mod parser;
mod printer;
mod sums;

pub use context::{Context, Definitions, parse, parse_list};

use crate::{Error, Name, Result, Source, Span, deep};
use std::sync::Arc;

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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Temporal {
    Next,
    Finally,
    Globally,
    Until,
    Release,
    WeakUntil,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Op {
    Const(bool),
    Atom(Atom),
    Not,
    /// Two or more operands.
    And,
    /// Two or more operands.
    Or,
    Implies,
    Iff,
    /// `<<coalition>> path`, or `[[coalition]] path` if `dual`.
    Quantifier {
        coalition: Vec<Name>,
        dual: bool,
    },
    Temporal(Temporal),
    /// `[condition] formula`.
    After,
    Knows {
        group: Vec<Name>,
        mode: Knowledge,
    },
    /// The operand holds in every reachable state where the agent is not red.
    Ought(Name),
    /// `mu variable. f` if `least`, else `nu variable. f`.
    Fixpoint {
        least: bool,
        variable: Name,
    },
    Variable(Name),
    /// A defined name or `enabled(...)`, as it is spelled. It means its operand.
    Abbreviation(String),
    /// `forall variable. f` if `all`, else `exists variable. f`, over the model's constants.
    Each {
        all: bool,
        variable: Name,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Knowledge {
    /// Each member knows.
    Everyone,
    /// They would know if they pooled their views.
    Distributed,
    Common,
}

impl Op {
    /// Whether an operand stands positively, given the same of the operator; `None` is both ways.
    pub fn polarity(&self, position: usize, positive: Option<bool>) -> Option<bool> {
        match (self, position) {
            (Self::Not, _) | (Self::Implies, 0) => positive.map(|positive| !positive),
            (Self::Iff, _) => None,
            _ => positive,
        }
    }

    /// The agents that the operator ranges over.
    pub fn agents(&self) -> &[Name] {
        match self {
            Self::Quantifier {
                coalition: agents, ..
            }
            | Self::Knows { group: agents, .. } => agents,
            Self::Ought(agent) => std::slice::from_ref(agent),
            _ => &[],
        }
    }
}

#[derive(Debug)]
struct Node {
    op: Op,
    args: Vec<Formula>,
    span: Span,
    depth: u32,
    size: usize,
    is_path: bool,
}

impl Drop for Node {
    fn drop(&mut self) {
        if self.depth > 64 {
            deep(|| self.args.clear());
        }
    }
}

/// A shared, immutable formula. Equality ignores spans.
#[derive(Clone)]
pub struct Formula(Arc<Node>);

impl PartialEq for Formula {
    fn eq(&self, other: &Self) -> bool {
        self.op() == other.op() && deep(|| self.args() == other.args())
    }
}

impl Formula {
    pub fn spanned(op: Op, args: Vec<Formula>, span: Span) -> Self {
        let depth = 1 + args.iter().map(Self::depth).max().unwrap_or(0);
        let size = args.iter().map(Self::size).fold(1, usize::saturating_add);
        let is_path = match op {
            Op::Temporal(_) => true,
            Op::Quantifier { .. } => false,
            _ => args.iter().any(Self::is_path),
        };
        Self(Arc::new(Node {
            op,
            args,
            span,
            depth,
            size,
            is_path,
        }))
    }

    pub fn new(op: Op, args: Vec<Formula>) -> Self {
        let span = args.first().map_or(Span::default(), Self::span);
        Self::spanned(op, args, span)
    }

    pub fn constant(value: bool) -> Self {
        Self::new(Op::Const(value), Vec::new())
    }

    pub fn prop(name: Name) -> Self {
        let span = name.span;
        Self::spanned(Op::Atom(Atom::Prop { agent: None, name }), Vec::new(), span)
    }

    pub fn negated(&self) -> Self {
        Self::new(Op::Not, vec![self.clone()])
    }

    /// The conjunction of any number of parts if `all`, else their disjunction.
    pub fn junction(all: bool, mut parts: Vec<Formula>) -> Self {
        match parts.len() {
            0 => Self::constant(all),
            1 => parts.remove(0),
            _ => Self::new(if all { Op::And } else { Op::Or }, parts),
        }
    }

    pub fn quantified(
        coalition: Vec<Name>,
        dual: bool,
        temporal: Temporal,
        args: Vec<Formula>,
    ) -> Self {
        Self::new(
            Op::Quantifier { coalition, dual },
            vec![Self::new(Op::Temporal(temporal), args)],
        )
    }

    pub fn op(&self) -> &Op {
        &self.0.op
    }

    pub fn args(&self) -> &[Formula] {
        &self.0.args
    }

    pub fn arg(&self, position: usize) -> &Formula {
        &self.0.args[position]
    }

    pub fn span(&self) -> Span {
        self.0.span
    }

    pub fn depth(&self) -> u32 {
        self.0.depth
    }

    /// The number of nodes, with a shared one counted at each use.
    pub fn size(&self) -> usize {
        self.0.size
    }

    /// Whether a temporal operator stands outside every quantifier.
    pub fn is_path(&self) -> bool {
        self.0.is_path
    }

    /// For the path of an ATL operator: its one temporal operator.
    pub fn simple_path(&self) -> Option<Temporal> {
        match self.op() {
            Op::Temporal(temporal) if !self.args().iter().any(Self::is_path) => Some(*temporal),
            _ => None,
        }
    }

    /// Identifies this node for as long as it lives.
    pub fn address(&self) -> usize {
        Arc::as_ptr(&self.0) as usize
    }

    pub fn with_args(&self, args: Vec<Formula>) -> Self {
        Self::spanned(self.op().clone(), args, self.span())
    }

    /// Every node, parents first and left to right, but for the conditions on actions.
    pub fn subformulas(&self) -> impl Iterator<Item = &Formula> {
        let mut todo = vec![self];
        std::iter::from_fn(move || {
            let next = todo.pop()?;
            todo.extend(
                next.args()[usize::from(*next.op() == Op::After)..]
                    .iter()
                    .rev(),
            );
            Some(next)
        })
    }

    /// The formula with a constant for a variable in the arguments of its atoms, as in `has(x)`, and for their agent.
    pub fn substituted(&self, variable: &Name, constant: &str) -> Self {
        let op = match self.op() {
            Op::Each {
                variable: inner, ..
            } if inner == variable => return self.clone(),
            Op::Atom(Atom::Prop { agent, name }) => {
                let replace = |word| {
                    if word == variable.text {
                        constant
                    } else {
                        word
                    }
                };
                let text = match name
                    .text
                    .strip_suffix(')')
                    .and_then(|text| text.split_once('('))
                {
                    Some((head, arguments)) => {
                        format!(
                            "{head}({})",
                            arguments
                                .split(',')
                                .map(replace)
                                .collect::<Vec<_>>()
                                .join(",")
                        )
                    }
                    None => name.text.clone(),
                };
                let agent = agent
                    .as_ref()
                    .map(|agent| Name::new(replace(&agent.text), agent.span));
                Op::Atom(Atom::Prop {
                    agent,
                    name: Name::new(&text, name.span),
                })
            }
            op => op.clone(),
        };
        Self::spanned(
            op,
            deep(|| {
                self.args()
                    .iter()
                    .map(|arg| arg.substituted(variable, constant))
                    .collect()
            }),
            self.span(),
        )
    }

    /// The value of a Boolean combination of atoms.
    pub fn evaluate(&self, atom: &mut impl FnMut(&Atom) -> Result<bool>) -> Result<bool> {
        // No short cuts, so that one evaluation meets every atom and reports every unknown name.
        let values: Vec<bool> = deep(|| {
            self.args()
                .iter()
                .map(|arg| arg.evaluate(atom))
                .collect::<Result<_>>()
        })?;
        Ok(match self.op() {
            Op::Const(value) => *value,
            Op::Atom(inner) => atom(inner)?,
            Op::Abbreviation(_) => values[0],
            Op::Not => !values[0],
            Op::And => !values.contains(&false),
            Op::Or => values.contains(&true),
            Op::Implies => !values[0] || values[1],
            Op::Iff => values[0] == values[1],
            _ => {
                return Err(Error::at(
                    self.span(),
                    "only !, &, |, -> and <-> may be used here",
                ));
            }
        })
    }
}

/// A named formula and the text that it came from.
#[derive(Clone, Debug)]
pub struct Requirement {
    pub name: String,
    pub text: String,
    pub formula: Formula,
    pub source: Arc<Source>,
    pub span: Span,
}

impl PartialEq for Requirement {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name && self.formula == other.formula
    }
}

impl Requirement {
    /// A requirement given as text of its own, as on the command line.
    pub fn parse(name: &str, origin: &str, text: &str) -> Result<Self> {
        Context::empty(|context| Self::parse_in(context, name, origin, text))
    }

    pub fn parse_in(context: Context, name: &str, origin: &str, text: &str) -> Result<Self> {
        let source = Arc::new(Source::new(origin, text));
        let formula = context
            .parse(&source.text, &|offset| offset)
            .map_err(|error| error.within(&source))?;
        Ok(Self {
            name: name.to_owned(),
            text: source.text.trim().to_owned(),
            span: formula.span(),
            formula,
            source,
        })
    }

    /// Whether it needs format 2: for a sum, a defined name, `enabled` or a binder.
    pub fn is_structured(&self) -> bool {
        let is_new = |part: &Formula| {
            matches!(
                part.op(),
                Op::Abbreviation(_) | Op::Atom(Atom::Compare { .. })
            )
        };
        let has_binder = self.text.contains(" in")
            && Context::empty(|context| {
                context.parse(&self.text, &|offset| offset).is_ok() && context.budget.is_touched()
            });
        has_binder || self.formula.subformulas().any(is_new)
    }

    pub fn place(&self) -> crate::Place {
        self.source.place(self.span)
    }

    /// Another formula under the same name and place.
    pub fn with_formula(&self, formula: Formula) -> Self {
        Self {
            name: self.name.clone(),
            text: formula.to_string(),
            formula,
            source: self.source.clone(),
            span: self.span,
        }
    }
}
