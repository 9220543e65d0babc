//! The game of agents with logic programs. A state is every fact base and the mail on its way. In a step
//! mail is delivered, each agent acts on its facts and its mailbox, and the mailboxes are emptied.

use super::datalog::{Fact, Facts, MESSAGE, ground, unify};
use super::{Agent, Society};
use indexmap::{IndexMap, IndexSet};
use monatl_models::formula::Atom;
use monatl_models::game::{Builder, Game, Packing, Player, StateSet, States, Store};
use monatl_models::index::{each_combination, product, product_of};
use monatl_models::names::Names;
use monatl_models::{ActionId, AgentId, Error, GlobalState, Name, Result, Stop};
use rustc_hash::FxHashMap;
use std::collections::hash_map::Entry;
use std::rc::Rc;
use std::sync::Arc;

/// A set of messages, one bit each.
type Mail = u128;
const MAIL_WORDS: usize = 2;
/// The most messages that may be on their way to one agent, and the most moves that it may have.
const MOST_PENDING: u32 = 16;
const MOST_MOVES: usize = 4096;

/// An agent's next fact base, and the mail that it leaves undelivered or sends.
type Outcome = (u32, Mail);

/// What has been met so far.
struct Catalogue {
    society: Arc<Society>,
    /// By agent.
    bases: Vec<IndexSet<Facts>>,
    /// Each is a receiver and the fact that it gets.
    messages: IndexSet<(AgentId, Fact)>,
    /// By agent: the messages addressed to it.
    addressed: Vec<Mail>,
    actions: Vec<Names>,
}

impl Catalogue {
    fn pending(&self, mail: Mail) -> impl Iterator<Item = &(AgentId, Fact)> {
        self.messages
            .iter()
            .enumerate()
            .filter(move |(bit, _)| mail >> bit & 1 == 1)
            .map(|(_, message)| message)
    }

