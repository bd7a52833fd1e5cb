//! A function in Python, behind the engine's trait.

use dissent::data::{Examples, Rows};
use dissent::objective::{Curvature, Function, Instance};
use dissent_numerics::fail;
use numpy::{PyArray1, PyArrayMethods};
use pyo3::prelude::*;

use crate::errors::{in_python, returned};
use crate::vectors::{self, Array};

pub(crate) struct PythonFunction {
    /// Takes a point, and returns the value and a subgradient.
    evaluate: Py<PyAny>,
    curvature: Option<Curvature>,
}

impl PythonFunction {
    /// `make` takes an agent's id, the number of agents and its rows, and returns its function.
    pub(crate) fn new(make: &Py<PyAny>, instance: &Instance, curvature: Option<Curvature>) -> Self {
        let evaluate = in_python(|py| {
            let rows = instance.rows.as_ref().map(|rows| rows_for_python(py, rows)).transpose()?;
            make.call1(py, (instance.agent, instance.agents, rows))
        });
        Self { evaluate, curvature }
    }

    fn at<'py>(&self, py: Python<'py>, w: &[f64]) -> PyResult<(f64, Bound<'py, PyAny>)> {
        let answer = self.evaluate.bind(py).call1((vectors::array(py, w),))?;
        let (value, gradient) = returned(&answer, "a tuple of its value and its gradient")?;
        let mut only = [0.0];
        vectors::fill_from(&mut only, &value, "as its value")?;
        Ok((only[0], gradient))
    }
}

impl Function for PythonFunction {
    fn value(&self, w: &[f64]) -> f64 {
        in_python(|py| Ok(self.at(py, w)?.0))
    }

    fn subgradient(&self, w: &[f64], out: &mut [f64]) {
        let gradient = in_python(|py| vectors::numbers(&self.at(py, w)?.1, "as its gradient"));
        let (given, wanted) = (gradient.len(), out.len());
        if given != wanted {
            fail(&format!("gave a gradient of {given} value(s), but `problem.dimension` is {wanted}"));
        }
        out.copy_from_slice(&gradient);
    }

    fn curvature(&self) -> Option<Curvature> {
        self.curvature
    }
}

/// X and y. X has a last column of ones, for the bias, and is sparse if the rows are.
fn rows_for_python<'py>(py: Python<'py>, examples: &Examples) -> PyResult<(Bound<'py, PyAny>, Array<'py>)> {
    let shape = (examples.labels.len(), examples.features() + 1);
    let features = if matches!(examples.rows, Rows::Sparse(_)) {
        let mut values = Vec::new();
        let mut columns = Vec::new();
        let mut starts = vec![0];
        examples.for_each_row(|_, entries| {
            columns.extend(entries.iter().map(|entry| entry.0 as i64));
            values.extend(entries.iter().map(|entry| entry.1));
            starts.push(values.len() as i64);
        });
        let parts = (PyArray1::from_vec(py, values), PyArray1::from_vec(py, columns), PyArray1::from_vec(py, starts));
        py.import("scipy.sparse")?.call_method1("csr_array", (parts, shape))?
    } else {
        let mut values = vec![0.0; shape.0 * shape.1];
        examples.for_each_row(|row, entries| {
            for &(column, value) in entries {
                values[row * shape.1 + column] = value;
            }
        });
        let matrix = PyArray1::from_vec(py, values).reshape([shape.0, shape.1])?;
        matrix.readwrite().make_nonwriteable();
        matrix.into_any()
    };
    Ok((features, vectors::read_only(py, &examples.labels)))
}
