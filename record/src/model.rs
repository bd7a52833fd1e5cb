//! A trained model on disk: `estimates.csv`, and `predictor.json` if it fits data. A run folder has them, and so has
//! the folder that an agent takes home.

use std::path::Path;

use serde::de::{DeserializeOwned, IgnoredAny};
use serde::{Deserialize, Serialize};

use crate::json::{read_json, write_json};
use crate::ownership::{Ownership, has_header_of_estimates};
use crate::table::for_each_row;
use crate::{FORMAT, Folder, RecordError, files, results};

#[derive(Serialize, Deserialize)]
struct PredictorFile<T> {
    format: u32,
    predictor: T,
}

/// The text of `predictor.json`.
pub fn predictor_text(predictor: &impl Serialize) -> String {
    let mut text = Vec::new();
    write_json(&mut text, &PredictorFile { format: FORMAT, predictor }).expect("writing to memory does not fail");
    String::from_utf8_lossy(&text).into_owned()
}

/// Reads `predictor.json`, or returns `None` if the folder has none.
pub fn read_predictor<T: DeserializeOwned>(folder: &Path) -> Result<Option<T>, RecordError> {
    let path = folder.join(files::PREDICTOR);
    path.is_file().then(|| read_json(&path).map(|file: PredictorFile<T>| file.predictor)).transpose()
}

pub(crate) fn has_predictor(folder: &Path) -> bool {
    matches!(read_predictor::<IgnoredAny>(folder), Ok(Some(_)))
}

/// Reads `estimates.csv`: at least one row, all of one length, and all finite.
pub fn read_estimates(folder: &Path) -> Result<Vec<Vec<f64>>, RecordError> {
    let path = folder.join(files::ESTIMATES);
    if !path.is_file() {
        let remedy = "name the --out of a run or an agent that has ended, or one of a comparison's runs";
        return Err(RecordError::invalid(folder, format_args!("holds no {}; {remedy}", files::ESTIMATES)));
    }
    let mut rows = Vec::new();
    for_each_row(&path, |row: Vec<f64>| rows.push(row.into_iter().skip(1).collect::<Vec<_>>()))?;
    let is_sound = |row: &Vec<f64>| row.len() == rows[0].len() && row.iter().all(|value| value.is_finite());
    if rows.is_empty() || !rows.iter().all(is_sound) || !has_header_of_estimates(&path) {
        return Err(RecordError::unreadable(
            &path,
            "it must have the columns agent,w0,w1,... and rows of finite numbers",
        ));
    }
    Ok(rows)
}

/// The folder of one agent's model. It is locked from the start, so that a run is not wasted on one that will not do.
pub struct AgentFolder(Folder);

impl AgentFolder {
    /// With `overwrite`, it may hold an earlier model of an agent, which stays until the new one is written.
    pub fn claim(path: &Path, overwrite: bool) -> Result<Self, RecordError> {
        if Ownership::of(path).has_run() {
            return Err(RecordError::invalid(path, "holds a whole run; choose another --out"));
        }
        let estimates = path.join(files::ESTIMATES);
        for (name, is_ours) in [
            (files::ESTIMATES, estimates.is_file() && has_header_of_estimates(&estimates)),
            (files::PREDICTOR, has_predictor(path)),
        ] {
            if path.join(name).symlink_metadata().is_err() {
                continue;
            } else if !is_ours {
                return Err(RecordError::not_ours(&path.join(name)));
            } else if !overwrite {
                let cause = "already holds a model; choose another --out, or pass --force to replace it";
                return Err(RecordError::invalid(path, cause));
            }
        }
        Folder::claim(path).map(Self)
    }

    /// The estimate goes first and comes last, so that it never stands beside the predictor of another run.
    pub fn write(self, agent: usize, estimate: &[f64], predictor: Option<&str>) -> Result<(), RecordError> {
        let Self(folder) = self;
        folder.remove(files::ESTIMATES)?;
        match predictor {
            Some(text) => folder.replace_durably(files::PREDICTOR, |file| file.write_all(text.as_bytes()))?,
            None => folder.remove(files::PREDICTOR)?,
        }
        folder.replace_durably(files::ESTIMATES, |file| results::estimates(file, agent, estimate, estimate.len()))
    }
}
