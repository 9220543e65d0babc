//! One agent: its states and variables, what it goes by, and what the file pins of its behaviour.

use super::{Boolean, Guard, IDLE, Meaning, Number, On, Placed};
use crate::game::Ability;
use crate::names::Names;
use crate::{ActionId, AgentId, LocalState, Name, PropId, Span, VariableId};

/// The emotions that format 1 knows. Their names are keywords, so their letter case does not matter.
pub const EMOTIONS: [&str; 5] = ["fear", "disgust", "joy", "sadness", "anger"];

/// An atom or a defined name that an agent sees.
pub type Cue = Guard<Meaning>;

/// The `when` of a protocol row or a transition, over the positions of the agent's cues.
pub type CueGuard = Guard<usize>;

/// Where a row applies.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Premise {
    /// With none, every state.
    pub from: Vec<LocalState>,
    pub when: Option<CueGuard>,
}

impl Premise {
    pub fn covers(&self, state: LocalState) -> bool {
        self.from.is_empty() || self.from.contains(&state)
    }

    /// Whether the guard holds, given the value of each cue.
    pub fn is_met(&self, cues: &[bool]) -> bool {
        self.when
            .as_ref()
            .is_none_or(|when| when.test.holds(&|&cue| cues[cue]))
    }

    pub fn guard(&self) -> Boolean<usize> {
        self.when
            .as_ref()
            .map_or(Boolean::TRUE, |when| when.test.clone())
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    pub premise: Premise,
    pub on: On,
    pub to: LocalState,
}

impl Row {
    /// A row that names no agent does not apply while its owner is idle.
    #[inline]
    pub fn applies(&self, owner: AgentId, joint: &[ActionId]) -> bool {
        let names_nobody = || {
            self.on
                .as_pattern()
                .is_some_and(|pattern| pattern.0.is_empty())
        };
        self.on.matches(joint) && !(joint[owner] == IDLE && names_nobody())
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct ProtocolRow {
    pub premise: Premise,
    /// Sorted; `None` is every action.
    pub enable: Option<Vec<ActionId>>,
}

impl ProtocolRow {
    pub fn enables(&self, action: ActionId) -> bool {
        self.enable
            .as_ref()
            .is_none_or(|actions| actions.binary_search(&action).is_ok())
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Effect {
    pub on: On,
    pub when: Option<Guard<Meaning>>,
    /// For each of the agent's listed emotions, the delta if the effect names it.
    pub change: Vec<Option<i32>>,
    pub updates: Vec<Placed<Update>>,
}

impl Effect {
    /// Whether it concerns the control state, and not only variables.
    pub fn stirs(&self) -> bool {
        self.updates.is_empty() || self.moves_listed_emotion()
    }

    pub fn moves_listed_emotion(&self) -> bool {
        self.change.iter().any(Option::is_some)
    }
}

/// What an effect does to one variable.
#[derive(Clone, Debug, PartialEq)]
pub struct Update {
    pub variable: VariableId,
    /// Whether it gives the new value, and not a change.
    pub sets: bool,
    /// Synthesis picks one.
    pub options: Vec<Amount>,
}

/// A change, or a value to set. It is read in the state that the step leaves.
#[derive(Clone, Debug)]
pub struct Amount {
    pub number: Number,
    /// The term as it is printed, unless it is a plain integer.
    pub text: Option<String>,
    /// Its position in the list as that is written, where repeats count.
    pub position: usize,
    pub span: Span,
}

impl PartialEq for Amount {
    fn eq(&self, other: &Self) -> bool {
        self.number == other.number
    }
}

impl From<i64> for Amount {
    fn from(value: i64) -> Self {
        Self {
            number: Number::Constant(value),
            text: None,
            position: 0,
            span: Span::default(),
        }
    }
}

impl Amount {
    /// Its value, if it is the same in every state.
    pub fn as_constant(&self) -> Option<i64> {
        self.number.as_constant()
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Variable {
    pub name: String,
    pub low: i32,
    pub high: i32,
    /// Its initial values, sorted.
    pub start: Vec<i32>,
    /// Whether it is an emotion of a product mood.
    pub is_emotion: bool,
}

impl Variable {
    /// The number of its values.
    pub fn size(&self) -> usize {
        (self.high - self.low) as usize + 1
    }

    pub fn clamp(&self, value: i64) -> i32 {
        value.clamp(self.low.into(), self.high.into()) as i32
    }
}

/// An entry of `hears`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Heard {
    pub agent: AgentId,
    /// With one, only whether that is played.
    pub action: Option<ActionId>,
}

/// What the file says of one control state. `None` is open.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Local {
    pub labels: Option<Placed<Vec<PropId>>>,
    pub protocol: Option<Placed<Vec<ActionId>>>,
    /// A level for each of the agent's listed emotions.
    pub feelings: Placed<Vec<Option<i32>>>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Agent {
    pub name: Name,
    /// The control states.
    pub states: Names,
    pub actions: Names,
    pub initial: Vec<LocalState>,
    /// Whether `initial` is `"all"`, so that further states would be initial too.
    pub starts_anywhere: bool,
    pub props: Names,
    pub locals: Vec<Local>,
    pub protocol_rows: Vec<Placed<ProtocolRow>>,
    pub rows: Vec<Placed<Row>>,
    /// Whether it keeps its control state where no row applies.
    pub stays: Placed<bool>,
    /// The listed emotions. Those of a product mood are among the variables.
    pub emotions: Names,
    pub intensity: i32,
    pub variables: Vec<Variable>,
    pub effects: Vec<Placed<Effect>>,
    pub inertia: Placed<bool>,
    pub max_step: Option<Placed<i32>>,
    /// Those of `sees`, and then those of the guards. The span is that of `sees`, if there is one.
    pub cues: Placed<Vec<Cue>>,
    /// The agents whose control states it sees, as `sees` names them. It has a cue for each of their states.
    pub watched: Vec<Name>,
    /// `None` is everyone.
    pub hears: Option<Placed<Vec<Heard>>>,
    /// The first member of the family, if all its members share one automaton.
    pub alike: Option<Placed<AgentId>>,
    pub ability: Option<Ability>,
}

impl Agent {
    /// An agent with nothing pinned.
    pub fn open(name: Name, states: Names, actions: Names) -> Self {
        Self {
            name,
            locals: vec![Local::default(); states.len()],
            states,
            actions,
            initial: vec![LocalState(0)],
            starts_anywhere: false,
            watched: Vec::new(),
            props: Names::default(),
            protocol_rows: Vec::new(),
            stays: false.into(),
            rows: Vec::new(),
            emotions: Names::default(),
            intensity: 1,
            variables: Vec::new(),
            effects: Vec::new(),
            inertia: false.into(),
            max_step: None,
            cues: Placed::default(),
            hears: None,
            alike: None,
            ability: None,
        }
    }

    pub fn open_local(&self) -> Local {
        Local {
            feelings: vec![None; self.emotions.len()].into(),
            ..Local::default()
        }
    }

    /// Whether format 1 could not say it.
    pub fn is_structured(&self) -> bool {
        let is_new = |row: &Placed<Row>| {
            row.premise.from.is_empty() || row.premise.when.is_some() || row.on.is_condition()
        };
        !self.variables.is_empty()
            || !self.cues.is_empty()
            || !self.protocol_rows.is_empty()
            || self.hears.is_some()
            || self.rows.iter().any(is_new)
            || self
                .effects
                .iter()
                .any(|effect| effect.when.is_some() || effect.on.is_condition())
            || self
                .emotions
                .iter()
                .any(|emotion| !EMOTIONS.contains(&emotion))
    }

    /// Whether it has propositions, and a state with no `labels`.
    pub fn has_open_labels(&self) -> bool {
        !self.props.is_empty() && self.locals.iter().any(|local| local.labels.is_none())
    }

    /// Whether the file has the key `sees` for it.
    pub fn declares_sees(&self) -> bool {
        self.cues.span != Span::default()
    }

    /// Whether it keeps its control state on a joint action for which it has no row.
    pub fn sits_out(&self, id: AgentId, joint: &[ActionId]) -> bool {
        joint[id] == IDLE
            && !self
                .effects
                .iter()
                .any(|effect| effect.stirs() && effect.on.matches(joint))
    }

    /// The rows from each control state.
    pub fn rows_by_state(&self) -> Vec<Vec<&Placed<Row>>> {
        self.by_state(&self.rows, |row| &row.premise)
    }

    /// For each control state, those of some rows whose premises cover it.
    pub fn by_state<'r, R>(&self, rows: &'r [R], premise: fn(&R) -> &Premise) -> Vec<Vec<&'r R>> {
        let mut by_state = vec![Vec::new(); self.states.len()];
        for row in rows {
            for state in self.states_of(premise(row)) {
                by_state[state].push(row);
            }
        }
        by_state
    }

    pub fn states_of(&self, premise: &Premise) -> Vec<LocalState> {
        if premise.from.is_empty() {
            LocalState::range(self.states.len()).collect()
        } else {
            premise.from.clone()
        }
    }

    /// The actions that the file's protocol enables in a situation, if it says.
    pub fn pinned_protocol(&self, state: LocalState, cues: &[bool]) -> Option<Vec<ActionId>> {
        if let Some(pinned) = &self.locals[state].protocol {
            return Some(pinned.to_vec());
        }
        let rows = self
            .protocol_rows
            .iter()
            .filter(|row| row.premise.covers(state) && row.premise.is_met(cues));
        let rows: Vec<_> = rows.collect();
        let actions = ActionId::range(self.actions.len());
        (!rows.is_empty()).then(|| {
            actions
                .filter(|&action| rows.iter().any(|row| row.enables(action)))
                .collect()
        })
    }

    /// `Agent@state`, for messages.
    pub fn at(&self, state: LocalState) -> String {
        format!(
            "{}@{}",
            self.name,
            Name::from(self.states.get(state.index()))
        )
    }

    /// The same with the value of each cue.
    pub fn describe_situation(&self, state: LocalState, cues: &[bool]) -> String {
        if cues.is_empty() {
            self.at(state)
        } else {
            format!("{} where {}", self.at(state), self.describe_cues(cues))
        }
    }

    pub fn describe_cues(&self, values: &[bool]) -> String {
        let literal = |(cue, &value): (&Cue, &bool)| {
            if value {
                cue.formula.clone()
            } else {
                cue.formula.negated()
            }
            .to_string()
        };
        self.cues
            .iter()
            .zip(values)
            .map(literal)
            .collect::<Vec<_>>()
            .join(" & ")
    }
}

/// An emotion's name as it is stored.
pub fn emotion_name(name: &str) -> &str {
    EMOTIONS
        .into_iter()
        .find(|emotion| emotion.eq_ignore_ascii_case(name))
        .unwrap_or(name)
}