    /// All deletions come before all additions.
    fn perform(&mut self, id: AgentId, base: u32, chosen: &[Fact]) -> Result<Outcome> {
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

    /// An agent's moves, each with its possible outcomes. It chooses after it has seen its mail, so a move is a
    /// choice from each set of actions that some delivery would permit.
    fn moves(
        &mut self,
        id: AgentId,
        base: u32,
        pending: Mail,
        stop: &Stop,
    ) -> Result<Vec<(ActionId, Vec<Outcome>)>> {
        let society = self.society.clone();
        let agent = &society.agents[id];
        let mut deliveries = vec![pending];
        while society.asynchronous
            && pending.count_ones() <= MOST_PENDING
            && deliveries[deliveries.len() - 1] != 0
        {
            deliveries.push((deliveries[deliveries.len() - 1] - 1) & pending);
        }
        let mut permitted: IndexMap<Vec<Fact>, Vec<Mail>> = IndexMap::new();
        for delivered in deliveries {
            stop.check()?;
            let mut facts = self.bases[id][base as usize].clone();
            facts.extend(self.pending(delivered).map(|(_, fact)| fact.clone()));
            agent.program.run(&mut facts, &society.symbols, stop)?;
            let is_action = |fact: &Fact| {
                agent
                    .actions
                    .iter()
                    .any(|action| unify(&action.head, fact, &mut vec![None; action.variables]))
            };
            permitted
                .entry(facts.into_iter().filter(is_action).collect())
                .or_default()
                .push(pending & !delivered);
        }
        let options: Vec<Vec<&[Fact]>> = permitted
            .keys()
            .map(|set| {
                if agent.chooses && !set.is_empty() {
                    set.chunks(1).collect()
                } else {
                    vec![&set[..]]
                }
            })
            .collect();
        if (society.asynchronous && pending.count_ones() > MOST_PENDING)
            || product(options.iter().map(Vec::len)) > MOST_MOVES
        {
            return Err(Error::limit(format!(
                "{} has more mail on its way, or more ways to answer it, than the limit",
                agent.name
            )));
        }
        let mut moves = Vec::new();
        for choice in product_of(&options) {
            let mut outcomes = Vec::new();
            for (chosen, left) in choice.iter().zip(permitted.values()) {
                let (next, sent) = self.perform(id, base, chosen)?;
                outcomes.extend(left.iter().map(|left| (next, left | sent)));
            }
            outcomes.sort_unstable();
            outcomes.dedup();
            let names: Vec<String> = choice
                .iter()
                .map(|chosen| {
                    chosen
                        .first()
                        .map_or("wait".into(), |fact| society.symbols.show(fact))
                })
                .collect();
            let name = if agent.chooses {
                names.join(" or ")
            } else {
                "run".to_owned()
            };
            moves.push((ActionId::new(self.actions[id].insert(&name)), outcomes));
        }
        Ok(moves)
    }
}

/// A key is the mail, then each agent's fact base.
fn mail_of(key: &[u64]) -> Mail {
    Mail::from(key[0]) | Mail::from(key[1]) << 64
}

pub fn lower(society: &Arc<Society>, stop: &Stop) -> Result<Game> {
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
    let players = society
        .agents
        .iter()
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
                entry.insert(Rc::new(catalogue.moves(id, base, pending, stop)?));
            }
            moves.push(known[&(id, base, pending)].clone());
        }
        each_combination(
            &moves.iter().map(|own| own.len()).collect::<Vec<_>>(),
            |picks| {
                let (joint, outcomes): (Vec<ActionId>, Vec<&[Outcome]>) = moves
                    .iter()
                    .zip(picks)
                    .map(|(own, &pick)| (own[pick].0, &own[pick].1[..]))
                    .unzip();
                let number = builder.joint(&joint)?;
                each_combination(
                    &outcomes.iter().map(|own| own.len()).collect::<Vec<_>>(),
                    |picks| {
                        let picked = || outcomes.iter().zip(picks).map(|(own, &pick)| own[pick]);
                        let mail = picked().fold(0, |mail, (_, own)| mail | own);
                        (next[0], next[1]) = (mail as u64, (mail >> 64) as u64);
                        packing.pack(picked().map(|(base, _)| base), &mut next[MAIL_WORDS..]);
                        builder.add_edge(number, Some(&next))
                    },
                )
            },
        )?;
    }
    let (mut game, states) = builder.finish(|store| Snapshots {
        catalogue,
        packing,
        store,
    });
    game.players
        .iter_mut()
        .zip(&states.catalogue.actions)
        .for_each(|(player, actions)| player.actions = actions.clone());
    Ok(game)
}

struct Snapshots {
    catalogue: Catalogue,
    packing: Packing,
    store: Store,
}

impl Snapshots {
    fn mailbox(&self, state: GlobalState, agent: AgentId) -> Mail {
        let sure = if self.catalogue.society.asynchronous {
            0
        } else {
            self.catalogue.addressed[agent]
        };
        mail_of(self.store.get(state.0)) & sure
    }

    fn show_facts(&self, state: GlobalState, agent: AgentId) -> String {
        let (society, facts) = (
            &self.catalogue.society,
            &self.catalogue.bases[agent][self.base(state, agent) as usize],
        );
        let facts: Vec<String> = facts
            .iter()
            .map(|fact| society.symbols.show(fact))
            .collect();
        format!("{}{{{}}}", society.agents[agent].name, facts.join(" "))
    }

    fn show_mail(&self, mail: Mail) -> Vec<String> {
        let Society {
            symbols, agents, ..
        } = &*self.catalogue.society;
        let show = |(to, fact): &(AgentId, Fact)| {
            format!(
                "{}>{}:{}",
                symbols.show(&fact[1..2]),
                agents[*to].name,
                symbols.show(&fact[2..])
            )
        };
        self.catalogue.pending(mail).map(show).collect()
    }

    fn base(&self, state: GlobalState, agent: AgentId) -> u32 {
        self.packing
            .get(&self.store.get(state.0)[MAIL_WORDS..], agent.index())
    }

    fn symbol(&self, word: &str, name: &Name) -> Result<u32> {
        let symbols = &self.catalogue.society.symbols;
        symbols
            .names
            .find("predicate or constant", &Name::new(word, name.span))
            .map(|at| at as u32)
    }
}

