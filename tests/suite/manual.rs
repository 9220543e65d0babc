//! The commands in the manual run, and print what it shows.
//!
//! A block after `<!-- write NAME -->` or `<!-- append NAME -->` goes to that file. In a `console` block,
//! each line that follows a command must occur in its output; `...` stands for the rest.
#![cfg(unix)]

use crate::support::{binary, root};
use std::io::Write;
use std::os::unix::fs::symlink;
use std::path::Path;
use std::process::Command;

fn follow(page: &Path) -> usize {
    let folder = tempfile::tempdir().unwrap();
    symlink(binary(), folder.path().join("monatl")).unwrap();
    symlink(root().join("examples"), folder.path().join("examples")).unwrap();
    let search_path = format!(
        "{}:{}",
        folder.path().display(),
        std::env::var("PATH").unwrap()
    );
    let text = std::fs::read_to_string(page).unwrap();
    let mut commands = 0;
    for pair in text.split("```").collect::<Vec<_>>().chunks_exact(2) {
        let (language, block) = pair[1].split_once('\n').unwrap();
        if let ["<!--", mode, name, "-->"] = pair[0]
            .lines()
            .last()
            .unwrap_or("")
            .split(' ')
            .collect::<Vec<_>>()[..]
        {
            let mut open = std::fs::OpenOptions::new();
            open.create(true)
                .write(true)
                .append(mode == "append")
                .truncate(mode == "write");
            open.open(folder.path().join(name))
                .unwrap()
                .write_all(block.as_bytes())
                .unwrap();
        }
        for entry in format!("\n{block}")
            .split("\n$ ")
            .skip(1)
            .filter(|_| language == "console")
        {
            let (command, expected) = entry.split_once('\n').unwrap_or((entry, ""));
            let mut shell = Command::new("sh");
            let output = shell
                .args(["-c", command])
                .current_dir(&folder)
                .env("PATH", &search_path)
                .output()
                .unwrap();
            let printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
            let shown = |line: &str| {
                line.split("...")
                    .all(|piece| printed.contains(piece.trim()))
            };
            let failed = expected.is_empty() && !output.status.success();
            assert!(
                expected.lines().all(shown) && !failed,
                "{}: {command}\n{printed}",
                page.display()
            );
            commands += 1;
        }
    }
    commands
}

#[test]
fn the_manual_is_true() {
    let pages = root()
        .join("docs")
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let pages = pages
        .chain([root().join("README.md")])
        .filter(|page| page.extension().is_some_and(|end| end == "md"));
    assert!(pages.map(|page| follow(&page)).sum::<usize>() >= 6);
}

#[test]
fn the_files_that_the_guides_name_exist() {
    for page in ["architecture.md", "extending.md"] {
        let text = std::fs::read_to_string(root().join("docs").join(page)).unwrap();
        let paths: Vec<&str> = text
            .split('`')
            .filter(|word| word.contains('/') && word.ends_with(".rs"))
            .collect();
        assert!(paths.len() > 10);
        for path in paths {
            assert!(root().join(path).exists(), "{page} names {path}");
        }
    }
}
