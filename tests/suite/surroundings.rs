//! Pipes, links, signals and environment variables.
#![cfg(unix)]

use crate::support::{binary, command, example, finish};
use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::{FileTypeExt, symlink};
use std::process::{Command, Stdio};

#[test]
fn saving_writes_through_a_pipe_or_a_link() {
    let (folder, model) = (
        tempfile::tempdir().unwrap(),
        example("driver-paper-model.toml"),
    );
    let [pipe, link, looped] =
        ["pipe", "link", "loop"].map(|name| folder.path().join(format!("{name}.toml")));
    let text = model.render(monatl::Format::Toml).unwrap();
    assert!(
        Command::new("mkfifo")
            .arg(&pipe)
            .status()
            .unwrap()
            .success()
    );
    let reader = Command::new("cat")
        .arg(&pipe)
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    model.save(&pipe).unwrap();
    assert!(pipe.metadata().unwrap().file_type().is_fifo());
    assert_eq!(finish(reader).stdout, text);

    symlink("missing.toml", &link).unwrap();
    symlink(&looped, &looped).unwrap();
    model.save(&link).unwrap();
    assert!(link.is_symlink());
    assert_eq!(
        fs::read_to_string(folder.path().join("missing.toml")).unwrap(),
        text
    );
    assert!(model.save(&looped).is_err() && looped.is_symlink());
}

#[test]
#[cfg(feature = "cadical")]
fn cadical_takes_no_options_from_the_environment() {
    let arguments = [
        "synth",
        "examples/driver.toml",
        "--solver",
        "cadical",
        "--threads",
        "1",
    ];
    let with = |name: &str| finish(command(&arguments).env(name, "1").spawn().unwrap());
    let (plain, factored) = (with("UNRELATED"), with("CADICAL_FACTOR"));
    assert_eq!((factored.code, factored.stdout), (0, plain.stdout));
    assert!(with("CADICAL_LIDRUP_TRACE").stderr.contains("unset it"));
}

/// The reason for `unknown` if a search gets SIGINT, where the parent has set that to `disposition`.
fn after_a_signal(disposition: &str) -> String {
    let launch = format!(
        "import os, signal, sys; signal.signal(signal.SIGINT, signal.{disposition}); os.execv(sys.argv[1], sys.argv[1:])"
    );
    let mut python = Command::new("python3");
    python.args([
        "-c",
        &launch,
        binary(),
        "synth",
        "-",
        "--json",
        "-v",
        "--timeout",
        "4",
    ]);
    let mut child = python
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    child
        .stdin
        .take()
        .unwrap()
        .write_all(crate::command_line::endless().as_bytes())
        .unwrap();
    // The first line of the log shows that the search is under way.
    let mut log = BufReader::new(child.stderr.take().unwrap());
    log.read_line(&mut String::new()).unwrap();
    assert!(
        Command::new("sh")
            .arg("-c")
            .arg(format!("kill -INT {}", child.id()))
            .status()
            .unwrap()
            .success()
    );
    let ran = finish(child);
    assert_eq!(ran.code, 3);
    ran.json()["reason"].as_str().unwrap().to_owned()
}

#[test]
fn ctrl_c_gives_unknown_unless_it_is_ignored() {
    assert_eq!(after_a_signal("SIG_DFL"), "interrupted");
    assert_eq!(after_a_signal("SIG_IGN"), "out of time");
}
