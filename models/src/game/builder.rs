//! Breadth-first construction of a game, within the limits.

use super::{Edge, Game, Lists, Nature, Packing, Player, States, Store};
use crate::memory::Room;
use crate::{ActionId, Error, GlobalState, JointAction, Result, Stop, limits};
use std::sync::{Arc, OnceLock};

/// Add the initial states, then the edges of each state that [`Builder::next_state`] hands out.
pub struct Builder<'a> {
    players: Vec<Player>,
    initial: Vec<GlobalState>,
    states: Store,
    joint_packing: Packing,
    joint_key: Vec<u64>,
    joint_store: Store,
    joints: Vec<ActionId>,
    edges: Lists<Edge>,
    /// By state: the last group of edges that led to it.
    reached_in: Vec<u32>,
    group: u32,
    turn: usize,
    /// Effort beside that of the steps.
    extra: u64,
    room: Room,
    stop: &'a Stop,
}

impl<'a> Builder<'a> {
    /// For states whose keys have `width` words. A player with no actions may be given them at the end.
    pub fn new(players: Vec<Player>, width: usize, stop: &'a Stop) -> Self {
        let joint_packing = Packing::new(players.iter().map(|player| {
            if player.actions.is_empty() {
                1 << 31
            } else {
                player.actions.len()
            }
        }));
        Self {
            players,
            initial: Vec::new(),
            states: Store::new(width),
            joint_key: vec![0; joint_packing.words()],
            joint_store: Store::new(joint_packing.words()),
            joint_packing,
            joints: Vec::new(),
            edges: Lists {
                starts: Vec::new(),
                items: Vec::new(),
            },
            reached_in: Vec::new(),
            group: 0,
            turn: 0,
            extra: 0,
            room: Room::default(),
            stop,
        }
    }

    /// Counts one step of work, and keeps to the limits.
    #[inline]
    pub fn tick(&mut self) -> Result<()> {
        self.turn += 1;
        if !self.turn.is_multiple_of(256) {
            return Ok(());
        }
        let bytes = self.states.bytes()
            + self.joint_store.bytes()
            + 4 * self.joints.len()
            + limits::EDGE_BYTES * self.edges.items.len();
        if self.states.count() > limits::GAME_STATES || bytes > limits::GAME_BYTES {
            return Err(Error::limit(format!(
                "the reachable game is larger than the limit of {} states or {} GiB",
                limits::GAME_STATES,
                limits::GAME_BYTES >> 30
            )));
        }
        self.room.ensure(bytes, "the reachable game")?;
        self.foresee(0)?;
        self.stop.check()
    }

    /// Announces that there are at least so many further steps.
    pub fn foresee(&self, steps: usize) -> Result<()> {
        let effort = steps
            .saturating_add(self.turn)
            .saturating_mul(limits::STEP_COST + self.players.len());
        self.stop.afford((effort as u64).saturating_add(self.extra))
    }

    /// Counts so many conditions that were looked at.
    pub fn spend(&mut self, conditions: usize) {
        self.extra += conditions as u64;
    }

    pub fn add_initial(&mut self, key: &[u64]) -> Result<()> {
        let (number, new) = self.states.intern(key);
        self.initial.extend(new.then_some(GlobalState(number)));
        self.tick()
    }

    /// The key of the next state to expand.
    pub fn next_state(&mut self) -> Option<&[u64]> {
        let number = self.edges.starts.len();
        self.edges.starts.push(self.edges.items.len() as u32);
        (number < self.states.count()).then(|| self.states.get(number as u32))
    }

    /// Numbers joint actions in the order of their first use.
    #[inline]
    pub fn joint(&mut self, actions: &[ActionId]) -> Result<JointAction> {
        self.joint_packing
            .pack(actions.iter().map(|action| action.0), &mut self.joint_key);
        let (number, new) = self.joint_store.intern(&self.joint_key);
        if new {
            self.joints.extend_from_slice(actions);
        }
        self.tick().map(|()| JointAction(number))
    }

    #[inline]
    pub fn add_edge(&mut self, joint: JointAction, target: Option<&[u64]>) -> Result<()> {
        let target = target.map_or(u32::MAX, |key| self.states.intern(key).0);
        self.edges.items.push(Edge { joint, target });
        self.tick()
    }

    /// Starts a group of edges of one state that matter only by their targets.
    pub fn begin_group(&mut self) {
        self.group += 1;
    }

    /// Adds an edge, unless one of its group has that target.
    #[inline]
    pub fn add_to_group(&mut self, joint: JointAction, target: &[u64]) -> Result<()> {
        let target = self.states.intern(target).0;
        self.reached_in.resize(self.states.count(), 0);
        if std::mem::replace(&mut self.reached_in[target as usize], self.group) != self.group {
            self.edges.items.push(Edge { joint, target });
        }
        self.tick()
    }

    /// To be called once `next_state` has given `None`.
    pub fn finish<S: States + 'static>(
        mut self,
        states: impl FnOnce(Store) -> S,
    ) -> (Game, Arc<S>) {
        self.states.seal();
        let states = Arc::new(states(self.states));
        let game = Game {
            players: self.players,
            initial: self.initial,
            states: states.clone(),
            fairness: Default::default(),
            nature: Nature::Absent,
            kept: None,
            joints: self.joints,
            edges: self.edges,
            predecessors: OnceLock::new(),
        };
        (game, states)
    }
}
