//! What all tables of an experiment file share.

use serde::Serialize;

/// The value of every `seed` key that is not set.
pub(crate) const DEFAULT_SEED: u64 = 1;

/// The name of an enum variant as it is written in the file, such as `least-squares`.
pub(crate) fn name_of(kind: impl Serialize) -> String {
    toml::Value::try_from(kind).ok().and_then(|name| Some(name.as_str()?.to_owned())).unwrap_or_default()
}
