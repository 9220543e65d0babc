//! A model with all combinations of local states, reachable or not, and its steps by the definitions.

use super::class::{Choices, Joint, Steps, is_enabled};
use monatl_models::class::{Automaton, Class, Usage};
use monatl_models::index::{each_combination, product, product_of};
use monatl_models::system::{Boolean, Meaning, Quantity, System};
use monatl_models::{ActionId, AgentId, LocalState, Stop};
use quickcheck::Gen;
use std::sync::Arc;

/// A local state: the control state and the variables.
pub type Local = (LocalState, Vec<i32>);

#[derive(Clone)]
pub struct World {
    pub system: Arc<System>,
    /// By agent, and numbered as in [`Choices`].
    pub automata: Vec<Automaton>,
    pub states: Vec<Vec<Local>>,
    /// By state: each enabled joint action and its target.
    pub edges: Vec<Vec<(Joint, usize)>>,
}

impl std::fmt::Debug for World {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.automata.fmt(f)
    }
}

pub fn all_states(system: &System) -> Vec<Vec<Local>> {
    let locals = |id: AgentId| -> Vec<Local> {
        let agent = &system.agents[id];
        let ranges = agent
            .variables
            .iter()
            .map(|variable| (variable.low..=variable.high).collect());
        let values = product_of(&ranges.collect::<Vec<Vec<i32>>>());
        let with = |state| values.iter().map(move |values| (state, values.clone()));
        LocalState::range(agent.states.len())
            .flat_map(with)
            .collect()
    };
    product_of(&system.agent_ids().map(locals).collect::<Vec<_>>())
}

impl World {
    pub fn new(system: &Arc<System>, automata: Vec<Automaton>) -> Self {
        Self::with_steps(system, &Steps::of(system), automata)
    }

    fn with_steps(system: &Arc<System>, steps: &Steps, automata: Vec<Automaton>) -> Self {
        let mut world = Self {
            system: system.clone(),
            automata,
            states: all_states(system),
            edges: Vec::new(),
        };
        let edges_from = |state| {
            (0..steps.joints.len())
                .filter_map(|joint| world.edge(steps, state, joint))
                .collect()
        };
        world.edges = (0..world.states.len()).map(edges_from).collect();
        world
    }

    /// Gives each alike agent the automaton of the first.
    fn shared(system: &Arc<System>, steps: &Steps, automata: &[&Automaton]) -> Self {
        let table = |id| {
            system
                .agent_ids()
                .filter(|&other| system.leader(other) == other)
                .position(|leader| leader == system.leader(id))
        };
        Self::with_steps(
            system,
            steps,
            system
                .agent_ids()
                .map(|id| automata[table(id).unwrap()].clone())
                .collect(),
        )
    }

    fn edge(&self, steps: &Steps, state: usize, number: usize) -> Option<(Joint, usize)> {
        let joint = &steps.joints[number];
        let next = |id: AgentId| {
            let control =
                self.automata[id].targets[self.situation(state, id)][steps.inputs[id][number]];
            is_enabled(self.protocol(state, id), joint[id])
                .then(|| (control, self.values_after(state, id, joint)))
        };
        let there: Vec<Local> = self.system.agent_ids().map(next).collect::<Option<_>>()?;
        Some((joint.clone(), self.states.binary_search(&there).unwrap()))
    }

    fn values_after(&self, state: usize, id: AgentId, joint: &Joint) -> Vec<i32> {
        let agent = &self.system.agents[id];
        let (mut values, mut sets) = (self.states[state][id].1.clone(), Vec::new());
        for (effect, picks) in agent.effects.iter().zip(&self.automata[id].options) {
            if effect.on.matches(joint)
                && effect
                    .when
                    .iter()
                    .all(|when| self.passes(&when.test, state))
            {
                for (update, &pick) in effect.updates.iter().zip(picks) {
                    let amount = update.options[pick].as_constant().unwrap() as i32;
                    values[update.variable] += amount;
                    sets.extend(update.sets.then_some((update.variable, amount)));
                }
            }
        }
        sets.into_iter()
            .for_each(|(variable, value)| values[variable] = value);
        values
            .iter()
            .zip(&agent.variables)
            .map(|(&value, variable)| value.clamp(variable.low, variable.high))
            .collect()
    }

    pub fn control(&self, state: usize, id: AgentId) -> LocalState {
        self.states[state][id].0
    }

    pub fn situation(&self, state: usize, id: AgentId) -> usize {
        let cues = self.system.agents[id].cues.iter().rev();
        cues.fold(self.control(state, id).index(), |number, cue| {
            2 * number + usize::from(self.passes(&cue.test, state))
        })
    }

