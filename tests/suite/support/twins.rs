//! Random texts in the notation of format 3, each with a twin in format 2 that is worked out here, value by value.
//!
//! `P.x` runs from -2 to 2 and `Q.x` from 0 to 2. In the twin, the variables of the agent Z record the past.

use super::cases::{below, one_in, pick};
use quickcheck::Gen;
use std::rc::Rc;

/// A text, and its twin.
pub type Pair = [String; 2];

/// A term, and its value for `P.x`, `Q.x` and the unknown `u`.
#[derive(Clone)]
pub struct Term(pub String, pub Rc<dyn Fn([i64; 3]) -> i64>);

/// Over `leaves`, which are the positions of the values that it may read.
pub fn term(random: &mut Gen, depth: usize, leaves: &[usize]) -> Term {
    if depth == 0 {
        let (leaf, number) = (pick(random, leaves), below(random, 7) as i64 - 3);
        return match one_in(random, 4) {
            true => Term(number.to_string(), Rc::new(move |_| number)),
            false => Term(
                ["P.x", "Q.x", pick(random, &["u", "{u}"])][leaf].into(),
                Rc::new(move |values| values[leaf]),
            ),
        };
    }
    let [Term(s, f), Term(t, g)] =
        [depth - 1, below(random, depth)].map(|depth| term(random, depth, leaves));
    let by = pick(random, &[2i64, 3, -2, 7]);
    let (text, apply): (String, fn(i64, i64, i64) -> i64) = match below(random, 11) {
        0 => (format!("({s} + {t})"), |a, b, _| a + b),
        1 => (format!("({s} - {t})"), |a, b, _| a - b),
        2 => (format!("({s} * {t})"), |a, b, _| a * b),
        3 => (format!("({s} / {by})"), |a, _, by| a / by),
        4 => (format!("({s} % {by})"), |a, _, by| a.rem_euclid(by)),
        5 => (format!("abs({s})"), |a, _, _| a.abs()),
        6 => (format!("min({s}, {t})"), |a, b, _| a.min(b)),
        7 => (format!("max({s}, -{t}, {by})"), |a, b, by| {
            a.max(-b).max(by)
        }),
        8 => (format!("count(k in 0..1: {s} > {t} + k)"), |a, b, _| {
            i64::from(a > b) + i64::from(a > b + 1)
        }),
        9 => (format!("sum(k in 1..2: k * {s})"), |a, _, _| 3 * a),
        _ => (format!("(if {s} >= 1 then {t} else {by})"), |a, b, by| {
            if a >= 1 { b } else { by }
        }),
    };
    Term(text, Rc::new(move |values| apply(f(values), g(values), by)))
}

/// Draws pairs. Two that are given the same random numbers draw the same new texts.
pub struct Twins {
    /// The value that the twin gives the unknown.
    pub unknown: i64,
    /// Z's variables and effects in the twin.
    variables: Vec<String>,
    effects: Vec<String>,
}

fn both(text: impl Fn(usize) -> String) -> Pair {
    [text(0), text(1)]
}

impl Twins {
    pub fn new(unknown: i64) -> Self {
        Self {
            unknown,
            variables: Vec::new(),
            effects: Vec::new(),
        }
    }

    /// The values of the variables, with that of the unknown, and the guard that picks them.
    fn valuations(&self) -> impl Iterator<Item = ([i64; 3], String)> + use<> {
        let unknown = self.unknown;
        (-2..=2).flat_map(move |p| {
            (0..=2).map(move |q| ([p, q, unknown], format!("(P.x = {p} & Q.x = {q})")))
        })
    }

    fn wherever(&self, holds: impl Fn([i64; 3]) -> bool) -> String {
        let cases = self
            .valuations()
            .filter(|(values, _)| holds(*values))
            .map(|(_, guard)| guard);
        format!(
            "({})",
            Vec::from_iter(cases.chain(["false".into()])).join(" | ")
        )
    }

    /// A new variable of Z. `rows` gets its name, and gives the `on`, the `when` and the value of each effect on it.
    fn recorder(
        &mut self,
        range: &str,
        start: i64,
        rows: impl Fn(&str) -> Vec<(String, String, i64)>,
    ) -> String {
        let name = format!("r{}", self.variables.len());
        self.variables
            .push(format!("vars.{name} = {range}\nstart.{name} = {start}\n"));
        for (on, when, value) in rows(&format!("Z.{name}")) {
            self.effects.push(format!(
                "{{ on = '{on}', when = '{when}', set = {{ {name} = {value} }} }}"
            ));
        }
        format!("Z.{name}")
    }

    /// That a guard held one step ago. It gets the twin of that.
    fn yesterday(&mut self, guard: impl Fn(&str) -> String) -> String {
        let rows = |name: &str| {
            let guard = guard(&format!("({name} = 1)"));
            vec![
                ("true".into(), guard.clone(), 1),
                ("true".into(), format!("!{guard}"), 0),
            ]
        };
        format!("({} = 1)", self.recorder("[0, 1]", 0, rows))
    }

