//! Variables and clauses, with constants folded away.

use monatl_models::encoding::{Clauses, Lit};
use monatl_models::memory::Room;
use monatl_models::{Error, Result, Stop, limits};
use rustc_hash::FxHashMap;

/// "At most one" is written pair by pair for up to this many literals.
const MOST_PAIRWISE: usize = 8;
/// A variable, or an entry of a table of claims, takes about as much room as this many literals of clauses.
pub const LITERALS_PER_VARIABLE: usize = 4;

/// What a literal takes, here and in a solver.
const BYTES_PER_LITERAL: usize = 24;

pub struct Cnf {
    pub variables: usize,
    clauses: Clauses,
    /// What has been handed over or is held elsewhere, towards the size limit.
    spent: usize,
    turn: usize,
    conjunctions: FxHashMap<Vec<Lit>, Lit>,
    room: Room,
    stop: Stop,
}

impl Cnf {
    pub fn new(stop: Stop) -> Self {
        Self {
            variables: Lit::TRUE.var(),
            clauses: Clauses::default(),
            spent: 0,
            turn: 0,
            conjunctions: FxHashMap::default(),
            room: Room::default(),
            stop,
        }
    }

    pub fn fresh(&mut self) -> Lit {
        self.variables += 1;
        Lit(self.variables as i32)
    }

    /// Adds the clause of the literals in both slices.
    #[inline]
    pub fn add(&mut self, unless: &[Lit], clause: &[Lit]) {
        if !clause.contains(&Lit::TRUE) && !unless.contains(&Lit::TRUE) {
            self.clauses.push(
                unless
                    .iter()
                    .chain(clause)
                    .copied()
                    .filter(|&lit| lit != Lit::FALSE),
            );
        }
    }

    /// Counts `entries` of some table towards the limit, and ends an encoding that is too large or too late.
    #[inline]
    pub fn spend(&mut self, entries: usize) -> Result<()> {
        self.spent = self.spent.saturating_add(entries);
        self.turn += 1;
        let held = self.clauses.literals.len() + LITERALS_PER_VARIABLE * self.variables;
        let size = self.spent.saturating_add(held);
        if size > limits::ENCODING_SIZE {
            return Err(Error::limit(format!(
                "the encoding is larger than the limit of {} literals",
                limits::ENCODING_SIZE
            )));
        }
        self.room.ensure(BYTES_PER_LITERAL * size, "the encoding")?;
        self.stop.poll(self.turn)
    }

    pub fn take_clauses(&mut self) -> Clauses {
        self.spent += self.clauses.literals.len();
        std::mem::take(&mut self.clauses)
    }

    /// A literal that implies all of `lits` if `all`, else one of them. The converse is left open.
    pub fn gate(&mut self, all: bool, mut lits: Vec<Lit>) -> Lit {
        lits.retain(|&lit| lit != Lit::constant(all));
        lits.dedup();
        match lits[..] {
            _ if lits.contains(&Lit::constant(!all)) => Lit::constant(!all),
            [] => Lit::constant(all),
            [only] => only,
            _ => {
                let gate = self.fresh();
                if all {
                    lits.iter().for_each(|&lit| self.add(&[!gate], &[lit]))
                } else {
                    self.add(&[!gate], &lits)
                }
                gate
            }
        }
    }

    /// A literal that is equivalent to all of `lits`.
    pub fn conjunction(&mut self, mut lits: Vec<Lit>) -> Lit {
        if lits.contains(&Lit::FALSE) {
            return Lit::FALSE;
        }
        lits.retain(|&lit| lit != Lit::TRUE);
        lits.sort_unstable_by_key(|lit| (lit.var(), lit.0));
        lits.dedup();
        if lits.len() <= 1 {
            return lits.pop().unwrap_or(Lit::TRUE);
        } else if lits.windows(2).any(|pair| pair[0] == !pair[1]) {
            return Lit::FALSE;
        } else if let Some(&known) = self.conjunctions.get(&lits) {
            return known;
        }
        let all = self.gate(true, lits.clone());
        self.add(&[all], &lits.iter().map(|&lit| !lit).collect::<Vec<_>>());
        self.conjunctions.insert(lits, all);
        all
    }

    /// Literals of which exactly one is true.
    pub fn one_of(&mut self, count: usize) -> Vec<Lit> {
        if count == 1 {
            return vec![Lit::TRUE];
        }
        let lits: Vec<Lit> = (0..count).map(|_| self.fresh()).collect();
        self.add(&[], &lits);
        self.at_most_one(&lits);
        lits
    }

    /// Pairwise for a few literals, else by Chen's product encoding (2010).
    pub fn at_most_one(&mut self, lits: &[Lit]) {
        let lits: Vec<Lit> = lits
            .iter()
            .copied()
            .filter(|&lit| lit != Lit::FALSE)
            .collect();
        if lits.len() <= MOST_PAIRWISE {
            for (position, &lit) in lits.iter().enumerate() {
                lits[..position]
                    .iter()
                    .for_each(|&other| self.add(&[], &[!lit, !other]));
            }
            return;
        }
        let width = lits.len().isqrt();
        let [rows, columns]: [Vec<Lit>; 2] =
            [lits.len().div_ceil(width), width].map(|n| (0..n).map(|_| self.fresh()).collect());
        for (position, &lit) in lits.iter().enumerate() {
            self.add(&[!lit], &[rows[position / width]]);
            self.add(&[!lit], &[columns[position % width]]);
        }
        self.at_most_one(&rows);
        self.at_most_one(&columns);
    }

    /// Sinz's sequential counter (2005).
    pub fn at_most(&mut self, most: usize, lits: &[Lit]) -> Result<()> {
        if most >= lits.len() {
            return Ok(());
        }
        // Entry n is true if at least n of the literals so far are.
        let mut counts = vec![Lit::FALSE; most + 2];
        counts[0] = Lit::TRUE;
        for &lit in lits.iter().filter(|&&lit| lit != Lit::FALSE) {
            self.spend(0)?;
            for n in (1..counts.len()).rev() {
                if counts[n - 1] != Lit::FALSE {
                    let reached = if n > most { Lit::FALSE } else { self.fresh() };
                    self.add(&[reached], &[!counts[n]]);
                    self.add(&[reached], &[!counts[n - 1], !lit]);
                    counts[n] = reached;
                }
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The most of `count` literals that the clauses of `add` let be true together, by trying every assignment.
    fn most_true(count: usize, add: impl Fn(&mut Cnf, &[Lit])) -> u32 {
        let mut cnf = Cnf::new(Stop::default());
        let lits: Vec<Lit> = (0..count).map(|_| cnf.fresh()).collect();
        add(&mut cnf, &lits);
        let (first, clauses) = (lits[0].var(), cnf.take_clauses());
        let satisfies = |bits: &u32| {
            let is_true =
                |&literal: &i32| (bits >> (Lit(literal).var() - first) & 1 == 1) == (literal > 0);
            clauses.iter().all(|clause| clause.iter().any(is_true))
        };
        let solutions = (0..1u32 << (cnf.variables + 1 - first)).filter(satisfies);
        solutions
            .map(|bits| (bits % (1 << count)).count_ones())
            .max()
            .unwrap()
    }

    #[test]
    fn cardinality_constraints_allow_exactly_their_bound() {
        assert_eq!(most_true(3, Cnf::at_most_one), 1);
        assert_eq!(most_true(MOST_PAIRWISE + 1, Cnf::at_most_one), 1);
        assert_eq!(most_true(4, |cnf, lits| cnf.at_most(2, lits).unwrap()), 2);
    }
}
