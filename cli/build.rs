//! Links the C++ library into the binary where the compiler offers that. Loading it takes a fifth of a short
//! run, and the binary can then be copied to a machine that lacks it.

use std::path::PathBuf;
use std::process::Command;
use std::{env, fs};

fn main() {
    println!("cargo::rerun-if-env-changed=CXX");
    let variable = |name| env::var(name).unwrap_or_default();
    let is_native_gnu =
        variable("TARGET") == variable("HOST") && variable("TARGET").ends_with("linux-gnu");
    if !is_native_gnu || env::var_os("CARGO_FEATURE_CADICAL").is_none() {
        return;
    }
    // The linker prefers a shared library only within one folder, so the archive gets a folder of its own.
    let folder = PathBuf::from(variable("OUT_DIR"));
    if static_library().is_some_and(|archive| fs::copy(archive, folder.join("libstdc++.a")).is_ok())
    {
        println!("cargo::rustc-link-arg-bins=-L{}", folder.display());
    }
}

fn static_library() -> Option<PathBuf> {
    let compiler = env::var("CXX").unwrap_or_else(|_| "c++".into());
    let mut query = Command::new(compiler);
    let answer = query.arg("-print-file-name=libstdc++.a").output().ok()?;
    let path = PathBuf::from(String::from_utf8(answer.stdout).ok()?.trim());
    // Without the archive, the compiler repeats its bare name.
    path.is_absolute().then_some(path)
}
