//! Agents that need no choice. If the goal only asks that something hold whatever an agent does, a model stays one when that
//! agent keeps a single action in each situation.

use crate::Problem;
use monatl_models::AgentId;
use monatl_models::class::TableId;
use monatl_models::normal::{Term, TermId};

/// Whether the goal may need some member of a table to have several actions enabled.
pub fn needs_a_choice(problem: Problem, table: TableId) -> bool {
    let goal = problem.goal;
    let members = &problem.class.tables[table].members;
    // It helps to have a choice on the side that needs only one way to succeed.
    let helps = |coalition: &[AgentId], enforce: bool| {
        members
            .iter()
            .any(|member| coalition.contains(member) == enforce)
    };
    let needs = |id: TermId| match &goal.terms[id] {
        Term::Modal(modal) => match modal.filter {
            // `enabled(P.a)` asks nothing of the others.
            Some(filter) if modal.right == TermId::TRUE => goal
                .terms
                .filter(filter)
                .atoms()
                .iter()
                .any(|plays| members.contains(&plays.0)),
            _ => helps(&modal.coalition, modal.enforce),
        },
        Term::Game(game) => {
            helps(&game.coalition, game.enforce)
                || !game.rules.order.is_empty()
                || !(game.enforce || game.subjective.is_empty())
        }
        Term::Knows { all, .. } => !all,
        Term::Literal { .. } | Term::And(_) | Term::Or(_) | Term::Start { .. } => false,
    };
    problem
        .class
        .system
        .agents
        .iter()
        .any(|agent| agent.ability.is_some())
        || goal.used().into_iter().any(needs)
}
