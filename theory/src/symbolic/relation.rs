//! The transition relation, as a conjunction of protocols, updates and constraints. It is clustered anew for each
//! set of actions that must be kept, so that all others are quantified once and for all.

use super::compile::Compiler;
use crate::diagrams::{Bdd, CLUSTER_NODES, Diagrams, Levels, Part, Renaming, Schedule, clustered};
use monatl_models::Result;
use monatl_models::factored::{Role, Var};
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::rc::Rc;

/// A set with more nodes than this is taken to depend on every variable.
const MOST_INSPECTED: usize = 2000;

/// A conjunct may be cut down to a set of states if it is so many times larger.
const WORTH_SHORTENING: usize = 8;

/// Several clusters are joined with the states that matter, if that gives one of at most so many nodes.
const JOINED_NODES: usize = 200_000;

struct Conjunct {
    part: Part,
    /// The next values, or the action, that it is about.
    decides: Levels,
    /// Whether it always leaves those some value, so that it matters only where they do.
    is_total: bool,
}

struct Schedules {
    clusters: usize,
    backwards: Schedule,
    forwards: Schedule,
}

pub struct Relation<'a> {
    diagrams: &'a Diagrams<'a>,
    conjuncts: Vec<Conjunct>,
    /// By agent.
    pub protocols: Vec<Bdd>,
    pub actions: Levels,
    /// Of the variables that ever change.
    current: Levels,
    next: Levels,
    to_next: Renaming,
    to_current: Renaming,
    /// The states whose steps matter, if those are few.
    within: Option<Part>,
    /// By the actions that are kept.
    schedules: RefCell<FxHashMap<Levels, Rc<Schedules>>>,
}

impl<'a> Relation<'a> {
    pub fn new(compiler: &Compiler<'a>) -> Result<Self> {
        let &Compiler {
            model,
            bits,
            diagrams,
            ..
        } = compiler;
        let mut changing: Vec<Var> = model.with_role(|role| role == Role::Free).collect();
        let mut listed: Vec<(Bdd, Levels)> = Vec::new();
        for (position, lines) in model.updates.iter().enumerate() {
            let mut targets: Vec<Var> = lines
                .iter()
                .flat_map(|line| &line.assignments)
                .map(|assignment| assignment.0)
                .collect();
            targets.sort_unstable();
            targets.dedup();
            let update = compiler.update(position, &targets)?;
            if update != compiler.staying(targets.iter().copied())? {
                changing.extend(&targets);
                listed.push((update, bits.of_all(targets, true)));
            }
        }
        let protocols = model
            .agents
            .iter()
            .map(|agent| compiler.protocol(agent))
            .collect::<Result<Vec<_>>>()?;
        listed.extend(
            protocols
                .iter()
                .zip(&model.agents)
                .map(|(protocol, agent)| (protocol.clone(), bits.of_all([agent.choice], false))),
        );
        for constraint in &model.constraints {
            listed.push((compiler.test(constraint)?, diagrams.no_levels()));
        }
        let mut conjuncts = Vec::new();
        for (bdd, decides) in listed.into_iter().filter(|(bdd, _)| !bdd.is_all()) {
            let is_total = bdd.exists(&diagrams.cube(&decides)?)?.is_all();
            conjuncts.push(Conjunct {
                part: Part::new(diagrams, bdd),
                decides,
                is_total,
            });
        }
        conjuncts.sort_by_key(|conjunct| {
            conjunct
                .decides
                .minimum()
                .or(conjunct.part.levels.maximum())
        });
        debug_assert!(changing.iter().all(|&var| bits.has_next(var)));
        let current = bits.of_all(changing.iter().copied(), false);
        Ok(Self {
            diagrams,
            conjuncts,
            protocols,
            actions: bits.of_all(model.with_role(|role| role == Role::Action), false),
            next: bits.of_all(changing, true),
            to_next: diagrams.renaming(current.ones().map(|level| (level, level + 1))),
            to_current: diagrams.renaming(current.ones().map(|level| (level + 1, level))),
            current,
            within: None,
            schedules: RefCell::default(),
        })
    }

