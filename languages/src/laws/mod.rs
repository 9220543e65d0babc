//! Programmed agents in an environment that is given by laws (after Bugaychenko).

mod explore;
mod factor;
mod wording;

use crate::language::{Language, Lowered, Needs};
use monatl_models::document::{Fields, Value};
use monatl_models::factored::Factored;
use monatl_models::formula::{Atom, Formula, Op};
use monatl_models::names::Names;
use monatl_models::{ActionId, AgentId, Error, Name, Result, Source, Span, Stop, limits};
use std::sync::Arc;

pub const KEYS: [&str; 2] = ["environment", "agents"];

struct Rule {
    condition: Formula,
    action: ActionId,
    next: Option<u32>,
}

struct Agent {
    name: Name,
    actions: Names,
    /// Internal states; the first is initial.
    states: Names,
    /// `None` if it has no program.
    rules: Option<Vec<Rule>>,
}

struct World {
    document: serde_json::Value,
    props: Names,
    laws: Vec<Formula>,
    initial: Formula,
    agents: Vec<Agent>,
    span: Span,
}

/// What an atom asks of a state.
#[derive(Clone, Copy)]
enum Test {
    Prop(usize),
    At(AgentId, u32),
}

pub fn read(
    fields: &Fields,
    source: &Arc<Source>,
    document: serde_json::Value,
) -> Result<Arc<dyn Language>> {
    let environment = fields
        .require("environment")?
        .fields(&["props", "laws", "initial"])?;
    let (props, tables) = (
        environment.require("props")?,
        fields.require("agents")?.entries()?,
    );
    if props.items().len() > limits::LAW_PROPS || tables.is_empty() {
        return Err(Error::at(
            props.span,
            format!(
                "there must be an agent, and at most {} propositions",
                limits::LAW_PROPS
            ),
        ));
    }
    let mut world = World {
        document,
        props: Names::listed("proposition", props.names()?)?,
        laws: environment
            .items("laws")
            .iter()
            .map(|law| law.formula(source))
            .collect::<Result<_>>()?,
        initial: environment
            .get("initial")
            .map_or(Ok(Formula::constant(true)), |value| value.formula(source))?,
        agents: Vec::new(),
        span: props.span,
    };
    let keys = ["actions", "states", "rules"];
    for (name, table) in tables {
        let fields = table.fields(&keys)?;
        let actions = Names::listed("action", fields.require("actions")?.names()?)?;
        let states = Names::listed(
            "state",
            fields.get("states").map_or(Ok(Vec::new()), Value::names)?,
        )?;
        if actions.is_empty() || (!states.is_empty() && fields.get("rules").is_none()) {
            return Err(Error::at(
                name.span,
                format!("{name} needs an action, and has internal states only if it has rules"),
            ));
        }
        world.agents.push(Agent {
            name: name.clone(),
            actions,
            states,
            rules: None,
        });
    }
    for (id, (_, table)) in AgentId::range(tables.len()).zip(tables) {
        let rules = |list: &Value| {
            list.items()
                .iter()
                .map(|rule| world.rule(id, &rule.formula(source)?))
                .collect()
        };
        world.agents[id].rules = table.fields(&keys)?.get("rules").map(rules).transpose()?;
    }
    world.laws.iter().try_for_each(|law| world.check_law(law))?;
    world
        .initial
        .evaluate(&mut |atom| world.prop(atom).map(|_| true))?;
    Ok(Arc::new(Arc::new(world)))
}

impl World {
    fn agent_named(&self, name: &Name) -> Result<AgentId> {
        let found = self
            .agents
            .iter()
            .position(|agent| agent.name == *name)
            .map(AgentId::new);
        found.ok_or_else(|| {
            name.unknown(
                "agent",
                self.agents.iter().map(|agent| agent.name.text.as_str()),
            )
        })
    }

    fn test(&self, atom: &Atom) -> Result<Test> {
        let Atom::At { agent, state } = atom else {
            return self.prop(atom).map(Test::Prop);
        };
        let id = self.agent_named(agent)?;
        Ok(Test::At(
            id,
            self.agents[id].states.find("state", state)? as u32,
        ))
    }

    fn prop(&self, atom: &Atom) -> Result<usize> {
        match atom {
            Atom::Prop { agent: None, name } => self.props.find("proposition", name),
            _ => Err(Error::at(
                atom.span(),
                "expected a proposition of the environment",
            )),
        }
    }

