//! The algorithms and objectives that a run may use, by name.

use std::error::Error;
use std::fmt;
use std::sync::Arc;

use dissent_numerics::Name;
use dissent_numerics::objective::{Function, Instance, ObjectiveSpec, OwnObjective};

use crate::algorithm::{Algorithm, Batch, Flaw, check_parameters, checked_name};
use crate::scheme::Origin;
use crate::{Scheme, schemes};

/// The values of `problem.kind` that cannot be registered. `mlp` is built in too, but gives way to a user's own.
pub const BUILT_IN_OBJECTIVES: [&str; 10] = [
    "average",
    "estimation",
    "median",
    "logistic",
    "softmax",
    "hinge",
    "least-squares",
    "huber",
    "absolute",
    "external",
];

/// The built-in algorithms, and any algorithms and objectives that have been added. It is cheap to clone.
///
/// A coordinator sends its agents a name and never code, so each of their processes needs the same registry.
#[derive(Clone, Debug, PartialEq)]
pub struct Registry {
    schemes: Vec<Scheme>,
    objectives: Vec<OwnObjective>,
}

/// A declaration that is not valid, or a name that is taken.
#[derive(Clone, PartialEq, thiserror::Error)]
#[error("cannot register `{name}`: {flaw}")]
pub struct RegistryError {
    name: String,
    flaw: Flaw,
}

/// This is the form that is printed when `main` returns the error.
impl fmt::Debug for RegistryError {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{self}")
    }
}

impl Default for Registry {
    fn default() -> Self {
        let mut registry = Self { schemes: Vec::new(), objectives: Vec::new() };
        for code in schemes::built_in() {
            registry.add(code, Origin::BuiltIn).expect("a built-in scheme passes the checks that a user's must");
        }
        registry
    }
}

impl Registry {
    /// Makes an algorithm a value of `scheme`, under the name in its [`Spec`](crate::algorithm::Spec).
    /// [`Algorithm`] has an example.
    pub fn add_algorithm(&mut self, algorithm: impl Algorithm) -> Result<Name, RegistryError> {
        self.add(Arc::new(algorithm), Origin::Added)
    }

    fn add(&mut self, code: Arc<dyn Batch>, origin: Origin) -> Result<Name, RegistryError> {
        let spec = code.spec();
        let is_taken = self.schemes.iter().any(|scheme| scheme.spec().name() == spec.name());
        let name = admit(spec.name(), spec.check(), is_taken)?;
        self.schemes.push(Scheme::new(name, spec, code, origin));
        Ok(name)
    }

    /// Makes an objective a value of `problem.kind`. `make` builds one agent's function, or says why it cannot.
    ///
    /// ```
    /// # extern crate dissent_numerics as dissent;
    /// # use dissent_protocol::Registry;
    /// use dissent::objective::{Function, ObjectiveSpec};
    ///
    /// /// f_i(w) = the sum over the coordinates of (w - i)^4 / 4
    /// struct Quartic(f64);
    ///
    /// impl Function for Quartic {
    ///     fn value(&self, w: &[f64]) -> f64 {
    ///         w.iter().map(|w| (w - self.0).powi(4) / 4.0).sum()
    ///     }
    ///
    ///     fn subgradient(&self, w: &[f64], out: &mut [f64]) {
    ///         for (out, w) in out.iter_mut().zip(w) {
    ///             *out = (w - self.0).powi(3);
    ///         }
    ///     }
    /// }
    ///
    /// let spec = ObjectiveSpec::new("quartic").smooth();
    /// let mut registry = Registry::default();
    /// registry.add_objective(spec, |instance| Ok(Quartic(instance.agent as f64)))?;
    /// # Ok::<(), dissent_protocol::registry::RegistryError>(())
    /// ```
    pub fn add_objective<F: Function>(
        &mut self,
        spec: ObjectiveSpec,
        make: impl Fn(&Instance) -> Result<F, Box<dyn Error>> + Send + Sync + 'static,
    ) -> Result<Name, RegistryError> {
        let is_taken = BUILT_IN_OBJECTIVES.contains(&spec.name()) || self.objective(spec.name()).is_some();
        let name = admit(spec.name(), check_parameters(spec.parameters()), is_taken)?;
        self.objectives.push(OwnObjective::new(spec, make));
        Ok(name)
    }

    /// All algorithms, the built-in ones first.
    pub fn schemes(&self) -> &[Scheme] {
        &self.schemes
    }

    /// The algorithm of this name, or else one that [is lacking](Scheme::is_lacking).
    pub fn scheme(&self, name: Name) -> Scheme {
        self.schemes.iter().find(|scheme| scheme.name() == name).cloned().unwrap_or_else(|| Scheme::lacking(name))
    }

    /// The objectives that have been added.
    pub fn objectives(&self) -> &[OwnObjective] {
        &self.objectives
    }

    /// One of those.
    pub fn objective(&self, name: &str) -> Option<&OwnObjective> {
        self.objectives.iter().find(|objective| objective.spec.name() == name)
    }
}

/// Local Max-Gossip.
impl Default for Scheme {
    fn default() -> Self {
        Registry::default().scheme(Name::new("local-max").expect("it is a valid name"))
    }
}

fn admit(name: &str, checked: Result<(), Flaw>, is_taken: bool) -> Result<Name, RegistryError> {
    let admitted = checked.and_then(|()| if is_taken { Err(Flaw::Taken) } else { checked_name("the name", name) });
    admitted.map_err(|flaw| RegistryError { name: name.to_owned(), flaw })
}
