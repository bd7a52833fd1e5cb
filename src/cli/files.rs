//! The sets of files that `certs` and `deploy` write, some of which hold private keys.

use std::fs;
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use dissent_proto::net::issue_certificates;

use crate::error::{Error, Result};

pub(super) const DEFAULT_DAYS: u32 = 365;

pub(super) struct File {
    pub(super) name: String,
    pub(super) content: String,
    pub(super) is_secret: bool,
}

pub(super) fn certificates(days: u32) -> Result<Vec<File>> {
    let issued =
        issue_certificates(days).map_err(|error| Error::Run(format!("cannot make the certificates: {error}")))?;
    Ok(issued.into_iter().map(|(name, content)| File { is_secret: name.ends_with(".key"), name, content }).collect())
}

/// With no `force`, a file that exists is refused, and the remedy ends with `and_then`.
pub(super) fn write(folder: &Path, files: &[File], force: bool, and_then: &str) -> Result {
    if let Some(path) = files.iter().map(|file| folder.join(&file.name)).find(|path| path.exists() && !force) {
        return Err(Error::at(&path, format!("already exists; choose another --out, or pass --force{and_then}")));
    }
    keep_out_of_git(folder, files.iter().filter(|file| file.is_secret).map(|file| file.name.as_str()))?;
    for file in files {
        let path = folder.join(&file.name);
        write_new(&path, file).map_err(|error| unwritable(&path, &error))?;
    }
    Ok(())
}

/// The file has its mode from the start, so a key is never readable by others, even for a moment.
fn write_new(path: &Path, file: &File) -> io::Result<()> {
    let mode = if file.is_secret { 0o600 } else { 0o644 };
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    let _ = fs::remove_file(path);
    fs::File::options().write(true).create_new(true).mode(mode).open(path)?.write_all(file.content.as_bytes())
}

/// A folder that holds nothing yet ignores itself. In any other, only the secrets are ignored, since the rest
/// may be the user's.
fn keep_out_of_git<'a>(folder: &Path, secrets: impl Iterator<Item = &'a str>) -> Result {
    let path = folder.join(".gitignore");
    let write = || -> io::Result<()> {
        fs::create_dir_all(folder)?;
        let stored = if path.is_file() { fs::read(&path)? } else { Vec::new() };
        let stored = String::from_utf8_lossy(&stored);
        let is_listed = |pattern: &String| stored.lines().any(|line| line == "*" || line == pattern);
        let patterns: Vec<_> = match fs::read_dir(folder)?.next() {
            None => vec!["*".to_owned()],
            Some(_) => secrets.map(|name| format!("/{name}")).filter(|pattern| !is_listed(pattern)).collect(),
        };
        if patterns.is_empty() {
            return Ok(());
        } else if path.exists() && !path.is_file() {
            return Err(io::Error::other("it is no regular file"));
        }
        let gap = if stored.is_empty() { "" } else { "\n" };
        let mut file = fs::File::options().append(true).create(true).open(&path)?;
        writeln!(file, "{gap}# Private keys that dissent wrote.\n{}", patterns.join("\n"))
    };
    write().map_err(|error| unwritable(&path, &error))
}

pub(super) fn unwritable(path: &Path, error: &io::Error) -> Error {
    Error::at(path, format!("cannot write it: {error}; choose another --out"))
}
