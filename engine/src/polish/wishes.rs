//! What no small change achieves, the search is asked for: an action that has its effect, or a neutral start.

use super::draft::Draft;
use crate::search::Outcome;
use monatl_models::class::TableId;
use monatl_models::formula::{Atom, Comparison, Formula, Op, Temporal};
use monatl_models::{ActionId, ErrorKind, Result};

/// What it costs to set a search up, beside its tables and terms.
const SEARCH_COST: u64 = 2000;

#[derive(Clone, Copy, PartialEq)]
enum Wish {
    AlwaysEnabled(TableId, ActionId),
    SometimesEnabled(TableId, ActionId),
    /// By the position of a listed emotion.
    StartsNeutral(TableId, usize),
}

/// The wishes that the specification leaves room for, the most important first.
fn wishes(draft: &Draft) -> Vec<Wish> {
    let (mut always, mut sometimes, mut neutral) = (Vec::new(), Vec::new(), Vec::new());
    for (id, table) in draft.class.table_ids().zip(&draft.class.tables) {
        let situations =
            || (0..table.possible.len()).filter(|&situation| table.possible[situation]);
        for action in ActionId::range(table.actions).filter(|_| table.actions > 1) {
            let pins = || situations().map(|situation| table.pinned_protocol(situation)[action]);
            if pins().any(|pin| pin.is_none()) {
                always.extend(
                    pins()
                        .all(|pin| pin != Some(false))
                        .then_some(Wish::AlwaysEnabled(id, action)),
                );
                sometimes.push(Wish::SometimesEnabled(id, action));
            }
        }
        let agent = draft.class.leader(id);
        for emotion in 0..agent.emotions.len() {
            let pins = || {
                agent
                    .initial
                    .iter()
                    .map(|&state| table.locals[state].feelings[emotion])
            };
            if pins().any(|pin| pin.is_none()) && pins().all(|pin| pin.unwrap_or(0) == 0) {
                neutral.push(Wish::StartsNeutral(id, emotion));
            }
        }
    }
    [always, sometimes, neutral].concat()
}

impl Wish {
    fn is_met(self, draft: &Draft) -> bool {
        let enabled = |id: TableId, action| {
            let reached = draft.usage[id]
                .situations
                .iter()
                .enumerate()
                .filter(|(_, reached)| **reached);
            reached.map(move |(situation, _)| draft.automata[id].allows(situation, action))
        };
        match self {
            Self::AlwaysEnabled(id, action) => enabled(id, action).all(|enabled| enabled),
            Self::SometimesEnabled(id, action) => enabled(id, action).any(|enabled| enabled),
            Self::StartsNeutral(id, emotion) => {
                let mut starts = draft.class.leader(id).initial.iter();
                starts.all(|&state| draft.automata[id].levels[state][emotion] == 0)
            }
        }
    }

    /// Of the table's first member, which stands for its family.
    fn formula(self, draft: &Draft) -> Formula {
        let enabled = |id: TableId, action: ActionId| {
            let agent = draft.class.leader(id);
            let name = agent.actions.get(action.index()).into();
            let played = Formula::atom(Atom::Prop {
                agent: Some(agent.name.clone()),
                name,
            });
            Formula::new(Op::After, vec![played, Formula::constant(false)]).negated()
        };
        match self {
            Self::AlwaysEnabled(id, action) => Formula::quantified(
                Vec::new(),
                false,
                Temporal::Globally,
                vec![enabled(id, action)],
            ),
            Self::SometimesEnabled(id, action) => Formula::quantified(
                Vec::new(),
                true,
                Temporal::Finally,
                vec![enabled(id, action)],
            ),
            Self::StartsNeutral(id, emotion) => Formula::atom(Atom::Level {
                agent: draft.class.leader(id).name.clone(),
                emotion: draft.class.leader(id).emotions.get(emotion).into(),
                comparison: Comparison::Equal,
                level: 0,
            }),
        }
    }
}

/// Asks for all wishes at once, and failing that for each beside the more important ones that are met.
pub fn seek(draft: &mut Draft) -> Result<()> {
    let wishes = wishes(draft);
    if wishes.iter().all(|wish| wish.is_met(draft)) || search(draft, &wishes, 2)? {
        return Ok(());
    }
    // An action that never happens is the most glaring fault, and effort may run out.
    let (glaring, others): (Vec<_>, Vec<_>) =
        (0..wishes.len()).partition(|&at| matches!(wishes[at], Wish::SometimesEnabled(..)));
    for at in glaring.into_iter().chain(others) {
        if !wishes[at].is_met(draft) {
            let is_kept = |&(other, wish): &(usize, &Wish)| {
                let outranks = other < at || !matches!(wish, Wish::StartsNeutral(..));
                other == at || (outranks && wish.is_met(draft))
            };
            let wanted: Vec<Wish> = wishes
                .iter()
                .enumerate()
                .filter(is_kept)
                .map(|(_, &wish)| wish)
                .collect();
            search(draft, &wanted, 3)?;
        }
    }
    Ok(())
}

/// With one part in `parts` of the effort that is left. Tells whether the draft now meets the wishes.
fn search(draft: &mut Draft, wishes: &[Wish], parts: u64) -> Result<bool> {
    let rows: usize = draft
        .class
        .tables
        .iter()
        .map(|table| table.pins.len())
        .sum();
    let operators: usize = draft.task.formulas().map(Formula::size).sum();
    let cost = SEARCH_COST + 4 * rows as u64 + 20 * operators as u64;
    if !draft.may_try() || draft.spent + 2 * cost > draft.allowed {
        return Ok(false);
    }
    draft.spent += cost;
    let is_implied = |wish: &&Wish| match **wish {
        Wish::SometimesEnabled(id, action) => wishes.contains(&Wish::AlwaysEnabled(id, action)),
        _ => false,
    };
    let formulas = wishes
        .iter()
        .filter(|wish| !is_implied(wish))
        .map(|wish| wish.formula(draft));
    let (run, before) = (draft.run.alone(), draft.run.effort());
    let effort = (draft.allowed - draft.spent) / parts;
    let outcome = draft
        .task
        .with_formulas(formulas)
        .and_then(|task| task.solve_within(&run, effort));
    draft.spent += run.effort() - before;
    match outcome {
        Ok(Outcome::Found(automata)) => draft.adopt(automata),
        Err(error) if error.kind() != ErrorKind::Limit => Err(error),
        _ => Ok(false),
    }
}
