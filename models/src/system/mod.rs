//! Systems of agents. One type holds a specification, where parts are open, and a model, where none is.

mod actions;
mod agent;
mod define;
mod dynamics;
mod factor;
mod feasible;
mod joints;
mod lower;
mod meaning;
mod mechanics;
mod numbers;
mod parameters;
mod paths;
mod read;
mod resolve;
mod rows;
mod sieve;
mod starts;
mod states;
mod stepper;
mod template;
mod tuples;
mod write;

pub use crate::boolean::{Boolean, Guard};
pub use crate::index::IDLE;
pub use actions::{Condition, Distinctions, On, Pattern, Plays};
pub use agent::{
    Agent, Amount, Cue, CueGuard, EMOTIONS, Effect, Heard, Local, Premise, ProtocolRow, Row,
    Update, Variable, emotion_name,
};
pub use meaning::{Coordinate, Kept, Linear, Meaning, Memory, Number, Quantity};
pub use mechanics::{Assignment, Content, List, Mechanics, Rule, Slot, SlotId, Total};
pub use parameters::Parameter;
pub use read::{FORMAT, check_format, read_information, read_requirements};
pub use rows::Enabling;
pub(crate) use rows::Rows;
pub use stepper::Behaviour;
pub use template::{Declaration, Template, entry_instances};
pub use tuples::{Layout, Moves, Tuples, Valuation};
pub(crate) use write::{Entries, declared, one_or_list};

use crate::formula::{Comparison, Context, Definition, Expression, Formula, Requirement};
use crate::game::{Ability, Note};
use crate::indices::Budget;
use crate::{AgentId, Error, Name, Result, Source, Span};
use std::sync::Arc;

/// What a coalition's strategy may depend on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Information {
    /// The global state (Ir strategies).
    #[default]
    Perfect,
    /// For each member, its own local state (ir strategies).
    Imperfect,
    /// The same, and one strategy must win from every state that some member cannot tell from the current one.
    Subjective,
}

impl Information {
    #[doc(hidden)]
    pub const WORDS: [(&str, Self); 3] = [
        ("perfect", Self::Perfect),
        ("imperfect", Self::Imperfect),
        ("subjective", Self::Subjective),
    ];

    /// Whether a member with this strategy type must act alike in states that look alike.
    #[doc(hidden)]
    pub fn is_uniform_for(self, ability: Option<Ability>) -> bool {
        ability.map_or(self != Self::Perfect, Ability::is_uniform)
    }

    /// Whether an agent with this strategy type lacks perfect information or perfect recall.
    #[doc(hidden)]
    pub fn is_limited_for(self, ability: Option<Ability>) -> bool {
        ability.map_or(self != Self::Perfect, |own| own != Ability::Recall)
    }

    /// Whether a member with this strategy type must win from every state that it cannot rule out.
    #[doc(hidden)]
    pub fn is_subjective_for(self, ability: Option<Ability>) -> bool {
        ability == Some(Ability::Subjective)
            || (self == Self::Subjective && ability.is_none_or(Ability::is_uniform))
    }
}

impl std::fmt::Display for Information {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(Self::WORDS[*self as usize].0)
    }
}

impl std::str::FromStr for Information {
    type Err = Error;

    fn from_str(word: &str) -> Result<Self> {
        Name::from(word).keyword("information setting", &Self::WORDS)
    }
}

/// Who acts in a step.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Schedule {
    #[default]
    Synchronous,
    /// A scheduler outside every coalition picks one agent. The others keep their states, unless a row or an
    /// effect of theirs names the action.
    Interleaved,
    /// The same, and each agent is picked infinitely often.
    Fair,
}

impl Schedule {
    pub const WORDS: [(&str, Self); 3] = [
        ("synchronous", Self::Synchronous),
        ("interleaved", Self::Interleaved),
        ("fair", Self::Fair),
    ];

    pub fn is_interleaved(self) -> bool {
        self != Self::Synchronous
    }
}

/// A value and where it was written. Equality ignores the place.
#[derive(Clone, Debug, Default)]
pub struct Placed<T> {
    pub value: T,
    pub span: Span,
}

impl<T: PartialEq> PartialEq for Placed<T> {
    fn eq(&self, other: &Self) -> bool {
        self.value == other.value
    }
}

impl<T> From<T> for Placed<T> {
    fn from(value: T) -> Self {
        Self {
            value,
            span: Span::default(),
        }
    }
}

impl<T> std::ops::Deref for Placed<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

/// A number that is the same in every state, and that synthesis picks.
#[derive(Clone, Debug, PartialEq)]
pub struct Unknown {
    pub name: Name,
    /// In the file's order.
    pub values: Vec<i64>,
}

