//! A model, with changes that are tried and kept only if it is a model still.

use crate::run::Run;
use crate::search::Task;
use monatl_models::class::{Automaton, Class, Pin, TableId, Usage};
use monatl_models::formula::Formula;
use monatl_models::game::Game;
use monatl_models::system::Information;
use monatl_models::{ActionId, Error, ErrorKind, LocalState, PropId, Result};
use std::mem::swap;

/// A new value for one entry of a table.
pub enum Change {
    Target {
        situation: usize,
        input: usize,
        to: LocalState,
    },
    Protocol {
        situation: usize,
        enabled: Vec<ActionId>,
    },
    Labels {
        state: LocalState,
        labels: Vec<PropId>,
    },
    Levels {
        state: LocalState,
        levels: Vec<i32>,
    },
    Option {
        effect: usize,
        update: usize,
        option: usize,
    },
}

pub type Changes = Vec<(TableId, Change)>;

/// What a search for a uniform strategy costs, as a multiple of a fixpoint.
const UNIFORM_COST: u64 = 6;

pub struct Draft<'a> {
    pub run: &'a Run<'a>,
    pub task: &'a Task,
    pub class: &'a Class,
    /// By table.
    pub automata: Vec<Automaton>,
    pub usage: Vec<Usage>,
    /// Each with whether one initial state is enough. The last to fail comes first, as it may well fail again.
    formulas: Vec<(&'a Formula, bool)>,
    /// What it took to build the present game.
    game_cost: u64,
    /// Effort, in the units of the search.
    pub spent: u64,
    pub allowed: u64,
}

impl<'a> Draft<'a> {
    /// The first look at the model is under `run`, and all others are under `hurried`.
    pub fn new(
        run: &Run,
        hurried: &'a Run<'a>,
        task: &'a Task,
        mut automata: Vec<Automaton>,
    ) -> Result<Self> {
        let class = &*task.class;
        if !class.pad(&mut automata) {
            return Err(Error::internal("the model cannot be given all its states"));
        }
        class.check_pins(&automata)?;
        let (game, tuples) = class.lower(&automata, &run.stop)?;
        let required = task
            .system
            .require
            .iter()
            .map(|requirement| (&requirement.formula, false));
        Ok(Self {
            run: hurried,
            task,
            class,
            usage: class.usage(&game, &tuples)?,
            automata,
            formulas: required
                .chain(task.somewhere.iter().map(|formula| (formula, true)))
                .collect(),
            game_cost: game_cost(&game),
            spent: 0,
            allowed: 0,
        })
    }

    /// Whether there is effort left to judge another candidate.
    pub fn may_try(&self) -> bool {
        self.spent + 2 * self.game_cost <= self.allowed
    }

    /// Counts a pass over some rows, unless there is no effort left for it.
    pub fn may_scan(&mut self, rows: usize) -> bool {
        let cost = rows as u64 / 8;
        let is_affordable = self.spent + cost <= self.allowed;
        self.spent += if is_affordable { cost } else { 0 };
        is_affordable
    }

    pub fn is_reached(&self, id: TableId, state: LocalState) -> bool {
        let mut situations = self.class.tables[id].situations_of(state);
        situations.any(|situation| self.usage[id].situations[situation])
    }

    /// Whether some step may look a row up.
    pub fn is_live(&self, id: TableId, situation: usize, input: usize) -> bool {
        let table = &self.class.tables[id];
        table.pin(situation, input) != Pin::Unused
            && self.automata[id].allows(situation, table.own[input])
    }

    pub fn may_lead(&self, id: TableId, situation: usize, input: usize, to: LocalState) -> bool {
        self.class
            .may_lead(id, &self.automata[id].levels, situation, input, to)
    }

    /// A target that the pins and the dynamics allow under these levels: `wanted`, the row's own state, or any.
    pub fn target(
        &self,
        id: TableId,
        levels: &[Vec<i32>],
        (situation, input): (usize, usize),
        wanted: LocalState,
    ) -> Option<LocalState> {
        let first = [wanted, self.class.tables[id].state_of(situation)].into_iter();
        let mut candidates = first.chain(LocalState::range(levels.len()));
        candidates.find(|&to| self.class.may_lead(id, levels, situation, input, to))
    }

