//! The variables of the model itself, the clauses that make them a system, and the way back to tables.

use crate::choices::needs_a_choice;
use crate::cnf::Cnf;
use crate::symmetry::{self, Homes};
use crate::{Problem, Scheme};
use monatl_models::class::{Automaton, Pin, Table, TableId};
use monatl_models::encoding::{Fields, Lit, Skeleton, TableLiterals};
use monatl_models::normal::Fact;
use monatl_models::system::Agent;
use monatl_models::{ActionId, Error, LocalState, PropId, Result, limits};
use rustc_hash::FxHashMap;
use std::sync::Arc;

pub struct ModelVariables {
    pub skeleton: Arc<Skeleton>,
    /// By table and situation: a literal that must be true if the situation can occur. Only then do the
    /// emotion dynamics bind its rows.
    pub(crate) occurs: Vec<Vec<Lit>>,
    /// By table: whether each situation enables just one action.
    pub(crate) has_one_action: Vec<bool>,
}

impl ModelVariables {
    pub(crate) fn new(
        problem: Problem,
        scheme: &Scheme,
        homes: &Homes,
        cnf: &mut Cnf,
    ) -> Result<Self> {
        let class = problem.class;
        let sizes: Vec<usize> = class
            .table_of
            .iter()
            .map(|&table| scheme.sizes[table])
            .collect();
        let fields = Fields::new(&problem.goal.mechanics, &sizes)?;
        check_size(problem, scheme)?;
        let (mut tables, mut occurs) = (Vec::new(), Vec::new());
        let mut has_one_action = Vec::new();
        for id in class.table_ids() {
            let table = &class.tables[id];
            let mut builder = Builder {
                agent: class.leader(id),
                table,
                states: scheme.sizes[id],
                literals: TableLiterals {
                    actions: table.actions,
                    inputs: table.inputs(),
                    ..TableLiterals::default()
                },
                cnf,
            };
            builder.add_valuations(&|state| homes.known(id, state))?;
            has_one_action.push(builder.add_protocol(
                if scheme.full_protocols || symmetry::actions_are_private(problem, scheme, id) {
                    Enabling::All
                } else if scheme.one_action && !needs_a_choice(problem, id) {
                    Enabling::Fewest
                } else {
                    Enabling::Any
                },
            ));
            occurs.push(builder.add_transitions(class.has_contingent_pins(id))?);
            builder.add_options(&class.lists(id));
            tables.push(builder.literals);
        }
        if class.tables.iter().any(|table| table.contradictory) {
            cnf.add(&[], &[]);
        }
        let skeleton = Arc::new(Skeleton::new(
            class.clone(),
            problem.goal.clone(),
            fields,
            tables,
        ));
        if let Some(most) = scheme.most_enabled {
            cnf.at_most(most, &enabled_actions(&skeleton))?;
        }
        Ok(Self {
            skeleton,
            occurs,
            has_one_action,
        })
    }

    /// The tables that a total assignment describes.
    pub fn decode(&self, value: &mut dyn FnMut(Lit) -> bool) -> Vec<Automaton> {
        let skeleton = &self.skeleton;
        let tables = skeleton.class.tables.iter().zip(&skeleton.tables);
        tables
            .map(|(table, literals)| decode(table, literals, value))
            .collect()
    }
}

/// The PB literals of every agent's possible situations.
fn enabled_actions(skeleton: &Skeleton) -> Vec<Lit> {
    let mut lits = Vec::new();
    for agent in skeleton.agents() {
        let (table, literals) = (skeleton.class.table(agent), skeleton.table(agent));
        let situations =
            LocalState::range(literals.props.len()).flat_map(|state| table.situations_of(state));
        lits.extend(situations.flat_map(|situation| literals.protocol(situation)));
    }
    lits
}

