//! Why a formula has its value: paths, and the part of a strategy or a counter-strategy that is played.

use super::Checker;
use super::ability::{Coalition, Objective, Solution};
use super::bits::Values;
use super::walks::Step;
use crate::diagrams::Bdd;
use monatl_models::formula::{Formula, Op};
use monatl_models::normal::Path;
use monatl_models::{AgentId, Error, Result, deep};

/// The most pieces of evidence for one formula, and the most states or replies in one.
const MOST_PIECES: usize = 64;
const MOST_ENTRIES: usize = 1000;

pub enum Proof {
    /// Each state with the members' actions.
    Strategy(Vec<Values>),
    Counter(Vec<Step>),
    /// With the step at which it repeats.
    Path(Vec<Step>, Option<usize>),
    Doubt(Vec<Step>),
}

pub struct Witness {
    pub formula: Formula,
    pub holds: bool,
    pub from: Vec<Values>,
    pub members: Vec<AgentId>,
    pub proof: Proof,
    pub is_cut_off: bool,
}

impl Witness {
    fn at(state: Values, formula: &Formula, holds: bool, proof: Proof) -> Self {
        Self {
            formula: formula.clone(),
            holds,
            from: vec![state],
            members: Vec::new(),
            proof,
            is_cut_off: false,
        }
    }
}

