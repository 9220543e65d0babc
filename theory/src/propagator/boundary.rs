//! The literals of a reason, and those that fix one step of a partial model.

use super::graph::{Actors, Edge};
use super::{Graph, PartialModel};
use fixedbitset::FixedBitSet;
use monatl_models::encoding::{Lit, Packed, Support};
use monatl_models::system::{Condition, IDLE};
use monatl_models::{ActionId, AgentId, GlobalState, LocalState};

/// The most outcomes to look at in order to spare one literal.
const MOST_WIDENED: usize = 256;

/// False literals, without repeats.
#[derive(Default)]
pub struct Blame {
    pub literals: Vec<Lit>,
    /// By variable.
    is_blamed: Vec<bool>,
}

impl Blame {
    pub fn reserve(&mut self, variables: usize) {
        self.is_blamed.resize(variables + 1, false);
    }

    pub fn clear(&mut self) {
        self.literals
            .drain(..)
            .for_each(|lit| self.is_blamed[lit.var()] = false);
    }

    #[inline]
    pub fn contains(&self, lit: Lit) -> bool {
        lit.is_constant() || self.is_blamed[lit.var()]
    }

    #[inline]
    pub fn add(&mut self, lit: Lit) {
        if !self.contains(lit) {
            self.is_blamed[lit.var()] = true;
            self.literals.push(lit);
        }
    }

    /// What keeps an agent's cues as they are in a state.
    pub fn add_cues(&mut self, model: &PartialModel, agent: AgentId, state: Packed) {
        for &cue in &model.skeleton.goal.cues[agent] {
            model.justify(cue, state, &mut |lit| self.add(lit));
        }
    }
}

/// The steps from the state that the graph's successors have entered.
pub struct Steps<'a> {
    pub model: &'a PartialModel,
    pub graph: &'a Graph,
}

impl<'a> Steps<'a> {
    pub fn of(model: &'a PartialModel, graph: &'a mut Graph, state: GlobalState) -> Self {
        let entered = graph.successors.enter(model, graph.state(state));
        debug_assert!(entered, "an open state is no part of a reason");
        Self { model, graph }
    }

    /// What makes the state look up the rows that it does.
    pub fn blame_situations(&self, blame: &mut Blame) {
        let successors = &self.graph.successors;
        for &(agent, _) in successors.consulted.iter().filter(|(_, by_cues)| *by_cues) {
            blame.add_cues(self.model, agent, successors.state);
        }
    }

    fn among(&self, actors: Actors) -> impl Iterator<Item = AgentId> {
        let all = self.graph.cone.actors.iter().enumerate();
        all.filter(move |(position, _)| actors >> position & 1 == 1)
            .map(|(_, &actor)| actor)
    }

    /// The PB literals of some actors' parts of an edge.
    pub fn enabling(&self, edge: &Edge, actors: Actors) -> impl Iterator<Item = Lit> {
        let actions = &self.graph.joints[edge.joint as usize].actions;
        let acting = self.among(actors).filter(|&actor| actions[actor] != IDLE);
        acting.map(|actor| {
            self.graph.successors.protocol(&self.model.skeleton, actor)[actions[actor]]
        })
    }

    /// The actions that some actors cannot play, but for those that a filter would exclude anyway.
    pub fn blame_disabled(&self, actors: Actors, filter: Option<&Condition>, blame: &mut Blame) {
        for actor in self.among(actors) {
            let protocol = self.graph.successors.protocol(&self.model.skeleton, actor);
            for action in ActionId::range(protocol.len())
                .filter(|&action| self.model.value(protocol[action]) < 0)
            {
                let plays = |(agent, actions): &(AgentId, Vec<ActionId>)| {
                    if *agent == actor {
                        Ok(actions.contains(&action))
                    } else {
                        Err(())
                    }
                };
                if filter.is_none_or(|filter| filter.decide(&plays) != Ok(false)) {
                    blame.add(protocol[action]);
                }
            }
        }
    }

    /// The transitions that an edge is known to take.
    pub fn chosen(&self, edge: &Edge) -> impl Iterator<Item = Lit> {
        let (successors, joint) = (
            &self.graph.successors,
            &self.graph.joints[edge.joint as usize],
        );
        let controls = (0..successors.fields.len())
            .filter(|&position| successors.fields[position].0.control.is_some());
        let cells = controls
            .flat_map(move |position| successors.row(&self.model.skeleton, position, joint));
        cells
            .map(|cell| cell.1)
            .filter(|&lit| self.model.value(lit) > 0)
    }

    /// Blames the transitions and changes that would give an edge other outcomes; with a `region`, only those
    /// that would take it out of that. The outcomes are a product, which is widened one field at a time for as
    /// long as it stays inside.
    pub fn blame_boundary(&self, edge: &Edge, region: Option<&FixedBitSet>, blame: &mut Blame) {
        self.blame_fields(edge, Support::MAX, region, blame);
    }

