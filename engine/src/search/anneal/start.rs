//! The table that annealing starts from.

use monatl_models::class::{Automaton, TableId};
use monatl_models::encoding::{Lit, Skeleton};
use monatl_models::{ActionId, PropId};

/// Every state stays put, with all its actions enabled and neutral feelings, as far as the constants allow.
pub fn plainest(skeleton: &Skeleton, id: TableId) -> Automaton {
    let (table, literals) = (&skeleton.class.tables[id], &skeleton.tables[id]);
    let mut automaton = Automaton::default();
    for (props, ladders) in literals.props.iter().zip(&literals.levels) {
        automaton.labels.push(
            PropId::range(props.len())
                .filter(|&prop| props[prop] == Lit::TRUE)
                .collect(),
        );
        automaton.levels.push(
            ladders
                .iter()
                .map(|ladder| nearest_to_neutral(ladder))
                .collect(),
        );
    }
    for situation in 0..automaton.states() * table.valuations.len() {
        let actions = ActionId::range(table.actions);
        automaton.protocol.push(
            actions
                .filter(|&action| literals.enabled(situation, action) != Lit::FALSE)
                .collect(),
        );
        let here = table.state_of(situation);
        let target = |input| {
            let targets = literals.targets(situation, input).iter().map(|cell| cell.0);
            targets.min_by_key(|&to| to != here).unwrap_or(here)
        };
        automaton
            .targets
            .push((0..table.inputs()).map(target).collect());
    }
    automaton.options = literals
        .options
        .iter()
        .map(|updates| vec![0; updates.len()])
        .collect();
    automaton
}

fn nearest_to_neutral(ladder: &[Lit]) -> i32 {
    let top = ladder.len() as i32 / 2;
    let count = |lit: Lit| ladder.iter().filter(|&&rung| rung == lit).count() as i32;
    0.max(count(Lit::TRUE) - top).min(top - count(Lit::FALSE))
}
