//! ISPL's syntax for formulas.

use super::expression::Scope;
use super::{Model, agent_name, identifier};
use crate::scanner::Scanner;
use monatl_models::formula::{Atom, Formula, Knowledge, Op, Requirement, Temporal};
use monatl_models::{Error, Name, Result, Source};
use std::sync::Arc;

pub fn line(
    scanner: &mut Scanner,
    model: &Model,
    name: &str,
    source: &Arc<Source>,
) -> Result<Requirement> {
    let start = scanner.here();
    let paths = scanner.eat("LTL") || scanner.eat("CTL*");
    let formula = on_all_paths(Grammar { model, paths }.implication(scanner)?);
    let span = scanner.since(start);
    let written = source.text[span.start..span.end]
        .lines()
        .flat_map(|line| line.split("--").next())
        .flat_map(str::split_whitespace);
    Ok(Requirement {
        name: name.to_owned(),
        text: written.collect::<Vec<_>>().join(" "),
        formula,
        source: source.clone(),
        span,
    })
}

fn on_all_paths(formula: Formula) -> Formula {
    if formula.is_path() {
        Formula::new(
            Op::Quantifier {
                coalition: Vec::new(),
                dual: false,
            },
            vec![formula],
        )
    } else {
        formula
    }
}

fn temporal(word: &str) -> Option<Temporal> {
    [
        ("X", Temporal::Next),
        ("F", Temporal::Finally),
        ("G", Temporal::Globally),
    ]
    .into_iter()
    .find(|pair| pair.0 == word)
    .map(|pair| pair.1)
}

#[derive(Clone, Copy)]
struct Grammar<'a> {
    model: &'a Model,
    /// Whether temporal operators may stand alone, as in LTL and CTL*.
    paths: bool,
}

