//! Formulas as text that the parser reads back to the same tree.

use super::{Atom, Comparison, Formula, Knowledge, Op, Past, Temporal};
use crate::names::{is_reserved, spelled};
use crate::{Name, deep};
use std::fmt::{Debug, Display, Formatter, Result};

impl Display for Comparison {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        f.write_str(match self {
            Self::Equal => "=",
            Self::Unequal => "!=",
            Self::Less => "<",
            Self::AtMost => "<=",
            Self::Greater => ">",
            Self::AtLeast => ">=",
        })
    }
}

impl Display for Temporal {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        f.write_str(match self {
            Self::Next => "X",
            Self::Finally => "F",
            Self::Globally => "G",
            Self::Until => "U",
            Self::Release => "R",
            Self::WeakUntil => "W",
        })
    }
}

impl Display for Name {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        f.write_str(&spelled(&self.text))
    }
}

impl Display for Atom {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Self::Prop { agent: None, name } if is_reserved(&name.text) => write!(f, "`{name}`"),
            Self::Prop { agent: None, name } => write!(f, "{name}"),
            Self::Prop {
                agent: Some(agent),
                name,
            } => write!(f, "{agent}.{name}"),
            Self::At { agent, state } => write!(f, "{agent}@{state}"),
            Self::Level {
                agent,
                emotion,
                comparison,
                level,
            } => write!(f, "{agent}.{emotion} {comparison} {level}"),
            Self::Compare {
                left,
                comparison,
                right,
            } => write!(f, "{left} {comparison} {right}"),
            Self::Past { operator, operands } => {
                // With a space, `once (p)` is no proposition in any file.
                let operand = Operand(&operands[0], PREFIX + u8::from(is_comparison(&operands[0])));
                match operator {
                    Past::Did if matches!(operands[0].op(), Op::Const(_) | Op::Abbreviation(_)) => {
                        write!(f, "did {operand}")
                    }
                    Past::Did => write!(f, "did({})", operands[0]),
                    Past::Yesterday => write!(f, "Y {operand}"),
                    Past::Once => write!(f, "once {operand}"),
                    Past::Since => {
                        write!(f, "({} since {})", Side(&operands[0]), Side(&operands[1]))
                    }
                }
            }
        }
    }
}

fn is_comparison(formula: &Formula) -> bool {
    matches!(
        formula.op(),
        Op::Atom(Atom::Level { .. } | Atom::Compare { .. })
    )
}

const PREFIX: u8 = 5;

fn binding(op: &Op) -> u8 {
    match op {
        Op::Iff => 1,
        Op::Implies => 2,
        Op::Or => 3,
        Op::And => 4,
        _ => PREFIX,
    }
}

/// A formula in a place that needs at least this binding.
struct Operand<'a>(&'a Formula, u8);

impl Display for Operand<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        deep(|| {
            if binding(self.0.op()) < self.1 {
                write!(f, "({})", self.0)
            } else {
                write!(f, "{}", self.0)
            }
        })
    }
}

/// MCMAS lets such a formula swallow a connective that follows.
fn starts_with_temporal(mut formula: &Formula) -> bool {
    while *formula.op() == Op::Not {
        formula = formula.arg(0);
    }
    is_unary_temporal(formula)
}

fn is_unary_temporal(formula: &Formula) -> bool {
    matches!(formula.op(), Op::Temporal(_) | Op::Deadline { .. }) && formula.args().len() == 1
}

/// An operand of `U`, `R` or `W`. Readers differ on how tightly those bind, so a connective there gets brackets.
struct Side<'a>(&'a Formula);

impl Display for Side<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let Self(formula) = self;
        let needs_brackets = *formula.op() == Op::Not || starts_with_temporal(formula);
        Operand(formula, PREFIX + u8::from(needs_brackets)).fmt(f)
    }
}

fn listed(names: &[Name]) -> String {
    names
        .iter()
        .map(Name::to_string)
        .collect::<Vec<_>>()
        .join(",")
}

