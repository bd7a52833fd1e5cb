//! `provenance.json`: what a run was made from, and which of the files that describe it are its own.

use std::collections::BTreeMap;
use std::path::{Component, Path, PathBuf};

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::json::read_json;
use crate::{FORMAT, Folder, RecordError, files};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Provenance {
    format: u32,
    /// A hash of each input, by name.
    pub inputs: BTreeMap<String, String>,
    /// Runs can be ranked against each other only if they have the same.
    pub case: String,
    /// About how many rows are logged, if the experiment left `telemetry.every` to follow from that.
    pub default_rows: Option<u64>,
    /// By key: the way from the folder to a data file, which still holds when the two move together.
    places: BTreeMap<String, PathBuf>,
    /// By name: the hash of each file that describes the run.
    files: BTreeMap<String, String>,
}

impl Provenance {
    pub fn new(inputs: BTreeMap<String, String>, case: String) -> Self {
        Self { format: FORMAT, inputs, case, ..Self::default() }
    }

    /// A run of the first release has none.
    pub fn read(folder: &Path) -> Result<Option<Self>, RecordError> {
        let path = folder.join(files::PROVENANCE);
        path.exists().then(|| read_json(&path)).transpose()
    }

    /// Changes nothing if the folder already has the same.
    pub fn write(&self, folder: &Folder) -> Result<(), RecordError> {
        if Self::read(folder.path()).is_ok_and(|stored| stored.as_ref() == Some(self)) {
            return Ok(());
        }
        folder.replace_durably(files::PROVENANCE, |file| crate::json::write_json(file, self))
    }

    pub fn add_file(&mut self, name: &str, content: &[u8]) {
        self.files.insert(name.to_owned(), digest(content));
    }

    pub(crate) fn has_file(&self, name: &str, content: &[u8]) -> bool {
        self.files.get(name) == Some(&digest(content))
    }

    /// `path` is absolute.
    pub fn add_place(&mut self, key: &str, path: &Path, folder: &Path) {
        let (Ok(folder), Some(parent), Some(name)) = (folder.canonicalize(), path.parent(), path.file_name()) else {
            return;
        };
        let path = parent.canonicalize().map_or(path.to_owned(), |parent| parent.join(name));
        let up = folder.ancestors().enumerate().find_map(|(up, common)| Some((up, path.strip_prefix(common).ok()?)));
        if let Some((up, down)) = up.filter(|(_, down)| down.to_str().is_some()) {
            self.places.insert(key.to_owned(), std::iter::repeat_n(Path::new(".."), up).chain([down]).collect());
        }
    }

    /// Where the file of `key` is, if it has moved along with the folder.
    pub fn place(&self, key: &str, folder: &Path) -> Option<PathBuf> {
        let mut path = folder.canonicalize().ok()?;
        for part in self.places.get(key)?.components() {
            if part == Component::ParentDir {
                path.pop();
            } else {
                path.push(part);
            }
        }
        Some(path)
    }
}

/// Line endings do not count.
fn digest(content: &[u8]) -> String {
    let mut hash = Sha256::new();
    for part in content.split(|&byte| byte == b'\r') {
        hash.update(part);
    }
    hex::encode(hash.finalize())
}
