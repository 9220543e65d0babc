//! A model and its requirements as ISPL that MCMAS accepts.

use super::{IMPERFECT, KEYWORDS};
use indexmap::IndexMap;
use monatl_models::formula::{Atom, Formula, Knowledge, Op, Requirement, Temporal};
use monatl_models::system::{Information, Meaning, System};
use monatl_models::{ActionId, AgentId, LocalState, Result, deep};
use rustc_hash::FxHashSet;

/// Writing out `<->` doubles its operands.
const LONGEST_FORMULA: usize = 1 << 20;

pub struct Export {
    pub text: String,
    /// The requirements that are left out, each with the reason.
    pub omitted: Vec<(Requirement, &'static str)>,
    /// Where MCMAS needs an option, or reads the file in another way.
    pub caveats: Vec<&'static str>,
}

/// Gives out identifiers that are legal and distinct.
#[derive(Default)]
struct Namer(FxHashSet<String>);

impl Namer {
    fn name(&mut self, wanted: &str) -> String {
        let mut name: String = wanted
            .chars()
            .map(|c| if c.is_ascii_alphanumeric() { c } else { '_' })
            .collect();
        if !name.starts_with(|c: char| c.is_ascii_alphabetic()) {
            name.insert(0, 'n');
        }
        let base = name.clone();
        for number in 2.. {
            if !KEYWORDS.contains(&name.as_str()) && name != "state" && self.0.insert(name.clone())
            {
                break;
            }
            name = if number == 2 {
                format!("{base}_")
            } else {
                format!("{base}_{number}")
            };
        }
        name
    }

    fn all<'a>(names: impl Iterator<Item = &'a str>) -> Vec<String> {
        let mut namer = Self::default();
        names.map(|name| namer.name(name)).collect()
    }
}

struct Writer<'a> {
    system: &'a System,
    agents: Vec<String>,
    states: Vec<Vec<String>>,
    actions: Vec<Vec<String>>,
    /// By the atom's native spelling: its name and its condition.
    atoms: IndexMap<String, (String, String)>,
    groups: IndexMap<Vec<AgentId>, String>,
    /// Groups share it with atoms, as MCMAS can confuse the two.
    namer: Namer,
    strategic_until: bool,
}

/// `system` must be a model that has been checked.
pub fn export(system: &System) -> Result<Export> {
    if *system.blocking {
        return Err(system.error_at(
            system.blocking.span,
            "a blocking model cannot be written as ISPL, where every joint action happens".into(),
        ));
    } else if let Some(typed) = system.agents.iter().find(|agent| agent.ability.is_some()) {
        return Err(system.error_at(
            typed.name.span,
            format!("ISPL cannot hold the strategy type of {}", typed.name),
        ));
    } else if system.schedule.is_interleaved() {
        return Err(system.error_at(
            monatl_models::Span::default(),
            "ISPL cannot hold an interleaved schedule".into(),
        ));
    }
    let mut writer = Writer {
        system,
        agents: Namer::all(system.agents.iter().map(|agent| agent.name.text.as_str())),
        states: system
            .agents
            .iter()
            .map(|agent| Namer::all(agent.states.iter()))
            .collect(),
        actions: system
            .agents
            .iter()
            .map(|agent| Namer::all(agent.actions.iter()))
            .collect(),
        atoms: IndexMap::new(),
        groups: IndexMap::new(),
        namer: Namer::default(),
        strategic_until: false,
    };
    for prop in system.agents.iter().flat_map(|agent| agent.props.iter()) {
        writer.atom(&Atom::Prop {
            agent: None,
            name: prop.into(),
        });
    }
    let (mut formulae, mut omitted) = (String::new(), Vec::new());
    for requirement in &system.require {
        let starred = requirement.formula.subformulas().any(|part| {
            matches!(part.op(), Op::Quantifier { .. }) && part.arg(0).simple_path().is_none()
        });
        formulae += &match writer.formula(&requirement.formula, starred) {
            Ok(text) => format!(
                "  {}{text}; -- {}\n",
                if starred { "CTL* " } else { "" },
                requirement.name
            ),
            Err(reason) => {
                omitted.push((requirement.clone(), reason));
                format!(
                    "  -- {} is left out: ISPL has no {reason}\n",
                    requirement.name
                )
            }
        };
    }
    if omitted.len() == system.require.len() {
        formulae += &format!("  {}; -- MCMAS needs a formula\n", writer.constant(true));
    }
    let imperfect = system.information == Information::Imperfect;
    let caveats = [
        (
            imperfect,
            "MCMAS will check it with perfect information; monatl reads the setting back from a comment",
        ),
        (
            writer.strategic_until,
            "MCMAS 1.3.0 needs the option -atlk 1 for <group>(f U g)",
        ),
    ];
    let text = if imperfect {
        format!("{IMPERFECT}\n\n")
    } else {
        String::new()
    } + &writer.model()
        + "Formulae\n"
        + &formulae
        + "end Formulae\n";
    Ok(Export {
        text,
        omitted,
        caveats: caveats
            .into_iter()
            .filter(|caveat| caveat.0)
            .map(|caveat| caveat.1)
            .collect(),
    })
}

