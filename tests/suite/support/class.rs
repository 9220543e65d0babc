//! Every way to fill in a tiny specification, straight from the definitions.

use super::cases::pick;
use monatl_models::class::Automaton;
use monatl_models::index::{product, product_of};
use monatl_models::system::{Agent, IDLE, Premise, System};
use monatl_models::{ActionId, AgentId, LocalState, PropId};
use quickcheck::Gen;

pub type Joint = Vec<ActionId>;

/// All joint actions, and what each agent can tell of them.
pub struct Steps {
    pub joints: Vec<Joint>,
    /// By agent and joint action: a number for its own action with what it hears. Alike agents share numbers.
    pub inputs: Vec<Vec<usize>>,
}

impl Steps {
    pub fn of(system: &System) -> Self {
        let actions = |agent: &Agent| ActionId::range(agent.actions.len()).collect();
        let options: Vec<Vec<ActionId>> = system.agents.iter().map(actions).collect();
        let alone = |id: AgentId, action| {
            let part = |other| if other == id { action } else { IDLE };
            system.agent_ids().map(part).collect()
        };
        let turns = system
            .agent_ids()
            .flat_map(|id| options[id].iter().map(move |&action| alone(id, action)));
        let joints: Vec<Joint> = if system.schedule.is_interleaved() {
            turns.collect()
        } else {
            product_of(&options)
        };
        let mut seen: Vec<Vec<Vec<u32>>> = vec![Vec::new(); system.agents.len()];
        let mut inputs = Vec::new();
        for id in system.agent_ids() {
            let seen = &mut seen[system.leader(id)];
            let number = |joint: &Joint| {
                let heard = heard(system, id, joint);
                if !seen.contains(&heard) {
                    seen.push(heard.clone());
                }
                seen.iter().position(|earlier| *earlier == heard).unwrap()
            };
            inputs.push(joints.iter().map(number).collect());
        }
        Self { joints, inputs }
    }
}

fn heard(system: &System, id: AgentId, joint: &Joint) -> Vec<u32> {
    let Some(hears) = &system.agents[id].hears else {
        return joint.iter().map(|action| action.0).collect();
    };
    let others = hears.iter().map(|entry| match entry.action {
        Some(action) => (joint[entry.agent] == action).into(),
        None => joint[entry.agent].0,
    });
    others.chain([joint[id].0]).collect()
}

pub fn is_enabled(protocol: &[ActionId], action: ActionId) -> bool {
    action == IDLE || protocol.contains(&action)
}

fn subsets<T: Clone>(items: impl Iterator<Item = T>) -> Vec<Vec<T>> {
    items.fold(vec![Vec::new()], |sets, item| {
        let with = |set: &Vec<T>| [&set[..], std::slice::from_ref(&item)].concat();
        sets.iter()
            .flat_map(|set| [set.clone(), with(set)])
            .collect()
    })
}

/// A protocol, with the targets that are then possible on each input.
type Behaviour = (Vec<ActionId>, Vec<Vec<LocalState>>);

/// What the specification leaves open for one agent, and for those that are alike. A situation's number is
/// its control state, followed by one bit for each cue.
pub struct Choices<'a> {
    system: &'a System,
    agent: &'a Agent,
    /// By input: the agents and joint actions that give it.
    steps: Vec<Vec<(AgentId, &'a Joint)>>,
}

impl<'a> Choices<'a> {
    /// One for each agent that is not like an earlier one.
    pub fn all_of(system: &'a System, all: &'a Steps) -> Vec<Self> {
        let of = |leader: AgentId| {
            let mut steps = Vec::new();
            for id in system.agent_ids().filter(|&id| system.leader(id) == leader) {
                for (joint, &input) in all.joints.iter().zip(&all.inputs[id]) {
                    steps.resize(steps.len().max(input + 1), Vec::new());
                    steps[input].push((id, joint));
                }
            }
            Self {
                system,
                agent: &system.agents[leader],
                steps,
            }
        };
        system
            .agent_ids()
            .filter(|&id| system.leader(id) == id)
            .map(of)
            .collect()
    }

