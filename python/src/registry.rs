//! The user's code, as one run is given it.

use dissent::Error;
use dissent::objective::{Curvature, Labels, ObjectiveSpec};
use dissent::registry::RegistryError;
use pyo3::prelude::*;

use crate::algorithm::spec::Spec;
use crate::algorithm::{Methods, PythonAlgorithm};
use crate::errors::{in_python, in_python_words, stopped};
use crate::function::{Form, PythonFunction};
use crate::model::PythonModel;
use crate::vectors;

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

    /// Makes an objective a value of `problem.kind`.
    fn add_function(&mut self, name: &str, version: &str, make: Py<PyAny>, declared: Declaration) -> PyResult<()> {
        let Declaration { curvature, start, is_stochastic, .. } = declared;
        let mut spec = ObjectiveSpec::new(name).versioned(version).with_statistics(declared.statistics);
        let traits: [(bool, Builder); 5] = [
            (declared.is_smooth, ObjectiveSpec::smooth),
            (!declared.is_convex, ObjectiveSpec::non_convex),
            (declared.takes_batches, ObjectiveSpec::with_batches),
            (is_stochastic, ObjectiveSpec::stochastic),
            (declared.counts_correct, ObjectiveSpec::with_accuracy),
        ];
        spec = traits.into_iter().fold(spec, |spec, (holds, declare)| if holds { declare(spec) } else { spec });
        if let Some(labels) = declared.labels {
            spec = spec.with_data(match labels.as_str() {
                "signs" => Labels::Signs,
                "classes" => Labels::Classes,
                _ => Labels::Numbers,
            });
        }
        let has_bias = start.is_none();
        if let Some((dimension, draw)) = start {
            spec = spec.with_start(dimension, move |seed, point| {
                in_python(|py| vectors::fill_from(point, &draw.bind(py).call1((seed,))?, "as its start"));
            });
        }
        let curvature = curvature.map(|(least, greatest)| Curvature { least, greatest });
        let form = Form { curvature, is_stochastic, has_bias };
        let added = match declared.is_model {
            true => self.0.add_objective(spec, move |instance| Ok(PythonModel::new(&make, instance))),
            false => self.0.add_objective(spec, move |instance| Ok(PythonFunction::new(&make, instance, form))),
        };
        added.map(drop).map_err(refusal)
    }
}

type Builder = fn(ObjectiveSpec) -> ObjectiveSpec;

/// `dissent._function.Declaration`
#[derive(FromPyObject)]
struct Declaration {
    is_model: bool,
    is_smooth: bool,
    is_convex: bool,
    is_stochastic: bool,
    takes_batches: bool,
    counts_correct: bool,
    labels: Option<String>,
    curvature: Option<(f64, f64)>,
    start: Option<(usize, Py<PyAny>)>,
    statistics: usize,
}

fn refusal(error: RegistryError) -> PyErr {
    stopped(Error::Input(in_python_words(error)))
}
