//! Formulas as they are written: a tree of operators over named atoms.

mod atom;
mod comparing;
mod context;
mod cursor;
mod definitions;
mod expression;
pub mod grouping;
mod lexer;
mod operation;
mod parser;
mod past;
mod path;
mod printer;
mod quantifiers;
mod requirement;
mod sentence;
mod spellings;
mod terms;
mod wellformed;

pub use atom::{Atom, Comparison, Past};
pub use context::{Context, parse, parse_list};
pub use definitions::{Definition, Definitions, Family, Phrase};
pub use expression::{Expression, Form};
pub use operation::Operation;
pub use path::{PathFormula, PathId, PathNode};
pub use requirement::Requirement;
pub use sentence::{Prefix, PrefixReader, not_simple};
pub(crate) use terms::is_band;
pub(crate) use wellformed::not_a_path;

use crate::{Error, Name, Result, Span, deep};
use std::sync::Arc;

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
    /// A sentence of Strategy Logic, such as `<<x>> [[y]] (P, x) (Q, y) goal`.
    Strategies(Box<Prefix>),
    Temporal(Temporal),
    /// `F`, `G` or `U`, within this state and the next `steps`.
    Deadline {
        temporal: Temporal,
        steps: u32,
    },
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
    /// A defined name, `enabled(...)` or an action on a path, as it is spelled. It means its operand.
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
    /// `K`, `GK`, `DK`, `GCK` or `O`, for a group that is written at `span`.
    pub fn epistemic(word: &str, mut group: Vec<Name>, span: Span) -> Result<Self> {
        let mode = match word {
            _ if group.is_empty() => {
                return Err(Error::at(span, "knowledge needs at least one agent"));
            }
            "O" => return Ok(Self::Ought(group.remove(0))),
            "DK" => Knowledge::Distributed,
            "GCK" => Knowledge::Common,
            _ => Knowledge::Everyone,
        };
        Ok(Self::Knows { group, mode })
    }

    /// Whether an operand stands positively, given the same of the operator; `None` is both ways.
    pub fn polarity(&self, position: usize, positive: Option<bool>) -> Option<bool> {
        match (self, position) {
            (Self::Not, _) | (Self::Implies, 0) => positive.map(|positive| !positive),
            (Self::Iff, _) => None,
            _ => positive,
        }
    }

    /// Whether it is an atom, a connective or an abbreviation.
    pub fn is_propositional(&self) -> bool {
        matches!(
            self,
            Self::Const(_)
                | Self::Atom(_)
                | Self::Not
                | Self::And
                | Self::Or
                | Self::Implies
                | Self::Iff
                | Self::Abbreviation(_)
        )
    }

    /// Whether its operand is a path formula.
    pub fn is_quantifier(&self) -> bool {
        matches!(self, Self::Quantifier { .. } | Self::Strategies(_))
    }

    /// The agents that the operator ranges over.
    pub fn agents(&self) -> &[Name] {
        match self {
            Self::Quantifier {
                coalition: agents, ..
            }
            | Self::Knows { group: agents, .. } => agents,
            Self::Ought(agent) => std::slice::from_ref(agent),
            Self::Strategies(prefix) => &prefix.agents,
            _ => &[],
        }
    }
}

/// A way in which a formula, as it is written, may not mean what its author thinks.
#[derive(Clone, Debug)]
pub struct Remark {
    /// The kind of the warning.
    pub kind: &'static str,
    pub message: String,
}

#[derive(Clone, Debug)]
struct Node {
    op: Op,
    args: Vec<Formula>,
    span: Span,
    depth: u32,
    size: usize,
    is_path: bool,
    is_over_infinite_paths: bool,
    remark: Option<Box<Remark>>,
}

impl Drop for Node {
    fn drop(&mut self) {
        if self.depth > 64 {
            deep(|| self.args.clear());
        }
    }
}

