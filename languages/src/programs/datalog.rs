//! Safe, stratified Datalog.

use crate::scanner::Scanner;
use monatl_models::formula::Comparison;
use monatl_models::names::Names;
use monatl_models::{Error, Result, Stop, deep, limits};
use std::collections::BTreeSet;

/// A predicate and its arguments, all as positions among the symbols. A message is
/// `msg(sender, predicate, arguments...)`.
pub type Fact = Vec<u32>;
pub type Facts = BTreeSet<Fact>;

/// The first symbol.
pub const MESSAGE: u32 = 0;

#[derive(Clone, Copy, PartialEq)]
pub enum Term {
    Symbol(u32),
    Variable(usize),
}

pub type Pattern = Vec<Term>;

/// Every word of a file, and those of them that are constants.
pub struct Symbols {
    pub names: Names,
    pub constants: BTreeSet<u32>,
}

impl Symbols {
    pub fn constant(&mut self, word: &str) -> u32 {
        let symbol = self.names.insert(word) as u32;
        self.constants.insert(symbol);
        symbol
    }

    pub fn show(&self, fact: &[u32]) -> String {
        let words: Vec<&str> = fact
            .iter()
            .map(|&symbol| self.names.get(symbol as usize))
            .collect();
        if let [only] = words[..] {
            only.to_owned()
        } else {
            format!("{}({})", words[0], words[1..].join(","))
        }
    }

    /// Numbers by value and before other constants, which go alphabetically.
    fn order(&self, symbol: u32) -> (bool, Option<u64>, &str) {
        let word = self.names.get(symbol as usize);
        (word.parse::<u64>().is_err(), word.parse().ok(), word)
    }
}

/// Reads terms and atoms that share their variables.
pub struct Reader<'a> {
    pub symbols: &'a mut Symbols,
    pub variables: Vec<String>,
}

impl Reader<'_> {
    /// A word that starts with a capital or `_` is a variable, and each `_` is a new one.
    pub fn term(&mut self, scanner: &mut Scanner) -> Result<Term> {
        let word = scanner.word("a constant or a variable")?.text;
        if !word.starts_with(|c: char| c.is_uppercase() || c == '_') {
            return Ok(Term::Symbol(self.symbols.constant(&word)));
        }
        let known = self
            .variables
            .iter()
            .position(|other| *other == word && word != "_");
        Ok(Term::Variable(known.unwrap_or_else(|| {
            (self.variables.push(word), self.variables.len() - 1).1
        })))
    }

    pub fn atom(&mut self, scanner: &mut Scanner) -> Result<Pattern> {
        let name = scanner.word("a predicate")?;
        if name.text == "msg"
            || !name.text.starts_with(char::is_alphabetic)
            || name.text.starts_with(char::is_uppercase)
        {
            return Err(Error::at(
                name.span,
                "expected a predicate, which starts with a small letter and is not `msg`",
            ));
        }
        let mut pattern = vec![Term::Symbol(self.symbols.names.insert(&name.text) as u32)];
        if scanner.eat("(") {
            pattern.extend(scanner.separated(",", |scanner| self.term(scanner))?);
            scanner.expect(")")?;
        }
        Ok(pattern)
    }

    /// An atom, or `msg(sender, atom)`.
    fn body_atom(&mut self, scanner: &mut Scanner) -> Result<Pattern> {
        if !scanner.eat("msg") {
            return self.atom(scanner);
        }
        scanner.expect("(")?;
        let sender = self.term(scanner)?;
        scanner.expect(",")?;
        let pattern = [vec![Term::Symbol(MESSAGE), sender], self.atom(scanner)?].concat();
        scanner
            .expect(")")
            .map_err(|error| error.with_help("a message is tested as msg(sender, content)"))
            .map(|()| pattern)
    }
}

pub fn ground(pattern: &[Term], values: &[Option<u32>]) -> Fact {
    let value = |term: &Term| match *term {
        Term::Symbol(symbol) => symbol,
        Term::Variable(variable) => values[variable].expect("the rule is safe"),
    };
    pattern.iter().map(value).collect()
}

/// Extends `values` so that the pattern is the fact, if that can be done.
pub fn unify(pattern: &[Term], fact: &[u32], values: &mut [Option<u32>]) -> bool {
    let agrees = |(term, &symbol): (&Term, &u32)| match *term {
        Term::Symbol(own) => own == symbol,
        Term::Variable(variable) => *values[variable].get_or_insert(symbol) == symbol,
    };
    pattern.len() == fact.len() && pattern.iter().zip(fact).all(agrees)
}

pub struct Rule {
    pub head: Pattern,
    pub positive: Vec<Pattern>,
    pub negative: Vec<Pattern>,
    tests: Vec<(Comparison, Pattern)>,
    variables: usize,
    /// As written, for messages.
    pub text: String,
    pub span: monatl_models::Span,
}

