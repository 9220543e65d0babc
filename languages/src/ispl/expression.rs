//! Expressions: their syntax, and their names and types.

use super::condition::{Condition, Value};
use super::{Declarations, Domain, ENVIRONMENT, agent_name, identifier};
use crate::scanner::Scanner;
use monatl_models::factored::Operation;
use monatl_models::formula::Comparison;
use monatl_models::{ActionId, AgentId, Error, Name, Result, Span, deep};

pub struct Expression {
    form: Form,
    pub span: Span,
}

enum Form {
    Number(f64),
    Truth(bool),
    /// A variable, a symbol, an action, or the word `Action`, perhaps after an agent and a dot.
    Word(Option<Name>, Name),
    Prefix(char, Box<Expression>),
    Chain(Box<Expression>, Vec<(&'static str, Expression)>),
}

/// Loosest first. `!` stands before the comparisons, and `~` before the sums.
const LEVELS: [&[&str]; 7] = [
    &["or"],
    &["and"],
    &["=", "<>", "<", "<=", ">", ">="],
    &["|", "^"],
    &["&"],
    &["+", "-"],
    &["*", "/"],
];

/// Booleans are 0 and 1.
fn operation(operator: &str) -> Operation {
    match operator {
        "+" => Operation::Add,
        "-" => Operation::Subtract,
        "*" | "&" => Operation::Multiply,
        "|" => Operation::Greatest,
        "^" => Operation::Distance,
        _ => Operation::Divide,
    }
}

pub fn parse(scanner: &mut Scanner) -> Result<Expression> {
    level(scanner, 0)
}

fn level(scanner: &mut Scanner, at: usize) -> Result<Expression> {
    let start = scanner.here();
    let form = match (at, scanner.peek()) {
        (2, "!") | (5, "~") | (7, "-") => {
            let sign = scanner
                .peek()
                .chars()
                .next()
                .expect("it has just been seen");
            scanner.at += 1;
            match scanner.nested(|scanner| level(scanner, at))? {
                Expression {
                    form: Form::Number(number),
                    ..
                } if sign == '-' => Form::Number(-number),
                operand => Form::Prefix(sign, Box::new(operand)),
            }
        }
        (7, _) => return primary(scanner),
        _ => {
            let (first, mut rest) = (level(scanner, at + 1)?, Vec::new());
            while let Some(&operator) = LEVELS[at].iter().find(|operator| scanner.eat(operator)) {
                rest.push((operator, level(scanner, at + 1)?));
            }
            if rest.is_empty() {
                return Ok(first);
            }
            Form::Chain(Box::new(first), rest)
        }
    };
    Ok(Expression {
        form,
        span: scanner.since(start),
    })
}

pub fn number(scanner: &mut Scanner) -> Result<i64> {
    let negative = scanner.eat("-");
    let value: i32 = scanner
        .peek()
        .parse()
        .map_err(|_| scanner.expected("a number below 2^31"))?;
    scanner.at += 1;
    Ok(i64::from(if negative { -value } else { value }))
}

fn primary(scanner: &mut Scanner) -> Result<Expression> {
    let start = scanner.here();
    let word = |scanner: &mut Scanner, what| {
        if scanner.peek() == "Action" {
            scanner.word("")
        } else {
            identifier(scanner, what)
        }
    };
    let form = match scanner.peek() {
        _ if scanner.eat("(") => {
            let inner = scanner.nested(parse)?;
            return scanner.expect(")").map(|()| inner);
        }
        truth @ ("true" | "false") => Form::Truth(scanner.eat(truth) && truth == "true"),
        digits if digits.starts_with(|c: char| c.is_ascii_digit()) => {
            Form::Number(number(scanner)? as f64)
        }
        _ if scanner.ahead(1).text == "." => {
            let agent = agent_name(scanner)?;
            scanner.at += 1;
            Form::Word(Some(agent), word(scanner, "a variable or `Action`")?)
        }
        _ => Form::Word(None, word(scanner, "a variable or a value")?),
    };
    Ok(Expression {
        form,
        span: scanner.since(start),
    })
}

#[derive(Clone, Copy, PartialEq)]
enum Type {
    Boolean,
    Number,
    Symbol,
}

/// Where an expression stands, which decides what it may name.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    pub declared: &'a Declarations,
    /// Outside an agent every variable is visible, and each needs its agent's name.
    pub agent: Option<AgentId>,
    pub actions: bool,
}

impl Scope<'_> {
    pub fn agent_named(&self, name: &Name) -> Result<AgentId> {
        let agents = &self.declared.agents;
        let found = agents
            .iter()
            .position(|agent| agent.name == *name)
            .map(AgentId::new);
        found.ok_or_else(|| {
            name.unknown("agent", agents.iter().map(|agent| agent.name.text.as_str()))
        })
    }

