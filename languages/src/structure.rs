//! Concurrent game structures given state by state (Alur, Henzinger and Kupferman, 2002).

use crate::language::{Language, Lowered, Needs};
use monatl_models::document::{Fields, Value};
use monatl_models::formula::Atom;
use monatl_models::game::{Ability, Builder, Player, StateSet, States, Store};
use monatl_models::index::each_combination;
use monatl_models::names::Names;
use monatl_models::system::Pattern;
use monatl_models::{ActionId, AgentId, Error, GlobalState, Name, Result, Source, Span, Stop};
use std::sync::Arc;

struct State {
    span: Span,
    labels: Vec<usize>,
    /// By player.
    moves: Vec<Vec<ActionId>>,
    rows: Vec<(Pattern, usize, Span)>,
}

struct Constraint {
    player: AgentId,
    weak: bool,
    /// By state: the moves that meet it.
    moves: Vec<Vec<ActionId>>,
}

struct Structure {
    document: serde_json::Value,
    players: Vec<Player>,
    player_names: Names,
    names: Names,
    props: Names,
    initial: Vec<usize>,
    states: Vec<State>,
    /// By player and state: the first state that looks the same.
    views: Vec<Vec<usize>>,
    fairness: Vec<Constraint>,
}

pub const KEYS: [&str; 7] = [
    "players",
    "strategy",
    "props",
    "initial",
    "states",
    "indistinguishable",
    "fairness",
];

pub fn read(
    fields: &Fields,
    _: &Arc<Source>,
    document: serde_json::Value,
) -> Result<Arc<dyn Language>> {
    Ok(Arc::new(Arc::new(Structure::read(fields, document)?)))
}

impl Structure {
    fn read(fields: &Fields, document: serde_json::Value) -> Result<Self> {
        let (players, tables) = (
            fields.require("players")?,
            fields.require("states")?.entries()?,
        );
        let player_names = Names::listed("player", players.names()?)?;
        if player_names.is_empty() || tables.is_empty() {
            return Err(Error::at(
                players.span,
                "a game structure needs a player and a state",
            ));
        }
        let names = Names::listed("state", tables.iter().map(|(name, _)| name.clone()))?;
        let initial = fields
            .items("initial")
            .iter()
            .map(|state| names.find("state", &state.name()?))
            .collect::<Result<Vec<_>>>()?;
        let mut game = Self {
            players: player_names
                .iter()
                .map(|name| Player::new(name, Names::default()))
                .collect(),
            views: vec![(0..names.len()).collect(); player_names.len()],
            props: Names::listed(
                "proposition",
                fields.get("props").map_or(Ok(Vec::new()), Value::names)?,
            )?,
            initial: if initial.is_empty() { vec![0] } else { initial },
            states: Vec::new(),
            fairness: Vec::new(),
            document,
            player_names,
            names,
        };
        for (name, table) in tables {
            let state = game.read_state(
                name,
                &table.fields(&["labels", "moves", "transitions"])?,
                fields.get("props").is_some(),
            )?;
            game.states.push(state);
        }
        for (player, value) in fields.entries("strategy")? {
            game.players[game.player_names.find("player", player)?].ability =
                Some(Ability::named(&value.name()?)?);
        }
        fields
            .entries("indistinguishable")?
            .iter()
            .try_for_each(|(player, classes)| game.read_views(player, classes))?;
        game.fairness = fields
            .items("fairness")
            .iter()
            .map(|row| game.read_constraint(row))
            .collect::<Result<_>>()?;
        Ok(game)
    }

