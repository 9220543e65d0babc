//! One encoding with one solver, advanced a slice at a time.

use super::plans::Plan;
use super::{Outcome, Task};
use crate::run::Run;
use crate::solver::{self, Backend};
use crate::{Stats, Technique};
use monatl_encoder::{Encoding, RefinedClaims};
use monatl_models::encoding::Lit;
use monatl_models::game::{Edge, Game, StateSet};
use monatl_models::system::Tuples;
use monatl_models::{ActionId, Error, GlobalState, LocalState, Result};
use monatl_theory::counting::Bounds;
use monatl_theory::explicit::{Checker, Objective, Strategy, UniformSearch};
use monatl_theory::propagator::Propagator;

pub struct Lane<'a> {
    run: &'a Run<'a>,
    task: &'a Task,
    encoding: Encoding<'a>,
    backend: Box<dyn Backend>,
    /// Whether a solution may fail to be a model, until refinement has ruled out its mistake.
    relaxed: bool,
    /// Variables and clauses so far.
    size: Stats,
    /// Effort outside the solver.
    overhead: u64,
}

impl<'a> Lane<'a> {
    pub fn new(run: &'a Run<'a>, task: &'a Task, bounds: &'a Bounds, plan: &Plan) -> Result<Self> {
        let Plan {
            ref scheme,
            solver,
            seed,
            ..
        } = *plan;
        let encoding = Encoding::new(task.problem(bounds), scheme, &run.stop)?;
        let skeleton = encoding.structure().skeleton.clone();
        let theory = Propagator::new(
            skeleton,
            run.uses(Technique::Cuts),
            run.uses(Technique::Propagation),
            run.stop.clone(),
        );
        let backend = solver::with_theory(solver, theory, seed, &run.stop);
        let relaxed = !encoding.refined_claims(&[]).is_empty();
        let mut lane = Self {
            run,
            task,
            encoding,
            backend,
            relaxed,
            size: Stats::default(),
            overhead: 0,
        };
        lane.load()?;
        log::debug!(
            "{} variables and {} clauses for {scheme:?}",
            lane.size.variables,
            lane.size.clauses
        );
        Ok(lane)
    }

    fn load(&mut self) -> Result<()> {
        let batch = self.encoding.take_batch()?;
        self.size.variables = batch.variables as u64;
        self.size.clauses += batch.clauses.count as u64;
        self.backend.add(batch)
    }

    /// Time spent, in units of about one propagation.
    pub fn effort(&self) -> u64 {
        self.backend.effort().1 + 3 * self.size.clauses + self.overhead
    }

    pub fn advance(&mut self, conflicts: u64) -> Result<Outcome> {
        match self.backend.solve(conflicts)? {
            None => return Ok(Outcome::Undecided),
            Some(false) => return Ok(Outcome::Exhausted),
            Some(true) => {}
        }
        let automata = self
            .encoding
            .structure()
            .decode(&mut |lit| self.backend.value(lit));
        if self.relaxed {
            let (game, tuples) =
                self.task
                    .system
                    .lower_tables(&self.task.joints, &automata, &self.run.stop)?;
            self.overhead += 2000 + 20 * game.edge_count() as u64;
            if !self.task.is_met(self.run, &game)? {
                self.refine(&game, &tuples)?;
                return Ok(Outcome::Undecided);
            }
        }
        Ok(Outcome::Found(automata))
    }

    /// Rules out the model just found, whose game this is, and all that behave as it does for the same
    /// reasons. If `broadly`, also rules out those that differ from it in transitions alone.
    pub fn block(&mut self, game: &Game, tuples: &Tuples, broadly: bool) -> Result<()> {
        let structure = self.encoding.structure();
        let mut clause = Vec::new();
        for (id, used) in structure
            .skeleton
            .agents()
            .zip(self.task.used_transitions(game, tuples))
        {
            for (state, used) in LocalState::range(used.len())
                .zip(used)
                .filter(|(_, used)| used.contains(&true))
            {
                clause.extend(
                    structure
                        .local_literals(id, state)
                        .map(|lit| lit.signed(!self.backend.value(lit))),
                );
                let taken = self
                    .task
                    .joints
                    .iter()
                    .filter(|&joint| used[joint] && !broadly);
                let targets = taken.flat_map(|joint| structure.skeleton.targets(id, state, joint));
                clause.extend(
                    targets
                        .filter(|&&lit| self.backend.value(lit))
                        .map(|&lit| !lit),
                );
            }
        }
        self.encoding.add_clause(&clause);
        self.load()
    }

    /// The reachable states of a candidate, as the encoding numbers them.
    fn encoded_states(&self, game: &Game, tuples: &Tuples) -> Vec<GlobalState> {
        let skeleton = &self.encoding.structure().skeleton;
        game.all_states()
            .map(|state| skeleton.global(skeleton.agents().map(|id| tuples.local(state, id))))
            .collect()
    }

