//! A trained model on disk: `estimates.csv`, and `predictor.json` if it fits data. A run folder has them, and so has
//! the folder that an agent takes home. A later run may start from it.

use std::path::Path;

use serde::de::{DeserializeOwned, IgnoredAny};
use serde::{Deserialize, Serialize};

use crate::json::read_json;
use crate::table::{first_line, rows_of};
use crate::{FORMAT, RecordError, Result, files};

/// Enough for the columns of the greatest dimension.
const LONGEST_HEADER: u64 = 16 * dissent_numerics::MAX_DIMENSION as u64;

#[derive(Serialize, Deserialize)]
struct PredictorFile<T> {
    format: u32,
    predictor: T,
}

pub fn predictor_text(predictor: &impl Serialize) -> String {
    serde_json::to_string_pretty(&PredictorFile { format: FORMAT, predictor }).expect("a predictor is JSON") + "\n"
}

pub fn read_predictor<T: DeserializeOwned>(folder: &Path) -> Result<Option<T>> {
    let path = folder.join(files::PREDICTOR);
    path.is_file().then(|| read_json(&path).map(|file: PredictorFile<T>| file.predictor)).transpose()
}

pub(crate) fn has_predictor(folder: &Path) -> bool {
    matches!(read_predictor::<IgnoredAny>(folder), Ok(Some(_)))
}

/// Reads `estimates.csv`: at least one row, all of one length, and all finite.
pub fn read_estimates(folder: &Path) -> Result<Vec<Vec<f64>>> {
    let path = folder.join(files::ESTIMATES);
    if !path.is_file() {
        return Err(RecordError::NoEstimates(folder.into()));
    }
    let weights = |row: Vec<f64>| row.into_iter().skip(1).collect();
    let rows = rows_of(&path, false)?.map(|row| row.map(weights)).collect::<Result<Vec<Vec<_>>>>()?;
    let is_sound = |row: &Vec<f64>| row.len() == rows[0].len() && row.iter().all(|value| value.is_finite());
    if rows.is_empty() || !rows.iter().all(is_sound) || !has_header_of_estimates(&path) {
        let cause = "it must have the columns agent,w0,w1,... and rows of finite numbers";
        return Err(RecordError::unreadable(&path, cause));
    }
    Ok(rows)
}

/// `warm-start.csv`. Each matrix has one row an agent.
pub struct Start {
    pub dimension: usize,
    /// Those of all the runs that led up to this one.
    pub ticks: u64,
    pub estimates: Vec<f64>,
    pub corrections: Vec<f64>,
    /// Where the first of those runs started.
    pub first: Vec<f64>,
}

impl Start {
    const KINDS: [&str; 3] = ["estimate", "correction", "first"];

    pub fn read(path: &Path) -> Result<Self> {
        let unfit = || RecordError::unreadable(path, format!("it is no {}", files::WARM_START));
        if !path.is_file() {
            return Err(unfit());
        }
        let rows = rows_of::<(String, usize, u64, Vec<f64>)>(path, false)?.collect::<Result<Vec<_>>>();
        let rows =
            rows.ok().filter(|rows| !rows.is_empty() && rows.len() % Self::KINDS.len() == 0).ok_or_else(unfit)?;
        let (agents, ticks, dimension) = (rows.len() / Self::KINDS.len(), rows[0].2, rows[0].3.len());
        let mut matrices = Self::KINDS.map(|_| Vec::new());
        for (place, (kind, agent, age, row)) in rows.into_iter().enumerate() {
            let is_in_place = (&*kind, agent, age) == (Self::KINDS[place / agents], place % agents, ticks);
            if !is_in_place || dimension == 0 || !row.iter().all(|value| value.is_finite()) {
                return Err(unfit());
            }
            matrices[place / agents].extend(row);
        }
        let [estimates, corrections, first] = matrices;
        Ok(Self { dimension, ticks, estimates, corrections, first })
    }

    pub fn to_csv(&self) -> String {
        let mut text = "kind,agent,ticks".to_owned();
        text.extend((0..self.dimension).map(|weight| format!(",w{weight}")));
        for (kind, matrix) in Self::KINDS.iter().zip([&self.estimates, &self.corrections, &self.first]) {
            for (agent, row) in matrix.chunks_exact(self.dimension).enumerate() {
                text += &format!("\n{kind},{agent},{}", self.ticks);
                text.extend(row.iter().map(|value| format!(",{value:?}")));
            }
        }
        text + "\n"
    }
}

/// Whether the columns are `agent,w0,w1,...`, and no others.
pub(crate) fn has_header_of_estimates(path: &Path) -> bool {
    let Some(line) = first_line(path, LONGEST_HEADER) else { return false };
    let weights = line.strip_prefix("agent,");
    weights.is_some_and(|weights| weights.split(',').enumerate().all(|(index, name)| name == format!("w{index}")))
}
