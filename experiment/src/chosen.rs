//! The keys that dissent has chosen, as the user is told of them.

use std::fmt::Display;

use dissent_numerics::Rescale;
use dissent_protocol::Method;

use crate::keys::name_of;
use crate::spec::Spec;

/// The keys that were left out, and whose values depend on the rest.
#[derive(Clone, Debug, Default)]
pub(super) struct Chosen {
    pub(super) method: bool,
    pub(super) step: bool,
    pub(super) ticks: bool,
    pub(super) rescale: bool,
    pub(super) parameters: Vec<String>,
    /// Further keys as an experiment file would have them, and those of them that a stated step would undo.
    notes: Vec<String>,
    beside_the_step: Vec<(String, String)>,
    /// Whether the message log is off because it could grow too large.
    pub(super) no_messages: bool,
}

impl Chosen {
    pub(super) fn note(&mut self, key: &str, value: impl Display) {
        self.notes.push(format!("{key} = {value}"));
    }

    pub(super) fn note_beside_the_step(&mut self, key: &str, word: &str) {
        self.note(key, format_args!("{word:?}"));
        self.beside_the_step.push((key.to_owned(), word.to_owned()));
    }

    /// The scheme's parameters that wait for the functions' curvatures.
    pub(super) fn awaits(&self, spec: &Spec) -> bool {
        self.parameters.iter().any(|name| !spec.parameters.contains_key(name))
    }

    pub(super) fn beside_the_step(&self, spec: &Spec) -> Vec<(String, String)> {
        let method = (self.method && spec.method() != Method::Subgradient).then(|| ("method", name_of(spec.method)));
        let rescale = spec.step.rescale.filter(|&rescale| self.rescale && rescale != Rescale::None);
        let rescale = rescale.map(|rescale| ("step.rescale", name_of(rescale)));
        let of_convex = method.into_iter().chain(rescale).map(|(key, value)| (key.to_owned(), value));
        of_convex.chain(self.beside_the_step.clone()).collect()
    }

    /// Each key with its value, as an experiment file would have it.
    pub(super) fn describe(&self, spec: &Spec) -> Vec<String> {
        let mut keys = Vec::new();
        keys.extend(self.method.then(|| format!("method = \"{}\"", spec.method().name())));
        if self.step && !spec.step.is_automatic() {
            let step = spec.step.size();
            keys.extend([format!("step.scale = {:?}", step.scale), format!("step.power = {}", step.power)]);
            keys.extend((step.offset > 0.0).then(|| format!("step.offset = {}", step.offset)));
        }
        let rescale = spec.step.rescale.filter(|_| self.rescale);
        keys.extend(rescale.map(|rescale| format!("step.rescale = \"{}\"", name_of(rescale))));
        let parameter = |name: &String| Some(format!("parameters.{name} = {:?}", spec.parameters.get(name)?));
        keys.extend(self.parameters.iter().filter_map(parameter));
        keys.extend(self.ticks.then(|| "ticks = \"auto\"".to_owned()));
        keys.extend_from_slice(&self.notes);
        keys.extend(self.no_messages.then(|| "telemetry.messages = false".to_owned()));
        keys
    }
}
