//! The class of models that a specification allows, as tables with some cells pinned.
//!
//! An agent's *situation* is its control state with the values of its cues, and its *input* is its own action
//! with what it hears. The protocol has a line for each situation, and the transitions have a *row* for each
//! situation and input. The members of an `alike` family share one table. A flat agent is the case that sees
//! nothing and hears everyone.

mod admit;
mod adopt;
mod automaton;
pub(crate) mod cover;
mod fill;
mod inputs;
mod only;
mod pins;
mod resize;
mod situations;
mod spell;
mod template;

pub use automaton::{Automaton, Usage};
pub use inputs::{Channel, Inputs};

use crate::formula::Comparison;
use crate::system::{
    Agent, Boolean, Coordinate, Distinctions, Effect, IDLE, Local, Meaning, Mechanics, System,
    Update,
};
use crate::{ActionId, AgentId, Error, LocalState, Result, Stop, index_type, limits};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use std::sync::Arc;

index_type!(
    /// A table, by the position of its first member.
    TableId
);

/// The values of an agent's cues, one bit each.
pub type CueBits = u64;

/// What a specification says of one row's target.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pin {
    Open,
    To(LocalState),
    /// The members of a family disagree, so the own action cannot be enabled.
    Nowhere,
    /// No step looks this row up.
    Unused,
}

#[derive(Clone, Debug)]
pub struct Table {
    pub members: Vec<AgentId>,
    pub actions: usize,
    /// Those that some global state gives some member. A situation is numbered by its control state, and
    /// then by its position here.
    pub valuations: IndexSet<CueBits, FxBuildHasher>,
    /// By situation: whether some global state gives it.
    pub possible: Vec<bool>,
    /// The same for each member.
    possible_for: Vec<Vec<bool>>,
    /// By input: the own action, or [`IDLE`].
    pub own: Vec<ActionId>,
    /// By input: whether the agent stays, with no row, in every step that gives it.
    sits_out: Vec<bool>,
    /// The pinned labels and feelings of all members.
    pub locals: Vec<Local>,
    /// By situation and action: whether it is enabled, if that is pinned.
    pub enabled: Vec<Option<bool>>,
    /// By situation and input.
    pub pins: Vec<Pin>,
    /// Each way in which a joint action moves the listed emotions; see [`Agent::delta`].
    pub deltas: IndexSet<Vec<Option<i32>>, FxBuildHasher>,
    /// By input: the deltas of the joint actions that give it. The row's one target must suit them all.
    pub deltas_of: Vec<Vec<usize>>,
    /// Whether the members' pins contradict each other.
    pub contradictory: bool,
}

impl Table {
    pub fn inputs(&self) -> usize {
        self.own.len()
    }

    #[inline]
    pub fn situation(&self, state: LocalState, valuation: usize) -> usize {
        state.index() * self.valuations.len() + valuation
    }

    pub fn state_of(&self, situation: usize) -> LocalState {
        LocalState::new(situation / self.valuations.len())
    }

    /// The possible situations of a control state.
    pub fn situations_of(&self, state: LocalState) -> impl Iterator<Item = usize> + Clone {
        let first = self.situation(state, 0);
        (first..first + self.valuations.len()).filter(|&situation| self.possible[situation])
    }

    /// The value of each of `count` cues in a situation.
    pub fn cues(&self, situation: usize, count: usize) -> Vec<bool> {
        let bits = self.valuations[situation % self.valuations.len()];
        (0..count).map(|cue| bits >> cue & 1 == 1).collect()
    }

    pub fn pinned_protocol(&self, situation: usize) -> &[Option<bool>] {
        &self.enabled[situation * self.actions..][..self.actions]
    }

    #[inline]
    pub fn pin(&self, situation: usize, input: usize) -> Pin {
        self.pins[situation * self.inputs() + input]
    }

    /// The number of rows whose own action may be enabled, and which have no pinned target.
    pub fn open_rows(&self) -> usize {
        let is_open = |situation: usize, input: usize| {
            let own = self.own[input];
            self.pin(situation, input) == Pin::Open
                && (own == IDLE || self.pinned_protocol(situation)[own] != Some(false))
        };
        let count = |situation| {
            (0..self.inputs())
                .filter(|&input| is_open(situation, input))
                .count()
        };
        (0..self.possible.len()).map(count).sum()
    }
}

#[derive(Clone, Debug)]
pub struct Class {
    pub system: Arc<System>,
    /// With the record that the requirements need.
    pub mechanics: Arc<Mechanics>,
    pub tables: Vec<Table>,
    /// By agent.
    pub table_of: Vec<TableId>,
    pub inputs: Vec<Inputs>,
}

impl Class {
    /// Refuses rows that disagree in some situation, and tables that could not be held.
    pub fn new(system: &Arc<System>, stop: &Stop) -> Result<Self> {
        let mut class = Self {
            system: system.clone(),
            mechanics: Arc::new(Mechanics::new(
                system,
                system.require.iter().map(|line| &line.formula),
            )?),
            tables: Vec::new(),
            table_of: Vec::new(),
            inputs: Vec::new(),
        };
        class.check_starts(stop)?;
        let mut room = limits::TABLE_ENTRIES;
        for leader in system.agent_ids().filter(|&id| system.leader(id) == id) {
            // The members of a family are declared together.
            let members: Vec<AgentId> = system
                .agent_ids()
                .filter(|&id| system.leader(id) == leader)
                .collect();
            members
                .iter()
                .try_for_each(|&member| check_sets(system, member, stop))?;
            let (table, inputs) = build(system, &members, room, stop)?;
            room -= table.pins.len();
            class
                .table_of
                .extend(members.iter().map(|_| TableId::new(class.tables.len())));
            class.inputs.extend(inputs);
            class.tables.push(table);
        }
        Ok(class)
    }