    pub fn protocol(&self, state: usize, id: AgentId) -> &[ActionId] {
        &self.automata[id].protocol[self.situation(state, id)]
    }

    /// The first state that looks the same to an agent.
    pub fn view(&self, state: usize, id: AgentId) -> usize {
        let seen = |state: usize| (&self.states[state][id], self.situation(state, id));
        (0..=state)
            .find(|&other| seen(other) == seen(state))
            .unwrap()
    }

    fn passes(&self, test: &Boolean<Meaning>, state: usize) -> bool {
        test.holds(&|meaning| self.means(meaning, state))
    }

    pub fn means(&self, meaning: &Meaning, state: usize) -> bool {
        let value = |quantity| match quantity {
            Quantity::Level(id, emotion) => {
                self.automata[id].levels[self.control(state, id)][emotion]
            }
            Quantity::Variable(id, variable) => self.states[state][id].1[variable],
        };
        match meaning {
            Meaning::Props(owners) => owners.iter().any(|&(id, prop)| {
                self.automata[id].labels[self.control(state, id)].contains(&prop)
            }),
            &Meaning::At(id, control) => self.control(state, id) == control,
            Meaning::Compare(linear) => linear.holds(value),
            Meaning::Relation(..) => panic!("the reference reads the twins of terms"),
        }
    }

    /// `None` if the levels drawn leave some state no action.
    pub fn random(system: &Arc<System>, random: &mut Gen) -> Option<Self> {
        let steps = Steps::of(system);
        let automata: Vec<_> = Choices::all_of(system, &steps)
            .iter()
            .map(|choices| choices.random(random))
            .collect::<Option<_>>()?;
        Some(Self::shared(
            system,
            &steps,
            &automata.iter().collect::<Vec<_>>(),
        ))
    }

    /// How many systems the class has.
    pub fn count(system: &System) -> usize {
        product(
            Choices::all_of(system, &Steps::of(system))
                .iter()
                .map(Choices::count),
        )
    }

    /// Whether `test` holds of some system of the class, its requirements aside.
    pub fn any(system: &Arc<System>, mut test: impl FnMut(&Self) -> bool) -> bool {
        let steps = Steps::of(system);
        let options: Vec<_> = Choices::all_of(system, &steps)
            .iter()
            .map(Choices::all)
            .collect();
        let visit = |picks: &[usize]| {
            let automata: Vec<_> = picks
                .iter()
                .zip(&options)
                .map(|(&pick, all)| &all[pick])
                .collect();
            if test(&Self::shared(system, &steps, &automata)) {
                Err(())
            } else {
                Ok(())
            }
        };
        each_combination(&options.iter().map(Vec::len).collect::<Vec<_>>(), visit).is_err()
    }

    /// The automata as the product numbers them.
    pub fn tables(&self, class: &Class) -> Vec<Automaton> {
        let steps = Steps::of(&self.system);
        let convert = |table: &monatl_models::class::Table| {
            let (own, cues) = (
                &self.automata[table.members[0]],
                self.system.agents[table.members[0]].cues.len(),
            );
            let mut converted = Automaton {
                protocol: Vec::new(),
                targets: Vec::new(),
                ..own.clone()
            };
            for situation in 0..table.possible.len() {
                let state = table.state_of(situation);
                let line = state.index() << cues
                    | table.valuations[situation % table.valuations.len()] as usize;
                let mut targets = vec![state; table.inputs()];
                for &id in &table.members {
                    for (joint, &input) in steps.joints.iter().zip(&steps.inputs[id]) {
                        targets[class.inputs[id].of(joint)] = own.targets[line][input];
                    }
                }
                converted.protocol.push(own.protocol[line].clone());
                converted.targets.push(targets);
            }
            converted
        };
        class.tables.iter().map(convert).collect()
    }

    /// The model as a file, with these requirements.
    pub fn text(&self, require: &Arc<System>) -> String {
        let class = Class::new(require, &Stop::default()).unwrap();
        let everything = |id| {
            let table: &monatl_models::class::Table = &class.tables[id];
            Usage {
                situations: table.possible.clone(),
                rows: table
                    .possible
                    .iter()
                    .map(|&possible| vec![possible; table.inputs()])
                    .collect(),
                effects: vec![true; class.leader(id).effects.len()],
            }
        };
        let usage: Vec<Usage> = class.table_ids().map(everything).collect();
        let model = class
            .model(&self.tables(&class), &usage, &Stop::default())
            .unwrap();
        monatl_models::document::to_toml(&model.to_document())
    }
}
