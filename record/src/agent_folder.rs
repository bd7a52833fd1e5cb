//! The folder that an agent takes home.

use std::path::Path;

use crate::model::{has_header_of_estimates, has_predictor};
use crate::ownership::Ownership;
use crate::{Folder, RecordError, Result, files, results};

/// The folder of one agent's model. It is locked from the start, so that a run is not wasted on one that will not do.
pub struct AgentFolder(Folder);

impl AgentFolder {
    /// With `overwrite`, it may hold an earlier model of an agent, which stays until the new one is written.
    pub fn claim(path: &Path, overwrite: bool) -> Result<Self> {
        if Ownership::of(path).has_run {
            return Err(RecordError::NotAnAgents(path.into()));
        }
        let estimates = path.join(files::ESTIMATES);
        for (name, is_ours) in [
            (files::ESTIMATES, estimates.is_file() && has_header_of_estimates(&estimates)),
            (files::PREDICTOR, has_predictor(path)),
        ] {
            if path.join(name).symlink_metadata().is_err() {
                continue;
            } else if !is_ours {
                return Err(RecordError::NotOurs(path.join(name)));
            } else if !overwrite {
                return Err(RecordError::HoldsModel(path.into()));
            }
        }
        Folder::claim(path).map(Self)
    }

    /// The estimate goes first and comes last, so that it never stands beside the predictor of another run.
    pub fn write(self, agent: usize, estimate: &[f64], predictor: Option<&str>) -> Result {
        let Self(folder) = self;
        folder.remove(files::ESTIMATES)?;
        match predictor {
            Some(text) => folder.replace_durably(files::PREDICTOR, |file| file.write_all(text.as_bytes()))?,
            None => folder.remove(files::PREDICTOR)?,
        }
        folder.replace_durably(files::ESTIMATES, |file| results::estimates(file, agent, estimate, estimate.len()))
    }
}
