//! The values that each field may take in one step of a partial model. The step's possible outcomes are their
//! product.

use super::PartialModel;
use monatl_models::encoding::{Cone, Field, Lit, Packed, Skeleton};
use monatl_models::normal::{Change, TermId};
use monatl_models::system::Total;
use monatl_models::{ActionId, AgentId, LocalState};
use rustc_hash::FxHashMap;
use std::ops::Range;

/// The most states whose look-ups are kept.
const MOST_KEPT: usize = 1 << 18;

/// By agent its situation, and by change whether its guard holds.
type LookUps = (Box<[usize]>, Box<[bool]>);

/// A joint action, with what each field's update makes of it.
pub struct Joint {
    pub actions: Vec<ActionId>,
    /// The position of its actor, if agents take turns, and else 0.
    pub turn: usize,
    /// By field: for a control state, its agent's input.
    inputs: Vec<usize>,
    /// By field: a number that it shares with the joint actions which that field's update cannot tell from it.
    classes: Vec<u32>,
    /// By change: whether its effect matches.
    pub matches: Vec<bool>,
}

pub struct Successors {
    /// Those of the cone, each with the changes that it has if it is a variable.
    pub fields: Vec<(Field, Range<usize>)>,
    pub changes: Vec<Change>,
    /// The agents whose situations the step looks up, and whether their cues matter for that.
    pub consulted: Vec<(AgentId, bool)>,
    /// The state last entered, each consulted agent's situation there, and by change whether its guard holds.
    pub state: Packed,
    situations: Vec<usize>,
    applies: Vec<bool>,
    /// Those two for each state so far, if a state alone decides them. They outlast a partial model.
    entered: Option<FxHashMap<Packed, LookUps>>,
    /// By field, input and matching changes.
    classes: FxHashMap<(usize, usize, Vec<bool>), u32>,
    /// By class: the entry for which its values were last worked out, and where they are in `placed`.
    known: Vec<(u64, Range<usize>)>,
    placed: Vec<Packed>,
    entries: u64,
    scratch: Vec<u32>,
    /// The look-ups since this was last taken, as a measure of cost.
    pub work: u64,
}

impl Successors {
    pub fn new(skeleton: &Skeleton, cone: &Cone) -> Self {
        let (mut fields, mut changes) = (Vec::new(), Vec::new());
        for field in skeleton
            .fields
            .within(cone.support)
            .map(|id| skeleton.fields[id])
        {
            let first = changes.len();
            changes.extend_from_slice(&skeleton.goal.changes[field.slot]);
            fields.push((field, first..changes.len()));
        }
        let consulted = |agent: AgentId| {
            let moves = skeleton.fields.control(agent).bits & cone.support != 0;
            (moves || cone.actors.contains(&agent)).then(|| {
                (
                    agent,
                    moves || skeleton.influence.protocol_goes_by_cues(agent),
                )
            })
        };
        let consulted: Vec<(AgentId, bool)> = skeleton.agents().filter_map(consulted).collect();
        let cues = consulted
            .iter()
            .filter(|(_, by_cues)| *by_cues)
            .flat_map(|&(agent, _)| &skeleton.goal.cues[agent]);
        let tests = Vec::from_iter(
            cues.chain(changes.iter().map(|change| &change.guard))
                .filter(|&&test| test != TermId::TRUE),
        );
        let is_settled = !tests.is_empty()
            && tests
                .iter()
                .all(|&&test| skeleton.influence.is_fixed_by_state(test));
        Self {
            consulted,
            entered: is_settled.then(FxHashMap::default),
            classes: FxHashMap::default(),
            known: Vec::new(),
            placed: Vec::new(),
            entries: 0,
            scratch: Vec::new(),
            work: 0,
            state: 0,
            situations: vec![0; skeleton.class.table_of.len()],
            applies: vec![false; changes.len()],
            fields,
            changes,
        }
    }

    pub fn joint(&mut self, skeleton: &Skeleton, actions: Vec<ActionId>, turn: usize) -> Joint {
        let input = |(field, _): &(Field, _)| {
            field
                .control
                .map_or(0, |agent| skeleton.class.inputs[agent].of(&actions))
        };
        let matches = |change: &Change| {
            skeleton.goal.mechanics.rules[change.rule]
                .on
                .matches(&actions)
        };
        let inputs: Vec<usize> = self.fields.iter().map(input).collect();
        let matches: Vec<bool> = self.changes.iter().map(matches).collect();
        let mut classes = Vec::new();
        for (position, (_, changes)) in self.fields.iter().enumerate() {
            let next = self.classes.len() as u32;
            classes.push(
                *self
                    .classes
                    .entry((
                        position,
                        inputs[position],
                        matches[changes.clone()].to_vec(),
                    ))
                    .or_insert(next),
            );
        }
        self.known.resize(self.classes.len(), (0, 0..0));
        Joint {
            actions,
            turn,
            inputs,
            classes,
            matches,
        }
    }

