//! A model's step as variables and guarded commands, for the symbolic checker.

use super::{
    Agent, Assignment, Boolean, Coordinate, Enabling, IDLE, Layout, Meaning, Number, On, Premise,
    Quantity, Schedule, SlotId, System,
};
use crate::factored::{
    Actor, Alarm, Factored, Leaf, Line, Numbers, Operation, Reading, Role, Test, Trigger, Value,
    Var, Variable,
};
use crate::formula::{self, Atom, Comparison};
use crate::{ActionId, AgentId, LocalState, Result, Stop};
use indexmap::IndexMap;
use std::collections::BTreeMap;
use std::sync::Arc;

/// Each agent has the variables of its slots, and then its action. The record follows, and the scheduler comes last.
struct Places {
    layout: Layout,
    variables: Vec<Variable>,
    /// By slot, and by agent.
    slots: Vec<Var>,
    choices: Vec<Var>,
}

fn constant(number: i64) -> Value {
    Value::Constant(number as f64)
}

fn compare(left: Value, comparison: Comparison, right: Value) -> Test {
    Test::Atom(Leaf::Compare(Box::new((left, comparison, right))))
}

impl Places {
    fn new(layout: Layout) -> Self {
        let (system, slots) = (&layout.system, &layout.mechanics.slots);
        let mut variables = Vec::new();
        let mut add = |role, size, low: i32| {
            variables.push(Variable {
                role,
                size,
                numbers: Numbers::From(low.into()),
            });
            Var::new(variables.len() - 1)
        };
        let mut places = vec![Var(0); slots.len()];
        let mut choices = Vec::new();
        for owner in system.agent_ids().map(Some).chain([None]) {
            for (place, slot) in places
                .iter_mut()
                .zip(slots)
                .filter(|(_, slot)| slot.owner() == owner)
            {
                *place = add(Role::State, slot.size(), slot.low);
            }
            choices.extend(owner.map(|id| add(Role::Action, system.agents[id].actions.len(), 0)));
        }
        if system.schedule.is_interleaved() {
            add(Role::Action, system.agents.len(), 0);
        }
        Self {
            layout,
            variables,
            slots: places,
            choices,
        }
    }

    fn system(&self) -> &Arc<System> {
        &self.layout.system
    }

    fn control(&self, id: AgentId) -> Var {
        self.slots[id]
    }

    fn choice(&self, id: AgentId) -> Var {
        self.choices[id]
    }

    fn scheduler(&self) -> Option<Var> {
        self.system()
            .schedule
            .is_interleaved()
            .then(|| Var::new(self.variables.len() - 1))
    }

    fn among(&self, id: AgentId, states: impl Iterator<Item = LocalState>) -> Test {
        Test::Any(
            states
                .map(|state| Test::is(self.control(id), state.0))
                .collect(),
        )
    }

    fn meaning(&self, meaning: &Meaning) -> Test {
        let valuations = &self.layout.valuations;
        match meaning {
            Meaning::Props(owners) => {
                let labelled = |&(id, prop): &(AgentId, _)| {
                    let labels = &valuations[id].labels;
                    self.among(
                        id,
                        LocalState::range(labels.len())
                            .filter(|&state| labels[state].contains(&prop)),
                    )
                };
                Test::Any(owners.iter().map(labelled).collect())
            }
            Meaning::At(id, state) => Test::is(self.control(*id), state.0),
            Meaning::Compare(linear) => {
                let summand = |&(quantity, weight): &(Quantity, i64)| {
                    let value = self.read(&Coordinate::Quantity(quantity));
                    (
                        Operation::Add,
                        Value::Chain(
                            Box::new(value),
                            vec![(Operation::Multiply, constant(weight))],
                        ),
                    )
                };
                let sum = Value::Chain(
                    Box::new(constant(0)),
                    linear.terms.iter().map(summand).collect(),
                );
                compare(sum, linear.comparison, constant(linear.constant))
            }
            Meaning::Relation(number, comparison) => {
                compare(self.number(number), *comparison, constant(0))
            }
        }
    }

