//! A path formula's game in a partial model: the parity game on the product of the graph and the automaton.
//!
//! Even plays for the formula. The sides are those of `one_step`: in the upper completion Even may play what is
//! not disabled and picks among the outcomes, while Odd may play only what is enabled; in the lower one it is the
//! other way round. The path formula is monotone in its atoms, so their completions bound it too.

use super::graph::{Actors, Edge};
use super::one_step::OneStep;
use super::{Graph, Side};
use crate::automata::{Automaton, Duties, Letter, Memory, Player, Product, Turn};
use fixedbitset::FixedBitSet;
use monatl_models::encoding::Step;
use monatl_models::game::{Colours, Constraint};
use monatl_models::normal::Rules;
use monatl_models::system::IDLE;
use monatl_models::{AgentId, GlobalState, Result, Stop};
use std::cell::RefCell;

/// What an edge of the product costs, in edges of the graph.
const PRODUCT_EDGE_COST: u64 = 16;

/// One gate's automaton, and its last evaluation.
pub struct PathGame {
    automaton: RefCell<Automaton>,
    /// Under a fair schedule, by agent: that it gets its turn.
    constraints: Vec<Constraint>,
    /// By state.
    letters: Vec<Letter>,
    pub product: Product,
    /// The actors that play for the formula.
    pub even: Actors,
}

/// Agents that choose together.
struct Chooser {
    player: Player,
    agents: Vec<AgentId>,
    actors: Actors,
}

impl PathGame {
    pub fn new(step: &Step, rules: &Rules, agents: usize) -> Result<Self> {
        let scheduled = 0..if rules.fair { agents } else { 0 };
        let constraints = scheduled
            .map(|agent| Constraint::new(agent, None, true))
            .collect::<Result<Vec<_>>>()?;
        // The scheduler is an opponent of the coalition.
        let (own, others) = if step.enforce {
            (Vec::new(), constraints.clone())
        } else {
            (constraints.clone(), Vec::new())
        };
        let automaton = Automaton::new(
            rules.path.clone(),
            &Duties {
                own,
                others,
                must_go_on: false,
            },
        )?;
        Ok(Self {
            automaton: RefCell::new(automaton),
            constraints,
            letters: Vec::new(),
            product: Product::default(),
            even: 0,
        })
    }

    /// Makes `set` the states from which Even wins. Gives the work that it took.
    pub fn evaluate(
        &mut self,
        one: &OneStep,
        rules: &Rules,
        side: Side,
        atoms: &[&FixedBitSet],
        set: &mut FixedBitSet,
        stop: &Stop,
    ) -> Result<u64> {
        let (automaton, states) = (
            self.automaton.get_mut(),
            GlobalState::range(one.graph.size()),
        );
        let mut holding = FixedBitSet::with_capacity(atoms.len());
        self.letters.clear();
        for state in states.clone() {
            (0..atoms.len())
                .for_each(|atom| holding.set(atom, atoms[atom].contains(state.index())));
            self.letters.push(automaton.letter(&holding));
        }
        let order = choosers(one.graph, one.step, rules);
        self.even = order
            .iter()
            .filter(|chooser| chooser.player == Player::Even)
            .fold(0, |set, chooser| set | chooser.actors);
        let turns = Turns {
            one,
            side,
            order: &order,
            constraints: &self.constraints,
        };
        self.product = Product::solve(
            automaton,
            &self.letters,
            states.clone(),
            |state| turns.at(state),
            stop,
        )?;
        set.extend(
            states
                .filter(|&state| self.product.winner(state) == Player::Even)
                .map(GlobalState::index),
        );
        Ok(PRODUCT_EDGE_COST * self.product.size() as u64)
    }

    /// The atoms that must stay false in a state for the automaton to enter it as it does now. The others may
    /// all become true at once.
    pub fn missed_atoms(&self, memory: Memory, colours: Colours, state: GlobalState) -> Vec<usize> {
        let automaton = &mut *self.automaton.borrow_mut();
        let mut widened = automaton.atoms(self.letters[state]).clone();
        let now = automaton.step(memory, self.letters[state], colours).ok();
        let mut missed: Vec<usize> = widened.zeroes().collect();
        missed.retain(|&atom| {
            widened.insert(atom);
            let letter = automaton.letter(&widened);
            let matters = automaton.step(memory, letter, colours).ok() != now;
            widened.set(atom, !matters);
            matters
        });
        missed
    }
}

