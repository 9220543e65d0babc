//! Single states, steps and paths, picked out of sets.

use super::bits::Values;
use super::space::Space;
use crate::diagrams::Bdd;
use monatl_models::factored::Var;
use monatl_models::{Error, Result};

/// A state with its joint action, and the next state.
pub type Step = (Values, Values);

impl Space<'_> {
    /// Members of a set that differ in some variables, up to a number of them.
    pub fn list(&self, mut set: Bdd, vars: &[Var], most: usize) -> Result<Vec<Values>> {
        let mut found = Vec::new();
        while !set.is_empty() && found.len() < most {
            self.compiler.diagrams.checkpoint()?;
            let values = self.pick(&set)?;
            set = set.minus(&self.agree(vars, &values)?)?;
            found.push(values);
        }
        Ok(found)
    }

    /// Some step into a set from the `given` states and actions.
    pub fn step(&self, given: &Bdd, target: &Bdd) -> Result<Option<Step>> {
        let (actions, target) = (&self.relation.actions, target.and(&self.fair)?);
        let outcomes = self.relation.after(actions, given.clone())?.and(&target)?;
        if outcomes.is_empty() {
            return Ok(None);
        }
        let next = self.pick(&outcomes)?;
        let from = self.pick(&self.relation.before(actions, given, &self.only(&next)?)?)?;
        Ok(Some((from, next)))
    }

    /// A shortest path from one set to another that leaves only states of `through`, and its last state.
    pub fn path(
        &self,
        from: &Bdd,
        through: &Bdd,
        goal: &Bdd,
    ) -> Result<Option<(Vec<Step>, Values)>> {
        let (mut rings, mut seen, mut ring) = (Vec::new(), from.clone(), from.clone());
        while !ring.meets(goal)? {
            let left = ring.and(through)?;
            ring = self
                .relation
                .after(&self.compiler.diagrams.no_levels(), left.clone())?
                .and(&self.fair)?
                .minus(&seen)?;
            if ring.is_empty() {
                return Ok(None);
            }
            seen = seen.or(&ring)?;
            rings.push(left);
        }
        let (last, mut steps) = (self.pick(&ring.and(goal)?)?, Vec::<Step>::new());
        for ring in rings.iter().rev() {
            let target = self.only(steps.last().map_or(&last, |step| &step.0))?;
            let before =
                self.relation
                    .before(&self.compiler.diagrams.no_levels(), ring, &target)?;
            steps.extend(self.step(&self.only(&self.pick(&before)?)?, &target)?);
        }
        steps.reverse();
        Ok(Some((steps, last)))
    }

    /// A path that stays in `zone` and meets each constraint infinitely often, with the step at which it repeats.
    /// Every state of the zone must have one. A round that cannot get back to its start has moved on to another
    /// component, so this ends.
    pub fn lasso(
        &self,
        mut state: Values,
        zone: &Bdd,
        constraints: &[Bdd],
    ) -> Result<(Vec<Step>, usize)> {
        let (mut steps, none) = (Vec::new(), || Error::internal("a fair path is missing"));
        let (any, onward) = ([self.constant(true)], zone.and(&self.fair)?);
        loop {
            let (start, repeat) = (self.only(&state)?, steps.len());
            for met in if constraints.is_empty() {
                &any
            } else {
                constraints
            } {
                let kept = self.actions_in(met);
                let meeting = self
                    .relation
                    .before(&kept, met, &onward)?
                    .exists(&self.compiler.diagrams.cube(&kept)?)?;
                let (approach, there) = self
                    .path(&self.only(&state)?, zone, &meeting.and(zone)?)?
                    .ok_or_else(none)?;
                let step = self
                    .step(&self.only(&there)?.and(met)?, zone)?
                    .ok_or_else(none)?;
                state = step.1.clone();
                steps.extend(approach.into_iter().chain([step]));
            }
            if let Some((back, _)) = self.path(&self.only(&state)?, zone, &start)? {
                steps.extend(back);
                return Ok((steps, repeat));
            }
        }
    }
}
