//! Fair cycles in a graph (Emerson and Lei, 1987), and the plays that lead to them.
//!
//! An infinite play ends up within one strongly connected component, where it can see all colours. If those
//! break a strong constraint, a fair play there must avoid the arcs that enable it, and the search goes on in
//! what is left.

use monatl_models::game::{Colours, Constraint};
use monatl_models::{GlobalState, JointAction, Result, Stop};
use rustc_hash::FxHashMap;
use std::collections::VecDeque;

/// A path, which goes on for ever from step `repeat` if there is one.
#[derive(Clone, Debug, Default)]
pub struct Play {
    pub steps: Vec<(GlobalState, JointAction)>,
    pub last: GlobalState,
    pub repeat: Option<usize>,
}

impl Play {
    /// Each step with its target.
    pub fn transitions(&self) -> impl Iterator<Item = (GlobalState, JointAction, GlobalState)> {
        let targets = self
            .steps
            .iter()
            .skip(1)
            .map(|step| step.0)
            .chain([self.last]);
        self.steps
            .iter()
            .zip(targets)
            .map(|(&(state, joint), to)| (state, joint, to))
    }
}

#[derive(Clone, Copy)]
pub struct Arc {
    pub joint: JointAction,
    pub to: u32,
    pub colours: Colours,
}

/// A graph whose nodes each stand for a state of a game.
#[derive(Default)]
pub struct Graph {
    pub states: Vec<GlobalState>,
    pub arcs: Vec<Vec<Arc>>,
}

const NONE: u32 = u32::MAX;

/// The strongly connected parts in which a play can stay for ever and be fair.
pub struct FairParts {
    /// By node.
    part_of: Vec<u32>,
    /// By part: the colours that a fair play there must avoid, and those that it can see.
    colours: Vec<(Colours, Colours)>,
    /// By node: whether it leads to a fair part.
    pub leads: Vec<bool>,
}

impl FairParts {
    pub fn contains(&self, node: u32) -> bool {
        self.part_of[node as usize] != NONE
    }
}

impl Graph {
    /// Emerson and Lei's refinement: a component that breaks a constraint loses the arcs that enable it.
    pub fn fair_parts(&self, constraints: &[Constraint], stop: &Stop) -> Result<FairParts> {
        let count = self.arcs.len();
        let mut parts = FairParts {
            part_of: vec![NONE; count],
            colours: Vec::new(),
            leads: vec![false; count],
        };
        let mut search = Tarjan {
            graph: self,
            number: vec![0; count],
            low: vec![0; count],
            stop,
        };
        let all = search.components(&(0..count as u32).collect::<Vec<_>>(), 0)?;
        let mut todo: Vec<(Vec<u32>, Colours)> =
            all.iter().map(|component| (component.clone(), 0)).collect();
        let mut inside = vec![false; count];
        while let Some((nodes, banned)) = todo.pop() {
            nodes.iter().for_each(|&node| inside[node as usize] = true);
            let arcs = nodes.iter().flat_map(|&node| &self.arcs[node as usize]);
            let seen = arcs
                .filter(|arc| inside[arc.to as usize] && arc.colours & banned == 0)
                .map(|arc| arc.colours)
                .reduce(|a, b| a | b);
            nodes.iter().for_each(|&node| inside[node as usize] = false);
            let Some(seen) = seen else { continue };
            let broken = || {
                constraints
                    .iter()
                    .filter(|constraint| constraint.is_broken(seen))
            };
            if broken().next().is_none() {
                nodes
                    .iter()
                    .for_each(|&node| parts.part_of[node as usize] = parts.colours.len() as u32);
                parts.colours.push((banned, seen));
            } else if broken().all(|constraint| !constraint.weak) {
                let banned =
                    broken().fold(banned, |banned, constraint| banned | constraint.enabled);
                todo.extend(
                    search
                        .components(&nodes, banned)?
                        .into_iter()
                        .map(|component| (component, banned)),
                );
            }
        }
        // Tarjan's algorithm gives each component after those that it leads to.
        for component in all {
            let leads = |&node: &u32| {
                parts.contains(node)
                    || self.arcs[node as usize]
                        .iter()
                        .any(|arc| parts.leads[arc.to as usize])
            };
            let leads = component.iter().any(leads);
            component
                .iter()
                .for_each(|&node| parts.leads[node as usize] = leads);
        }
        Ok(parts)
    }

    /// By node: whether it leads to one of the `targets`.
    pub fn leading_to(&self, mut targets: Vec<bool>) -> Vec<bool> {
        let mut sources = vec![Vec::new(); targets.len()];
        for (source, arcs) in self.arcs.iter().enumerate() {
            for arc in arcs {
                sources[arc.to as usize].push(source);
            }
        }
        let mut todo: Vec<usize> = (0..targets.len()).filter(|&node| targets[node]).collect();
        while let Some(node) = todo.pop() {
            for &source in &sources[node] {
                if !targets[source] {
                    targets[source] = true;
                    todo.push(source);
                }
            }
        }
        targets
    }

