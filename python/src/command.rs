//! The `dissent` command, within Python.

use std::ffi::OsString;
use std::path::PathBuf;

use dissent::host::{self, Interpreter};
use pyo3::prelude::*;

use crate::errors::{outside_ticks, stopped};
use crate::registry::Registry;

/// Runs the command on `arguments`, and returns its exit code. `python` and `prefix` start it again, and the user would
/// type `typed` to do so.
#[pyfunction]
pub(crate) fn main(
    py: Python,
    arguments: Vec<OsString>,
    python: PathBuf,
    prefix: Vec<OsString>,
    typed: Vec<String>,
    help: String,
    registry: &Registry,
) -> PyResult<u8> {
    let interpreter = Interpreter { program: python, arguments: prefix, typed, help };
    py.detach(|| outside_ticks(|| Ok(host::main_in(interpreter, arguments, &registry.0)))).map_err(stopped)
}