    fn read(&self, coordinate: &Coordinate) -> Value {
        let slot = self.layout.mechanics.slot_of(coordinate);
        let var = self.slots[slot.expect("a model has no unknown, and keeps its memories")];
        let &Coordinate::Quantity(Quantity::Level(id, emotion)) = coordinate else {
            return Value::Variable(var);
        };
        let levels = self.layout.valuations[id].levels.iter();
        Value::Table(var, levels.map(|levels| levels[emotion].into()).collect())
    }

    fn number(&self, number: &Number) -> Value {
        match number {
            Number::Constant(value) => constant(*value),
            Number::Read(coordinate) => self.read(coordinate),
            Number::Sum(parts) => {
                let parts = parts.iter().map(|part| (Operation::Add, self.number(part)));
                Value::Chain(Box::new(constant(0)), parts.collect())
            }
            Number::Apply(operation, sides) => {
                let operation = match operation {
                    formula::Operation::Multiply => Operation::Multiply,
                    formula::Operation::Divide => Operation::Quotient,
                    formula::Operation::Remainder => Operation::Remainder,
                    formula::Operation::Least => Operation::Least,
                    formula::Operation::Greatest => Operation::Greatest,
                    formula::Operation::Distance => Operation::Distance,
                };
                Value::Chain(
                    Box::new(self.number(&sides[0])),
                    vec![(operation, self.number(&sides[1]))],
                )
            }
            Number::If(test, branches) => Value::If(
                Box::new(self.test(test)),
                Box::new(branches.each_ref().map(|branch| self.number(branch))),
            ),
        }
    }

    fn initial(&self) -> Test {
        let mechanics = &self.layout.mechanics;
        let starts = |slot: SlotId| {
            let (values, own) = (
                mechanics.start_of(self.system(), slot),
                &mechanics.slots[slot],
            );
            if values.len() > 1 && values.len() == own.size() {
                return Test::TRUE;
            }
            Test::Any(
                values
                    .iter()
                    .map(|&value| Test::is(self.slots[slot], own.position(value.into())))
                    .collect(),
            )
        };
        let initially = self
            .system()
            .initially
            .iter()
            .map(|guard| self.test(&guard.test));
        Test::All(
            SlotId::range(self.slots.len())
                .map(starts)
                .chain(initially)
                .collect(),
        )
    }

    fn test(&self, test: &Boolean<Meaning>) -> Test {
        test.replaced(&mut |meaning| self.meaning(meaning))
    }

    fn by_cues(&self, agent: &Agent, guard: &Boolean<usize>) -> Test {
        guard.replaced(&mut |&cue| self.test(&agent.cues[cue].test))
    }

    fn premise(&self, id: AgentId, premise: &Premise) -> Test {
        let from = if premise.from.is_empty() {
            Test::TRUE
        } else {
            self.among(id, premise.from.iter().copied())
        };
        Test::All(vec![
            from,
            self.by_cues(&self.system().agents[id], &premise.guard()),
        ])
    }

    fn actor(&self, id: AgentId) -> Actor {
        let (system, mut protocol) = (self.system(), Vec::new());
        let enabling = Enabling::new(system, id);
        let agent = &system.agents[id];
        for state in LocalState::range(agent.states.len()) {
            let here = Test::is(self.control(id), state.0);
            if let Some(pinned) = &agent.locals[state].protocol {
                protocol.push((here, pinned.to_vec()));
                continue;
            }
            for action in ActionId::range(agent.actions.len()) {
                let guard = self.by_cues(agent, &enabling.guard(state, action));
                protocol.push((Test::All(vec![here.clone(), guard]), vec![action]));
            }
        }
        Actor {
            name: agent.name.text.clone(),
            actions: agent.actions.clone(),
            choice: self.choice(id),
            protocol,
            otherwise: Vec::new(),
            program: Test::TRUE,
            sees: (self.control(id).index()..self.choice(id).index())
                .map(Var::new)
                .collect(),
            cues: agent.cues.iter().map(|cue| self.test(&cue.test)).collect(),
            green: Test::TRUE,
        }
    }

