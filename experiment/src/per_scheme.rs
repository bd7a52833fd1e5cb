//! What a comparison sets for each scheme apart: `compare.fixed` and `compare.tune`.

use dissent_formats::excerpt;
use dissent_numerics::Name;

use crate::comparison::is_of_case;
use crate::error::{InputError, KeyError, Place, Result, require};
use crate::keys::dotted;
use crate::spec::CompareSpec;
use crate::{Source, algorithm};

const KEY: &str = "compare.fixed";
/// Stands for every scheme.
const ALL: &str = "all";

/// The keys that are fixed for single schemes, and whether the rest are tuned.
#[derive(Clone, Debug, Default)]
pub struct PerScheme {
    tunes: bool,
    /// A scheme, or none for all of them, with a key and its value.
    fixed: Vec<(Option<Name>, String, String)>,
    /// How many of those are from the file. The rest are from the command line.
    from_file: usize,
}

impl PerScheme {
    /// Reads the `[compare]` table of `source`. `given` comes from the command line, each a `SCHEME:KEY` or a `KEY`
    /// with its value, and outranks the file.
    pub fn new(source: &Source, given: &[(String, String)]) -> Result<Self, InputError> {
        let CompareSpec { tune, fixed, .. } = source.spec()?.compare;
        let mut per_scheme = Self { tunes: tune == Some(true), ..Self::default() };
        for (path, value) in dotted(&fixed) {
            let example = "must hold keys under a scheme's name, as in dgd = { step.scale = 0.1 }";
            let (name, key) = path.split_once('.').ok_or_else(|| source.locate(KeyError::new(KEY, example)))?;
            per_scheme.add(source, name, key, &value.to_string()).map_err(|error| source.locate(error))?;
        }
        per_scheme.from_file = per_scheme.fixed.len();
        for (path, value) in given {
            let (name, key) = path.split_once(':').unwrap_or((ALL, path));
            per_scheme
                .add(source, name.trim(), key.trim(), value.trim())
                .map_err(|error| InputError::Key(Place::Fix(path.clone(), value.clone()), error))?;
        }
        Ok(per_scheme)
    }

    fn add(&mut self, source: &Source, name: &str, key: &str, value: &str) -> Result {
        let is_shared = is_of_case(key) && key != "problem.batch";
        let is_reserved = ["scheme", "seed", "compare"].contains(&key.split('.').next().unwrap_or_default());
        let cause = format!("cannot set `{}`, which all the schemes of a comparison share", excerpt(key));
        require(!is_shared && !is_reserved, KEY, cause)?;
        let unnamed = || KeyError::new(KEY, format_args!("has `{}`, which is no scheme's name", excerpt(name)));
        let scheme = (name != ALL).then(|| Name::new(name).ok_or_else(unnamed)).transpose()?;
        if let Some(scheme) = scheme {
            algorithm::known(source.registry(), scheme, KEY)?;
        }
        self.fixed.push((scheme, key.to_owned(), value.to_owned()));
        Ok(())
    }

    /// Whether each scheme's step and parameters are searched for.
    pub fn tunes(&self) -> bool {
        self.tunes
    }

    /// The schemes for which the command line fixes a key.
    pub fn named_by_flags(&self) -> impl Iterator<Item = Name> {
        self.fixed[self.from_file..].iter().filter_map(|(scheme, ..)| *scheme)
    }

    /// The keys and values that are fixed under a scheme's name or, with none, under `all`.
    pub fn fixed(&self, scheme: Option<Name>) -> impl Iterator<Item = (String, String)> {
        let own = self.fixed.iter().filter(move |(owner, ..)| *owner == scheme);
        own.map(|(_, key, value)| (key.clone(), value.clone()))
    }
}
