//! Checking a model against its requirements.

use crate::run::Run;
use crate::{Answer, FormulaVerdict, Options, Spec, Verdict};
use monatl_models::Result;

/// Decides each requirement of a model, and checks its emotion dynamics.
///
/// A model that is not well formed is an error: a gap in its transitions, a reachable state in which
/// nothing can happen, or a transition that breaks the dynamics.
pub fn check(model: &Spec, options: &Options) -> Result<Answer> {
    Run::answer(options, |run| {
        let (game, _) = model.system.lower(&run.stop)?;
        log::info!("{} reachable states, {} edges", game.size(), game.edge_count());
        let mut formulas = Vec::new();
        for requirement in &model.system.require {
            let holds = run.with_checker(&game, model.information(), |checker| checker.holds(&requirement.formula));
            let holds = holds.map_err(|error| error.within(&requirement.source))?;
            formulas.push(FormulaVerdict { name: requirement.name.clone(), formula: requirement.text.clone(), holds });
        }
        let verdict = if formulas.iter().all(|formula| formula.holds) { Verdict::Holds } else { Verdict::Fails };
        Ok(Answer { formulas, reachable_states: Some(game.size()), ..Answer::new(verdict) })
    })
}
