//! Terms as they are written: whole numbers that depend on the state.

use super::{Formula, Operation};
use crate::{Name, Span};
use std::fmt::{self, Display, Formatter};
use std::sync::Arc;

/// The top of a term. Its operands are the term's parts.
#[derive(Clone, Debug, PartialEq)]
pub enum Form {
    Integer(i64),
    /// An emotion or a variable.
    Quantity {
        agent: Name,
        name: Name,
    },
    /// Or an unknown.
    Parameter(Name),
    /// A defined name, as it is spelled. It means its one part.
    Defined(String),
    Negative,
    /// Of two or more parts.
    Sum,
    /// `*`, `/` and `%` have two parts, and `min` and `max` any number from one.
    Apply(Operation),
    Absolute,
    Count(Vec<Formula>),
    /// The first part where the formula holds, and else the second.
    If(Formula),
    Previous,
}

#[derive(Debug)]
struct Node {
    form: Form,
    parts: Vec<Expression>,
    span: Span,
    depth: u32,
    size: usize,
}

/// A shared, immutable term. Equality ignores where it is written.
#[derive(Clone, Debug)]
pub struct Expression(Arc<Node>);

impl PartialEq for Expression {
    fn eq(&self, other: &Self) -> bool {
        self.form() == other.form() && self.parts() == other.parts()
    }
}

impl Form {
    /// The formulas that it asks about.
    pub fn formulas(&self) -> &[Formula] {
        match self {
            Self::Count(formulas) => formulas,
            Self::If(formula) => std::slice::from_ref(formula),
            _ => &[],
        }
    }
}

impl Expression {
    /// A term that is written at `span`.
    pub fn new(form: Form, parts: Vec<Self>, span: Span) -> Self {
        let formulas = form
            .formulas()
            .iter()
            .map(|formula| (formula.depth(), formula.size()));
        let below = parts
            .iter()
            .map(|part| (part.depth(), part.size()))
            .chain(formulas);
        let (depth, size) = below.fold((0, 1usize), |(deepest, total), (depth, size)| {
            (deepest.max(depth), total.saturating_add(size))
        });
        // What is remembered is also read as it is now.
        let size = size.saturating_mul(if form == Form::Previous { 2 } else { 1 });
        Self(Arc::new(Node {
            form,
            parts,
            span,
            depth: depth + 1,
            size,
        }))
    }

    /// A number.
    pub fn integer(value: i64, span: Span) -> Self {
        Self::new(Form::Integer(value), Vec::new(), span)
    }

    /// The total of any number of parts.
    pub fn sum(mut parts: Vec<Self>, span: Span) -> Self {
        match parts.len() {
            0 => Self::integer(0, span),
            1 => parts.remove(0),
            _ => Self::new(Form::Sum, parts, span),
        }
    }

    /// With the other sign.
    #[must_use]
    pub fn negated(&self) -> Self {
        match self.form() {
            Form::Integer(value) => Self::integer(value.saturating_neg(), self.span()),
            Form::Negative => self.parts()[0].clone(),
            _ => Self::new(Form::Negative, vec![self.clone()], self.span()),
        }
    }

    /// Its top.
    pub fn form(&self) -> &Form {
        &self.0.form
    }

    /// Its operands.
    pub fn parts(&self) -> &[Self] {
        &self.0.parts
    }

    /// Where it is written.
    pub fn span(&self) -> Span {
        self.0.span
    }

    /// With that of the formulas in it.
    pub fn depth(&self) -> u32 {
        self.0.depth
    }

    /// The number of nodes, with a shared one counted at each use.
    pub fn size(&self) -> usize {
        self.0.size
    }

    /// Its value, if it is written as a number.
    pub fn as_integer(&self) -> Option<i64> {
        if let Form::Integer(value) = self.form() {
            Some(*value)
        } else {
            None
        }
    }

    /// Every node, parents first and left to right, but for those inside its formulas.
    pub fn subterms(&self) -> impl Iterator<Item = &Self> {
        let mut todo = vec![self];
        std::iter::from_fn(move || {
            let next = todo.pop()?;
            todo.extend(next.parts().iter().rev());
            Some(next)
        })
    }

    /// The formulas that it asks about.
    pub fn formulas(&self) -> impl Iterator<Item = &Formula> {
        self.subterms().flat_map(|part| part.form().formulas())
    }

    fn binding(&self) -> u8 {
        match self.form() {
            Form::Sum => SUM,
            Form::Apply(Operation::Multiply | Operation::Divide | Operation::Remainder) => PRODUCT,
            _ => FACTOR,
        }
    }
}

const SUM: u8 = 0;
const PRODUCT: u8 = 1;
const FACTOR: u8 = 2;

/// A term in a place that needs at least this binding.
struct Operand<'a>(&'a Expression, u8);

impl Display for Operand<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if self.0.binding() < self.1 {
            write!(f, "({})", self.0)
        } else {
            self.0.fmt(f)
        }
    }
}

fn call(f: &mut Formatter<'_>, function: &str, arguments: &[impl Display]) -> fmt::Result {
    write!(
        f,
        "{function}({})",
        Vec::from_iter(arguments.iter().map(ToString::to_string)).join(", ")
    )
}

impl Display for Expression {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let parts = self.parts();
        let infix = |sign| {
            format!(
                "{} {sign} {}",
                Operand(&parts[0], PRODUCT),
                Operand(&parts[1], FACTOR)
            )
        };
        crate::deep(|| match self.form() {
            Form::Apply(Operation::Multiply) => f.write_str(&infix('*')),
            Form::Apply(Operation::Divide) => f.write_str(&infix('/')),
            Form::Apply(Operation::Remainder) => f.write_str(&infix('%')),
            Form::Integer(value) => write!(f, "{value}"),
            Form::Quantity { agent, name } => write!(f, "{agent}.{name}"),
            Form::Parameter(name) => write!(f, "{name}"),
            Form::Defined(spelling) => f.write_str(spelling),
            Form::Negative => write!(f, "-{}", Operand(&parts[0], FACTOR)),
            Form::Sum => {
                Operand(&parts[0], PRODUCT).fmt(f)?;
                parts[1..].iter().try_for_each(|part| match part.form() {
                    Form::Negative | Form::Integer(..0) => {
                        write!(f, " - {}", Operand(&part.negated(), PRODUCT))
                    }
                    _ => write!(f, " + {}", Operand(part, PRODUCT)),
                })
            }
            Form::Apply(Operation::Least) => call(f, "min", parts),
            Form::Apply(_) => call(f, "max", parts),
            Form::Absolute => call(f, "abs", parts),
            Form::Count(formulas) => call(f, "count", formulas),
            Form::If(formula) => write!(f, "(if {formula} then {} else {})", parts[0], parts[1]),
            Form::Previous => call(f, "prev", parts),
        })
    }
}
