//! Specifications that grow with a few numbers.

use super::{FormulaShape, Random, agent_name, formula, props_of};
use monatl_models::{Error, Name, Result};
use serde_json::{Value, json};

/// A family of specifications.
#[derive(Debug)]
#[non_exhaustive]
pub struct Family {
    /// Its name.
    pub name: &'static str,
    /// Each parameter's name and greatest value; the least is 1.
    pub parameters: &'static [(&'static str, usize)],
    /// What it asks for, and when it has a model.
    pub about: &'static str,
    build: fn(&mut Draft, &[usize]) -> Result<()>,
}

const STATES: (&str, usize) = ("states", 100_000);

/// Every family.
pub const FAMILIES: &[Family] = &[
    Family {
        name: "counter",
        parameters: &[("bits", 16), STATES],
        about: "a binary counter that can reach its top; needs 2^bits states",
        build: counter,
    },
    Family {
        name: "tour",
        parameters: &[("goals", 500), STATES],
        about: "exclusive goals that can always be visited; needs a state for each",
        build: tour,
    },
    Family {
        name: "arbiter",
        parameters: &[("clients", 12), STATES],
        about: "an arbiter that serves every request; needs at least clients + 1 states",
        build: arbiter,
    },
    Family {
        name: "cabin",
        parameters: &[("emotions", 5), ("intensity", 1_000), STATES],
        about: "a driver whose emotions can be stirred and calmed; needs 2 intensity + 1 states",
        build: cabin,
    },
    Family {
        name: "mutex",
        parameters: &[("processes", 30), STATES],
        about: "mutual exclusion without starvation, in CTL; needs 7 states for two and 13 for three",
        build: mutex,
    },
    Family {
        name: "rules",
        parameters: &[("agents", 12), STATES, ("rules", 10_000)],
        about: "seeded random rules of the form AG (condition -> ability)",
        build: rules,
    },
    Family {
        name: "deep",
        parameters: &[("depth", 5_000), STATES],
        about: "one seeded random formula with nested operators, over three agents",
        build: deep,
    },
    Family {
        name: "relay",
        parameters: &[("agents", 12), ("bits", 12), ("actions", 100)],
        about: "a ring of counters, each driven by its neighbour; reaches 2^(agents bits) global states",
        build: relay,
    },
];

/// One member of a family, as the text of a TOML file. Only `rules` and `deep` use the seed.
pub fn family(name: &str, parameters: &[usize], seed: u64) -> Result<String> {
    let family = Name::from(name).keyword(
        "family",
        &FAMILIES.iter().map(|f| (f.name, f)).collect::<Vec<_>>(),
    )?;
    let in_range = |(value, (_, most)): (&usize, &(&str, usize))| (1..=*most).contains(value);
    if parameters.len() != family.parameters.len()
        || !parameters.iter().zip(family.parameters).all(in_range)
    {
        let wanted: Vec<String> = family
            .parameters
            .iter()
            .map(|(name, most)| format!("{name} (1 to {most})"))
            .collect();
        return Err(Error::new(format!(
            "the family `{}` takes {}",
            family.name,
            wanted.join(", ")
        )));
    }
    let mut draft = Draft {
        document: json!({ "agents": {}, "require": {} }),
        seed,
    };
    (family.build)(&mut draft, parameters)?;
    Ok(monatl_models::document::to_toml(&draft.document)
        .trim_start()
        .to_owned())
}

struct Draft {
    document: Value,
    seed: u64,
}

impl Draft {
    fn agent(&mut self, name: &str, states: usize, actions: usize, props: &[String]) -> &mut Value {
        let table = &mut self.document["agents"][name];
        *table = json!({ "states": states, "actions": actions });
        if !props.is_empty() {
            table["props"] = props.into();
        }
        table
    }

    fn require(&mut self, name: impl AsRef<str>, formula: String) {
        self.document["require"][name.as_ref()] = formula.into();
    }
}

fn numbered(prefix: &str, numbers: impl Iterator<Item = usize>) -> Vec<String> {
    numbers.map(|n| format!("{prefix}{n}")).collect()
}

fn none_of(props: &[String]) -> String {
    format!("!{}", props.join(" & !"))
}

