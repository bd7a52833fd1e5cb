//! The text of an experiment and the settings laid over it, and where each key came from.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use dissent_formats::{MIB, excerpt, line_at, read_text, suggest};
use dissent_numerics::Name;
use dissent_protocol::{Registry, Scheme};
use serde::Deserialize;
use toml::de::{DeTable, DeValue};
use toml::{Table, Value};

use crate::algorithm;
use crate::data::{DataSpec, Predictor, Saving, has_files};
use crate::derived::{self, Derived, Keep};
use crate::earlier::{keep_earlier_meaning, solve_again};
use crate::error::{InputError, KeyError, Place, Result, require};
use crate::keys::not_among;
use crate::problem::Interrupt;
use crate::spec::{GraphKind, ProblemKind, Spec};

const SIZE_LIMIT: u64 = 64 * MIB;
const BUILT_IN: &str = include_str!("../../examples/ladder.toml");

/// The text of an experiment file, plus overrides like those of `--set`.
///
/// Nothing is validated until it is loaded. [`Experiment::load`](crate::Experiment::load) has an example.
#[derive(Clone, Debug)]
pub struct Source {
    pub(super) path: Option<PathBuf>,
    pub(super) text: String,
    settings: Vec<(String, String)>,
    omitted_parameters: Vec<String>,
    pub(super) default_rows: u64,
    /// Whether a message quotes a setting as the flag `--set`.
    has_flags: bool,
    pub(super) keep: Keep,
    pub(super) interrupt: Interrupt,
    registry: Registry,
}

impl Source {
    /// The 20-node ladder that runs when no file is given.
    pub fn built_in() -> Self {
        Self::from_text(BUILT_IN)
    }

    /// For a host whose users give keywords and not flags. With no file, every key has its default.
    pub fn for_keywords(file: Option<&Path>) -> Result<Self, InputError> {
        Ok(Self { has_flags: false, ..file.map_or_else(|| Ok(Self::from_text("")), Self::read)? })
    }

    fn from_text(text: &str) -> Self {
        Self {
            path: None,
            text: text.to_owned(),
            settings: Vec::new(),
            omitted_parameters: Vec::new(),
            default_rows: 200,
            has_flags: true,
            keep: Keep::WhileCurrent,
            interrupt: Interrupt(Arc::new(|| false)),
            registry: Registry::default(),
        }
    }

    /// Reads an experiment file. Relative paths in it are resolved against its folder.
    pub fn read(path: &Path) -> Result<Self, InputError> {
        Ok(Self { path: Some(path.to_owned()), ..Self::from_text(&read_text(path, SIZE_LIMIT)?) })
    }

    /// Reads the experiment of a run that is to go on or to be reported. Every value stands as it was stored.
    pub fn of_run(path: &Path) -> Result<Self, InputError> {
        Ok(Self { keep: Keep::Always, ..Self::read(path)? })
    }

    /// Lets `scheme` and `problem.kind` name what has been added to `registry`.
    #[must_use]
    pub fn with_registry(self, registry: &Registry) -> Self {
        Self { registry: registry.clone(), ..self }
    }

    /// The algorithms and objectives that it may name.
    pub fn registry(&self) -> &Registry {
        &self.registry
    }

    /// Makes loading fail soon after `is_stopped` has come to hold, if it is solving for the optimum.
    pub fn stop_when(&mut self, is_stopped: impl Fn() -> bool + Send + Sync + 'static) {
        self.interrupt = Interrupt(Arc::new(is_stopped));
    }

    /// Sets a dotted key. `value` is read as TOML if it can be, and as a string otherwise.
    pub fn set(&mut self, key: &str, value: impl ToString) {
        self.settings.push((key.trim().to_owned(), value.to_string().trim().to_owned()));
    }

    /// Sets the approximate number of rows to log if `telemetry.every` is not set. The default is 200.
    pub fn prefer_rows(&mut self, rows: u64) {
        self.default_rows = rows;
        self.keep = Keep::Never;
    }

    /// Sets a key to a path, quoted so that it is never parsed as another TOML value.
    pub fn set_path(&mut self, key: &str, path: &Path) {
        self.set(key, Value::from(path.to_string_lossy().as_ref()));
    }

