//! Path formulas in negation normal form. Their atoms are numbers that stand for state formulas.

use super::{Formula, Op, Temporal};
use crate::{Error, Result, deep, index_type};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

index_type!(
    /// A node's operands have smaller numbers than the node.
    PathId
);

impl PathId {
    pub const FALSE: Self = Self(0);
    pub const TRUE: Self = Self(1);
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum PathNode {
    /// An atom if true, else its negation.
    Atom(usize, bool),
    And(Vec<PathId>),
    Or(Vec<PathId>),
    Next(PathId),
    Until(PathId, PathId),
    Release(PathId, PathId),
}

impl PathNode {
    fn with_operands(&self, new: impl Fn(PathId) -> PathId) -> Self {
        match self {
            &Self::Atom(atom, positive) => Self::Atom(atom, positive),
            Self::And(parts) => Self::And(parts.iter().copied().map(new).collect()),
            Self::Or(parts) => Self::Or(parts.iter().copied().map(new).collect()),
            &Self::Next(operand) => Self::Next(new(operand)),
            &Self::Until(left, right) => Self::Until(new(left), new(right)),
            &Self::Release(left, right) => Self::Release(new(left), new(right)),
        }
    }

    pub fn operands(&self) -> Vec<PathId> {
        match self {
            Self::Atom(..) => Vec::new(),
            Self::And(parts) | Self::Or(parts) => parts.clone(),
            Self::Next(operand) => vec![*operand],
            Self::Until(left, right) | Self::Release(left, right) => vec![*left, *right],
        }
    }
}

/// Equal subformulas are one node.
#[derive(Clone, Debug)]
pub struct PathFormula {
    nodes: IndexSet<PathNode, FxBuildHasher>,
    /// By node: whether it has no `U` and no `R`, so that a fixed number of steps decides it.
    is_bounded: Vec<bool>,
    pub root: PathId,
}

impl PartialEq for PathFormula {
    fn eq(&self, other: &Self) -> bool {
        (self.root, self.nodes.as_slice()) == (other.root, other.nodes.as_slice())
    }
}

impl Eq for PathFormula {}

impl std::hash::Hash for PathFormula {
    fn hash<H: std::hash::Hasher>(&self, hasher: &mut H) {
        (self.root, self.nodes.as_slice()).hash(hasher);
    }
}

impl std::ops::Index<PathId> for PathFormula {
    type Output = PathNode;

    fn index(&self, id: PathId) -> &PathNode {
        &self.nodes[id.index()]
    }
}

/// The formula `true`.
impl Default for PathFormula {
    fn default() -> Self {
        Self {
            nodes: IndexSet::from_iter([PathNode::Or(Vec::new()), PathNode::And(Vec::new())]),
            is_bounded: vec![true; 2],
            root: PathId::TRUE,
        }
    }
}

/// Gives the node for a state formula if true, else for its negation.
type Atoms<'a> = &'a mut dyn FnMut(&Formula, bool) -> Result<PathNode>;

impl PathFormula {
    /// The formula if `positive`, else its negation.
    pub fn of(formula: &Formula, positive: bool, atoms: Atoms) -> Result<Self> {
        let mut reader = Reader {
            path: Self::default(),
            known: FxHashMap::default(),
            atoms,
        };
        reader.path.root = reader.read(formula, positive)?;
        Ok(reader.path)
    }

    pub fn count(&self) -> usize {
        self.nodes.len()
    }

    /// The subformulas of some nodes, operands first.
    pub fn below(&self, tops: &[PathId]) -> Vec<PathId> {
        let (mut seen, mut todo) = (std::collections::BTreeSet::new(), tops.to_vec());
        while let Some(id) = todo.pop() {
            if seen.insert(id) {
                todo.extend(self[id].operands());
            }
        }
        seen.into_iter().collect()
    }

    /// Adds a node, or an equivalent one that is simpler.
    pub fn add(&mut self, node: PathNode) -> PathId {
        use PathNode::{And, Next, Or, Release, Until};
        match node {
            And(parts) => self.junction(true, parts),
            Or(parts) => self.junction(false, parts),
            Next(last) | Until(_, last) | Release(_, last) if last <= PathId::TRUE => last,
            Until(PathId::FALSE, right) | Release(PathId::TRUE, right) => right,
            // F (f U g) is F g, and G (f R g) is G g.
            Until(PathId::TRUE, right) if let Until(_, goal) = self[right] => {
                self.add(Until(PathId::TRUE, goal))
            }
            Release(PathId::FALSE, right) if let Release(_, kept) = self[right] => {
                self.add(Release(PathId::FALSE, kept))
            }
            node => self.intern(node),
        }
    }

    fn intern(&mut self, node: PathNode) -> PathId {
        let (position, is_new) = self.nodes.insert_full(node);
        if is_new {
            let node = &self.nodes[position];
            let is_fixpoint = matches!(node, PathNode::Until(..) | PathNode::Release(..));
            self.is_bounded.push(
                !is_fixpoint
                    && node
                        .operands()
                        .iter()
                        .all(|&operand| self.is_bounded[operand]),
            );
        }
        PathId::new(position)
    }

    /// Among alternatives, makes `X (f | g)` of `X f` and `X g` where those are bounded. An automaton then owes one
    /// formula, and need not guess which, so a conjunction of such disjunctions does not multiply out.
    fn postpone_choice(&mut self, mut parts: Vec<PathId>) -> Vec<PathId> {
        while let Some(at) = parts
            .iter()
            .position(|&part| self.is_bounded[part] && matches!(self[part], PathNode::Or(_)))
        {
            let inner = self[parts.swap_remove(at)].operands();
            parts.extend(inner);
        }
        let (later, mut parts): (Vec<_>, Vec<_>) = parts
            .into_iter()
            .partition(|&part| self.is_bounded[part] && matches!(self[part], PathNode::Next(_)));
        if later.len() < 2 {
            return [parts, later].concat();
        }
        let operands = later
            .iter()
            .flat_map(|&part| self[part].operands())
            .collect();
        let either = deep(|| self.junction(false, operands));
        parts.push(self.add(PathNode::Next(either)));
        parts
    }

