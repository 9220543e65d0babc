//! The set of states of each subformula, bottom up.

use super::ability::{Coalition, Objective};
use super::bits::Bits;
use super::compile::Compiler;
use super::space::{Observer, Space};
use crate::diagrams::{Bdd, Diagrams};
use monatl_models::factored::{Factored, Test, Var};
use monatl_models::formula::{Formula, Knowledge, Op, Temporal};
use monatl_models::game::Note;
use monatl_models::normal::Path;
use monatl_models::system::Information;
use monatl_models::{ActionId, AgentId, Error, Name, Result, Stop, deep, limits};
use rustc_hash::FxHashMap;
use std::cell::RefCell;

/// Whether the symbolic checker can decide a formula.
pub fn covers(formula: &Formula, information: Information) -> bool {
    formula.subformulas().all(|part| match part.op() {
        Op::Quantifier { coalition, .. } => {
            let is_informed = coalition.is_empty() || information == Information::Perfect;
            let is_simple =
                part.arg(0).simple_path().is_some() || part.arg(0).simple_deadline().is_some();
            is_informed && is_simple && !part.is_over_infinite_paths()
        }
        Op::After => part.arg(0).depth() <= limits::GUARD_DEPTH,
        op => !matches!(op, Op::Strategies(_) | Op::Each { .. }),
    })
}

type Ability = (Vec<AgentId>, Objective);

pub struct Checker<'a> {
    pub(super) space: Space<'a>,
    /// For each constraint, the states and actions that meet it.
    fairness: Vec<Bdd>,
    /// The reachable states that have been found, and have a fair path.
    pub(super) counted: Bdd,
    /// By address. Each formula is kept, so that no other gets its address.
    known: RefCell<FxHashMap<usize, (Formula, Bdd)>>,
    /// Requirements often repeat an ability.
    regions: RefCell<FxHashMap<Ability, Bdd>>,
    /// The values of the fixpoint variables in scope.
    variables: RefCell<Vec<(Name, Bdd)>>,
    /// What a reader should know about the model.
    pub notes: Vec<Note>,
}

impl Checker<'_> {
    /// Finds the reachable states, and lends a checker for them.
    pub fn with<T>(
        model: &Factored,
        stop: &Stop,
        observer: &dyn Observer,
        work: impl FnOnce(&Checker) -> Result<T>,
    ) -> Result<T> {
        let bits = &limits::with_large_stack(|| Bits::new(model));
        Diagrams::with(
            bits.levels,
            usize::MAX,
            stop,
            &|effort| observer.pace(effort),
            |diagrams| {
                let space = Space::new(Compiler::new(model, bits, diagrams)?, observer)?;
                let (notes, counted) = (space.notes()?, space.found.clone());
                let mut checker = Checker {
                    space,
                    fairness: Vec::new(),
                    counted,
                    known: RefCell::default(),
                    regions: RefCell::default(),
                    variables: RefCell::default(),
                    notes,
                };
                checker.assume_fairness()?;
                work(&checker)
            },
        )
    }

    /// Drops the states that have no fair path.
    fn assume_fairness(&mut self) -> Result<()> {
        let model = self.model();
        if model.is_fair {
            let turns = AgentId::range(model.agents.len())
                .map(|agent| self.space.compiler.test(&model.acts(agent)));
            self.fairness = turns.collect::<Result<_>>()?;
        } else if let Some(first) = model.assumptions.first() {
            let sets = model.assumptions.iter().map(|line| {
                self.states(&line.formula)
                    .map_err(|error| error.within(&line.source))
            });
            self.fairness = sets.collect::<Result<_>>()?;
            self.known.get_mut().clear();
            self.regions.get_mut().clear();
            self.space.fair = self.coalition(&[])?.unfair_region()?.not();
            let (space, all) = (&mut self.space, self.counted.clone());
            let dropped = space.initial.minus(&space.fair)?;
            if !dropped.is_empty() {
                self.notes.push(Note::unfair_starts(
                    &space.count(&dropped),
                    &space.count(&space.initial),
                    first,
                ));
            }
            (space.initial, self.counted) =
                (space.initial.and(&space.fair)?, all.and(&space.fair)?);
        }
        Ok(())
    }
}

