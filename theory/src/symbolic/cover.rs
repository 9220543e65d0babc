//! The starting points from which a formula holds, as a short formula, by greedy covering.

use super::Checker;
use crate::diagrams::Bdd;
use monatl_models::Result;
use monatl_models::factored::Var;
use monatl_models::formula::Formula;

/// A longer description would help nobody.
const MOST_CUBES: usize = 256;

/// Positions among the features, each with its value.
type Cube = Vec<(usize, bool)>;

impl Checker<'_> {
    /// The shorter of a disjunctive and a conjunctive formula, if the language asks for one and one is short enough.
    pub fn holds_from(&self, formula: &Formula) -> Result<Option<String>> {
        let Some((_, features)) = &self.model().starts else {
            return Ok(None);
        };
        let (region, mut forms) = (self.states(formula)?, Vec::new());
        for positive in [false, true] {
            let wanted = region.signed(positive);
            let cubes = self.cubes(
                features,
                &self.space.starts.and(&wanted)?,
                &self.space.starts.minus(&wanted)?,
            )?;
            let literal = |&(at, value): &(usize, bool)| {
                let feature: &Formula = &features[at].0;
                if value == positive {
                    feature.clone()
                } else {
                    feature.negated()
                }
            };
            let part =
                |cube: &Cube| Formula::junction(positive, cube.iter().map(literal).collect());
            forms.extend(
                cubes.map(|cubes| Formula::junction(!positive, cubes.iter().map(part).collect())),
            );
        }
        Ok(forms
            .into_iter()
            .min_by_key(|form| form.subformulas().count())
            .map(|form| form.to_string()))
    }

    /// Cubes with all of `wanted` and nothing of `banned`.
    fn cubes(
        &self,
        features: &[(Formula, Var)],
        wanted: &Bdd,
        banned: &Bdd,
    ) -> Result<Option<Vec<Cube>>> {
        let compiler = &self.space.compiler;
        let set = |cube: &[(usize, bool)]| {
            compiler.join(
                true,
                cube.iter()
                    .map(|&(at, value)| compiler.is(features[at].1, value.into())),
            )
        };
        let (mut cubes, mut rest) = (Vec::<Cube>::new(), wanted.clone());
        while !rest.is_empty() {
            if cubes.len() == MOST_CUBES {
                return Ok(None);
            }
            let state = self.space.pick(&rest)?;
            let mut cube: Cube = features
                .iter()
                .map(|(_, var)| state[*var] == 1)
                .enumerate()
                .collect();
            for at in (0..cube.len()).rev() {
                let literal = cube.remove(at);
                if set(&cube)?.meets(banned)? {
                    cube.insert(at, literal);
                }
            }
            rest = rest.minus(&set(&cube)?)?;
            cubes.push(cube);
        }
        for at in (0..cubes.len()).rev() {
            let spare = cubes.remove(at);
            if !wanted.is_subset(&compiler.join(false, cubes.iter().map(|cube| set(cube)))?)? {
                cubes.push(spare);
            }
        }
        cubes.sort_by_key(|cube| (cube.len(), cube.clone()));
        Ok(Some(cubes))
    }
}
