//! An ISPL model as variables and guarded commands. This says the same as `step`.

use super::condition::{Condition, Value};
use super::{Domain, Model};
use monatl_models::factored::{
    self, Actor, Alarm, Factored, Leaf, Line, Numbers, Reading, Role, Test, Trigger, Var, Variable,
};
use monatl_models::formula::Atom;
use monatl_models::{AgentId, Result, deep};
use std::sync::Arc;

/// Each agent's action follows its variables.
struct Places {
    model: Arc<Model>,
    variables: Vec<Var>,
    choices: Vec<Var>,
}

impl Places {
    fn value(&self, value: &Value) -> factored::Value {
        match value {
            &Value::Constant(number) => factored::Value::Constant(number),
            &Value::Variable(variable) => factored::Value::Variable(self.variables[variable]),
            Value::Chain(first, rest) => deep(|| {
                let rest = rest
                    .iter()
                    .map(|(operation, value)| (*operation, self.value(value)));
                factored::Value::Chain(Box::new(self.value(first)), rest.collect())
            }),
        }
    }

    fn test(&self, condition: &Condition) -> Test {
        deep(|| match condition {
            &Condition::Is(variable, position) => Test::is(self.variables[variable], position),
            &Condition::Plays(agent, action) => Test::is(self.choices[agent], action.0),
            Condition::Compare(sides) => Test::Atom(Leaf::Compare(Box::new((
                self.value(&sides.0),
                sides.1,
                self.value(&sides.2),
            )))),
            Condition::Not(inner) => self.test(inner).signed(false),
            Condition::Junction(all, parts) => {
                let parts = parts.iter().map(|part| self.test(part)).collect();
                if *all {
                    Test::All(parts)
                } else {
                    Test::Any(parts)
                }
            }
        })
    }

    fn actor(&self, id: AgentId) -> Actor {
        let agent = &self.model.declared.agents[id];
        Actor {
            name: agent.name.text.clone(),
            actions: agent.actions.clone(),
            choice: self.choices[id],
            protocol: agent
                .protocol
                .iter()
                .map(|(when, actions)| (self.test(when), actions.clone()))
                .collect(),
            otherwise: agent.other.clone(),
            program: Test::TRUE,
            sees: agent
                .view
                .iter()
                .map(|&variable| self.variables[variable])
                .collect(),
            cues: Vec::new(),
            green: agent
                .red
                .as_ref()
                .map_or(Test::TRUE, |red| self.test(red).signed(false)),
        }
    }
}

impl Reading for Places {
    fn atom(&self, atom: &Atom) -> Result<Test> {
        Ok(self.test(&*self.model.meaning(atom)?))
    }

    fn describe(&self, values: &[u32]) -> String {
        let settings = self
            .variables
            .iter()
            .enumerate()
            .map(|(at, &var)| self.model.setting(at, values[var]));
        settings.collect::<Vec<_>>().join(" ")
    }
}

pub fn factored(model: &Arc<Model>) -> Factored {
    let (declared, mut variables) = (&model.declared, Vec::new());
    let mut places = Places {
        model: model.clone(),
        variables: vec![Var(0); declared.variables.len()],
        choices: Vec::new(),
    };
    for (id, agent) in AgentId::range(declared.agents.len()).zip(&declared.agents) {
        for (at, own) in declared
            .variables
            .iter()
            .enumerate()
            .filter(|(_, own)| own.owner == id)
        {
            let numbers = match &own.domain {
                Domain::Boolean => Numbers::From(0),
                Domain::Range(low, _) => Numbers::From(*low),
                Domain::Symbols(symbols) => {
                    Numbers::Listed(symbols.iter().map(|&symbol| symbol as i64).collect())
                }
            };
            places.variables[at] = Var::new(variables.len());
            variables.push(Variable {
                role: Role::State,
                size: own.size(),
                numbers,
            });
        }
        places.choices.push(Var::new(variables.len()));
        variables.push(Variable {
            role: Role::Action,
            size: agent.actions.len(),
            numbers: Numbers::From(0),
        });
    }
    let places = Arc::new(places);
    let mut factored = Factored::new(variables, places.clone());
    factored.agents = AgentId::range(declared.agents.len())
        .map(|id| places.actor(id))
        .collect();
    factored.initial = places.test(&model.initial.0);
    factored.no_start = Some(model.no_start());
    factored.assumptions = model.fairness.clone();
    let own = places.clone();
    let report =
        move |values: &[u32], count: &str| Ok(Model::deadlock(count, &own.describe(values)));
    factored.alarms.push(Alarm {
        trigger: Trigger::DeadEnd,
        is_fault: false,
        report: Box::new(report),
    });
    let mut overflows = Vec::new();
    for updates in &model.updates {
        let mut lines = Vec::new();
        for update in updates {
            let assignments = update
                .assignments
                .iter()
                .map(|(at, value)| (places.variables[*at], places.value(value)));
            let line = Line {
                guard: places.test(&update.guard),
                assignments: assignments.collect(),
            };
            let fits = line
                .assignments
                .iter()
                .map(|(var, value)| Test::Atom(Leaf::Fits(*var, value.clone())));
            overflows.push((
                update.span,
                Test::All(vec![
                    Test::All(fits.collect()).signed(false),
                    line.guard.clone(),
                ]),
            ));
            lines.push(line);
        }
        factored.updates.push(lines);
    }
    overflows.sort_by_key(|(span, _)| span.start);
    for (span, test) in overflows {
        let report = move |_: &[u32], _: &str| Ok(Model::overflow(span));
        factored.alarms.push(Alarm {
            trigger: Trigger::Step(test),
            is_fault: false,
            report: Box::new(report),
        });
    }
    factored
}
