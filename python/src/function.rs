//! A function in Python, behind the engine's trait.

use dissent::data::{Examples, Rows};
use dissent::objective::{Curvature, Function, Instance, Score, Turn};
use dissent_numerics::fail;
use numpy::{PyArray1, PyArrayMethods};
use pyo3::prelude::*;

use crate::errors::{in_python, returned};
use crate::vectors::{self, Array};

#[derive(Clone, Copy)]
pub(crate) struct Form {
    pub(crate) curvature: Option<Curvature>,
    /// Whether it is told its turn even with no batch.
    pub(crate) is_stochastic: bool,
    /// Whether its rows end with a column of ones.
    pub(crate) has_bias: bool,
}

pub(crate) struct PythonFunction {
    /// Takes a point and any turn, and returns the value and a subgradient.
    evaluate: Py<PyAny>,
    /// Takes a point, and returns how many rows it gets right.
    count_correct: Option<Py<PyAny>>,
    form: Form,
}

/// The tick, the step, the seed and any batch.
pub(crate) type PythonTurn<'py> = (u64, u64, u64, Option<Bound<'py, PyArray1<i64>>>);

pub(crate) fn turn_for_python<'py>(py: Python<'py>, turn: Turn) -> PythonTurn<'py> {
    let batch = turn.batch.map(|batch| PyArray1::from_iter(py, batch.iter().map(|&place| place as i64)));
    (turn.tick, turn.step, turn.seed(), batch)
}

impl PythonFunction {
    /// `make` takes an agent's id, the number of agents and its rows, and returns the two callables.
    pub(crate) fn new(make: &Py<PyAny>, instance: &Instance, form: Form) -> Self {
        let (evaluate, count_correct) = in_python(|py| {
            let rows = instance.rows.as_ref().map(|rows| rows_for_python(py, rows, form.has_bias)).transpose()?;
            make.call1(py, (instance.agent, instance.agents, rows))?.extract(py)
        });
        Self { evaluate, count_correct, form }
    }

    fn write_subgradient(&self, turn: Option<Turn>, w: &[f64], out: &mut [f64]) {
        let gradient = in_python(|py| vectors::numbers(&self.at(py, w, turn)?.1, "as its gradient"));
        let (given, wanted) = (gradient.len(), out.len());
        if given != wanted {
            fail(&format!("gave a gradient of {given} value(s), but `problem.dimension` is {wanted}"));
        }
        out.copy_from_slice(&gradient);
    }

    fn at<'py>(&self, py: Python<'py>, w: &[f64], turn: Option<Turn>) -> PyResult<(f64, Bound<'py, PyAny>)> {
        let answer =
            self.evaluate.bind(py).call1((vectors::array(py, w), turn.map(|turn| turn_for_python(py, turn))))?;
        let (value, gradient) = returned(&answer, "a tuple of its value and its gradient")?;
        let mut only = [0.0];
        vectors::fill_from(&mut only, &value, "as its value")?;
        Ok((only[0], gradient))
    }
}

impl Function for PythonFunction {
    fn value(&self, w: &[f64]) -> f64 {
        in_python(|py| Ok(self.at(py, w, None)?.0))
    }

    fn subgradient(&self, w: &[f64], out: &mut [f64]) {
        self.write_subgradient(None, w, out);
    }

    fn subgradient_in(&self, turn: Turn, w: &[f64], out: &mut [f64]) {
        self.write_subgradient(Some(turn).filter(|turn| self.form.is_stochastic || turn.batch.is_some()), w, out);
    }

    fn score(&self, w: &[f64]) -> Score {
        let count = |count: &Py<PyAny>| in_python(|py| count.call1(py, (vectors::array(py, w),))?.extract(py));
        Score { value: self.value(w), correct: self.count_correct.as_ref().map_or(0, count) }
    }

    fn curvature(&self) -> Option<Curvature> {
        self.form.curvature
    }
}

/// X and y. X is sparse if the rows are.
fn rows_for_python<'py>(
    py: Python<'py>,
    examples: &Examples,
    has_bias: bool,
) -> PyResult<(Bound<'py, PyAny>, Array<'py>)> {
    let shape = (examples.labels.len(), examples.features() + usize::from(has_bias));
    let left_out = usize::from(!has_bias);
    let features = if matches!(examples.rows, Rows::Sparse(_)) {
        let mut values = Vec::new();
        let mut columns = Vec::new();
        let mut starts = vec![0];
        examples.for_each_row(|_, entries| {
            let entries = &entries[..entries.len() - left_out];
            columns.extend(entries.iter().map(|entry| entry.0 as i64));
            values.extend(entries.iter().map(|entry| entry.1));
            starts.push(values.len() as i64);
        });
        let parts = (PyArray1::from_vec(py, values), PyArray1::from_vec(py, columns), PyArray1::from_vec(py, starts));
        py.import("scipy.sparse")?.call_method1("csr_array", (parts, shape))?
    } else {
        let mut values = vec![0.0; shape.0 * shape.1];
        examples.for_each_row(|row, entries| {
            let entries = &entries[..entries.len() - left_out];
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
