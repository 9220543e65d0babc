//! From a specification to clauses and to gates for the theory, and from a solution back to tables.
//!
//! | module | job |
//! |---|---|
//! | `variables` | PB, TB, VB and EVB with the conditions A1 to A3 (Kacprzak, section 2.5.1), and decoding |
//! | `nodes`, `strategies`, `games` | The goal's subformulas, with what each depends on and who enforces it |
//! | `goal`, `claims` | A literal for each subformula and state that the goal asks about |
//! | `steps`, `moves`, `lookup` | Clauses for one step of a coalition |
//! | `gates` | What is left to the theory |
//! | `symmetry` | Symmetry breaking |
//! | `refine` | What a rejected solution adds |
//! | `replay` | What a counterexample adds |
//! | `choices` | Which agents need only one action in each situation |
//! | `demands` | The goal for annealing |
//!
//! This crate is internal to monatl and makes no promise of stability. Use the `monatl` crate.

mod choices;
mod circuit;
mod claims;
mod cnf;
mod demands;
mod games;
mod gates;
mod goal;
mod lookup;
mod moves;
mod nodes;
mod refine;
mod replay;
mod stages;
mod steps;
mod strategies;
mod symmetry;
mod variables;

pub use choices::needs_a_choice;
pub use demands::demands;
pub use refine::{Choice, RefinedClaims};
pub use symmetry::{actions_are_private, interchangeable};
pub use variables::ModelVariables;

use claims::Claims;
use cnf::Cnf;
use monatl_models::class::Class;
use monatl_models::encoding::{Batch, Counterexample, Lit};
use monatl_models::normal::{Goal, Landmarks};
use monatl_models::{Result, Stop};
use std::sync::Arc;

/// The usual bound on the clauses for one operator.
const MOST_UNROLLED: usize = 400_000;

/// Which models to look among, and how to encode them. With the restrictions off and the
/// specification's own sizes, the encoding has a solution exactly if the specification has a model.
#[derive(Clone, Debug, PartialEq)]
pub struct Scheme {
    /// How many of each table's control states to use; the rest are left unreachable.
    pub sizes: Vec<usize>,
    /// Restriction: every action is enabled unless a pin says otherwise.
    pub full_protocols: bool,
    /// Restriction: small invariants hold in unreachable global states too.
    pub everywhere: bool,
    /// Restriction: one uniform strategy serves an operator in all states, a negated operator must fail with
    /// perfect information too, and nothing relies on fairness or on the opponents' strategy types.
    pub one_strategy: bool,
    /// Restriction: each eventuality of ATL is met within this many steps, unless it relies on fairness or on uniform strategies.
    pub deadline: Option<u32>,
    pub symmetry: bool,
    /// An agent that the goal needs no choice of enables as few actions as its pins allow. That loses no verdict.
    pub one_action: bool,
    /// The most clauses to spend on unrolling one operator. A dearer one is left to the theory.
    pub unroll: usize,
    /// The most actions that may be enabled, over all agents and situations.
    pub most_enabled: Option<usize>,
}

impl Scheme {
    /// All models of the class's own sizes.
    pub fn complete(class: &Class) -> Self {
        Self {
            sizes: class
                .tables
                .iter()
                .map(|table| table.locals.len())
                .collect(),
            full_protocols: false,
            everywhere: false,
            one_strategy: false,
            deadline: None,
            symmetry: true,
            one_action: false,
            unroll: MOST_UNROLLED,
            most_enabled: None,
        }
    }

    pub fn is_restricted(&self) -> bool {
        self.full_protocols || self.everywhere || self.one_strategy || self.deadline.is_some()
    }

    pub fn has_restrictions_of(&self, other: &Self) -> bool {
        (self.full_protocols || !other.full_protocols)
            && (self.everywhere || !other.everywhere)
            && (self.one_strategy || !other.one_strategy)
            && self.deadline.unwrap_or(u32::MAX) <= other.deadline.unwrap_or(u32::MAX)
    }

    /// Whether this has at most the other's sizes and at least its restrictions.
    pub fn is_within(&self, other: &Self) -> bool {
        let mut sizes = self.sizes.iter().zip(&other.sizes);
        sizes.all(|(own, theirs)| own <= theirs) && self.has_restrictions_of(other)
    }
}

/// What is to be encoded.
#[derive(Clone, Copy)]
pub struct Problem<'a> {
    pub class: &'a Arc<Class>,
    pub goal: &'a Arc<Goal>,
    /// By agent: families of landmarks, the largest first.
    pub landmarks: &'a [Vec<Landmarks>],
    /// By agent and state: see `System::distinguished`.
    pub distinguished: &'a [Vec<bool>],
}

/// What is known of an encoding before its first batch is made.
#[derive(Clone, Copy, Debug, Default)]
pub struct Outlook {
    /// About how many clauses its operators may take.
    pub clauses: usize,
    /// About how many more they would take under the usual bound on unrolling.
    pub spared: usize,
    /// Whether some operator would take too many even under that bound.
    pub has_dear_operator: bool,
    /// Whether [`Scheme::everywhere`] applies to some invariant.
    pub uses_everywhere: bool,
}

pub struct Encoding {
    claims: Claims,
    replays: replay::Replays,
}

impl Encoding {
    pub fn new(problem: Problem, scheme: &Scheme, stop: &Stop) -> Result<Self> {
        let mut cnf = Cnf::new(stop.clone());
        let homes = symmetry::Homes::new(problem, scheme);
        let variables = ModelVariables::new(problem, scheme, &homes, &mut cnf)?;
        if scheme.symmetry {
            symmetry::break_symmetries(problem, scheme, &homes, &variables.skeleton, &mut cnf)?;
        }
        let mut claims = Claims::new(problem, scheme, variables, cnf)?;
        claims.define_occurrences()?;
        claims.require_goal(scheme, &homes)?;
        claims.expose_refined_operands()?;
        Ok(Self {
            claims,
            replays: replay::Replays::default(),
        })
    }

    pub fn outlook(&self) -> Outlook {
        self.claims.nodes.outlook
    }

    pub fn variables(&self) -> &ModelVariables {
        &self.claims.variables
    }

    /// Everything added since the last call.
    pub fn take_batch(&mut self) -> Result<Batch> {
        self.claims.take_batch()
    }

    /// Leaves the variables up to this one to the theory's lemmas.
    pub fn skip_variables(&mut self, highest: usize) {
        self.claims.cnf.variables = self.claims.cnf.variables.max(highest);
    }

    /// Demands of every model that it does not fail on the inputs of a counterexample.
    pub fn replay(&mut self, example: &Counterexample) -> Result<()> {
        let claims = &mut self.claims;
        let mut replayer = replay::Replayer {
            replays: &mut self.replays,
            skeleton: &claims.skeleton,
            gates: &claims.circuit.gates,
            invariants: &claims.circuit.invariants,
            has_one_action: &claims.variables.has_one_action,
            cnf: &mut claims.cnf,
        };
        replayer.replay(example)
    }

    pub fn add_clause(&mut self, clause: &[Lit]) {
        self.claims.cnf.add(&[], clause);
    }
}
