//! The states that a partial model may reach, numbered breadth-first as they are found, and its possible steps.
//!
//! Only the fields of one cone of influence are told apart, and only the actions that matter to them. A state
//! is *open* if its steps are not known: it has not been expanded yet, or one of its cues is undecided. Both
//! completions assume the extreme for an open state, so they are sound however little has been explored.

use super::PartialModel;
use super::numbering::Numbering;
use super::successors::{Joint, Successors};
use monatl_models::encoding::{Cone, Packed, Skeleton, Step};
use monatl_models::memory::Room;
use monatl_models::system::IDLE;
use monatl_models::{ActionId, AgentId, Error, GlobalState, Result, Stop, limits};
use rustc_hash::FxHashMap;

/// A step with more possible outcomes than this is taken to lead anywhere, and they are not explored.
const MOST_OUTCOMES: usize = 64;
const ANYWHERE: u32 = u32::MAX;
/// What a state takes, with its number and its place in the completions.
const STATE_BYTES: usize = 96;

/// A set of the cone's actors, by position.
pub type Actors = u64;

/// One joint action that may be enabled in a state.
#[derive(Clone, Copy)]
pub struct Edge {
    pub joint: u32,
    first_outcome: u32,
    outcomes: u32,
    /// The actors whose parts of it are not known to be enabled.
    pub undecided: Actors,
}

/// A coalition's part of each joint action, as far as they are numbered.
#[derive(Default)]
pub struct Moves {
    pub members: Actors,
    pub of_joint: Vec<u32>,
    /// By joint action: whether the step's filter lets it count.
    pub counts: Vec<bool>,
    pub numbers: FxHashMap<Vec<ActionId>, u32>,
}

pub struct Graph {
    pub(super) cone: Cone,
    pub(super) successors: Successors,
    /// States that are not initial, and that knowledge is to take for reachable.
    pub(super) witnesses: Vec<Packed>,
    /// The version of the partial model that this is the graph of.
    version: u64,
    states: Numbering,
    /// By expanded state, and one more.
    first_edge: Vec<u32>,
    edges: Vec<Edge>,
    outcomes: Vec<GlobalState>,
    /// Whether some expanded state is open, or some edge leads anywhere.
    has_gaps: bool,
    /// By state, and one more: where its predecessors start. Made when they are first needed.
    first_predecessor: Vec<u32>,
    predecessors: Vec<GlobalState>,
    /// A joint action's code has each actor's action as a digit. These outlast a partial model.
    codes: Numbering,
    strides: Vec<u128>,
    pub(super) joints: Vec<Joint>,
    moves: FxHashMap<(Actors, Option<usize>), Moves>,
    scratch: Scratch,
    room: Room,
    /// Edges and outcomes built so far, as a measure of cost.
    pub(super) work: u64,
}

#[derive(Default)]
struct Scratch {
    /// By actor: each action that may be enabled, and whether that is undecided.
    options: Vec<Vec<(ActionId, bool)>>,
    picks: Vec<usize>,
    outcomes: Vec<Packed>,
}

impl Graph {
    pub fn new(skeleton: &Skeleton, cone: Cone) -> Result<Self> {
        let too_many = || {
            Error::limit(
                "a formula depends on the actions of more agents than the limit for synthesis",
            )
        };
        let (mut strides, mut next) = (Vec::new(), 1u128);
        for &actor in &cone.actors {
            let actions = skeleton.table(actor).actions as u128;
            strides.push(next);
            next = if skeleton.is_interleaved() {
                next + actions
            } else {
                next.checked_mul(actions).ok_or_else(too_many)?
            };
        }
        if cone.actors.len() > Actors::BITS as usize {
            return Err(too_many());
        }
        Ok(Self {
            successors: Successors::new(skeleton, &cone),
            version: u64::MAX,
            witnesses: Vec::new(),
            states: Numbering::new(cone.support),
            first_edge: vec![0],
            edges: Vec::new(),
            outcomes: Vec::new(),
            has_gaps: false,
            first_predecessor: Vec::new(),
            predecessors: Vec::new(),
            codes: Numbering::new(next),
            strides,
            joints: Vec::new(),
            moves: FxHashMap::default(),
            scratch: Scratch {
                options: vec![Vec::new(); cone.actors.len()],
                ..Scratch::default()
            },
            room: Room::default(),
            work: 0,
            cone,
        })
    }

