//! The algorithms and objectives that this program has, by name.
//!
//! There is one registry per process. A coordinator sends its agents a name and never code, so a program adds its own
//! at the top of `main`, where each of its processes passes.

use std::sync::{Arc, LazyLock, PoisonError, RwLock, RwLockReadGuard};

use dissent_numerics::objective::{Function, Instance, MakeFunction, ObjectiveSpec, OwnFunctions};
use dissent_numerics::{Name, Objective};

use crate::algorithm::{Algorithm, Batch, Spec, check_parameters};
use crate::schemes;

/// The values of `problem.kind` that an experiment file has without any registration.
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

/// A declaration that is not valid, or a name that is taken.
#[derive(Clone, PartialEq, thiserror::Error)]
#[error("cannot register `{name}`: {reason}")]
pub struct RegistryError {
    name: String,
    reason: String,
}

/// This is the form that is printed when `main` returns the error.
impl std::fmt::Debug for RegistryError {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "{self}")
    }
}

pub(crate) struct AlgorithmEntry {
    pub(crate) spec: Spec,
    pub(crate) code: Arc<dyn Batch>,
    pub(crate) is_built_in: bool,
}

struct Registry {
    algorithms: Vec<Arc<AlgorithmEntry>>,
    objectives: Vec<(ObjectiveSpec, MakeFunction)>,
}

static REGISTRY: LazyLock<RwLock<Registry>> = LazyLock::new(|| {
    let entry = |code: Arc<dyn Batch>| Arc::new(AlgorithmEntry { spec: code.spec(), code, is_built_in: true });
    RwLock::new(Registry { algorithms: schemes::built_in().into_iter().map(entry).collect(), objectives: Vec::new() })
});

fn read() -> RwLockReadGuard<'static, Registry> {
    REGISTRY.read().unwrap_or_else(PoisonError::into_inner)
}

/// Makes an algorithm a value of `scheme`, under the name in its [`Spec`]. [`Algorithm`] has an example.
pub fn add_algorithm(algorithm: impl Algorithm) -> Result<Name, RegistryError> {
    let spec = algorithm.spec();
    let mut registry = REGISTRY.write().unwrap_or_else(PoisonError::into_inner);
    let is_taken = registry.algorithms.iter().any(|entry| entry.spec.name() == spec.name());
    let name = admit(spec.name(), spec.check(), is_taken)?;
    registry.algorithms.push(Arc::new(AlgorithmEntry { spec, code: Arc::new(algorithm), is_built_in: false }));
    Ok(name)
}

/// Makes an objective a value of `problem.kind`. `make` builds one agent's function, or says why it cannot.
///
/// ```
/// use dissent_numerics::objective::{Function, ObjectiveSpec};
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
/// dissent_protocol::registry::add_objective(spec, |instance| Ok(Quartic(instance.agent as f64)))?;
/// assert!(dissent_protocol::registry::objective_spec("quartic").is_some());
/// # Ok::<(), dissent_protocol::registry::RegistryError>(())
/// ```
pub fn add_objective<F: Function>(
    spec: ObjectiveSpec,
    make: impl Fn(&Instance) -> Result<F, String> + Send + Sync + 'static,
) -> Result<Name, RegistryError> {
    let mut registry = REGISTRY.write().unwrap_or_else(PoisonError::into_inner);
    let is_taken = BUILT_IN_OBJECTIVES.contains(&spec.name())
        || registry.objectives.iter().any(|(other, _)| other.name() == spec.name());
    let checked = check_parameters(spec.parameters());
    let name = admit(spec.name(), checked, is_taken)?;
    registry.objectives.push((spec, Arc::new(move |instance| Ok(Box::new(make(instance)?)))));
    Ok(name)
}

/// Frees the name of an algorithm that was added, for an interpreter in which code is edited. No run may be using it.
#[doc(hidden)]
pub fn remove_algorithm(name: &str) {
    let mut registry = REGISTRY.write().unwrap_or_else(PoisonError::into_inner);
    let removed: Vec<_> =
        registry.algorithms.extract_if(.., |entry| !entry.is_built_in && entry.spec.name() == name).collect();
    // Dropping a user's code may run more of it.
    drop(registry);
    drop(removed);
}

/// As [`remove_algorithm`], for an objective.
#[doc(hidden)]
pub fn remove_objective(name: &str) {
    let mut registry = REGISTRY.write().unwrap_or_else(PoisonError::into_inner);
    let removed: Vec<_> = registry.objectives.extract_if(.., |(spec, _)| spec.name() == name).collect();
    drop(registry);
    drop(removed);
}

fn admit(name: &str, checked: Result<(), String>, is_taken: bool) -> Result<Name, RegistryError> {
    let refusal = |reason| RegistryError { name: name.to_owned(), reason };
    checked.map_err(refusal)?;
    if is_taken {
        return Err(refusal("that name is taken; choose another".to_owned()));
    }
    Name::new(name).ok_or_else(|| refusal(format!("the name is not valid; use {}", Name::RULE)))
}

/// The declarations of all algorithms, the built-in ones first.
pub fn algorithms() -> Vec<Spec> {
    read().algorithms.iter().map(|entry| entry.spec.clone()).collect()
}

/// Whether dissent itself has an algorithm of this name.
pub fn is_built_in(name: &str) -> bool {
    algorithm(name).is_some_and(|entry| entry.is_built_in)
}

pub(crate) fn algorithm(name: &str) -> Option<Arc<AlgorithmEntry>> {
    read().algorithms.iter().find(|entry| entry.spec.name() == name).cloned()
}

/// The declarations of the objectives that have been added.
pub fn objectives() -> Vec<ObjectiveSpec> {
    read().objectives.iter().map(|(spec, _)| spec.clone()).collect()
}

/// The declaration of one of those.
pub fn objective_spec(name: &str) -> Option<ObjectiveSpec> {
    objectives().into_iter().find(|spec| spec.name() == name)
}

/// The functions of consecutive agents, one for each instance. The error completes a sentence about the objective.
#[doc(hidden)]
pub fn objective(name: &str, instances: &[Instance]) -> Result<Arc<dyn Objective>, String> {
    let make = read().objectives.iter().find(|(spec, _)| spec.name() == name).map(|(_, make)| make.clone());
    let make = make.ok_or("is not registered in this program")?;
    Ok(Arc::new(OwnFunctions::new(&make, instances)?))
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_built_in_schemes_pass_the_checks_that_a_users_must() {
        for spec in super::algorithms() {
            assert_eq!(spec.check(), Ok(()), "{}", spec.name());
        }
    }
}