    /// Turns to a state. False if a cue or a guard is undecided there, so that its rows are not yet known.
    pub fn enter(&mut self, model: &PartialModel, state: Packed) -> bool {
        self.state = state;
        self.entries += 1;
        self.placed.clear();
        self.work += 4;
        if let Some((situations, applies)) = self
            .entered
            .as_ref()
            .and_then(|entered| entered.get(&state))
        {
            self.situations.copy_from_slice(situations);
            self.applies.copy_from_slice(applies);
            return true;
        }
        let is_decided = self.look_up(model, state);
        if let Some(entered) = self
            .entered
            .as_mut()
            .filter(|entered| is_decided && entered.len() < MOST_KEPT)
        {
            entered.insert(state, (self.situations[..].into(), self.applies[..].into()));
        }
        is_decided
    }

    fn look_up(&mut self, model: &PartialModel, state: Packed) -> bool {
        let skeleton = &model.skeleton;
        self.work += (2 * self.consulted.len() + self.changes.len()) as u64;
        for &(agent, by_cues) in &self.consulted {
            let Some(valuation) = (if by_cues {
                model.valuation(agent, state)
            } else {
                Some(0)
            }) else {
                return false;
            };
            self.situations[agent] = skeleton
                .class
                .table(agent)
                .situation(skeleton.fields.local(state, agent), valuation);
        }
        for (change, applies) in self.changes.iter().zip(&mut self.applies) {
            match model.guard(change.guard, state) {
                0 => return false,
                value => *applies = value > 0,
            }
        }
        true
    }

    /// By action.
    #[inline]
    pub fn protocol<'s>(&self, skeleton: &'s Skeleton, agent: AgentId) -> &'s [Lit] {
        skeleton.table(agent).protocol(self.situations[agent])
    }

    /// The row that a control state, given by its position among the fields, looks up.
    #[inline]
    pub fn row<'s>(
        &self,
        skeleton: &'s Skeleton,
        position: usize,
        joint: &Joint,
    ) -> &'s [(LocalState, Lit)] {
        let agent = self.fields[position]
            .0
            .control
            .expect("only a control state has rows");
        skeleton
            .table(agent)
            .targets(self.situations[agent], joint.inputs[position])
    }

    /// The positions of the changes that a joint action makes to a field.
    pub fn applied(&self, position: usize, joint: &Joint) -> impl Iterator<Item = usize> {
        self.fields[position]
            .1
            .clone()
            .filter(|&change| self.applies[change] && joint.matches[change])
    }

    /// The values that a field may take, each in its place in a state. They are worked out once for each class of joint actions.
    #[inline]
    pub fn placed_values(
        &mut self,
        model: &PartialModel,
        position: usize,
        joint: &Joint,
    ) -> &[Packed] {
        let class = joint.classes[position] as usize;
        if self.known[class].0 != self.entries {
            let mut values = std::mem::take(&mut self.scratch);
            self.values(model, position, joint, &[], &mut values);
            let first = self.placed.len();
            self.placed.extend(
                values
                    .iter()
                    .map(|&value| self.fields[position].0.place(value)),
            );
            self.known[class] = (self.entries, first..self.placed.len());
            self.scratch = values;
            self.work += 3;
        }
        &self.placed[self.known[class].1.clone()]
    }

    /// The values that a field may take. The changes in `freed` count as undecided.
    #[inline]
    pub fn values(
        &self,
        model: &PartialModel,
        position: usize,
        joint: &Joint,
        freed: &[usize],
        values: &mut Vec<u32>,
    ) {
        values.clear();
        match self.fields[position].0.control {
            Some(_) => {
                let open = self
                    .row(&model.skeleton, position, joint)
                    .iter()
                    .filter(|cell| model.value(cell.1) >= 0);
                values.extend(open.map(|cell| cell.0.0));
            }
            None => self.assigned_values(model, position, joint, freed, values),
        }
    }

    fn assigned_values(
        &self,
        model: &PartialModel,
        position: usize,
        joint: &Joint,
        freed: &[usize],
        values: &mut Vec<u32>,
    ) {
        let (skeleton, slot) = (&*model.skeleton, self.fields[position].0.slot);
        let reader = skeleton.reader(self.state);
        // The total of the decided changes, and once one is undecided, each total that they can make.
        let mut decided = Total::default();
        let mut undecided: Vec<Total> = Vec::new();
        for at in self.applied(position, joint) {
            let change = &self.changes[at];
            let options = change.amounts.iter().zip(skeleton.options(change));
            let mut open = options
                .filter(|&(_, &lit)| model.value(lit) >= 0 || freed.contains(&at))
                .map(|(amount, _)| amount);
            if undecided.is_empty() && open.clone().count() <= 1 {
                // With no option left the clauses are about to fail, and any value will do.
                decided = open.next().map_or(decided, |only| {
                    decided.with(change.sets, only.value(&reader))
                });
                continue;
            }
            let earlier = if undecided.is_empty() {
                &[decided][..]
            } else {
                &undecided
            };
            let totals = open.map(|amount| amount.value(&reader)).flat_map(|amount| {
                earlier
                    .iter()
                    .map(move |total| total.with(change.sets, amount))
            });
            undecided = totals.collect();
            undecided.sort_unstable();
            undecided.dedup();
        }
        let old = skeleton.value(self.state, slot);
        let next =
            |total: &Total| skeleton.goal.mechanics.slots[slot].position(total.applied_to(old));
        if undecided.is_empty() {
            return values.push(next(&decided));
        }
        values.extend(undecided.iter().map(next));
        values.sort_unstable();
        values.dedup();
    }
}