    /// Says less where that is shorter, as steps from outside a set no longer matter.
    pub fn keep_to(&mut self, states: &Bdd) -> Result<()> {
        self.within = Some(Part::new(self.diagrams, states.clone()));
        let mut is_outdated = self
            .schedules
            .get_mut()
            .values()
            .any(|schedules| schedules.clusters > 1);
        let mut shortened = |bdd: &Bdd| -> Result<Option<Bdd>> {
            self.diagrams.checkpoint()?;
            let size = bdd.size();
            let shorter = (size > WORTH_SHORTENING * states.size())
                .then(|| bdd.and(states))
                .transpose()?;
            let shorter = shorter.filter(|shorter| 2 * shorter.size() < size);
            is_outdated |= shorter.is_some();
            Ok(shorter)
        };
        for protocol in &mut self.protocols {
            if let Some(shorter) = shortened(protocol)? {
                *protocol = shorter;
            }
        }
        for conjunct in &mut self.conjuncts {
            if let Some(shorter) = shortened(&conjunct.part.bdd)? {
                conjunct.part = Part::new(self.diagrams, shorter);
            }
        }
        if is_outdated {
            self.schedules.get_mut().clear();
        }
        Ok(())
    }

    fn scheduled(&self, parts: &[Part], kept: &Levels) -> Result<Schedules> {
        let mut hidden = self.actions.clone();
        hidden.difference_with(kept);
        let mut clusters = clustered(self.diagrams, parts, &hidden, CLUSTER_NODES)?;
        if let Some(states) = self.within.as_ref().filter(|_| clusters.len() > 1) {
            let parts = [std::slice::from_ref(states), &clusters].concat();
            let joined = clustered(self.diagrams, &parts, &hidden, JOINED_NODES)?;
            if joined.len() == 1 {
                clusters = joined;
            }
        }
        Ok(Schedules {
            clusters: clusters.len(),
            backwards: Schedule::new(self.diagrams, &clusters, &(&self.next | &hidden))?,
            forwards: Schedule::new(self.diagrams, &clusters, &(&self.current | &self.actions))?,
        })
    }

    fn whole(&self, kept: &Levels) -> Result<Rc<Schedules>> {
        if let Some(known) = self.schedules.borrow().get(kept) {
            return Ok(known.clone());
        }
        let parts: Vec<Part> = self
            .conjuncts
            .iter()
            .map(|conjunct| conjunct.part.clone())
            .collect();
        let schedules = Rc::new(self.scheduled(&parts, kept)?);
        self.schedules
            .borrow_mut()
            .insert(kept.clone(), schedules.clone());
        Ok(schedules)
    }

    /// The successors of a set of states, which may constrain the `kept` actions too.
    pub fn after(&self, kept: &Levels, source: Bdd) -> Result<Bdd> {
        self.whole(kept)?
            .forwards
            .apply(self.diagrams, source)?
            .renamed(&self.to_current)
    }

    /// Those of the `given` states and `kept` actions with which some step leads into a set.
    pub fn before(&self, kept: &Levels, given: &Bdd, target: &Bdd) -> Result<Bdd> {
        self.whole(kept)?
            .backwards
            .apply(self.diagrams, target.renamed(&self.to_next)?.and(given)?)
    }

    /// The same for a step that is taken once, through only the conjuncts that bear on the set.
    pub fn just_before(&self, kept: &Levels, given: &Bdd, target: &Bdd) -> Result<Bdd> {
        if target.size() > MOST_INSPECTED {
            return self.before(kept, given, target);
        }
        let target = target.renamed(&self.to_next)?;
        let mut read = &target.support(self.diagrams.levels) | kept;
        let matters = |conjunct: &Conjunct, read: &Levels| {
            !conjunct.is_total || !conjunct.decides.is_disjoint(read)
        };
        // The constraints read next values, whose updates read actions, which have protocols.
        for _ in 0..2 {
            let found: Vec<&Conjunct> = self
                .conjuncts
                .iter()
                .filter(|conjunct| matters(conjunct, &read))
                .collect();
            found
                .into_iter()
                .for_each(|conjunct| read.union_with(&conjunct.part.levels));
        }
        let parts: Vec<Part> = self
            .conjuncts
            .iter()
            .filter(|conjunct| matters(conjunct, &read))
            .map(|conjunct| conjunct.part.clone())
            .collect();
        let schedules = if 2 * parts.len() > self.conjuncts.len() {
            self.whole(kept)?
        } else {
            Rc::new(self.scheduled(&parts, kept)?)
        };
        schedules.backwards.apply(self.diagrams, target.and(given)?)
    }
}