    fn did(&mut self, condition: &str) -> String {
        let rows = |_: &str| {
            vec![
                (condition.into(), "true".into(), 1),
                (format!("!({condition})"), "true".into(), 0),
            ]
        };
        format!("({} = 1)", self.recorder("[0, 1]", 0, rows))
    }

    fn action(random: &mut Gen) -> &'static str {
        pick(random, &["P.a0", "P.a1", "Q.a0", "Q.a1"])
    }

    /// A comparison of terms.
    pub fn comparison(&mut self, random: &mut Gen, leaves: &[usize]) -> Pair {
        let [Term(s, f), Term(t, g)] =
            [below(random, 3), 0].map(|depth| term(random, depth, leaves));
        type Holds = fn(&i64, &i64) -> bool;
        let signs: [(&str, Holds); 4] = [
            ("=", i64::eq),
            ("!=", i64::ne),
            ("<", i64::lt),
            (">=", i64::ge),
        ];
        let (sign, holds) = pick(random, &signs);
        [
            format!("({s} {sign} {t})"),
            self.wherever(|values| holds(&f(values), &g(values))),
        ]
    }

    /// One that may speak of the past.
    pub fn guard(&mut self, random: &mut Gen, depth: usize) -> Pair {
        let action = Self::action(random);
        if depth == 0 {
            return match below(random, 8) {
                0 => [format!("did({action})"), self.did(action)],
                1 => [format!("did(!{action})"), self.did(&format!("!{action}"))],
                2 | 3 => both(|_| "P@s1".into()),
                4 => self.rise(),
                _ => self.comparison(random, &[0, 0, 1, 2]),
            };
        }
        let f = self.guard(random, depth - 1);
        match below(random, 7) {
            0 => [format!("(Y {})", f[0]), self.yesterday(|_| f[1].clone())],
            1 => [
                format!("(once {})", f[0]),
                format!(
                    "({} | {})",
                    f[1],
                    self.yesterday(|own| format!("({} | {own})", f[1]))
                ),
            ],
            2 => {
                let did = self.did(action);
                let holds = |own: &str| format!("({did} | ({} & {own}))", f[1]);
                [
                    format!("({} since {action})", f[0]),
                    holds(&self.yesterday(holds)),
                ]
            }
            3 => both(|side| format!("(!{})", f[side])),
            4 => [
                format!("(Y {action} | {})", f[0]),
                format!("({} | {})", self.did(action), f[1]),
            ],
            _ => f,
        }
    }

    /// That `Q.x` has just risen. At the start its record has a value above all others.
    fn rise(&mut self) -> Pair {
        let before = self.recorder("[0, 3]", 3, |_| {
            (0..=2)
                .map(|value| ("true".into(), format!("Q.x = {value}"), value))
                .collect()
        });
        ["(Q.x > prev(Q.x))".into(), format!("(Q.x > {before})")]
    }

    pub fn formula(&mut self, random: &mut Gen, depth: usize) -> Pair {
        if depth == 0 {
            return self.guard(random, 1);
        }
        let quantifier = pick(random, &["A", "E", "<<P>>", "<<Q>>", "<<P,Q>>", "[[P]]"]);
        let (f, action, steps) = (
            self.formula(random, depth - 1),
            Self::action(random),
            below(random, 4),
        );
        let unrolled = |left: &str, right: &str, [outer, inner]: [char; 2]| {
            (0..steps).fold(right.to_owned(), |later, _| {
                format!("({right} {outer} ({left} {inner} X {later}))")
            })
        };
        // `X true` keeps a path of no steps a path.
        let path = |body: String| format!("({quantifier} ({body} & X true))");
        match below(random, 11) {
            0 => [
                format!("({quantifier} F<={steps} {})", f[0]),
                path(unrolled("true", &f[1], ['|', '&'])),
            ],
            1 => [
                format!("({quantifier} G<={steps} {})", f[0]),
                path(unrolled("false", &f[1], ['&', '|'])),
            ],
            2 => {
                let g = self.guard(random, 0);
                [
                    format!("({quantifier} ({} U<={steps} {}))", g[0], f[0]),
                    path(unrolled(&g[1], &f[1], ['|', '&'])),
                ]
            }
            3 => [
                format!("({quantifier} G ({action} -> {}))", f[0]),
                format!("({quantifier} G (X {} -> {}))", self.did(action), f[1]),
            ],
            4 => both(|side| format!("K({}, {})", &action[..1], f[side])),
            5 => both(|side| format!("([{action}] {})", f[side])),
            6 => [
                format!("(count(enabled({action}), {}) = 1)", f[0]),
                format!("(enabled({action}) xor {})", f[1]),
            ],
            _ => {
                let temporal = pick(random, &["X", "F", "G"]);
                both(|side| format!("({quantifier} {temporal} {})", f[side]))
            }
        }
    }

    /// An effect on `x`, with its guard and terms. The twin has a row for each valuation, and the term that is `picked`.
    pub fn effect(&mut self, random: &mut Gen, kind: &str, terms: &[Term], picked: usize) -> Pair {
        let on = Self::action(random);
        let when = if one_in(random, 3) {
            self.guard(random, 1)
        } else {
            both(|_| "true".into())
        };
        let list = Vec::from_iter(terms.iter().map(|term| format!("'{}'", term.0))).join(", ");
        let row = |when: &str, amount: String| {
            format!("{{ on = '{on}', when = '{when}', {kind} = {{ x = {amount} }} }}")
        };
        let rows = self.valuations().map(|(values, guard)| {
            row(
                &format!("{} & {guard}", when[1]),
                terms[picked].1(values).to_string(),
            )
        });
        [
            row(&when[0], format!("[{list}]")),
            Vec::from_iter(rows).join(", "),
        ]
    }

    /// The table of Z, which comes last.
    pub fn recorders(&self) -> Pair {
        let twin = format!(
            "[agents.Z]\nstates = 1\nactions = 1\nprotocol = 'all'\n{}effects = [{}]\n",
            self.variables.concat(),
            self.effects.join(", ")
        );
        ["[agents.Z]\n".into(), twin]
    }
}

