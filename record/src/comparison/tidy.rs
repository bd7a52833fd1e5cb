//! `comparison.csv`: one row for each logged tick of each run.

use std::io;

use super::{Entry, Manifest};
use crate::extras::ExtraColumn;
use crate::history::for_each_sample;
use crate::table::escape_formula;
use crate::{Folder, RecordError, Summary, files, results};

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
        let extras_of = |run: &Entry| Summary::read_extras(&folder.path().join(&run.folder)).ok();
        let all_extras: Vec<_> = self.runs.iter().filter_map(extras_of).collect();
        // Every run has a count of gradients, whether or not its own log has.
        let is_logged = |&column: &ExtraColumn| {
            column != ExtraColumn::Gradients && all_extras.iter().any(|extras| extras.cell(column).is_some())
        };
        let last_columns: Vec<_> = ExtraColumn::ALL.into_iter().filter(is_logged).collect();
        folder.replace(files::COMPARISON, |file| {
            let labels = cells(TIDY_COLUMNS.iter().chain(&keys).copied());
            let header = [&labels, results::METRICS_HEADER, "seconds", ExtraColumn::Gradients.name()];
            let last_names = last_columns.iter().map(|column| column.name());
            writeln!(file, "{}", header.into_iter().chain(last_names).collect::<Vec<_>>().join(","))?;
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
                let fixed = [&*name, &run.case, run.scheme.name(), &run.variant, &repeat, &seed, &status];
                let labels = cells(fixed.into_iter().chain(keys.iter().map(value_of)));
                let mut written = Ok(());
                let rows = for_each_sample(&path, &summary, |sample| {
                    if written.is_ok() {
                        written = write!(file, "{labels},")
                            .and_then(|()| results::metrics_row(file, &sample.metrics))
                            .and_then(|()| write!(file, ",{:?},{}", sample.seconds, sample.gradients))
                            .and_then(|()| sample.extras.write_cells(file, &last_columns))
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
