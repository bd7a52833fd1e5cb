//! An experiment as a run folder holds it, and whether two are the same.

use std::collections::BTreeMap;

use dissent_formats::graph as graph_file;
use dissent_protocol::fingerprint;
use dissent_record::files;
use sha2::{Digest, Sha256};
use toml::{Table, Value};
use toml_edit::{DocumentMut, Item, TableLike};

use crate::InputError;
use crate::data::Test;
use crate::derived::{self, Derived};
use crate::spec::{Messages, Spec};
use crate::{Experiment, Source};

/// How long a run is, at which intervals it logs rows, and where the cosines of its extensions end.
#[derive(Clone, Debug, PartialEq)]
pub struct Schedule {
    /// The last tick, or the latest that could be.
    pub ticks: u64,
    pub every: Option<u64>,
    pub(super) earlier: Vec<Vec<u64>>,
    pub(super) later_cosines: Vec<u64>,
    ends_with_a_cosine: bool,
}

impl Schedule {
    /// That of a text that [`Experiment::to_toml`] once gave.
    pub fn of_stored(text: &str) -> Option<Self> {
        Some(Self::of(&Spec::of_stored(text)?)).filter(|schedule| schedule.every != Some(0))
    }

    fn of(spec: &Spec) -> Self {
        Self {
            ticks: spec.ticks(),
            every: spec.telemetry.every,
            earlier: spec.telemetry.earlier.clone(),
            later_cosines: spec.step.later.clone(),
            ends_with_a_cosine: spec.step.end_of_cosines() == Some(spec.ticks()),
        }
    }

    /// Lays a cosine of their own over the ticks that are added, where the run was to end with one.
    pub fn lengthen_to(&mut self, ticks: u64) {
        self.later_cosines.extend(Some(ticks).filter(|&ticks| self.ends_with_a_cosine && ticks > self.ticks));
    }

    /// Keeps the rows up to `tick` whatever `every` becomes, and gives that tick one.
    pub fn keep_up_to(&mut self, tick: u64) {
        if self.earlier.last().is_none_or(|last| last.first() < Some(&tick)) {
            self.earlier.push([tick].into_iter().chain(self.every).collect());
        }
    }
}

impl Experiment {
    fn stored_spec(&self) -> Spec {
        let mut spec = self.spec.clone();
        spec.graph.path = self.naming.as_ref().map(|_| files::GRAPH.into());
        let marks = |origins| Derived::of(&Table::try_from(&spec).ok()?, origins, self.inputs_hash());
        Spec { derived: self.origins.as_ref().and_then(marks), ..spec }
    }

    /// A hash of all that a value can be derived from beside the keys. None is whole if that includes code.
    pub(super) fn inputs_hash(&self) -> Option<String> {
        (!self.has_own_code()).then(|| derived::hash(&self.file_digests()))
    }

    /// Its length, and the intervals of its rows.
    pub fn schedule(&self) -> Schedule {
        Schedule::of(&self.spec)
    }

    /// The experiment with every default filled in.
    pub fn to_toml(&self) -> Result<String, InputError> {
        toml::to_string(&self.stored_spec()).map_err(|error| InputError::Unstorable(error.into()))
    }

    /// The names and contents of the files that hold the whole experiment, but for its data.
    pub fn stored_files(&self) -> Result<Vec<(String, String)>, InputError> {
        let graphml = |names| graph_file::to_graphml(&self.plan.graph, names, &self.attributes);
        let graph = self.naming.as_ref().map(|naming| (files::GRAPH.to_owned(), graphml(&naming.names)));
        let start = self.stored_start().map(|text| (files::WARM_START.to_owned(), text));
        Ok(graph.into_iter().chain(start).chain([(files::EXPERIMENT.to_owned(), self.to_toml()?)]).collect())
    }

    /// Where a warm start comes from, in words.
    pub fn warm_start(&self) -> Option<String> {
        let (warm, origin) = (self.warm.as_ref()?, self.spec.problem.origin.as_deref());
        Some(format!("the model of {}, after {} ticks", origin.unwrap_or("an earlier run"), warm.ticks))
    }

