//! Why a formula has its value: strategies, counter-strategies and paths.

use super::method::Method;
use super::prover::{Choices, MOST, Proof, Prover};
use super::{Checker, Play};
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

    /// For a quantifier with one temporal operator: whether one strategy serves in all states where any does.
    pub fn has_one_strategy(&self, ability: &Formula) -> Result<bool> {
        let (members, path) = (self.members(ability)?, self.objective(ability)?.path);
        Ok(self.method(&members, path) == Method::Fixpoint && self.game.fairness.is_empty())
    }

    /// For such a quantifier: strategies of its coalition that win from those of some states where it can, each
    /// with those states and its choices. `None` if they may need memory.
    pub fn strategies(
        &self,
        ability: &Formula,
        from: &StateSet,
    ) -> Result<Option<Vec<(StateSet, Choices)>>> {
        let (members, objective) = (self.members(ability)?, self.objective(ability)?);
        let mut prover = Prover::new(self, &members, &objective)?;
        if prover.needs_memory() {
            return Ok(None);
        }
        let proofs = prover.prove(&self.ability(&members, &objective, from)?.and(from))?;
        let strategy = |(starts, proof): (StateSet, Proof)| match proof {
            Proof::Strategy { choices, .. } if !choices.is_empty() => Some((starts, choices)),
            _ => None,
        };
        Ok(Some(proofs.into_iter().filter_map(strategy).collect()))
    }

    fn only(&self, state: GlobalState) -> StateSet {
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
            op @ (Op::And | Op::Or | Op::Implies | Op::Iff) => {
                // Where one operand decides the value, the first such is enough.
                let one_decides = *op != Op::Iff && holds != (*op == Op::And);
                let mut rest = from.clone();
                for (position, operand) in formula.args().iter().enumerate() {
                    let wanted = holds != (*op == Op::Implies && position == 0);
                    if *op != Op::Iff && (!one_decides || position + 1 == formula.args().len()) {
                        self.explain(operand, wanted, &rest, found)?;
                        continue;
                    }
                    let true_in = self.among(operand, &rest)?;
                    for value in [true, false]
                        .into_iter()
                        .filter(|&value| value == wanted || *op == Op::Iff)
                    {
                        let here = if value {
                            rest.clone().and(&true_in)
                        } else {
                            rest.clone().minus(&true_in)
                        };
                        self.explain(operand, value, &here, found)?;
                        if one_decides {
                            rest = rest.minus(&here);
                        }
                    }
                }
                Ok(())
            }
            Op::After => self.explain_step(formula, holds, from, found),
            Op::Quantifier { dual, .. } if !self.needs_automaton(formula) => {
                self.explain_ability(formula, holds, holds != *dual, from, found)
            }
            Op::Quantifier { dual, .. } if holds == *dual => {
                let (start, members) = (
                    from.iter().next().expect("there is a state to explain"),
                    Vec::new(),
                );
                let proof = self.some_path(formula, *dual)?.play(start).map(Proof::Play);
                found.extend(proof.map(|proof| Witness {
                    formula: formula.clone(),
                    holds,
                    from: vec![start],
                    members,
                    proof,
                }));
                Ok(())
            }
            Op::Each { .. } => self.explain(&self.instances(formula)?, holds, from, found),
            Op::Knows { .. } | Op::Ought(_) if !holds => {
                // A path to a state where the operand fails, among those that the operator ranges over.
                let (state, operand) = (
                    from.iter().next().expect("there is a state to explain"),
                    formula.arg(0),
                );
                let Some(doubt) = self
                    .scope(formula, state)?
                    .minus(&self.states(operand)?)
                    .iter()
                    .next()
                else {
                    return Ok(());
                };
                let proof = Proof::Doubt(self.path_to(doubt));
                found.push(Witness {
                    formula: formula.clone(),
                    holds,
                    from: vec![state],
                    members: Vec::new(),
                    proof,
                });
                self.explain(operand, false, &self.only(doubt), found)
            }
            _ => Ok(()),
        })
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
        found.push(Witness {
            formula: formula.clone(),
            holds,
            from: vec![state],
            members: Vec::new(),
            proof,
        });
        self.explain(formula.arg(1), false, &self.only(last), found)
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
        let true_in = self.among(operand, &prover.visited)?;
        let agreeing = if holds {
            prover.visited.and(&true_in)
        } else {
            prover.visited.minus(&true_in)
        };
        self.explain(operand, holds, &agreeing, found)
    }
}
