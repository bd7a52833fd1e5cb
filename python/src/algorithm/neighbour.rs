//! Who is at the other end of an edge.

use dissent::algorithm as engine;
use pyo3::prelude::*;
use pyo3::pyclass::CompareOp;

use crate::errors::mistake;

/// One of an agent's neighbours. It compares, sorts and indexes as its id does.
#[pyclass(frozen, module = "dissent")]
#[derive(Clone, Copy)]
pub(crate) struct Neighbour {
    /// Its id, from 0.
    #[pyo3(get)]
    pub(super) id: usize,
    /// How many neighbours it has in this tick.
    #[pyo3(get)]
    degree: usize,
}

impl From<engine::Neighbour<'_>> for Neighbour {
    fn from(neighbour: engine::Neighbour) -> Self {
        Self { id: neighbour.id(), degree: neighbour.degree() }
    }
}

#[pymethods]
impl Neighbour {
    fn __index__(&self) -> usize {
        self.id
    }

    fn __hash__(&self) -> usize {
        self.id
    }

    fn __richcmp__(&self, other: i64, operator: CompareOp) -> bool {
        operator.matches((self.id as i64).cmp(&other))
    }

    fn __repr__(&self) -> String {
        format!("Neighbour(id={}, degree={})", self.id, self.degree)
    }
}

/// A neighbour may be given as itself or as its id.
pub(super) fn id_of(given: &Bound<PyAny>) -> PyResult<usize> {
    match given.cast::<Neighbour>() {
        Ok(neighbour) => Ok(neighbour.get().id),
        Err(_) => given.extract().map_err(|_| mistake(format!("gave {given:?} as a neighbour, which is no agent"))),
    }
}
