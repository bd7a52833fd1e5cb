//! All that it takes, beside the weights, to use a model on new rows.

use std::path::Path;
use std::sync::Arc;

use dissent_numerics::data::{Dense, Examples, Loss, Rows, Scaling};
use serde::{Deserialize, Serialize};

use super::data_file::{Columns, IncompleteRows};
use super::formats::{self, Opened};
use super::recipe::Recipe;
use super::spec::{DataSpec, Format, OneOrMore, listed};
use super::{Dataset, libsvm, table};
use crate::InputError;
use crate::error::TextError;
use crate::text::Column;

/// The name of a negative class whose labels are not known, or are too many to list.
const OTHER: &str = "other";

/// How rows become features, and outputs become the user's labels. It holds no row.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Predictor {
    loss: Loss,
    features: usize,
    /// Under softmax in the order of their weights, and else the negative one first. Empty for a regression.
    classes: Vec<String>,
    source: Source,
    /// Empty unless the features were standardized.
    scalings: Vec<Scaling>,
    drop_incomplete: bool,
}

/// What the model was trained on.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Source {
    Table(Recipe),
    Libsvm { zero_based: bool, ignored: Vec<i64> },
    Images,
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
    pub(crate) fn new(loss: Loss, spec: &DataSpec, data: &Dataset) -> Self {
        let survey = &data.survey;
        let name = |(class, labels): (usize, &Vec<String>)| match &labels[..] {
            [] => spec.classes.iter().flatten().nth(class).map_or(OTHER.to_owned(), |label| label.clone().into()),
            labels => labels.join("|"),
        };
        let position = |column: &Column| if let Column::Position(index) = column { Some(*index) } else { None };
        let source = match (&survey.columns, &survey.recipe) {
            (_, Some(recipe)) => Source::Table(recipe.clone()),
            (&Columns::Indexed { zero_based }, _) => {
                Source::Libsvm { zero_based, ignored: listed(&spec.ignore).iter().filter_map(position).collect() }
            }
            _ => Source::Images,
        };
        Self {
            loss,
            features: survey.features,
            classes: survey.labels.iter().enumerate().map(name).collect(),
            source,
            scalings: data.scalings.clone(),
            drop_incomplete: spec.drop_incomplete,
        }
    }

    /// The labels as the data has them. A class of several labels has them all, with `|` between them.
    pub fn classes(&self) -> &[String] {
        &self.classes
    }

    /// The loss that the model was trained under.
    pub fn loss(&self) -> Loss {
        self.loss
    }

    pub(crate) fn drops_incomplete(&self) -> bool {
        self.drop_incomplete
    }

    /// Whether its parts fit each other, and so many weights.
    pub fn fits(&self, dimension: usize) -> bool {
        let classes = if self.loss.classifies() { self.loss.outputs().max(2) } else { 0 };
        let encoded = |count: usize| if count > 2 { count } else { 1 };
        let has_features = match &self.source {
            Source::Table(recipe) => {
                recipe.inputs.iter().map(|input| encoded(input.categories.len())).sum::<usize>() == self.features
            }
            _ => true,
        };
        let needed = self.features.checked_add(1).and_then(|width| width.checked_mul(self.loss.outputs()));
        needed == Some(dimension) && self.classes.len() == classes && has_features
    }

    /// A prediction for each row of a file. `weights` must [fit](Self::fits).
    pub fn predict(
        &self,
        weights: &[f64],
        path: &Path,
        saving: &Saving,
        warnings: &mut Vec<String>,
    ) -> Result<Vec<Prediction>, InputError> {
        let Saving(spec) = saving;
        let (rows, is_complete) = self.read(path, spec.clone(), warnings)?;
        let rows = Arc::new(rows).adapted(self.features, &self.scalings).ok_or_else(|| {
            InputError::in_file(
                path,
                format_args!(
                    "has rows that do not fit the model's {} features; name a file like its data",
                    self.features
                ),
            )
        })?;
        let outputs: Vec<_> = weights.chunks_exact(self.features + 1).map(|block| rows.predictions(block)).collect();
        let mut predictions =
            (0..rows.labels.len()).map(|row| self.prediction(outputs.iter().map(|of| of[row]).collect()));
        let next = |is_complete: bool| is_complete.then(|| predictions.next()).flatten().unwrap_or(Prediction::None);
        Ok(is_complete.into_iter().map(next).collect())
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

    /// The complete rows, and for every row whether it is one of those.
    fn read(
        &self,
        path: &Path,
        spec: DataSpec,
        warnings: &mut Vec<String>,
    ) -> Result<(Examples, Vec<bool>), InputError> {
        let all_of = |file: super::DataFile| {
            let count = file.labels.len();
            Ok((file.take(vec![0.0; count], &[(0..count).collect()])?.0.remove(0), vec![true; count]))
        };
        let refusal = |cause: &str| Err(InputError::in_file(path, cause));
        match (formats::names_images(path, &spec), &self.source) {
            (true, Source::Images) => return all_of(formats::read(path, "t10k", &spec, true, warnings)?),
            (true, _) => return refusal("is a folder, but the model was trained on a table; name a file"),
            (_, Source::Images) => {
                return refusal("is no folder of IDX files, on which the model was trained; name one");
            }
            _ => {}
        }
        let is_libsvm = |text: &str| {
            libsvm::matches_format(text)
                || (matches!(self.source, Source::Libsvm { .. }) && libsvm::matches_format(&libsvm::with_labels(text)))
        };
        let Opened { text, format, spec, mut notes } = formats::open(path, &spec, is_libsvm)?;
        let fault = |error: TextError| error.in_file(path);
        let recipe = match (&self.source, format) {
            (Source::Libsvm { zero_based, ignored }, Format::Libsvm) => {
                let is_zero_based = spec.zero_based.unwrap_or(*zero_based);
                let shift = i64::from(*zero_based) - i64::from(is_zero_based);
                let ignore = ignored.iter().map(|index| Column::Position(index.saturating_add(shift))).collect();
                let spec = DataSpec { zero_based: Some(is_zero_based), ignore: Some(OneOrMore::More(ignore)), ..spec };
                let rows = libsvm::read(&libsvm::with_labels(&text), &spec, true, &mut IncompleteRows::new(false));
                return all_of(rows.map_err(fault)?);
            }
            (_, Format::Libsvm) => {
                return refusal("is in LIBSVM's format, but the model was trained on a table; give one");
            }
            (Source::Table(recipe), _) => recipe,
            _ => &Recipe::plain(self.features),
        };
        let mut incomplete = IncompleteRows::new(spec.drop_incomplete);
        let (values, is_complete) =
            table::read_new_rows(&text, &spec, recipe, &mut incomplete, &mut notes).map_err(fault)?;
        let IncompleteRows { dropped, first_line, .. } = incomplete;
        let note = || {
            TextError::at(
                first_line,
                format_args!("is the first of {dropped} incomplete row(s), which get no prediction"),
            )
        };
        warnings.extend(notes.into_iter().chain((dropped > 0).then(note)).map(|note| fault(note).0));
        let rows = Rows::Dense(Dense::new(self.features, values));
        Ok((Examples { rows, labels: vec![0.0; is_complete.iter().filter(|&&it| it).count()] }, is_complete))
    }
}
