//! Who is bound to which strategies, and so by which method an ability is decided.

use super::Checker;
use monatl_models::formula::{Formula, Op, Temporal};
use monatl_models::game::{Ability, Edge};
use monatl_models::normal::Path;
use monatl_models::{AgentId, Error, GlobalState, Result};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Method {
    /// [`super::Arena`]
    Fixpoint,
    /// [`super::UniformSearch`]: uniform members against unrestricted opponents.
    Uniform,
    /// [`super::typed::TypedSearch`]
    Typed,
}

impl Checker<'_> {
    /// The coalition of a quantifier. Refuses one whose ability cannot be decided.
    pub fn members(&self, formula: &Formula) -> Result<Vec<AgentId>> {
        let (players, mut members) = (&self.game.players, self.agents(formula)?);
        if let Op::Strategies(prefix) = formula.op() {
            let described = AgentId::range(self.game.agents().len()).map(|id| {
                let is_limited = self.information.is_limited_for(players[id].ability);
                (
                    players[id].name.as_str(),
                    players[id].actions.len(),
                    is_limited,
                )
            });
            prefix.admit(formula.span(), described)?;
            let existential = prefix.side(true);
            members.retain(|&member| {
                existential
                    .iter()
                    .any(|name| name.text == players[member].name)
            });
        }
        let is_one_step = formula.arg(0).simple_path() == Some(Temporal::Next)
            && !self.is_opposed(&members, Path::Next);
        if !is_one_step {
            let described = |id: AgentId| {
                let player = &players[id];
                (player.name.as_str(), player.ability, members.contains(&id))
            };
            Ability::check_mix(AgentId::range(players.len()).map(described), formula.span())?;
        }
        for &member in &members {
            if self.has_no_memory(member) && self.game.fairness.binds(&[member]) {
                let name = &players[member].name;
                let message = format!(
                    "{name} has fairness constraints, which a strategy with no memory may be unable to meet"
                );
                let error = Error::at(formula.span(), message);
                return Err(error.with_help(format!("give {name} the strategy type IR")));
            }
        }
        Ok(members)
    }

    /// Whether a member must act alike in states that look alike. One with a program has no choice to restrict.
    pub fn is_uniform(&self, member: AgentId) -> bool {
        let player = &self.game.players[member];
        player.program.is_none() && self.information.is_uniform_for(player.ability)
    }

    pub(super) fn uniform_members(&self, members: &[AgentId]) -> Vec<AgentId> {
        let members = members.iter().copied();
        members.filter(|&member| self.is_uniform(member)).collect()
    }

    /// Whether a member must win from every state that it cannot tell from the current one.
    pub(super) fn is_subjective(&self, member: AgentId) -> bool {
        self.information
            .is_subjective_for(self.game.players[member].ability)
    }

    /// The views of the members that are so.
    pub(super) fn subjective_views(&self, members: &[AgentId]) -> Vec<Vec<u32>> {
        let subjective = members.iter().filter(|&&member| self.is_subjective(member));
        subjective
            .map(|&member| self.game.states.views(member))
            .collect()
    }

    /// The state, and those that one of these views cannot tell from it.
    pub(super) fn subjective_starts(
        &self,
        views: &[Vec<u32>],
        state: GlobalState,
    ) -> Vec<GlobalState> {
        let mut starts = vec![state];
        if !views.is_empty() {
            let is_alike = |&other: &GlobalState| {
                other != state && views.iter().any(|view| view[other] == view[state])
            };
            starts.extend(self.game.counted_states().iter().filter(is_alike));
        }
        starts
    }

    pub(super) fn has_no_memory(&self, member: AgentId) -> bool {
        self.is_uniform(member) || self.game.players[member].ability == Some(Ability::Positional)
    }

    /// By state: a number for what an agent's strategy may go by.
    pub fn views(&self, agent: AgentId) -> Vec<u32> {
        if self.is_uniform(agent) {
            self.game.states.views(agent)
        } else if let Some(present) = self.game.states.without_record() {
            // It sees every local state, and of the past only its cues.
            let mut seen = indexmap::IndexSet::new();
            let views = present.into_iter().zip(self.game.states.views(agent));
            views.map(|view| seen.insert_full(view).0 as u32).collect()
        } else {
            (0..self.game.size() as u32).collect()
        }
    }

    /// The opponents that must keep to one memoryless strategy, where that can matter. Without fairness a play
    /// that beats a memoryless strategy need not repeat a state, so seeing the global state is as good as memory.
    pub(super) fn bound_opponents(&self, members: &[AgentId]) -> Vec<AgentId> {
        let mut opponents = self.opponents_without_memory(members);
        if self.game.fairness.is_empty() {
            opponents.retain(|&id| self.game.players[id].ability != Some(Ability::Positional));
        }
        opponents
    }

    /// The same for any path formula.
    pub(super) fn opponents_without_memory(&self, members: &[AgentId]) -> Vec<AgentId> {
        let (game, is_limited) = (self.game, |ability| ability != Ability::Recall);
        let has_choice = |id: AgentId| {
            let differ =
                |pair: &[Edge]| game.joint(pair[0].joint)[id] != game.joint(pair[1].joint)[id];
            game.all_states()
                .any(|state| game.edges(state).windows(2).any(differ))
        };
        // Against any bound opponent the members have no memory, which shows if they must be fair.
        AgentId::range(game.players.len())
            .filter(|id| !members.contains(id) && game.players[*id].ability.is_some_and(is_limited))
            .filter(|&id| game.fairness.binds(members) || has_choice(id))
            .collect()
    }

    /// Whether it can matter to an objective that opponents are bound. To one step it can only by fairness.
    pub(super) fn is_opposed(&self, members: &[AgentId], path: Path) -> bool {
        let (fairness, opponents) = (&self.game.fairness, self.bound_opponents(members));
        !opponents.is_empty()
            && (path != Path::Next
                || fairness.binds(members)
                || fairness.binds(&opponents)
                || fairness.has_assumptions())
    }

    /// Whether a play may fail an objective and yet have no fair continuation. An agent that is free can always
    /// keep its own constraints. As in MCMAS, a coalition is not excused from `G` by breaking an assumption.
    pub(super) fn needs_fair_continuation(&self, members: &[AgentId], path: Path) -> bool {
        let (fairness, opponents) = (&self.game.fairness, self.bound_opponents(members));
        let may_be_excused = !members.is_empty() && path != Path::Release;
        fairness.binds(&opponents)
            || (fairness.has_assumptions() && (may_be_excused || !opponents.is_empty()))
    }

    pub(super) fn method(&self, members: &[AgentId], path: Path) -> Method {
        let fairness = &self.game.fairness;
        let any = |test: &dyn Fn(AgentId) -> bool| members.iter().any(|&member| test(member));
        let is_uniform = any(&|member| self.is_uniform(member));
        if any(&|member| self.is_subjective(member)) || self.is_opposed(members, path) {
            return Method::Typed;
        }
        match path {
            Path::Next if is_uniform && fairness.has_assumptions() => Method::Typed,
            // Any one move is part of a uniform strategy.
            Path::Next => Method::Fixpoint,
            _ if fairness.binds(members) && any(&|member| self.has_no_memory(member)) => {
                Method::Typed
            }
            Path::Until if is_uniform && !fairness.is_empty() => Method::Typed,
            _ if is_uniform => Method::Uniform,
            _ => Method::Fixpoint,
        }
    }
}
