//! A stored model's answers on new rows.

use std::path::PathBuf;

use dissent::host::Model;
use dissent_experiment::data::Prediction;
use pyo3::prelude::*;

use crate::log::Log;
use crate::process::work;

/// The labels of the classes. For each row its number, or the index of its class, or NaN. And the probabilities of each
/// row that has any.
type Predictions = (Vec<String>, Vec<f64>, Vec<Vec<f64>>);

/// Applies the model in `folder` to the rows in `data`, which is read with these keys.
#[pyfunction]
pub(crate) fn predict(
    py: Python,
    folder: PathBuf,
    data: PathBuf,
    keys: Vec<(String, String)>,
    log: &Log,
) -> PyResult<Predictions> {
    work(py, log, || {
        let model = Model::read(&folder)?;
        let split = |prediction| match prediction {
            Prediction::None => (f64::NAN, Vec::new()),
            Prediction::Number(number) => (number, Vec::new()),
            Prediction::Class(class, probabilities) => (class as f64, probabilities),
        };
        let (values, probabilities) = model.predict(&data, &keys)?.into_iter().map(split).unzip();
        Ok((model.classes().to_vec(), values, probabilities))
    })
}

/// The labels of the classes of the model in `folder`.
#[pyfunction]
pub(crate) fn classes(py: Python, folder: PathBuf) -> PyResult<Vec<String>> {
    work(py, &Log::default(), || Ok(Model::read(&folder)?.classes().to_vec()))
}
