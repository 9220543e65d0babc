//! Abilities by trying every memoryless strategy against every reply, and judging the plays that remain.

use super::cases::{below, one_in, pick};
use monatl_models::index::product_of;
use quickcheck::Gen;
use std::collections::BTreeSet;

pub struct Step {
    pub from: usize,
    /// By agent: its move, unless it is not picked.
    pub moves: Vec<Option<usize>>,
    pub to: usize,
}

pub struct Duty {
    pub owner: Option<usize>,
    /// By step.
    pub enabled: Vec<bool>,
    pub taken: Vec<bool>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Sight {
    /// It sees the state as a member, and is unrestricted as an opponent.
    Untyped,
    /// Untyped, under imperfect information.
    UntypedBlind,
    Positional,
    Uniform,
}

/// State 0 is the initial one.
#[derive(Default)]
pub struct Arena {
    pub states: usize,
    pub steps: Vec<Step>,
    /// By agent, and by agent and state.
    pub sight: Vec<Sight>,
    pub views: Vec<Vec<usize>>,
    pub moves: Vec<Vec<Vec<usize>>>,
    pub duties: Vec<Duty>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Goal {
    Next,
    Finally,
    Globally,
}

/// For some agents, by state: a move.
pub type Strategy = Vec<(usize, Vec<usize>)>;

/// A state, and whether the goal is met or failed.
type Node = (usize, Option<bool>);

/// A random coalition of the first agents, a goal, and the text of both but for the operand.
pub fn ability(random: &mut Gen, agents: &[&str]) -> (Vec<usize>, Goal, String) {
    let members: Vec<usize> = (0..agents.len()).filter(|_| one_in(random, 2)).collect();
    let (goal, operator) = pick(
        random,
        &[
            (Goal::Next, "X"),
            (Goal::Finally, "F"),
            (Goal::Globally, "G"),
        ],
    );
    let names: Vec<&str> = members.iter().map(|&member| agents[member]).collect();
    (members, goal, format!("<<{}>> {operator}", names.join(",")))
}

pub fn table(random: &mut Gen, length: usize, bound: usize) -> Vec<usize> {
    (0..length).map(|_| below(random, bound)).collect()
}

fn follows(strategy: &Strategy, step: &Step) -> bool {
    let agrees = |(agent, moves): &(usize, Vec<usize>)| {
        step.moves[*agent].is_none_or(|own| own == moves[step.from])
    };
    strategy.iter().all(agrees)
}

fn reachable(start: Node, arcs: &[(Node, usize, Node)]) -> BTreeSet<Node> {
    let (mut seen, mut todo) = (BTreeSet::from([start]), vec![start]);
    while let Some(node) = todo.pop() {
        let next = arcs.iter().filter(|arc| arc.0 == node).map(|arc| arc.2);
        todo.extend(next.filter(|&next| seen.insert(next)));
    }
    seen
}

impl Arena {
    pub fn strategies(&self, agents: &[usize]) -> Vec<Strategy> {
        let of = |&agent: &usize| -> Vec<(usize, Vec<usize>)> {
            let is_blind = matches!(self.sight[agent], Sight::Uniform | Sight::UntypedBlind);
            let views = &self.views[agent];
            let first = |state: usize| {
                if is_blind {
                    views.iter().position(|&view| view == views[state]).unwrap()
                } else {
                    state
                }
            };
            let options = |state| {
                if first(state) == state {
                    self.moves[agent][state].clone()
                } else {
                    vec![0]
                }
            };
            let choices = product_of(&(0..self.states).map(options).collect::<Vec<_>>());
            let spread = |choice: Vec<usize>| {
                (
                    agent,
                    (0..self.states).map(|state| choice[first(state)]).collect(),
                )
            };
            choices.into_iter().map(spread).collect()
        };
        product_of(&agents.iter().map(of).collect::<Vec<_>>())
    }

    pub fn bound_opponents(&self, members: &[usize]) -> Vec<usize> {
        let is_typed =
            |&agent: &usize| matches!(self.sight[agent], Sight::Positional | Sight::Uniform);
        (0..self.sight.len())
            .filter(|agent| !members.contains(agent))
            .filter(is_typed)
            .collect()
    }

