//! Within each crate, imports run one way.

use crate::support::root;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

type Imports = BTreeMap<String, BTreeSet<String>>;

fn files_under(path: &Path) -> Vec<PathBuf> {
    match path.read_dir() {
        Ok(entries) => entries
            .flat_map(|entry| files_under(&entry.unwrap().path()))
            .collect(),
        Err(_) => Vec::from_iter(
            path.extension()
                .is_some_and(|end| end == "rs")
                .then(|| path.to_owned()),
        ),
    }
}

fn code(path: &Path) -> String {
    let text = std::fs::read_to_string(path).unwrap();
    let lines = text
        .lines()
        .filter(|line| !line.trim_start().starts_with("//"));
    lines.collect::<Vec<_>>().join("\n")
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_')
        .filter(|word| !word.is_empty())
}

/// By the name that `crate::` gives it: the module that an item comes from.
fn homes(source: &Path) -> BTreeMap<String, String> {
    let mut homes = BTreeMap::new();
    for statement in code(&source.join("lib.rs")).split(';') {
        let words: Vec<&str> = words(statement).collect();
        match words[..] {
            [.., "mod", name] => homes.extend([(name.to_owned(), name.to_owned())]),
            ["pub", "use", home, ..] if homes.contains_key(home) => {
                homes.extend(
                    words[3..]
                        .iter()
                        .map(|&item| (item.to_owned(), home.to_owned())),
                );
            }
            _ => {}
        }
    }
    homes
}

fn imports(source: &Path) -> Imports {
    let (homes, mut imports) = (homes(source), Imports::new());
    for file in files_under(source) {
        let top = file.strip_prefix(source).unwrap().iter().next().unwrap();
        let module = top.to_str().unwrap().trim_end_matches(".rs");
        for rest in code(&file).split("crate::").skip(1) {
            let count = if rest.starts_with('{') { usize::MAX } else { 1 };
            let named = words(rest.split(';').next().unwrap()).take(count);
            let others = named
                .filter_map(|name| homes.get(name))
                .filter(|home| *home != module);
            imports
                .entry(module.to_owned())
                .or_default()
                .extend(others.cloned());
        }
    }
    imports
}

/// The modules that lie on a circle, or lead to one.
fn entangled(mut imports: Imports) -> Vec<String> {
    loop {
        let left: BTreeSet<String> = imports.keys().cloned().collect();
        imports.retain(|_, used| !used.is_disjoint(&left));
        if imports.len() == left.len() {
            return left.into_iter().collect();
        }
    }
}

#[test]
fn no_modules_import_each_other_in_a_circle() {
    for name in [
        "models",
        "languages",
        "theory",
        "encoder",
        "pictures",
        "engine",
        "cli",
    ] {
        assert_eq!(
            entangled(imports(&root().join(name).join("src"))),
            [""; 0],
            "{name}"
        );
    }
    let mut engine = imports(&root().join("engine/src"));
    engine.get_mut("run").unwrap().insert("synth".to_owned());
    assert!(entangled(engine).contains(&"search".to_owned()));
}
