//! All that it takes, beside the weights, to use a model on new rows.

use std::path::Path;
use std::sync::Arc;

use dissent_formats::Column;
use dissent_formats::data::{Columns, Missing, Options, Origin};
use dissent_numerics::data::{Examples, Loss, Scaling};
use dissent_numerics::mlp::Mlp;
use serde::{Deserialize, Serialize};

use super::Dataset;
use super::spec::{DataSpec, listed};
use crate::InputError;

/// The name of a negative class whose labels are not known, or are too many to list.
const OTHER: &str = "other";

/// How rows become features, and outputs become the user's labels. It holds no row.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Predictor {
    loss: Loss,
    /// With none, the model is linear.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    network: Option<Mlp>,
    /// The dimension of a user's own model. Only its code can apply it, to the [`rows`](Self::rows) that this reads.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    own_dimension: Option<usize>,
    features: usize,
    /// Under softmax in the order of their weights, and else the negative one first. Empty for a regression.
    classes: Vec<String>,
    source: Origin,
    /// Empty unless the features were standardized.
    scalings: Vec<Scaling>,
    pub(crate) drop_incomplete: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    missing: Option<Missing>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    as_written: Option<bool>,
    /// Whether the classes are text, even if they spell numbers.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_text_labels: bool,
}

/// How a file of new rows is saved. [`Source::saving`](crate::Source::saving) gives it.
pub struct Saving(pub(crate) DataSpec);

/// What a model says of one row.
#[derive(Clone, Debug, PartialEq)]
pub enum Prediction {
    /// The row is incomplete, and `data.drop_incomplete` lets that pass.
    None,
    /// That of a regression.
    Number(f64),
    /// An index into [`Predictor::classes`], and the probability of each class. The hinge loss gives none.
    Class(usize, Vec<f64>),
}

impl Predictor {
    pub(crate) fn new(
        (loss, network, own_dimension): (Loss, Option<Mlp>, Option<usize>),
        spec: &DataSpec,
        data: &Dataset,
    ) -> Self {
        let survey = &data.survey;
        let name = |(class, labels): (usize, &Vec<String>)| match &labels[..] {
            [] => spec.classes.iter().flatten().nth(class).map_or(OTHER.to_owned(), |label| label.clone().into()),
            labels => labels.join("|"),
        };
        let position = |column: &Column| if let Column::Position(index) = column { Some(*index) } else { None };
        let source = match (&survey.columns, &survey.recipe) {
            (_, Some(recipe)) => Origin::Table(recipe.clone()),
            (&Columns::Indexed { zero_based, width }, _) => Origin::Libsvm {
                zero_based,
                width,
                ignored: listed(&spec.ignore).iter().filter_map(position).collect(),
            },
            _ => Origin::Images,
        };
        Self {
            loss,
            network,
            own_dimension,
            features: survey.features,
            classes: survey.labels.iter().enumerate().map(name).collect(),
            source,
            scalings: data.scalings.clone(),
            drop_incomplete: spec.drop_incomplete,
            missing: spec.missing.clone(),
            as_written: spec.as_written,
            has_text_labels: survey.has_text_labels,
        }
    }

    /// Whether the model is the user's own code, which [`predict`](Self::predict) cannot apply.
    pub fn is_own(&self) -> bool {
        self.own_dimension.is_some()
    }

    /// The labels as the data has them. A class of several labels has them all, with `|` between them.
    pub fn classes(&self) -> &[String] {
        &self.classes
    }

    pub fn loss(&self) -> Loss {
        self.loss
    }

    /// Whether its parts fit each other, and so many weights.
    pub fn fits(&self, dimension: usize) -> bool {
        let classes = if self.loss.classifies() { self.loss.outputs().max(2) } else { 0 };

        let has_features = match &self.source {
            Origin::Table(recipe) => recipe.feature_names().count() == self.features,
            _ => true,
        };
        let needed = match &self.network {
            Some(mlp) => {
                ((mlp.features(), mlp.classes()) == (self.features, self.loss.outputs())).then(|| mlp.dimension())
            }
            None => self.features.checked_add(1).and_then(|width| width.checked_mul(self.loss.outputs())),
        };
        self.own_dimension.or(needed) == Some(dimension) && self.classes.len() == classes && has_features
    }

    /// A prediction for each row of a file. `weights` must [fit](Self::fits).
    pub fn predict(
        &self,
        weights: &[f64],
        path: &Path,
        saving: &Saving,
        warnings: &mut Vec<String>,
    ) -> Result<Vec<Prediction>, InputError> {
        let (rows, is_complete) = self.rows(path, saving, warnings)?;
        let mut predictions = self.outputs(weights, &rows).into_iter().map(|outputs| self.prediction(outputs));
        let next = |is_complete: bool| is_complete.then(|| predictions.next()).flatten().unwrap_or(Prediction::None);
        Ok(is_complete.into_iter().map(next).collect())
    }

    /// The complete rows of a file, as the model takes them, and whether each row of the file is one of those.
    pub fn rows(
        &self,
        path: &Path,
        saving: &Saving,
        warnings: &mut Vec<String>,
    ) -> Result<(Arc<Examples>, Vec<bool>), InputError> {
        let Saving(spec) = saving;
        let missing = spec.missing.as_ref().or(self.missing.as_ref()).cloned();
        let options = Options { missing, as_written: self.as_written, ..spec.options(true) };
        let (rows, is_complete) = self.source.read_new_rows(path, &options, self.features, warnings)?;
        let unfit =
            format!("has rows that do not fit the model's {} features; name a file like its data", self.features);
        let rows =
            Arc::new(rows).adapted(self.features, &self.scalings).ok_or(InputError::Content(path.into(), unfit))?;
        Ok((rows, is_complete))
    }

    /// By row.
    fn outputs(&self, weights: &[f64], rows: &Examples) -> Vec<Vec<f64>> {
        let mut by_row = vec![Vec::new(); rows.labels.len()];
        match &self.network {
            Some(mlp) => mlp.for_each_output(weights, rows, |row, logits| by_row[row] = logits.to_vec()),
            None => {
                for block in weights.chunks_exact(self.features + 1) {
                    by_row.iter_mut().zip(rows.predictions(block)).for_each(|(outputs, output)| outputs.push(output));
                }
            }
        }
        by_row
    }

    /// As in a run's accuracy, an output of 0 is negative, and the first of equal classes wins.
    fn prediction(&self, outputs: Vec<f64>) -> Prediction {
        if !self.loss.classifies() {
            return Prediction::Number(outputs[0]);
        }
        let mut logits = if outputs.len() == 1 { vec![0.0, outputs[0]] } else { outputs };
        let class = (0..logits.len()).fold(0, |best, class| if logits[class] > logits[best] { class } else { best });
        dissent_numerics::data::to_probabilities(&mut logits);
        Prediction::Class(class, if self.loss == Loss::Hinge { Vec::new() } else { logits })
    }
}
