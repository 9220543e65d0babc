//! A step as a series of stages, each of which updates one field.

use crate::nodes::NodeId;
use indexmap::IndexSet;
use monatl_models::JointAction;
use monatl_models::encoding::{Field, Lit, Packed, Support};
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::rc::Rc;

/// The update of one field, among those that take a state to its successor one at a time.
pub struct Stage {
    pub field: Field,
    /// What this update and the later ones read of the old state.
    pub reads: Support,
    /// Equal for joint actions that this update and the later ones cannot tell apart.
    pub hearing: u32,
}

/// What the clauses for steps share between states, joint actions and operators.
#[derive(Default)]
pub struct Successors {
    /// By the goal's support and the joint action.
    pub stages: FxHashMap<(Support, JointAction), Rc<[Stage]>>,
    /// A field's bits, what its update hears, and the number of the later stages' hearing.
    pub hearings: IndexSet<(Support, Vec<usize>, u32), FxBuildHasher>,
    /// By the goal, a stage's hearing, what is still read of the old state, and the new state so far.
    pub literals: FxHashMap<(NodeId, u32, Packed, Packed), Lit>,
}
