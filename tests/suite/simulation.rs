//! Seeded runs.

use crate::pictures::moody;
use crate::support::{example, options, run_with, spec};
use monatl::{Simulation, Spec, Trace};

fn trace(model: &Spec, follow: Option<&str>, seed: u64) -> Result<Trace, monatl::Error> {
    let (mut simulation, mut options) = (Simulation::default(), options());
    (simulation.steps, simulation.follow, options.seed) = (60, follow.map(str::to_owned), seed);
    monatl::simulate(model, &simulation, &options)
}

#[test]
fn a_run_takes_the_steps_of_the_model_and_repeats_with_its_seed() {
    let run = |seed| trace(&moody(2), None, seed).unwrap();
    assert!(run(1).to_csv() == run(1).to_csv() && run(1).to_csv() != run(2).to_csv());
    for pair in run(1).moments.windows(2) {
        let change = match pair[0].actions[0].1.as_str() {
            "cheer" => 1,
            "bore" => -1,
            _ => 0,
        };
        assert_eq!(
            pair[1].values[0],
            (
                "Kid.joy".into(),
                (pair[0].values[0].1 + change).clamp(-2, 2)
            )
        );
    }
}

#[test]
fn a_coalition_follows_its_strategy_until_the_goal_is_met() {
    let moments = trace(&moody(2), Some("cheers"), 0).unwrap().moments;
    for moment in &moments[..60] {
        assert_eq!(moment.following, moment.values[0].1 < 2);
        assert!(!moment.following || moment.actions[0].1 == "cheer");
    }
    assert!(
        trace(&moody(2), Some("brave"), 0)
            .unwrap_err()
            .message()
            .contains("no ability")
    );
    assert!(
        trace(&moody(2), Some("cheer"), 0)
            .unwrap_err()
            .help()
            .unwrap()
            .contains("`cheers`")
    );
}

#[test]
fn a_uniform_strategy_is_kept_once_it_is_taken_up() {
    // Blind between `one` and `two`, P wins from the start only by always playing `b`. From `two`, `a` would do.
    let game = spec("information = 'imperfect'\nplayers = ['P']\nindistinguishable = { P = [['one', 'two']] }
        states.one = { moves = { P = ['a', 'b'] }, transitions = [{ on = { P = 'a' }, to = 'one' }, { on = { P = 'b' }, to = 'two' }] }
        states.two = { moves = { P = ['a', 'b'] }, transitions = [{ to = 'won' }] }
        states.won = { labels = ['won'], transitions = [{ to = 'one' }] }
        require.r = '<<P>> F won'");
    let moments = trace(&game, Some("r"), 0).unwrap().moments;
    assert!(
        moments[..60]
            .iter()
            .all(|moment| moment.state == "won" || moment.actions[0].1 == "b")
    );
}

#[test]
fn programmed_agents_keep_to_their_rules_and_a_dead_end_ends_the_run() {
    let world = spec("environment = { props = ['done'], laws = ['!done -> [go] done', 'done -> [go] false'], initial = '!done' }
        agents.P = { actions = ['stay', 'go'], rules = ['true -> go'] }");
    let run = trace(&world, None, 0).unwrap();
    assert!(run.dead_end && run.moments.len() == 2);
    assert_eq!(
        trace(&example("resources-async.toml"), None, 0)
            .unwrap()
            .moments
            .len(),
        61
    );
}

#[test]
fn the_command_prints_text_csv_and_json() {
    let model = "agents.P = { states = ['=1+1', 'a\"b'], actions = 1, transitions = [{ from = ['=1+1', 'a\"b'], to = 'a\"b' }] }";
    let run = |more: &[&str]| run_with(&[&["simulate", "-", "--steps", "1"], more].concat(), model);
    assert_eq!(
        run(&[]).stdout,
        "step  state(P)  action(P)\n   0  =1+1      a0\n   1  a\"b\n"
    );
    let rows = run(&["--csv"]).stdout;
    assert!(
        rows.ends_with("0,\"'=1+1\",\"\",\"a0\",0\n1,\"a\"\"b\",\"\",\"\",0\n"),
        "{rows}"
    );
    assert_eq!(run(&["--json"]).json()["moments"][0]["actions"]["P"], "a0");
}