    /// An action needs its agent's name only if several agents have one of that name.
    fn action(&self, atom: &Atom) -> Result<(AgentId, ActionId)> {
        let Atom::Prop { agent: None, name } = atom else {
            let (agent, action) = atom.as_action()?;
            let id = self.agent_named(agent)?;
            return Ok((
                id,
                ActionId::new(self.agents[id].actions.find("action", action)?),
            ));
        };
        let owned = |id: AgentId| {
            Some((
                id,
                ActionId::new(self.agents[id].actions.position(&name.text)?),
            ))
        };
        match AgentId::range(self.agents.len())
            .filter_map(owned)
            .collect::<Vec<_>>()[..]
        {
            [only] => Ok(only),
            [] => Err(name.unknown(
                "action",
                self.agents.iter().flat_map(|agent| agent.actions.iter()),
            )),
            _ => Err(Error::at(
                name.span,
                format!("several agents have the action `{name}`"),
            )
            .with_help(format!("write Agent.{name}"))),
        }
    }

    /// `condition -> action`, or `condition -> action & Agent@next`.
    fn rule(&self, id: AgentId, rule: &Formula) -> Result<Rule> {
        let shape = || {
            Error::at(
                rule.span(),
                "expected `condition -> action`, or `condition -> action & Agent@next_state`",
            )
        };
        let [condition, then] = rule.args() else {
            return Err(shape());
        };
        condition.evaluate(&mut |atom| self.test(atom).map(|_| true))?;
        let parts: Vec<&Op> = if *then.op() == Op::And {
            then.args().iter().map(Formula::op).collect()
        } else {
            vec![then.op()]
        };
        let (Op::Implies, [Op::Atom(Atom::Prop { agent: None, name }), rest @ ..]) =
            (rule.op(), &parts[..])
        else {
            return Err(shape());
        };
        let next = match rest {
            [] => None,
            [Op::Atom(Atom::At { agent, state })] if *agent == self.agents[id].name => {
                Some(self.agents[id].states.find("state", state)? as u32)
            }
            _ => return Err(shape()),
        };
        Ok(Rule {
            condition: condition.clone(),
            action: ActionId::new(self.agents[id].actions.find("action", name)?),
            next,
        })
    }

    /// A law limits what may happen: it is Boolean, with `[action] f` neither nested nor negated.
    fn check_law(&self, law: &Formula) -> Result<()> {
        let mut todo = vec![(law, Some(true))];
        while let Some((part, positive)) = todo.pop() {
            match part.op() {
                Op::After if positive == Some(true) => {
                    part.arg(0)
                        .evaluate(&mut |atom| self.action(atom).map(|_| true))?;
                    part.arg(1)
                        .evaluate(&mut |atom| self.prop(atom).map(|_| true))?;
                }
                Op::After => {
                    return Err(Error::at(
                        part.span(),
                        "in a law, [action] may not stand under a negation",
                    ));
                }
                op @ (Op::Not | Op::And | Op::Or | Op::Implies | Op::Iff) => {
                    todo.extend(
                        part.args()
                            .iter()
                            .enumerate()
                            .map(|(position, arg)| (arg, op.polarity(position, positive))),
                    );
                }
                _ => drop(part.evaluate(&mut |atom| self.prop(atom).map(|_| true))?),
            }
        }
        Ok(())
    }
}

impl Language for Arc<World> {
    fn name(&self) -> &'static str {
        "an environment with laws"
    }

    fn lower(&self, _: &Needs, stop: &Stop) -> Result<Lowered> {
        explore::lower(self, stop)
    }

    fn factored(&self) -> Option<Factored> {
        factor::factored(self).ok()
    }

    /// The nesting rule: an agent that may have done anything has no internal state to go on from.
    fn admit(&self, formula: &Formula, _: monatl_models::system::Information) -> Result<()> {
        let mut todo: Vec<(&Formula, Option<Vec<Name>>)> = vec![(formula, None)];
        while let Some((part, mut outer)) = todo.pop() {
            if part.op().is_quantifier() {
                let coalition = match part.op() {
                    Op::Strategies(prefix) => prefix.side(true),
                    op => op.agents().to_vec(),
                };
                if let Some(outsider) = coalition
                    .iter()
                    .find(|member| outer.as_ref().is_some_and(|outer| !outer.contains(member)))
                {
                    return Err(Error::at(
                        outsider.span,
                        format!("{outsider} is not in the enclosing coalition, so it may have left its program"),
                    )
                    .with_help("the nesting rule: an inner coalition must be part of the outer one"));
                }
                outer = Some(coalition);
            }
            todo.extend(part.args().iter().map(|arg| (arg, outer.clone())));
        }
        Ok(())
    }

    fn document(&self) -> Option<serde_json::Value> {
        Some(self.document.clone())
    }

    fn rule_atoms(&self) -> Option<Vec<Atom>> {
        let props = self.props.iter().map(|prop| Atom::Prop {
            agent: None,
            name: prop.into(),
        });
        let states = self.agents.iter().flat_map(|a| {
            a.states.iter().map(|state| Atom::At {
                agent: a.name.clone(),
                state: state.into(),
            })
        });
        Some(props.chain(states).collect())
    }
}
