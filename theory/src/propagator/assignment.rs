//! The solver's assignment, seen as a partial model and kept up to date literal by literal.

use super::bits::{self, Sets};
use monatl_models::encoding::{Lit, Skeleton};
use monatl_models::{AgentId, GlobalState, JointAction, LocalState};
use std::sync::Arc;

const UNDECIDED: u32 = u32::MAX;

/// A place in the transition tables where a variable stands.
#[derive(Clone, Copy, Debug)]
struct Cell {
    lit: Lit,
    row: u32,
    /// The target, among the local states of all agents.
    target: u32,
    /// What the target adds to the number of the global state.
    offset: u32,
}

/// A row is one local state of one agent together with one joint action.
pub struct PartialModel {
    pub(super) skeleton: Arc<Skeleton>,
    pub(super) width: usize,
    /// The agents with more than one state.
    pub(super) movers: Vec<AgentId>,
    /// By variable: 1, -1, or 0 while undecided.
    values: Vec<i8>,
    trail: Vec<Lit>,
    level_starts: Vec<usize>,
    /// The number of each agent's first state among the local states of all.
    first_local: Vec<u32>,
    /// By global state and agent, in that numbering.
    locals: Vec<u32>,
    /// By local state: the global states that contain it.
    cylinders: Sets,
    /// By row: the union of the cylinders of the targets that are not ruled out.
    open: Sets,
    /// By row: the offset of the target that is true.
    chosen: Vec<u32>,
    /// By row: the own action's PB literal.
    guards: Vec<Lit>,
    cells: Vec<Cell>,
    /// By variable: where its cells start.
    first_cell: Vec<u32>,
}

impl PartialModel {
    pub fn new(skeleton: Arc<Skeleton>) -> Self {
        let (states, joints) = (skeleton.states(), skeleton.joints.count());
        let width = states.div_ceil(64);
        let first_local: Vec<u32> = skeleton
            .agents()
            .map(|a| skeleton.sizes[..a.index()].iter().sum::<usize>() as u32)
            .collect();
        let local_count: usize = skeleton.sizes.iter().sum();
        let mut cylinders = Sets::new(width, local_count);
        let mut locals = Vec::with_capacity(states * skeleton.sizes.len());
        for state in GlobalState::range(states) {
            for agent in skeleton.agents() {
                let local = first_local[agent] + skeleton.local(state, agent).0;
                locals.push(local);
                bits::insert(cylinders.get_mut(local as usize), state);
            }
        }
        let mut open = Sets::new(width, local_count * joints);
        let (mut chosen, mut guards, mut cells) = (Vec::new(), Vec::new(), Vec::new());
        for agent in skeleton.agents() {
            for (state, joint) in LocalState::range(skeleton.sizes[agent])
                .flat_map(|k| skeleton.joints.iter().map(move |j| (k, j)))
            {
                let row = guards.len();
                guards.push(skeleton.guard(agent, state, joint));
                chosen.push(UNDECIDED);
                for (to, &lit) in skeleton
                    .targets(agent, state, joint)
                    .iter()
                    .enumerate()
                    .filter(|(_, lit)| **lit != Lit::FALSE)
                {
                    let (target, offset) = (
                        first_local[agent] + to as u32,
                        (to * skeleton.strides[agent]) as u32,
                    );
                    bits::combine(open.get_mut(row), cylinders.get(target as usize), |a, b| {
                        a | b
                    });
                    if lit == Lit::TRUE {
                        chosen[row] = offset;
                    } else if skeleton.sizes[agent] > 1 {
                        cells.push(Cell {
                            lit,
                            row: row as u32,
                            target,
                            offset,
                        });
                    }
                }
            }
        }
        cells.sort_by_key(|cell| cell.lit.var());
        let mut first_cell = vec![0; cells.last().map_or(0, |cell| cell.lit.var()) + 2];
        cells
            .iter()
            .for_each(|cell| first_cell[cell.lit.var() + 1] += 1);
        (1..first_cell.len()).for_each(|var| first_cell[var] += first_cell[var - 1]);
        let movers = skeleton
            .agents()
            .filter(|&agent| skeleton.sizes[agent] > 1)
            .collect();
        let (values, trail, level_starts) = (vec![0, 1], Vec::new(), Vec::new());
        Self {
            skeleton,
            width,
            movers,
            values,
            trail,
            level_starts,
            first_local,
            locals,
            cylinders,
            open,
            chosen,
            guards,
            cells,
            first_cell,
        }
    }

    /// Makes room for variables up to this one.
    pub fn reserve(&mut self, variables: usize) {
        self.values.resize(self.values.len().max(variables + 1), 0);
    }

