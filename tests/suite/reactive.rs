//! Specifications in which only controllers are open, against the other searches.

use crate::support::cases::{below, one_in, pick};
use crate::support::{options, seeded, spec};
use monatl::{Technique, Verdict};
use quickcheck::Gen;
use std::sync::atomic::{AtomicUsize, Ordering};

fn path(random: &mut Gen, depth: usize) -> String {
    if depth == 0 {
        return pick(
            random,
            &[
                "Env@s1", "Env@s0", "X Out@s1", "X Out@s0", "Out@s1", "C.a1", "Y Env@s1",
            ],
        )
        .into();
    }
    let [f, g] = [depth - 1, below(random, depth)].map(|depth| path(random, depth));
    match below(random, 9) {
        0 => format!("G {f}"),
        1 => format!("F {f}"),
        2 => format!("X {f}"),
        3 => format!("G F {f}"),
        4 => format!("!{f}"),
        _ => format!(
            "({f} {} {g})",
            pick(random, &["&", "|", "->", "<->", "<->", "U"])
        ),
    }
}

fn specification(random: &mut Gen) -> String {
    let follows = |agent: &str| {
        format!(
            "protocol = 'all'\ntransitions = [{{ on = '{agent}.a0', to = 's0' }}, {{ on = '{agent}.a1', to = 's1' }}]"
        )
    };
    let require = match below(random, 6) {
        0 => format!(
            "AG (Env@s1 -> A F {}) | !E G {}",
            path(random, 1),
            path(random, 1)
        ),
        1 | 2 => format!("A G {}", path(random, 2)),
        _ => format!("A (G {} & F {})", path(random, 1), path(random, 2)),
    };
    format!(
        "[agents.Env]\nstates = 2\nactions = 2\n{}\n[agents.Out]\nstates = 2\n{}\n[agents.C]\nstates = {}\nactions = 2\n{}\n{}[require]\nr = '{require}'",
        follows("Env"),
        follows("C"),
        1 + below(random, 3),
        pick(
            random,
            &[
                "hears = []",
                "hears = ['Env']",
                "hears = []\nsees = ['Env']"
            ]
        ),
        if one_in(random, 6) {
            "[agents.Idle]\nstates = 2\nactions = 2\n"
        } else {
            ""
        },
    )
}

#[test]
fn the_game_agrees_with_the_other_searches() {
    static ANSWERED: [AtomicUsize; 2] = [const { AtomicUsize::new(0) }; 2];
    seeded(400, |random| {
        let text = specification(random);
        let mut alone = options();
        alone.without = vec![Technique::Counting];
        alone.tuning.only = Some("the game");
        let with = monatl::synth(&spec(&text), &alone).unwrap();
        let mut others = options();
        others.without = vec![Technique::Game, Technique::Tableau];
        let without = monatl::synth(&spec(&text), &others).unwrap();
        assert_ne!(without.verdict, Verdict::Unknown, "{text}");
        // It has nothing to say where it cannot fit a controller.
        if with.verdict != Verdict::Unknown {
            assert_eq!(with.verdict, without.verdict, "{text}");
            ANSWERED[usize::from(with.verdict == Verdict::Sat)].fetch_add(1, Ordering::Relaxed);
        }
    });
    assert!(
        ANSWERED
            .iter()
            .all(|count| count.load(Ordering::Relaxed) >= 40),
        "{ANSWERED:?}"
    );
}
