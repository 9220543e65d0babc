//! State lemmas, the witness lemma and replays: every model satisfies them, and each decides what it is for.

use crate::star::{SMALL, flat, with_restraints, with_structure};
use crate::support::cases::{Case, Vocabulary, below, one_in};
use crate::support::reference::World;
use crate::support::{options, seeded, spec, structured, verdicts};
use crate::theory::literals;
use batsat::{BasicSolver, SolverInterface, Var, lbool};
use monatl::{Answer, Options, Verdict};
use monatl_encoder::{Encoding, Problem, Scheme};
use monatl_models::Stop;
use monatl_models::class::Class;
use monatl_models::encoding::{Clauses, Lit};
use monatl_models::formula::parse;
use monatl_models::normal::Goal;
use monatl_theory::counting::Bounds;
use monatl_theory::propagator::{Propagator, Teaching};
use quickcheck::{Gen, TestResult};
use std::sync::Arc;

/// An encoding, and all that the theory has taught about it.
struct Learner {
    encoding: Encoding,
    theory: Propagator,
    solver: BasicSolver,
    refutations: usize,
}

fn convert(lit: Lit) -> batsat::Lit {
    batsat::Lit::new(Var::unsafe_from_idx(lit.var() as u32), lit.0 > 0)
}

impl Learner {
    fn new(case: &Case, teaching: Teaching) -> Self {
        let system = &case.system();
        let class = &Arc::new(Class::new(system, &Stop::default()).unwrap());
        let problem = Problem {
            class,
            goal: &Arc::new(Goal::with_plain_knowledge(system, &[]).unwrap()),
            landmarks: &Bounds::none(system).landmarks,
            distinguished: &system.distinguished([]),
        };
        let scheme = Scheme {
            unroll: 0,
            symmetry: false,
            ..Scheme::complete(class)
        };
        let encoding = Encoding::new(problem, &scheme, &Stop::default()).unwrap();
        let theory = Propagator::new(
            encoding.variables().skeleton.clone(),
            true,
            teaching,
            Stop::default(),
        );
        let mut learner = Self {
            encoding,
            theory,
            solver: BasicSolver::default(),
            refutations: 0,
        };
        learner.load();
        learner
            .solver
            .add_clause_reuse(&mut vec![convert(Lit::TRUE)]);
        learner
    }

    fn load(&mut self) {
        let mut batch = self.encoding.take_batch().unwrap();
        self.theory.extend(&mut batch).unwrap();
        self.add(&batch.clauses);
    }

    fn add(&mut self, clauses: &Clauses) {
        self.solver.var_of_int(self.theory.variables() as u32);
        for clause in clauses.iter() {
            self.solver.add_clause_reuse(
                &mut clause
                    .iter()
                    .map(|&literal| convert(Lit(literal)))
                    .collect(),
            );
        }
    }

    /// Whether what has been learnt leaves room for a model.
    fn allows(&mut self, world: &World) -> bool {
        let tables = literals(&self.encoding.variables().skeleton, world).into_iter();
        self.solver
            .solve_limited(&Vec::from_iter(tables.map(convert)))
            == lbool::TRUE
    }

    /// Learns from the solver's last solution, and tells whether the theory refuted it.
    fn learn(&mut self) -> bool {
        self.theory.open_level();
        for lit in (2..=self.theory.variables() as i32).map(Lit) {
            self.theory
                .assign(lit.signed(self.solver.value_lit(convert(lit)) == lbool::TRUE));
        }
        let mut clauses = Clauses::default();
        self.theory.propagate(true, &mut clauses);
        self.theory.confirm(None).unwrap();
        self.theory.backtrack(0);
        self.add(&clauses);
        self.encoding.skip_variables(self.theory.variables());
        for example in self.theory.take_plays() {
            self.encoding.replay(&example).unwrap();
        }
        self.load();
        self.refutations += usize::from(clauses.count > 0);
        clauses.count > 0
    }
}

