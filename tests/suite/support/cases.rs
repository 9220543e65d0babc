//! Random specifications, formulas and models.

use super::reference::World;
use monatl_models::formula::{Formula, parse};
use monatl_models::system::System;
use quickcheck::{Arbitrary, Gen};
use std::sync::Arc;

pub fn below(random: &mut Gen, bound: usize) -> usize {
    *random.choose(&(0..bound).collect::<Vec<_>>()).unwrap()
}

pub fn one_in(random: &mut Gen, odds: usize) -> bool {
    below(random, odds) == 0
}

pub fn pick<T: Clone>(random: &mut Gen, items: &[T]) -> T {
    items[below(random, items.len())].clone()
}

pub const AGENTS: [&str; 3] = ["P", "Q", "R"];

/// The words that random formulas are made of.
#[derive(Clone, Debug, Default)]
pub struct Vocabulary {
    pub atoms: Vec<String>,
    pub agents: Vec<String>,
    pub actions: Vec<String>,
    /// Whether to use the common shapes of ATL*, and simple goals.
    pub has_paths: bool,
    pub has_sentences: bool,
}

impl Vocabulary {
    pub fn coalition(&self, random: &mut Gen) -> String {
        self.agents
            .iter()
            .filter(|_| one_in(random, 2))
            .cloned()
            .collect::<Vec<_>>()
            .join(",")
    }

    /// Quantifiers and bindings for all agents, in some order.
    pub fn prefix(&self, random: &mut Gen) -> String {
        let (mut agents, mut text) = (self.agents.clone(), String::new());
        while !agents.is_empty() {
            let (agent, variable) = (
                agents.remove(below(random, agents.len())),
                format!("x{}", agents.len()),
            );
            let (open, close) = pick(random, &[("<<", ">>"), ("[[", "]]")]);
            text += &format!("{open}{variable}{close} ({agent}, {variable}) ");
        }
        text
    }

    pub fn text(&self, random: &mut Gen, depth: usize) -> String {
        if depth == 0 || one_in(random, 7) {
            return format!("{}{}", pick(random, &["", "!"]), pick(random, &self.atoms));
        }
        let (f, g) = (self.text(random, depth - 1), self.text(random, depth - 1));
        if self.has_sentences && one_in(random, 3) {
            let goal = pick(
                random,
                &[
                    format!("X {f}"),
                    format!("F {f}"),
                    format!("G {f}"),
                    format!("({f} U {g})"),
                ],
            );
            return format!("({} {goal})", self.prefix(random));
        }
        let coalition = self.coalition(random);
        let quantifier = if one_in(random, 3) {
            format!("[[{coalition}]]")
        } else {
            format!("<<{coalition}>>")
        };
        if self.has_paths && one_in(random, 2) {
            let [first, second] = [f, g].map(|f| {
                format!(
                    "{}{f}",
                    pick(random, &["", "X ", "F ", "G ", "G F ", "G F ", "F G "])
                )
            });
            let third = format!(
                "{} {}",
                pick(random, &["F", "G", "G F", "F G"]),
                self.text(random, 0)
            );
            let [inner, outer] = [0; 2].map(|_| pick(random, &["&", "&", "|", "->", "<->"]));
            return if one_in(random, 2) {
                format!("{quantifier} ({first} {outer} {third})")
            } else {
                format!("{quantifier} (({first} {inner} {second}) {outer} {third})")
            };
        }
        match below(random, 12) {
            0 => format!("!{f}"),
            1..=3 => format!("({f} {} {g})", pick(random, &["&", "&", "|", "->", "<->"])),
            4 if !self.actions.is_empty() => {
                format!(
                    "[{}{}] {f}",
                    pick(random, &["", "!"]),
                    pick(random, &self.actions)
                )
            }
            4..=9 => format!("{quantifier} {} {f}", pick(random, &["X", "F", "G"])),
            _ => format!("{quantifier} ({f} {} {g})", pick(random, &["U", "R", "W"])),
        }
    }