    /// The conjunction if `all`, else the disjunction.
    pub fn junction(&mut self, all: bool, mut parts: Vec<PathId>) -> PathId {
        let (neutral, deciding) = (PathId(all.into()), PathId((!all).into()));
        if !all {
            parts = self.postpone_choice(parts);
        }
        parts.retain(|&part| part != neutral);
        parts.sort_unstable();
        parts.dedup();
        match parts[..] {
            _ if parts.contains(&deciding) => deciding,
            [only] => only,
            _ if all => self.intern(PathNode::And(parts)),
            _ => self.intern(PathNode::Or(parts)),
        }
    }

    /// `left U right` if `until`, else `left R right`.
    pub fn binary(&mut self, until: bool, left: PathId, right: PathId) -> PathId {
        self.add(if until {
            PathNode::Until(left, right)
        } else {
            PathNode::Release(left, right)
        })
    }

    /// Rebuilds a formula from its atoms up. `rule` gets each old node, and the same with its new operands.
    pub fn rewrite(
        &mut self,
        top: PathId,
        mut rule: impl FnMut(&mut Self, PathId, PathNode) -> PathId,
    ) -> PathId {
        let mut new: FxHashMap<PathId, PathId> = FxHashMap::default();
        for id in self.below(&[top]) {
            let node = self[id].with_operands(|part| new[&part]);
            new.insert(id, rule(self, id, node));
        }
        new[&top]
    }

    /// Adds another formula, which has no negated atom, with these nodes for its atoms.
    pub fn import(&mut self, other: &Self, atoms: &[PathId]) -> PathId {
        let mut new: Vec<PathId> = Vec::new();
        for node in &other.nodes {
            new.push(match *node {
                PathNode::Atom(atom, _) => atoms[atom],
                _ => self.add(node.with_operands(|part| new[part])),
            });
        }
        new[other.root]
    }

    pub fn negation(&mut self, top: PathId) -> PathId {
        self.rewrite(top, |path, _, node| {
            path.add(match node {
                PathNode::Atom(atom, positive) => PathNode::Atom(atom, !positive),
                PathNode::And(parts) => PathNode::Or(parts),
                PathNode::Or(parts) => PathNode::And(parts),
                PathNode::Next(operand) => PathNode::Next(operand),
                PathNode::Until(left, right) => PathNode::Release(left, right),
                PathNode::Release(left, right) => PathNode::Until(left, right),
            })
        })
    }
}

struct Reader<'a> {
    path: PathFormula,
    /// Both sides of `<->` are needed in both polarities, so without this a chain would explode.
    known: FxHashMap<(usize, bool), PathId>,
    atoms: Atoms<'a>,
}

impl Reader<'_> {
    fn read(&mut self, formula: &Formula, positive: bool) -> Result<PathId> {
        if let Some(&id) = self.known.get(&(formula.address(), positive)) {
            return Ok(id);
        }
        let id = match formula.op() {
            _ if !formula.is_path() => self.path.add((self.atoms)(formula, positive)?),
            Op::Iff => deep(|| self.equivalence(formula, positive))?,
            _ => deep(|| self.operator(formula, positive))?,
        };
        self.known.insert((formula.address(), positive), id);
        Ok(id)
    }

    fn equivalence(&mut self, formula: &Formula, positive: bool) -> Result<PathId> {
        let mut cases = Vec::new();
        for left in [true, false] {
            let both = vec![
                self.read(formula.arg(0), left)?,
                self.read(formula.arg(1), left == positive)?,
            ];
            cases.push(self.path.junction(true, both));
        }
        Ok(self.path.junction(false, cases))
    }

    fn operator(&mut self, formula: &Formula, positive: bool) -> Result<PathId> {
        let (op, mut args) = (formula.op(), Vec::new());
        for (position, arg) in formula.args().iter().enumerate() {
            args.push(self.read(arg, op.polarity(position, Some(positive)) == Some(true))?);
        }
        let path = &mut self.path;
        Ok(match op {
            Op::Not | Op::Abbreviation(_) => args[0],
            &Op::Deadline { temporal, steps } => {
                // f U<=k g is g | (f & X (f U<=k-1 g)), and G<=k is its dual.
                let until = (temporal != Temporal::Globally) == positive;
                let (left, right) = if let [left, right] = args[..] {
                    (left, right)
                } else {
                    (PathId(until.into()), args[0])
                };
                (0..steps).fold(right, |later, _| {
                    let next = path.add(PathNode::Next(later));
                    let goes_on = path.junction(until, vec![left, next]);
                    path.junction(!until, vec![right, goes_on])
                })
            }
            Op::And | Op::Or | Op::Implies => path.junction((*op == Op::And) == positive, args),
            Op::Temporal(Temporal::Next) => path.add(PathNode::Next(args[0])),
            Op::Temporal(op @ (Temporal::Finally | Temporal::Globally)) => {
                let until = (*op == Temporal::Finally) == positive;
                path.binary(until, PathId(until.into()), args[0])
            }
            // f W g is g R (f | g).
            Op::Temporal(Temporal::WeakUntil) => {
                let either = path.junction(!positive, args.clone());
                path.binary(!positive, args[1], either)
            }
            Op::Temporal(op) => path.binary((*op == Temporal::Until) == positive, args[0], args[1]),
            _ => return Err(Error::internal("a state operator has a path operand")),
        })
    }
}