    /// The same for the fields of a support alone.
    pub fn blame_fields(
        &self,
        edge: &Edge,
        support: Support,
        region: Option<&FixedBitSet>,
        blame: &mut Blame,
    ) {
        let (successors, joint) = (
            &self.graph.successors,
            &self.graph.joints[edge.joint as usize],
        );
        self.model
            .count_work(8 * successors.fields.len() * (1 + 3 * usize::from(region.is_some())));
        let mut product = Product {
            steps: self,
            region,
            values: Vec::new(),
        };
        for position in (0..successors.fields.len()).filter(|_| region.is_some()) {
            product.values.push(Vec::new());
            successors.values(
                self.model,
                position,
                joint,
                &[],
                &mut product.values[position],
            );
        }
        for (position, (field, changes)) in successors.fields.iter().enumerate() {
            if field.bits & support == 0 {
                continue;
            } else if field.control.is_some() {
                product.blame_row(
                    position,
                    successors.row(&self.model.skeleton, position, joint),
                    blame,
                );
                continue;
            }
            for change in changes.clone().filter(|&change| joint.matches[change]) {
                self.model.justify(
                    successors.changes[change].guard,
                    successors.state,
                    &mut |lit| blame.add(lit),
                );
            }
            product.blame_changes(position, edge, blame);
        }
    }
}

/// For each field, the values that the literals blamed so far leave possible.
struct Product<'a> {
    steps: &'a Steps<'a>,
    region: Option<&'a FixedBitSet>,
    values: Vec<Vec<u32>>,
}

impl Product<'_> {
    /// Whether the outcomes stay in the region if one field has this value.
    fn stays(&self, position: usize, value: u32) -> bool {
        let Some(region) = self.region else {
            return false;
        };
        let others = self
            .values
            .iter()
            .enumerate()
            .filter(|(other, _)| *other != position);
        let start = self.steps.graph.successors.fields[position].0.place(value);
        others.fold(1usize, |count, (_, values)| {
            count.saturating_mul(values.len())
        }) <= MOST_WIDENED
            && self.all_within(region, position, 0, start)
    }

    fn all_within(
        &self,
        region: &FixedBitSet,
        skipped: usize,
        position: usize,
        state: Packed,
    ) -> bool {
        self.steps.model.count_work(2);
        let graph = self.steps.graph;
        match graph.successors.fields.get(position) {
            None => graph
                .number(state)
                .is_some_and(|state| region.contains(state.index())),
            Some(_) if position == skipped => self.all_within(region, skipped, position + 1, state),
            Some((field, _)) => self.values[position].iter().all(|&value| {
                self.all_within(region, skipped, position + 1, state | field.place(value))
            }),
        }
    }

    fn blame_row(&mut self, position: usize, row: &[(LocalState, Lit)], blame: &mut Blame) {
        let model = self.steps.model;
        let ruled_out = || row.iter().filter(|cell| model.value(cell.1) < 0);
        let harmless: Vec<u32> = ruled_out()
            .map(|cell| cell.0.0)
            .filter(|&to| self.stays(position, to))
            .collect();
        match row.iter().find(|cell| model.value(cell.1) > 0) {
            _ if row.len() == 1 => {}
            // "It goes here" says the same as "it goes to none of the others", in one literal.
            Some(&(_, chosen)) if harmless.is_empty() && ruled_out().count() + 1 == row.len() => {
                blame.add(!chosen)
            }
            _ => {
                ruled_out()
                    .filter(|cell| !harmless.contains(&cell.0.0))
                    .for_each(|cell| blame.add(cell.1));
                if let Some(values) = self.values.get_mut(position) {
                    values.extend(harmless);
                }
            }
        }
    }

    fn blame_changes(&mut self, position: usize, edge: &Edge, blame: &mut Blame) {
        let Steps { model, graph } = *self.steps;
        let (successors, joint) = (&graph.successors, &graph.joints[edge.joint as usize]);
        let (mut freed, mut wider) = (Vec::new(), Vec::new());
        for change in successors.applied(position, joint) {
            let options = model.skeleton.options(&successors.changes[change]);
            let ruled_out = || options.iter().copied().filter(|&lit| model.value(lit) < 0);
            if ruled_out().all(|lit| blame.contains(lit)) {
                continue;
            }
            freed.push(change);
            successors.values(model, position, joint, &freed, &mut wider);
            if wider.iter().all(|&value| self.stays(position, value)) {
                self.values[position].clone_from(&wider);
            } else {
                freed.pop();
                ruled_out().for_each(|lit| blame.add(lit));
            }
        }
    }
}