    pub fn size(&self) -> usize {
        self.states.keys.len()
    }

    pub(super) fn edge_count(&self) -> usize {
        self.edges.len()
    }

    #[inline]
    pub fn state(&self, state: GlobalState) -> Packed {
        self.states.keys[state]
    }

    pub(super) fn states(&self) -> &[Packed] {
        &self.states.keys
    }

    #[inline]
    pub fn number(&self, state: Packed) -> Option<GlobalState> {
        self.states.get(state).map(GlobalState)
    }

    /// None for an open state.
    #[inline]
    pub(super) fn edges(&self, state: GlobalState) -> &[Edge] {
        match self.first_edge.get(state.index()..state.index() + 2) {
            Some(&[first, end]) => &self.edges[first as usize..end as usize],
            _ => &[],
        }
    }

    /// `None` if the edge may lead anywhere.
    #[inline]
    pub(super) fn outcomes(&self, edge: &Edge) -> Option<&[GlobalState]> {
        (edge.outcomes != ANYWHERE)
            .then(|| &self.outcomes[edge.first_outcome as usize..][..edge.outcomes as usize])
    }

    /// Under an interleaved schedule there is a turn for each actor, and one for all other agents.
    pub(super) fn turns(&self, skeleton: &Skeleton) -> usize {
        let actors = self.cone.actors.len();
        if skeleton.is_interleaved() {
            actors + usize::from(actors < skeleton.class.table_of.len())
        } else {
            1
        }
    }

    #[inline]
    pub(super) fn turn_of(&self, edge: &Edge) -> usize {
        self.joints[edge.joint as usize].turn
    }

    /// Where an edge of a whole model leads.
    pub(super) fn outcome(&self, edge: &Edge) -> GlobalState {
        assert_eq!(edge.outcomes, 1, "the model is whole");
        self.outcomes[edge.first_outcome as usize]
    }

    /// Whether every state that has been found has been expanded.
    pub fn is_explored(&self) -> bool {
        self.first_edge.len() > self.size()
    }

    /// Whether it holds every state that an extension of the partial model can reach from its roots.
    pub(super) fn is_closed(&self) -> bool {
        self.is_explored() && !self.has_gaps
    }

    /// Adds the roots, and expands states until there are about `most` outcomes. What was built for the same
    /// partial model is kept.
    pub fn explore(
        &mut self,
        model: &PartialModel,
        roots: impl Iterator<Item = Packed>,
        most: usize,
        stop: &Stop,
    ) -> Result<()> {
        if std::mem::replace(&mut self.version, model.version) != model.version {
            self.states.clear();
            self.first_edge.truncate(1);
            self.edges.clear();
            self.outcomes.clear();
            self.first_predecessor.clear();
            self.has_gaps = false;
        }
        for root in roots {
            self.states.insert(root);
        }
        let before = self.edges.len() + self.outcomes.len();
        while !self.is_explored() && self.edges.len().max(self.outcomes.len()) < most {
            stop.poll(self.first_edge.len())?;
            self.expand(model, self.states.keys[self.first_edge.len() - 1], stop)?;
            self.keep_to_limits()?;
            self.first_edge.push(self.edges.len() as u32);
            self.first_predecessor.clear();
        }
        self.work += ((self.edges.len() + self.outcomes.len() - before)
            * (4 + self.successors.fields.len() / 2)) as u64
            + std::mem::take(&mut self.successors.work);
        Ok(())
    }