/// The bits count up on `tick` and stay on any other joint action.
fn counts(bits: &[String], tick: &str) -> String {
    let rule = |(at, bit): (usize, &String)| {
        let carry = if at == 0 {
            "true".to_owned()
        } else {
            bits[..at].join(" & ")
        };
        format!(
            "(({bit} <-> !({carry})) -> [{tick}] {bit}) & (({bit} <-> ({carry})) -> [{tick}] !{bit}) & \
             ({bit} -> [!{tick}] {bit}) & (!{bit} -> [!{tick}] !{bit})"
        )
    };
    format!(
        "AG ({})",
        bits.iter()
            .enumerate()
            .map(rule)
            .collect::<Vec<_>>()
            .join(" & ")
    )
}

fn counter(draft: &mut Draft, parameters: &[usize]) -> Result<()> {
    let bits = numbered("b", 0..parameters[0]);
    draft.agent("P", parameters[1], 2, &bits);
    draft.agent("Q", 1, 2, &[]);
    draft.require("start", none_of(&bits));
    draft.require("top", format!("<<P>> F ({})", bits.join(" & ")));
    draft.require("counts", counts(&bits, "P.a0"));
    Ok(())
}

fn tour(draft: &mut Draft, parameters: &[usize]) -> Result<()> {
    let goals = numbered("g", 0..parameters[0]);
    draft.agent("P", parameters[1], 2, &goals);
    draft.agent("Q", 2, 2, &[]);
    for (n, goal) in goals.iter().enumerate() {
        if n + 1 < goals.len() {
            draft.require(
                format!("only{n}"),
                format!("AG ({goal} -> {})", none_of(&goals[n + 1..])),
            );
        }
        draft.require(format!("visit{n}"), format!("AG <<P>> F {goal}"));
        draft.require(
            format!("dodge{n}"),
            format!("AG (!{goal} -> <<Q>> X !{goal} | <<P>> X {goal})"),
        );
    }
    Ok(())
}

fn arbiter(draft: &mut Draft, parameters: &[usize]) -> Result<()> {
    let clients = parameters[0];
    let (grants, requests) = (numbered("g", 1..clients + 1), numbered("r", 1..clients + 1));
    draft.agent("Arb", parameters[1], clients + 1, &grants);
    draft.require("start", none_of(&[&requests[..], &grants].concat()));
    for n in 1..=clients {
        draft.agent(&format!("C{n}"), 2, 2, &requests[n - 1..n]);
        draft.require(
            format!("free{n}"),
            format!("AG (!r{n} -> <<C{n}>> X r{n} & <<C{n}>> X !r{n})"),
        );
        draft.require(format!("wait{n}"), format!("AG (r{n} & !g{n} -> AX r{n})"));
        draft.require(format!("serve{n}"), format!("AG (r{n} -> <<Arb>> F g{n})"));
        draft.require(format!("asked{n}"), format!("AG (g{n} -> r{n} & AX !r{n})"));
        (n + 1..=clients)
            .for_each(|m| draft.require(format!("apart{n}_{m}"), format!("AG !(g{n} & g{m})")));
    }
    Ok(())
}

fn cabin(draft: &mut Draft, parameters: &[usize]) -> Result<()> {
    let (emotions, top) = (
        &["anger", "fear", "sadness", "disgust", "joy"][..parameters[0]],
        parameters[1],
    );
    let driver = draft.agent("Driver", parameters[2], 1, &[]);
    driver["emotions"] = emotions.into();
    driver["intensity"] = top.into();
    driver["max_step"] = 1.into();
    draft.agent("Radio", 2, 2, &["soothing".into()]);
    draft.agent("Road", 1, 2, &[]);
    let calm = emotions
        .iter()
        .map(|emotion| format!("Driver.{emotion} = 0"))
        .collect::<Vec<_>>()
        .join(" & ");
    draft.require("start", calm.clone());
    draft.require("settle", format!("AG <<Radio>> F ({calm})"));
    for emotion in emotions {
        let level = format!("Driver.{emotion} =");
        let stirred =
            format!("AG <<Road,Radio>> F {level} {top} & AG <<Road,Radio>> F {level} -{top}");
        draft.require(format!("stirred_{emotion}"), stirred);
        draft.require(
            format!("road_matters_{emotion}"),
            format!("EF ({level} 0 & !<<Radio>> X {level} 0)"),
        );
        draft.require(
            format!("shown_{emotion}"),
            format!("AG ({level} {top} -> <<Radio>> X soothing)"),
        );
    }
    draft.require("quiet", format!("AG ({calm} -> !soothing | AX !soothing)"));
    Ok(())
}