    /// `None` for a bare word that is no variable.
    fn variable(&self, expression: &Expression) -> Result<Option<usize>> {
        let Form::Word(agent, name) = &expression.form else {
            return Ok(None);
        };
        let Some(owner) = agent
            .as_ref()
            .map(|agent| self.agent_named(agent))
            .transpose()?
            .or(self.agent)
        else {
            return Ok(None);
        };
        let variables = &self.declared.variables;
        let own = || {
            self.declared.agents[owner]
                .view
                .iter()
                .copied()
                .filter(|&variable| variables[variable].owner == owner)
        };
        match (
            own().find(|&variable| variables[variable].name == name.text),
            self.agent,
        ) {
            (None, _) if agent.is_none() => Ok(None),
            (None, _) => Err(name.unknown(
                "variable",
                own().map(|variable| variables[variable].name.as_str()),
            )),
            (Some(variable), Some(reader))
                if !self.declared.agents[reader].view.contains(&variable) =>
            {
                let reader = &self.declared.agents[reader].name;
                Err(Error::at(expression.span, format!("{reader} cannot see this variable")).with_help(format!(
                    "an agent reads its own variables, and the {ENVIRONMENT}'s Obsvars and its Lobsvars"
                )))
            }
            (found, _) => Ok(found),
        }
    }

    /// `beside` is the variable that it is compared with or assigned to.
    fn value(&self, expression: &Expression, beside: Option<usize>) -> Result<(Value, Type)> {
        let (declared, beside) = (
            self.declared,
            beside.map(|variable| &self.declared.variables[variable]),
        );
        if let Some(variable) = self.variable(expression)? {
            let kind = match declared.variables[variable].domain {
                Domain::Boolean => Type::Boolean,
                Domain::Range(..) => Type::Number,
                Domain::Symbols(_) => Type::Symbol,
            };
            return Ok((Value::Variable(variable), kind));
        }
        let operand = |expression: &Expression, wanted| match deep(|| self.value(expression, None))?
        {
            (value, kind) if kind == wanted => Ok(value),
            _ => Err(Error::at(
                expression.span,
                if wanted == Type::Number {
                    "expected a number"
                } else {
                    "expected a boolean"
                },
            )),
        };
        Ok(
            match (&expression.form, beside.map(|variable| &variable.domain)) {
                (&Form::Number(number), Some(&Domain::Range(low, high)))
                    if !(low..=high).contains(&(number as i64)) =>
                {
                    return Err(Error::at(
                        expression.span,
                        format!("{number} is outside the variable's range {low}..{high}"),
                    ));
                }
                (Form::Number(number), _) => (Value::Constant(*number), Type::Number),
                (Form::Truth(truth), _) => {
                    (Value::Constant(u8::from(*truth).into()), Type::Boolean)
                }
                (Form::Word(_, name), Some(Domain::Symbols(symbols))) => {
                    let symbol = declared
                        .symbols
                        .position(&name.text)
                        .filter(|symbol| symbols.contains(symbol));
                    let symbol = symbol.ok_or_else(|| {
                        name.unknown(
                            "value",
                            symbols.iter().map(|&symbol| declared.symbols.get(symbol)),
                        )
                    })?;
                    (Value::Constant(symbol as f64), Type::Symbol)
                }
                (Form::Word(_, name), _) => {
                    let own = declared
                        .variables
                        .iter()
                        .filter(|variable| Some(variable.owner) == self.agent);
                    let error =
                        name.unknown("variable", own.map(|variable| variable.name.as_str()));
                    return Err(if self.agent.is_none() {
                        error.with_help("write Agent.variable")
                    } else {
                        error
                    });
                }
                (Form::Prefix(sign @ ('~' | '-'), inner), _) => {
                    let (base, kind) = if *sign == '~' {
                        (1.0, Type::Boolean)
                    } else {
                        (0.0, Type::Number)
                    };
                    (
                        Value::Chain(
                            Box::new(Value::Constant(base)),
                            vec![(Operation::Subtract, operand(inner, kind)?)],
                        ),
                        kind,
                    )
                }
                (Form::Chain(first, rest), _) if !LEVELS[..3].concat().contains(&rest[0].0) => {
                    let kind = if "&|^".contains(rest[0].0) {
                        Type::Boolean
                    } else {
                        Type::Number
                    };
                    let rest = rest
                        .iter()
                        .map(|(operator, next)| Ok((operation(operator), operand(next, kind)?)));
                    (
                        Value::Chain(
                            Box::new(operand(first, kind)?),
                            rest.collect::<Result<_>>()?,
                        ),
                        kind,
                    )
                }
                _ => {
                    return Err(Error::at(
                        expression.span,
                        "expected a value, found a condition",
                    ));
                }
            },
        )
    }

