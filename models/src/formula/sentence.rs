//! Sentences of Strategy Logic with a simple goal (Belardinelli, Jamroga, Kurpiewski, Malvone and Murano, 2019):
//! each agent is bound once, to its own variable, and the goal is one temporal operator over sentences.

use super::{Formula, Op};
use crate::{Error, Name, Result, Span};

/// The quantifiers and bindings of a sentence. All lists are in the order of the quantifiers.
#[derive(Clone, Debug, PartialEq)]
pub struct Prefix {
    pub variables: Vec<Name>,
    /// Whether each is `<<x>>`, and not `[[x]]`.
    pub exists: Vec<bool>,
    pub agents: Vec<Name>,
}

/// Refuses what lies outside the fragment.
pub fn not_simple(span: Span, reason: &str) -> Error {
    Error::at(span, format!("this is Strategy Logic beyond simple goals: {reason}"))
        .with_help("bind each agent once, to its own variable, before one temporal operator: <<x>> [[y]] (P, x) (Q, y) F p")
}

/// A prefix as it is being read.
#[derive(Default)]
pub struct PrefixReader(Vec<(Name, bool, Option<Name>)>);

impl PrefixReader {
    pub fn quantify(&mut self, variable: Name, exists: bool) -> Result<()> {
        if self.0.iter().any(|(known, ..)| *known == variable) {
            return Err(not_simple(
                variable.span,
                &format!("{variable} is quantified twice"),
            ));
        } else if self.0.len() > crate::limits::AGENTS {
            return Err(not_simple(
                variable.span,
                "there are more variables than there can be agents",
            ));
        }
        self.0.push((variable, exists, None));
        Ok(())
    }

    pub fn bind(&mut self, agent: Name, variable: &Name) -> Result<()> {
        if self
            .0
            .iter()
            .any(|(.., bound)| bound.as_ref() == Some(&agent))
        {
            return Err(not_simple(agent.span, &format!("{agent} is bound twice")));
        }
        match self.0.iter_mut().find(|(known, ..)| known == variable) {
            None => Err(not_simple(
                variable.span,
                &format!("{variable} is not quantified just before this binding"),
            )),
            Some((.., Some(other))) => Err(not_simple(
                variable.span,
                &format!("{other} and {agent} share the strategy {variable}"),
            )),
            Some((.., bound)) => {
                *bound = Some(agent);
                Ok(())
            }
        }
    }

    pub fn finish(self, goal: &Formula) -> Result<Op> {
        if goal.simple_path().is_none() {
            return Err(not_simple(
                goal.span(),
                "the goal is not one temporal operator over sentences",
            ));
        }
        let (mut variables, mut exists, mut agents) = (Vec::new(), Vec::new(), Vec::new());
        for (variable, is_existential, agent) in self.0 {
            let unused = || {
                not_simple(
                    variable.span,
                    &format!("no agent is bound to {variable} before the goal"),
                )
            };
            agents.push(agent.ok_or_else(unused)?);
            variables.push(variable);
            exists.push(is_existential);
        }
        Ok(Op::Strategies(Box::new(Prefix {
            variables,
            exists,
            agents,
        })))
    }
}

impl Prefix {
    /// The agents whose variables are existential if `exists`, else universal.
    pub fn side(&self, exists: bool) -> Vec<Name> {
        let pairs = self.agents.iter().zip(&self.exists);
        pairs
            .filter(|(_, own)| **own == exists)
            .map(|(agent, _)| agent.clone())
            .collect()
    }

    /// Whether that side chooses before the other.
    pub fn leads(&self, exists: bool) -> bool {
        self.exists.is_sorted_by_key(|&own| own != exists)
    }

    /// `<<C>> goal` for the existential agents. It means the same as the sentence if they lead.
    pub fn as_ability(&self, sentence: &Formula) -> Formula {
        let op = Op::Quantifier {
            coalition: self.side(true),
            dual: false,
        };
        Formula::spanned(op, sentence.args().to_vec(), sentence.span())
    }

    /// Refuses a sentence that has no meaning in a model. `agents` gives each one's name, its number of actions,
    /// and whether its information or its memory is limited.
    pub fn admit<'a>(
        &self,
        span: Span,
        agents: impl Iterator<Item = (&'a str, usize, bool)>,
    ) -> Result<()> {
        for (name, actions, is_limited) in agents {
            if is_limited {
                let message = format!(
                    "Strategy Logic needs perfect information and recall, which {name} does not have"
                );
                return Err(Error::at(span, message)
                    .with_help("use perfect information, and no strategy type but IR"));
            } else if actions > 1 && !self.agents.iter().any(|bound| bound.text == name) {
                return Err(not_simple(span, &format!("{name} is not bound")));
            }
        }
        Ok(())
    }
}

impl std::fmt::Display for Prefix {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        for (variable, &exists) in self.variables.iter().zip(&self.exists) {
            let (open, close) = if exists { ("<<", ">>") } else { ("[[", "]]") };
            write!(f, "{open}{variable}{close} ")?;
        }
        let mut bindings = self.agents.iter().zip(&self.variables);
        bindings.try_for_each(|(agent, variable)| write!(f, "({agent}, {variable}) "))
    }
}
