//! The sections of an ISPL file.

use super::expression::{Expression, Scope, number, parse};
use super::{Agent, Declarations, Domain, ENVIRONMENT, INFORMATION, Model, Update, Variable};
use super::{agent_name, braced, formulae, identifier, scanner};
use crate::scanner::Scanner;
use indexmap::IndexMap;
use monatl_models::formula::Requirement;
use monatl_models::game::{Ability, Packing};
use monatl_models::names::Names;
use monatl_models::system::{Information, System};
use monatl_models::{ActionId, AgentId, Error, Name, Result, Source, limits};
use std::sync::Arc;

/// The lines of a section, each ended by `;`, up to and with its `end`.
fn lines<T>(
    scanner: &mut Scanner,
    section: &str,
    mut line: impl FnMut(&mut Scanner) -> Result<T>,
) -> Result<Vec<T>> {
    let mut found = Vec::new();
    while !scanner.eat("end") {
        found.push(line(scanner)?);
        scanner.expect(";")?;
    }
    scanner.expect(section).map(|()| found)
}

/// A section of an agent that may be left out.
fn block<T>(
    scanner: &mut Scanner,
    section: &str,
    line: impl FnMut(&mut Scanner) -> Result<T>,
) -> Result<Vec<T>> {
    if scanner.eat(section) {
        scanner
            .expect(":")
            .and_then(|()| lines(scanner, section, line))
    } else {
        Ok(Vec::new())
    }
}

impl Model {
    /// The model, and a system with no agents that holds its formulas, unless those are to be passed over.
    pub fn read(source: &Arc<Source>, with_formulas: bool) -> Result<(Arc<Self>, System)> {
        let (model, require) = read(&mut scanner(&source.text), source, with_formulas)
            .map_err(|error| error.within(source))?;
        let setting = |line: &str| line.trim().strip_prefix(INFORMATION)?.parse().ok();
        let information: Information = source.text.lines().find_map(setting).unwrap_or_default();
        Ok((
            Arc::new(model),
            System {
                information,
                require,
                source: source.clone(),
                ..System::default()
            },
        ))
    }
}

fn read(
    scanner: &mut Scanner,
    source: &Arc<Source>,
    with_formulas: bool,
) -> Result<(Model, Vec<Requirement>)> {
    let mut single = false;
    if scanner.eat("Semantics") {
        scanner.expect("=")?;
        let choices = [
            ("MultiAssignment", false),
            ("MA", false),
            ("SingleAssignment", true),
            ("SA", true),
        ];
        single = scanner
            .word("a semantics")?
            .keyword("semantics", &choices)?;
        scanner.expect(";")?;
    }
    let (mut declared, mut evolutions) = (Declarations::default(), Vec::new());
    while evolutions.is_empty() || scanner.peek() == "Agent" {
        evolutions.push(agent(scanner, &mut declared)?);
    }
    let mut updates = Vec::new();
    // Evolution lines test the actions of agents that may be declared later.
    for (id, evolution) in AgentId::range(evolutions.len()).zip(evolutions) {
        let scope = Scope {
            declared: &declared,
            agent: Some(id),
            actions: true,
        };
        let mut groups: IndexMap<Option<usize>, Vec<Update>> = IndexMap::new();
        for (assigned, guard) in evolution {
            let mut assignments = Vec::new();
            scope.assignments(&assigned, &mut assignments)?;
            if single && assignments.len() > 1 {
                return Err(Error::at(
                    assigned.span,
                    "under SingleAssignment a line assigns one variable",
                ));
            }
            let group = groups
                .entry(single.then_some(assignments[0].0))
                .or_default();
            group.push(Update {
                assignments,
                guard: scope.condition(&guard)?,
                span: assigned.span,
            });
        }
        updates.extend(groups.into_values());
    }
    let scope = Scope {
        declared: &declared,
        agent: None,
        actions: false,
    };
    scanner.expect("Evaluation")?;
    let atoms = lines(scanner, "Evaluation", |scanner| {
        let name = identifier(scanner, "a proposition")?;
        scanner.expect("if")?;
        Ok((name.text, scope.condition(&parse(scanner)?)?))
    })?;
    scanner.expect("InitStates")?;
    let start = parse(scanner)?;
    let initial = (scope.condition(&start)?, start.span);
    scanner.expect("; end InitStates")?;
    let groups = if scanner.eat("Groups") {
        lines(scanner, "Groups", |scanner| group(scanner, scope))?
    } else {
        Vec::new()
    };
    let packing = Packing::new(declared.variables.iter().map(Variable::size));
    let (atoms, groups) = (atoms.into_iter().collect(), groups.into_iter().collect());
    let mut model = Model {
        declared,
        packing,
        updates,
        atoms,
        initial,
        groups,
        fairness: Vec::new(),
    };
    let formulas = |scanner: &mut Scanner, model: &Model, section: &str| {
        let mut position = 0;
        lines(scanner, section, |scanner| {
            position += 1;
            let bare = if section == "Formulae_ast" {
                formulae::Bare::Loose
            } else {
                formulae::Bare::Nowhere
            };
            formulae::line(scanner, model, &position.to_string(), source, bare)
        })
    };
    if scanner.eat("Fairness") {
        model.fairness = formulas(scanner, &model, "Fairness")?;
        let mut parts = model
            .fairness
            .iter()
            .flat_map(|line| line.formula.subformulas());
        if let Some(part) =
            parts.find(|part| part.op().is_quantifier() && !part.op().agents().is_empty())
        {
            return Err(Error::at(
                part.span(),
                "a fairness constraint cannot have a coalition",
            ));
        }
    }
    if !with_formulas {
        return Ok((model, Vec::new()));
    }
    let section = if scanner.peek() == "Formulae_ast" {
        "Formulae_ast"
    } else {
        "Formulae"
    };
    scanner.expect(section)?;
    let require = formulas(scanner, &model, section)?;
    if scanner.peek().is_empty() {
        Ok((model, require))
    } else {
        Err(scanner.expected("the end of the file"))
    }
}

