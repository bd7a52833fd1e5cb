//! The code that an agent must have in order to join a run. It travels as names, and never as code.

use dissent_numerics::graph::Changes;
use dissent_numerics::{Name, Parameters};
use dissent_protocol::{Scheme, fingerprint, registry};
use serde::{Deserialize, Serialize};

use super::spec::{ProblemKind, Spec};
use crate::data::DataSpec;

/// What an agent's program must have. The default asks for nothing, as a coordinator of the first release does.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Requirements {
    scheme: Scheme,
    parameters: Parameters,
    /// That of a user's own algorithm, as the coordinator has it.
    fingerprint: Option<String>,
    objective: Option<Name>,
    objective_version: Option<String>,
    /// The newest thing in the experiment that earlier agents lack, and the revision of the protocol that brought it.
    #[serde(skip)]
    novelty: Option<(u32, String)>,
}

impl Requirements {
    pub(super) fn of(spec: &Spec, changes: &Changes) -> Self {
        let objective = if let Some(ProblemKind::Registered(name)) = spec.problem.kind { Some(name) } else { None };
        let rules = spec.rules(1);
        let has_own_functions = spec.problem.kind == Some(ProblemKind::External)
            || spec.data.as_ref().is_some_and(|data| data.is_private());
        let novelty = match (objective, rules.options().join(", ")) {
            _ if spec.data.as_ref().is_some_and(DataSpec::has_later_keys) => {
                Some((7, "a table with categories, a sheet or an encoding".to_owned()))
            }
            _ if spec.telemetry.per_decade.is_some() => Some((6, "log-spaced rows".to_owned())),
            _ if spec.network.is_some() => Some((5, "a `[network]`".to_owned())),
            _ if changes.leaves_a_node_alone() => Some((5, "a sequence that leaves an agent alone".to_owned())),
            _ if rules.corrects() => Some((4, "the method `corrected`".to_owned())),
            _ if rules.wire.is_adaptive() => Some((4, "the adaptive code".to_owned())),
            _ if spec.problem.constraint_key().is_some() => Some((4, "a constraint".to_owned())),
            _ if spec.problem.kind == Some(ProblemKind::Softmax) => Some((4, "the problem `softmax`".to_owned())),
            _ if spec.step.is_automatic() && has_own_functions => Some((4, "an automatic step".to_owned())),
            (Some(name), _) => Some((2, format!("the objective `{name}`"))),
            _ if rules.suit_first_release() => None,
            (_, options) if options.is_empty() => Some((2, format!("the scheme `{}`", spec.scheme))),
            (_, options) => Some((2, format!("the scheme `{}` with {options}", spec.scheme))),
        };
        Self {
            scheme: spec.scheme,
            parameters: spec.parameters.clone(),
            fingerprint: fingerprint(spec.scheme, &spec.parameters),
            objective,
            objective_version: spec.problem.version(),
            novelty,
        }
    }

    /// Whether the stock `dissent` lacks the algorithm or the objective.
    pub fn has_own_code(&self) -> bool {
        self.fingerprint.is_some() || self.objective.is_some()
    }

    /// Says why an agent that knows this revision of the protocol cannot take part, if it cannot.
    pub fn refusal_of(&self, revision: u32) -> Option<String> {
        let (_, novelty) = self.novelty.as_ref().filter(|(needed, _)| revision < *needed)?;
        Some(format!("it is too old to run {novelty}; start it from the same program as the coordinator"))
    }

    /// Says what this program lacks, in words for the agent's user and for the coordinator's.
    pub fn check(&self) -> Result<(), String> {
        let scheme = self.scheme;
        let objective = self.objective.map(|name| (name, registry::objective_spec(name.as_str())));
        let lack = if scheme.spec().is_none() {
            format!("it has no algorithm named `{scheme}`")
        } else if fingerprint(scheme, &self.parameters) != self.fingerprint {
            format!("its algorithm `{scheme}` does not behave as the coordinator's does")
        } else if let Some((name, None)) = objective {
            format!("it has no objective named `{name}`")
        } else if let Some((name, Some(declared))) = objective
            && declared.version() != self.objective_version.as_deref()
        {
            format!("its objective `{name}` is another version than the coordinator's")
        } else {
            return Ok(());
        };
        Err(format!("{lack}; start it from the same program as the coordinator, with any --code that it has"))
    }
}