    /// Both sides of a comparison or an assignment.
    fn sides(&self, left: &Expression, right: &Expression) -> Result<(Value, Value, Type)> {
        let ((one, kind), (other, other_kind)) = (
            self.value(left, self.variable(right)?)?,
            self.value(right, self.variable(left)?)?,
        );
        if kind == other_kind {
            Ok((one, other, kind))
        } else {
            Err(Error::at(
                left.span.to(right.span),
                "the two sides have different types",
            ))
        }
    }

    pub fn condition(&self, expression: &Expression) -> Result<Condition> {
        deep(|| match &expression.form {
            Form::Prefix('!', inner) => Ok(Condition::Not(Box::new(self.condition(inner)?))),
            Form::Chain(first, rest) if matches!(rest[0].0, "and" | "or") => {
                let parts = std::iter::once(&**first).chain(rest.iter().map(|(_, part)| part));
                Ok(Condition::Junction(
                    rest[0].0 == "and",
                    parts
                        .map(|part| self.condition(part))
                        .collect::<Result<_>>()?,
                ))
            }
            Form::Chain(left, rest) if rest.len() == 1 && LEVELS[2].contains(&rest[0].0) => {
                self.comparison(left, rest[0].0, &rest[0].1)
            }
            _ => Err(Error::at(expression.span, "expected a comparison")
                .with_help("a boolean is tested as x = true")),
        })
    }

    fn comparison(
        &self,
        left: &Expression,
        operator: &str,
        right: &Expression,
    ) -> Result<Condition> {
        use Comparison::*;
        if let Form::Word(agent, word) = &left.form
            && word.text == "Action"
        {
            let actor = agent
                .as_ref()
                .map(|agent| self.agent_named(agent))
                .transpose()?
                .or(self.agent)
                .filter(|_| self.actions);
            let actor = actor.ok_or_else(|| {
                Error::at(
                    left.span,
                    "only the condition of an evolution line may test actions",
                )
            })?;
            let (Form::Word(None, action), "=") = (&right.form, operator) else {
                return Err(Error::at(
                    left.span.to(right.span),
                    "an action is tested as Action = name",
                ));
            };
            return Ok(Condition::Plays(
                actor,
                ActionId::new(self.declared.agents[actor].actions.find("action", action)?),
            ));
        }
        let comparison = [Equal, Unequal, Less, AtMost, Greater, AtLeast][LEVELS[2]
            .iter()
            .position(|&known| known == operator)
            .unwrap_or(0)];
        let (one, other, kind) = self.sides(left, right)?;
        if let (&Value::Variable(variable), &Value::Constant(value), Equal | Unequal) =
            (&one, &other, comparison)
            && let Some(position) = self.declared.variables[variable].position(value)
        {
            let is = Condition::Is(variable, position);
            return Ok(if comparison == Equal {
                is
            } else {
                Condition::Not(Box::new(is))
            });
        } else if kind == Type::Symbol && !matches!(comparison, Equal | Unequal) {
            return Err(Error::at(
                left.span.to(right.span),
                "enumeration values are compared only with = and <>",
            ));
        }
        Ok(Condition::Compare(Box::new((one, comparison, other))))
    }

    /// Adds the assignments of `v = e and ...`.
    pub fn assignments(
        &self,
        expression: &Expression,
        found: &mut Vec<(usize, Value)>,
    ) -> Result<()> {
        match &expression.form {
            Form::Chain(first, rest) if rest[0].0 == "and" => std::iter::once(&**first)
                .chain(rest.iter().map(|(_, part)| part))
                .try_for_each(|part| deep(|| self.assignments(part, found))),
            Form::Chain(left, rest) if rest.len() == 1 && rest[0].0 == "=" => {
                match self.sides(left, &rest[0].1)? {
                    (Value::Variable(variable), ..)
                        if found.iter().any(|(earlier, _)| *earlier == variable) =>
                    {
                        Err(Error::at(
                            left.span,
                            "this variable is assigned twice in one line",
                        ))
                    }
                    (Value::Variable(variable), value, _)
                        if Some(self.declared.variables[variable].owner) == self.agent =>
                    {
                        found.push((variable, value));
                        Ok(())
                    }
                    _ => Err(Error::at(
                        left.span,
                        "an agent assigns only to its own variables",
                    )),
                }
            }
            _ => Err(Error::at(
                expression.span,
                "expected assignments, as in x = 1 and y = true",
            )),
        }
    }
}