    fn read_state(
        &mut self,
        name: &Name,
        fields: &Fields,
        props_are_listed: bool,
    ) -> Result<State> {
        let mut label = |value: &Value| {
            let name = value.name()?;
            if props_are_listed {
                self.props.find("proposition", &name)
            } else {
                Ok(self.props.insert(&name.text))
            }
        };
        let labels = fields
            .items("labels")
            .iter()
            .map(&mut label)
            .collect::<Result<_>>()?;
        let mut moves = vec![Vec::new(); self.players.len()];
        for (player, value) in fields.entries("moves")? {
            let at = self.player_names.find("player", player)?;
            moves[at] = Names::listed("move", value.names()?)?
                .iter()
                .map(|own| ActionId::new(self.players[at].actions.insert(own)))
                .collect();
        }
        for (player, own) in self.players.iter_mut().zip(&mut moves) {
            own.extend(
                own.is_empty()
                    .then(|| ActionId::new(player.actions.insert("wait"))),
            );
            own.sort_unstable();
        }
        let row = |value: &Value| {
            let fields = value.fields(&["on", "to"])?;
            let part = |(player, named): &(Name, Value)| {
                let id = AgentId::new(self.player_names.find("player", player)?);
                Ok((id, self.moves_named(id, &moves[id], named)?))
            };
            let on = Pattern(
                fields
                    .entries("on")?
                    .iter()
                    .map(part)
                    .collect::<Result<_>>()?,
            );
            Ok((
                on,
                self.names.find("state", &fields.require("to")?.name()?)?,
                value.span,
            ))
        };
        let rows = fields
            .items("transitions")
            .iter()
            .map(row)
            .collect::<Result<_>>()?;
        Ok(State {
            span: name.span,
            labels,
            moves,
            rows,
        })
    }

    /// Some of the moves that are available, sorted.
    fn moves_named(
        &self,
        player: AgentId,
        available: &[ActionId],
        named: &Value,
    ) -> Result<Vec<ActionId>> {
        let own: Names = available
            .iter()
            .map(|action| self.players[player].actions.get(action.index()))
            .collect();
        let found = named
            .names()?
            .into_iter()
            .map(|name| Ok(available[own.find("move in this state", &name)?]));
        Ok(found
            .collect::<Result<std::collections::BTreeSet<_>>>()?
            .into_iter()
            .collect())
    }

    fn read_views(&mut self, player: &Name, classes: &Value) -> Result<()> {
        let at = self.player_names.find("player", player)?;
        let mut listed = vec![false; self.states.len()];
        for class in classes.items() {
            let (names, mut first) = (class.names()?, None);
            if names.len() < 2 {
                return Err(class.mismatch("a list of two or more states that look the same"));
            }
            for name in names {
                let state = self.names.find("state", &name)?;
                let first = *first.get_or_insert(state);
                if std::mem::replace(&mut listed[state], true)
                    || self.states[state].moves[at] != self.states[first].moves[at]
                {
                    return Err(Error::at(
                        name.span,
                        format!(
                            "`{name}` is listed twice, or {player} has other moves there than in the first of its list"
                        ),
                    ));
                }
                self.views[at][state] = first;
            }
        }
        Ok(())
    }

    fn read_constraint(&self, row: &Value) -> Result<Constraint> {
        let fields = row.fields(&["player", "kind", "moves"])?;
        let player = AgentId::new(
            self.player_names
                .find("player", &fields.require("player")?.name()?)?,
        );
        let weak = fields
            .require("kind")?
            .name()?
            .keyword("kind of fairness", &[("weak", true), ("strong", false)])?;
        let mut moves = vec![Vec::new(); self.states.len()];
        for (state, named) in fields.require("moves")?.entries()? {
            let state = self.names.find("state", state)?;
            moves[state] = self.moves_named(player, &self.states[state].moves[player], named)?;
        }
        Ok(Constraint {
            player,
            weak,
            moves,
        })
    }

