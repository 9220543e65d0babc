//! Random formulas of a given shape.

use super::{Random, agent_name, props_of};
use monatl_models::{Error, Result};

/// The shape of a random formula. Start from the default and set fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FormulaShape {
    /// How many coalition operators are nested.
    pub depth: usize,
    /// How many binary connectives (`&`, `|`) it has.
    pub connectives: usize,
    /// How many agents there are: `P`, `Q`, `R`, ...
    pub agents: usize,
    /// How many different non-empty coalitions the operators draw from.
    pub coalitions: usize,
    /// How many propositions each agent has: `p0`, `p1`, ..., `q0`, ...
    pub props: usize,
}

impl Default for FormulaShape {
    fn default() -> Self {
        Self {
            depth: 3,
            connectives: 4,
            agents: 2,
            coalitions: 2,
            props: 1,
        }
    }
}

/// A random formula. The same shape and seed give the same text.
pub fn formula(shape: &FormulaShape, seed: u64) -> Result<String> {
    let limits = [
        ("depth", shape.depth, 0, 5_000),
        ("connectives", shape.connectives, 0, 10_000),
        ("agents", shape.agents, 1, 16),
        (
            "coalitions",
            shape.coalitions,
            1,
            (1 << shape.agents.min(16)) - 1,
        ),
        ("props", shape.props, 1, 1_000),
    ];
    if let Some((name, value, low, high)) = limits
        .iter()
        .find(|(_, value, low, high)| !(low..=high).contains(&value))
    {
        return Err(Error::new(format!(
            "{name} is {value}, outside the limits {low} to {high}"
        )));
    }
    let mut random = Random::new(seed);
    let agents: Vec<String> = (0..shape.agents).map(agent_name).collect();
    let props: Vec<String> = agents
        .iter()
        .flat_map(|agent| props_of(agent, shape.props))
        .collect();
    let mut masks: Vec<usize> = (1..1 << shape.agents).collect();
    let mut draw = |_| {
        let mask = masks.swap_remove(random.below(masks.len()));
        let members = agents
            .iter()
            .enumerate()
            .filter(|(at, _)| mask >> at & 1 == 1);
        members
            .map(|(_, name)| name.as_str())
            .collect::<Vec<_>>()
            .join(",")
    };
    let coalitions: Vec<String> = (0..shape.coalitions).map(&mut draw).collect();
    // The connectives are dealt out over the levels of nesting.
    let mut dealt = vec![0; shape.depth + 1];
    (0..shape.connectives).for_each(|_| dealt[random.below(shape.depth + 1)] += 1);
    let literal = |random: &mut Random| {
        let prop = random.pick(&props);
        random.signed(prop)
    };
    let (mut opening, mut brackets) = (String::new(), 0);
    for (level, connectives) in dealt.into_iter().enumerate() {
        for _ in 0..connectives {
            opening += &format!("({} {} ", literal(&mut random), random.pick(&["&", "|"]));
        }
        brackets += connectives;
        if level < shape.depth {
            opening += &format!("<<{}>> ", random.pick(&coalitions));
            match *random.pick(&["X ", "F ", "G ", "U"]) {
                "U" => {
                    opening += &format!("({} U ", literal(&mut random));
                    brackets += 1;
                }
                prefix => opening += prefix,
            }
        }
    }
    Ok(opening + &literal(&mut random) + &")".repeat(brackets))
}
