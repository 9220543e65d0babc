//! Replays of counterexamples.
//!
//! A counterexample's *inputs* are its start, its schedule, and the actions of agents that have a choice. Every model has a play
//! with those inputs. A replay encodes that play anew, with a literal for each value of each slot after each step, and demands of it
//! all that the goal says of every path. So it rules out every model that fails on those inputs, through whichever states.
//!
//! | module | job |
//! |---|---|
//! | `values` | Numbers that depend on the model |
//! | `step` | The state after a step |
//! | `lassos` | Eventualities and path formulas, on plays that may repeat themselves |

mod lassos;
mod step;
mod values;

use crate::cnf::Cnf;
use indexmap::{IndexMap, IndexSet};
use monatl_models::encoding::{Cone, Counterexample, Gate, GateId, Lit, Skeleton, Step, Support};
use monatl_models::normal::Path;
use monatl_models::system::IDLE;
use monatl_models::{ActionId, Result, deep, index_type};
use rustc_hash::{FxBuildHasher, FxHashMap};
use step::{Known, Reader, State};
use values::{Value, Values, constant, is};

/// A gate that reads claims is followed into a replay if it has at most this many.
const MOST_CLAIMS: usize = 256;

index_type!(
    /// A state of a replay. Plays that must be in the same state share it.
    PlaceId
);

/// What the replays so far say of one place.
#[derive(Default)]
struct Place {
    known: Known,
    /// Each joint action that is played there, by agent, and where it leads.
    steps: Vec<(Vec<Value>, PlaceId)>,
    /// The operators that are claimed there, and that bear on each of its steps.
    operators: Vec<GateId>,
}

/// All replays so far.
#[derive(Default)]
pub struct Replays {
    cones: IndexSet<Cone, FxBuildHasher>,
    /// By the position of the cone, and the state.
    places: IndexMap<(usize, State), Place, FxBuildHasher>,
    values: Values,
    /// Each implies that its gate holds in its place.
    claims: FxHashMap<(GateId, PlaceId), Lit>,
    /// An operator, its place, and the position of a step whose clause is yet to be written.
    unwritten: Vec<(GateId, PlaceId, usize)>,
    lassos: rustc_hash::FxHashSet<(GateId, Vec<PlaceId>, Option<usize>)>,
}

/// The writing of replays.
pub struct Replayer<'a> {
    pub replays: &'a mut Replays,
    pub skeleton: &'a Skeleton,
    /// Each with the fields on which it depends.
    pub gates: &'a [(Gate, Support)],
    /// See [`monatl_models::encoding::Batch::invariants`].
    pub invariants: &'a [GateId],
    /// By table: whether each of its situations enables one action.
    pub has_one_action: &'a [bool],
    pub cnf: &'a mut Cnf,
}

