//! Satisfiability at any size, against the bounded engine in both directions.

use crate::support::cases::{Case, Planted, Vocabulary, below};
use crate::support::{
    example, options, property, run, run_with, seeded, spec, synth, verdicts, verdicts_of,
};
use monatl::{Answer, Format, Information, Spec, Verdict};
use monatl_models::normal::{Goal, Sizes};
use monatl_theory::tableau::has_no_state;
use quickcheck::{Gen, TestResult};

fn sat(formula: &str) -> Answer {
    monatl::sat(&Spec::from_formulas(&[formula]).unwrap(), &options()).unwrap()
}

/// Without the bounded search, which would otherwise find nearly every model first.
fn by_tableau(spec: &Spec) -> Answer {
    let mut options = options();
    options.without = vec![monatl::Technique::Growth];
    monatl::sat(spec, &options).unwrap()
}

#[test]
fn the_tableau_and_the_bounded_engine_agree() {
    fn agree(random: &mut Gen) -> bool {
        let agents = ["P", "Q", "R"][..=below(random, 3)]
            .iter()
            .map(|name| name.to_string())
            .collect();
        let words = Vocabulary {
            atoms: vec!["p".into(), "q".into()],
            agents,
            ..Vocabulary::default()
        };
        let table = |(at, name)| {
            format!(
                "[agents.{name}]\nactions = 2\n{}\n",
                if at == 0 {
                    "states = 3\nprops = ['p', 'q']"
                } else {
                    "states = 1"
                }
            )
        };
        let require = (0..2 + below(random, 4))
            .map(|_| words.requirement(random))
            .collect();
        let text = Case {
            head: words.agents.iter().enumerate().map(table).collect(),
            require,
        }
        .text();
        let answer = by_tableau(&spec(&text));
        match answer.verdict {
            // The bounded engine must accept the tableau's model as one of its own.
            Verdict::Sat => answer.model.is_some_and(|model| {
                !verdicts(&model).contains(&false)
                    && monatl::synth(&model, &options()).unwrap().model.is_some()
            }),
            Verdict::Unsat => synth(&text).verdict == Verdict::Unsat,
            _ => panic!("{text}\n{answer:?}"),
        }
    }
    seeded(500, agree);
}

#[test]
fn elimination_decides_ctl_as_the_tableau_does_and_is_sound_for_atl() {
    seeded(500, |random| {
        let agents = vec!["P".to_owned(); below(random, 2)];
        let words = Vocabulary {
            atoms: vec!["p".into(), "q".into()],
            agents,
            ..Vocabulary::default()
        };
        let head = "[agents.P]\nstates = 1\nactions = 1\nprops = ['p', 'q']\n[agents.Q]\nstates = 1\nactions = 1\n".into();
        let case = Case {
            head,
            require: (0..2 + below(random, 4))
                .map(|_| words.requirement(random))
                .collect(),
        };
        let goal = Goal::new(&case.system(), Sizes::Any, &[]).unwrap();
        let is_refuted = has_no_state(&goal, 1 << 22, &Default::default()).unwrap();
        let is_unsat = by_tableau(&spec(&case.text())).verdict == Verdict::Unsat;
        is_refuted == is_unsat || (is_unsat && !words.agents.is_empty())
    });
}

#[test]
fn a_chain_is_refuted_in_any_order_and_many_coalitions_at_once() {
    let link = |n| format!("AG (p{n} -> AX A (!p{n} U p{}))", n + 1);
    let mut lines: Vec<String> = (0..20).map(|n| link(n * 7 % 20)).collect();
    lines.extend(["!AF p20".into(), "AF p0".into()]);
    assert_eq!(
        monatl::sat(&Spec::from_formulas(&lines).unwrap(), &options())
            .unwrap()
            .verdict,
        Verdict::Unsat
    );
    let all =
        |each: &dyn Fn(usize) -> String, link| (1..=30).map(each).collect::<Vec<_>>().join(link);
    let (alone, together) = (
        all(&|n| format!("<<{n}>> G p{n}"), " & "),
        all(&|n| format!("p{n}"), " & "),
    );
    let union = format!(
        "<<0>> X q & {alone} & !<<{}>> G ({together})",
        all(&|n| n.to_string(), ",")
    );
    assert_eq!(sat(&union).verdict, Verdict::Unsat);
}

#[test]
fn the_tableau_never_refutes_what_has_a_model() {
    fn is_sound(planted: Planted) -> TestResult {
        let mut options = options();
        (options.without, options.timeout) = (
            vec![monatl::Technique::Growth],
            Some(std::time::Duration::from_millis(100)),
        );
        TestResult::from_bool(
            monatl::sat(&spec(&planted.case.text()), &options)
                .unwrap()
                .verdict
                != Verdict::Unsat,
        )
    }
    property(100, is_sound as fn(Planted) -> TestResult);
}

#[test]
fn formulas_on_which_other_provers_err() {
    for formula in [
        "<<1>> G p & (q | <<>> X p) & <<1>> X !p",
        "<<>> (p U q) & <<>> X !q & <<>> G ((q -> <<>> G q) & <<1>> F !p)",
    ] {
        assert_eq!(
            (
                sat(formula).verdict,
                by_tableau(&Spec::from_formulas(&[formula]).unwrap()).verdict
            ),
            (Verdict::Sat, Verdict::Sat)
        );
    }
}

#[test]
fn the_agent_set_changes_the_answer() {
    let formula = "!<<1>> X p & !<<1>> X !p";
    let alone = run(&["sat", "--formula", formula]);
    assert_eq!(
        (alone.code, alone.stdout.as_str()),
        (1, "unsat: no model of any size (agents: 1)\n")
    );
    let two = run(&["sat", "--formula", formula, "--agents", "2", "--json"]);
    assert_eq!(
        (two.code, &two.json()["agents"]),
        (0, &serde_json::json!(["1", "2"]))
    );
    assert_eq!(sat("AG p").agents, ["Agent"]);
}