    /// Finds claims that are wrong in a candidate, and encodes why.
    fn refine(&mut self, game: &Game, tuples: &Tuples) -> Result<()> {
        let states = self.encoded_states(game, tuples);
        let mut refined = false;
        for operator in self.encoding.refined_claims(&states) {
            let mut set =
                |lits: &[Lit]| StateSet::of(game.size(), |state| self.backend.value(lits[state]));
            let claimed = set(&operator.claims);
            let objective = Objective {
                path: operator.path,
                left: set(&operator.left),
                right: set(&operator.right),
            };
            let objective = if operator.enforce {
                objective
            } else {
                objective.negated()
            };
            let first_wrong = |won: StateSet| {
                claimed
                    .iter()
                    .find(|&state| won.contains(state) != operator.enforce)
            };
            self.run
                .with_checker(game, self.task.system.information, |checker| {
                    if !operator.by_strategy {
                        let won = checker.ability(&operator.members, &objective, &claimed)?;
                        let Some(wrong) = first_wrong(won) else {
                            return Ok(());
                        };
                        refined = true;
                        return self.refute(checker, &operator, &objective, wrong, &states);
                    }
                    let mut search = UniformSearch::new(checker, &operator.members, &objective)?;
                    let won = search.region(&claimed)?;
                    let Some(wrong) = first_wrong(won) else {
                        return Ok(());
                    };
                    refined = true;
                    match search.strategy(wrong)? {
                        Some((strategy, _)) => self.exclude(&operator, &strategy),
                        None => self.encoding.demand_strategy(&operator, states[wrong]),
                    }
                })?;
        }
        if refined {
            self.load()
        } else {
            Err(Error::internal(
                "a candidate fails although all its claims are right",
            ))
        }
    }

    /// Rules out a wrong claim in every model that has the same steps ahead of it and no better operands there.
    /// For the empty coalition, the steps of the one play that shows it wrong are enough.
    fn refute(
        &mut self,
        checker: &Checker,
        operator: &RefinedClaims,
        objective: &Objective,
        wrong: GlobalState,
        states: &[GlobalState],
    ) -> Result<()> {
        let (game, skeleton) = (checker.game, self.encoding.structure().skeleton.clone());
        let play = if operator.enforce && operator.members.is_empty() {
            checker.failing_play(objective, wrong)?
        } else {
            None
        };
        let (mut clause, mut seen, mut todo) = (
            vec![!operator.claims[wrong]],
            StateSet::listed(game.size(), [wrong]),
            vec![wrong],
        );
        while let Some(state) = todo.pop() {
            clause.extend(
                [operator.left[state], operator.right[state]]
                    .into_iter()
                    .filter(|&lit| !self.backend.value(lit)),
            );
            let counts = |edge: &&Edge| {
                objective.decided(state).is_none()
                    && play
                        .as_ref()
                        .is_none_or(|steps| steps.contains(&(state, edge.joint)))
            };
            for edge in game.edges(state).iter().filter(counts) {
                let joint = self.task.joints.number(&game.performed(edge.joint));
                for (id, local) in skeleton
                    .agents()
                    .map(|id| (id, skeleton.local(states[state], id)))
                {
                    let protocol = ActionId::range(skeleton.joints.choices(id))
                        .filter(|&action| play.is_none() || action == game.joint(edge.joint)[id]);
                    clause.extend(
                        protocol
                            .map(|action| skeleton.enabled(id, local, action))
                            .map(|lit| lit.signed(!self.backend.value(lit))),
                    );
                    clause.extend(
                        skeleton
                            .targets(id, local, joint)
                            .iter()
                            .filter(|&&lit| self.backend.value(lit))
                            .map(|&lit| !lit),
                    );
                }
                todo.extend(edge.target().filter(|&next| seen.insert(next)));
            }
        }
        clause.sort_unstable();
        clause.dedup();
        self.encoding.add_clause(&clause);
        Ok(())
    }

    fn exclude(&mut self, operator: &RefinedClaims, strategy: &Strategy) -> Result<()> {
        let sizes = &self.encoding.structure().skeleton.sizes;
        let total = |(&member, actions): (&monatl_models::AgentId, &Vec<Option<ActionId>>)| {
            (0..sizes[member])
                .map(|state| actions.get(state).copied().flatten().unwrap_or_default())
                .collect()
        };
        let strategy: Vec<Vec<ActionId>> =
            operator.members.iter().zip(strategy).map(total).collect();
        self.encoding.exclude_strategy(operator, &strategy)
    }
}

impl Drop for Lane<'_> {
    fn drop(&mut self) {
        self.run.count(|stats| {
            [&self.size, &self.backend.effort().0]
                .into_iter()
                .for_each(|part| stats.add(part))
        });
    }
}
