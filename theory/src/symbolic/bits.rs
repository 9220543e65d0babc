//! Each variable of a model is a run of bits, the highest first. Where it can change, each bit is followed by its
//! copy for the next state. The last position of a variable takes the codes that no other has. The runs of wide
//! variables are woven together, bit by bit, as else their sums and comparisons take a node for each value.

use crate::diagrams::{Bdd, Dependencies, Diagrams, Levels};
use monatl_models::Result;
use monatl_models::factored::{Factored, Role, Test, Var};

/// A position for each variable: a state and a joint action, or as much of those as matters.
pub type Values = Vec<u32>;

/// A variable with more values is wide.
const MOST_NARROW: usize = 256;
/// So many wide variables are all woven together, as a requirement may compare any two. Of more, only those that the
/// model computes with together are.
const FEW_WIDE: usize = 6;

#[derive(Clone, Default)]
struct Field {
    /// The level of each bit, the highest first.
    levels: Vec<usize>,
    has_next: bool,
    is_action: bool,
    last: u32,
}

pub struct Bits {
    fields: Vec<Field>,
    pub levels: usize,
}

fn numbers(read: &[Var]) -> Vec<usize> {
    read.iter().map(|var| var.index()).collect()
}

/// Ties the variables of a test, or else those of its parts.
fn tie_parts(test: &Test, dependencies: &mut Dependencies) {
    let mut read = Vec::new();
    test.read(&mut read);
    if !dependencies.tie(numbers(&read)) {
        test.parts()
            .iter()
            .for_each(|part| tie_parts(part, dependencies));
    }
}

fn dependencies(model: &Factored) -> Dependencies {
    let mut dependencies = Dependencies::default();
    let mut decide = |var: Var, guard: &Test, mut read: Vec<Var>| {
        guard.read(&mut read);
        dependencies.decide(
            var.index(),
            model.variables[var].role != Role::Action,
            &numbers(&read),
        );
        tie_parts(guard, &mut dependencies);
    };
    for agent in &model.agents {
        agent
            .protocol
            .iter()
            .for_each(|(when, _)| decide(agent.choice, when, Vec::new()));
    }
    for line in model.updates.iter().flatten() {
        for (var, value) in &line.assignments {
            let mut read = Vec::new();
            value.read(&mut read);
            decide(*var, &line.guard, read);
        }
    }
    for agent in &model.agents {
        dependencies.tie(numbers(&[&agent.sees[..], &[agent.choice]].concat()));
    }
    model
        .constraints
        .iter()
        .for_each(|test| tie_parts(test, &mut dependencies));
    dependencies
}

/// By variable: a number that it shares with those that it is woven with.
fn weaves(model: &Factored) -> Vec<usize> {
    let mut weave: Vec<usize> = (0..model.variables.len()).collect();
    let is_wide = |var: &Var| {
        model.variables[*var].size > MOST_NARROW && model.variables[*var].role != Role::Action
    };
    let mut join = |mut vars: Vec<Var>| {
        vars.retain(is_wide);
        let joined: Vec<usize> = vars.iter().map(|&var| weave[var]).collect();
        if joined.len() > 1 {
            weave
                .iter_mut()
                .filter(|own| joined.contains(own))
                .for_each(|own| *own = joined[0]);
        }
    };
    let wide: Vec<Var> = Var::range(model.variables.len()).filter(is_wide).collect();
    if wide.len() <= FEW_WIDE {
        join(wide);
        return weave;
    }
    for line in model.updates.iter().flatten() {
        for (var, value) in &line.assignments {
            let mut read = vec![*var];
            value.read(&mut read);
            line.guard.read(&mut read);
            join(read);
        }
    }
    weave
}

