//! Random tiny specifications with variables, cues, hearing and families.

use super::cases::{Case, Vocabulary, below, one_in, pick};
use super::try_system;
use super::world::{World, all_states};
use monatl_models::Stop;
use monatl_models::class::Class;
use quickcheck::{Arbitrary, Gen};

/// The sizes of one table under `[agents]`.
#[derive(Clone)]
struct Sketch {
    /// As its own table spells it, and as the other does.
    name: &'static str,
    peer: &'static str,
    states: usize,
    actions: usize,
    /// A variable or an emotion called `x`, and its keys.
    quantity: Option<&'static str>,
    has_prop: bool,
}

const LISTED: &str = "emotions = ['x']\n";

impl Sketch {
    fn random(random: &mut Gen, name: &'static str, peer: &'static str) -> Self {
        let quantities = [
            None,
            Some("vars = { x = [0, 1] }\n"),
            Some("vars = { x = [0, 1] }\nstart = { x = 1 }\n"),
            Some("vars = { x = [1, 3] }\n"),
            Some("emotions = ['x']\nmoods = 'product'\n"),
            Some(LISTED),
        ];
        Self {
            name,
            peer,
            states: 1 + below(random, 2),
            actions: pick(random, &[1, 2, 2, 2]),
            quantity: pick(random, &quantities),
            has_prop: one_in(random, 3),
        }
    }

    fn atoms(&self, name: &str) -> Vec<String> {
        let mut atoms = vec![format!("{name}@s{}", self.states - 1)];
        atoms.extend(self.has_prop.then(|| format!("{name}.p")));
        for test in ["= 1", "> 1", "<= 0"]
            .iter()
            .filter(|_| self.quantity.is_some())
        {
            atoms.push(format!("{name}.x {test}"));
        }
        atoms
    }

    fn on(&self, random: &mut Gen, other: &Self) -> String {
        let (name, actions) = pick(
            random,
            &[(self.name, self.actions), (other.peer, other.actions)],
        );
        let action = format!("a{}", below(random, actions));
        match below(random, 5) {
            0 => format!("'!{name}.{action}'"),
            1 => format!("'{name}.{action} | {}.a0'", self.name),
            _ => format!("{{ '{name}' = '{action}' }}"),
        }
    }

    fn effect(&self, random: &mut Gen, other: &Self, atoms: &[String]) -> String {
        let on = self.on(random, other);
        if self.quantity == Some(LISTED) {
            return format!("{{ on = {on}, change = {{ x = 1 }} }}");
        }
        let when = if one_in(random, 3) {
            format!("when = '{}', ", pick(random, atoms))
        } else {
            String::new()
        };
        let updates = [
            "change = { x = 1 }",
            "change = { x = -1 }",
            "change = { x = [-1, 1] }",
            "change = { x = [0, 1] }",
            "set = { x = 1 }",
        ];
        format!("{{ on = {on}, {when}{} }}", pick(random, &updates))
    }

    fn keys(&self, random: &mut Gen, other: &Self) -> String {
        let mut keys = format!("states = {}\nactions = {}\n", self.states, self.actions);
        keys += if self.has_prop { "props = ['p']\n" } else { "" };
        let atoms = [self.atoms(self.name), other.atoms(other.peer)].concat();
        if let Some(quantity) = self.quantity {
            let effects: Vec<String> = (0..=below(random, 2))
                .map(|_| self.effect(random, other, &atoms))
                .collect();
            keys += &format!("{quantity}effects = [{}]\n", effects.join(", "));
        }
        let peer = other.peer;
        keys += &match below(random, 4) {
            0 => String::new(),
            1 => "hears = []\n".into(),
            2 => format!("hears = ['{peer}']\n"),
            _ => format!("hears = ['{peer}.a0']\n"),
        };
        let cue = pick(random, &atoms);
        // Whether the dynamics bind a guarded row depends on the labels chosen, which the reference leaves out.
        let may_guard = self.quantity != Some(LISTED);
        keys + &match below(random, 8) {
            0..=2 => format!("sees = ['{cue}']\n"),
            3 if may_guard => format!("protocol = [{{ when = '{cue}', enable = ['a0'] }}]\n"),
            4 if may_guard => format!(
                "transitions = [{{ when = '!{cue}', on = {}, to = 's0' }}]\n",
                self.on(random, other)
            ),
            5 => "protocol = 'all'\n".into(),
            _ => String::new(),
        }
    }
}

fn draw(random: &mut Gen) -> (Case, Vocabulary) {
    let mut head = format!(
        "information = '{}'\n",
        pick(random, &["perfect", "imperfect"])
    );
    head += pick(random, &["", "", "", "schedule = 'interleaved'\n"]);
    let members = if one_in(random, 3) {
        let sketch = Sketch::random(random, "P{i}", "P{3 - i}");
        let alike = !one_in(random, 4);
        head += &format!(
            "[agents.'P{{i}}']\nfor = 'i in 1..2'\nalike = {alike}\n{}",
            sketch.keys(random, &sketch)
        );
        [("P1", sketch.clone()), ("P2", sketch)]
    } else {
        let [p, q] = ["P", "Q"].map(|name| Sketch::random(random, name, name));
        head += &format!(
            "[agents.P]\n{}[agents.Q]\n{}",
            p.keys(random, &q),
            q.keys(random, &p)
        );
        [("P", p), ("Q", q)]
    };
    let mut words = Vocabulary::default();
    for (name, sketch) in &members {
        words.agents.push(name.to_string());
        words.atoms.extend(sketch.atoms(name));
        words
            .actions
            .extend((0..sketch.actions).map(|action| format!("{name}.a{action}")));
    }
    if members.iter().all(|member| member.1.quantity.is_some()) {
        words
            .atoms
            .push(format!("{}.x >= {}.x", members[0].0, members[1].0));
    }
    let known = [pick(random, &words.agents), pick(random, &words.atoms)];
    words
        .atoms
        .extend(one_in(random, 3).then(|| format!("K({}, {})", known[0], known[1])));
    (
        Case {
            head,
            require: Vec::new(),
        },
        words,
    )
}

/// Agents with no requirements yet, and at most this many ways to fill them in.
pub fn agents(random: &mut Gen, most_models: usize) -> (Case, Vocabulary) {
    loop {
        let (case, words) = draw(random);
        // A drawn row may tell apart more than its agent hears, and a drawn family may lack `hears`.
        let Ok(system) = try_system(&case.text()) else {
            continue;
        };
        let most_states = if system.schedule.is_interleaved() {
            6
        } else {
            12
        };
        if Class::new(&system, &Stop::default()).is_ok()
            && (3..=most_states).contains(&all_states(&system).len())
            && (4..=most_models).contains(&World::count(&system))
        {
            return (case, words);
        }
    }
}

/// A structured case whose models can all be listed.
#[derive(Clone, Debug)]
pub struct TinyStructured(pub Case);

impl Arbitrary for TinyStructured {
    fn arbitrary(random: &mut Gen) -> Self {
        let (mut case, words) = agents(random, 3000);
        case.require = (0..=below(random, 2))
            .map(|_| words.requirement(random))
            .collect();
        Self(case)
    }

    fn shrink(&self) -> Box<dyn Iterator<Item = Self>> {
        Box::new(self.0.smaller().map(Self))
    }
}
