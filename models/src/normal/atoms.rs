//! Atoms and guards as terms. A comparison becomes thresholds on single listed emotions, which a synthesis
//! chooses, and on sums of variables, which a state gives.

use super::{Fact, TermId, Terms};
use crate::formula::Comparison;
use crate::system::{Boolean, Coordinate, Meaning, Number, Quantity, System};
use crate::{AgentId, Error, Result, index_type};
use rustc_hash::FxHashMap;

/// The most cases of levels that one comparison may be split into.
const MOST_CASES: usize = 500_000;

index_type!(ThresholdId);

/// A number that a state decides is at least `least`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Threshold {
    pub measure: Measure,
    pub least: i64,
}

/// What a [`Threshold`] is on.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Measure {
    /// A weighted sum of variables. The first weight is positive.
    Sum(Vec<(Quantity, i64)>),
    Other(Number),
}

impl Threshold {
    /// Whether it holds in a state.
    #[inline]
    pub fn is_reached(&self, state: &impl Fn(&Coordinate) -> i64) -> bool {
        let value = match &self.measure {
            Measure::Sum(sum) => sum
                .iter()
                .map(|&(variable, weight)| weight * state(&Coordinate::Quantity(variable)))
                .sum(),
            Measure::Other(number) => number.value(state),
        };
        value >= self.least
    }

    /// All that it reads.
    pub fn coordinates(&self) -> impl Iterator<Item = Coordinate> + use<> {
        let read = match &self.measure {
            Measure::Sum(sum) => sum
                .iter()
                .map(|&(variable, _)| Coordinate::Quantity(variable))
                .collect(),
            Measure::Other(number) => number.coordinates(),
        };
        read.into_iter()
    }

    /// The agent under which it is filed.
    pub fn owner(&self) -> AgentId {
        self.coordinates()
            .find_map(|coordinate| coordinate.agent())
            .unwrap_or_default()
    }
}

type Sum<'a> = &'a [(Quantity, i64)];

impl Terms {
    pub fn threshold(&self, id: ThresholdId) -> &Threshold {
        &self.thresholds[id.index()]
    }

    pub fn thresholds(&self) -> impl Iterator<Item = (ThresholdId, &Threshold)> {
        ThresholdId::range(self.thresholds.len()).zip(&self.thresholds)
    }

    /// A guard, negated unless `positive`.
    pub fn test(
        &mut self,
        system: &System,
        test: &Boolean<Meaning>,
        positive: bool,
    ) -> Result<TermId> {
        self.shared_test(system, test, positive, &mut FxHashMap::default())
    }

    /// `known` keeps a chain of `<->`, which needs both polarities of each side, from exploding.
    fn shared_test(
        &mut self,
        system: &System,
        test: &Boolean<Meaning>,
        positive: bool,
        known: &mut FxHashMap<(*const Boolean<Meaning>, bool), TermId>,
    ) -> Result<TermId> {
        if let Some(&term) = known.get(&(test as _, positive)) {
            return Ok(term);
        }
        let mut part =
            |terms: &mut Self, part, positive| terms.shared_test(system, part, positive, known);
        let term = match test {
            Boolean::Atom(meaning) => self.atom(system, meaning, positive)?,
            Boolean::Not(inner) => part(self, inner, !positive)?,
            Boolean::All(parts) | Boolean::Any(parts) => {
                let parts = parts
                    .iter()
                    .map(|inner| part(self, inner, positive))
                    .collect::<Result<Vec<_>>>()?;
                self.junction(matches!(test, Boolean::All(_)) == positive, parts)
            }
            Boolean::Same(sides) => {
                let mut cases = Vec::new();
                for left in [false, true] {
                    let both = [
                        part(self, &sides[0], left)?,
                        part(self, &sides[1], left == positive)?,
                    ];
                    cases.push(self.junction(true, both));
                }
                self.junction(false, cases)
            }
        };
        known.insert((test as _, positive), term);
        Ok(term)
    }

    pub fn atom(&mut self, system: &System, meaning: &Meaning, positive: bool) -> Result<TermId> {
        let linear = match meaning {
            Meaning::Props(owners) => {
                let parts: Vec<_> = owners
                    .iter()
                    .map(|&(id, prop)| self.literal(id, Fact::Prop(prop), positive))
                    .collect();
                return Ok(self.junction(!positive, parts));
            }
            &Meaning::At(agent, state) => {
                return Ok(self.literal(agent, Fact::At(state), positive));
            }
            Meaning::Compare(linear) => linear,
            Meaning::Relation(number, comparison) => {
                let mut cases = Vec::new();
                for (guard, number) in self.cases(system, number)? {
                    let holds = self.relation(system, number, *comparison, positive)?;
                    cases.push((guard, holds));
                }
                if cases.iter().all(|case| case.1 == cases[0].1) {
                    return Ok(cases.first().map_or(TermId::FALSE, |case| case.1));
                }
                let cases: Vec<TermId> = cases
                    .into_iter()
                    .map(|(guard, holds)| self.junction(true, [guard, holds]))
                    .collect();
                return Ok(self.junction(false, cases));
            }
        };
        let (sum, constant) = (&linear.terms[..], linear.constant);
        match linear.comparison {
            Comparison::AtLeast => self.at_least(system, sum, constant, positive),
            Comparison::Greater => self.at_least(system, sum, constant + 1, positive),
            Comparison::Less => self.at_least(system, sum, constant, !positive),
            Comparison::AtMost => self.at_least(system, sum, constant + 1, !positive),
            Comparison::Equal => self.equals(system, sum, constant, positive),
            Comparison::Unequal => self.equals(system, sum, constant, !positive),
        }
    }

