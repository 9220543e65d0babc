//! Requirements in format 1. What that cannot ask of a listed agent becomes a new proposition of it.

use super::listing::{Listing, Whole, kept_emotions, value};
use crate::formula::{Atom, Comparison, Formula, Op};
use crate::system::{Agent, Boolean, Linear, Meaning, Quantity, System};
use crate::{AgentId, Error, Name, PropId, Result, Span, deep, limits};

pub struct Rewriter<'a> {
    pub system: &'a System,
    /// The flat agents.
    pub agents: &'a mut [Agent],
    pub listings: &'a [Option<Listing>],
}

fn atomic(atom: Atom) -> Formula {
    Formula::new(Op::Atom(atom), Vec::new())
}

impl Rewriter<'_> {
    pub fn formula(&mut self, formula: &Formula) -> Result<Formula> {
        let Op::Atom(atom) = formula.op() else {
            return deep(|| match formula.op() {
                Op::Abbreviation(_) => self.formula(formula.arg(0)),
                Op::Deadline { .. } => Err(Error::at(formula.span(), "format 1 has no deadlines")
                    .with_help("write the steps out with X")),
                Op::After => {
                    Ok(formula
                        .with_args(vec![inlined(formula.arg(0)), self.formula(formula.arg(1))?]))
                }
                _ => Ok(formula.with_args(
                    formula
                        .args()
                        .iter()
                        .map(|arg| self.formula(arg))
                        .collect::<Result<_>>()?,
                )),
            });
        };
        if atom.has_past() {
            return Err(Error::at(
                formula.span(),
                "format 1 has no past, and no actions on paths",
            ));
        }
        match self.system.meaning(atom)? {
            Meaning::Props(_) => Ok(formula.clone()),
            meaning => self.test(&Boolean::Atom(meaning), formula.span()),
        }
    }

    fn test(&mut self, test: &Boolean<Meaning>, span: Span) -> Result<Formula> {
        let parts = test
            .parts()
            .iter()
            .map(|part| self.test(part, span))
            .collect::<Result<Vec<_>>>()?;
        match test {
            Boolean::Atom(meaning) => self.meaning(meaning, span),
            Boolean::Not(_) => Ok(parts[0].negated()),
            Boolean::All(_) => Ok(Formula::junction(true, parts)),
            Boolean::Any(_) => Ok(Formula::junction(false, parts)),
            Boolean::Same(_) => Ok(Formula::new(Op::Iff, parts)),
        }
    }

    fn meaning(&mut self, meaning: &Meaning, span: Span) -> Result<Formula> {
        let (agents, too_many) = (&self.system.agents, || {
            Error::at(
                span,
                "in format 1 this comparison would have more cases than the limit",
            )
        });
        match meaning {
            Meaning::Props(owners) => {
                let owned = |&(id, prop): &(AgentId, PropId)| {
                    atomic(Atom::Prop {
                        agent: Some(agents[id].name.clone()),
                        name: agents[id].props.get(prop.index()).into(),
                    })
                };
                Ok(Formula::junction(false, owners.iter().map(owned).collect()))
            }
            &Meaning::At(id, state) => {
                let name = agents[id].states.get(state.index());
                Ok(if agents[id].variables.is_empty() {
                    atomic(Atom::At {
                        agent: agents[id].name.clone(),
                        state: name.into(),
                    })
                } else {
                    self.proposition(id, &format!("at {name}"), |whole| whole.0 == state)
                })
            }
            Meaning::Relation(..) => self.test(
                &self
                    .system
                    .by_cases(&Boolean::Atom(meaning.clone()))
                    .ok_or_else(too_many)?,
                span,
            ),
            Meaning::Compare(linear) => {
                let cases = linear
                    .terms
                    .iter()
                    .skip(1)
                    .map(|&(quantity, _)| self.system.range(quantity));
                if crate::index::product(cases.map(|(low, high)| (high - low) as usize + 1))
                    > limits::NAMES
                {
                    return Err(too_many());
                }
                Ok(self.comparison(linear))
            }
        }
    }

    /// Splits on the values of all quantities but the first.
    fn comparison(&mut self, linear: &Linear) -> Formula {
        if let Some(value) = linear.decide(|quantity| self.system.range(quantity)) {
            return Formula::constant(value);
        }
        let (&(quantity, weight), rest) = linear
            .terms
            .split_last()
            .expect("a sum with no terms is decided");
        if rest.is_empty() && weight == 1 {
            return self.level(quantity, linear.comparison, linear.constant);
        }
        let (low, high) = self.system.range(quantity);
        let mut cases = Vec::new();
        for value in i64::from(low)..=i64::from(high) {
            let others = self.comparison(&Linear {
                terms: rest.to_vec(),
                constant: linear.constant - weight * value,
                ..*linear
            });
            if *others.op() != Op::Const(false) {
                let this = self.level(quantity, Comparison::Equal, value);
                cases.push(if *others.op() == Op::Const(true) {
                    this
                } else {
                    Formula::junction(true, vec![this, others])
                });
            }
        }
        Formula::junction(false, cases)
    }

    fn level(&mut self, quantity: Quantity, comparison: Comparison, level: i64) -> Formula {
        let (id, agent) = (quantity.agent(), &self.system.agents[quantity.agent()]);
        let name = match quantity {
            Quantity::Level(_, emotion) => agent.emotions.get(emotion),
            Quantity::Variable(_, variable) => &agent.variables[variable].name,
        };
        if kept_emotions(agent, id)
            .iter()
            .any(|&(_, kept)| kept == quantity)
        {
            return atomic(Atom::Level {
                agent: agent.name.clone(),
                emotion: name.into(),
                comparison,
                level,
            });
        }
        self.proposition(id, &format!("{name} {comparison} {level}"), |whole| {
            comparison.holds(value(agent, whole, quantity).into(), level)
        })
    }

    /// Gives a listed agent a proposition that holds in some of its states.
    fn proposition(&mut self, id: AgentId, name: &str, holds: impl Fn(&Whole) -> bool) -> Formula {
        let mut name = name.to_owned();
        while self
            .system
            .agents
            .iter()
            .any(|agent| agent.props.position(&name).is_some())
        {
            name.push('\'');
        }
        let (agent, listing) = (
            &mut self.agents[id],
            self.listings[id].as_ref().expect("the agent is listed"),
        );
        if agent.props.position(&name).is_none() {
            let prop = PropId::new(agent.props.insert(&name));
            for (local, _) in agent
                .locals
                .iter_mut()
                .zip(&listing.states)
                .filter(|(_, whole)| holds(whole))
            {
                local.labels.get_or_insert_default().value.push(prop);
            }
        }
        atomic(Atom::Prop {
            agent: Some(agent.name.clone()),
            name: Name::from(name.as_str()),
        })
    }
}

/// A condition on actions with its defined names written out.
fn inlined(condition: &Formula) -> Formula {
    deep(|| match condition.op() {
        Op::Abbreviation(_) => inlined(condition.arg(0)),
        _ => condition.with_args(condition.args().iter().map(inlined).collect()),
    })
}
