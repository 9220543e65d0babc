//! A path formula as a Boolean combination of persistence formulas, which have no `U` under an `R`.
//!
//! Most formulas are one as they stand. Any other is a disjunction of cases (Sickert and Esparza, 2020). A case
//! guesses which untils hold infinitely often and which releases hold from some point on, uses the guess to
//! flatten the formula, and checks the guess by a `G F` or an `F G` for each.

use super::acceptance::Acceptance;
use super::too_large;
use indexmap::IndexSet;
use monatl_models::formula::{PathFormula, PathId, PathNode};
use monatl_models::game::Colours;
use monatl_models::{Result, deep, limits};

/// Which fixpoints a formula has, and how they nest.
#[derive(Clone, Copy, Default)]
pub struct Shape {
    /// With none, it is a safety formula: a path that fails it does so after finitely many steps.
    pub has_until: bool,
    /// With none, a path that meets it does so after finitely many steps.
    pub has_release: bool,
    has_until_under_release: bool,
    has_release_under_until: bool,
}

pub struct NormalForm {
    pub path: PathFormula,
    /// By node.
    shapes: Vec<Shape>,
    /// The persistence formulas. One holds if its colour does not recur.
    pub components: IndexSet<PathId>,
    /// The bit of the first component's colour.
    first_colour: u32,
    /// Parts that may yet be written out.
    budget: usize,
}

impl NormalForm {
    pub fn new(path: PathFormula, first_colour: u32) -> Result<(Self, Acceptance)> {
        let root = path.root;
        let (shapes, components, budget) = (Vec::new(), IndexSet::new(), limits::AUTOMATON_STATES);
        let mut form = Self {
            path,
            shapes,
            components,
            first_colour,
            budget,
        };
        let acceptance = form.acceptance(root)?;
        form.measure();
        Ok((form, acceptance))
    }

    pub fn shape(&self, id: PathId) -> Shape {
        self.shapes[id]
    }

    pub fn colour(&self, component: usize) -> Colours {
        1 << (self.first_colour as usize + component)
    }

    /// Finds the shapes of the nodes that are new.
    fn measure(&mut self) {
        for id in PathId::range(self.path.count()).skip(self.shapes.len()) {
            let operands = self.path[id].operands();
            let any = |test: fn(Shape) -> bool| {
                operands.iter().any(|&operand| test(self.shapes[operand]))
            };
            let is_until = matches!(self.path[id], PathNode::Until(..));
            let is_release = matches!(self.path[id], PathNode::Release(..));
            let (has_until, has_release) =
                (any(|shape| shape.has_until), any(|shape| shape.has_release));
            self.shapes.push(Shape {
                has_until: has_until || is_until,
                has_release: has_release || is_release,
                has_until_under_release: any(|shape| shape.has_until_under_release)
                    || (is_release && has_until),
                has_release_under_until: any(|shape| shape.has_release_under_until)
                    || (is_until && has_release),
            });
        }
    }

    fn acceptance(&mut self, id: PathId) -> Result<Acceptance> {
        self.budget = self.budget.checked_sub(1).ok_or_else(too_large)?;
        self.measure();
        let shape = self.shape(id);
        match self.path[id].clone() {
            _ if id <= PathId::TRUE => Ok(Acceptance::constant(id == PathId::TRUE)),
            PathNode::And(parts) if shape.has_until && shape.has_release => {
                self.junction(true, parts)
            }
            PathNode::Or(parts) if shape.has_until && shape.has_release => {
                self.junction(false, parts)
            }
            _ if !shape.has_until_under_release => self.component(id, true),
            _ if !shape.has_release_under_until => {
                let negation = self.path.negation(id);
                self.component(negation, false)
            }
            _ => {
                let cases = self.cases(id)?;
                self.junction(false, cases)
            }
        }
    }

    /// The safety formulas among the parts share one automaton.
    fn junction(&mut self, all: bool, parts: Vec<PathId>) -> Result<Acceptance> {
        self.measure();
        let (mut parts, safe): (Vec<_>, Vec<_>) = parts
            .into_iter()
            .partition(|&part| self.shape(part).has_until);
        parts.push(self.path.junction(all, safe));
        let parts: Result<Vec<_>> = deep(|| {
            parts
                .into_iter()
                .map(|part| self.acceptance(part))
                .collect()
        });
        Ok(Acceptance::junction(all, parts?))
    }

