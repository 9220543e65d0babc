//! Reactive synthesis: all that is open is controllers, and the requirements speak of all paths.
//!
//! A model then stays one if each controller keeps one action in each situation, and those are a strategy for the
//! requirements in the game of the other agents. So there is no model if that game is lost even with full information
//! and memory, or if no controller of the given size wins it.

use super::{Outcome, Task};
use crate::run::Run;
use crate::solver;
use monatl_models::class::{Automaton, TableId};
use monatl_models::formula::{Formula, Op, Temporal};
use monatl_models::game::Game;
use monatl_models::system::Information;
use monatl_models::{ActionId, ErrorKind, LocalState, Result, deep};
use monatl_theory::explicit::{Controller, Fit, Fitter, Senses};
use std::sync::Arc;

/// The most look-ups of a row that listing the game may take, and how many of them make one unit of effort.
const MOST_STEPS: u64 = 2_000_000;
const STEPS_PER_EFFORT: u64 = 4;

/// A play teaches of one row at a time. A controller that tells apart more joint actions of the others is left to the
/// searches that guess what it needs to hear.
const MOST_HEARD: usize = 32;

pub struct Reactive {
    task: Arc<Task>,
    open: Vec<TableId>,
    /// With the controllers free.
    automata: Vec<Automaton>,
    game: Game,
    /// That the controllers can enforce the requirements.
    ability: Formula,
    /// If there is one controller, and it hears little.
    fitter: Option<Fitter>,
    /// How large the product of the next try at the game may be. `None` once the game is known to be won.
    game_allowance: Option<u64>,
    /// Beside the fitter's.
    effort: u64,
}

/// A path formula that holds on every path from a state where a formula has this value. `None` if the formula speaks of
/// some path, of a strategy or of knowledge.
fn on_all_paths(formula: &Formula, positive: bool) -> Option<Formula> {
    match formula.op() {
        _ if formula.is_guard() => Some(formula.clone()),
        Op::Quantifier { coalition, dual } if coalition.is_empty() && *dual != positive => {
            deep(|| on_all_paths(formula.arg(0), positive))
        }
        Op::Iff => formula
            .subformulas()
            .all(|part| part.op().is_propositional() || part.is_path())
            .then(|| formula.clone()),
        op if op.is_propositional() || matches!(op, Op::Temporal(_) | Op::Deadline { .. }) => {
            let operand = |(position, operand)| {
                deep(|| on_all_paths(operand, op.polarity(position, Some(positive))?))
            };
            Some(
                formula.with_args(
                    formula
                        .args()
                        .iter()
                        .enumerate()
                        .map(operand)
                        .collect::<Option<_>>()?,
                ),
            )
        }
        _ => None,
    }
}

/// One path formula for all requirements, if the task may be one of reactive synthesis.
pub fn path(task: &Task) -> Option<Formula> {
    let system = &task.system;
    if system.schedule.is_interleaved()
        || system.agents.iter().any(|agent| agent.ability.is_some())
        || !task.somewhere.is_empty()
    {
        return None;
    }
    let for_ever = Formula::new(
        Op::Temporal(Temporal::Globally),
        vec![Formula::constant(true)],
    );
    let paths = task
        .formulas()
        .map(|formula| on_all_paths(formula, true))
        .chain([Some(for_ever)]);
    Some(Formula::junction(true, paths.collect::<Option<_>>()?))
}

/// Whether all that is open is controllers, and some requirement needs an automaton. The game is then the method of choice.
pub fn is_for_ltl(task: &Task) -> bool {
    task.goal.games().next().is_some()
        && path(task).is_some()
        && task
            .class
            .with_free_controllers(&Vec::from_iter(task.formulas()))
            .is_some()
}

