//! The parity game of a model and an automaton. A position is a state, with the automaton's memory after it has
//! read that state. As the automaton is deterministic, a strategy in this game is one with that memory in the model.

use super::parity::{NEUTRAL, Node, ParityGame, Solution};
use super::{Automaton, Letter, Memory, Player};
use indexmap::{IndexMap, IndexSet};
use monatl_models::game::Colours;
use monatl_models::{Error, GlobalState, Result, Stop, limits};
use rustc_hash::{FxBuildHasher, FxHashMap};

/// How one step from a state is decided.
pub enum Turn {
    /// A player who has nothing to pick loses.
    Pick(Player, Vec<Turn>),
    Outcome {
        /// The caller's number for the edge.
        edge: u32,
        to: GlobalState,
        colours: Colours,
    },
}

impl Turn {
    pub fn won_by(player: Player) -> Self {
        Self::Pick(player.opponent(), Vec::new())
    }

    /// A pick, unless there is no choice.
    pub fn pick(player: Player, options: impl IntoIterator<Item = Self>) -> Self {
        let mut options: Vec<Self> = options.into_iter().collect();
        if options.len() == 1 {
            options.remove(0)
        } else {
            Self::Pick(player, options)
        }
    }

    /// The choosers of `order` split the edges in turn, each by its `key`. The edges must be sorted by those keys,
    /// and `last` decides among the edges that no key tells apart.
    pub fn split<C, E, K: PartialEq>(
        edges: &[E],
        order: &[(Player, C)],
        key: &impl Fn(&C, &E) -> K,
        last: &impl Fn(&[E]) -> Self,
    ) -> Self {
        let Some(((player, chooser), later)) = order.split_first() else {
            return last(edges);
        };
        let groups = edges.chunk_by(|a, b| key(chooser, a) == key(chooser, b));
        Self::pick(
            *player,
            groups.map(|group| Self::split(group, later, key, last)),
        )
    }
}

pub type Position = (GlobalState, Memory);

/// A step that a strategy leads to.
pub struct Taken {
    pub from: Position,
    pub edge: u32,
    pub colours: Colours,
    pub to: Position,
}

/// The nodes of plays that are decided have the numbers of their memories.
const SINKS: [(Memory, u32); 2] = [(Memory::LOST, 1), (Memory::WON, 0)];
/// About what a node and a successor take, with the solver's tables.
const NODE_BYTES: usize = 96;
const SUCCESSOR_BYTES: usize = 16;

#[derive(Default)]
pub struct Product {
    game: ParityGame,
    solution: Solution,
    /// Each with its node, whose one successor is the node of its state's turn.
    positions: IndexMap<Position, u32, FxBuildHasher>,
    /// A step's priority is that of a node in front of the position.
    arrivals: IndexMap<(Position, u32), u32, FxBuildHasher>,
    /// By such a node: the memory of its position.
    arriving: FxHashMap<u32, Memory>,
    turns: FxHashMap<GlobalState, Turn>,
    starts: FxHashMap<GlobalState, Position>,
}

impl Product {
    /// Builds the game from some states on, and solves it. `letters` is by state.
    pub fn solve(
        automaton: &mut Automaton,
        letters: &[Letter],
        starts: impl Iterator<Item = GlobalState>,
        turn: impl Fn(GlobalState) -> Turn,
        stop: &Stop,
    ) -> Result<Self> {
        Self::solve_merged(automaton, letters, starts, turn, |state| state, stop)
    }

    /// The same where, once its letter has been read, a state is replaced by a `twin` that has the same turn.
    pub fn solve_merged(
        automaton: &mut Automaton,
        letters: &[Letter],
        starts: impl Iterator<Item = GlobalState>,
        turn: impl Fn(GlobalState) -> Turn,
        twin: impl Fn(GlobalState) -> GlobalState,
        stop: &Stop,
    ) -> Result<Self> {
        let (mut product, mut turns) = (Self::default(), FxHashMap::default());
        for (memory, priority) in SINKS {
            product.add_node(Player::Even, priority, &[memory.0]);
        }
        for state in starts {
            let (memory, _) = automaton.step(Memory::START, letters[state], 0)?;
            product.starts.insert(state, (twin(state), memory));
            product.node_of((twin(state), memory));
        }
        let mut next = 0;
        while let Some((&(state, memory), &node)) = product.positions.get_index(next) {
            stop.poll(next)?;
            next += 1;
            stop.afford(product.size() as u64)?;
            let turn = turns.entry(state).or_insert_with(|| turn(state));
            let first = product.add_turn(turn, &mut |to, colours| {
                let (memory, priority) = automaton.step(memory, letters[to], colours)?;
                Ok(((twin(to), memory), priority))
            })?;
            product.game.successors[product.game.nodes[node as usize].successors.start as usize] =
                first;
            if NODE_BYTES * product.game.nodes.len() + SUCCESSOR_BYTES * product.size()
                > limits::GAME_BYTES
            {
                return Err(Error::limit(
                    "the product of the game and the path formula is larger than the limit",
                ));
            }
        }
        (product.solution, product.turns) = (product.game.solve(stop)?, turns);
        Ok(product)
    }

