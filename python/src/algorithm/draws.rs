//! Random numbers that follow from the run's seed.

use pyo3::prelude::*;

use crate::errors::mistake;

/// A stream of random numbers that is the same in both engines, and after a resume.
///
/// For NumPy's distributions, seed a generator from it: `np.random.default_rng(me.draws().below(2**63))`.
#[pyclass(module = "dissent")]
pub(crate) struct Draws(pub(super) dissent::Draws);

#[pymethods]
impl Draws {
    /// A uniform whole number, from 0 to `count` - 1.
    fn below(&mut self, count: usize) -> PyResult<usize> {
        if count == 0 { Err(mistake("drew a number below 0")) } else { Ok(self.0.below(count)) }
    }

    /// A uniform number between 0 and 1.
    fn unit(&mut self) -> f64 {
        self.0.unit()
    }

    /// A standard normal number.
    fn normal(&mut self) -> f64 {
        self.0.normal()
    }
}