impl Checker<'_> {
    /// Evidence that a formula holds in all initial states, or that it fails in one.
    pub fn evidence(&self, formula: &Formula) -> Result<Vec<Witness>> {
        let (space, mut found) = (&self.space, Vec::new());
        if self.holds(formula)? {
            self.explain(formula, true, &space.initial, &mut found)?;
        } else {
            let failing = space.pick(&self.having(formula, false, &space.initial)?)?;
            self.explain(formula, false, &space.only(&failing)?, &mut found)?;
        }
        Ok(found)
    }

    /// Those of some states in which a formula has this value.
    fn having(&self, formula: &Formula, value: bool, states: &Bdd) -> Result<Bdd> {
        self.among(formula, states)?.signed(value).and(states)
    }

    /// The formula has the value `holds` in all of `from`.
    fn explain(
        &self,
        formula: &Formula,
        holds: bool,
        from: &Bdd,
        found: &mut Vec<Witness>,
    ) -> Result<()> {
        let is_modal = |part: &Formula| {
            matches!(
                part.op(),
                Op::Quantifier { .. } | Op::After | Op::Knows { .. } | Op::Ought(_)
            )
        };
        if from.is_empty() || found.len() >= MOST_PIECES || !formula.subformulas().any(is_modal) {
            return Ok(());
        }
        deep(|| match formula.op() {
            Op::Abbreviation(_) => self.explain(formula.arg(0), holds, from, found),
            Op::Not => self.explain(formula.arg(0), !holds, from, found),
            Op::And | Op::Or | Op::Implies | Op::Iff => {
                self.explain_connective(formula, holds, from, found)
            }
            Op::After => self.explain_step(formula, holds, from, found),
            Op::Knows { .. } | Op::Ought(_) if !holds => self.explain_doubt(formula, from, found),
            Op::Quantifier { dual, .. } => match self.invariant(formula) {
                Some(invariant) if holds && *from == self.space.initial => {
                    self.explain(invariant, true, &self.counted, found)
                }
                _ => self.explain_ability(formula, holds, holds != *dual, from, found),
            },
            _ => Ok(()),
        })
    }

    /// Where one operand decides the value, the first such is enough.
    fn explain_connective(
        &self,
        formula: &Formula,
        holds: bool,
        from: &Bdd,
        found: &mut Vec<Witness>,
    ) -> Result<()> {
        let (op, mut rest) = (formula.op(), from.clone());
        for (position, operand) in formula.args().iter().enumerate() {
            let value = holds != (*op == Op::Implies && position == 0);
            let is_forced = *op != Op::Iff && holds == (*op == Op::And);
            let here = if is_forced {
                rest.clone()
            } else {
                self.having(operand, value, &rest)?
            };
            self.explain(operand, value, &here, found)?;
            if *op == Op::Iff {
                self.explain(operand, !value, &rest.minus(&here)?, found)?;
            } else if !is_forced {
                rest = rest.minus(&here)?;
            }
        }
        Ok(())
    }

    fn explain_step(
        &self,
        formula: &Formula,
        holds: bool,
        from: &Bdd,
        found: &mut Vec<Witness>,
    ) -> Result<()> {
        let (space, operand) = (&self.space, formula.arg(1));
        let given = space.compiler.test(&self.condition(formula.arg(0))?)?;
        if holds && operand.args().is_empty() {
            return Ok(());
        } else if holds {
            let next = space
                .relation
                .after(&space.actions_in(&given), from.and(&given)?)?;
            return self.explain(operand, true, &next.and(&space.fair)?, found);
        }
        let state = space.pick(from)?;
        let Some(step) = space.step(
            &space.only(&state)?.and(&given)?,
            &self.states(operand)?.not(),
        )?
        else {
            return Ok(());
        };
        let next = space.only(&step.1)?;
        found.push(Witness::at(
            state,
            formula,
            false,
            Proof::Path(vec![step], None),
        ));
        self.explain(operand, false, &next, found)
    }

    /// A path to a state where the operand fails, among those that the operator ranges over.
    fn explain_doubt(&self, formula: &Formula, from: &Bdd, found: &mut Vec<Witness>) -> Result<()> {
        let (space, operand, state) = (&self.space, formula.arg(0), self.space.pick(from)?);
        let scope = match formula.op() {
            Op::Knows { mode, .. } => {
                self.doubted(&self.agents(formula)?, *mode, &space.only(&state)?)?
            }
            _ => self.green(formula)?,
        };
        let failing = scope.and(&space.fair)?.minus(&self.states(operand)?)?;
        let Some((steps, last)) = space.path(&space.starts, &space.constant(true), &failing)?
        else {
            return Ok(());
        };
        found.push(Witness::at(state, formula, false, Proof::Doubt(steps)));
        self.explain(operand, false, &space.only(&last)?, found)
    }

    /// `wins` tells whether the coalition can enforce its objective.
    fn explain_ability(
        &self,
        formula: &Formula,
        holds: bool,
        wins: bool,
        from: &Bdd,
        found: &mut Vec<Witness>,
    ) -> Result<()> {
        let unbounded = formula.without_deadline();
        let (space, members, objective) = (
            &self.space,
            self.agents(formula)?,
            self.objective(unbounded.as_ref().unwrap_or(formula))?,
        );
        // The quickest way to a goal also meets a deadline. Holding out until one takes counting, which has no proof here.
        if unbounded.is_some()
            && (wins != (objective.path == Path::Until) || !self.model().assumptions.is_empty())
        {
            return Ok(());
        }
        let mut coalition = self.coalition(&members)?;
        coalition.keeps_rings = true;
        // Every state that a play may come to needs its ring, and those within the last one have it.
        let care = if wins == (objective.path == Path::Until) {
            from
        } else {
            &space.reachable
        };
        let prover = Prover {
            solution: coalition.solve(&objective, care)?,
            coalition,
            objective,
        };
        let starts = space.list(
            from.clone(),
            &space.state_vars,
            if wins { MOST_ENTRIES } else { 1 },
        )?;
        let (proof, visited, is_whole) = match (wins, members.is_empty()) {
            (true, true) => (None, prover.everywhere(from)?, true),
            (true, false) => prover.strategy(&starts)?,
            (false, true) => prover.path(&starts[0])?,
            (false, false) => prover.counter(&starts)?,
        };
        let is_cut_off = !is_whole || starts.len() == MOST_ENTRIES;
        found.extend(proof.map(|proof| Witness {
            formula: formula.clone(),
            holds,
            from: starts,
            members,
            proof,
            is_cut_off,
        }));
        // The last operand is the one that the outcomes make true or false.
        let operand = formula
            .arg(0)
            .args()
            .last()
            .expect("a temporal operator has an operand");
        self.explain(
            operand,
            holds,
            &self.having(operand, holds, &visited)?,
            found,
        )
    }
}

