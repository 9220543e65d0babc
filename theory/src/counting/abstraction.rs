//! A graph on a view's valuations into which every model maps. Each modal operator, whatever its coalition,
//! implies its existential CTL form, so evaluating those bounds from above where a formula can hold.

use super::view::{Quantity, View};
use indexmap::IndexSet;
use monatl_models::normal::{Goal, Path, Term, TermId};
use monatl_models::system::{Distinctions, System};

/// Word operations spent on one view. Past it the abstraction learns no more, which is always sound.
const BUDGET: usize = 20_000_000;
/// The most joint actions to sort into classes.
const MOST_JOINTS: usize = 1 << 12;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Set<const W: usize>([u64; W]);

impl<const W: usize> Set<W> {
    pub const NONE: Self = Self([0; W]);
    const ALL: Self = Self([!0; W]);

    fn of(count: usize, member: impl Fn(usize) -> bool) -> Self {
        let mut set = Self::NONE;
        (0..count)
            .filter(|&at| member(at))
            .for_each(|at| set.insert(at));
        set
    }

    pub fn insert(&mut self, at: usize) {
        self.0[at / 64] |= 1 << (at % 64);
    }

    fn contains(self, at: usize) -> bool {
        self.0[at / 64] >> (at % 64) & 1 == 1
    }

    pub fn meets(self, other: Self) -> bool {
        self & other != Self::NONE
    }

    pub fn iter(mut self) -> impl Iterator<Item = usize> + Clone {
        std::iter::from_fn(move || {
            let word = self.0.iter().position(|&word| word != 0)?;
            let bit = self.0[word].trailing_zeros() as usize;
            self.0[word] &= self.0[word] - 1;
            Some(64 * word + bit)
        })
    }

    /// The union of the rows of its members.
    fn image(self, rows: &[Self]) -> Self {
        self.iter().fold(Self::NONE, |image, at| image | rows[at])
    }

    /// The least superset that holds the part of its image inside `within`.
    fn closure(mut self, rows: &[Self], within: Self) -> Self {
        let mut frontier = self;
        while frontier != Self::NONE {
            frontier = frontier.image(rows) & within & !self;
            self = self | frontier;
        }
        self
    }
}

impl<const W: usize> std::ops::BitAnd for Set<W> {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(std::array::from_fn(|at| self.0[at] & other.0[at]))
    }
}

impl<const W: usize> std::ops::BitOr for Set<W> {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(std::array::from_fn(|at| self.0[at] | other.0[at]))
    }
}

impl<const W: usize> std::ops::Not for Set<W> {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.0.map(|word| !word))
    }
}

/// Joint actions that the filters and the view's emotions cannot tell apart.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Class {
    in_filter: Vec<bool>,
    /// By variable.
    deltas: Vec<Option<i32>>,
}

/// `None` if there are too many to go through.
fn classes_of(system: &System, goal: &Goal, view: &View) -> Option<IndexSet<Class>> {
    let mut distinctions = Distinctions::none(system);
    distinctions.split(goal.terms.filters().flat_map(|filter| filter.atoms()));
    let feeling = view
        .variables
        .iter()
        .filter(|variable| matches!(variable.quantity, Quantity::Emotion(_)));
    let effects = feeling.flat_map(|variable| system.agents[variable.agent].listed_effects());
    distinctions.split(effects.flat_map(|effect| effect.on.parts()));
    if distinctions.count() > MOST_JOINTS {
        return None;
    }
    let mut classes = IndexSet::new();
    let Ok(()) = distinctions.each_joint::<std::convert::Infallible>(None, |joint| {
        let delta = |variable: &super::view::Variable| match variable.quantity {
            Quantity::Emotion(emotion) => system.agents[variable.agent].delta(emotion, joint),
            Quantity::Prop(_) => None,
        };
        let in_filter = goal
            .terms
            .filters()
            .map(|filter| filter.matches(joint))
            .collect();
        classes.insert(Class {
            in_filter,
            deltas: view.variables.iter().map(delta).collect(),
        });
        Ok(())
    });
    Some(classes)
}

pub struct Abstraction<'a, const W: usize> {
    goal: &'a Goal,
    terms: Vec<(TermId, &'a Term)>,
    count: usize,
    /// With the successors of each valuation.
    classes: Vec<(Class, Vec<Set<W>>)>,
    successors: Vec<Set<W>>,
    predecessors: Vec<Set<W>>,
    /// By term: where it may hold.
    upper: Vec<Set<W>>,
    work: usize,
}

impl<'a, const W: usize> Abstraction<'a, W> {
    /// `None` if it would be too dear.
    pub fn new(system: &System, goal: &'a Goal, used: &[TermId], view: &View) -> Option<Self> {
        let count = view.valuations.len();
        let mut classes: Vec<(Class, Vec<Set<W>>)> = Vec::new();
        for class in classes_of(system, goal, view)? {
            if (classes.len() + 1) * count * (used.len() * W + count) > BUDGET / 8 {
                return None;
            }
            let successors = |before: &Vec<i32>| {
                view.variables
                    .iter()
                    .enumerate()
                    .fold(Set::ALL, |set, (at, variable)| match variable.quantity {
                        Quantity::Emotion(_) => {
                            let (low, high) = system.agents[variable.agent]
                                .next_levels(before[at], class.deltas[at]);
                            set & Set::of(count, |after| {
                                (low..=high).contains(&view.valuations[after][at])
                            })
                        }
                        Quantity::Prop(_) => set,
                    })
            };
            let successors = view.valuations.iter().map(successors).collect();
            classes.push((class, successors));
        }
        let mut upper = vec![Set::ALL; goal.terms.count()];
        let terms: Vec<_> = used.iter().map(|&id| (id, &goal.terms[id])).collect();
        for &(id, term) in &terms {
            if let Term::Literal {
                agent,
                fact,
                positive,
            } = *term
            {
                upper[id] = Set::of(count, |valuation| {
                    view.holds(valuation, agent, fact) != Some(!positive)
                });
            }
        }
        Some(Self {
            goal,
            terms,
            count,
            classes,
            successors: Vec::new(),
            predecessors: Vec::new(),
            upper,
            work: 0,
        })
    }

