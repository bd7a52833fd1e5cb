//! What `automatic_step` is given, and what it gives.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

/// alpha(t) = scale / (t + offset) ** power
#[pyclass(frozen, module = "dissent")]
pub(crate) struct StepSize(pub(super) dissent::StepSize);

#[pymethods]
impl StepSize {
    #[new]
    #[pyo3(signature = (scale, power = 0.0, offset = 0.0))]
    fn new(scale: f64, power: f64, offset: f64) -> PyResult<Self> {
        if scale > 0.0 && (0.0..=1.0).contains(&power) && offset >= 0.0 && (scale + offset).is_finite() {
            return Ok(Self(dissent::StepSize { scale, power, offset }));
        }
        Err(PyValueError::new_err("a step needs a scale above 0, a power from 0 to 1 and an offset of at least 0"))
    }

    fn __repr__(&self) -> String {
        let dissent::StepSize { scale, power, offset } = self.0;
        format!("StepSize(scale={scale:?}, power={power:?}, offset={offset:?})")
    }
}

/// The functions, the graph and the wire of a run, in a few numbers. W holds the Metropolis weights.
#[pyclass(frozen, module = "dissent")]
pub(crate) struct Conditions(pub(super) dissent::algorithm::Conditions);

#[pymethods]
impl Conditions {
    /// L: the greatest curvature of any agent's function.
    #[getter]
    fn greatest_curvature(&self) -> f64 {
        self.0.greatest_curvature
    }

    /// mu: the least curvature of the mean of the functions. It is 0 if that is unknown, or if they have kinks.
    #[getter]
    fn least_curvature(&self) -> f64 {
        self.0.least_curvature
    }

    /// 1 less the second eigenvalue of W. Where the graph varies, W is its mean.
    #[getter]
    fn spectral_gap(&self) -> f64 {
        self.0.spectral_gap
    }

    /// The least eigenvalue of W at any tick.
    #[getter]
    fn least_eigenvalue(&self) -> f64 {
        self.0.least_eigenvalue
    }

    /// How many neighbours an agent has, on average.
    #[getter]
    fn mean_degree(&self) -> f64 {
        self.0.mean_degree
    }

    /// Whether edges carry messages one way.
    #[getter]
    fn is_directed(&self) -> bool {
        self.0.is_directed
    }

    /// The least mass that an agent holds, when each starts with 1 and splits it equally at every tick.
    #[getter]
    fn least_mass(&self) -> f64 {
        self.0.least_mass
    }

    /// About how much of a vector's squared length survives `wire.quantize` or `wire.top`.
    #[getter]
    fn fidelity(&self) -> f64 {
        self.0.fidelity
    }

    /// A step of `share` / L at every tick.
    fn constant_step(&self, share: f64) -> PyResult<StepSize> {
        StepSize::checked(self.0.constant_step(share))
    }

    /// A step that begins at `share` / L, and shrinks slowly enough to reach the optimum.
    fn diminishing_step(&self, share: f64) -> PyResult<StepSize> {
        StepSize::checked(self.0.diminishing_step(share))
    }

    /// The share of 1 / L at which descent and the learning of corrections are equally quick. `rate` is that at which
    /// corrections would be learned with a step of 1 / L.
    fn balanced_share(&self, rate: f64) -> f64 {
        self.0.balanced_share(rate)
    }
}

impl StepSize {
    fn checked(dissent::StepSize { scale, power, offset }: dissent::StepSize) -> PyResult<Self> {
        Self::new(scale, power, offset)
    }
}