/// Plants a model, learns from many other candidates, and asks whether the model is still allowed.
fn keeps_a_planted_model(random: &mut Gen, (mut case, words): (Case, Vocabulary)) -> TestResult {
    let Some(model) = World::random(&case.system(), random) else {
        return TestResult::discard();
    };
    let wrapped = |random: &mut Gen| {
        let depth = 1 + below(random, 2);
        let text = words.text(random, depth);
        let shape = [
            "({})",
            "!({})",
            "AG ({})",
            "AG !({})",
            "AF ({})",
            "AG AF ({})",
            "EF ({})",
            "AG EF !({})",
        ][below(random, 8)];
        parse(&shape.replace("{}", &text)).unwrap()
    };
    case.require = (0..8).map(|_| wrapped(random)).collect();
    let Ok(checked) = monatl::check(&spec(&model.text(&case.system())), &options()) else {
        return TestResult::discard();
    };
    let mut holds = checked.formulas.iter().map(|formula| formula.holds);
    case.require.retain(|_| holds.next() == Some(true));

    let most_witnesses = if one_in(random, 4) { 0 } else { 4096 };
    let mut refutations = 0;
    for teaching in [Teaching::Lemmas { most_witnesses }, Teaching::Plays] {
        let mut learner = Learner::new(&case, teaching);
        for _ in 0..12 {
            if World::random(&case.system(), random).is_some_and(|other| learner.allows(&other)) {
                learner.learn();
            }
            if learner.solver.solve_limited(&[]) == lbool::TRUE {
                learner.learn();
            }
        }
        if !learner.allows(&model) {
            return TestResult::error(format!(
                "{teaching:?}\n{}\n{}",
                case.text(),
                model.text(&case.system())
            ));
        }
        refutations += learner.refutations;
    }
    if refutations == 0 {
        TestResult::discard()
    } else {
        TestResult::passed()
    }
}

#[test]
fn every_model_satisfies_the_lemmas_and_replays_of_atl_and_ltl() {
    seeded(200, |random| {
        let agents = flat(random, &SMALL);
        keeps_a_planted_model(random, agents)
    });
}

#[test]
fn every_structured_model_satisfies_them() {
    seeded(150, |random| {
        let agents = if one_in(random, 2) {
            structured::agents(random, usize::MAX)
        } else {
            with_structure(random, usize::MAX)
        };
        keeps_a_planted_model(random, agents)
    });
}

#[test]
fn every_model_satisfies_them_under_fairness() {
    seeded(200, |random| {
        let (case, words) = if one_in(random, 2) {
            with_restraints(random, usize::MAX)
        } else {
            structured::agents(random, usize::MAX)
        };
        let lines = case
            .head
            .lines()
            .filter(|line| !line.starts_with("schedule"));
        let head = format!("schedule = 'fair'\n{}\n", Vec::from_iter(lines).join("\n"));
        match crate::support::try_system(&head) {
            Ok(_) => keeps_a_planted_model(random, (Case { head, ..case }, words)),
            Err(_) => TestResult::discard(),
        }
    });
}

fn only(method: &'static str) -> Options {
    let mut options = options();
    options.tuning.only = Some(method);
    options
}

fn synth_by(method: &'static str, text: &str) -> Answer {
    monatl::synth(&spec(text), &only(method)).unwrap()
}

/// Peers that hear their neighbours in a ring. On the path where all choose alike, all or none lead.
const ANONYMOUS_RING: &str = r#"
[agents."P{i}"]
for = "i in 0..3"
alike = true
states = 4
actions = 2
props = ["leads"]
hears = ["P{(i + 1) % 4}"]
[require]
one = "forall i in 0..3, j in i+1..3: AG !(P{i}.leads & P{j}.leads)"
some = "AF (exists i in 0..3: P{i}.leads)"
"#;

#[test]
fn lemmas_and_replays_each_refute_an_election_among_equals() {
    for method in ["lemmas", "replays"] {
        let answer = synth_by(method, ANONYMOUS_RING);
        assert_eq!(answer.verdict, Verdict::Unsat);
        assert!(answer.stats.answered_by.unwrap().starts_with(method));
    }
}

#[test]
fn the_witness_lemma_spares_the_argument_about_paths() {
    // Beside a spy there is an innocent whom the guard cannot tell apart, so the guard can stop neither or both.
    let text = "[agents.Spy]\nstates = 4\nactions = 2\nprops = ['spy']\n[agents.Guard]\nstates = 4\nactions = ['pass', 'stop']\n\
    [require]\nsome = 'EF spy'\nhidden = 'AG !K(Guard, spy)'\nstopped = 'AG (spy <-> enabled(Guard.stop))'";
    let mut options = only("lemmas");
    options.without = vec![monatl::Technique::Counting];
    let answer = monatl::synth(&spec(text), &options).unwrap();
    assert_eq!(answer.verdict, Verdict::Unsat);
    // Without it, thirty thousand are not enough.
    assert!(answer.stats.theory_calls < 5000, "{:?}", answer.stats);
}