/// Refuses sizes whose TB variables could not be held.
fn check_size(problem: Problem, scheme: &Scheme) -> Result<()> {
    let variables = |id: TableId| {
        let (table, states) = (&problem.class.tables[id], scheme.sizes[id]);
        let pins = &table.pins[..states * table.valuations.len() * table.inputs()];
        // Pinned feelings and dynamics leave few targets.
        let is_settled = |local: &monatl_models::system::Local| !local.feelings.contains(&None);
        let few = *problem.class.leader(id).inertia
            && !table.deltas.is_empty()
            && table.locals.iter().all(is_settled);
        pins.iter().filter(|&&pin| pin == Pin::Open).count() * if few { 1 } else { states }
    };
    match problem.class.table_ids().map(variables).sum::<usize>() {
        variables if variables > limits::TRANSITION_VARIABLES => Err(Error::limit(format!(
            "{variables} transition variables are above the limit of {}",
            limits::TRANSITION_VARIABLES
        ))),
        _ => Ok(()),
    }
}

fn decode(
    table: &Table,
    literals: &TableLiterals,
    value: &mut dyn FnMut(Lit) -> bool,
) -> Automaton {
    let mut automaton = Automaton::default();
    for (props, ladders) in literals.props.iter().zip(&literals.levels) {
        automaton.labels.push(
            PropId::range(props.len())
                .filter(|&prop| value(props[prop]))
                .collect(),
        );
        let level = |ladder: &Vec<Lit>| {
            ladder.iter().filter(|&&lit| value(lit)).count() as i32 - ladder.len() as i32 / 2
        };
        automaton.levels.push(ladders.iter().map(level).collect());
    }
    for situation in 0..automaton.states() * table.valuations.len() {
        let actions = ActionId::range(table.actions);
        automaton.protocol.push(
            actions
                .filter(|&action| value(literals.enabled(situation, action)))
                .collect(),
        );
        let target = |input| {
            let chosen = literals
                .targets(situation, input)
                .iter()
                .find(|cell| value(cell.1));
            chosen.map_or(table.state_of(situation), |cell| cell.0)
        };
        automaton
            .targets
            .push((0..table.inputs()).map(target).collect());
    }
    for updates in &literals.options {
        let option = |options: &Vec<Lit>| options.iter().position(|&lit| value(lit)).unwrap_or(0);
        automaton.options.push(updates.iter().map(option).collect());
    }
    automaton
}

/// Which of the actions that no pin speaks of a situation enables.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Enabling {
    Any,
    All,
    Fewest,
}

/// Makes the literals of one table.
struct Builder<'a> {
    agent: &'a Agent,
    table: &'a Table,
    states: usize,
    literals: TableLiterals,
    cnf: &'a mut Cnf,
}

