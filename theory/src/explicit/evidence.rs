//! Why a formula has its value: strategies, counter-strategies and paths.

use super::method::Method;
use super::prover::{MOST, Proof, Prover};
use super::star::PathGame;
use super::{Checker, Machine, Play};
use monatl_models::formula::{Formula, Op};
use monatl_models::game::StateSet;
use monatl_models::{AgentId, GlobalState, Result, deep};

#[derive(Clone, Debug)]
pub struct Witness {
    pub formula: Formula,
    pub holds: bool,
    /// The states that it speaks of.
    pub from: Vec<GlobalState>,
    pub members: Vec<AgentId>,
    pub proof: Proof,
}

impl Witness {
    /// About one state, and no coalition.
    fn at(state: GlobalState, formula: &Formula, holds: bool, proof: Proof) -> Self {
        Self {
            formula: formula.clone(),
            holds,
            from: vec![state],
            members: Vec::new(),
            proof,
        }
    }
}

fn first(states: &StateSet) -> GlobalState {
    states.iter().next().expect("there is a state to explain")
}

impl Checker<'_> {
    /// Evidence that a formula holds in all initial states, or that it fails in one.
    pub fn evidence(&self, formula: &Formula) -> Result<Vec<Witness>> {
        let initial = self.initial();
        let failing = initial
            .clone()
            .minus(&self.among(formula, &initial)?)
            .iter()
            .next();
        let mut found = Vec::new();
        let from = failing.map_or(initial, |state| self.only(state));
        self.explain(formula, failing.is_none(), &from, &mut found)?;
        Ok(found)
    }

    /// For a quantifier: whether one strategy serves in all states where any does.
    pub fn has_one_strategy(&self, ability: &Formula) -> Result<bool> {
        if self.needs_path_game(ability) {
            return Ok(false);
        }
        let (members, path) = (self.members(ability)?, self.objective(ability)?.path);
        Ok(self.method(&members, path) == Method::Fixpoint && self.game.fairness.is_empty())
    }

    /// For a quantifier: strategies of its coalition that win from those of some states where it can, each with
    /// those states. `None` if an ATL operator needs memory, for the coalition to be fair.
    pub fn strategies(
        &self,
        ability: &Formula,
        from: &StateSet,
    ) -> Result<Option<Vec<(StateSet, Machine)>>> {
        let proofs = if self.needs_path_game(ability) {
            let game = PathGame::new(self, ability)?;
            game.prove(&game.region(from)?)?
        } else {
            let (members, objective) = (self.members(ability)?, self.objective(ability)?);
            let mut prover = Prover::new(self, &members, &objective)?;
            if prover.needs_memory() {
                return Ok(None);
            }
            prover.prove(&self.ability(&members, &objective, from)?.and(from))?
        };
        let strategy = |(starts, proof): (StateSet, Proof)| match proof {
            Proof::Strategy { choices, .. } if !choices.is_empty() => {
                Some((starts, Machine::memoryless(choices)))
            }
            Proof::Machine(machine) => Some((starts, machine)),
            _ => None,
        };
        Ok(Some(proofs.into_iter().filter_map(strategy).collect()))
    }

    pub(super) fn only(&self, state: GlobalState) -> StateSet {
        StateSet::listed(self.game.size(), [state])
    }

    /// The formula has the value `holds` in all of `from`.
    fn explain(
        &self,
        formula: &Formula,
        holds: bool,
        from: &StateSet,
        found: &mut Vec<Witness>,
    ) -> Result<()> {
        if from.is_empty() || found.len() >= MOST || formula.args().is_empty() {
            return Ok(());
        }
        deep(|| match formula.op() {
            Op::Abbreviation(_) => self.explain(formula.arg(0), holds, from, found),
            Op::Not => self.explain(formula.arg(0), !holds, from, found),
            Op::And | Op::Or | Op::Implies => self.explain_connective(formula, holds, from, found),
            Op::Iff => self.explain_equivalence(formula, from, found),
            Op::After => self.explain_step(formula, holds, from, found),
            Op::Strategies(prefix) if prefix.leads(true) => {
                self.explain(&prefix.as_ability(formula), holds, from, found)
            }
            Op::Strategies(_) => self.explain_path_game(formula, holds, holds, from, found),
            // An automaton speaks of endless fair plays, and a deadline of the next steps.
            Op::Quantifier { .. }
                if formula.arg(0).simple_deadline().is_some()
                    && (self.game.fairness.has_assumptions() || self.has_dead_end()) =>
            {
                Ok(())
            }
            Op::Quantifier { dual, .. } if self.needs_path_game(formula) => {
                self.explain_path_game(formula, holds, holds != *dual, from, found)
            }
            Op::Quantifier { dual, .. } if !self.needs_automaton(formula) => {
                self.explain_ability(formula, holds, holds != *dual, from, found)
            }
            Op::Quantifier { dual, .. } if holds == *dual => {
                self.explain_path(formula, holds, first(from), found)
            }
            Op::Each { .. } => self.explain(&self.instances(formula)?, holds, from, found),
            Op::Knows { .. } | Op::Ought(_) if !holds => {
                self.explain_doubt(formula, first(from), found)
            }
            _ => Ok(()),
        })
    }

    /// Where one operand decides the value, the first such is enough.
    fn explain_connective(
        &self,
        formula: &Formula,
        holds: bool,
        from: &StateSet,
        found: &mut Vec<Witness>,
    ) -> Result<()> {
        let one_decides = holds != (*formula.op() == Op::And);
        let mut rest = from.clone();
        for (position, operand) in formula.args().iter().enumerate() {
            let is_premise = *formula.op() == Op::Implies && position == 0;
            let value = holds != is_premise;
            if one_decides && position + 1 < formula.args().len() {
                let here = self.having(operand, value, &rest)?;
                self.explain(operand, value, &here, found)?;
                rest = rest.minus(&here);
            } else {
                self.explain(operand, value, &rest, found)?;
            }
        }
        Ok(())
    }

    fn explain_equivalence(
        &self,
        formula: &Formula,
        from: &StateSet,
        found: &mut Vec<Witness>,
    ) -> Result<()> {
        for operand in formula.args() {
            let true_in = self.having(operand, true, from)?;
            self.explain(operand, true, &true_in, found)?;
            self.explain(operand, false, &from.clone().minus(&true_in), found)?;
        }
        Ok(())
    }

    /// Those of some states in which a formula has this value.
    fn having(&self, formula: &Formula, value: bool, states: &StateSet) -> Result<StateSet> {
        let true_in = self.among(formula, states)?;
        Ok(if value {
            states.clone().and(&true_in)
        } else {
            states.clone().minus(&true_in)
        })
    }

    /// The path that makes an `E` true or an `A` false.
    fn explain_path(
        &self,
        formula: &Formula,
        holds: bool,
        start: GlobalState,
        found: &mut Vec<Witness>,
    ) -> Result<()> {
        let play = self.some_path(formula, holds)?.play(start);
        found.extend(play.map(|play| Witness::at(start, formula, holds, Proof::Play(play))));
        Ok(())
    }

    /// A path to a state where the operand fails, among those that the operator ranges over.
    fn explain_doubt(
        &self,
        formula: &Formula,
        state: GlobalState,
        found: &mut Vec<Witness>,
    ) -> Result<()> {
        let operand = formula.arg(0);
        let failing = self.scope(formula, state)?.minus(&self.states(operand)?);
        let Some(doubt) = failing.iter().next() else {
            return Ok(());
        };
        found.push(Witness::at(
            state,
            formula,
            false,
            Proof::Doubt(self.path_to(doubt)),
        ));
        self.explain(operand, false, &self.only(doubt), found)
    }

    fn explain_step(
        &self,
        formula: &Formula,
        holds: bool,
        from: &StateSet,
        found: &mut Vec<Witness>,
    ) -> Result<()> {
        let (matching, goal) = (
            self.game.matching(formula.arg(0))?,
            self.states(formula.arg(1))?,
        );
        let edges = from
            .iter()
            .flat_map(|state| self.game.edges(state).iter().map(move |edge| (state, edge)));
        let mut steps = edges
            .filter(|(_, edge)| matching[edge.joint])
            .filter_map(|(q, edge)| Some((q, edge.joint, edge.target()?)));
        if holds {
            return self.explain(
                formula.arg(1),
                true,
                &StateSet::listed(self.game.size(), steps.map(|step| step.2)),
                found,
            );
        }
        let Some((state, joint, last)) = steps.find(|step| !goal.contains(step.2)) else {
            return Ok(());
        };
        let proof = Proof::Play(Play {
            steps: vec![(state, joint)],
            last,
            repeat: None,
        });
        found.push(Witness::at(state, formula, holds, proof));
        self.explain(formula.arg(1), false, &self.only(last), found)
    }

    /// `wins` tells whether the coalition can enforce its path formula.
    fn explain_path_game(
        &self,
        formula: &Formula,
        holds: bool,
        wins: bool,
        from: &StateSet,
        found: &mut Vec<Witness>,
    ) -> Result<()> {
        let game = PathGame::new(self, formula)?;
        for (from, proof) in if wins {
            game.prove(from)?
        } else {
            game.refute(from)?
        } {
            let mut members = game.arena.members.clone();
            // Replies are to the moves of the side that loses.
            if wins && matches!(proof, Proof::Replies { .. }) {
                members = self.agents(formula)?;
                members.retain(|agent| !game.arena.members.contains(agent));
            }
            found.push(Witness {
                formula: formula.clone(),
                holds,
                from: from.iter().collect(),
                members,
                proof,
            });
        }
        Ok(())
    }

    /// `wins` tells whether the coalition can enforce its objective.
    fn explain_ability(
        &self,
        formula: &Formula,
        holds: bool,
        wins: bool,
        from: &StateSet,
        found: &mut Vec<Witness>,
    ) -> Result<()> {
        let (members, objective) = (self.members(formula)?, self.objective(formula)?);
        let mut prover = Prover::new(self, &members, &objective)?;
        let proofs = if wins {
            prover.prove(from)?
        } else {
            prover.refute(from)?
        };
        found.extend(proofs.into_iter().map(|(from, proof)| Witness {
            formula: formula.clone(),
            holds,
            from: from.iter().collect(),
            members: members.clone(),
            proof,
        }));
        // The last operand is the one that the outcomes make true or false.
        let operands = formula.arg(0).args();
        let operand = operands.last().expect("a temporal operator has an operand");
        let agreeing = self.having(operand, holds, &prover.visited)?;
        self.explain(operand, holds, &agreeing, found)
    }
}
