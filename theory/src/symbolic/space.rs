//! The reachable states of a model, and the warnings and errors that they give.

use super::bits::Values;
use super::compile::Compiler;
use super::growth::{Growth, Only, result};
use super::relation::Relation;
use crate::diagrams::{Bdd, Levels};
use monatl_models::factored::{Alarm, Role, Trigger, Var};
use monatl_models::game::Note;
use monatl_models::{Error, Result};
use std::cell::Cell;

/// With at most this many nodes, the reachable states simplify a fixpoint more than they burden it.
const SMALL_SPACE: usize = 5000;
/// An action variable is worth chaining by if it has this many positions.
const LEAST_HUB: usize = 3;

/// How often the states are counted while they are being found.
const COUNTS_PER_DOUBLING: u64 = 12;

/// Whoever waits for the checker.
pub trait Observer {
    /// There are at least so many reachable states.
    fn reached(&self, states: &str);
    /// Whether to go on without the rest of them. Knowledge then gives an error of the kind `Limit`. `steps`
    /// counts the joint actions that are enabled in those that have been found.
    fn has_seen_enough(&self, effort: u64, steps: &dyn Fn() -> Result<String>) -> Result<bool>;
    /// The effort so far, in units of about one new node. An error ends the work.
    fn pace(&self, effort: u64) -> Result<()>;
}

pub struct Space<'a> {
    pub compiler: Compiler<'a>,
    pub relation: Relation<'a>,
    pub state_vars: Vec<Var>,
    pub action_vars: Vec<Var>,
    pub starts: Bdd,
    pub initial: Bdd,
    /// The reachable states that have been found, and a set with all of them that no step leaves. The two differ
    /// if the search was given up, as those states can be far harder to describe than the answer to any question.
    pub found: Bdd,
    pub reachable: Bdd,
    /// A set with the reachable states, to which fixpoints keep.
    pub within: Bdd,
    /// Where every agent has an action.
    pub live: Bdd,
    /// The states that have a fair path, or all if nothing is assumed. Steps to others do not count.
    pub fair: Bdd,
}

impl<'a> Space<'a> {
    pub fn new(compiler: Compiler<'a>, observer: &dyn Observer) -> Result<Self> {
        let Compiler {
            model,
            bits,
            diagrams,
            ..
        } = compiler;
        let relation = Relation::new(&compiler)?;
        let state_vars: Vec<Var> = model.with_role(|role| role != Role::Action).collect();
        let proper = compiler.join(
            true,
            state_vars.iter().map(|&var| bits.is_proper(diagrams, var)),
        )?;
        let initial = compiler.test(&model.initial)?.and(&proper)?;
        let starts = match &model.starts {
            Some((starts, _)) => compiler.test(starts)?.and(&proper)?,
            None => initial.clone(),
        };
        let any_action = diagrams.cube(&relation.actions)?;
        let live = compiler.join(
            true,
            relation
                .protocols
                .iter()
                .map(|protocol| protocol.exists(&any_action)),
        )?;
        let (all, action_vars) = (
            diagrams.constant(true),
            model.with_role(|role| role == Role::Action).collect(),
        );
        let mut space = Self {
            compiler,
            relation,
            state_vars,
            action_vars,
            starts,
            initial,
            found: all.clone(),
            reachable: proper,
            within: all.clone(),
            live,
            fair: all,
        };
        let is_whole;
        (space.found, is_whole) = space.explore(observer)?;
        if is_whole {
            space.reachable = space.found.clone();
        }
        observer.reached(&space.count(&space.found));
        log::info!("the reachable states take {} nodes", space.found.size());
        if space.reachable.size() <= SMALL_SPACE {
            space.within = space.reachable.clone();
            space.relation.keep_to(&space.within)?;
        }
        Ok(space)
    }

