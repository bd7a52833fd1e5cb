//! An experiment as a run folder holds it, and whether two are the same.

use sha2::{Digest, Sha256};
use toml::{Table, Value};

use super::Experiment;
use super::spec::Spec;
use crate::{InputError, graph_file};

const GRAPH_FILE: &str = "agents.graphml";

impl Experiment {
    fn stored_spec(&self) -> Spec {
        let mut spec = self.spec.clone();
        spec.graph.path = self.naming.as_ref().map(|_| GRAPH_FILE.into());
        spec
    }

    /// The experiment with every default filled in.
    pub fn to_toml(&self) -> Result<String, InputError> {
        toml::to_string(&self.stored_spec())
            .map_err(|error| InputError(format!("cannot store the experiment: {error}")))
    }

    /// The names and contents of the files that hold the whole experiment, but for its data.
    pub fn stored_files(&self) -> Result<Vec<(String, String)>, InputError> {
        let graph = self
            .naming
            .as_ref()
            .map(|naming| (GRAPH_FILE.to_owned(), graph_file::to_graphml(&self.plan.graph, &naming.names)));
        Ok(graph.into_iter().chain([("experiment.toml".to_owned(), self.to_toml()?)]).collect())
    }

    /// A key that is not as in `earlier`, which [`to_toml`](Self::to_toml) once gave. The ticks and the places of
    /// files may change.
    pub fn first_change_since(&self, earlier: &str) -> Option<String> {
        // Going through `Spec` gives the keys that an older version did not store their defaults.
        let earlier = toml::from_str::<Spec>(earlier).ok().and_then(|earlier| Table::try_from(earlier).ok());
        match (earlier, Table::try_from(self.stored_spec())) {
            (Some(earlier), Ok(now)) => first_change(&earlier, &now),
            _ => Some("the experiment".to_owned()),
        }
    }

    /// As [`first_change_since`](Self::first_change_since), but the ticks count too.
    pub fn first_difference_from(&self, earlier: &str) -> Option<String> {
        let is_as_long = toml::from_str::<Spec>(earlier).is_ok_and(|earlier| earlier.ticks == self.ticks);
        if is_as_long { self.first_change_since(earlier) } else { Some("ticks".to_owned()) }
    }

    /// A hash of what the experiment's text only points to: the graph and the data.
    pub fn fingerprint(&self) -> String {
        let mut hash = Sha256::new_with_prefix(self.survey().map_or("", |survey| &survey.fingerprint));
        self.plan.graph.edges().for_each(|(i, j)| hash.update(((i as u64) << 32 | j as u64).to_le_bytes()));
        if let Some(test_set) = self.data.as_ref().and_then(|data| data.test_set.as_ref()) {
            let sums = test_set.predictions(&vec![1.0; self.problem.dimension]);
            sums.iter().chain(&test_set.labels).for_each(|value| hash.update(value.to_le_bytes()));
        }
        hex::encode(hash.finalize())
    }
}

fn first_change(earlier: &Table, now: &Table) -> Option<String> {
    earlier.keys().chain(now.keys()).filter(|key| !["ticks", "path"].contains(&key.as_str())).find_map(|key| {
        match (earlier.get(key), now.get(key)) {
            (Some(Value::Table(earlier)), Some(Value::Table(now))) => {
                Some(format!("{key}.{}", first_change(earlier, now)?))
            }
            (Some(Value::String(_)), Some(Value::String(_))) if key == "test" => None,
            (earlier, now) => (earlier != now).then(|| key.clone()),
        }
    })
}
