//! The deterministic parity automaton of a path formula under fairness. States are made when they are first met.
//!
//! A state has one of each component, and a branch of a Zielonka tree. A component whose value no longer depends on
//! what recurs is taken out of the condition, and the walk starts again in the smaller tree. That happens finitely
//! often on any play, so it changes no verdict.

use super::acceptance::{Acceptance, Branch, ZielonkaTree};
use super::breakpoint::{Breakpoint, Outlook};
use super::normal_form::NormalForm;
use super::too_large;
use fixedbitset::FixedBitSet;
use indexmap::{IndexMap, IndexSet};
use monatl_models::formula::PathFormula;
use monatl_models::game::{Colours, Constraint};
use monatl_models::{Result, index_type, limits};
use rustc_hash::{FxBuildHasher, FxHashMap};

index_type!(
    /// A state of the automaton.
    Memory
);
index_type!(
    /// A set of atoms.
    Letter
);

impl Memory {
    /// The play is lost or won, whatever follows.
    pub const LOST: Self = Self(0);
    pub const WON: Self = Self(1);
    /// Before the first letter.
    pub const START: Self = Self(2);

    pub fn is_decided(self) -> bool {
        self < Self::START
    }
}

/// A play is accepted if it keeps the `own` constraints, and meets the formula or breaks one of the `others`.
#[derive(Default)]
pub struct Duties {
    /// The player must be able to keep these from any state.
    pub own: Vec<Constraint>,
    pub others: Vec<Constraint>,
    /// Whether a play that has failed the formula is lost only if it goes on for ever.
    pub must_go_on: bool,
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct State {
    /// Positions among the automaton's `breakpoints`.
    components: Vec<u32>,
    tree: usize,
    branch: Branch,
}

/// The position of the breakpoint state that owes `false`.
const FAILED: u32 = 0;

pub struct Automaton {
    form: NormalForm,
    /// On the components' colours.
    formula: Acceptance,
    keeps_own: Acceptance,
    breaks_others: Acceptance,
    must_go_on: bool,
    letters: IndexSet<FixedBitSet, FxBuildHasher>,
    breakpoints: IndexMap<Breakpoint, Outlook, FxBuildHasher>,
    breakpoint_steps: FxHashMap<(u32, Letter), (u32, bool)>,
    trees: IndexMap<Acceptance, ZielonkaTree, FxBuildHasher>,
    /// By memory, from [`Memory::START`] on.
    states: IndexSet<State, FxBuildHasher>,
    steps: FxHashMap<(Memory, Letter, Colours), (Memory, u32)>,
}

/// That all constraints are kept if `kept`, else that one is broken.
fn fairness(constraints: &[Constraint], kept: bool) -> Acceptance {
    let one = |constraint: &Constraint| {
        let is_idle = (!constraint.weak).then_some(Acceptance::Recurs(constraint.enabled, !kept));
        Acceptance::junction(
            !kept,
            is_idle
                .into_iter()
                .chain([Acceptance::Recurs(constraint.taken, kept)]),
        )
    };
    Acceptance::junction(kept, constraints.iter().map(one))
}

impl Automaton {
    pub fn new(path: PathFormula, duties: &Duties) -> Result<Self> {
        let constraints = duties.own.iter().chain(&duties.others);
        let used = constraints.fold(0, |all, constraint| {
            all | constraint.enabled | constraint.taken
        });
        let (form, formula) = NormalForm::new(path, Colours::BITS - used.leading_zeros())?;
        let mut breakpoints =
            IndexMap::from_iter([(Breakpoint::default(), Outlook::Decided(false))]);
        let start = |&id| {
            breakpoints
                .insert_full(Breakpoint::start(id), Breakpoint::start(id).outlook(&form))
                .0 as u32
        };
        let components = form.components.iter().map(start).collect();
        Ok(Self {
            form,
            formula,
            keeps_own: fairness(&duties.own, true),
            breaks_others: fairness(&duties.others, false),
            must_go_on: duties.must_go_on,
            letters: IndexSet::default(),
            breakpoints,
            breakpoint_steps: FxHashMap::default(),
            trees: IndexMap::default(),
            states: IndexSet::from_iter([State {
                components,
                tree: usize::MAX,
                branch: Branch::new(),
            }]),
            steps: FxHashMap::default(),
        })
    }

