//! Varisat, an incremental solver in pure Rust.

use super::between::{Counts, Propositional};
use monatl_models::encoding::Lit;
use monatl_models::{Error, Result, Stop};
use monatl_theory::sat::Sat;
use std::io;
use varisat::{ExtendFormula, ProofFormat};

pub struct Varisat {
    solver: varisat::Solver<'static>,
    /// By variable, after a satisfiable solve.
    values: Vec<bool>,
    stop: Stop,
}

/// Varisat cannot be interrupted, but it gives up when its proof cannot be written.
struct Brake(Stop);

impl io::Write for Brake {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0
            .check()
            .map(|()| bytes.len())
            .map_err(io::Error::other)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn convert(literal: i32) -> varisat::Lit {
    varisat::Lit::from_dimacs(literal as isize)
}

impl Varisat {
    pub fn new(stop: &Stop) -> Self {
        let mut solver = varisat::Solver::new();
        solver.write_proof(Brake(stop.clone()), ProofFormat::Varisat);
        solver.add_clause(&[convert(Lit::TRUE.0)]);
        Self {
            solver,
            values: vec![false, true],
            stop: stop.clone(),
        }
    }

    fn solve_under(&mut self, assumptions: &[Lit]) -> Result<Option<Vec<i32>>> {
        self.solver.assume(
            &assumptions
                .iter()
                .map(|lit| convert(lit.0))
                .collect::<Vec<_>>(),
        );
        let solved = self.solver.solve();
        self.stop.check()?;
        let model = solved
            .map_err(Error::internal)?
            .then(|| self.solver.model().unwrap_or_default());
        Ok(model.map(|lits| lits.iter().map(|lit| lit.to_dimacs() as i32).collect()))
    }
}

impl Propositional for Varisat {
    fn add_clause(&mut self, clause: &[i32]) {
        self.solver
            .add_clause(&clause.iter().copied().map(convert).collect::<Vec<_>>());
    }

    fn solution(&mut self, _: u64, values: &mut [bool]) -> Result<Option<bool>> {
        let solution = self.solve_under(&[])?;
        solution
            .iter()
            .flatten()
            .for_each(|&literal| values[Lit(literal).var()] = literal > 0);
        Ok(Some(solution.is_some()))
    }

    fn counts(&self) -> Counts {
        Counts::default()
    }
}

impl Sat for Varisat {
    fn fresh(&mut self) -> Lit {
        self.values.push(false);
        Lit(self.values.len() as i32 - 1)
    }

    fn add(&mut self, clause: &[Lit]) {
        self.solver
            .add_clause(&clause.iter().map(|lit| convert(lit.0)).collect::<Vec<_>>());
    }

    fn solve(&mut self, assumptions: &[Lit]) -> Result<bool> {
        let solution = self.solve_under(assumptions)?;
        solution
            .iter()
            .flatten()
            .for_each(|&literal| self.values[Lit(literal).var()] = literal > 0);
        Ok(solution.is_some())
    }

    fn value(&mut self, lit: Lit) -> bool {
        self.values[lit.var()] == (lit.0 > 0)
    }

    fn failed(&mut self, assumption: Lit) -> bool {
        self.solver
            .failed_core()
            .is_some_and(|core| core.contains(&convert(assumption.0)))
    }
}
