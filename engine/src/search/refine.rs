//! Ruling out a solution: one that claims too much of an operator that is not plain, or one that has been seen.

use crate::run::Run;
use crate::solver::Backend;
use monatl_encoder::{Choice, Encoding, RefinedClaims};
use monatl_models::encoding::{Lit, Packed, Skeleton};
use monatl_models::game::{Edge, Game, StateSet};
use monatl_models::system::Tuples;
use monatl_models::{ActionId, AgentId, GlobalState, LocalState, Result};
use monatl_theory::explicit::{Checker, Objective, Strategy, UniformSearch};
use std::sync::Arc;

/// The solver's last solution, and its game.
pub struct Candidate<'a> {
    pub encoding: &'a mut Encoding,
    backend: &'a mut dyn Backend,
    skeleton: Arc<Skeleton>,
    game: &'a Game,
    tuples: &'a Tuples,
    /// The clause that is being built.
    clause: Vec<Lit>,
}

impl<'a> Candidate<'a> {
    pub fn new(
        encoding: &'a mut Encoding,
        backend: &'a mut dyn Backend,
        game: &'a Game,
        tuples: &'a Tuples,
    ) -> Self {
        Self {
            skeleton: encoding.variables().skeleton.clone(),
            encoding,
            backend,
            game,
            tuples,
            clause: Vec::new(),
        }
    }

    /// Lets the clause be met by giving one of these literals its other value.
    fn change_any(&mut self, lits: impl IntoIterator<Item = Lit>) {
        self.clause.extend(
            lits.into_iter()
                .map(|lit| lit.signed(!self.backend.value(lit))),
        );
    }

    /// The same for literals of which at most one is true.
    fn change_choice(&mut self, lits: impl IntoIterator<Item = Lit>) {
        self.clause.extend(
            lits.into_iter()
                .find(|&lit| self.backend.value(lit))
                .map(|lit| !lit),
        );
    }

    fn add_clause(&mut self) {
        self.clause.sort_unstable();
        self.clause.dedup();
        self.encoding.add_clause(&std::mem::take(&mut self.clause));
    }

    /// Rules out every solution that agrees with this one on all that its reachable states look up. If
    /// `broadly`, also those that differ from it in transitions alone.
    pub fn block(&mut self, broadly: bool) -> Result<()> {
        let skeleton = self.skeleton.clone();
        let class = &skeleton.class;
        for ((table, literals), usage) in class
            .tables
            .iter()
            .zip(&skeleton.tables)
            .zip(class.usage(self.game, self.tuples)?)
        {
            for situation in
                (0..usage.situations.len()).filter(|&situation| usage.situations[situation])
            {
                self.change_any(
                    literals
                        .valuation(table.state_of(situation))
                        .chain(literals.protocol(situation).iter().copied()),
                );
                for input in
                    (0..table.inputs()).filter(|&input| usage.rows[situation][input] && !broadly)
                {
                    self.change_choice(
                        literals.targets(situation, input).iter().map(|cell| cell.1),
                    );
                }
            }
            let fired = literals
                .options
                .iter()
                .zip(usage.effects)
                .filter(|(_, fired)| *fired);
            fired
                .flat_map(|(updates, _)| updates)
                .for_each(|options| self.change_choice(options.iter().copied()));
        }
        self.add_clause();
        Ok(())
    }

    /// Finds claims that are wrong, and encodes why. Tells whether there were any.
    pub fn refine(&mut self, run: &Run) -> Result<bool> {
        let states: Vec<Packed> = self
            .game
            .all_states()
            .map(|state| self.skeleton.packed(self.tuples, state))
            .collect();
        let mut refined = false;
        for operator in self.encoding.refined_claims(&states) {
            let information = self.skeleton.class.system.information;
            refined |= run.with_checker(self.game, information, |checker| {
                self.refine_operator(checker, &operator, &states)
            })?;
        }
        Ok(refined)
    }