    /// A formula of one of the shapes that specifications have.
    pub fn requirement(&self, random: &mut Gen) -> Formula {
        let text = match below(random, 6) {
            0 | 1 => format!("AG ({} -> {})", self.text(random, 0), self.text(random, 2)),
            2 => format!("EF ({} & {})", self.text(random, 0), self.text(random, 1)),
            3 => {
                // Only imperfect information lets an operator differ from its unfolding.
                let (coalition, op, f) = (
                    self.coalition(random),
                    pick(random, &["F", "G"]),
                    self.text(random, 0),
                );
                let link = if op == "F" { "|" } else { "&" };
                format!(
                    "({f} {link} <<{coalition}>> X <<{coalition}>> {op} {f}) & !<<{coalition}>> {op} {f}"
                )
            }
            _ => self.text(random, 3),
        };
        parse(&text).unwrap()
    }
}

/// A specification: the text before its requirements, and those.
#[derive(Clone)]
pub struct Case {
    pub head: String,
    pub require: Vec<Formula>,
}

impl std::fmt::Debug for Case {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "\n{}", self.text())
    }
}

/// States, actions and propositions of each agent.
pub type Shape = &'static [(usize, usize, usize)];

impl Case {
    pub fn text(&self) -> String {
        let lines: String = self
            .require
            .iter()
            .enumerate()
            .map(|(n, f)| format!("r{n} = \"{f}\"\n"))
            .collect();
        format!("{}\n[require]\n{lines}", self.head)
    }

    pub fn system(&self) -> Arc<System> {
        super::system(&self.text())
    }

    /// Agents with no requirements yet. About half of the cases have pins, and a quarter have emotions.
    pub fn agents(random: &mut Gen, shape: Shape) -> (Self, Vocabulary) {
        let mut head = format!(
            "information = \"{}\"\n",
            pick(random, &["perfect", "imperfect"])
        );
        let mut words = Vocabulary::default();
        let (pinned, boxes) = (one_in(random, 2), one_in(random, 3));
        for (name, &(states, actions, props)) in AGENTS.iter().zip(shape) {
            let state = |random: &mut Gen| format!("s{}", below(random, states));
            let on = |random: &mut Gen| {
                let other = below(random, shape.len());
                format!(
                    "{{ {} = \"a{}\" }}",
                    AGENTS[other],
                    below(random, shape[other].1)
                )
            };
            let feels = props > 0 && one_in(random, 4);
            let props: Vec<String> = (usize::from(feels)..props)
                .map(|n| format!("{}{n}", name.to_lowercase()))
                .collect();
            head += &format!(
                "[agents.{name}]\nstates = {states}\nactions = {actions}\nprops = {props:?}\n"
            );
            words.agents.push(name.to_string());
            words.atoms.extend(props.iter().chain(&props).cloned());
            words.actions.extend(
                (0..actions)
                    .filter(|_| boxes)
                    .map(|n| format!("{name}.a{n}")),
            );
            if feels {
                head += "emotions = [\"joy\"]\n";
                head += pick(
                    random,
                    &["", "max_step = 1\n", "max_step = 1\n", "inertia = true\n"],
                );
                if one_in(random, 2) {
                    head += &format!(
                        "effects = [{{ on = {}, change = {{ joy = {} }} }}]\n",
                        on(random),
                        pick(random, &[-1, 1, 2])
                    );
                }
                words.atoms.extend(
                    ["= high", "= low", "= 0", "<= 0"].map(|test| format!("{name}.joy {test}")),
                );
            }
            match if pinned { below(random, 9) } else { 9 } {
                0 => head += &format!("initial = [\"{}\", \"{}\"]\n", state(random), state(random)),
                1 => {
                    head += &format!(
                        "labels = {{ {} = {:?} }}\n",
                        state(random),
                        &props[..props.len().min(below(random, 2))]
                    )
                }
                2 => {
                    head += &format!(
                        "protocol = {{ {} = [\"a{}\"] }}\n",
                        state(random),
                        below(random, actions)
                    )
                }
                3 => {
                    let (from, on, to) = (state(random), on(random), state(random));
                    head += &format!(
                        "transitions = [{{ from = \"{from}\", on = {on}, to = \"{to}\" }}]\n"
                    );
                }
                4 => words.atoms.push(format!("{name}@{}", state(random))),
                5 if feels => {
                    head += &format!("feelings = {{ {} = {{ joy = 1 }} }}\n", state(random))
                }
                _ => {}
            }
        }
        (
            Self {
                head,
                require: Vec::new(),
            },
            words,
        )
    }

