//! Tests, numbers, protocols and updates as diagrams. A number is a list of its values, each with where it is taken,
//! unless it is wide.

use super::bits::Bits;
use super::words::Arithmetic;
use crate::diagrams::{Bdd, Diagrams};
use monatl_models::factored::{Actor, Factored, Leaf, Line, Operation, Test, Value, Var};
use monatl_models::formula::Comparison;
use monatl_models::{Error, Result, limits};
use rustc_hash::FxHashMap;
use std::cell::RefCell;

/// Sorted, with no value twice. The sets cover everything and do not overlap.
type Cases = Vec<(f64, Bdd)>;

pub struct Compiler<'a> {
    pub model: &'a Factored,
    pub bits: &'a Bits,
    pub diagrams: &'a Diagrams<'a>,
    positions: RefCell<FxHashMap<(Var, u32), Bdd>>,
    /// By update and line.
    guards: Vec<Vec<Bdd>>,
}

fn admit(cases: usize) -> Result<()> {
    if cases <= limits::DIAGRAM_CASES {
        return Ok(());
    }
    Err(Error::limit(format!(
        "an expression has more cases than the limit of {}",
        limits::DIAGRAM_CASES
    )))
}

impl<'a> Compiler<'a> {
    pub fn new(model: &'a Factored, bits: &'a Bits, diagrams: &'a Diagrams<'a>) -> Result<Self> {
        let mut compiler = Self {
            model,
            bits,
            diagrams,
            positions: RefCell::default(),
            guards: Vec::new(),
        };
        for lines in &model.updates {
            let guards = lines
                .iter()
                .map(|line| compiler.test(&line.guard))
                .collect::<Result<_>>()?;
            compiler.guards.push(guards);
        }
        Ok(compiler)
    }

    pub fn is(&self, var: Var, position: u32) -> Result<Bdd> {
        if let Some(known) = self.positions.borrow().get(&(var, position)) {
            return Ok(known.clone());
        }
        let found = self.bits.is(self.diagrams, var, position)?;
        self.positions
            .borrow_mut()
            .insert((var, position), found.clone());
        Ok(found)
    }

    pub fn join(&self, all: bool, parts: impl IntoIterator<Item = Result<Bdd>>) -> Result<Bdd> {
        let mut found = Vec::new();
        for part in parts {
            let part = part?;
            if part.signed(all).is_empty() {
                return Ok(part);
            }
            found.push(part);
        }
        self.diagrams.junction(all, found)
    }

    pub fn test(&self, test: &Test) -> Result<Bdd> {
        match test {
            Test::Atom(leaf) => self.leaf(leaf),
            Test::Not(part) => Ok(self.test(part)?.not()),
            Test::All(parts) => self.join(true, parts.iter().map(|part| self.test(part))),
            Test::Any(parts) => self.join(false, parts.iter().map(|part| self.test(part))),
            Test::Same(sides) => self.test(&sides[0])?.same(&self.test(&sides[1])?),
        }
    }

    fn leaf(&self, leaf: &Leaf) -> Result<Bdd> {
        match leaf {
            &Leaf::Is(var, position) => self.is(var, position),
            &Leaf::WillBe(var, position) => self.bits.will_be(self.diagrams, var, position),
            Leaf::Compare(sides)
                if let Some([left, right]) = self.words([&sides.0, &sides.2])? =>
            {
                Arithmetic(self.diagrams).compare(&left, sides.1, &right)
            }
            Leaf::Fits(var, value) if let Some(fits) = self.holds_wide(*var, value, false)? => {
                Ok(fits)
            }
            Leaf::Compare(sides) => {
                self.compare(&self.cases(&sides.0)?, sides.1, self.cases(&sides.2)?)
            }
            Leaf::Fits(var, value) => {
                let beyond = self
                    .cases(value)?
                    .into_iter()
                    .filter(|case| self.model.variables[*var].position(case.0).is_none());
                Ok(self.join(false, beyond.map(|case| Ok(case.1)))?.not())
            }
            &Leaf::Fires(update) => self.diagrams.junction(false, self.guards[update].clone()),
            &Leaf::FiresTwice(update) => {
                let (mut once, mut twice) =
                    (self.diagrams.constant(false), self.diagrams.constant(false));
                for guard in &self.guards[update] {
                    (twice, once) = (once.and(guard)?.or(&twice)?, once.or(guard)?);
                }
                Ok(twice)
            }
        }
    }

    fn compare(&self, left: &Cases, comparison: Comparison, mut right: Cases) -> Result<Bdd> {
        // What is no number is unequal to everything, and in no order.
        right.retain(|case| !case.0.is_nan());
        let union =
            |cases: &[(f64, Bdd)]| self.join(false, cases.iter().map(|case| Ok(case.1.clone())));
        let is_equality = matches!(comparison, Comparison::Equal | Comparison::Unequal);
        let mut below = vec![self.diagrams.constant(false)];
        for (_, set) in right.iter().filter(|_| !is_equality) {
            below.push(below[below.len() - 1].or(set)?);
        }
        let case = |(number, set): &(f64, Bdd)| {
            let (less, at_most) = (
                right.partition_point(|case| case.0 < *number),
                right.partition_point(|case| case.0 <= *number),
            );
            set.and(&match comparison {
                Comparison::Equal | Comparison::Unequal => union(&right[less..at_most])?,
                Comparison::Greater => below[less].clone(),
                Comparison::AtLeast => below[at_most].clone(),
                Comparison::Less => below[right.len()].minus(&below[at_most])?,
                Comparison::AtMost => below[right.len()].minus(&below[less])?,
            })
        };
        let holds = self.join(false, left.iter().filter(|case| !case.0.is_nan()).map(case))?;
        Ok(holds.signed(comparison != Comparison::Unequal))
    }

