//! What the engine makes of a stored run or comparison.

use std::path::PathBuf;

use dissent::host::{self, Grouping, Model, Query, Window};
use dissent::{Error, Source};
use dissent_experiment::data::Prediction;
use numpy::PyArray1;
use pyo3::prelude::*;

use crate::errors::stopped;
use crate::log::Log;
use crate::model::features;
use crate::process::work;
use crate::vectors::Array;

/// Refuses a summary that the engine could not read, such as one of a later format.
#[pyfunction]
pub(crate) fn check_summary(folder: PathBuf) -> PyResult<()> {
    dissent::Summary::read(&folder).map(drop).map_err(stopped)
}

/// The rows of `estimates.csv`, end to end, and how many they are.
#[pyfunction]
pub(crate) fn estimates(py: Python<'_>, folder: PathBuf) -> PyResult<(Array<'_>, usize)> {
    let rows = py.detach(|| host::estimates(&folder)).map_err(stopped)?;
    Ok((PyArray1::from_vec(py, rows.concat()), rows.len()))
}

/// A comparison's outcome as text, and each case's label with its table in JSON.
#[pyfunction]
pub(crate) fn standings(py: Python, folder: PathBuf) -> PyResult<(String, Vec<(String, String)>)> {
    let standings = py.detach(|| host::standings(&folder)).map_err(stopped)?;
    let mut tables = Vec::new();
    for (label, table) in standings.tables {
        let mut json = Vec::new();
        table.write_json(&mut json)?;
        tables.push((label, String::from_utf8_lossy(&json).into_owned()));
    }
    Ok((standings.text, tables))
}

/// For each figure of the report: the heading that it stands under, its name and its SVG.
#[pyfunction]
pub(crate) fn figures(py: Python, folder: PathBuf) -> PyResult<Vec<(&'static str, String, String)>> {
    py.detach(|| host::figures(&folder)).map_err(stopped)
}

/// Writes the report of a run, of a comparison or of several runs to `page`.
#[pyfunction]
pub(crate) fn write_report(py: Python, folders: Vec<PathBuf>, page: PathBuf) -> PyResult<()> {
    py.detach(|| host::write_report(&folders, &page)).map_err(stopped)
}

/// The table of `dissent bits` as CSV, and its warnings. A window is written `A..B`.
#[pyfunction]
pub(crate) fn bits(
    py: Python,
    folder: PathBuf,
    query: (Option<String>, Option<usize>, bool),
    ticks: Option<&str>,
    seconds: Option<&str>,
) -> PyResult<(String, Vec<String>)> {
    let (by, top, with_peaks) = query;
    let refusal = |key: &str, remedy: &str| stopped(Error::Input(format!("`{key}` will not do; {remedy}")));
    let bounds = "give the first and the last, from 0 and in rising order";
    let by = by.as_deref().map(Grouping::named).transpose().map_err(|remedy| refusal("by", remedy))?;
    let ticks = ticks.map(Window::of_ticks).transpose().map_err(|_| refusal("ticks", bounds))?;
    let seconds = seconds.map(Window::of_seconds).transpose().map_err(|_| refusal("seconds", bounds))?;
    let query = Query { by, top, window: ticks.or(seconds), with_peaks };
    let answer = py.detach(|| host::bits(&folder, &query)).map_err(stopped)?;
    Ok((answer.table.to_csv(), answer.warnings))
}

/// It completes the sentence "The bottleneck is ...".
#[pyfunction]
pub(crate) fn bottleneck(folder: PathBuf) -> PyResult<Option<String>> {
    host::bottleneck(&folder).map_err(stopped)
}

/// The labels of the classes, and whether they are text whatever they spell.
type Classes = (Vec<String>, bool);

/// The classes. For each row its number, or the index of its class, or NaN. And the probabilities of each
/// row that has any.
type Predictions = (Classes, Vec<f64>, Vec<Vec<f64>>);

/// Applies the model in `folder` to the rows in `data`.
#[pyfunction]
pub(crate) fn predict(py: Python, folder: PathBuf, data: PathBuf, log: &Log) -> PyResult<Predictions> {
    work(py, log, || {
        let model = Model::read(&folder)?;
        let split = |prediction| match prediction {
            Prediction::None => (f64::NAN, Vec::new()),
            Prediction::Number(number) => (number, Vec::new()),
            Prediction::Class(class, probabilities) => (class as f64, probabilities),
        };
        let (values, probabilities) = model.predict(&data, &[])?.into_iter().map(split).unzip();
        Ok((classes_of(&model), values, probabilities))
    })
}

/// The complete rows of `data` as the user's own model in `folder` takes them, and which rows those are.
#[pyfunction]
pub(crate) fn inputs<'py>(
    py: Python<'py>,
    folder: PathBuf,
    data: PathBuf,
    log: &Log,
) -> PyResult<(Classes, Bound<'py, PyAny>, Vec<bool>)> {
    let (classes, (rows, is_complete)) = work(py, log, || {
        let model = Model::read(&folder)?;
        let mut warnings = Vec::new();
        let rows = model.predictor.rows(&data, &Source::saving(&model.predictor, &[])?, &mut warnings)?;
        warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        Ok((classes_of(&model), rows))
    })?;
    Ok((classes, features(py, &rows)?, is_complete))
}

/// The labels of the classes of the model in `folder`.
#[pyfunction]
pub(crate) fn classes(py: Python, folder: PathBuf) -> PyResult<Classes> {
    work(py, &Log::default(), || Ok(classes_of(&Model::read(&folder)?)))
}

fn classes_of(model: &Model) -> Classes {
    (model.predictor.classes().to_vec(), model.predictor.has_text_labels)
}
