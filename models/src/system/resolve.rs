//! What the names in a formula mean in a system.

use super::numbers::Tense;
use super::{Agent, Boolean, Linear, Meaning, Quantity, System, emotion_name};
use crate::formula::{Atom, Formula, Op, Requirement};
use crate::game::Ability;
use crate::{ActionId, AgentId, Error, LocalState, Name, PropId, Result, VariableId};

impl Agent {
    pub fn variable_named(&self, name: &str) -> Option<VariableId> {
        let position = |name: &str| {
            self.variables
                .iter()
                .position(|variable| variable.name == name)
        };
        position(name)
            .or_else(|| position(emotion_name(name)))
            .map(VariableId::new)
    }

    /// An emotion or a variable of this agent, whose number is `id`.
    pub fn quantity(&self, id: AgentId, name: &Name) -> Result<Quantity> {
        let variable = self
            .variable_named(&name.text)
            .map(|variable| Quantity::Variable(id, variable));
        let level = || {
            self.emotions
                .position(emotion_name(&name.text))
                .map(|emotion| Quantity::Level(id, emotion))
        };
        variable.or_else(level).ok_or_else(|| {
            let has_numbers = self.variables.iter().any(|variable| !variable.is_emotion);
            let known = self
                .emotions
                .iter()
                .chain(self.variables.iter().map(|variable| variable.name.as_str()));
            name.unknown(
                if has_numbers {
                    "emotion or variable"
                } else {
                    "emotion"
                },
                known,
            )
        })
    }
}

