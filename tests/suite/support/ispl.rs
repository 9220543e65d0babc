//! Random ISPL models, with deadlocks, overflows, red states and fairness.

use super::cases::{Vocabulary, below, one_in, pick};
use quickcheck::Gen;

const AGENTS: [&str; 3] = ["Environment", "P", "Q"];

/// `own` is how an agent's own variables are prefixed.
fn comparison(random: &mut Gen, own: &str) -> String {
    let owner = pick(random, &[own, own, "Environment."]);
    let (relation, number) = (
        pick(random, &["=", "<>", "<", "<=", ">", ">="]),
        below(random, 3),
    );
    let choices = [
        format!("{owner}b = {}", pick(random, &["true", "false"])),
        format!("{owner}n {relation} {number}"),
        format!(
            "{own}e {} {}",
            pick(random, &["=", "<>"]),
            pick(random, &["u", "v", "w"])
        ),
        format!(
            "{own}n {} Environment.n {relation} {number}",
            pick(random, &["+", "-", "*", "/"])
        ),
        format!("{own}n {relation} Environment.n"),
        format!(
            "({own}b {} Environment.b) = true",
            pick(random, &["&", "|", "^"])
        ),
    ];
    pick(random, &choices)
}

fn condition(random: &mut Gen, own: &str, with_actions: bool, depth: usize) -> String {
    if depth > 0 && !one_in(random, 3) {
        let [f, g] = [0; 2].map(|_| condition(random, own, with_actions, depth - 1));
        format!(
            "{}({f} {} {g})",
            pick(random, &["", "", "!"]),
            pick(random, &["and", "or"])
        )
    } else if with_actions && !one_in(random, 3) {
        format!("{}.Action = a{}", pick(random, &AGENTS), below(random, 3))
    } else {
        comparison(random, own)
    }
}

/// Long enough to be remembered by joint action.
fn on_actions(random: &mut Gen) -> String {
    let pair = |_| {
        format!(
            "(P.Action = a{} and !({}.Action = a{}))",
            below(random, 3),
            pick(random, &["Q", "Environment"]),
            below(random, 3)
        )
    };
    format!("({})", (0..5).map(pair).collect::<Vec<_>>().join(" or "))
}

fn agent(random: &mut Gen, name: &str, is_single: bool) -> String {
    let variables = if name == "Environment" {
        "Obsvars: b : boolean; n : 0..2; end Obsvars Vars: e : {u, v, w}; end Vars".to_owned()
    } else {
        let red = if one_in(random, 2) {
            format!("RedStates: {}; end RedStates", comparison(random, ""))
        } else {
            String::new()
        };
        format!("Vars: b : boolean; n : 0..2; e : {{u, v, w}}; end Vars {red}")
    };
    let actions = |random: &mut Gen| {
        pick(
            random,
            &["a0", "a1", "a0, a1", "a1, a2", "a0, a1, a2", "a0, a1, a2"],
        )
    };
    let mut protocol: String = (0..1 + below(random, 2))
        .map(|_| {
            format!(
                "{} : {{{}}};\n",
                condition(random, "", false, 1),
                actions(random)
            )
        })
        .collect();
    if !one_in(random, 12) {
        protocol += &format!("Other : {{{}}};", actions(random));
    }
    let line = |_| {
        let settings = [
            format!(
                "b = {}",
                pick(random, &["true", "false", "~b", "Environment.b"])
            ),
            format!(
                "n = {}",
                pick(
                    random,
                    &["0", "1", "2", "2 - n", "n + 1", "n / 2", "Environment.n"]
                )
            ),
            format!("e = {}", pick(random, &["u", "v", "w"])),
        ];
        let first = below(random, 3);
        let second = if is_single || one_in(random, 2) {
            String::new()
        } else {
            format!(" and {}", settings[(first + 1) % 3])
        };
        let also = if one_in(random, 4) {
            format!(" and {}", on_actions(random))
        } else {
            String::new()
        };
        format!(
            "{}{second} if {}{also};\n",
            settings[first],
            condition(random, "", true, 2)
        )
    };
    let evolution: String = (0..4).map(line).collect();
    format!(
        "Agent {name}\n{variables}\nActions = {{a0, a1, a2}};\nProtocol:\n{protocol}\nend Protocol\nEvolution:\n{evolution}end Evolution\nend Agent\n"
    )
}

pub fn model(random: &mut Gen) -> (String, Vocabulary) {
    let is_single = one_in(random, 2);
    let mut text = format!("Semantics = {};\n", if is_single { "SA" } else { "MA" });
    text.extend(AGENTS.map(|name| agent(random, name, is_single)));
    text += "Evaluation\n";
    for (atom, owner) in [("p", "P."), ("q", "Q."), ("r", "P.")] {
        text += &format!("{atom} if {};\n", condition(random, owner, false, 1));
    }
    let fixed = "P.e = u and Q.e = u and Q.n = 0 and Environment.e = v and Environment.b = false";
    text += &format!(
        "end Evaluation\nInitStates {fixed} and {}; end InitStates\n",
        condition(random, "P.", false, 1)
    );
    if one_in(random, 2) {
        let lines: String = (0..1 + below(random, 2))
            .map(|_| pick(random, &["p;", "!q;", "r or q;", "EX p;"]))
            .collect();
        text += &format!("Fairness {lines} end Fairness\n");
    }
    let words = Vocabulary {
        atoms: ["p", "q", "r", "p", "q", "P.GreenStates"]
            .map(String::from)
            .into(),
        agents: AGENTS.map(String::from).into(),
        actions: ["P.a0", "Q.a1", "Environment.a2"].map(String::from).into(),
        ..Vocabulary::default()
    };
    (text + "Formulae p; end Formulae\n", words)
}
