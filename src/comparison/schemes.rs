//! Which schemes a comparison runs, and which parameters and variants each of them gets.

use dissent_input::{Choice, Design, InputError, Source};
use dissent_model::Scheme;

/// One scheme of a comparison.
#[derive(Clone)]
pub(super) struct ComparedScheme {
    pub(super) scheme: Scheme,
    /// The parameters that only the other schemes take.
    foreign_parameters: Vec<String>,
}

impl ComparedScheme {
    /// By default, the paper's four, and the experiment's own scheme if it is a new one.
    pub(super) fn all_of(design: &Design, source: &Source) -> Result<Vec<Self>, InputError> {
        let mut schemes = design.schemes.clone();
        if schemes.is_empty() {
            schemes.extend(Scheme::PAPER);
            schemes.extend(Some(source.scheme()?).filter(|scheme| matches!(scheme, Scheme::Other(_))));
        }
        let every_parameter: Vec<_> = schemes.iter().flat_map(|&scheme| parameters_of(scheme)).collect();
        let compared = |scheme| {
            let own = parameters_of(scheme);
            let foreign_parameters = every_parameter.iter().filter(|name| !own.contains(name)).cloned().collect();
            Self { scheme, foreign_parameters }
        };
        Ok(schemes.into_iter().map(compared).collect())
    }

    /// Whether it is other than the paper's schemes and Metropolis.
    pub(super) fn is_new(&self) -> bool {
        matches!(self.scheme, Scheme::Other(_))
    }

    /// Chooses this scheme in an experiment.
    pub(super) fn apply(&self, source: &mut Source) {
        source.set("scheme", self.scheme);
        for name in &self.foreign_parameters {
            source.omit_parameter(name);
        }
    }

    /// The variants without the other schemes' parameters. So a sweep of one of those runs this scheme only once.
    pub(super) fn variants(&self, design: &Design) -> Vec<Choice> {
        let is_foreign = |key: &str| self.foreign_parameters.iter().any(|name| Some(&**name) == parameter_in(key));
        let mut variants: Vec<Choice> = Vec::new();
        for variant in &design.variants {
            let own = variant.retaining(|key| !is_foreign(key));
            let is_repeat = variants.iter().chain(&design.variants).any(|other| other.settings == own.settings);
            if own == *variant || !is_repeat {
                variants.push(own);
            }
        }
        variants
    }
}

/// The name of the parameter that a key sets, if it sets one.
pub(super) fn parameter_in(key: &str) -> Option<&str> {
    key.strip_prefix("parameters.")
}

fn parameters_of(scheme: Scheme) -> Vec<String> {
    let spec = scheme.spec();
    spec.iter().flat_map(|spec| spec.parameters()).map(|parameter| parameter.name().to_owned()).collect()
}