/// First to last. Strategies belong to the first.
fn choosers(graph: &Graph, step: &Step, rules: &Rules) -> Vec<Chooser> {
    let chooser = |agents: Vec<AgentId>, is_member: bool| Chooser {
        player: Player::even_if(is_member == step.enforce),
        actors: graph.actors_among(&agents),
        agents,
    };
    let mut order: Vec<Chooser> = rules
        .order
        .iter()
        .map(|&agent| chooser(vec![agent], step.members.contains(&agent)))
        .collect();
    if order.is_empty() {
        order.push(chooser(step.members.clone(), true));
    }
    let mut rest = graph.cone.actors.clone();
    rest.retain(|actor| !order.iter().any(|chooser| chooser.agents.contains(actor)));
    order.push(chooser(rest, false));
    order
}

struct Turns<'a> {
    one: &'a OneStep<'a>,
    side: Side,
    order: &'a [Chooser],
    constraints: &'a [Constraint],
}

impl Turns<'_> {
    /// The player whom all that is undecided favours.
    fn favoured(&self) -> Player {
        Player::even_if(self.side == Side::Upper)
    }

    fn part<'c>(
        &'c self,
        chooser: &'c Chooser,
        edge: &Edge,
    ) -> impl Iterator<Item = u32> + use<'c> {
        let actions = &self.one.graph.joints[edge.joint as usize].actions;
        chooser.agents.iter().map(|&agent| actions[agent].0)
    }

    fn at(&self, state: GlobalState) -> Turn {
        let edges = self.one.graph.edges(state);
        if edges.is_empty() {
            return Turn::won_by(self.favoured());
        }
        let parts = |at: usize| {
            self.order
                .iter()
                .flat_map(move |chooser| self.part(chooser, &edges[at]))
        };
        let mut positions = 0..edges.len();
        let turns = self.one.turns(state).map(|turn| {
            let mut sorted: Vec<usize> = positions.by_ref().take(turn.len()).collect();
            sorted.sort_by(|&a, &b| parts(a).cmp(parts(b)));
            self.choose(state, &sorted, 0)
        });
        Turn::pick(Player::even_if(!self.one.step.enforce), turns)
    }

    /// Among the edges with these positions, on which the choosers before this `place` agree.
    fn choose(&self, state: GlobalState, positions: &[usize], place: usize) -> Turn {
        let edges = self.one.graph.edges(state);
        let Some(chooser) = self.order.get(place) else {
            return self.outcome(positions[0], &edges[positions[0]]);
        };
        let side = if chooser.player == self.favoured() {
            Side::Upper
        } else {
            Side::Lower
        };
        let is_available = |edge: &Edge| {
            (side == Side::Upper || edge.undecided & chooser.actors == 0)
                && (place > 0 || self.one.is_prescribed(state, edge, side))
        };
        let groups = positions.chunk_by(|&a, &b| {
            self.part(chooser, &edges[a])
                .eq(self.part(chooser, &edges[b]))
        });
        let options = groups.filter(|group| is_available(&edges[group[0]]));
        Turn::pick(
            chooser.player,
            options.map(|group| self.choose(state, group, place + 1)),
        )
    }

    fn outcome(&self, position: usize, edge: &Edge) -> Turn {
        let Some(outcomes) = self.one.graph.outcomes(edge) else {
            return Turn::won_by(self.favoured());
        };
        let colours = self.colours(edge);
        Turn::pick(
            self.favoured(),
            outcomes.iter().map(|&to| Turn::Outcome {
                edge: position as u32,
                to,
                colours,
            }),
        )
    }

    /// The one turn of the agents that do not matter counts for them all.
    fn colours(&self, edge: &Edge) -> Colours {
        let (graph, agents) = (self.one.graph, AgentId::range(self.constraints.len()));
        let actions = &graph.joints[edge.joint as usize].actions;
        let picked = agents.clone().find(|&agent| actions[agent] != IDLE);
        let served = agents.filter(|agent| {
            picked.map_or_else(
                || !graph.cone.actors.contains(agent),
                |picked| picked == *agent,
            )
        });
        served.fold(0, |colours, agent| colours | self.constraints[agent].taken)
    }
}
