//! What a replay demands of a whole play. If its last state equals an earlier one, the same inputs repeat that part for ever, so
//! an eventuality must be met within it.

use super::values::is;
use super::{PlaceId, Replayer};
use monatl_models::Result;
use monatl_models::encoding::{Gate, GateId, Lit, Support};
use monatl_models::formula::{PathFormula, PathNode};

impl Replayer<'_> {
    /// See [`monatl_models::encoding::Lasso`].
    pub(super) fn close(
        &mut self,
        gate: GateId,
        places: Vec<PlaceId>,
        back_to: Option<usize>,
    ) -> Result<()> {
        if !self.replays.lassos.insert((gate, places.clone(), back_to)) {
            return Ok(());
        }
        let (definition, support) = &self.gates[gate];
        let last = places.len() - 1;
        let cycle =
            back_to.map(|first| (first, self.differ(places[first], places[last], *support)));
        match (definition, cycle) {
            (&Gate::Modal { right, .. }, Some((first, differs))) => {
                let claim = self.claim(gate, places[first])?;
                let met = places[first..last]
                    .iter()
                    .map(|&place| self.claim(right, place))
                    .collect::<Result<Vec<_>>>()?;
                self.cnf.add(&[!claim, differs], &met);
            }
            (Gate::Game { rules, atoms, .. }, _) => {
                let claim = self.claim(gate, places[0])?;
                let holds = self.along(
                    &rules.path,
                    atoms,
                    &places[..last + usize::from(cycle.is_none())],
                    cycle,
                )?;
                self.cnf.add(&[!claim], &[holds]);
            }
            _ => unreachable!("a lasso is for an eventuality with a cycle, or for a path formula"),
        }
        Ok(())
    }

    /// A literal that implies that two places differ in one of some fields.
    fn differ(&mut self, one: PlaceId, other: PlaceId, support: Support) -> Lit {
        let one = self.key(one).1.clone();
        let other = self.key(other).1.clone();
        let mut fields = Vec::new();
        for slot in self
            .skeleton
            .fields
            .within(support)
            .filter(|&slot| one[slot] != other[slot])
        {
            let differs = self.cnf.fresh();
            for &(value, lit) in one[slot].iter() {
                self.cnf.add(&[!differs], &[!lit, !is(&other[slot], value)]);
            }
            fields.push(differs);
        }
        self.cnf.gate(false, fields)
    }

    /// A literal that implies a path formula along some places, as in bounded model checking. Anything may
    /// hold beyond the last, unless the play goes on with the `cycle`: the position where that starts, and a literal that denies it.
    fn along(
        &mut self,
        path: &PathFormula,
        atoms: &[GateId],
        places: &[PlaceId],
        cycle: Option<(usize, Lit)>,
    ) -> Result<Lit> {
        let end = places.len();
        // By subformula and position, with one beyond the end.
        let mut claims: Vec<Vec<Lit>> = vec![Vec::new(); path.count()];
        for id in path.below(&[path.root]) {
            self.cnf.spend(end)?;
            let mut own = vec![
                if cycle.is_some() {
                    self.cnf.fresh()
                } else {
                    Lit::TRUE
                };
                end + 1
            ];
            for at in (0..end).rev() {
                own[at] = match path[id] {
                    PathNode::Atom(atom, positive) => {
                        assert!(positive, "the formula is monotone");
                        self.claim(atoms[atom], places[at])?
                    }
                    PathNode::And(ref parts) => self
                        .cnf
                        .gate(true, parts.iter().map(|&part| claims[part][at]).collect()),
                    PathNode::Or(ref parts) => self
                        .cnf
                        .gate(false, parts.iter().map(|&part| claims[part][at]).collect()),
                    PathNode::Next(operand) => claims[operand][at + 1],
                    PathNode::Until(left, right) | PathNode::Release(left, right) => {
                        let until = matches!(path[id], PathNode::Until(..));
                        let goes_on = self.cnf.gate(until, vec![claims[left][at], own[at + 1]]);
                        self.cnf.gate(!until, vec![claims[right][at], goes_on])
                    }
                };
            }
            if let Some((first, differs)) = cycle {
                self.cnf.add(&[!own[end], differs], &[own[first]]);
                if let PathNode::Until(_, right) = path[id] {
                    self.cnf
                        .add(&[!own[end], differs], &claims[right][first..end]);
                }
            }
            claims[id] = own;
        }
        Ok(claims[path.root][0])
    }
}
