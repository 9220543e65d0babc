//! The game of agents with logic programs. A state is every fact base and the mail on its way. In a step
//! mail is delivered, each agent acts on its facts and its mailbox, and the mailboxes are emptied.

use super::datalog::{Fact, Facts, MESSAGE, ground, unify};
use super::snapshots::Snapshots;
use super::{Agent, Society};
use indexmap::IndexSet;
use monatl_models::game::{Builder, Game, Nature, Packing, Player};
use monatl_models::index::{each_combination, product, product_of};
use monatl_models::names::Names;
use monatl_models::{ActionId, AgentId, Error, Name, Result, Stop};
use rustc_hash::FxHashMap;
use std::collections::hash_map::Entry;
use std::rc::Rc;
use std::sync::Arc;

/// A set of messages, one bit each.
pub type Mail = u128;
pub const MAIL_WORDS: usize = 2;
/// The most messages that may be on their way to one agent, and the most moves that it may have.
const MOST_PENDING: u32 = 16;
const MOST_MOVES: usize = 4096;

/// One thing that an agent may do in a step.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Outcome {
    action: ActionId,
    /// Its next fact base.
    base: u32,
    /// What it leaves undelivered or sends.
    mail: Mail,
}

/// An action, or a plan with one for each delivery; and its possible outcomes.
type Move = (ActionId, Vec<Outcome>);

/// What has been met so far.
pub struct Catalogue {
    pub society: Arc<Society>,
    /// By agent.
    pub bases: Vec<IndexSet<Facts>>,
    /// Each is a receiver and the fact that it gets.
    pub messages: IndexSet<(AgentId, Fact)>,
    /// By agent: the messages addressed to it.
    pub addressed: Vec<Mail>,
    actions: Vec<Names>,
}

impl Catalogue {
    pub fn pending(&self, mail: Mail) -> impl Iterator<Item = &(AgentId, Fact)> {
        self.messages
            .iter()
            .enumerate()
            .filter(move |(bit, _)| mail >> bit & 1 == 1)
            .map(|(_, message)| message)
    }

    pub fn show_mail(&self, mail: Mail) -> Vec<String> {
        let Society {
            symbols, agents, ..
        } = &*self.society;
        let show = |(to, fact): &(AgentId, Fact)| {
            let (sender, content) = (symbols.show(&fact[1..2]), symbols.show(&fact[2..]));
            format!("{sender}>{}:{content}", agents[*to].name)
        };
        self.pending(mail).map(show).collect()
    }

    /// All deletions come before all additions.
    fn perform(&mut self, id: AgentId, base: u32, chosen: &[Fact]) -> Result<(u32, Mail)> {
        let society = self.society.clone();
        let agent: &Agent = &society.agents[id];
        let (mut facts, mut added, mut sent) =
            (self.bases[id][base as usize].clone(), Facts::new(), 0);
        for (fact, action) in chosen
            .iter()
            .flat_map(|fact| agent.actions.iter().map(move |action| (fact, action)))
        {
            let mut values = vec![None; action.variables];
            if !unify(&action.head, fact, &mut values) {
                continue;
            }
            action
                .delete
                .iter()
                .for_each(|pattern| _ = facts.remove(&ground(pattern, &values)));
            added.extend(action.add.iter().map(|pattern| ground(pattern, &values)));
            for message in action.send.iter().map(|pattern| ground(pattern, &values)) {
                let receiver = society
                    .agents
                    .iter()
                    .position(|other| other.symbol == message[0])
                    .map(AgentId::new)
                    .ok_or_else(|| {
                        let [action_name, receiver] =
                            [&fact[..], &message[..1]].map(|fact| society.symbols.show(fact));
                        Error::at(
                            action.span,
                            format!("`{action_name}` sends to `{receiver}`, which is no agent"),
                        )
                    })?;
                let bit = self
                    .messages
                    .insert_full((receiver, [&[MESSAGE, agent.symbol], &message[1..]].concat()))
                    .0;
                let bit = Mail::checked_shl(1, bit as u32).ok_or_else(|| {
                    Error::limit("there are more different messages than the limit of 128")
                })?;
                self.addressed[receiver] |= bit;
                sent |= bit;
            }
        }
        facts.append(&mut added);
        Ok((self.bases[id].insert_full(facts).0 as u32, sent))
    }

