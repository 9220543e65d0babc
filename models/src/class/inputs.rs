//! What an agent's transitions can tell of a joint action.

use crate::index::product;
use crate::system::{Distinctions, Heard, IDLE, System};
use crate::{ActionId, AgentId};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;
use std::sync::Arc;

/// One agent's action, as far as the listener tells it from others.
#[derive(Clone, Debug)]
pub struct Channel {
    pub agent: AgentId,
    /// By action: the value that the channel then has.
    pub values: Vec<u32>,
    /// Its value while the agent is idle.
    pub idle: u32,
    /// The number of values, over all members of a family.
    pub size: usize,
    /// The positions in `hears` that it stands for; none for the own action.
    pub entries: Vec<usize>,
}

impl Channel {
    #[inline]
    pub fn value(&self, joint: &[ActionId]) -> u32 {
        self.values
            .get(joint[self.agent].index())
            .copied()
            .unwrap_or(self.idle)
    }

    /// One that tells apart the classes of `distinctions`.
    fn of(system: &System, distinctions: &Distinctions, agent: AgentId) -> Self {
        let actions = ActionId::range(system.agents[agent].actions.len());
        let count = distinctions.class_count(agent);
        Self {
            agent,
            values: actions
                .map(|action| distinctions.class(agent, action))
                .collect(),
            idle: count as u32,
            size: count + usize::from(system.schedule.is_interleaved()),
            entries: Vec::new(),
        }
    }
}

/// An input is a value for each channel. Those of a family's members correspond by position.
#[derive(Clone, Debug)]
pub struct Inputs {
    pub channels: Vec<Channel>,
    /// The position of the own action among the channels.
    pub own: usize,
    /// Under an interleaved schedule few combinations of values occur, and these are they. Otherwise an input's
    /// number has the values as its digits.
    listed: Option<Arc<IndexSet<Vec<u32>, FxBuildHasher>>>,
}

impl Inputs {
    /// What each member of a table hears.
    pub(super) fn heard(system: &System, members: &[AgentId]) -> Vec<Self> {
        if system.agents[members[0]].hears.is_none() {
            return vec![Self::telling(
                system,
                members[0],
                &Distinctions::all(system),
            )];
        }
        let own_channel = |&member: &AgentId| {
            let mut own = Distinctions::none(system);
            own.split_by(member, |action| action.0);
            vec![Channel::of(system, &own, member)]
        };
        let mut channels: Vec<Vec<Channel>> = members.iter().map(own_channel).collect();
        let hears: Vec<&[Heard]> = members
            .iter()
            .filter_map(|&member| Some(&system.agents[member].hears.as_ref()?[..]))
            .collect();
        // Entries that name one agent, for every member, make one channel.
        let mut groups: IndexMap<Vec<AgentId>, Vec<usize>> = IndexMap::new();
        for entry in 0..hears[0].len() {
            groups
                .entry(hears.iter().map(|own| own[entry].agent).collect())
                .or_default()
                .push(entry);
        }
        for (_, entries) in groups.iter().filter(|(agents, _)| *agents != members) {
            for (own, channel) in channels
                .iter_mut()
                .zip(heard_channels(system, &hears, entries))
            {
                own.push(channel);
            }
        }
        Self::numbered(system, channels, 0)
    }

    /// Only what the agent's rows and its own action tell apart.
    pub(super) fn named_by_rows(system: &System, id: AgentId) -> Self {
        let (agent, mut named) = (&system.agents[id], Distinctions::none(system));
        named.split_by(id, |action| action.0);
        if agent.states.len() > 1 {
            named.split(agent.rows.iter().flat_map(|row| row.on.parts()));
        }
        if system.schedule.is_interleaved() {
            named.split(
                agent
                    .effects
                    .iter()
                    .filter(|effect| effect.stirs())
                    .flat_map(|effect| effect.on.parts()),
            );
        }
        Self::telling(system, id, &named)
    }

    fn telling(system: &System, id: AgentId, distinctions: &Distinctions) -> Self {
        let channels = system
            .agent_ids()
            .map(|agent| Channel::of(system, distinctions, agent));
        let channels: Vec<Channel> = channels
            .filter(|channel| channel.size > 1 || channel.agent == id)
            .collect();
        let own = channels
            .iter()
            .position(|channel| channel.agent == id)
            .expect("the own channel is kept");
        Self::numbered(system, vec![channels], own).remove(0)
    }

    fn numbered(system: &System, members: Vec<Vec<Channel>>, own: usize) -> Vec<Self> {
        let listed =
            system.schedule.is_interleaved().then(|| {
                let mut listed = IndexSet::default();
                for channels in &members {
                    let Ok(()) = distinctions(system, channels)
                        .each_joint::<std::convert::Infallible>(None, |joint| {
                            listed.insert(
                                channels
                                    .iter()
                                    .map(|channel| channel.value(joint))
                                    .collect(),
                            );
                            Ok(())
                        });
                }
                Arc::new(listed)
            });
        members
            .into_iter()
            .map(|channels| Self {
                channels,
                own,
                listed: listed.clone(),
            })
            .collect()
    }

