//! The agents and names that an input uses without declaring them, and the sizes that it leaves open.

use crate::Warning;
use monatl_models::formula::{Atom, Formula, Op, Past, Requirement};
use monatl_models::lookalikes::resembled;
use monatl_models::names::Names;
use monatl_models::system::{Agent, Mechanics, System, emotion_name};
use monatl_models::{ActionId, AgentId, Error, LocalState, Name, Result, deep, limits};
use rustc_hash::FxHashSet;

/// Whether an agent may have any number of states and of actions, beyond those that it must keep.
#[derive(Clone, Copy)]
pub struct Open {
    pub states: bool,
    pub actions: bool,
}

/// A system with all its names declared, at the least sizes that keep them.
pub struct Class {
    pub system: System,
    pub open: Vec<Open>,
    pub warnings: Vec<Warning>,
}

/// What a formula names, from left to right.
#[derive(Default)]
struct Mentions<'a> {
    agents: Vec<&'a Name>,
    /// Those about a state, with those inside terms and under the past.
    atoms: Vec<&'a Atom>,
    actions: Vec<&'a Atom>,
}

impl<'a> Mentions<'a> {
    /// Under the past, an action that `system` declares is no proposition.
    fn of(system: &System, formula: &'a Formula) -> Self {
        let mut mentions = Self::default();
        mentions.add(system, formula, false);
        mentions
    }

    fn add(&mut self, system: &System, formula: &'a Formula, is_past: bool) {
        for part in formula.subformulas() {
            self.agents.extend(part.op().agents());
            match part.op() {
                Op::After => self.add_actions(part.arg(0)),
                Op::Atom(Atom::Past {
                    operator: Past::Did,
                    operands,
                }) => self.add_actions(&operands[0]),
                Op::Atom(atom) if is_past && system.is_action(atom) => self.add_actions(part),
                Op::Atom(atom) => {
                    self.agents.extend(atom.agents());
                    self.atoms.push(atom);
                    let is_past = is_past || atom.has_past();
                    atom.formulas()
                        .into_iter()
                        .for_each(|inner| deep(|| self.add(system, inner, is_past)));
                }
                _ => {}
            }
        }
    }

    fn add_actions(&mut self, condition: &'a Formula) {
        for part in condition.subformulas() {
            if let Op::Atom(atom) = part.op() {
                self.agents.extend(atom.agents());
                self.actions.push(atom);
            }
        }
    }
}

impl Class {
    /// `asked` are further formulas, and `extra` further agents.
    pub fn new(system: &System, asked: &[Requirement], extra: &[String]) -> Result<Self> {
        let open = system.agents.iter().map(|agent| Open {
            states: agent.states.is_counted(),
            actions: agent.actions.is_counted(),
        });
        let mut class = Self {
            system: System {
                prefer: Vec::new(),
                ..system.clone()
            },
            open: open.collect(),
            warnings: Vec::new(),
        };
        let all = || system.require.iter().chain(asked);
        for requirement in all() {
            for name in Mentions::of(system, &requirement.formula).agents {
                if class.add_agent(name)? && !system.agents.is_empty() {
                    class.undeclared(requirement, name, "agent", "added");
                }
            }
        }
        extra.iter().try_for_each(|name| {
            class
                .add_agent(&Name::from(name.as_str()).checked()?)
                .map(drop)
        })?;
        if class.system.agents.is_empty() {
            class.add_agent(&"Agent".into())?;
        }
        for requirement in all() {
            class
                .add_names(system, requirement)
                .map_err(|error| error.within(&requirement.source))?;
        }
        for agent in &mut class.system.agents[system.agents.len()..] {
            agent.locals = vec![agent.open_local()];
        }
        class.suspect_names(system, all());
        all().try_for_each(|requirement| class.system.resolve(requirement))?;
        class.forget_counts(
            &all()
                .map(|requirement| &requirement.formula)
                .collect::<Vec<_>>(),
        );
        Ok(class)
    }

    /// Whether it is new.
    fn add_agent(&mut self, name: &Name) -> Result<bool> {
        let new = !self.system.agents.iter().any(|agent| agent.name == *name);
        if new && self.system.agents.len() == limits::AGENTS {
            return Err(Error::new(format!(
                "there are more agents than the limit of {}",
                limits::AGENTS
            )));
        } else if new {
            self.system.agents.push(Agent::open(
                name.text.as_str().into(),
                Names::counted("s", 1),
                Names::counted("a", 1),
            ));
            self.open.push(Open {
                states: true,
                actions: true,
            });
        }
        Ok(new)
    }

    fn undeclared(&mut self, requirement: &Requirement, name: &Name, what: &str, fate: &str) {
        let (message, place) = (
            format!("the {what} `{name}` is not declared; it is {fate}"),
            requirement.source.place(name.span),
        );
        self.warnings.push(Warning {
            kind: "undeclared",
            name: Some(name.text.clone()),
            message,
            place: Some(place),
        });
    }

