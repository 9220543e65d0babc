//! The exact model checker, on explicit games. It works out the set of states of each subformula, bottom up.
//!
//! | module | decides |
//! |---|---|
//! | `method` | Which of the next three an ability needs |
//! | `arena`, `fair` | Abilities with perfect information, without fairness and with it |
//! | `uniform` | Abilities of members that go by their own views |
//! | `typed`, `outcomes` | Abilities against opponents with strategy types, and subjective ones |
//! | `paths`, `cycles` | LTL and CTL* |
//! | `star`, `machine` | ATL* and Strategy Logic, and their strategies with memory |
//! | `controller` | A controller of a given size for a path formula |
//! | `knowledge` | `K`, `GK`, `DK` and `GCK` |
//! | `evidence`, `prover` | Why a formula has its value |

mod arena;
mod controller;
mod cycles;
mod evidence;
mod fair;
mod knowledge;
mod machine;
mod memoryless;
mod method;
mod outcomes;
mod paths;
mod prover;
#[cfg(test)]
mod samples;
mod star;
mod typed;
mod uniform;

pub use arena::{Arena, Objective, Solution};
pub use controller::{Controller, Fit, Fitter, Senses};
pub use cycles::Play;
pub use evidence::Witness;
pub use machine::{Machine, Situation};
pub use memoryless::{Memoryless, Strategy};
pub use prover::Proof;
pub use uniform::UniformSearch;

use crate::sat::NewSat;
use method::Method;
use monatl_models::formula::{Formula, Op, Temporal};
use monatl_models::game::{Game, StateSet};
use monatl_models::normal::Path;
use monatl_models::system::Information;
use monatl_models::{AgentId, Error, Name, Result, Stop, deep};
use star::PathGame;
use std::cell::{Cell, RefCell};

/// Strategies are searched for state by state, so a few initial states go first in case one of them fails. Each
/// further batch is larger by a factor.
const FIRST_BATCH: usize = 2;
const BATCH_GROWTH: usize = 16;

pub struct Checker<'a> {
    pub game: &'a Game,
    pub information: Information,
    new_sat: NewSat<'a>,
    stop: &'a Stop,
    /// The values of the fixpoint variables in scope.
    variables: RefCell<Vec<(Name, StateSet)>>,
    effort: Cell<u64>,
}

impl<'a> Checker<'a> {
    pub fn new(
        game: &'a Game,
        information: Information,
        new_sat: NewSat<'a>,
        stop: &'a Stop,
    ) -> Self {
        Self {
            game,
            information,
            new_sat,
            stop,
            variables: RefCell::default(),
            effort: Cell::default(),
        }
    }

    /// What automata have cost since the last call, in units of about one propagation of a solver. Unlike the cost of
    /// a fixpoint, that cannot be told from the sizes of the game and the formula.
    pub fn take_effort(&self) -> u64 {
        self.effort.take()
    }

    fn spend(&self, effort: usize) {
        self.effort.set(self.effort.get() + effort as u64);
    }

    /// Whether a formula holds in every initial state.
    pub fn holds(&self, formula: &Formula) -> Result<bool> {
        let has_types = self
            .game
            .players
            .iter()
            .any(|player| player.ability.is_some());
        let searches = self.information != Information::Perfect || has_types;
        let mut length = if searches { FIRST_BATCH } else { usize::MAX };
        let mut rest = &self.game.initial[..];
        loop {
            let (batch, later) = rest.split_at(length.min(rest.len()));
            let batch = StateSet::listed(self.game.size(), batch.iter().copied());
            if !batch.is_subset(&self.among(formula, &batch)?) {
                return Ok(false);
            } else if later.is_empty() {
                return Ok(true);
            }
            (rest, length) = (later, length.saturating_mul(BATCH_GROWTH));
        }
    }

    /// Whether a formula holds in some initial state.
    pub fn holds_somewhere(&self, formula: &Formula) -> Result<bool> {
        let initial = self.initial();
        Ok(self.among(formula, &initial)?.meets(&initial))
    }

    pub fn initial(&self) -> StateSet {
        StateSet::listed(self.game.size(), self.game.initial.iter().copied())
    }

    pub fn all(&self) -> StateSet {
        StateSet::all(self.game.size())
    }

    /// The states where a formula holds.
    pub fn states(&self, formula: &Formula) -> Result<StateSet> {
        self.among(formula, &self.all())
    }

    /// A set that is right on the states of `care`. Uniform strategies are searched for from those alone.
    pub fn among(&self, formula: &Formula, care: &StateSet) -> Result<StateSet> {
        self.stop.check()?;
        deep(|| self.evaluate(formula, care))
    }