    /// The number of its edges.
    pub fn size(&self) -> usize {
        self.game.successors.len()
    }

    fn add_node(&mut self, owner: Player, priority: u32, successors: &[u32]) -> u32 {
        let first = self.size() as u32;
        self.game.successors.extend(successors);
        self.game.nodes.push(Node {
            owner,
            priority,
            successors: first..self.size() as u32,
        });
        self.game.nodes.len() as u32 - 1
    }

    fn node_of(&mut self, position: Position) -> u32 {
        if position.1.is_decided() {
            return position.1.0;
        } else if let Some(&node) = self.positions.get(&position) {
            return node;
        }
        let node = self.add_node(Player::Even, NEUTRAL, &[Memory::LOST.0]);
        self.positions.insert(position, node);
        node
    }

    fn add_turn(
        &mut self,
        turn: &Turn,
        step: &mut impl FnMut(GlobalState, Colours) -> Result<(Position, u32)>,
    ) -> Result<u32> {
        Ok(match turn {
            Turn::Pick(Player::Even, options) if options.is_empty() => Memory::LOST.0,
            Turn::Pick(Player::Odd, options) if options.is_empty() => Memory::WON.0,
            Turn::Pick(player, options) => {
                let successors = options.iter().map(|option| self.add_turn(option, step));
                let successors = successors.collect::<Result<Vec<_>>>()?;
                self.add_node(*player, NEUTRAL, &successors)
            }
            &Turn::Outcome { to, colours, .. } => {
                let (position, priority) = step(to, colours)?;
                self.arrival(position, priority)
            }
        })
    }

    fn arrival(&mut self, position: Position, priority: u32) -> u32 {
        if position.1.is_decided() {
            return position.1.0;
        } else if let Some(&node) = self.arrivals.get(&(position, priority)) {
            return node;
        }
        let target = self.node_of(position);
        let node = self.add_node(Player::Even, priority, &[target]);
        self.arrivals.insert((position, priority), node);
        self.arriving.insert(node, position.1);
        node
    }

    /// The position in which a play from one of the starts begins.
    pub fn start(&self, state: GlobalState) -> Position {
        self.starts[&state]
    }

    /// Of a play from one of the starts.
    pub fn winner(&self, state: GlobalState) -> Player {
        match self.start(state) {
            (_, memory) if memory.is_decided() => Player::even_if(memory == Memory::WON),
            position => self.solution.winner[self.positions[&position] as usize],
        }
    }

    /// The undecided positions from which a player wins.
    pub fn won_by(&self, player: Player) -> impl Iterator<Item = Position> {
        let won = self
            .positions
            .iter()
            .filter(move |(_, node)| self.solution.winner[**node as usize] == player);
        won.map(|(&position, _)| position)
    }

    /// The undecided positions and the steps that the winner's strategy leads to, breadth-first, from starts that
    /// all have that winner.
    pub fn follow(
        &self,
        winner: Player,
        starts: impl Iterator<Item = GlobalState>,
    ) -> (Vec<Position>, Vec<Taken>) {
        let is_open = |position: &Position| !position.1.is_decided();
        let mut seen: IndexSet<Position, FxBuildHasher> = starts
            .map(|state| self.start(state))
            .filter(is_open)
            .collect();
        let (mut steps, mut next) = (Vec::new(), 0);
        while let Some(&from) = seen.get_index(next) {
            next += 1;
            let mut todo = vec![(
                &self.turns[&from.0],
                self.game.successors(self.positions[&from])[0],
            )];
            while let Some((turn, node)) = todo.pop() {
                match turn {
                    Turn::Pick(player, options) => {
                        let mut picks = options
                            .iter()
                            .zip(self.game.successors(node).iter().copied());
                        if *player == winner {
                            todo.extend(
                                picks.find(|pick| pick.1 == self.solution.strategy[node as usize]),
                            );
                        } else {
                            todo.extend(picks.rev());
                        }
                    }
                    &Turn::Outcome { edge, to, colours } => {
                        let to = (
                            to,
                            self.arriving.get(&node).copied().unwrap_or(Memory(node)),
                        );
                        seen.extend(Some(to).filter(is_open));
                        steps.push(Taken {
                            from,
                            edge,
                            colours,
                            to,
                        });
                    }
                }
            }
        }
        (seen.into_iter().collect(), steps)
    }
}
