//! What release 1 stored and printed still holds. The fixtures were written by that release, and never change.

use crate::support::{command, finish, root};
use monatl::{Format, Spec};
use serde_json::Value;
use std::path::PathBuf;

fn fixture(name: &str) -> PathBuf {
    root().join("tests/fixtures/release-1").join(name)
}

/// Whether a path of keys leads somewhere, through any entry of a list.
fn has(value: &Value, path: &[&str]) -> bool {
    match (value, path) {
        (_, []) => true,
        (Value::Array(entries), _) => entries.iter().any(|entry| has(entry, path)),
        (_, [key, rest @ ..]) => value.get(key).is_some_and(|inner| has(inner, rest)),
    }
}

#[test]
fn each_command_keeps_its_result_and_its_keys() {
    let recorded: Vec<Value> =
        serde_json::from_slice(&std::fs::read(fixture("commands.json")).unwrap()).unwrap();
    assert_eq!(recorded.len(), 20);
    for old in recorded {
        let list = |key: &str| {
            old[key]
                .as_array()
                .unwrap()
                .iter()
                .map(|word| word.as_str().unwrap())
        };
        let arguments: Vec<&str> = list("arguments")
            .chain(["--json", "--threads", "1"])
            .collect();
        let new = finish(
            command(&arguments)
                .current_dir(fixture(""))
                .spawn()
                .unwrap(),
        )
        .json();
        assert_eq!(new["result"], old["result"], "{arguments:?}");
        for key in list("keys") {
            // Which warnings a synthesised model draws depends on the model.
            let is_optional = key.starts_with("warnings.") && new.get("model").is_some();
            assert!(
                is_optional || has(&new, &key.split('.').collect::<Vec<_>>()),
                "{arguments:?} lacks {key}"
            );
        }
        if let Some(verdicts) = old.get("verdicts") {
            let formulas = new["formulas"].as_array().unwrap().iter();
            assert_eq!(
                &formulas
                    .map(|formula| formula["holds"].clone())
                    .collect::<Value>(),
                verdicts
            );
        }
    }
}

#[test]
fn a_stored_model_opens_whole() {
    let model = Spec::load(fixture("model.toml")).unwrap();
    assert_eq!(model, Spec::load(fixture("model.json")).unwrap());
    let parsed = |text: &str| serde_json::from_str::<Value>(text).unwrap();
    let stored = std::fs::read_to_string(fixture("model.json")).unwrap();
    assert_eq!(
        parsed(&model.render(Format::Json).unwrap()),
        parsed(&stored)
    );
}