    /// Tells whether it found them all.
    fn explore(&self, observer: &dyn Observer) -> Result<(Bdd, bool)> {
        let (diagrams, count_at, is_whole) =
            (self.compiler.diagrams, Cell::new(0), Cell::new(true));
        let is_enough = |set: &Bdd| {
            if diagrams.effort() >= count_at.get() {
                count_at.set(diagrams.effort() + diagrams.effort() / COUNTS_PER_DOUBLING);
                observer.reached(&self.count(set));
                is_whole
                    .set(!observer.has_seen_enough(diagrams.effort(), &|| self.count_steps(set))?);
            }
            Ok(!is_whole.get())
        };
        let step = |source: &Bdd, kept: &Levels, given: &Bdd| {
            self.relation.after(kept, source.and(given)?)
        };
        Ok((
            self.closure(&self.starts, &step, &is_enough)?,
            is_whole.get(),
        ))
    }

    /// All that steps of one kind lead to from a set.
    fn closure(
        &self,
        start: &Bdd,
        step: &dyn Fn(&Bdd, &Levels, &Bdd) -> Result<Bdd>,
        is_enough: &dyn Fn(&Bdd) -> Result<bool>,
    ) -> Result<Bdd> {
        let step = |source: &Bdd, only: Only| {
            let (kept, given) = self.restricted(only)?;
            step(source, &kept, &given)
        };
        let (diagrams, hub) = (self.compiler.diagrams, self.hub(&self.action_vars));
        let growth = Growth {
            diagrams,
            step: &step,
            distributes: true,
            hub,
            relevant: &self.reachable,
            is_enough,
            keeps_rings: false,
        };
        Ok(result(&growth.from(start.clone())?))
    }

    pub fn exactly_reachable(&self) -> Result<&Bdd> {
        if self.found == self.reachable {
            Ok(&self.found)
        } else {
            Err(Error::limit("the reachable states are too many to find"))
        }
    }

    /// Whether a set has a reachable state.
    pub fn reaches(&self, set: &Bdd) -> Result<bool> {
        if self.found == self.reachable {
            return set.meets(&self.found);
        }
        let step = |target: &Bdd, kept: &Levels, given: &Bdd| {
            self.relation
                .before(kept, given, target)?
                .exists(&self.compiler.diagrams.cube(kept)?)
        };
        if set.meets(&self.reachable)? {
            self.closure(set, &step, &|set| set.meets(&self.found))?
                .meets(&self.found)
        } else {
            Ok(false)
        }
    }

    /// The one of some action variables that has the most positions, if that is worth chaining by.
    pub fn hub(&self, vars: &[Var]) -> Option<(Var, usize)> {
        let sized = vars
            .iter()
            .map(|&var| (var, self.compiler.model.variables[var].size));
        sized
            .max_by_key(|&(_, size)| size)
            .filter(|&(_, size)| size >= LEAST_HUB)
    }

    /// The actions to keep for a step, and what they must be.
    pub fn restricted(&self, only: Only) -> Result<(Levels, Bdd)> {
        let given = only.map_or(Ok(self.constant(true)), |(var, action)| {
            self.compiler.is(var, action)
        })?;
        Ok((
            self.compiler.bits.of_all(only.map(|only| only.0), false),
            given,
        ))
    }

    pub fn constant(&self, value: bool) -> Bdd {
        self.compiler.diagrams.constant(value)
    }

    /// Of a set within the reachable states, in decimal.
    pub fn count(&self, states: &Bdd) -> String {
        let bits = self.compiler.bits;
        states.count(
            bits.levels,
            bits.of_all(self.state_vars.iter().copied(), false)
                .count_ones(..),
        )
    }

    fn count_steps(&self, states: &Bdd) -> Result<String> {
        let Compiler { bits, diagrams, .. } = self.compiler;
        let proper = self
            .action_vars
            .iter()
            .map(|&var| bits.is_proper(diagrams, var));
        let enabled = self.compiler.join(
            true,
            proper.chain(self.relation.protocols.iter().cloned().map(Ok)),
        )?;
        let used = &bits.of_all(self.state_vars.iter().copied(), false) | &self.relation.actions;
        Ok(enabled.and(states)?.count(bits.levels, used.count_ones(..)))
    }

