//! A PyTorch model, behind the engine's trait. `dissent/_replica.py` has its other half.

use dissent::data::{Examples, Rows};
use dissent::objective::{Function, Instance, Score, Turn};
use dissent_numerics::fail;
use dissent_numerics::simd::widest;
use numpy::{Element, PyArray1, PyArrayMethods};
use pyo3::exceptions::PyMemoryError;
use pyo3::intern;
use pyo3::prelude::*;

use crate::errors::in_python;
use crate::function::turn_for_python;
use crate::vectors;

/// 16 GiB of them.
const MOST_VALUES: usize = 1 << 32;

pub(crate) struct PythonModel {
    /// Its `score` and `gradient` are of the mean loss, at the point in its array `weights`.
    learner: Py<PyAny>,
    /// The agent's rows over those of a mean agent.
    weight: f64,
}

impl PythonModel {
    /// `make` takes `problem.seed` and the agent's rows.
    pub(crate) fn new(make: &Py<PyAny>, instance: &Instance) -> Self {
        let Some(rows) = &instance.rows else { fail("has no rows") };
        let learner =
            in_python(|py| make.call1(py, (instance.seed, features(py, rows)?, vectors::array(py, &rows.labels))));
        Self { learner, weight: (instance.agents * rows.labels.len()) as f64 / instance.total_rows as f64 }
    }

    /// Writes a point straight into the module's own weights, which no other thread may then touch until `call` is over.
    fn at<T>(&self, w: &[f64], call: impl FnOnce(&Bound<PyAny>) -> PyResult<T>) -> T {
        in_python(|py| {
            let learner = self.learner.bind(py);
            let (lock, weights) = (learner.getattr(intern!(py, "lock"))?, learner.getattr(intern!(py, "weights"))?);
            lock.call_method0(intern!(py, "acquire"))?;
            let outcome = load(&weights, w).and_then(|()| call(learner));
            lock.call_method0(intern!(py, "release"))?;
            outcome
        })
    }

    fn write_gradient(&self, turn: Option<Turn>, w: &[f64], out: &mut [f64]) {
        self.at(w, |learner| {
            let turn = turn.map(|turn| turn_for_python(learner.py(), turn));
            let [slopes, moves]: [Vec<Bound<PyAny>>; 2] = learner.call_method1("gradient", (turn,))?.extract()?;
            let mut rest = &mut *out;
            for (parts, factor) in [(slopes, self.weight), (moves, 1.0)] {
                for part in parts {
                    let count = match part.cast::<PyArray1<f32>>() {
                        Ok(part) => widen(part, factor, rest)?,
                        Err(_) => widen(part.cast::<PyArray1<f64>>()?, factor, rest)?,
                    };
                    rest = &mut rest[count..];
                }
            }
            Ok(())
        });
    }
}

impl Function for PythonModel {
    fn value(&self, w: &[f64]) -> f64 {
        self.score(w).value
    }

    fn subgradient(&self, w: &[f64], out: &mut [f64]) {
        self.write_gradient(None, w, out);
    }

    fn subgradient_in(&self, turn: Turn, w: &[f64], out: &mut [f64]) {
        self.write_gradient(Some(turn), w, out);
    }

    fn score(&self, w: &[f64]) -> Score {
        let (loss, correct): (f64, _) = self.at(w, |learner| learner.call_method0("score")?.extract());
        Score { value: self.weight * loss, correct }
    }
}

fn load(weights: &Bound<PyAny>, point: &[f64]) -> PyResult<()> {
    let Ok(weights) = weights.cast::<PyArray1<f32>>() else {
        return vectors::fill(
            weights.cast::<PyArray1<f64>>()?.try_readwrite()?.as_slice_mut()?,
            point,
            "as its weights",
        );
    };
    let mut weights = weights.try_readwrite()?;
    let weights = weights.as_slice_mut()?;
    widest(
        #[inline(always)]
        || {
            for (weight, &value) in weights.iter_mut().zip(point) {
                *weight = value as f32;
            }
        },
    );
    Ok(())
}

/// Writes a multiple of an array to the front of `out`, and gives its length.
fn widen<T: Element + Copy + Into<f64>>(part: &Bound<PyArray1<T>>, factor: f64, out: &mut [f64]) -> PyResult<usize> {
    let part = part.try_readonly()?;
    let values = part.as_slice()?;
    widest(
        #[inline(always)]
        || {
            for (out, &value) in out.iter_mut().zip(values) {
                *out = factor * value.into();
            }
        },
    );
    Ok(values.len())
}

/// Images have the shape that a convolution takes. A table stays in f64, since its column may be one of row numbers.
pub(crate) fn features<'py>(py: Python<'py>, examples: &Examples) -> PyResult<Bound<'py, PyAny>> {
    let (rows, width) = (examples.labels.len(), examples.features());
    if rows.saturating_mul(width) > MOST_VALUES {
        return Err(PyMemoryError::new_err(format!("the rows have over {MOST_VALUES} values; pass a Dataset")));
    }
    if let Rows::Pixels(pixels) = &examples.rows {
        let mut values = vec![0.0; rows * width];
        for (row, values) in values.chunks_exact_mut(width).enumerate() {
            examples.for_each_entry(row, |column, value| values[column] = value);
        }
        let [height, width] = pixels.sides();
        return Ok(PyArray1::from_vec(py, values).reshape([rows, 1, height, width])?.into_any());
    }
    let mut values = vec![0.0; rows * width];
    examples.for_each_row(|row, entries| {
        entries[..entries.len() - 1].iter().for_each(|&(column, value)| values[row * width + column] = value);
    });
    Ok(PyArray1::from_vec(py, values).reshape([rows, width])?.into_any())
}