    fn evaluate(&self, formula: &Formula, care: &StateSet) -> Result<StateSet> {
        let game = self.game;
        let arg = |position| self.among(formula.arg(position), care);
        let none = || StateSet::none(game.size());
        Ok(match formula.op() {
            Op::Const(true) => self.all(),
            Op::Const(false) => none(),
            Op::Atom(atom) => game.states.atom(atom)?,
            Op::Abbreviation(_) => arg(0)?,
            Op::Not => arg(0)?.complement(),
            Op::And => formula
                .args()
                .iter()
                .try_fold(care.clone(), |so_far, part| {
                    self.among(part, &so_far).map(|set| set.and(&so_far))
                })?,
            Op::Or => formula.args().iter().try_fold(none(), |so_far, part| {
                self.among(part, &care.clone().minus(&so_far))
                    .map(|set| set.or(&so_far))
            })?,
            Op::Implies => {
                let premise = arg(0)?.and(care);
                self.among(formula.arg(1), &premise)?
                    .or(&premise.complement())
            }
            Op::Iff => arg(0)?.xor(&arg(1)?).complement(),
            Op::After => self.after(formula)?,
            Op::Knows { mode, .. } => {
                self.knowledge(&self.agents(formula)?, *mode, &self.states(formula.arg(0))?)
            }
            Op::Ought(agent) if self.is_obliged(agent, formula.arg(0))? => self.all(),
            Op::Ought(_) => none(),
            Op::Fixpoint { least, variable } => self.fixpoint(
                variable,
                if *least { none() } else { self.all() },
                formula.arg(0),
            )?,
            Op::Variable(name) => self.value_of(name)?,
            Op::Each { .. } => self.among(&self.instances(formula)?, care)?,
            Op::Strategies(prefix) if prefix.leads(true) => {
                self.members(formula)?;
                self.among(&prefix.as_ability(formula), care)?
            }
            Op::Strategies(_) => PathGame::new(self, formula)?.region(care)?,
            Op::Quantifier { dual, .. } if let Some(wins) = self.step_by_step(formula, care)? => {
                if *dual {
                    wins.complement()
                } else {
                    wins
                }
            }
            Op::Quantifier { dual, .. } if self.needs_path_game(formula) => {
                let wins = PathGame::new(self, formula)?.region(care)?;
                if *dual { wins.complement() } else { wins }
            }
            Op::Quantifier { dual, .. } if self.needs_automaton(formula) => {
                let found = self.some_path(formula, *dual)?.states();
                if *dual { found } else { found.complement() }
            }
            Op::Quantifier { dual, .. } => {
                let wins =
                    self.ability(&self.members(formula)?, &self.objective(formula)?, care)?;
                if *dual { wins.complement() } else { wins }
            }
            Op::Temporal(_) | Op::Deadline { .. } => {
                return Err(Error::internal("a temporal operator has no quantifier"));
            }
        })
    }

    /// For a quantifier over one deadline: where in `care` its coalition wins, if single steps tell. Strategies for those
    /// add up to one for several if the members may go by the whole play. Opponents that may not can only do worse.
    fn step_by_step(&self, formula: &Formula, care: &StateSet) -> Result<Option<StateSet>> {
        let (Some((_, steps)), Some(unbounded)) =
            (formula.arg(0).simple_deadline(), formula.without_deadline())
        else {
            return Ok(None);
        };
        let members = self.members(formula)?;
        let is_limited =
            |&member: &AgentId| self.has_no_memory(member) || self.is_subjective(member);
        let is_opposed = !self.opponents_without_memory(&members).is_empty();
        if formula.is_over_infinite_paths()
            || members.iter().any(is_limited)
            || (is_opposed && !self.game.fairness.is_empty())
        {
            return Ok(None);
        }
        let Objective { path, left, right } = self.objective(&unbounded)?;
        let mut within = right.clone();
        for _ in 0..steps {
            let step = Objective {
                path: Path::Next,
                left: self.all(),
                right: within.clone(),
            };
            let next = self.ability(&members, &step, &self.all())?;
            let longer = if path == Path::Until {
                next.and(&left).or(&right)
            } else {
                next.or(&left).and(&right)
            };
            if longer == within {
                break;
            }
            within = longer;
        }
        // Against bound opponents the members have no memory. The quickest way to a goal, or the slowest, needs none.
        Ok((!is_opposed || steps <= 1 || care.is_subset(&within)).then_some(within))
    }

    /// `[condition] f`: every outcome of a matching joint action satisfies `f`.
    fn after(&self, formula: &Formula) -> Result<StateSet> {
        let matching = self.game.matching(formula.arg(0))?;
        let goal = self.states(formula.arg(1))?;
        Ok(StateSet::of(self.game.size(), |state| {
            let edges = self
                .game
                .edges(state)
                .iter()
                .filter(|edge| matching[edge.joint]);
            edges
                .filter_map(|edge| edge.target())
                .all(|target| goal.contains(target))
        }))
    }

