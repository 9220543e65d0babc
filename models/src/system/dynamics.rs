//! Emotion dynamics: which levels may follow which, and whether a model keeps to that.

use super::{Agent, IDLE, System};
use crate::index::each_combination;
use crate::{ActionId, AgentId, LocalState, Result, Stop};

impl Agent {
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
            let (low, high) = self.next_levels(before[emotion], self.delta(emotion, joint));
            !(low..=high).contains(&after[emotion])
        })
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

    /// Checks every transition of every local state against effects, inertia and `max_step`.
    pub(super) fn check_dynamics(
        &self,
        id: AgentId,
        protocol: &[Vec<ActionId>],
        stop: &Stop,
    ) -> Result<()> {
        let agent = &self.agents[id];
        let levels = self.levels(id)?;
        if agent.emotions.is_empty() {
            return Ok(());
        }
        let classes: Vec<Vec<usize>> = self
            .agent_ids()
            .map(|other| self.effect_classes(agent, other))
            .collect();
        let mut turn = 0;
        for (row, state) in agent
            .rows
            .iter()
            .flat_map(|row| row.from.iter().map(move |&state| (row, state)))
        {
            // One action for each way in which the effects can see it.
            let options = |other: AgentId| -> Vec<ActionId> {
                if self.schedule.is_interleaved() && other != row.on.actor(id) {
                    return vec![IDLE];
                }
                let all = || ActionId::range(classes[other].len()).collect();
                let own = (other == id).then(|| protocol[state].clone());
                let mut actions = row
                    .on
                    .actions_of(other)
                    .map(<[_]>::to_vec)
                    .or(own)
                    .unwrap_or_else(all);
                actions.sort_by_key(|&action| classes[other][action]);
                actions.dedup_by_key(|action| classes[other][*action]);
                actions
            };
            let options: Vec<_> = self.agent_ids().map(options).collect();
            each_combination(&options.iter().map(Vec::len).collect::<Vec<_>>(), |picks| {
                turn += 1;
                stop.poll(turn)?;
                let joint: Vec<ActionId> = picks
                    .iter()
                    .zip(&options)
                    .map(|(&pick, actions)| actions[pick])
                    .collect();
                let (before, after) = (&levels[state], &levels[row.to]);
                let Some(emotion) = agent.broken_emotion(before, &joint, after) else {
                    return Ok(());
                };
                let allowed = match agent.next_levels(before[emotion], agent.delta(emotion, &joint))
                {
                    (low, high) if low > high => "no level".to_owned(),
                    (low, high) if low == high => format!("only {low}"),
                    (low, high) => format!("{low} to {high}"),
                };
                let message = format!(
                    "this row takes {} from {} to {} in {} on {{ {} }}, where effects, inertia and max_step allow {allowed}",
                    agent.emotions.get(emotion),
                    before[emotion],
                    after[emotion],
                    agent.at(state),
                    self.describe_joint(&joint),
                );
                Err(self.error_at(row.span, message))
            })?;
        }
        Ok(())
    }

    /// Numbers the actions of `other` so that those which `agent`'s effects cannot tell apart are equal.
    fn effect_classes(&self, agent: &Agent, other: AgentId) -> Vec<usize> {
        let mut seen = indexmap::IndexSet::new();
        let named = agent
            .effects
            .iter()
            .filter_map(|effect| effect.on.actions_of(other));
        let class = |action| {
            seen.insert_full(
                named
                    .clone()
                    .map(|set| set.contains(&action))
                    .collect::<Vec<_>>(),
            )
            .0
        };
        ActionId::range(self.agents[other].actions.len())
            .map(class)
            .collect()
    }
}
