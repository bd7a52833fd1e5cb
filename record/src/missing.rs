//! `missing-agents.json`

use std::path::Path;

use dissent_numerics::graph::Site;
use serde::{Deserialize, Serialize};

use crate::folder::{remove_file, replace_file};
use crate::json::{read_json, write_json};
use crate::{FORMAT, Result, files};

/// What a coordinator is waiting for. The folder has the file only while it is, or if the run has failed for that.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Missing {
    format: u32,
    pub(crate) nodes: usize,
    pub(crate) missing: Vec<MissingAgent>,
    pub(crate) trouble: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct MissingAgent {
    pub(crate) agent: usize,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub(crate) name: String,
    pub(crate) reason: String,
}

impl Missing {
    /// `agents` come with their reasons. Gives nothing if nothing is amiss.
    pub fn new<'a>(
        nodes: usize,
        agents: impl Iterator<Item = (Site<'a>, &'a str)>,
        trouble: Option<String>,
    ) -> Option<Self> {
        let entry = |(Site { id, name }, reason): (Site, &str)| MissingAgent {
            agent: id,
            name: name.into(),
            reason: reason.into(),
        };
        let missing: Vec<_> = agents.map(entry).collect();
        (!missing.is_empty() || trouble.is_some()).then_some(Self { format: FORMAT, nodes, missing, trouble })
    }

    /// The file may go at any moment, so one that cannot be read counts as absent.
    pub(crate) fn read(folder: &Path) -> Option<Self> {
        let path = folder.join(files::MISSING);
        path.is_file().then(|| read_json(&path))?.ok()
    }

    /// Writes the file, or removes it. The caller must hold the folder's lock. A user's file of that name is left.
    pub fn store(missing: Option<&Self>, folder: &Path) -> Result {
        match missing {
            _ if folder.join(files::MISSING).exists() && Self::read(folder).is_none() => Ok(()),
            Some(missing) => replace_file(folder, files::MISSING, false, |file| write_json(file, missing)),
            None => remove_file(folder, files::MISSING),
        }
    }
}
