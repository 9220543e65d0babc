//! The PB, TB, VB and EVB variables, their clauses, symmetry breaking, and decoding.
//!
//! This crate is internal to monatl and makes no promise of stability. Use the `monatl` crate.

mod claims;
mod cnf;
mod gates;
mod nodes;
mod refine;
mod structure;
mod symmetry;

pub use refine::RefinedClaims;
pub use structure::Structure;
pub use symmetry::interchangeable;

use claims::Claims;
use cnf::Cnf;
use monatl_models::encoding::{Batch, Lit};
use monatl_models::index::product;
use monatl_models::normal::{Goal, Landmarks};
use monatl_models::system::{Joints, System};
use monatl_models::{Error, Result, Stop, limits};

/// Which models to look among, and how to encode them. With the three restrictions off and the
/// specification's own sizes, the encoding has a solution exactly if the specification has a model.
#[derive(Clone, Debug, PartialEq)]
pub struct Scheme {
    /// How many of each agent's states to use; the rest are left unreachable.
    pub sizes: Vec<usize>,
    /// Restriction: every action is enabled unless a pin says otherwise.
    pub full_protocols: bool,
    /// Restriction: invariants hold in unreachable global states too.
    pub everywhere: bool,
    /// Restriction: one uniform strategy serves an operator in all states, a negated operator must fail with
    /// perfect information too, and nothing relies on fairness or on the opponents' strategy types.
    pub one_strategy: bool,
    pub symmetry: bool,
    /// The most clauses to spend on unrolling one operator. A dearer one is left to the theory.
    pub unroll: usize,
    /// The most actions that may be enabled, over all local states.
    pub most_enabled: Option<usize>,
}

impl Scheme {
    /// All models of the system's own sizes.
    pub fn complete(system: &System) -> Self {
        Self {
            sizes: system.sizes(),
            full_protocols: false,
            everywhere: false,
            one_strategy: false,
            symmetry: true,
            unroll: 400_000,
            most_enabled: None,
        }
    }

    /// Whether this has the other's sizes and at least its restrictions.
    pub fn is_within(&self, other: &Self) -> bool {
        let restrictions = |scheme: &Self| {
            [
                scheme.full_protocols,
                scheme.everywhere,
                scheme.one_strategy,
            ]
        };
        self.sizes == other.sizes
            && restrictions(self)
                .iter()
                .zip(restrictions(other))
                .all(|(&own, theirs)| own || !theirs)
    }
}

/// What is to be encoded.
#[derive(Clone, Copy)]
pub struct Problem<'a> {
    pub system: &'a System,
    pub joints: &'a Joints,
    pub goal: &'a Goal,
    /// By agent: families of landmarks, the largest first.
    pub landmarks: &'a [Vec<Landmarks>],
    /// By agent and state: see [`System::distinguished`].
    pub distinguished: &'a [Vec<bool>],
}

pub struct Encoding<'a> {
    claims: Claims<'a>,
}

impl<'a> Encoding<'a> {
    pub fn new(problem: Problem<'a>, scheme: &Scheme, stop: &Stop) -> Result<Self> {
        Self::check_size(problem.joints, &scheme.sizes)?;
        let mut cnf = Cnf::new(stop.clone());
        let homes = symmetry::Homes::new(problem, scheme);
        let structure = Structure::new(problem, scheme, &homes, &mut cnf)?;
        if scheme.symmetry {
            symmetry::break_symmetries(problem, scheme, &homes, &structure, &mut cnf)?;
        }
        Ok(Self {
            claims: Claims::new(problem, scheme, &homes, structure, cnf)?,
        })
    }

    /// Refuses sizes whose variables, or whose sets of global states, could not be held.
    pub fn check_size(joints: &Joints, sizes: &[usize]) -> Result<()> {
        let states = product(sizes.iter().copied());
        let rows = sizes.iter().sum::<usize>() * joints.count();
        let variables = sizes
            .iter()
            .map(|size| size * size)
            .sum::<usize>()
            .saturating_mul(joints.count());
        if variables > limits::TRANSITION_VARIABLES {
            Err(Error::limit(format!(
                "{variables} transition variables are above the limit of {}",
                limits::TRANSITION_VARIABLES
            )))
        } else if states > limits::PRODUCT_STATES
            || states.saturating_mul(rows) > limits::PRODUCT_BITS
        {
            Err(Error::limit(
                "the agents' states and actions make more combinations than the limit for synthesis",
            ))
        } else {
            Ok(())
        }
    }

    pub fn structure(&self) -> &Structure {
        &self.claims.structure
    }

    /// Everything added since the last call.
    pub fn take_batch(&mut self) -> Result<Batch> {
        self.claims.take_batch()
    }

    pub fn add_clause(&mut self, clause: &[Lit]) {
        self.claims.cnf.add(&[], clause);
    }
}