    /// Fewer and smaller requirements.
    pub fn smaller(&self) -> impl Iterator<Item = Self> + use<> {
        let mut smaller = Vec::new();
        for (at, formula) in self.require.iter().enumerate() {
            let parts = formula
                .subformulas()
                .skip(1)
                .filter(|part| !part.is_path())
                .map(|part| vec![part.clone()]);
            for replacement in std::iter::once(Vec::new()).chain(parts) {
                let require = [&self.require[..at], &replacement, &self.require[at + 1..]].concat();
                smaller.push(Self {
                    head: self.head.clone(),
                    require,
                });
            }
        }
        smaller.into_iter()
    }
}

/// A case whose models can all be listed.
#[derive(Clone, Debug)]
pub struct Tiny(pub Case);

pub const TINY: [Shape; 7] = [
    &[(2, 2, 1), (1, 2, 0)],
    &[(2, 2, 1), (2, 1, 1)],
    &[(1, 2, 0), (3, 1, 1)],
    &[(1, 2, 0), (3, 1, 1)],
    &[(3, 2, 1)],
    &[(3, 1, 2)],
    &[(4, 1, 1)],
];

impl Arbitrary for Tiny {
    fn arbitrary(random: &mut Gen) -> Self {
        let shape = pick(random, &TINY);
        let (mut case, words) = Case::agents(random, shape);
        case.require = (0..=below(random, 4))
            .map(|_| words.requirement(random))
            .collect();
        Self(case)
    }

    fn shrink(&self) -> Box<dyn Iterator<Item = Self>> {
        Box::new(self.0.smaller().map(Self))
    }
}

const LARGER: [Shape; 7] = [
    &[(3, 2, 2), (3, 2, 1)],
    &[(2, 2, 1), (2, 2, 1), (2, 2, 1)],
    &[(5, 2, 3)],
    &[(6, 1, 3)],
    &[(4, 3, 2), (1, 2, 0)],
    &[(2, 3, 1), (4, 1, 2)],
    &[(1, 2, 0), (4, 2, 2)],
];

/// A larger case together with a model of it: each random requirement is negated if the model fails it.
#[derive(Clone, Debug)]
pub struct Planted {
    pub case: Case,
    pub world: World,
    pub words: Vocabulary,
}

impl Planted {
    pub fn with(
        random: &mut Gen,
        agents: impl Fn(&mut Gen) -> (Case, Vocabulary),
        requirements: usize,
    ) -> Self {
        loop {
            let (mut case, words) = agents(random);
            let Some(world) = World::random(&case.system(), random) else {
                continue;
            };
            for _ in 0..requirements {
                let formula = words.requirement(random);
                case.require.extend(
                    [formula.clone(), formula.negated()]
                        .into_iter()
                        .find(|formula| world.holds(formula)),
                );
            }
            return Self { case, world, words };
        }
    }
}

impl Arbitrary for Planted {
    fn arbitrary(random: &mut Gen) -> Self {
        let agents = |random: &mut Gen| {
            let shape = pick(random, &LARGER);
            Case::agents(random, shape)
        };
        let mut planted = Self::with(random, agents, 12);
        // Invariants and goals that nearly fix the model, which is where pruning goes wrong if it does.
        for _ in 0..60 {
            let [a, b, c] = [0; 3].map(|_| planted.words.text(random, 0));
            let shapes = [
                format!("AG ({a} & {b} -> AX {c})"),
                format!("EF ({a} & {b} & {c})"),
                format!("AG ({a} | {b})"),
            ];
            let formula = parse(&pick(random, &shapes)).unwrap();
            planted
                .case
                .require
                .extend(planted.world.holds(&formula).then_some(formula));
        }
        planted
    }

    fn shrink(&self) -> Box<dyn Iterator<Item = Self>> {
        let this = self.clone();
        let smaller = self.case.smaller().map(move |case| Self {
            case,
            ..this.clone()
        });
        Box::new(smaller.filter(|planted| {
            planted
                .case
                .require
                .iter()
                .all(|formula| planted.world.holds(formula))
        }))
    }
}
