//! The symbolic checker's strategies and paths, in the model's own names.

use super::{Choice, Evidence, EvidenceKind, Step};
use monatl_models::AgentId;
use monatl_models::factored::Factored;
use monatl_theory::symbolic::{self, Proof, Witness};

impl Evidence {
    pub(crate) fn symbolic(model: &Factored, witness: &Witness) -> Self {
        let (kind, choices, steps, repeat) = match &witness.proof {
            Proof::Strategy(choices) => (EvidenceKind::Strategy, &choices[..], &[][..], None),
            Proof::Counter(steps) => (EvidenceKind::CounterStrategy, &[][..], &steps[..], None),
            Proof::Path(steps, repeat) => (EvidenceKind::Path, &[][..], &steps[..], *repeat),
            Proof::Doubt(steps) => (EvidenceKind::Doubt, &[][..], &steps[..], None),
        };
        let entries = |&member: &AgentId| {
            let agent = &model.agents[member];
            choices.iter().map(|values| Choice {
                agent: agent.name.clone(),
                state: model.reading.describe(values),
                action: agent.actions.get(values[agent.choice] as usize).to_owned(),
                memory: None,
            })
        };
        let step = |(from, to): &symbolic::Step| Step {
            state: model.reading.describe(from),
            actions: model.named_actions(from),
            to: model.reading.describe(to),
            memory: None,
        };
        Self {
            kind,
            formula: witness.formula.to_string(),
            holds: witness.holds,
            from: witness
                .from
                .iter()
                .map(|state| model.reading.describe(state))
                .collect(),
            coalition: witness
                .members
                .iter()
                .map(|&member| model.agents[member].name.clone())
                .collect(),
            uniform: false,
            strategy: witness.members.iter().flat_map(entries).collect(),
            steps: steps.iter().map(step).collect(),
            repeat,
            truncated: witness.is_cut_off,
        }
    }
}
