//! Atoms and guards as terms. A comparison becomes thresholds on single listed emotions, which a synthesis
//! chooses, and on sums of variables, which a state gives.

use super::{Fact, TermId, Terms};
use crate::formula::Comparison;
use crate::system::{Boolean, Meaning, Quantity, System};
use crate::{AgentId, Error, Result, VariableId, index_type};
use rustc_hash::FxHashMap;

/// The most cases of levels that one comparison may be split into.
const MOST_CASES: usize = 500_000;

index_type!(ThresholdId);

/// A weighted sum of variables is at least `least`. The first weight is positive.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Threshold {
    pub sum: Vec<(AgentId, VariableId, i64)>,
    pub least: i64,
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
        let summand = |&(quantity, weight): &(Quantity, i64)| match quantity {
            Quantity::Variable(agent, variable) => (agent, variable, sign * weight),
            Quantity::Level(..) => unreachable!("levels are sorted before variables"),
        };
        let threshold = Threshold {
            sum: sum.iter().map(summand).collect(),
            least: if sign > 0 { least } else { 1 - least },
        };
        let id = ThresholdId::new(self.terms.thresholds.insert_full(threshold).0);
        self.terms
            .literal(sum[0].0.agent(), Fact::Reaches(id), positive == (sign > 0))
    }
}
