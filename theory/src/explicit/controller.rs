//! A controller of a given size for a path formula, by learning from plays.
//!
//! The game is that of the other agents, in which the controller may do anything. A *position* is a state of the game
//! with one of the formula's automaton, so it does not depend on the controller's tables. A solver proposes those. For each
//! step of a play that beats them it learns which controller states reach which positions, under any tables. So a
//! lost position is ruled out however it is reached. Losing cycles are ruled out as in bounded synthesis (Schewe and
//! Finkbeiner, 2007): an odd priority may recur only so often before a lesser one does. That bound is doubled when it
//! is what leaves no controller.

use super::Checker;
use super::cycles::{Arc, Graph};
use crate::automata::{Automaton, Duties, Letter, Memory, Player, Position, Product, Turn};
use crate::sat::Sat;
use indexmap::{IndexMap, IndexSet};
use monatl_models::encoding::Lit;
use monatl_models::formula::Formula;
use monatl_models::game::{Colours, Constraint, Edge, Game};
use monatl_models::{ActionId, AgentId, Error, GlobalState, JointAction, Result, Stop};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use std::collections::BTreeSet;

/// The most lost positions, or losing cycles of one priority, to learn from in one round.
const MOST_LOSSES: usize = 16;
/// The conflicts of one call of the solver, and what each costs in propagations.
const CONFLICTS: u64 = 2000;
const CONFLICT_COST: u64 = 200;
/// A call that finds tables propagates one clause in so many.
const CLAUSES_PER_EFFORT: u64 = 4;
/// Beyond this, counting takes more clauses than it is worth.
const MOST_RECURRENCES: usize = 256;

/// What a controller goes by. It starts in its state 0.
pub struct Senses {
    pub agent: AgentId,
    pub states: usize,
    /// By state of the game: a number for the values of its cues.
    pub valuations: Vec<usize>,
    /// By joint action: its input, of which its own action is part.
    pub inputs: Vec<usize>,
}

/// Tables with one enabled action in each situation. What has no entry is 0.
#[derive(Default)]
pub struct Controller {
    /// By state and valuation.
    pub actions: FxHashMap<(usize, usize), usize>,
    /// By state, valuation and input.
    pub targets: FxHashMap<(usize, usize, usize), usize>,
}

/// What one round shows.
pub enum Fit {
    Found(Controller),
    /// No controller of this size enforces the formula.
    Impossible,
    Undecided,
}

/// A step between positions.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Step {
    from: Position,
    joint: JointAction,
    to: Position,
    priority: u32,
}

/// That a position is reached in a controller state. With a priority and a count: after that many steps of this
/// priority since the last of a lesser one.
type Fact = (Position, usize, Option<(u32, usize)>);

/// The positions that some tables reach, each with the controller's state there.
#[derive(Default)]
struct Plays {
    nodes: IndexSet<(Position, usize), FxBuildHasher>,
    /// By node: the node and the joint action by which it was first reached.
    parents: Vec<Option<(usize, JointAction)>>,
    /// Its states are the numbers of the nodes. An arc has the colour of its priority, and [`EVERY`].
    graph: Graph,
    lost: Vec<usize>,
}

const EVERY: Colours = 1 << (Colours::BITS - 1);

impl Plays {
    fn reach(
        &mut self,
        node: (Position, usize),
        is_lost: bool,
        parent: Option<(usize, JointAction)>,
    ) -> usize {
        let (number, is_new) = self.nodes.insert_full(node);
        if is_new {
            self.parents.push(parent);
            self.lost.extend(is_lost.then_some(number));
        }
        number
    }

    fn step(&self, from: usize, joint: JointAction, to: usize) -> Step {
        let arc = self.graph.arcs[from]
            .iter()
            .find(|arc| arc.joint == joint)
            .expect("the step was taken");
        Step {
            from: self.nodes[from].0,
            joint,
            to: self.nodes[to].0,
            priority: arc.colours.trailing_zeros(),
        }
    }

    /// The steps from a start to a node, the last first.
    fn way_to(&self, mut node: usize) -> Vec<Step> {
        let mut steps = Vec::new();
        while let Some((parent, joint)) = self.parents[node] {
            steps.push(self.step(parent, joint, node));
            node = parent;
        }
        steps
    }

