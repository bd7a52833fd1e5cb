//! What an agent must have in order to join a run. Code travels as names, and never as code.

use dissent_numerics::{Name, Parameters};
use dissent_protocol::{Registry, fingerprint};
use serde::{Deserialize, Serialize};

use crate::data::Request;
use crate::graph::Naming;
use crate::spec::{ProblemKind, Spec};

/// What a networked agent must supply itself.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Needs {
    pub data: Option<Request>,
    /// Whether it needs the address of a function.
    pub function: bool,
}

impl Needs {
    pub(super) fn of(spec: &Spec, agents: usize, naming: Option<&Naming>) -> Self {
        let names = naming.map_or(&[][..], |naming| &naming.names);
        let data = spec.data.as_ref().map(|data| Request::new(data, spec.problem.labelling(), agents, names));
        Self { data, function: spec.problem.kind == Some(ProblemKind::External) }
    }
}

/// What an agent's program must have.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Requirements {
    scheme: Name,
    parameters: Parameters,
    /// That of a user's own algorithm, as the coordinator has it.
    fingerprint: Option<String>,
    /// With its version, if it states one.
    objective: Option<(Name, Option<String>)>,
}

#[derive(Debug, thiserror::Error)]
pub enum Lack {
    #[error("it has no algorithm named `{0}`; {REMEDY}")]
    Algorithm(Name),
    #[error("its algorithm `{0}` does not behave as the coordinator's does; {REMEDY}")]
    Behaviour(Name),
    #[error("it has no objective named `{0}`; {REMEDY}")]
    Objective(Name),
    #[error("its objective `{0}` is another version than the coordinator's; {REMEDY}")]
    Version(Name),
}

const REMEDY: &str = "start it from the same program as the coordinator, with any --code that it has";

impl Requirements {
    pub(super) fn of(spec: &Spec) -> Self {
        let objective = if let Some(ProblemKind::Registered(name)) = spec.problem.kind { Some(name) } else { None };
        Self {
            scheme: spec.scheme.name(),
            parameters: spec.parameters.clone(),
            fingerprint: fingerprint(&spec.scheme, &spec.parameters),
            objective: objective.map(|name| (name, spec.problem.version())),
        }
    }

    /// Whether the stock `dissent` lacks the algorithm or the objective.
    pub fn has_own_code(&self) -> bool {
        self.fingerprint.is_some() || self.objective.is_some()
    }

    pub fn check(&self, registry: &Registry) -> Result<(), Lack> {
        let scheme = registry.scheme(self.scheme);
        if scheme.is_lacking() {
            return Err(Lack::Algorithm(self.scheme));
        } else if fingerprint(&scheme, &self.parameters) != self.fingerprint {
            return Err(Lack::Behaviour(self.scheme));
        }
        let Some((name, version)) = &self.objective else { return Ok(()) };
        let own = registry.objective(name.as_str()).ok_or(Lack::Objective(*name))?;
        if own.spec.version() == version.as_deref() { Ok(()) } else { Err(Lack::Version(*name)) }
    }
}
