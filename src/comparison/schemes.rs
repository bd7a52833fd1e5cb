//! Which schemes a comparison runs, and which keys and variants each of them gets.

use dissent_experiment::{Choice, Design, InputError, PerScheme, Source};
use dissent_numerics::Name;
use dissent_protocol::Scheme;

const TOP: &str = "wire.top";
pub(super) const STEP_KEYS: [&str; 3] = ["step.scale", "step.power", "step.offset"];

/// One scheme of a comparison.
#[derive(Clone)]
pub(super) struct ComparedScheme {
    pub(super) scheme: Scheme,
    /// The keys and values that the user has fixed for it.
    pub(super) fixed: Vec<(String, String)>,
    /// The keys that only the other schemes take.
    foreign_keys: Vec<String>,
}

impl ComparedScheme {
    /// By default, the paper's four, and the experiment's own scheme if it is a new one.
    pub(super) fn all_of(design: &Design, per_scheme: &PerScheme, source: &Source) -> Result<Vec<Self>, InputError> {
        let mut schemes = design.schemes.clone();
        if schemes.is_empty() {
            let paper = Scheme::CLASSIC[..4].iter().filter_map(|name| Name::new(name));
            schemes.extend(paper.map(|name| source.registry().scheme(name)));
            schemes.extend(Some(source.scheme()?).filter(|scheme| !is_classic(scheme)));
        }
        if let Some(absent) = per_scheme.named_by_flags().find(|&named| schemes.iter().all(|it| it.name() != named)) {
            tracing::warn!("--fix names `{absent}`, which is not compared; add it to --schemes");
        }
        let every_key: Vec<_> = schemes.iter().flat_map(own_keys).collect();
        let compared = |scheme: &Scheme| {
            let own = own_keys(scheme);
            let mut foreign_keys: Vec<_> = every_key.iter().filter(|key| !own.contains(key)).cloned().collect();
            let is_for_others =
                |key: &str| !takes_option(scheme, key) && schemes.iter().any(|it| takes_option(it, key));
            let shared = per_scheme.fixed(None).filter(|(key, _)| !foreign_keys.contains(key) && !is_for_others(key));
            let mut fixed = Vec::<(String, String)>::new();
            for (key, value) in shared.chain(per_scheme.fixed(Some(scheme.name()))) {
                fixed.retain(|(earlier, _)| *earlier != key);
                fixed.push((key, value));
            }
            // A key that is fixed for a scheme which does not take it is then warned of, or refused.
            foreign_keys.retain(|key| fixed.iter().all(|(set, _)| set != key));
            Self { scheme: scheme.clone(), fixed, foreign_keys }
        };
        Ok(schemes.iter().map(compared).collect())
    }

    /// Whether it is other than the paper's schemes and Metropolis.
    pub(super) fn is_new(&self) -> bool {
        !is_classic(&self.scheme)
    }

    /// Chooses this scheme in an experiment.
    pub(super) fn apply(&self, source: &mut Source) {
        source.set("scheme", &self.scheme);
        for name in self.foreign_keys.iter().filter_map(|key| parameter_in(key)) {
            source.omit_parameter(name);
        }
        if self.foreign_keys.iter().any(|key| key == TOP) {
            source.set(TOP, 0);
        }
    }

    /// The variants without the keys that are foreign to it or fixed. So a sweep of one of those runs it only once.
    pub(super) fn variants(&self, design: &Design) -> Vec<Choice> {
        let is_moot =
            |key: &str| self.foreign_keys.iter().chain(self.fixed.iter().map(|(key, _)| key)).any(|it| it == key);
        let mut variants: Vec<Choice> = Vec::new();
        for variant in &design.variants {
            let own = variant.retaining(|key| !is_moot(key));
            let is_repeat = variants.iter().chain(&design.variants).any(|other| other.settings == own.settings);
            if own == *variant || !is_repeat {
                variants.push(own);
            }
        }
        variants
    }
}

fn is_classic(scheme: &Scheme) -> bool {
    Scheme::CLASSIC.contains(&scheme.name().as_str())
}

/// The name of the parameter that a key sets, if it sets one.
pub(super) fn parameter_in(key: &str) -> Option<&str> {
    key.strip_prefix("parameters.")
}

/// These keys are refused where they do not apply, unless they are fixed for all the schemes that take them.
fn takes_option(scheme: &Scheme, key: &str) -> bool {
    let spec = scheme.spec();
    match key {
        "method" => spec.takes_tracking(),
        "wire.sketch" => spec.takes_sketches(),
        "local_steps" => !spec.has_own_step(),
        "wire.quantize" | TOP => spec.takes_quantization(),
        _ => true,
    }
}

/// Those that it takes, out of the keys that only some schemes do.
fn own_keys(scheme: &Scheme) -> Vec<String> {
    let spec = scheme.spec();
    let mut keys: Vec<_> =
        spec.parameters().iter().map(|parameter| format!("parameters.{}", parameter.name())).collect();
    // Beside a scheme that is built on it, the others are the uncompressed baselines.
    keys.extend(spec.has_compressed_round().then(|| TOP.to_owned()));
    keys.extend(STEP_KEYS.iter().filter(|_| spec.has_step_size()).map(|&key| key.to_owned()));
    keys
}