    fn merged(&self, mut cases: Cases) -> Result<Cases> {
        cases.retain(|case| !case.1.is_empty());
        cases.sort_by(|a, b| a.0.total_cmp(&b.0));
        let equals = cases.chunk_by(|a, b| a.0.to_bits() == b.0.to_bits());
        equals
            .map(|same| {
                Ok((
                    same[0].0,
                    self.join(false, same.iter().map(|case| Ok(case.1.clone())))?,
                ))
            })
            .collect()
    }

    fn by_position(&self, var: Var, number: impl Fn(u32) -> f64) -> Result<Cases> {
        let size = self.model.variables[var].size;
        admit(size)?;
        let case = |position| {
            if position % 1024 == 1023 {
                self.diagrams.checkpoint()?;
            }
            Ok((number(position), self.is(var, position)?))
        };
        self.merged((0..size as u32).map(case).collect::<Result<_>>()?)
    }

    pub(super) fn cases(&self, value: &Value) -> Result<Cases> {
        match value {
            &Value::Constant(number) => Ok(vec![(number, self.diagrams.constant(true))]),
            &Value::Variable(var) => {
                self.by_position(var, |position| self.model.variables[var].number(position))
            }
            Value::Table(var, numbers) => {
                self.by_position(*var, |position| numbers[position as usize])
            }
            Value::If(test, branches) => {
                let holds = self.test(test)?;
                let mut cases = Vec::new();
                for (branch, region) in branches.iter().zip([holds.clone(), holds.not()]) {
                    for (number, set) in self.cases(branch)? {
                        cases.push((number, set.and(&region)?));
                    }
                }
                self.merged(cases)
            }
            Value::Chain(first, rest) => self.chain(first, rest),
        }
    }

    fn chain(&self, first: &Value, rest: &[(Operation, Value)]) -> Result<Cases> {
        let mut operands = vec![(Operation::Add, self.cases(first)?)];
        for (operation, value) in rest {
            operands.push((*operation, self.cases(value)?));
        }
        // A sum of integers may be taken in any order, and from the bottom up each step is short.
        let is_exact =
            |case: &(f64, Bdd)| case.0.fract() == 0.0 && case.0.abs() <= f64::from(u32::MAX);
        if operands
            .iter()
            .all(|(operation, cases)| *operation == Operation::Add && cases.iter().all(is_exact))
        {
            operands.sort_by_cached_key(|(_, cases)| {
                std::cmp::Reverse(cases.iter().map(|case| case.1.top()).min())
            });
        }
        let (_, mut so_far) = operands.remove(0);
        for (operation, cases) in operands {
            admit(so_far.len().saturating_mul(cases.len()))?;
            let mut pairs = Vec::new();
            for (right, other) in &cases {
                self.diagrams.checkpoint()?;
                for (left, one) in &so_far {
                    pairs.push((operation.apply(*left, *right), one.and(other)?));
                }
            }
            so_far = self.merged(pairs)?;
        }
        Ok(so_far)
    }

    /// That the agent's action is enabled.
    pub fn protocol(&self, agent: &Actor) -> Result<Bdd> {
        let among = |actions: &[monatl_models::ActionId]| {
            self.join(
                false,
                actions.iter().map(|action| self.is(agent.choice, action.0)),
            )
        };
        let premises = agent
            .protocol
            .iter()
            .map(|(when, _)| self.test(when))
            .collect::<Result<Vec<_>>>()?;
        let otherwise =
            among(&agent.otherwise)?.minus(&self.diagrams.junction(false, premises.clone())?);
        let rows = premises
            .iter()
            .zip(&agent.protocol)
            .map(|(when, (_, actions))| when.and(&among(actions)?));
        self.join(false, rows.chain([otherwise]))
    }

    pub fn staying(&self, vars: impl IntoIterator<Item = Var>) -> Result<Bdd> {
        self.join(
            true,
            vars.into_iter()
                .map(|var| self.bits.stays(self.diagrams, var)),
        )
    }

    /// The relation of the update with this position, which assigns to `targets`.
    pub fn update(&self, position: usize, targets: &[Var]) -> Result<Bdd> {
        let fired = |(line, guard): (&Line, &Bdd)| {
            let others = targets.iter().copied().filter(|&var| {
                line.assignments
                    .iter()
                    .all(|assignment| assignment.0 != var)
            });
            let assigned = line
                .assignments
                .iter()
                .map(|(var, value)| self.assignment(*var, value));
            self.join(
                true,
                assigned.chain([self.staying(others), Ok(guard.clone())]),
            )
        };
        let idle = self
            .staying(targets.iter().copied())?
            .minus(&self.leaf(&Leaf::Fires(position))?);
        self.join(
            false,
            self.model.updates[position]
                .iter()
                .zip(&self.guards[position])
                .map(fired)
                .chain([idle]),
        )
    }

    fn assignment(&self, var: Var, value: &Value) -> Result<Bdd> {
        if let Some(relation) = self.holds_wide(var, value, true)? {
            return Ok(relation);
        }
        let case = |(number, set): (f64, Bdd)| {
            let position = self.model.variables[var].position(number)?;
            Some(
                self.bits
                    .will_be(self.diagrams, var, position)
                    .and_then(|next| next.and(&set)),
            )
        };
        self.join(false, self.cases(value)?.into_iter().filter_map(case))
    }
}
