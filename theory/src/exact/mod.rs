//! The exact model checker, on explicit games.

mod arena;
mod evidence;
mod uniform;

pub use arena::{Arena, Objective, Solution};
pub use evidence::{Play, Proof, Witness};
pub use uniform::{Strategy, UniformSearch};

use crate::sat::NewSat;
use monatl_models::formula::{Formula, Op, Temporal};
use monatl_models::game::{Game, StateSet};
use monatl_models::normal::Path;
use monatl_models::system::Information;
use monatl_models::{AgentId, Error, Result, Stop, deep};

pub struct Checker<'a> {
    pub game: &'a Game,
    pub information: Information,
    pub new_sat: NewSat<'a>,
    pub stop: &'a Stop,
}

impl<'a> Checker<'a> {
    /// Whether a formula holds in every initial state.
    pub fn holds(&self, formula: &Formula) -> Result<bool> {
        let initial = self.initial();
        Ok(initial.is_subset(&self.among(formula, &initial)?))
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
            Op::Not => arg(0)?.complement(),
            Op::And => formula
                .args()
                .iter()
                .try_fold(care.clone(), |so_far, part| self.among(part, &so_far).map(|set| set.and(&so_far)))?,
            Op::Or => formula.args().iter().try_fold(none(), |so_far, part| {
                self.among(part, &care.clone().minus(&so_far)).map(|set| set.or(&so_far))
            })?,
            Op::Implies => {
                let premise = arg(0)?.and(care);
                self.among(formula.arg(1), &premise)?.or(&premise.complement())
            }
            Op::Iff => arg(0)?.xor(&arg(1)?).complement(),
            Op::After => {
                let (matching, goal) = (game.matching(formula.arg(0))?, self.states(formula.arg(1))?);
                StateSet::of(game.size(), |state| {
                    let mut outcomes = game.edges(state).iter().filter(|edge| matching[edge.joint]);
                    outcomes.all(|edge| edge.target().is_none_or(|target| goal.contains(target)))
                })
            }
            Op::Quantifier { dual, .. } => {
                let wins = self.ability(&self.members(formula)?, &self.objective(formula)?, care)?;
                if *dual { wins.complement() } else { wins }
            }
            Op::Temporal(_) => return Err(Error::internal("a temporal operator has no quantifier")),
        })
    }

    pub fn members(&self, formula: &Formula) -> Result<Vec<AgentId>> {
        let named = formula.op().agents().iter().map(|name| self.game.player_named(name));
        let mut members = named.collect::<Result<Vec<_>>>()?;
        members.sort_unstable();
        members.dedup();
        Ok(members)
    }

    /// What the coalition of `<<C>> path` must enforce. For `[[C]] path` it is the negated path.
    pub fn objective(&self, quantified: &Formula) -> Result<Objective> {
        let body = quantified.arg(0);
        let temporal = body.simple_path().ok_or_else(|| Error::internal("a quantifier has no simple path"))?;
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
        Ok(if matches!(quantified.op(), Op::Quantifier { dual: true, .. }) { objective.negated() } else { objective })
    }

    /// Whether the members need one strategy that is the same in states that look the same. For one step
    /// any move is part of such a strategy.
    pub fn needs_uniform(&self, members: &[AgentId], path: Path) -> bool {
        self.information == Information::Imperfect && !members.is_empty() && path != Path::Next
    }

    fn ability(&self, members: &[AgentId], objective: &Objective, care: &StateSet) -> Result<StateSet> {
        if self.needs_uniform(members, objective.path) {
            UniformSearch::new(self, members, objective)?.region(care)
        } else {
            Ok(Arena::new(self.game, members, self.stop).solve(objective, &|_, _| true)?.region)
        }
    }
}
