//! What the theory asks of a SAT solver. The engine supplies one.

use monatl_models::Result;
use monatl_models::encoding::Lit;

/// An incremental solver in which [`Lit::TRUE`] holds.
pub trait Sat {
    fn fresh(&mut self) -> Lit;
    fn add(&mut self, clause: &[Lit]);
    fn solve(&mut self, assumptions: &[Lit]) -> Result<bool>;
    /// `None` if about this many conflicts do not decide it. A solver that cannot count them goes on.
    fn solve_within(&mut self, assumptions: &[Lit], _conflicts: u64) -> Result<Option<bool>> {
        self.solve(assumptions).map(Some)
    }
    /// After a satisfiable `solve`, and until the next change.
    fn value(&mut self, lit: Lit) -> bool;
    /// After an unsatisfiable `solve`: whether the proof used this assumption.
    fn failed(&mut self, assumption: Lit) -> bool;

    fn at_most_one(&mut self, lits: &[Lit]) {
        let mut earlier = Lit::FALSE;
        for &lit in lits {
            let so_far = self.fresh();
            self.add(&[!earlier, !lit]);
            self.add(&[!earlier, so_far]);
            self.add(&[!lit, so_far]);
            earlier = so_far;
        }
    }
}

pub type NewSat<'a> = &'a dyn Fn() -> Box<dyn Sat>;
