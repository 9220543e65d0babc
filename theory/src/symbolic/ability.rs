//! What a coalition can enforce with perfect information. The fixpoints are those of `explicit::arena`, and with
//! fairness those of `explicit::fair`, where all constraints are weak and none is the coalition's own.

use super::compile::Compiler;
use super::growth::{Growth, Only, result};
use super::space::Space;
use crate::diagrams::{Bdd, Levels};
use monatl_models::factored::Var;
use monatl_models::normal::Path;
use monatl_models::{AgentId, Result};

/// A path formula whose operands are known.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Objective {
    pub path: Path,
    pub left: Bdd,
    pub right: Bdd,
}

impl Objective {
    /// Where a play goes on. Under `X` that is not asked.
    pub fn undecided(&self) -> Result<Bdd> {
        if self.path == Path::Until {
            self.left.minus(&self.right)
        } else {
            self.right.minus(&self.left)
        }
    }
}

/// One of the growing sets of a least fixpoint. Its new states lead into the one before.
pub struct Ring {
    pub set: Bdd,
    /// Or else they stay within this one, by steps that are not of this kind, which a fair play cannot for ever.
    pub stays_without: Option<Bdd>,
}

pub struct Solution {
    pub region: Bdd,
    /// If they were asked for: under `U` those of the coalition, and under `R` those of the others.
    pub rings: Vec<Ring>,
}

pub struct Coalition<'a> {
    pub space: &'a Space<'a>,
    /// For each constraint, the states and actions that meet it.
    pub fairness: &'a [Bdd],
    pub choices: Vec<Var>,
    pub levels: Levels,
    cube: Bdd,
    /// The moves that it has in each state. The empty coalition needs none, so it wins at a dead end.
    pub legal: Bdd,
    pub keeps_rings: bool,
}

fn plain(rings: Vec<Bdd>) -> Vec<Ring> {
    rings
        .into_iter()
        .map(|set| Ring {
            set,
            stays_without: None,
        })
        .collect()
}

impl<'a> Coalition<'a> {
    pub fn new(space: &'a Space<'a>, fairness: &'a [Bdd], members: &[AgentId]) -> Result<Self> {
        let (
            Compiler {
                model,
                bits,
                diagrams,
                ..
            },
            all,
        ) = (&space.compiler, space.constant(true));
        let choices: Vec<Var> = members
            .iter()
            .map(|&member| model.agents[member].choice)
            .collect();
        let levels = bits.of_all(choices.iter().copied(), false);
        let mut needed = Vec::new();
        for &member in members {
            needed.extend([
                space.relation.protocols[member].clone(),
                space.compiler.test(&model.agents[member].program)?,
            ]);
        }
        if !members.is_empty() {
            needed.push(if model.needs_outcome {
                space.relation.just_before(&levels, &all, &all)?
            } else {
                space.live.clone()
            });
        }
        Ok(Self {
            space,
            fairness,
            cube: diagrams.cube(&levels)?,
            legal: diagrams.junction(true, needed)?,
            choices,
            levels,
            keeps_rings: false,
        })
    }

    /// The states and moves from which some `given` step leads into a set. `given` may be about any actions.
    pub fn risking(&self, given: &Bdd, set: &Bdd) -> Result<Bdd> {
        let (space, mut others) = (self.space, self.space.actions_in(given));
        let found = space.relation.before(
            &(&self.levels | &others),
            given,
            &set.and(&space.within)?.and(&space.fair)?,
        )?;
        others.difference_with(&self.levels);
        found.exists(&space.compiler.diagrams.cube(&others)?)
    }

    /// The states with a `given` move that is not one of some.
    fn avoiding(&self, given: &Bdd, moves: &Bdd) -> Result<Bdd> {
        self.legal.and(given)?.and_exists(&moves.not(), &self.cube)
    }

    fn grow(
        &self,
        start: &Bdd,
        hub: &[Var],
        care: &Bdd,
        step: &dyn Fn(&Bdd, &Bdd) -> Result<Bdd>,
        distributes: bool,
    ) -> Result<Vec<Bdd>> {
        let space = self.space;
        let step =
            |set: &Bdd, only: Only| step(set, &space.restricted(only)?.1)?.and(&space.within);
        let growth = Growth {
            diagrams: space.compiler.diagrams,
            step: &step,
            distributes,
            hub: space.hub(hub),
            relevant: &space.reachable,
            is_enough: &|set| care.is_subset(set),
            keeps_rings: self.keeps_rings,
        };
        growth.from(start.and(&space.within)?)
    }