impl Display for Formula {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let own = binding(self.op());
        let arg = |position, least| {
            let is_open_ended = own < PREFIX && starts_with_temporal(self.arg(position));
            Operand(
                self.arg(position),
                if is_open_ended { PREFIX + 1 } else { least },
            )
        };
        match self.op() {
            Op::Const(value) => write!(f, "{value}"),
            Op::Atom(atom) => write!(f, "{atom}"),
            // The parser needs no brackets here, but a reader would take the `!` for part of the left side.
            Op::Not if is_comparison(self.arg(0)) => {
                write!(f, "!({})", self.arg(0))
            }
            Op::Not => write!(f, "!{}", arg(0, PREFIX)),
            Op::And | Op::Or => {
                let sign = if *self.op() == Op::And { '&' } else { '|' };
                write!(f, "{}", arg(0, own + 1))?;
                (1..self.args().len())
                    .try_for_each(|position| write!(f, " {sign} {}", arg(position, own + 1)))
            }
            Op::Implies => write!(f, "{} -> {}", arg(0, own + 1), arg(1, own)),
            Op::Iff => write!(f, "{} <-> {}", arg(0, own), arg(1, own + 1)),
            Op::Temporal(op) if self.args().len() == 1 => write!(f, "{op} {}", arg(0, PREFIX)),
            Op::Temporal(op) => write!(f, "({} {op} {})", Side(self.arg(0)), Side(self.arg(1))),
            // A sign after the number would be read as part of it.
            Op::Deadline { temporal, steps } if self.args().len() == 1 => {
                write!(
                    f,
                    "{temporal}<={steps} {}",
                    arg(0, PREFIX + u8::from(is_comparison(self.arg(0))))
                )
            }
            Op::Deadline { temporal, steps } => {
                let right = Operand(
                    self.arg(1),
                    PREFIX + u8::from(!self.arg(1).args().is_empty() || is_comparison(self.arg(1))),
                );
                write!(f, "({} {temporal}<={steps} {right})", Side(self.arg(0)))
            }
            Op::Quantifier { coalition, dual } if coalition.is_empty() => {
                let joined = is_unary_temporal(self.arg(0));
                write!(
                    f,
                    "{}{}{}",
                    if *dual { "E" } else { "A" },
                    if joined { "" } else { " " },
                    arg(0, PREFIX)
                )
            }
            Op::Quantifier {
                coalition,
                dual: false,
            } => write!(f, "<<{}>> {}", listed(coalition), arg(0, PREFIX)),
            Op::Quantifier {
                coalition,
                dual: true,
            } => write!(f, "[[{}]] {}", listed(coalition), arg(0, PREFIX)),
            Op::Strategies(prefix) => write!(f, "{prefix}{}", arg(0, PREFIX)),
            Op::Knows {
                group,
                mode: Knowledge::Everyone,
            } if group.len() == 1 => {
                write!(f, "K({}, {})", group[0], arg(0, 0))
            }
            Op::Knows { group, mode } => {
                write!(
                    f,
                    "{}({{{}}}, {})",
                    ["GK", "DK", "GCK"][*mode as usize],
                    listed(group),
                    arg(0, 0)
                )
            }
            Op::Ought(agent) => write!(f, "O({agent}, {})", arg(0, 0)),
            Op::Fixpoint { least, variable } => {
                write!(
                    f,
                    "({} {variable}. {})",
                    if *least { "mu" } else { "nu" },
                    arg(0, 0)
                )
            }
            Op::Each { all, variable } => {
                write!(
                    f,
                    "({} {variable}. {})",
                    if *all { "forall" } else { "exists" },
                    arg(0, 0)
                )
            }
            Op::Variable(name) => write!(
                f,
                "{}",
                Atom::Prop {
                    agent: None,
                    name: name.clone()
                }
            ),
            Op::Abbreviation(spelling) => f.write_str(spelling),
            Op::After => write!(f, "[{}] {}", arg(0, 0), arg(1, PREFIX)),
        }
    }
}

impl Debug for Formula {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        Display::fmt(self, f)
    }
}

impl Formula {
    /// The formula, cut short if it would not fit a line.
    pub fn brief(&self) -> String {
        const MOST: usize = 160;
        let text = self.to_string();
        text.char_indices()
            .nth(MOST)
            .map_or(text.clone(), |(end, _)| format!("{}…", &text[..end]))
    }
}
