//! A coalition that keeps to a strategy until that has met its goal, and then takes up one that wins from where
//! it is. Under imperfect information those may differ.

use monatl_models::formula::Formula;
use monatl_models::game::StateSet;
use monatl_models::{AgentId, Error, GlobalState, JointAction, Result};
use monatl_theory::explicit::{Checker, Situation};
use rustc_hash::FxHashMap;

struct Plan {
    /// The states from which it wins.
    starts: StateSet,
    choices: FxHashMap<Situation, JointAction>,
    /// The memory after a step, where that is not 0.
    updates: FxHashMap<(Situation, JointAction, GlobalState), usize>,
}

pub struct Follower<'a> {
    checker: &'a Checker<'a>,
    ability: &'a Formula,
    pub members: Vec<AgentId>,
    plans: Vec<Plan>,
    /// The states from which one has been sought.
    tried: StateSet,
    current: Option<usize>,
    memory: usize,
}

impl<'a> Follower<'a> {
    pub fn new(checker: &'a Checker<'a>, ability: &'a Formula) -> Result<Self> {
        let mut follower = Self {
            checker,
            ability,
            members: checker.members(ability)?,
            plans: Vec::new(),
            tried: StateSet::none(checker.game.size()),
            current: None,
            memory: 0,
        };
        if checker.has_one_strategy(ability)? {
            follower.seek(checker.all())?;
        }
        Ok(follower)
    }

    fn seek(&mut self, from: StateSet) -> Result<()> {
        let needs_memory = || {
            Error::at(
                self.ability.span(),
                "this coalition must be fair itself, for which it may need memory",
            )
        };
        for (starts, machine) in self
            .checker
            .strategies(self.ability, &from)?
            .ok_or_else(needs_memory)?
        {
            let updates = machine.updates.into_iter();
            self.plans.push(Plan {
                starts,
                choices: machine.choices.into_iter().collect(),
                updates: updates
                    .map(|(from, joint, (to, memory))| ((from, joint, to), memory))
                    .collect(),
            });
        }
        self.tried = from.or(&self.tried);
        Ok(())
    }

    fn planned(&self, state: GlobalState) -> Option<JointAction> {
        self.plans[self.current?]
            .choices
            .get(&(state, self.memory))
            .copied()
    }

    /// A joint action with the coalition's move, if it has one to make.
    pub fn choice(&mut self, state: GlobalState) -> Result<Option<JointAction>> {
        if self.planned(state).is_none() {
            if !self.tried.contains(state) {
                self.seek(StateSet::listed(self.checker.game.size(), [state]))?;
            }
            self.current = self
                .plans
                .iter()
                .position(|plan| plan.starts.contains(state));
            self.memory = 0;
        }
        Ok(self.planned(state))
    }

    pub fn observe(&mut self, state: GlobalState, joint: JointAction, next: GlobalState) {
        let step = ((state, self.memory), joint, next);
        let update = self
            .current
            .and_then(|current| self.plans[current].updates.get(&step));
        self.memory = update.copied().unwrap_or(0);
    }
}
