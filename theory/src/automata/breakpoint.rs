//! A deterministic co-Büchi automaton for a persistence formula (Miyano and Hayashi, 1984; Sickert and Esparza,
//! 2020).
//!
//! A state has what is *owed* of the rest of the path, as alternatives that are each a set of subformulas. The
//! formula holds exactly if at some point an alternative has only safety formulas, and never fails. So the state
//! also *follows* the alternatives that were of that kind when it last looked. When those have all failed, the step
//! gets the automaton's colour and it looks again.

use super::normal_form::NormalForm;
use super::too_large;
use fixedbitset::FixedBitSet;
use monatl_models::formula::{PathFormula, PathId, PathNode};
use monatl_models::{Result, deep, limits};
use rustc_hash::FxHashMap;

/// A disjunction of conjunctions. Each is sorted, and none includes another.
type Cases = Vec<Vec<PathId>>;

/// The most pairs of cases to multiply at once.
const MOST_PAIRS: usize = 32 * limits::AUTOMATON_CASES;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Breakpoint {
    owed: Cases,
    followed: Cases,
}

/// What a state tells of the formula's value.
#[derive(Clone, Copy, PartialEq)]
pub enum Outlook {
    Decided(bool),
    /// It has this value on every path that does not decide it.
    UnlessDecided(bool),
    Open,
}

impl Breakpoint {
    pub fn start(formula: PathId) -> Self {
        Self {
            owed: vec![vec![formula]],
            followed: Cases::new(),
        }
    }

    pub fn outlook(&self, form: &NormalForm) -> Outlook {
        let mut shapes = self.owed.iter().flatten().map(|&id| form.shape(id));
        if self.owed.iter().all(Vec::is_empty) {
            Outlook::Decided(!self.owed.is_empty())
        } else if shapes.clone().all(|shape| !shape.has_until) {
            Outlook::UnlessDecided(true)
        } else if shapes.all(|shape| !shape.has_release) {
            Outlook::UnlessDecided(false)
        } else {
            Outlook::Open
        }
    }

    /// The state after a letter, which has the atoms that hold, and whether the step has the colour.
    pub fn step(&self, form: &NormalForm, letter: &FixedBitSet) -> Result<(Self, bool)> {
        let mut unfolding = Unfolding {
            path: &form.path,
            letter,
            known: FxHashMap::default(),
        };
        let mut next = Self {
            owed: unfolding.cases(&self.owed)?,
            followed: Cases::new(),
        };
        if next.outlook(form) != Outlook::Open {
            return Ok((next, false));
        }
        next.followed = unfolding.cases(&self.followed)?;
        let looks_again = next.followed.is_empty();
        if looks_again {
            let is_safe = |case: &&Vec<PathId>| case.iter().all(|&id| !form.shape(id).has_until);
            next.followed = next.owed.iter().filter(is_safe).cloned().collect();
        }
        Ok((next, looks_again))
    }
}

/// What formulas leave to the next position, once a letter is read.
struct Unfolding<'a> {
    path: &'a PathFormula,
    letter: &'a FixedBitSet,
    known: FxHashMap<PathId, Cases>,
}

impl Unfolding<'_> {
    fn cases(&mut self, cases: &Cases) -> Result<Cases> {
        let mut all = Cases::new();
        for case in cases {
            all.extend(self.conjunction(case)?);
            if all.len() > MOST_PAIRS {
                return Err(too_large());
            }
        }
        minimal(all)
    }

    fn conjunction(&mut self, parts: &[PathId]) -> Result<Cases> {
        // Most parts leave no choice. They are joined at once, which also makes some choices of the others needless.
        let (mut common, mut choices) = (Vec::new(), Vec::new());
        for &part in parts {
            match self.formula(part)? {
                cases if cases.is_empty() => return Ok(cases),
                cases if cases.len() == 1 => common.extend(&cases[0]),
                cases => choices.push(cases),
            }
        }
        common.sort_unstable();
        common.dedup();
        choices
            .iter()
            .try_fold(vec![common], |so_far, cases| both(&so_far, cases))
    }

    fn formula(&mut self, id: PathId) -> Result<Cases> {
        if let Some(cases) = self.known.get(&id) {
            return Ok(cases.clone());
        }
        let cases = deep(|| self.unfold(id))?;
        self.known.insert(id, cases.clone());
        Ok(cases)
    }

    fn unfold(&mut self, id: PathId) -> Result<Cases> {
        let again = vec![vec![id]];
        match &self.path[id] {
            &PathNode::Atom(atom, positive) if self.letter.contains(atom) == positive => {
                Ok(vec![Vec::new()])
            }
            PathNode::Atom(..) => Ok(Cases::new()),
            PathNode::And(parts) => self.conjunction(parts),
            PathNode::Or(parts) => self.cases(&parts.iter().map(|&part| vec![part]).collect()),
            &PathNode::Next(operand) => Ok(vec![vec![operand]]),
            &PathNode::Until(left, right) => {
                minimal([self.formula(right)?, both(&self.formula(left)?, &again)?].concat())
            }
            &PathNode::Release(left, right) => both(
                &self.formula(right)?,
                &[self.formula(left)?, again].concat(),
            ),
        }
    }
}

fn both(one: &Cases, other: &Cases) -> Result<Cases> {
    if one.len() * other.len() > MOST_PAIRS {
        return Err(too_large());
    }
    let merged = |a: &[PathId], b: &[PathId]| {
        let mut case = [a, b].concat();
        case.sort_unstable();
        case.dedup();
        case
    };
    minimal(
        one.iter()
            .flat_map(|a| other.iter().map(|b| merged(a, b)))
            .collect(),
    )
}

/// Without the cases that ask more than another, in a fixed order.
fn minimal(mut cases: Cases) -> Result<Cases> {
    cases.sort_unstable_by(|a, b| (a.len(), a).cmp(&(b.len(), b)));
    let mut kept = Cases::new();
    for case in cases {
        if !kept
            .iter()
            .any(|less| less.iter().all(|id| case.contains(id)))
        {
            kept.push(case);
        }
        if kept.len() > limits::AUTOMATON_CASES {
            return Err(too_large());
        }
    }
    Ok(kept)
}