impl Builder<'_> {
    fn situations(&self) -> std::ops::Range<usize> {
        0..self.states * self.table.valuations.len()
    }

    /// The VB and EVB literals, with the pins and with what is `known` of each state.
    fn add_valuations<'k>(
        &mut self,
        known: &dyn Fn(LocalState) -> &'k [(Fact, bool)],
    ) -> Result<()> {
        let (agent, cnf) = (self.agent, &mut *self.cnf);
        for state in LocalState::range(self.states) {
            cnf.spend(agent.props.len() + 2 * agent.intensity as usize * agent.emotions.len())?;
            let (local, known) = (&self.table.locals[state], known(state));
            let prop = |prop: PropId| {
                let pinned = local
                    .labels
                    .as_ref()
                    .map(|labels| labels.binary_search(&prop).is_ok());
                let implied = || {
                    known
                        .iter()
                        .find(|(fact, _)| *fact == Fact::Prop(prop))
                        .map(|&(_, value)| value)
                };
                pinned
                    .or_else(implied)
                    .map_or_else(|| cnf.fresh(), Lit::constant)
            };
            self.literals
                .props
                .push(PropId::range(agent.props.len()).map(prop).collect());
            let ladders = local
                .feelings
                .iter()
                .enumerate()
                .map(|(emotion, &pinned)| ladder(agent.intensity, emotion, pinned, known, cnf));
            self.literals.levels.push(ladders.collect());
        }
        Ok(())
    }

    /// The PB literals, with the pins and A1: each situation enables an action. Tells whether each enables just one.
    fn add_protocol(&mut self, enabling: Enabling) -> bool {
        let mut has_one_action = true;
        let table = self.table;
        for state in LocalState::range(self.states) {
            let mut lines: Vec<Option<Vec<Lit>>> = vec![None; table.valuations.len()];
            for situation in table.situations_of(state) {
                let is_served = table.pinned_protocol(situation).contains(&Some(true));
                let enabled = |pin: &Option<bool>| match pin {
                    Some(pinned) => Lit::constant(*pinned),
                    None if enabling == Enabling::All || table.actions == 1 => Lit::TRUE,
                    None if enabling == Enabling::Fewest && is_served => Lit::FALSE,
                    None => self.cnf.fresh(),
                };
                let line: Vec<Lit> = table
                    .pinned_protocol(situation)
                    .iter()
                    .map(enabled)
                    .collect();
                self.cnf.add(&[], &line);
                if enabling == Enabling::Fewest && !is_served {
                    self.cnf.at_most_one(&line);
                } else {
                    has_one_action &= line.iter().filter(|&&lit| lit != Lit::FALSE).count() == 1;
                }
                lines[situation % table.valuations.len()] = Some(line);
            }
            let first = lines
                .iter()
                .flatten()
                .next()
                .expect("the cues have some value in each state");
            self.literals
                .protocol
                .extend(lines.iter().flat_map(|line| line.as_ref().unwrap_or(first)));
        }
        has_one_action
    }

    /// The TB literals, with the pins, the emotion dynamics, and A2 and A3: a row has exactly one target if
    /// its own action is enabled, and none otherwise. Gives [`ModelVariables::occurs`].
    fn add_transitions(&mut self, contingent: bool) -> Result<Vec<Lit>> {
        let table = self.table;
        let mut occurs = Vec::new();
        // By the state that is left, the deltas and the target.
        let mut fitting = FxHashMap::default();
        for situation in self.situations() {
            let state = table.state_of(situation);
            if situation % table.valuations.len() == 0 {
                fitting.clear();
            }
            occurs.push(if contingent {
                self.cnf.fresh()
            } else {
                Lit::TRUE
            });
            for input in 0..table.inputs() {
                self.cnf.spend(0)?;
                self.literals
                    .first_cell
                    .push(self.literals.cells.len() as u32);
                let enabled = self.literals.enabled(situation, table.own[input]);
                let candidates = match table.pin(situation, input) {
                    _ if enabled == Lit::FALSE => continue,
                    Pin::Unused => continue,
                    Pin::Nowhere => 0..0,
                    Pin::To(to) => to.0..to.0 + 1,
                    Pin::Open => 0..self.states as u32,
                };
                let mut targets = Vec::new();
                for to in candidates.map(LocalState) {
                    let deltas = table.deltas_of[input].iter();
                    let needs: Vec<Lit> = deltas
                        .map(|&deltas| self.fits(state, deltas, to, &mut fitting))
                        .collect::<Result<_>>()?;
                    if contingent || !needs.contains(&Lit::FALSE) {
                        targets.push((to, needs));
                    }
                }
                self.add_row(enabled, occurs[situation], &targets);
            }
        }
        self.literals
            .first_cell
            .push(self.literals.cells.len() as u32);
        Ok(occurs)
    }

    /// Each target comes with the literals that it needs.
    fn add_row(&mut self, enabled: Lit, occurs: Lit, targets: &[(LocalState, Vec<Lit>)]) {
        let mut row = Vec::with_capacity(targets.len());
        for (to, needs) in targets {
            let leads = if targets.len() == 1 {
                enabled
            } else {
                self.cnf.fresh()
            };
            needs
                .iter()
                .for_each(|&need| self.cnf.add(&[!occurs, !leads], &[need]));
            self.literals.cells.push((*to, leads));
            row.push(leads);
        }
        if row.len() != 1 {
            self.cnf.add(&[!enabled], &row);
            row.iter()
                .for_each(|&leads| self.cnf.add(&[!leads], &[enabled]));
            self.cnf.at_most_one(&row);
        }
    }

    /// A literal that implies the emotion dynamics between two states.
    fn fits(
        &mut self,
        from: LocalState,
        deltas: usize,
        to: LocalState,
        known: &mut FxHashMap<(usize, LocalState), Lit>,
    ) -> Result<Lit> {
        let (agent, table) = (self.agent, self.table);
        let pinned = table.locals[from]
            .feelings
            .iter()
            .zip(table.locals[to].feelings.iter())
            .zip(&table.deltas[deltas]);
        let breaks = |((before, after), delta): ((&Option<i32>, &Option<i32>), &Option<i32>)| {
            before
                .zip(*after)
                .is_some_and(|(before, after)| !agent.may_move(before, *delta, after))
        };
        if pinned.into_iter().any(breaks) {
            return Ok(Lit::FALSE);
        } else if let Some(&fits) = known.get(&(deltas, to)) {
            return Ok(fits);
        }
        self.cnf.spend(0)?;
        let (top, literals) = (agent.intensity, &self.literals);
        let mut clauses: Vec<[Lit; 2]> = Vec::new();
        // Each bound on the next level is monotone in this one, so two literals say it.
        for (emotion, delta) in table.deltas[deltas].iter().enumerate() {
            let at_least = |state, level| literals.at_least(state, emotion, level);
            for level in -top..=top {
                let shifted = delta
                    .map(|delta| (level + delta).clamp(-top, top))
                    .map(|next| (next, next));
                let near = agent
                    .max_step
                    .as_deref()
                    .map(|step| (level - step, level + step));
                for (low, high) in shifted.into_iter().chain(near) {
                    clauses.push([!at_least(from, level), at_least(to, low)]);
                    clauses.push([at_least(from, level + 1), !at_least(to, high + 1)]);
                }
            }
        }
        clauses.retain(|clause| !clause.contains(&Lit::TRUE) && clause[0] != !clause[1]);
        let is_constant = clauses.is_empty() || clauses.contains(&[Lit::FALSE; 2]);
        let fits = if is_constant {
            Lit::constant(clauses.is_empty())
        } else {
            self.cnf.fresh()
        };
        clauses
            .iter()
            .for_each(|clause| self.cnf.add(&[!fits], clause));
        known.insert((deltas, to), fits);
        Ok(fits)
    }

    /// One literal for each entry of a list of changes, and for each value of an unknown.
    fn add_options(&mut self, lists: &[Vec<usize>]) {
        for line in lists {
            let options = line.iter().map(|&length| self.cnf.one_of(length));
            self.literals.options.push(options.collect());
        }
    }
}

/// The order encoding of one emotion's level in one state.
fn ladder(
    top: i32,
    emotion: usize,
    pinned: Option<i32>,
    known: &[(Fact, bool)],
    cnf: &mut Cnf,
) -> Vec<Lit> {
    let (mut low, mut high) = pinned.map_or((-top, top), |level| (level, level));
    for &(fact, value) in known {
        match fact {
            Fact::AtLeast {
                emotion: own,
                level,
            } if own == emotion && value => low = low.max(level),
            Fact::AtLeast {
                emotion: own,
                level,
            } if own == emotion => high = high.min(level - 1),
            _ => {}
        }
    }
    let rung = |level| {
        if level <= low || level > high {
            Lit::constant(level <= low)
        } else {
            cnf.fresh()
        }
    };
    let ladder: Vec<Lit> = (1 - top..=top).map(rung).collect();
    ladder
        .windows(2)
        .for_each(|pair| cnf.add(&[], &[pair[0], !pair[1]]));
    ladder
}