fn mutex(draft: &mut Draft, parameters: &[usize]) -> Result<()> {
    let processes = parameters[0];
    let regions = |n: usize| ["n", "t", "c"].map(|region| format!("{region}{n}"));
    draft.agent(
        "M",
        parameters[1],
        processes,
        &(1..=processes).flat_map(regions).collect::<Vec<_>>(),
    );
    draft.require("start", numbered("n", 1..processes + 1).join(" & "));
    for i in 1..=processes {
        let [n, t, c] = regions(i);
        draft.require(
            format!("one{i}"),
            format!("AG (({n} | {t} | {c}) & !({n} & {t}) & !({n} & {c}) & !({t} & {c}))"),
        );
        draft.require(
            format!("moves{i}"),
            format!("AG (({n} -> EX {t}) & ({t} -> AX ({t} | {c})) & ({c} -> EX {n}))"),
        );
        draft.require(format!("served{i}"), format!("AG ({t} -> AF {c})"));
        for j in i + 1..=processes {
            draft.require(format!("apart{i}_{j}"), format!("AG !({c} & c{j})"));
            let one_moves = regions(i)
                .into_iter()
                .flat_map(|a| regions(j).map(|b| format!("({a} & {b} -> AX ({a} | {b}))")));
            draft.require(
                format!("turns{i}_{j}"),
                format!("AG ({})", one_moves.collect::<Vec<_>>().join(" & ")),
            );
        }
    }
    Ok(())
}

fn rules(draft: &mut Draft, parameters: &[usize]) -> Result<()> {
    let mut random = Random::new(draft.seed);
    let mut coalitions: Vec<String> = (0..parameters[0]).map(agent_name).collect();
    let props: Vec<String> = coalitions
        .iter()
        .flat_map(|agent| props_of(agent, 3))
        .collect();
    coalitions
        .iter()
        .zip(props.chunks(3))
        .for_each(|(agent, own)| {
            draft.agent(agent, parameters[1], 2, own);
        });
    props.iter().for_each(|prop| {
        draft.require(
            format!("live_{prop}"),
            format!("AG (EF {prop} & EF !{prop})"),
        )
    });
    coalitions.extend((coalitions.len() < 3).then(String::new));
    for n in 0..parameters[2] {
        let mut literals = || random.pair(&props).map(|prop| random.signed(prop));
        let ([a, b], [c, d]) = (literals(), literals());
        let paths = [
            format!("X {c}"),
            format!("X ({c} & {d})"),
            format!("F ({c} & {d})"),
            format!("G ({c} | {d})"),
            format!("({c} U {d})"),
        ];
        let (sign, coalition, path) = (
            random.pick(&["", "", "", "!"]),
            random.pick(&coalitions),
            random.pick(&paths),
        );
        draft.require(
            format!("r{n}"),
            format!("AG ({a} & {b} -> {sign}<<{coalition}>> {path})"),
        );
    }
    Ok(())
}

fn deep(draft: &mut Draft, parameters: &[usize]) -> Result<()> {
    (0..3).map(agent_name).for_each(|agent| {
        draft.agent(&agent, parameters[1], 2, &props_of(&agent, 1));
    });
    let shape = FormulaShape {
        depth: parameters[0],
        connectives: parameters[0],
        agents: 3,
        coalitions: 6,
        props: 1,
    };
    draft.require("deep", formula(&shape, draft.seed)?);
    Ok(())
}

fn relay(draft: &mut Draft, parameters: &[usize]) -> Result<()> {
    let agents: Vec<String> = (0..parameters[0]).map(agent_name).collect();
    let mut all = Vec::new();
    for (agent, driver) in agents
        .iter()
        .zip(agents.iter().cycle().skip(agents.len() - 1))
    {
        let bits = props_of(agent, parameters[1]);
        draft.agent(agent, 1 << bits.len(), parameters[2], &bits);
        draft.require(
            format!("counts_{agent}"),
            counts(&bits, &format!("{driver}.a0")),
        );
        draft.require(
            format!("driven_{agent}"),
            format!("AG (<<{driver}>> X {0} & <<{driver}>> X !{0})", bits[0]),
        );
        all.extend(bits);
    }
    draft.require(
        "top",
        format!("AG <<{}>> F ({})", agents.join(","), all.join(" & ")),
    );
    Ok(())
}
