//! Numbers that depend on what synthesis chooses, as cases in which they depend on the state alone.
//!
//! `P.x + u` with an unknown `u` of 1 or 2 has the cases `P.x + 1` where `u` is 1, and `P.x + 2` where it is 2. The
//! solver's literals decide which case applies, so they do the same work for unknowns, labels and listed levels.

use super::{Fact, TermId, Terms};
use crate::system::{Coordinate, List, Mechanics, Number, System};
use crate::{AgentId, Error, Result};
use indexmap::IndexMap;

/// The most cases that one number, or one list of amounts, may be split into.
const MOST_CASES: usize = 100_000;

/// Guards of which exactly one holds, each with what follows there.
type Cases<T> = Vec<(TermId, T)>;

/// An assignment of the step, or one case of it.
#[derive(Clone, Debug)]
pub struct Change {
    /// The position of its rule.
    pub rule: usize,
    pub guard: TermId,
    /// Whether it gives the new value.
    pub sets: bool,
    /// By entry of the list. A state decides each.
    pub amounts: Vec<Number>,
    pub list: Option<List>,
}

fn is_chosen(coordinates: &[Coordinate]) -> bool {
    coordinates.iter().any(Coordinate::is_chosen)
}

impl Terms {
    /// By slot.
    pub(super) fn changes(
        &mut self,
        system: &System,
        mechanics: &Mechanics,
    ) -> Result<Vec<Vec<Change>>> {
        let mut by_slot = vec![Vec::new(); mechanics.slots.len()];
        for (position, rule) in mechanics.rules.iter().enumerate() {
            let when = rule
                .when
                .as_ref()
                .map_or(Ok(TermId::TRUE), |when| self.test(system, when, true))?;
            for assignment in &rule.assignments {
                let mut lists: Cases<Vec<Number>> = vec![(when, Vec::new())];
                for amount in &assignment.amounts {
                    let cases = self.cases(system, amount)?;
                    lists = self.combined(&lists, &cases, |list, last| {
                        [&list[..], std::slice::from_ref(last)].concat()
                    })?;
                }
                by_slot[assignment.slot].extend(lists.into_iter().map(|(guard, amounts)| Change {
                    rule: position,
                    guard,
                    sets: assignment.sets,
                    amounts,
                    list: assignment.list,
                }));
            }
        }
        Ok(by_slot)
    }

    pub(super) fn cases(&mut self, system: &System, number: &Number) -> Result<Cases<Number>> {
        if !is_chosen(&number.coordinates()) {
            return Ok(vec![(TermId::TRUE, number.clone())]);
        }
        match number {
            &Number::Read(Coordinate::Quantity(level)) => {
                let (low, high) = system.range(level);
                let case = |value: i64| {
                    Ok((
                        self.equals(system, &[(level, 1)], value, true)?,
                        Number::Constant(value),
                    ))
                };
                (low.into()..=high.into()).map(case).collect()
            }
            &Number::Read(Coordinate::Unknown(unknown)) => {
                let case = |(position, &value): (usize, &i64)| {
                    let fact = Fact::Picks {
                        unknown: unknown as u32,
                        value: position as u32,
                    };
                    (
                        self.literal(AgentId(0), fact, true),
                        Number::Constant(value),
                    )
                };
                Ok(system.unknowns[unknown]
                    .values
                    .iter()
                    .enumerate()
                    .map(case)
                    .collect())
            }
            Number::Sum(parts) => {
                let mut sums = vec![(TermId::TRUE, Number::Constant(0))];
                for part in parts {
                    let cases = self.cases(system, part)?;
                    sums = self.combined(&sums, &cases, |sum, part| {
                        Number::sum([sum.clone(), part.clone()])
                    })?;
                }
                Ok(sums)
            }
            Number::Apply(operation, sides) => {
                let left = self.cases(system, &sides[0])?;
                let right = self.cases(system, &sides[1])?;
                self.combined(&left, &right, |left, right| {
                    Number::apply(*operation, left.clone(), right.clone())
                })
            }
            Number::If(test, branches) => {
                let then = self.cases(system, &branches[0])?;
                let otherwise = self.cases(system, &branches[1])?;
                if !is_chosen(&test.coordinates()) {
                    let choose = |then: &Number, otherwise: &Number| {
                        Number::choice((**test).clone(), then.clone(), otherwise.clone())
                    };
                    return self.combined(&then, &otherwise, choose);
                }
                let mut cases = Vec::new();
                for (holds, branch) in [(true, then), (false, otherwise)] {
                    let side = [(self.test(system, test, holds)?, ())];
                    cases.extend(self.combined(&side, &branch, |(), number| number.clone())?);
                }
                Ok(cases)
            }
            Number::Constant(_) | Number::Read(_) => {
                unreachable!("a proposition is read only by a test")
            }
        }
    }

    /// Each pair of cases that can hold together. Those with the same result are joined, so that a count stays small.
    fn combined<A, B, T: std::hash::Hash + Eq>(
        &mut self,
        left: &[(TermId, A)],
        right: &[(TermId, B)],
        combine: impl Fn(&A, &B) -> T,
    ) -> Result<Cases<T>> {
        if left.len().saturating_mul(right.len()) > MOST_CASES {
            return Err(Error::limit(format!(
                "the unknowns, labels and listed emotions in a term make more cases than the limit of {MOST_CASES}"
            )));
        }
        let mut by_result: IndexMap<T, Vec<TermId>> = IndexMap::new();
        for (one, first) in left {
            for (other, second) in right {
                let both = self.junction(true, [*one, *other]);
                if both != TermId::FALSE && !self.picks_twice(both) {
                    by_result
                        .entry(combine(first, second))
                        .or_default()
                        .push(both);
                }
            }
        }
        let join = |(result, guards)| (self.junction(false, guards), result);
        Ok(by_result.into_iter().map(join).collect())
    }

    /// Whether a conjunction gives one unknown two values.
    fn picks_twice(&self, conjunction: TermId) -> bool {
        let super::Term::And(parts) = &self[conjunction] else {
            return false;
        };
        let mut seen = rustc_hash::FxHashSet::default();
        parts.iter().any(|&part| {
            matches!(self[part], super::Term::Literal { fact: Fact::Picks { unknown, .. }, positive: true, .. } if !seen.insert(unknown))
        })
    }
}