    /// The actions on which a set depends, with all their bits.
    pub fn actions_in(&self, set: &Bdd) -> Levels {
        let (bits, support) = (self.compiler.bits, set.support(self.compiler.bits.levels));
        bits.of_all(
            self.action_vars
                .iter()
                .copied()
                .filter(|&var| bits.of(var, false).any(|level| support[level])),
            false,
        )
    }

    pub fn pick(&self, set: &Bdd) -> Result<Values> {
        self.compiler
            .bits
            .pick(set)
            .ok_or_else(|| Error::internal("a set to pick from is empty"))
    }

    pub fn agree(&self, vars: &[Var], values: &[u32]) -> Result<Bdd> {
        self.compiler
            .bits
            .agree(self.compiler.diagrams, vars, values)
    }

    /// The set of one state.
    pub fn only(&self, state: &[u32]) -> Result<Bdd> {
        self.agree(&self.state_vars, state)
    }

    /// The states in which some enabled joint action lies in a set.
    fn enabling(&self, steps: &Bdd) -> Result<Bdd> {
        if steps.is_empty() {
            return Ok(steps.clone());
        }
        let Compiler {
            model,
            bits,
            diagrams,
            ..
        } = self.compiler;
        let (mut set, read) = (steps.clone(), self.actions_in(steps));
        for (agent, protocol) in model.agents.iter().zip(&self.relation.protocols) {
            let own = bits.of_all([agent.choice], false);
            if !own.is_disjoint(&read) {
                diagrams.checkpoint()?;
                set = set.and_exists(protocol, &diagrams.cube(&own)?)?;
            }
        }
        set.exists(&diagrams.cube(&read)?)?.and(&self.live)
    }

    /// The states that raise an alarm, and the steps that do if it is about steps.
    fn raising(&self, alarm: &Alarm) -> Result<(Bdd, Option<Bdd>)> {
        let all = self.constant(true);
        let stuck =
            |kept: &Levels| Ok::<_, Error>(self.relation.just_before(kept, &all, &all)?.not());
        let steps = match &alarm.trigger {
            Trigger::State(test) => return Ok((self.compiler.test(test)?, None)),
            Trigger::DeadEnd => return Ok((stuck(&self.compiler.diagrams.no_levels())?, None)),
            Trigger::Step(test) => self.compiler.test(test)?,
            Trigger::NoOutcome => stuck(&self.relation.actions)?,
        };
        Ok((self.enabling(&steps)?, Some(steps)))
    }

    fn report(&self, alarm: &Alarm, states: &Bdd, steps: &Option<Bdd>) -> Result<Note> {
        let mut values = self.pick(states)?;
        if let Some(steps) = steps {
            let here = self.only(&values)?.and(steps)?;
            values = self.pick(
                &self
                    .relation
                    .protocols
                    .iter()
                    .try_fold(here, |set, protocol| set.and(protocol))?,
            )?;
        }
        (alarm.report)(&values, &self.count(states))
    }

    /// The warnings, or else the error for a fault that is nearest to the start.
    pub fn notes(&self) -> Result<Vec<Note>> {
        let model = self.compiler.model;
        let (mut notes, mut faults) = (Vec::new(), Vec::new());
        notes.extend(model.no_start.clone().filter(|_| self.initial.is_empty()));
        for alarm in &model.alarms {
            let (states, steps) = self.raising(alarm)?;
            if !self.reaches(&states)? {
                continue;
            } else if alarm.is_fault {
                faults.push((alarm, states, steps));
            } else {
                notes.push(self.report(alarm, &states.and(self.exactly_reachable()?)?, &steps)?);
            }
        }
        let mut near = self.starts.clone();
        while !faults.is_empty() {
            for (alarm, states, steps) in &faults {
                if near.meets(states)? {
                    return self
                        .report(alarm, &near.and(states)?, steps)
                        .map(|note| vec![note]);
                }
            }
            near = self
                .relation
                .after(&self.compiler.diagrams.no_levels(), near.clone())?
                .or(&near)?;
        }
        Ok(notes)
    }
}