/// A shared, immutable formula. Equality ignores how and where it is written.
#[derive(Clone)]
pub struct Formula(Arc<Node>);

impl PartialEq for Formula {
    fn eq(&self, other: &Self) -> bool {
        self.op() == other.op() && deep(|| self.args() == other.args())
    }
}

impl Formula {
    pub fn spanned(op: Op, args: Vec<Formula>, span: Span) -> Self {
        // A quantifier and its temporal operator are one level.
        let own = u32::from(!op.is_quantifier());
        let (depth, size) = if let Op::Atom(atom) = &op {
            atom.depth_and_size()
        } else {
            (0, 1)
        };
        let depth = own + args.iter().map(Self::depth).fold(depth, u32::max);
        let size = args
            .iter()
            .map(Self::size)
            .fold(size, usize::saturating_add);
        let is_path = match op {
            Op::Temporal(_) | Op::Deadline { .. } => true,
            _ if op.is_quantifier() => false,
            _ => args.iter().any(Self::is_path),
        };
        Self(Arc::new(Node {
            op,
            args,
            span,
            depth,
            size,
            is_path,
            is_over_infinite_paths: false,
            remark: None,
        }))
    }

    #[must_use]
    pub fn with_remark(mut self, remark: Option<Remark>) -> Self {
        Arc::make_mut(&mut self.0).remark = remark.map(Box::new);
        self
    }

    pub fn remark(&self) -> Option<&Remark> {
        self.0.remark.as_deref()
    }

    /// For a quantifier of LTL or CTL*, which unlike one of CTL does not see a path to a dead end.
    #[must_use]
    pub fn over_infinite_paths(mut self) -> Self {
        Arc::make_mut(&mut self.0).is_over_infinite_paths = true;
        self
    }

    pub fn is_over_infinite_paths(&self) -> bool {
        self.0.is_over_infinite_paths
    }

    pub fn new(op: Op, args: Vec<Formula>) -> Self {
        let span = args.first().map_or(Span::default(), Self::span);
        Self::spanned(op, args, span)
    }

    pub fn constant(value: bool) -> Self {
        Self::new(Op::Const(value), Vec::new())
    }

    pub fn atom(atom: Atom) -> Self {
        let span = atom.span();
        Self::spanned(Op::Atom(atom), Vec::new(), span)
    }

    pub fn prop(name: Name) -> Self {
        Self::atom(Atom::Prop { agent: None, name })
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

    /// For a path that is one deadline over state formulas: its operator and its steps.
    pub fn simple_deadline(&self) -> Option<(Temporal, u32)> {
        match *self.op() {
            Op::Deadline { temporal, steps } if !self.args().iter().any(Self::is_path) => {
                Some((temporal, steps))
            }
            _ => None,
        }
    }

    /// For a quantifier over one deadline: the same with no deadline.
    pub fn without_deadline(&self) -> Option<Self> {
        let (path, (temporal, _)) = (self.arg(0), self.arg(0).simple_deadline()?);
        Some(self.with_args(vec![Self::spanned(
            Op::Temporal(temporal),
            path.args().to_vec(),
            path.span(),
        )]))
    }

    /// Whether one state decides it, with its record of the past.
    pub fn is_guard(&self) -> bool {
        self.subformulas().all(|part| part.op().is_propositional())
    }

    /// Whether it speaks of the past.
    pub fn has_past(&self) -> bool {
        self.subformulas()
            .any(|part| matches!(part.op(), Op::Atom(atom) if atom.has_past()))
    }

    /// Identifies this node for as long as it lives.
    pub fn address(&self) -> usize {
        Arc::as_ptr(&self.0) as usize
    }

    pub fn with_args(&self, args: Vec<Formula>) -> Self {
        let formula = Self::spanned(self.op().clone(), args, self.span());
        if self.is_over_infinite_paths() {
            formula.over_infinite_paths()
        } else {
            formula
        }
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