    #[inline]
    fn keep_to_limits(&mut self) -> Result<()> {
        if self.edges.len().max(self.outcomes.len()) > limits::THEORY_OUTCOMES {
            return Err(Error::limit(format!(
                "a candidate model has more steps than the limit of {}",
                limits::THEORY_OUTCOMES
            )));
        }
        let bytes = STATE_BYTES * self.size()
            + size_of::<Edge>() * self.edges.len()
            + 2 * size_of::<GlobalState>() * self.outcomes.len();
        self.room.ensure(bytes, "a candidate model")
    }

    fn expand(&mut self, model: &PartialModel, state: Packed, stop: &Stop) -> Result<()> {
        if !self.successors.enter(model, state) || !self.list_options(model) {
            self.has_gaps = true;
            return Ok(());
        }
        if model.skeleton.is_interleaved() {
            self.add_turns(model);
            return Ok(());
        }
        self.scratch.picks.clear();
        self.scratch.picks.resize(self.strides.len(), 0);
        loop {
            let Scratch { options, picks, .. } = &self.scratch;
            let (mut code, mut undecided) = (0, 0);
            for (actor, &pick) in picks.iter().enumerate() {
                let (action, is_undecided) = options[actor][pick];
                code += self.strides[actor] * u128::from(action.0);
                undecided |= Actors::from(is_undecided) << actor;
            }
            self.add_edge(model, code, undecided);
            self.keep_to_limits()?;
            stop.poll(self.edges.len())?;
            let Scratch { options, picks, .. } = &mut self.scratch;
            let Some(carry) =
                (0..picks.len()).rfind(|&actor| picks[actor] + 1 < options[actor].len())
            else {
                return Ok(());
            };
            picks[carry] += 1;
            picks[carry + 1..].fill(0);
        }
    }

    /// False if some actor has none, which the clauses are about to notice.
    fn list_options(&mut self, model: &PartialModel) -> bool {
        for (&actor, options) in self.cone.actors.iter().zip(&mut self.scratch.options) {
            let protocol = self.successors.protocol(&model.skeleton, actor);
            let values = ActionId::range(protocol.len())
                .map(|action| (action, model.value(protocol[action])));
            options.clear();
            options.extend(
                values
                    .filter(|&(_, value)| value >= 0)
                    .map(|(action, value)| (action, value == 0)),
            );
        }
        !self.scratch.options.iter().any(Vec::is_empty)
    }

    /// Under an interleaved schedule. Code 0 is the turn of an agent that does not matter.
    fn add_turns(&mut self, model: &PartialModel) {
        for actor in 0..self.strides.len() {
            for option in 0..self.scratch.options[actor].len() {
                let (action, is_undecided) = self.scratch.options[actor][option];
                self.add_edge(
                    model,
                    self.strides[actor] + u128::from(action.0),
                    Actors::from(is_undecided) << actor,
                );
            }
        }
        if self.strides.len() < model.skeleton.class.table_of.len() {
            self.add_edge(model, 0, 0);
        }
    }

    /// An agent that does not matter gets its first action, or is idle.
    fn decode(&self, skeleton: &Skeleton, code: u128) -> Vec<ActionId> {
        let interleaved = skeleton.is_interleaved();
        let mut actions =
            vec![if interleaved { IDLE } else { ActionId(0) }; skeleton.class.table_of.len()];
        for (&actor, &stride) in self.cone.actors.iter().zip(&self.strides) {
            let count = skeleton.table(actor).actions as u128;
            if !interleaved {
                actions[actor] = ActionId((code / stride % count) as u32);
            } else if (stride..stride + count).contains(&code) {
                actions[actor] = ActionId((code - stride) as u32);
            }
        }
        actions
    }

    fn add_edge(&mut self, model: &PartialModel, code: u128, undecided: Actors) {
        let joint = self.codes.insert(code);
        if joint as usize == self.joints.len() {
            self.joints.push({
                let actions = self.decode(&model.skeleton, code);
                let turn = self
                    .cone
                    .actors
                    .iter()
                    .take_while(|&&actor| actions[actor] == IDLE)
                    .count();
                self.successors.joint(&model.skeleton, actions, turn)
            });
        }
        let mut edge = Edge {
            joint,
            first_outcome: self.outcomes.len() as u32,
            outcomes: ANYWHERE,
            undecided,
        };
        if let Some(decided) = self.list_outcomes(model, joint) {
            edge.outcomes = self.scratch.outcomes.len() as u32;
            let numbers = self
                .scratch
                .outcomes
                .iter()
                .map(|&outcome| GlobalState(self.states.insert(decided | outcome)));
            self.outcomes.extend(numbers);
        } else {
            self.has_gaps = true;
        }
        self.edges.push(edge);
    }

