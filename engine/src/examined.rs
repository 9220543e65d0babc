//! What `check` asks of a model, whichever checker has it.

use crate::run::Run;
use crate::{Evidence, Warning};
use monatl_models::formula::{Formula, Requirement};
use monatl_models::system::{Moves, System};
use monatl_models::{AgentId, Result};

/// Errors point into the text of `line`.
pub(crate) trait Examined {
    /// For a model in the native format.
    fn system(&self) -> Option<&System>;
    /// About the model itself.
    fn notes(&self) -> Vec<Warning>;
    /// The number of reachable states, in decimal, or `Err` with a bound from below.
    fn count(&self) -> Result<String, String>;
    /// For a native model, by control state and by action: whether the agent ever has it, or plays it.
    fn reached(&self, agent: AgentId) -> Result<Vec<bool>>;
    fn played(&self, agent: AgentId) -> Result<Vec<bool>>;

    /// For a native model: each pair of control states between which the agent moves in some step.
    fn moves(&self, agent: AgentId) -> Result<Moves>;

    /// In every initial state.
    fn holds(&self, run: &Run, line: &Requirement, formula: &Formula) -> Result<bool>;
    /// For a language that asks for it.
    fn holds_from(&self, run: &Run, line: &Requirement) -> Result<Option<String>>;
    /// Whether the coalition of a quantifier can make every path from some initial state break an assumption.
    fn can_be_unfair(&self, run: &Run, line: &Requirement, ability: &Formula) -> Result<bool>;
    fn evidence(&self, run: &Run, line: &Requirement) -> Result<Vec<Evidence>>;
}
