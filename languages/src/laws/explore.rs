//! The game of an environment that may do anything that its laws allow.
//!
//! Every valuation that the laws allow is a starting point, so that a formula's region can be reported. The
//! initial states are those of them that meet `initial`.

use super::{Test, World};
use crate::language::Lowered;
use monatl_models::formula::{Atom, Formula, Op};
use monatl_models::game::{Builder, Features, Packing, Player, StateSet, States, Store};
use monatl_models::index::product_of;
use monatl_models::{ActionId, AgentId, Error, GlobalState, Result, Stop, deep, limits};
use std::sync::Arc;

/// A formula with its names resolved. A valuation has one bit for each proposition.
enum Law {
    Prop(usize),
    Not(Box<Law>),
    /// A conjunction if true.
    Junction(bool, Vec<Law>),
    Same(Box<[Law; 2]>),
    /// By joint action, whether it matches; and the formula that then holds next.
    After(Vec<bool>, Box<Law>, StateSet),
}

impl Law {
    fn new(world: &World, formula: &Formula, joints: &[Vec<ActionId>]) -> Result<Self> {
        let arg = |position| deep(|| Self::new(world, formula.arg(position), joints));
        Ok(match formula.op() {
            Op::Const(value) => Self::Junction(*value, Vec::new()),
            Op::Atom(atom) => Self::Prop(world.prop(atom)?),
            Op::Not => Self::Not(Box::new(arg(0)?)),
            Op::Implies => Self::Junction(false, vec![Self::Not(Box::new(arg(0)?)), arg(1)?]),
            Op::Iff => Self::Same(Box::new([arg(0)?, arg(1)?])),
            Op::After => {
                let matches = |joint: &Vec<ActionId>| {
                    formula
                        .arg(0)
                        .evaluate(&mut |atom| world.action(atom).map(|(id, own)| joint[id] == own))
                };
                Self::After(
                    joints.iter().map(matches).collect::<Result<_>>()?,
                    Box::new(arg(1)?),
                    StateSet::default(),
                )
            }
            op => Self::Junction(
                *op == Op::And,
                (0..formula.args().len()).map(arg).collect::<Result<_>>()?,
            ),
        })
    }

    /// Whether it can hold in a valuation, whatever comes next.
    fn holds(&self, valuation: u32) -> bool {
        deep(|| match self {
            Self::Prop(prop) => valuation >> prop & 1 == 1,
            Self::Not(inner) => !inner.holds(valuation),
            Self::Junction(all, parts) => {
                parts.iter().all(|part| part.holds(valuation) == *all) == *all
            }
            Self::Same(sides) => sides[0].holds(valuation) == sides[1].holds(valuation),
            Self::After(..) => true,
        })
    }

    fn prepare(&mut self, valuations: &[u32]) {
        match self {
            Self::Junction(_, parts) => {
                deep(|| parts.iter_mut().for_each(|part| part.prepare(valuations)))
            }
            Self::Not(inner) => deep(|| inner.prepare(valuations)),
            Self::After(_, then, states) => {
                *states = StateSet::of(valuations.len(), |at| then.holds(valuations[at]))
            }
            _ => {}
        }
    }

    /// The next valuations for which it has this value, or `Err` with the answer for all of them.
    fn allows(&self, value: bool, valuation: u32, joint: usize) -> Result<StateSet, bool> {
        deep(|| match self {
            Self::After(matches, _, states) if matches[joint] => Ok(states.clone()),
            Self::Not(inner) => inner.allows(!value, valuation, joint),
            Self::Junction(all, parts) => {
                let (all, mut so_far) = (*all == value, None::<StateSet>);
                for part in parts {
                    so_far = match (part.allows(value, valuation, joint), so_far) {
                        (Err(known), _) if known != all => return Err(known),
                        (Err(_), same) => same,
                        (Ok(next), None) => Some(next),
                        (Ok(next), Some(set)) => {
                            Some(if all { set.and(&next) } else { set.or(&next) })
                        }
                    };
                }
                so_far.ok_or(all)
            }
            _ => Err(self.holds(valuation) == value),
        })
    }
}

/// The first field of a state is the position of its valuation, and the others are the internal states.
struct Situations {
    world: Arc<World>,
    valuations: Vec<u32>,
    packing: Packing,
    store: Store,
}

fn passes(test: Test, valuations: &[u32], packing: &Packing, key: &[u64]) -> bool {
    match test {
        Test::Prop(prop) => valuations[packing.get(key, 0) as usize] >> prop & 1 == 1,
        Test::At(agent, state) => packing.get(key, 1 + agent.index()) == state,
    }
}

