//! The dynamics of listed emotions: which levels may follow which, and whether a model keeps to that.

use super::{Agent, Boolean, Distinctions, Effect, Enabling, System};
use crate::{ActionId, AgentId, LocalState, Result, Stop};

impl Agent {
    /// The effects that move a listed emotion.
    pub fn listed_effects(&self) -> impl Iterator<Item = &Effect> {
        self.effects
            .iter()
            .map(|effect| &effect.value)
            .filter(|effect| effect.moves_listed_emotion())
    }

    /// Whether anything limits how its listed emotions move.
    pub fn has_dynamics(&self) -> bool {
        !self.emotions.is_empty()
            && (*self.inertia || self.max_step.is_some() || self.listed_effects().next().is_some())
    }

    /// How far a joint action moves an emotion before clamping, or `None` if the level is free.
    pub fn delta(&self, emotion: usize, joint: &[ActionId]) -> Option<i32> {
        let matching = self
            .effects
            .iter()
            .filter(|effect| effect.on.matches(joint));
        let sum = matching
            .filter_map(|effect| effect.change[emotion])
            .map(i64::from)
            .reduce(|a, b| a + b);
        let span = 2 * i64::from(self.intensity);
        sum.map(|sum| sum.clamp(-span, span) as i32)
            .or(self.inertia.then_some(0))
    }

    /// The least and the greatest level that may follow; none may if the first is above the second.
    pub fn next_levels(&self, level: i32, delta: Option<i32>) -> (i32, i32) {
        let top = self.intensity;
        let (low, high) = delta
            .map(|delta| (level + delta).clamp(-top, top))
            .map_or((-top, top), |next| (next, next));
        let step = self.max_step.as_deref().copied().unwrap_or(2 * top);
        (low.max(level - step), high.min(level + step))
    }

    /// The first emotion that may not go from one vector of levels to the other on this joint action.
    pub fn broken_emotion(
        &self,
        before: &[i32],
        joint: &[ActionId],
        after: &[i32],
    ) -> Option<usize> {
        (0..self.emotions.len()).find(|&emotion| {
            !self.may_move(before[emotion], self.delta(emotion, joint), after[emotion])
        })
    }

    pub fn may_move(&self, before: i32, delta: Option<i32>, after: i32) -> bool {
        let (low, high) = self.next_levels(before, delta);
        (low..=high).contains(&after)
    }
}

impl System {
    /// The levels of each local state of a model, where none may be open.
    pub fn levels(&self, id: AgentId) -> Result<Vec<Vec<i32>>> {
        let agent = &self.agents[id];
        let level = |state: LocalState, emotion: usize| {
            agent.locals[state].feelings[emotion].ok_or_else(|| {
                let message = format!(
                    "{} has no level of {}",
                    agent.at(state),
                    agent.emotions.get(emotion)
                );
                self.error_at(agent.name.span, message)
                    .with_help("add it to `feelings`, or let `synth` choose it")
            })
        };
        let vector = |state| {
            (0..agent.emotions.len())
                .map(|emotion| level(state, emotion))
                .collect()
        };
        LocalState::range(agent.states.len()).map(vector).collect()
    }

    /// Checks every transition of every control state against effects, inertia and `max_step`.
    pub(super) fn check_dynamics(
        &self,
        id: AgentId,
        levels: &[Vec<i32>],
        stop: &Stop,
    ) -> Result<()> {
        let agent = &self.agents[id];
        if !agent.has_dynamics() {
            return Ok(());
        }
        let mut by_effects = Distinctions::none(self);
        by_effects.split_by(id, |action| action.0);
        by_effects.split(agent.listed_effects().flat_map(|effect| effect.on.parts()));
        let enabling = Enabling::new(self, id);
        let mut turn = 0;
        for row in &agent.rows {
            let mut distinctions = by_effects.clone();
            if row.on.as_pattern().is_none() {
                distinctions.split(row.on.parts());
            }
            for state in agent.states_of(&row.premise) {
                distinctions.each_joint(row.on.as_pattern(), |joint| {
                    turn += 1;
                    stop.poll(turn)?;
                    let (before, after) = (&levels[state], &levels[row.to]);
                    match agent.broken_emotion(before, joint, after) {
                        Some(emotion)
                            if row.applies(id, joint)
                                && self.can_take(
                                    id,
                                    state,
                                    row.premise.guard(),
                                    enabling.guard(state, joint[id]),
                                ) =>
                        {
                            let step = (before[emotion], after[emotion]);
                            Err(self.error_at(
                                row.span,
                                self.describe_breach(agent, state, joint, emotion, step),
                            ))
                        }
                        _ => Ok(()),
                    }
                })?;
            }
        }
        if *agent.stays {
            self.check_staying(id, levels, by_effects, stop)
        } else {
            Ok(())
        }
    }

    /// The same for the steps that `otherwise` covers. `distinctions` are those of the effects.
    fn check_staying(
        &self,
        id: AgentId,
        levels: &[Vec<i32>],
        mut distinctions: Distinctions,
        stop: &Stop,
    ) -> Result<()> {
        let (agent, enabling, mut turn) = (&self.agents[id], Enabling::new(self, id), 0);
        distinctions.split(agent.rows.iter().flat_map(|row| row.on.parts()));
        for (state, rows) in LocalState::range(levels.len()).zip(agent.rows_by_state()) {
            distinctions.each_joint(None, |joint| {
                turn += 1;
                stop.poll(turn)?;
                let Some(emotion) = agent.broken_emotion(&levels[state], joint, &levels[state]) else {
                    return Ok(());
                };
                let guards = rows.iter().filter(|row| row.applies(id, joint)).map(|row| row.premise.guard());
                if !self.can_take(id, state, Boolean::Any(guards.collect()).signed(false), enabling.guard(state, joint[id])) {
                    return Ok(());
                }
                let level = levels[state][emotion];
                let error = self.error_at(agent.stays.span, self.describe_breach(agent, state, joint, emotion, (level, level)));
                Err(error.with_help("`otherwise` is a row that stays: add one for this step, or set moods = \"product\""))
            })?;
        }
        Ok(())
    }

    /// Whether a model's row `applies` in some situation of a control state in which the own action `is_enabled`.
    fn can_take(
        &self,
        id: AgentId,
        state: LocalState,
        applies: Boolean<usize>,
        is_enabled: Boolean<usize>,
    ) -> bool {
        let both = Boolean::All(vec![applies, is_enabled]);
        let test = both.replaced(&mut |&cue| self.agents[id].cues[cue].test.clone());
        self.is_feasible(&test, Some((id, state)), false) != Some(false)
    }

    fn describe_breach(
        &self,
        agent: &Agent,
        state: LocalState,
        joint: &[ActionId],
        emotion: usize,
        (before, after): (i32, i32),
    ) -> String {
        let allowed = match agent.next_levels(before, agent.delta(emotion, joint)) {
            (low, high) if low > high => "no level".to_owned(),
            (low, high) if low == high => format!("only {low}"),
            (low, high) => format!("{low} to {high}"),
        };
        format!(
            "this row takes {} from {before} to {after} in {} on {{ {} }}, where effects, inertia and max_step allow {allowed}",
            agent.emotions.get(emotion),
            agent.at(state),
            self.describe_joint(joint),
        )
    }
}