impl Rule {
    /// `head.` or `head :- literal, ... .`
    pub fn read(scanner: &mut Scanner, text: &str, symbols: &mut Symbols) -> Result<Self> {
        use Comparison::*;
        let (start, mut reader) = (
            scanner.here(),
            Reader {
                symbols,
                variables: Vec::new(),
            },
        );
        let (head, mut positive, mut negative, mut tests) =
            (reader.atom(scanner)?, Vec::new(), Vec::new(), Vec::new());
        let signs = [
            ("=", Equal),
            ("!=", Unequal),
            ("<", Less),
            ("<=", AtMost),
            (">", Greater),
            (">=", AtLeast),
        ];
        let literal = |scanner: &mut Scanner| {
            if let Some(&(_, comparison)) =
                signs.iter().find(|sign| sign.0 == scanner.ahead(1).text)
            {
                let left = reader.term(scanner)?;
                scanner.at += 1;
                tests.push((comparison, vec![left, reader.term(scanner)?]));
            } else {
                let negated = ["not", "!", "¬"].iter().any(|word| scanner.eat(word));
                if negated {
                    &mut negative
                } else {
                    &mut positive
                }
                .push(reader.body_atom(scanner)?);
            }
            Ok(())
        };
        if [":-", "<-", "←"].iter().any(|sign| scanner.eat(sign)) {
            scanner.separated(",", literal)?;
        }
        scanner.expect(".")?;
        let span = scanner.since(start);
        let text = text[span.start..span.end]
            .split_whitespace()
            .collect::<Vec<_>>()
            .join(" ");
        let is_bound = |&variable: &usize| {
            positive
                .iter()
                .flatten()
                .any(|&term| term == Term::Variable(variable))
        };
        if let Some(unbound) = (0..reader.variables.len()).find(|variable| !is_bound(variable)) {
            let variable = &reader.variables[unbound];
            return Err(Error::at(
                span,
                format!(
                    "the rule `{text}` is unsafe: {variable} occurs in no positive literal of its body"
                ),
            ));
        }
        Ok(Self {
            head,
            positive,
            negative,
            tests,
            variables: reader.variables.len(),
            text,
            span,
        })
    }

    fn apply(
        &self,
        from: usize,
        values: &[Option<u32>],
        facts: &Facts,
        symbols: &Symbols,
        derive: &mut dyn FnMut(Fact) -> Result<()>,
    ) -> Result<()> {
        let Some(pattern) = self.positive.get(from) else {
            let passes = |(comparison, sides): &(Comparison, Pattern)| {
                let sides = ground(sides, values);
                comparison.holds(symbols.order(sides[0]), symbols.order(sides[1]))
            };
            let holds = self.tests.iter().all(passes)
                && !self
                    .negative
                    .iter()
                    .any(|pattern| facts.contains(&ground(pattern, values)));
            return derive(if holds {
                ground(&self.head, values)
            } else {
                Vec::new()
            });
        };
        let predicate = ground(&pattern[..1], values);
        for fact in facts
            .range(predicate.clone()..)
            .take_while(|fact| fact[0] == predicate[0])
        {
            let mut values = values.to_vec();
            if unify(pattern, fact, &mut values) {
                deep(|| self.apply(from + 1, &values, facts, symbols, derive))?;
            }
        }
        Ok(())
    }
}

/// Rules in strata: what one negates is complete in an earlier one.
pub struct Program(Vec<Vec<Rule>>);

impl Program {
    pub fn new(rules: Vec<Rule>, symbols: &Symbols) -> Result<Self> {
        let predicate = |pattern: &Pattern| ground(&pattern[..1], &[])[0] as usize;
        let mut uses: Vec<Vec<usize>> = vec![Vec::new(); symbols.names.len()];
        rules.iter().for_each(|rule| {
            uses[predicate(&rule.head)]
                .extend(rule.positive.iter().chain(&rule.negative).map(predicate))
        });
        let needs = |start: usize| {
            let (mut seen, mut todo) = (BTreeSet::from([start]), vec![start]);
            while let Some(next) = todo.pop() {
                todo.extend(uses[next].iter().filter(|&&used| seen.insert(used)));
            }
            seen
        };
        let mut strata: std::collections::BTreeMap<usize, Vec<Rule>> = Default::default();
        for rule in rules {
            if let Some(negated) = rule
                .negative
                .iter()
                .map(predicate)
                .find(|&negated| needs(negated).contains(&predicate(&rule.head)))
            {
                let (text, negated) = (&rule.text, symbols.names.get(negated));
                return Err(Error::at(
                    rule.span,
                    format!(
                        "the program is not stratified: the rule `{text}` negates `{negated}`, which depends on its head"
                    ),
                ));
            }
            // A predicate needs strictly more than one that it uses and that does not use it.
            strata
                .entry(needs(predicate(&rule.head)).len())
                .or_default()
                .push(rule);
        }
        Ok(Self(strata.into_values().collect()))
    }

    /// Adds all that follows from the facts.
    pub fn run(&self, facts: &mut Facts, symbols: &Symbols, stop: &Stop) -> Result<()> {
        let mut turn = 0;
        for stratum in &self.0 {
            loop {
                let mut new = Facts::new();
                let mut derive = |fact: Fact| {
                    new.extend((!fact.is_empty() && !facts.contains(&fact)).then_some(fact));
                    turn += 1;
                    if facts.len() + new.len() > limits::DERIVED_FACTS {
                        return Err(Error::limit("a program derives more facts than the limit"));
                    }
                    stop.poll(turn)
                };
                stratum.iter().try_for_each(|rule| {
                    rule.apply(0, &vec![None; rule.variables], facts, symbols, &mut derive)
                })?;
                if new.is_empty() {
                    break;
                }
                facts.append(&mut new);
            }
        }
        Ok(())
    }
}