pub fn lower(world: &Arc<World>, stop: &Stop) -> Result<Lowered> {
    let agents = &world.agents;
    let joints = monatl_models::index::product(agents.iter().map(|agent| agent.actions.len()));
    if world.props.len() > limits::LISTED_LAW_PROPS {
        return Err(Error::limit(format!(
            "the explicit checker takes at most {} propositions under laws",
            limits::LISTED_LAW_PROPS
        )));
    }
    stop.afford(
        ((1 + world.laws.len()) as u64)
            .saturating_mul((joints as u64).saturating_add(1 << world.props.len())),
    )?;
    if joints > limits::NAMES {
        return Err(Error::limit(format!(
            "there are more joint actions than the limit of {}",
            limits::NAMES
        )));
    }
    let joints = product_of(
        &agents
            .iter()
            .map(|agent| ActionId::range(agent.actions.len()).collect())
            .collect::<Vec<Vec<_>>>(),
    );
    let mut laws = Law::new(world, &Formula::junction(true, world.laws.clone()), &joints)?;
    let mut valuations = Vec::new();
    for valuation in 0..1u32 << world.props.len() {
        stop.poll(valuation as usize)?;
        valuations.extend(laws.holds(valuation).then_some(valuation));
    }
    laws.prepare(&valuations);
    let packing = Packing::new(
        [valuations.len()]
            .into_iter()
            .chain(agents.iter().map(|agent| agent.states.len())),
    );
    let players = agents
        .iter()
        .map(|agent| Player::new(&agent.name.text, agent.actions.clone()))
        .collect();
    let (mut builder, mut next) = (
        Builder::new(players, packing.words(), stop),
        vec![0; packing.words()],
    );
    for position in 0..valuations.len() as u32 {
        packing.set(&mut next, 0, position);
        builder.add_initial(&next)?;
    }
    let (mut programs, mut notes) = (vec![Vec::new(); agents.len()], Vec::new());
    while let Some(key) = builder.next_state().map(<[u64]>::to_vec) {
        let valuation = valuations[packing.get(&key, 0) as usize];
        let true_props = || true_props(world, valuation);
        next.copy_from_slice(&key);
        for (at, agent) in agents.iter().enumerate() {
            let mut test = |atom: &Atom| Ok(passes(world.test(atom)?, &valuations, &packing, &key));
            let Some(rules) = &agent.rules else { continue };
            let rule = rules
                .iter()
                .find(|rule| rule.condition.evaluate(&mut test).is_ok_and(|holds| holds))
                .ok_or_else(|| world.no_rule(AgentId::new(at), &true_props()))?;
            programs[at].push(rule.action);
            rule.next
                .into_iter()
                .for_each(|state| packing.set(&mut next, 1 + at, state));
        }
        for (position, joint) in joints.iter().enumerate() {
            let number = builder.joint(joint)?;
            let allowed = laws
                .allows(true, valuation, position)
                .unwrap_or_else(|all| StateSet::of(valuations.len(), |_| all));
            if allowed.is_empty() && notes.is_empty() {
                notes.push(world.no_outcome(joint, &true_props()));
            }
            for target in allowed.iter() {
                packing.set(&mut next, 0, target.0);
                builder.add_edge(number, Some(&next))?;
            }
        }
    }
    let start = Law::new(world, &world.initial, &joints)?;
    let (mut game, situations) = builder.finish(|store| Situations {
        world: world.clone(),
        valuations,
        packing,
        store,
    });
    game.initial
        .retain(|&state| start.holds(situations.valuations[state]));
    for ((player, agent), program) in game.players.iter_mut().zip(agents).zip(programs) {
        player.program = agent.rules.is_some().then_some(program);
    }
    notes.splice(..0, game.initial.is_empty().then(|| world.no_start()));
    Ok(Lowered {
        game,
        fairness: Vec::new(),
        notes,
    })
}

fn true_props(world: &World, valuation: u32) -> Vec<&str> {
    world.true_props(|prop| valuation >> prop & 1 == 1)
}

impl States for Situations {
    fn atom(&self, atom: &Atom) -> Result<StateSet> {
        let test = self.world.test(atom)?;
        Ok(StateSet::of(self.store.count(), |state| {
            passes(
                test,
                &self.valuations,
                &self.packing,
                self.store.get(state.0),
            )
        }))
    }

    /// An agent sees the environment and its own internal state.
    fn views(&self, agent: AgentId) -> Vec<u32> {
        let mut mask = vec![0; self.packing.words()];
        [0, 1 + agent.index()]
            .into_iter()
            .for_each(|field| self.packing.cover(&mut mask, field));
        self.store.projected(&mask)
    }

    fn parts(&self, state: GlobalState) -> Vec<String> {
        let key = self.store.get(state.0);
        let props = true_props(
            &self.world,
            self.valuations[self.packing.get(key, 0) as usize],
        );
        self.world
            .parts(props, |agent| self.packing.get(key, 1 + agent.index()))
    }

    fn describe_view(&self, agent: AgentId, state: GlobalState) -> String {
        let own = format!("{}@", self.world.agents[agent].name);
        self.parts(state)
            .into_iter()
            .filter(|part| !part.contains('@') || part.starts_with(&own))
            .collect::<Vec<_>>()
            .join(" ")
    }

    fn summary(&self, set: &StateSet) -> Option<String> {
        let size = self.store.count();
        let feature = |name: &str| {
            Some((
                Formula::prop(name.into()),
                self.atom(&Atom::Prop {
                    agent: None,
                    name: name.into(),
                })
                .ok()?,
            ))
        };
        let starts = StateSet::listed(size, GlobalState::range(self.valuations.len()));
        let features = Features::new(size, self.world.props.iter().filter_map(feature));
        Some(
            features
                .describe(&starts.clone().and(set), &starts.minus(set))
                .to_string(),
        )
    }
}