    /// Adds to a play a shortest path from `start` along `usable` arcs that ends in a `goal` one. Gives its end.
    pub fn extend(
        &self,
        play: &mut Play,
        start: u32,
        usable: impl Fn(&Arc) -> bool,
        goal: impl Fn(&Arc) -> bool,
    ) -> Option<u32> {
        let mut parent: FxHashMap<u32, (u32, JointAction)> = FxHashMap::default();
        let mut queue = VecDeque::from([start]);
        while let Some(node) = queue.pop_front() {
            for arc in self.arcs[node as usize].iter().filter(|arc| usable(arc)) {
                if goal(arc) {
                    let back: Vec<_> = std::iter::successors(Some((node, arc.joint)), |step| {
                        parent.get(&step.0).copied()
                    })
                    .collect();
                    play.steps.extend(
                        back.into_iter()
                            .rev()
                            .map(|(node, joint)| (self.states[node as usize], joint)),
                    );
                    play.last = self.states[arc.to as usize];
                    return Some(arc.to);
                } else if arc.to != start && !parent.contains_key(&arc.to) {
                    parent.insert(arc.to, (node, arc.joint));
                    queue.push_back(arc.to);
                }
            }
        }
        None
    }

    /// A fair infinite play from a node, if it has one.
    pub fn lasso(&self, parts: &FairParts, constraints: &[Constraint], start: u32) -> Option<Play> {
        let mut play = Play::default();
        let entry = if parts.contains(start) {
            start
        } else {
            self.extend(&mut play, start, |_| true, |arc| parts.contains(arc.to))?
        };
        let part = parts.part_of[entry as usize];
        let (banned, seen) = parts.colours[part as usize];
        let inside =
            |arc: &Arc| parts.part_of[arc.to as usize] == part && arc.colours & banned == 0;
        play.repeat = Some(play.steps.len());
        let mut here = entry;
        for constraint in constraints
            .iter()
            .filter(|constraint| seen & constraint.taken != 0)
        {
            here = self.extend(&mut play, here, inside, |arc| {
                arc.colours & constraint.taken != 0
            })?;
        }
        if here != entry || play.repeat == Some(play.steps.len()) {
            self.extend(&mut play, here, inside, |arc| arc.to == entry)?;
        }
        Some(play)
    }
}

struct Tarjan<'a> {
    graph: &'a Graph,
    /// By node: 0 before its visit, and `NONE` once its component is known or outside the nodes at hand.
    number: Vec<u32>,
    low: Vec<u32>,
    stop: &'a Stop,
}

impl Tarjan<'_> {
    fn components(&mut self, nodes: &[u32], banned: Colours) -> Result<Vec<Vec<u32>>> {
        nodes
            .iter()
            .for_each(|&node| self.number[node as usize] = 0);
        let (mut found, mut stack, mut calls, mut visits) =
            (Vec::new(), Vec::new(), Vec::<(usize, usize)>::new(), 0);
        for &root in nodes {
            calls.extend((self.number[root as usize] == 0).then_some((root as usize, 0)));
            while let Some((node, next)) = calls.pop() {
                if self.number[node] == 0 {
                    visits += 1;
                    self.stop.poll(visits as usize)?;
                    (self.number[node], self.low[node]) = (visits, visits);
                    stack.push(node as u32);
                }
                match self.graph.arcs[node].get(next) {
                    Some(arc) if arc.colours & banned != 0 => calls.push((node, next + 1)),
                    Some(arc) if self.number[arc.to as usize] == 0 => {
                        calls.extend([(node, next), (arc.to as usize, 0)])
                    }
                    Some(arc) => {
                        if self.number[arc.to as usize] != NONE {
                            self.low[node] = self.low[node].min(self.low[arc.to as usize]);
                        }
                        calls.push((node, next + 1));
                    }
                    None if self.low[node] == self.number[node] => {
                        let component = stack.split_off(
                            stack
                                .iter()
                                .rposition(|&other| other as usize == node)
                                .expect("it is on the stack"),
                        );
                        component
                            .iter()
                            .for_each(|&member| self.number[member as usize] = NONE);
                        found.push(component);
                    }
                    None => {}
                }
            }
        }
        Ok(found)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fair_play_leaves_a_loop_that_starves_a_constraint() {
        let constraint = Constraint::new(0, None, false).unwrap();
        let arc = |to, colours| Arc {
            joint: JointAction(0),
            to,
            colours,
        };
        // Nodes 0 and 2 enable the constraint and never take it; only node 0 has a way out.
        let starving = |node| arc(node, constraint.enabled);
        let graph = Graph {
            states: GlobalState::range(3).collect(),
            arcs: vec![
                vec![starving(0), arc(1, 0)],
                vec![arc(1, 0)],
                vec![starving(2)],
            ],
        };
        let parts = graph.fair_parts(&[constraint], &Stop::default()).unwrap();
        assert_eq!(parts.leads, [true, true, false]);
        let play = graph.lasso(&parts, &[constraint], 0).unwrap();
        assert_eq!(
            (play.steps.len(), play.repeat, play.last),
            (2, Some(1), GlobalState(1))
        );
    }
}
