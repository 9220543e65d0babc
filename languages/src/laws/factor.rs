//! An environment with laws as variables and constraints. This says the same as `explore`.

use super::{Test as Fact, World};
use monatl_models::factored::{
    Actor, Alarm, Factored, Leaf, Line, Numbers, Reading, Role, Test, Trigger, Value, Var, Variable,
};
use monatl_models::formula::{Atom, Formula, Op};
use monatl_models::{ActionId, AgentId, Result};
use std::sync::Arc;

/// The propositions come first, and then each agent's internal state and its action.
impl World {
    fn internal(&self, agent: AgentId) -> Var {
        Var::new(self.props.len() + 2 * agent.index())
    }

    fn choice(&self, agent: AgentId) -> Var {
        Var::new(self.internal(agent).index() + 1)
    }

    fn fact(&self, atom: &Atom, leaf: fn(Var, u32) -> Leaf) -> Result<Test> {
        Ok(Test::Atom(match self.test(atom)? {
            Fact::Prop(prop) => leaf(Var::new(prop), 1),
            Fact::At(agent, state) => leaf(self.internal(agent), state),
        }))
    }

    /// `leaf` says of which state. `[action] f` counts as true unless `with_steps`.
    fn law(&self, law: &Formula, leaf: fn(Var, u32) -> Leaf, with_steps: bool) -> Result<Test> {
        Test::with_leaves(law, &mut |part| match part.op() {
            Op::Atom(atom) => self.fact(atom, leaf),
            Op::After if !with_steps => Ok(Test::TRUE),
            Op::After => Ok(Test::Any(vec![
                self.played(part.arg(0))?.signed(false),
                self.law(part.arg(1), Leaf::WillBe, false)?,
            ])),
            _ => self.law(part.arg(0), leaf, with_steps),
        })
    }

    fn played(&self, condition: &Formula) -> Result<Test> {
        Test::of(condition, &mut |part| match part.op() {
            Op::Atom(atom) => self
                .action(atom)
                .map(|(agent, action)| Test::is(self.choice(agent), action.0)),
            _ => self.played(part.arg(0)),
        })
    }

    fn true_in(&self, values: &[u32]) -> Vec<&str> {
        self.true_props(|prop| values[prop] == 1)
    }
}

impl Reading for World {
    fn atom(&self, atom: &Atom) -> Result<Test> {
        self.fact(atom, Leaf::Is)
    }

    fn describe(&self, values: &[u32]) -> String {
        self.parts(self.true_in(values), |agent| values[self.internal(agent)])
            .join(" ")
    }
}

/// Fails only if a condition is nested too deeply.
pub fn factored(world: &Arc<World>) -> Result<Factored> {
    let variable = |role, size: usize| Variable {
        role,
        size: size.max(1),
        numbers: Numbers::From(0),
    };
    let mut variables = vec![variable(Role::Free, 2); world.props.len()];
    for agent in &world.agents {
        variables.extend([
            variable(Role::State, agent.states.len()),
            variable(Role::Action, agent.actions.len()),
        ]);
    }
    let mut model = Factored::new(variables, world.clone());
    let mut starts = Vec::new();
    for law in &world.laws {
        starts.push(world.law(law, Leaf::Is, false)?);
        model.constraints.extend([
            world.law(law, Leaf::Is, true)?,
            world.law(law, Leaf::WillBe, false)?,
        ]);
    }
    for id in AgentId::range(world.agents.len()) {
        starts.push(Test::is(world.internal(id), 0));
        add_agent(&mut model, world, id)?;
    }
    let features = world
        .props
        .iter()
        .zip(Var::range(world.props.len()))
        .map(|(name, var)| (Formula::prop(name.into()), var));
    model.initial = Test::All(vec![
        Test::All(starts.clone()),
        world.law(&world.initial, Leaf::Is, false)?,
    ]);
    model.starts = Some((Test::All(starts), features.collect()));
    (model.needs_outcome, model.no_start) = (true, Some(world.no_start()));
    let world = world.clone();
    let report = move |values: &[u32], _: &str| {
        let joint: Vec<ActionId> = AgentId::range(world.agents.len())
            .map(|id| ActionId(values[world.choice(id)]))
            .collect();
        Ok(world.no_outcome(&joint, &world.true_in(values)))
    };
    model.alarms.push(Alarm {
        trigger: Trigger::NoOutcome,
        is_fault: false,
        report: Box::new(report),
    });
    Ok(model)
}

fn add_agent(model: &mut Factored, world: &Arc<World>, id: AgentId) -> Result<()> {
    let (agent, choice) = (&world.agents[id], world.choice(id));
    let (mut earlier, mut program, mut lines) = (Vec::new(), Vec::new(), Vec::new());
    for rule in agent.rules.iter().flatten() {
        let condition = world.law(&rule.condition, Leaf::Is, false)?;
        let guard = Test::All(vec![
            condition.clone(),
            Test::Any(earlier.clone()).signed(false),
        ]);
        program.push(Test::All(vec![
            guard.clone(),
            Test::is(choice, rule.action.0),
        ]));
        lines.extend(rule.next.map(|next| Line {
            guard,
            assignments: vec![(world.internal(id), Value::Constant(next.into()))],
        }));
        earlier.push(condition);
    }
    if agent.rules.is_some() {
        let world = world.clone();
        let report = move |values: &[u32], _: &str| Err(world.no_rule(id, &world.true_in(values)));
        model.alarms.push(Alarm {
            trigger: Trigger::State(Test::Any(earlier).signed(false)),
            is_fault: true,
            report: Box::new(report),
        });
    }
    model.updates.push(lines);
    model.agents.push(Actor {
        name: agent.name.text.clone(),
        actions: agent.actions.clone(),
        choice,
        protocol: Vec::new(),
        otherwise: ActionId::range(agent.actions.len()).collect(),
        program: if agent.rules.is_some() {
            Test::Any(program)
        } else {
            Test::TRUE
        },
        sees: Var::range(world.props.len())
            .chain([world.internal(id)])
            .collect(),
        cues: Vec::new(),
        green: Test::TRUE,
    });
    Ok(())
}