    #[inline]
    pub fn value(&self, lit: Lit) -> i8 {
        let value = self.values[lit.var()];
        if lit.0 < 0 { -value } else { value }
    }

    pub fn level(&self) -> usize {
        self.level_starts.len()
    }

    /// Whether the literal is new: a solver may report one twice.
    #[inline]
    pub fn assign(&mut self, lit: Lit) -> bool {
        debug_assert!(self.value(lit) >= 0, "{lit:?} is false already");
        if self.value(lit) != 0 {
            return false;
        }
        self.values[lit.var()] = lit.0.signum() as i8;
        self.trail.push(lit);
        self.update_cells(lit, true);
        true
    }

    pub fn open_level(&mut self) {
        self.level_starts.push(self.trail.len());
    }

    pub fn backtrack(&mut self, level: usize) {
        let Some(&start) = self.level_starts.get(level) else {
            return;
        };
        self.level_starts.truncate(level);
        for position in (start..self.trail.len()).rev() {
            let lit = self.trail[position];
            self.values[lit.var()] = 0;
            self.update_cells(lit, false);
        }
        self.trail.truncate(start);
    }

    #[inline]
    fn update_cells(&mut self, lit: Lit, assigned: bool) {
        let Some(&[from, to]) = self.first_cell.get(lit.var()..lit.var() + 2) else {
            return;
        };
        for cell in &self.cells[from as usize..to as usize] {
            if cell.lit == lit {
                self.chosen[cell.row as usize] = if assigned { cell.offset } else { UNDECIDED };
            } else {
                // The targets' cylinders are disjoint, so the same toggle rules one out and lets it back in.
                bits::combine(
                    self.open.get_mut(cell.row as usize),
                    self.cylinders.get(cell.target as usize),
                    |a, b| a ^ b,
                );
            }
        }
    }

    /// A global state's local states, in the numbering across agents.
    #[inline]
    pub(super) fn locals(&self, state: GlobalState) -> &[u32] {
        &self.locals[state.index() * self.first_local.len()..][..self.first_local.len()]
    }

    #[inline]
    pub(super) fn local(&self, locals: &[u32], agent: AgentId) -> LocalState {
        LocalState(locals[agent] - self.first_local[agent])
    }

    #[inline]
    pub(super) fn cylinder(&self, agent: AgentId, state: LocalState) -> &[u64] {
        self.cylinders
            .get((self.first_local[agent] + state.0) as usize)
    }

    #[inline]
    fn row(&self, locals: &[u32], agent: AgentId, joint: JointAction) -> usize {
        locals[agent] as usize * self.skeleton.joints.count() + joint.index()
    }

    #[inline]
    pub(super) fn guard(&self, locals: &[u32], agent: AgentId, joint: JointAction) -> Lit {
        self.guards[self.row(locals, agent, joint)]
    }

    #[inline]
    pub(super) fn open_targets(
        &self,
        locals: &[u32],
        agent: AgentId,
        joint: JointAction,
    ) -> &[u64] {
        self.open.get(self.row(locals, agent, joint))
    }

    /// Whether `test` holds for some word of `Succ(state, joint)`, given its position and bits.
    #[inline]
    pub(super) fn any_successors(
        &self,
        locals: &[u32],
        joint: JointAction,
        mut test: impl FnMut(usize, u64) -> bool,
    ) -> bool {
        let rows = || {
            self.movers
                .iter()
                .map(|&agent| self.row(locals, agent, joint))
        };
        let word = |position| {
            rows().fold(if self.movers.is_empty() { 1 } else { !0 }, |bits, row| {
                bits & self.open.word(row, position)
            })
        };
        if self.width == 1 {
            return test(0, word(0));
        }
        match rows().try_fold(0, |sum, row| {
            (self.chosen[row] != UNDECIDED).then(|| sum + self.chosen[row])
        }) {
            Some(target) => test(target as usize / 64, 1 << (target % 64)),
            // A disabled action has no target, which is quicker to see from its guard.
            None if rows().any(|row| self.value(self.guards[row]) < 0) => false,
            None => (0..self.width).any(|position| test(position, word(position))),
        }
    }

    #[inline]
    pub(super) fn meets(&self, locals: &[u32], joint: JointAction, set: &[u64]) -> bool {
        self.any_successors(locals, joint, |position, bits| bits & set[position] != 0)
    }

    #[inline]
    pub(super) fn stays_within(&self, locals: &[u32], joint: JointAction, set: &[u64]) -> bool {
        !self.any_successors(locals, joint, |position, bits| bits & !set[position] != 0)
    }
}