/// A proof if there is one, the states that it leads to, and whether it is whole.
type Proved = (Option<Proof>, Bdd, bool);

struct Prover<'a> {
    coalition: Coalition<'a>,
    objective: Objective,
    solution: Solution,
}

impl Prover<'_> {
    /// The position of the first ring that has a state.
    fn rank(&self, state: &Bdd) -> Result<usize> {
        let (rings, mut range) = (&self.solution.rings, 0..self.solution.rings.len());
        while !range.is_empty() {
            let middle = range.start.midpoint(range.end);
            range = if rings[middle].set.meets(state)? {
                range.start..middle
            } else {
                middle + 1..range.end
            };
        }
        if range.start < rings.len() {
            Ok(range.start)
        } else {
            Err(Error::internal("a state is in no ring"))
        }
    }

    /// Where the objective sends a step from a state that the coalition loses.
    fn hurting(&self, state: &Bdd) -> Result<Bdd> {
        Ok(match self.objective.path {
            Path::Next => self
                .objective
                .right
                .or(&self.coalition.unfair_region()?)?
                .not(),
            Path::Until => self.solution.region.not(),
            Path::Release => self.solution.rings[self.rank(state)? - 1].set.clone(),
        })
    }

    /// The moves that win from a state. It has none if it wins by keeping every play unfair.
    fn winning_moves(&self, state: &Bdd) -> Result<Bdd> {
        let (coalition, rings) = (&self.coalition, &self.solution.rings);
        let failing = match self.objective.path {
            Path::Next => coalition.risking(
                state,
                &self.objective.right.or(&coalition.unfair_region()?)?.not(),
            )?,
            Path::Release => coalition.risking(state, &self.solution.region.not())?,
            Path::Until => match self.rank(state)? {
                0 => state.clone(),
                rank => match &rings[rank].stays_without {
                    None => coalition.risking(state, &rings[rank - 1].set.not())?,
                    Some(met) => {
                        let relapsing =
                            coalition.risking(&state.and(met)?, &rings[rank - 1].set.not())?;
                        coalition
                            .risking(state, &rings[rank].set.not())?
                            .or(&relapsing)?
                    }
                },
            },
        };
        coalition.legal.and(state)?.minus(&failing)
    }

    /// Goes on from each state until the objective is decided. `take` gives the states that follow one, or none to stop.
    fn spread(
        &self,
        starts: &[Values],
        take: &mut dyn FnMut(&Bdd) -> Result<Option<Bdd>>,
    ) -> Result<(Bdd, bool)> {
        let (space, is_step) = (self.coalition.space, self.objective.path == Path::Next);
        let open = if is_step {
            space.constant(true)
        } else {
            self.objective.undecided()?
        };
        let mut layer = space
            .compiler
            .join(false, starts.iter().map(|state| space.only(state)))?;
        let mut visited = if is_step {
            space.constant(false)
        } else {
            layer.clone()
        };
        while !layer.is_empty() {
            let mut next = Vec::new();
            for state in space.list(layer.and(&open)?, &space.state_vars, MOST_ENTRIES + 1)? {
                let Some(following) = take(&space.only(&state)?)? else {
                    return Ok((visited, false));
                };
                next.push(following);
            }
            layer = space
                .compiler
                .diagrams
                .junction(false, next)?
                .minus(&visited)?;
            visited = visited.or(&layer)?;
            if is_step {
                break;
            }
        }
        Ok((visited, true))
    }

    fn strategy(&self, starts: &[Values]) -> Result<Proved> {
        let (coalition, space, mut choices) = (&self.coalition, self.coalition.space, Vec::new());
        let mut is_excused = false;
        let (visited, is_whole) = self.spread(starts, &mut |state| {
            let moves = self.winning_moves(state)?;
            is_excused |= moves.is_empty();
            if is_excused || choices.len() == MOST_ENTRIES {
                return Ok(None);
            }
            let choice = space.pick(&moves)?;
            let played = space.agree(&coalition.choices, &choice)?.and(state)?;
            choices.push(choice);
            Ok(Some(
                space
                    .relation
                    .after(&coalition.levels, played)?
                    .and(&space.fair)?,
            ))
        })?;
        Ok((
            (!is_excused).then_some(Proof::Strategy(choices)),
            visited,
            is_whole,
        ))
    }

    /// Replies that only stay outside the region would not show that a play is fair, so then there are none.
    fn counter(&self, starts: &[Values]) -> Result<Proved> {
        let (coalition, space, mut replies) = (&self.coalition, self.coalition.space, Vec::new());
        if self.objective.path == Path::Until && !coalition.fairness.is_empty() {
            return Ok((None, space.constant(false), true));
        }
        let (visited, is_whole) = self.spread(starts, &mut |state| {
            let (hurting, mut next) = (self.hurting(state)?, Vec::new());
            for choice in space.list(
                coalition.legal.and(state)?,
                &coalition.choices,
                MOST_ENTRIES + 1,
            )? {
                if replies.len() == MOST_ENTRIES {
                    return Ok(None);
                } else if let Some(step) = space.step(
                    &space.agree(&coalition.choices, &choice)?.and(state)?,
                    &hurting,
                )? {
                    next.push(space.only(&step.1)?);
                    replies.push(step);
                }
            }
            space.compiler.diagrams.junction(false, next).map(Some)
        })?;
        Ok((Some(Proof::Counter(replies)), visited, is_whole))
    }

    /// The states on all paths from some, up to where the objective is decided.
    fn everywhere(&self, from: &Bdd) -> Result<Bdd> {
        let space = self.coalition.space;
        let after = |set: Bdd| {
            space
                .relation
                .after(&self.coalition.levels, set)?
                .and(&space.fair)
        };
        if self.objective.path == Path::Next {
            return after(from.clone());
        }
        let (open, mut visited, mut layer) =
            (self.objective.undecided()?, from.clone(), from.clone());
        while !layer.is_empty() {
            layer = after(layer.and(&open)?)?.minus(&visited)?;
            visited = visited.or(&layer)?;
        }
        Ok(visited)
    }

    /// One that fails the objective.
    fn path(&self, start: &Values) -> Result<Proved> {
        let (space, open) = (self.coalition.space, self.objective.undecided()?);
        let (mut here, mut steps) = (space.only(start)?, Vec::new());
        if self.objective.path == Path::Until {
            let (zone, failed) = (
                open.minus(&self.solution.region)?,
                self.objective.left.or(&self.objective.right)?.not(),
            );
            let (steps, repeat, last) = match space.path(&here, &zone, &failed)? {
                Some((steps, last)) => (steps, None, last),
                None => space
                    .lasso(start.clone(), &zone, self.coalition.fairness)
                    .map(|(steps, repeat)| (steps, Some(repeat), start.clone()))?,
            };
            return Ok((Some(Proof::Path(steps, repeat)), space.only(&last)?, true));
        }
        while if self.objective.path == Path::Next {
            steps.is_empty()
        } else {
            here.meets(&open)?
        } {
            let step = space
                .step(&here, &self.hurting(&here)?)?
                .ok_or_else(|| Error::internal("a path is missing"))?;
            here = space.only(&step.1)?;
            steps.push(step);
        }
        Ok((Some(Proof::Path(steps, None)), here, true))
    }
}
