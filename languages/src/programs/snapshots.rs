//! What the states of agents with logic programs mean, and how they are shown.

use super::datalog::{Fact, MESSAGE};
use super::explore::{Catalogue, MAIL_WORDS, Mail, mail_of};
use monatl_models::formula::Atom;
use monatl_models::game::{Packing, StateSet, States, Store};
use monatl_models::{AgentId, Error, GlobalState, Name, Result};
use rustc_hash::FxHashMap;

pub struct Snapshots {
    pub catalogue: Catalogue,
    pub packing: Packing,
    pub store: Store,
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
            .chain(self.catalogue.show_mail(mail_of(self.store.get(state.0))))
            .collect()
    }

    fn describe_view(&self, agent: AgentId, state: GlobalState) -> String {
        [
            vec![self.show_facts(state, agent)],
            self.catalogue.show_mail(self.mailbox(state, agent)),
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