/// `{Empty}` is the empty coalition, and an Environment that is not declared does nothing.
fn group(scanner: &mut Scanner, scope: Scope) -> Result<(String, Vec<Name>)> {
    let name = identifier(scanner, "a group")?;
    scanner.expect("=")?;
    let mut members = braced(scanner, agent_name)?;
    if members.is_empty() {
        return Err(Error::at(name.span, "a group cannot be empty")
            .with_help("write {Empty} for the empty coalition"));
    }
    members.retain(|member| {
        scope.agent_named(member).is_ok() || !matches!(member.text.as_str(), "Empty" | ENVIRONMENT)
    });
    members
        .iter()
        .try_for_each(|member| scope.agent_named(member).map(drop))?;
    Ok((name.text, members))
}

fn ability(scanner: &mut Scanner) -> Result<Ability> {
    let word = scanner.word("a strategy type")?;
    match word.text.as_str() {
        "ior" => Ok(Ability::Uniform),
        "isr" => Ok(Ability::Subjective),
        "ioR" | "isR" => Ability::named(&Name::new("iR", word.span)),
        _ => Ability::named(&word),
    }
}

fn variable(scanner: &mut Scanner, declared: &mut Declarations) -> Result<usize> {
    let (name, owner) = (
        identifier(scanner, "a variable")?,
        AgentId::new(declared.agents.len()),
    );
    scanner.expect(":")?;
    let domain = if scanner.eat("boolean") {
        Domain::Boolean
    } else if scanner.peek() == "{" {
        let listed = braced(scanner, |scanner| identifier(scanner, "a value"))?;
        let values: Names = listed.into_iter().map(|value| value.text).collect();
        Domain::Symbols(
            values
                .iter()
                .map(|value| declared.symbols.insert(value))
                .collect(),
        )
    } else {
        let low = number(scanner)?;
        scanner.expect("..")?;
        Domain::Range(low, number(scanner)?.max(low - 1))
    };
    let variable = Variable {
        owner,
        name: name.text,
        domain,
    };
    // As in MCMAS, a declaration may be repeated.
    if let Some(earlier) = declared
        .variables
        .iter()
        .rposition(|other| *other == variable)
    {
        return Ok(earlier);
    }
    let values = |variable: &Variable| match &variable.domain {
        Domain::Symbols(symbols) => symbols
            .iter()
            .map(|&symbol| declared.symbols.get(symbol))
            .collect(),
        _ => Vec::new(),
    };
    let mut own = declared
        .variables
        .iter()
        .rev()
        .take_while(|other| other.owner == owner);
    let shadows = |one: &Variable, other: &Variable| values(one).contains(&other.name.as_str());
    if variable.size() == 0 {
        return Err(Error::at(name.span, "this variable has no value"));
    } else if shadows(&variable, &variable)
        || own.any(|other| {
            other.name == variable.name || shadows(other, &variable) || shadows(&variable, other)
        })
    {
        return Err(Error::at(
            name.span,
            "a name here is already that of a variable or a value of this agent",
        ));
    } else if declared.variables.len() == limits::ISPL_VARIABLES {
        return Err(Error::at(
            name.span,
            format!(
                "there are more variables than the limit of {}",
                limits::ISPL_VARIABLES
            ),
        ));
    }
    declared.variables.push(variable);
    Ok(declared.variables.len() - 1)
}