impl System {
    pub fn agent_named(&self, name: &Name) -> Result<AgentId> {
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

    /// The least and the greatest value of a quantity.
    pub fn range(&self, quantity: Quantity) -> (i32, i32) {
        match quantity {
            Quantity::Level(id, _) => (-self.agents[id].intensity, self.agents[id].intensity),
            Quantity::Variable(id, variable) => {
                let variable = &self.agents[id].variables[variable];
                (variable.low, variable.high)
            }
        }
    }

    pub(super) fn quantity(&self, agent: &Name, name: &Name) -> Result<Quantity> {
        let id = self.agent_named(agent).map_err(|error| {
            // An agent may be called `1`, so only now is `1.5` known to be a number.
            let is_digits = |name: &Name| name.text.bytes().all(|byte| byte.is_ascii_digit());
            if !is_digits(agent) || !is_digits(name) {
                return error;
            }
            Error::at(
                agent.span.to(name.span),
                format!("`{agent}.{name}` is not a whole number"),
            )
            .with_help("levels and variables are integers: round it, or scale both sides")
        })?;
        self.agents[id].quantity(id, name)
    }

    /// What an atom says of a state.
    pub fn meaning(&self, atom: &Atom) -> Result<Meaning> {
        self.meaning_in(atom, Tense::Present)
    }

    fn meaning_in(&self, atom: &Atom, tense: Tense) -> Result<Meaning> {
        match atom {
            Atom::Prop { .. } if tense == Tense::Past && self.is_action(atom) => {
                self.did(&Formula::atom(atom.clone()))
            }
            Atom::Prop { agent, name } => self.owners(agent.as_ref(), name).map(Meaning::Props),
            Atom::At { agent, state } => {
                let id = self.agent_named(agent)?;
                Ok(Meaning::At(
                    id,
                    LocalState::new(self.agents[id].states.find("state", state)?),
                ))
            }
            &Atom::Level {
                ref agent,
                ref emotion,
                comparison,
                level,
            } => {
                let terms = vec![(self.quantity(agent, emotion)?, 1)];
                Ok(Meaning::Compare(Linear {
                    terms,
                    comparison,
                    constant: level,
                }))
            }
            Atom::Compare {
                left,
                comparison,
                right,
            } => self.comparison(left, *comparison, right, tense),
            Atom::Past { operator, operands } => self.past(atom, *operator, operands),
        }
    }

    fn owners(&self, agent: Option<&Name>, name: &Name) -> Result<Vec<(AgentId, PropId)>> {
        let only = agent.map(|agent| self.agent_named(agent)).transpose()?;
        let candidates = self
            .agent_ids()
            .filter(|&id| only.is_none_or(|only| only == id));
        let owned =
            |id: AgentId| Some((id, PropId::new(self.agents[id].props.position(&name.text)?)));
        let found: Vec<_> = candidates.clone().filter_map(owned).collect();
        if !found.is_empty() {
            return Ok(found);
        }
        let templates = self.template.iter().filter(|_| only.is_none());
        let defined =
            templates.flat_map(|template| template.definitions.keys().map(String::as_str));
        let error = name.unknown(
            "proposition",
            candidates
                .clone()
                .flat_map(|id| self.agents[id].props.iter())
                .chain(defined),
        );
        for id in candidates {
            let (owner, agent) = (&self.agents[id], &self.agents[id].name);
            if owner.quantity(id, name).is_ok() {
                return Err(error.with_help(format!("did you mean `{agent}.{name} = high`?")));
            } else if owner.states.position(&name.text).is_some() {
                return Err(error.with_help(format!("did you mean `{agent}@{name}`?")));
            } else if owner.actions.position(&name.text).is_some() {
                return Err(error.with_help(format!(
                    "that is an action: write `did({agent}.{name})` for the last step, `[{agent}.{name}] f` for what follows it, or `enabled({agent}.{name})`"
                )));
            }
        }
        if self.definitions_include(&name.text) {
            return Err(error.with_help("a definition may use only those above it"));
        }
        Err(error)
    }

    /// What a formula with no temporal operator means.
    pub fn test(&self, formula: &Formula) -> Result<Boolean<Meaning>> {
        self.test_in(formula, Tense::Present)
    }

    pub(super) fn test_in(&self, formula: &Formula, tense: Tense) -> Result<Boolean<Meaning>> {
        Boolean::of(formula, &mut |leaf| match leaf.op() {
            Op::Atom(atom) => self.meaning_in(atom, tense).map(Boolean::Atom),
            _ => self.test_in(leaf.arg(0), tense),
        })
    }

    /// The action that an atom in the condition of `[...]` names.
    pub fn action_named(&self, atom: &Atom) -> Result<(AgentId, ActionId)> {
        let (agent, action) = atom.as_action()?;
        let id = self.agent_named(agent)?;
        Ok((
            id,
            ActionId::new(self.agents[id].actions.find("action", action)?),
        ))
    }

    /// Checks that a requirement uses only this system's names.
    pub fn resolve(&self, requirement: &Requirement) -> Result<()> {
        if let Some(typed) = self
            .agents
            .iter()
            .find(|agent| agent.ability == Some(Ability::Positional))
            && (requirement.formula.has_past() || self.remembering_agent().is_some())
        {
            let message = format!(
                "the strategy type Ir of {} does not go with the past or with actions on paths, whose record would be its memory",
                typed.name
            );
            return Err(Error::at(requirement.formula.span(), message)
                .with_help("give it the type IR or ir")
                .within(&requirement.source));
        }
        for part in requirement.formula.subformulas() {
            // A definition is written in the file, even where the requirement is not.
            if let Op::Abbreviation(name) = part.op()
                && self.definitions_include(name)
            {
                self.resolve_formula(part.arg(0))
                    .map_err(|error| error.within(&self.source))?;
            }
            self.resolve_operator(part)
                .map_err(|error| error.within(&requirement.source))?;
        }
        Ok(())
    }

    pub(super) fn resolve_formula(&self, formula: &Formula) -> Result<()> {
        formula
            .subformulas()
            .try_for_each(|part| self.resolve_operator(part))
    }

    fn resolve_operator(&self, formula: &Formula) -> Result<()> {
        match formula.op() {
            Op::Atom(atom) => self.meaning(atom).map(drop),
            Op::After => formula
                .arg(0)
                .evaluate(&mut |atom| self.action_named(atom).map(|_| true))
                .map(drop),
            op => op
                .agents()
                .iter()
                .try_for_each(|name| self.agent_named(name).map(drop)),
        }
    }
}