/// What a specification leaves open.
#[derive(Clone, Copy, PartialEq)]
pub enum Open {
    Nothing,
    /// The unknown and a list of terms, alone or with a part of P.
    Numbers,
    Protocol,
    Transitions,
}

impl Open {
    /// The number of ways to fill it in.
    pub fn count(self) -> usize {
        [1, 6, 6 * 9, 6 * 16][self as usize]
    }
}

/// A specification, and as its twin the model with this number.
pub fn system(seed: u64, open: Open, number: usize) -> Pair {
    let random = &mut Gen::from_size_and_seed(100, seed);
    let (mut twins, picked, rest) = (
        Twins::new([1, -1, 2][number % 3]),
        number / 3 % 2,
        number / 6,
    );
    let head = format!(
        "information = '{}'\nschedule = '{}'\n",
        pick(random, &["perfect", "perfect", "imperfect", "subjective"]),
        pick(
            random,
            &["synchronous", "synchronous", "interleaved", "fair"]
        )
    );
    let unknown = if open == Open::Nothing {
        "params.u = 1\n"
    } else {
        "unknown.u = [1, -1, 2]\n"
    };
    let terms = Vec::from_iter(
        (0..1 + usize::from(open != Open::Nothing)).map(|_| term(random, 1, &[0, 1, 2])),
    );
    let kind = pick(random, &["change", "set"]);
    let (own, step) = (
        twins.effect(random, kind, &terms, picked),
        term(random, 1, &[0, 1, 2]),
    );
    let other = twins.effect(random, "change", &[step], 0);
    let cue = twins.guard(random, 0);
    let sees = match below(random, 3) {
        0 => ["['P']".into(), "['P@s0']".into()],
        1 => ["['P.x']".into(), "['P.x = {k} for k in -2..2']".into()],
        _ => both(|_| "['cue']".into()),
    };
    let protocol = match open {
        Open::Protocol => {
            let [first, second] =
                [rest % 3, rest / 3].map(|choice| ["['a0']", "['a1']", "['a0', 'a1']"][choice]);
            [
                String::new(),
                format!("protocol = {{ s0 = {first}, s1 = {second} }}\n"),
            ]
        }
        _ => both(|_| "protocol = 'all'\n".into()),
    };
    let rows = |targets: usize| {
        let row = |at: usize| {
            format!(
                "{{ from = 's{}', on = 'P.a{}', to = 's{}' }}",
                at / 2,
                at % 2,
                targets >> at & 1
            )
        };
        format!(
            "transitions = [{}]\n",
            Vec::from_iter((0..4).map(row)).join(", ")
        )
    };
    let transitions = match open {
        Open::Transitions => [String::new(), rows(rest)],
        _ => ["otherwise = 'stay'\ntransitions = [{ from = 's0', on = 'P.a1', to = 's1' }, { on = 'P.a0', to = 's0' }]\n".into(), rows(0b1010)],
    };
    let initial = pick(random, &[["'s0'", "'s0'"], ["'all'", "['s0', 's1']"]]);
    let require = Vec::from_iter(
        (0..if open == Open::Nothing { 3 } else { 1 }).map(|at| twins.formula(random, 2 - at % 2)),
    );
    let recorders = twins.recorders();
    both(|side| {
        let require: String = require
            .iter()
            .enumerate()
            .map(|(at, formula)| format!("r{at} = '{}'\n", formula[side]))
            .collect();
        format!(
            "{head}{}define.cue = '{}'\n[agents.P]\nstates = 2\nactions = 2\ninitial = {}\nhears = []\nvars.x = [-2, 2]\n{}{}effects = [{}]\n\
            [agents.Q]\nstates = 1\nactions = 2\nprotocol = 'all'\nvars.x = [0, 2]\nstart.x = 1\nsees = {}\neffects = [{}]\n{}[require]\n{require}",
            [unknown, ""][side],
            cue[side],
            initial[side],
            protocol[side],
            transitions[side],
            own[side],
            sees[side],
            other[side],
            recorders[side],
        )
    })
}