    /// `O(agent, f)`: `f` holds wherever the agent is not red.
    fn is_obliged(&self, agent: &Name, operand: &Formula) -> Result<bool> {
        let green = self.game.states.green(self.game.player_named(agent)?);
        let counted = green
            .unwrap_or_else(|| self.all())
            .and(&self.game.counted_states());
        Ok(counted.is_subset(&self.among(operand, &counted)?))
    }

    /// Of the innermost fixpoint variable with this name.
    fn value_of(&self, variable: &Name) -> Result<StateSet> {
        let variables = self.variables.borrow();
        let found = variables.iter().rfind(|(name, _)| name == variable);
        let (_, value) = found.ok_or_else(|| Error::internal("a variable is free"))?;
        Ok(value.clone())
    }

    /// For a quantifier. Without a dead end, one temporal operator means the same in LTL as in CTL.
    fn needs_automaton(&self, formula: &Formula) -> bool {
        formula.arg(0).simple_path().is_none()
            || (formula.is_over_infinite_paths() && self.has_dead_end())
    }

    fn has_dead_end(&self) -> bool {
        let is_dead_end = |state| self.game.successors(state).next().is_none();
        self.game.counted_states().iter().any(is_dead_end)
    }

    /// For a quantifier: whether its path formula needs an automaton, and somebody has a strategy to choose.
    fn needs_path_game(&self, formula: &Formula) -> bool {
        self.needs_automaton(formula)
            && !(formula.op().agents().is_empty() && self.opponents_without_memory(&[]).is_empty())
    }

    /// The parser has made sure that the body is monotone in the variable.
    fn fixpoint(&self, variable: &Name, mut value: StateSet, body: &Formula) -> Result<StateSet> {
        loop {
            self.variables
                .borrow_mut()
                .push((variable.clone(), value.clone()));
            let next = self.states(body);
            self.variables.borrow_mut().pop();
            match next? {
                next if next == value => return Ok(value),
                next => value = next,
            }
        }
    }

    /// `forall` or `exists`, written out.
    fn instances(&self, formula: &Formula) -> Result<Formula> {
        let (Op::Each { all, variable }, Some(constants)) =
            (formula.op(), self.game.states.constants())
        else {
            return Err(Error::at(
                formula.span(),
                "forall and exists need a model with constants, such as a logic program",
            ));
        };
        Ok(Formula::junction(
            *all,
            constants
                .iter()
                .map(|constant| formula.arg(0).substituted(variable, constant))
                .collect(),
        ))
    }

    fn agents(&self, formula: &Formula) -> Result<Vec<AgentId>> {
        let named = formula
            .op()
            .agents()
            .iter()
            .map(|name| self.game.player_named(name));
        let mut members = named.collect::<Result<Vec<_>>>()?;
        members.sort_unstable();
        members.dedup();
        Ok(members)
    }

    /// What the coalition of `<<C>> path` must enforce. For `[[C]] path` it is the negated path.
    pub fn objective(&self, quantified: &Formula) -> Result<Objective> {
        let body = quantified.arg(0);
        let temporal = body
            .simple_path()
            .ok_or_else(|| Error::internal("a quantifier has no simple path"))?;
        let first = self.states(body.arg(0))?;
        let second = || self.states(body.arg(1));
        let (path, left, right) = match temporal {
            Temporal::Next => (Path::Next, self.all(), first),
            Temporal::Finally => (Path::Until, self.all(), first),
            Temporal::Globally => (Path::Release, self.all().complement(), first),
            Temporal::Until => (Path::Until, first, second()?),
            Temporal::Release => (Path::Release, first, second()?),
            Temporal::WeakUntil => {
                let second = second()?;
                (Path::Release, second.clone(), first.or(&second))
            }
        };
        let objective = Objective { path, left, right };
        Ok(
            if matches!(quantified.op(), Op::Quantifier { dual: true, .. }) {
                objective.negated()
            } else {
                objective
            },
        )
    }

    /// A set that, within `care`, holds the states from which the members can enforce an objective.
    pub fn ability(
        &self,
        members: &[AgentId],
        objective: &Objective,
        care: &StateSet,
    ) -> Result<StateSet> {
        match self.method(members, objective.path) {
            Method::Fixpoint => {
                Arena::new(self.game, members, self.stop).solve_fairly(objective, &|_, _| true)
            }
            Method::Uniform => UniformSearch::new(self, members, objective)?.region(care),
            Method::Typed => typed::TypedSearch::new(self, members, objective)?.region(care),
        }
    }

    /// The states from which the members can keep every play unfair.
    pub fn unfair_region(&self, members: &[AgentId]) -> Result<StateSet> {
        Arena::new(self.game, members, self.stop).unfair_region(&|_, _| true)
    }
}
