//! A model and its requirements as ISPL that MCMAS accepts.

mod agents;
mod conditions;
mod names;

use super::INFORMATION;
use agents::Agents;
use conditions::{Conditions, Reader, Text};
use indexmap::IndexMap;
use monatl_models::formula::{Atom, Formula, Knowledge, Op, Requirement, Temporal};
use monatl_models::system::{Information, System};
use monatl_models::{AgentId, Result, deep};
use names::{Identifiers, Namer, subjects};

/// Writing out `<->` doubles its operands.
const LONGEST_FORMULA: usize = 1 << 20;

pub struct Export {
    pub text: String,
    /// The requirements that are left out, each with the reason.
    pub omitted: Vec<(Requirement, &'static str)>,
    /// Where MCMAS needs an option, or reads the file in another way.
    pub caveats: Vec<&'static str>,
}

struct Writer<'a> {
    system: &'a System,
    names: &'a Identifiers,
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
    system.refuse_past("ISPL")?;
    let system = &agents::with_constant_amounts(system)?;
    let names = &Identifiers::new(system);
    let mut writer = Writer {
        system,
        names,
        atoms: IndexMap::new(),
        groups: IndexMap::new(),
        namer: Namer::default(),
        strategic_until: false,
    };
    for prop in system.agents.iter().flat_map(|agent| agent.props.iter()) {
        writer
            .atom(&Atom::Prop {
                agent: None,
                name: prop.into(),
            })
            .expect("a proposition can be written");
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
    omitted.extend(
        system
            .prefer
            .iter()
            .map(|preferred| (preferred.clone(), "preferences")),
    );
    let imperfect = system.information != Information::Perfect;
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
        format!("{INFORMATION}{}\n\n", system.information)
    } else {
        String::new()
    } + &writer.model()?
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

impl Writer<'_> {
    fn model(&self) -> Result<String> {
        let agents = Agents {
            system: self.system,
            names: self.names,
        };
        let mut text = agents.write()?;
        text += "Evaluation\n";
        text.extend(
            self.atoms
                .values()
                .map(|(name, condition)| format!("  {name} if {condition};\n")),
        );
        text += &format!(
            "end Evaluation\n\nInitStates\n  {};\nend InitStates\n\nGroups\n",
            agents.initial()?
        );
        for (members, name) in &self.groups {
            text += &format!(
                "  {name} = {{{}}};\n",
                members
                    .iter()
                    .map(|&id| self.names.agents[id].as_str())
                    .collect::<Vec<_>>()
                    .join(", ")
            );
        }
        Ok(text + "end Groups\n\n")
    }

    fn conditions(&self) -> Conditions<'_> {
        Conditions {
            system: self.system,
            names: self.names,
            reader: Reader::Outside,
        }
    }

    fn define(&mut self, spelling: String, condition: Text) -> String {
        let condition = self.conditions().finish(condition, AgentId(0));
        let entry = self.atoms.entry(spelling);
        entry
            .or_insert_with_key(|spelling| (self.namer.name(spelling.trim_matches('`')), condition))
            .0
            .clone()
    }

    fn constant(&mut self, value: bool) -> String {
        format!(
            "{}{}",
            if value { "!" } else { "" },
            self.define("false".into(), Text::Constant(false))
        )
    }

    fn atom(&mut self, atom: &Atom) -> Result<String, &'static str> {
        const WORDS: [(&str, &str); 9] = [
            (" != ", " ne "),
            (" <= ", " le "),
            (" >= ", " ge "),
            (" = ", " eq "),
            (" < ", " lt "),
            (" > ", " gt "),
            (" + ", " plus "),
            (" - ", " minus "),
            (" -", " minus"),
        ];
        if atom.has_past() {
            return Err("past, and no actions on paths");
        }
        let meaning = self
            .system
            .meaning(atom)
            .expect("the model has been checked");
        let condition = self
            .conditions()
            .meaning(&meaning)
            .map_err(|_| "room for the cases of this comparison")?;
        let mut spelling = atom.to_string();
        for (sign, word) in WORDS
            .into_iter()
            .filter(|_| matches!(atom, Atom::Level { .. } | Atom::Compare { .. }))
        {
            spelling = spelling.replace(sign, word);
        }
        Ok(self.define(spelling, condition))
    }

    /// Whether an operator depends on the view of an agent that sees a cue about another. In ISPL that agent
    /// sees the other's variables whole.
    fn needs_cues(&self, formula: &Formula) -> bool {
        let is_uniform = || {
            let is_one_step = formula.arg(0).simple_path() == Some(Temporal::Next);
            self.system.information == Information::Subjective
                || (self.system.information == Information::Imperfect && !is_one_step)
        };
        let sees_others = |id: AgentId| {
            self.system.agents[id]
                .cues
                .iter()
                .flat_map(|cue| subjects(&cue.test))
                .any(|other| other != id)
        };
        let mut agents = formula
            .op()
            .agents()
            .iter()
            .flat_map(|name| self.system.agent_named(name));
        match formula.op() {
            Op::Knows { .. } => agents.any(sees_others),
            Op::Quantifier { .. } => is_uniform() && agents.any(sees_others),
            _ => false,
        }
    }

    fn group(&mut self, op: &Op) -> String {
        let members: std::collections::BTreeSet<AgentId> = op
            .agents()
            .iter()
            .flat_map(|name| self.system.agent_named(name))
            .collect();
        let wanted: String = members
            .iter()
            .map(|&id| format!("_{}", self.names.agents[id]))
            .collect();
        self.groups
            .entry(members.into_iter().collect())
            .or_insert_with(|| self.namer.name(&format!("group{wanted}")))
            .clone()
    }

    /// `Err` names what ISPL lacks. A `starred` formula goes on a CTL* line.
    fn formula(&mut self, formula: &Formula, starred: bool) -> Result<String, &'static str> {
        if self.needs_cues(formula) {
            return Err("view that shows a cue without its variables");
        }
        let op = formula.op();
        if let Op::Strategies(_) = op {
            return Err("Strategy Logic");
        } else if let Op::Deadline { .. } = op {
            return Err("deadlines");
        }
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
            Op::Atom(atom) => self.atom(atom)?,
            Op::Abbreviation(_) => f.to_owned(),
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
                    self.names.agents[self.system.agent_named(&group[0]).unwrap_or_default()]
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
                self.names.agents[self.system.agent_named(agent).unwrap_or_default()]
            ),
            Op::Quantifier { coalition, .. } if starred && !coalition.is_empty() => {
                return Err("ATL*");
            }
            Op::Quantifier { dual, .. } if starred => {
                format!("({}({f}))", if *dual { "E" } else { "A" })
            }
            Op::Quantifier { dual, .. } => self.quantified(formula, *dual, f, g)?,
            Op::Temporal(Temporal::Until) => format!("(({f}) U ({g}))"),
            Op::Temporal(Temporal::Release) => format!("!((!{f}) U (!{g}))"),
            Op::Temporal(Temporal::WeakUntil) => format!("!((!{g}) U (!{f} and !{g}))"),
            // On a CTL* line MCMAS would let the operator take in a connective that follows.
            Op::Temporal(op) => format!("({op}({f}))"),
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