    fn labels(&self, state: LocalState) -> Vec<Vec<PropId>> {
        match &self.agent.locals[state].labels {
            Some(pin) => vec![pin.to_vec()],
            None => subsets(PropId::range(self.agent.props.len())),
        }
    }

    fn levels(&self, state: LocalState) -> Vec<Vec<i32>> {
        let top = self.agent.intensity;
        let range = |pin: &Option<i32>| pin.map_or((-top..=top).collect(), |level| vec![level]);
        product_of(
            &self.agent.locals[state]
                .feelings
                .iter()
                .map(range)
                .collect::<Vec<Vec<i32>>>(),
        )
    }

    /// By effect: each way to pick its changes.
    fn options(&self) -> Vec<Vec<Vec<usize>>> {
        let picks =
            |update: &monatl_models::system::Update| (0..update.options.len()).collect::<Vec<_>>();
        let effects = self.agent.effects.iter();
        effects
            .map(|effect| {
                product_of(
                    &effect
                        .updates
                        .iter()
                        .map(|update| picks(update))
                        .collect::<Vec<_>>(),
                )
            })
            .collect()
    }

    fn state(&self, situation: usize) -> LocalState {
        LocalState::new(situation >> self.agent.cues.len())
    }

    fn applies(&self, premise: &Premise, situation: usize) -> bool {
        (premise.from.is_empty() || premise.from.contains(&self.state(situation)))
            && premise
                .when
                .iter()
                .all(|when| when.test.holds(&|&cue| situation >> cue & 1 == 1))
    }

    /// Whether the listed emotions may go from one vector to another.
    fn may_follow(agent: &Agent, joint: &Joint, before: &[i32], after: &[i32]) -> bool {
        (0..agent.emotions.len()).all(|emotion| {
            let (old, new) = (before[emotion], after[emotion]);
            let matching = agent
                .effects
                .iter()
                .filter(|effect| effect.on.matches(joint));
            let deltas: Vec<i32> = matching
                .filter_map(|effect| effect.change[emotion])
                .collect();
            let forced =
                (old + deltas.iter().sum::<i32>()).clamp(-agent.intensity, agent.intensity);
            (new == forced || (deltas.is_empty() && !*agent.inertia))
                && agent
                    .max_step
                    .as_ref()
                    .is_none_or(|step| (new - old).abs() <= **step)
        })
    }

    fn may_lead(
        &self,
        (id, joint): (AgentId, &Joint),
        situation: usize,
        to: LocalState,
        levels: &[Vec<i32>],
    ) -> bool {
        let (agent, state) = (&self.system.agents[id], self.state(situation));
        let rows = agent
            .rows
            .iter()
            .filter(|row| self.applies(&row.premise, situation) && row.applies(id, joint));
        let is_stirred = agent
            .effects
            .iter()
            .any(|effect| effect.stirs() && effect.on.matches(joint));
        let unmoved = rows.clone().count() == 0 && joint[id] == IDLE && !is_stirred;
        Self::may_follow(agent, joint, &levels[state], &levels[to])
            && rows.into_iter().all(|row| row.to == to)
            && (!unmoved || to == state)
    }

    fn protocols(&self, situation: usize) -> Vec<Vec<ActionId>> {
        let (agent, id) = (self.agent, self.steps[0][0].0);
        let actions = ActionId::range(agent.actions.len());
        let guarded = agent
            .protocol_rows
            .iter()
            .filter(|row| self.applies(&row.premise, situation));
        if let Some(pin) = &agent.locals[self.state(situation)].protocol {
            return vec![pin.to_vec()];
        } else if guarded.clone().count() > 0 {
            return vec![
                actions
                    .filter(|&action| guarded.clone().any(|row| row.enables(action)))
                    .collect(),
            ];
        }
        let rows = agent
            .rows
            .iter()
            .filter(|row| self.applies(&row.premise, situation));
        let named: Vec<&ActionId> = rows
            .flat_map(|row| row.on.actions_of(id).unwrap_or_default())
            .collect();
        let mut protocols = subsets(actions);
        protocols.retain(|protocol| {
            !protocol.is_empty() && named.iter().all(|action| protocol.contains(action))
        });
        protocols
    }

