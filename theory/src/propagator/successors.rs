//! The values that each field may take in one step of a partial model. The step's possible outcomes are their
//! product.

use super::PartialModel;
use monatl_models::encoding::{Cone, Field, Lit, Packed, Skeleton};
use monatl_models::normal::TermId;
use monatl_models::system::Update;
use monatl_models::{ActionId, AgentId, LocalState, VariableId};
use std::ops::Range;

/// One update of one effect.
pub struct Change {
    agent: AgentId,
    effect: usize,
    update: usize,
    pub guard: TermId,
}

impl Change {
    pub fn options<'s>(&self, skeleton: &'s Skeleton) -> &'s [Lit] {
        &skeleton.table(self.agent).options[self.effect][self.update]
    }

    fn update<'s>(&self, skeleton: &'s Skeleton) -> &'s Update {
        &skeleton.class.system.agents[self.agent].effects[self.effect].updates[self.update]
    }
}

/// A joint action, with what each field's update makes of it.
pub struct Joint {
    pub actions: Vec<ActionId>,
    /// By field: for a control state, its agent's input.
    inputs: Vec<usize>,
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
}

impl Successors {
    pub fn new(skeleton: &Skeleton, cone: &Cone) -> Self {
        let (mut fields, mut changes) = (Vec::new(), Vec::new());
        for field in skeleton
            .fields
            .within(cone.support)
            .map(|id| skeleton.fields[id])
        {
            let (agent, first) = (field.agent, changes.len());
            for (effect, row) in skeleton.class.system.agents[agent]
                .effects
                .iter()
                .enumerate()
            {
                let updates = (0..row.updates.len())
                    .filter(|&update| Some(row.updates[update].variable) == field.variable);
                changes.extend(updates.map(|update| Change {
                    agent,
                    effect,
                    update,
                    guard: skeleton.goal.guards[agent][effect],
                }));
            }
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
        Self {
            consulted: skeleton.agents().filter_map(consulted).collect(),
            state: 0,
            situations: vec![0; skeleton.class.table_of.len()],
            applies: vec![false; changes.len()],
            fields,
            changes,
        }
    }

    pub fn joint(&self, skeleton: &Skeleton, actions: Vec<ActionId>) -> Joint {
        let input = |(field, _): &(Field, _)| {
            if field.variable.is_none() {
                skeleton.class.inputs[field.agent].of(&actions)
            } else {
                0
            }
        };
        let matches = |change: &Change| {
            skeleton.class.system.agents[change.agent].effects[change.effect]
                .on
                .matches(&actions)
        };
        Joint {
            inputs: self.fields.iter().map(input).collect(),
            matches: self.changes.iter().map(matches).collect(),
            actions,
        }
    }

    /// Turns to a state. False if a cue or a guard is undecided there, so that its rows are not yet known.
    pub fn enter(&mut self, model: &PartialModel, state: Packed) -> bool {
        let skeleton = &model.skeleton;
        self.state = state;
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
        let agent = self.fields[position].0.agent;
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
        match self.fields[position].0.variable {
            None => {
                let open = self
                    .row(&model.skeleton, position, joint)
                    .iter()
                    .filter(|cell| model.value(cell.1) >= 0);
                values.extend(open.map(|cell| cell.0.0));
            }
            Some(variable) => self.variable_values(model, position, variable, joint, freed, values),
        }
    }

    fn variable_values(
        &self,
        model: &PartialModel,
        position: usize,
        variable: VariableId,
        joint: &Joint,
        freed: &[usize],
        values: &mut Vec<u32>,
    ) {
        let (skeleton, agent) = (&*model.skeleton, self.fields[position].0.agent);
        let bounds = &skeleton.class.system.agents[agent].variables[variable];
        let stored = |value: i64| (bounds.clamp(value) - bounds.low) as u32;
        // The sum of the decided changes, and each sum that the undecided ones can make.
        let (mut decided, mut undecided) = (
            i64::from(skeleton.value(self.state, agent, variable)),
            Vec::new(),
        );
        for change in self.applied(position, joint) {
            let update = self.changes[change].update(skeleton);
            if update.sets {
                return values.push(stored(update.options[0].into()));
            }
            let options = update
                .options
                .iter()
                .zip(self.changes[change].options(skeleton));
            let open = options
                .filter(|&(_, &lit)| model.value(lit) >= 0 || freed.contains(&change))
                .map(|(&amount, _)| i64::from(amount));
            if open.clone().count() == 1 {
                decided += open.sum::<i64>();
                continue;
            }
            let earlier = if undecided.is_empty() {
                &[0][..]
            } else {
                &undecided
            };
            undecided = open
                .flat_map(|amount| earlier.iter().map(move |sum| sum + amount))
                .collect();
            undecided.sort_unstable();
            undecided.dedup();
        }
        values.extend(undecided.is_empty().then(|| stored(decided)));
        values.extend(undecided.iter().map(|sum| stored(decided + sum)));
        values.dedup();
    }
}
