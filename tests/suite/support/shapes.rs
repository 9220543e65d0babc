//! The reference semantics of ATL*, for Boolean combinations of `X`, `F`, `G`, `G F` and `F G` over state formulas,
//! by nested fixpoints. It covers simple goals and subjective ability too, but neither fairness nor strategy types.

use super::reference::{Plan, Set, World, fixpoint, has};
use monatl_models::formula::{Formula, Op, Temporal};
use monatl_models::system::{IDLE, Information, Schedule, System};
use monatl_models::{ActionId, AgentId};

pub fn covers(system: &System) -> bool {
    system.schedule != Schedule::Fair && system.agents.iter().all(|agent| agent.ability.is_none())
}

/// A part of a path formula below its connectives: its temporal operators, and where its operands hold.
struct Leaf {
    address: usize,
    operators: Vec<Temporal>,
    first: Set,
    last: Set,
}

struct Shape<'a> {
    path: &'a Formula,
    negated: bool,
    leaves: Vec<Leaf>,
    world: &'a World,
    pre: &'a dyn Fn(Set) -> Set,
}

impl Shape<'_> {
    fn value(&self, formula: &Formula, values: &[bool]) -> bool {
        if let Some(leaf) = self
            .leaves
            .iter()
            .position(|leaf| leaf.address == formula.address())
        {
            return values[leaf];
        }
        let args: Vec<bool> = formula
            .args()
            .iter()
            .map(|arg| self.value(arg, values))
            .collect();
        match formula.op() {
            Op::Not => !args[0],
            Op::And => !args.contains(&false),
            Op::Or => args.contains(&true),
            Op::Implies => !args[0] || args[1],
            _ => args[0] == args[1],
        }
    }

    /// The states from which the play is won, if they come after `time` steps that have decided these leaves.
    fn wins(&self, time: usize, decided: &[Option<bool>]) -> Set {
        use Temporal::{Finally, Globally, Next, Release, Until, WeakUntil};
        let read = |state: usize| -> Vec<Option<bool>> {
            let one = |(leaf, known): (&Leaf, &Option<bool>)| {
                let (first, last) = (has(leaf.first, state), has(leaf.last, state));
                known.or(match leaf.operators[..] {
                    [] => Some(last),
                    [Next] => (time == 1).then_some(last),
                    [Finally] => last.then_some(true),
                    [Globally] => (!last).then_some(false),
                    [Until | WeakUntil] => (last || !first).then_some(last),
                    [Release] => (!last || first).then_some(last),
                    _ => None,
                })
            };
            self.leaves.iter().zip(decided).map(one).collect()
        };
        let staying = self.world.set(|state| time == 2 && read(state) == decided);
        let (mut exits, mut rest) = (0, self.world.set(|_| true) & !staying);
        while rest != 0 {
            let later = read(rest.trailing_zeros() as usize);
            let alike = self.world.set(|state| read(state) == later);
            exits |= alike & (self.pre)(self.wins(2.min(time + 1), &later));
            rest &= !alike;
        }
        let recurring: Vec<usize> = (0..decided.len())
            .filter(|&leaf| self.leaves[leaf].operators.len() == 2)
            .collect();
        if time < 2 {
            exits
        } else {
            self.in_the_limit(decided, &recurring, staying, exits)
        }
    }

    /// The plays that stay in `zone` see at most the `recurring` leaves' colours: that of `G F p` is `p`, and that
    /// of `F G p` is `!p`. Whoever wins when all recur needs to see each in turn, or to win without it.
    fn in_the_limit(
        &self,
        decided: &[Option<bool>],
        recurring: &[usize],
        zone: Set,
        exits: Set,
    ) -> Set {
        let value = |(at, leaf): (usize, &Leaf)| match leaf.operators[..] {
            [outer, _] => recurring.contains(&at) == (outer == Temporal::Globally),
            _ => decided[at].unwrap_or(!matches!(
                leaf.operators[..],
                [Temporal::Finally | Temporal::Until]
            )),
        };
        let is_won = self.value(
            self.path,
            &self
                .leaves
                .iter()
                .enumerate()
                .map(value)
                .collect::<Vec<_>>(),
        ) != self.negated;
        fixpoint(if is_won { self.world.set(|_| true) } else { 0 }, |set| {
            let onward = zone & (self.pre)(set);
            let without = |&at: &usize| {
                let leaf = &self.leaves[at];
                let colour = if leaf.operators[0] == Temporal::Globally {
                    leaf.last
                } else {
                    !leaf.last
                };
                let fewer: Vec<usize> = recurring
                    .iter()
                    .copied()
                    .filter(|&other| other != at)
                    .collect();
                self.in_the_limit(decided, &fewer, zone & !colour, exits | (onward & colour))
            };
            let sets = recurring.iter().map(without);
            sets.reduce(|a, b| if is_won { a & b } else { a | b })
                .unwrap_or(exits | onward)
        })
    }
}

