//! `provenance.json`: what a run was made from, and which of the files that describe it are its own.

use std::collections::BTreeMap;
use std::path::{Component, Path, PathBuf};

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::json::{read_json_if_any, write_json};
use crate::{FORMAT, Folder, Result, files};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Provenance {
    format: u32,
    /// A hash of each input, by name.
    pub inputs: BTreeMap<String, String>,
    /// A hash of the graph, the problem and the length. Runs can be ranked against each other only if it is equal.
    pub case: String,
    /// The approximate number of rows to log, or `None` if the experiment set `telemetry.every`.
    pub default_rows: Option<u64>,
    /// By agent: a hash of its own file, by which it is known if it comes back with no id.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub sites: Vec<String>,
    /// By key: the path of a data file relative to the folder, which stays valid if the two are moved together.
    places: BTreeMap<String, PathBuf>,
    /// By name: the hash of each file that describes the run.
    files: BTreeMap<String, String>,
}

impl Provenance {
    pub fn new(inputs: BTreeMap<String, String>, case: String) -> Self {
        Self { format: FORMAT, inputs, case, ..Self::default() }
    }

    /// Reads `provenance.json`, or returns `None` if there is none, as in a run of the first release.
    pub fn read(folder: &Path) -> Result<Option<Self>> {
        read_json_if_any(&folder.join(files::PROVENANCE))
    }

    /// Writes `provenance.json`, unless it already has this content.
    pub fn write(&self, folder: &Folder) -> Result {
        if Self::read(folder.path()).is_ok_and(|stored| stored.as_ref() == Some(self)) {
            return Ok(());
        }
        folder.replace_durably(files::PROVENANCE, |file| write_json(file, self))
    }

    /// Records the hash of a file that dissent wrote, so that it is recognized later and may be replaced.
    pub fn add_file(&mut self, name: &str, content: &[u8]) {
        self.files.insert(name.to_owned(), digest(content));
    }

    pub fn has_file(&self, name: &str, content: &[u8]) -> bool {
        self.files.get(name) == Some(&digest(content))
    }

    /// Records where the data file of `key` is, relative to `folder`. `path` must be absolute.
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

/// The SHA-256 of `content` without its carriage returns, so that line endings do not matter.
fn digest(content: &[u8]) -> String {
    let mut hash = Sha256::new();
    for part in content.split(|&byte| byte == b'\r') {
        hash.update(part);
    }
    hex::encode(hash.finalize())
}