    /// Gives the fields that have one possible value, and lists the combinations of the others' in the
    /// scratch. `None` if there are too many.
    #[inline]
    fn list_outcomes(&mut self, model: &PartialModel, joint: u32) -> Option<Packed> {
        let outcomes = &mut self.scratch.outcomes;
        let mut decided = 0;
        outcomes.clear();
        outcomes.push(0);
        for position in 0..self.successors.fields.len() {
            let values =
                self.successors
                    .placed_values(model, position, &self.joints[joint as usize]);
            match *values {
                [only] => decided |= only,
                _ if values.is_empty() || values.len() * outcomes.len() > MOST_OUTCOMES => {
                    return None;
                }
                _ => {
                    let earlier = outcomes.len();
                    for &value in &values[1..] {
                        (0..earlier).for_each(|at| outcomes.push(outcomes[at] | value));
                    }
                    outcomes[..earlier]
                        .iter_mut()
                        .for_each(|outcome| *outcome |= values[0]);
                }
            }
        }
        Some(decided)
    }

    pub(super) fn actors_among(&self, agents: &[AgentId]) -> Actors {
        let positions = agents
            .iter()
            .filter_map(|agent| self.cone.actors.binary_search(agent).ok());
        positions.fold(0, |set, position| set | 1 << position)
    }

    /// Brings [`Graph::moves`] up to date for a step.
    pub(super) fn number_moves(&mut self, skeleton: &Skeleton, step: &Step) {
        let members = self.actors_among(&step.members);
        let moves = self.moves.entry((members, step.filter)).or_default();
        moves.members = members;
        for joint in &self.joints[moves.of_joint.len()..] {
            let next = moves.numbers.len() as u32;
            let choice = step
                .members
                .iter()
                .map(|&member| joint.actions[member])
                .collect();
            moves
                .of_joint
                .push(*moves.numbers.entry(choice).or_insert(next));
            moves.counts.push(
                step.filter.is_none_or(|filter| {
                    skeleton.goal.terms.filter(filter).matches(&joint.actions)
                }),
            );
        }
    }

    pub(super) fn moves(&self, step: &Step) -> &Moves {
        &self.moves[&(self.actors_among(&step.members), step.filter)]
    }

    /// Makes [`Graph::predecessors`] available.
    pub(super) fn link_back(&mut self) {
        if self.first_predecessor.len() == self.size() + 1 {
            return;
        }
        let mut starts = vec![0u32; self.size() + 1];
        self.each_link(|_, target| starts[target] += 1);
        (1..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        let mut sources = vec![GlobalState(0); starts[self.size()] as usize];
        self.each_link(|source, target| {
            starts[target] -= 1;
            sources[starts[target] as usize] = source;
        });
        self.work += self.outcomes.len() as u64;
        (self.first_predecessor, self.predecessors) = (starts, sources);
    }

    fn each_link(&self, mut visit: impl FnMut(GlobalState, GlobalState)) {
        let mut last_source = vec![u32::MAX; self.size()];
        for source in GlobalState::range(self.size()) {
            for &target in self
                .edges(source)
                .iter()
                .filter_map(|edge| self.outcomes(edge))
                .flatten()
            {
                if std::mem::replace(&mut last_source[target], source.0) != source.0 {
                    visit(source, target);
                }
            }
        }
    }

    pub(super) fn predecessors(&self, state: GlobalState) -> &[GlobalState] {
        &self.predecessors[self.first_predecessor[state] as usize
            ..self.first_predecessor[state.index() + 1] as usize]
    }
}