impl World {
    fn leaves(&self, formula: &Formula) -> Vec<Leaf> {
        if formula.is_path() && !matches!(formula.op(), Op::Temporal(_)) {
            return formula
                .args()
                .iter()
                .flat_map(|arg| self.leaves(arg))
                .collect();
        }
        let (mut operators, mut operands) = (Vec::new(), std::slice::from_ref(formula));
        while let Op::Temporal(operator) = operands[0].op() {
            operators.push(*operator);
            operands = operands[0].args();
        }
        let (first, last) = (
            self.states_of(&operands[0]),
            self.states_of(&operands[operands.len() - 1]),
        );
        vec![Leaf {
            address: formula.address(),
            operators,
            first,
            last,
        }]
    }

    /// The agents choose in this order, each for the goal if true. The others and the scheduler are against it.
    fn forces(edges: &[&(Vec<ActionId>, usize)], order: &[(AgentId, bool)], goal: Set) -> bool {
        let Some((&(agent, is_for), later)) = order.split_first() else {
            return edges.iter().all(|edge| has(goal, edge.1));
        };
        let mut results = edges
            .iter()
            .map(|edge| edge.0[agent])
            .filter(|&action| action != IDLE)
            .map(|action| {
                let kept: Vec<_> = edges
                    .iter()
                    .copied()
                    .filter(|edge| [action, IDLE].contains(&edge.0[agent]))
                    .collect();
                Self::forces(&kept, later, goal)
            });
        if is_for {
            results.any(|wins| wins)
        } else {
            results.all(|wins| wins)
        }
    }

    /// For a quantifier or a sentence.
    pub fn strategic(&self, formula: &Formula) -> Set {
        let agents = formula
            .op()
            .agents()
            .iter()
            .map(|name| self.system.agent_named(name).unwrap());
        let (order, negated): (Vec<(AgentId, bool)>, bool) = match formula.op() {
            Op::Strategies(prefix) => (agents.zip(prefix.exists.iter().copied()).collect(), false),
            op => (
                agents.map(|agent| (agent, true)).collect(),
                matches!(op, Op::Quantifier { dual: true, .. }),
            ),
        };
        let members: Vec<AgentId> = order.iter().map(|chooser| chooser.0).collect();
        let planned = if self.system.information == Information::Perfect {
            &[]
        } else {
            &members[..]
        };
        let doubted = |state: usize| {
            let is_subjective = self.system.information == Information::Subjective;
            let is_alike = |other| {
                is_subjective
                    && members
                        .iter()
                        .any(|&id| self.view(state, id) == self.view(other, id))
            };
            1 << state | (self.set(is_alike) & self.reachable())
        };
        let doubted: Vec<Set> = (0..self.states.len()).map(doubted).collect();
        let (path, mut wins) = (formula.arg(0), 0);
        let mut leaves = self.leaves(path);
        for plans in self.plans(planned) {
            let plans: Vec<&Plan> = plans.iter().collect();
            let pre = |goal| {
                self.set(|state| {
                    Self::forces(
                        &self.following(&plans, state).collect::<Vec<_>>(),
                        &order,
                        goal,
                    )
                })
            };
            let shape = Shape {
                path,
                negated,
                leaves,
                world: self,
                pre: &pre,
            };
            let objectively = shape.wins(0, &vec![None; shape.leaves.len()]);
            wins |= self.set(|state| doubted[state] & !objectively == 0);
            leaves = shape.leaves;
        }
        if negated { !wins } else { wins }
    }
}