    /// For each odd priority, some cycles on which that is the least. Each comes with that, and with the way to it.
    fn losing_cycles(&self, stop: &Stop) -> Result<Vec<(u32, Vec<Step>)>> {
        let used = self
            .graph
            .arcs
            .iter()
            .flatten()
            .fold(0, |all, arc| all | arc.colours);
        let mut cycles = Vec::new();
        for colour in (1..Colours::BITS - 1)
            .step_by(2)
            .map(|priority| 1 << priority)
            .filter(|colour| used & colour != 0)
        {
            let constraints = [
                Constraint::avoiding(colour - 1),
                Constraint::recurring(colour, EVERY),
            ];
            let parts = self.graph.fair_parts(&constraints, stop)?;
            let within =
                Vec::from_iter((0..self.nodes.len() as u32).filter(|&node| parts.contains(node)));
            for &node in within
                .iter()
                .step_by(within.len().div_ceil(MOST_LOSSES).max(1))
            {
                let play = self
                    .graph
                    .lasso(&parts, &constraints, node)
                    .expect("a fair part has a cycle");
                let steps = play
                    .transitions()
                    .map(|(from, joint, to)| self.step(from.index(), joint, to.index()));
                cycles.push((
                    colour.trailing_zeros(),
                    steps.chain(self.way_to(node as usize)).collect(),
                ));
            }
        }
        Ok(cycles)
    }
}

/// The search for a controller in one game.
pub struct Fitter {
    senses: Senses,
    automaton: Automaton,
    /// By state of the game.
    letters: Vec<Letter>,
    /// By state: the first with the same cues and steps. It stands for them all in a position, where their letters are past.
    twins: Vec<GlobalState>,
    sat: Box<dyn Sat>,
    /// A literal for each action and for each target, of which one is true. They are made when a play first asks.
    actions: IndexMap<(usize, usize), Vec<Lit>, FxBuildHasher>,
    targets: IndexMap<(usize, usize, usize), Vec<Lit>, FxBuildHasher>,
    /// The positions that are lost whatever the controller does, once the game has been solved.
    losing: FxHashSet<Position>,
    /// Each is true if its fact is.
    facts: FxHashMap<Fact, Lit>,
    /// By step: the priorities that have been counted on it.
    learnt: FxHashMap<Step, BTreeSet<u32>>,
    /// How often an odd priority may recur, and a literal that enforces it.
    bound: (usize, Lit),
    clauses: u64,

    /// In units of about one propagation.
    pub effort: u64,
}

impl Fitter {
    /// For the path formula of a quantifier, in a game with no fairness and no dead end.
    pub fn new(
        checker: &Checker,
        quantified: &Formula,
        senses: Senses,
        mut sat: Box<dyn Sat>,
    ) -> Result<Self> {
        assert!(checker.game.fairness.is_empty());
        let (path, atoms) = checker.path_formula(quantified, true)?;
        let mut automaton = Automaton::new(path, &Duties::default())?;
        let mut first = FxHashMap::default();
        let twin = |state: GlobalState| {
            let steps = Vec::from_iter(
                checker
                    .game
                    .edges(state)
                    .iter()
                    .map(|edge| (edge.joint, edge.target())),
            );
            *first
                .entry((senses.valuations[state], steps))
                .or_insert(state)
        };
        Ok(Self {
            twins: checker.game.all_states().map(twin).collect(),
            letters: checker.letters(&mut automaton, &atoms),
            bound: (senses.states + 1, sat.fresh()),
            clauses: 0,

            senses,
            automaton,
            sat,
            actions: IndexMap::default(),
            targets: IndexMap::default(),
            facts: FxHashMap::default(),
            losing: FxHashSet::default(),
            learnt: FxHashMap::default(),
            effort: 0,
        })
    }