    fn target(&self, state: usize, joint: &[ActionId]) -> Result<usize> {
        let moves = || {
            self.players
                .iter()
                .zip(joint)
                .map(|(p, a)| format!("{} = {}", p.name, p.actions.get(a.index())))
                .collect::<Vec<_>>()
                .join(", ")
        };
        let mut rows = self.states[state]
            .rows
            .iter()
            .filter(|(on, ..)| on.matches(joint));
        let missing = || {
            Error::at(
                self.states[state].span,
                format!("this state has no transition on {{ {} }}", moves()),
            )
        };
        let &(_, to, _) = rows.next().ok_or_else(missing)?;
        rows.find(|row| row.1 != to).map_or(Ok(to), |row| {
            Err(Error::at(
                row.2,
                format!(
                    "this row disagrees with an earlier one on {{ {} }}",
                    moves()
                ),
            ))
        })
    }
}

impl Language for Arc<Structure> {
    fn name(&self) -> &'static str {
        "a game structure"
    }

    fn document(&self) -> Option<serde_json::Value> {
        Some(self.document.clone())
    }

    fn lower(&self, _: &Needs, stop: &Stop) -> Result<Lowered> {
        let mut builder = Builder::new(self.players.clone(), 1, stop);
        self.initial
            .iter()
            .try_for_each(|&state| builder.add_initial(&[state as u64]))?;
        while let Some(&[state]) = builder.next_state() {
            let moves = &self.states[state as usize].moves;
            each_combination(&moves.iter().map(Vec::len).collect::<Vec<_>>(), |picks| {
                let joint: Vec<ActionId> = moves
                    .iter()
                    .zip(picks)
                    .map(|(own, &pick)| own[pick])
                    .collect();
                let number = builder.joint(&joint)?;
                builder.add_edge(number, Some(&[self.target(state as usize, &joint)? as u64]))
            })?;
        }
        let (mut game, reached) = builder.finish(|store| Reached {
            structure: self.clone(),
            store,
        });
        for Constraint {
            player,
            weak,
            moves,
        } in &self.fairness
        {
            // A constraint is taken by any step that one of its moves could have made.
            game.add_fairness(Some(*player), *weak, |game, state, edge| {
                let moves = &moves[reached.listed(state)];
                let mut alike = game
                    .edges(state)
                    .iter()
                    .filter(|other| other.target() == edge.target());
                (
                    !moves.is_empty(),
                    alike.any(|other| moves.contains(&game.joint(other.joint)[*player])),
                )
            })?;
        }
        Ok(game.into())
    }
}

struct Reached {
    structure: Arc<Structure>,
    store: Store,
}

impl Reached {
    /// The state's position in the file.
    fn listed(&self, state: GlobalState) -> usize {
        self.store.get(state.0)[0] as usize
    }
}

impl States for Reached {
    fn atom(&self, atom: &Atom) -> Result<StateSet> {
        let (game, size) = (&self.structure, self.store.count());
        match atom {
            Atom::Prop { agent: None, name } => {
                let prop = game.props.find("proposition", name)?;
                Ok(StateSet::of(size, |state| {
                    game.states[self.listed(state)].labels.contains(&prop)
                }))
            }
            Atom::At { agent, state } => {
                let (views, named) = (
                    &game.views[game.player_names.find("player", agent)?],
                    game.names.find("state", state)?,
                );
                Ok(StateSet::of(size, |state| {
                    views[self.listed(state)] == views[named]
                }))
            }
            _ => Err(Error::at(
                atom.span(),
                "in a game structure propositions belong to no player",
            )),
        }
    }

    fn views(&self, agent: AgentId) -> Vec<u32> {
        GlobalState::range(self.store.count())
            .map(|state| self.structure.views[agent][self.listed(state)] as u32)
            .collect()
    }

    fn parts(&self, state: GlobalState) -> Vec<String> {
        vec![self.structure.names.get(self.listed(state)).to_owned()]
    }

    fn describe_view(&self, agent: AgentId, state: GlobalState) -> String {
        let views = &self.structure.views[agent];
        let alike = self
            .structure
            .names
            .iter()
            .zip(views)
            .filter(|(_, view)| **view == views[self.listed(state)]);
        alike.map(|(name, _)| name).collect::<Vec<_>>().join(" or ")
    }
}