    pub fn can(&self, members: &[usize], goal: Goal, operand: &[bool], start: usize) -> bool {
        // One step is free of the types, unless only some plays count.
        let is_bound = goal != Goal::Next || self.duties.iter().any(|duty| duty.owner.is_some());
        let replies = self.strategies(&if is_bound {
            self.bound_opponents(members)
        } else {
            Vec::new()
        });
        let wins = |own: &Strategy| {
            replies
                .iter()
                .all(|reply| self.wins(own, reply, goal, operand, start))
        };
        self.strategies(members).iter().any(wins)
    }

    /// Whether some step follows a strategy. An agent with no move of its own is excused.
    fn has_outcome(&self, own: &Strategy, state: usize) -> bool {
        let steps = || self.steps.iter().filter(|step| step.from == state);
        let is_possible = |(agent, moves): &(usize, Vec<usize>)| {
            let mut possible = steps().filter_map(|step| step.moves[*agent]).peekable();
            possible.peek().is_none() || possible.any(|possible| possible == moves[state])
        };
        own.iter().all(is_possible) && steps().any(|step| follows(own, step))
    }

    pub fn wins(
        &self,
        own: &Strategy,
        reply: &Strategy,
        goal: Goal,
        operand: &[bool],
        start: usize,
    ) -> bool {
        let judge = |state: usize, is_first: bool| match goal {
            Goal::Next => (!is_first).then_some(operand[state]),
            Goal::Finally => operand[state].then_some(true),
            Goal::Globally => (!operand[state]).then_some(false),
        };
        let mut arcs = Vec::new();
        for (position, step) in self.steps.iter().enumerate() {
            let is_possible =
                |strategy: &Strategy| strategy.is_empty() || self.has_outcome(strategy, step.from);
            for before in [None, Some(true), Some(false)] {
                if [own, reply]
                    .iter()
                    .all(|strategy| follows(strategy, step) && is_possible(strategy))
                {
                    arcs.push((
                        (step.from, before),
                        position,
                        (step.to, before.or(judge(step.to, false))),
                    ));
                }
            }
        }
        let nodes = reachable((start, judge(start, true)), &arcs);
        arcs.retain(|arc| nodes.contains(&arc.0));
        let is_stuck =
            |node: &Node| node.1.is_none() && !own.is_empty() && !self.has_outcome(own, node.0);
        // Only an owner of a constraint can be kept from going on fairly.
        let fails_at_once = self.duties.iter().all(|duty| duty.owner.is_none());
        if nodes
            .iter()
            .any(|node| is_stuck(node) || (fails_at_once && node.1 == Some(false)))
        {
            return false;
        }
        let is_own = |duty: &Duty| own.iter().any(|member| Some(member.0) == duty.owner);
        self.cycles(&arcs).iter().all(|(node, steps)| {
            let is_kept = |duty: &&Duty| {
                !steps.iter().any(|&step| duty.enabled[step])
                    || steps.iter().any(|&step| duty.taken[step])
            };
            let broken: Vec<&Duty> = self.duties.iter().filter(|duty| !is_kept(duty)).collect();
            let meets = node.1.unwrap_or(goal == Goal::Globally);
            !broken.iter().any(|duty| is_own(duty)) && (meets || !broken.is_empty())
        })
    }

    /// For each way to avoid some steps for good: a node of each component, and the steps inside it.
    fn cycles(&self, arcs: &[(Node, usize, Node)]) -> Vec<(Node, Vec<usize>)> {
        let avoidable = |duty: &'_ Duty| vec![Vec::new(), duty.enabled.clone(), duty.taken.clone()];
        let mut found = Vec::new();
        for avoided in product_of(&self.duties.iter().map(avoidable).collect::<Vec<_>>()) {
            let is_left = |arc: &&(Node, usize, Node)| {
                !avoided.iter().any(|steps| steps.get(arc.1) == Some(&true))
            };
            let left: Vec<_> = arcs.iter().filter(is_left).copied().collect();
            let nodes: BTreeSet<Node> = left.iter().flat_map(|arc| [arc.0, arc.2]).collect();
            let ahead: std::collections::BTreeMap<Node, _> = nodes
                .iter()
                .map(|&node| (node, reachable(node, &left)))
                .collect();
            for node in nodes {
                let inside = left
                    .iter()
                    .filter(|arc| ahead[&node].contains(&arc.0) && ahead[&arc.2].contains(&node));
                let steps: Vec<usize> = inside.map(|arc| arc.1).collect();
                found.extend((!steps.is_empty()).then_some((node, steps)));
            }
        }
        found
    }
}
