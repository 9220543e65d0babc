//! Where a file and its formulas, as they are written, may not mean what their author thinks.

use crate::Warning;
use monatl_models::formula::{Op, Requirement};
use monatl_models::system::System;
use rustc_hash::FxHashSet;

pub(crate) fn of<'a>(
    system: &'a System,
    require: impl Iterator<Item = &'a Requirement>,
) -> Vec<Warning> {
    let notes = system.notes.iter().cloned();
    let mut warnings: Vec<Warning> = notes.map(|note| Warning::noted(note, system)).collect();
    let mut seen = FxHashSet::default();
    for requirement in require {
        warnings.extend(requirement.empty_binders.iter().map(|&binder| Warning {
    kind: "vacuous",
    name: Some(requirement.name.clone()),
    message: format!(
        "`{}` is vacuous: this binder has no value, so what it repeats is not asked; a range runs upwards",
        requirement.name
    ),
    place: Some(requirement.source.place(binder)),
}));
        // The instances of a binder are written in one place.
        let mut places = FxHashSet::default();
        let mut todo = vec![(&requirement.formula, &requirement.source)];
        while let Some((formula, source)) = todo.pop() {
            if !seen.insert(formula.address()) {
                continue;
            }
            warnings.extend(
                formula
                    .remark()
                    .filter(|_| places.insert(formula.span()))
                    .map(|remark| Warning {
                        kind: remark.kind,
                        name: Some(requirement.name.clone()),
                        message: remark.message.clone(),
                        place: Some(source.place(formula.span())),
                    }),
            );
            // A definition is written in the file, even where the requirement is not.
            let is_defined =
                matches!(formula.op(), Op::Abbreviation(name) if system.definitions_include(name));
            let source = if is_defined { &system.source } else { source };
            todo.extend(formula.args().iter().rev().map(|operand| (operand, source)));
        }
    }
    warnings
}