    /// The valuations that a model may reach and those that it may start in; `None` if there is no model.
    pub fn reachable(&mut self) -> Option<(Set<W>, Set<W>)> {
        let mut alive = Set::of(self.count, |_| true);
        loop {
            self.link(alive);
            let (left, initial) = self.eliminate(alive)?;
            let reached = initial.closure(&self.successors, left);
            if self.work > BUDGET / 2 || (!self.narrow_edges(reached) && reached == alive) {
                return Some((reached, initial));
            }
            alive = reached;
        }
    }

    /// Whether it can be shown that every model reaches a valuation of `kind`.
    pub fn needs(&mut self, alive: Set<W>, kind: Set<W>) -> bool {
        self.work < BUDGET && self.eliminate(alive & !kind).is_none()
    }

    fn link(&mut self, alive: Set<W>) {
        let union = |from| {
            self.classes
                .iter()
                .fold(Set::NONE, |all, (_, successors)| all | successors[from])
                & alive
        };
        self.successors = (0..self.count).map(union).collect();
        self.predecessors = vec![Set::NONE; self.count];
        for from in alive.iter() {
            self.successors[from]
                .iter()
                .for_each(|to| self.predecessors[to].insert(from));
        }
        self.work += self.count * self.count;
    }

    /// Drops valuations at which an invariant cannot hold, until none is left to drop.
    fn eliminate(&mut self, mut alive: Set<W>) -> Option<(Set<W>, Set<W>)> {
        loop {
            self.evaluate(alive);
            let all = |terms: &[TermId], start: Set<W>| {
                terms.iter().fold(start, |set, &id| set & self.upper[id])
            };
            let left = all(
                &self.goal.invariants,
                alive & alive.image(&self.predecessors),
            );
            let initial = all(&self.goal.initially, left);
            if initial == Set::NONE
                || self
                    .goal
                    .somewhere
                    .iter()
                    .any(|&id| !initial.meets(self.upper[id]))
            {
                return None;
            } else if left == alive || self.work > BUDGET {
                return Some((left, initial));
            }
            alive = left;
        }
    }

    fn evaluate(&mut self, alive: Set<W>) {
        for &(id, term) in &self.terms {
            let upper = &self.upper;
            self.work += if matches!(term, Term::Modal(_)) {
                self.count * W
            } else {
                2 * W
            };
            self.upper[id] = match term {
                Term::Literal { .. } | Term::Start { .. } | Term::Knows { .. } | Term::Game(_) => {
                    continue;
                }
                Term::And(parts) => parts.iter().fold(Set::ALL, |set, &part| set & upper[part]),
                Term::Or(parts) => parts.iter().fold(Set::NONE, |set, &part| set | upper[part]),
                Term::Modal(modal) => {
                    let (left, right) = (upper[modal.left] & alive, upper[modal.right] & alive);
                    match (modal.path, modal.filter) {
                        // The filter's joint actions may all be disabled.
                        (_, Some(_)) if modal.enforce => Set::ALL,
                        (_, Some(filter)) => Set::of(self.count, |from| {
                            self.classes.iter().any(|(class, next)| {
                                class.in_filter[filter] && next[from].meets(right)
                            })
                        }),
                        (Path::Next, None) => right.image(&self.predecessors),
                        (Path::Until, None) => right.closure(&self.predecessors, left),
                        (Path::Release, None) => {
                            let mut zone = right;
                            while let kept = zone & (left | zone.image(&self.predecessors))
                                && kept != zone
                            {
                                zone = kept;
                                self.work += self.count * W;
                            }
                            zone
                        }
                    }
                }
            };
        }
    }

    /// Removes the edges that a universal operator in an invariant forbids. Tells whether there were any.
    fn narrow_edges(&mut self, alive: Set<W>) -> bool {
        let mut narrowed = false;
        // By term: the successors that are possible if it holds.
        let mut next = vec![Set::NONE; self.upper.len()];
        for (class, successors) in &mut self.classes {
            for from in alive.iter() {
                let may_hold = |id: TermId| self.upper[id].contains(from);
                for &(id, term) in &self.terms {
                    next[id] = match term {
                        _ if !may_hold(id) => Set::NONE,
                        Term::And(parts) => {
                            parts.iter().fold(Set::ALL, |set, &part| set & next[part])
                        }
                        Term::Or(parts) => {
                            parts.iter().fold(Set::NONE, |set, &part| set | next[part])
                        }
                        Term::Modal(modal) if modal.is_universal() => match modal.path {
                            Path::Next if modal.filter.is_none_or(|f| class.in_filter[f]) => {
                                self.upper[modal.right]
                            }
                            Path::Next => Set::ALL,
                            Path::Until => next[modal.right] | (next[modal.left] & self.upper[id]),
                            Path::Release => {
                                next[modal.right] & (next[modal.left] | self.upper[id])
                            }
                        },
                        _ => Set::ALL,
                    };
                }
                let kept = self
                    .goal
                    .invariants
                    .iter()
                    .fold(successors[from], |set, &id| set & next[id]);
                narrowed |= (successors[from] & !kept).meets(alive);
                successors[from] = kept;
                self.work += 2 * W * self.terms.len();
            }
        }
        narrowed
    }
}
