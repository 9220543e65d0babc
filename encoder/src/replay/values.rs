//! Numbers that depend on the model, as one literal for each value that they may have.

use crate::cnf::Cnf;
use monatl_models::encoding::Lit;
use monatl_models::index::{each_combination, product};
use monatl_models::{Error, Result};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// The most combinations of values that one number may be worked out from.
const MOST_COMBINATIONS: usize = 1 << 14;

/// The values in ascending order, each with a literal that is true exactly if the number has it.
pub type Value = Rc<[(i64, Lit)]>;

pub fn constant(value: i64) -> Value {
    [(value, Lit::TRUE)].into()
}

/// 1 where a literal is true, and else 0.
pub fn indicator(lit: Lit) -> Value {
    [(0, !lit), (1, lit)]
        .into_iter()
        .filter(|case| case.1 != Lit::FALSE)
        .collect()
}

/// The literal that says that a number has this value.
pub fn is(number: &Value, value: i64) -> Lit {
    number
        .iter()
        .find(|case| case.0 == value)
        .map_or(Lit::FALSE, |case| case.1)
}

/// Conjunctions of literals, of which exactly one holds in each model, each with a value.
#[derive(Default, PartialEq, Eq, Hash)]
pub struct Cases {
    literals: Vec<Lit>,
    /// Where each conjunction ends, and its value.
    ends: Vec<(usize, i64)>,
}

impl Cases {
    /// A case for each combination of some numbers' values, which `split` may divide by one more literal.
    pub fn of<I: IntoIterator<Item = (Lit, i64)>>(
        numbers: &[&Value],
        mut split: impl FnMut(&[i64]) -> I,
    ) -> Result<Self> {
        let sizes: Vec<usize> = numbers.iter().map(|number| number.len()).collect();
        if product(sizes.iter().copied()) > MOST_COMBINATIONS {
            return Err(Error::limit(
                "a step of a replay has more cases than the limit",
            ));
        }
        let mut cases = Self::default();
        let mut values = Vec::new();
        each_combination::<Error>(&sizes, |picks| {
            let picked = || {
                numbers
                    .iter()
                    .zip(picks)
                    .map(|(number, &pick)| number[pick])
            };
            values.clear();
            values.extend(picked().map(|case| case.0));
            for (also, value) in split(&values) {
                cases.add(picked().map(|case| case.1).chain([also]), value);
            }
            Ok(())
        })?;
        Ok(cases)
    }

    pub fn add(&mut self, conjunction: impl Iterator<Item = Lit>, value: i64) {
        let start = self.literals.len();
        self.literals
            .extend(conjunction.filter(|&lit| lit != Lit::TRUE));
        if self.literals[start..].contains(&Lit::FALSE) {
            self.literals.truncate(start);
        } else {
            self.ends.push((self.literals.len(), value));
        }
    }

    fn iter(&self) -> impl Iterator<Item = (&[Lit], i64)> {
        let starts = std::iter::once(0).chain(self.ends.iter().map(|end| end.0));
        starts
            .zip(&self.ends)
            .map(|(start, &(end, value))| (&self.literals[start..end], value))
    }
}

/// The numbers so far, by their cases. Plays that agree on all that a number depends on share its literals.
#[derive(Default)]
pub struct Values {
    known: FxHashMap<Cases, Value>,
}

impl Values {
    /// The number that has the value of whichever case holds.
    pub fn by_cases(&mut self, cases: Cases, cnf: &mut Cnf) -> Result<Value> {
        if let Some(known) = self.known.get(&cases) {
            return Ok(known.clone());
        }
        let mut values: Vec<i64> = cases.iter().map(|case| case.1).collect();
        values.sort_unstable();
        values.dedup();
        if values.len() <= 1 {
            // With no case, the clauses for the tables have no solution.
            return Ok(constant(values.first().copied().unwrap_or(0)));
        } else if values.len() == cases.ends.len() && cases.iter().all(|case| case.0.len() == 1) {
            let mut number: Vec<_> = cases.iter().map(|(lits, value)| (value, lits[0])).collect();
            number.sort_unstable();
            return Ok(number.into());
        }
        cnf.spend(cases.literals.len())?;
        let lits = if values.len() == 2 {
            let second = cnf.fresh();
            vec![!second, second]
        } else {
            cnf.one_of(values.len())
        };
        let number: Value = values.into_iter().zip(lits).collect();
        for (conjunction, value) in cases.iter() {
            let unless: Vec<Lit> = conjunction.iter().map(|&lit| !lit).collect();
            cnf.add(&unless, &[is(&number, value)]);
        }
        self.known.insert(cases, number.clone());
        Ok(number)
    }

    /// A function of some numbers.
    pub fn apply(
        &mut self,
        numbers: &[&Value],
        cnf: &mut Cnf,
        mut function: impl FnMut(&[i64]) -> i64,
    ) -> Result<Value> {
        self.by_cases(
            Cases::of(numbers, |values| [(Lit::TRUE, function(values))])?,
            cnf,
        )
    }

    /// A literal that is equivalent to the one which some numbers look up.
    pub fn look_up(
        &mut self,
        numbers: &[&Value],
        cnf: &mut Cnf,
        mut entry: impl FnMut(&[i64]) -> Lit,
    ) -> Result<Lit> {
        let mut entries = Vec::new();
        let cases = Cases::of(numbers, |values| {
            entries.push(entry(values));
            [
                (!entries[entries.len() - 1], 0),
                (entries[entries.len() - 1], 1),
            ]
        })?;
        if entries.iter().all(|&lit| lit == entries[0]) {
            return Ok(entries[0]);
        }
        Ok(is(&self.by_cases(cases, cnf)?, 1))
    }
}