/// Declares an agent, and gives its evolution lines.
fn agent(
    scanner: &mut Scanner,
    declared: &mut Declarations,
) -> Result<Vec<(Expression, Expression)>> {
    scanner.expect("Agent")?;
    let (name, id) = (agent_name(scanner)?, AgentId::new(declared.agents.len()));
    let is_environment = name.text == ENVIRONMENT;
    if declared.agents.iter().any(|other| other.name == name) || (is_environment && id.0 > 0) {
        return Err(Error::at(
            name.span,
            format!("{name} is declared twice, or is the Environment and does not come first"),
        ));
    }
    let ability = block(scanner, "StrType", ability)?.pop();
    let mut view = declared.observable.clone();
    if is_environment {
        view = block(scanner, "Obsvars", |scanner| variable(scanner, declared))?;
        declared.observable.clone_from(&view);
    } else if scanner.eat("Lobsvars") {
        scanner.expect("=")?;
        let environment = || {
            declared
                .variables
                .iter()
                .take_while(|own| declared.agents[own.owner].name.text == ENVIRONMENT)
        };
        for name in braced(scanner, |scanner| identifier(scanner, "a variable"))? {
            let names = || environment().map(|variable| variable.name.as_str());
            view.push(
                names()
                    .position(|known| known == name.text)
                    .ok_or_else(|| name.unknown("variable of the Environment", names()))?,
            );
        }
        scanner.expect(";")?;
    }
    view.extend(block(scanner, "Vars", |scanner| {
        variable(scanner, declared)
    })?);
    view = view
        .into_iter()
        .collect::<indexmap::IndexSet<_>>()
        .into_iter()
        .collect();
    let red = block(scanner, "RedStates", parse)?;
    scanner.expect("Actions =")?;
    let mut actions: Names = braced(scanner, |scanner| identifier(scanner, "an action"))?
        .into_iter()
        .map(|action| action.text)
        .collect();
    scanner.expect("; Protocol :")?;
    let protocol = lines(scanner, "Protocol", |scanner| {
        let condition = if scanner.eat("Other") {
            None
        } else {
            Some(parse(scanner)?)
        };
        scanner.expect(":")?;
        let named = braced(scanner, |scanner| identifier(scanner, "an action"))?;
        if condition.is_none() && scanner.ahead(1).text != "end" {
            return Err(Error::at(
                scanner.here(),
                "`Other` must be the last line of a protocol",
            ));
        }
        Ok((
            condition,
            named
                .iter()
                .map(|action| actions.find("action", action).map(ActionId::new))
                .collect::<Result<Vec<_>>>()?,
        ))
    })?;
    scanner.expect("Evolution :")?;
    let evolution = lines(scanner, "Evolution", |scanner| {
        let assigned = parse(scanner)?;
        scanner.expect("if")?;
        Ok((assigned, parse(scanner)?))
    })?;
    scanner.expect("end Agent")?;
    if actions.is_empty() && !is_environment {
        return Err(Error::at(name.span, format!("{name} has no action")));
    } else if actions.is_empty() {
        actions.insert("(none)");
    }
    let everything = ActionId::range(if is_environment && protocol.is_empty() {
        actions.len()
    } else {
        0
    })
    .collect();
    declared.agents.push(Agent {
        name,
        actions,
        ability,
        view,
        red: None,
        protocol: Vec::new(),
        other: everything,
    });
    for (condition, actions) in protocol {
        let scope = Scope {
            declared,
            agent: Some(id),
            actions: false,
        };
        match condition
            .map(|condition| scope.condition(&condition))
            .transpose()?
        {
            Some(condition) => declared.agents[id].protocol.push((condition, actions)),
            None => declared.agents[id].other = actions,
        }
    }
    let scope = Scope {
        declared,
        agent: Some(id),
        actions: false,
    };
    let red = red
        .iter()
        .map(|condition| scope.condition(condition))
        .collect::<Result<_>>()?;
    declared.agents[id].red = Some(super::condition::Condition::Junction(false, red));
    Ok(evolution)
}
