//! The search for a model of given sizes.
//!
//! | module | job |
//! |---|---|
//! | `methods`, `guesses`, `plan`, `estimates` | Which searches to run |
//! | `board`, `shares` | Each one's share of the time |
//! | `portfolio`, `running` | Running them in turns, on one thread or more |
//! | `encoded`, `refine` | The solver modulo the theory, on one encoding |
//! | `reactive` | The game first, and a controller that fits it, where only controllers are open |
//! | `anneal`, `narrow`, `smaller` | Local search, narrower specifications and smaller parameters; these can only find a model |
//! | `enumerate`, `neighbours`, `cube` | Several models, and one search in parts |
//! | `diagnosis` | What to say when time runs out |

mod anneal;
mod board;
mod cube;
mod diagnosis;
mod encoded;
mod enumerate;
mod estimates;
mod guesses;
mod methods;
mod narrow;
mod neighbours;
mod plan;
mod portfolio;
mod reactive;
mod refine;
mod running;
mod shares;
mod smaller;

use crate::refute::Refuter;
use crate::run::Run;
use crate::{Diagnosis, Technique, vacuity};
use board::Board;
use monatl_encoder::Problem;
use monatl_models::class::{Automaton, Class, TableId};
use monatl_models::formula::{Formula, Requirement};
use monatl_models::game::Game;
use monatl_models::normal::{Goal, Sizes};
use monatl_models::system::System;
use monatl_models::{Error, Result, Stop};
use monatl_theory::counting::Bounds;
use portfolio::Ending;
use std::sync::Arc;

/// A specification, ready to be searched.
#[derive(Clone)]
pub struct Task {
    pub system: Arc<System>,
    pub class: Arc<Class>,
    /// Formulas that must each hold in some initial state.
    pub somewhere: Vec<Formula>,
    goal: Arc<Goal>,
    pub distinguished: Vec<Vec<bool>>,
    /// The most actions that may be enabled, over all agents and situations.
    pub most_enabled: Option<usize>,
    /// Whether the tableau gets a share of the time.
    pub consults_tableau: bool,
    /// If it is narrower than the specification, in what way.
    assumption: Option<String>,
}

pub enum Outcome {
    /// By table.
    Found(Vec<Automaton>),
    /// There is no model.
    Exhausted,
    /// The effort allowed was not enough.
    Undecided,
}

impl Outcome {
    /// If that is known.
    pub fn has_model(&self) -> Option<bool> {
        match self {
            Self::Found(_) => Some(true),
            Self::Exhausted => Some(false),
            Self::Undecided => None,
        }
    }
}

impl Task {
    pub fn refuse_blocking(system: &System) -> Result<()> {
        if !*system.blocking {
            return Ok(());
        }
        let error = system.error_at(
            system.blocking.span,
            "a blocking model can be checked but not synthesised".into(),
        );
        Err(error.with_help(
            "remove `blocking`: a synthesised agent has a transition for every joint action",
        ))
    }

    pub fn new(system: Arc<System>, somewhere: Vec<Formula>, stop: &Stop) -> Result<Self> {
        Self::refuse_blocking(&system)?;
        let mut class = Class::new(&system, stop)?;
        let goal = Arc::new(Goal::new(&system, Sizes::Given, &somewhere)?);
        // A candidate is judged by the goal, and needs no other record.
        class.mechanics = goal.mechanics.clone();
        let class = Arc::new(class);
        let written = system.require.iter().chain(&system.prefer);
        let distinguished =
            system.distinguished(written.map(|written| &written.formula).chain(&somewhere));
        Ok(Self {
            system,
            class,
            somewhere,
            goal,
            distinguished,
            most_enabled: None,
            consults_tableau: false,
            assumption: None,
        })
    }

    /// The task of meeting a system's requirements as the options say.
    pub fn asked(run: &Run, system: Arc<System>) -> Result<Self> {
        let somewhere = vacuity::demands(run, &system)?;
        Ok(Self {
            consults_tableau: true,
            ..Self::new(system, somewhere, &run.stop)?
        })
    }

    /// The same class, with further requirements that name no state.
    pub fn with_formulas(&self, formulas: impl Iterator<Item = Formula>) -> Result<Self> {
        let mut system = (*self.system).clone();
        let unnamed = |formula| Requirement::unnamed(formula, &self.system.source);
        system.require.extend(formulas.map(unnamed));
        Ok(Self {
            goal: Arc::new(Goal::new(&system, Sizes::Given, &self.somewhere)?),
            system: Arc::new(system),
            consults_tableau: false,
            ..self.clone()
        })
    }

    /// Each table's number of control states.
    pub fn sizes(&self) -> Vec<usize> {
        self.class
            .tables
            .iter()
            .map(|table| table.locals.len())
            .collect()
    }

