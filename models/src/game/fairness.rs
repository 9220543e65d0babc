//! Fairness constraints, as colours on a game's edges.

use super::{Edge, Game};
use crate::{AgentId, Error, GlobalState, Result};

/// Two bits for each constraint: it is enabled on the edge, and it is taken.
pub type Colours = u128;

/// A play is fair if, being enabled infinitely often, each constraint is taken infinitely often.
#[derive(Clone, Copy, Debug)]
pub struct Constraint {
    /// The agent whose duty it is. With none, it is an assumption about everyone's behaviour.
    pub owner: Option<AgentId>,
    /// Whether it is enabled on every edge.
    pub weak: bool,
    pub enabled: Colours,
    pub taken: Colours,
}

impl Constraint {
    pub fn new(position: usize, owner: Option<AgentId>, weak: bool) -> Result<Self> {
        if position >= Colours::BITS as usize / 2 {
            return Err(Error::limit(
                "there are more fairness constraints and eventualities than the limit of 64",
            ));
        }
        Ok(Self {
            owner,
            weak,
            enabled: 1 << (2 * position),
            taken: 2 << (2 * position),
        })
    }

    /// Kept by the plays on which none of these colours recurs.
    pub fn avoiding(colours: Colours) -> Self {
        Self {
            owner: None,
            weak: false,
            enabled: colours,
            taken: 0,
        }
    }

    /// Kept by the plays on which one of these colours recurs. Every edge must have the colour `every`.
    pub fn recurring(colours: Colours, every: Colours) -> Self {
        Self {
            owner: None,
            weak: true,
            enabled: every,
            taken: colours,
        }
    }

    pub fn is_owned_by(&self, agents: &[AgentId]) -> bool {
        self.owner.is_some_and(|owner| agents.contains(&owner))
    }

    /// For a play on which exactly these colours recur.
    pub fn is_broken(&self, recurring: Colours) -> bool {
        recurring & self.enabled != 0 && recurring & self.taken == 0
    }
}

#[derive(Clone, Debug, Default)]
pub struct Fairness {
    pub constraints: Vec<Constraint>,
    /// By edge.
    colours: Vec<Colours>,
}

impl Fairness {
    pub fn is_empty(&self) -> bool {
        self.constraints.is_empty()
    }

    /// Whether some constraint is the duty of one of these agents.
    pub fn binds(&self, agents: &[AgentId]) -> bool {
        self.constraints
            .iter()
            .any(|constraint| constraint.is_owned_by(agents))
    }

    /// Whether some constraint is nobody's duty.
    pub fn has_assumptions(&self) -> bool {
        self.constraints
            .iter()
            .any(|constraint| constraint.owner.is_none())
    }
}

impl Game {
    /// `judge` tells whether the constraint is enabled on an edge and whether it is taken. A weak constraint
    /// is also met by an edge on which it is not enabled.
    pub fn add_fairness(
        &mut self,
        owner: Option<AgentId>,
        weak: bool,
        judge: impl Fn(&Self, GlobalState, Edge) -> (bool, bool),
    ) -> Result<()> {
        let constraint = Constraint::new(self.fairness.constraints.len(), owner, weak)?;
        if self.edge_count() > crate::limits::GAME_BYTES / 64 {
            return Err(Error::limit(
                "the game has too many edges for fairness constraints",
            ));
        }
        let mut colours = std::mem::take(&mut self.fairness.colours);
        colours.resize(self.edge_count(), 0);
        let edges = self
            .all_states()
            .flat_map(|state| self.edges(state).iter().map(move |&edge| (state, edge)));
        for ((state, edge), colours) in edges.zip(&mut colours) {
            let (enabled, taken) = judge(self, state, edge);
            *colours |= if weak || enabled {
                constraint.enabled
            } else {
                0
            };
            *colours |= if taken || (weak && !enabled) {
                constraint.taken
            } else {
                0
            };
        }
        self.fairness.colours = colours;
        self.fairness.constraints.push(constraint);
        Ok(())
    }

    /// Of the edge with this position among a state's.
    #[inline]
    pub fn colours(&self, state: GlobalState, position: usize) -> Colours {
        self.fairness
            .colours
            .get(self.edges.starts[state] as usize + position)
            .copied()
            .unwrap_or(0)
    }
}
