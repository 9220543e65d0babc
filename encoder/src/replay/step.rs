//! One step from a state that depends on the model.

use super::values::{Cases, Value, Values, constant, indicator, is};
use crate::cnf::Cnf;
use monatl_models::encoding::{Lit, Packed, Skeleton, Support, UniformStrategy};
use monatl_models::normal::{Change, Term, TermId};
use monatl_models::system::{Condition, IDLE, Number, SlotId};
use monatl_models::{ActionId, AgentId, LocalState, Result, deep};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// By slot: the position of its value. A slot outside the play's cone of influence has 0.
pub type State = Rc<[Value]>;

/// What has been worked out in one state.
#[derive(Default)]
pub struct Known {
    guards: FxHashMap<TermId, Lit>,
    valuations: FxHashMap<AgentId, Value>,
    protocols: FxHashMap<AgentId, Rc<[Lit]>>,
}

/// The look-ups of one state.
pub struct Reader<'a> {
    pub skeleton: &'a Skeleton,
    pub state: &'a State,
    pub known: &'a mut Known,
    pub values: &'a mut Values,
    pub cnf: &'a mut Cnf,
}

impl Reader<'_> {
    /// Some fields' values, and how a combination of them makes a state.
    fn fields(&self, support: Support) -> (Vec<Value>, impl Fn(&[i64]) -> Packed + use<>) {
        let all = &self.skeleton.fields;
        let fields = Vec::from_iter(all.within(support).map(|slot| all[slot]));
        let numbers = fields
            .iter()
            .map(|field| self.state[field.slot].clone())
            .collect();
        let pack = move |values: &[i64]| {
            fields.iter().zip(values).fold(0, |state, (field, &value)| {
                state | field.place(value as u32)
            })
        };
        (numbers, pack)
    }

    /// A literal that is equivalent to an entry which depends on some fields.
    pub fn look_up(&mut self, support: Support, entry: impl Fn(Packed) -> Lit) -> Result<Lit> {
        let (numbers, pack) = self.fields(support);
        self.values
            .look_up(&Vec::from_iter(&numbers), self.cnf, |values| {
                entry(pack(values))
            })
    }

    /// A literal that is equivalent to a term with no modal operator.
    fn guard(&mut self, term: TermId) -> Result<Lit> {
        if let Some(&known) = self.known.guards.get(&term) {
            return Ok(known);
        }
        let skeleton = self.skeleton;
        let lit = match &skeleton.goal.terms[term] {
            &Term::Literal {
                agent,
                fact,
                positive,
            } => self
                .look_up(skeleton.influence.of_term(term), |state| {
                    skeleton.fact(state, agent, fact)
                })?
                .signed(positive),
            Term::And(parts) => self.all_are(true, parts)?,
            Term::Or(parts) => !self.all_are(false, parts)?,
            _ => unreachable!("a guard has no modal operator"),
        };
        self.known.guards.insert(term, lit);
        Ok(lit)
    }

    fn all_are(&mut self, value: bool, guards: &[TermId]) -> Result<Lit> {
        let lits = deep(|| {
            guards
                .iter()
                .map(|&guard| Ok(self.guard(guard)?.signed(value)))
                .collect::<Result<_>>()
        })?;
        Ok(self.cnf.conjunction(lits))
    }

    /// The position of the values of an agent's cues among its table's.
    fn valuation(&mut self, agent: AgentId) -> Result<Value> {
        if let Some(known) = self.known.valuations.get(&agent) {
            return Ok(known.clone());
        }
        let cues = self.skeleton.goal.cues[agent]
            .iter()
            .map(|&cue| self.guard(cue))
            .collect::<Result<Vec<_>>>()?;
        let mut cases = Cases::default();
        for (valuation, bits) in self
            .skeleton
            .class
            .table(agent)
            .valuations
            .iter()
            .enumerate()
        {
            cases.add(
                cues.iter()
                    .enumerate()
                    .map(|(cue, lit)| lit.signed(bits >> cue & 1 == 1)),
                valuation as i64,
            );
        }
        let valuation = self.values.by_cases(cases, self.cnf)?;
        self.known.valuations.insert(agent, valuation.clone());
        Ok(valuation)
    }

    /// By action: whether it is enabled.
    fn protocol(&mut self, agent: AgentId) -> Result<Rc<[Lit]>> {
        if let Some(known) = self.known.protocols.get(&agent) {
            return Ok(known.clone());
        }
        let skeleton = self.skeleton;
        let valuation = if skeleton.influence.protocol_goes_by_cues(agent) {
            self.valuation(agent)?
        } else {
            constant(0)
        };
        let control = &self.state[skeleton.fields.control(agent).slot];
        let enabled = |action| {
            self.values
                .look_up(&[control, &valuation], self.cnf, |values| {
                    skeleton
                        .table(agent)
                        .enabled(situation(skeleton, agent, values), action)
                })
        };
        let protocol: Rc<[Lit]> = ActionId::range(skeleton.table(agent).actions)
            .map(enabled)
            .collect::<Result<_>>()?;
        self.known.protocols.insert(agent, protocol.clone());
        Ok(protocol)
    }

    /// What an agent plays for an action: that one if it is enabled, and else the next that is. So every model has the play.
    pub fn action(&mut self, agent: AgentId, preferred: ActionId) -> Result<Value> {
        let protocol = self.protocol(agent)?;
        let mut cases = Cases::default();
        let mut passed = Vec::new();
        for action in (preferred.index()..protocol.len()).chain(0..preferred.index()) {
            cases.add(
                passed.iter().copied().chain([protocol[action]]),
                action as i64,
            );
            passed.push(!protocol[action]);
        }
        self.values.by_cases(cases, self.cnf)
    }

    /// The same for an agent that enables one action in each situation.
    pub fn only_action(&mut self, agent: AgentId) -> Result<Value> {
        let mut cases = Cases::default();
        for (action, &enabled) in self.protocol(agent)?.iter().enumerate() {
            cases.add([enabled].into_iter(), action as i64);
        }
        self.values.by_cases(cases, self.cnf)
    }

    /// What a strategy plays.
    pub fn prescribed(&mut self, strategy: &UniformStrategy) -> Result<Value> {
        let (mut numbers, pack) = self.fields(strategy.projection.support());
        numbers.push(self.valuation(strategy.agent)?);
        let plays = |values: &[i64]| {
            strategy
                .in_view(pack(values), values[values.len() - 1] as usize)
                .iter()
                .copied()
                .zip(0..)
        };
        self.values
            .by_cases(Cases::of(&Vec::from_iter(&numbers), plays)?, self.cnf)
    }

    /// A function of the joint action that depends on these agents alone.
    pub fn of_actions(
        &mut self,
        joint: &[Value],
        mut agents: Vec<AgentId>,
        function: impl Fn(&[ActionId]) -> i64,
    ) -> Result<Value> {
        agents.sort_unstable();
        agents.dedup();
        let mut actions: Vec<ActionId> = joint
            .iter()
            .map(|action| ActionId(action[0].0 as u32))
            .collect();
        self.values.apply(
            &Vec::from_iter(agents.iter().map(|&agent| &joint[agent])),
            self.cnf,
            |values| {
                agents
                    .iter()
                    .zip(values)
                    .for_each(|(&agent, &action)| actions[agent] = ActionId(action as u32));
                function(&actions)
            },
        )
    }

    /// Whether some enabled joint action meets a condition.
    pub fn can_meet(&mut self, condition: &Condition) -> Result<Lit> {
        let mut agents: Vec<AgentId> = condition.atoms().iter().map(|plays| plays.0).collect();
        agents.sort_unstable();
        agents.dedup();
        let protocols = agents
            .iter()
            .map(|&agent| self.protocol(agent))
            .collect::<Result<Vec<_>>>()?;
        let mut joint = vec![IDLE; self.skeleton.agents().count()];
        let mut ways = Vec::new();
        if self.skeleton.is_interleaved() {
            ways.push(Lit::constant(
                agents.len() < joint.len() && condition.matches(&joint),
            ));
            for (&agent, protocol) in agents.iter().zip(&protocols) {
                for action in ActionId::range(protocol.len()) {
                    joint[agent] = action;
                    ways.extend(condition.matches(&joint).then_some(protocol[action]));
                }
                joint[agent] = IDLE;
            }
        } else {
            let sizes: Vec<usize> = protocols.iter().map(|protocol| protocol.len()).collect();
            monatl_models::index::each_combination(&sizes, |picks| {
                agents
                    .iter()
                    .zip(picks)
                    .for_each(|(&agent, &pick)| joint[agent] = ActionId::new(pick));
                if condition.matches(&joint) {
                    ways.push(
                        self.cnf.conjunction(
                            protocols
                                .iter()
                                .zip(picks)
                                .map(|(protocol, &pick)| protocol[pick])
                                .collect(),
                        ),
                    );
                }
                self.cnf.spend(1)
            })?;
        }
        Ok(!self
            .cnf
            .conjunction(ways.into_iter().map(|way| !way).collect()))
    }

    /// The state after a joint action, as far as some fields go.
    pub fn after(&mut self, joint: &[Value], support: Support) -> Result<State> {
        let fields = &self.skeleton.fields;
        let next = |slot: SlotId| match fields[slot].control {
            _ if fields[slot].bits & support == 0 => Ok(constant(0)),
            Some(agent) => self.next_control(agent, slot, joint),
            None => self.next_value(slot, joint),
        };
        fields.ids().map(next).collect()
    }

    fn next_control(&mut self, agent: AgentId, slot: SlotId, joint: &[Value]) -> Result<Value> {
        let skeleton = self.skeleton;
        let inputs = &skeleton.class.inputs[agent];
        let heard = inputs
            .channels
            .iter()
            .map(|channel| channel.agent)
            .collect();
        let input = self.of_actions(joint, heard, |actions| inputs.of(actions) as i64)?;
        let valuation = self.valuation(agent)?;
        let row = |values: &[i64]| {
            let cells = skeleton
                .table(agent)
                .targets(situation(skeleton, agent, values), values[2] as usize);
            // A row's only target is taken whenever the row is.
            cells.iter().map(move |&(to, leads)| {
                (
                    if cells.len() == 1 { Lit::TRUE } else { leads },
                    i64::from(to.0),
                )
            })
        };
        self.values.by_cases(
            Cases::of(&[&self.state[slot], &valuation, &input], row)?,
            self.cnf,
        )
    }

    /// Changes add up, and a value that is set overrides them.
    fn next_value(&mut self, slot: SlotId, joint: &[Value]) -> Result<Value> {
        let goal = &self.skeleton.goal;
        let range = &goal.mechanics.slots[slot];
        let mut next = self.values.apply(&[&self.state[slot]], self.cnf, |old| {
            i64::from(range.low) + old[0]
        })?;
        let (sets, additions): (Vec<&Change>, Vec<&Change>) =
            goal.changes[slot].iter().partition(|change| change.sets);
        for change in additions.into_iter().chain(sets) {
            let on = &goal.mechanics.rules[change.rule].on;
            let matches = is(
                &self.of_actions(joint, on.agents(), |actions| on.matches(actions).into())?,
                1,
            );
            if matches == Lit::FALSE {
                continue;
            }
            let guard = self.guard(change.guard)?;
            let applies = indicator(self.cnf.conjunction(vec![matches, guard]));
            let amount = self.amount(change)?;
            next = self.values.apply(
                &[&applies, &next, &amount],
                self.cnf,
                |values| match *values {
                    [0, so_far, _] => so_far,
                    [_, _, amount] if change.sets => amount,
                    _ => values[1].saturating_add(values[2]),
                },
            )?;
        }
        self.values
            .apply(&[&next], self.cnf, |value| range.position(value[0]).into())
    }

    fn amount(&mut self, change: &Change) -> Result<Value> {
        let skeleton = self.skeleton;
        let read = change.amounts.iter().flat_map(Number::coordinates);
        let slots = read.filter_map(|coordinate| skeleton.goal.mechanics.slot_of(&coordinate));
        let (numbers, pack) =
            self.fields(slots.fold(0, |support, slot| support | skeleton.fields[slot].bits));
        let options = |values: &[i64]| {
            let reader = skeleton.reader(pack(values));
            let options = skeleton.options(change).iter().zip(&change.amounts);
            options.map(move |(&chosen, amount)| (chosen, amount.value(&reader)))
        };
        self.values
            .by_cases(Cases::of(&Vec::from_iter(&numbers), options)?, self.cnf)
    }
}

/// From a control state and a valuation.
fn situation(skeleton: &Skeleton, agent: AgentId, values: &[i64]) -> usize {
    skeleton
        .class
        .table(agent)
        .situation(LocalState(values[0] as u32), values[1] as usize)
}
