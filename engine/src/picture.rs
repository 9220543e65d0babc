//! Drawing a model: its game, and for a page the verdicts, go to `monatl_pictures`.

use crate::run::Run;
use crate::subject::Subject;
use crate::{Format, Spec};
use monatl_models::Result;
use monatl_models::formula::Requirement;
use monatl_pictures::{Checked, Scene};

pub fn draw(run: &Run, model: &Spec, format: Format) -> Result<String> {
    let subject = Subject::new(run, model, true)?;
    let scene = Scene {
        game: &subject.game,
        information: subject.information,
        system: subject
            .system
            .as_ref()
            .map(|(system, tuples)| (&**system, &**tuples)),
    };
    match format {
        Format::Dot => Ok(scene.to_dot()),
        Format::Svg => Ok(scene.to_svg()),
        _ => {
            let requirements = subject
                .require
                .iter()
                .map(|requirement| checked(run, &subject, requirement));
            Ok(scene.to_html(&requirements.collect::<Result<Vec<_>>>()?))
        }
    }
}

fn checked(run: &Run, subject: &Subject, requirement: &Requirement) -> Result<Checked> {
    let verdict = subject.verdict(run, requirement)?;
    let evidence = subject.evidence(run, requirement)?.unwrap_or_default();
    Ok(Checked {
        states: subject.examine(run, requirement, |checker| {
            checker.states(&requirement.formula)
        })?,
        evidence: evidence.iter().map(ToString::to_string).collect(),
        name: verdict.name,
        formula: verdict.formula,
        holds: verdict.holds,
    })
}