    /// What an agent may do once some of its pending mail has been delivered.
    fn options(
        &mut self,
        id: AgentId,
        base: u32,
        pending: Mail,
        delivered: Mail,
        stop: &Stop,
    ) -> Result<Vec<Outcome>> {
        let society = self.society.clone();
        let agent = &society.agents[id];
        let mut facts = self.bases[id][base as usize].clone();
        facts.extend(self.pending(delivered).map(|(_, fact)| fact.clone()));
        agent.program.run(&mut facts, &society.symbols, stop)?;
        let is_action = |fact: &Fact| {
            let mut actions = agent.actions.iter();
            actions.any(|action| unify(&action.head, fact, &mut vec![None; action.variables]))
        };
        let permitted: Vec<Fact> = facts.into_iter().filter(is_action).collect();
        let choices: Vec<&[Fact]> = if agent.chooses && !permitted.is_empty() {
            permitted.chunks(1).collect()
        } else {
            vec![&permitted]
        };
        let mut options = Vec::new();
        for chosen in choices {
            let name = match chosen.first() {
                _ if !agent.chooses => "run".to_owned(),
                Some(fact) => society.symbols.show(fact),
                None => "wait".to_owned(),
            };
            let (base, sent) = self.perform(id, base, chosen)?;
            options.push(Outcome {
                action: ActionId::new(self.actions[id].insert(&name)),
                base,
                mail: (pending & !delivered) | sent,
            });
        }
        Ok(options)
    }

    /// An agent chooses after it has seen its mail, so the move of one that `plans` is a choice for each delivery.
    /// Outside all coalitions it makes no difference when it chooses, and each action is a move.
    fn moves(
        &mut self,
        id: AgentId,
        base: u32,
        pending: Mail,
        plans: bool,
        stop: &Stop,
    ) -> Result<Vec<Move>> {
        let society = self.society.clone();
        let too_many = || {
            let name = &society.agents[id].name;
            Error::limit(format!(
                "{name} has more mail on its way, or more ways to answer it, than the limit"
            ))
        };
        if society.asynchronous && pending.count_ones() > MOST_PENDING {
            return Err(too_many());
        }
        let smaller =
            |&mail: &Mail| (society.asynchronous && mail != 0).then(|| (mail - 1) & pending);
        let deliveries: Vec<Mail> = std::iter::successors(Some(pending), smaller).collect();
        let mut options = Vec::new();
        for &delivered in &deliveries {
            stop.check()?;
            options.push(self.options(id, base, pending, delivered, stop)?);
        }
        if !plans {
            let mut all = options.concat();
            all.sort_unstable();
            all.dedup();
            let by_action = all.chunk_by(|one, other| one.action == other.action);
            return Ok(by_action
                .map(|outcomes| (outcomes[0].action, outcomes.to_vec()))
                .collect());
        } else if product(options.iter().map(Vec::len)) > MOST_MOVES {
            return Err(too_many());
        }
        let named = |outcomes: Vec<Outcome>| (self.plan(id, &deliveries, &outcomes), outcomes);
        Ok(product_of(&options).into_iter().map(named).collect())
    }

    /// Names the plan that has these outcomes, by delivery.
    fn plan(&mut self, id: AgentId, deliveries: &[Mail], outcomes: &[Outcome]) -> ActionId {
        if outcomes
            .iter()
            .all(|outcome| outcome.action == outcomes[0].action)
        {
            return outcomes[0].action;
        }
        let case = |(&mail, outcome): (&Mail, &Outcome)| {
            let action = self.actions[id].get(outcome.action.index());
            format!("{action} on {{{}}}", self.show_mail(mail).join(" "))
        };
        let cases: Vec<String> = deliveries.iter().zip(outcomes).map(case).collect();
        ActionId::new(self.actions[id].insert(&cases.join(", ")))
    }
}