    pub fn count(&self) -> usize {
        match &self.listed {
            Some(listed) => listed.len(),
            None => product(self.channels.iter().map(|channel| channel.size)),
        }
    }

    /// The input that a joint action gives.
    #[inline]
    pub fn of(&self, joint: &[ActionId]) -> usize {
        let Some(listed) = &self.listed else {
            return self.channels.iter().fold(0, |number, channel| {
                number * channel.size + channel.value(joint) as usize
            });
        };
        let values: Vec<u32> = self
            .channels
            .iter()
            .map(|channel| channel.value(joint))
            .collect();
        listed
            .get_index_of(&values)
            .expect("the input of every step is listed")
    }

    /// The value of each channel in an input.
    pub fn values(&self, mut input: usize) -> Vec<u32> {
        if let Some(listed) = &self.listed {
            return listed[input].clone();
        }
        let mut values = vec![0; self.channels.len()];
        for (value, channel) in values.iter_mut().zip(&self.channels).rev() {
            *value = (input % channel.size) as u32;
            input /= channel.size;
        }
        values
    }

    /// The input in which these agents play `other` wherever they seem to play `action`. It is the same input
    /// if no step gives such a one.
    pub fn replaced(
        &self,
        input: usize,
        agents: &[AgentId],
        action: ActionId,
        other: ActionId,
    ) -> usize {
        let mut values = self.values(input);
        for (value, channel) in values.iter_mut().zip(&self.channels) {
            if agents.contains(&channel.agent) && *value == channel.values[action] {
                *value = channel.values[other];
            }
        }
        match &self.listed {
            Some(listed) => listed.get_index_of(&values).unwrap_or(input),
            None => {
                let digits = values.iter().zip(&self.channels);
                digits.fold(0, |number, (&value, channel)| {
                    number * channel.size + value as usize
                })
            }
        }
    }

    /// The inputs that agree with one on the channels that are `heeded`.
    pub fn agreeing(&self, input: usize, heeded: &[bool]) -> Vec<usize> {
        let values = self.values(input);
        if let Some(listed) = &self.listed {
            let agrees = |other: &Vec<u32>| {
                (0..values.len()).all(|at| !heeded[at] || other[at] == values[at])
            };
            return (0..listed.len())
                .filter(|&other| agrees(&listed[other]))
                .collect();
        }
        let mut inputs = vec![0];
        for ((channel, &value), &is_heeded) in self.channels.iter().zip(&values).zip(heeded) {
            let digits = if is_heeded {
                value as usize..value as usize + 1
            } else {
                0..channel.size
            };
            inputs = inputs
                .iter()
                .flat_map(|number| {
                    digits
                        .clone()
                        .map(move |digit| number * channel.size + digit)
                })
                .collect();
        }
        inputs
    }

    pub(super) fn own_action(&self, input: usize) -> ActionId {
        let value = self.values(input)[self.own];
        if value == self.channels[self.own].idle {
            IDLE
        } else {
            ActionId(value)
        }
    }

    /// The classes of joint actions that give one input.
    pub fn distinctions<'a>(&self, system: &'a System) -> Distinctions<'a> {
        distinctions(system, &self.channels)
    }
}

fn distinctions<'a>(system: &'a System, channels: &[Channel]) -> Distinctions<'a> {
    let mut distinctions = Distinctions::none(system);
    for channel in channels {
        distinctions.split_by(channel.agent, |action| channel.values[action]);
    }
    distinctions
}

/// For each member, the channel of some entries of `hears` that all name one agent.
fn heard_channels(system: &System, hears: &[&[Heard]], entries: &[usize]) -> Vec<Channel> {
    let mut sounds: IndexSet<Vec<u32>, FxBuildHasher> = IndexSet::default();
    let mut channels = Vec::new();
    for own in hears {
        let agent = own[entries[0]].agent;
        let mut value = |action: ActionId| {
            let sound = entries.iter().map(|&entry| {
                own[entry]
                    .action
                    .map_or(action.0, |only| (only == action).into())
            });
            sounds.insert_full(sound.collect()).0 as u32
        };
        let values = ActionId::range(system.agents[agent].actions.len())
            .map(&mut value)
            .collect();
        let idle = if system.schedule.is_interleaved() {
            value(IDLE)
        } else {
            u32::MAX
        };
        channels.push(Channel {
            agent,
            values,
            idle,
            size: 0,
            entries: entries.to_vec(),
        });
    }
    channels
        .iter_mut()
        .for_each(|channel| channel.size = sounds.len());
    channels
}