    fn refine_operator(
        &mut self,
        checker: &Checker,
        operator: &RefinedClaims,
        states: &[Packed],
    ) -> Result<bool> {
        let mut set =
            |lits: &[Lit]| StateSet::of(self.game.size(), |state| self.backend.value(lits[state]));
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
        if !operator.by_strategy {
            let Some(wrong) =
                first_wrong(checker.ability(&operator.members, &objective, &claimed)?)
            else {
                return Ok(false);
            };
            return self
                .refute(checker, operator, &objective, wrong)
                .map(|()| true);
        }
        let mut search = UniformSearch::new(checker, &operator.members, &objective)?;
        let Some(wrong) = first_wrong(search.region(&claimed)?) else {
            return Ok(false);
        };
        match search.strategy(wrong)? {
            Some((strategy, _)) => {
                let choices = self.choices(checker, &operator.members, &strategy, states)?;
                self.encoding.exclude_strategy(operator, &choices)?;
            }
            None => self.encoding.demand_strategy(operator, states[wrong])?,
        }
        Ok(true)
    }

    /// A strategy of the checker's, in the encoding's terms.
    fn choices(
        &self,
        checker: &Checker,
        members: &[AgentId],
        strategy: &Strategy,
        states: &[Packed],
    ) -> Result<Vec<Vec<Choice>>> {
        let class = &self.skeleton.class;
        let mut all = Vec::new();
        for (&member, actions) in members.iter().zip(strategy) {
            let (views, mut choices) = (checker.views(member), Vec::new());
            for state in self.game.all_states() {
                let valuation = class.situation_in(self.tuples, state, member)?
                    % class.table(member).valuations.len();
                choices.extend(
                    actions[views[state] as usize].map(|action| (states[state], valuation, action)),
                );
            }
            all.push(choices);
        }
        Ok(all)
    }

    /// Rules out a wrong claim in every model that has the same steps ahead of it and no better operands there.
    /// For the empty coalition, the steps of the one play that shows it wrong are enough.
    fn refute(
        &mut self,
        checker: &Checker,
        operator: &RefinedClaims,
        objective: &Objective,
        wrong: GlobalState,
    ) -> Result<()> {
        let (game, skeleton) = (self.game, self.skeleton.clone());
        let play = if operator.enforce && operator.members.is_empty() {
            checker.failing_play(objective, wrong)?
        } else {
            None
        };
        let has_guards = skeleton
            .class
            .system
            .agents
            .iter()
            .any(|agent| agent.tests().next().is_some());
        let (mut seen, mut todo) = (StateSet::listed(game.size(), [wrong]), vec![wrong]);
        self.clause.push(!operator.claims[wrong]);
        while let Some(state) = todo.pop() {
            let operands = [operator.left[state], operator.right[state]];
            self.clause
                .extend(operands.into_iter().filter(|&lit| !self.backend.value(lit)));
            for agent in skeleton.agents().filter(|_| has_guards) {
                let control: LocalState = self.tuples.local(state, agent);
                self.change_any(skeleton.table(agent).valuation(control));
            }
            let counts = |edge: &&Edge| {
                objective.decided(state).is_none()
                    && play
                        .as_ref()
                        .is_none_or(|steps| steps.contains(&(state, edge.joint)))
            };
            for edge in game.edges(state).iter().filter(counts) {
                self.change_step(state, edge, play.is_none())?;
                todo.extend(edge.target().filter(|&next| seen.insert(next)));
            }
        }
        let options = skeleton
            .tables
            .iter()
            .flat_map(|table| table.options.iter().flatten());
        options.for_each(|options| self.change_choice(options.iter().copied()));
        self.add_clause();
        Ok(())
    }

    /// The rows that an edge takes, and its own actions or the `whole` protocols.
    fn change_step(&mut self, state: GlobalState, edge: &Edge, whole: bool) -> Result<()> {
        let (game, skeleton) = (self.game, self.skeleton.clone());
        for agent in skeleton.agents() {
            let (literals, situation) = (
                skeleton.table(agent),
                skeleton.class.situation_in(self.tuples, state, agent)?,
            );
            let actions = ActionId::range(literals.actions)
                .filter(|&action| whole || action == game.joint(edge.joint)[agent]);
            self.change_any(actions.map(|action| literals.enabled(situation, action)));
            let input = skeleton.class.inputs[agent].of(&game.performed(edge.joint));
            self.change_choice(literals.targets(situation, input).iter().map(|cell| cell.1));
        }
        Ok(())
    }
}
