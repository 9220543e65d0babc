//! ISPL's syntax for formulas.

use super::expression::Scope;
use super::{Model, agent_name, identifier};
use crate::scanner::Scanner;
use monatl_models::formula::grouping::{Bracketings, MOST_REMARKS, Piece, Role};
use monatl_models::formula::{
    Atom, Formula, Op, PrefixReader, Remark, Requirement, Temporal, not_simple,
};
use monatl_models::{Error, Name, Result, Source};
use std::cell::Cell;
use std::sync::Arc;

/// Where a temporal operator may stand with no quantifier of its own.
#[derive(Clone, Copy, PartialEq)]
pub enum Bare {
    Nowhere,
    /// As in the LTL and CTL* of MCMAS, where `U` binds tightest.
    Tight,
    /// As in ATL*, where `U` stands in brackets and binds loosest.
    Loose,
}

pub fn line(
    scanner: &mut Scanner,
    model: &Model,
    name: &str,
    source: &Arc<Source>,
    bare: Bare,
) -> Result<Requirement> {
    let start = scanner.here();
    // MCMAS-SLK marks perfect recall so, which is the only reading here.
    if scanner.eat("#") {
        scanner.expect("PR")?;
    }
    let is_ctl_star = scanner.eat("CTL*");
    let grammar = Grammar {
        model,
        text: &source.text,
        bare: if is_ctl_star || scanner.eat("LTL") {
            Bare::Tight
        } else {
            bare
        },
        is_ctl_star,
        first: scanner.at,
        remarks: &Cell::new(0),
    };
    let formula = on_all_paths(grammar.implication(scanner)?);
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
        empty_binders: Vec::new(),
        has_notation: false,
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
        .over_infinite_paths()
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

/// At `(P, x)`.
fn is_binding(scanner: &Scanner) -> bool {
    scanner.peek() == "(" && scanner.ahead(2).text == ","
}

fn piece(scanner: &Scanner, at: usize) -> Piece {
    let token = scanner.token(at);
    let role = match token.text {
        "(" => Role::Open,
        ")" | ";" | "" => Role::Close,
        "and" | "or" | "->" => Role::Connective,
        "!" => Role::Not,
        _ => Role::Other,
    };
    (role, token.span.start..token.span.end)
}

#[derive(Clone, Copy)]
struct Grammar<'a> {
    model: &'a Model,
    text: &'a str,
    bare: Bare,
    is_ctl_star: bool,
    /// The first token inside the enclosing bracket.
    first: usize,
    remarks: &'a Cell<usize>,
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

    /// For what follows an opening bracket.
    fn inside(self, scanner: &Scanner) -> Self {
        Self {
            first: scanner.at,
            ..self
        }
    }

    fn may_remark(self) -> bool {
        self.remarks.replace(self.remarks.get() + 1) < MOST_REMARKS
    }

    fn negation(self, scanner: &mut Scanner) -> Result<Formula> {
        if scanner.eat("!") {
            return Ok(scanner.nested(|scanner| self.negation(scanner))?.negated());
        }
        let first = scanner.at;
        let left = self.prefixed(scanner)?;
        self.untils(scanner, first, left)
    }

    /// As in MCMAS, a bare `U` binds tighter than `!` and groups to the left. `left` starts at the token `first`.
    fn untils(self, scanner: &mut Scanner, first: usize, left: Formula) -> Result<Formula> {
        let operator = scanner.at;
        if self.bare != Bare::Tight || !scanner.eat("U") {
            return Ok(left);
        }
        let right = self.prefixed(scanner)?;
        let span = scanner.since(scanner.token(first).span);
        let mut until = Formula::spanned(Op::Temporal(Temporal::Until), vec![left, right], span);
        let is_unclear = (first > self.first && piece(scanner, first - 1).0 != Role::Other)
            || piece(scanner, scanner.at).0 == Role::Connective;
        if is_unclear && self.may_remark() {
            let before: Vec<Piece> = (self.first..operator)
                .map(|at| piece(scanner, at))
                .collect();
            let after = (operator + 1..).map(|at| piece(scanner, at));
            let Bracketings {
                written,
                loose,
                tight,
            } = Bracketings::of(self.text, &before, after);
            until = until.with_remark(Some(Remark {
                kind: "grouping",
                message: format!("`{written}` is read as `{tight}`, as in MCMAS, but monatl's own syntax reads `{loose}`; add brackets"),
            }));
        }
        scanner.nested(|scanner| self.untils(scanner, first, until))
    }

    fn prefixed(self, scanner: &mut Scanner) -> Result<Formula> {
        scanner.nested(|scanner| match scanner.peek() {
            "!" => self.negation(scanner),
            "(" => self.bracketed(scanner),
            "<" | "[" if scanner.ahead(1).text == scanner.peek() => self.sentence(scanner),
            "AX" | "AF" | "AG" | "EX" | "EF" | "EG" | "A" | "E" => self.path_quantifier(scanner),
            "<" => self.ability(scanner),
            "K" | "O" | "GK" | "GCK" | "DK" => self.epistemic(scanner),
            word if let Some(op) = temporal(word) => self.bare_temporal(scanner, op),
            _ => {
                let start = scanner.here();
                let atom = Op::Atom(self.atom(scanner)?);
                Ok(Formula::spanned(atom, Vec::new(), scanner.since(start)))
            }
        })
    }

    fn bracketed(self, scanner: &mut Scanner) -> Result<Formula> {
        let start = scanner.here();
        if is_binding(scanner) {
            return Err(not_simple(
                start,
                "this binding does not follow its quantifier directly",
            ));
        }
        scanner.at += 1;
        let mut inner = self.inside(scanner).implication(scanner)?;
        if self.bare == Bare::Loose && scanner.eat("U") {
            let right = self.implication(scanner)?;
            inner = Formula::spanned(
                Op::Temporal(Temporal::Until),
                vec![inner, right],
                scanner.since(start),
            );
        }
        scanner.expect(")").map(|()| inner)
    }

    /// What follows a coalition, or a prefix of Strategy Logic.
    fn goal(self, scanner: &mut Scanner) -> Result<Formula> {
        let goal = Self {
            bare: Bare::Loose,
            is_ctl_star: false,
            ..self
        }
        .prefixed(scanner)?;
        if goal.is_path() {
            Ok(goal)
        } else {
            Err(
                Error::at(goal.span(), "expected a path formula after the quantifier")
                    .with_help("write X f, F f, G f or (f U g)"),
            )
        }
    }

    /// In the notation of MCMAS-SLK.
    fn sentence(self, scanner: &mut Scanner) -> Result<Formula> {
        let (start, mut prefix) = (scanner.here(), PrefixReader::default());
        loop {
            if matches!(scanner.peek(), "<" | "[") && scanner.ahead(1).text == scanner.peek() {
                let exists = scanner.peek() == "<";
                scanner.at += 2;
                prefix.quantify(scanner.word("a variable")?, exists)?;
                scanner.expect(if exists { "> >" } else { "] ]" })?;
            } else if is_binding(scanner) {
                scanner.at += 1;
                let agent = agent_name(scanner)?;
                scanner.at += 1;
                prefix.bind(agent, &scanner.word("a variable")?)?;
                scanner.expect(")")?;
            } else {
                let goal = self.goal(scanner)?;
                return Ok(Formula::spanned(
                    prefix.finish(&goal)?,
                    vec![goal],
                    scanner.since(start),
                ));
            }
        }
    }

    fn path_quantifier(self, scanner: &mut Scanner) -> Result<Formula> {
        let (start, word) = (scanner.here(), scanner.peek());
        scanner.at += 1;
        let path = match temporal(&word[1..]) {
            Some(op) => Formula::new(Op::Temporal(op), vec![self.prefixed(scanner)?]),
            None if self.bare != Bare::Nowhere => self.prefixed(scanner)?,
            None => self.until(scanner)?,
        };
        if !path.is_path() {
            return Ok(path);
        }
        let op = Op::Quantifier {
            coalition: Vec::new(),
            dual: word.starts_with('E'),
        };
        let formula = Formula::spanned(op, vec![path], scanner.since(start));
        Ok(if self.bare == Bare::Tight {
            formula.over_infinite_paths()
        } else {
            formula
        })
    }

    fn ability(self, scanner: &mut Scanner) -> Result<Formula> {
        let start = scanner.here();
        scanner.at += 1;
        let coalition = self.group(scanner)?;
        scanner.expect(">")?;
        let path = self.goal(scanner)?;
        let op = Op::Quantifier {
            coalition,
            dual: false,
        };
        Ok(Formula::spanned(op, vec![path], scanner.since(start)))
    }

    fn bare_temporal(self, scanner: &mut Scanner, op: Temporal) -> Result<Formula> {
        let start = scanner.here();
        if self.bare == Bare::Nowhere {
            let message = "this temporal operator has no quantifier";
            return Err(
                Error::at(start, message).with_help("add one, or start the line with LTL or CTL*")
            );
        }
        scanner.at += 1;
        let operand = self.prefixed(scanner)?;
        let is_remarked = operand
            .remark()
            .is_some_and(|remark| remark.kind == "mcmas");
        let formula = Formula::spanned(Op::Temporal(op), vec![operand], scanner.since(start));
        let swallows = self.is_ctl_star && piece(scanner, scanner.at).0 == Role::Connective;
        if !swallows || is_remarked || !self.may_remark() {
            return Ok(formula);
        }
        let (written, next) = (&self.text[start.start..formula.span().end], scanner.peek());
        let message = format!(
            "this is read as `({written}) {next} ...`, but on a CTL* line MCMAS lets {op} take in the `{next}` too; add brackets"
        );
        Ok(formula.with_remark(Some(Remark {
            kind: "mcmas",
            message,
        })))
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

    fn epistemic(self, scanner: &mut Scanner) -> Result<Formula> {
        let (start, word) = (scanner.here(), scanner.peek());
        scanner.at += 1;
        scanner.expect("(")?;
        let named = scanner.here();
        let group = if word.len() == 1 {
            vec![self.agent(scanner)?]
        } else {
            self.group(scanner)?
        };
        let op = Op::epistemic(word, group, named)?;
        scanner.expect(",")?;
        let operand = on_all_paths(self.inside(scanner).implication(scanner)?);
        scanner.expect(")")?;
        Ok(Formula::spanned(op, vec![operand], scanner.since(start)))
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
