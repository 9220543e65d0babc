//! A Boolean function, or the set of its satisfying assignments.

use fixedbitset::FixedBitSet;
use monatl_models::{Error, Result};
use oxidd::bcdd::BCDDFunction;
use oxidd::util::num::Natural;
use oxidd::util::{AllocResult, OptBool, SatCountCache};
use oxidd::{
    BooleanFunction, BooleanFunctionQuant, BooleanOperator, Function, FunctionSubst, HasLevel,
    Manager, Node, Subst,
};
use rustc_hash::{FxBuildHasher, FxHashSet};

/// The most pairs of nodes to try for a common assignment, before the whole conjunction is built.
const MOST_TRIED: usize = 2000;

pub type Levels = FixedBitSet;

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Bdd(pub(super) BCDDFunction);

pub(super) fn out_of_room() -> Error {
    Error::limit("the decision diagrams need more memory than there is, or than the limit")
}

pub(super) fn made(result: AllocResult<BCDDFunction>) -> Result<Bdd> {
    result.map(Bdd).map_err(|_| out_of_room())
}

impl Bdd {
    pub fn not(&self) -> Self {
        Self(self.0.not().expect("a complemented edge takes no node"))
    }

    /// This if `positive`, else its negation.
    pub fn signed(&self, positive: bool) -> Self {
        if positive { self.clone() } else { self.not() }
    }

    pub fn and(&self, other: &Self) -> Result<Self> {
        made(self.0.and(&other.0))
    }

    pub fn or(&self, other: &Self) -> Result<Self> {
        made(self.0.or(&other.0))
    }

    pub fn minus(&self, other: &Self) -> Result<Self> {
        self.and(&other.not())
    }

    pub fn implies(&self, other: &Self) -> Result<Self> {
        self.not().or(other)
    }

    pub fn same(&self, other: &Self) -> Result<Self> {
        made(self.0.equiv(&other.0))
    }

    /// `variables` is their conjunction.
    pub fn exists(&self, variables: &Self) -> Result<Self> {
        made(self.0.exists(&variables.0))
    }

    /// The same for a conjunction, which is not built.
    pub fn and_exists(&self, other: &Self, variables: &Self) -> Result<Self> {
        made(
            self.0
                .apply_exists(BooleanOperator::And, &other.0, &variables.0),
        )
    }

    pub fn renamed(&self, renaming: &Renaming) -> Result<Self> {
        made(self.0.substitute(&renaming.0))
    }

    pub fn is_empty(&self) -> bool {
        !self.0.satisfiable()
    }

    pub fn is_all(&self) -> bool {
        self.0.valid()
    }

    /// The number of its nodes.
    pub fn size(&self) -> usize {
        self.0.node_count()
    }

    /// The level of its root. A constant lies below all.
    pub fn top(&self) -> usize {
        self.0
            .with_manager_shared(|manager, edge| match manager.get_node(edge) {
                Node::Inner(node) => node.level() as usize,
                Node::Terminal(_) => usize::MAX,
            })
    }

    /// What it is if the variable at a level, which may not lie below its root, is true and if it is false.
    fn branches(&self, level: usize) -> [Self; 2] {
        match self.0.cofactors() {
            Some((high, low)) if self.top() == level => [Self(high), Self(low)],
            _ => [self.clone(), self.clone()],
        }
    }

    /// Whether two sets have a common member. Most that do show it at once.
    pub fn meets(&self, other: &Self) -> Result<bool> {
        let (mut todo, mut tried) = (vec![(self.clone(), other.clone())], FxHashSet::default());
        while let Some((one, two)) = todo.pop() {
            if one.is_empty() || two.is_empty() {
                continue;
            } else if one.is_all() || two.is_all() || one == two {
                return Ok(true);
            } else if tried.len() == MOST_TRIED {
                return Ok(!self.and(other)?.is_empty());
            } else if tried.insert((one.clone(), two.clone())) {
                let level = one.top().min(two.top());
                todo.extend(one.branches(level).into_iter().zip(two.branches(level)));
            }
        }
        Ok(false)
    }

    pub fn is_subset(&self, other: &Self) -> Result<bool> {
        Ok(!self.meets(&other.not())?)
    }

    /// The levels, of so many, on which it depends.
    pub fn support(&self, levels: usize) -> Levels {
        let (mut support, mut seen) = (Levels::with_capacity(levels), FxHashSet::default());
        let mut todo = vec![self.0.clone()];
        while let Some(node) = todo.pop() {
            if let Some((high, low)) = node.cofactors() {
                support.insert(Self(node).top());
                todo.extend(
                    [high, low]
                        .into_iter()
                        .filter(|child| seen.insert(child.clone())),
                );
            }
        }
        support
    }

    /// Its first member, by level.
    pub fn first(&self) -> Option<Vec<bool>> {
        let cube = self.0.pick_cube(|_, _, _| false)?;
        Some(
            cube.into_iter()
                .map(|value| value == OptBool::True)
                .collect(),
        )
    }

    /// The number of its members in decimal, if it depends on at most `used` of all the `levels`.
    pub fn count(&self, levels: usize, used: usize) -> String {
        let all: Natural = self.0.sat_count(
            levels as u32,
            &mut SatCountCache::<_, FxBuildHasher>::default(),
        );
        (all >> (levels - used) as u32).to_string()
    }
}

pub struct Renaming(pub(super) Subst<BCDDFunction>);