#[test]
fn a_counter_needs_all_its_states_and_cannot_avoid_its_top() {
    let bit = |n: usize| {
        let carry: String = (0..n).map(|lower| format!("b{lower} & ")).collect();
        format!(
            "!b{n} & AG (((b{n} <-> {carry}true) -> AX !b{n}) & (!(b{n} <-> {carry}true) -> AX b{n}))"
        )
    };
    let (counter, top) = (
        (0..6).map(bit).collect::<Vec<_>>().join(" & "),
        "(b0 & b1 & b2 & b3 & b4 & b5)",
    );
    assert!(sat(&format!("{counter} & <<1>> F {top}")).reachable_states >= Some(64));
    assert_eq!(
        sat(&format!("{counter} & <<1>> G !{top}")).verdict,
        Verdict::Unsat
    );
    assert_eq!(
        sat(&format!("{counter} & <<1>> F ({top} & AX b3)")).verdict,
        Verdict::Unsat
    );
}

#[test]
fn imperfect_information_is_refuted_only_where_that_is_sound() {
    let answer = |formula: &str| {
        let mut options = options();
        (options.agents, options.max_states) = (vec!["Q".into()], Some(2));
        monatl::sat(
            &Spec::from_formulas(&[formula])
                .unwrap()
                .with_information(Information::Imperfect),
            &options,
        )
        .unwrap()
    };
    assert_eq!(answer("<<P>> G p & <<Q>> F !p").verdict, Verdict::Unsat);
    let open = answer("<<P>> G p & !<<P>> F p | <<P>> G (p & q) & !<<P>> G p");
    assert_eq!(
        (open.verdict, open.ruled_out.last()),
        (Verdict::Unknown, Some(&(2, 2)))
    );
    let blind = Spec::from_formulas(&["Q.p & <<P>> X <<P>> G Q.p & !<<P>> G Q.p"]).unwrap();
    assert_eq!(
        monatl::sat(&blind, &options()).unwrap().verdict,
        Verdict::Unsat
    );
    assert_eq!(
        monatl::sat(&blind.with_information(Information::Imperfect), &options())
            .unwrap()
            .verdict,
        Verdict::Sat
    );
}

#[test]
fn a_specification_keeps_its_lists_and_loses_its_counts() {
    let answer = |states: &str, actions: &str| {
        let text = format!(
            "[agents.P]\nstates = {states}\nactions = {actions}\n[require]\nr = 'p & EX (!p & q) & EX (!p & !q)'"
        );
        monatl::sat(&spec(&text), &options()).unwrap()
    };
    assert_eq!(answer("1", "1").verdict, Verdict::Sat);
    assert_eq!(
        answer("1", "1").warnings[0].message,
        "the proposition `p` is not declared; it is given to P"
    );
    assert_eq!(answer("['x', 'y']", "['a', 'b']").verdict, Verdict::Unsat);
    assert_eq!(
        sat("[P.go] p & ![P.stop] p & P.joy > 3").verdict,
        Verdict::Sat
    );
}

#[test]
fn validity_and_implication_give_counter_models() {
    assert_eq!(
        monatl::valid("<<1>> X p & <<2>> X q -> <<1,2>> X (p & q)", &options())
            .unwrap()
            .verdict,
        Verdict::Holds
    );
    let claim = "<<1>> F p & <<1>> F q -> <<1>> F (p & q)";
    assert_eq!(
        verdicts_of(
            &monatl::valid(claim, &options()).unwrap().model.unwrap(),
            &[claim]
        ),
        [false]
    );
    assert_eq!(
        monatl::implies(&example("driver.toml"), "EF relaxing", &options())
            .unwrap()
            .verdict,
        Verdict::Holds
    );
    let counter = monatl::implies(&example("driver.toml"), "AG pop", &options())
        .unwrap()
        .model
        .unwrap();
    assert!(!verdicts(&counter).contains(&false) && verdicts_of(&counter, &["AG pop"]) == [false]);
    assert_eq!(
        [run(&["valid", "p | !p"]).code, run(&["valid", "p"]).code],
        [0, 1]
    );
}

#[test]
fn unsat_is_explained_by_a_minimal_set() {
    let ran = run_with(
        &["sat", "-", "--from", "atl", "--explain", "--json"],
        "AG (p -> AX p)\nEF q\np; <<1>> F !p\n",
    );
    let core: Vec<_> = ran.json()["explanation"]["core"]
        .as_array()
        .unwrap()
        .iter()
        .map(|item| (item["name"].to_string(), item["line"].as_u64()))
        .collect();
    assert_eq!(
        core,
        [("\"1\"", 1), ("\"3\"", 3), ("\"4\"", 3)]
            .map(|(name, line)| (name.to_owned(), Some(line)))
    );
    assert!(Spec::parse("# nothing", Format::Atl).is_err());
}

#[test]
fn synth_tells_too_small_from_contradictory() {
    let contradictory = |text: &str| {
        let mut options = options();
        options.explain = true;
        monatl::synth(&spec(text), &options)
            .unwrap()
            .explanation
            .unwrap()
            .contradictory
    };
    let tour = monatl::generate::family("tour", &[8, 2], 0).unwrap();
    assert_eq!(
        [
            contradictory(&tour),
            contradictory(&(tour.clone() + "never = 'AG !g3'"))
        ],
        [Some(false), Some(true)]
    );
}