    fn tuple(&self, values: &[u32]) -> Vec<u64> {
        let mut tuple = vec![0; self.layout.packing.words()];
        self.layout
            .packing
            .pack(self.slots.iter().map(|&var| values[var]), &mut tuple);
        tuple
    }

    /// The explicit way through the same step finds the words for what is wrong with it.
    fn fault(self: &Arc<Self>, trigger: Trigger) -> Alarm {
        let (places, is_step) = (self.clone(), matches!(trigger, Trigger::Step(_)));
        let report = move |values: &[u32], _: &str| {
            let acts = |id: AgentId| {
                places
                    .scheduler()
                    .is_none_or(|scheduler| values[scheduler] == id.0)
            };
            let action = |id| {
                if acts(id) {
                    ActionId(values[places.choice(id)])
                } else {
                    IDLE
                }
            };
            let joint: Vec<ActionId> = places.system().agent_ids().map(action).collect();
            Err(places.system().fault(
                &places.layout,
                &places.tuple(values),
                is_step.then_some(&joint),
            ))
        };
        Alarm {
            trigger,
            is_fault: true,
            report: Box::new(report),
        }
    }
}

impl Reading for Places {
    fn atom(&self, atom: &Atom) -> Result<Test> {
        Ok(self.meaning(&self.layout.meaning(atom)?))
    }

    fn describe(&self, values: &[u32]) -> String {
        self.layout.describe(&self.tuple(values))
    }
}

impl System {
    /// Reads this as a model, as [`System::lower`] does. `None` if the symbolic checker does not cover it.
    pub fn factored(self: &Arc<Self>, stop: &Stop) -> Result<Option<Factored>> {
        if (*self.blocking && self.schedule.is_interleaved())
            || self.agents.iter().any(|agent| agent.ability.is_some())
        {
            return Ok(None);
        }
        let places = Arc::new(Places::new(self.layout(stop)?));
        let mut model = Factored::new(places.variables.clone(), places.clone());
        (model.scheduler, model.is_fair, model.needs_outcome) = (
            places.scheduler(),
            self.schedule == Schedule::Fair,
            *self.blocking,
        );
        for id in self.agent_ids() {
            stop.check()?;
            model.agents.push(places.actor(id));
        }
        model.initial = places.initial();
        for id in self.agent_ids() {
            stop.check()?;
            add_transitions(&mut model, &places, id);
        }
        let assignments = places.layout.mechanics.assignments();
        for slot in SlotId::range(assignments.len()).skip(self.agents.len()) {
            add_assignments(&mut model, &places, slot, &assignments[slot]);
        }
        model.alarms.push(places.fault(Trigger::DeadEnd));
        Ok(Some(model))
    }
}

fn matching(model: &Factored, on: &On) -> Test {
    match on {
        On::Pattern(pattern) => Test::All(
            pattern
                .0
                .iter()
                .map(|(agent, actions)| model.plays(*agent, actions))
                .collect(),
        ),
        On::Condition(condition) => condition
            .test
            .replaced(&mut |(agent, actions)| model.plays(*agent, actions)),
        On::Turn(agent) => model.acts(*agent),
    }
}

/// Adds an update whose lines must exclude each other, in any step that is not blocked so far.
fn add_exclusive(model: &mut Factored, places: &Arc<Places>, lines: Vec<Line>) {
    let clash = Test::Atom(Leaf::FiresTwice(model.updates.len()));
    let test = Test::All(
        std::iter::once(clash)
            .chain(model.constraints.iter().cloned())
            .collect(),
    );
    model.alarms.push(places.fault(Trigger::Step(test)));
    model.updates.push(lines);
}