    /// By control state: whether the specification singles it out.
    pub fn distinguished(&self, table: TableId) -> &[bool] {
        &self.distinguished[self.class.tables[table].members[0]]
    }

    /// The fewest control states that the counting bound leaves a table.
    pub fn least_states(&self, bounds: &Bounds, table: TableId) -> usize {
        let members = self.class.tables[table].members.iter();
        members
            .map(|&member| bounds.least_states(member))
            .max()
            .unwrap_or(1)
    }

    pub fn formulas(&self) -> impl Iterator<Item = &Formula> {
        self.system
            .require
            .iter()
            .map(|requirement| &requirement.formula)
            .chain(&self.somewhere)
    }

    /// What the exact checker says of a candidate.
    pub fn is_met(&self, run: &Run, game: &Game) -> Result<bool> {
        run.with_checker(game, self.system.information, |checker| {
            for requirement in &self.system.require {
                if !checker.holds(&requirement.formula)? {
                    return Ok(false);
                }
            }
            for formula in &self.somewhere {
                if !checker.holds_somewhere(formula)? {
                    return Ok(false);
                }
            }
            Ok(true)
        })
    }

    pub fn bounds(&self, run: &Run) -> Result<Bounds> {
        if run.uses(Technique::Counting) {
            Bounds::of(&self.system, &self.goal, &run.stop)
        } else {
            Ok(Bounds::none(&self.system))
        }
    }

    fn problem<'a>(&'a self, bounds: &'a Bounds) -> Problem<'a> {
        Problem {
            class: &self.class,
            goal: &self.goal,
            landmarks: &bounds.landmarks,
            distinguished: &self.distinguished,
        }
    }

    /// Whether tables that use only some of the states can be given the others.
    fn can_pad(&self, automata: &[Automaton]) -> bool {
        let is_whole = automata.iter().map(Automaton::states).eq(self.sizes());
        is_whole || self.class.pad(&mut automata.to_vec())
    }

    /// The model of some tables as they are, which takes no listing of their game.
    pub fn unpolished(&self, run: &Run, mut automata: Vec<Automaton>) -> Result<System> {
        if !self.class.pad(&mut automata) {
            return Err(Error::limit(
                "the other states cannot be added to the model",
            ));
        }
        self.class
            .model(&automata, &self.class.all_used(), &run.stop)
    }

    /// `None` if there is no model.
    pub fn solve(&self, run: &Run) -> Result<Option<Vec<Automaton>>> {
        match self.solve_within(run, u64::MAX)? {
            Outcome::Found(automata) => Ok(Some(automata)),
            Outcome::Exhausted => Ok(None),
            Outcome::Undecided => Err(Error::internal("a search with no limit gave up")),
        }
    }

    /// `effort` is in units of about one propagation.
    pub fn solve_within(&self, run: &Run, effort: u64) -> Result<Outcome> {
        let bounds = run.phase("counting", |run| self.bounds(run))?;
        run.phase("searching", |run| self.solve_beyond(run, bounds, effort))
    }

    fn solve_beyond(&self, run: &Run, bounds: Bounds, effort: u64) -> Result<Outcome> {
        let least: Vec<usize> = self
            .class
            .table_ids()
            .map(|table| self.least_states(&bounds, table))
            .collect();
        log::info!(
            "{} subformulas; the agents need at least {least:?} states",
            self.goal.terms.count()
        );
        if bounds.contradictory
            || least
                .iter()
                .zip(self.sizes())
                .any(|(&least, size)| least > size)
        {
            run.answered_by(&"the counting bound");
            return Ok(Outcome::Exhausted);
        }
        Ok(match self.search(run, &self.system, &bounds, effort)? {
            Ending::Found(task, automata) => {
                Outcome::Found(self.class.translated(&task.class, &automata)?)
            }
            Ending::Exhausted => Outcome::Exhausted,
            Ending::Undecided => Outcome::Undecided,
        })
    }

    /// Searches this task beside the narrower forms of `system`.
    fn search(&self, run: &Run, system: &System, bounds: &Bounds, effort: u64) -> Result<Ending> {
        let narrowed = self.narrowed(run, system)?;
        let mut board = Board::new(methods::plans(
            run,
            &narrowed,
            &Arc::new(self.clone()),
            bounds,
        ));
        portfolio::solve(run, &mut board, &Arc::new(bounds.clone()), effort)
            .inspect_err(|_| run.diagnose(Diagnosis::of(self, bounds, &board)))
    }

    /// The tableau for this task.
    pub fn refuter(&self, run: &Run) -> Result<Refuter> {
        Refuter::new(run, &self.system, &|_| false, self.somewhere_at_one_start())
    }

    /// The tableau asks all that must hold somewhere of one state, which is too much if there are several.
    pub fn somewhere_at_one_start(&self) -> &[Formula] {
        if self.system.has_one_start() {
            &self.somewhere
        } else {
            &[]
        }
    }
}
