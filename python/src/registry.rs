//! The user's code, as one run is given it.

use dissent::Error;
use dissent::objective::{Curvature, Labels, ObjectiveSpec};
use dissent::registry::RegistryError;
use pyo3::prelude::*;

use crate::algorithm::spec::Spec;
use crate::algorithm::{Methods, PythonAlgorithm};
use crate::errors::{in_python_words, stopped};
use crate::function::PythonFunction;

/// The built-in algorithms, and any code that has been added.
#[pyclass]
pub(crate) struct Registry(pub(crate) dissent::Registry);

#[pymethods]
impl Registry {
    #[new]
    fn new() -> Self {
        Self(dissent::Registry::default())
    }

    /// Makes an algorithm a value of `scheme`.
    fn add_algorithm(&mut self, spec: &Spec, version: &str, methods: Methods) -> PyResult<()> {
        let spec = spec.0.clone().versioned(version).slow().guarded();
        self.0.add_algorithm(PythonAlgorithm { spec, methods }).map(drop).map_err(refusal)
    }

    /// Makes an objective a value of `problem.kind`. `labels` is None for one with no data.
    fn add_function(
        &mut self,
        name: &str,
        version: &str,
        make: Py<PyAny>,
        smooth: bool,
        labels: Option<&str>,
        curvature: Option<(f64, f64)>,
    ) -> PyResult<()> {
        let mut spec = ObjectiveSpec::new(name).versioned(version);
        if smooth {
            spec = spec.smooth();
        }
        if let Some(labels) = labels {
            spec = spec.with_data(if labels == "signs" { Labels::Signs } else { Labels::Numbers });
        }
        let curvature = curvature.map(|(least, greatest)| Curvature { least, greatest });
        let added = self.0.add_objective(spec, move |instance| Ok(PythonFunction::new(&make, instance, curvature)));
        added.map(drop).map_err(refusal)
    }
}

fn refusal(error: RegistryError) -> PyErr {
    stopped(Error::Input(in_python_words(error)))
}