    /// Solves the game in which the controller sees and remembers all, and tells whether it wins. No tables may then lead to a position
    /// that is lost there.
    pub fn solve_game(&mut self, game: &Game, stop: &Stop) -> Result<bool> {
        let agent = self.senses.agent;
        let turn = |state: GlobalState| {
            let mut edges = game.edges(state).to_vec();
            edges.sort_by_key(|edge| game.joint(edge.joint)[agent]);
            let replies = |edges: &[Edge]| {
                let outcome = |edge: &Edge| Turn::Outcome {
                    edge: 0,
                    to: edge.target().expect("the game has no dead end"),
                    colours: 0,
                };
                Turn::pick(Player::Odd, edges.iter().map(outcome))
            };
            Turn::split(
                &edges,
                &[(Player::Even, agent)],
                &|&agent, edge| game.joint(edge.joint)[agent],
                &replies,
            )
        };
        let product = Product::solve_merged(
            &mut self.automaton,
            &self.letters,
            game.initial.iter().copied(),
            turn,
            |state| self.twins[state],
            stop,
        )?;
        self.losing = product.won_by(Player::Odd).collect();
        for (fact, &lit) in &self.facts {
            if self.losing.contains(&fact.0) {
                self.sat.add(&[!lit]);
            }
        }
        Ok(game
            .initial
            .iter()
            .all(|&state| product.winner(state) == Player::Even))
    }

    fn is_lost(&self, position: Position) -> bool {
        position.1 == Memory::LOST || self.losing.contains(&position)
    }

    /// Tries one proposal. `game` is that of the checker.
    pub fn round(&mut self, game: &Game, stop: &Stop) -> Result<Fit> {
        self.effort += self.clauses / CLAUSES_PER_EFFORT;
        match self.sat.solve_within(&[self.bound.1], CONFLICTS)? {
            Some(false) if !self.sat.failed(self.bound.1) => return Ok(Fit::Impossible),
            Some(false) => return self.double_bound().map(|()| Fit::Undecided),
            Some(true) => {}
            None => {
                self.effort += CONFLICTS * CONFLICT_COST;
                return Ok(Fit::Undecided);
            }
        }
        let mut chosen = |lits: &Vec<Lit>| {
            lits.iter()
                .position(|&lit| self.sat.value(lit))
                .expect("one is true")
        };
        let controller = Controller {
            actions: self
                .actions
                .iter()
                .map(|(&key, lits)| (key, chosen(lits)))
                .collect(),
            targets: self
                .targets
                .iter()
                .map(|(&key, lits)| (key, chosen(lits)))
                .collect(),
        };
        let plays = self.plays(game, &controller, stop)?;
        let cycles = if plays.lost.is_empty() {
            plays.losing_cycles(stop)?
        } else {
            Vec::new()
        };
        if plays.lost.is_empty() && cycles.is_empty() {
            return Ok(Fit::Found(controller));
        }
        let starts = plays
            .nodes
            .iter()
            .zip(&plays.parents)
            .filter(|(_, parent)| parent.is_none() && self.learnt.is_empty());
        for position in Vec::from_iter(starts.map(|(node, _)| node.0)) {
            let start = self.fact((position, 0, None));
            self.sat.add(&[start]);
        }
        for &node in plays.lost.iter().take(MOST_LOSSES) {
            plays
                .way_to(node)
                .into_iter()
                .for_each(|step| self.learn(game, step, None));
        }
        for (priority, steps) in cycles {
            steps
                .into_iter()
                .for_each(|step| self.learn(game, step, Some(priority)));
        }
        Ok(Fit::Undecided)
    }

    /// What has been learnt of reachability stays, and the counts start afresh.
    fn double_bound(&mut self) -> Result<()> {
        if self.bound.0 > MOST_RECURRENCES {
            return Err(Error::limit(
                "a controller would have to wait longer than the limit",
            ));
        }
        self.sat.add(&[!self.bound.1]);
        self.bound = (2 * self.bound.0, self.sat.fresh());

        self.facts.retain(|fact, _| fact.2.is_none());
        self.learnt.values_mut().for_each(BTreeSet::clear);
        Ok(())
    }