impl Replayer<'_> {
    pub fn replay(&mut self, example: &Counterexample) -> Result<()> {
        let fields = &self.skeleton.fields;
        let cone = self.replays.cones.insert_full(example.cone.clone()).0;
        let start = fields
            .ids()
            .map(|slot| constant(fields[slot].get(example.start).into()));
        let mut places = vec![self.place(cone, start.collect())];
        let holds = self.claim(example.gate, places[0])?;
        self.cnf.add(&[!example.claim], &[holds]);
        for (from, gate, joint) in &example.steps {
            places.push(self.step(places[*from], *gate, joint)?);
        }
        // The invariants of other cones hold there too, though no play has been found against them.
        for &invariant in self
            .invariants
            .iter()
            .filter(|&&invariant| self.gates[invariant].1 & !example.support == 0)
        {
            let holds = self.claim(invariant, places[0])?;
            self.cnf.add(&[!example.claim], &[holds]);
        }
        for lasso in &example.lassos {
            self.close(
                lasso.gate,
                lasso.places.iter().map(|&at| places[at]).collect(),
                lasso.back_to,
            )?;
        }
        while let Some((gate, place, step)) = self.replays.unwritten.pop() {
            self.write_step(gate, place, step)?;
        }
        Ok(())
    }

    fn place(&mut self, cone: usize, state: State) -> PlaceId {
        let entry = self.replays.places.entry((cone, state));
        let id = PlaceId::new(entry.index());
        entry.or_default();
        id
    }

    fn key(&self, place: PlaceId) -> &(usize, State) {
        self.replays
            .places
            .get_index(place.index())
            .expect("the place is known")
            .0
    }

    fn reader(&mut self, place: PlaceId) -> Reader<'_> {
        let ((_, state), place) = self
            .replays
            .places
            .get_index_mut(place.index())
            .expect("the place is known");
        Reader {
            skeleton: self.skeleton,
            state,
            known: &mut place.known,
            values: &mut self.replays.values,
            cnf: self.cnf,
        }
    }

    /// The place after a step in which the members of an operator follow their strategies, and the others prefer these actions.
    fn step(&mut self, from: PlaceId, operator: GateId, preferred: &[ActionId]) -> Result<PlaceId> {
        let position = self.key(from).0;
        let cone = self.replays.cones[position].clone();
        let strategies = self.gates[operator]
            .0
            .step()
            .map_or(&[][..], |step| &step.strategies);
        let mut joint = Vec::new();
        for (agent, &action) in self.skeleton.agents().zip(preferred) {
            joint.push(if action == IDLE || !cone.actors.contains(&agent) {
                constant(action.0.into())
            } else if let Some(strategy) =
                strategies.iter().find(|strategy| strategy.agent == agent)
            {
                self.reader(from).prescribed(strategy)?
            } else if self.has_one_action[self.skeleton.class.table_of[agent]] {
                self.reader(from).only_action(agent)?
            } else {
                self.reader(from).action(agent, action)?
            });
        }
        if let Some(known) = self.replays.places[from.index()]
            .steps
            .iter()
            .find(|step| step.0 == joint)
        {
            return Ok(known.1);
        }
        let state = self.reader(from).after(&joint, cone.support)?;
        let to = self.place(position, state);
        let place = &mut self.replays.places[from.index()];
        self.replays.unwritten.extend(
            place
                .operators
                .iter()
                .map(|&gate| (gate, from, place.steps.len())),
        );
        place.steps.push((joint, to));
        Ok(to)
    }

    /// A literal that implies what plays can show of a gate in a place. Where they show nothing, it is true.
    fn claim(&mut self, gate: GateId, place: PlaceId) -> Result<Lit> {
        if let Some(&known) = self.replays.claims.get(&(gate, place)) {
            return Ok(known);
        }
        let claim = deep(|| self.new_claim(gate, place))?;
        self.replays.claims.insert((gate, place), claim);
        Ok(claim)
    }

    fn new_claim(&mut self, gate: GateId, place: PlaceId) -> Result<Lit> {
        let skeleton = self.skeleton;
        let (definition, support) = &self.gates[gate];
        match definition {
            &Gate::Fact {
                agent,
                fact,
                positive,
            } => Ok(self
                .reader(place)
                .look_up(*support, |state| skeleton.fact(state, agent, fact))?
                .signed(positive)),
            Gate::Table(projection, lits) if lits.len() <= MOST_CLAIMS => self
                .reader(place)
                .look_up(*support, |state| lits[projection.index(state)]),
            Gate::And(inputs) => self.junction(true, inputs, place),
            Gate::Or(inputs) => self.junction(false, inputs, place),
            &Gate::Modal {
                ref step,
                path: Path::Next,
                right,
                ..
            } => self.claim_next(gate, step, right, place),
            &Gate::Modal {
                ref step,
                path,
                left,
                right,
            } => {
                let now = self.junction(
                    false,
                    &if path == Path::Until {
                        vec![left, right]
                    } else {
                        vec![right]
                    },
                    place,
                )?;
                if !step.leaves_no_choice() {
                    return Ok(now);
                }
                let claim = self.claim_of_steps(gate, place);
                self.cnf.add(&[!claim], &[now]);
                Ok(claim)
            }
            Gate::Game { step, .. } if step.leaves_no_choice() => Ok(self.cnf.fresh()),
            &Gate::Knows {
                all: true, operand, ..
            } => self.claim(operand, place),
            Gate::Table(..) | Gate::Game { .. } | Gate::Knows { .. } => Ok(Lit::TRUE),
        }
    }

    fn junction(&mut self, all: bool, inputs: &[GateId], place: PlaceId) -> Result<Lit> {
        let mut lits = Vec::new();
        for &input in inputs {
            lits.push(self.claim(input, place)?);
            if lits.last() == Some(&Lit::constant(!all)) {
                break;
            }
        }
        Ok(self.cnf.gate(all, lits))
    }

    /// The protocols alone decide `enabled(P.a)` and its negation, which is `[P.a] false`.
    fn claim_next(
        &mut self,
        gate: GateId,
        step: &Step,
        right: GateId,
        place: PlaceId,
    ) -> Result<Lit> {
        let leads_nowhere = matches!(&self.gates[right].0, Gate::Or(none) if none.is_empty());
        match step
            .filter
            .map(|filter| self.skeleton.goal.terms.filter(filter))
        {
            Some(filter) if !step.enforce || leads_nowhere => {
                Ok(self.reader(place).can_meet(filter)?.signed(!step.enforce))
            }
            _ if step.leaves_no_choice() => Ok(self.claim_of_steps(gate, place)),
            _ => Ok(Lit::TRUE),
        }
    }

    /// A claim that gets a clause for each step from its place, now and later.
    fn claim_of_steps(&mut self, gate: GateId, id: PlaceId) -> Lit {
        let place = &mut self.replays.places[id.index()];
        place.operators.push(gate);
        self.replays
            .unwritten
            .extend((0..place.steps.len()).map(|step| (gate, id, step)));
        self.cnf.fresh()
    }

    fn write_step(&mut self, gate: GateId, place: PlaceId, position: usize) -> Result<()> {
        let &Gate::Modal {
            ref step,
            path,
            left,
            right,
        } = &self.gates[gate].0
        else {
            unreachable!("only operators have steps")
        };
        let (joint, to) = self.replays.places[place.index()].steps[position].clone();
        for strategy in step
            .strategies
            .iter()
            .filter(|strategy| joint[strategy.agent] != constant(IDLE.0.into()))
        {
            if joint[strategy.agent] != self.reader(place).prescribed(strategy)? {
                return Ok(());
            }
        }
        let excused = match (
            path,
            step.filter
                .map(|filter| self.skeleton.goal.terms.filter(filter)),
        ) {
            (Path::Next, None) => Lit::FALSE,
            (Path::Next, Some(filter)) => {
                let agents = filter.atoms().iter().map(|plays| plays.0).collect();
                is(
                    &self
                        .reader(place)
                        .of_actions(&joint, agents, |actions| filter.matches(actions).into())?,
                    0,
                )
            }
            (Path::Until, _) => self.claim(right, place)?,
            (Path::Release, _) => self.claim(left, place)?,
        };
        if excused != Lit::TRUE {
            let claim = self.claim(gate, place)?;
            let onward = self.claim(if path == Path::Next { right } else { gate }, to)?;
            self.cnf.add(&[!claim, excused], &[onward]);
        }
        self.cnf.spend(0)
    }
}
