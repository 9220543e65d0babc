//! The store of all diagrams of one task.

use super::bdd::{Bdd, Levels, Renaming, made, out_of_room};
use monatl_models::limits::{self, with_large_stack};
use monatl_models::memory::has_room;
use monatl_models::{Error, Result, Stop};
use oxidd::bcdd::{BCDDFunction, BCDDManagerRef, new_manager};
use oxidd::{BooleanFunction, Manager, ManagerRef, Subst};
use std::cell::Cell;

/// What a node takes, with its place in the unique table.
const NODE_BYTES: usize = 32;
/// OxiDD starts a thread that stays idle here. Its stack takes this much address space, unless the variable says
/// otherwise; a library cannot safely set one, so the command and the Python package do.
const IDLE_STACK_BYTES: usize = 1 << 30;
const STACK_VARIABLE: &str = "OXIDD_STACK_SIZE";
/// For its cache and for the stack of the recursion.
const FIXED_BYTES: usize = 160 << 20;
const FEWEST_NODES: usize = 1 << 17;
/// Collecting garbage empties the cache, so it waits until there are this many nodes, and then until they double.
const FIRST_COLLECTION: usize = 1 << 20;
/// What the work between two checkpoints costs beside its new nodes.
const CHECKPOINT_COST: u64 = 32;

pub struct Diagrams<'a> {
    manager: &'a BCDDManagerRef,
    pub levels: usize,
    variables: Vec<Bdd>,
    all: Bdd,
    stop: &'a Stop,
    /// The effort so far, but for the nodes that are still there.
    spent: Cell<u64>,
    collect_at: Cell<usize>,
    /// Is told of the effort at each checkpoint, and may end the work.
    pace: &'a dyn Fn(u64) -> Result<()>,
}

/// The library ends the process if it cannot have its memory, so that is tried first.
fn affordable_nodes(wanted: usize) -> Result<usize> {
    let mut sizes = std::iter::successors(Some(wanted.max(FEWEST_NODES)), |&nodes| {
        (nodes > FEWEST_NODES).then_some(nodes / 2)
    });
    let stack = std::env::var(STACK_VARIABLE)
        .ok()
        .and_then(|bytes| bytes.parse().ok());
    let fixed = FIXED_BYTES.saturating_add(stack.unwrap_or(IDLE_STACK_BYTES));
    let is_available = |&nodes: &usize| has_room(fixed.saturating_add(nodes * NODE_BYTES));
    sizes.find(is_available).ok_or_else(out_of_room)
}

/// The cache cannot grow, and setting up a large one is most of the time that a small task takes.
fn cache_entries(levels: usize) -> usize {
    match levels {
        0..24 => 1 << 14,
        24..64 => 1 << 18,
        _ => 1 << 20,
    }
}

impl Diagrams<'_> {
    pub fn with<T>(
        levels: usize,
        most_nodes: usize,
        stop: &Stop,
        pace: &dyn Fn(u64) -> Result<()>,
        work: impl FnOnce(&Diagrams) -> Result<T>,
    ) -> Result<T> {
        if levels > 2 * limits::DIAGRAM_BITS {
            return Err(Error::limit(format!(
                "a state has more bits than the limit of {}",
                limits::DIAGRAM_BITS
            )));
        }
        let nodes = affordable_nodes(most_nodes.min(limits::DIAGRAM_NODES))?;

        let manager = &new_manager(nodes, cache_entries(levels).min(nodes), 1);
        manager.with_manager_exclusive(|inner| inner.add_vars(levels as u32));
        // Holding the manager throughout spares each operation its set-up.
        with_large_stack(|| {
            manager.with_manager_shared(|inner| {
                let variables =
                    (0..levels as u32).map(|level| made(BCDDFunction::var(inner, level)));
                work(&Diagrams {
                    manager,
                    levels,
                    variables: variables.collect::<Result<_>>()?,
                    all: Bdd(BCDDFunction::t(inner)),
                    stop,
                    spent: Cell::new(0),
                    collect_at: Cell::new(FIRST_COLLECTION.min(nodes / 2)),
                    pace,
                })
            })
        })
    }

    pub fn constant(&self, value: bool) -> Bdd {
        self.all.signed(value)
    }

    pub fn variable(&self, level: usize) -> &Bdd {
        &self.variables[level]
    }

    pub fn no_levels(&self) -> Levels {
        Levels::with_capacity(self.levels)
    }

    /// The conjunction of some variables, by which to quantify them.
    pub fn cube(&self, levels: &Levels) -> Result<Bdd> {
        levels
            .ones()
            .rev()
            .try_fold(self.constant(true), |cube, level| {
                cube.and(&self.variables[level])
            })
    }

    /// From the first level of each pair to the second.
    pub fn renaming(&self, pairs: impl Iterator<Item = (usize, usize)>) -> Renaming {
        let (from, to) = pairs
            .map(|(from, to)| (from as u32, self.variables[to].0.clone()))
            .unzip();
        Renaming(Subst::new(from, to))
    }

    /// The conjunction if `all`, else the disjunction. Parts that are close in the order are joined first.
    pub fn junction(&self, all: bool, mut parts: Vec<Bdd>) -> Result<Bdd> {
        parts.sort_by_cached_key(Bdd::top);
        while parts.len() > 1 {
            let join = |pair: &[Bdd]| match pair {
                [one, other] if all => one.and(other),
                [one, other] => one.or(other),
                _ => Ok(pair[0].clone()),
            };
            parts = parts.chunks(2).map(join).collect::<Result<_>>()?;
            if parts.len() > 1 {
                self.checkpoint()?;
            }
        }
        Ok(parts.pop().unwrap_or_else(|| self.constant(all)))
    }

    /// To be called between operations, none of which can be interrupted.
    pub fn checkpoint(&self) -> Result<()> {
        self.stop.check()?;
        self.manager.with_manager_shared(|inner| {
            if inner.approx_num_inner_nodes() >= self.collect_at.get() {
                self.spent.set(self.spent.get() + inner.gc() as u64);
                self.collect_at
                    .set(self.collect_at.get().max(2 * inner.num_inner_nodes()));
            }
        });
        self.spent.set(self.spent.get() + CHECKPOINT_COST);
        (self.pace)(self.effort())
    }

    /// So far, in units of about one new node. The library counts those in batches.
    pub fn effort(&self) -> u64 {
        self.spent.get()
            + self
                .manager
                .with_manager_shared(|inner| inner.approx_num_inner_nodes()) as u64
    }
}
