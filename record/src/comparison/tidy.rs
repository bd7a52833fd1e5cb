//! `comparison.csv`: one row for each logged tick of each run.

use std::io;

use dissent_analysis::Metrics;

use super::{Entry, Manifest};
use crate::history::for_each_sample;
use crate::table::escape_formula;
use crate::{Folder, RecordError, Summary, files};

/// The first columns of every `comparison.csv`.
pub(crate) const TIDY_COLUMNS: [&str; 7] = ["run", "case", "scheme", "variant", "repeat", "seed", "status"];

impl Manifest {
    /// Writes `comparison.csv`, with one row per logged tick of each run that has started.
    pub fn write_rows(&self, folder: &Folder) -> Result<(), RecordError> {
        let mut keys: Vec<&str> = Vec::new();
        for (key, _) in self.runs.iter().flat_map(|run| &run.settings) {
            if !keys.contains(&key.as_str()) {
                keys.push(key);
            }
        }
        let summary_of = |run: &Entry| Summary::read(&folder.path().join(&run.folder)).ok();
        let summaries: Vec<_> = self.runs.iter().filter_map(summary_of).collect();
        // Every run has a count of gradients, whether or not its own log has. The others are in this order.
        let has =
            |it: &Summary| [it.worst_gap, it.network_seconds, it.drift, it.worst_test_accuracy].map(|it| it.is_some());
        let is_logged = |index: &usize| *index == 0 || summaries.iter().any(|summary| has(summary)[index - 1]);
        let last_columns: Vec<_> =
            (0..Metrics::OCCASIONAL.len()).filter(is_logged).map(|it| Metrics::OCCASIONAL[it]).collect();
        let first_columns: Vec<_> = Metrics::HEADER.split(',').collect();
        folder.replace(files::COMPARISON, |file| {
            let labels = cells(TIDY_COLUMNS.iter().chain(&keys).copied());
            writeln!(file, "{labels},{},seconds,{}", Metrics::HEADER, last_columns.join(","))?;
            for run in &self.runs {
                let path = folder.path().join(&run.folder);
                let Some(summary) = Summary::read_if_any(&path).map_err(io::Error::other)? else { continue };
                let status = if summary.diverged { "diverged".to_owned() } else { summary.status.to_string() };
                let name = run.folder.to_string_lossy();
                let repeat = run.repeat.to_string();
                let seed = run.seed.to_string();
                let value_of = |key: &&str| {
                    run.settings.iter().rfind(|(set, _)| set == key).map_or("", |(_, value)| value.trim_matches('"'))
                };
                let fixed = [&*name, &run.case, run.scheme.as_str(), &run.variant, &repeat, &seed, &status];
                let labels = cells(fixed.into_iter().chain(keys.iter().map(value_of)));
                let mut written = Ok(());
                let rows = for_each_sample(&path, &summary, |sample| {
                    if written.is_ok() {
                        written = write!(file, "{labels},")
                            .and_then(|()| sample.metrics.write_cells(file, &first_columns))
                            .and_then(|()| write!(file, ",{:?},", sample.seconds))
                            .and_then(|()| {
                                Metrics { gradients: Some(sample.gradients), ..sample.metrics.clone() }
                                    .write_cells(file, &last_columns)
                            })
                            .and_then(|()| writeln!(file));
                    }
                });
                rows.map_err(io::Error::other).and(written)?;
            }
            Ok(())
        })
    }
}

fn cells<'a>(texts: impl Iterator<Item = &'a str>) -> String {
    let quoted = |text: &str| {
        if text.contains([',', '"', '\n', '\r']) {
            format!("\"{}\"", text.replace('"', "\"\""))
        } else {
            text.to_owned()
        }
    };
    texts.map(|text| quoted(&escape_formula(text))).collect::<Vec<_>>().join(",")
}
