//! From a model to its variables and guarded commands. This says the same as `lower` and `rows`.

use super::tuples::Layout;
use super::{Agent, Boolean, Enabling, IDLE, Meaning, On, Premise, Quantity, Schedule, System};
use crate::factored::{
    Actor, Alarm, Factored, Leaf, Line, Numbers, Operation, Reading, Role, Test, Trigger, Value,
    Var, Variable,
};
use crate::formula::Atom;
use crate::{ActionId, AgentId, LocalState, Result, Stop, VariableId};
use std::collections::BTreeMap;
use std::sync::Arc;

/// Each agent has a control variable, then its own variables, and then its action. The scheduler comes last.
struct Places {
    layout: Layout,
    /// By agent, and one more.
    first: Vec<usize>,
}

impl Places {
    fn system(&self) -> &Arc<System> {
        &self.layout.system
    }

    fn control(&self, id: AgentId) -> Var {
        Var::new(self.first[id])
    }

    fn variable(&self, id: AgentId, variable: VariableId) -> Var {
        Var::new(self.first[id] + 1 + variable.index())
    }

    fn choice(&self, id: AgentId) -> Var {
        Var::new(self.first[id.index() + 1] - 1)
    }

    fn scheduler(&self) -> Option<Var> {
        self.system()
            .schedule
            .is_interleaved()
            .then(|| Var::new(self.first[self.first.len() - 1]))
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
                    let value = match quantity {
                        Quantity::Variable(id, variable) => {
                            Value::Variable(self.variable(id, variable))
                        }
                        Quantity::Level(id, emotion) => Value::Table(
                            self.control(id),
                            valuations[id]
                                .levels
                                .iter()
                                .map(|levels| levels[emotion].into())
                                .collect(),
                        ),
                    };
                    (
                        Operation::Add,
                        Value::Chain(
                            Box::new(value),
                            vec![(Operation::Multiply, Value::Constant(weight as f64))],
                        ),
                    )
                };
                let sum = Value::Chain(
                    Box::new(Value::Constant(0.0)),
                    linear.terms.iter().map(summand).collect(),
                );
                Test::Atom(Leaf::Compare(Box::new((
                    sum,
                    linear.comparison,
                    Value::Constant(linear.constant as f64),
                ))))
            }
        }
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
            sees: (self.first[id]..self.choice(id).index())
                .map(Var::new)
                .collect(),
            cues: agent.cues.iter().map(|cue| self.test(&cue.test)).collect(),
            green: Test::TRUE,
        }
    }

    fn tuple(&self, values: &[u32]) -> Vec<u64> {
        let ids = self.system().agent_ids();
        let variables = ids
            .clone()
            .flat_map(|id| &values[self.first[id] + 1..self.choice(id).index()]);
        let mut tuple = vec![0; self.layout.packing.words()];
        self.layout.packing.pack(
            ids.map(|id| values[self.control(id)])
                .chain(variables.copied()),
            &mut tuple,
        );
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
        Ok(self.meaning(&self.system().meaning(atom)?))
    }

    fn describe(&self, values: &[u32]) -> String {
        self.layout.parts(&self.tuple(values)).join(" ")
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
        let (mut variables, mut first) = (Vec::new(), vec![0]);
        let variable = |role, size, low: i32| Variable {
            role,
            size,
            numbers: Numbers::From(low.into()),
        };
        for agent in &self.agents {
            variables.push(variable(Role::State, agent.states.len(), 0));
            variables.extend(
                agent
                    .variables
                    .iter()
                    .map(|own| variable(Role::State, own.size(), own.low)),
            );
            variables.push(variable(Role::Action, agent.actions.len(), 0));
            first.push(variables.len());
        }
        let places = Arc::new(Places {
            layout: Layout::new(self, self.valuations(stop)?),
            first,
        });
        variables.extend(
            places
                .scheduler()
                .map(|_| variable(Role::Action, self.agents.len(), 0)),
        );
        let mut model = Factored::new(variables, places.clone());
        (model.scheduler, model.is_fair, model.needs_outcome) = (
            places.scheduler(),
            self.schedule == Schedule::Fair,
            *self.blocking,
        );
        let mut initial = Vec::new();
        for (id, agent) in self.agent_ids().zip(&self.agents) {
            stop.check()?;
            model.agents.push(places.actor(id));
            initial.push(places.among(id, agent.initial.iter().copied()));
            let starts = VariableId::range(agent.variables.len()).zip(&agent.variables);
            initial.extend(
                starts.map(|(at, own)| {
                    Test::is(places.variable(id, at), (own.start - own.low) as u32)
                }),
            );
        }
        model.initial = Test::All(initial);
        for id in self.agent_ids() {
            stop.check()?;
            add_transitions(&mut model, &places, id);
        }
        for (id, agent) in self.agent_ids().zip(&self.agents) {
            VariableId::range(agent.variables.len())
                .for_each(|variable| add_effects(&mut model, &places, id, variable));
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

fn add_effects(model: &mut Factored, places: &Arc<Places>, id: AgentId, variable: VariableId) {
    let (agent, var) = (&places.system().agents[id], places.variable(id, variable));
    let (mut sets, mut changes) = (BTreeMap::<i64, Vec<Test>>::new(), Vec::new());
    for effect in &agent.effects {
        for update in effect
            .updates
            .iter()
            .filter(|update| update.variable == variable)
        {
            let when = effect
                .when
                .as_ref()
                .map_or(Test::TRUE, |when| places.test(&when.test));
            let fires = Test::All(vec![when, matching(model, &effect.on)]);
            if update.sets {
                sets.entry(update.options[0].into())
                    .or_default()
                    .push(fires);
            } else {
                changes.push((
                    Operation::Add,
                    Value::When(Box::new(fires), update.options[0].into()),
                ));
            }
        }
    }
    let own = &agent.variables[variable];
    let clamped = |value| {
        let bounds = [(Operation::Greatest, own.low), (Operation::Least, own.high)];
        Value::Chain(
            Box::new(value),
            bounds
                .map(|(operation, bound)| (operation, Value::Constant(bound.into())))
                .into(),
        )
    };
    let is_set = Test::Any(sets.values().flatten().cloned().collect());
    let mut lines = settings(var, sets);
    for line in &mut lines {
        line.assignments[0].1 = clamped(line.assignments[0].1.clone());
    }
    let changed = clamped(Value::Chain(Box::new(Value::Variable(var)), changes));
    lines.push(Line {
        guard: is_set.signed(false),
        assignments: vec![(var, changed)],
    });
    add_exclusive(model, places, lines);
}