impl<'a> Checker<'a> {
    pub fn model(&self) -> &'a Factored {
        self.space.compiler.model
    }

    /// The number of reachable states in decimal, or `Err` with that of those that have been found.
    pub fn count(&self) -> Result<String, String> {
        let count = self.space.count(&self.space.found);
        if self.space.exactly_reachable().is_ok() {
            Ok(count)
        } else {
            Err(count)
        }
    }

    /// Whether a formula holds in every initial state.
    pub fn holds(&self, formula: &Formula) -> Result<bool> {
        let initial = &self.space.initial;
        deep(|| match formula.op() {
            // Every conjunct is looked at, as any may have an unknown name.
            Op::And => formula
                .args()
                .iter()
                .try_fold(true, |all, part| Ok(self.holds(part)? && all)),
            Op::Abbreviation(_) => self.holds(formula.arg(0)),
            _ => match self.invariant(formula) {
                Some(invariant) => Ok(!self
                    .space
                    .reaches(&self.space.fair.minus(&self.states(invariant)?)?)?),
                None => initial.is_subset(&self.among(formula, initial)?),
            },
        })
    }

    /// For `AG f`, the `f`, if the initial states lead to all that count.
    pub(super) fn invariant<'f>(&self, formula: &'f Formula) -> Option<&'f Formula> {
        let is_always = matches!(formula.op(), Op::Quantifier { coalition, dual: false } if coalition.is_empty())
            && formula.arg(0).simple_path() == Some(Temporal::Globally);
        (is_always && self.model().starts.is_none()).then(|| formula.arg(0).arg(0))
    }

    /// For a quantifier: whether its coalition can keep every play from some initial state unfair.
    pub fn can_be_unfair(&self, ability: &Formula) -> Result<bool> {
        self.coalition(&self.agents(ability)?)?
            .unfair_region()?
            .meets(&self.space.initial)
    }

    /// By position: whether a variable of the state has it in some reachable one.
    pub fn reached(&self, var: Var) -> Result<Vec<bool>> {
        let positions = 0..self.model().variables[var].size as u32;
        positions
            .map(|position| self.space.reaches(&self.space.compiler.is(var, position)?))
            .collect()
    }

    /// Whether some step from a reachable state takes a variable from one position to another.
    pub fn moves(&self, var: Var, from: u32, to: u32) -> Result<bool> {
        let Space {
            compiler, relation, ..
        } = &self.space;
        let (from, to) = (compiler.is(var, from)?, compiler.is(var, to)?);
        self.space
            .reaches(&relation.just_before(&compiler.diagrams.no_levels(), &from, &to)?)
    }

    /// By action: whether the agent plays it in some step.
    pub fn played(&self, agent: AgentId) -> Result<Vec<bool>> {
        let (moves, actor) = (self.coalition(&[agent])?.legal, &self.model().agents[agent]);
        let own = self
            .space
            .compiler
            .diagrams
            .cube(&self.space.relation.actions)?;
        let is_played = |action| {
            self.space
                .reaches(&moves.and_exists(&self.space.compiler.is(actor.choice, action)?, &own)?)
        };
        (0..actor.actions.len() as u32).map(is_played).collect()
    }

    pub(super) fn states(&self, formula: &Formula) -> Result<Bdd> {
        self.among(formula, &self.space.reachable)
    }

    /// A set that is right on the states of `care`.
    pub(super) fn among(&self, formula: &Formula, care: &Bdd) -> Result<Bdd> {
        let is_closed = self.variables.borrow().is_empty();
        if let Some((_, known)) = self
            .known
            .borrow()
            .get(&formula.address())
            .filter(|_| is_closed)
        {
            return Ok(known.clone());
        }
        self.space.compiler.diagrams.checkpoint()?;
        let found = deep(|| self.evaluate(formula, care))?;
        if is_closed && *care == self.space.reachable {
            self.known
                .borrow_mut()
                .insert(formula.address(), (formula.clone(), found.clone()));
        }
        Ok(found)
    }

    fn evaluate(&self, formula: &Formula, care: &Bdd) -> Result<Bdd> {
        let (space, compiler) = (&self.space, &self.space.compiler);
        let arg = |position| self.among(formula.arg(position), care);
        match formula.op() {
            Op::Const(value) => Ok(space.constant(*value)),
            Op::Atom(atom) => compiler.test(&self.model().reading.atom(atom)?),
            Op::Abbreviation(_) => arg(0),
            Op::Not => Ok(arg(0)?.not()),
            op @ (Op::And | Op::Or) => compiler.diagrams.junction(
                *op == Op::And,
                (0..formula.args().len()).map(arg).collect::<Result<_>>()?,
            ),
            Op::Implies => arg(0)?.implies(&arg(1)?),
            Op::Iff => arg(0)?.same(&arg(1)?),
            Op::After => {
                let given = compiler.test(&self.condition(formula.arg(0))?)?;
                let (kept, failing) = (
                    space.actions_in(&given),
                    space.fair.minus(&self.states(formula.arg(1))?)?,
                );
                Ok(space
                    .relation
                    .just_before(&kept, &given, &failing)?
                    .exists(&compiler.diagrams.cube(&kept)?)?
                    .not())
            }
            Op::Knows { mode, .. } => Ok(self
                .doubted(
                    &self.agents(formula)?,
                    *mode,
                    &self.states(formula.arg(0))?.not(),
                )?
                .not()),
            Op::Ought(_) => Ok(space.constant(
                !space.reaches(&self.green(formula)?.minus(&self.states(formula.arg(0))?)?)?,
            )),
            Op::Fixpoint { least, variable } => {
                self.fixpoint(variable, space.constant(!least), formula.arg(0))
            }
            Op::Variable(name) => {
                let variables = self.variables.borrow();
                let found = variables.iter().rfind(|(own, _)| own == name);
                found
                    .map(|(_, value)| value.clone())
                    .ok_or_else(|| Error::internal("a variable is free"))
            }
            Op::Quantifier { dual, .. }
                if let Some((_, steps)) = formula.arg(0).simple_deadline() =>
            {
                let unbounded = formula.without_deadline().expect("it has a deadline");
                Ok(self.step_by_step(&unbounded, steps)?.signed(!dual))
            }
            Op::Quantifier { dual, .. } => Ok(self
                .ability((self.agents(formula)?, self.objective(formula)?), care)?
                .signed(!dual)),
            Op::Temporal(_) | Op::Deadline { .. } | Op::Strategies(_) | Op::Each { .. } => {
                Err(Error::internal("the symbolic checker lacks an operator"))
            }
        }
    }

    fn ability(&self, ability: Ability, care: &Bdd) -> Result<Bdd> {
        if let Some(known) = self.regions.borrow().get(&ability) {
            return Ok(known.clone());
        }
        let region = self.coalition(&ability.0)?.solve(&ability.1, care)?.region;
        if *care == self.space.reachable && self.variables.borrow().is_empty() {
            self.regions.borrow_mut().insert(ability, region.clone());
        }
        Ok(region)
    }

    /// Where the coalition of a quantifier wins within so many steps.
    fn step_by_step(&self, unbounded: &Formula, steps: u32) -> Result<Bdd> {
        let (coalition, reachable) = (
            self.coalition(&self.agents(unbounded)?)?,
            &self.space.reachable,
        );
        let Objective { path, left, right } = self.objective(unbounded)?;
        let mut within = right.clone();
        for _ in 0..steps {
            let step = Objective {
                path: Path::Next,
                left: self.space.constant(true),
                right: within.clone(),
            };
            let next = coalition.solve(&step, reachable)?.region;
            let longer = if path == Path::Until {
                next.and(&left)?.or(&right)?
            } else {
                next.or(&left)?.and(&right)?
            };
            if reachable.is_subset(&longer.same(&within)?)? {
                break;
            }
            within = longer;
        }
        Ok(within)
    }

    /// Of a box.
    pub(super) fn condition(&self, formula: &Formula) -> Result<Test> {
        let model = self.model();
        Test::of(formula, &mut |part| {
            let Op::Atom(atom) = part.op() else {
                return self.condition(part.arg(0));
            };
            let (agent, action) = atom.as_action()?;
            let agent = model.agent_named(agent)?;
            Ok(model.plays(
                agent,
                &[ActionId::new(
                    model.agents[agent].actions.find("action", action)?,
                )],
            ))
        })
    }

    /// An obligation ranges over the reachable ones of these states.
    pub(super) fn green(&self, obligation: &Formula) -> Result<Bdd> {
        self.space
            .compiler
            .test(&self.model().agents[self.agents(obligation)?[0]].green)?
            .and(&self.space.fair)
    }

    /// The states in which a group cannot rule out being in a set.
    pub(super) fn doubted(&self, group: &[AgentId], mode: Knowledge, set: &Bdd) -> Result<Bdd> {
        self.space.exactly_reachable()?;
        let pools = group.chunks(if mode == Knowledge::Distributed {
            group.len()
        } else {
            1
        });
        let someone = |set: &Bdd| {
            let set = set.and(&self.counted)?;
            self.space
                .compiler
                .join(false, pools.clone().map(|pool| self.alike(pool, &set)))
        };
        if mode != Knowledge::Common {
            return someone(set);
        }
        let mut doubted = set.and(&self.counted)?;
        loop {
            let more = someone(&doubted)?.and(&self.counted)?;
            if more == doubted {
                return someone(&doubted);
            }
            doubted = more;
        }
    }

    /// The states that look to some agents, together, like one of a set.
    fn alike(&self, pool: &[AgentId], set: &Bdd) -> Result<Bdd> {
        let (
            Compiler {
                model,
                bits,
                diagrams,
                ..
            },
            space,
        ) = (&self.space.compiler, &self.space);
        let agents = pool.iter().map(|&id| &model.agents[id]);
        let mut hidden = bits.of_all(space.state_vars.iter().copied(), false);
        hidden.difference_with(&bits.of_all(
            agents.clone().flat_map(|agent| agent.sees.iter().copied()),
            false,
        ));
        let cues = agents
            .flat_map(|agent| &agent.cues)
            .map(|cue| space.compiler.test(cue));
        self.alike_by_cues(
            &cues.collect::<Result<Vec<_>>>()?,
            &diagrams.cube(&hidden)?,
            set,
        )
    }

    fn alike_by_cues(&self, cues: &[Bdd], hidden: &Bdd, set: &Bdd) -> Result<Bdd> {
        self.space.compiler.diagrams.checkpoint()?;
        let Some((cue, later)) = cues.split_first().filter(|_| !set.is_empty()) else {
            return set.exists(hidden);
        };
        let case = |value: &Bdd| {
            self.alike_by_cues(later, hidden, &set.and(value)?)?
                .and(value)
        };
        case(cue)?.or(&case(&cue.not())?)
    }

    fn fixpoint(&self, variable: &Name, mut value: Bdd, body: &Formula) -> Result<Bdd> {
        loop {
            self.variables
                .borrow_mut()
                .push((variable.clone(), value.clone()));
            let next = self.states(body);
            self.variables.borrow_mut().pop();
            let next = next?.and(&self.space.within)?;
            if self.space.reachable.is_subset(&next.same(&value)?)? {
                return Ok(next);
            }
            value = next;
        }
    }

    pub(super) fn agents(&self, formula: &Formula) -> Result<Vec<AgentId>> {
        let named = formula
            .op()
            .agents()
            .iter()
            .map(|name| self.model().agent_named(name));
        let mut agents = named.collect::<Result<Vec<_>>>()?;
        agents.sort_unstable();
        agents.dedup();
        Ok(agents)
    }

    pub(super) fn coalition(&self, members: &[AgentId]) -> Result<Coalition<'_>> {
        Coalition::new(&self.space, &self.fairness, members)
    }

    /// What the coalition of `<<C>> path` must enforce. For `[[C]] path` it is the negated path.
    pub(super) fn objective(&self, quantified: &Formula) -> Result<Objective> {
        let (body, all) = (quantified.arg(0), self.space.constant(true));
        let temporal = body
            .simple_path()
            .ok_or_else(|| Error::internal("a quantifier has no simple path"))?;
        let (first, last) = (
            self.states(body.arg(0))?,
            self.states(body.arg(body.args().len() - 1))?,
        );
        let (path, left, right) = match temporal {
            Temporal::Next => (Path::Next, all, first),
            Temporal::Finally => (Path::Until, all, first),
            Temporal::Globally => (Path::Release, all.not(), first),
            Temporal::Until => (Path::Until, first, last),
            Temporal::Release => (Path::Release, first, last),
            Temporal::WeakUntil => (Path::Release, last.clone(), first.or(&last)?),
        };
        let positive = !matches!(quantified.op(), Op::Quantifier { dual: true, .. });
        Ok(Objective {
            path: if positive { path } else { path.dual() },
            left: left.signed(positive),
            right: right.signed(positive),
        })
    }
}
