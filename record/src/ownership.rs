//! Recognizes the files that dissent wrote by their content. The name is not enough: a user may have their own
//! `traffic.csv`.

use std::fs::{self, File};
use std::io::Read;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use dissent_analysis::RUN_LABELS;

use crate::checkpoint::MAGIC;
use crate::comparison::Manifest;
use crate::folder::LOCK;
use crate::legend::{AGENTS_COLUMNS, FEATURES_COLUMNS};
use crate::{
    Checkpoint, Missing, Provenance, RecordError, Result, Summary, events, files, links, model, report, results,
};

pub(crate) struct Ownership<'a> {
    folder: &'a Path,
    provenance: Option<Provenance>,
    /// Whether it holds a file that only a run writes.
    pub(crate) has_run: bool,
}

impl<'a> Ownership<'a> {
    pub(crate) fn of(folder: &'a Path) -> Self {
        let is_file = |name| folder.join(name).is_file();
        let provenance = is_file(files::PROVENANCE).then(|| Provenance::read(folder).ok()?).flatten();
        let mut ownership = Self { folder, has_run: provenance.is_some(), provenance };
        ownership.has_run |= ownership.is_ours(files::SUMMARY) || ownership.is_ours(files::CHECKPOINT);
        // A run that the first release set up but never started has only these two files.
        ownership.has_run |= is_file(LOCK) && ownership.has_stored_experiment();
        ownership
    }

    /// Whether `experiment.toml` has the exact key order of a stored experiment, and no comments.
    pub(crate) fn has_stored_experiment(&self) -> bool {
        let text = self.experiment();
        let mut keys = text.lines().filter_map(|line| line.split_once(" = ")).map(|(key, _)| key);
        ["scheme", "method", "ticks", "seed"].iter().all(|key| keys.next() == Some(key))
            && keys.next_back() == Some("time_average")
            && !text.lines().any(|line| line.starts_with('#') || line.contains(" #"))
    }

    /// The files that dissent wrote, in the order of [`files::ALL`]. Refuses any other whose name `is_needed`.
    pub(crate) fn own_files(&self, is_needed: impl Fn(&str) -> bool, inputs: &[PathBuf]) -> Result<Vec<&'static str>> {
        let mut own = Vec::new();
        for &name in files::ALL {
            let path = self.folder.join(name);
            if path.symlink_metadata().is_err() {
                continue;
            }
            let is_ours = self.is_ours(name);
            if is_ours || is_needed(name) {
                refuse_input(&path, inputs)?;
            }
            if is_ours {
                own.push(name);
            } else if is_needed(name) {
                return Err(RecordError::NotOurs(path));
            }
        }
        Ok(own)
    }

    pub(crate) fn is_ours(&self, name: &str) -> bool {
        let path = self.folder.join(name);
        let Some(start) = beginning(&path) else { return false };
        let first_line = start.lines().next().unwrap_or_default();
        let is_table = |header: &str| self.has_run && (start.is_empty() || first_line == header);
        match name {
            files::CHECKPOINT => start.as_bytes().starts_with(MAGIC),
            files::SUMMARY => Summary::read(self.folder).is_ok(),
            files::PROVENANCE => self.provenance.is_some(),
            files::MANIFEST => Manifest::read(self.folder).is_ok(),
            files::COMPARISON => start.starts_with(&RUN_LABELS.join(",")),
            files::REPORT => report::is_page(&path),
            files::ADDRESS => self.folder.join(LOCK).exists() && start.trim().parse::<SocketAddr>().is_ok(),
            files::MISSING => Missing::read(self.folder).is_some(),
            files::METRICS => {
                let declared = Summary::read(self.folder).map(|it| it.about.declared_columns).unwrap_or_default();
                self.has_run && (start.is_empty() || results::is_metrics_header(first_line, &declared))
            }
            files::MESSAGES | files::EARLIER_MESSAGES => {
                is_table(results::MESSAGES_HEADER) || is_table(results::LOSSY_MESSAGES_HEADER)
            }
            files::TIMING => is_table(results::TIMING_HEADER) || is_table(results::MEASURED_TIMING_HEADER),
            files::LINK_TRAFFIC => is_table(results::LINK_TRAFFIC_HEADER),
            files::LINKS => is_table(links::HEADER),
            files::AGENT_TIME => is_table(links::AGENT_HEADER),
            files::EVENTS => is_table(events::HEADER),
            files::BITS => is_table(results::BITS_HEADER) || is_table(results::LOSSY_BITS_HEADER),
            files::TRAFFIC => is_table(results::TRAFFIC_HEADER),
            files::HELD_OUT => is_table(&results::HELD_OUT_COLUMNS.join(",")),
            files::PREDICTOR => self.has_run && model::has_predictor(self.folder),
            files::ESTIMATES | files::AVERAGES => {
                self.has_run && (start.is_empty() || model::has_header_of_estimates(&path))
            }
            files::EXPERIMENT if self.is_listed(name) => true,
            files::EXPERIMENT => match Checkpoint::experiment_in(self.folder) {
                Ok(Some(stored)) => stored.lines().eq(self.experiment().lines()),
                _ => self.has_run && self.provenance.is_none() && self.has_stored_experiment(),
            },
            _ if self.provenance.is_some() => self.is_listed(name),
            files::AGENTS => is_table(&AGENTS_COLUMNS.join(",")),
            files::FEATURES => is_table(&FEATURES_COLUMNS.join(",")),
            files::GRAPH => {
                self.has_run && start.starts_with("<?xml") && self.experiment().contains(&format!("path = \"{name}\""))
            }
            _ => false,
        }
    }

    fn is_listed(&self, name: &str) -> bool {
        let has_file = |content: Vec<u8>| self.provenance.as_ref().is_some_and(|it| it.has_file(name, &content));
        fs::read(self.folder.join(name)).is_ok_and(has_file)
    }

    /// Empty unless it is a regular file, since reading a pipe would hang.
    fn experiment(&self) -> String {
        let path = self.folder.join(files::EXPERIMENT);
        if path.is_file() { fs::read_to_string(path).unwrap_or_default() } else { String::new() }
    }
}

/// Fails if `path` is one of `inputs`, even through a symbolic link or another spelling of the path.
pub fn refuse_input(path: &Path, inputs: &[PathBuf]) -> Result {
    let Ok(real) = path.canonicalize() else { return Ok(()) };
    if inputs.iter().any(|input| input.canonicalize().is_ok_and(|input| input == real)) {
        return Err(RecordError::IsInput(path.into()));
    }
    Ok(())
}

/// The first KiB of a regular file. `None` for anything else, since reading a pipe would hang.
fn beginning(path: &Path) -> Option<String> {
    let mut bytes = Vec::new();
    path.is_file().then(|| File::open(path))?.ok()?.take(1024).read_to_end(&mut bytes).ok()?;
    Some(String::from_utf8_lossy(&bytes).trim_start_matches('\u{feff}').to_owned())
}