/// A line for each value, with the guards that lead to it.
fn settings(var: Var, guards: BTreeMap<i64, Vec<Test>>) -> Vec<Line> {
    let line = |(value, guards)| Line {
        guard: Test::Any(guards),
        assignments: vec![(var, Value::Constant(value as f64))],
    };
    guards.into_iter().map(line).collect()
}

fn add_transitions(model: &mut Factored, places: &Arc<Places>, id: AgentId) {
    let (system, mut guards) = (places.system(), BTreeMap::<i64, Vec<Test>>::new());
    let agent = &system.agents[id];
    for row in &agent.rows {
        let names_nobody = row
            .on
            .as_pattern()
            .is_some_and(|pattern| pattern.0.is_empty());
        let on = if names_nobody {
            model.acts(id)
        } else {
            matching(model, &row.on)
        };
        guards
            .entry(row.to.0.into())
            .or_default()
            .push(Test::All(vec![places.premise(id, &row.premise), on]));
    }
    let has_row = Test::Atom(Leaf::Fires(model.updates.len()));
    add_exclusive(model, places, settings(places.control(id), guards));
    if system.needs_no_rows(id) {
        return;
    }
    let stirring = agent
        .effects
        .iter()
        .filter(|effect| effect.stirs())
        .map(|effect| matching(model, &effect.on));
    let sits_out = Test::Any(stirring.chain([model.acts(id)]).collect()).signed(false);
    let has_target = Test::Any(vec![has_row, sits_out]);
    if *system.blocking {
        model.constraints.push(has_target);
    } else {
        model
            .alarms
            .push(places.fault(Trigger::Step(has_target.signed(false))));
    }
}

/// A line for each value that is set, and one for the sum of the changes.
fn add_assignments(
    model: &mut Factored,
    places: &Arc<Places>,
    slot: SlotId,
    assignments: &[(usize, &Assignment)],
) {
    let (mechanics, var) = (&places.layout.mechanics, places.slots[slot]);
    let mut sets: IndexMap<&Number, Vec<Test>> = IndexMap::new();
    let mut changes = Vec::new();
    for &(rule, assignment) in assignments {
        let rule = &mechanics.rules[rule];
        let when = rule
            .when
            .as_ref()
            .map_or(Test::TRUE, |when| places.test(when));
        let fires = Test::All(vec![when, matching(model, &rule.on)]);
        if assignment.sets {
            sets.entry(&assignment.amounts[0]).or_default().push(fires);
        } else {
            let branches = [places.number(&assignment.amounts[0]), constant(0)];
            changes.push((
                Operation::Add,
                Value::If(Box::new(fires), Box::new(branches)),
            ));
        }
    }
    let own = &mechanics.slots[slot];
    let line = |guard, value| {
        let bounds = vec![
            (Operation::Greatest, constant(own.low.into())),
            (Operation::Least, constant(own.high.into())),
        ];
        Line {
            guard,
            assignments: vec![(var, Value::Chain(Box::new(value), bounds))],
        }
    };
    let mut lines = Vec::new();
    for (position, (&number, fires)) in sets.iter().enumerate() {
        // Two terms may agree in a state. Only one line may then fire, as two are a clash.
        let mut guard = vec![Test::Any(fires.clone())];
        let may_agree =
            |other: &Number| number.as_constant().is_none() || other.as_constant().is_none();
        for (&other, fires) in sets[..position]
            .iter()
            .filter(|(other, _)| may_agree(other))
        {
            let agree = compare(
                places.number(number),
                Comparison::Equal,
                places.number(other),
            );
            guard.push(Test::All(vec![Test::Any(fires.clone()), agree]).signed(false));
        }
        lines.push(line(Test::All(guard), places.number(number)));
    }
    let is_set = Test::Any(sets.into_values().flatten().collect());
    lines.push(line(
        is_set.signed(false),
        Value::Chain(Box::new(Value::Variable(var)), changes),
    ));
    add_exclusive(model, places, lines);
}