    /// The letter with these atoms. All sets must have the same length.
    pub fn letter(&mut self, atoms: &FixedBitSet) -> Letter {
        let known = self.letters.get_index_of(atoms);
        Letter::new(known.unwrap_or_else(|| self.letters.insert_full(atoms.clone()).0))
    }

    pub fn atoms(&self, letter: Letter) -> &FixedBitSet {
        &self.letters[letter.index()]
    }

    /// Reads the letter of a state that is entered by an edge with these colours. Gives the step's priority too.
    pub fn step(
        &mut self,
        memory: Memory,
        letter: Letter,
        colours: Colours,
    ) -> Result<(Memory, u32)> {
        if let Some(&known) = self.steps.get(&(memory, letter, colours)) {
            return Ok(known);
        }
        let found = self.new_step(memory, letter, colours)?;
        self.steps.insert((memory, letter, colours), found);
        Ok(found)
    }

    fn new_step(
        &mut self,
        memory: Memory,
        letter: Letter,
        mut colours: Colours,
    ) -> Result<(Memory, u32)> {
        let mut state = self.states[memory.index() - Memory::START.index()].clone();
        for (position, component) in state.components.iter_mut().enumerate() {
            let (next, is_coloured) = self.breakpoint_step(*component, letter)?;
            *component = next;
            colours |= if is_coloured {
                self.form.colour(position)
            } else {
                0
            };
        }
        let undecided = self.formula_given(&state, Outlook::Decided);
        let is_excusable = self.must_go_on || self.breaks_others != Acceptance::constant(false);
        if undecided == Acceptance::constant(true) {
            return Ok((Memory::WON, 0));
        } else if undecided == Acceptance::constant(false) && !is_excusable {
            return Ok((Memory::LOST, 1));
        }
        let tree = self.tree_for(&state);
        // Components that no longer matter would only multiply the states.
        let relevant = undecided.colours();
        for (position, component) in state.components.iter_mut().enumerate() {
            if relevant & self.form.colour(position) == 0
                && self.breakpoints[*component as usize] != Outlook::Decided(true)
            {
                *component = FAILED;
            }
        }
        if std::mem::replace(&mut state.tree, tree) != tree {
            state.branch.clear();
        }
        let priority;
        (state.branch, priority) = self.trees[tree].step(&state.branch, colours)?;
        let (number, _) = self.states.insert_full(state);
        if number > limits::AUTOMATON_STATES {
            return Err(too_large());
        }
        Ok((Memory::new(Memory::START.index() + number), priority))
    }

    fn breakpoint_step(&mut self, from: u32, letter: Letter) -> Result<(u32, bool)> {
        if let Some(&known) = self.breakpoint_steps.get(&(from, letter)) {
            return Ok(known);
        }
        let (state, _) = self
            .breakpoints
            .get_index(from as usize)
            .expect("the state is listed");
        let (next, is_coloured) = state.step(&self.form, &self.letters[letter.index()])?;
        let outlook = next.outlook(&self.form);
        let found = (
            self.breakpoints.insert_full(next, outlook).0 as u32,
            is_coloured,
        );
        self.breakpoint_steps.insert((from, letter), found);
        Ok(found)
    }

    /// The formula's condition, with the value of each component that is decided or has this kind of outlook.
    fn formula_given(&self, state: &State, kind: fn(bool) -> Outlook) -> Acceptance {
        let (mut known, mut recurring) = (0, 0);
        for (position, &component) in state.components.iter().enumerate() {
            let outlook = self.breakpoints[component as usize];
            let has_value = |value| outlook == Outlook::Decided(value) || outlook == kind(value);
            known |= if has_value(true) || has_value(false) {
                self.form.colour(position)
            } else {
                0
            };
            recurring |= if has_value(false) {
                self.form.colour(position)
            } else {
                0
            };
        }
        self.formula.given(known, recurring)
    }

    fn tree_for(&mut self, state: &State) -> usize {
        let formula = self.formula_given(state, Outlook::UnlessDecided);
        let excused = Acceptance::junction(false, [formula, self.breaks_others.clone()]);
        let entry = self.trees.entry(Acceptance::junction(
            true,
            [self.keeps_own.clone(), excused],
        ));
        let position = entry.index();
        entry.or_insert_with_key(|acceptance| ZielonkaTree::new(acceptance.clone()));
        position
    }
}
