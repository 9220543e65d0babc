//! What the tests share.

pub mod cases;
pub mod class;
pub mod ispl;
pub mod plays;
pub mod reference;
pub mod shapes;
pub mod structured;
pub mod twins;
pub mod world;

use monatl::{Answer, Format, Options, Spec};
use monatl_models::document::Value;
use monatl_models::system::System;
use monatl_models::{Source, Stop};
use quickcheck::{Gen, QuickCheck, Testable};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::Arc;

/// Runs a property on a fixed seed. `MONATL_TEST_SEED` and `MONATL_TEST_SCALE` give other and longer runs.
pub fn property(cases: u64, testable: impl Testable) {
    let setting =
        |name, default| std::env::var(name).map_or(default, |text| text.parse().expect("a number"));
    let cases = cases * setting("MONATL_TEST_SCALE", 1);
    let random = Gen::from_size_and_seed(100, setting("MONATL_TEST_SEED", 1));
    QuickCheck::new()
        .rng(random)
        .tests(cases)
        .max_tests(100 * cases)
        .min_tests_passed(cases)
        .quickcheck(testable);
}

/// Runs a property that draws its own case.
pub fn seeded<T: Testable>(cases: u64, test: fn(&mut Gen) -> T) {
    struct Drawn<T>(fn(&mut Gen) -> T);
    impl<T: Testable> Testable for Drawn<T> {
        fn result(&self, random: &mut Gen) -> quickcheck::TestResult {
            self.0(random).result(random)
        }
    }
    property(cases, Drawn(test));
}

pub fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .parent()
        .unwrap()
        .to_owned()
}

pub fn example(name: &str) -> Spec {
    Spec::load(root().join("examples").join(name)).unwrap()
}

pub fn spec(text: &str) -> Spec {
    Spec::parse(text, Format::Toml).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

pub fn try_system(text: &str) -> monatl_models::Result<Arc<System>> {
    let source = Arc::new(Source::new("test", text));
    System::read(&Value::from_toml(&source)?, &source, &Stop::default()).map(Arc::new)
}

pub fn system(text: &str) -> Arc<System> {
    try_system(text).unwrap()
}

pub fn options() -> Options {
    let mut options = Options::default();
    options.threads = 1;
    options
}

pub fn synth(text: &str) -> Answer {
    monatl::synth(&spec(text), &options()).unwrap()
}

pub fn verdicts(model: &Spec) -> Vec<bool> {
    let answer = monatl::check(model, &options()).unwrap();
    assert_eq!(answer.reason, None);
    answer
        .formulas
        .iter()
        .map(|formula| formula.holds)
        .collect()
}

pub fn verdicts_of(model: &Spec, formulas: &[&str]) -> Vec<bool> {
    verdicts(&model.with_formulas(formulas).unwrap())
}

#[derive(Debug)]
pub struct Ran {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Ran {
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|_| panic!("not JSON: {self:?}"))
    }
}

/// The command, freshly built. A binary of this crate's own would make `cargo install --git` ambiguous.
pub fn binary() -> &'static str {
    static PATH: std::sync::LazyLock<String> = std::sync::LazyLock::new(|| {
        let mut cargo = Command::new(env!("CARGO"));
        // For the whole workspace, features are as the tests had them, and nothing is compiled again.
        let arguments = ["build", "--workspace", "--bins", "--message-format", "json"];
        let output = cargo
            .current_dir(root())
            .args(arguments)
            .args((!cfg!(feature = "cadical")).then_some("--no-default-features"))
            .output()
            .unwrap();
        assert!(
            output.status.success(),
            "{}",
            String::from_utf8_lossy(&output.stderr)
        );
        let messages =
            serde_json::Deserializer::from_slice(&output.stdout).into_iter::<serde_json::Value>();
        messages
            .filter_map(|message| Some(message.unwrap()["executable"].as_str()?.to_owned()))
            .last()
            .unwrap()
    });
    &PATH
}

pub fn command(arguments: &[&str]) -> Command {
    let mut command = Command::new(binary());
    command
        .args(arguments)
        .current_dir(root())
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    command
}

pub fn finish(child: std::process::Child) -> Ran {
    let output = child.wait_with_output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Ran {
        code: output.status.code().expect("no signal"),
        stdout: text(output.stdout),
        stderr: text(output.stderr),
    }
}

pub fn run_with(arguments: &[&str], input: impl AsRef<[u8]>) -> Ran {
    let mut child = command(arguments).spawn().unwrap();
    // A usage error ends the command before it reads.
    let _ = child.stdin.take().unwrap().write_all(input.as_ref());
    finish(child)
}

pub fn run(arguments: &[&str]) -> Ran {
    run_with(arguments, "")
}
