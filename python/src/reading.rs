//! What the engine makes of a stored run or comparison.

use std::path::PathBuf;

use dissent::host;
use pyo3::prelude::*;

use crate::errors::stopped;

/// Refuses a summary that the engine could not read, such as one of a later format.
#[pyfunction]
pub(crate) fn check_summary(folder: PathBuf) -> PyResult<()> {
    dissent::Summary::read(&folder).map(drop).map_err(stopped)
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

/// Writes the report to `page`.
#[pyfunction]
pub(crate) fn write_report(py: Python, folder: PathBuf, page: PathBuf) -> PyResult<()> {
    py.detach(|| host::write_report(&folder, &page)).map_err(stopped)
}
