use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use dissent_proto::net::{is_issued_here, issue_certificates};
use dissent_record::RecordError;

use crate::cli::{console, hint};
use crate::error::{Error, Result};

pub(super) const DEFAULT_DAYS: u32 = 365;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The folder to write
    #[arg(long, default_value = "certs", value_name = "DIR")]
    out: PathBuf,
    /// How long the certificates are valid
    #[arg(long, default_value_t = DEFAULT_DAYS, value_parser = clap::value_parser!(u32).range(1..=36_500))]
    days: u32,
    /// Replaces a set that the folder already holds
    #[arg(long)]
    force: bool,
}

pub(super) fn execute(Args { out, days, force }: Args) -> Result {
    let files = issue(days)?;
    if let Some(path) = files.iter().map(|(name, _)| out.join(name)).find(|path| path.exists() && !is_issued_here(path))
    {
        return Err(RecordError::not_ours(&path).into());
    }
    if let Some((name, _)) = files.iter().find(|(name, _)| out.join(name).exists() && !force) {
        let remedy = "choose another --out, or pass --force and copy the new set to every host";
        return Err(Error::Input(format!("{}: already exists; {remedy}", out.join(name).display())));
    }
    keep_out_of_git(&out, files.iter().map(|(name, _)| name.as_str()).filter(|name| is_key(name)))?;
    for (name, content) in files {
        write_new(&out.join(&name), &content, is_key(&name))?;
    }
    console::print_labelled(&[
        ("folder", format!("{}, valid for {days} days", out.display())),
        ("coordinator", "needs ca.pem, coordinator.pem and coordinator.key".to_owned()),
        ("agents", "need ca.pem, agent.pem and agent.key, and nothing else".to_owned()),
        ("next", format!("pass --tls {} to `dissent coordinator` and to each `dissent agent`", hint::quoted(&out))),
    ])
}

pub(super) fn issue(days: u32) -> Result<Vec<(String, String)>> {
    issue_certificates(days).map_err(|error| Error::Run(format!("cannot make the certificates: {error}")))
}

pub(super) fn is_key(name: &str) -> bool {
    name.ends_with(".key")
}

/// The file has its mode from the start, so a key is never readable by others, even for a moment.
pub(super) fn write_new(path: &Path, content: &str, is_secret: bool) -> Result {
    let mode = if is_secret { 0o600 } else { 0o644 };
    let write = || -> io::Result<()> {
        path.parent().map_or(Ok(()), fs::create_dir_all)?;
        let _ = fs::remove_file(path);
        File::options().write(true).create_new(true).mode(mode).open(path)?.write_all(content.as_bytes())
    };
    write().map_err(|error| unwritable(path, &error))
}

/// Call it before the secrets are written. A folder that holds nothing yet ignores itself. In any other, only the
/// secrets are ignored, since the rest may be the user's.
pub(super) fn keep_out_of_git<'a>(folder: &Path, secrets: impl Iterator<Item = &'a str>) -> Result {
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
        let mut file = File::options().append(true).create(true).open(&path)?;
        writeln!(file, "{gap}# Private keys that dissent wrote.\n{}", patterns.join("\n"))
    };
    write().map_err(|error| unwritable(&path, &error))
}

fn unwritable(path: &Path, error: &io::Error) -> Error {
    Error::Input(format!("{}: cannot write it: {error}; choose another --out", path.display()))
}