fn any_of(variable: &str, values: impl Iterator<Item = impl AsRef<str>>) -> String {
    let tests: Vec<String> = values
        .map(|value| format!("{variable} = {}", value.as_ref()))
        .collect();
    if let [only] = &tests[..] {
        only.clone()
    } else {
        format!("({})", tests.join(" or "))
    }
}

impl Writer<'_> {
    fn in_states(&self, id: AgentId, states: impl Iterator<Item = LocalState>) -> String {
        any_of(
            &format!("{}.state", self.agents[id]),
            states.map(|state| &self.states[id][state]),
        )
    }

    fn model(&self) -> String {
        let mut text: String = self.system.agent_ids().map(|id| self.agent(id)).collect();
        text += "Evaluation\n";
        text.extend(
            self.atoms
                .values()
                .map(|(name, condition)| format!("  {name} if {condition};\n")),
        );
        let initial: Vec<String> = self
            .system
            .agent_ids()
            .map(|id| self.in_states(id, self.system.agents[id].initial.iter().copied()))
            .collect();
        text += &format!(
            "end Evaluation\n\nInitStates\n  {};\nend InitStates\n\nGroups\n",
            initial.join(" and ")
        );
        for (members, name) in &self.groups {
            text += &format!(
                "  {name} = {{{}}};\n",
                members
                    .iter()
                    .map(|&id| self.agents[id].as_str())
                    .collect::<Vec<_>>()
                    .join(", ")
            );
        }
        text + "end Groups\n\n"
    }

    fn agent(&self, id: AgentId) -> String {
        let (states, actions) = (&self.states[id], &self.actions[id]);
        let mut text = format!(
            "Agent {}\n  Vars:\n    state : {{{}}};\n  end Vars\n",
            self.agents[id],
            states.join(", ")
        );
        text += &format!("  Actions = {{{}}};\n  Protocol:\n", actions.join(", "));
        for (state, enabled) in states
            .iter()
            .zip(self.system.protocol(id))
            .filter(|(_, enabled)| !enabled.is_empty())
        {
            text += &format!(
                "    state = {state} : {{{}}};\n",
                enabled
                    .iter()
                    .map(|&a| actions[a].as_str())
                    .collect::<Vec<_>>()
                    .join(", ")
            );
        }
        text += "  end Protocol\n  Evolution:\n";
        for row in &self.system.agents[id].rows {
            let plays = |(other, named): &(AgentId, Vec<ActionId>)| {
                let variable = if *other == id {
                    "Action".to_owned()
                } else {
                    format!("{}.Action", self.agents[*other])
                };
                format!(
                    " and {}",
                    any_of(
                        &variable,
                        named.iter().map(|&action| &self.actions[*other][action])
                    )
                )
            };
            let from = any_of("state", row.from.iter().map(|&state| &states[state]));
            text += &format!(
                "    state = {} if {from}{};\n",
                states[row.to],
                row.on.0.iter().map(plays).collect::<String>()
            );
        }
        text + "  end Evolution\nend Agent\n\n"
    }

    fn define(&mut self, spelling: String, condition: Option<String>) -> String {
        let start = self.in_states(AgentId(0), LocalState::range(1));
        let condition = condition.unwrap_or_else(|| format!("{start} and !({start})"));
        self.atoms
            .entry(spelling)
            .or_insert_with_key(|spelling| (self.namer.name(spelling.trim_matches('`')), condition))
            .0
            .clone()
    }

    fn constant(&mut self, value: bool) -> String {
        format!(
            "{}{}",
            if value { "!" } else { "" },
            self.define("false".into(), None)
        )
    }

    fn atom(&mut self, atom: &Atom) -> String {
        let meaning = self
            .system
            .meaning(atom)
            .expect("the model has been checked");
        let part = |id: AgentId| {
            let locals = &self.system.agents[id].locals;
            let holds = |&state: &LocalState| match &meaning {
                Meaning::Props(owners) => locals[state]
                    .labels
                    .iter()
                    .flat_map(|labels| labels.iter())
                    .any(|&prop| owners.contains(&(id, prop))),
                Meaning::At(agent, at) => (*agent, *at) == (id, state),
                &Meaning::Level {
                    agent,
                    emotion,
                    comparison,
                    level,
                } => {
                    agent == id
                        && locals[state].feelings[emotion]
                            .is_some_and(|own| comparison.holds(own.into(), level))
                }
            };
            let mut states = LocalState::range(locals.len()).filter(holds).peekable();
            states.peek().is_some().then(|| self.in_states(id, states))
        };
        let parts: Vec<String> = self.system.agent_ids().filter_map(part).collect();
        let words = [
            (" != ", " ne "),
            (" <= ", " le "),
            (" >= ", " ge "),
            (" = ", " eq "),
            (" < ", " lt "),
            (" > ", " gt "),
            (" -", " minus"),
        ];
        let spelling = words.iter().fold(atom.to_string(), |text, (sign, word)| {
            if matches!(atom, Atom::Level { .. }) {
                text.replace(sign, word)
            } else {
                text
            }
        });
        self.define(spelling, (!parts.is_empty()).then(|| parts.join(" or ")))
    }

    fn group(&mut self, op: &Op) -> String {
        let members: std::collections::BTreeSet<AgentId> = op
            .agents()
            .iter()
            .flat_map(|name| self.system.agent_named(name))
            .collect();
        let wanted: String = members
            .iter()
            .map(|&id| format!("_{}", self.agents[id]))
            .collect();
        self.groups
            .entry(members.into_iter().collect())
            .or_insert_with(|| self.namer.name(&format!("group{wanted}")))
            .clone()
    }

    /// `Err` names what ISPL lacks. A `starred` formula goes on a CTL* line.
    fn formula(&mut self, formula: &Formula, starred: bool) -> Result<String, &'static str> {
        let op = formula.op();
        let operands = if matches!(op, Op::Quantifier { .. }) && !starred {
            formula.arg(0).args()
        } else {
            formula.args()
        };
        let operands = if *op == Op::After {
            return Err("[action] operator");
        } else {
            operands
        };
        let args = deep(|| {
            operands
                .iter()
                .map(|arg| self.formula(arg, starred))
                .collect::<Result<Vec<_>, _>>()
        })?;
        let (f, g) = (
            args.first().map_or("", String::as_str),
            args.last().map_or("", String::as_str),
        );
        let text = match op {
            Op::Const(value) => self.constant(*value),
            Op::Atom(atom) => self.atom(atom),
            Op::Not => format!("!{f}"),
            Op::And | Op::Or => format!(
                "({})",
                args.join(if *op == Op::And { " and " } else { " or " })
            ),
            Op::Implies => format!("({f} -> {g})"),
            Op::Iff => format!("(({f} -> {g}) and ({g} -> {f}))"),
            Op::Knows { group, .. } if group.len() == 1 => {
                format!(
                    "K({}, {f})",
                    self.agents[self.system.agent_named(&group[0]).unwrap_or_default()]
                )
            }
            Op::Knows { mode, .. } => {
                let word = if *mode == Knowledge::Everyone {
                    "GK"
                } else if *mode == Knowledge::Common {
                    "GCK"
                } else {
                    "DK"
                };
                format!("{word}({}, {f})", self.group(op))
            }
            Op::Ought(agent) => format!(
                "O({}, {f})",
                self.agents[self.system.agent_named(agent).unwrap_or_default()]
            ),
            Op::Quantifier { coalition, .. } if starred && !coalition.is_empty() => {
                return Err("coalition inside CTL*");
            }
            Op::Quantifier { dual, .. } if starred => {
                format!("{}({f})", if *dual { "E" } else { "A" })
            }
            Op::Quantifier { dual, .. } => self.quantified(formula, *dual, f, g)?,
            Op::Temporal(Temporal::Until) => format!("(({f}) U ({g}))"),
            Op::Temporal(Temporal::Release) => format!("!((!{f}) U (!{g}))"),
            Op::Temporal(Temporal::WeakUntil) => format!("!((!{g}) U (!{f} and !{g}))"),
            Op::Temporal(op) => format!("{op}({f})"),
            _ => return Err("fixpoint or quantifier over constants"),
        };
        if text.len() > LONGEST_FORMULA {
            Err("<->, and writing it out is too long")
        } else {
            Ok(text)
        }
    }

    fn quantified(
        &mut self,
        formula: &Formula,
        dual: bool,
        f: &str,
        g: &str,
    ) -> Result<String, &'static str> {
        let temporal = formula
            .arg(0)
            .simple_path()
            .expect("only a CTL* line has other paths");
        // Release and weak until are negated untils, which turns the quantifier round.
        let (negated, until) = match temporal {
            Temporal::Until => (false, Some(format!("({f} U {g})"))),
            Temporal::Release => (true, Some(format!("(!{f} U !{g})"))),
            Temporal::WeakUntil => (true, Some(format!("(!{g} U (!{f} and !{g}))"))),
            _ => (false, None),
        };
        let not = if negated { "!" } else { "" };
        if formula.op().agents().is_empty() {
            return Ok(format!(
                "{not}{}{}",
                if dual != negated { "E" } else { "A" },
                until.unwrap_or_else(|| format!("{temporal} {f}"))
            ));
        }
        let group = self.group(formula.op());
        match (until, dual) {
            (Some(_), _) if dual != negated => Err("release or weak until for a coalition"),
            (Some(until), _) => {
                self.strategic_until = true;
                Ok(format!("{not}<{group}>{until}"))
            }
            (None, false) => Ok(format!("<{group}>{temporal} {f}")),
            (None, true) => Ok(format!(
                "!<{group}>{} !{f}",
                ["X", "G", "F"][temporal as usize]
            )),
        }
    }
}
