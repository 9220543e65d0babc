//! Splitting one search into parts that separate processes can run.

use super::Task;
use crate::run::Run;
use monatl_models::formula::{Atom, Comparison, Formula, Op, Requirement, Temporal};
use monatl_models::system::{Agent, System};
use monatl_models::{Error, Name, Result};
use std::sync::Arc;

impl Task {
    /// Part `index` of `count`. Each halving asks whether a formula holds in every initial state or fails in
    /// one, so every model lies in exactly one part. Unlike pins, formulas keep the symmetries of the search.
    pub fn cube(&self, run: &Run, mut index: usize, mut count: usize) -> Result<Self> {
        if index >= count {
            return Err(Error::new(format!("there is no cube {index} of {count}"))
                .with_help("cubes count from 0"));
        }
        let (mut system, mut somewhere) = ((*self.system).clone(), self.somewhere.clone());
        let (template, atoms) = (
            Requirement::parse("cube", "<cube>", "true")?,
            atoms(&system),
        );
        for depth in 0.. {
            if count == 1 {
                break;
            }
            let (question, half) = (
                question(&atoms[depth % atoms.len()], depth / atoms.len()),
                count / 2,
            );
            if index < half {
                system.require.push(template.with_formula(question));
                count = half;
            } else {
                somewhere.push(question.negated());
                (index, count) = (index - half, count - half);
            }
        }
        Self::new(Arc::new(system), somewhere, &run.stop)
    }
}

/// `EX atom`, `EX !atom`, `EX EX atom`, and so on.
fn question(atom: &Atom, round: usize) -> Formula {
    let atom = Formula::new(Op::Atom(atom.clone()), Vec::new());
    let literal = if round.is_multiple_of(2) {
        atom
    } else {
        atom.negated()
    };
    (0..=round / 2).fold(literal, |inner, _| {
        Formula::quantified(Vec::new(), true, Temporal::Next, vec![inner])
    })
}

/// At least one for each agent.
fn atoms(system: &System) -> Vec<Atom> {
    let of = |agent: &Agent| {
        let owner = || agent.name.clone();
        let props = agent.props.iter().map(|prop| Atom::Prop {
            agent: Some(owner()),
            name: Name::from(prop),
        });
        let variables = agent
            .variables
            .iter()
            .map(|variable| variable.name.as_str());
        let levels = agent
            .emotions
            .iter()
            .chain(variables)
            .map(|emotion| Atom::Level {
                agent: owner(),
                emotion: Name::from(emotion),
                comparison: Comparison::Greater,
                level: 0,
            });
        let start = Atom::At {
            agent: owner(),
            state: Name::from(agent.states.get(agent.initial[0].index())),
        };
        props.chain(levels).chain([start]).collect::<Vec<_>>()
    };
    system.agents.iter().flat_map(of).collect()
}