#[derive(Clone, Debug, Default)]
pub struct System {
    pub information: Information,
    pub schedule: Schedule,
    pub blocking: Placed<bool>,
    pub agents: Vec<Agent>,
    /// Only the initial states in which this holds count.
    pub initially: Option<Guard<Meaning>>,
    /// The entries of `[unknown]` that are still open.
    pub unknowns: Vec<Unknown>,
    pub require: Vec<Requirement>,
    /// What synthesis meets as far as it can, in this order.
    pub prefer: Vec<Requirement>,
    /// Further formulas that will be asked of its game, which must keep their past too.
    pub asked: Vec<Formula>,
    pub source: Arc<Source>,
    /// For a file in format 2 or 3.
    pub template: Option<Arc<Template>>,
    /// Whether it needs format 3, whatever its requirements are.
    pub has_notation: bool,
    /// What reading or rewriting it has given cause to warn of.
    pub notes: Vec<Note>,
}

impl PartialEq for System {
    fn eq(&self, other: &Self) -> bool {
        (
            self.information,
            self.schedule,
            &self.blocking,
            &self.agents,
            &self.initially,
            &self.unknowns,
            &self.require,
            &self.prefer,
        ) == (
            other.information,
            other.schedule,
            &other.blocking,
            &other.agents,
            &other.initially,
            &other.unknowns,
            &other.require,
            &other.prefer,
        )
    }
}

impl System {
    pub fn agent_ids(&self) -> impl DoubleEndedIterator<Item = AgentId> + Clone + use<> {
        AgentId::range(self.agents.len())
    }

    /// Each agent's number of control states.
    pub fn sizes(&self) -> Vec<usize> {
        self.agents.iter().map(|agent| agent.states.len()).collect()
    }

    /// The first of the agents that share an automaton with this one.
    pub fn leader(&self, id: AgentId) -> AgentId {
        self.agents[id].alike.as_deref().copied().unwrap_or(id)
    }

    /// An agent's name, or if it is one of an `alike` family, the family's as the file has it.
    pub fn declared_name(&self, id: AgentId) -> &str {
        let family = self.declarations().iter().find(|family| {
            self.agents[id].alike.is_some() && family.members.iter().any(|member| member.0 == id)
        });
        family.map_or(&self.agents[id].name.text, |family| &family.key.text)
    }

    /// The tables under `[agents]`, for a structured file.
    pub fn declarations(&self) -> &[Declaration] {
        self.template
            .as_ref()
            .map_or(&[], |template| &template.declarations)
    }

    /// Each definition that has no arguments. One of a term is given as a comparison of that term.
    pub fn definitions(&self) -> impl Iterator<Item = (&String, Formula)> {
        let all = self
            .template
            .iter()
            .flat_map(|template| &template.definitions);
        all.filter_map(|(name, (span, definition))| {
            let Definition::Phrase(phrase) = definition else {
                return None;
            };
            let term = phrase
                .term
                .as_ref()
                .filter(|term| phrase.formula.is_none() || self.number(term).is_ok());
            let formula = match term {
                Some(term) => term
                    .compared(
                        Comparison::Equal,
                        &Expression::integer(0, *span),
                        term.span(),
                    )
                    .ok(),
                None => phrase.formula.clone(),
            };
            Some((name, formula?))
        })
    }

    /// Whether an abbreviation is spelled like a definition, or like an instance of one.
    pub fn definitions_include(&self, spelling: &str) -> bool {
        let family = spelling
            .split_once('(')
            .map(|(head, _)| format!("{head}()"));
        self.template.as_ref().is_some_and(|template| {
            template.definitions.contains_key(spelling)
                || family.is_some_and(|family| template.definitions.contains_key(&family))
        })
    }

    /// Reads a formula that is given beside the file, with the file's parameters and definitions.
    pub fn requirement(&self, name: &str, origin: &str, text: &str) -> Result<Requirement> {
        let requirement = match &self.template {
            Some(template) => Requirement::parse_in(
                template.context(&template.scope, &Budget::default()),
                name,
                origin,
                text,
            ),
            None => {
                let mut props = self.agents.iter().flat_map(|agent| agent.props.iter());
                let is_native = !self.agents.is_empty() && !props.any(template::looks_like_past);
                Context::empty(|context| {
                    Requirement::parse_in(
                        Context {
                            is_native,
                            ..context
                        },
                        name,
                        origin,
                        text,
                    )
                })
            }
        };
        self.with_actions_on_paths(requirement?)
    }

    pub fn error_at(&self, span: Span, message: String) -> Error {
        Error::at(span, message).within(&self.source)
    }
}
