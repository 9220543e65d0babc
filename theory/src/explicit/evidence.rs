//! Why a formula has its value: strategies, counter-strategies and paths.

use super::bound::Duel;
use super::{Arena, Checker, Method, Objective, Play, Solution, UniformSearch};
use monatl_models::formula::{Formula, Op};
use monatl_models::game::{Edge, StateSet};
use monatl_models::normal::Path;
use monatl_models::{AgentId, GlobalState, JointAction, Result, deep};

/// The most pieces of evidence for one formula.
const MOST: usize = 64;

#[derive(Clone, Debug)]
pub enum Proof {
    /// The members play their part of the joint action. Those in `uniform` go by their own views.
    Strategy {
        choices: Vec<(GlobalState, JointAction)>,
        uniform: Vec<AgentId>,
    },
    /// For each state and each move of the coalition, a reply and its outcome.
    Counter {
        replies: Vec<(GlobalState, Edge)>,
    },
    Play(Play),
    /// A path from the start to a state that the agents cannot rule out, and where the operand fails.
    Doubt(Play),
    /// No strategy of the allowed kind wins. One attempt, and a play that beats it.
    Attempt {
        choices: Vec<(GlobalState, JointAction)>,
        uniform: Vec<AgentId>,
        play: Play,
    },
}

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
            Op::Quantifier { dual, .. } if formula.arg(0).simple_path().is_some() => {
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
        let arena = Arena::new(self.game, &members, self.stop);
        let solution = arena.solve(&objective, &|_, _| true)?;
        let mut add = |from: &StateSet, proof| {
            found.push(Witness {
                formula: formula.clone(),
                holds,
                from: from.iter().collect(),
                members: members.clone(),
                proof,
            });
        };
        let first = from.iter().next().expect("there is a state to explain");
        let mut visited = StateSet::none(self.game.size());
        let (method, fair) = (
            self.method(&members, objective.path),
            !self.game.fairness.is_empty(),
        );
        let uniform: Vec<AgentId> = members
            .iter()
            .copied()
            .filter(|&member| self.is_uniform(member))
            .collect();
        let needs_search = method != Method::Fixpoint || (fair && objective.path == Path::Until);
        if members
            .iter()
            .any(|&member| self.game.fairness.is_owner(member))
            && objective.path != Path::Next
        {
            // To be fair itself the coalition may need memory, and such a strategy has no table.
            return Ok(());
        } else if wins
            && from.is_subset(&solution.region)
            && (method == Method::Fixpoint || members.is_empty())
        {
            let choose = |state| {
                arena.winning_move(state, &|_, _| true, |next| {
                    solution.helps(&objective, state, next)
                })
            };
            let choices = self.follow(&arena, &objective, from, &mut visited, choose);
            if !members.is_empty() {
                add(
                    from,
                    Proof::Strategy {
                        choices,
                        uniform: if from.count() == 1 {
                            uniform
                        } else {
                            Vec::new()
                        },
                    },
                );
            }
        } else if wins && needs_search && !members.is_empty() {
            let (mut search, mut duel) = (
                UniformSearch::new(self, &members, &objective)?,
                Duel::new(self, &members, &objective),
            );
            let mut rest = from.clone();
            for _ in 0..MOST {
                let Some(state) = rest.iter().next() else {
                    break;
                };
                let found = if method == Method::Uniform {
                    search.strategy(state)?
                } else {
                    duel.strategy(state)?
                };
                let Some((strategy, won)) = found else { break };
                let starts = rest.clone().and(&won);
                let choices = self.follow(&arena, &objective, &starts, &mut visited, |state| {
                    search.cast.played(&strategy, state)
                });
                add(
                    &starts,
                    Proof::Strategy {
                        choices,
                        uniform: uniform.clone(),
                    },
                );
                rest = rest.minus(&won);
            }
        } else if wins {
            return Ok(());
        } else if members.is_empty()
            || method == Method::Counterexamples
            || (needs_search && (fair || solution.region.contains(first)))
        {
            let duel = Duel::new(self, &members, &objective);
            let strategy = duel.attempt()?;
            let Some(play) = duel.beating_play(&strategy, first)? else {
                return Ok(());
            };
            if !members.is_empty() {
                let choices = self.follow(
                    &arena,
                    &objective,
                    &self.only(first),
                    &mut visited,
                    |state| duel.cast.played(&strategy, state),
                );
                add(
                    &self.only(first),
                    Proof::Attempt {
                        choices,
                        uniform,
                        play,
                    },
                );
                return Ok(());
            }
            visited.insert(play.last);
            add(&self.only(first), Proof::Play(play));
        } else {
            let from = from.clone().minus(&solution.region);
            add(
                &from,
                Proof::Counter {
                    replies: self.replies(&arena, &objective, &solution, &from, &mut visited),
                },
            );
        }
        // The last operand is the one that the outcomes make true or false.
        let operand = formula
            .arg(0)
            .args()
            .last()
            .expect("a temporal operator has an operand");
        let true_in = self.among(operand, &visited)?;
        self.explain(
            operand,
            holds,
            &if holds {
                visited.and(&true_in)
            } else {
                visited.minus(&true_in)
            },
            found,
        )
    }

    /// The undecided states that a strategy leads to, with its choice in each.
    fn follow(
        &self,
        arena: &Arena,
        objective: &Objective,
        from: &StateSet,
        visited: &mut StateSet,
        choose: impl Fn(GlobalState) -> Option<JointAction>,
    ) -> Vec<(GlobalState, JointAction)> {
        let mut choices = Vec::new();
        self.spread(objective, from, visited, |state| {
            let Some(joint) = choose(state) else {
                return Vec::new();
            };
            choices.push((state, joint));
            self.game
                .edges(state)
                .iter()
                .copied()
                .filter(|edge| arena.move_of(edge.joint) == arena.move_of(joint))
                .collect()
        });
        choices
    }

    fn replies(
        &self,
        arena: &Arena,
        objective: &Objective,
        solution: &Solution,
        from: &StateSet,
        visited: &mut StateSet,
    ) -> Vec<(GlobalState, Edge)> {
        let mut replies = Vec::new();
        self.spread(objective, from, visited, |state| {
            let spoils = |edge: &Edge| {
                edge.target()
                    .is_some_and(|next| solution.hurts(objective, state, next))
            };
            let edges: Vec<Edge> = arena
                .moves(state)
                .into_iter()
                .filter_map(|edges| edges.into_iter().find(spoils))
                .collect();
            replies.extend(edges.iter().map(|&edge| (state, edge)));
            edges
        });
        replies
    }

    /// Follows the edges that `take` gives until the objective is decided, and marks the states on the way.
    fn spread(
        &self,
        objective: &Objective,
        from: &StateSet,
        visited: &mut StateSet,
        mut take: impl FnMut(GlobalState) -> Vec<Edge>,
    ) {
        let mut queue: std::collections::VecDeque<GlobalState> = from.iter().collect();
        let mut seen = from.clone();
        while let Some(state) = queue.pop_front() {
            let edges = if objective.decided(state).is_none() {
                take(state)
            } else {
                Vec::new()
            };
            let targets = edges.iter().filter_map(|edge| edge.target());
            if objective.path == Path::Next {
                targets.for_each(|next| _ = visited.insert(next));
            } else {
                visited.insert(state);
                queue.extend(targets.filter(|&next| seen.insert(next)));
            }
        }
    }
}
