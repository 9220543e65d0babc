//! Writing a file whole or not at all.

use monatl_models::{Error, Result};
use std::fs::{self, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// As many symbolic links as Linux follows.
const MOST_LINKS: usize = 40;

pub fn write(path: &Path, text: &str) -> Result<()> {
    // A pipe or a device has no content to keep, and must stay what it is.
    let written = if path.metadata().is_ok_and(|old| !old.is_file()) {
        fs::write(path, text)
    } else {
        followed(path).and_then(|path| replace(&path, text))
    };
    written
        .map_err(|error| Error::new(format!("cannot write {}: {}", path.display(), error.kind())))
}

/// The file that a symbolic link names, which need not exist yet.
fn followed(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        let Ok(target) = path.read_link() else {
            return Ok(path);
        };
        path = folder(&path).join(target);
    }
    // The system's own error says that there are too many.
    path.canonicalize()
}

fn folder(path: &Path) -> &Path {
    let parent = path
        .parent()
        .filter(|parent| !parent.as_os_str().is_empty());
    parent.unwrap_or(Path::new("."))
}

fn replace(path: &Path, text: &str) -> io::Result<()> {
    // Unlike the library's own temporary files, this one gets the usual permissions.
    let create = |name: &Path| OpenOptions::new().write(true).create_new(true).open(name);
    let mut file = tempfile::Builder::new()
        .prefix(".monatl")
        .make_in(folder(path), create)?;
    if let Ok(old) = path.metadata() {
        file.as_file().set_permissions(old.permissions())?;
    }
    file.write_all(text.as_bytes())?;
    file.as_file().sync_all()?;
    file.persist(path)
        .map(drop)
        .map_err(|failure| failure.error)
}
