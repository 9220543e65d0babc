//! A partitioned relation with early quantification (Burch, Clarke and Long, 1991).

use super::{Bdd, Diagrams, Levels};
use monatl_models::Result;

/// The usual bound on a cluster.
pub const CLUSTER_NODES: usize = 10_000;

#[derive(Clone)]
pub struct Part {
    pub bdd: Bdd,
    /// At least its support.
    pub levels: Levels,
}

impl Part {
    pub fn new(diagrams: &Diagrams, bdd: Bdd) -> Self {
        Self {
            levels: bdd.support(diagrams.levels),
            bdd,
        }
    }
}

/// By part: the levels of those after it.
fn later_levels(diagrams: &Diagrams, parts: &[Part]) -> Vec<Levels> {
    let mut later = vec![diagrams.no_levels(); parts.len()];
    for at in (1..parts.len()).rev() {
        later[at - 1] = &later[at] | &parts[at].levels;
    }
    later
}

/// Joins neighbouring parts, and quantifies each `hidden` variable that only one cluster has.
pub fn clustered(
    diagrams: &Diagrams,
    parts: &[Part],
    hidden: &Levels,
    most_nodes: usize,
) -> Result<Vec<Part>> {
    let (mut clusters, mut earlier) = (Vec::new(), diagrams.no_levels());
    let mut open = Part {
        bdd: diagrams.constant(true),
        levels: diagrams.no_levels(),
    };
    for (part, later) in parts.iter().zip(later_levels(diagrams, parts)) {
        diagrams.checkpoint()?;
        let joined = |open: &Part, earlier: &Levels| -> Result<Part> {
            let mut levels = &open.levels | &part.levels;
            let mut local = &levels & hidden;
            local.difference_with(&(earlier | &later));
            levels.difference_with(&local);
            Ok(Part {
                bdd: open.bdd.and_exists(&part.bdd, &diagrams.cube(&local)?)?,
                levels,
            })
        };
        let is_small = |part: &Part| part.bdd.size() <= most_nodes;
        let both = (is_small(&open) && is_small(part))
            .then(|| joined(&open, &earlier))
            .transpose()?;
        open = match both.filter(is_small) {
            Some(both) => both,
            None => {
                earlier.union_with(&open.levels);
                clusters.push(open);
                joined(
                    &Part {
                        bdd: diagrams.constant(true),
                        levels: diagrams.no_levels(),
                    },
                    &earlier,
                )?
            }
        };
    }
    clusters.push(open);
    clusters.retain(|cluster| !cluster.bdd.is_all());
    log::debug!(
        "clusters of {:?} nodes",
        clusters
            .iter()
            .map(|cluster| cluster.bdd.size())
            .collect::<Vec<_>>()
    );
    Ok(clusters)
}

/// Each cluster, with the variables that no later one has.
pub struct Schedule(Vec<(Bdd, Bdd)>);

impl Schedule {
    pub fn new(diagrams: &Diagrams, clusters: &[Part], quantified: &Levels) -> Result<Self> {
        let (mut left, mut steps) = (quantified.clone(), Vec::new());
        for (cluster, later) in clusters.iter().zip(later_levels(diagrams, clusters)) {
            let now: Levels = left.difference(&later).collect();
            left.intersect_with(&later);
            steps.push((cluster.bdd.clone(), diagrams.cube(&now)?));
        }
        if steps.is_empty() {
            steps.push((diagrams.constant(true), diagrams.cube(quantified)?));
        }
        Ok(Self(steps))
    }

    /// The conjunction of a set and all clusters, without the quantified variables.
    pub fn apply(&self, diagrams: &Diagrams, mut set: Bdd) -> Result<Bdd> {
        for (cluster, variables) in &self.0 {
            diagrams.checkpoint()?;
            set = set.and_exists(cluster, variables)?;
        }
        Ok(set)
    }
}
