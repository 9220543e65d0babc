//! A model as variables and guarded commands. The symbolic checker reads this, as the explicit one reads a `Game`.
//!
//! Each agent's action is a variable too. In a step every agent picks an action that its protocol enables, each
//! update fires one of its lines, and the next state must meet the constraints.

mod expression;

pub use expression::{Leaf, Operation, Test, Value};

use crate::formula::{Atom, Formula, Requirement};
use crate::game::Note;
use crate::names::Names;
use crate::{ActionId, AgentId, Name, Result, index_type};
use std::sync::Arc;

index_type!(Var);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// It keeps its value unless a line assigns to it.
    State,
    /// It may take any next value that the constraints allow.
    Free,
    Action,
}

/// The number that each position of a variable stands for.
#[derive(Clone, Debug)]
pub enum Numbers {
    From(i64),
    Listed(Vec<i64>),
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub role: Role,
    pub size: usize,
    pub numbers: Numbers,
}

impl Variable {
    pub fn number(&self, position: u32) -> f64 {
        match &self.numbers {
            Numbers::From(low) => (low + i64::from(position)) as f64,
            Numbers::Listed(numbers) => numbers[position as usize] as f64,
        }
    }

    /// `None` for a number that it cannot hold.
    pub fn position(&self, number: f64) -> Option<u32> {
        let offset = match &self.numbers {
            Numbers::From(low) => number - *low as f64,
            Numbers::Listed(numbers) => {
                numbers.iter().position(|&own| own as f64 == number)? as f64
            }
        };
        (offset >= 0.0 && offset < self.size as f64 && offset.fract() == 0.0)
            .then_some(offset as u32)
    }
}

/// If it assigns a number that the variable cannot hold, it gives no successor.
pub struct Line {
    pub guard: Test,
    pub assignments: Vec<(Var, Value)>,
}

pub struct Actor {
    pub name: String,
    pub actions: Names,
    pub choice: Var,
    /// The actions of each row that holds are enabled, and `otherwise` if none does.
    pub protocol: Vec<(Test, Vec<ActionId>)>,
    pub otherwise: Vec<ActionId>,
    /// What it keeps to as a member of a coalition.
    pub program: Test,
    /// Its view.
    pub sees: Vec<Var>,
    pub cues: Vec<Test>,
    pub green: Test,
}

/// When a reachable state is worth a warning or an error.
pub enum Trigger {
    State(Test),
    /// Some enabled joint action meets the test.
    Step(Test),
    /// There is no successor.
    DeadEnd,
    /// Some enabled joint action has no outcome.
    NoOutcome,
}

/// Gets a position for each variable, and the number of such states. A fault gives its error.
pub type Report = Box<dyn Fn(&[u32], &str) -> Result<Note>>;

pub struct Alarm {
    pub trigger: Trigger,
    /// Whether the model has no meaning beyond such a state.
    pub is_fault: bool,
    pub report: Report,
}

/// What a language knows about its variables.
pub trait Reading {
    /// Where an atom holds, or why it means nothing here.
    fn atom(&self, atom: &Atom) -> Result<Test>;
    /// `values` has a position for each variable.
    fn describe(&self, values: &[u32]) -> String;
}

pub struct Factored {
    /// As they are declared, which is often a good order.
    pub variables: Vec<Variable>,
    pub agents: Vec<Actor>,
    /// An action variable that says which agent's action counts.
    pub scheduler: Option<Var>,
    /// Whether the scheduler must pick each agent infinitely often.
    pub is_fair: bool,
    /// No two updates assign to the same variable.
    pub updates: Vec<Vec<Line>>,
    pub constraints: Vec<Test>,
    /// Whether a joint action with no outcome cannot be played. If not, it can, and leads nowhere.
    pub needs_outcome: bool,
    pub initial: Test,
    /// What to say if there is no initial state.
    pub no_start: Option<Note>,
    /// For a language that asks from where a formula holds: the starting points, and the Boolean variables by which
    /// to describe them. What those lead to counts as reachable.
    pub starts: Option<(Test, Vec<(Formula, Var)>)>,
    /// State formulas that a fair path meets infinitely often.
    pub assumptions: Vec<Requirement>,
    pub alarms: Vec<Alarm>,
    pub reading: Arc<dyn Reading>,
}

impl Factored {
    /// With nothing in it yet.
    pub fn new(variables: Vec<Variable>, reading: Arc<dyn Reading>) -> Self {
        Self {
            variables,
            agents: Vec::new(),
            scheduler: None,
            is_fair: false,
            updates: Vec::new(),
            constraints: Vec::new(),
            needs_outcome: false,
            initial: Test::TRUE,
            no_start: None,
            starts: None,
            assumptions: Vec::new(),
            alarms: Vec::new(),
            reading,
        }
    }

    pub fn with_role(&self, wanted: impl Fn(Role) -> bool) -> impl Iterator<Item = Var> {
        Var::range(self.variables.len()).filter(move |&var| wanted(self.variables[var].role))
    }

    pub fn agent_named(&self, name: &Name) -> Result<AgentId> {
        let found = self.agents.iter().position(|agent| agent.name == name.text);
        found.map(AgentId::new).ok_or_else(|| {
            name.unknown("agent", self.agents.iter().map(|agent| agent.name.as_str()))
        })
    }

    /// That the agent's action counts in a step.
    pub fn acts(&self, agent: AgentId) -> Test {
        self.scheduler
            .map_or(Test::TRUE, |scheduler| Test::is(scheduler, agent.0))
    }

    pub fn plays(&self, agent: AgentId, actions: &[ActionId]) -> Test {
        let chosen = actions
            .iter()
            .map(|action| Test::is(self.agents[agent].choice, action.0));
        Test::All(vec![self.acts(agent), Test::Any(chosen.collect())])
    }

    /// Each agent that acts, and its action.
    pub fn named_actions(&self, values: &[u32]) -> Vec<(String, String)> {
        let agents = self.agents.iter().enumerate();
        let acting = agents.filter(|(id, _)| {
            self.scheduler
                .is_none_or(|scheduler| values[scheduler] as usize == *id)
        });
        acting
            .map(|(_, agent)| {
                (
                    agent.name.clone(),
                    agent.actions.get(values[agent.choice] as usize).to_owned(),
                )
            })
            .collect()
    }
}
