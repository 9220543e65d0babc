//! What the next value of each field depends on, and so the cone of influence of a formula.
//!
//! Every agent always has an enabled action (A1), so an agent that nothing in a cone hears changes nothing
//! there, whichever side it is on. States that agree on a cone therefore satisfy the same formulas about it.

use super::{Fields, Lit, Support, TableLiterals};
use crate::class::Class;
use crate::normal::{Fact, Goal, Term, TermId};
use crate::system::{Coordinate, Number, SlotId};
use crate::{AgentId, LocalState};

/// Some fields, and the agents whose actions matter to them.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Cone {
    pub support: Support,
    /// Sorted. An agent with no choice is left out, unless a scheduler gives it turns.
    pub actors: Vec<AgentId>,
}

#[derive(Debug)]
pub struct Influence {
    /// By term, if it has no modal operator: the fields that it reads.
    terms: Vec<Support>,
    /// By term: whether no open label or level has a part in its value.
    fixed: Vec<bool>,
    /// By agent: the fields that its cues read.
    cues: Vec<Support>,
    /// By agent: whether its protocol varies with its control state, and with its cues.
    protocols: Vec<(bool, bool)>,
    /// By agent: the fields that its protocol reads, if it has a choice to make.
    choices: Vec<Option<Support>>,
    /// By field: its bits, what its update reads, and whose actions that goes by.
    updates: Vec<(Support, Cone)>,
}

impl Influence {
    pub(super) fn new(
        class: &Class,
        goal: &Goal,
        fields: &Fields,
        tables: &[TableLiterals],
    ) -> Self {
        let system = &class.system;
        let terms = term_supports(goal, fields);
        let union = |ids: &[TermId]| ids.iter().fold(0, |support, &id| support | terms[id]);
        let cues: Vec<Support> = goal.cues.iter().map(|cues| union(cues)).collect();
        let varies = |id: AgentId| {
            let (table, literals) = (class.table(id), &tables[class.table_of[id]]);
            let line = |state, valuation| literals.protocol(table.situation(state, valuation));
            let states = LocalState::range(literals.props.len());
            let by_cues = states.clone().any(|state| {
                (1..table.valuations.len()).any(|other| line(state, other) != line(state, 0))
            });
            (
                by_cues
                    || states
                        .clone()
                        .any(|state| line(state, 0) != line(LocalState(0), 0)),
                by_cues,
            )
        };
        let protocols: Vec<(bool, bool)> = system.agent_ids().map(varies).collect();
        let choice = |id: AgentId| {
            let (by_state, by_cues) = protocols[id];
            let reads = if by_state { fields.control(id).bits } else { 0 }
                | if by_cues { cues[id] } else { 0 };
            (system.agents[id].actions.len() > 1 || system.schedule.is_interleaved())
                .then_some(reads)
        };
        let update = |id: SlotId| {
            let field = &fields[id];
            let mut cone = Cone {
                support: field.bits,
                actors: Vec::new(),
            };
            if let Some(agent) = field.control {
                cone.support |= cues[agent];
                cone.actors.extend(
                    class.inputs[agent]
                        .channels
                        .iter()
                        .filter(|channel| channel.size > 1)
                        .map(|channel| channel.agent),
                );
            }
            for change in &goal.changes[id] {
                let read = change.amounts.iter().flat_map(Number::coordinates);
                cone.support |= terms[change.guard] | support_of(read, goal, fields);
                cone.actors
                    .extend(goal.mechanics.rules[change.rule].on.agents());
            }
            (field.bits, cone)
        };
        Self {
            choices: system.agent_ids().map(choice).collect(),
            updates: fields.ids().map(update).collect(),
            protocols,
            cues,
            terms,
            fixed: fixed_terms(class, goal, tables),
        }
    }

    /// The fields that a term with no modal operator reads.
    pub fn of_term(&self, term: TermId) -> Support {
        self.terms[term]
    }

    /// Whether a state alone gives the value of a term with no modal operator.
    pub fn is_fixed_by_state(&self, term: TermId) -> bool {
        self.fixed[term]
    }

    pub fn of_cues(&self, agent: AgentId) -> Support {
        self.cues[agent]
    }

    pub fn protocol_goes_by_cues(&self, agent: AgentId) -> bool {
        self.protocols[agent].1
    }

    /// The fields that a field's update reads, its own included.
    pub fn of_update(&self, field: SlotId) -> Support {
        self.updates[field].1.support
    }

    /// What one step into the fields of `support` depends on, if the actions of `also` matter too.
    pub fn step(&self, support: Support, also: &[AgentId]) -> Cone {
        let mut cone = Cone {
            support,
            actors: also.to_vec(),
        };
        for (_, update) in self.updates.iter().filter(|(bits, _)| bits & support != 0) {
            cone.support |= update.support;
            cone.actors.extend(&update.actors);
        }
        cone.actors.sort_unstable();
        cone.actors.dedup();
        cone.actors.retain(|&actor| self.choices[actor].is_some());
        cone.support |= cone
            .actors
            .iter()
            .filter_map(|&actor| self.choices[actor])
            .fold(0, |all, reads| all | reads);
        cone
    }

    /// What any number of steps depend on.
    pub fn closure(&self, mut support: Support, also: &[AgentId]) -> Cone {
        loop {
            match self.step(support, also) {
                cone if cone.support == support => return cone,
                cone => support = cone.support,
            }
        }
    }
}

fn support_of(read: impl Iterator<Item = Coordinate>, goal: &Goal, fields: &Fields) -> Support {
    let slots = read.filter_map(|coordinate| goal.mechanics.slot_of(&coordinate));
    slots.fold(0, |support, slot| support | fields[slot].bits)
}

fn term_supports(goal: &Goal, fields: &Fields) -> Vec<Support> {
    let mut supports: Vec<Support> = Vec::with_capacity(goal.terms.count());
    for id in TermId::range(goal.terms.count()) {
        supports.push(match &goal.terms[id] {
            &Term::Literal {
                fact: Fact::Reaches(threshold),
                ..
            } => support_of(goal.terms.threshold(threshold).coordinates(), goal, fields),
            Term::Literal {
                fact: Fact::Picks { .. },
                ..
            } => 0,
            &Term::Literal { agent, .. } => fields.control(agent).bits,
            Term::And(parts) | Term::Or(parts) => parts
                .iter()
                .fold(0, |support, &part| support | supports[part]),
            _ => 0,
        });
    }
    supports
}

fn fixed_terms(class: &Class, goal: &Goal, tables: &[TableLiterals]) -> Vec<bool> {
    let is_pinned = |table: &TableLiterals| {
        LocalState::range(table.props.len())
            .all(|state| table.valuation(state).all(Lit::is_constant))
    };
    let pinned: Vec<bool> = tables.iter().map(is_pinned).collect();
    let mut fixed: Vec<bool> = Vec::with_capacity(goal.terms.count());
    for id in TermId::range(goal.terms.count()) {
        fixed.push(match &goal.terms[id] {
            Term::Literal {
                fact: Fact::Picks { .. },
                ..
            } => false,
            Term::Literal { agent, fact, .. } => {
                matches!(fact, Fact::At(_) | Fact::Reaches(_)) || pinned[class.table_of[*agent]]
            }
            Term::And(parts) | Term::Or(parts) => parts.iter().all(|&part| fixed[part]),
            _ => false,
        });
    }
    fixed
}
