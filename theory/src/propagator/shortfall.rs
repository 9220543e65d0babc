//! How far a whole model is from meeting each demand.
//!
//! Where nothing is undecided the two completions meet, so this is the propagator's own evaluation. The model
//! may be changed on trial: the graph of its reachable states is then built aside, until the change is kept.

use super::{Completion, Graph, PartialModel, Side};
use monatl_models::encoding::{Cone, Demand, Demands, GateId, Lit, Packed};
use monatl_models::{ActionId, AgentId, GlobalState, Result, Stop};
use std::ops::ControlFlow;

/// What a failure at the start, or a goal that is never reached, counts as against a failure in one state.
const MISSED: f64 = 2.0;

pub struct Shortfalls {
    model: PartialModel,
    completion: Completion,
    /// Each with the gates that it needs beyond those of the earlier ones.
    demands: Vec<(Demand, Vec<GateId>)>,
    /// These are the first states of a graph.
    initial: Vec<Packed>,
    kept: Graph,
    trial: Graph,
    /// Whether the model has steps that `kept` does not show.
    is_on_trial: bool,
    stop: Stop,
}

impl Shortfalls {
    pub fn new(demands: Demands, stop: &Stop) -> Result<Self> {
        let skeleton = demands.skeleton;
        let mut completion = Completion::default();
        demands
            .gates
            .into_iter()
            .for_each(|gate| completion.add(gate));
        let mut is_listed = vec![false; completion.gates.len()];
        let with_gates = |demand: Demand| {
            let (mut todo, mut gates) = (demand.gates().to_vec(), Vec::new());
            while let Some(gate) = todo.pop() {
                if !std::mem::replace(&mut is_listed[gate], true) {
                    gates.push(gate);
                    todo.extend(completion.gates[gate].inputs());
                }
            }
            gates.sort_unstable();
            (demand, gates)
        };
        let filtered: Vec<AgentId> = skeleton
            .goal
            .terms
            .filters()
            .flat_map(|filter| filter.atoms())
            .map(|plays| plays.0)
            .collect();
        let cone = skeleton.influence.closure(demands.support, &filtered);
        let mut model = PartialModel::new(skeleton.clone());
        model.reserve(demands.variables);
        Ok(Self {
            demands: demands.list.into_iter().map(with_gates).collect(),
            initial: skeleton.initial(cone.support),
            kept: Graph::new(&skeleton, cone.clone())?,
            trial: Graph::new(&skeleton, cone)?,
            is_on_trial: false,
            stop: stop.clone(),
            model,
            completion,
        })
    }

    pub fn cone(&self) -> &Cone {
        &self.kept.cone
    }

    pub fn demand_count(&self) -> usize {
        self.demands.len()
    }

    /// Time spent, in units of about one edge looked at.
    pub fn work(&self) -> u64 {
        self.completion.work() + self.kept.work + self.trial.work
    }

    /// Makes a literal true, whatever it was.
    pub fn set(&mut self, lit: Lit) {
        self.model.overwrite(lit);
    }

    /// Builds the graph after a change to the steps. False if it would have more than `most` edges.
    pub fn explore(&mut self, most: usize) -> Result<bool> {
        self.is_on_trial = true;
        self.model.version += 1;
        self.trial
            .explore(&self.model, self.initial.iter().copied(), most, &self.stop)?;
        Ok(self.trial.is_explored())
    }

    /// Ends a trial. A change that is not kept must have been undone.
    pub fn end_trial(&mut self, keep: bool) {
        if std::mem::take(&mut self.is_on_trial) && keep {
            std::mem::swap(&mut self.kept, &mut self.trial);
        }
    }

    /// Hands `take` the position and the shortfall of each demand that fails, until it has had enough.
    pub fn measure(&mut self, mut take: impl FnMut(usize, f64) -> ControlFlow<()>) -> Result<()> {
        let graph = if self.is_on_trial {
            &mut self.trial
        } else {
            &mut self.kept
        };
        for (position, (demand, gates)) in self.demands.iter().enumerate() {
            self.completion
                .evaluate(&self.model, graph, gates, Side::Lower, &self.stop)?;
            let holding =
                |gate: GateId, states: usize| self.completion.sets[gate].count_ones(..states);
            let (size, starts) = (graph.size(), self.initial.len());
            let shortfall = match demand {
                // The root keeps one demand that fails in many states from drowning the others.
                &Demand::Everywhere(gate) => ((size - holding(gate, size)) as f64).sqrt(),
                &Demand::InEveryStart(gate) => {
                    MISSED * ((starts - holding(gate, starts)) as f64).sqrt()
                }
                &Demand::InSomeStart(gate) => MISSED * f64::from(holding(gate, starts) == 0),
                Demand::Reached(conjuncts) => {
                    MISSED * fewest_failing(&self.completion, conjuncts, size) as f64
                }
            };
            if shortfall > 0.0 && take(position, shortfall).is_break() {
                break;
            }
        }
        Ok(())
    }

    /// The reachable states of the model that was last kept.
    pub fn states(&self) -> &[Packed] {
        self.kept.states()
    }

    pub fn edge_count(&self) -> usize {
        self.kept.edge_count()
    }

    /// The joint actions that are enabled in one of them.
    pub fn joints(&self, state: GlobalState) -> impl ExactSizeIterator<Item = &[ActionId]> {
        let edges = self.kept.edges(state).iter();
        edges.map(|edge| &self.kept.joints[edge.joint as usize].actions[..])
    }

    /// The position of the values of an agent's cues among its table's.
    pub fn valuation(&self, agent: AgentId, state: Packed) -> usize {
        self.model.valuation(agent, state).unwrap_or(0)
    }
}

/// How many of some gates the best state is outside of.
fn fewest_failing(completion: &Completion, gates: &[GateId], states: usize) -> usize {
    let mut fewest = gates.len();
    for state in GlobalState::range(states) {
        let failing = gates
            .iter()
            .filter(|&&gate| !completion.contains(gate, state));
        fewest = failing.take(fewest).count();
        if fewest == 0 {
            break;
        }
    }
    fewest
}
