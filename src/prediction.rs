//! Using the model that a folder holds on new rows.

#![cfg_attr(not(feature = "host"), allow(unreachable_pub))]

use std::path::Path;

use dissent_experiment::Source;
use dissent_experiment::data::{Prediction, Predictor};
use dissent_numerics::data::Loss;
use dissent_numerics::vector;
use dissent_record::{Cell, Summary, Table, files, model};

use crate::error::{Error, Result};
use crate::job::{self, Settings};

/// The mean of the estimates in a folder, with what it takes to use it.
pub struct Model {
    /// How rows become features, and outputs become labels.
    pub predictor: Predictor,
    weights: Vec<f64>,
}

impl Model {
    /// Reads the folder of a run or of an agent. It warns of a run that has not converged.
    pub fn read(folder: &Path) -> Result<Self> {
        let refusal = |cause: &str| Error::at(folder, cause);
        let estimates = model::read_estimates(folder)?;
        let predictor = match model::read_predictor::<Predictor>(folder)? {
            Some(predictor) => Some(predictor),
            // A run from before that file was written still names its data.
            None if folder.join(files::EXPERIMENT).is_file() => {
                let unread = |error| refusal(&format!("holds no model of data that can be read: {error}"));
                job::stored_draft(folder, None, &Settings::default()).map_err(unread)?.only_read().load()?.predictor()
            }
            None => None,
        };
        let predictor =
            predictor.ok_or_else(|| refusal("holds no model of data under a built-in loss, so it cannot predict"))?;
        if !predictor.fits(estimates[0].len()) {
            return Err(refusal("its estimates.csv and predictor.json do not fit each other; restore them"));
        }
        let summary = Summary::read_if_any(folder)?;
        if let Some(tick) = summary.as_ref().and_then(|summary| summary.estimates_tick) {
            tracing::warn!("{}: its extension has not finished, so this is the model of tick {tick}", folder.display());
        } else if let Some(nearness) = summary.filter(|it| it.converged == Some(false)).and_then(|it| it.nearness()) {
            tracing::warn!("{}: the run has not converged: {nearness}", folder.display());
        }
        Ok(Self { weights: vector::mean(&estimates.concat(), estimates[0].len()), predictor })
    }

    /// One for each row of the file. `keys` are those of `[data]` that say how it is saved.
    pub fn predict(&self, data: &Path, keys: &[(String, String)]) -> Result<Vec<Prediction>> {
        if self.predictor.is_own() {
            let remedy = "for a PyTorch model, use `dissent.load(folder).predict(X, make=model)` in Python";
            return Err(Error::Input(format!("the model is your own code, which alone can apply it; {remedy}")));
        }
        let mut warnings = Vec::new();
        let predictions =
            self.predictor.predict(&self.weights, data, &Source::saving(&self.predictor, keys)?, &mut warnings)?;
        warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        Ok(predictions)
    }

    /// What `dissent predict` prints.
    pub(crate) fn table(&self, predictions: Vec<Prediction>) -> Table {
        let mut columns = vec!["prediction".to_owned()];
        match self.predictor.loss() {
            Loss::Logistic => columns.push("probability".to_owned()),
            Loss::Softmax(_) => {
                columns.extend(self.predictor.classes().iter().map(|class| format!("probability_{class}")))
            }
            _ => {}
        }
        let row = |prediction| match prediction {
            Prediction::None => vec![Cell::Empty; columns.len()],
            Prediction::Number(number) => vec![number.into()],
            Prediction::Class(class, probabilities) => {
                let shown = &probabilities[probabilities.len() + 1 - columns.len()..];
                [self.predictor.classes()[class].as_str().into()]
                    .into_iter()
                    .chain(shown.iter().map(|&it| it.into()))
                    .collect()
            }
        };
        Table { rows: predictions.into_iter().map(row).collect(), columns }
    }
}