    /// Warns of each undeclared proposition that looks like an operator or a constant.
    fn suspect_names<'a>(
        &mut self,
        given: &System,
        require: impl Iterator<Item = &'a Requirement>,
    ) {
        let mut seen = FxHashSet::default();
        let is_known = |name: &str| {
            self.system
                .agents
                .iter()
                .any(|agent| agent.props.position(name).is_some())
        };
        for requirement in require {
            for atom in Mentions::of(given, &requirement.formula).atoms {
                if let Atom::Prop { agent: None, name } = atom
                    && let Some(meant) = resembled(&name.text, is_known)
                    && given.meaning(atom).is_err()
                    && seen.insert(&name.text)
                {
                    self.warnings.push(Warning {
                        kind: "suspect-name",
                        name: Some(name.text.clone()),
                        message: format!(
                            "`{}` is read as a proposition; did you mean `{meant}`?",
                            name.text
                        ),
                        place: Some(requirement.source.place(name.span)),
                    });
                }
            }
        }
    }

    fn add_names(&mut self, given: &System, requirement: &Requirement) -> Result<()> {
        let mentions = Mentions::of(given, &requirement.formula);
        for atom in mentions.atoms {
            let id = atom
                .agents()
                .first()
                .map_or(Ok(AgentId(0)), |name| self.system.agent_named(name))?;
            let (declared, agent) = (id.index() < given.agents.len(), &mut self.system.agents[id]);
            match atom {
                Atom::Prop { name, .. }
                    if given.meaning(atom).is_err()
                        && agent.quantity(id, name).is_err()
                        && agent.alike.is_none() =>
                {
                    let known = agent.props.len();
                    if agent.props.insert(&name.text) == known && declared {
                        let fate = format!("given to {}", agent.name);
                        self.undeclared(requirement, name, "proposition", &fate);
                    }
                }
                Atom::Level { emotion, level, .. } if !declared => {
                    let name = emotion_name(&emotion.text);
                    if level.abs() >= limits::INTENSITY || agent.props.position(name).is_some() {
                        return Err(Error::at(
                            emotion.span,
                            format!(
                                "{name} is also a proposition, or its level is above the limit"
                            ),
                        ));
                    }
                    agent.emotions.insert(name);
                    // One level past those named behaves as any number of them would.
                    agent.intensity = agent.intensity.max(level.abs() as i32 + 1);
                }
                Atom::Compare { .. } => {
                    // No bound on the levels is known to be enough for a sum.
                    if let Some(name) = atom
                        .agents()
                        .into_iter()
                        .find(|name| given.agent_named(name).is_err())
                    {
                        return Err(Error::at(
                            name.span,
                            format!(
                                "a sum or a comparison of two levels needs the intensity of {name}"
                            ),
                        )
                        .with_help("declare the agent in a specification"));
                    }
                }
                Atom::At { agent, .. } if !declared => {
                    return Err(Error::at(
                        agent.span,
                        format!("the states of {agent} are not declared"),
                    )
                    .with_help("declare the agent in a specification, or use a proposition"));
                }
                _ => {}
            }
        }
        for atom in mentions.actions {
            let (name, action) = atom.as_action()?;
            let id = self.system.agent_named(name)?;
            let actions = &mut self.system.agents[id].actions;
            if id.index() >= given.agents.len() {
                *actions = actions
                    .iter()
                    .filter(|_| !actions.is_counted())
                    .chain([action.text.as_str()])
                    .collect();
            }
        }
        Ok(())
    }

    /// Cuts counted states and actions down to the last that a pin or a formula names.
    fn forget_counts(&mut self, formulas: &[&Formula]) {
        let (named, actions) = (
            self.system.distinguished(formulas.iter().copied()),
            needed_actions(&self.system, formulas),
        );
        let system = &mut self.system;
        for (id, named) in system.agent_ids().zip(named) {
            if system.agents[id].states.is_counted() {
                let count = named
                    .iter()
                    .rposition(|&named| named)
                    .map_or(1, |last| last + 1);
                system.keep_states(id, &LocalState::range(count).collect::<Vec<_>>());
            }
            if system.agents[id].actions.is_counted() {
                system.agents[id].actions = Names::counted("a", actions[system.leader(id)]);
            }
        }
    }
}

/// By the first agent of each family: how many actions it takes to keep those that are named.
fn needed_actions(system: &System, formulas: &[&Formula]) -> Vec<usize> {
    let mut needed = vec![1; system.agents.len()];
    let mut keep = |id: AgentId, action: &ActionId| {
        needed[system.leader(id)] = needed[system.leader(id)].max(action.index() + 1)
    };
    for (id, agent) in system.agent_ids().zip(&system.agents) {
        let ons = agent
            .rows
            .iter()
            .map(|row| &row.on)
            .chain(agent.effects.iter().map(|effect| &effect.on));
        for (other, actions) in ons.flat_map(|on| on.parts()) {
            actions.iter().for_each(|action| keep(*other, action));
        }
        let by_state = agent
            .locals
            .iter()
            .filter_map(|local| local.protocol.as_deref());
        let by_row = agent
            .protocol_rows
            .iter()
            .filter_map(|row| row.enable.as_ref());
        by_state
            .chain(by_row)
            .flatten()
            .for_each(|action| keep(id, action));
        for heard in agent.hears.iter().flat_map(|entries| entries.iter()) {
            heard
                .action
                .iter()
                .for_each(|action| keep(heard.agent, action));
        }
    }
    // Cues and effects may speak of past actions.
    for rule in Mechanics::new(system, [])
        .map(|mechanics| mechanics.rules)
        .unwrap_or_default()
    {
        for (id, actions) in rule.on.parts() {
            actions.iter().for_each(|action| keep(*id, action));
        }
    }
    let asked = formulas
        .iter()
        .flat_map(|formula| Mentions::of(system, formula).actions);
    asked
        .flat_map(|atom| system.action_named(atom))
        .for_each(|(id, action)| keep(id, &action));
    needed
}

/// The system with at least this many states and actions for each agent whose sizes are open.
pub fn grown(system: &System, open: &[Open], size: impl Fn(AgentId) -> (usize, usize)) -> System {
    let mut system = system.clone();
    system.grow_states(|id| if open[id].states { size(id).0 } else { 0 });
    for (id, open) in system.agent_ids().zip(open) {
        let (_, actions) = size(id);
        system.agents[id]
            .actions
            .grow("a", if open.actions { actions } else { 0 });
    }
    system
}