    /// That a number which a state decides compares so with 0, negated unless `positive`.
    fn relation(
        &mut self,
        system: &System,
        number: Number,
        comparison: Comparison,
        positive: bool,
    ) -> Result<TermId> {
        let linear = number.clone().compared(comparison);
        if let Meaning::Compare(_) = linear {
            return self.atom(system, &linear, positive);
        }
        // Without its constant, so that the tests on one number are known to be ordered.
        let offset = match &number {
            Number::Sum(parts) => parts[parts.len() - 1].as_constant().unwrap_or(0),
            _ => 0,
        };
        let number = Number::sum([number, Number::Constant(-offset)]);
        let range = system.bounds(&number);
        let mut at_least = |least: i64, positive: bool| match Comparison::AtLeast
            .throughout(range, least - offset)
        {
            Some(holds) => TermId::constant(holds == positive),
            None => self.reaches(
                Threshold {
                    measure: Measure::Other(number.clone()),
                    least: least - offset,
                },
                positive,
            ),
        };
        let is_zero = match comparison {
            Comparison::AtLeast => return Ok(at_least(0, positive)),
            Comparison::Greater => return Ok(at_least(1, positive)),
            Comparison::Less => return Ok(at_least(0, !positive)),
            Comparison::AtMost => return Ok(at_least(1, !positive)),
            Comparison::Equal => positive,
            Comparison::Unequal => !positive,
        };
        let bounds = [at_least(0, is_zero), at_least(1, !is_zero)];
        Ok(self.junction(is_zero, bounds))
    }

    fn reaches(&mut self, threshold: Threshold, positive: bool) -> TermId {
        let owner = threshold.owner();
        let id = ThresholdId::new(self.thresholds.insert_full(threshold).0);
        self.literal(owner, Fact::Reaches(id), positive)
    }

    pub fn equals(
        &mut self,
        system: &System,
        sum: Sum,
        value: i64,
        positive: bool,
    ) -> Result<TermId> {
        let bounds = [
            self.at_least(system, sum, value, positive)?,
            self.at_least(system, sum, value + 1, !positive)?,
        ];
        Ok(self.junction(positive, bounds))
    }

    /// `sum >= least`, negated unless `positive`. The listed emotions come first in the sum.
    pub fn at_least(
        &mut self,
        system: &System,
        sum: Sum,
        least: i64,
        positive: bool,
    ) -> Result<TermId> {
        Splitter {
            terms: self,
            system,
            known: FxHashMap::default(),
            cases: 0,
        }
        .at_least(sum, least, positive)
    }
}

struct Splitter<'a> {
    terms: &'a mut Terms,
    system: &'a System,
    /// By the number of summands left, the bound and the polarity.
    known: FxHashMap<(usize, i64, bool), TermId>,
    cases: usize,
}

impl Splitter<'_> {
    fn at_least(&mut self, sum: Sum, least: i64, positive: bool) -> Result<TermId> {
        let (mut lowest, mut highest) = (0, 0);
        for &(quantity, weight) in sum {
            let (low, high) = self.system.range(quantity);
            let ends = [weight * i64::from(low), weight * i64::from(high)];
            (lowest, highest) = (
                lowest + ends[0].min(ends[1]),
                highest + ends[0].max(ends[1]),
            );
        }
        if least <= lowest || least > highest {
            return Ok(TermId::constant((least <= lowest) == positive));
        } else if let Some(&term) = self.known.get(&(sum.len(), least, positive)) {
            return Ok(term);
        }
        let term = match sum {
            &[(Quantity::Level(agent, emotion), 1)] => self.terms.literal(
                agent,
                Fact::AtLeast {
                    emotion,
                    level: least as i32,
                },
                positive,
            ),
            [(Quantity::Level(..), _), ..] => {
                crate::deep(|| self.by_first_level(sum, least, positive))?
            }
            _ => self.threshold(sum, least, positive),
        };
        self.known.insert((sum.len(), least, positive), term);
        Ok(term)
    }

    /// The sum is high enough if, for some level, the first emotion is at least that favourable and the rest
    /// makes up the difference.
    fn by_first_level(&mut self, sum: Sum, least: i64, positive: bool) -> Result<TermId> {
        let (first, weight) = sum[0];
        let (low, high) = self.system.range(first);
        let mut cases = Vec::new();
        for level in i64::from(low)..=i64::from(high) {
            self.cases += 1;
            if self.cases > MOST_CASES {
                return Err(Error::limit(format!(
                    "a sum of listed emotions has more cases than the limit of {MOST_CASES}"
                )));
            }
            let (bound, side) = if weight > 0 {
                (level, positive)
            } else {
                (level + 1, !positive)
            };
            let favourable = self
                .terms
                .at_least(self.system, &[(first, 1)], bound, side)?;
            let rest = self.at_least(&sum[1..], least - weight * level, positive)?;
            cases.push(self.terms.junction(positive, [favourable, rest]));
        }
        Ok(self.terms.junction(!positive, cases))
    }

    fn threshold(&mut self, sum: Sum, least: i64, positive: bool) -> TermId {
        // One test stands for itself and for its negation.
        let sign = sum[0].1.signum();
        assert!(
            sum.iter()
                .all(|summand| matches!(summand.0, Quantity::Variable(..))),
            "levels are sorted before variables"
        );
        let threshold = Threshold {
            measure: Measure::Sum(
                sum.iter()
                    .map(|&(variable, weight)| (variable, sign * weight))
                    .collect(),
            ),
            least: if sign > 0 { least } else { 1 - least },
        };
        self.terms.reaches(threshold, positive == (sign > 0))
    }
}