impl States for Snapshots {
    fn atom(&self, atom: &Atom) -> Result<StateSet> {
        let (society, size) = (&self.catalogue.society, self.store.count());
        let Atom::Prop { agent, name } = atom else {
            return Err(Error::at(
                atom.span(),
                "expected a fact, as in agent.has(x)",
            ));
        };
        let fact = name
            .text
            .split(['(', ',', ')'])
            .filter(|word| !word.is_empty())
            .map(|word| self.symbol(word, name))
            .collect::<Result<Fact>>()?;
        if let [MESSAGE, sender, receiver, content @ ..] = &fact[..] {
            let sent = self.catalogue.messages.iter().map(|(_, got)| &got[2..]);
            let lengths: Vec<usize> = sent
                .filter(|got| got.first() == content.first())
                .map(<[_]>::len)
                .collect();
            // A constant is what a quantifier puts there, whether or not it fits.
            let quantified = content
                .first()
                .is_some_and(|word| society.symbols.constants.contains(word));
            if content.is_empty()
                || !(lengths.is_empty() || lengths.contains(&content.len()) || quantified)
            {
                return Err(Error::at(
                    name.span,
                    "no message has this content with this number of arguments",
                )
                .with_help("write all of it, as in msg(sender, receiver, order(tea))"));
            }
            let is_meant = |(to, got): &(AgentId, Fact)| {
                society.agents[*to].symbol == *receiver && got[1] == *sender && got[2..] == *content
            };
            let bit = self.catalogue.messages.iter().position(is_meant);
            return Ok(StateSet::of(size, |state| {
                bit.is_some_and(|bit| mail_of(self.store.get(state.0)) >> bit & 1 == 1)
            }));
        }
        // A quantifier puts every constant in an agent's place, and one that is no agent has no facts.
        let only = agent
            .as_ref()
            .map(|agent| self.symbol(&agent.text, agent))
            .transpose()?;
        if fact.is_empty()
            || !society
                .agents
                .iter()
                .any(|agent| agent.stored.contains(&(fact[0], fact.len())))
        {
            return Err(
                Error::at(name.span, format!("no fact base can hold `{}`", name.text))
                    .with_help("a property speaks of stored facts, with all their arguments"),
            );
        }
        let owners = AgentId::range(society.agents.len())
            .filter(|&id| only.is_none_or(|only| society.agents[id].symbol == only));
        Ok(owners.fold(StateSet::none(size), |set, id| {
            let holds: Vec<bool> = self.catalogue.bases[id]
                .iter()
                .map(|facts| facts.contains(&fact))
                .collect();
            if holds.contains(&true) {
                set.or(&StateSet::of(size, |state| {
                    holds[self.base(state, id) as usize]
                }))
            } else {
                set
            }
        }))
    }

    /// An agent sees its facts, and the mail that it is sure to get in this step.
    fn views(&self, agent: AgentId) -> Vec<u32> {
        let mut numbers = FxHashMap::default();
        let number = |state| {
            let next = numbers.len() as u32;
            *numbers
                .entry((self.base(state, agent), self.mailbox(state, agent)))
                .or_insert(next)
        };
        GlobalState::range(self.store.count()).map(number).collect()
    }

    fn parts(&self, state: GlobalState) -> Vec<String> {
        let agents = AgentId::range(self.catalogue.society.agents.len())
            .map(|agent| self.show_facts(state, agent));
        agents
            .chain(self.show_mail(mail_of(self.store.get(state.0))))
            .collect()
    }

    fn describe_view(&self, agent: AgentId, state: GlobalState) -> String {
        [
            vec![self.show_facts(state, agent)],
            self.show_mail(self.mailbox(state, agent)),
        ]
        .concat()
        .join(" ")
    }

    fn constants(&self) -> Option<Vec<String>> {
        let symbols = &self.catalogue.society.symbols;
        Some(
            symbols
                .constants
                .iter()
                .map(|&symbol| symbols.show(&[symbol]))
                .collect(),
        )
    }
}