    /// Tells whether the changes are kept. Those that no reachable state notices cost nothing.
    pub fn attempt(&mut self, mut changes: Changes) -> Result<bool> {
        let is_noticed = changes
            .iter()
            .any(|(id, change)| self.is_noticed(*id, change));
        if is_noticed && !self.may_try() {
            return Ok(false);
        }
        changes
            .iter_mut()
            .for_each(|(id, change)| self.exchange(*id, change));
        let verdict = if is_noticed { self.judge() } else { Ok(true) };
        if !matches!(verdict, Ok(true)) {
            changes
                .iter_mut()
                .rev()
                .for_each(|(id, change)| self.exchange(*id, change));
        }
        verdict
    }

    /// The same for other tables altogether.
    pub fn adopt(&mut self, mut automata: Vec<Automaton>) -> Result<bool> {
        if !self.class.pad(&mut automata) {
            return Ok(false);
        }
        swap(&mut self.automata, &mut automata);
        let verdict = self.judge();
        if !matches!(verdict, Ok(true)) {
            self.automata = automata;
        }
        verdict
    }

    fn is_noticed(&self, id: TableId, change: &Change) -> bool {
        let (automaton, usage) = (&self.automata[id], &self.usage[id]);
        match *change {
            Change::Target {
                situation,
                input,
                to,
            } => usage.rows[situation][input] && automaton.targets[situation][input] != to,
            Change::Protocol { situation, .. } => usage.situations[situation],
            Change::Labels { state, .. } | Change::Levels { state, .. } => {
                self.is_reached(id, state)
            }
            Change::Option { effect, .. } => usage.effects[effect],
        }
    }

    /// Afterwards the change is one that undoes it.
    fn exchange(&mut self, id: TableId, change: &mut Change) {
        let automaton = &mut self.automata[id];
        match change {
            Change::Target {
                situation,
                input,
                to,
            } => swap(&mut automaton.targets[*situation][*input], to),
            Change::Protocol { situation, enabled } => {
                swap(&mut automaton.protocol[*situation], enabled)
            }
            Change::Labels { state, labels } => swap(&mut automaton.labels[*state], labels),
            Change::Levels { state, levels } => swap(&mut automaton.levels[*state], levels),
            Change::Option {
                effect,
                update,
                option,
            } => swap(&mut automaton.options[*effect][*update], option),
        }
    }

    /// Whether the tables are a model, and one that is not too large to go on with.
    fn judge(&mut self) -> Result<bool> {
        let most_steps = self
            .allowed
            .saturating_sub(self.spent)
            .max(8 * self.game_cost);
        let (game, tuples) =
            match self
                .class
                .lower_within(&self.automata, most_steps, &self.run.stop)
            {
                Err(error) if error.kind() == ErrorKind::Limit => {
                    self.spent += most_steps / 4;
                    return Ok(false);
                }
                lowered => lowered?,
            };
        self.spent += game_cost(&game);
        if let Some(failing) = self.first_failing(&game)? {
            self.formulas[..=failing].rotate_right(1);
            return Ok(false);
        }
        self.usage = self.class.usage(&game, &tuples)?;
        self.game_cost = game_cost(&game);
        self.spent += self.game_cost / 2;
        Ok(true)
    }

    fn first_failing(&mut self, game: &Game) -> Result<Option<usize>> {
        let information = self.task.system.information;
        let has_types = game.players.iter().any(|player| player.ability.is_some());
        let factor = if information == Information::Perfect && !has_types {
            1
        } else {
            UNIFORM_COST
        };
        let operator_cost = factor * (2 + (game.size() + game.edge_count()) as u64 / 32);
        self.run.with_checker(game, information, |checker| {
            for (position, &(formula, is_somewhere)) in self.formulas.iter().enumerate() {
                self.spent += operator_cost * formula.size() as u64;
                let holds = if is_somewhere {
                    checker.holds_somewhere(formula)?
                } else {
                    checker.holds(formula)?
                };
                self.spent += checker.take_effort();
                if !holds {
                    return Ok(Some(position));
                }
            }
            Ok(None)
        })
    }
}

fn game_cost(game: &Game) -> u64 {
    (40 + (3 * game.size() + game.edge_count()) * (2 + game.players.len()) / 4) as u64
}