    /// Breadth-first, until enough positions are lost.
    fn plays(&mut self, game: &Game, controller: &Controller, stop: &Stop) -> Result<Plays> {
        let mut plays = Plays::default();
        for &state in &game.initial {
            let (memory, _) = self.automaton.step(Memory::START, self.letters[state], 0)?;
            let position = (self.twins[state], memory);
            plays.reach((position, 0), self.is_lost(position), None);
        }
        while let Some(&((state, memory), own)) = plays
            .nodes
            .get_index(plays.graph.arcs.len())
            .filter(|_| plays.lost.len() < MOST_LOSSES)
        {
            let (number, valuation) = (plays.graph.arcs.len(), self.senses.valuations[state]);
            stop.poll(number)?;
            let action = ActionId::new(
                controller
                    .actions
                    .get(&(own, valuation))
                    .copied()
                    .unwrap_or(0),
            );
            let mut arcs = Vec::new();
            let goes_on = !memory.is_decided() && !self.is_lost((state, memory));
            for edge in game
                .edges(state)
                .iter()
                .filter(|edge| goes_on && game.joint(edge.joint)[self.senses.agent] == action)
            {
                let to = edge.target().expect("the game has no dead end");
                let (next, priority) = self.automaton.step(memory, self.letters[to], 0)?;
                if priority >= Colours::BITS - 1 {
                    return Err(Error::limit(
                        "the automaton for a path formula has more priorities than the limit",
                    ));
                }
                let target = controller
                    .targets
                    .get(&(own, valuation, self.senses.inputs[edge.joint]))
                    .copied()
                    .unwrap_or(0);
                let to = plays.reach(
                    ((self.twins[to], next), target),
                    self.is_lost((self.twins[to], next)),
                    Some((number, edge.joint)),
                ) as u32;
                arcs.push(Arc {
                    joint: edge.joint,
                    to,
                    colours: EVERY | 1 << priority,
                });
            }
            self.effort += (1 + arcs.len() + game.edges(state).len() / 32) as u64;
            plays.graph.states.push(GlobalState::new(number));
            plays.graph.arcs.push(arcs);
        }
        Ok(plays)
    }

    fn fact(&mut self, fact: Fact) -> Lit {
        match fact {
            (position, ..) if self.is_lost(position) => Lit::FALSE,
            (position, own, Some((_, 0))) => self.fact((position, own, None)),
            (.., Some((_, count))) if count > self.bound.0 => !self.bound.1,
            _ => *self.facts.entry(fact).or_insert_with(|| self.sat.fresh()),
        }
    }

    /// Adds where a step leads, and what it does to the count of a priority.
    fn learn(&mut self, game: &Game, step: Step, counted: Option<u32>) {
        if !self.learnt.contains_key(&step) {
            self.add_step(game, step, None, None);
        }
        let known = self.learnt.entry(step).or_default();
        if let Some(priority) =
            counted.filter(|&priority| priority <= step.priority && known.insert(priority))
        {
            let added = usize::from(step.priority == priority);
            for count in 1 - added..=self.bound.0 {
                self.add_step(
                    game,
                    step,
                    Some((priority, count)),
                    Some((priority, count + added)),
                );
            }
        }
    }

    /// In each controller state: if the step's action is played, the count before it gives the one after it.
    fn add_step(
        &mut self,
        game: &Game,
        step: Step,
        before: Option<(u32, usize)>,
        after: Option<(u32, usize)>,
    ) {
        let [before, after] = [(step.from, before), (step.to, after)].map(|(position, count)| {
            Vec::from_iter((0..self.senses.states).map(|own| self.fact((position, own, count))))
        });
        let (agent, states) = (self.senses.agent, self.senses.states);
        let (valuation, input) = (
            self.senses.valuations[step.from.0],
            self.senses.inputs[step.joint],
        );
        self.effort += (states * states) as u64;
        self.clauses += (states * states) as u64;
        for (own, &is_here) in before.iter().enumerate() {
            let actions = self
                .actions
                .entry((own, valuation))
                .or_insert_with(|| one_of(&mut *self.sat, game.players[agent].actions.len()));
            let plays = actions[game.joint(step.joint)[agent]];
            if after.iter().all(|&lit| lit == after[0]) {
                self.sat.add(&[!is_here, !plays, after[0]]);
                continue;
            }
            let targets = self
                .targets
                .entry((own, valuation, input))
                .or_insert_with(|| one_of(&mut *self.sat, states));
            for (&leads, &is_there) in targets.iter().zip(&after) {
                self.sat.add(&[!is_here, !plays, !leads, is_there]);
            }
        }
    }
}

fn one_of(sat: &mut dyn Sat, count: usize) -> Vec<Lit> {
    let lits: Vec<Lit> = (0..count).map(|_| sat.fresh()).collect();
    sat.add(&lits);
    sat.at_most_one(&lits);
    lits
}
