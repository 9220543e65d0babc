//! Games on the product with an automaton. They get no clauses: the theory alone enforces them.
//!
//! | the game | in the complete encoding | under [`crate::Scheme::one_strategy`] |
//! |---|---|---|
//! | with perfect information and recall | as it is | as it is |
//! | `<<C>>`, with uniform members | under a free strategy for each claim | under one for all claims |
//! | `[[C]]`, with uniform members | a copy under each strategy, if they are few | with perfect information |
//! | any other | a weaker game, and the exact checker judges each solution | a stronger game |

use crate::cnf::Cnf;
use crate::nodes::{Kind, NodeId, Nodes};
use crate::strategies::{MOST_LISTED_STRATEGIES, MOST_VIEWS};
use monatl_models::encoding::{Step, Support, UniformStrategy};
use monatl_models::normal::Game;
use monatl_models::{AgentId, Result};
use std::sync::Arc;

impl Nodes {
    pub(crate) fn game(
        &mut self,
        game: &Game,
        one_strategy: bool,
        cnf: &mut Cnf,
    ) -> Result<NodeId> {
        let (members, support) = self.forgetful_actors(game);
        if members.is_empty() && !game.opposed {
            return Ok(self.under(game, Vec::new()));
        }
        let plain =
            |nodes: &mut Self| nodes.played(game, &game.coalition, game.enforce, Vec::new());
        let is_uniform = !game.positional && !game.opposed;
        Ok(match (one_strategy, game.enforce) {
            (true, true) => self.under_free_strategies(game, MOST_VIEWS, cnf)?,
            (true, false) if game.opposed => self.played(game, &[], true, Vec::new()),
            (true, false) => plain(self),
            (false, true) if is_uniform => {
                let views = game
                    .subjective
                    .iter()
                    .fold(support, |support, &agent| support | self.view(agent));
                let support = self.skeleton.influence.closure(views, &[]).support;
                self.push(Kind::UniformGame(Arc::new(game.clone())), support)
            }
            (false, false)
                if is_uniform && self.strategy_count(&members) <= MOST_LISTED_STRATEGIES =>
            {
                let profiles = self.each_strategy(&members).into_iter();
                let copies = profiles
                    .map(|strategies| self.under(game, strategies))
                    .collect();
                self.junction(true, copies)
            }
            (false, enforce) => {
                self.has_weakened = true;
                if enforce && !game.opposed {
                    plain(self)
                } else if enforce || game.subjective.is_empty() {
                    self.played(game, &[], false, Vec::new())
                } else {
                    self.junction(true, Vec::new())
                }
            }
        })
    }

    fn atoms_support(&self, game: &Game) -> Support {
        game.atoms
            .iter()
            .fold(0, |support, &atom| support | self[self.of(atom)].support)
    }

    /// The members with no memory whose actions matter when each goes by its view, and what the game then depends on.
    fn forgetful_actors(&self, game: &Game) -> (Vec<AgentId>, Support) {
        let mut support = self.atoms_support(game);
        loop {
            let cone = self.skeleton.influence.closure(support, &[]);
            let mut members = game.forgetful.clone();
            members.retain(|member| cone.actors.contains(member));
            support = members
                .iter()
                .fold(cone.support, |support, &member| support | self.view(member));
            if support == cone.support {
                return (members, support);
            }
        }
    }

    pub(crate) fn under_free_strategies(
        &mut self,
        game: &Game,
        most_views: usize,
        cnf: &mut Cnf,
    ) -> Result<NodeId> {
        let strategies = self.free_strategies(&self.forgetful_actors(game).0, most_views, cnf)?;
        Ok(self.under(game, strategies))
    }

    /// Once the strategies are fixed, subjective ability is each member's knowledge that they win.
    fn under(&mut self, game: &Game, strategies: Vec<UniformStrategy>) -> NodeId {
        let objective = self.played(game, &game.coalition, game.enforce, strategies);
        if game.subjective.is_empty() {
            return objective;
        }
        let known = game
            .subjective
            .iter()
            .map(|&agent| self.knows(&[agent], game.enforce, objective))
            .collect();
        self.junction(game.enforce, known)
    }

    /// The game from the current state alone, against free opponents.
    fn played(
        &mut self,
        game: &Game,
        members: &[AgentId],
        enforce: bool,
        strategies: Vec<UniformStrategy>,
    ) -> NodeId {
        let read = self.atoms_support(game) | self.read_by(&strategies);
        let support = self.skeleton.influence.closure(read, &[]).support;
        let step = Arc::new(Step {
            members: members.to_vec(),
            enforce,
            filter: None,
            strategies,
            fair: false,
        });
        let atoms = game.atoms.iter().map(|&atom| self.of(atom)).collect();
        self.push(Kind::Game(step, game.rules.clone(), atoms), support)
    }
}