impl Grammar<'_> {
    fn implication(self, scanner: &mut Scanner) -> Result<Formula> {
        let conjunction = |scanner: &mut Scanner| {
            Ok(Formula::junction(
                true,
                scanner.separated("and", |scanner| self.negation(scanner))?,
            ))
        };
        let premise = Formula::junction(false, scanner.separated("or", conjunction)?);
        if !scanner.eat("->") {
            return Ok(premise);
        }
        Ok(Formula::new(
            Op::Implies,
            vec![
                premise,
                scanner.nested(|scanner| self.implication(scanner))?,
            ],
        ))
    }

    /// As in MCMAS, a bare `U` binds tighter than `!`.
    fn negation(self, scanner: &mut Scanner) -> Result<Formula> {
        if scanner.eat("!") {
            return Ok(scanner.nested(|scanner| self.negation(scanner))?.negated());
        }
        let left = self.prefixed(scanner)?;
        if !self.paths || !scanner.eat("U") {
            return Ok(left);
        }
        Ok(Formula::new(
            Op::Temporal(Temporal::Until),
            vec![left, scanner.nested(|scanner| self.negation(scanner))?],
        ))
    }

    fn prefixed(self, scanner: &mut Scanner) -> Result<Formula> {
        scanner.nested(|scanner| {
            let (start, word) = (scanner.here(), scanner.peek());
            let (op, args) = match word {
                "!" => return self.negation(scanner),
                _ if scanner.eat("(") => {
                    return self.implication(scanner).and_then(|inner| scanner.expect(")").map(|()| inner));
                }
                "AX" | "AF" | "AG" | "EX" | "EF" | "EG" | "A" | "E" => {
                    scanner.at += 1;
                    let path = match temporal(&word[1..]) {
                        Some(op) => Formula::new(Op::Temporal(op), vec![self.prefixed(scanner)?]),
                        None if self.paths => self.prefixed(scanner)?,
                        None => self.until(scanner)?,
                    };
                    if !path.is_path() {
                        return Ok(path);
                    }
                    (Op::Quantifier { coalition: Vec::new(), dual: word.starts_with('E') }, vec![path])
                }
                _ if scanner.eat("<") => {
                    let (coalition, states) = (self.group(scanner)?, Self { paths: false, ..self });
                    scanner.expect(">")?;
                    let path = match temporal(scanner.peek()) {
                        Some(op) => {
                            (scanner.at += 1, Formula::new(Op::Temporal(op), vec![states.prefixed(scanner)?])).1
                        }
                        None => states.until(scanner)?,
                    };
                    (Op::Quantifier { coalition, dual: false }, vec![path])
                }
                "K" | "O" | "GK" | "GCK" | "DK" => self.epistemic(scanner, word)?,
                _ if let Some(op) = temporal(word) => {
                    if !self.paths {
                        return Err(Error::at(
                            start,
                            "this temporal operator has no quantifier of its own, which would be ATL*",
                        )
                        .with_help("add one, or start a line without coalitions with LTL or CTL*"));
                    }
                    scanner.at += 1;
                    (Op::Temporal(op), vec![self.prefixed(scanner)?])
                }
                _ => (Op::Atom(self.atom(scanner)?), Vec::new()),
            };
            Ok(Formula::spanned(op, args, scanner.since(start)))
        })
    }

    fn until(self, scanner: &mut Scanner) -> Result<Formula> {
        scanner.expect("(")?;
        let left = self.implication(scanner)?;
        scanner.expect("U")?;
        let right = self.implication(scanner)?;
        scanner
            .expect(")")
            .map(|()| Formula::new(Op::Temporal(Temporal::Until), vec![left, right]))
    }

    fn epistemic(self, scanner: &mut Scanner, word: &str) -> Result<(Op, Vec<Formula>)> {
        scanner.at += 1;
        scanner.expect("(")?;
        let start = scanner.here();
        let mut group = if word.len() == 1 {
            vec![self.agent(scanner)?]
        } else {
            self.group(scanner)?
        };
        let op = match word {
            _ if group.is_empty() => {
                return Err(Error::at(start, "knowledge needs at least one agent"));
            }
            "O" => Op::Ought(group.remove(0)),
            "DK" => Op::Knows {
                group,
                mode: Knowledge::Distributed,
            },
            "GCK" => Op::Knows {
                group,
                mode: Knowledge::Common,
            },
            _ => Op::Knows {
                group,
                mode: Knowledge::Everyone,
            },
        };
        scanner.expect(",")?;
        let operand = on_all_paths(self.implication(scanner)?);
        scanner.expect(")").map(|()| (op, vec![operand]))
    }

    fn agent(self, scanner: &mut Scanner) -> Result<Name> {
        let name = agent_name(scanner)?;
        Scope {
            declared: &self.model.declared,
            agent: None,
            actions: false,
        }
        .agent_named(&name)
        .map(|_| name)
    }

    fn group(self, scanner: &mut Scanner) -> Result<Vec<Name>> {
        let (name, groups) = (identifier(scanner, "a group")?, &self.model.groups);
        groups
            .get(&name.text)
            .cloned()
            .ok_or_else(|| name.unknown("group", groups.keys().map(String::as_str)))
    }

    fn atom(self, scanner: &mut Scanner) -> Result<Atom> {
        if scanner.ahead(1).text == "." {
            let agent = self.agent(scanner)?;
            scanner.at += 1;
            if !matches!(scanner.peek(), "RedStates" | "GreenStates") {
                return Err(scanner
                    .expected("RedStates or GreenStates")
                    .with_help("name a condition on variables in Evaluation"));
            }
            return Ok(Atom::Prop {
                agent: Some(agent),
                name: scanner.word("")?,
            });
        }
        let (name, atoms) = (identifier(scanner, "a formula")?, &self.model.atoms);
        if atoms.contains_key(&name.text) {
            return Ok(Atom::Prop { agent: None, name });
        }
        Err(name.unknown("proposition", atoms.keys().map(String::as_str)))
    }
}
