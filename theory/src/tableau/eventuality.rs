//! Working off one eventuality, or showing that it cannot be done, in the manner of IC3 (Bradley, 2011).
//! Frames record which cubes need more than so many steps. Once two frames agree, their cubes never get there.
//! As those are unsatisfiable cores, choices that have no bearing on the eventuality are never enumerated.

use super::Tableau;
use super::expansion::{CUBES_PER_UNIT, Cube, Deadline, Expansion, covers};
use crate::sat::Sat;
use monatl_models::encoding::Lit;
use monatl_models::normal::TermId;
use monatl_models::{Result, deep};
use std::rc::Rc;

#[derive(Default)]
pub struct Frames {
    /// Each cube cannot work the eventuality off within its number of steps.
    slow: Vec<(Cube, usize)>,
    /// By number of steps: turns on the clauses for the cubes that need more than that.
    switches: Vec<Lit>,
}

impl Frames {
    pub fn switch(&mut self, steps: usize, sat: &mut dyn Sat) -> Lit {
        while self.switches.len() <= steps {
            let next = sat.fresh();
            self.switches
                .last()
                .into_iter()
                .for_each(|&last| sat.add(&[!last, next]));
            self.switches.push(next);
        }
        self.switches[steps]
    }

    /// A part of the cube that is known to need more than `steps`, and how many are known to be too few.
    pub fn too_slow(&self, cube: &[TermId], steps: usize) -> Option<(&Cube, usize)> {
        self.slow
            .iter()
            .find(|(slow, level)| *level >= steps && covers(cube, slow))
            .map(|(slow, level)| (slow, *level))
    }

    fn record(&mut self, cube: Cube, steps: usize) {
        self.slow
            .retain(|(other, level)| *level > steps || !covers(other, &cube));
        self.slow.push((cube, steps));
    }
}

impl Tableau {
    /// Solves the node, or else adds a dead cube that it covers.
    pub(super) fn realise(&mut self, cube: &Cube, eventuality: TermId) -> Result<()> {
        let mut steps = 1;
        while !self.expander.is_dead(cube) && !self.within(cube, eventuality, steps)? {
            self.push_frames(eventuality, steps)?;
            steps *= 2;
        }
        Ok(())
    }

    fn expand_within(
        &mut self,
        cube: &[TermId],
        eventuality: TermId,
        steps: usize,
    ) -> Result<Result<Rc<Expansion>, Cube>> {
        let frames = self.frames.entry(eventuality).or_default();
        self.expander
            .spend(frames.slow.len() as u64 / CUBES_PER_UNIT)?;
        self.expander.expand(
            cube,
            Some(Deadline {
                eventuality,
                steps,
                frames,
            }),
        )
    }

    fn record(&mut self, mut core: Cube, eventuality: TermId, steps: usize) {
        if let Err(at) = core.binary_search(&eventuality) {
            core.insert(at, eventuality);
        }
        self.frames
            .entry(eventuality)
            .or_default()
            .record(core, steps);
    }

    /// Tries to solve the node with at most `steps` further nodes on each branch.
    fn within(&mut self, cube: &Cube, eventuality: TermId, steps: usize) -> Result<bool> {
        let node = (cube.clone(), Some(eventuality));
        // Getting there at once is tried first, which keeps models small.
        let mut allowed = 0;
        'expansions: while !self.solved.contains_key(&node) {
            match self.expand_within(cube, eventuality, allowed)? {
                Err(_) if allowed < steps => allowed = steps,
                Err(core) => {
                    self.record(core, eventuality, steps);
                    return Ok(false);
                }
                Ok(expansion) => {
                    for next in expansion
                        .successors
                        .iter()
                        .filter(|next| expansion.carries(next, eventuality))
                    {
                        if !deep(|| self.within(&next.bodies, eventuality, steps - 1))? {
                            continue 'expansions;
                        }
                    }
                    // The node may have been solved further down, and that entry does not depend on this one.
                    self.solved.entry(node.clone()).or_insert(expansion);
                }
            }
        }
        Ok(true)
    }

    /// Moves cubes up while they stay too slow. If a level empties, those above it keep each other from
    /// ever getting there.
    fn push_frames(&mut self, eventuality: TermId, top: usize) -> Result<()> {
        for level in 0..top {
            let at_level = |tableau: &Self| -> Vec<Cube> {
                let slow = tableau.frames[&eventuality].slow.iter();
                slow.filter(|(_, steps)| *steps == level)
                    .map(|(cube, _)| cube.clone())
                    .collect()
            };
            for cube in at_level(self) {
                if let Err(core) = self.expand_within(&cube, eventuality, level + 1)? {
                    self.record(core, eventuality, level + 1);
                }
            }
            if at_level(self).is_empty() {
                let slow = &mut self.frames.entry(eventuality).or_default().slow;
                self.expander.dead.extend(
                    slow.extract_if(.., |(_, steps)| *steps > level)
                        .map(|(cube, _)| cube),
                );
                break;
            }
        }
        Ok(())
    }
}