/// A key is the mail, then each agent's fact base.
pub fn mail_of(key: &[u64]) -> Mail {
    Mail::from(key[0]) | Mail::from(key[1]) << 64
}

pub fn lower(society: &Arc<Society>, coalitions: &[&[Name]], stop: &Stop) -> Result<Game> {
    let count = society.agents.len();
    let mut catalogue = Catalogue {
        society: society.clone(),
        bases: society
            .agents
            .iter()
            .map(|agent| IndexSet::from([agent.facts.clone()]))
            .collect(),
        messages: IndexSet::new(),
        addressed: vec![0; count],
        actions: vec![Names::default(); count],
    };
    let packing = Packing::new(vec![monatl_models::limits::GAME_STATES; count]);
    let agents = society.agents.iter();
    let players = agents
        .clone()
        .chain(agents)
        .map(|agent| Player::new(&agent.name.text, Names::default()))
        .collect();
    let (mut builder, mut next) = (
        Builder::new(players, MAIL_WORDS + packing.words(), stop),
        vec![0; MAIL_WORDS + packing.words()],
    );
    builder.add_initial(&next)?;
    let mut known = FxHashMap::default();
    while let Some(key) = builder.next_state() {
        let mut moves = Vec::with_capacity(count);
        for id in AgentId::range(count) {
            let (base, pending) = (
                packing.get(&key[MAIL_WORDS..], id.index()),
                mail_of(key) & catalogue.addressed[id],
            );
            if let Entry::Vacant(entry) = known.entry((id, base, pending)) {
                let name = &society.agents[id].name;
                let plans = coalitions.iter().any(|members| members.contains(name));
                entry.insert(Rc::new(catalogue.moves(id, base, pending, plans, stop)?));
            }
            moves.push(known[&(id, base, pending)].clone());
        }
        let sizes: Vec<usize> = moves.iter().map(|own| own.len()).collect();
        each_combination(&sizes, |picks| {
            let chosen: Vec<&Move> = moves
                .iter()
                .zip(picks)
                .map(|(own, &pick)| &own[pick])
                .collect();
            add_edges(&mut builder, &packing, &chosen, &mut next)
        })?;
    }
    let (mut game, states) = builder.finish(|store| Snapshots {
        catalogue,
        packing,
        store,
    });
    game.nature = Nature::Realisations;
    for (player, actions) in game
        .players
        .iter_mut()
        .zip(states.catalogue.actions.iter().cycle())
    {
        player.actions = actions.clone();
    }
    Ok(game)
}

/// One for each combination of the moves' outcomes. `next` is room for a key.
fn add_edges(
    builder: &mut Builder,
    packing: &Packing,
    moves: &[&Move],
    next: &mut [u64],
) -> Result<()> {
    let sizes: Vec<usize> = moves.iter().map(|(_, outcomes)| outcomes.len()).collect();
    let mut joint: Vec<ActionId> = moves.iter().map(|(action, _)| *action).collect();
    each_combination(&sizes, |picks| {
        let outcomes = || {
            moves
                .iter()
                .zip(picks)
                .map(|((_, outcomes), &pick)| outcomes[pick])
        };
        joint.truncate(moves.len());
        joint.extend(outcomes().map(|outcome| outcome.action));
        let mail = outcomes().fold(0, |mail, outcome| mail | outcome.mail);
        (next[0], next[1]) = (mail as u64, (mail >> 64) as u64);
        packing.pack(
            outcomes().map(|outcome| outcome.base),
            &mut next[MAIL_WORDS..],
        );
        let number = builder.joint(&joint)?;
        builder.add_edge(number, Some(next))
    })
}