    /// Synthesis lists the initial states, and `start = { x = "all" }` is short.
    fn check_starts(&self, stop: &Stop) -> Result<()> {
        if self
            .system
            .agents
            .iter()
            .flat_map(|agent| &agent.variables)
            .all(|variable| variable.start.len() == 1)
        {
            return Ok(());
        }
        let mut count = 0;
        self.mechanics
            .each_start(&self.system, &|_| true, stop, &mut |_| {
                count += 1;
                if count <= limits::STARTS {
                    return Ok(());
                }
                Err(Error::limit(format!(
                    "there are more initial states than the limit of {}",
                    limits::STARTS
                ))
                .with_help("list fewer values in `start`"))
            })
    }

    pub fn table_ids(&self) -> impl DoubleEndedIterator<Item = TableId> + Clone + use<> {
        TableId::range(self.tables.len())
    }

    #[inline]
    pub fn table(&self, agent: AgentId) -> &Table {
        &self.tables[self.table_of[agent]]
    }

    /// Whether the choice of labels and levels decides if some pinned row of a table can apply, and so
    /// whether the emotion dynamics bind it.
    pub fn has_contingent_pins(&self, table: TableId) -> bool {
        let agent = self.leader(table);
        let premises = agent
            .rows
            .iter()
            .map(|row| &row.premise)
            .chain(agent.protocol_rows.iter().map(|row| &row.premise));

        agent.has_dynamics()
            && premises.into_iter().any(|premise| premise.when.is_some())
            && agent
                .cues
                .iter()
                .flat_map(|cue| cue.test.coordinates())
                .any(|coordinate| Coordinate::is_chosen(&coordinate))
    }

    /// The first member of a table, whose states, actions and emotions stand for those of all.
    pub fn leader(&self, table: TableId) -> &Agent {
        &self.system.agents[self.tables[table].members[0]]
    }
}

/// An agent that has no transition to choose needs to hear no more than its rows name.
fn build(
    system: &System,
    members: &[AgentId],
    room: usize,
    stop: &Stop,
) -> Result<(Table, Vec<Inputs>)> {
    let situations = situations::of(system, members, stop)?;
    let agent = &system.agents[members[0]];
    let only_state = agent.states.len() == 1;
    // When agents take turns, those inputs would tell whose turn it is, and a model's rows may not.
    let may_tell_too_much = system.schedule.is_interleaved() && agent.hears.is_some();
    if members.len() == 1 && (only_state || (!agent.rows.is_empty() && !may_tell_too_much)) {
        let inputs = vec![Inputs::named_by_rows(system, members[0])];
        let table = pins::table(system, members, &situations, &inputs, room, stop)?;
        if only_state || table.open_rows() == 0 {
            return Ok((table, inputs));
        }
    }
    let inputs = Inputs::heard(system, members);
    Ok((
        pins::table(system, members, &situations, &inputs, room, stop)?,
        inputs,
    ))
}

/// Two effects may not set one variable to different values in one step.
fn check_sets(system: &System, id: AgentId, stop: &Stop) -> Result<()> {
    let effects = system.agents[id].effects.iter();
    let sets: Vec<_> = effects
        .flat_map(|effect| {
            effect
                .updates
                .iter()
                .filter(|update| update.sets)
                .map(move |update| (effect, update))
        })
        .collect();
    for (position, (effect, update)) in sets.iter().enumerate() {
        for (earlier, other) in &sets[..position] {
            stop.poll(position)?;
            if update.variable == other.variable
                && let Some(joint) =
                    common_step(system, [earlier, effect], may_differ(update, other))?
            {
                return Err(system.clashing_sets(
                    id,
                    update.variable,
                    [other.span, update.span],
                    &joint,
                ));
            }
        }
    }
    Ok(())
}

/// Where some choice from their lists makes two updates set different values.
fn may_differ(one: &Update, other: &Update) -> Boolean<Meaning> {
    let mut cases = Vec::new();
    for first in &one.options {
        for second in other.options.iter().filter(|second| *second != first) {
            let difference = first.number.clone().minus(second.number.clone());
            cases.push(Boolean::Atom(difference.compared(Comparison::Unequal)));
        }
    }
    Boolean::Any(cases)
}

/// A joint action on which two effects both apply in some state in which `also` holds.
fn common_step(
    system: &System,
    [one, other]: [&Effect; 2],
    also: Boolean<Meaning>,
) -> Result<Option<Vec<ActionId>>> {
    let guards = [one, other]
        .into_iter()
        .filter_map(|effect| Some(effect.when.as_ref()?.test.clone()));
    let guards = std::iter::once(also).chain(guards);
    let mut distinctions = Distinctions::none(system);
    distinctions.split([one.on.parts(), other.on.parts()].concat());
    match system.is_feasible(&Boolean::All(guards.collect()), None, true) {
        Some(false) => Ok(None),
        _ if distinctions.count() > limits::TABLE_ENTRIES => Err(Error::limit(
            "two effects that set one variable name too many agents to tell whether they clash",
        )),
        _ => Ok(distinctions.find_joint(|joint| one.on.matches(joint) && other.on.matches(joint))),
    }
}
