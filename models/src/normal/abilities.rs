//! From a quantifier and its path formula to a term, with what information, strategy types and fairness change.

use super::normaliser::Normaliser;
use super::{Game, Modal, Path, Rules, Sizes, Term, TermId};
use crate::formula::{Formula, PathFormula, PathNode, Prefix, Temporal};
use crate::game::Ability;
use crate::system::Schedule;
use crate::{AgentId, Error, Result};
use indexmap::IndexSet;
use std::sync::Arc;

impl Normaliser<'_> {
    /// `<<C>> path` if `enforce`, else `[[C]] path`, where the path is the formula's, negated unless `positive`.
    pub fn ability(
        &mut self,
        formula: &Formula,
        coalition: Vec<AgentId>,
        enforce: bool,
        positive: bool,
    ) -> Result<TermId> {
        let temporal = formula.arg(0).simple_path();
        if temporal != Some(Temporal::Next) {
            let agents = self.system.agent_ids().zip(&self.system.agents);
            let described = agents.map(|(id, agent)| {
                (
                    agent.name.text.as_str(),
                    agent.ability,
                    coalition.contains(&id),
                )
            });
            Ability::check_mix(described, formula.span())?;
        }
        if temporal.is_some() && !coalition.iter().any(|&member| self.is_subjective(member)) {
            return self.operator(formula, coalition, enforce, positive);
        }
        if let Some(deadline) = formula
            .arg(0)
            .simple_deadline()
            .filter(|_| self.can_count_steps(&coalition))
        {
            return self.deadline(formula.arg(0), deadline, &coalition, enforce, positive);
        }
        let mut game = self.game(formula, coalition, enforce, positive, Vec::new())?;
        if game.is_plain() && self.is_everyone(&game.coalition) {
            (game.coalition, game.enforce) = (Vec::new(), !enforce);
        }
        Ok(self.with_consequence(game))
    }

    /// Whether the members and their opponents may go by the whole play, so that strategies for single steps add up
    /// to one for several.
    fn can_count_steps(&self, coalition: &[AgentId]) -> bool {
        self.system
            .agent_ids()
            .zip(&self.system.agents)
            .all(|(id, agent)| {
                let is_member = coalition.contains(&id);
                let is_limited = agent.ability.is_some_and(|own| own != Ability::Recall)
                    || (is_member && self.is_uniform(id));
                !(is_limited && self.has_choice(id) || is_member && self.is_subjective(id))
            })
    }

    /// `<<C>> (f U<=k g)` is `g | (f & <<C>> X <<C>> (f U<=k-1 g))`, and the others are its duals.
    fn deadline(
        &mut self,
        path: &Formula,
        (temporal, steps): (Temporal, u32),
        coalition: &[AgentId],
        enforce: bool,
        positive: bool,
    ) -> Result<TermId> {
        let until = (temporal != Temporal::Globally) == positive;
        let right = self.term(path.arg(path.args().len() - 1), positive)?;
        let left = if temporal == Temporal::Until {
            self.term(path.arg(0), positive)?
        } else {
            TermId::constant(until)
        };
        let mut within = right;
        for _ in 0..steps {
            let step = self.with_abilities(Modal {
                coalition: coalition.to_vec(),
                ..Modal::ctl(enforce, Path::Next, TermId::TRUE, within)
            });
            let next = self.terms.modal(step);
            let goes_on = self.terms.junction(until, [left, next]);
            within = self.terms.junction(!until, [right, goes_on]);
        }
        Ok(within)
    }

    /// A sentence of Strategy Logic. Unless its quantifiers alternate twice, it is a formula of ATL.
    pub fn sentence(
        &mut self,
        formula: &Formula,
        prefix: &Prefix,
        positive: bool,
    ) -> Result<TermId> {
        let system = self.system;
        let is_limited = |ability| system.information.is_limited_for(ability);
        let agents = system.agents.iter();
        prefix.admit(
            formula.span(),
            agents.map(|a| (a.name.text.as_str(), a.actions.len(), is_limited(a.ability))),
        )?;
        let order = prefix
            .agents
            .iter()
            .map(|name| system.agent_named(name))
            .collect::<Result<Vec<_>>>()?;
        let side = |exists: bool| {
            let own = order
                .iter()
                .zip(&prefix.exists)
                .filter(|(_, own)| **own == exists);
            let mut agents: Vec<AgentId> = own.map(|(&agent, _)| agent).collect();
            agents.sort_unstable();
            agents
        };
        // Where agents take turns, none can use another's choice.
        if prefix.leads(true) || system.schedule.is_interleaved() {
            self.operator(formula, side(true), positive, positive)
        } else if prefix.leads(false) {
            self.operator(formula, side(false), !positive, positive)
        } else {
            let game = self.game(formula, side(positive), true, positive, order.clone())?;
            Ok(self.with_consequence(game))
        }
    }

    fn has_choice(&self, agent: AgentId) -> bool {
        self.sizes == Sizes::Any || self.system.agents[agent].actions.len() > 1
    }

    fn is_uniform(&self, agent: AgentId) -> bool {
        let ability = self.system.agents[agent].ability;
        self.system.information.is_uniform_for(ability)
    }

    fn is_subjective(&self, agent: AgentId) -> bool {
        self.system
            .information
            .is_subjective_for(self.system.agents[agent].ability)
    }

    fn is_fair(&self) -> bool {
        self.system.schedule == Schedule::Fair && self.system.agents.len() > 1
    }

    /// Transitions are deterministic, so what such a coalition can enforce is what some path does.
    fn is_everyone(&self, coalition: &[AgentId]) -> bool {
        let scheduled = self.system.schedule.is_interleaved() && self.system.agents.len() > 1;
        let choosers = self
            .system
            .agent_ids()
            .filter(|&agent| self.has_choice(agent));
        !scheduled && !coalition.is_empty() && choosers.count() == coalition.len()
    }

    fn game(
        &mut self,
        formula: &Formula,
        mut coalition: Vec<AgentId>,
        enforce: bool,
        positive: bool,
        order: Vec<AgentId>,
    ) -> Result<Game> {
        let mut atoms = IndexSet::new();
        let path = PathFormula::of(formula.arg(0), positive, &mut |atom, positive| {
            Ok(match self.term(atom, positive)? {
                TermId::TRUE => PathNode::And(Vec::new()),
                TermId::FALSE => PathNode::Or(Vec::new()),
                term => PathNode::Atom(atoms.insert_full(term).0, true),
            })
        })?;
        let subjective = coalition
            .iter()
            .copied()
            .filter(|&member| self.is_subjective(member))
            .collect();
        coalition.retain(|&member| self.has_choice(member));
        let is_typed = |agent: AgentId| {
            self.system.agents[agent]
                .ability
                .is_some_and(|own| own != Ability::Recall)
        };
        let mut opponents = self
            .system
            .agent_ids()
            .filter(|agent| !coalition.contains(agent));
        let opposed = opponents.any(|agent| self.has_choice(agent) && is_typed(agent));
        let mut forgetful = coalition.clone();
        forgetful.retain(|&member| opposed || is_typed(member) || self.is_uniform(member));
        Ok(Game {
            coalition,
            enforce,
            rules: Arc::new(Rules {
                path,
                order,
                fair: self.is_fair(),
            }),
            atoms: atoms.into_iter().collect(),
            positional: forgetful.iter().any(|&member| !self.is_uniform(member)),
            forgetful,
            opposed,
            subjective,
        })
    }

    /// Clauses, the counting bounds and the tableau can work with the consequence, though not with the game.
    fn with_consequence(&mut self, game: Game) -> TermId {
        let (consequence, is_exact) = game.consequence(&mut self.terms);
        if is_exact {
            return consequence;
        }
        self.terms.has_games = true;
        if !self.keeps_games {
            return consequence;
        }
        let game = self.terms.intern(Term::Game(Box::new(game)));
        self.terms.junction(true, [consequence, game])
    }

    /// An operator of ATL.
    fn operator(
        &mut self,
        formula: &Formula,
        coalition: Vec<AgentId>,
        enforce: bool,
        positive: bool,
    ) -> Result<TermId> {
        let body = formula.arg(0);
        let temporal = body
            .simple_path()
            .ok_or_else(|| Error::internal("a quantifier has no simple path"))?;
        let operands = body
            .args()
            .iter()
            .map(|arg| self.term(arg, positive))
            .collect::<Result<Vec<_>>>()?;
        let (path, left, right) = match temporal {
            Temporal::Next => (Path::Next, TermId::TRUE, operands[0]),
            Temporal::Finally => (Path::Until, TermId::constant(positive), operands[0]),
            Temporal::Globally => (Path::Release, TermId::constant(!positive), operands[0]),
            Temporal::Until => (Path::Until, operands[0], operands[1]),
            Temporal::Release => (Path::Release, operands[0], operands[1]),
            // f W g is g R (f | g).
            Temporal::WeakUntil => (
                Path::Release,
                operands[1],
                self.terms.junction(!positive, operands),
            ),
        };
        let path = if positive { path } else { path.dual() };
        let modal = self.with_abilities(Modal {
            coalition,
            ..Modal::ctl(enforce, path, left, right)
        });
        Ok(self.terms.modal(modal))
    }

    /// Marks what strategy types, information and fairness change about an operator.
    fn with_abilities(&self, mut modal: Modal) -> Modal {
        let system = self.system;
        let has_choice = |&agent: &AgentId| self.has_choice(agent);
        if modal.path != Path::Next {
            let is_blank = |other: AgentId| {
                self.sizes == Sizes::Given
                    && system.agents[other].states.len() == 1
                    && system.agents[other].variables.is_empty()
            };
            let sees_all = |&agent: &AgentId| {
                !self.has_record
                    && system
                        .agent_ids()
                        .all(|other| other == agent || is_blank(other))
            };
            let is_blind = |&agent: &AgentId| self.is_uniform(agent) && !sees_all(&agent);
            let fair = self.is_fair();
            let is_bound = |agent: &AgentId| {
                let limited =
                    |ability: Ability| ability != Ability::Recall && (fair || is_blind(agent));
                !modal.coalition.contains(agent)
                    && system.agents[*agent].ability.is_some_and(limited)
            };
            // Fairness excuses plays that never get there, so it helps only a coalition that must get somewhere.
            modal.helped = system
                .agent_ids()
                .filter(has_choice)
                .any(|agent| is_bound(&agent))
                || (fair && (modal.path == Path::Until) == modal.enforce);
            modal.uniform = modal
                .coalition
                .iter()
                .any(|member| has_choice(member) && is_blind(member));
            // A member that sees all loses nothing by being taken for uniform.
            modal.mixed = modal.uniform
                && modal
                    .coalition
                    .iter()
                    .any(|member| has_choice(member) && !is_blind(member) && !sees_all(member));
        }
        modal.coalition.retain(has_choice);
        if self.is_everyone(&modal.coalition) && !modal.uniform {
            Modal::ctl(!modal.enforce, modal.path, modal.left, modal.right)
        } else {
            modal
        }
    }
}
