//! The code that an agent must have in order to join a run. It travels as names, and never as code.

use dissent_model::{Name, Parameters, Scheme, fingerprint, registry};
use serde::{Deserialize, Serialize};

use super::spec::{ProblemKind, Spec};

/// What an agent's program must have. The default asks for nothing, as a coordinator of the first release does.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Requirements {
    scheme: Scheme,
    parameters: Parameters,
    /// That of a user's own algorithm, as the coordinator has it.
    fingerprint: Option<String>,
    objective: Option<Name>,
    /// The first thing in the experiment that the first release lacks.
    #[serde(skip)]
    novelty: Option<String>,
}

impl Requirements {
    pub(super) fn of(spec: &Spec) -> Self {
        let objective = if let Some(ProblemKind::Registered(name)) = spec.problem.kind { Some(name) } else { None };
        let rules = spec.rules(1);
        let novelty = match (objective, rules.options().join(", ")) {
            (Some(name), _) => Some(format!("the objective `{name}`")),
            _ if rules.suit_first_release() => None,
            (_, options) if options.is_empty() => Some(format!("the scheme `{}`", spec.scheme)),
            (_, options) => Some(format!("the scheme `{}` with {options}", spec.scheme)),
        };
        Self {
            scheme: spec.scheme,
            parameters: spec.parameters.clone(),
            fingerprint: fingerprint(spec.scheme, &spec.parameters),
            objective,
            novelty,
        }
    }

    /// Whether the stock `dissent` lacks the algorithm or the objective.
    pub fn has_own_code(&self) -> bool {
        self.fingerprint.is_some() || self.objective.is_some()
    }

    /// Says why an agent of the first release cannot take part, if it cannot.
    pub fn refusal_of_first_release(&self) -> Option<String> {
        let novelty = self.novelty.as_ref()?;
        Some(format!("it is too old to run {novelty}; start it from the same program as the coordinator"))
    }

    /// Says what this program lacks, in words for the agent's user and for the coordinator's.
    pub fn check(&self) -> Result<(), String> {
        let scheme = self.scheme;
        let lack = if scheme.spec().is_none() {
            format!("it has no algorithm named `{scheme}`")
        } else if fingerprint(scheme, &self.parameters) != self.fingerprint {
            format!("its algorithm `{scheme}` does not behave as the coordinator's does")
        } else if let Some(name) = self.objective.filter(|name| registry::objective_spec(name.as_str()).is_none()) {
            format!("it has no objective named `{name}`")
        } else {
            return Ok(());
        };
        Err(format!("{lack}; start it from the same program as the coordinator"))
    }
}
