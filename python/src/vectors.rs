//! Vectors as they cross between the two languages. They are always copied, so Python never holds the engine's memory.

use std::fmt::Display;

use numpy::ndarray::aview1;
use numpy::prelude::*;
use numpy::{PyArray1, PyUntypedArray};
use pyo3::prelude::*;

use crate::errors::mistake;

pub(crate) type Array<'py> = Bound<'py, PyArray1<f64>>;

pub(crate) fn array<'py>(py: Python<'py>, values: &[f64]) -> Array<'py> {
    PyArray1::from_slice(py, values)
}

pub(crate) fn read_only<'py>(py: Python<'py>, values: &[f64]) -> Array<'py> {
    let array = array(py, values);
    array.readwrite().make_nonwriteable();
    array
}

/// The numbers of an array, a list or a scalar. `purpose` says what they were given as, such as "as its estimate".
pub(crate) fn numbers(given: &Bound<PyAny>, purpose: impl Display) -> PyResult<Vec<f64>> {
    let numbers = match given.cast::<PyArray1<f64>>() {
        Ok(array) => array.try_readonly()?.as_array().to_vec(),
        Err(_) => converted(given, &purpose)?,
    };
    match numbers.iter().position(|number| number.is_nan()) {
        Some(index) => Err(mistake(format!("gave NaN at index {index} {purpose}"))),
        None => Ok(numbers),
    }
}

fn converted(given: &Bound<PyAny>, purpose: impl Display) -> PyResult<Vec<f64>> {
    let type_name = given.get_type().name()?;
    let unusable = || mistake(format!("gave a `{type_name}` {purpose}, which is no vector of real numbers"));
    let array = given.py().import("numpy")?.call_method1("asarray", (given,));
    let array = array.map_err(|_| unusable())?.cast_into::<PyUntypedArray>()?;
    if !b"biuf".contains(&array.dtype().kind()) {
        return Err(unusable());
    }
    if array.ndim() > 1 {
        let shape = array.getattr("shape")?;
        return Err(mistake(format!("gave an array of shape {shape} {purpose}, which must have one dimension")));
    }
    let flat = array.call_method1("astype", ("float64",))?.call_method0("ravel")?;
    Ok(flat.cast_into::<PyArray1<f64>>()?.to_vec()?)
}

/// Refuses any other length, where NumPy would broadcast.
pub(crate) fn fill(target: &mut [f64], values: &[f64], purpose: impl Display) -> PyResult<()> {
    if values.len() != target.len() {
        return Err(mistake(format!("gave {} value(s) {purpose}, which has {}", values.len(), target.len())));
    }
    target.copy_from_slice(values);
    Ok(())
}

pub(crate) fn fill_from(target: &mut [f64], given: &Bound<PyAny>, purpose: &str) -> PyResult<()> {
    fill(target, &numbers(given, purpose)?, purpose)
}

/// Changes the user's own array.
pub(crate) fn in_place(given: &Bound<PyAny>, change: impl FnOnce(&mut [f64]) -> PyResult<()>) -> PyResult<()> {
    let unusable = || mistake("gave values that cannot be changed in place; pass a writeable 1-D array of float64");
    let mut array = given.cast::<PyArray1<f64>>().map_err(|_| unusable())?.try_readwrite().map_err(|_| unusable())?;
    let mut values = array.as_array().to_vec();
    change(&mut values)?;
    array.as_array_mut().assign(&aview1(&values));
    Ok(())
}