    fn stored_start(&self) -> Option<String> {
        self.warm.as_ref().map(|warm| warm.to_csv())
    }

    /// The first key whose value differs from `earlier`, a text from [`to_toml`](Self::to_toml). Changes to `ticks` and
    /// to file paths are ignored, and so is a message log that has been turned off.
    pub fn first_change_since(&self, earlier: &str) -> Option<String> {
        // Going through `Spec` gives the keys that an older version did not store their defaults.
        let earlier = Spec::of_stored(earlier).and_then(|mut earlier| {
            if !self.plan.rules.log_messages {
                earlier.telemetry.messages = Messages::Stated(false);
            }
            // An extension states its ticks in their place.
            earlier.epochs.take_if(|_| self.spec.epochs.is_none());
            // What these change shows in the hash of the data.
            if let Some((then, now)) = earlier.data.as_mut().zip(self.spec.data.as_ref()) {
                (then.as_written, then.totals, then.test_skip) = (now.as_written, now.totals, now.test_skip);
            }
            Table::try_from(earlier).ok()
        });
        match (earlier, Table::try_from(self.stored_spec())) {
            (Some(earlier), Ok(now)) => first_change(&earlier, &now),
            _ => Some("the experiment".to_owned()),
        }
    }

    /// As [`first_change_since`](Self::first_change_since), but the ticks count too.
    pub fn first_difference_from(&self, earlier: &str) -> Option<String> {
        let is_as_long = Spec::of_stored(earlier).is_some_and(|earlier| earlier.ticks == self.spec.ticks);
        if is_as_long { self.first_change_since(earlier) } else { Some("ticks".to_owned()) }
    }

    /// The text of `stored`, brought up to date with [`to_toml`](Self::to_toml), if it is not so already. Whatever the
    /// user has added to it is kept.
    pub fn update_of(&self, stored: &Source) -> Result<Option<String>, InputError> {
        match Spec::of_stored(&stored.text) {
            Some(spec) if spec == self.stored_spec() => return Ok(None),
            Some(spec) if toml::to_string(&spec).is_ok_and(|text| text == stored.text) => {
                return self.to_toml().map(Some);
            }
            _ => {}
        }
        let parse = |text: &str| text.parse::<DocumentMut>().map_err(|error| InputError::Unstorable(error.into()));
        let mut document = parse(&stored.text)?;
        let update = parse(&self.to_toml()?)?;
        let marks = update.get(derived::TABLE).and_then(|derived| derived.get("values"));
        let stored_marks =
            document.get_mut(derived::TABLE).and_then(|derived| derived.get_mut("values")?.as_table_mut());
        if let Some(stored_marks) = stored_marks {
            stored_marks.retain(|key, _| marks.is_some_and(|marks| marks.get(key).is_some()));
        }
        update_table(document.as_table_mut(), update.as_table());
        Ok(Some(document.to_string()))
    }

    /// A hash of each input, by name: `graph`, `data`, `test set` and `start`. How a file was saved does not count.
    /// A user's own algorithm counts as an input too, named `algorithm`, and so does a `function` with a version.
    pub fn input_digests(&self) -> BTreeMap<String, String> {
        let algorithm = fingerprint(&self.spec.scheme, &self.spec.parameters);
        let mut digests = self.file_digests();
        digests.extend(algorithm.map(|digest| ("algorithm".to_owned(), digest)));
        digests.extend(self.spec.problem.version().map(|version| ("function".to_owned(), version)));
        digests
    }

    fn file_digests(&self) -> BTreeMap<String, String> {
        let mut graph = Sha256::new();
        self.hash_edges(&mut graph);
        if self.spec.graph.one_peer.is_some() {
            graph.update("one peer");
        }
        // Rows may be dealt out by the names.
        for name in self.naming.iter().flat_map(|naming| &naming.names) {
            graph.update(format!("{name}\n"));
        }
        if let Some((keys, model)) = self.spec.network.as_ref().zip(self.plan.rules.network.as_ref()) {
            keys.read_values(model).for_each(|value| graph.update(value.to_le_bytes()));
        }
        let digests = [
            ("graph", Some(hex::encode(graph.finalize()))),
            ("data", self.survey().map(|survey| survey.fingerprint.clone())),
            ("test set", self.data.as_ref().and_then(|data| data.test_fingerprint.clone())),
            ("start", self.stored_start().map(|text| hex::encode(Sha256::digest(text)))),
        ];
        digests.into_iter().filter_map(|(name, digest)| Some((name.to_owned(), digest?))).collect()
    }