    fn behaviours(&self, situation: usize, levels: &[Vec<i32>]) -> Vec<Behaviour> {
        let behaviour = |protocol: Vec<ActionId>| {
            let targets = |steps: &Vec<(AgentId, &Joint)>| -> Vec<LocalState> {
                let (id, joint) = steps[0];
                if !is_enabled(&protocol, joint[id]) {
                    return vec![self.state(situation)];
                }
                let fits = |&to: &LocalState| {
                    steps
                        .iter()
                        .all(|&step| self.may_lead(step, situation, to, levels))
                };
                LocalState::range(self.agent.states.len())
                    .filter(fits)
                    .collect()
            };
            let targets: Vec<_> = self.steps.iter().map(targets).collect();
            (!targets.iter().any(Vec::is_empty)).then_some((protocol, targets))
        };
        self.protocols(situation)
            .into_iter()
            .filter_map(behaviour)
            .collect()
    }

    fn by_state<T>(&self, entry: impl FnMut(LocalState) -> T) -> Vec<T> {
        LocalState::range(self.agent.states.len())
            .map(entry)
            .collect()
    }

    fn by_situation<T>(&self, entry: impl FnMut(usize) -> T) -> Vec<T> {
        (0..self.agent.states.len() << self.agent.cues.len())
            .map(entry)
            .collect()
    }

    fn all_levels(&self) -> Vec<Vec<Vec<i32>>> {
        product_of(&self.by_state(|state| self.levels(state)))
    }

    /// The length of [`Choices::all`].
    pub fn count(&self) -> usize {
        let rows = |(_, targets): &Behaviour| product(targets.iter().map(Vec::len));
        let tables = |levels: &Vec<Vec<i32>>| {
            product(self.by_situation(|situation| {
                self.behaviours(situation, levels).iter().map(rows).sum()
            }))
        };
        let tables = self
            .all_levels()
            .iter()
            .map(tables)
            .fold(0, usize::saturating_add);
        let labels = self.by_state(|state| self.labels(state).len());
        product(
            self.options()
                .iter()
                .map(Vec::len)
                .chain(labels)
                .chain([tables]),
        )
    }

    pub fn all(&self) -> Vec<Automaton> {
        let mut all = Vec::new();
        for levels in self.all_levels() {
            let lines = |situation| -> Vec<(Vec<ActionId>, Vec<LocalState>)> {
                let each = |(protocol, targets): Behaviour| {
                    product_of(&targets)
                        .into_iter()
                        .map(move |row| (protocol.clone(), row))
                };
                self.behaviours(situation, &levels)
                    .into_iter()
                    .flat_map(each)
                    .collect()
            };
            for lines in product_of(&self.by_situation(lines)) {
                let (protocol, targets): (Vec<_>, Vec<_>) = lines.into_iter().unzip();
                for labels in product_of(&self.by_state(|state| self.labels(state))) {
                    all.extend(
                        product_of(&self.options())
                            .into_iter()
                            .map(|options| Automaton {
                                protocol: protocol.clone(),
                                labels: labels.clone(),
                                levels: levels.clone(),
                                targets: targets.clone(),
                                options,
                            }),
                    );
                }
            }
        }
        all
    }

    /// `None` if the levels drawn leave some situation no action.
    pub fn random(&self, random: &mut Gen) -> Option<Automaton> {
        let labels = self.by_state(|state| pick(random, &self.labels(state)));
        let levels = self.by_state(|state| pick(random, &self.levels(state)));
        let line = |situation| {
            let (protocol, targets) = random.choose(&self.behaviours(situation, &levels))?.clone();
            Some((
                protocol,
                targets
                    .iter()
                    .map(|options| pick(random, options))
                    .collect::<Vec<_>>(),
            ))
        };
        let (protocol, targets) = self.by_situation(line).into_iter().collect::<Option<_>>()?;
        let options = self
            .options()
            .iter()
            .map(|options| pick(random, options))
            .collect();
        Some(Automaton {
            protocol,
            labels,
            levels,
            targets,
            options,
        })
    }
}