impl Bits {
    pub fn new(model: &Factored) -> Self {
        let mut fields = vec![Field::default(); model.variables.len()];
        for (var, _) in model
            .updates
            .iter()
            .flatten()
            .flat_map(|line| &line.assignments)
        {
            fields[*var].has_next = true;
        }
        for (variable, field) in model.variables.iter().zip(&mut fields) {
            field.has_next |= variable.role == Role::Free;
            field.is_action = variable.role == Role::Action;
            field.last = variable.size.saturating_sub(1) as u32;
        }
        let (order, weave) = (dependencies(model).arrange(fields.len()), weaves(model));
        log::debug!("the order of the variables: {order:?}");
        // A weave lies where its last variable would.
        let mut runs: indexmap::IndexMap<usize, Vec<usize>> = Default::default();
        order
            .into_iter()
            .rev()
            .for_each(|at| runs.entry(weave[at]).or_default().insert(0, at));
        let mut levels = 0;
        for run in runs.values().rev() {
            for bit in (0..u32::BITS).rev() {
                for &at in run {
                    let field = &mut fields[at];
                    if field.last >> bit != 0 {
                        field.levels.push(levels);
                        levels += 1 + usize::from(field.has_next);
                    }
                }
            }
        }
        Self { fields, levels }
    }

    pub fn has_next(&self, var: Var) -> bool {
        self.fields[var].has_next
    }

    /// Where a variable lies in the order.
    fn place(&self, var: Var) -> Option<usize> {
        self.fields[var].levels.first().copied()
    }

    /// The highest bit first.
    pub fn of(&self, var: Var, next: bool) -> impl DoubleEndedIterator<Item = usize> {
        self.fields[var]
            .levels
            .iter()
            .map(move |level| level + usize::from(next))
    }

    pub fn of_all(&self, vars: impl IntoIterator<Item = Var>, next: bool) -> Levels {
        let mut levels = Levels::with_capacity(self.levels);
        levels.extend(vars.into_iter().flat_map(|var| self.of(var, next)));
        levels
    }

    /// That the code is this one, or if `or_more` at least this one.
    fn code(
        &self,
        diagrams: &Diagrams,
        var: Var,
        next: bool,
        code: u32,
        or_more: bool,
    ) -> Result<Bdd> {
        let mut lower = diagrams.constant(true);
        for (bit, level) in self.of(var, next).rev().enumerate() {
            let variable = diagrams.variable(level);
            lower = match (code >> bit & 1 == 1, or_more) {
                (false, true) => variable.or(&lower)?,
                (is_set, _) => variable.signed(is_set).and(&lower)?,
            };
        }
        Ok(lower)
    }

    pub fn is(&self, diagrams: &Diagrams, var: Var, position: u32) -> Result<Bdd> {
        self.code(
            diagrams,
            var,
            false,
            position,
            position == self.fields[var].last,
        )
    }

    pub fn will_be(&self, diagrams: &Diagrams, var: Var, position: u32) -> Result<Bdd> {
        self.code(diagrams, var, true, position, false)
    }

    /// That its code is no spare one. Steps keep that so.
    pub fn is_proper(&self, diagrams: &Diagrams, var: Var) -> Result<Bdd> {
        let last = self.fields[var].last;
        self.is(diagrams, var, last)?
            .implies(&self.code(diagrams, var, false, last, false)?)
    }

    pub fn stays(&self, diagrams: &Diagrams, var: Var) -> Result<Bdd> {
        let mut levels = self.of(var, false).rev();
        levels.try_fold(diagrams.constant(true), |lower, level| {
            diagrams
                .variable(level)
                .same(diagrams.variable(level + 1))?
                .and(&lower)
        })
    }

    /// The first member of a set.
    pub fn pick(&self, set: &Bdd) -> Option<Values> {
        let bits = set.first()?;
        let position = |var| {
            self.of(var, false)
                .fold(0, |code, level| code << 1 | u32::from(bits[level]))
                .min(self.fields[var].last)
        };
        Some(Var::range(self.fields.len()).map(position).collect())
    }

    /// That some variables have these positions. An action may have a spare code, which a state never does.
    pub fn agree(&self, diagrams: &Diagrams, vars: &[Var], values: &[u32]) -> Result<Bdd> {
        let mut vars = vars.to_vec();
        vars.sort_by_key(|&var| std::cmp::Reverse(self.place(var)));
        vars.into_iter()
            .try_fold(diagrams.constant(true), |lower, var| {
                let Field {
                    is_action, last, ..
                } = self.fields[var];
                self.code(
                    diagrams,
                    var,
                    false,
                    values[var],
                    is_action && values[var] == last,
                )?
                .and(&lower)
            })
    }
}
