//! `me.memory`

use pyo3::prelude::*;
use pyo3::types::PyFloat;

use super::call::{Place, with_call};
use super::neighbour::id_of;
use crate::errors::mistake;
use crate::vectors;

/// What `Spec.keep` and `Spec.keep_per_edge` declare, as `memory["name"]` and `memory[neighbour, "name"]`.
///
/// A `Size.VECTOR` is an array, and a `Size.SCALAR` is a float. They start at 0, change only in `prepare` and `update`,
/// and must stay finite. The engine stores them in checkpoints.
#[pyclass(frozen, mapping, module = "dissent")]
pub(crate) struct Memory;

#[pymethods]
impl Memory {
    fn __getitem__<'py>(&self, key: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        let place = place_of(key)?;
        with_call(|call| match &place {
            Place::Kept(name) | Place::KeptForEdge(_, name) if call.spec.scalars.contains(name) => {
                Ok(PyFloat::new(key.py(), call.values(&place)?[0]).into_any())
            }
            _ => Ok(call.array(key.py(), place)?.into_any()),
        })
    }

    fn __setitem__(&self, key: &Bound<PyAny>, given: &Bound<PyAny>) -> PyResult<()> {
        let place = place_of(key)?;
        let values = vectors::numbers(given, &place)?;
        with_call(|call| call.assign(&place, given, &values))
    }
}

fn place_of(key: &Bound<PyAny>) -> PyResult<Place> {
    if let Ok(name) = key.extract() {
        return Ok(Place::Kept(name));
    }
    let unusable = |_| mistake(format!("asked for memory[{key:?}]; give a name, or a neighbour and a name"));
    let (neighbour, name): (Bound<PyAny>, String) = key.extract().map_err(unusable)?;
    Ok(Place::KeptForEdge(id_of(&neighbour)?, name))
}