    /// Sets the graph to a kind such as `ring`, to one with its nodes such as `ring:11`, or else to a file.
    pub fn set_graph(&mut self, graph: &str) {
        let (kind, nodes) = graph.split_once(':').map_or((graph, None), |(kind, nodes)| (kind, Some(nodes)));
        if GraphKind::deserialize(Value::from(kind)).is_err() {
            return self.set_path("graph.path", Path::new(graph));
        }
        self.set("graph.kind", kind);
        nodes.into_iter().for_each(|nodes| self.set("graph.nodes", nodes));
    }

    /// Leaves out a key of `[parameters]`, wherever it is set.
    pub fn omit_parameter(&mut self, name: &str) {
        self.omitted_parameters.push(name.to_owned());
    }

    /// The value of `scheme`, whether or not the other keys suit it.
    pub fn scheme(&self) -> Result<Scheme, InputError> {
        Ok(self.spec()?.scheme)
    }

    /// How new rows for a model are saved. `keys` are of `[data]`, each with its value as `--set` takes it.
    pub fn saving(predictor: &Predictor, keys: &[(String, String)]) -> Result<Saving, InputError> {
        let mut source = Self::built_in();
        source.set("data.drop_incomplete", predictor.drop_incomplete);
        for (key, value) in keys {
            if !key.trim().strip_prefix("data.").is_some_and(|key| DataSpec::SAVING_KEYS.contains(&key)) {
                let known = DataSpec::SAVING_KEYS.join(", ");
                let cause = format_args!("is fixed by the training; only these keys of `data` can be set: {known}");
                return Err(KeyError::new(key, cause).into());
            }
            source.set(key, value);
        }
        let data = source.spec()?.data.unwrap_or_default();
        data.check_saving_keys().map_err(|error| source.locate(error))?;
        Ok(Saving(data))
    }

    /// The keys, with every path made absolute.
    pub(super) fn spec(&self) -> Result<Spec, InputError> {
        Ok(self.spec_and_kept()?.0)
    }

    /// Also gives the derived values that stay. A run that was stored without them does not tell.
    pub(super) fn spec_and_kept(&self) -> Result<(Spec, Option<Derived>), InputError> {
        let mut table: Table = self.text.parse().map_err(|error: toml::de::Error| {
            let offset = error.span().map_or(0, |span| span.start);
            let line = self.text.lines().nth(line_at(&self.text, offset) - 1).unwrap_or_default();
            InputError::Syntax(self.place(Some(offset)), excerpt(line.trim()), error.message().trim().into())
        })?;
        if table.is_empty() && self.path.is_some() {
            return Err(InputError::Empty(self.place(None)));
        }
        keep_earlier_meaning(&mut table);
        if self.keep != Keep::Always {
            solve_again(&mut table, self.is_set("problem"));
        }
        for (key, value) in &self.settings {
            insert(&mut table, key, value).map_err(|error| self.locate(error))?;
        }
        let derived = table.remove(derived::TABLE).map(Derived::deserialize).transpose().map_err(|_| {
            self.locate(KeyError::new(derived::TABLE, "is not as dissent wrote it; restore it, or remove the table"))
        })?;
        // Python gives a whole stored experiment as settings, so there only an edit shows what the user has set.
        let is_set = |key: &str| self.is_set(key) && !self.is_set(derived::TABLE);
        let kept = derived.map(|derived| derived.review(&mut table, self.keep, is_set));
        algorithm::check_spelling(&table, &self.registry).map_err(|error| self.locate(error))?;
        let mut spec = Spec::of_table(table)
            .map_err(|error| self.locate(KeyError::new(&error.path().to_string(), explain(error.inner().message()))))?;

        spec.scheme = self.registry.scheme(spec.scheme.name());
        // A user's objective had this name before the built-in one did.
        if spec.problem.kind == Some(ProblemKind::Mlp) && self.registry.objective("mlp").is_some() {
            spec.problem.kind = Name::new("mlp").map(ProblemKind::Registered);
        }
        if let Some(ProblemKind::Registered(name)) = spec.problem.kind {
            spec.problem.own = self.registry.objective(name.as_str()).cloned();
        }
        spec.registry = self.registry.clone();
        spec.parameters.retain(|name, _| !self.omitted_parameters.contains(name));
        for (key, path) in spec.paths() {
            *path = self.resolve(key, path);
        }
        Ok((spec, kept.or((self.keep != Keep::Always).then(Derived::default))))
    }

