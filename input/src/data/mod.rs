//! The `[data]` table: reading rows and dealing them out to agents.

mod idx;

use std::ops::Range;
use std::path::{Path, PathBuf};

use dissent_model::data::{Examples, Rows};
use serde::{Deserialize, Serialize};

use crate::InputError;
use crate::error::KeyError;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct DataSpec {
    pub(crate) path: Option<PathBuf>,
    pub(crate) rows: Option<usize>,
    pub(crate) positive: Option<Vec<u8>>,
}

/// What can be said about data without showing a row of it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Survey {
    pub rows: usize,
    pub features: usize,
    /// A hash of the content, which does not depend on how the file was packed.
    pub fingerprint: String,
}

impl std::fmt::Display for Survey {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "{} rows, {} features, hash {:.12}", self.rows, self.features, self.fingerprint)
    }
}

pub(crate) struct Dataset {
    pub(crate) survey: Survey,
    pub(crate) shares: Vec<Examples>,
    pub(crate) test_set: Option<std::sync::Arc<Examples>>,
}

impl Dataset {
    pub(crate) fn load(
        spec: &mut DataSpec,
        agents: usize,
        locate: &dyn Fn(KeyError) -> InputError,
    ) -> Result<Self, InputError> {
        let path = spec.path.clone().ok_or_else(|| locate(KeyError::new("data.path", "is missing; name the data")))?;
        let mut dataset = Self::read(spec, &path, agents, 0..agents)?;
        if idx::find(&path, "t10k", "images-idx3").is_some() {
            let images = idx::Images::open(&path, "t10k")?;
            let positive = spec.positive.clone().unwrap_or_default();
            let labels: Vec<_> =
                images.labels.iter().map(|label| if positive.contains(label) { 1.0 } else { -1.0 }).collect();
            let pixels = images.read(&[(0..labels.len()).collect()])?.0.remove(0);
            dataset.test_set = Some(Examples { rows: Rows::Pixels(pixels), labels }.into());
        }
        spec.rows = Some(dataset.survey.rows);
        Ok(dataset)
    }

    fn read(spec: &DataSpec, path: &Path, agents: usize, keep: Range<usize>) -> Result<Self, InputError> {
        let images = idx::Images::open(path, "train")?;
        let (held, rows) = (images.labels.len(), spec.rows.unwrap_or(images.labels.len()));
        if !(agents..=held).contains(&rows) {
            let cause =
                format_args!("`data.rows` is {rows}, but must be from {agents} (one an agent) to its {held} rows");
            return Err(InputError::in_file(path, cause));
        }
        let positive = spec.positive.as_ref().ok_or_else(|| InputError::in_file(path, "set `data.positive`"))?;
        let labels: Vec<_> =
            images.labels.iter().map(|label| if positive.contains(label) { 1.0 } else { -1.0 }).collect();
        let picks: Vec<Vec<_>> =
            keep.map(|agent| (agent * rows / agents..(agent + 1) * rows / agents).collect()).collect();
        let features = images.width;
        let (pixels, fingerprint) = images.read(&picks)?;
        let share = |(pixels, picks): (_, &Vec<usize>)| Examples {
            rows: Rows::Pixels(pixels),
            labels: picks.iter().map(|&row| labels[row]).collect(),
        };
        Ok(Self {
            survey: Survey { rows, features, fingerprint },
            test_set: None,
            shares: pixels.into_iter().zip(&picks).map(share).collect(),
        })
    }
}

/// What an agent is asked to read. It holds no path: the agent reads only what its own `--data` names.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Request {
    spec: DataSpec,
    agents: usize,
}

impl Request {
    pub(crate) fn new(spec: &DataSpec, agents: usize) -> Self {
        Self { spec: DataSpec { path: None, ..spec.clone() }, agents }
    }

    pub fn read_share(&self, path: &Path, agent: usize) -> Result<(Survey, Examples), InputError> {
        let Dataset { survey, mut shares, .. } = Dataset::read(&self.spec, path, self.agents, agent..agent + 1)?;
        Ok((survey, shares.remove(0)))
    }
}