impl Reactive {
    /// `None` if the task is of another kind, or the game is large.
    pub fn new(run: &Run, task: &Arc<Task>) -> Result<Option<Self>> {
        let class = &task.class;
        let Some((path, (open, automata))) =
            path(task).zip(class.with_free_controllers(&Vec::from_iter(task.formulas())))
        else {
            return Ok(None);
        };
        let (game, tuples) = match class.lower_within(&automata, MOST_STEPS, &run.stop) {
            Err(error) if error.kind() == ErrorKind::Limit => return Ok(None),
            lowered => lowered?,
        };
        let controllers = Vec::from_iter(
            open.iter()
                .flat_map(|&id| &class.tables[id].members)
                .copied(),
        );
        let coalition = controllers
            .iter()
            .map(|&id| task.system.agents[id].name.clone())
            .collect();
        let ability = Formula::new(
            Op::Quantifier {
                coalition,
                dual: false,
            },
            vec![path],
        );
        let mut fitter = None;
        if let [agent] = controllers[..]
            && class.table(agent).inputs() <= MOST_HEARD * class.table(agent).actions
        {
            let senses = Senses {
                agent,
                states: task.system.agents[agent].states.len(),
                // It is in its first state, whose situations have the numbers of the valuations.
                valuations: game
                    .all_states()
                    .map(|state| class.situation_in(&tuples, state, agent))
                    .collect::<Result<_>>()?,
                inputs: game
                    .joint_actions()
                    .map(|joint| class.inputs[agent].of(&game.performed(joint)))
                    .collect(),
            };
            fitter = Some(run.with_checker(&game, Information::Perfect, |checker| {
                Fitter::new(
                    checker,
                    &ability,
                    senses,
                    solver::interruptible(solver::for_hard_work(run.options.solver), &run.stop),
                )
            })?);
        }
        let effort = (game.edge_count() * game.players.len()) as u64 / STEPS_PER_EFFORT;
        Ok(Some(Self {
            task: task.clone(),
            open,
            automata,
            game,
            ability,
            fitter,
            game_allowance: Some(MOST_STEPS / 64),
            effort,
        }))
    }

    pub fn effort(&self) -> u64 {
        self.effort + self.fitter.as_ref().map_or(0, |fitter| fitter.effort)
    }

    /// `None` if it has nothing more to say. The game gets about as much effort as the fitter.
    pub fn advance(&mut self, run: &Run, slice: u64) -> Result<Option<Outcome>> {
        if let Some(allowance) = self.game_allowance.filter(|&allowance| {
            self.fitter
                .as_ref()
                .is_none_or(|fitter| allowance <= MOST_STEPS / 64 + fitter.effort)
        }) {
            return self.play(run, allowance).map(Some);
        }
        let Some(fitter) = &mut self.fitter else {
            return Ok(None);
        };
        let end = fitter.effort + slice;
        while fitter.effort < end {
            run.stop.check()?;
            match fitter.round(&self.game, &run.stop)? {
                Fit::Undecided => {}
                Fit::Impossible => return Ok(Some(Outcome::Exhausted)),
                Fit::Found(controller) => return self.judge(run, &controller),
            }
        }
        Ok(Some(Outcome::Undecided))
    }

    fn play(&mut self, run: &Run, allowance: u64) -> Result<Outcome> {
        let paced = run.with_stop(
            run.stop
                .within(allowance, "the game is larger than its allowance"),
        );
        self.effort += allowance;
        let is_won = match &mut self.fitter {
            Some(fitter) => fitter.solve_game(&self.game, &paced.stop),
            None => paced.with_checker(&self.game, Information::Perfect, |checker| {
                checker.holds(&self.ability)
            }),
        };
        self.game_allowance = match is_won {
            Ok(false) => return Ok(Outcome::Exhausted),
            Ok(true) => None,
            Err(error) if error.kind() == ErrorKind::Limit => allowance.checked_mul(4),
            Err(error) => return Err(error),
        };
        Ok(Outcome::Undecided)
    }

    /// The path formula may be weaker than the requirements, as `A (F p | F q)` is than `AF p | AF q`.
    fn judge(&self, run: &Run, controller: &Controller) -> Result<Option<Outcome>> {
        let (class, mut automata) = (&self.task.class, self.automata.clone());
        let (table, automaton) = (&class.tables[self.open[0]], &mut automata[self.open[0]]);
        automaton
            .targets
            .iter_mut()
            .for_each(|row| row.fill(LocalState(0)));
        for (&(state, valuation, input), &to) in &controller.targets {
            automaton.targets[table.situation(LocalState::new(state), valuation)][input] =
                LocalState::new(to);
        }
        for situation in 0..table.possible.len() {
            let key = (
                table.state_of(situation).index(),
                situation % table.valuations.len(),
            );
            automaton.protocol[situation] = vec![ActionId::new(
                controller.actions.get(&key).copied().unwrap_or(0),
            )];
        }
        let (game, _) = class.lower(&automata, &run.stop)?;
        Ok(self
            .task
            .is_met(run, &game)?
            .then_some(Outcome::Found(automata)))
    }
}