/// Each member must come to mirror a light, which a table for two does as well as one for forty.
const MIRRORS: &str = r#"
[params]
n = 6
[agents.Light]
states = ["off", "on"]
actions = ["dim", "shine"]
protocol = "all"
hears = []
transitions = [{ on = "Light.dim", to = "off" }, { on = "Light.shine", to = "on" }]
[agents."M{i}"]
for = "i in 1..n"
alike = true
states = ["dark", "bright"]
initial = ["dark", "bright"]
actions = ["look"]
hears = []
sees = ["Light@on"]
[require]
mirrors = "forall i in 1..n: AG ((Light@on -> AX M{i}@bright) & (Light@off -> AX M{i}@dark))"
"#;

#[test]
fn a_model_for_a_small_family_serves_a_large_one() {
    let answer = synth_by("a smaller parameter", MIRRORS);
    assert_eq!(
        answer.stats.answered_by.as_deref(),
        Some("a smaller parameter")
    );
    assert_eq!(verdicts(&answer.model.unwrap()), [true]);
}

#[test]
fn a_model_that_is_too_large_to_list_is_judged_and_confirmed_symbolically() {
    let mut options = only("a smaller parameter");
    options.tuning.most_listed = 10_000;
    let answer = monatl::synth(
        &spec(MIRRORS).with_parameters([("n", 40)]).unwrap(),
        &options,
    )
    .unwrap();
    assert_eq!(answer.verdict, Verdict::Sat, "{:?}", answer.reason);
    assert!(
        answer
            .warnings
            .iter()
            .any(|warning| warning.message.contains("too large to list"))
    );
    assert_eq!(verdicts(&answer.model.unwrap()), [true]);
}

#[test]
fn a_model_at_a_smaller_parameter_counts_only_if_it_is_one_at_the_real_value() {
    let text = "[params]\ntop = 6\n[agents.P]\nstates = 1\nactions = 1\nvars = { x = [0, '{top}'] }\n\
        effects = [{ on = {}, change = { x = [1, 2] } }]\n[require]\nsoon = 'AX AX P.x = {top}'";
    let mut options = options();
    options.without = vec![monatl::Technique::Delays];
    assert_eq!(
        monatl::synth(&spec(text), &options).unwrap().verdict,
        Verdict::Unsat
    );
    options.tuning.only = Some("a smaller parameter");
    options.tuning.last_effort = 500_000;
    assert_eq!(
        monatl::synth(&spec(text), &options).unwrap().verdict,
        Verdict::Unknown
    );
}

#[test]
fn a_variable_that_never_moves_costs_no_verdict() {
    let text = r#"
information = "imperfect"
[agents.Die]
states = ["rolling", "low", "high", "called", "missed"]
actions = ["low", "high"]
protocol = "all"
transitions = [
  { for = "v in faces", from = "rolling", on = "Die.{v}", to = "{v}" },
  { for = "v in faces", from = "{v}", on = "Caller.{v}", to = "called" },
  { for = "v in faces", from = "{v}", on = "!Caller.{v}", to = "missed" },
  { from = "called", to = "called" },
  { from = "missed", to = "missed" },
]
[agents.Caller]
states = 3
actions = ["low", "high"]
hears = []
vars = { idle = [0, 5000] }
[params]
faces = ["low", "high"]
[require]
calls = "<<Caller>> F Die@called"
"#;
    assert_eq!(synth_by("replays", text).verdict, Verdict::Unsat);
}

/// Asking whether `f1` is vacuous negates its eventualities, and `P` may have no action that is known to be enabled.
#[test]
fn a_fair_path_is_not_ruled_out_while_a_protocol_is_undecided() {
    let text = r#"
schedule = "fair"
[agents.P]
states = 2
actions = 2
props = ["p"]
initial = ["s0", "s1"]
labels = { s0 = [], s1 = [] }
protocol = { s0 = ["a1"] }
transitions = [{ from = "s0", on = { Q = ["a0", "a1"] }, to = "s0" }, { from = "s1", on = { P = "a1" }, to = "s1" }, { from = "s1", on = { Q = ["a0", "a1"] }, to = "s0" }]
[agents.Q]
states = 3
actions = 2
transitions = [
  { from = "s0", on = { Q = ["a0", "a1"] }, to = "s2" },
  { from = "s1", on = { P = "a0" }, to = "s0" },
  { from = ["s1", "s2"], on = { Q = "a1" }, to = "s1" },
]
[require]
f0 = "<<P>> F (P@s1 -> <<P>> G (!p | Q@s1))"
f1 = "<<P,Q>> F (P@s0 -> EX (GK({P,Q}, P@s0 | Q@s0) -> AF false))"
"#;
    let mut options = options();
    options.non_vacuous = true;
    assert_eq!(
        monatl::synth(&spec(text), &options).unwrap().verdict,
        Verdict::Unsat
    );
}
