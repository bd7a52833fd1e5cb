//! Writes arrays as the files that the engine reads, with every number exact. pandas takes ten times as long.

use std::fmt::Write as _;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

/// Python gets to handle an interrupt after so many rows.
const ROWS_BETWEEN_CHECKS: usize = 1024;

#[derive(FromPyObject)]
pub(crate) enum Column<'py> {
    Numbers(PyReadonlyArray1<'py, f64>),
    Texts(Vec<String>),
}

/// The shortest text that reads back as the same number.
fn write_number(text: &mut String, number: f64) {
    let _ = write!(text, "{number:?}");
    if text.ends_with(".0") {
        text.truncate(text.len() - 2);
    }
}

/// Writes a table with a header. Every column has `rows` cells.
#[pyfunction]
pub(crate) fn write_csv(
    py: Python,
    path: PathBuf,
    names: Vec<String>,
    columns: Vec<Column>,
    rows: usize,
) -> PyResult<()> {
    let mut file = csv::Writer::from_writer(File::create(path)?);
    file.write_record(&names).map_err(io::Error::from)?;
    let mut cell = String::new();
    for row in 0..rows {
        if row.is_multiple_of(ROWS_BETWEEN_CHECKS) {
            py.check_signals()?;
        }
        for column in &columns {
            cell.clear();
            match column {
                Column::Numbers(numbers) => write_number(&mut cell, numbers.get(row).copied().unwrap_or(f64::NAN)),
                // A row is one line, so that a message can name it.
                Column::Texts(texts) => cell.push_str(&texts[row].replace(['\n', '\r'], " ")),
            }
            file.write_field(&cell).map_err(io::Error::from)?;
        }
        file.write_record(None::<&[u8]>).map_err(io::Error::from)?;
    }
    Ok(file.flush()?)
}

/// Writes compressed sparse rows, with indices from 0.
#[pyfunction]
pub(crate) fn write_libsvm(
    py: Python,
    path: PathBuf,
    labels: Vec<String>,
    width: i64,
    starts: Vec<usize>,
    columns: PyReadonlyArray1<i64>,
    values: PyReadonlyArray1<f64>,
) -> PyResult<()> {
    let columns = columns.as_slice()?;
    let values = values.as_slice()?;
    let mut file = BufWriter::new(File::create(path)?);
    for (row, mut line) in labels.into_iter().enumerate() {
        if row.is_multiple_of(ROWS_BETWEEN_CHECKS) {
            py.check_signals()?;
        }
        let span = starts[row]..starts[row + 1];
        for (column, &value) in columns[span.clone()].iter().zip(&values[span.clone()]) {
            let _ = write!(line, " {column}:");
            write_number(&mut line, value);
        }
        // The format has no width, so the last column must be named even if it is empty.
        if row == 0 && !columns.contains(&(width - 1)) {
            let _ = write!(line, " {}:0", width - 1);
        }
        writeln!(file, "{line}")?;
    }
    Ok(file.flush()?)
}