    /// A path in the file is relative to the file's folder. One from the command line is relative to the working
    /// directory, unless it exists only beside the file.
    fn resolve(&self, key: &str, path: &Path) -> PathBuf {
        let folder = self.path.as_deref().and_then(Path::parent).unwrap_or(Path::new(""));
        let beside_file = folder.join(path);
        let from_here = self.setting(key).is_some() && (has_files(path) || !has_files(&beside_file));
        let path = if from_here { path } else { &beside_file };
        std::path::absolute(path).unwrap_or_else(|_| path.to_owned())
    }

    /// Runs `check`, and says where any key that it refuses was set.
    pub(super) fn locating<T>(&self, check: impl FnOnce() -> Result<T, InputError>) -> Result<T, InputError> {
        check().map_err(|error| match error {
            InputError::Key(Place::Unknown, error) => self.locate(error),
            other => other,
        })
    }

    pub(super) fn locate(&self, error: KeyError) -> InputError {
        let place = match self.setting(&error.key) {
            Some((key, value)) if self.has_flags => Place::Set(key.clone(), value.clone()),
            None if self.has_flags || self.path.is_some() => self.place(self.offset_of(&error.key)),
            _ => Place::Unknown,
        };
        InputError::Key(place, error)
    }

    /// Whether [`set`](Self::set) has given this key, or a table that holds it.
    pub fn is_set(&self, key: &str) -> bool {
        self.setting(key).is_some()
    }

    /// The last setting of this key, of one that holds it, or of one within it.
    fn setting(&self, key: &str) -> Option<&(String, String)> {
        let within = |inner: &str, outer: &str| {
            inner.strip_prefix(outer).is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', '[']))
        };
        self.settings.iter().rev().find(|(set, _)| within(key, set) || within(set, key))
    }

    /// Where the key stands in the text, or else the nearest table that holds it.
    fn offset_of(&self, key: &str) -> Option<usize> {
        let document = DeTable::parse(&self.text).ok()?;
        let mut table = document.get_ref();
        let mut offset = None;
        for name in key.split('[').next()?.split('.') {
            let Some((found, value)) = table.iter().find(|(found, _)| found.get_ref() == name) else { break };
            offset = Some(found.span().start);
            let DeValue::Table(inner) = value.get_ref() else { break };
            table = inner;
        }
        offset
    }

    fn place(&self, offset: Option<usize>) -> Place {
        let line = offset.map(|offset| line_at(&self.text, offset));
        self.path.clone().map_or(Place::BuiltIn, |path| Place::File(path, line))
    }
}

fn insert(root: &mut Table, key: &str, text: &str) -> Result {
    let names: Vec<_> = key.split('.').collect();
    let mut table = root;
    let (last, parents) = names.split_last().unwrap_or((&"", &[]));
    require(parents.len() <= 2, key, "is not a known key")?;
    for &name in parents {
        let entry = table.entry(name).or_insert_with(|| Table::new().into());
        table =
            entry.as_table_mut().ok_or_else(|| KeyError::new(key, format_args!("is not a key: `{name}` has none")))?;
    }
    // A file may well be called 2024 or true.
    let parsed =
        text.parse::<Value>().ok().filter(|value| value.is_str() || !["path", "separator", "decimal"].contains(last));
    table.insert((*last).to_owned(), parsed.unwrap_or_else(|| text.into()));
    Ok(())
}

/// Puts a message of serde's into the words of the manual. Its text is all that toml's error keeps of the cause.
fn explain(message: &str) -> String {
    let quoted: Vec<_> = message.split('`').skip(1).step_by(2).collect();
    match quoted.split_first() {
        Some((found, choices)) if message.starts_with("unknown field") => {
            format!("is not a known key; {}", suggest(found, choices))
        }
        Some((found, choices)) if message.starts_with("unknown variant") => not_among(found, choices),
        _ => match message.trim().split_once(": ").and_then(|(_, rest)| rest.rsplit_once(", expected ")) {
            Some((found, expected)) => format!("must be {}, not {}", describe(expected), excerpt(found)),
            None => message.trim().to_owned(),
        },
    }
}

fn describe(expected: &str) -> &str {
    match expected {
        "u64" | "usize" => "a whole number from 0 up",
        "u32" => "a whole number from 0 to 4294967295",
        "f64" => "a number",
        "a boolean" => "true or false",
        "a sequence" => "a list in [brackets]",
        "a string" | "path string" | "string or table" | "string only" => "text in quotes",
        other if other == "a map" || other.starts_with("struct") => "a [table] of keys",
        other => other,
    }
}
