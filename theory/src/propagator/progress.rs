//! Which steps keep a fixpoint failing.
//!
//! Under `U` any step to a failing state does. Under `R` it must lead to a state that was lost earlier, or the refutation would go
//! round for ever. Under a fair schedule it must also bring the next turn nearer, so a refutation keeps in mind which that is.

use super::Graph;
use super::completion::Upper;
use super::fair::turn_of;
use super::graph::Edge;
use monatl_models::GlobalState;
use monatl_models::encoding::{Gate, GateId};
use monatl_models::normal::Path;

/// A state in which an operator fails, with the turn that is due under a fair `U`, and else 0.
pub type Spot = (GlobalState, usize);

/// The steps of one failing operator.
#[derive(Clone, Copy)]
pub struct Progress<'a> {
    upper: Upper<'a>,
    /// The gate in whose set its steps must end.
    pub onward: GateId,
    path: Path,
    ranks: &'a [u32],
    /// The number of turns, if the schedule must be fair.
    turns: Option<usize>,
    size: usize,
}

impl<'a> Progress<'a> {
    pub fn of(upper: Upper<'a>, graph: &Graph, gate: GateId) -> Self {
        let &Gate::Modal {
            ref step,
            path,
            right,
            ..
        } = &upper.completion.gates[gate]
        else {
            unreachable!("only an operator has steps")
        };
        Self {
            upper,
            onward: if path == Path::Next { right } else { gate },
            path,
            ranks: &upper.completion.ranks[gate],
            turns: step.fair.then(|| graph.turns(&upper.model.skeleton)),
            size: graph.size(),
        }
    }

    /// Whether steps may be redirected among its failing states, and they still fail.
    pub fn is_unordered(&self) -> bool {
        self.path != Path::Release && self.turns.is_none()
    }

    /// Whether a step of some turn to `next` is of no use to the refutation.
    pub fn is_goal(&self, (state, due): Spot, turn: usize, next: GlobalState) -> bool {
        let ranks = self.ranks;
        self.upper.completion.contains(self.onward, next)
            || match (self.path, self.turns) {
                (Path::Next, _) | (Path::Until, None) => false,
                (Path::Release, None) => ranks[next] >= ranks[state],
                (Path::Until, Some(_)) => {
                    let distances = &ranks[due * self.size..];
                    turn != due && distances[next] >= distances[state]
                }
                (Path::Release, Some(turns)) => {
                    ranks[next] > ranks[state]
                        || (ranks[next] == ranks[state] && turn == turn_of(ranks[state], turns))
                }
            }
    }

    /// The turn that is due after an edge.
    pub fn due_after(&self, graph: &Graph, due: usize, edge: &Edge) -> usize {
        match self.turns.filter(|_| self.path == Path::Until) {
            Some(turns) if graph.turn_of(edge) == due => (due + 1) % turns,
            _ => due,
        }
    }
}