    /// The rings from which it can force a play through `open` into `goal`.
    fn attract(&self, open: &Bdd, goal: &Bdd, care: &Bdd) -> Result<Vec<Bdd>> {
        let step = |won: &Bdd, given: &Bdd| {
            self.avoiding(given, &self.risking(given, &won.not())?)?
                .and(open)
        };
        self.grow(goal, &self.choices, care, &step, false)
    }

    /// The region is right on `care`.
    pub fn solve(&self, objective: &Objective, care: &Bdd) -> Result<Solution> {
        let (space, all, is_empty) = (
            self.space,
            self.space.constant(true),
            self.choices.is_empty(),
        );
        let without_rings = |region| {
            Ok(Solution {
                region,
                rings: Vec::new(),
            })
        };
        match objective.path {
            Path::Next => {
                let missed = space
                    .fair
                    .minus(&objective.right.or(&self.unfair_region()?)?)?;
                without_rings(self.avoiding(
                    &all,
                    &space.relation.just_before(&self.levels, &all, &missed)?,
                )?)
            }
            Path::Release => {
                let open = objective.undecided()?;
                let step = |lost: &Bdd, given: &Bdd| {
                    open.minus(&self.avoiding(&all, &self.risking(given, lost)?)?)
                };
                let rings = self.grow(
                    &objective.right.not(),
                    if is_empty { &space.action_vars } else { &[] },
                    care,
                    &step,
                    is_empty,
                )?;
                Ok(Solution {
                    region: result(&rings).not(),
                    rings: plain(rings),
                })
            }
            Path::Until if !self.fairness.is_empty() => {
                let won = objective.right.or(&self.unfair_region()?)?;
                self.fairly(&objective.undecided()?, &won, care)
            }
            // A move with no outcome wins a step, but as in MCMAS it does not reach a goal that holds nowhere.
            Path::Until if !is_empty && !space.reaches(&objective.right)? => {
                without_rings(space.constant(false))
            }
            Path::Until => {
                let rings = self.attract(&objective.undecided()?, &objective.right, care)?;
                Ok(Solution {
                    region: result(&rings),
                    rings: plain(rings),
                })
            }
        }
    }

    /// The states from which it can keep every play unfair. A scheduler can always be fair.
    pub fn unfair_region(&self) -> Result<Bdd> {
        let space = self.space;
        if self.fairness.is_empty() || space.compiler.model.is_fair {
            return Ok(space.constant(false));
        } else if self.choices.is_empty() && !space.fair.is_all() {
            return Ok(space.fair.not());
        }
        Ok(self
            .fairly(
                &space.constant(true),
                &space.constant(false),
                &space.reachable,
            )?
            .region)
    }

    /// It must get to `won`, or stay in `open` while some constraint is not met any more.
    fn fairly(&self, open: &Bdd, won: &Bdd, care: &Bdd) -> Result<Solution> {
        let (space, all) = (self.space, self.space.constant(true));
        let mut rings = plain(self.attract(open, won, care)?);
        let (mut region, mut quiet) = (rings[rings.len() - 1].set.clone(), 0);
        for met in self.fairness.iter().cycle() {
            if quiet == self.fairness.len() || care.is_subset(&region)? {
                break;
            }
            let relapsing = self.risking(met, &region.not())?;
            let mut zone = open.and(&space.within)?.or(&region)?;
            loop {
                let leaving = self.risking(&all, &zone.not())?.or(&relapsing)?;
                let kept = zone.and(&self.avoiding(&all, &leaving)?)?.or(&region)?;
                if !std::mem::replace(&mut zone, kept)
                    .minus(&zone)?
                    .meets(&space.reachable)?
                {
                    break;
                }
            }
            quiet = if zone.minus(&region)?.meets(&space.reachable)? {
                0
            } else {
                quiet + 1
            };
            region = zone;
            rings.extend(self.keeps_rings.then(|| Ring {
                set: region.clone(),
                stays_without: Some(met.clone()),
            }));
        }
        Ok(Solution { region, rings })
    }
}