    /// A hash of the graph, the network, the functions, the start and the number of ticks. Two runs can be ranked
    /// against each other only if they have the same.
    pub fn case_digest(&self) -> String {
        let Spec { mut problem, mut data, graph, network, .. } = self.spec.clone();
        let length = self.spec.epochs.map_or(self.ticks.into(), serde_json::Value::from);
        // Runs from before the key was known have a hash without it.
        problem.penalize_bias.take_if(|penalizes| *penalizes);
        problem.batch = None;
        problem.smooth = None;
        problem.origin = None;
        if let Some(data) = &mut data {
            data.path = None;
            // What these change shows in the hash of the data.
            (data.as_written, data.totals, data.test_skip) = (None, None, None);
            data.test.take_if(|test| matches!(test, Test::File(_)));
        }
        let drops = graph.drop.filter(|&drop| drop > 0.0).map(|drop| (drop, graph.seed));
        let case = serde_json::json!([length, problem, data, graph.sequence, graph.hold, drops, self.file_digests()]);
        let network = network.map(|mut network| {
            network.on_loss = None;
            serde_json::json!(network).to_string()
        });
        hex::encode(Sha256::digest(case.to_string() + &network.unwrap_or_default()))
    }

    fn hash_edges(&self, hash: &mut Sha256) {
        for (i, j) in self.plan.graph.listed_edges() {
            hash.update((u64::from(i) << 32 | u64::from(j)).to_le_bytes());
        }
    }

    /// The hash of the graph and the data that a checkpoint holds. [`input_digests`](Self::input_digests) sees more.
    pub fn fingerprint(&self) -> String {
        let mut hash = Sha256::new_with_prefix(self.survey().map_or("", |survey| &survey.fingerprint));
        self.hash_edges(&mut hash);
        if let Some(test_set) = self.data.as_ref().and_then(|data| data.test_set.as_ref()) {
            let sums = test_set.predictions(&vec![1.0; test_set.features() + 1]);
            for value in sums.iter().chain(&test_set.labels) {
                hash.update(value.to_le_bytes());
            }
        }
        hex::encode(hash.finalize())
    }
}

/// Each value keeps the comments around it.
fn update_table(stored: &mut dyn TableLike, update: &dyn TableLike) {
    for (key, new) in update.iter() {
        match (stored.get_mut(key), new) {
            (Some(Item::Value(old)), Item::Value(new)) => {
                let decor = old.decor().clone();
                *old = new.clone();
                *old.decor_mut() = decor;
            }
            (Some(old), new) => match (old.as_table_like_mut(), new.as_table_like()) {
                (Some(old), Some(new)) => update_table(old, new),
                _ => *old = new.clone(),
            },
            (None, new) => drop(stored.insert(key, new.clone())),
        }
    }
}

fn first_change(earlier: &Table, now: &Table) -> Option<String> {
    earlier
        .keys()
        .chain(now.keys())
        .filter(|key| !["ticks", "path", "origin", derived::TABLE].contains(&key.as_str()))
        .find_map(|key| match (earlier.get(key), now.get(key)) {
            // A parameter may have any name, and each one counts.
            (Some(Value::Table(earlier)), Some(Value::Table(now))) if key == "parameters" => {
                let changed = earlier.keys().chain(now.keys()).find(|&name| earlier.get(name) != now.get(name))?;
                Some(format!("{key}.{changed}"))
            }
            (Some(Value::Table(earlier)), Some(Value::Table(now))) => {
                Some(format!("{key}.{}", first_change(earlier, now)?))
            }
            (Some(Value::String(_)), Some(Value::String(_))) if key == "test" => None,
            (earlier, now) => (earlier != now).then(|| key.clone()),
        })
}