    fn component(&mut self, id: PathId, holds: bool) -> Result<Acceptance> {
        let (position, _) = self.components.insert_full(id);
        if self.first_colour as usize + position >= Colours::BITS as usize {
            return Err(too_large());
        }
        Ok(Acceptance::Recurs(self.colour(position), !holds))
    }

    /// A guess matters only for an until under a release, and for a release under an until that is guessed.
    fn cases(&mut self, id: PathId) -> Result<Vec<PathId>> {
        let releases = self.fixpoints_in(&[id], false);
        let mut cases = Vec::new();
        for recurring in subsets(&self.fixpoints_in(&releases, true))? {
            let flat = self.flattened(id, &recurring);
            for lasting in subsets(&self.fixpoints_in(&recurring, false))? {
                let mut parts = vec![flat];
                for &until in &recurring {
                    let operand = self.without_releases(until, &lasting);
                    let finally = self.path.binary(true, PathId::TRUE, operand);
                    parts.push(self.path.binary(false, PathId::FALSE, finally));
                }
                for &release in &lasting {
                    let operand = self.without_untils(release, &recurring);
                    let globally = self.path.binary(false, PathId::FALSE, operand);
                    parts.push(self.path.binary(true, PathId::TRUE, globally));
                }
                cases.push(self.path.junction(true, parts));
                if cases.len() > limits::AUTOMATON_CASES {
                    return Err(too_large());
                }
            }
        }
        Ok(cases)
    }

    /// The untils within some formulas if `until`, else the releases.
    fn fixpoints_in(&self, tops: &[PathId], until: bool) -> Vec<PathId> {
        let is_wanted = |&id: &PathId| match self.path[id] {
            PathNode::Until(..) => until,
            PathNode::Release(..) => !until,
            _ => false,
        };
        self.path
            .below(tops)
            .into_iter()
            .filter(is_wanted)
            .collect()
    }

    /// Late on a path, an until that recurs is as good as a weak one, and any other is false.
    fn without_untils(&mut self, top: PathId, recurring: &[PathId]) -> PathId {
        self.path.rewrite(top, |path, old, node| match node {
            PathNode::Until(left, right) if recurring.contains(&old) => {
                let either = path.junction(false, vec![left, right]);
                path.binary(false, right, either)
            }
            PathNode::Until(..) => PathId::FALSE,
            node => path.add(node),
        })
    }

    /// Late on a path, a release that lasts is true, and any other holds only if it is released.
    fn without_releases(&mut self, top: PathId, lasting: &[PathId]) -> PathId {
        self.path.rewrite(top, |path, old, node| match node {
            PathNode::Release(..) if lasting.contains(&old) => PathId::TRUE,
            PathNode::Release(left, right) => released(path, left, right),
            node => path.add(node),
        })
    }

    /// Each release is released, or gets so late that its right operand needs no untils.
    fn flattened(&mut self, top: PathId, recurring: &[PathId]) -> PathId {
        let mut late = rustc_hash::FxHashMap::default();
        for id in self.fixpoints_in(&[top], false) {
            let kept = self.without_untils(self.path[id].operands()[1], recurring);
            late.insert(id, self.path.binary(false, PathId::FALSE, kept));
        }
        let shapes = &self.shapes;
        self.path.rewrite(top, |path, old, node| match node {
            PathNode::Release(left, right) if shapes[old].has_until => {
                let ends = path.junction(false, vec![left, late[&old]]);
                released(path, ends, right)
            }
            node => path.add(node),
        })
    }
}

/// `left R right`, where `left` must come.
fn released(path: &mut PathFormula, left: PathId, right: PathId) -> PathId {
    let both = path.junction(true, vec![left, right]);
    path.binary(true, right, both)
}

fn subsets(items: &[PathId]) -> Result<Vec<Vec<PathId>>> {
    if items.len() > limits::AUTOMATON_CASES.ilog2() as usize {
        return Err(too_large());
    }
    let subset = |bits: usize| {
        (0..items.len())
            .filter(|at| bits >> at & 1 == 1)
            .map(|at| items[at])
            .collect()
    };
    Ok((0..1 << items.len()).map(subset).collect())
}
