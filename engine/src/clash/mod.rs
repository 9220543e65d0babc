//! Why there is no model: a minimal set of requirements and pins that clash.

mod parts;

use crate::Explanation;
use crate::run::Run;
use monatl_models::system::System;
use monatl_models::{ErrorKind, Result};
use parts::{Part, item, may_widen, pins, restricted};
use std::sync::Arc;

/// Whether a system has a model, if that can be told within an effort.
type HasModel<'a> = &'a dyn Fn(Arc<System>, u64) -> Result<Option<bool>>;

/// Parts that have no model, from which one after another is dropped.
struct Core<'a> {
    run: &'a Run<'a>,
    system: &'a System,
    has_model: HasModel<'a>,
    parts: Vec<Part>,
    /// Parts that are not to blame, but stay in force.
    given: Vec<Part>,
    /// For each question.
    effort: u64,
    /// The parts without which there is known to be a model.
    needed: Vec<Part>,
}

impl Core<'_> {
    fn without(&self, dropped: &[Part]) -> Vec<Part> {
        let parts = self.parts.iter().copied();
        parts.filter(|part| !dropped.contains(part)).collect()
    }

    fn has_model_without(&self, dropped: &[Part]) -> Result<Option<bool>> {
        self.run.progress(|| {
            format!(
                "{} requirements and pins clash; shrinking the set",
                self.parts.len()
            )
        });
        match (self.has_model)(
            restricted(
                self.system,
                &[self.without(dropped), self.given.clone()].concat(),
            ),
            self.effort,
        ) {
            // With less pinned, the tables may be too large, or two guards may no longer exclude each other.
            Err(error) if matches!(error.kind(), ErrorKind::Input | ErrorKind::Limit) => Ok(None),
            known => known,
        }
    }

    /// Drops what it can of a group, in runs of halving length. Tells whether that is anything.
    fn shrink(&mut self, mut group: Vec<Part>) -> Result<bool> {
        group.retain(|part| self.parts.contains(part) && !self.needed.contains(part));
        let (before, halve) = (group.len(), |&length: &usize| {
            (length > 1).then_some(length.div_ceil(2))
        });
        for length in std::iter::successors(Some(before.div_ceil(4)), halve) {
            let mut start = 0;
            while start < group.len() {
                let run = start..(start + length).min(group.len());
                let known = self.has_model_without(&group[run.clone()])?;
                if known == Some(false) {
                    self.parts = self.without(&group[run.clone()]);
                    group.drain(run);
                } else {
                    if length == 1 && known == Some(true) {
                        self.needed.push(group[start]);
                    }
                    start += length;
                }
            }
        }
        Ok(group.len() < before)
    }

    /// Requirements go first, so that those which stay are needed even with every pin in place. Each effort gets a
    /// round: a part is dropped soonest if the rest is easy to refute, so the clash that is left is a plain one. Pins
    /// that widen the class go last, so that the others are not let off by a clash that the file does not have.
    fn minimise(&mut self, efforts: &[u64]) -> Result<()> {
        let (views, others): (Vec<Part>, Vec<Part>) = pins(self.system)
            .into_iter()
            .partition(|part| matches!(part, Part::Sees(_)));
        let (widening, narrowing): (Vec<Part>, Vec<Part>) = others
            .into_iter()
            .partition(|&part| may_widen(self.system, part));
        for &effort in efforts {
            self.effort = effort;
            self.shrink(
                (0..self.system.require.len())
                    .map(Part::Requirement)
                    .collect(),
            )?;
            self.shrink(narrowing.clone())?;
        }
        if self.shrink(widening)? {
            self.needed.clear();
            for part in self.parts.clone() {
                if self.has_model_without(&[part])? == Some(true) {
                    self.needed.push(part);
                }
            }
        }
        // Every further cue doubles the tables, so this gets a bounded effort.
        self.effort = efforts
            .iter()
            .copied()
            .rfind(|&effort| effort < u64::MAX)
            .unwrap_or(u64::MAX);
        views.into_iter().try_for_each(|part| self.excuse(part))
    }

    /// An agent that sees more also knows more, which may rule out other models. So a `sees` always stays in force,
    /// and is blamed only if seeing more is shown to give a model.
    fn excuse(&mut self, sees: Part) -> Result<()> {
        if self.has_model_without(&[sees])? == Some(true) {
            self.needed.push(sees);
        } else {
            self.parts = self.without(&[sees]);
            self.given.push(sees);
        }
        Ok(())
    }
}

/// Shrinks the parts of a system with no model. `efforts` rise.
pub(crate) fn shrink(
    run: &Run,
    system: &System,
    efforts: &[u64],
    has_model: HasModel,
) -> Result<Explanation> {
    let requirements = (0..system.require.len()).map(Part::Requirement);
    let mut core = Core {
        run,
        system,
        has_model,
        parts: requirements.chain(pins(system)).collect(),
        given: Vec::new(),
        effort: 0,
        needed: Vec::new(),
    };
    let finished = run.optional(|| core.minimise(efforts))?;
    Ok(Explanation {
        core: core.parts.iter().map(|&part| item(system, part)).collect(),
        minimal: finished.is_ok() && core.parts.iter().all(|part| core.needed.contains(part)),
        ..Explanation::default()
    })
}
